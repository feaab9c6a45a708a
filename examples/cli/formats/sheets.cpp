#include "cli/formats/sheets.hpp"

#include <algorithm>
#include <cctype>
#include <optional>
#include <utility>

#include <gpkmd/core/error.hpp>

#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
/// Loggers often store their numbers as text.
bool spells_number(std::string_view text) {
  return text.find_first_not_of("0123456789+-.,eE:/ T") == std::string_view::npos &&
         text.find_first_of("0123456789") != std::string_view::npos;
}

bool same_but_for_case(const std::string& first, const std::string& second) {
  return std::equal(
      first.begin(), first.end(), second.begin(), second.end(),
      [](unsigned char a, unsigned char b) { return std::tolower(a) == std::tolower(b); });
}

std::string quoted_list(const std::vector<std::string>& names) {
  constexpr std::size_t most = 12;
  std::vector<std::string> shown(
      names.begin(), names.begin() + static_cast<std::ptrdiff_t>(std::min(names.size(), most)));
  return '"' + joined(shown, "\", \"") + (names.size() > most ? "\" and more" : "\"");
}

std::size_t named_sheet(const std::vector<std::string>& names, const std::string& wanted) {
  for (std::size_t sheet = 0; sheet < names.size(); ++sheet)
    if (same_but_for_case(names[sheet], wanted)) return sheet;
  for (std::size_t sheet = 0; sheet < names.size(); ++sheet)
    if (std::to_string(sheet + 1) == wanted) return sheet;
  throw OptionError(
      message("--sheet: there is no sheet \"", wanted, "\"; the sheets are ", quoted_list(names)));
}
}  // namespace

std::int64_t unpacked_limit(const io::Limits& limits) {
  return 8 * std::min(limits.values, std::int64_t{1} << 56);
}

void throw_unpacks_too_far(const io::Limits& limits) {
  throw DataError(message("the workbook unpacks to more than the limit of ", unpacked_limit(limits),
                          " bytes allows; save the sheet as CSV, or raise --max-values"));
}

/// Half the limit, since a growing string is held twice as it moves.
void Sheet::check_size(std::int64_t more) const {
  if (static_cast<std::int64_t>(text_.size()) + more > unpacked_limit(limits_) / 2)
    throw_unpacks_too_far(limits_);
}

void Sheet::add(std::int64_t row, std::int64_t column, std::string_view text, bool is_value) {
  if (text.find_first_not_of(' ') == std::string_view::npos) return;
  if (row < row_ || (row == row_ && column <= column_))
    throw DataError("the workbook is corrupt: its cells are out of order; save it again");
  if (column >= limits_.columns)
    throw DataError(message("there are more columns than the limit of ", limits_.columns,
                            "; raise --max-columns"));
  check_size(row - row_ + column + static_cast<std::int64_t>(text.size()));
  if (row > row_) {
    with_values_ = rows_with_values();
    of_values_ = rows_of_values();
    values_ = words_ = 0;
    text_.append(static_cast<std::size_t>(row - row_), '\n');
    row_ = row;
    column_ = -1;
  }
  text_.append(static_cast<std::size_t>(column - std::max<std::int64_t>(column_, 0)), '\t');
  column_ = column;
  width_ = std::max(width_, column + 1);
  ++(is_value || spells_number(text) ? values_ : words_);
  if (is_value) {
    text_ += text;
    return;
  }
  std::string cell = printable(text);
  // A quote would open a cell that runs on to the next.
  std::replace(cell.begin(), cell.end(), '"', '\'');
  text_ += cell;
}

std::string Sheet::text() && {
  text_ += '\n';
  const auto each_line = [&](const auto& visit) {
    for (std::size_t first = 0; first < text_.size();) {
      const std::string_view line(&text_[first], text_.find('\n', first) - first);
      visit(line, line.empty() ? 0 : width_ - 1 - std::count(line.begin(), line.end(), '\t'));
      first += line.size() + 1;
    }
  };
  std::int64_t padding = 0;
  each_line([&](std::string_view, std::int64_t tabs) { padding += tabs; });
  if (padding == 0) return std::move(text_);
  check_size(padding);
  std::string filled;
  filled.reserve(text_.size() + static_cast<std::size_t>(padding));
  each_line([&](std::string_view line, std::int64_t tabs) {
    filled.append(line).append(static_cast<std::size_t>(tabs), '\t') += '\n';
  });
  return filled;
}

io::Decoded choose_sheet(const std::string& format, const std::vector<std::string>& names,
                         const std::function<Sheet(std::size_t)>& read,
                         const io::ReadOptions& options) {
  // Fewer rows are more likely a summary or a list of settings.
  constexpr std::int64_t table_rows = 16;
  std::optional<Sheet> best;
  std::size_t chosen = options.sheet.empty() ? 0 : named_sheet(names, options.sheet);
  if (!options.sheet.empty()) best = read(chosen);
  for (std::size_t at = 0; at < names.size() && options.sheet.empty(); ++at) {
    Sheet sheet = read(at);
    const bool is_table = sheet.rows_of_values() >= table_rows;
    if (is_table || !best || sheet.rows_with_values() > best->rows_with_values()) {
      best = std::move(sheet);
      chosen = at;
    }
    if (is_table) break;
  }
  if (!best || best->rows_with_values() == 0) {
    throw DataError(options.sheet.empty()
                        ? "no sheet of the workbook holds numbers; check the export"
                        : "that sheet holds no numbers; the sheets are " + quoted_list(names));
  }
  const bool guessed = options.sheet.empty() && names.size() > 1;
  io::Decoded decoded;
  decoded.format = format;
  decoded.notes.push_back(
      {"format",
       message("sheet \"", names[chosen], "\" is read",
               guessed ? " (--sheet chooses among " + quoted_list(names) + ')' : ""),
       guessed});
  decoded.table = std::move(*best).text();
  return decoded;
}
}  // namespace gpkmd::cli
