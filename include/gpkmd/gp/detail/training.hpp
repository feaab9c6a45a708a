#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/gp/detail/kernel_matrix.hpp>
#include <gpkmd/gp/detail/length_search.hpp>
#include <gpkmd/gp/detail/low_rank.hpp>
#include <gpkmd/gp/detail/variance_search.hpp>

namespace gpkmd::detail {
/// What the score depends on, apart from the length scale.
struct TrainingSet {
  KernelMatrix kernel;
  Eigen::MatrixXd outputs;  ///< Samples x tasks.
  TaskCovariance tasks;
  VarianceBox box;
  Index max_iterations = 0;
};

/// The best fit at one length scale, and, for a search, how it was reached.
struct LengthFit {
  double log_length = 0;
  KernelSpectrum spectrum;
  VarianceFit variances;
  KroneckerSolve solve;
  Index trials = 0;
  bool converged = false;
};

/// Whether the LOO residuals are under a hundredth of the outputs: the data may be free of noise.
inline bool predicts_closely(const TrainingSet& set, const KroneckerSolve& solve) {
  return to_given_tasks(solve, solve.loo_residuals).squaredNorm() <=
         1e-4 * set.outputs.squaredNorm();
}

/// The least loss over the variances, as a function of the log length scale, with the trials made
/// so far. Given probes it is that of the low-rank stand-in.
class LengthProfile {
 public:
  LengthProfile(const TrainingSet& set, LogRange range, Eigen::MatrixXd probes = {})
      : set_(&set), range_(range), probes_(std::move(probes)) {}

  [[nodiscard]] LengthFit& best() { return best_; }

  /// Tries a length, moved into the range, unless it has been tried.
  void attempt(double log_length) {
    log_length = std::clamp(log_length, range_.lower, range_.upper);
    for (const LengthTrial& trial : trials_)
      if (trial.at == log_length) return;
    LengthFit fit = fit_at(log_length);
    trials_.push_back({log_length, fit.solve.loss, std::nullopt});
    if (trials_.size() == 1 || fit.solve.loss < best_.solve.loss) {
      leader_ = trials_.size() - 1;
      best_ = std::move(fit);
    }
    best_.trials = static_cast<Index>(trials_.size());
  }

  /// Goes downhill from the best trial.
  void descend() {
    bool converged = range_.lower == range_.upper;
    for (Index step = 0; !converged; ++step) {
      const std::optional<double> next = next_length(trials_, leader(), range_, tolerance());
      converged = !next;
      if (!next || step == set_->max_iterations) break;
      attempt(*next);
    }
    best_.converged = converged && best_.variances.converged;
  }

  /// Goes downhill from the minimum of a stand-in, which lends its curvature to the first step. If
  /// the slope there is small, as it mostly is, no second length is tried.
  void descend_from(LengthProfile& stand_in) {
    best_.converged = best_.variances.converged;
    const LengthTrial here = leader();
    const double slope = here.slope.value_or(0);
    if (slope <= 0 && -slope < tolerance()) return;
    const LengthTrial theirs = stand_in.leader();
    const bool on_plateau = here.at == stand_in.range_.upper;
    const double move = slope <= 0 ? 0.5 : on_plateau ? -1 : -0.5;
    // The stand-in's error, like the kernel's departure from a linear one, goes as 1 / length².
    const double correction = (theirs.slope.value_or(0) - slope) * std::expm1(-2 * move) / 2;
    const double rise = stand_in.fit_at(here.at + move).solve.loss - theirs.loss;
    const LengthTrial guess{here.at + move, here.loss + rise + correction, std::nullopt};
    const std::optional<double> next = next_length({guess}, here, range_, tolerance());
    if (!next) return;
    attempt(guess.loss < here.loss ? guess.at : *next);
    // Over a short step with a small gain, the mean of the two slopes is the chord's.
    LengthTrial& there = trials_[leader_];
    if (!there.slope && std::abs(there.at - here.at) < 0.35 && here.loss - there.loss < 0.5)
      there.slope = 2 * (there.loss - here.loss) / (there.at - here.at) - slope;
    descend();
  }

 private:
  /// The least gain in log probability that is worth another trial.
  [[nodiscard]] double tolerance() const {
    return std::clamp(2e-5 * static_cast<double>(set_->outputs.size()), 0.01, 0.05);
  }

  [[nodiscard]] KernelSpectrum spectrum_at(double log_length) const {
    const Eigen::MatrixXd kernel = set_->kernel.values(std::exp(log_length));
    return probes_.size() > 0 ? low_rank_spectrum(kernel, probes_, set_->outputs)
                              : diagonalise(kernel, set_->outputs);
  }

  [[nodiscard]] LengthFit fit_at(double log_length) const {
    LengthFit fit;
    fit.log_length = log_length;
    fit.spectrum = spectrum_at(log_length);
    fit.variances = search_variances(fit.spectrum, set_->tasks, set_->box, set_->max_iterations);
    fit.solve = kronecker_solve(fit.spectrum, set_->tasks, fit.variances.point);
    return fit;
  }

