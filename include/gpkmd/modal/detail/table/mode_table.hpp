#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <gpkmd/modal/detail/table/assessment.hpp>
#include <gpkmd/modal/detail/table/drive.hpp>
#include <gpkmd/modal/options.hpp>

namespace gpkmd::detail {
/// A mode's eigenvalues and intervals, in seconds. The damping ratio's is by the delta method.
inline Mode mode_of(const PoleEstimate& estimate, const PoleDomain& domain, const FitTerms& terms) {
  const double factor = student_margin(terms.normal_margin, estimate.freedom);
  const auto interval = [&](double value, double variance, double unit) {
    const double margin = factor * std::sqrt(std::max(variance, 0.0));
    return Interval{value * unit, (value - margin) * unit, (value + margin) * unit};
  };
  const double growth = estimate.exponent.real();
  const double angular_frequency = estimate.exponent.imag();
  const double size = std::max(std::abs(estimate.exponent), 1e-150);
  Mode mode;
  mode.frequency_hz =
      interval(angular_frequency, estimate.frequency_variance, 1 / (2 * pi * terms.period));
  if (domain.rows_per_sample == 1) mode.frequency_hz.lower = std::max(mode.frequency_hz.lower, 0.0);
  mode.decay_rate = interval(-growth, estimate.growth_variance, 1 / terms.period);
  const double by_growth = -std::pow(angular_frequency / size, 2) / size;
  const double by_frequency = (growth / size) * (angular_frequency / size) / size;
  mode.damping_ratio = interval(-growth / size,
                                by_growth * by_growth * estimate.growth_variance +
                                    2 * by_growth * by_frequency * estimate.covariance +
                                    by_frequency * by_frequency * estimate.frequency_variance,
                                1);
  mode.damping_ratio.lower = std::max(mode.damping_ratio.lower, -1.0);
  mode.damping_ratio.upper = std::min(mode.damping_ratio.upper, 1.0);
  mode.continuous_eigenvalue = estimate.exponent / terms.period;
  mode.discrete_eigenvalue = domain.rows_per_sample == 1 && angular_frequency == pi
                                 ? -std::exp(growth)
                                 : std::exp(estimate.exponent);
  mode.flags = estimate.flags;
  return mode;
}

/// Whether a term describes the trend, or the first or last samples, and not a mode. One that
/// hardly oscillates is a mode only if the model fits and the record pins its exponent down.
inline bool is_drift(const PoleEstimate& estimate, const Pole& pole, const PoleDomain& domain,
                     bool imperfect, bool wandering) {
  if (pole.decay() >= PoleDomain::most_decay || -pole.decay() >= PoleDomain::most_growth)
    return true;
  const double size = std::abs(pole.exponent);
  const bool vague = estimate.deviation() > 0.25 * size;
  // A wave of a few samples may be a spike, unless its decay is clear.
  if (pole.life(domain.span) < 8 && estimate.deviation() > 0.2 * std::abs(pole.decay()))
    return true;
  if (domain.rows_per_sample == 2) return vague && size * domain.span < 2;
  const double cycles = pole.angular_frequency() * domain.span / (2 * pi);
  const double damping = std::abs(pole.decay()) / size;
  if (imperfect) {
    const bool sharp = estimate.deviation() < 0.03 * size;
    return damping > 0.7 || cycles < (sharp ? (damping < 0.3 ? 1 : 2) : 3);
  }
  // Red noise wanders like this by itself, and so does a drift that a parabola cannot follow.
  if (wandering && pole.paired && cycles < 2 && estimate.deviation() > 0.03 * size) return true;
  return vague && (cycles < 1 || damping > 0.7);
}

/// Whether a term with this share of the energy only traces the start of a measured record. A blow
/// is never quite an impulse, and what it leaves is weak, brief and of no clear decay.
inline bool traces_blow(const PoleEstimate& estimate, double share, double span) {
  const double decay = -estimate.exponent.real();
  const bool brief = decay > 0 && Pole{estimate.exponent}.life(span) < 0.1 * span;
  return share < 0.01 && brief && std::sqrt(estimate.growth_variance) > 0.2 * decay;
}

/// The rows that a user sees, strongest first. Fills in the terms' pole covariance.
inline std::vector<Mode> mode_table(const Solution& solution, const PoleDomain& domain,
                                    const std::vector<Grid>& grids, double residual_energy,
                                    const ModalOptions& options, FitTerms& terms) {
  const Eigen::MatrixXd products = term_products(terms, grids);
  const Grouping grouping(solution, domain, terms, products.diagonal(), options.false_alarm_rate);
  const Assessor assessor(solution, domain, grouping, residual_energy);
  terms.pole_covariance = assessor.pole_covariance();
  const std::vector<Cluster> clusters = grouping.clusters(!options.order);
  const std::vector<bool> skirts = find_skirts(grouping, clusters, terms, domain);
  const std::optional<Drive> drive = domain.rows_per_sample == 1 && !grouping.is_exact()
                                         ? find_drive(solution, clusters, skirts)
                                         : std::nullopt;
  const Eigen::VectorXd energies = cluster_energies(products, clusters);
  std::vector<Mode> modes;
  std::vector<PoleEstimate> estimates;
  for (Index each = 0; each < size_of(clusters); ++each) {
    const Cluster& cluster = clusters[each];
    PoleEstimate estimate = estimates.emplace_back(assessor.estimate(clusters, skirts, estimates));
    const double share = energies(each) / (energies.sum() + residual_energy);
    if (!options.order &&
        is_drift(estimate, cluster.pole, domain, grouping.is_imperfect(),
                 noise_order(solution.blocks) > 0 || solution.model().trend_degree == 2))
      continue;
    const bool may_hide = !options.order && grouping.is_imperfect();
    if (may_hide && share < negligible_share) continue;
    if (drive && drive->deviations[each] > 0)
      assessor.allow_for_drive(cluster, drive->deviations[each], drive->is_sure, estimate);
    if (may_hide && traces_blow(estimate, share, domain.span)) continue;
    Mode mode = mode_of(estimate, domain, terms);
    if (mode.frequency_hz.value < options.min_frequency_hz ||
        mode.frequency_hz.value > options.max_frequency_hz)
      continue;
    mode.energy_share = share;
    write_shape(terms, cluster, estimate.doubt, mode);
    modes.push_back(std::move(mode));
  }
  std::stable_sort(modes.begin(), modes.end(),
                   [](const Mode& a, const Mode& b) { return a.energy_share > b.energy_share; });
  return modes;
}
}  // namespace gpkmd::detail
