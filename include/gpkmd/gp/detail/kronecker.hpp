#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <gpkmd/core/detail/algebra/symmetric_eigen.hpp>
#include <gpkmd/core/detail/team.hpp>
#include <gpkmd/gp/detail/model.hpp>

// The structured solve and the leave-one-out (LOO) score. gp/detail/model.hpp gives the notation.
namespace gpkmd::detail {
/// Kg = diag(deviations) correlation diag(deviations). Logarithms keep any units in range.
struct TaskCovariance {
  Eigen::VectorXd log_variances;
  Eigen::MatrixXd correlation;  ///< Empty where Kg is diagonal.
};

/// The variances as the search sees them: entry i < M is the logarithm of task i's noise variance,
/// and entry M that of the signal variance.
using LogVariances = Eigen::VectorXd;

/// log g_i for a diagonal Kg. The limit, far past any useful gain, keeps products finite.
inline double log_gain(const TaskCovariance& tasks, const LogVariances& point, Index task) {
  return std::min(point(point.size() - 1) + tasks.log_variances(task) - point(task), 200.0);
}

/// The eigenvalues of a positive semi-definite matrix that rounding hides lie below this.
inline double eigenvalue_resolution(double largest) {
  return std::max(16 * std::numeric_limits<double>::epsilon() * largest, 1e-200);
}

inline KernelSpectrum diagonalise(const ConstMatrixView& kernel, const Eigen::MatrixXd& outputs,
                                  const Team& team = {}, const Advance& advance = {}) {
  SymmetricEigen eigen = symmetric_eigen(kernel, team, advance);
  const double largest = eigen.values(eigen.values.size() - 1);
  if (eigen.values(0) < -1e-6 * largest) {
    throw OptionError(
        message("the kernel is not positive semi-definite: its matrix has the "
                "eigenvalue ",
                eigen.values(0), ". Use a covariance function"));
  }
  KernelSpectrum spectrum{
      std::move(eigen.values), std::move(eigen.vectors), {}, {}, eigenvalue_resolution(largest)};
  for (double& value : spectrum.values)
    if (value <= spectrum.resolution) value = 0;
  spectrum.squares.resize(kernel.rows(), kernel.cols());
  team.split(kernel.cols(), 192, [&](Index first, Index count) {
    spectrum.squares.middleCols(first, count) =
        spectrum.vectors.middleCols(first, count).cwiseAbs2();
  });
  spectrum.outputs = team.product(spectrum.vectors, outputs, Form::transposed);
  return spectrum;
}

/// Σ log(values[i]) for values in (0, 1], with few logarithms.
inline double sum_of_logs(const double* values, Index count) {
  double sum = 0;
  double running = 1;
  for (Index i = 0; i < count; ++i) {
    running *= values[i];
    if (running < 1e-150) sum += std::log(std::exchange(running, 1));
  }
  return sum + std::log(running);
}

/// Costs O(n² M), and O(n M² + M³) more for a full Kg.
inline KroneckerSolve kronecker_solve(const KernelSpectrum& spectrum, const TaskCovariance& tasks,
                                      const LogVariances& point, const Team& team = {}) {
  const Index size = spectrum.values.size();
  const Index count = spectrum.outputs.cols();
  KroneckerSolve solve;
  solve.noise_deviations.resize(count);
  solve.gains.resize(count);
  solve.weights = spectrum.outputs;
  for (Index i = 0; i < count; ++i) {
    solve.noise_deviations(i) = std::exp(point(i) / 2);
    solve.gains(i) = std::exp(log_gain(tasks, point, i));
    for (Index j = 0; j < size; ++j) solve.weights(j, i) /= solve.noise_deviations(i);
  }
  if (tasks.correlation.size() > 0) {
    Eigen::MatrixXd whitened = tasks.correlation;
    for (Index j = 0; j < count; ++j)
      for (Index i = 0; i < count; ++i)
        whitened(i, j) *= std::sqrt(solve.gains(i) * solve.gains(j));
    SymmetricEigen eigen = symmetric_eigen(whitened);
    const double resolution = eigenvalue_resolution(eigen.values(count - 1));
    for (Index i = 0; i < count; ++i)
      solve.gains(i) = eigen.values(i) > resolution ? eigen.values(i) : 0;
    solve.mixing = std::move(eigen.vectors);
    solve.weights = product(solve.weights, solve.mixing);
  }
  solve.shrinkage.resize(size, count);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < size; ++j) {
      solve.shrinkage(j, i) = 1 / (solve.gains(i) * spectrum.values(j) + 1);
      solve.weights(j, i) *= solve.shrinkage(j, i);
    }
  }
  // Rasmussen and Williams (5.12): with the solution a and the precision d, the residual is a / d.
  solve.precisions = team.product(spectrum.squares, solve.shrinkage);
  solve.loo_residuals = team.product(spectrum.vectors, solve.weights);
  double sum = -sum_of_logs(solve.precisions.data(), solve.precisions.size());
  for (Index entry = 0; entry < solve.precisions.size(); ++entry) {
    const double solution = solve.loo_residuals(entry);
    solve.loo_residuals(entry) /= solve.precisions(entry);
    sum += solution * solve.loo_residuals(entry);
  }
  for (Index i = 0; i < count; ++i) sum += static_cast<double>(spectrum.vectors.rows()) * point(i);
  solve.loss = sum / 2;
  return solve;
}

/// Samples x independent tasks, back to the given tasks x samples. Variances take `squared`.
inline Eigen::MatrixXd to_given_tasks(const KroneckerSolve& solve, Eigen::MatrixXd values,
                                      bool squared = false) {
  if (solve.mixing.size() > 0) {
    Eigen::MatrixXd mixing = solve.mixing;
    if (squared) mixing = mixing.cwiseAbs2();
    values = outer_products(values, mixing);
  }
  Eigen::MatrixXd result(values.cols(), values.rows());
  for (Index i = 0; i < result.rows(); ++i) {
    const double scale = std::pow(solve.noise_deviations(i), squared ? 2 : 1);
    for (Index k = 0; k < result.cols(); ++k) result(i, k) = scale * values(k, i);
  }
  return result;
}
}  // namespace gpkmd::detail
