#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/modal/detail/envelope/glide.hpp>
#include <gpkmd/modal/detail/table/skirts.hpp>

namespace gpkmd::detail {
/// What is known of a cluster's exponent, in sample periods.
struct PoleEstimate {
  Complex exponent;
  double growth_variance = 0;
  double frequency_variance = 0;
  double covariance = 0;
  double freedom = 1;  ///< With which the variances are known.
  double doubt = 0;    ///< The relative error that misfit adds to the shape.
  ModeFlags flags;
  bool glides = false;     ///< Its frequency does, and the decay is that of its envelope's size.
  bool stands_out = true;  ///< It is most of what the record holds at its frequency and shape.

  [[nodiscard]] double deviation() const {
    return std::sqrt(std::max(growth_variance, frequency_variance));
  }
};

/// Decides how far each mode can be trusted.
class Assessor {
 public:
  /// The solution and the grouping must outlive the assessor.
  Assessor(const Solution& solution, const PoleDomain& domain, const Grouping& grouping,
           double residual_energy)
      : solution_(solution),
        domain_(domain),
        grouping_(grouping),
        imperfect_(grouping.is_imperfect()),
        residual_energy_(residual_energy),
        covariance_(corrected_covariance()) {}

  [[nodiscard]] const Eigen::MatrixXd& pole_covariance() const { return covariance_; }

  /// Of the next cluster, given the result of find_skirts and the estimates of those before it.
  [[nodiscard]] PoleEstimate estimate(const std::vector<Cluster>& all,
                                      const std::vector<bool>& skirts,
                                      const std::vector<PoleEstimate>& stronger) const {
    const Cluster& cluster = all[stronger.size()];
    const Index lead = cluster.members.front();
    const Index first = model().first_parameter(lead);
    const Evidence& evidence = grouping_.evidence(lead);
    PoleEstimate estimate;
    estimate.exponent = cluster.pole.exponent;
    estimate.freedom = 2 / (evidence.level_variance + evidence.spectrum_variance + 1e-9);
    if (cluster.members.size() == 1) {
      estimate.growth_variance = covariance_(first, first);
      if (cluster.pole.paired) {
        estimate.frequency_variance = covariance_(first + 1, first + 1);
        estimate.covariance = covariance_(first, first + 1);
      }
    }
    estimate.flags.misfit = cluster.members.size() > 1 || evidence.inflation > 2;
    if (cluster.members.size() == 1) {
      check_blend(cluster, estimate);
      check_runners_up(cluster, estimate);
    }
    if (cluster.pole.paired)
      check_envelope(cluster, skirts_near(cluster, all, skirts, domain_.span), estimate);
    if (cluster.pole.paired && domain_.rows_per_sample == 1) check_regime(all, stronger, estimate);

    if (skirts[stronger.size()]) {
      estimate.flags.ambient = true;
      estimate.stands_out = false;
      widen(estimate, 1 / cluster.pole.life(domain_.span), estimate.freedom, cluster);
    }

    // So many poles nearly interpolate the record, and its residual no longer shows their misfit.
    if (imperfect_ &&
        3 * model().columns(domain_.rows_per_sample) > solution_.blocks.front().whitened.rows()) {
      estimate.flags.misfit = true;
      if (cluster.pole.paired)
        widen(estimate, 0.5 / cluster.pole.life(domain_.span), estimate.freedom, cluster);
    }

    const double angular_frequency = std::abs(estimate.exponent.imag());
    estimate.flags.few_cycles = domain_.rows_per_sample == 1 && angular_frequency > 0 &&
                                angular_frequency * domain_.span < 4 * pi;
    estimate.flags.near_nyquist = angular_frequency > 0.9 * pi;
    estimate.flags.unconverged = !solution_.converged;
    check_neighbours(cluster, all, estimate);
    return estimate;
  }

