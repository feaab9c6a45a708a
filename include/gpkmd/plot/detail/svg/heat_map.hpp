#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/svg/marks.hpp>

namespace gpkmd::plot::detail {
inline constexpr int heat_levels = 48;

/// From near white through blue to near black. Lightness falls all the way, so that the order
/// survives colour blindness and a greyscale printer.
inline std::string heat_color(int level) {
  constexpr std::array<std::array<double, 3>, 4> stops{
      {{250, 250, 235}, {134, 200, 232}, {0, 114, 178}, {10, 24, 58}}};
  const double position = 3.0 * level / (heat_levels - 1);
  const std::size_t stop = std::min<std::size_t>(static_cast<std::size_t>(position), 2);
  const auto mixed = [&](std::size_t part) {
    const double from = stops.at(stop).at(part);
    return std::lround(from + (stops.at(stop + 1).at(part) - from) *
                                  (position - static_cast<double>(stop)));
  };
  return message("rgb(", mixed(0), ',', mixed(1), ',', mixed(2), ')');
}

inline Extent heat_limits(const HeatMap& map) {
  Extent extent;
  for (const double value : map.values.reshaped()) extent.include(value);
  return axis_limits({}, extent, 0);
}

/// A large matrix is averaged over blocks, to at most 128 cells a side. A block that holds a value
/// that is not finite stays blank.
inline void draw_heat_map(Canvas& canvas, const Area& area, const HeatMap& map) {
  constexpr Index most_cells = 128;
  const Index tall = (map.values.rows() + most_cells - 1) / most_cells;
  const Index wide = (map.values.cols() + most_cells - 1) / most_cells;
  const Scale levels{heat_limits(map), heat_levels};
  const auto edge = [&map](Index cell) { return map.first - 0.5 + static_cast<double>(cell); };
  std::vector<Path> cells(heat_levels);
  for (Index row = 0; row < map.values.rows(); row += tall) {
    for (Index column = 0; column < map.values.cols(); column += wide) {
      const Index rows = std::min(tall, map.values.rows() - row);
      const Index columns = std::min(wide, map.values.cols() - column);
      const double level = levels(map.values.block(row, column, rows, columns).mean());
      if (std::isnan(level)) continue;
      // Cells overlap slightly, or the page would show through the seams.
      cells[std::clamp(static_cast<int>(level), 0, heat_levels - 1)].rectangle(
          area.x(edge(column)) - 0.4, area.y(edge(row + rows)) - 0.4,
          area.x(edge(column + columns)) + 0.4, area.y(edge(row)) + 0.4);
    }
  }
  for (int level = 0; level < heat_levels; ++level) canvas.fill(cells[level], heat_color(level));
}

/// The colour scale, to the right of the area.
inline void draw_heat_scale(Canvas& canvas, const Area& area, const HeatMap& map) {
  const double left = area.x.length + 12;
  const double right = left + 14;
  const double step = area.y.length / heat_levels;
  for (int level = 0; level < heat_levels; ++level)
    canvas.fill(Path().rectangle(left, 0, right, area.y.length - level * step), heat_color(level));
  canvas.stroke(Path().rectangle(left, 0, right, area.y.length), frame_ink, 1);
  const Scale scale{heat_limits(map), area.y.length, true};
  for (const Tick& tick : round_ticks(scale.limits, area.y.length / 45))
    canvas.text(right + 5, scale(tick.value), tick.text, "start");
}
}  // namespace gpkmd::plot::detail
