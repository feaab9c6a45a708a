#pragma once
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/modal/summary.hpp>
#include <gpkmd/plot/detail/report/channels.hpp>
#include <gpkmd/plot/detail/report/mode_text.hpp>
#include <gpkmd/plot/detail/svg/scale.hpp>
#include <gpkmd/plot/svg.hpp>

// The spectrum of a record whose modes noise drives, against its model's.
namespace gpkmd::plot::detail {
/// The spectrum up to `highest` Hz, with the modes marked.
inline Chart singular_value_chart(const ModalSpectrum& spectrum, const std::vector<Mode>& modes,
                                  double highest, double width) {
  constexpr std::size_t most_marked = 40;
  constexpr double deepest_db = -80;
  const Eigen::VectorXd& all = spectrum.frequencies_hz;
  const Index count = std::min<Index>(
      std::lower_bound(all.begin(), all.end(), highest) - all.begin() + 1, all.size());
  const double peak = spectrum.measured.col(0).maxCoeff();
  const auto decibels = [&](const Eigen::MatrixXd& values, Index rank) {
    Eigen::VectorXd levels = values.col(rank).head(count);
    for (double& level : levels) level = 10 * std::log10(level / peak);
    return levels;
  };
  // The scale holds the first value throughout, and the others where most of them lie.
  Eigen::VectorXd last = decibels(spectrum.measured, spectrum.measured.cols() - 1);
  const double usual = last(ranking(last)[count * 3 / 4]);
  const double floor =
      std::max(std::min(decibels(spectrum.measured, 0).minCoeff(), usual), deepest_db) - 4;
  Chart chart;
  chart.width = width;
  chart.height = 330;
  chart.x_axis = {"Frequency (Hz)", 0, highest, {}};
  chart.y_axis = {"Power (dB from the peak)", floor, -0.14 * floor, {}};
  std::vector<double> places;
  std::vector<std::string> numbers;
  Style resonance = Style("Modes").in(Color::black).with(Dash::dotted);
  Style tone = Style("Tones").in(Color::purple).with(Dash::dashed);
  for (std::size_t item = 0; item < std::min(modes.size(), most_marked); ++item) {
    Style& style = modes[item].excitation == Excitation::forced ? tone : resonance;
    places.push_back(std::abs(modes[item].frequency_hz.value));
    numbers.push_back(message(item + 1));
    chart.vertical_rule(places.back(), style);
    style.label.clear();
  }
  const bool is_main = !modes.empty();
  for (Index rank = spectrum.measured.cols() - 1; rank >= 0; --rank) {
    const std::string name = rank == 0 ? "Measured" : rank == 1 ? "Second and third values" : "";
    chart.line(all.head(count), decibels(spectrum.measured, rank),
               Style(is_main ? name : "")
                   .in(rank == 0 ? Color::blue : Color::sky)
                   .sized(rank == 0 ? 1.2 : 0.7));
  }
  for (Index rank = spectrum.modelled.cols() - 1; rank >= 0; --rank) {
    chart.line(all.head(count), decibels(spectrum.modelled, rank),
               Style(is_main && rank == 0 ? "Model" : "")
                   .in(Color::vermilion)
                   .sized(rank == 0 ? 0.9 : 0.5));
  }
  chart.labels(to_vector(places),
               Eigen::VectorXd::Constant(static_cast<Index>(places.size()), -0.04 * floor),
               numbers);
  return chart;
}

/// The band of the modes and, if that is little of it, the whole band beside it.
inline std::string singular_value_figure(const ModalSpectrum& spectrum,
                                         const std::vector<Mode>& modes, double nyquist) {
  const Index cells = spectrum.frequencies_hz.size();
  if (spectrum.measured.rows() != cells || spectrum.modelled.rows() != cells)
    throw DataError("the fit's spectrum has more frequencies than values, or fewer");
  double highest = 0;
  for (const Mode& mode : modes)
    highest = std::max(highest, 1.3 * std::abs(mode.frequency_hz.value));
  std::vector<Chart> charts;
  if (highest > 0 && highest < 0.6 * nyquist) {
    charts = {singular_value_chart(spectrum, modes, highest, 0.7 * page_width),
              singular_value_chart(spectrum, {}, nyquist, 0.3 * page_width)};
    charts.back().title = "Whole band";
    charts.back().y_axis.label.clear();
  } else {
    charts = {singular_value_chart(spectrum, modes, nyquist, page_width)};
  }
  return note(std::string(
                  "The leading singular values of the spectral matrix, with each channel scaled to "
                  "the same size. A driven mode's damping is the width of its peak, and a peak in "
                  "the second value is a second mode at that frequency.") +
              (spectrum.modelled.hasNaN() ? " Each group of peaks was fitted in a band of its own, "
                                            "and the model is drawn there."
                                          : "")) +
         figure(
             to_svg(charts, 2, "The measured spectrum against the model's, with the modes marked"));
}
}  // namespace gpkmd::plot::detail
