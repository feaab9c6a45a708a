#pragma once
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/envelope/glide.hpp>
#include <gpkmd/modal/detail/table/cluster.hpp>
#include <gpkmd/modal/detail/table/shapes.hpp>

namespace gpkmd::detail {
/// An envelope with fewer points than this cannot tell drive from noise.
inline constexpr double least_points = 3;

/// Whether two poles are near enough to trace one resonance: a few cycles of the record apart.
inline bool share_a_band(const Pole& first, const Pole& second, double span) {
  return std::abs(first.angular_frequency() - second.angular_frequency()) * span < 10 * pi ||
         overlap(first, second, span) > 0.03;
}

/// Decides which poles of a solution are one mode.
class Grouping {
 public:
  /// The solution and the terms must outlive the grouping. `energies` are those of the poles'
  /// terms.
  Grouping(const Solution& solution, const PoleDomain& domain, const FitTerms& terms,
           Eigen::VectorXd energies, double false_alarm_rate)
      : solution_(solution),
        energies_(std::move(energies)),
        domain_(domain),
        terms_(terms),
        view_(solution, domain),
        single_threshold_(Thresholds(1, domain, false_alarm_rate).paired) {
    const Weigher weigher(solution.blocks, solution.projection);
    for (Index pole = 0; pole < model().order(); ++pole) evidence_.push_back(weigher.of_pole(pole));
    for (const Block& block : solution.blocks)
      series_ += block.grid == solution.blocks.front().grid
                     ? static_cast<double>(block.mixed.cols())
                     : 0.0;
    exact_ = !solution.has_structured_noise() && solution.is_close();
    // One pair of twins may be two modes; several are what a nonlinear system looks like.
    Index twins = 0;
    for (Index pole = 0; pole < model().order(); ++pole) {
      for (Index other = 0; other < pole; ++other) {
        if (are_neighbours(model().poles[pole], model().poles[other], 0.4) &&
            are_parallel(pole, other))
          ++twins;
      }
    }
    imperfect_ = solution.has_structured_noise() || ((twins > 1 || solution.is_comb()) && !exact_);
  }

  [[nodiscard]] const ClusterView& view() const { return view_; }
  [[nodiscard]] const Evidence& evidence(Index pole) const { return evidence_[pole]; }
  [[nodiscard]] double energy(Index pole) const { return energies_(pole); }

  /// The number of independent channels.
  [[nodiscard]] double series() const { return series_; }

  /// The part of a pole's shape that is noise: up to a half in the series that were searched, and
  /// more where they were combined from many channels, each of which adds its own.
  [[nodiscard]] double blur(Index pole) const {
    const Evidence& evidence = evidence_[pole];
    const auto channels = static_cast<double>(terms_.records.front().amplitudes.cols());
    const double added = evidence.dimensions * std::max(channels / series_ - 1, 0.0);
    const double gain = std::max(evidence.gain, 1e-100);
    return (std::min(evidence.dimensions, gain / 2) + added) / (gain + added);
  }

  /// Whether the record is damped sinusoids with hardly any noise.
  [[nodiscard]] bool is_exact() const { return exact_; }

  /// Whether the record shows that it is not exactly damped sinusoids in simple noise.
  [[nodiscard]] bool is_imperfect() const { return imperfect_; }

  /// With `merge` false every pole is a cluster of its own.
  [[nodiscard]] std::vector<Cluster> clusters(bool merge) const {
    Indices order(model().order());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(),
                     [&](Index a, Index b) { return energies_(a) > energies_(b); });
    std::vector<Cluster> found;
    for (const Index pole : order) found.push_back({{pole}, model().poles[pole]});
    for (Index strong = 0; merge && strong < size_of(found); ++strong) {
      for (Index weak = strong + 1; weak < size_of(found); ++weak) {
        if (!is_part_of(found[weak].members.front(), found[strong])) continue;
        Indices members = found[strong].members;
        members.push_back(found[weak].members.front());
        found[strong] = view_.cluster_of(std::move(members), found[strong].pole);
        found.erase(found.begin() + weak);
        weak = strong;  // The larger cluster may take a pole that the smaller one refused.
      }
    }
    return found;
  }

