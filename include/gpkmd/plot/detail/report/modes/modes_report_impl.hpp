#pragma once
#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/report/mode_charts.hpp>
#include <gpkmd/plot/detail/report/modes/backbones.hpp>
#include <gpkmd/plot/detail/report/modes/fitted_records.hpp>
#include <gpkmd/plot/detail/report/modes/mode_summary.hpp>
#include <gpkmd/plot/detail/report/modes/shapes.hpp>
#include <gpkmd/plot/detail/report/modes/singular_values.hpp>
#include <gpkmd/plot/modes_report.hpp>

namespace gpkmd::plot {
namespace detail {
/// Every signal if there are at most `most`. Otherwise two thirds as many: the clearest view of
/// each leading mode, then a spread from the best fit down, and last the worst, so as not to
/// flatter.
inline std::vector<Signal> signals_to_draw(const std::vector<Mode>& modes,
                                           const Eigen::MatrixXd& fit_db, Index most) {
  std::vector<Index> chosen;
  if (fit_db.size() <= most) {
    chosen = ranking(Eigen::VectorXd::Zero(fit_db.size()));
  } else {
    const auto wanted = static_cast<std::size_t>(2 * most / 3);
    std::vector<Index> by_fit = ranking(fit_db.reshaped());
    const auto choose = [&](Index entry) {
      if (entry != by_fit.back() && chosen.size() + 1 < wanted &&
          std::find(chosen.begin(), chosen.end(), entry) == chosen.end())
        chosen.push_back(entry);
    };
    for (std::size_t mode = 0; mode < std::min(modes.size(), wanted / 2); ++mode)
      choose(ranking(clarity(modes[mode]).reshaped()).front());
    const std::size_t spread = wanted - chosen.size();
    for (std::size_t rank = 0; rank < spread; ++rank) choose(by_fit[rank * by_fit.size() / spread]);
    chosen.push_back(by_fit.back());
  }
  std::vector<Signal> signals;
  signals.reserve(chosen.size());
  for (const Index entry : chosen)
    signals.push_back({entry % fit_db.rows(), entry / fit_db.rows()});
  return signals;
}

/// How many samples hold the first dozen cycles of the strongest oscillation; 0 if the whole record
/// has few enough to make them out.
inline Index close_up_samples(const std::vector<Mode>& modes, const Eigen::VectorXd& times) {
  const auto strongest = std::find_if(modes.begin(), modes.end(), oscillates);
  if (strongest == modes.end()) return 0;
  const double period = 1 / std::abs(strongest->frequency_hz.value);
  if (times(times.size() - 1) - times(0) < 50 * period) return 0;
  const Index count =
      std::lower_bound(times.begin(), times.end(), times(0) + 12 * period) - times.begin();
  return count >= 8 ? count : 0;
}

template <typename Scalar>
std::string fit_section(const ModalFit<Scalar>& fit, const FittedRecords<Scalar>& records,
                        const Channels& channels) {
  const std::vector<Signal> signals = signals_to_draw(fit.modes, fit.fit_db, records.most_drawn);
  std::vector<FitPanel> panels;
  for (const Signal& signal : signals) {
    for (FitPanel& panel :
         records.panels(signal, 0, records.times(signal.record).size(), channels)) {
      if (!fit.modes.empty())
        panel.title += " (" + rounded(fit.fit_db(signal.channel, signal.record), -1) + " dB)";
      panels.push_back(std::move(panel));
    }
  }
  std::string caption =
      "The fit is the sum of the modes and each channel's offset or drift. If they explain the "
      "record, the residuals look like noise and mostly stay inside their band. The figure in dB "
      "is the fit's signal-to-noise ratio.";
  if (!records.is_fitted_whole())
    caption += " The shaded events were fitted, and the rest was left out.";
  if (!fit.spikes.empty())
    caption += " A cross is a spike that was set aside; one at the edge lies off the scale.";
  if (static_cast<Index>(signals.size()) < fit.fit_db.size())
    caption += message(
        " Of ", fit.fit_db.size(), " signals, ", signals.size(), " are drawn",
        fit.modes.empty() ? "" : ", beginning with those that show the leading modes most clearly",
        ". The last is the worst fit of all.");
  std::string html = note(caption) + fit_figures(panels, percent(fit.confidence));
  const Signal& clearest = signals.front();
  const Eigen::VectorXd& times = records.times(clearest.record);
  const Index first = fit.first_samples[clearest.record];
  if (const Index count = close_up_samples(fit.modes, times.tail(times.size() - first)))
    html += element("h3", "The first cycles") +
            fit_figures(records.panels(clearest, first, count, channels), percent(fit.confidence));
  return html;
}

/// Each signal's fit in dB, where there are more than the charts show.
inline std::string channel_fits(const Eigen::MatrixXd& fit_db, const Channels& channels) {
  constexpr std::size_t most = 240;
  std::vector<Index> order = ranking(fit_db.reshaped());
  std::string caption =
      "The signal-to-noise ratio of each channel's fit, best first. Near 0 dB and below, the modes "
      "explain little of a channel.";
  if (order.size() > most) {
    caption += message(" These are the best and the worst ", most / 2, " of ", order.size(), '.');
    order.erase(order.begin() + most / 2, order.end() - most / 2);
  }
  std::string items;
  for (const Index entry : order)
    items += element(
        "li",
        element("span", escaped(channels.name(entry % fit_db.rows(), entry / fit_db.rows()), 70)) +
            bold(rounded(fit_db(entry), -1) + " dB"));
  return note(caption) + element("ul", items, "columns");
}

inline bool is_driven(const ModalSummary& fit) { return fit.spectrum.frequencies_hz.size() > 0; }

inline std::string model_in_words(const ModalSummary& fit) {
  const ModalChoices& choices = fit.choices;
  std::string text = counted(choices.order, is_driven(fit) ? "resonance" : "damped sinusoid");
  if (choices.trend_degree == 0) text += " and an offset";
  if (choices.trend_degree > 0) text += message(" and a drift of degree ", choices.trend_degree);
  if (is_driven(fit)) return text + ", with a random drive, in noise of a smooth spectrum.";
  return text + (choices.noise_order == 0
                     ? ", in white noise."
                     : message(", in coloured noise (autoregressive, of order ",
                               choices.noise_order, ")."));
}

template <typename Scalar>
Facts fit_facts(const ModalFit<Scalar>& fit, const FittedRecords<Scalar>& records,
                const Channels& channels) {
  const auto at = [&](Index channel, Index record, Index sample) {
    return channels.name(channel, record) + " at " +
           instant(records.times(record)(sample), fit.sample_period) + " s";
  };
  const auto when = [&](Index record, Index sample) {
    return instant(records.times(record)(sample), fit.sample_period) + " s" +
           (channels.records() > 1 ? " in " + channels.record(record) : "");
  };
  const auto skipped = [&](const Skip& skip) {
    return plain(skip.duration, 4) + " s up to " + when(skip.record, skip.next_sample);
  };
  std::vector<Index> late;
  for (Index record = 0; record < channels.records(); ++record)
    if (fit.first_samples[record] > 0) late.push_back(record);
  const auto onset = [&](Index record) {
    return when(record, fit.first_samples[record]) + ", after a quiet lead-in";
  };
  const auto stretch = [&](const Event& event) {
    const double start = records.times(event.record)(0);
    return instant(start + event.from, fit.sample_period) + " to " +
           instant(start + event.to, fit.sample_period) + " s" +
           (channels.records() > 1 ? " in " + channels.record(event.record) : "");
  };
  const auto saturated = [&](const Clipping& clipping) {
    return channels.name(clipping.channel, clipping.record) + ", " +
           counted(clipping.count, "sample");
  };
  return {{"Model", model_in_words(fit)},
          {"Events fitted", records.is_fitted_whole() ? "" : listed(fit.events, stretch)},
          {"Clipped, and left out", listed(fit.clipped, saturated)},
          {"Modes begin at", listed(late, onset)},
          {"No rows for", listed(fit.skips, skipped)},
          {"Spikes set aside", listed(fit.spikes,
                                      [&](const Spike& spike) {
                                        return at(spike.channel, spike.record, spike.sample);
                                      })},
          {"Gaps", listed(fit.gaps, [&](const Gap& gap) {
             return at(gap.channel, gap.record, gap.first) + ", " + counted(gap.count, "sample");
           })}};
}

template <typename Scalar>
std::string records_in_words(const ModalFit<Scalar>& fit, const FittedRecords<Scalar>& records,
                             const Channels& channels) {
  Index samples = 0;
  for (const Matrix<Scalar>& residuals : fit.residuals) samples += residuals.cols();
  const Eigen::VectorXd& times = records.times(0);
  return message(counted(channels.size(), records.is_complex ? "complex channel" : "channel"),
                 " · ", counted(samples, "sample"),
                 records.is_even() ? " at " : ", unevenly spaced, at about ",
                 plain(1 / fit.sample_period), " Hz · ",
                 channels.records() > 1 ? counted(channels.records(), "record")
                                        : time_span(times, fit.sample_period));
}

template <typename Scalar>
std::string write_modes_report(const ModalFit<Scalar>& fit, const std::vector<Matrix<Scalar>>& y,
                               const std::vector<Eigen::VectorXd>& times, const ReportInfo& info) {
  const FittedRecords<Scalar> records(fit, y, times);
  const Channels channels(info, y.front().rows(), static_cast<Index>(y.size()));
  std::string html = modes_summary(fit);
  html += section("modes", "Modes", mode_table(fit.modes, fit.confidence));
  html +=
      section("damping", "Damping against frequency", damping_figure(fit.modes, fit.confidence));
  html += section("backbones", "Frequency and damping against amplitude",
                  backbone_figures(fit.modes, fit.events, fit.confidence));
  const double nyquist = 0.5 / fit.sample_period;
  html += section("spectrum", "Spectrum",
                  is_driven(fit)
                      ? singular_value_figure(fit.spectrum, fit.modes, nyquist)
                      : spectrum_figure(records.spectra(), fit.modes, nyquist, records.is_complex));
  html += section("fit", "Data against the fit", fit_section(fit, records, channels));
  html += section("shapes", "Mode shapes", shape_cards(fit.modes, channels));
  if (!fit.modes.empty() && fit.fit_db.size() > records.most_drawn)
    html += section("channels", "Fit by channel", channel_fits(fit.fit_db, channels));
  html += provenance(info, fit_facts(fit, records, channels));
  return page("Oscillation modes", info, records_in_words(fit, records, channels), html);
}
}  // namespace detail

GPKMD_COMPILED std::string modes_report(const ModalFit<double>& fit,
                                        const std::vector<Eigen::MatrixXd>& records,
                                        const std::vector<Eigen::VectorXd>& times,
                                        const ReportInfo& info) {
  return detail::write_modes_report(fit, records, times, info);
}

GPKMD_COMPILED std::string modes_report(const ModalFit<Complex>& fit,
                                        const std::vector<Eigen::MatrixXcd>& records,
                                        const std::vector<Eigen::VectorXd>& times,
                                        const ReportInfo& info) {
  return detail::write_modes_report(fit, records, times, info);
}
}  // namespace gpkmd::plot
