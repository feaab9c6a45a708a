#pragma once
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

// Messages name the gpkmd program's flag for an option; each flag stands beside its field.
namespace gpkmd::io {
enum class Encoding { detect, utf8, utf16le, utf16be, windows1252 };
enum class DecimalMark { detect, point, comma };
enum class DateOrder { detect, day_month_year, month_day_year, year_month_day };

/// The axis of a two-dimensional NPY array along which time runs.
enum class TimeAxis { longer, rows, columns };

/// The side of the instrument transformers that COMTRADE values are given for.
enum class TransformerSide { stored, primary, secondary };

/// The formats that take a library to open, which the headers leave to ReadOptions::decoder.
enum class PackedFormat { xlsx, xls, mat, audio };
struct Decoded;  // In <gpkmd/io/decoded.hpp>.

/// What is done about the habits of measurement systems. Each step leaves a note, and none
/// removes a channel that was asked for by its number or its whole name.
struct Repairs {
  bool unwrap_angles = true;    ///< Remove whole turns from phase angles (--no-unwrap).
  bool zero_dropouts = true;    ///< A frequency channel's zeros become NaN (--keep-zeros).
  bool drop_counters = true;    ///< Leave out counters and status words (--keep-counters).
  bool drop_constant = true;    ///< Leave out constant and empty channels (--keep-constant).
  bool drop_duplicates = true;  ///< Leave out copies of earlier channels (--keep-duplicates).

  /// Every value and every channel as stored (--raw).
  [[nodiscard]] static Repairs none() { return {false, false, false, false, false}; }
};

/// Input past a limit is refused before it can exhaust memory.
struct Limits {
  std::int64_t file_bytes = std::int64_t{16} << 30;  ///< Streaming is exempt (--max-file-bytes).
  std::int64_t line_bytes = std::int64_t{16} << 20;  ///< One line of text (--max-line-bytes).
  std::int64_t columns = 200'000;                    ///< Columns of a file (--max-columns).
  std::int64_t values = std::int64_t{1} << 26;       ///< Numbers held at once (--max-values).
};

struct ReadOptions {
  /// Seconds between samples (--dt, or 1 / --rate). It is never assumed. Where the file has time
  /// stamps too, they still place the gaps, and a disagreement is reported.
  std::optional<double> sample_period;
  /// If false, a file with no times is read with a sample period of NaN instead of being refused.
  bool require_sample_period = true;
  /// A name, a 1-based column or "none"; empty detects it (--time).
  std::string time_column;
  /// The unit of a numeric time column: "s", "ms", "us", "ns", "min", "h" or "d" (--time-unit).
  std::string time_unit;
  /// The window, in seconds after the earliest row, with both ends included (--from, --to).
  std::optional<double> from, to;
  /// Names, globs with * and ?, 1-based columns of the file or ranges of them such as "19-35", in
  /// the order wanted. Empty takes every measured channel (--channels).
  std::vector<std::string> channels;

  Encoding encoding = Encoding::detect;            ///< --encoding
  std::optional<char> delimiter;                   ///< ' ' is any run of blanks (--delimiter).
  DecimalMark decimal_mark = DecimalMark::detect;  ///< --decimal
  DateOrder date_order = DateOrder::detect;        ///< --date-order
  std::int64_t skip_lines = 0;                     ///< Lines ignored at the top (--skip-lines).
  /// Rows of names and units, for headers that look like data (--header-rows).
  std::optional<std::int64_t> header_rows;
  /// Corrupt rows become gaps with a note, instead of an error (--skip-bad-rows).
  bool skip_bad_rows = false;

  TimeAxis time_axis = TimeAxis::longer;           ///< --time-axis
  TransformerSide side = TransformerSide::stored;  ///< --side

  Repairs repairs;
  Limits limits;

  /// The stamps are the true times of the samples, however they bunch or repeat (--exact-stamps).
  bool exact_stamps = false;
  /// The sheet of a workbook; empty takes the first that holds a table of numbers (--sheet).
  std::string sheet;
  /// Opens the file at a path. Without one, these formats are refused by name.
  std::function<Decoded(const std::string&, PackedFormat, const ReadOptions&)> decoder;
};
}  // namespace gpkmd::io
