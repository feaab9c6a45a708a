#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/search/final_model.hpp>
#include <gpkmd/modal/mode.hpp>

namespace gpkmd::detail {
/// What is known of a term's exponent, in sample periods.
struct PoleEstimate {
  Pole pole;
  double growth_variance = 0;
  double frequency_variance = 0;
  double covariance = 0;
  double freedom = 1;  ///< With which the variances are known.
  double energy = 0;   ///< Of its term in the searched records.
  ModeFlags flags;
  std::vector<Parent> parents;  ///< By their places among the terms.
  bool corrects = false;        ///< It only corrects the envelope of a stronger term.

  [[nodiscard]] double deviation() const {
    return std::sqrt(std::max(growth_variance, frequency_variance));
  }

  void widen(double least_deviation) {
    if (least_deviation <= deviation()) return;
    growth_variance = least_deviation * least_deviation;
    if (pole.paired) frequency_variance = growth_variance;
    covariance = 0;
  }
};

/// Decides how far each term's exponent can be trusted. The model must outlive it.
class Assessor {
 public:
  explicit Assessor(const FinalModel& final)
      : final_(final),
        fit_(final.fit()),
        solution_(final.solution()),
        span_(final.domain().span),
        covariance_(corrected_covariance()) {}

  /// Of the plain poles' parameters, before any is widened.
  [[nodiscard]] const Eigen::MatrixXd& plain_covariance() const { return covariance_; }

  /// One for each term.
  [[nodiscard]] std::vector<PoleEstimate> estimates() const {
    std::vector<PoleEstimate> all;
    for (Index each = 0; each < size_of(fit_.terms()); ++each) {
      const Term& term = fit_.terms()[each];
      all.push_back(term.is_plain() ? of_pole(each) : of_course(each));
      all.back().energy = fit_.energy(each);
    }
    const std::vector<PoleEstimate> alone = all;
    for (Index each = 0; each < size_of(all); ++each) {
      for (Index other = 0; other < size_of(all); ++other) {
        if (other != each && corrects(alone, each, other)) all[each].corrects = true;
      }
    }
    for (Index each = 0; each < size_of(all); ++each) {
      for (Index other = 0; other < size_of(all); ++other) {
        if (other != each && !all[other].corrects) check_neighbour(alone, each, other, all[each]);
      }
    }
    return all;
  }

 private:
  /// The inverse of the Fisher information, corrected for a finite record.
  ///
  /// The information holds the squares of fitted amplitudes, which noise raises by one unit each.
  /// The same noise adds to the variance of the score, so the factor enters twice.
  [[nodiscard]] Eigen::MatrixXd corrected_covariance() const {
    constexpr double most_noise_share = 0.75;  // Only a pole that was asked for is so weak.
    const Model& model = solution_.model();
    Eigen::VectorXd factors(model.parameters());
    for (Index pole = 0; pole < model.order(); ++pole) {
      const Term& term = fit_.terms()[pole];
      const double noise_share =
          term.dimensions / std::max(term.gain, term.dimensions / most_noise_share);
      factors.segment(model.first_parameter(pole), term.pole.width())
          .setConstant(std::sqrt(final_.evidence(pole).inflation) / (1 - noise_share));
    }
    return inverse_of(solution_.projection.equations.information)
        .cwiseProduct(outer_products(factors, factors));
  }

  /// Whether an error that no model explains matters for a decay of this size: it doubles the
  /// interval, and makes that reach a fifth of the decay.
  static bool matters(double variance, double explained_variance, double decay) {
    return variance > 4 * explained_variance && std::sqrt(variance) > 0.1 * std::abs(decay);
  }

  [[nodiscard]] PoleEstimate of_pole(Index pole) const {
    const Index first = solution_.model().first_parameter(pole);
    const Evidence& evidence = final_.evidence(pole);
    PoleEstimate estimate;
    estimate.pole = fit_.terms()[pole].pole;
    estimate.freedom = 2 / (evidence.level_variance + evidence.spectrum_variance);
    estimate.growth_variance = covariance_(first, first);
    if (estimate.pole.paired) {
      estimate.frequency_variance = covariance_(first + 1, first + 1);
      estimate.covariance = covariance_(first, first + 1);
    }
    const double explained = estimate.growth_variance / evidence.inflation;
    if (solution_.has_structured_noise() && estimate.pole.oscillates(span_)) {
      const Demodulator demodulator(fit_, final_.domain(), noise_order(solution_.blocks));
      estimate.widen(std::sqrt(demodulator.local_variance(pole)));
    }
    estimate.flags.misfit = matters(estimate.growth_variance, explained, estimate.pole.decay());
    if (solution_.ends_in_resonance && pole + 1 == solution_.model().order()) {
      // The noise explains this line as well, so only its place is known, to about its width.
      estimate.flags.misfit = true;
      estimate.widen(1 / estimate.pole.life(span_));
    }
    check_blend(pole, estimate);
    check_runners_up(estimate);
    return estimate;
  }

