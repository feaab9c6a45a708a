#pragma once
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/message.hpp"

namespace gpkmd::cli {
using examples::message;

/// Puts U+FFFD in place of whatever a terminal would act on (control characters, changes of
/// writing direction) and of bytes that are not UTF-8.
std::string printable(std::string_view text);

/// One CSV cell that a spreadsheet shows as text and never runs as a formula.
std::string csv_text(std::string_view text);

/// The shortest spelling that reads back as `value`; empty for NaN.
std::string csv_number(double value);

/// The cells joined by commas, and a newline.
std::string csv_line(const std::vector<std::string>& cells);

std::string with_digits(double value, int significant_digits);
std::string with_decimals(double value, int decimals);

/// A time without the last bits that sums of steps leave: 0.3, not 0.30000000000000004.
double tidy_time(double seconds);

/// "1 mode", "2 modes".
std::string counted(std::ptrdiff_t count, const std::string& noun);

std::string joined(const std::vector<std::string>& items, const std::string& separator);

/// Columns lined up for a terminal. Cells are made printable.
class Table {
 public:
  /// @param alignment  a letter for each column, 'l' or 'r'; the last serves for any further ones.
  explicit Table(std::string alignment) : alignment_(std::move(alignment)) {}
  void add(std::vector<std::string> row);
  [[nodiscard]] std::string text() const;

 private:
  std::string alignment_;
  std::vector<std::vector<std::string>> rows_;
};
}  // namespace gpkmd::cli
