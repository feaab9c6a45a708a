#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/ordering.hpp>
#include <gpkmd/kmd/decomposition.hpp>
#include <gpkmd/kmd/detail/polynomial_roots.hpp>
#include <gpkmd/kmd/detail/vandermonde.hpp>

namespace gpkmd::detail {
/// matrix⁺ rhs, for a positive semi-definite matrix given by its eigenpairs. Eigenvalues up to
/// `cutoff` count as zero.
inline Eigen::MatrixXd pseudo_solve(const Eigen::VectorXd& values, const Eigen::MatrixXd& vectors,
                                    double cutoff, const Eigen::MatrixXd& rhs) {
  Eigen::MatrixXd rotated = inner_products(vectors, rhs);
  for (Index column = 0; column < rhs.cols(); ++column)
    for (Index j = 0; j < values.size(); ++j)
      rotated(j, column) = values(j) > cutoff ? rotated(j, column) / values(j) : 0;
  return product(vectors, rotated);
}

/// The standard deviation of λᵏ over k = 0..size - 1, as a part of its root mean square: near 1 for
/// an oscillation, and near 0 for a mode that is all but an offset.
inline double varying_part(Complex value, Index size) {
  // Running time backwards leaves the ratio as it is, and keeps the powers small.
  const Complex ratio = std::norm(value) > 1 ? 1.0 / value : value;
  if (std::abs(ratio - 1.0) * static_cast<double>(size) > 100) return 1;
  Complex power = 1;
  Complex sum = 0;
  double squares = 0;
  for (Index k = 0; k < size; ++k, power *= ratio) {
    sum += power;
    squares += std::norm(power);
  }
  // The floor keeps an offset above modes that are only rounding.
  return std::sqrt(std::max(1 - std::norm(sum) / (squares * static_cast<double>(size)), 1e-14));
}

/// Ritz values and their vectors, in no order.
struct RitzPairs {
  Eigen::VectorXd companion;
  Eigen::VectorXcd values;
  VandermondeSolution solution;
  Eigen::MatrixXd sum;  ///< Of the modes, at the snapshots.
  double miss = 0;      ///< The most that it differs from them.
};

inline RitzPairs ritz_pairs(const Eigen::VectorXd& companion, const Eigen::MatrixXd& snapshots,
                            const Team& team) {
  RitzPairs pairs{companion, polynomial_roots(companion), {}, {}, 0};
  pairs.solution = solve_vandermonde(snapshots, companion, pairs.values, team);
  pairs.sum = sum_modes(pairs.values, pairs.solution.vectors,
                        Eigen::VectorXd::Zero(snapshots.rows()), snapshots.cols());
  pairs.miss = (pairs.sum - snapshots).cwiseAbs().maxCoeff();
  return pairs;
}

/// The paper assumes distinct Ritz values, but a ramp has a double one. Where the modes fail to add
/// up to the snapshots, a tiny change of one coefficient parts such values and leaves the others.
inline RitzPairs distinct_ritz_pairs(const Eigen::VectorXd& companion,
                                     const Eigen::MatrixXd& snapshots, const Team& team) {
  const double size = snapshots.cwiseAbs().maxCoeff();
  RitzPairs best = ritz_pairs(companion, snapshots, team);
  for (const double change : {1e-10, 1e-7}) {
    if (best.miss <= 1e-6 * size) break;
    Eigen::VectorXd changed = companion;
    changed(0) += change * companion.norm();
    RitzPairs pairs = ritz_pairs(changed, snapshots, team);
    if (pairs.miss < best.miss / 2) best = std::move(pairs);
  }
  if (best.miss > 2 * size) {
    throw DataError(
        "the record has no Ritz expansion, as happens when its last samples are unlike "
        "all before them; choose a window that ends before the change, or starts after it");
  }
  return best;
}

/// Completes an expansion whose coefficients, offsets and delay are set, so that it passes through
/// `snapshots`: channels x n, without the offsets, and divided by `scales`.
inline void expand(RitzExpansion<double>& expansion, const Eigen::MatrixXd& y,
                   const Eigen::MatrixXd& snapshots, const Eigen::VectorXd& scales,
                   const Team& team = {}) {
  const Index size = snapshots.cols();
  RitzPairs pairs = distinct_ritz_pairs(expansion.companion_coefficients, snapshots, team);
  expansion.companion_coefficients = pairs.companion;
  const Eigen::VectorXcd& values = pairs.values;
  auto& [vectors, own_parts] = pairs.solution;
  double largest_scale = 0;
  for (Index i = 0; i < y.rows(); ++i)
    if (!snapshots.row(i).isZero(0)) largest_scale = std::max(largest_scale, scales(i));
  // Ranking by norm would put short transients and cancelling pairs first. What a mode alone
  // accounts for is small for both. A pair ties, and so stays together and in order.
  Eigen::VectorXd keys(size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < y.rows(); ++i) {
      vectors(i, j) *= scales(i);
      if (scales(i) < largest_scale) own_parts(i, j) *= scales(i) / largest_scale;
    }
    keys(j) = values(j).imag() < 0 ? keys(j - 1)
                                   : -column_norm(own_parts, j) * varying_part(values(j), size) *
                                         (values(j).imag() > 0 ? std::sqrt(2.0) : 1);
  }
  if (!vectors.allFinite() || !keys.allFinite())
    throw NumericalError("a Ritz vector is too large for double; rescale the record");
  const std::vector<Index> order = ascending_order(keys.data(), size);
  expansion.ritz_values.resize(size);
  expansion.dominance.resize(size);
  expansion.ritz_vectors.resize(y.rows(), size);
  for (Index j = 0; j < size; ++j) {
    expansion.ritz_values(j) = values(order[j]);
    expansion.dominance(j) = keys(order[j]) < 0 ? keys(order[j]) / keys(order[0]) : 0;
    std::copy_n(&vectors(0, order[j]), y.rows(), &expansion.ritz_vectors(0, j));
  }
  expansion.residuals.resize(y.rows(), size);
  for (Index k = 0; k < size; ++k)
    for (Index i = 0; i < y.rows(); ++i)
      expansion.residuals(i, k) =
          y(i, expansion.delay + k) - expansion.offsets(i) - scales(i) * pairs.sum(i, k);
}

/// The expansion of a record that is constant from sample `delay` on: offsets, and n zeros.
inline void expand_nothing(RitzExpansion<double>& expansion, const Eigen::MatrixXd& y, Index size) {
  expansion.offsets = y.col(expansion.delay);
  expansion.companion_coefficients.setZero(size);
  expansion.ritz_values.setZero(size);
  expansion.ritz_vectors.setZero(y.rows(), size);
  expansion.dominance.setZero(size);
  expansion.residuals.resize(y.rows(), size);
  for (Index k = 0; k < size; ++k)
    expansion.residuals.col(k) = y.col(expansion.delay + k) - expansion.offsets;
}
}  // namespace gpkmd::detail
