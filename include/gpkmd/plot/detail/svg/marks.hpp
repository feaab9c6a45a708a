#pragma once
#include <algorithm>
#include <cmath>
#include <set>
#include <utility>
#include <vector>

#include <gpkmd/plot/detail/svg/canvas.hpp>
#include <gpkmd/plot/detail/svg/scale.hpp>

namespace gpkmd::plot::detail {
/// The plotting area: its origin is its top left corner.
struct Area {
  Scale x;
  Scale y;
};

/// Consecutive items that fall in one pixel column, and the finite ones at its top and bottom.
struct PixelColumn {
  Index first = 0;
  Index last = 0;
  Index lowest = -1;  ///< -1 if no item is finite.
  Index highest = -1;
};

/// Calls visit(PixelColumn) along a line (lower and upper the same) or a band. A gap narrower than
/// a pixel is bridged only in a crowded column, which bounds the output however many gaps there
/// are.
template <typename Visit>
void for_each_pixel_column(const Scale& scale, const Eigen::VectorXd& x,
                           const Eigen::VectorXd& lower, const Eigen::VectorXd& upper,
                           const Visit& visit) {
  for (Index first = 0; first < x.size();) {
    const double pixel = std::floor(scale(x(first)));
    Index last = first;
    while (last + 1 < x.size() && std::floor(scale(x(last + 1))) == pixel) ++last;
    if (last == first + 1) last = first;
    PixelColumn column{first, last};
    for (Index item = first; item <= last; ++item) {
      if (!std::isfinite(pixel) || !std::isfinite(lower(item)) || !std::isfinite(upper(item)))
        continue;
      if (column.lowest < 0 || lower(item) < lower(column.lowest)) column.lowest = item;
      if (column.highest < 0 || upper(item) > upper(column.highest)) column.highest = item;
    }
    visit(column);
    first = last + 1;
  }
}

inline void draw_line(Canvas& canvas, const Area& area, const Series& series) {
  Path path;
  bool pen_down = false;
  const auto reach = [&](Index item) {
    const double x = area.x(series.x(item));
    const double y = area.y(series.y(item));
    // A segment of no length shows a lone sample between two gaps as a dot.
    if (!pen_down) path.move(x, y);
    path.line(x, y);
    pen_down = true;
  };
  for_each_pixel_column(area.x, series.x, series.y, series.y, [&](const PixelColumn& column) {
    if (column.lowest < 0) {
      pen_down = false;
      return;
    }
    reach(std::min(column.lowest, column.highest));
    if (column.lowest != column.highest) reach(std::max(column.lowest, column.highest));
  });
  canvas.stroke(path, hex(series.style.color), 1.5 * series.style.size, series.style.dash);
}

inline void draw_band(Canvas& canvas, const Area& area, const Series& series) {
  Path path;
  std::vector<std::pair<double, double>> way_back;
  const auto finish = [&] {
    for (auto point = way_back.rbegin(); point != way_back.rend(); ++point)
      path.line(point->first, point->second);
    if (!way_back.empty()) path.close();
    way_back.clear();
  };
  for_each_pixel_column(area.x, series.x, series.y, series.y_end, [&](const PixelColumn& column) {
    if (column.lowest < 0) return finish();
    const double x = area.x(series.x(column.highest));
    const double top = area.y(series.y_end(column.highest));
    if (way_back.empty()) {
      path.move(x, top);
    } else {
      path.line(x, top);
    }
    way_back.emplace_back(area.x(series.x(column.lowest)), area.y(series.y(column.lowest)));
  });
  finish();
  canvas.fill(path, hex(series.style.color), 24);
}

inline void add_marker(Path& path, Marker marker, double x, double y, double radius) {
  const double wide = 1.3 * radius;
  switch (marker) {
    case Marker::dot:
      path.move(x, y).step(0, 0);
      break;
    case Marker::ring:
      path.circle(x, y, radius);
      break;
    case Marker::square:
      path.rectangle(x - 0.9 * radius, y - 0.9 * radius, x + 0.9 * radius, y + 0.9 * radius);
      break;
    case Marker::triangle:
      path.move(x, y - wide).line(x + wide, y + radius).line(x - wide, y + radius).close();
      break;
    case Marker::diamond:
      path.move(x, y - wide).step(wide, wide).step(-wide, wide).step(-wide, -wide).close();
      break;
    case Marker::cross:
      path.move(x - radius, y - radius).step(2 * radius, 2 * radius);
      path.move(x - radius, y + radius).step(2 * radius, -2 * radius);
      break;
  }
}

inline void draw_points(Canvas& canvas, const Area& area, const Series& series) {
  const Style& style = series.style;
  const double radius = 3.5 * style.size;
  Path path;
  std::set<std::pair<long, long>> drawn;  // One marker to a pixel is all that can be seen.
  for (Index item = 0; item < series.size(); ++item) {
    const double x = area.x(series.x(item));
    const double y = area.y(series.y(item));
    if (std::isfinite(x + y) && drawn.emplace(std::lround(x), std::lround(y)).second)
      add_marker(path, style.marker, x, y, radius);
  }
  if (style.marker == Marker::dot) {
    canvas.stroke(path, hex(style.color), 2 * radius);
  } else if (style.marker == Marker::ring || style.marker == Marker::cross) {
    canvas.stroke(path, hex(style.color), std::max(1.0, 1.5 * style.size));
  } else {
    canvas.fill(path, hex(style.color));
  }
}

/// An item's corners in pixels. A coordinate that its series lacks spans the whole area.
struct Box {
  double left;
  double right;
  double bottom;
  double top;

