#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/faint_drive.hpp>
#include <gpkmd/modal/detail/table/driven_explanation.hpp>

// When the driven model explains a record in place of the free decay.
namespace gpkmd::detail::driven {
/// Whether the records are long, and do not die away. Only such are tried as stationary before the
/// search for free decays, which is quick on the others. The choice of model does not rest on it.
inline bool may_be_stationary(const Input& input) {
  constexpr Index least_length = 512;
  constexpr double least_late_share = 0.15;
  double late = 0;
  double whole = 0;
  Index longest = 0;
  for (const NormalisedRecord& each : input.records) {
    const Index half = each.record.grid.samples() / 2;
    longest = std::max(longest, 2 * half);
    if (2 * half < least_length) continue;
    for (Index piece = 0; piece < 2 * each.record.values.size() / each.record.grid.samples();
         ++piece) {
      const double* values =
          each.record.values.data() + piece / 2 * each.record.grid.samples() + piece % 2 * half;
      double sum = 0;
      double squares = 0;
      double count = 1e-9;
      for (Index k = 0; k < half; ++k) {
        if (std::isnan(values[k])) continue;
        sum += values[k];
        squares += values[k] * values[k];
        count += 1;
      }
      whole += squares - sum * sum / count;
      if (piece % 2 == 1) late += squares - sum * sum / count;
    }
  }
  return longest >= least_length && late > least_late_share * whole;
}

/// Whether the strongest peak's band is quiet for a quarter of the longest segment.
inline bool leads_in_bursts(const Segments& segments, const std::vector<Seed>& seeds) {
  const double resolution = 2 * pi / longest_duration(segments);
  const Term& term =
      std::max_element(seeds.begin(), seeds.end(), [&](const Seed& a, const Seed& b) {
        return a.strength / (a.term.decay + resolution) < b.strength / (b.term.decay + resolution);
      })->term;
  const Segment& segment = *std::max_element(
      segments.begin(), segments.end(),
      [](const Segment& a, const Segment& b) { return a.duration() < b.duration(); });
  const double reach = std::max(4 * term.decay, 16 * segment.spacing());
  const Index first = segment.place(std::max(term.frequency - reach, term.frequency / 2));
  const Index count = segment.place(std::min(term.frequency + reach, 1.5 * term.frequency)) - first;
  Eigen::MatrixXd real = Eigen::MatrixXd::Zero(1, power_of_two_above(2 * count + 8));
  Eigen::MatrixXd imaginary = real;
  for (Index k = 0; k < count; ++k) {
    Complex value;
    for (Index i = 0; i < segment.channels(); ++i) {
      value += std::conj(term.shape(i)) *
               Complex(segment.coefficients(first + k, i),
                       segment.coefficients(first + k, segment.channels() + i));
    }
    // A taper keeps a burst from ringing into the quiet.
    value *= std::sin(pi * (static_cast<double>(k) + 0.5) / static_cast<double>(count));
    real(k) = value.real();
    imaginary(k) = value.imag();
  }
  transform_rows(imaginary, real);
  std::vector<double> powers(real.size());
  for (Index k = 0; k < real.size(); ++k)
    powers[k] = real(k) * real(k) + imaginary(k) * imaginary(k);
  return swing_of(std::move(powers)).quiet_share < least_quiet_share;
}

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
  if (!insist && (seeds.empty() || leads_in_bursts(spectra.segments, seeds))) return std::nullopt;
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
    needs_drive = needs_drive || (lasts && measured.term.is_driven());
  }
  if (!needs_drive || passing > sustained) return std::nullopt;
  const Index trend = stationary_trend(stretches, options.trend);
  return explain_driven(input, std::move(stretches), spectra.segments, bands, std::move(all), trend,
                        options);
}

/// The strongest of a free fit's oscillations, without those that only trace a stronger one.
inline std::vector<Seed> seeds_of(const std::vector<Pole>& poles, const Spectra& spectra,
                                  const Band& whole) {
  constexpr Index most_seeds = 8;
  const double duration = longest_duration(spectra.segments);
  std::vector<Seed> seeds;
  for (Index j = 0; j < size_of(poles) && size_of(seeds) < most_seeds; ++j) {
    const double frequency = std::abs(poles[j].angular_frequency());
    const Eigen::VectorXcd shape = spectra.guide_shapes.col(j);
    if (frequency < 2 * whole.low || frequency >= whole.high || poles[j].decay() > frequency / 2 ||
        !(shape.norm() > 0))
      continue;
    Seed seed = seed_at(frequency, poles[j].decay(), shape, 0);
    // To begin with, the drive adds a tenth of the wave's power over its life.
    seed.strength = 0.1 * shape.squaredNorm() / (4 * poles[j].life(duration));
    const auto is_traced = [&](const Seed& other) {
      return shape.size() > 1 && likeness(seed.term, other.term) > 0.9 &&
             std::abs(other.term.frequency - frequency) < 0.2 * frequency;
    };
    if (std::none_of(seeds.begin(), seeds.end(), is_traced)) seeds.push_back(std::move(seed));
  }
  return seeds;
}

