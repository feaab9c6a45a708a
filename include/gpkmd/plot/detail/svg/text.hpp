#pragma once
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <iomanip>
#include <string>
#include <string_view>
#include <type_traits>

#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::plot::detail {
using gpkmd::detail::pi;

/// A text, a character or a whole number, as an argument of `message`.
class Piece {
 public:
  explicit Piece(std::string_view text) : text_(text) {}
  explicit Piece(char letter) : number_(letter), kind_(Kind::letter) {}
  template <typename Whole, typename = std::enable_if_t<std::is_integral_v<Whole>>>
  explicit Piece(Whole number) : number_(static_cast<long long>(number)), kind_(Kind::number) {}

  static std::string join(std::initializer_list<Piece> pieces) {
    std::string joined;
    for (const Piece& piece : pieces) {
      joined += piece.text_;
      if (piece.kind_ == Kind::letter) joined += static_cast<char>(piece.number_);
      if (piece.kind_ == Kind::number) joined += std::to_string(piece.number_);
    }
    return joined;
  }

 private:
  enum class Kind : std::uint8_t { text, letter, number };
  std::string_view text_;
  long long number_ = 0;
  Kind kind_ = Kind::text;
};

/// Joins its arguments. The markup calls it in hundreds of shapes, and a stream for each of them
/// would take most of the module's compile time.
template <typename... Parts>
std::string message(const Parts&... parts) {
  static_assert(!(std::is_floating_point_v<Parts> || ...), "choose the digits: see rounded()");
  return Piece::join({Piece(parts)...});
}

/// The length of the UTF-8 sequence that opens `text`, with its code point in `code`; 0 if it is
/// cut short, overlong, a surrogate or past U+10FFFF.
inline std::size_t decode_utf8(std::string_view text, char32_t& code) {
  const auto lead = static_cast<unsigned char>(text.front());
  code = lead;
  if (lead < 0x80) return 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
  if (text.size() < length) return 0;
  code &= 0x7FU >> length;
  for (const char next : text.substr(1, length - 1)) {
    const auto byte = static_cast<unsigned char>(next);
    if ((byte & 0xC0U) != 0x80) return 0;
    code = (code << 6U) | (byte & 0x3FU);
  }
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  return overlong || (code >= 0xD800 && code <= 0xDFFF) || code > 0x10FFFF ? 0 : length;
}

/// Controls and non-characters, which XML forbids, and the marks that would reorder the figures
/// printed next to a name.
inline bool is_unprintable(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code <= 0x9F) || code == 0x61C || code == 0x200E ||
         code == 0x200F || (code >= 0x2028 && code <= 0x202E) ||
         (code >= 0x2066 && code <= 0x2069) || (code & 0xFFFEU) == 0xFFFE;
}

inline bool starts_character(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80;
}

inline std::size_t character_count(std::string_view text) {
  return static_cast<std::size_t>(std::count_if(text.begin(), text.end(), starts_character));
}

/// Valid UTF-8 on one line: tabs and line ends become spaces, and any other byte or character that
/// cannot be shown becomes U+FFFD.
inline std::string printable(std::string_view text) {
  std::string shown;
  while (!text.empty()) {
    char32_t code = 0;
    const std::size_t length = decode_utf8(text, code);
    if (length == 1 && (code == '\t' || code == '\n' || code == '\r')) {
      shown += ' ';
    } else if (length == 0 || is_unprintable(code)) {
      shown += "\xEF\xBF\xBD";
    } else {
      shown += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return shown;
}

/// The printable text in at most `limit` characters. The middle gives way, since the names in one
/// file tend to differ at their ends.
inline std::string shortened(std::string_view text, std::size_t limit) {
  std::string shown = printable(text);
  const std::size_t count = character_count(shown);
  if (count <= limit) return shown;
  const auto offset = [&shown](std::size_t characters) {
    std::size_t byte = 0;
    for (; byte < shown.size(); ++byte)
      if (starts_character(shown[byte]) && characters-- == 0) break;
    return byte;
  };
  const std::size_t kept = std::max<std::size_t>(limit, 1) - 1;
  return shown.substr(0, offset(kept - kept / 2)) + "…" + shown.substr(offset(count - kept / 2));
}

/// Any bytes as text that is safe in HTML and XML, between tags or in a quoted attribute.
inline std::string escaped(std::string_view text, std::size_t limit = 400) {
  std::string safe;
  for (const char byte : shortened(text, limit)) {
    switch (byte) {
      case '&':
        safe += "&amp;";
        break;
      case '<':
        safe += "&lt;";
        break;
      case '>':
        safe += "&gt;";
        break;
      case '"':
        safe += "&#34;";
        break;
      case '\'':
        safe += "&#39;";
        break;
      default:
        safe += byte;
    }
  }
  return safe;
}

/// The decimal exponent of a number's leading digit; 0 for zero and for what is not finite.
inline int magnitude_of(double value) {
  return value == 0 || !std::isfinite(value)
             ? 0
             : static_cast<int>(std::floor(std::log10(std::abs(value))));
}

/// A number rounded to the digit worth 10^place, with an exponent only if it would be unwieldy.
inline std::string rounded(double value, int place) {
  if (std::isnan(value)) return "n/a";
  if (std::isinf(value)) return value > 0 ? "∞" : "−∞";
  const int leading = magnitude_of(value);
  const bool vanishes = std::abs(value) <= 0.5 * std::pow(10.0, place);
  if (vanishes && (place < -7 || place > 0)) return "0";
  const std::string sign = value < 0 && !vanishes ? "−" : "";
  if ((leading < 7 || place <= 0) && (leading >= -4 || place >= -6 || vanishes))
    return gpkmd::detail::message(sign, std::fixed, std::setprecision(std::max(0, -place)),
                                  std::abs(value));
  const std::string text = gpkmd::detail::message(
      std::scientific, std::setprecision(std::clamp(leading - place, 0, 15)), std::abs(value));
  const std::size_t mark = text.find('e');
  const int exponent = std::stoi(text.substr(mark + 1));
  return message(sign, text.substr(0, mark), exponent < 0 ? "e−" : "e", std::abs(exponent));
}

inline std::string significant(double value, int digits = 3) {
  return value == 0 ? "0" : rounded(value, magnitude_of(value) - digits + 1);
}

/// Up to `digits` significant digits, with no trailing zeros: for settings and times.
inline std::string plain(double value, int digits = 6) {
  std::string text = significant(value, digits);
  if (text.find('.') == std::string::npos) return text;
  const std::size_t end = std::min(text.find('e'), text.size());
  std::size_t keep = text.find_last_not_of('0', end - 1);
  if (text[keep] != '.') ++keep;
  return text.erase(keep, end - keep);
}

/// A time in seconds, with the digits that tell one sample from the next.
inline std::string instant(double time, double step) {
  const int digits = magnitude_of(time) - magnitude_of(step) + 1;
  return digits < 1 ? "0" : plain(time, std::min(digits, 16));
}

inline std::string time_span(const Eigen::VectorXd& times, double step) {
  return message(instant(times(0), step), " to ", instant(times(times.size() - 1), step), " s");
}

/// "1 mode", "2 modes".
template <typename Count>
std::string counted(Count count, std::string_view noun) {
  return message(count, ' ', noun, count == 1 ? "" : "s");
}
}  // namespace gpkmd::plot::detail
