#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/driven_model.hpp>
#include <gpkmd/modal/detail/driven/motion.hpp>
#include <gpkmd/modal/detail/search/driven_search.hpp>
#include <gpkmd/modal/mode.hpp>

namespace gpkmd::detail::driven {
/// The least Swing::quiet_share of a mode that is always driven. Blows at random times make a
/// tenth.
inline constexpr double least_quiet_share = 0.02;

/// What the record says about one term of the driven model. Time is in sample periods.
struct MeasuredTerm {
  Term term;
  Process process;
  double decay_variance = 0;
  double frequency_variance = 0;
  double freedom = 1e6;  ///< With which the variances are known.
  Swing swing;
  Excitation excitation = Excitation::random;
  ModeFlags flags;
  bool is_peak = false;  ///< Otherwise it is a part of the background, and no row.

  /// Whether noise keeps it swinging for most of the record, and not as one burst or one decay.
  [[nodiscard]] bool is_sustained() const {
    constexpr double least_roughness = 0.05;
    constexpr double most_trend = 1;  // Over twice all that a drive makes its size vary.
    return excitation == Excitation::random && swing.quiet_share > least_quiet_share &&
           swing.rough > least_roughness && swing.smooth < most_trend;
  }
};

/// The terms of all bands, and their motion in each segment.
struct DrivenTerms {
  std::vector<MeasuredTerm> terms;
  std::vector<Motion> motions;
  double duration = 0;  ///< Of all segments together.
};

/// Whether a term stands out as a resonance. One that is very broad, lies at its band's edge or is
/// fainter than what is under it may only mend the background, unless the model fits throughout.
inline bool is_peak(const FittedBand& band, bool is_whole, Index index) {
  const BandModel& model = band.fit.model;
  const Term& term = model.terms[index];

  const double room = std::min(term.frequency - model.band.low, model.band.high - term.frequency);
  if (!term.is_resonant() || !(room > 0)) return false;
  if (!term.is_driven() || (is_whole && band.is_adequate)) return true;

  double height = model.strength(index) / (term.decay * term.decay + 1e-30);
  for (const Complex start : term.starts) height += std::norm(start);
  return room > 1.5 * term.decay && height * precision_along(model, term, term.frequency) > 0.5;
}

/// Tells the three kinds of motion apart by the term's coordinate.
inline void judge_motion(const Segments& segments, const DrivenTerms& all, Index index,
                         MeasuredTerm& measured) {
  constexpr double most_points = 2000;
  const Process& process = measured.process;
  const double longest = longest_duration(segments);
  std::vector<double> powers;
  double start_energy = 0;
  double loudest = 0;
  for (Index each = 0; each < size_of(segments); ++each) {
    const auto values = all.motions[each].values.row(index);
    const auto stride =
        static_cast<Index>(std::ceil(all.duration / segments[each].step / most_points));
    for (Index k = 0; k < values.size(); k += stride) powers.push_back(std::norm(values(k)));
    if (each > 0 && segments[each].stretch == segments[each - 1].stretch) continue;
    start_energy += std::norm(values(0)) * process.build_up(segments[each].duration());
    loudest = std::max(loudest, std::norm(values(0)));
  }
  const Swing swing = measured.swing = swing_of(std::move(powers));
  // A drive alone starts a record this far above its mean power once in a thousand.
  constexpr double least_kick = 7;
  const double usual = process.drive * std::min(process.build_up(longest), longest);
  const bool rings_down =
      loudest > least_kick * usual && start_energy > swing.power * all.duration / 2;
  // Its size keeps within about a sixth, which a driven mode's does only for a part of its decay
  // time, and has no trend of more than a fifth that stands out.
  const bool is_steady =
      swing.smooth + swing.rough < 0.03 && swing.smooth < std::max(0.004, 4 * swing.rough);
  const bool falls =
      rings_down && std::abs(measured.term.decay) > 4 * std::sqrt(measured.decay_variance);
  const bool is_tone =
      is_steady && !falls && measured.term.frequency * longest > 2 * pi * least_tone_cycles;
  measured.excitation = is_tone || !measured.term.is_driven() ? Excitation::forced
                        : rings_down                          ? Excitation::free
                                                              : Excitation::random;
}

/// Appends a band's terms, with their variances and flags.
inline void measure_band(const Spectra& spectra, const FittedBand& band, bool is_whole,
                         std::vector<MeasuredTerm>& terms) {
  const BandModel& model = band.fit.model;
  const Layout layout(model);
  const Eigen::MatrixXd factor =
      inverse_factor(scoring_equations(spectra.segments, band.pooled, band.fit).information, 1e-11);
  const Diagnosis diagnosis(band.pooled, band.fit);
  const double resolution = 2 * pi / longest_duration(spectra.segments);
  for (Index j = 0; j < model.order(); ++j) {
    MeasuredTerm& measured = terms.emplace_back();
    const Term& term = measured.term = model.terms[j];
    // Most of what is known of a pole comes from within a few widths of it.
    const double dispersion =
        diagnosis.near(term, 6 * (std::abs(term.decay) + resolution)).dispersion();
    const double widening = dispersion / spectra.measured_share;
    measured.decay_variance = widening * factor.col(layout.decay(j)).squaredNorm();
    measured.frequency_variance = widening * factor.col(layout.frequency(j)).squaredNorm();
    measured.process = {term.exponent(), 4 * model.strength(j),
                        measured.decay_variance + measured.frequency_variance};
    // They are in proportion to the drive, which a short record measures poorly. Where it hardly
    // does at all, the prior has already put the drive high.
    constexpr double least_freedom = 5;
    const Index drive = layout.drive(model.senses * j, model.senses * j);
    if (term.is_driven())
      measured.freedom = std::max(1 / (2 * factor.col(drive).squaredNorm()), least_freedom);
    measured.is_peak = is_peak(band, is_whole, j);
    measured.flags.misfit = dispersion > 2;
    measured.flags.unresolved = term.is_blend;
    measured.flags.unconverged = !band.fit.converged;
    for (Index other = 0; term.is_driven() && other < model.order(); ++other) {
      const Term& near = model.terms[other];
      const double distance = std::abs(near.exponent() - term.exponent());
      measured.flags.unresolved |=
          other != j && near.is_driven() &&
          (distance < 4 * std::sqrt(measured.process.exponent_variance) ||
           (distance < term.decay + near.decay && likeness(term, near) > 0.8));
    }
    // Where two poles nearly meet, the likelihood is far from quadratic, and they may lie anywhere
    // under their common peak.
    if (measured.flags.unresolved && term.is_driven()) {
      measured.decay_variance = std::max(measured.decay_variance, std::pow(term.decay / 4, 2));
      measured.frequency_variance =
          std::max(measured.frequency_variance, std::pow(term.decay / 3, 2));
    }
  }
}

inline DrivenTerms measure_terms(const Spectra& spectra, const std::vector<FittedBand>& bands,
                                 const Band& whole) {
  const Segments& segments = spectra.segments;
  DrivenTerms all;
  for (const FittedBand& band : bands) {
    const Band& own = band.fit.model.band;
    measure_band(spectra, band, own.low == whole.low && own.high == whole.high, all.terms);
  }
  const Index order = size_of(all.terms);
  for (const Segment& segment : segments) {
    all.duration += segment.duration();
    all.motions.push_back({Eigen::MatrixXcd::Zero(order, segment.length),
                           Eigen::MatrixXcd::Zero(order, order), Eigen::VectorXd::Zero(order)});
  }
  Index first = 0;
  for (const FittedBand& band : bands) {
    const Index count = band.fit.model.order();
    for (Index each = 0; count > 0 && each < size_of(band.pooled); ++each) {
      const Motion own =
          motion_of(segments, band.pooled[each], band.fit.model, band.fit.likelihoods[each]);
      Motion& motion = all.motions[band.pooled[each].segment];
      motion.values.middleRows(first, count) = own.values;
      motion.errors.block(first, first, count, count) = own.errors;
      motion.start_errors.segment(first, count) = own.start_errors;
    }
    first += count;
  }
  for (Index j = 0; j < order; ++j) judge_motion(segments, all, j, all.terms[j]);
  return all;
}
}  // namespace gpkmd::detail::driven