  /// A harmonic's errors are its parent's.
  [[nodiscard]] PoleEstimate of_course(Index place) const {
    const Term& term = fit_.terms()[place];
    const Index source = term.parents.empty() ? place : fit_.place_of(term.parents.front().name);
    std::vector<double> energies;
    for (Index record = 0; record < fit_.records(); ++record)
      energies.push_back(fit_.shape_product(source, source, record).real());
    const MeanRate mean = mean_rate(fit_.terms()[source], energies);
    PoleEstimate estimate;
    estimate.pole = term.pole;
    estimate.freedom = mean.freedom;
    estimate.growth_variance = estimate.frequency_variance = mean.variance;
    if (source != place) {
      const int multiple = term.parents.front().multiple;
      estimate.growth_variance *= std::pow(std::max(term.power, 1), 2);
      estimate.frequency_variance *= multiple * multiple;
      estimate.parents = {{source, multiple}};
      return estimate;
    }
    estimate.flags.nonlinear = term.is_bent();
    estimate.flags.misfit = matters(mean.variance, mean.undriven_variance, typical_decay(term));
    return estimate;
  }

  /// The mean size of a decay that may change its sign.
  static double typical_decay(const Term& term) {
    double sum = 0;
    double weight = 0;
    for (const History& history : term.histories) {
      for (const History::Moment& moment : history.moments) {
        sum += moment.size * moment.size * std::abs(moment.rate.real());
        weight += moment.size * moment.size;
      }
    }
    return sum / weight;
  }

  /// A neighbour too weak to be a pole of its own still makes the channels disagree about this
  /// one's exponent. The intervals then take in their spread.
  void check_blend(Index pole, PoleEstimate& estimate) const {
    constexpr double chance_deviations = 2.6;  // Once in two hundred modes.
    const Evidence& evidence = final_.evidence(pole);
    const double freedom = evidence.dimensions - static_cast<double>(estimate.pole.width());
    if (freedom < 1) return;
    const double gain = solution_.projection.slope_gain(pole);
    if (evidence.statistic(solution_.blocks, gain) < chi_square_level(freedom, chance_deviations))
      return;
    estimate.flags.unresolved = true;
    estimate.widen(estimate.deviation() *
                   std::sqrt(std::max(gain / evidence.inflation - freedom, 1.0)));
  }

  /// The intervals also reach the pole's place in every model that the record cannot rule out.
  void check_runners_up(PoleEstimate& estimate) const {
    double furthest = 0;
    for (const Model& other : solution_.runners_up) {
      double nearest = HUGE_VAL;
      for (const Pole& pole : other.poles) {
        if (overlap(pole, estimate.pole, span_) > alike)
          nearest = std::min(nearest, std::abs(pole.exponent - estimate.pole.exponent));
      }
      if (std::isfinite(nearest)) furthest = std::max(furthest, nearest);
    }
    if (!estimate.pole.paired || furthest < apart_deviations * estimate.deviation()) return;
    estimate.flags.unresolved = true;
    estimate.widen(furthest / 2);
  }

  /// Whether a weak pole only corrects the envelope of a stronger one, for which no law was found.
  /// It has that one's shape and never beats with it. And either it grows at the very frequency at
  /// which that one decays, or it is the briefer in a record that is not just damped sinusoids.
  [[nodiscard]] bool corrects(const std::vector<PoleEstimate>& all, Index weak,
                              Index strong) const {
    const Pole& own = all[weak].pole;
    const Pole& other = all[strong].pole;
    const double distance = std::abs(own.angular_frequency() - other.angular_frequency());
    if (weak >= solution_.model().order() || !own.paired || !other.oscillates(span_) ||
        all[weak].energy > most_harmonic_share * all[strong].energy || beat(own, other, span_) ||
        distance > widest_glide * std::abs(other.exponent) ||
        fit_.assurance(weak, strong) < like_shape)
      return false;
    if (own.decay() < 0 && other.decay() > 0 && distance < apart_deviations * all[weak].deviation())
      return true;
    return solution_.has_structured_noise() && own.life(span_) < other.life(span_);
  }

  /// Flags a mode that a neighbour overlaps within their errors, or whose shape it shares. A course
  /// and a pole were fitted in turn, so their errors lack the factor 1 / (1 - overlap) that fitting
  /// both at once would give.
  void check_neighbour(const std::vector<PoleEstimate>& all, Index term, Index other,
                       PoleEstimate& estimate) const {
    const double likeness = overlap(all[other].pole, estimate.pole, span_);
    if (!(likeness > alike * alike) || !all[other].parents.empty()) return;
    if (std::max(term, other) >= solution_.model().order())
      estimate.widen(all[term].deviation() /
                     std::max(1 - likeness * fit_.assurance(term, other), alike * alike));
    const double distance = std::abs(all[other].pole.exponent - estimate.pole.exponent);
    // Twins may as well be one mode that bends, unless the record is exact.
    const bool twins = likeness > alike && fit_.assurance(term, other) > 1 - alike * alike &&
                       !solution_.is_close();
    if (twins ||
        distance < apart_deviations * 2 * std::max(estimate.deviation(), all[other].deviation()))
      estimate.flags.unresolved = true;
  }

  /// Two waves or shapes with this squared cosine have more in common than not.
  static constexpr double alike = 0.5;
  /// Errors seldom move an estimate by so many deviations.
  static constexpr double apart_deviations = 3;

  const FinalModel& final_;
  const TermFit& fit_;
  const Solution& solution_;
  double span_;
  Eigen::MatrixXd covariance_;
};
}  // namespace gpkmd::detail