  /// Widens an estimate where the modes together show a drive, which gives it this deviation. That
  /// figure is linearised; the mode's own envelope tells more where the drive is strong.
  void allow_for_drive(const Cluster& cluster, double deviation, bool is_sure,
                       PoleEstimate& estimate) const {
    if (estimate.glides) return;
    const double before = estimate.deviation();
    widen(estimate, deviation, estimate.freedom, cluster);
    const DrivenModel envelope(grouping_.view().envelope(cluster, cluster.members));
    if (envelope.count() >= least_points) {
      const Complex own(cluster.pole.exponent.real() * envelope.step(), 0);
      widen_to(envelope, envelope.driven(envelope.free_decay(own).exponent), cluster, estimate);
    }
    estimate.flags.misfit |= is_sure && estimate.deviation() > 2 * before;
  }

 private:
  /// The inverse of the Fisher information, corrected for a finite record.
  ///
  /// The information holds the squares of fitted amplitudes, which noise raises by one unit each.
  /// The same noise adds to the variance of the score, so the factor enters twice.
  [[nodiscard]] Eigen::MatrixXd corrected_covariance() const {
    Eigen::VectorXd factors(model().parameters());
    for (Index pole = 0; pole < model().order(); ++pole) {
      const Evidence& evidence = grouping_.evidence(pole);
      const double gain = evidence.gain / evidence.inflation;
      const double noise_share = gain > 0 ? std::min(evidence.dimensions / gain, 0.75) : 0.75;
      factors.segment(model().first_parameter(pole), model().poles[pole].width())
          .setConstant(std::sqrt(evidence.inflation) / (1 - noise_share));
    }
    return inverse_of(solution_.projection.equations.information)
        .cwiseProduct(outer_products(factors, factors));
  }

  [[nodiscard]] const Model& model() const { return solution_.model(); }

  [[nodiscard]] double deviation_of(Index pole) const {
    const Index first = model().first_parameter(pole);
    return std::sqrt(covariance_(first, first));
  }

  /// Flags a mode that a neighbour overlaps within their errors, or whose shape it shares.
  void check_neighbours(const Cluster& cluster, const std::vector<Cluster>& all,
                        PoleEstimate& estimate) const {
    const Index lead = cluster.members.front();
    for (const Cluster& other : all) {
      if (&other == &cluster) continue;
      const double distance = std::abs(other.pole.exponent - cluster.pole.exponent);
      const double likeness = overlap(other.pole, cluster.pole, domain_.span);
      const bool twin = likeness > (grouping_.is_exact() ? 0.999 : 0.5) &&
                        grouping_.are_parallel(lead, other.members.front());
      const bool sideband = imperfect_ && &other < &cluster &&
                            grouping_.are_neighbours(cluster.pole, other.pole, 0.02) &&
                            grouping_.are_parallel(lead, other.members.front());
      // A sideband's own decay is that of its neighbour's misfit.
      if (sideband) widen(estimate, 1 / cluster.pole.life(domain_.span), estimate.freedom, cluster);
      if (twin || sideband ||
          (likeness > 0.25 &&
           distance < 6 * std::max(estimate.deviation(), deviation_of(other.members.front()))))
        estimate.flags.unresolved = true;
    }
  }

  /// A neighbour too weak to be a pole of its own still makes the channels disagree about this
  /// one's exponent. The intervals then take in their spread.
  void check_blend(const Cluster& cluster, PoleEstimate& estimate) const {
    const Evidence& evidence = grouping_.evidence(cluster.members.front());
    const double freedom = evidence.dimensions - static_cast<double>(cluster.pole.width());
    if (freedom < 1) return;
    const double gain = solution_.projection.slope_gain(cluster.members.front());
    if (evidence.statistic(solution_.blocks, gain) < chi_square_level(freedom, 2.6)) return;
    estimate.flags.unresolved = true;
    widen(estimate,
          estimate.deviation() * std::sqrt(std::max(gain / evidence.inflation - freedom, 1.0)),
          estimate.freedom, cluster);
  }

