#pragma once
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/plot/chart.hpp>
#include <gpkmd/plot/detail/svg/heat_map.hpp>
#include <gpkmd/plot/detail/svg/labels.hpp>
#include <gpkmd/plot/detail/svg/marks.hpp>

namespace gpkmd::plot::detail {
/// Lays out and draws one chart.
class ChartPainter {
 public:
  explicit ChartPainter(const Chart& chart) : chart_(&chart) {
    if (!(chart.width >= 60 && chart.width <= 1e4 && chart.height >= 60 && chart.height <= 1e4))
      throw OptionError("a chart's width and height must be between 60 and 10000 pixels");
    for (const Series& series : chart.series_)
      if (!(series.style.size > 0 && series.style.size <= 100))
        throw OptionError("a style's size must be above 0 and at most 100");
    if (!std::isfinite(chart.heat_map_.first))
      throw OptionError("a heat map's first coordinate must be finite");
    find_limits();
    top_ = draw_heading();
    const double bottom = chart.x_axis.label.empty() ? 24 : 42;
    area_.y.length = std::max(10.0, chart.height - top_ - bottom);
    area_.y.upward = true;
    y_ticks_ = ticks(chart.y_axis, area_.y.limits, std::max(4.0, area_.y.length / 36));
    if (y_ticks_.size() < 3)
      y_ticks_ = ticks(chart.y_axis, area_.y.limits, std::min(7.0, area_.y.length / 13));
  }

  /// The room that the y axis needs. Charts in one column share the largest, so that they line up.
  [[nodiscard]] double left_margin() const {
    return std::min(widest(y_ticks_), chart_->width / 3) + (chart_->y_axis.label.empty() ? 12 : 32);
  }

  [[nodiscard]] Canvas paint(double left) {
    const bool compass = chart_->frame == Frame::compass;
    area_.x.length = std::max(10.0, chart_->width - left - (has_heat_map() ? 80 : 16));
    double top = top_;
    if (compass) {
      constexpr double rim = 20;  // For the labels.
      const double side =
          std::max(10.0, std::min(chart_->width, chart_->height - top_ + 10) - 2 * rim);
      area_.x.length = area_.y.length = side;
      left = (chart_->width - side) / 2;
      top += rim - 10;
    } else if (chart_->frame == Frame::square) {
      equalise_scales();
    }
    Canvas plot;
    LabelPlacer labels(area_, compass);
    if (compass) {
      draw_compass(plot);
    } else {
      draw_axes(plot, left);
    }
    Canvas marks;
    if (has_heat_map()) {
      draw_heat_map(marks, area_, chart_->heat_map_);
      draw_heat_scale(plot, area_, chart_->heat_map_);
    }
    for (const Series& series : chart_->series_) draw_series(marks, area_, series);
    plot.clip(marks, area_.x.length, area_.y.length);
    for (const Series& series : chart_->series_)
      if (series.mark == Mark::labels) labels.draw(plot, series);
    Canvas whole = heading_;
    whole.place(plot, left, top);
    return whole;
  }

 private:
  [[nodiscard]] bool has_heat_map() const { return chart_->heat_map_.values.size() > 0; }

  static double widest(const std::vector<Tick>& ticks) {
    double width = 0;
    for (const Tick& tick : ticks) width = std::max(width, text_width(tick.text));
    return width;
  }

  static std::vector<Tick> ticks(const Axis& axis, const Extent& limits, double count) {
    if (axis.ticks.empty()) return round_ticks(limits, count);
    std::vector<Tick> inside;
    for (const Tick& tick : axis.ticks)
      if (tick.value >= limits.low && tick.value <= limits.high)
        inside.push_back({tick.value, shortened(tick.text, 24)});
    return inside;
  }

  void find_limits() {
    if (chart_->frame == Frame::compass) {
      area_.x.limits = area_.y.limits = {-1.02, 1.02};
      return;
    }
    Extent x;
    Extent y;
    bool continuous = true;  // Lines and bands run to the frame's sides; other marks need room.
    for (const Series& series : chart_->series_) {
      x.include(series.x);
      x.include(series.x_end);
      y.include(series.y);
      y.include(series.y_end);
      if (series.mark == Mark::arrows) {
        x.include(0);
        y.include(0);
      }
      continuous = continuous && (series.mark == Mark::line || series.mark == Mark::band ||
                                  series.mark == Mark::horizontal_rules);
    }
    if (has_heat_map()) {
      const HeatMap& map = chart_->heat_map_;
      x.include(Eigen::Vector2d(-0.5, static_cast<double>(map.values.cols()) - 0.5).array() +
                map.first);
      y.include(Eigen::Vector2d(-0.5, static_cast<double>(map.values.rows()) - 0.5).array() +
                map.first);
    }
    area_.x.limits = axis_limits(chart_->x_axis, x, continuous ? 0 : 0.04);
    area_.y.limits = axis_limits(chart_->y_axis, y, has_heat_map() ? 0 : 0.07);
  }

