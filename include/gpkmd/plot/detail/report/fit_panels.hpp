#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/report/channels.hpp>
#include <gpkmd/plot/detail/report/page.hpp>
#include <gpkmd/plot/detail/report/ramp.hpp>
#include <gpkmd/plot/detail/svg/scale.hpp>
#include <gpkmd/plot/svg.hpp>

namespace gpkmd::plot::detail {
/// Past this many samples, dots would merge, so the data are drawn as a line.
inline constexpr Index most_dots = 1200;

/// One real signal and its fit.
struct FitPanel {
  std::string title;
  std::string unit;
  Eigen::VectorXd times;
  Eigen::VectorXd data;  ///< NaN at gaps and spikes.
  Eigen::VectorXd residuals;
  std::optional<double> onset;       ///< Where the modes begin, after a quiet lead-in.
  std::vector<double> event_starts;  ///< Empty if all of the record was fitted as one.
  std::vector<double> event_ends;
  std::vector<double> spike_times;
  std::vector<double> spike_values;
  Eigen::VectorXd fit_times;
  Eigen::VectorXd fit;
  Eigen::VectorXd margin;        ///< Half the band of the fit, at fit_times.
  Eigen::VectorXd noisy_margin;  ///< Half the band of a measurement, at fit_times.
};

/// Takes a straight line off the data and the fit, and says so, if that shows them five times
/// larger.
inline void level_drift(FitPanel& panel) {
  const Ramp ramp(panel.times, panel.data);
  const Eigen::VectorXd level = panel.data - ramp.at(panel.times);
  Extent before;
  Extent after;
  before.include(panel.data);
  after.include(level);
  if (after.empty() || !(5 * after.half_length() < before.half_length())) return;
  panel.data = level;
  panel.fit -= ramp.at(panel.fit_times);
  for (std::size_t spike = 0; spike < panel.spike_times.size(); ++spike)
    panel.spike_values[spike] -= ramp.at(single(panel.spike_times[spike]))(0);
  panel.title += message(", less a ramp of ", significant(ramp.slope), ' ', panel.unit, "/s");
}

/// Few samples are black dots, to go over the fit. Many are grey, to go under it.
inline bool is_sparse(const Eigen::VectorXd& times) { return times.size() <= 200; }

inline void draw_samples(Chart& chart, const Eigen::VectorXd& times, const Eigen::VectorXd& values,
                         const std::string& label) {
  if (is_sparse(times)) {
    chart.points(times, values, Style(label).in(Color::black).sized(0.5));
  } else if (times.size() <= most_dots) {
    chart.points(times, values, Style(label).in(Color::grey).sized(0.45));
  } else {
    chart.line(times, values, Style(label).in(Color::grey).sized(1.2));
  }
}

/// @param level  the confidence level, as text; empty for no legend.
inline Chart fit_chart(const FitPanel& panel, const std::string& level) {
  const auto named = [&level](const std::string& label) { return level.empty() ? "" : label; };
  Chart chart;
  chart.title = panel.title;
  Extent extent;
  extent.include(panel.data);
  if (extent.empty()) extent.include(panel.fit);
  // The data set the scale: spikes, and a band that flares in a gap, would flatten them.
  const Extent limits = axis_limits({}, extent, 0.1);
  chart.y_axis = {panel.unit, limits.low, limits.high, {}};
  if (!panel.event_starts.empty())
    chart.spans(to_vector(panel.event_starts), to_vector(panel.event_ends),
                Style(named("Events fitted")).in(Color::green));
  chart.band(panel.fit_times, panel.fit - panel.margin, panel.fit + panel.margin,
             Style(named(level + " band")));
  if (!is_sparse(panel.times)) draw_samples(chart, panel.times, panel.data, named("Data"));
  chart.line(panel.fit_times, panel.fit,
             Style(named("Fit")).sized(is_sparse(panel.times) ? 1 : 0.75));
  if (is_sparse(panel.times)) draw_samples(chart, panel.times, panel.data, named("Data"));
  if (panel.onset)
    chart.vertical_rule(*panel.onset,
                        Style(named("Modes begin")).in(Color::black).with(Dash::dashed));
  if (!panel.spike_times.empty()) {
    const double inset = 0.1 * limits.half_length();
    chart.points(
        to_vector(panel.spike_times),
        to_vector(panel.spike_values).cwiseMax(limits.low + inset).cwiseMin(limits.high - inset),
        Style().in(Color::vermilion).with(Marker::cross));
  }
  return chart;
}

inline Chart residual_chart(const FitPanel& panel, const std::string& level) {
  Chart chart;
  chart.title = "Residual";
  Extent extent;
  extent.include(panel.residuals);
  if (panel.noisy_margin.size() > 0) extent.include(panel.noisy_margin.minCoeff());
  if (!extent.empty()) {
    const double reach = std::max(-extent.low, extent.high);
    const Extent limits = axis_limits({}, {-reach, reach}, 0.1);
    chart.y_axis = {"", limits.low, limits.high, {}};
  }
  const bool solid = panel.times.size() > most_dots;  // A solid mass would hide the band.
  if (solid) draw_samples(chart, panel.times, panel.residuals, "");
  chart.band(panel.fit_times, -panel.noisy_margin, panel.noisy_margin,
             Style(level.empty() ? "" : level + " of noise").in(Color::orange));
  if (!solid) draw_samples(chart, panel.times, panel.residuals, "");
  return chart;
}

/// A row for each panel: data and fit on the left, residuals on the right. Rows go at most four to
/// a figure, so that a printed page can break between them.
inline std::string fit_figures(const std::vector<FitPanel>& panels, const std::string& level) {
  const std::size_t figures = std::max<std::size_t>((panels.size() + 3) / 4, 1);
  const std::size_t rows_per_figure = (panels.size() + figures - 1) / figures;
  std::string html;
  std::vector<Chart> charts;
  for (std::size_t row = 0; row < panels.size(); ++row) {
    const FitPanel& panel = panels[row];
    const bool last = row + 1 == panels.size() || (row + 1) % rows_per_figure == 0;
    const std::string legend = charts.empty() ? level : "";
    const auto add = [&](Chart chart, double share) {
      chart.width = share * page_width;
      chart.height = (panels.size() <= 3 ? 170 : 140) + (last ? 18 : 0);
      chart.x_axis = {
          last ? "Time (s)" : "", panel.times(0), panel.times(panel.times.size() - 1), {}};
      charts.push_back(std::move(chart));
    };
    add(fit_chart(panel, legend), 0.66);
    add(residual_chart(panel, legend), 0.34);
    if (!last) continue;
    html += figure(to_svg(charts, 2, "The data against the fit with its band, and the residuals"));
    charts.clear();
  }
  return html;
}
}  // namespace gpkmd::plot::detail
