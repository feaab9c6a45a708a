#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/report/fit_panels.hpp>
#include <gpkmd/plot/ritz_report.hpp>

namespace gpkmd::plot {
namespace detail {
/// How many of the ranked modes the charts pick out and number.
inline constexpr std::size_t leading_ritz_modes = 7;

/// How many the table lists, with their margins.
inline constexpr std::size_t listed_ritz_modes = 15;

/// A figure and its margin, to the margin's second digit; without one, as `plain` spells it.
inline std::string with_margin(double value, const std::optional<double>& margin, std::string plain,
                               double unit = 1) {
  if (!margin) return plain;
  const int place = std::max(magnitude_of(unit * *margin) - 1, magnitude_of(unit * value) - 7);
  return rounded(unit * value, place) + "&nbsp;±&nbsp;" + rounded(unit * *margin, place);
}

inline std::string ritz_summary(const std::vector<RitzMode>& modes,
                                const Decomposition<double>& result) {
  if (modes.empty()) return summary(paragraph(bold("No modes: the record is constant.")), false);
  std::string html = bold(counted(result.ritz_values.size(), "Ritz value") + '.');
  const auto leading = std::find_if(modes.begin(), modes.end(), [](const RitzMode& mode) {
    return mode.frequency_hz != 0 && mode.norm > 0;
  });
  if (leading != modes.end())
    html += message(" The dominant oscillation is mode ", leading - modes.begin() + 1, ", at ",
                    bold(significant(leading->frequency_hz, 4) + "&nbsp;Hz"), " (period ",
                    significant(leading->period, 4), "&nbsp;s), with magnitude ",
                    bold(with_margin(leading->magnitude, leading->magnitude_margin,
                                     rounded(leading->magnitude, -4))),
                    '.');
  html =
      paragraph(html) + paragraph(
                            "Most Ritz values describe noise. The margins cover the noise, and not "
                            "the method's bias. To judge damping, use <code>gpkmd modes</code>.");
  if (!result.search.converged)
    html += paragraph(bold("The search for the hyperparameters did not converge."));
  return summary(html, !result.search.converged);
}

inline std::string ritz_table(const std::vector<RitzMode>& modes) {
  std::vector<std::vector<std::string>> rows;
  for (std::size_t row = 0; row < std::min(modes.size(), listed_ritz_modes); ++row) {
    const RitzMode& mode = modes[row];
    const bool swings = mode.frequency_hz != 0;
    rows.push_back(
        {message(row + 1),
         bold(with_margin(mode.frequency_hz, mode.frequency_margin_hz,
                          significant(mode.frequency_hz, 4))),
         swings ? with_margin(mode.period, mode.period_margin, significant(mode.period, 4)) : "–",
         bold(with_margin(mode.magnitude, mode.magnitude_margin, rounded(mode.magnitude, -4))),
         swings ? with_margin(mode.damping_ratio, mode.damping_ratio_margin,
                              rounded(100 * mode.damping_ratio, -2), 100)
                : "–",
         significant(mode.norm, 4), mode.persistent ? "yes" : "no"});
  }
  return table({{"Mode"},
                {"Frequency (Hz)"},
                {"Period (s)"},
                {"Magnitude"},
                {"Damping (%)"},
                {"Norm"},
                {"Persists"}},
               rows) +
         note(message(
             "The leading ", rows.size(), " of ", modes.size(),
             ", one row for each conjugate pair. A magnitude above 1 grows. The norm is "
             "the size of the Ritz vector, in the data's units. A mode persists if it "
             "keeps a quarter of its size over the record. ± is half the 95% interval that the "
             "noise gives; a value that the noise could move as far as the next has none."));
}

/// The vectors of the leading oscillations, entry by entry, for the channels in which each is
/// largest.
inline std::string ritz_vector_table(const std::vector<RitzMode>& modes,
                                     const Eigen::MatrixXcd& vectors, const Channels& channels) {
  constexpr int most_modes = 4;
  constexpr Index most_channels = 10;
  std::vector<std::vector<std::string>> rows;
  int shown = 0;
  for (std::size_t row = 0; row < modes.size() && shown < most_modes; ++row) {
    const RitzMode& mode = modes[row];
    if (mode.frequency_hz == 0 || mode.amplitude_margins.size() != vectors.rows()) continue;
    ++shown;
    std::vector<Index> largest = ranking(vectors.col(mode.index).cwiseAbs());
    largest.resize(std::min(most_channels, vectors.rows()));
    std::sort(largest.begin(), largest.end());
    for (const Index i : largest) {
      const Complex entry = vectors(i, mode.index);
      rows.push_back({i == largest.front() ? bold(message(row + 1)) : "", escaped(channels.name(i)),
                      with_margin(std::abs(entry), mode.amplitude_margins(i), {}) + ' ' +
                          escaped(channels.unit(i)),
                      mode.phase_margins(i) < pi
                          ? with_margin(std::arg(entry), mode.phase_margins(i), {}, 180 / pi)
                          : "–"});
    }
  }
  if (rows.empty()) return {};
  return section("vectors", "Ritz vectors",
                 table({{"Mode"}, {"Channel"}, {"Amplitude"}, {"Phase (°)"}}, rows) +
                     note("At the first fitted sample, in up to ten channels. A mode swings by "
                          "twice this amplitude. An entry that may be zero has no phase."));
}

inline std::string ritz_figure(const std::vector<RitzMode>& modes, const Eigen::VectorXcd& values) {
  constexpr Index circle_points = 241;
  const auto count = static_cast<Index>(modes.size());
  const auto leading = static_cast<Index>(std::min(modes.size(), leading_ritz_modes));
  Eigen::VectorXcd upper(count);
  Eigen::VectorXd frequencies(count);
  Eigen::VectorXd norms(count);
  std::vector<std::string> numbers;
  for (Index row = 0; row < count; ++row) {
    upper(row) = modes[row].value;
    frequencies(row) = modes[row].frequency_hz;
    norms(row) = modes[row].norm;
    if (row < leading) numbers.push_back(message(row + 1));
  }
  const Style strong = Style("Leading").in(Color::vermilion).with(Marker::diamond);
  const Style weak = Style("Others").sized(count > 100 ? 0.45 : 0.7);

  Chart plane;
  const double reach = 1.2 * std::clamp(values.cwiseAbs().maxCoeff(), 1.0, 2.0);
  plane.frame = Frame::square;
  plane.x_axis = {"Real part", -reach, reach, {}};
  plane.y_axis = {"Imaginary part", -reach, reach, {}};
  const Eigen::ArrayXd angles = Eigen::ArrayXd::LinSpaced(circle_points, 0, 2 * pi);
  plane.line(angles.cos(), angles.sin(), Style("Unit circle").in(Color::grey).sized(0.7));
  plane.points(values.real(), values.imag(), weak);
  plane.points(upper.head(leading).real(), upper.head(leading).imag(), strong);
  plane.points(upper.head(leading).real(), -upper.head(leading).imag(),
               Style().in(strong.color).with(strong.marker));
  plane.labels(upper.head(leading).real(), upper.head(leading).imag(), numbers);

  // A value that dies at once can have a huge norm, so the leading modes set the scale.
  Chart sizes;
  sizes.title = "Norm against frequency";
  sizes.x_axis.label = "Frequency (Hz)";
  sizes.y_axis = {"Norm", 0, 1.15 * norms.head(leading).maxCoeff(), {}};
  if (!std::isfinite(*sizes.y_axis.max)) sizes.y_axis.max.reset();
  sizes.y_error_bars(frequencies.head(leading), Eigen::VectorXd::Zero(leading), norms.head(leading),
                     Style().in(strong.color).sized(0.7));
  sizes.points(frequencies, norms, Style().sized(weak.size));
  sizes.points(frequencies.head(leading), norms.head(leading),
               Style().in(strong.color).with(strong.marker));
  sizes.labels(frequencies.head(leading), norms.head(leading), numbers);
  plane.width = sizes.width = page_width / 2;
  plane.height = sizes.height = 420;
  return note(
             "A value on the circle neither grows nor decays; one inside it decays. Its angle is "
             "its frequency.") +
         figure(to_svg({plane, sizes}, 2,
                       "The Ritz values on the unit circle, and their norms against frequency"));
}

/// Every channel, or a spread of six from the least noisy to the noisiest.
inline std::string regression_figures(const Decomposition<double>& result, const Eigen::MatrixXd& y,
                                      const Eigen::VectorXd& times, const Channels& channels) {
  constexpr double two_sided_95 = 1.959963984540054;
  const Index count = result.latent_means.cols();
  const bool all = y.rows() <= 9;
  const Index drawn = all ? y.rows() : 6;
  const std::vector<Index> by_noise =
      ranking(-result.noise_deviations.cwiseQuotient(result.scales));
  std::vector<FitPanel> panels(drawn);
  for (Index row = 0; row < drawn; ++row) {
    const Index channel = all ? row : by_noise[row * (y.rows() - 1) / (drawn - 1)];
    FitPanel& panel = panels[row];
    panel.title = channels.name(channel);
    panel.unit = channels.unit(channel);
    panel.times = times;
    panel.data = y.row(channel).transpose();
    panel.fit_times = times.tail(count);
    panel.fit = result.latent_means.row(channel).transpose();
    panel.margin = two_sided_95 * result.latent_deviations.row(channel).transpose();
    const double noise = two_sided_95 * result.noise_deviations(channel);
    panel.noisy_margin =
        panel.margin.unaryExpr([noise](double margin) { return std::hypot(margin, noise); });
    panel.residuals.setConstant(y.cols(), std::numeric_limits<double>::quiet_NaN());
    panel.residuals.tail(count) = panel.data.tail(count) - panel.fit;
    level_drift(panel);
  }
  std::string caption = message("The Gaussian process predicts each sample from the ", result.delay,
                                " before it, so its fit begins after them.");
  if (!all)
    caption += message(" Of ", y.rows(), " channels, ", drawn,
                       " are drawn, from the least noisy to the noisiest.");
  return note(caption) + fit_figures(panels, "95%");
}

inline Facts regression_facts(const Decomposition<double>& result) {
  std::string bounds;
  for (const std::string& name : result.search.at_bound)
    bounds += (bounds.empty() ? "" : ", ") + name;
  return {{"Model", message("Delay ", result.delay, ", length scale ",
                            significant(result.hyperparameters.length_scale), ", signal variance ",
                            significant(result.hyperparameters.signal_variance),
                            ", leave-one-out log probability ",
                            rounded(result.loo_log_probability, -2), '.')},
          {"On a search bound", escaped(bounds)}};
}
}  // namespace detail

GPKMD_COMPILED std::string ritz_report(const Decomposition<double>& result,
                                       const Eigen::MatrixXd& y, double dt, double start,
                                       const ReportInfo& info) {
  using detail::message;
  const Index samples = result.delay + result.latent_means.cols();
  if (result.latent_means.size() == 0 || result.delay < 0 ||
      y.rows() != result.latent_means.rows() || y.cols() != samples)
    throw DataError(message("the report was given a record of ", y.rows(), " x ", y.cols(),
                            " for a decomposition of ", result.latent_means.rows(), " x ", samples,
                            "; pass what decompose was given"));
  using gpkmd::detail::require_matching;
  require_matching("latent_deviations", result.latent_deviations.rows(), y.rows());
  require_matching("latent_deviations", result.latent_deviations.cols(), samples - result.delay);
  require_matching("noise_deviations", result.noise_deviations.size(), y.rows());
  require_matching("ritz_vectors", result.ritz_vectors.rows(), y.rows());
  require_matching("scales", result.scales.size(), y.rows());
  if (!std::isfinite(start)) throw OptionError("the report's start time must be finite");
  const std::vector<RitzMode> modes =
      result.modes(dt, {static_cast<Index>(detail::listed_ritz_modes)});
  const detail::Channels channels(info, y.rows(), 1);
  const Eigen::VectorXd times = detail::even_times(samples, dt, start);
  std::string html = detail::ritz_summary(modes, result);
  if (!modes.empty()) {
    html += detail::section("modes", "Dominant modes", detail::ritz_table(modes));
    html +=
        detail::section("circle", "Ritz values", detail::ritz_figure(modes, result.ritz_values));
    html += detail::ritz_vector_table(modes, result.ritz_vectors, channels);
  }
  html += detail::section("fit", "Data against the Gaussian process",
                          detail::regression_figures(result, y, times, channels));
  html += detail::provenance(info, detail::regression_facts(result));
  const std::string subtitle =
      message(detail::counted(y.rows(), "channel"), " · ", detail::counted(samples, "sample"),
              " at ", detail::plain(1 / dt), " Hz · ", detail::time_span(times, dt));
  return detail::page("Koopman mode decomposition", info, subtitle, html);
}
}  // namespace gpkmd::plot