  /// Shortens the axis that has more pixels to a unit.
  void equalise_scales() {
    const double aspect = area_.x.limits.half_length() / area_.y.limits.half_length();
    area_.x.length = std::clamp(aspect * area_.y.length, 10.0, area_.x.length);
    area_.y.length = std::clamp(area_.x.length / aspect, 10.0, area_.y.length);
  }

  static void draw_swatch(Canvas& canvas, const Series& series, double x, double y) {
    Series swatch;
    swatch.style = series.style;
    swatch.mark = Mark::horizontal_rules;
    swatch.y = Eigen::VectorXd::Constant(1, 0.5);
    if (series.mark == Mark::points) {
      swatch.mark = Mark::points;
      swatch.x = swatch.y;
      swatch.style.size = std::clamp(swatch.style.size, 0.7, 1.3);
    } else if (series.mark == Mark::band || series.mark == Mark::spans ||
               series.mark == Mark::bars) {
      swatch.mark = series.mark == Mark::bars ? Mark::bars : Mark::spans;
      swatch.y.resize(0);
      swatch.x = Eigen::VectorXd::Zero(1);
      swatch.x_end = Eigen::VectorXd::Ones(1);
    } else {
      swatch.style.size = std::clamp(1.3 * swatch.style.size, 1.2, 2.0);
    }
    Canvas drawn;
    draw_series(drawn, {{{0, 1}, 20}, {{0, 1}, 10}}, swatch);
    canvas.place(drawn, x, y - 5);
  }

  /// Draws the title and, flowing after it, the legend. Returns the height that they take.
  double draw_heading() {
    constexpr double margin = 8;
    constexpr double line_height = 18;
    const double room = chart_->width - 2 * margin;
    const std::string title = fitted(chart_->title, room / 1.05);
    double x = margin + (title.empty() ? 0 : 1.05 * text_width(title) + 14);
    double y = 12;
    heading_.text(margin, y, title, "start", ink, R"( font-weight="bold")");
    for (const Series& series : chart_->series_) {
      if (series.style.label.empty()) continue;
      const std::string label = fitted(series.style.label, room - 26);
      const double width = 26 + text_width(label);
      if (x > margin && x + width > chart_->width - margin) {
        if (y + line_height > chart_->height / 2) break;
        x = margin;
        y += line_height;
      }
      draw_swatch(heading_, series, x, y);
      heading_.text(x + 25, y, label, "start");
      x += width + 10;
    }
    return x > margin ? y + 13 : 10;
  }

  void draw_axes(Canvas& canvas, double left) const {
    const double width = area_.x.length;
    const double height = area_.y.length;
    std::vector<Tick> x_ticks = ticks(chart_->x_axis, area_.x.limits, std::max(4.0, width / 55));
    if (static_cast<double>(x_ticks.size()) * (widest(x_ticks) + 10) > width)
      x_ticks = ticks(chart_->x_axis, area_.x.limits, width / (widest(x_ticks) + 20));
    Path grid;
    for (const Tick& tick : x_ticks) {
      const double x = area_.x(tick.value);
      grid.move(x, 0).step(0, height + 4);
      const double last = chart_->width - left - text_width(tick.text) / 2;
      canvas.text(std::min(x, last), height + 13, tick.text, "middle");
    }
    for (const Tick& tick : y_ticks_) {
      grid.move(-4, area_.y(tick.value)).step(width + 4, 0);
      canvas.text(-7, area_.y(tick.value), tick.text, "end");
    }
    canvas.stroke(grid, grid_ink, 1);
    canvas.stroke(Path().rectangle(0, 0, width, height), frame_ink, 1);
    canvas.text(width / 2, height + 31, fitted(chart_->x_axis.label, width + 60), "middle");
    Canvas y_label;
    y_label.text(0, 0, fitted(chart_->y_axis.label, height + 40), "middle");
    canvas.place(y_label, 13 - left, height / 2, " rotate(-90)");
  }

  void draw_compass(Canvas& canvas) const {
    const double centre = area_.x(0);
    const double radius = area_.x(1) - centre;
    Path grid;
    for (const double ring : {0.25, 0.5, 0.75}) grid.circle(centre, centre, ring * radius);
    for (int degrees = -150; degrees <= 180; degrees += 30) {
      const Complex spoke = std::polar(1.0, -degrees * pi / 180);
      grid.move(centre, centre).step(radius * spoke.real(), radius * spoke.imag());
      // Arrows crowd at 0° and 180°, so those spokes go unmarked.
      if (degrees % 180 == 0) continue;
      canvas.text(centre + (radius - 15) * spoke.real(), centre + (radius - 10) * spoke.imag(),
                  rounded(degrees, 0) + "°", "middle", soft_ink, R"( font-size="9")");
    }
    canvas.stroke(grid, grid_ink, 1);
    canvas.stroke(Path().circle(centre, centre, radius), frame_ink, 1);
  }

  const Chart* chart_;
  Area area_;
  Canvas heading_;
  double top_ = 0;
  std::vector<Tick> y_ticks_;
};
}  // namespace gpkmd::plot::detail