  /// The intervals also reach the pole's place in every model that the record cannot rule out.
  void check_runners_up(const Cluster& cluster, PoleEstimate& estimate) const {
    double furthest = 0;
    for (const Model& other : solution_.runners_up) {
      double nearest = std::numeric_limits<double>::infinity();
      for (const Pole& pole : other.poles) {
        if (overlap(pole, cluster.pole, domain_.span) > 0.5)
          nearest = std::min(nearest, std::abs(pole.exponent - cluster.pole.exponent));
      }
      if (std::isfinite(nearest)) furthest = std::max(furthest, nearest);
    }
    if (!cluster.pole.paired || furthest < 3 * estimate.deviation()) return;
    estimate.flags.unresolved = true;
    widen(estimate, furthest / 2, estimate.freedom, cluster);
  }

  /// Compares the free decay with a resonance that noise drives. Where the drive is needed, the
  /// intervals become those of the driven model; where it may explain the mode, it is ambient.
  /// A glide of the frequency also needs it, but says nothing against the decay.
  /// The poles `traced` may be the drive's work, so they count as residual.
  void check_envelope(const Cluster& cluster, const Indices& traced, PoleEstimate& estimate) const {
    const DrivenModel envelope(grouping_.view().envelope(cluster, cluster.members, traced));
    const bool merged = cluster.members.size() > 1;
    if (envelope.count() < least_points) {
      if (merged) widen(estimate, 0.5 / cluster.pole.life(domain_.span), least_points, cluster);
      return;
    }
    const double step = envelope.step();
    const Complex carrier(0, cluster.pole.angular_frequency());
    const DrivenFit free = envelope.free_decay((estimate.exponent - carrier) * step);
    const DrivenFit driven = envelope.driven(free.exponent);
    const double freedom = 2 * envelope.count() - 2;
    // Both tests are at about 0.1%, so that a true ringdown keeps its exact intervals.
    const bool wanders = free.deviance - driven.deviance > 9.5;
    const bool noisy = free.noise * freedom > 1.5 * chi_square_level(freedom, 3.1);
    // A few cycles cannot prove a drive. In a record that is imperfect anyway, a hint is enough.
    const bool suspect =
        !traced.empty() || (imperfect_ && (noisy || free.deviance - driven.deviance > 1));
    if (wanders || merged || suspect) {
      const Complex fitted = driven.exponent / step + carrier;
      const bool forgets = -driven.exponent.real() * envelope.length() > 1;
      const Glide glide = wanders ? find_glide(envelope, free, driven) : Glide();
      estimate.glides = glide.is_sure;
      estimate.flags.misfit |= wanders || noisy || !traced.empty();
      estimate.flags.ambient =
          (wanders || merged) && !glide.is_sure && forgets && envelope.driven_share(driven) > 0.3;
      if (estimate.flags.ambient && traced.empty())
        estimate.exponent = domain_.admit({fitted}).exponent;
      if (!estimate.flags.ambient && glide.is_likely) estimate.exponent.real(glide.growth);
      widen_to(envelope, driven, cluster, estimate);
      if (glide.is_sure) {
        estimate.growth_variance = glide.deviation * glide.deviation;
        estimate.covariance = 0;
      }
    } else if (noisy) {
      estimate.flags.misfit = true;
      widen(estimate, estimate.deviation() * std::sqrt(free.noise), freedom, cluster);
    }
  }

  /// Whether a cluster is far above the whole residual. A driven resonance is not: its wide skirts
  /// stay in the residual, however many poles trace its peak.
  [[nodiscard]] bool towers(const Cluster& cluster) const {
    return grouping_.energy(cluster.members.front()) > 100 * residual_energy_;
  }

