#pragma once
#include <algorithm>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

// Text helpers that do not depend on the program's locale.
namespace gpkmd::io::detail {
using gpkmd::detail::message;
using gpkmd::detail::pi;

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }
inline bool is_lower(char c) { return c >= 'a' && c <= 'z'; }
inline bool is_letter(char c) { return is_upper(c) || is_lower(c); }
inline bool is_ascii(char c) { return static_cast<unsigned char>(c) < 0x80; }
/// Fixed-width exports pad with NUL, and DOS programs end a file with 0x1A.
inline bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\0' || c == '\x1a'; }
inline char to_lower(char c) { return is_upper(c) ? static_cast<char>(c - 'A' + 'a') : c; }

inline bool begins_with(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}
inline bool has_part(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}
inline bool all_digits(std::string_view text) {
  return !text.empty() && std::all_of(text.begin(), text.end(), is_digit);
}

inline std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

inline std::string lowered(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = to_lower(c);
  return result;
}

/// Whether `word` is an entry of `list`, which is written "one|two|three".
inline bool is_one_of(std::string_view word, std::string_view list) {
  for (std::size_t first = 0; first < list.size();) {
    const std::size_t last = std::min(list.find('|', first), list.size());
    if (list.substr(first, last - first) == word) return true;
    first = last + 1;
  }
  return false;
}

/// The words of a name in lower case: "L1PhaseAngle_deg" gives l, phase, angle, deg.
inline std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words;
  char before = ' ';
  const auto in_word = [](char c) { return is_letter(c) || !is_ascii(c); };
  for (const char c : name) {
    if (in_word(c)) {
      if (!in_word(before) || (is_lower(before) && is_upper(c))) words.emplace_back();
      words.back() += to_lower(c);
    }
    before = c;
  }
  return words;
}

inline bool has_word(std::string_view name, std::string_view list) {
  const auto words = words_of(name);
  return std::any_of(words.begin(), words.end(),
                     [&](const std::string& word) { return is_one_of(word, list); });
}

inline void append_utf8(std::string& text, std::uint32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned tail = code < 0x800 ? 1 : (code < 0x10000 ? 2 : 3);
  text += static_cast<char>((0xFF80U >> tail) | (code >> (6 * tail)));
  for (unsigned byte = tail; byte-- > 0;)
    text += static_cast<char>(0x80U | ((code >> (6 * byte)) & 0x3FU));
}

/// Removes the first character of a non-empty text and returns its code point. A byte that does
/// not start valid UTF-8 is read as Windows-1252.
inline std::uint32_t take_character(std::string_view& text, bool try_utf8 = true) {
  const std::uint32_t lead = static_cast<unsigned char>(text.front());
  const unsigned tail = lead >= 0xF0 ? 3 : (lead >= 0xE0 ? 2 : 1);
  if (try_utf8 && lead >= 0xC2 && lead <= 0xF4 && text.size() > tail) {
    std::uint32_t code = lead & (0x3FU >> tail);
    bool valid = true;
    for (unsigned byte = 1; byte <= tail; ++byte) {
      const std::uint32_t next = static_cast<unsigned char>(text[byte]);
      valid = valid && (next & 0xC0U) == 0x80;
      code = (code << 6U) | (next & 0x3FU);
    }
    constexpr std::array<std::uint32_t, 4> least = {0, 0x80, 0x800, 0x10000};
    if (valid && code >= least[tail] && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF)) {
      text.remove_prefix(tail + 1);
      return code;
    }
  }
  text.remove_prefix(1);
  constexpr std::u16string_view windows1252 =
      u"\u20AC\uFFFD\u201A\u0192\u201E\u2026\u2020\u2021\u02C6\u2030\u0160\u2039\u0152\uFFFD\u017D"
      u"\uFFFD\uFFFD\u2018\u2019\u201C\u201D\u2022\u2013\u2014\u02DC\u2122\u0161\u203A\u0153\uFFFD"
      u"\u017E\u0178";
  return lead >= 0x80 && lead < 0xA0 ? windows1252[lead - 0x80] : lead;
}

/// Valid UTF-8 of at most `longest` characters and an ellipsis. Runs of blanks, control characters
/// and the marks that reorder text on a screen become one space.
inline std::string printable(std::string_view text, std::size_t longest = 200) {
  std::string result;
  for (std::size_t count = 0; !text.empty(); ++count) {
    if (count == longest) return result + "...";
    const std::uint32_t code = take_character(text);
    const bool hidden = code <= 0x20 || (code >= 0x7F && code <= 0xA0) ||
                        (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069) ||
                        code == 0xFEFF || code == 0xFFFE || code == 0xFFFF;
    if (!hidden) {
      append_utf8(result, code);
    } else if (!result.empty() && result.back() != ' ') {
      result += ' ';
    }
  }
  if (!result.empty() && result.back() == ' ') result.pop_back();
  return result;
}

/// A piece of a file, as a message shows it.
inline std::string in_quotes(std::string_view text) { return '"' + printable(text, 60) + '"'; }

/// "a, b, c and 4 more".
inline std::string listed(const std::vector<std::string>& items, std::size_t most = 8) {
  std::string result;
  for (std::size_t item = 0; item < std::min(most, items.size()); ++item)
    result += (item > 0 ? ", " : "") + items[item];
  if (items.size() > most) result += " and " + std::to_string(items.size() - most) + " more";
  return result;
}

/// "1 row", "2 rows".
inline std::string counted(std::int64_t count, const std::string& noun) {
  return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

/// Matches * and ?, ignoring ASCII case. Costs at most O(pattern x text).
inline bool matches_glob(std::string_view pattern, std::string_view text) {
  std::size_t at = 0;
  std::size_t after_star = 0;
  std::string_view retry;
  while (!text.empty()) {
    if (at < pattern.size() && pattern[at] == '*') {
      after_star = ++at;
      retry = text;
    } else if (at < pattern.size() && pattern[at] == '?') {
      ++at;
      take_character(text);
    } else if (at < pattern.size() && to_lower(pattern[at]) == to_lower(text.front())) {
      ++at;
      text.remove_prefix(1);
    } else if (after_star > 0) {
      at = after_star;
      take_character(retry);
      text = retry;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', at) == std::string_view::npos;
}
}  // namespace gpkmd::io::detail