  [[nodiscard]] bool are_neighbours(const Pole& first, const Pole& second,
                                    double least_overlap) const {
    return first.paired && second.paired && overlap(first, second, domain_.span) > least_overlap &&
           std::abs(first.angular_frequency() - second.angular_frequency()) <
               0.1 * std::abs(second.exponent);
  }

  /// Whether the weaker pole has the stronger one's shape, as far as its noise lets that be seen.
  [[nodiscard]] bool are_parallel(Index weaker, Index stronger) const {
    return assurance(terms_, weaker, stronger) > 0.85 * (1 - blur(weaker));
  }

 private:
  [[nodiscard]] const Model& model() const { return solution_.model(); }

  /// Whether a pole only corrects the envelope of a stronger mode. It must lie near it and have
  /// its shape, which two true modes rarely share. With few channels that says little: then the
  /// record must be imperfect, or the stronger mode, allowed to wander, must explain the pole.
  [[nodiscard]] bool is_part_of(Index pole, const Cluster& cluster) const {
    const Pole& own = model().poles[pole];
    const Index lead = cluster.members.front();
    if (exact_ || !own.paired || !cluster.pole.paired) return false;
    // The shape of a real system's mode changes a little as it decays.
    if (imperfect_ && are_neighbours(own, cluster.pole, 0.5) && assurance(terms_, pole, lead) > 0.6)
      return true;
    if (!are_parallel(pole, lead)) return false;
    if (imperfect_ && are_neighbours(own, cluster.pole, series_ > 1 ? 0.1 : 0.25)) return true;
    const double chance = std::pow(std::max(1 - assurance(terms_, pole, lead), 0.0), series_ - 1);
    if (chance < 0.005 && are_neighbours(own, cluster.pole, 0.4)) return true;
    const double distance = std::abs(own.angular_frequency() - cluster.pole.angular_frequency());
    if (overlap(own, cluster.pole, domain_.span) < 0.1 &&
        distance > 0.25 * std::abs(cluster.pole.angular_frequency()))
      return false;

    Indices members = cluster.members;
    const DrivenModel apart(view_.envelope(cluster, members));
    if (apart.count() < least_points || distance * apart.step() > 2) return false;
    members.push_back(pole);
    const DrivenModel together(view_.envelope(cluster, members));
    const Complex start(cluster.pole.exponent.real() * apart.step(), 0);
    const double best = std::min(apart.free_decay(start).deviance, apart.driven(start).deviance);
    const DrivenFit driven = together.driven(start);
    return driven.deviance - best < single_threshold_ ||
           make_a_glide(own, cluster.pole, together, driven);
  }

  /// Whether two poles are one mode that glides. A frequency that moves with the square of the
  /// amplitude adds a term with three times the mode's decay, and leaves the size of the sum to
  /// decay as the slower term does. So the row that merging takes away is the better damped.
  static bool make_a_glide(const Pole& first, const Pole& second, const DrivenModel& together,
                           const DrivenFit& driven) {
    const double slower = std::min(first.decay(), second.decay());
    if (slower <= 0 || std::max(first.decay(), second.decay()) < 2 * slower) return false;
    const Glide glide = find_glide(together, together.free_decay(driven.exponent), driven);
    return glide.is_likely && -glide.growth < 1.5 * slower &&
           glide.scatter * together.count() < chi_square_level(together.count(), 3.1);
  }

  const Solution& solution_;
  Eigen::VectorXd energies_;
  PoleDomain domain_;
  const FitTerms& terms_;
  ClusterView view_;
  double single_threshold_;
  std::vector<Evidence> evidence_;
  double series_ = 0;
  bool exact_ = false;
  bool imperfect_ = false;
};
}  // namespace gpkmd::detail
