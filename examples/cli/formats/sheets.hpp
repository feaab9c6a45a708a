#pragma once
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include <gpkmd/io/decoded.hpp>

// What the two kinds of workbook share.
namespace gpkmd::cli {
/// The most bytes that a part of a workbook may unpack to: those of --max-values numbers.
std::int64_t unpacked_limit(const io::Limits& limits);
[[noreturn]] void throw_unpacks_too_far(const io::Limits& limits);

/// A sheet as tab-delimited text, with a line for each row and a field for each column.
class Sheet {
 public:
  explicit Sheet(const io::Limits& limits) : limits_(limits) {}

  /// Cells come in reading order, with rows and columns counted from 0.
  /// @param is_value  it is a number or a date, and not a word.
  void add(std::int64_t row, std::int64_t column, std::string_view text, bool is_value);

  /// The rows that hold any value, and those that hold more values than words.
  [[nodiscard]] std::int64_t rows_with_values() const {
    return with_values_ + (values_ > 0 ? 1 : 0);
  }
  [[nodiscard]] std::int64_t rows_of_values() const {
    return of_values_ + (values_ > words_ ? 1 : 0);
  }

  /// Every row that is not empty is filled up to the last column, as in an export to CSV.
  [[nodiscard]] std::string text() &&;

 private:
  void check_size(std::int64_t more) const;

  io::Limits limits_;
  std::string text_;
  std::int64_t row_ = 0, column_ = -1, width_ = 0;
  std::int64_t values_ = 0, words_ = 0, with_values_ = 0, of_values_ = 0;
};

/// The sheet that --sheet names, or else the first that holds a table of numbers.
io::Decoded choose_sheet(const std::string& format, const std::vector<std::string>& names,
                         const std::function<Sheet(std::size_t)>& read,
                         const io::ReadOptions& options);
}  // namespace gpkmd::cli
