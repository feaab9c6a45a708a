#pragma once
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/report/channels.hpp>
#include <gpkmd/plot/detail/report/mode_text.hpp>
#include <gpkmd/plot/detail/report/spectrum.hpp>
#include <gpkmd/plot/detail/svg/scale.hpp>
#include <gpkmd/plot/svg.hpp>

// The two charts that show all the modes at once, against frequency.
namespace gpkmd::plot::detail {
/// Limits for a damping axis in percent. They hold zero and every estimate, and the intervals as
/// far as those do not squeeze the estimates into a corner.
inline Extent damping_limits(Extent estimates, Extent intervals) {
  estimates.include(0);
  intervals.include(Eigen::Vector2d(estimates.low, estimates.high));
  const double reach = std::max(estimates.high - estimates.low, 2.0);
  return axis_limits({},
                     {std::max(intervals.low, estimates.low - reach),
                      std::min(intervals.high, estimates.high + reach)},
                     0.12);
}

inline bool has_own_damping(const Mode& mode) {
  return oscillates(mode) && !is_tone(mode) && !mode.flags.harmonic;
}

inline Chart damping_chart(const std::vector<Mode>& modes) {
  constexpr std::size_t most_modes = 300;
  Extent estimates;
  Extent intervals;
  Extent frequencies{0, 0};
  std::vector<std::size_t> shown;
  for (std::size_t item = 0; item < std::min(modes.size(), most_modes); ++item) {
    const Mode& mode = modes[item];
    if (!has_own_damping(mode)) continue;
    shown.push_back(item);
    estimates.include(100 * mode.damping_ratio.value);
    intervals.include(
        Eigen::Vector2d(100 * mode.damping_ratio.lower, 100 * mode.damping_ratio.upper));
    frequencies.include(1.1 * mode.frequency_hz.value);
  }
  const Extent limits = damping_limits(estimates, intervals);
  Chart chart;
  chart.x_axis = {"Frequency (Hz)", frequencies.low, frequencies.high, {}};
  chart.y_axis = {"Damping ratio (%)", limits.low, limits.high, {}};
  chart.horizontal_rule(0, Style().in(Color::black).with(Dash::dashed));
  std::vector<double> x;
  std::vector<double> y;
  std::vector<std::string> numbers;
  std::vector<Style> styles{Style("No flags"),
                            Style("Flagged").in(Color::vermilion).with(Marker::ring)};
  const auto flagged = [&modes](std::size_t item) { return !modes[item].flags.names().empty(); };
  if (std::none_of(shown.begin(), shown.end(), flagged)) styles.front().label.clear();
  for (const std::size_t item : shown) {
    const Interval& frequency = modes[item].frequency_hz;
    const Interval& damping = modes[item].damping_ratio;
    Style& style = styles[flagged(item) ? 1 : 0];
    const Style bars = Style().in(style.color);
    x.push_back(frequency.value);
    y.push_back(100 * damping.value);
    numbers.push_back(message(item + 1));
    chart.y_error_bars(single(x.back()), single(std::max(100 * damping.lower, -200.0)),
                       single(std::min(100 * damping.upper, 200.0)), bars);
    chart.x_error_bars(single(frequency.lower), single(frequency.upper), single(y.back()), bars);
    chart.points(single(x.back()), single(y.back()),
                 style.sized(is_faint(modes[item], modes) ? 0.7 : 1.4));
    style.label.clear();
  }
  chart.labels(to_vector(x), to_vector(y), numbers);
  return chart;
}

inline std::string damping_figure(const std::vector<Mode>& modes, double confidence) {
  if (std::none_of(modes.begin(), modes.end(), has_own_damping)) return {};
  Chart chart = damping_chart(modes);
  chart.width = page_width;
  chart.height = 270;
  return note(
             "Bars are " + percent(confidence) +
             " intervals, and small markers are faint modes. Below the dashed line a mode grows.") +
         figure(to_svg({chart}, 1, "Damping ratio against frequency, with error bars"));
}

inline Chart spectrum_chart(const Spectra& spectra, const std::vector<Mode>& modes,
                            const Extent& band, double width) {
  constexpr std::size_t most_marked = 40;
  const Spectra::Curves curves = spectra.curves(band.low, band.high, static_cast<Index>(width));
  // The floor follows the curves, but not into their deepest notches or down to rounding error.
  const auto low_level = [](const Eigen::VectorXd& levels) {
    return levels(ranking(levels)[levels.size() * 49 / 50]);
  };
  const double data_floor = low_level(curves.data_db);
  const double floor =
      std::max(std::min(data_floor, low_level(curves.residuals_db)), data_floor - 30) - 6;
  Chart chart;
  chart.width = width;
  chart.height = 270;
  chart.x_axis = {"Frequency (Hz)", band.low, band.high, {}};
  chart.y_axis = {"Power (dB from the peak)", floor, -0.14 * floor, {}};
  std::vector<double> x;
  std::vector<std::string> numbers;
  for (std::size_t item = 0; item < std::min(modes.size(), most_marked); ++item) {
    x.push_back(modes[item].frequency_hz.value);
    numbers.push_back(message(item + 1));
    chart.vertical_rule(x.back(),
                        Style(item == 0 ? "Modes" : "").in(Color::black).with(Dash::dotted));
  }
  chart.line(curves.frequency_hz, curves.residuals_db,
             Style("Residuals").in(Color::orange).sized(0.7));
  chart.line(curves.frequency_hz, curves.data_db, Style("Data").sized(1.2));
  chart.labels(to_vector(x), Eigen::VectorXd::Constant(static_cast<Index>(x.size()), -0.04 * floor),
               numbers);
  return chart;
}

/// The whole band up to the Nyquist frequency and, if the modes fill little of it, their part.
inline std::string spectrum_figure(const Spectra& spectra, const std::vector<Mode>& modes,
                                   double nyquist, bool is_complex) {
  if (spectra.empty()) return {};
  const Extent whole{is_complex ? -nyquist : 0, nyquist};
  Extent near{0, 0};
  for (const Mode& mode : modes) near.include(mode.frequency_hz.value);
  const double room = near.half_length();
  near = {is_complex ? std::max(near.low - room, whole.low) : 0,
          std::min(near.high + room, whole.high)};
  std::vector<Chart> charts;
  if (room > 0 && near.half_length() < 0.6 * whole.half_length()) {
    charts = {spectrum_chart(spectra, modes, near, 0.64 * page_width),
              spectrum_chart(spectra, {}, whole, 0.36 * page_width)};
    charts.back().title = "Whole band";
    charts.back().y_axis.label.clear();
  } else {
    charts = {spectrum_chart(spectra, modes, whole, page_width)};
  }
  return note(
             "The mean over the channels, each scaled to the same size. A peak that remains in the "
             "residuals is something that the modes do not explain.") +
         figure(to_svg(charts, 2, "Spectrum of the data and the residuals, with the modes marked"));
}
}  // namespace gpkmd::plot::detail
