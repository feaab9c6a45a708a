#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/faint_drive.hpp>
#include <gpkmd/modal/detail/table/driven/doubt.hpp>
#include <gpkmd/modal/detail/table/driven/explanation.hpp>
#include <gpkmd/modal/detail/table/driven/steadiness.hpp>

// When the driven model explains a record in place of the free decay.
namespace gpkmd::detail::driven {
/// A parabola if drift is a notable part of some channel, and otherwise an offset. The driven
/// model's noise is red where it need be, so this only serves `predict` and the residuals.
inline Index stationary_trend(const std::vector<Stretch>& stretches, Trend trend) {
  if (trend != Trend::automatic)
    return trend == Trend::none       ? -1
           : trend == Trend::constant ? 0
           : trend == Trend::linear   ? 1
                                      : 2;
  constexpr double least_share = 0.02;
  for (const Stretch& stretch : stretches) {
    const Grid& grid = stretch.samples.grid;
    const Eigen::MatrixXd basis =
        basis_of({{}, 2}, grid, Slopes::without).rightCols(2 * grid.rows_per_sample);
    const Eigen::MatrixXd values =
        stretch.samples.values.array().isNaN().select(0, stretch.samples.values);
    // The channels have variance 1.
    if (product(inverse_factor(inner_products(basis, basis)), inner_products(basis, values))
            .colwise()
            .squaredNorm()
            .maxCoeff() > least_share * static_cast<double>(grid.rows()))
      return 2;
  }
  return 0;
}

/// The driven model of whole records, if noise and tones sustain most of what oscillates in them.
/// The model holds a free decay too, but a burst or a decay that bends needs other models tried.
inline std::optional<Explanation> explain_stationary(const Input& input,
                                                     const ModalOptions& options) {
  const bool insist = options.excitation == Excitation::random;
  if (!insist && !may_be_stationary(input)) return std::nullopt;
  std::vector<Stretch> stretches;
  for (Index record = 0; record < size_of(input.records); ++record)
    stretches.push_back(stretch_of(input, record, options.remove_spikes, false));
  const Spectra spectra = spectra_of(input, stretches, {{}, 2});
  if (spectra.segments.empty()) return std::nullopt;
  // Taking out a parabola has emptied the first coefficients.
  const Band whole = whole_band(spectra.segments, 3);
  const std::vector<Seed> seeds = with_peaks(spectra, whole, {});
  // Having no peak at all passes as free too.
  const auto is_free = [&](const Seed& seed) { return is_one_wave(spectra.segments, seed.term); };
  if (!insist && (std::all_of(seeds.begin(), seeds.end(), is_free) ||
                  leads_in_bursts(spectra.segments, seeds)))
    return std::nullopt;
  const std::vector<FittedBand> bands = fit_driven(spectra, whole, seeds, options);
  DrivenTerms all = measure_terms(spectra, bands, whole);
  double sustained = 0;
  double passing = 0;
  bool needs_drive = false;
  for (MeasuredTerm& measured : all.terms) {
    if (insist && measured.excitation == Excitation::free) measured.excitation = Excitation::random;
    if (!measured.is_peak) continue;
    const bool lasts =
        insist || measured.is_sustained() || measured.excitation == Excitation::forced;
    // Beside a tone, however loud, a ringdown is what the user came for.
    const double power = measured.excitation == Excitation::forced ? 0.0 : measured.swing.power;
    (lasts ? sustained : passing) += power;
    // A tone that wanders is no sign that noise drives the modes.
    needs_drive = needs_drive || (insist ? measured.term.is_driven() : measured.is_sustained());
  }
  if (!needs_drive || passing > sustained) return std::nullopt;
  const Index trend = stationary_trend(stretches, options.trend);
  return explain_driven(input, std::move(stretches), spectra.segments, bands, std::move(all), trend,
                        options);
}

/// The strong oscillations of a free fit, without those that only trace a stronger one. Its weak
/// poles are mostly the drive's work, and the search finds those that are not.
inline std::vector<Seed> seeds_of(const Explanation& free, double period, const Spectra& spectra,
                                  const Band& whole) {
  constexpr Index most_seeds = 6;
  constexpr double least_share = 0.04;
  const std::vector<Pole>& poles = free.poles;
  const double duration = longest_duration(spectra.segments);
  std::vector<Seed> seeds;
  for (Index j = 0; j < size_of(poles) && size_of(seeds) < most_seeds; ++j) {
    const double frequency = std::abs(poles[j].angular_frequency());
    const Eigen::VectorXcd shape = spectra.guide_shapes.col(j);
    if (frequency < 2 * whole.low || frequency >= whole.high || poles[j].decay() > frequency / 2 ||
        !(shape.norm() > 0))
      continue;
    const auto is_faint_row = [&](const Mode& mode) {
      return std::abs(mode.continuous_eigenvalue * period - poles[j].exponent) < 1e-3 / duration &&
             mode.energy_share < least_share * free.modes.front().energy_share;
    };
    if (std::any_of(free.modes.begin(), free.modes.end(), is_faint_row)) break;
    Seed seed = seed_at(frequency, std::max(poles[j].decay(), 0.0), shape, 0);
    // To begin with, the drive adds a tenth of the wave's power over its life.
    seed.strength = 0.1 * shape.squaredNorm() / (4 * poles[j].life(duration));
    const auto is_traced = [&](const Seed& other) {
      const double distance = std::abs(other.term.frequency - frequency);
      return distance * duration < 2 * pi ||
             (shape.size() > 1 && likeness(seed.term, other.term) > 0.9 &&
              distance < 0.2 * frequency);
    };
    if (std::none_of(seeds.begin(), seeds.end(), is_traced)) seeds.push_back(std::move(seed));
  }
  return seeds;
}

/// What a parameter costs a model's evidence: the logarithm of how much the record narrows it,
/// which for an amplitude is the size of the wave over its error. This is the mean over the poles.
inline double parameter_price(const Spectra& spectra, const std::vector<Pole>& poles,
                              const Band& band) {
  const double noise =
      mean_power(spectra.residuals, band) * static_cast<double>(spectra.guide_shapes.rows());
  double sum = 0;
  for (Index j = 0; j < size_of(poles); ++j) {
    const double energy = spectra.guide_shapes.col(j).squaredNorm() *
                          poles[j].life(longest_duration(spectra.segments)) / 8;
    sum += std::log1p(energy / (noise + 1e-300)) / 2;
  }
  return sum / std::max(static_cast<double>(poles.size()), 1.0);
}

/// How much better the driven bands explain the spectra than the free model does, in the logarithm
/// of the evidence. Both get the same kind of noise, on the same bins, and each term pays a fee.
inline double lead_over(const Explanation& free, const Spectra& spectra,
                        const std::vector<FittedBand>& bands, const ModalOptions& options) {
  const double price = parameter_price(spectra, free.poles, whole_band(spectra.segments, 1));
  // The free model's bends have parameters beyond its poles'.
  double lead =
      price * std::max(free.parameters - static_cast<double>(Model{free.poles}.parameters()), 0.0);
  for (const FittedBand& band : bands) {
    const BandModel& model = band.fit.model;
    double terms = 0;
    for (const Pole& pole : free.poles) {
      const double frequency =
          std::max(std::abs(pole.angular_frequency()), whole_band(spectra.segments, 1).low);
      if (frequency >= model.band.low && frequency <= model.band.high)
        terms += static_cast<double>(pole.width()) / 2;
    }
    std::vector<Term> silent = model.terms;
    for (Term& term : silent) term.starts.clear();
    const std::vector<Bins> pooled =
        pool(spectra.residuals, {model.band, silent, {}, {}, {}}, band.floor);
    const BandModel background = background_of(spectra.residuals, model.band, band.floor);
    const double fee =
        std::max(BandSearch(spectra.residuals, model.band, band.floor, options).fee(background),
                 price * static_cast<double>(2 * model.channels() + 2));
    // By chance each entry of the drive's covariance gains up to half a unit.
    lead -= std::pow(model.senses * model.driven(), 2) / 2;
    // A colour that was dropped as needless would have gained the driven model half a unit a
    // degree.
    lead += improve(spectra.residuals, pooled, background, 0.5).profile_cost -
            band.fit.profile_cost +
            static_cast<double>(background.colour.size() - model.colour.size()) / 2 +
            (terms - static_cast<double>(model.order())) * fee;
  }
  return lead;
}

/// Whether a term's response rises below its peak, as no sensor's does under a white force. It then
/// stands for a drift along the mode's shape, which pulls its pole.
inline bool stands_for_drift(const FittedBand& band) {
  constexpr double least_tilt = -0.5;  // Half-way from displacement's to its integral's.
  const std::vector<Term>& terms = band.fit.model.terms;
  return std::any_of(terms.begin(), terms.end(),
                     [](const Term& term) { return term.is_driven() && term.tilt < least_tilt; });
}

/// Fits the driven model to a free fit's stretches, and returns the better of the two. Where the
/// record cannot tell, it returns what claims less. `shows_drive` says that the free fit's
/// envelopes do.
inline Explanation better_of_free_and_driven(const Input& input, Explanation free, bool shows_drive,
                                             const ModalOptions& options) {
  const bool insist = options.excitation == Excitation::random;
  Model guide{free.poles, std::max<Index>(free.choices.trend_degree, 0)};
  for (Pole& pole : guide.poles) pole.exponent.imag(std::abs(pole.angular_frequency()));
  const Spectra spectra = spectra_of(input, free.stretches, guide, free.residuals);
  if (spectra.segments.empty()) return free;
  const Band whole = whole_band(spectra.segments, 1);
  const std::vector<Seed> seeds =
      with_peaks(spectra, whole, seeds_of(free, input.period, spectra, whole));
  Halves halves;
  for (const Stretch& stretch : free.stretches) halves.add(stretch.samples);
  // A drive can imitate any misfit. So it takes a ringdown over only if it explains all of it.
  const std::vector<FittedBand> bands =
      halves.dies_away() && !insist ? fit_whole(spectra, whole, seeds, Demand::converged, options)
                                    : fit_driven(spectra, whole, seeds, options);
  const auto has_drive = [](const FittedBand& band) { return band.fit.model.driven() > 0; };
  if (std::none_of(bands.begin(), bands.end(), has_drive)) return free;
  const double lead = insist ? HUGE_VAL : lead_over(free, spectra, bands, options);
  const double decisive = -std::log(options.false_alarm_rate);
  if (!(lead > -decisive)) return free;

  DrivenTerms all = measure_terms(spectra, bands, whole);
  for (MeasuredTerm& measured : all.terms) {
    if (insist && measured.excitation == Excitation::free) measured.excitation = Excitation::random;
  }
  Explanation driven = explain_driven(input, free.stretches, spectra.segments, bands,
                                      std::move(all), free.choices.trend_degree, options);
  if (driven.modes.empty() || size_of(driven.modes) < options.order.value_or(1)) return free;
  // Two poles that meet have a linear envelope, as dry friction has. That is a bend, not a drive.
  const auto is_split_bend = [&](const Mode& mode) {
    const Index other = counterpart(mode, driven.modes);
    return mode.flags.nonlinear && other >= 0 && driven.modes[other].flags.unresolved;
  };
  const bool is_sound = driven.converged &&
                        std::none_of(free.modes.begin(), free.modes.end(), is_split_bend) &&
                        std::none_of(bands.begin(), bands.end(), stands_for_drift);
  const bool is_sustained =
      driven.modes.front().excitation != Excitation::free && !halves.dies_away();
  // With the same ringdowns, and no sign of a drive in them, it has only fitted the noise's colour.
  const auto is_same = [&](const Mode& mode) {
    const Index other = counterpart(mode, driven.modes);
    return !mode.flags.nonlinear && other >= 0 &&
           driven.modes[other].excitation == Excitation::free;
  };
  const bool adds_nothing = !shows_drive && free.modes.size() == driven.modes.size() &&
                            std::all_of(free.modes.begin(), free.modes.end(), is_same);
  if (insist || ((is_sound || is_sustained) && !adds_nothing &&
                 (lead > decisive || driven.modes.front().excitation == Excitation::random))) {
    driven.choices.delay = free.choices.delay;
    driven.choices.decimation = free.choices.decimation;
    carry_ties(free.modes, driven.modes);
    take_in(free.modes, driven.modes);
    return driven;
  }
  take_in(driven.modes, free.modes);
  // A row that the better model does without may only trace the drive.
  for (Mode& mode : free.modes) {
    if (lead > decisive && !halves.dies_away() && !mode.flags.harmonic &&
        &mode != free.modes.data() && mode.frequency_hz.value != 0 &&
        counterpart(mode, driven.modes) < 0)
      mode.flags.ambient = true;
  }
  return free;
}

/// Whether a pole grows beside another, or hardly decays beside one of its shape. That is how a
/// free fit traces a driven mode, and what it leaves then looks like plain noise.
inline bool traces_a_drive(const Projection& projection, double span) {
  const std::vector<Pole>& poles = projection.model.poles;
  const auto likeness_of = [&](Index first, Index second) {
    Complex shared;
    Eigen::Array2d sizes = Eigen::Array2d::Zero();
    for (const LeastSquares& fit : projection.fits) {
      for (Index series = 0; series < fit.amplitudes.cols(); ++series) {
        const Complex a =
            amplitude_of(poles[first], fit.amplitudes, projection.first_amplitude(first), series);
        const Complex b =
            amplitude_of(poles[second], fit.amplitudes, projection.first_amplitude(second), series);
        shared += a * std::conj(b);
        sizes += Eigen::Array2d(std::norm(a), std::norm(b));
      }
    }
    return std::norm(shared) / (sizes.prod() + 1e-300);
  };
  for (Index i = 0; i < size_of(poles); ++i) {
    for (Index j = 0; j < i; ++j) {
      const double decay = std::min(poles[i].decay(), poles[j].decay());
      const double reach =
          4 * (2 * pi / span + std::max(std::max(poles[i].decay(), poles[j].decay()), 0.0));
      if (poles[i].paired && poles[j].paired && decay * span < 1 &&
          std::abs(poles[i].angular_frequency() - poles[j].angular_frequency()) < reach &&
          (decay * span < -1 || likeness_of(i, j) > 0.7))
        return true;
    }
  }
  return false;
}

}  // namespace gpkmd::detail::driven
