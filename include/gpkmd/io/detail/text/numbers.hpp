#pragma once
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <iomanip>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

#include <gpkmd/io/detail/text/text.hpp>

namespace gpkmd::io::detail {
inline constexpr double missing_value = std::numeric_limits<double>::quiet_NaN();

/// Whether a cell is one of the usual ways to say that there is no value.
inline bool is_missing_mark(std::string_view cell) {
  if (cell.empty()) return true;
  if (cell.size() > 20) return false;
  std::string word = lowered(cell);
  if (word.find_first_not_of("-*#?.") == std::string::npos) return true;
  if (word.front() == '-' || word.front() == '+') word.erase(0, 1);
  return begins_with(word, "1.#") ||
         is_one_of(word,
                   "nan|na|n/a|n.a.|<na>|nat|null|none|nil|missing|nan(ind)|nan(snan)|inf|infinity|"
                   "#n/a|#nv|#value!|#div/0!|#num!|#ref!|#name?|#null!|#wert!|#zahl!|bad|bad input|"
                   "no data|i/o timeout|comm fail|\\n|\xE2\x80\x94|\xE2\x80\x93|\xE2\x88\x9E");
}

/// Rewrites the typographic signs, spaces and full-width forms that word processors produce.
inline std::string plain_spelling(std::string_view cell) {
  std::string plain;
  while (!cell.empty()) {
    std::uint32_t code = take_character(cell);
    if (code >= 0xFF01 && code <= 0xFF5E) code -= 0xFEE0;
    if (code == 0x2212 || code == 0x2013) code = '-';
    if (code == 0xA0 || code == 0x202F || code == 0x2009) code = ' ';
    if (code == 0x2019) code = '\'';
    plain += code < 0x80 ? static_cast<char>(code) : '?';
  }
  return plain;
}

/// A number as digits x 10^exponent.
struct Decimal {
  std::string digits;  // With any minus sign.
  long exponent = 0;

