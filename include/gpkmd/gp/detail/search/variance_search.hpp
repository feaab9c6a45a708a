#pragma once
#include <algorithm>
#include <cmath>
#include <utility>

#include <gpkmd/gp/detail/search/loo_derivatives.hpp>
#include <gpkmd/gp/detail/search/variance_scan.hpp>

namespace gpkmd::detail {
struct VarianceFit {
  LogVariances point;
  bool converged = false;
};

/// A search ends when its next step promises less than this gain in log probability.
inline constexpr double variance_tolerance = 1e-6;
/// Where rounding stops the descent, it counts as converged if the step promised less than this.
inline constexpr double stalled_tolerance = 1e-2;
/// The most that one step changes a log variance.
inline constexpr double longest_variance_step = 2;

/// Whether a bound stops an entry from going downhill.
inline bool held_by_bound(const VarianceBox& box, const LogVariances& point,
                          const Eigen::VectorXd& gradient, Index entry) {
  return gradient(entry) > 0 ? point(entry) <= box.lower(entry) : point(entry) >= box.upper(entry);
}

/// Newton's step on the free entries, in O(M). Curvatures are raised until it goes downhill and
/// is not too long.
inline Eigen::VectorXd newton_step(const VarianceDerivatives& at, const VarianceBox& box,
                                   const LogVariances& point) {
  const auto safe = [](double curvature, double slope) {
    return std::max({std::abs(curvature), std::abs(slope) / longest_variance_step, 1e-9});
  };
  const Index count = at.last_row.size();
  Eigen::VectorXd inverse = Eigen::VectorXd::Zero(count);
  double slope = at.gradient(count);
  double curvature = at.diagonal(count);
  for (Index i = 0; i < count; ++i) {
    if (held_by_bound(box, point, at.gradient, i)) continue;
    inverse(i) = 1 / safe(at.diagonal(i), at.gradient(i));
    slope -= at.last_row(i) * inverse(i) * at.gradient(i);
    curvature -= at.last_row(i) * inverse(i) * at.last_row(i);
  }
  Eigen::VectorXd step(count + 1);
  step(count) = box.clamp(count, point(count) - slope / safe(curvature, slope)) - point(count);
  for (Index i = 0; i < count; ++i)
    step(i) = -inverse(i) * (at.gradient(i) + at.last_row(i) * step(count));
  return step;
}

/// Descends within the box. `evaluate(point)` gives the loss and its derivatives, and
/// `propose(derivatives, point)` a step, which is shortened until the loss falls.
template <typename Evaluate, typename Propose>
VarianceFit descend(LogVariances point, const VarianceBox& box, Index max_iterations,
                    const Evaluate& evaluate, const Propose& propose) {
  VarianceDerivatives at = evaluate(point);
  LogVariances trial = point;
  for (Index iteration = 0; iteration < max_iterations; ++iteration) {
    const Eigen::VectorXd step = propose(at, point);
    const double promise = -at.gradient.dot(step) / 2;
    if (promise < variance_tolerance) return {point, true};
    for (int shortenings = 0;; ++shortenings) {
      if (shortenings == 12) return {point, promise < stalled_tolerance};
      const double length = std::pow(0.3, shortenings);
      for (Index i = 0; i < point.size(); ++i) trial(i) = box.clamp(i, point(i) + length * step(i));
      VarianceDerivatives next = evaluate(trial);
      if (next.loss < at.loss) {
        at = std::move(next);
        point = trial;
        break;
      }
    }
  }
  return {point, false};
}

/// The steps of the BFGS method, on the entries that no bound holds.
class QuasiNewton {
 public:
  QuasiNewton(Index size, double curvature)
      : inverse_(Eigen::MatrixXd::Zero(size, size)), first_inverse_(1 / curvature) {}

  Eigen::VectorXd step(const Eigen::VectorXd& gradient, const VarianceBox& box,
                       const LogVariances& point) {
    Eigen::VectorXd free(point.size());
    for (Index i = 0; i < point.size(); ++i)
      free(i) = held_by_bound(box, point, gradient, i) ? 0 : 1;
    if (free_.size() > 0 && free == free_) {
      learn(point - point_, gradient - gradient_);
    } else {
      inverse_.setZero();
      for (Index i = 0; i < point.size(); ++i) inverse_(i, i) = free(i) * first_inverse_;
    }
    free_ = free;
    point_ = point;
    gradient_ = gradient;
    Eigen::VectorXd result = product(inverse_, gradient);
    double longest = longest_variance_step;
    for (const double entry : result) longest = std::max(longest, std::abs(entry));
    result *= -longest_variance_step / longest;
    return result;
  }

 private:
  void learn(const Eigen::VectorXd& moved, const Eigen::VectorXd& turned) {
    const double curvature = moved.dot(turned);
    if (!(curvature > 0)) {
      inverse_ *= 2;  // The loss is concave here, so longer steps are safe.
      return;
    }
    const Eigen::VectorXd image = product(inverse_, turned);
    const double weight = 1 + image.dot(turned) / curvature;
    for (Index j = 0; j < moved.size(); ++j) {
      for (Index i = 0; i < moved.size(); ++i) {
        inverse_(i, j) +=
            (weight * moved(i) * moved(j) - moved(i) * image(j) - image(i) * moved(j)) / curvature;
      }
    }
  }

  Eigen::MatrixXd inverse_;
  double first_inverse_;
  Eigen::VectorXd free_;
  LogVariances point_;
  Eigen::VectorXd gradient_;
};

/// The variances with the best LOO score at one length scale.
/// @param start  in the right valley; or empty, for a scan to find that.
inline VarianceFit search_variances(const KernelSpectrum& spectrum, const TaskCovariance& tasks,
                                    const VarianceBox& box, Index max_iterations, const Team& team,
                                    LogVariances start, const Advance& advance = {}) {
  if (box.lower == box.upper) return {box.lower, true};
  if (start.size() == 0)
    start = scan_variances(spectrum, tasks, box, team, part_of(advance, 0, 0.5));
  double left = 0.5;
  VarianceFit fit = descend(
      std::move(start), box, max_iterations,
      [&](const LogVariances& point) {
        advance_to(advance, 1 - std::exchange(left, 0.7 * left));
        return independent_derivatives(spectrum, tasks, point, team);
      },
      [&](const VarianceDerivatives& at, const LogVariances& point) {
        return newton_step(at, box, point);
      });
  if (tasks.correlation.size() == 0) return fit;
  // A log variance that n samples determine has the curvature n / 2.
  QuasiNewton method(fit.point.size(), static_cast<double>(spectrum.values.size()) / 2);
  return descend(
      fit.point, box, max_iterations,
      [&](const LogVariances& point) {
        advance_to(advance, 1 - std::exchange(left, 0.7 * left));
        const KroneckerSolve solve = kronecker_solve(spectrum, tasks, point, team);
        return VarianceDerivatives{solve.loss, coupled_gradient(spectrum, solve), {}, {}};
      },
      [&](const VarianceDerivatives& at, const LogVariances& point) {
        return method.step(at.gradient, box, point);
      });
}
}  // namespace gpkmd::detail
