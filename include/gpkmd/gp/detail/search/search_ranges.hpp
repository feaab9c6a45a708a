#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/checks.hpp>
#include <gpkmd/gp/detail/search/variance_scan.hpp>

// From the user's options to the ranges that the search works in.
namespace gpkmd::detail {
inline void validate_bounds(const Bounds& bounds, const char* name) {
  if (bounds.lower) require_positive(*bounds.lower, message("the lower bound of ", name).c_str());
  if (bounds.upper) require_positive(*bounds.upper, message("the upper bound of ", name).c_str());
  if (bounds.lower && bounds.upper && *bounds.lower > *bounds.upper) {
    throw OptionError(message("the lower bound of ", name, ", ", *bounds.lower,
                              ", is above its upper bound, ", *bounds.upper));
  }
}

/// Splits a task covariance into variances and correlations.
/// @throws OptionError unless it is finite, symmetric, positive semi-definite and not zero.
inline TaskCovariance split_task_covariance(const Eigen::MatrixXd& covariance, Index count) {
  TaskCovariance tasks{Eigen::VectorXd::Zero(count), {}};
  if (covariance.size() == 0) return tasks;
  const auto require = [](bool condition, const char* rule) {
    if (!condition) throw OptionError(message("task_covariance must be ", rule));
  };
  require(covariance.allFinite(), "finite");
  Eigen::MatrixXd correlation = Eigen::MatrixXd::Zero(count, count);
  bool diagonal = true;
  for (Index j = 0; j < count; ++j) {
    require(covariance(j, j) >= 0, "positive semi-definite, but has a negative variance");
    tasks.log_variances(j) = std::log(covariance(j, j));
    correlation(j, j) = 1;
    for (Index i = 0; i < j; ++i) {
      if (covariance(i, j) == 0 && covariance(j, i) == 0) continue;
      const double scale = std::sqrt(covariance(i, i)) * std::sqrt(covariance(j, j));
      require(std::abs(covariance(i, j) - covariance(j, i)) <= 1e-6 * scale, "symmetric");
      require(std::abs(covariance(i, j)) < 2 * scale, "positive semi-definite");
      correlation(i, j) = correlation(j, i) = covariance(j, i) / scale;
      diagonal = false;
    }
  }
  require(tasks.log_variances.maxCoeff() > -HUGE_VAL, "other than zero");
  if (diagonal) return tasks;
  // The margin admits a singular matrix that was rounded to float.
  require(symmetric_eigen(correlation).values(0) > -1e-6 * static_cast<double>(count),
          "positive semi-definite, but has a negative eigenvalue");
  tasks.correlation = std::move(correlation);
  return tasks;
}

/// Checks the options that need no more of the data than its number of tasks.
inline void validate(const GpOptions& options, Index tasks) {
  validate_bounds(options.length_scale, "length_scale");
  validate_bounds(options.signal_variance, "signal_variance");
  for (const Bounds& bounds : options.noise_variances) validate_bounds(bounds, "noise_variances");
  require_positive(static_cast<double>(options.max_iterations), "max_iterations");
  require_positive(static_cast<double>(options.max_training_size), "max_training_size");
  const auto noises = static_cast<Index>(options.noise_variances.size());
  if (noises > 1 && noises != tasks) {
    throw OptionError(message("noise_variances has ", noises,
                              " entries; give none, one, or one "
                              "for each of the ",
                              tasks, " tasks"));
  }
  const Eigen::MatrixXd& covariance = options.task_covariance;
  if (covariance.size() > 0 && (covariance.rows() != tasks || covariance.cols() != tasks)) {
    throw OptionError(message("task_covariance is ", covariance.rows(), " x ", covariance.cols(),
                              "; it must be ", tasks, " x ", tasks, ", or empty"));
  }
}

struct LogRange {
  double lower = 0;
  double upper = 0;
};

/// The logarithms of the bounds that are set, and `natural` for the others. A single bound that
/// lies beyond the natural range is the whole range.
inline LogRange log_range(const Bounds& bounds, LogRange natural) {
  constexpr double limit = 690;  // exp of it is finite.
  LogRange range{bounds.lower ? std::log(*bounds.lower) : std::clamp(natural.lower, -limit, limit),
                 bounds.upper ? std::log(*bounds.upper) : std::clamp(natural.upper, -limit, limit)};
  if (range.lower > range.upper)
    range.lower = range.upper = bounds.lower ? range.lower : range.upper;
  return range;
}

/// The logarithm of each column's mean square. A column of zeros takes the largest of the others'.
inline Eigen::VectorXd log_powers(const Eigen::MatrixXd& outputs) {
  Eigen::VectorXd powers(outputs.cols());
  for (Index i = 0; i < outputs.cols(); ++i)
    powers(i) = std::log(outputs.col(i).squaredNorm() / static_cast<double>(outputs.rows()));
  const double largest = powers.maxCoeff();
  for (double& power : powers)
    if (std::isinf(power)) power = std::isinf(largest) ? 0 : largest;
  return powers;
}

/// Each noise variance may go from 10⁻¹⁴ of its task's power to well above it. The signal variance
/// reaches far above the powers, since it grows as the square of a long length scale.
inline VarianceBox variance_box(const GpOptions& options, const TaskCovariance& tasks,
                                const Eigen::MatrixXd& outputs) {
  const Index count = outputs.cols();
  const Eigen::VectorXd powers = log_powers(outputs);
  VarianceBox box{LogVariances(count + 1), LogVariances(count + 1)};
  const auto set = [&box](Index entry, LogRange range) {
    box.lower(entry) = range.lower;
    box.upper(entry) = range.upper;
  };
  const std::vector<Bounds>& noises = options.noise_variances;
  LogRange signal{HUGE_VAL, -HUGE_VAL};
  for (Index i = 0; i < count; ++i) {
    const Bounds bounds = noises.empty() ? Bounds{} : noises[noises.size() == 1 ? 0 : i];
    set(i, log_range(bounds, {powers(i) - 32, powers(i) + 4}));
    if (std::isinf(tasks.log_variances(i))) continue;
    signal.lower = std::min(signal.lower, powers(i) - tasks.log_variances(i) - 12);
    signal.upper = std::max(signal.upper, powers(i) - tasks.log_variances(i) + 26);
  }
  set(count, log_range(options.signal_variance, signal));
  return box;
}

/// Log distances between the inputs that say which length scales make sense.
struct InputSpread {
  double typical = 0;  ///< The root mean square distance.
  double near = 0;     ///< The geometric mean distance to the nearest other input.
};

inline InputSpread input_spread(const Eigen::MatrixXd& squared_distances) {
  double total = 0;
  double near = 0;
  const Index size = squared_distances.rows();
  for (Index j = 0; j < size; ++j) {
    double nearest = HUGE_VAL;
    for (Index i = 0; i < size; ++i) {
      const double square = squared_distances(i, j);
      total += square;
      if (square > 0) nearest = std::min(nearest, square);
    }
    near += std::log(nearest) / 2;
  }
  if (total == 0) return {};
  const auto count = static_cast<double>(size);
  const double typical = std::log(total / (count * count)) / 2;
  return {typical, std::clamp(near / count, typical - 9, typical)};
}
}  // namespace gpkmd::detail