/// How much better the driven bands explain the spectra than the free fit's poles do, in
/// ln(likelihood), when each term has paid its fee; and than their own terms would without a drive.
inline std::pair<double, double> driven_leads(const Spectra& spectra,
                                              const std::vector<FittedBand>& bands,
                                              const std::vector<Pole>& poles,
                                              const ModalOptions& options) {
  double over_free = 0;
  double over_undriven = 0;
  for (const FittedBand& band : bands) {
    const BandModel& model = band.fit.model;
    const Segments& left = poles.empty() ? spectra.segments : spectra.residuals;
    const BandSearch search(left, model.band, band.floor, options);
    const BandModel background = background_of(left, model.band, band.floor);
    double terms = 0;
    for (const Pole& pole : poles) {
      const double frequency =
          std::max(std::abs(pole.angular_frequency()), whole_band(spectra.segments, 1).low);
      if (frequency >= model.band.low && frequency <= model.band.high)
        terms += static_cast<double>(pole.width()) / 2;
    }
    // Both are scored on the driven model's bins, or on bins as fine.
    std::vector<Term> silent = model.terms;
    for (Term& term : silent) term.starts.clear();
    const std::vector<Bins> pooled = pool(left, {model.band, silent, {}, {}, {}}, band.floor);
    over_free += improve(left, pooled, background, 0.5).profile_cost - band.fit.profile_cost +
                 (terms - static_cast<double>(model.order())) * search.fee(background);
    BandModel undriven = model;
    undriven.colour = background.colour;
    undriven.noise = background.noise;
    for (Index j = 0; j < model.order(); ++j) {
      if (model.terms[j].is_driven()) undriven.excite(j, Excitation::free);
    }
    constexpr double plenty = 100;
    over_undriven += improve(spectra.segments, band.pooled, std::move(undriven), 0.5,
                             band.fit.profile_cost + plenty)
                         .cost -
                     band.fit.cost;
  }
  return {over_free, over_undriven};
}

/// The driven model of a free fit's stretches, if it is the better one.
inline std::optional<Explanation> explain_as_driven(const Input& input, const Explanation& free,
                                                    const ModalOptions& options) {
  const bool insist = options.excitation == Excitation::random;
  Model guide{free.poles, std::max<Index>(free.choices.trend_degree, 0)};
  for (Pole& pole : guide.poles) pole.exponent.imag(std::abs(pole.angular_frequency()));

  const Spectra spectra = spectra_of(input, free.stretches, guide);
  if (spectra.segments.empty()) return std::nullopt;
  const Band whole = whole_band(spectra.segments, 1);
  const std::vector<FittedBand> bands = fit_driven(
      spectra, whole, with_peaks(spectra, whole, seeds_of(guide.poles, spectra, whole)), options);
  Index driven = 0;
  for (const FittedBand& band : bands) driven += band.fit.model.driven();
  if (driven == 0) return std::nullopt;
  if (!insist) {
    const auto [over_free, over_undriven] = driven_leads(spectra, bands, guide.poles, options);
    const double needed = chi_square_level(static_cast<double>(driven),
                                           normal_margin(1 - 2 * options.false_alarm_rate)) /
                          2;
    if (!(over_free > needed && over_undriven > needed)) return std::nullopt;
  }
  DrivenTerms all = measure_terms(spectra, bands, whole);
  for (MeasuredTerm& measured : all.terms) {
    if (insist && measured.excitation == Excitation::free) measured.excitation = Excitation::random;
  }
  Explanation explanation = explain_driven(input, free.stretches, spectra.segments, bands,
                                           std::move(all), free.choices.trend_degree, options);
  explanation.choices.delay = free.choices.delay;
  explanation.choices.decimation = free.choices.decimation;
  const bool is_short = size_of(explanation.modes) < options.order.value_or(1);
  return is_short ? std::nullopt : std::optional(std::move(explanation));
}

/// Widens a free fit's rows by what a faint drive may have done to them.
inline void allow_for_drive(const DriveEvidence& evidence, double period, double confidence,
                            std::vector<Mode>& modes) {
  // Without a drive the gain passes this in about one record of six. A needless widening there is
  // a far smaller harm than an interval half as wide as it should be.
  constexpr double least_gain = 0.8;
  const double margin = normal_margin(confidence);
  const auto widen = [](Interval& interval, double half, double least, double most) {
    interval.lower =
        std::max(interval.value - std::hypot(interval.value - interval.lower, half), least);
    interval.upper =
        std::min(interval.value + std::hypot(interval.upper - interval.value, half), most);
  };
  for (Mode& mode : modes) {
    const Complex exponent = mode.continuous_eigenvalue * period;
    const auto doubt =
        std::min_element(evidence.doubts.begin(), evidence.doubts.end(),
                         [&](const PoleDoubt& a, const PoleDoubt& b) {
                           return std::abs(a.exponent - exponent) < std::abs(b.exponent - exponent);
                         });
    if (doubt == evidence.doubts.end() || mode.flags.nonlinear || mode.flags.harmonic ||
        std::abs(doubt->exponent - exponent) > 0.05 * std::abs(exponent))
      continue;
    mode.flags.ambient = doubt->may_be_ambient;
    if (evidence.gain < least_gain || mode.excitation == Excitation::forced) continue;
    const double half = margin * std::sqrt(doubt->variance) / period;
    widen(mode.decay_rate, half, -HUGE_VAL, HUGE_VAL);
    widen(mode.frequency_hz, half / (2 * pi), mode.frequency_hz.lower < 0 ? -HUGE_VAL : 0.0,
          HUGE_VAL);
    widen(mode.damping_ratio, half / std::abs(mode.continuous_eigenvalue), -1, 1);
  }
}
}  // namespace gpkmd::detail::driven