  /// The best trial, with its slope. The variances are at their optimum, so the loss's partial
  /// derivative is also the slope of the profile.
  const LengthTrial& leader() {
    LengthTrial& trial = trials_[leader_];
    if (trial.slope) return trial;
    if (probes_.size() > 0) {
      constexpr double step = 0.01;
      // The best signal variance follows the square of the length, so the difference does too.
      LogVariances point = best_.variances.point;
      const Index signal = point.size() - 1;
      point(signal) = set_->box.clamp(signal, point(signal) + 2 * step);
      trial.slope =
          (kronecker_solve(spectrum_at(trial.at + step), set_->tasks, point).loss - trial.loss) /
          step;
    } else {
      trial.slope =
          length_scale_slope(best_.spectrum, best_.solve, set_->kernel.slopes(std::exp(trial.at)));
    }
    return trial;
  }

  const TrainingSet* set_;
  LogRange range_;
  Eigen::MatrixXd probes_;
  std::vector<LengthTrial> trials_;
  std::size_t leader_ = 0;
  LengthFit best_;
};

/// The rank of the stand-in for a training set, or 0 where it would save too little.
inline Index stand_in_rank(const TrainingSet& set) {
  const Index size = set.outputs.rows();
  const Index rank = 48 + size / 200 * 8;
  return 3 * (rank + set.outputs.cols()) <= size && set.tasks.correlation.size() == 0 ? rank : 0;
}

/// Tries each of `starts` and descends from the best; on a stand-in first, if `rank` is not 0.
inline LengthFit search_length(const TrainingSet& set, LogRange range,
                               const std::vector<double>& starts, Index rank) {
  LengthProfile exact(set, range);
  if (rank > 0 && range.lower < range.upper) {
    const double middle = std::clamp(starts[starts.size() / 2], range.lower, range.upper);
    // Far out on the plateau the exact slope would be too small to show the stand-in wrong.
    const LogRange nearer{range.lower, std::clamp(starts.back() + 1.5, range.lower, range.upper)};
    LengthProfile stand_in(set, nearer,
                           leading_subspace(set.kernel.values(std::exp(middle)), rank));
    // It is too coarse to judge short lengths, which are tried only while the loss keeps falling.
    for (auto start = starts.rbegin(); start != starts.rend(); ++start) {
      stand_in.attempt(*start);
      if (stand_in.best().log_length > *start) break;
    }
    stand_in.descend();
    LengthFit& fit = exact.best();
    exact.attempt(stand_in.best().log_length);
    // The stand-in is trusted only if the eigenvalues that it left out lie below the noise.
    const double left_out = fit.spectrum.values(fit.spectrum.values.size() - 1 - rank);
    if (left_out * fit.solve.gains.mean() < 1 && !predicts_closely(set, fit.solve)) {
      exact.descend_from(stand_in);
      return std::move(fit);
    }
  }
  for (const double start : starts) exact.attempt(start);
  // Data without noise have a valley of their own at a great length, where the kernel is linear.
  if (predicts_closely(set, exact.best().solve)) exact.attempt(range.upper - 1.5);
  exact.descend();
  return std::move(exact.best());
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

/// What is known of the function to be learnt, which says where to look for its length scale.
enum class Smoothness {
  unknown,       ///< Anywhere from the spacing of the inputs up.
  nearly_linear  ///< Not far below the size of the cloud of inputs.
};

/// Fits the process to valid inputs (features x n) and outputs (n x tasks).
inline GpModel train(AnyKernel kernel, Eigen::MatrixXd inputs, Eigen::MatrixXd outputs,
                     const GpOptions& options, Smoothness smoothness) {
  GpModel model;
  model.kernel = std::move(kernel);
  model.inputs = std::move(inputs);
  TaskCovariance tasks = split_task_covariance(options.task_covariance, outputs.cols());
  VarianceBox box = variance_box(options, tasks, outputs);
  const TrainingSet set{KernelMatrix(model.kernel, model.inputs, model.inputs), std::move(outputs),
                        std::move(tasks), std::move(box), options.max_iterations};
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
  LengthFit fit =
      search_length(set, range, starts, smoothness == Smoothness::unknown ? 0 : stand_in_rank(set));
  if (!std::isfinite(fit.solve.loss)) {
    throw NumericalError(
        "the leave-one-out score is not finite; bring the fixed variances nearer "
        "to the size of the data");
  }
  model.search = report_search(fit, range, set.box);
  model.noise_free = predicts_closely(set, fit.solve);
  const Index count = set.outputs.cols();
  model.hyperparameters = {std::exp(fit.log_length), std::exp(fit.variances.point(count)),
                           fit.solve.noise_deviations.cwiseAbs2()};
  model.loo_log_probability =
      -fit.solve.loss - static_cast<double>(set.outputs.size()) * std::log(2 * pi) / 2;
  if (smoothness == Smoothness::nearly_linear)
    model.kernel_matrix = set.kernel.values(model.hyperparameters.length_scale);
  model.spectrum = std::move(fit.spectrum);
  model.solve = std::move(fit.solve);
  return model;
}
}  // namespace gpkmd::detail
