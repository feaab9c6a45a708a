#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/gp/detail/search/length_search.hpp>
#include <gpkmd/gp/detail/search/stand_in.hpp>
#include <gpkmd/gp/detail/search/training_set.hpp>

namespace gpkmd::detail {
/// Below this many samples the exact solve is as quick as the stand-in.
inline constexpr Index fewest_for_stand_in = 160;
/// The share of the search's progress that the stand-in takes.
inline constexpr double stand_in_share = 0.15;

/// The stand-in's best log length scale, and the loss that it expects there.
struct LengthGuess {
  double at = 0;
  /// Nothing if it saw only some of the tasks, or its remainder is too uneven to be trusted.
  std::optional<double> loss;
  Index rank = 0;
  double deviation = 0;  ///< See length_deviation.
};

/// Up to `most` of the independent tasks, evenly spread.
inline TrainingSet some_tasks(const TrainingSet& set, Index most) {
  const Index all = set.outputs.cols();
  const Index count = std::min(all, most);
  TrainingSet some{set.kernel,
                   Eigen::MatrixXd(set.outputs.rows(), count),
                   {Eigen::VectorXd(count), {}},
                   {LogVariances(count + 1), LogVariances(count + 1)},
                   set.max_iterations,
                   set.team,
                   set.advance};
  for (Index i = 0; i <= count; ++i) {
    const Index task = i * all / count;
    some.box.lower(i) = set.box.lower(task);
    some.box.upper(i) = set.box.upper(task);
    if (i == count) break;
    some.outputs.col(i) = set.outputs.col(task);
    some.tasks.log_variances(i) = set.tasks.log_variances(task);
  }
  return some;
}

/// The lowest point between the outer two of three ascending trials, on the parabola through them.
/// About a valley that is in 1 / length. Towards the plateau the loss is a series in 1 / length².
inline LengthTrial lowest_between(const LengthTrial* three) {
  const double power = three[2].at - three[1].at > 1.5 ? 2 : 1;
  const auto x = [=](int trial) { return std::expm1(power * (three[1].at - three[trial].at)); };
  const auto chord = [&](int trial) { return (three[trial].loss - three[1].loss) / x(trial); };
  const double square = (chord(0) - chord(2)) / (x(0) - x(2));
  const double slope = chord(0) - square * x(0);
  if (!(square > 0)) return three[0].loss < three[2].loss ? three[0] : three[2];
  const double lowest = std::clamp(-slope / (2 * square), x(2), x(0));
  return {three[1].at - std::log1p(lowest) / power,
          three[1].loss + lowest * (slope + square * lowest),
          {}};
}

/// The stand-in's least loss over the variances, as a function of the log length scale.
class StandInProfile {
 public:
  StandInProfile(const TrainingSet& set, Index rank) : set_(&set), rank_(rank) {}

  /// Walks from `start` towards short lengths while the loss falls, since it cannot judge those far
  /// below the best, and then closes in by parabolas.
  LengthTrial search(double start, LogRange range) {
    const auto inside = [range](double at) { return std::clamp(at, range.lower, range.upper); };
    attempt(inside(start));
    attempt(inside(start - 1));
    while (leader() == 0 && attempt(inside(trials_[0].at - 0.6))) {
    }
    if (leader() + 1 == trials_.size()) attempt(inside(start + 2.5));
    // The gain that is left falls as 1 / length², so only a steep plateau is followed further.
    if (leader() > 0 && leader() + 1 == trials_.size() &&
        (trials_[leader() - 1].loss - best_.solve.loss) * std::exp(-5) > set_->tolerance())
      attempt(inside(start + 4.5));
    if (trials_.size() == 2) attempt((trials_[0].at + trials_[1].at) / 2);
    for (int step = 0; trials_.size() >= 3; ++step) {
      const std::size_t middle = std::clamp<std::size_t>(leader(), 1, trials_.size() - 2);
      const LengthTrial lowest = lowest_between(&trials_[middle - 1]);
      const double promise = best_.solve.loss - lowest.loss;
      // The first parabola spans too much to end on, unless it falls all the way to a bound.
      if (promise < (step == 0 ? 1e-6 : set_->tolerance()) || step == 6 || !attempt(lowest.at))
        return promise > 0 ? lowest : trials_[leader()];
    }
    return trials_[leader()];
  }

  /// Whether the rank is enough at the best trial.
  [[nodiscard]] bool faithful() const {
    return remainder_is_flat(best_.spectrum, best_.solve.gains.mean());
  }
  [[nodiscard]] const std::vector<LengthTrial>& trials() const { return trials_; }
  [[nodiscard]] bool noise_free() const { return predicts_closely(*set_, best_.solve); }

 private:
  [[nodiscard]] std::size_t leader() const {
    std::size_t index = 0;
    while (trials_[index].at != best_.log_length) ++index;
    return index;
  }

  /// False if a length this close has been tried.
  bool attempt(double at) {
    auto place = trials_.begin();
    while (place != trials_.end() && place->at < at - 0.01) ++place;
    if (place != trials_.end() && place->at <= at + 0.01) return false;
    const TrainingSet& set = *set_;
    set.kernel.fill(kernel_, std::exp(at), set.team);
    LengthFit fit;
    fit.log_length = at;
    fit.spectrum = stand_in_spectrum(kernel_, set.outputs, rank_, set.team);
    fit.variances =
        search_variances(fit.spectrum, set.tasks, set.box, set.max_iterations, set.team,
                         trials_.empty() ? LogVariances() : best_.variances_at(at, set.box));
    fit.solve = kronecker_solve(fit.spectrum, set.tasks, fit.variances.point, set.team);
    trials_.insert(place, {at, fit.solve.loss, std::nullopt});
    if (trials_.size() == 1 || fit.solve.loss < best_.solve.loss) best_ = std::move(fit);
    advance_to(set.advance, stand_in_share * (1 - std::pow(0.7, trials_.size())));
    return true;
  }

  const TrainingSet* set_;
  Index rank_;
  Eigen::MatrixXd kernel_;
  std::vector<LengthTrial> trials_;  ///< By ascending length.
  LengthFit best_;
};

/// Nothing where the stand-in would save too little, or cannot resolve the noise.
/// @param typical  the logarithm of the typical distance between inputs.
inline std::optional<LengthGuess> guess_length(const TrainingSet& set, LogRange range,
                                               double typical) {
  const Index size = set.outputs.rows();
  if (size < fewest_for_stand_in || set.tasks.correlation.size() > 0 || range.lower == range.upper)
    return std::nullopt;
  // Each task adds to the basis, so a wide record sends a sample of its channels.
  const TrainingSet some = some_tasks(set, std::max<Index>(12, size / 32));
  for (Index rank = 20;; rank *= 2) {
    StandInProfile profile(some, rank);
    const LengthTrial lowest = profile.search(typical + 3, range);
    if (!std::isfinite(lowest.loss) || profile.noise_free()) return std::nullopt;
    LengthGuess guess{lowest.at, std::nullopt, rank, length_deviation(profile.trials(), lowest)};
    if (profile.faithful() && some.outputs.cols() == set.outputs.cols()) guess.loss = lowest.loss;
    if (profile.faithful() || 8 * rank > size) return guess;
  }
}
}  // namespace gpkmd::detail