  /// Flags a mode that seems lightly damped but could as well be a well-damped one that noise
  /// drives: a weak or short record may not need the drive, and yet not rule it out.
  ///
  /// In an imperfect record the other poles may be the drive's own work. Unless they stand out
  /// themselves, the near ones are put back into the envelope, and the mode must also make
  /// up for having been picked as the best of many.
  void check_regime(const std::vector<Cluster>& all, const std::vector<PoleEstimate>& stronger,
                    PoleEstimate& estimate) const {
    const Cluster& cluster = all[stronger.size()];
    constexpr double well_damped = 0.06;
    const double driven_decay = well_damped * cluster.pole.angular_frequency();
    const bool light = -estimate.exponent.real() + 2 * estimate.deviation() < 0.75 * driven_decay;
    if ((!light && !imperfect_) || towers(cluster)) return;
    Indices background;
    for (Index other = 0; imperfect_ && other < size_of(all); ++other) {
      const bool near = share_a_band(all[other].pole, cluster.pole, domain_.span);
      const bool doubtful =
          other > size_of(stronger) || (other < size_of(stronger) && !stronger[other].stands_out);
      if (near && doubtful && !towers(all[other]))
        background.insert(background.end(), all[other].members.begin(), all[other].members.end());
    }
    const DrivenModel envelope(grouping_.view().envelope(cluster, cluster.members, background));
    const Complex own(cluster.pole.exponent.real() * envelope.step(), 0);
    const bool measurable = envelope.count() >= least_points;
    bool ambient = light && imperfect_;
    if (light && measurable) {
      double damped = std::numeric_limits<double>::infinity();
      for (const double factor : {1.0, 3.0, 10.0}) {
        const double growth = -factor * driven_decay * envelope.step();
        damped = std::min(damped, envelope.steady(growth).deviance);
      }
      const double margin = damped - envelope.driven(own, DrivenModel::Free::nothing).deviance;
      ambient = margin < (imperfect_ ? 20 : 11);
    }
    if (solution_.ends_in_resonance && cluster.members.front() + 1 == model().order())
      ambient = true;
    estimate.stands_out = !ambient && !estimate.flags.ambient &&
                          (!measurable || envelope.unexplained_share(own) < 0.25);
    const bool driven_record = imperfect_ && !stronger.empty() && stronger.front().flags.ambient;
    estimate.flags.ambient |= ambient || (driven_record && !light && !estimate.stands_out);
    // The damping of a driven resonance is known no better than √(decay / span).
    if (estimate.flags.ambient && imperfect_)
      widen(estimate, std::sqrt(driven_decay / domain_.span), 2 * envelope.count(), cluster);
  }

  /// Gives an estimate the intervals of a driven fit to its envelope, if those are wider.
  void widen_to(const DrivenModel& envelope, const DrivenFit& driven, const Cluster& cluster,
                PoleEstimate& estimate) const {
    const Complex fitted =
        driven.exponent / envelope.step() + Complex(0, cluster.pole.angular_frequency());
    // Means over a step show two thirds of a drive's variance.
    widen(estimate,
          std::hypot(std::sqrt(1.5) * envelope.deviation(driven) / envelope.step(),
                     std::abs(fitted - estimate.exponent) / 2),
          2 * envelope.count() - 2, cluster);
  }

  void widen(PoleEstimate& estimate, double deviation, double freedom,
             const Cluster& cluster) const {
    const double before = estimate.deviation();
    if (estimate.glides)
      estimate.growth_variance = std::max(estimate.growth_variance, deviation * deviation);
    if (deviation <= before) return;
    estimate.doubt = std::hypot(estimate.doubt, std::sqrt(deviation * deviation - before * before) *
                                                    cluster.pole.life(domain_.span) / 2);
    estimate.growth_variance = estimate.frequency_variance = deviation * deviation;
    estimate.covariance = 0;
    estimate.freedom = freedom;
  }

  const Solution& solution_;
  PoleDomain domain_;
  const Grouping& grouping_;
  bool imperfect_;
  double residual_energy_;
  Eigen::MatrixXd covariance_;
};
}  // namespace gpkmd::detail
