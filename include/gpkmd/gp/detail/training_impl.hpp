#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/gp/detail/search/stand_in_search.hpp>
#include <gpkmd/gp/detail/training.hpp>

namespace gpkmd::detail {
/// The least loss over the variances, as a function of the log length scale, with the trials made
/// so far.
class LengthProfile {
 public:
  LengthProfile(const TrainingSet& set, LogRange range) : set_(&set), range_(range) {}

  [[nodiscard]] LengthFit& best() { return best_; }

  /// Tries a length, moved into the range, unless it has been tried.
  /// @param nearby  the best trial's variances are known to lie in the right valley here too.
  void attempt(double log_length, bool nearby = false) {
    log_length = std::clamp(log_length, range_.lower, range_.upper);
    for (const LengthTrial& trial : trials_)
      if (trial.at == log_length) return;
    LengthFit fit = fit_at(log_length, nearby);
    trials_.push_back({log_length, fit.solve.loss, std::nullopt});
    if (trials_.size() == 1 || fit.solve.loss < best_.solve.loss) {
      leader_ = trials_.size() - 1;
      best_ = std::move(fit);
    }
    best_.trials = static_cast<Index>(trials_.size());
    best_.converged = best_.variances.converged;
  }

  /// Goes downhill from the best trial.
  void descend(bool nearby = false) {
    bool converged = range_.lower == range_.upper;
    for (Index step = 0; !converged; ++step) {
      const std::optional<double> next = next_length(trials_, leader(), range_, set_->tolerance());
      converged = !next;
      if (!next || step == set_->max_iterations) break;
      attempt(*next, nearby);
    }
    best_.converged = converged && best_.variances.converged;
    best_.deviation = length_deviation(trials_, trials_[leader_]);
  }

 private:
  [[nodiscard]] LengthFit fit_at(double log_length, bool nearby) const {
    const TrainingSet& set = *set_;
    // The number of trials is not known, so each takes most of the progress that is left.
    const double left = (1 - stand_in_share) * std::pow(0.25, trials_.size());
    const Advance advance = part_of(set.advance, 1 - left, 1 - left / 4);
    const auto size = static_cast<double>(set.outputs.rows());
    const double split = size / (size + 20 * static_cast<double>(set.outputs.cols()));
    LengthFit fit;
    fit.log_length = log_length;
    fit.spectrum = diagonalise(set.kernel.values(std::exp(log_length), set.team), set.outputs,
                               set.team, part_of(advance, 0, split));
    fit.variances =
        search_variances(fit.spectrum, set.tasks, set.box, set.max_iterations, set.team,
                         nearby ? best_.variances_at(log_length, set.box) : LogVariances(),
                         part_of(advance, split, 1));
    fit.solve = kronecker_solve(fit.spectrum, set.tasks, fit.variances.point, set.team);
    return fit;
  }

  /// The best trial, with its slope. The variances are at their optimum, so the loss's partial
  /// derivative is also the slope of the profile.
  const LengthTrial& leader() {
    LengthTrial& trial = trials_[leader_];
    if (!trial.slope) {
      trial.slope = length_scale_slope(best_.spectrum, best_.solve,
                                       set_->kernel.slopes(std::exp(trial.at)), set_->team);
    }
    return trial;
  }

  const TrainingSet* set_;
  LogRange range_;
  std::vector<LengthTrial> trials_;
  std::size_t leader_ = 0;
  LengthFit best_;
};

/// Tries each of `starts` and descends from the best, unless the stand-in's guess spares that.
inline LengthFit search_length(const TrainingSet& set, LogRange range,
                               const std::vector<double>& starts,
                               const std::optional<LengthGuess>& guess) {
  LengthProfile exact(set, range);
  LengthFit& fit = exact.best();
  if (guess) exact.attempt(guess->at);
  if (guess && !predicts_closely(set, fit.solve)) {
    // Where its model of K holds, the stand-in is right to about a thousandth for each output.
    const double allowed = 2e-3 * static_cast<double>(set.outputs.size());
    fit.deviation = guess->deviation;
    if (guess->loss && std::abs(*guess->loss - fit.solve.loss) < allowed) return std::move(fit);
    // It has at least found the valley, if what it left out is like noise.
    const Eigen::VectorXd& values = fit.spectrum.values;
    const double gain = fit.solve.gains.mean();
    if (gain * values(values.size() - 1 - guess->rank) + 1 < 3 * (gain * values(0) + 1)) {
      exact.descend(true);
      return std::move(fit);
    }
  }
  for (const double start : starts) exact.attempt(start);
  // Data without noise have a valley of their own at a great length, where the kernel is linear.
  if (predicts_closely(set, fit.solve)) exact.attempt(range.upper - 1.5);
  exact.descend();
  return std::move(fit);
}

inline SearchReport report_search(const LengthFit& fit, LogRange range, const VarianceBox& box) {
  SearchReport report{fit.converged, {}, fit.trials};
  const auto stopped = [](double value, double lower, double upper) {
    return lower < upper && (value < lower + 1e-9 || value > upper - 1e-9);
  };
  if (stopped(fit.log_length, range.lower, range.upper))
    report.at_bound.emplace_back("length_scale");
  const LogVariances& point = fit.variances.point;
  const Index count = point.size() - 1;
  if (stopped(point(count), box.lower(count), box.upper(count)))
    report.at_bound.emplace_back("signal_variance");
  for (Index i = 0; i < count; ++i) {
    if (stopped(point(i), box.lower(i), box.upper(i)))
      report.at_bound.push_back(message("noise_variances[", i, "]"));
  }
  return report;
}

GPKMD_COMPILED GpModel train(const KernelMatrix& kernel, Eigen::MatrixXd outputs,
                             TaskCovariance tasks, const GpOptions& options, Smoothness smoothness,
                             const Team& team, const Advance& advance) {
  VarianceBox box = variance_box(options, tasks, outputs);
  const TrainingSet set{kernel,         std::move(outputs),     std::move(tasks),
                        std::move(box), options.max_iterations, team,
                        advance};
  const InputSpread spread = input_spread(set.kernel.distances());
  const double shortest = smoothness == Smoothness::unknown ? spread.near - 1 : spread.typical - 2;
  const LogRange range = log_range(options.length_scale, {shortest, spread.typical + 9});
  std::vector<double> starts;
  if (smoothness == Smoothness::unknown) {
    for (int step = 0; spread.near + step < spread.typical + 3; ++step)
      starts.push_back(spread.near + step);
  } else {
    starts = {spread.typical, spread.typical + 1.5, spread.typical + 3};
  }
  LengthFit fit = search_length(
      set, range, starts,
      smoothness == Smoothness::unknown ? std::nullopt : guess_length(set, range, spread.typical));
  if (!std::isfinite(fit.solve.loss)) {
    throw NumericalError(
        "the leave-one-out score is not finite; bring the fixed variances nearer "
        "to the size of the data");
  }
  GpModel model;
  model.search = report_search(fit, range, set.box);
  model.length_deviation = fit.deviation;
  model.noise_free = predicts_closely(set, fit.solve);
  const Index count = set.outputs.cols();
  model.hyperparameters = {std::exp(fit.log_length), std::exp(fit.variances.point(count)),
                           fit.solve.noise_deviations.cwiseAbs2()};
  model.loo_log_probability =
      -fit.solve.loss - static_cast<double>(set.outputs.size()) * std::log(2 * pi) / 2;
  model.spectrum = std::move(fit.spectrum);
  model.solve = std::move(fit.solve);
  return model;
}
}  // namespace gpkmd::detail
