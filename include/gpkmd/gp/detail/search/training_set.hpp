#pragma once
#include <algorithm>

#include <gpkmd/core/detail/team.hpp>
#include <gpkmd/core/progress.hpp>
#include <gpkmd/gp/detail/kernel_matrix.hpp>
#include <gpkmd/gp/detail/search/variance_search.hpp>

namespace gpkmd::detail {
/// What the score depends on, apart from the length scale, and who works on it.
struct TrainingSet {
  const KernelMatrix& kernel;
  Eigen::MatrixXd outputs;  ///< Samples x tasks.
  TaskCovariance tasks;
  VarianceBox box;
  Index max_iterations = 0;
  const Team& team;
  Advance advance;  ///< Of the whole search.

  /// The least gain in log probability that is worth another length scale.
  [[nodiscard]] double tolerance() const {
    return std::clamp(2e-5 * static_cast<double>(outputs.size()), 0.01, 0.05);
  }
};

/// The best fit at one length scale, and, for a search, how it was reached.
struct LengthFit {
  double log_length = 0;
  KernelSpectrum spectrum;
  VarianceFit variances;
  KroneckerSolve solve;
  Index trials = 0;
  bool converged = false;
  double deviation = 0;  ///< See length_deviation.

  /// Where to start the variances at a nearby length scale: the best signal variance follows the
  /// square of the length.
  [[nodiscard]] LogVariances variances_at(double other_log_length, const VarianceBox& box) const {
    LogVariances point = variances.point;
    const Index signal = point.size() - 1;
    point(signal) = box.clamp(signal, point(signal) + 2 * (other_log_length - log_length));
    return point;
  }
};

/// Whether the LOO residuals are under a hundredth of the outputs: the data may be free of noise.
inline bool predicts_closely(const TrainingSet& set, const KroneckerSolve& solve) {
  return to_given_tasks(solve, solve.loo_residuals).squaredNorm() <=
         1e-4 * set.outputs.squaredNorm();
}
}  // namespace gpkmd::detail
