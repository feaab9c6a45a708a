#pragma once
#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/plot/detail/svg/painter.hpp>
#include <gpkmd/plot/svg.hpp>

namespace gpkmd::plot {
namespace detail {
inline std::string svg_document(const std::vector<const Chart*>& charts, std::size_t columns,
                                const std::string& description) {
  std::vector<ChartPainter> painters;
  std::vector<double> margins(std::min(columns, charts.size()), 0);
  for (std::size_t item = 0; item < charts.size(); ++item) {
    painters.emplace_back(*charts[item]);
    margins[item % columns] = std::max(margins[item % columns], painters.back().left_margin());
  }
  Canvas figure;
  double width = 0;
  double height = 0;
  for (std::size_t first = 0; first < charts.size(); first += columns) {
    const double y = height;
    double x = 0;
    for (std::size_t item = first; item < std::min(first + columns, charts.size()); ++item) {
      figure.place(painters[item].paint(margins[item - first]), x, y);
      x += charts[item]->width;
      height = std::max(height, y + charts[item]->height);
    }
    width = std::max(width, x);
  }
  return message(R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label=")",
                 escaped(description), R"(" width=")", pixels(width), R"(" height=")",
                 pixels(height), R"(" viewBox="0 0 )", pixels(width), ' ', pixels(height),
                 R"(" font-family="Helvetica,Arial,sans-serif" font-size=")", pixels(font_size),
                 R"(" stroke-linecap="round" stroke-linejoin="round">)",
                 R"(<rect width="100%" height="100%" fill="#fff"/>)", '\n', figure.svg(),
                 "</svg>\n");
}
}  // namespace detail

GPKMD_COMPILED std::string to_svg(const Chart& chart) {
  return detail::svg_document({&chart}, 1, chart.title);
}

GPKMD_COMPILED std::string to_svg(const std::vector<Chart>& charts, Index columns,
                                  const std::string& description) {
  if (charts.empty() || columns < 1)
    throw OptionError("a figure needs at least one chart and at least one column");
  std::vector<const Chart*> pointers;
  pointers.reserve(charts.size());
  for (const Chart& chart : charts) pointers.push_back(&chart);
  return detail::svg_document(pointers, static_cast<std::size_t>(columns),
                              description.empty() ? charts.front().title : description);
}
}  // namespace gpkmd::plot
