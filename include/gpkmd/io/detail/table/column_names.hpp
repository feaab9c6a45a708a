#pragma once
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include <gpkmd/io/detail/table/table_head.hpp>

// Turns the lines above a table into names and units.
namespace gpkmd::io::detail {
using HeaderRow = std::vector<std::string>;

/// Seconds in a unit of time, or 0 if the word is not one.
inline double seconds_in(std::string_view unit) {
  const std::string word = lowered(unit);
  if (is_one_of(word, "s|sec|secs|second|seconds|sek|seg")) return 1;
  if (is_one_of(word, "ms|msec|msecs|millis|millisecond|milliseconds")) return 1e-3;
  if (is_one_of(word, "us|usec|micros|microsecond|microseconds|\xC2\xB5s|\xCE\xBCs")) return 1e-6;
  if (is_one_of(word, "ns|nsec|nanos|nanosecond|nanoseconds")) return 1e-9;
  if (word == "ps") return 1e-12;
  if (is_one_of(word, "min|mins|minute|minutes")) return 60;
  if (is_one_of(word, "h|hr|hrs|hour|hours")) return 3600;
  return is_one_of(word, "d|day|days") ? 86400 : 0;
}

// The escapes are "time" in Chinese, Japanese, Korean and Russian.
inline constexpr std::string_view time_words =
    "time|times|timestamp|timestamps|datetime|date|elapsed|epoch|unix|utc|soc|stamp|tnow|zeit|"
    "temps|"
    "tiempo|tempo|tijd|tid|czas|aika|zaman|\xE6\x97\xB6\xE9\x97\xB4|"
    "\xE6\x99\x82\xE9\x96\x93|"
    "\xEC\x8B\x9C\xEA\xB0\x84|"
    "\xD0\x92\xD1\x80\xD0\xB5\xD0\xBC\xD1\x8F";

/// Splits "speed (rad/s)" or "speed [pu]" into the name and the unit.
inline std::pair<std::string, std::string> split_unit(const std::string& name) {
  if (name.empty() || (name.back() != ')' && name.back() != ']')) return {name, ""};
  const std::size_t open = name.rfind(name.back() == ')' ? '(' : '[');
  if (open == std::string::npos) return {name, ""};
  const std::string unit(trimmed(name.substr(open + 1, name.size() - open - 2)));
  if (all_digits(unit)) return {name, ""};
  return {std::string(trimmed(name.substr(0, open))), unit};
}

inline bool looks_like_unit(const std::string& cell) {
  const auto [rest, bracketed] = split_unit(cell);
  const std::string word = lowered(cell);
  return (rest.empty() && !bracketed.empty()) || seconds_in(word) > 0 ||
         (word.size() <= 10 && has_part(word, "/") && is_letter(word.front())) ||
         begins_with(word, "\xC2\xB0") ||
         is_one_of(word,
                   "-|%|sequence|hz|khz|mhz|v|kv|mv|volt|volts|a|ka|ma|amp|amps|ampere|w|kw|mw|var|"
                   "kvar|mvar|"
                   "mva|pu|p.u.|deg|degree|degrees|rad|rpm|g|m|mm|cm|um|in|n|kn|nm|kn-m|pa|kpa|mpa|"
                   "bar|psi|k|degc|kg|db|ts|rn|unit|units");
}

/// The share of a row's filled cells that look like units.
inline double unit_share(const HeaderRow& row) {
  // Channels can be called A, V or g, but no unit is called "time".
  if (std::any_of(row.begin(), row.end(),
                  [](const std::string& cell) { return lowered(cell) == "time"; }))
    return 0;
  const auto filled = row.size() - std::count(row.begin(), row.end(), "");
  return static_cast<double>(std::count_if(row.begin(), row.end(), looks_like_unit)) /
         static_cast<double>(std::max<std::size_t>(filled, 1));
}

/// Aligned headers have names with spaces in them: tries wider gaps, then attaches the units.
inline HeaderRow split_aligned_header(std::string_view line, std::size_t width) {
  Fields fields;
  split_fields(line, ' ', fields, width + 1);
  if (fields.size() == width && line.find_first_of("'\"") != std::string_view::npos)
    return {fields.begin(), fields.end()};
  std::string marked(trimmed(line));
  for (std::size_t at = 0; at < marked.size(); ++at)
    if (marked[at] == ' ' && at + 1 < marked.size() && is_blank(marked[at + 1])) marked[at] = '\t';
  split_fields(marked, '\t', fields, marked.size() + 1);
  HeaderRow wide;
  for (const std::string_view field : fields)
    if (!field.empty()) wide.emplace_back(field);
  if (wide.size() == width) return wide;
  split_fields(line, ' ', fields, 4 * width);
  HeaderRow narrow;
  for (const std::string_view field : fields) {
    const bool continues = fields.size() > width && !narrow.empty() &&
                           (begins_with(field, "(") || begins_with(field, "[") ||
                            (lowered(narrow.back()) == "date" && lowered(field) == "time"));
    if (continues) {
      (narrow.back() += ' ') += field;
    } else {
      narrow.emplace_back(field);
    }
  }
  return narrow;
}

inline HeaderRow header_cells(std::string_view line, const TableShape& shape) {
  if (const std::size_t mark = comment_mark(trimmed(line)); mark > 0)
    line = trimmed(line).substr(mark);
  // Fluent puts its quoted names in brackets.
  if (const std::string_view text = trimmed(line); begins_with(text, "(\"") && text.back() == ')')
    line = text.substr(1, text.size() - 2);
  HeaderRow row;
  if (shape.delimiter == ' ') {
    row = split_aligned_header(line, shape.width);
  } else {
    Fields fields;
    split_fields(line, shape.delimiter, fields, 2 * shape.width + 8);
    row.assign(fields.begin(), fields.end());
  }
  for (std::string& cell : row) {
    cell = printable(cell);
    for (auto at = cell.find("\"\""); at != std::string::npos; at = cell.find("\"\"", at + 1))
      cell.erase(at, 1);
  }
  return row;
}

inline bool all_distinct(const HeaderRow& row, std::size_t width) {
  std::set<std::string_view> seen;
  // A table need not start in a sheet's first column, and pandas leaves its index unnamed.
  std::size_t column = 0;
  while (column < width && row[column].empty()) ++column;
  if (column > 1 && column + 1 >= width) return false;
  for (; column < width; ++column)
    if (row[column].empty() || !seen.insert(row[column]).second) return false;
  return true;
}

/// The names in Tecplot's line `VARIABLES = "t", "u"`, or none.
inline HeaderRow tecplot_names(const TextLines& lines, const TableShape& shape) {
  for (std::size_t line = 0; line < shape.first_row; ++line) {
    const std::string_view text = lines[line].text;
    const std::size_t equals = text.find('=');
    if (equals > 20 || lowered(trimmed(text.substr(0, equals))) != "variables") continue;
    for (const char delimiter : {',', ' '}) {
      HeaderRow names = header_cells(text.substr(equals + 1), {delimiter, shape.width});
      if (names.size() == shape.width) return names;
    }
  }
  return {};
}

/// The rows of names and units that stand right above the data, from the top down.
inline std::vector<HeaderRow> find_header_rows(const TextLines& lines, const TableShape& shape) {
  if (HeaderRow names = tecplot_names(lines, shape); !names.empty()) return {std::move(names)};
  std::vector<HeaderRow> rows;
  int passed = 0;
  // Under its names a recorder may list dozens of settings that are the same for every channel.
  constexpr std::size_t usual_rows = 8;
  const std::size_t most_rows = shape.width <= 1000 ? 64 : usual_rows;
  bool named = false;
  for (std::size_t line = shape.first_row;
       line-- > 0 && rows.size() < (named ? usual_rows : most_rows) && passed < 3;) {
    const std::string_view text = trimmed(lines[line].text);
    if (is_ruler(text) || begins_with(text, "sep=")) continue;
    HeaderRow row = header_cells(lines[line].text, shape);
    const auto filled = row.size() - std::count(row.begin(), row.end(), "");
    const bool only_units = rows.empty() || (rows.size() == 1 && unit_share(rows.front()) >= 0.5);
    const bool title = filled == 1 && shape.least_width > 1 && !row.front().empty() &&
                       !(row.size() >= shape.width &&
                         (looks_like_unit(row.front()) || has_word(row.front(), time_words)));
    const bool setting = filled > 0 && !row.front().empty() && !rows.empty() &&
                         (row.size() == 1 || row[1] != row[0]) &&
                         has_part(":=", row.front().substr(row.front().size() - 1));
    const bool fits =
        shape.delimiter == ' ' ? row.size() == shape.width : row.size() >= shape.least_width;
    if (filled > 0 && fits && !title && !setting) {
      named = named || all_distinct(row, shape.least_width);
      rows.insert(rows.begin(), std::move(row));
    } else if (!only_units) {
      break;
    } else if (filled > 0) {
      ++passed;
    }
  }
  if (!named && rows.size() > usual_rows) rows.erase(rows.begin(), rows.end() - usual_rows);
  return rows;
}

/// One row if it tells the columns apart; otherwise as many as it takes, joined from the top.
inline HeaderRow join_names(const std::vector<HeaderRow>& rows, std::size_t width) {
  const HeaderRow* best = nullptr;
  int best_score = 0;
  for (const HeaderRow& row : rows) {
    if (!all_distinct(row, width)) continue;
    const auto any = [&](auto test) { return std::any_of(row.begin(), row.end(), test); };
    const int score =
        (any([](const std::string& cell) { return has_word(cell, time_words); }) ? 2 : 1) +
        (any([](const std::string& cell) { return kind_of_cell(cell) == CellKind::number; }) ? 0
                                                                                             : 2);
    if (score < best_score) continue;
    best = &row;
    best_score = score;
  }
  if (best != nullptr) return *best;
  HeaderRow names(rows.front().size());
  for (const HeaderRow& row : rows) {
    std::string group;
    for (std::size_t column = 0; column < names.size(); ++column) {
      // A merged cell of a spreadsheet names the empty cells to its right too.
      if (!row[column].empty() || &row == &rows.back() || column >= width) group = row[column];
      if (!group.empty()) names[column] += (names[column].empty() ? "" : " ") + group;
    }
    if (all_distinct(names, width)) break;
  }
  return names;
}

/// Names the columns that have none, and numbers the ones that share a name.
inline void make_names_unique(std::vector<SourceColumn>& columns) {
  std::unordered_map<std::string, int> counts;
  for (SourceColumn& column : columns) {
    Channel& channel = column.channel;
    if (channel.name.empty()) channel.name = "column " + std::to_string(channel.column);
    ++counts[channel.name];
  }
  for (SourceColumn& column : columns) {
    Channel& channel = column.channel;
    if (counts[channel.name] == 1) continue;
    column.labels.push_back(channel.name);
    do {
      channel.name += " #" + std::to_string(channel.column);
    } while (!counts.emplace(channel.name, 1).second);
  }
}

/// Columns that no row names keep an empty name.
inline std::vector<SourceColumn> name_columns(std::vector<HeaderRow> rows,
                                              const TableShape& shape) {
  for (HeaderRow& row : rows) row.resize(shape.width);
  HeaderRow units(shape.width);
  if (rows.size() > 1) {
    const auto best = std::max_element(
        rows.begin() + 1, rows.end(),
        [](const auto& a, const auto& b) { return unit_share(a) < unit_share(b); });
    if (unit_share(*best) >= 0.5) {
      units = std::move(*best);
      rows.erase(best);
    }
  }
  const HeaderRow names = rows.empty() ? units : join_names(rows, shape.least_width);
  std::vector<SourceColumn> columns(shape.width);
  for (std::size_t index = 0; index < shape.width; ++index) {
    SourceColumn& column = columns[index];
    const auto [bare, unit] = split_unit(names[index]);
    const auto [outside, inside] = split_unit(units[index]);
    column.channel.name = names[index];
    column.channel.column = static_cast<Index>(index) + 1;
    column.channel.unit = units[index].empty() ? unit : (outside.empty() ? inside : units[index]);
    if (column.channel.unit == "-") column.channel.unit.clear();
    if (!unit.empty() && !bare.empty()) column.labels.push_back(bare);
    for (const HeaderRow& row : rows)
      if (!row[index].empty() && row[index] != names[index]) column.labels.push_back(row[index]);
  }
  return columns;
}

/// A column's name and labels as one text, to look for words in.
inline std::string all_names(const SourceColumn& column) {
  std::string text = column.channel.name;
  for (const std::string& label : column.labels) (text += ' ') += label;
  return text;
}
}  // namespace gpkmd::io::detail
