#pragma once
#include <array>
#include <cmath>
#include <cstdlib>
#include <string>
#include <string_view>

#include <gpkmd/plot/chart.hpp>
#include <gpkmd/plot/detail/svg/text.hpp>

namespace gpkmd::plot::detail {
inline constexpr const char* ink = "#1c2430";
inline constexpr const char* soft_ink = "#4d5866";
inline constexpr const char* grid_ink = "#e3e7ec";
inline constexpr const char* frame_ink = "#a9b1bb";
inline constexpr double font_size = 12;

inline const char* hex(Color color) {
  constexpr std::array<const char*, 8> codes{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                             "#e69f00", "#56b4e9", ink,       "#8a939e"};
  return codes.at(static_cast<std::size_t>(color));
}

/// A length to a tenth of a pixel, in as few bytes as it takes.
inline std::string pixels(double value) {
  const long tenths = std::lround(value * 10);
  std::string text = (tenths < 0 ? "-" : "") + std::to_string(std::labs(tenths) / 10);
  if (tenths % 10 != 0) text += {'.', static_cast<char>('0' + std::labs(tenths) % 10)};
  return text;
}

/// A guess at the width of text, by kind of character: only the viewer knows the font.
inline double text_width(std::string_view text) {
  double ems = 0;
  for (const char byte : text) {
    if (!starts_character(byte)) continue;
    if (static_cast<unsigned char>(byte) >= 0xE3 ||
        std::string_view("mwMW@%").find(byte) != std::string_view::npos) {
      ems += 1;  // The scripts of East Asia begin at U+3000.
    } else if (std::string_view(" .,:;()/|'fijlt").find(byte) != std::string_view::npos) {
      ems += 0.33;
    } else {
      ems += byte >= 'A' && byte <= 'Z' ? 0.72 : 0.58;
    }
  }
  return font_size * ems;
}

/// The text, shortened to about `width` pixels.
inline std::string fitted(std::string_view text, double width) {
  std::string shown = shortened(text, 200);
  for (std::size_t limit = character_count(shown); limit > 1 && text_width(shown) > width;)
    shown = shortened(shown, --limit);
  return shown;
}

/// The outline of an SVG path. Coordinates must be finite.
class Path {
 public:
  Path& move(double x, double y) { return command('M', x, y); }
  Path& line(double x, double y) { return command('L', x, y); }
  Path& step(double x, double y) { return command('l', x, y); }
  Path& close() {
    data_ += 'z';
    return *this;
  }
  Path& rectangle(double left, double top, double right, double bottom) {
    return move(left, top).line(right, top).line(right, bottom).line(left, bottom).close();
  }
  Path& circle(double x, double y, double radius) {
    const double snapped = std::round(radius * 10) / 10;
    const std::string arc = 'a' + pixels(snapped) + ' ' + pixels(snapped) + " 0 1 0 ";
    move(x - snapped, y);
    data_ += arc + pixels(2 * snapped) + " 0" + arc + pixels(-2 * snapped) + " 0";
    return *this;
  }
  [[nodiscard]] const std::string& data() const { return data_; }

 private:
  Path& command(char letter, double x, double y) {
    data_ += letter + pixels(x) + ' ' + pixels(y);
    return *this;
  }
  std::string data_;
};

/// Collects SVG elements.
class Canvas {
 public:
  void stroke(const Path& path, std::string_view color, double width, Dash dash = Dash::solid) {
    std::string paint =
        message(R"(fill="none" stroke=")", color, R"(" stroke-width=")", pixels(width), '"');
    if (dash != Dash::solid)
      paint += dash == Dash::dashed ? R"( stroke-dasharray="6 4")" : R"( stroke-dasharray="1 3")";
    add(path, paint);
  }

  void fill(const Path& path, std::string_view color, int opacity_percent = 100) {
    add(path, message("fill=\"", color, "\" fill-opacity=\"", plain(opacity_percent / 100.0), '"'));
  }

  /// @param anchor  "start", "middle" or "end": the part of the text that lies at x.
  /// @param y  the middle of a line of digits.
  void text(double x, double y, std::string_view words, std::string_view anchor,
            std::string_view color = soft_ink, std::string_view attributes = {}) {
    if (words.empty()) return;
    svg_ += message("<text x=\"", pixels(x), "\" y=\"", pixels(y + 0.35 * font_size),
                    "\" text-anchor=\"", anchor, "\" fill=\"", color, '"', attributes, '>',
                    escaped(words), "</text>");
  }

  /// Draws another canvas with its origin at (x, y).
  void place(const Canvas& inner, double x, double y, std::string_view then = {}) {
    svg_ += message("<g transform=\"translate(", pixels(x), ' ', pixels(y), ')', then, "\">",
                    inner.svg_, "</g>\n");
  }

  /// Draws what lies within another canvas's first `width` by `height` pixels. A nested viewport
  /// clips without an id, which could clash between the figures of one page.
  void clip(const Canvas& inner, double width, double height) {
    svg_ += message("<svg width=\"", pixels(width), "\" height=\"", pixels(height), "\">",
                    inner.svg_, "</svg>");
  }

  [[nodiscard]] const std::string& svg() const { return svg_; }

 private:
  void add(const Path& path, const std::string& paint) {
    if (!path.data().empty()) svg_ += "<path " + paint + " d=\"" + path.data() + "\"/>";
  }
  std::string svg_;
};
}  // namespace gpkmd::plot::detail