  /// No decimal mark is involved, so the C locale in force does not matter.
  [[nodiscard]] double value() const {
    return std::strtod((digits + 'e' + std::to_string(exponent)).c_str(), nullptr);
  }
};

/// Removes the sign from -1, +1, - 1, 1- or (1), and returns whether it was negative.
inline bool take_sign(std::string_view& text) {
  if (text.size() < 2) return false;
  const bool brackets = text.front() == '(' && text.back() == ')';
  const bool leading = text.front() == '-' || text.front() == '+';
  const bool trailing = !leading && text.back() == '-';
  const bool negative = brackets || trailing || text.front() == '-';
  if (brackets || leading) text.remove_prefix(1);
  if (brackets || trailing) text.remove_suffix(1);
  if (leading) text = trimmed(text);
  return negative;
}

/// Reads any spelling of a number with the decimal mark `mark`. Thousands marks must stand before
/// groups of exactly three digits. Fortran's D exponent is taken too.
inline std::optional<Decimal> parse_decimal(std::string_view cell, char mark) {
  constexpr std::size_t longest = 400;  // Holds the largest double, written out in full.
  if (cell.size() > longest) return std::nullopt;
  const std::string plain = plain_spelling(cell);
  std::string_view text = trimmed(plain);
  Decimal number;
  if (take_sign(text)) number.digits = "-";
  const auto take_digits = [&] {
    std::size_t count = 0;
    while (count < text.size() && is_digit(text[count])) ++count;
    number.digits += text.substr(0, count);
    text.remove_prefix(count);
    return count;
  };
  const auto take = [&](std::string_view any) {
    const bool found = !text.empty() && any.find(text.front()) != std::string_view::npos;
    if (found) text.remove_prefix(1);
    return found;
  };
  const bool leading_zero = begins_with(text, "0");
  const std::size_t whole = take_digits();
  const std::string_view group = text.substr(0, 1);
  const bool grouped =
      whole >= 1 && whole <= 3 && !leading_zero && has_part(mark == '.' ? ", '" : ". '", group);
  while (grouped && take(group))
    if (take_digits() != 3) return std::nullopt;
  const std::size_t fraction = take({&mark, 1}) ? take_digits() : 0;
  if (whole + fraction == 0) return std::nullopt;
  if (take("eEdD")) {
    const bool negative = begins_with(text, "-");
    take("+-");
    if (!all_digits(text) || text.size() > 4) return std::nullopt;
    for (const char c : text) number.exponent = 10 * number.exponent + (c - '0');
    if (negative) number.exponent = -number.exponent;
  } else if (!text.empty()) {
    return std::nullopt;
  }
  number.exponent -= static_cast<long>(fraction);
  return number;
}

/// digits x 10^exponent, if one exact operation gives it correctly rounded.
inline bool scale_exactly(std::uint64_t digits, int exponent, double& value) {
  static constexpr std::array<double, 23> powers = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  if (exponent < -22 || exponent > 22) return false;
  const double power = powers[static_cast<std::size_t>(std::abs(exponent))];
  if (digits <= std::uint64_t{1} << 53U) {
    const auto whole = static_cast<double>(static_cast<std::int64_t>(digits));
    value = exponent < 0 ? whole / power : whole * power;
    return true;
  }
  if constexpr (std::numeric_limits<long double>::digits == 64) {
    // Rounding twice goes wrong only where the first lands midway between two doubles.
    const auto whole = static_cast<long double>(digits);
    const long double wide = exponent < 0 ? whole / power : whole * power;
    value = static_cast<double>(wide);
    const long double mirrored = wide + (wide - value);
    return wide == value || mirrored != static_cast<double>(mirrored);
  }
  return false;
}

/// Reads the usual spelling, such as -12.5e3, from the start of a text, and returns its end.
/// Null leaves the number to the general parser.
EIGEN_ALWAYS_INLINE const char* scan_plain_number(const char* at, const char* end, char mark,
                                                  double& value) {
  const auto take_sign_mark = [&] {
    const bool negative = at != end && *at == '-';
    if (negative || (at != end && *at == '+')) ++at;
    return negative;
  };
  const auto take_digits = [&](std::uint64_t& digits) {
    const char* const first = at;
    for (; at != end; ++at) {
      const std::uint64_t digit = static_cast<unsigned char>(*at) - std::uint64_t{'0'};
      if (digit > 9) break;
      digits = 10 * digits + digit;
    }
    return at - first;
  };
  const bool negative = take_sign_mark();
  std::uint64_t digits = 0;
  const auto whole = take_digits(digits);
  // A lone zero before the mark takes none of the 19 digits that fit.
  const auto room = digits == 0 && whole == 1 ? 19 : 19 - whole;
  std::ptrdiff_t fraction = 0;
  if (at != end && *at == mark) {
    ++at;
    fraction = take_digits(digits);
  }
  if (whole + fraction == 0 || fraction > room) return nullptr;
  int exponent = 0;
  if (at != end && (*at == 'e' || *at == 'E')) {
    ++at;
    const bool down = take_sign_mark();
    std::uint64_t size = 0;
    if (const auto count = take_digits(size); count == 0 || count > 3) return nullptr;
    exponent = down ? -static_cast<int>(size) : static_cast<int>(size);
  }
  if (!scale_exactly(digits, exponent - static_cast<int>(fraction), value)) return nullptr;
  if (negative) value = -value;
  return at;
}

/// Reads a finite number, correctly rounded. False if the cell is anything else.
inline bool parse_number(std::string_view cell, char mark, double& value) {
  if (cell.empty()) return false;
  const char* const end = cell.data() + cell.size();
  if (scan_plain_number(cell.data(), end, mark, value) == end) return true;
#if defined(__cpp_lib_to_chars)
  if (mark == '.') {
    const auto result = std::from_chars(cell.data(), end, value);
    if (result.ec == std::errc() && result.ptr == end) return std::isfinite(value);
  }
#endif
  // The other mark can only part thousands, and so needs three digits after it.
  const std::size_t other = cell.find(mark == '.' ? ',' : '.');
  if (other != std::string_view::npos &&
      (other + 3 >= cell.size() || (other + 4 < cell.size() && is_digit(cell[other + 4]))))
    return false;
  const auto number = parse_decimal(cell, mark);
  if (number) value = number->value();
  return number && std::isfinite(value);
}

/// The number in a cell, or NaN.
inline double number_or_nan(std::string_view cell, char mark = '.') {
  double value = 0;
  return parse_number(cell, mark, value) ? value : missing_value;
}

/// A value as a cell that reads back as the same.
inline std::string spelt(double value) {
  if (value == std::floor(value) && std::abs(value) < 1e24)
    return message(std::fixed, std::setprecision(0), value);
  std::string text = message(std::setprecision(15), value);
  return number_or_nan(text) == value ? text : message(std::setprecision(17), value);
}

inline bool is_whole(double value) { return value == std::floor(value); }

/// The middle of some values, none of them NaN; 0 if there are none.
inline double median_of(std::vector<double> values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>((values.size() - 1) / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}
}  // namespace gpkmd::io::detail