  [[nodiscard]] bool overlaps(const Box& other) const {
    return left < other.right && other.left < right && top < other.bottom && other.top < bottom;
  }
};

inline std::vector<Box> finite_boxes(const Area& area, const Series& series) {
  std::vector<Box> boxes;
  for (Index item = 0; item < series.size(); ++item) {
    Box box{0, area.x.length, area.y.length, 0};
    if (series.x.size() > 0) box.left = box.right = area.x(series.x(item));
    if (series.x_end.size() > 0) box.right = area.x(series.x_end(item));
    if (series.y.size() > 0) box.bottom = box.top = area.y(series.y(item));
    if (series.y_end.size() > 0) box.top = area.y(series.y_end(item));
    if (std::isfinite(box.left + box.right + box.bottom + box.top)) boxes.push_back(box);
  }
  return boxes;
}

/// Rules, and error bars with their caps.
inline void draw_segments(Canvas& canvas, const Area& area, const Series& series) {
  const double cap = 3 * series.style.size;
  Path path;
  for (const Box& box : finite_boxes(area, series)) {
    path.move(box.left, box.bottom).line(box.right, box.top);
    if (series.mark == Mark::y_errors)
      path.move(box.left - cap, box.bottom)
          .step(2 * cap, 0)
          .move(box.left - cap, box.top)
          .step(2 * cap, 0);
    if (series.mark == Mark::x_errors)
      path.move(box.left, box.top - cap)
          .step(0, 2 * cap)
          .move(box.right, box.top - cap)
          .step(0, 2 * cap);
  }
  canvas.stroke(path, hex(series.style.color), 1.2 * series.style.size, series.style.dash);
}

/// Bars and spans, at least a pixel and a half wide so that none vanishes.
inline void draw_rectangles(Canvas& canvas, const Area& area, const Series& series) {
  Path path;
  for (const Box& box : finite_boxes(area, series)) {
    const double middle = (box.left + box.right) / 2;
    const double half = std::max(0.75, std::abs(box.right - box.left) / 2);
    path.rectangle(middle - half, box.top, middle + half, box.bottom);
  }
  canvas.fill(path, hex(series.style.color), series.mark == Mark::spans ? 18 : 100);
}

inline void draw_arrows(Canvas& canvas, const Area& area, const Series& series) {
  const Complex origin(area.x(0), area.y(0));
  Path shafts;
  Path heads;
  for (const Box& box : finite_boxes(area, series)) {
    const Complex tip(box.left, box.top);
    const double length = std::abs(tip - origin);
    if (length < 1) continue;
    const Complex back = (origin - tip) * std::min(9 * series.style.size / length, 0.6);
    const Complex barb = back * Complex(1, 0.38);
    const Complex other_barb = back * Complex(1, -0.38);
    shafts.move(origin.real(), origin.imag()).line((tip + back).real(), (tip + back).imag());
    heads.move(tip.real(), tip.imag()).step(barb.real(), barb.imag());
    heads.step((other_barb - barb).real(), (other_barb - barb).imag()).close();
  }
  canvas.stroke(shafts, hex(series.style.color), 1.6 * series.style.size, series.style.dash);
  canvas.fill(heads, hex(series.style.color));
}

inline void draw_series(Canvas& canvas, const Area& area, const Series& series) {
  switch (series.mark) {
    case Mark::line:
      return draw_line(canvas, area, series);
    case Mark::points:
      return draw_points(canvas, area, series);
    case Mark::band:
      return draw_band(canvas, area, series);
    case Mark::arrows:
      return draw_arrows(canvas, area, series);
    case Mark::bars:
    case Mark::spans:
      return draw_rectangles(canvas, area, series);
    case Mark::y_errors:
    case Mark::x_errors:
    case Mark::horizontal_rules:
    case Mark::vertical_rules:
      return draw_segments(canvas, area, series);
    case Mark::labels:
      return;  // A LabelPlacer draws them, over everything else.
  }
}
}  // namespace gpkmd::plot::detail
