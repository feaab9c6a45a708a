#pragma once
#include <string_view>
#include <vector>

#include <gpkmd/io/detail/text/numbers.hpp>
#include <gpkmd/io/detail/text/stamps.hpp>
#include <gpkmd/io/detail/text/text.hpp>

namespace gpkmd::io::detail {
using Fields = std::vector<std::string_view>;

/// The position of the quote that closes the one at `open`, or npos. Doubled quotes are text.
inline std::size_t closing_quote(std::string_view line, std::size_t open) {
  std::size_t at = line.find('"', open + 1);
  while (at != std::string_view::npos && at + 1 < line.size() && line[at + 1] == '"')
    at = line.find('"', at + 2);
  return at;
}

/// The same for a single quote, which closes only at the end of a cell: it is also an apostrophe.
inline std::size_t closing_single_quote(std::string_view line, std::size_t open, char delimiter) {
  for (std::size_t at = line.find('\'', open + 1); at != std::string_view::npos;
       at = line.find('\'', at + 1)) {
    std::size_t next = at + 1;
    while (next < line.size() && line[next] == ' ' && delimiter != ' ') ++next;
    if (next == line.size() || line[next] == delimiter ||
        (delimiter == ' ' && is_blank(line[next])))
      return at;
    if (at - open > 400 || (line[at - 1] == delimiter && delimiter != ' ')) break;
  }
  return std::string_view::npos;
}

/// The position of the quote that closes a cell which starts at `open`, or npos.
inline std::size_t quoted_cell_end(std::string_view line, std::size_t open, char delimiter) {
  if (line[open] == '"') return closing_quote(line, open);
  return line[open] == '\'' ? closing_single_quote(line, open, delimiter) : std::string_view::npos;
}

/// Whether a quoted cell is still open at the end of the line.
inline bool ends_inside_quotes(std::string_view line) {
  for (std::size_t at = line.find('"'); at != std::string_view::npos; at = line.find('"', at + 1)) {
    if (at > 0 && !has_part(",;\t| ", line.substr(at - 1, 1))) continue;
    at = closing_quote(line, at);
    if (at == std::string_view::npos) return true;
  }
  return false;
}

/// Blanks also stand inside stamps, as in "31 Jan 2024 1:00:00 PM": joins such fields again.
inline void join_stamp_fields(Fields& fields) {
  constexpr std::size_t most_parts = 7;
  std::size_t kept = 0;
  for (std::size_t first = 0; first < fields.size(); ++first) {
    std::string_view field = fields[first];
    const std::size_t start = first;
    bool clock_seen = false;
    for (std::size_t last = start; last < std::min(fields.size(), start + most_parts); ++last) {
      const bool clock = has_part(fields[last], ":");
      // A number after the clock is the next column, and never a zone or a year.
      const std::string_view part = fields[last];
      const bool offset = part.size() == 5 && is_one_of(part.substr(0, 2), "+0|-0|+1") &&
                          all_digits(part.substr(1));
      if (clock_seen && !offset && (clock || part.empty() || !is_letter(part.front()))) break;
      clock_seen = clock_seen || clock;
      if (!clock_seen || last == start) continue;
      const std::string_view joined(
          fields[start].data(), fields[last].data() + fields[last].size() - fields[start].data());
      if (parse_stamp(joined)) {
        field = joined;
        first = last;
      }
    }
    fields[kept++] = field;
  }
  fields.resize(kept);
}

inline void split_at_blanks(std::string_view line, Fields& fields, std::size_t most) {
  for (std::size_t at = 0; at < line.size() && fields.size() < most; ++at) {
    if (is_blank(line[at])) continue;
    const std::size_t close = quoted_cell_end(line, at, ' ');
    if (close != std::string_view::npos) {
      fields.push_back(trimmed(line.substr(at + 1, close - at - 1)));
      at = close;
      continue;
    }
    const std::size_t first = at;
    while (at < line.size() && !is_blank(line[at])) ++at;
    std::string_view field = line.substr(first, at - first);
    // OpenFOAM writes vectors as (x y z).
    if (field.front() == '(' && !has_part(field, ")")) {
      field.remove_prefix(std::min(field.find_first_not_of('('), field.size()));
    } else if (field.back() == ')' && !has_part(field, "(")) {
      field = field.substr(0, field.find(')'));
    }
    if (!field.empty()) fields.push_back(field);
  }
  if (has_part(line, ":")) join_stamp_fields(fields);
}

/// Splits a line into at most `most` fields, without their quotes and outer blanks.
/// The delimiter ' ' stands for any run of blanks.
inline void split_fields(std::string_view line, char delimiter, Fields& fields, std::size_t most) {
  fields.clear();
  if (delimiter == ' ') return split_at_blanks(line, fields, most);
  for (std::size_t first = 0; first <= line.size() && fields.size() < most;) {
    std::size_t end = std::min(line.find(delimiter, first), line.size());
    std::string_view field = trimmed(line.substr(first, end - first));
    if (!field.empty()) {
      const auto open = static_cast<std::size_t>(field.data() - line.data());
      const std::size_t close = quoted_cell_end(line, open, delimiter);
      if (close != std::string_view::npos) {
        end = std::min(line.find(delimiter, close), line.size());
        field = trimmed(line.substr(open, end - open));
        if (field.size() == close - open + 1) field = trimmed(field.substr(1, field.size() - 2));
      }
    }
    fields.push_back(field);
    first = end + 1;
  }
}

/// The number of fields up to the last that is not empty.
inline std::size_t filled_width(const Fields& fields) {
  std::size_t width = fields.size();
  while (width > 0 && fields[width - 1].empty()) --width;
  return width;
}

enum class CellKind { missing, number, stamp, text };

/// What a cell holds, with either decimal mark.
inline CellKind kind_of_cell(std::string_view cell) {
  double value = 0;
  if (parse_number(cell, '.', value) || parse_number(cell, ',', value)) return CellKind::number;
  if (is_missing_mark(cell)) return CellKind::missing;
  return parse_stamp(cell) ? CellKind::stamp : CellKind::text;
}

/// The length of the mark that opens a comment line, or 0. "#N/A" is a cell.
inline std::size_t comment_mark(std::string_view line) {
  if (line.empty() || (line[0] != '#' && line[0] != '%' && !begins_with(line, "//"))) return 0;
  const std::string_view cell = line.substr(0, line.find_first_of(",;\t| "));
  if (cell.size() > 3 && is_missing_mark(cell)) return 0;
  return std::min(line.find_first_not_of("#%/"), line.size());
}

/// Whether a line only draws a rule or a code fence.
inline bool is_ruler(std::string_view line) {
  return begins_with(line, "```") ||
         (line.find_first_not_of("-=+|:_ \t") == std::string_view::npos &&
          (has_part(line, "---") || has_part(line, "===")));
}
}  // namespace gpkmd::io::detail
