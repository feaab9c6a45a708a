#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/table/driven/channels.hpp>
#include <gpkmd/modal/detail/table/driven/spectrum.hpp>
#include <gpkmd/modal/detail/table/explanation.hpp>

namespace gpkmd::detail::driven {
/// A term's pole and its intervals, in seconds.
///
/// A driven decay's variance is about (decay + 1 / duration) / duration, so its interval is about
/// even in the square root of that sum. A kick makes it narrow, and then that hardly matters.
inline Mode driven_mode(const MeasuredTerm& measured, double duration, double period,
                        double margin) {
  const bool is_tone = measured.excitation == Excitation::forced;
  // As in any autoregression, the estimate is too high by about 1 / duration, which errs on the
  // unsafe side. That is the pull of the prior on the start, and a kick leaves little of it.
  const double bias =
      std::min(measured.decay_variance * 2 * duration *
                   UnitWave(-measured.term.decay * duration / 1000, 1000).centre() / 1000,
               1 / duration);
  const double decay = is_tone ? 0.0 : measured.term.decay - bias;
  const double frequency = measured.term.frequency;
  const double deviation = is_tone ? 0.0 : std::sqrt(measured.decay_variance);
  const double skew = std::pow(margin * deviation, 2) /
                      (4 * std::max(std::abs(decay) + 1 / duration, margin * deviation));
  const Interval rate{decay, decay - margin * deviation + skew, decay + margin * deviation + skew};
  const auto ratio = [&](double each) { return each / std::hypot(each, frequency); };
  const double hertz = 1 / (2 * pi * period);
  const double half = margin * std::sqrt(measured.frequency_variance);
  Mode mode;
  mode.frequency_hz = {frequency * hertz, std::max(frequency - half, 0.0) * hertz,
                       (frequency + half) * hertz};
  mode.decay_rate = {rate.value / period, rate.lower / period, rate.upper / period};
  mode.damping_ratio = {ratio(rate.value), ratio(rate.lower), ratio(rate.upper)};
  mode.continuous_eigenvalue = Complex(-decay, frequency) / period;
  mode.discrete_eigenvalue = std::exp(Complex(-decay, frequency));
  mode.excitation = measured.excitation;
  mode.flags = measured.flags;
  mode.flags.few_cycles = frequency * duration < 4 * pi;
  mode.flags.near_nyquist = frequency > 0.9 * pi;
  // The record is too short to tell if it holds under eight decay times, which leaves the decay
  // open by a factor of two, and if that matters: a damping ratio known to a point is still of use.
  mode.flags.ambient = mode.excitation == Excitation::random &&
                       deviation > 0.35 * std::abs(decay) && deviation > 0.005 * frequency;
  return mode;
}

/// Writes a term's shape in every stretch, and returns its energy in the scaled channels. With
/// `backwards` it is the part of complex data that turns at the negative frequency.
inline double write_driven_shape(const Input& input, const std::vector<Stretch>& stretches,
                                 const std::vector<ChannelFit>& fits, const MeasuredTerm& measured,
                                 Index term, bool backwards, double margin, Mode& mode) {
  const Index channels = stretches.front().samples.channels();
  mode.shape.setZero(channels, size_of(fits));
  mode.magnitude_margin.setZero(channels, size_of(fits));
  mode.angle_margin.setConstant(channels, size_of(fits), pi);
  double energy = 0;
  for (Index each = 0; each < size_of(fits); ++each) {
    const ChannelFit& fit = fits[each];
    const Index parts = fit.model.rows_per_sample;
    if (fit.model.tracks.empty()) {
      mode.magnitude_margin.col(each).setConstant(HUGE_VAL);
      continue;
    }
    // What the regression's amplitudes are multiplied by, and its relative variance.
    const Track& track = fit.model.tracks.front();
    Complex size = track.values(term, 0) * std::exp(-track.start * measured.term.exponent());
    double doubt = fit.errors(term) / (std::norm(size) + 1e-300);
    if (mode.excitation != Excitation::free) {
      const bool is_random = mode.excitation == Excitation::random;
      size = std::polar(
          std::sqrt(fit.powers(term) / (is_random ? static_cast<double>(3 - parts) : 1.0)),
          is_random ? 0.0 : std::arg(size));
      doubt = is_random ? 1 / (4 * (std::abs(measured.term.decay) * fit.model.span + 1))
                        : fit.errors(term) / (2 * fit.powers(term) + 1e-300);
    }
    Index clearest = 0;
    for (Index channel = 0; channel < channels; ++channel) {
      Complex entry = fit.amplitude(term, parts * channel) * size;
      double variance = fit.variances(term, parts * channel);
      if (parts == 2) {
        const Complex other = fit.amplitude(term, 2 * channel + 1) * size;
        entry = backwards ? (std::conj(entry) + Complex(0, 1) * std::conj(other)) / 2.0
                          : (entry + Complex(0, 1) * other) / 2.0;
        variance = (variance + fit.variances(term, 2 * channel + 1)) / 4;
      }
      variance *= std::norm(size);
      energy += std::norm(entry) / (std::norm(size) + 1e-300) * fit.powers(term) *
                static_cast<double>(stretches[each].samples.grid.rows()) / 2;
      const double scale = input.records[stretches[each].record].scale(channel);
      const double along = margin * std::sqrt(variance + doubt * std::norm(entry));
      const double across =
          mode.excitation == Excitation::random ? margin * std::sqrt(variance) : along;
      mode.shape(channel, each) = scale * entry;
      mode.magnitude_margin(channel, each) = std::isfinite(along) ? scale * along : HUGE_VAL;
      if (across < std::abs(entry))
        mode.angle_margin(channel, each) = std::asin(across / std::abs(entry));
      if (mode.angle_margin(channel, each) < mode.angle_margin(clearest, each)) clearest = channel;
    }
    if (mode.excitation == Excitation::random)
      mode.shape.col(each) *= std::polar(1.0, -std::arg(mode.shape(clearest, each)));
  }
  return energy;
}

/// The same mode at the negative frequency.
inline Mode mirrored(Mode mode) {
  mode.frequency_hz = {-mode.frequency_hz.value, -mode.frequency_hz.upper,
                       -mode.frequency_hz.lower};
  mode.continuous_eigenvalue = std::conj(mode.continuous_eigenvalue);
  mode.discrete_eigenvalue = std::conj(mode.discrete_eigenvalue);
  return mode;
}

/// Marks the tones that lie at a multiple of a stronger one, to within what `seconds` resolve.
inline void tie_tones(std::vector<Mode>& modes, double seconds) {
  for (Index child = 0; child < size_of(modes); ++child) {
    Mode& mode = modes[child];
    for (Index parent = 0;
         parent < child && mode.excitation == Excitation::forced && !mode.flags.harmonic;
         ++parent) {
      const Interval& base = modes[parent].frequency_hz;
      const double multiple = std::round(mode.frequency_hz.value / base.value);
      const double slack = std::abs(multiple) * (base.upper - base.lower) +
                           mode.frequency_hz.upper - mode.frequency_hz.lower + 0.25 / seconds;
      if (modes[parent].excitation != Excitation::forced || modes[parent].flags.harmonic ||
          std::abs(multiple) < 2 ||
          std::abs(mode.frequency_hz.value - multiple * base.value) > slack)
        continue;
      mode.flags.harmonic = true;
      mode.made_of = {{parent + 1, static_cast<int>(multiple)}};
    }
  }
}

/// What the stretches hold, if noise drives their modes.
inline Explanation explain_driven(const Input& input, std::vector<Stretch> stretches,
                                  const Segments& segments, const std::vector<FittedBand>& bands,
                                  DrivenTerms all, Index trend_degree,
                                  const ModalOptions& options) {
  const double margin = normal_margin(options.confidence);
  const Index parts = stretches.front().samples.grid.rows_per_sample;
  const Index channels = stretches.front().samples.channels();
  Explanation explanation;
  std::vector<Process> processes;
  for (const MeasuredTerm& measured : all.terms) processes.push_back(measured.process);
  std::vector<ChannelFit> fits;
  explanation.fit_db.setZero(channels, size_of(stretches));
  double total = 0;
  for (Index each = 0; each < size_of(stretches); ++each) {
    ChannelFit& fit = fits.emplace_back(
        fit_channels(stretches[each], each, segments, processes, trend_degree, all));
    fit.residual.resize(stretches[each].samples.grid.rows(), channels);
    explanation.residuals.push_back(std::move(fit.residual));
    for (Index channel = 0; channel < channels; ++channel) {
      const double noise = fit.model.noise_variances.segment(parts * channel, parts).sum();
      const double signal = fit.signal_powers.segment(parts * channel, parts).sum();
      if (noise > 0)
        explanation.fit_db(channel, each) =
            10 * std::log10(std::clamp(signal / noise, 1e-30, 1e30));
      total += noise * static_cast<double>(stretches[each].samples.grid.samples());
    }
  }
  std::vector<Mode>& modes = explanation.modes;
  for (Index term = 0; term < size_of(all.terms); ++term) {
    const MeasuredTerm& measured = all.terms[term];
    std::vector<Mode> senses{driven_mode(measured, all.duration, input.period,
                                         student_margin(margin, measured.freedom))};
    if (parts == 2) senses.push_back(mirrored(senses.front()));
    double energy = 0;
    for (Mode& mode : senses) {
      energy += mode.energy_share = write_driven_shape(input, stretches, fits, measured, term,
                                                       &mode != senses.data(), margin, mode);
    }
    total += energy;
    constexpr double least_sense = 0.05;  // Less is an ellipse's trace of the other sense.
    for (Mode& mode : senses) {
      const double hertz = mode.frequency_hz.value;
      if (measured.is_peak && mode.energy_share > least_sense * energy &&
          hertz >= options.min_frequency_hz && hertz <= options.max_frequency_hz)
        modes.push_back(std::move(mode));
    }
    explanation.converged =
        explanation.converged && !(measured.is_peak && measured.flags.unconverged);
  }
  // A term so faint that does not even fit its own peak only mends the background.
  const auto is_patch = [&](const Mode& mode) {
    return mode.flags.misfit && mode.energy_share < 1e-3 * total;
  };
  modes.erase(std::remove_if(modes.begin(), modes.end(), is_patch), modes.end());
  std::vector<double> ranks;
  ranks.reserve(modes.size());
  for (Mode& mode : modes) ranks.push_back(-(mode.energy_share /= total));
  std::vector<Mode> ranked;
  for (const Index each : ascending_order(ranks.data(), size_of(ranks))) {
    if (size_of(ranked) < options.order.value_or(size_of(ranks)))
      ranked.push_back(std::move(modes[each]));
  }
  modes = std::move(ranked);
  tie_tones(modes, all.duration * input.period);

  std::vector<DrivenStretch> models;
  models.reserve(fits.size());
  for (ChannelFit& fit : fits) models.push_back(std::move(fit.model));
  explanation.model =
      std::make_shared<const DrivenModel>(std::move(processes), std::move(models), margin);
  explanation.stretches = std::move(stretches);
  explanation.spectrum = spectrum_of(segments, bands, whole_band(segments, 1), input.period);
  explanation.choices.order = size_of(all.terms);
  explanation.choices.trend_degree = trend_degree;
  explanation.choices.at_order_limit = explanation.choices.order >= most_driven_terms;
  for (const FittedBand& band : bands)
    explanation.choices.noise_order =
        std::max(explanation.choices.noise_order, band.fit.model.colour.size());
  return explanation;
}
}  // namespace gpkmd::detail::driven
