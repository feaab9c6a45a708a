#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/algebra/symmetric_eigen.hpp>
#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/record/grid.hpp>

namespace gpkmd::detail {
/// Whether sample eigenvalues differ by no more than sampling would make equal ones differ
/// (Bartlett's test of sphericity, at about 1%).
inline bool look_equal(const Eigen::VectorXd& values, Index first, Index count, double freedom) {
  const auto size = static_cast<double>(count);
  const double mean = values.segment(first, count).mean();
  double spread = 0;
  for (Index i = first; i < first + count; ++i) spread -= std::log(values(i) / mean);
  const double corrected = freedom - (2 * size * size + size + 2) / (6 * size);
  return corrected * spread < chi_square_level(size * (size + 1) / 2 - 1, 2.33);
}

/// The variance that fresh noise has along each sample eigenvector.
///
/// Sample eigenvalues spread too widely, and whitening with them would lose the factor
/// 1 - channels / freedom in efficiency. Each run that cannot be told apart gets its mean. Between
/// runs, Lawley's bias s = Σ_j λ_j / (λ - λ_j) / freedom enters twice: it moves the eigenvalue up,
/// and the error of the eigenvector moves the fresh variance down.
inline Eigen::VectorXd fresh_variances(const Eigen::VectorXd& ascending, double freedom) {
  Eigen::VectorXd pooled = ascending;
  for (Index end = ascending.size(); end > 0;) {
    // A lone large eigenvalue hides in a long run's total, so the edge of the bulk is tested too.
    const auto belongs = [&](Index first) {
      const auto size = static_cast<double>(end - first);
      const double edge = std::pow(1 + (std::sqrt(size) + 0.7) / std::sqrt(freedom), 2);
      return ascending(end - 1) < edge * ascending.segment(first, end - first).mean() &&
             look_equal(ascending, first, end - first, freedom);
    };
    Index first = 0;
    while (first < end - 1 && !belongs(first)) ++first;
    pooled.segment(first, end - first).setConstant(ascending.segment(first, end - first).mean());
    end = first;
  }
  Eigen::VectorXd fresh = pooled;
  for (Index i = 0; i < pooled.size(); ++i) {
    double bias = 0;
    for (Index j = 0; j < pooled.size(); ++j) {
      const double distance = pooled(i) - pooled(j);
      // The second term keeps neighbours within their sampling error from dominating the sum.
      bias += pooled(j) * distance / (freedom * distance * distance + 4 * pooled(i) * pooled(j));
    }
    fresh(i) /= std::pow(std::max(1 + bias, 0.5), 2);
  }
  return fresh;
}

/// A covariance to whiten with, from a sample covariance with `freedom` degrees of freedom.
/// It is exactly diagonal unless the sample shows a correlation. Costs O(channels³).
inline Eigen::MatrixXd shrunk_covariance(const Eigen::MatrixXd& sample, double freedom) {
  const Index size = sample.rows();
  const Eigen::VectorXd deviations = sample.diagonal().cwiseSqrt();
  Eigen::MatrixXd correlation(size, size);
  double evidence = 0;
  double strongest = 0;
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      correlation(i, j) = sample(i, j) / (deviations(i) * deviations(j));
      if (i <= j) continue;
      const double pair = -freedom * std::log(std::max(1 - std::pow(correlation(i, j), 2), 1e-12));
      evidence += pair;
      strongest = std::max(strongest, pair);
    }
  }
  const auto pairs = static_cast<double>(size * (size - 1)) / 2;
  // With fewer degrees of freedom than channels the sample is singular, whatever the noise.
  if (size == 1 || freedom < static_cast<double>(size) ||
      (evidence < chi_square_level(pairs, 2.33) && strongest < 2 * std::log(pairs) + 9))
    return sample.diagonal().asDiagonal();

  SymmetricEigen eigen = symmetric_eigen(correlation);
  const Eigen::VectorXd variances = fresh_variances(eigen.values.cwiseMax(1e-8), freedom);
  for (Index j = 0; j < size; ++j)
    eigen.vectors.col(j).array() *= deviations.array() * std::sqrt(variances(j));
  return outer_products(eigen.vectors, eigen.vectors);
}
}  // namespace gpkmd::detail
