#pragma once
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <gpkmd/core/types.hpp>
#include <gpkmd/io/options.hpp>
#include <gpkmd/io/record.hpp>

namespace gpkmd::io {
struct DecodedColumn {
  std::string name;
  /// Other names that it answers to, such as that of the matrix that it belongs to.
  std::vector<std::string> aliases;
  bool complex = false;
  double resolution = 0;  ///< The step to which its values are rounded; 0 if unknown.
};

/// What ReadOptions::decoder makes of a file: a table as text, or else columns of numbers. Times,
/// gaps, selection and repairs are then handled as for any other format.
struct Decoded {
  std::string format;  ///< For Record::format.
  std::vector<Note> notes;

  /// UTF-8 with tabs between the cells and decimal points, read as delimited text is.
  std::string table;

  std::vector<DecodedColumn> columns;
  std::int64_t rows = 0;
  /// Writes the next row, a value for each column. It is called at most `rows` times.
  std::function<void(Complex*)> next_row;
  bool single_precision = false;
  /// In seconds, if the file states it. If it is 0, the time is looked for among the columns.
  double sample_period = 0;
  /// What else the file says of its rate, for the message that asks for one.
  std::string period_hint;
};
}  // namespace gpkmd::io
