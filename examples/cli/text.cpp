#include "cli/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace gpkmd::cli {
namespace {
std::string formatted(const char* format, int precision, double value) {
  std::array<char, 400> buffer{};  // The largest double has 309 digits.
  std::snprintf(buffer.data(), buffer.size(), format, precision, value);
  return buffer.data();
}

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80; }

std::size_t character_count(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), continues_character);
}

/// The code point that opens `text`, and its bytes. A byte that opens none gives {0xFFFD, 1}.
std::pair<char32_t, std::size_t> first_character(std::string_view text) {
  constexpr std::pair<char32_t, std::size_t> invalid{0xFFFD, 1};
  constexpr std::array<char32_t, 5> least_of_length = {0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t length = lead < 0xE0 ? 2 : (lead < 0xF0 ? 3 : 4);
  if (lead < 0xC0 || lead > 0xF4 || text.size() < length) return invalid;
  char32_t code = lead & (0x7FU >> length);
  for (std::size_t at = 1; at < length; ++at) {
    if (!continues_character(text[at])) return invalid;
    code = code << 6U | (static_cast<unsigned char>(text[at]) & 0x3FU);
  }
  if (code < least_of_length[length] || code > 0x10FFFF || code >> 11U == 0x1B) return invalid;
  return {code, length};
}

/// Controls, the marks that reorder text, U+FFFD itself, and the non-characters after it.
bool is_unsafe(char32_t code) {
  const auto within = [code](char32_t low, char32_t high) { return code >= low && code <= high; };
  return within(0, 0x1F) || within(0x7F, 0x9F) || code == 0x61C || within(0x200E, 0x200F) ||
         within(0x2028, 0x202E) || within(0x2066, 0x2069) || code == 0xFFFD ||
         (code & 0xFFFFU) >= 0xFFFE;
}
}  // namespace

std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    const auto [code, length] = first_character(text);
    const bool blank = code == '\t' || code == '\n' || code == '\r';
    shown += blank ? " " : (is_unsafe(code) ? "\xEF\xBF\xBD" : text.substr(0, length));
    text.remove_prefix(length);
  }
  return shown;
}

std::string csv_text(std::string_view text) {
  std::string cell;
  bool at_start = true;
  for (const char letter : printable(text)) {
    if (at_start && std::string_view("=+-@").find(letter) != std::string_view::npos) cell += '\'';
    // Where the list separator is a semicolon, a spreadsheet starts a cell there despite quotes.
    at_start = letter == ';' || (at_start && (letter == ' ' || letter == '"'));
    cell += letter;
    if (letter == '"') cell += '"';
  }
  return cell.find_first_of(",;\"") == std::string::npos ? cell : '"' + cell + '"';
}

std::string csv_number(double value) {
  if (std::isnan(value)) return {};
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}

std::string csv_line(const std::vector<std::string>& cells) { return joined(cells, ",") + '\n'; }

std::string with_digits(double value, int significant_digits) {
  return formatted("%.*g", significant_digits, value);
}

std::string with_decimals(double value, int decimals) {
  std::string text = formatted("%.*f", decimals, value);
  if (text[0] == '-' && text.find_first_not_of("-0.") == std::string::npos) text.erase(0, 1);
  return text;
}

double tidy_time(double seconds) { return std::strtod(with_digits(seconds, 14).c_str(), nullptr); }

std::string counted(std::ptrdiff_t count, const std::string& noun) {
  return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

std::string joined(const std::vector<std::string>& items, const std::string& separator) {
  std::string text;
  for (std::size_t at = 0; at < items.size(); ++at) {
    if (at > 0) text += separator;
    text += items[at];
  }
  return text;
}

void Table::add(std::vector<std::string> row) {
  for (std::string& cell : row) cell = printable(cell);
  rows_.push_back(std::move(row));
}

std::string Table::text() const {
  std::vector<std::size_t> widths;
  for (const auto& row : rows_) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t column = 0; column < row.size(); ++column)
      widths[column] = std::max(widths[column], character_count(row[column]));
  }
  std::string lines;
  for (const auto& row : rows_) {
    std::string line;
    for (std::size_t column = 0; column < row.size(); ++column) {
      if (widths[column] == 0) continue;
      const std::string padding(widths[column] - character_count(row[column]), ' ');
      const bool left = alignment_[std::min(column, alignment_.size() - 1)] == 'l';
      line += left ? row[column] + padding : padding + row[column];
      line += "  ";
    }
    lines += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return lines;
}
}  // namespace gpkmd::cli
