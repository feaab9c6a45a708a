#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/gp/detail/kronecker.hpp>

// Derivatives of the loss ½ Σ (a² / d - log d) in the logarithms of the hyperparameters. With the
// residuals r = a / d, a change in S changes it by Σ r δa - ½ Σ (r² + 1 / d) δd.
namespace gpkmd::detail {
/// For a diagonal Kg the noise variances meet only through the signal variance, so the Hessian is
/// an arrow: a diagonal and a last row.
struct VarianceDerivatives {
  double loss = 0;
  Eigen::VectorXd gradient;
  Eigen::VectorXd diagonal;
  Eigen::VectorXd last_row;  ///< Without its corner, which ends the diagonal.
};

/// One task's Σ a² / d and Σ log d, differentiated in the logarithm of its gain.
struct TaskSums {
  double misfit = 0;
  double misfit_slope = 0;
  double misfit_curvature = 0;
  double log_slope = 0;
  double log_curvature = 0;
};

/// `a` and `d` each hold `size` values, then their first derivatives, then their second.
inline TaskSums sum_task(const double* a, const double* d, Index size) {
  TaskSums sums;
  for (Index k = 0; k < size; ++k) {
    const double inverse = 1 / d[k];
    const double residual = a[k] * inverse;
    const double change = a[size + k] - residual * d[size + k];
    const double relative = d[size + k] * inverse;
    sums.misfit += a[k] * residual;
    sums.misfit_slope += residual * (a[size + k] + change);
    sums.misfit_curvature += 2 * change * change * inverse +
                             residual * (2 * a[2 * size + k] - residual * d[2 * size + k]);
    sums.log_slope += relative;
    sums.log_curvature += d[2 * size + k] * inverse - relative * relative;
  }
  return sums;
}

/// The loss, its gradient and its Hessian for a diagonal Kg. Costs 12 n² M.
inline VarianceDerivatives independent_derivatives(const KernelSpectrum& spectrum,
                                                   const TaskCovariance& tasks,
                                                   const LogVariances& point,
                                                   const Team& team = {}) {
  constexpr Index batch = 64;  // Tasks at a time, so that the work stays in the cache.
  const Index size = spectrum.values.size();
  const Index count = spectrum.outputs.cols();
  const Index rows = spectrum.vectors.rows();
  const auto samples = static_cast<double>(rows);
  VarianceDerivatives result{0, Eigen::VectorXd::Zero(count + 1), Eigen::VectorXd::Zero(count + 1),
                             Eigen::VectorXd(count)};
  for (Index first = 0; first < count; first += batch) {
    const Index end = std::min(first + batch, count);
    Eigen::MatrixXd shrinkage(size, 3 * (end - first));
    Eigen::MatrixXd weights(size, 3 * (end - first));
    for (Index i = first, at = 0; i < end; ++i, at += 3) {
      const double gain = std::exp(log_gain(tasks, point, i));
      const double whitener = std::exp(-point(i) / 2);
      for (Index j = 0; j < size; ++j) {
        const double e = 1 / (gain * spectrum.values(j) + 1);
        const double slope = -gain * spectrum.values(j) * e * e;
        shrinkage(j, at) = e;
        shrinkage(j, at + 1) = slope;
        shrinkage(j, at + 2) = slope * (2 * e - 1);
        for (Index column = at; column < at + 3; ++column)
          weights(j, column) = shrinkage(j, column) * whitener * spectrum.outputs(j, i);
      }
    }
    const Eigen::MatrixXd precisions = team.product(spectrum.squares, shrinkage);
    const Eigen::MatrixXd solutions = team.product(spectrum.vectors, weights);
    for (Index i = first, at = 0; i < end; ++i, at += 3) {
      const double* d = &precisions(0, at);
      const TaskSums sums = sum_task(&solutions(0, at), d, rows);
      const double slope = (sums.misfit_slope - sums.log_slope) / 2;
      const double curvature = (sums.misfit_curvature - sums.log_curvature) / 2;
      result.loss += (sums.misfit + samples * point(i) - sum_of_logs(d, rows)) / 2;
      result.gradient(i) = (samples - sums.misfit) / 2 - slope;
      result.gradient(count) += slope;
      result.diagonal(i) = sums.misfit / 2 + sums.misfit_slope + curvature;
      result.diagonal(count) += curvature;
      result.last_row(i) = -sums.misfit_slope / 2 - curvature;
    }
  }
  return result;
}

/// The gradient in the variances for a full Kg. Task m's noise adds w wᵀ, for row w of W, to each
/// sample's covariance, and so wᵀ Q w to the loss. Costs O(n² M²).
inline Eigen::VectorXd coupled_gradient(const KernelSpectrum& spectrum,
                                        const KroneckerSolve& solve) {
  const Index size = spectrum.values.size();
  const Index count = solve.gains.size();
  const Eigen::MatrixXd& e = solve.shrinkage;
  const Eigen::MatrixXd& r = solve.loo_residuals;
  Eigen::MatrixXd work = inner_products(spectrum.vectors, r);
  for (Index entry = 0; entry < work.size(); ++entry) work(entry) *= -e(entry);
  Eigen::MatrixXd q = inner_products(work, solve.weights);
  double misfit = 0;
  for (Index i = 0; i < count; ++i) {
    for (Index other = 0; other < count; ++other)
      for (Index j = 0; j < size; ++j) work(j, other) = e(j, i) * e(j, other);
    const Eigen::MatrixXd blocks = product(spectrum.squares, work);
    for (Index k = 0; k < size; ++k) {
      for (Index other = 0; other < count; ++other)
        q(other, i) += r(k, i) * r(k, other) * blocks(k, other) / 2;
      q(i, i) += blocks(k, i) / solve.precisions(k, i) / 2;
      misfit += r(k, i) * r(k, i) * solve.precisions(k, i);
    }
  }
  const Eigen::MatrixXd mixed = product(solve.mixing, q);
  Eigen::VectorXd gradient = Eigen::VectorXd::Zero(count + 1);
  // The entries sum to the derivative in a common factor of all the variances.
  gradient(count) = (static_cast<double>(size * count) - misfit) / 2;
  for (Index m = 0; m < count; ++m) {
    for (Index i = 0; i < count; ++i) gradient(m) += mixed(m, i) * solve.mixing(m, i);
    gradient(count) -= gradient(m);
  }
  return gradient;
}

/// The eigenvalues, each moved up until it is distinct from the last by a part in 10⁹ of what it
/// adds to: itself plus the noise.
inline Eigen::VectorXd separated_eigenvalues(const KernelSpectrum& spectrum, double largest_gain) {
  Eigen::VectorXd values = spectrum.values;
  const double noise = std::min(1 / largest_gain, values(values.size() - 1) + spectrum.resolution);
  for (Index j = 1; j < values.size(); ++j)
    values(j) = std::max(values(j), values(j - 1) + 1e-9 * (values(j - 1) + noise));
  return values;
}

/// The derivative of the loss in the log length scale, given K' = `slopes`, that of K.
///
/// The usual trace formula takes an n³ product for each task. Here δd comes from how the eigenpairs
/// move, δλ_j = C_jj and δU = U Ω with Ω_ij = C_ij / (λ_j - λ_i), for C = Uᵀ K' U: three products
/// for any number of tasks.
inline double length_scale_slope(const KernelSpectrum& spectrum, const KroneckerSolve& solve,
                                 Eigen::MatrixXd slopes, const Team& team = {}) {
  const Index size = spectrum.values.size();
  const Index count = solve.gains.size();
  const Eigen::MatrixXd& u = spectrum.vectors;
  Eigen::MatrixXd work = team.product(slopes, u);
  Eigen::MatrixXd& c = slopes;
  // C is symmetric, and only its upper triangle is computed.
  team.split(size, 96, [&](Index first, Index rows) {
    multiply(c.block(first, first, rows, size - first), u.block(0, first, size, rows),
             Form::transposed, work.block(0, first, size, size - first), Form::plain);
  });
  for (Index j = 0; j < size; ++j)
    for (Index i = j + 1; i < size; ++i) c(i, j) = c(j, i);
  // Eigenvalues that count as zero stay so.
  Index hidden = 0;
  while (hidden < size && spectrum.values(hidden) == 0) ++hidden;
  for (Index j = 0; j < hidden; ++j) std::fill_n(&c(0, j), hidden, 0.0);

  const Eigen::VectorXd values = separated_eigenvalues(spectrum, solve.gains.maxCoeff());
  Eigen::MatrixXd emphasis(size, count);  // r² + 1 / d.
  Eigen::MatrixXd e(size, count);
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < size; ++j) {
      emphasis(j, i) =
          solve.loo_residuals(j, i) * solve.loo_residuals(j, i) + 1 / solve.precisions(j, i);
      e(j, i) = 1 / (solve.gains(i) * values(j) + 1);
    }
  }
  const Eigen::MatrixXd residuals = team.product(u, solve.loo_residuals, Form::transposed);
  const Eigen::MatrixXd moved = team.product(c, solve.weights);
  const Eigen::MatrixXd pooled = team.product(spectrum.squares, emphasis, Form::transposed);
  double slope = 0;
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < size; ++j) {
      slope += solve.gains(i) * solve.shrinkage(j, i) *
               (pooled(j, i) * e(j, i) * c(j, j) / 2 - residuals(j, i) * moved(j, i));
    }
  }
  multiply(work, emphasis, Form::plain, e, Form::transposed);
  for (Index entry = 0; entry < work.size(); ++entry) work(entry) *= u(entry);
  const Eigen::MatrixXd pull = team.product(u, work, Form::transposed);
  for (Index j = 0; j < size; ++j)
    for (Index i = 0; i < j; ++i)
      slope -= c(i, j) * (pull(i, j) - pull(j, i)) / (values(j) - values(i));
  return slope;
}
}  // namespace gpkmd::detail
