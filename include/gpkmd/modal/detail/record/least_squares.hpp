#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/algebra/cholesky.hpp>
#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/parallel.hpp>
#include <gpkmd/core/error.hpp>

namespace gpkmd::detail {
/// L⁻¹, where L Lᵀ is the positive semi-definite `gram` with its diagonal raised by the share
/// `ridge`, and by more if rounding needs it. A zero row gives a zero row.
inline Eigen::MatrixXd inverse_factor(const ConstMatrixView& gram, double ridge = 1e-13) {
  const Index size = gram.rows();
  for (; ridge < 1e12; ridge *= 100) {
    Eigen::MatrixXd lower = gram;
    Eigen::MatrixXd inverse = Eigen::MatrixXd::Identity(size, size);
    for (Index i = 0; i < size; ++i) {
      if (lower(i, i) > 1e-200) {
        lower(i, i) *= 1 + ridge;
      } else {
        lower.row(i).setZero();
        lower.col(i).setZero();
        lower(i, i) = 1;
        inverse(i, i) = 0;
      }
    }
    if (size == 0 || cholesky_in_place(lower)) {
      if (size > 0) solve_lower(lower, inverse);
      return inverse;
    }
  }
  throw NumericalError("estimate_modes: a least-squares problem is not finite");
}

/// ln det of an inverse_factor, without its zero rows.
inline double log_diagonal(const Eigen::MatrixXd& factor) {
  double sum = 0;
  for (Index i = 0; i < factor.rows(); ++i) sum += factor(i, i) > 0 ? std::log(factor(i, i)) : 0.0;
  return sum;
}

/// The inverse of a positive semi-definite matrix, regularised as in inverse_factor.
inline Eigen::MatrixXd inverse_of(const ConstMatrixView& gram) {
  const Eigen::MatrixXd factor = inverse_factor(gram);
  return inner_products(factor, factor);
}

/// The inner products of the columns. Tall ones are summed in slabs that do not depend on the
/// number of threads, so that the result does not either.
inline Eigen::MatrixXd gram_of(const Eigen::MatrixXd& columns, int threads) {
  // In multiplications: many times the cost of starting a thread.
  constexpr Index least_slab = 4000000;
  constexpr Index most_slabs = 32;
  const Index slabs = std::min(columns.size() * columns.cols() / least_slab, most_slabs);
  if (slabs < 2) return inner_products(columns, columns);
  std::vector<Eigen::MatrixXd> grams(slabs);
  parallel_for(slabs, threads, [&](Index slab) {
    const Index first = slab * columns.rows() / slabs;
    const auto rows = columns.middleRows(first, (slab + 1) * columns.rows() / slabs - first);
    grams[slab] = inner_products(rows, rows);
  });
  for (Index slab = 1; slab < slabs; ++slab) grams.front() += grams[slab];
  return std::move(grams.front());
}

/// The least-squares fit of data Y to a basis Φ, and how it responds to further columns D.
struct LeastSquares {
  Eigen::MatrixXd factor;            ///< L⁻¹, where L Lᵀ = ΦᵀΦ.
  Eigen::MatrixXd amplitudes;        ///< A, basis columns x channels.
  Eigen::MatrixXd residual;          ///< R = Y - Φ A.
  Eigen::MatrixXd coupling;          ///< (ΦᵀΦ)⁻¹ ΦᵀD.
  Eigen::MatrixXd further_gram;      ///< DᵀD, after Φ is projected out of D.
  Eigen::MatrixXd further_residual;  ///< DᵀR, likewise.
  double cost = 0;                   ///< |R|².

  LeastSquares() = default;

  /// `columns` is [Φ D], of which Φ takes `width`. The normal equations are refined once against
  /// the explicit residual, which recovers the accuracy of a QR solve at the speed of products.
  /// Costs O(rows * columns * (columns + channels)).
  LeastSquares(const Eigen::MatrixXd& columns, Index width, Eigen::MatrixXd data, int threads = 1)
      : residual(std::move(data)) {
    const Index further = columns.cols() - width;
    const Eigen::MatrixXd gram = gram_of(columns, threads);
    factor = inverse_factor(gram.topLeftCorner(width, width));
    amplitudes =
        inner_products(factor, product(factor, inner_products(columns.leftCols(width), residual)));
    multiply(residual, columns.leftCols(width), Form::plain, amplitudes, Form::plain, -1, 1);

    const Eigen::MatrixXd left_over = inner_products(columns, residual);
    const Eigen::MatrixXd correction = product(factor, left_over.topRows(width));
    const Eigen::MatrixXd step = inner_products(factor, correction);
    amplitudes += step;
    cost = residual.squaredNorm();
    if (correction.squaredNorm() > 1e-12 * cost) {
      multiply(residual, columns.leftCols(width), Form::plain, step, Form::plain, -1, 1);
      cost = residual.squaredNorm();
    }

    const Eigen::MatrixXd cross = product(factor, gram.topRightCorner(width, further));
    coupling = inner_products(factor, cross);
    further_gram = gram.bottomRightCorner(further, further);
    multiply(further_gram, cross, Form::transposed, cross, Form::plain, -1, 1);
    further_residual = left_over.bottomRows(further);
    multiply(further_residual, cross, Form::transposed, correction, Form::plain, -1, 1);
    // What is left of a column that Φ all but spans is rounding error of either sign.
    for (Index i = 0; i < further; ++i) further_gram(i, i) += 1e-12 * gram(width + i, width + i);
  }

  /// The fall in cost if `count` further columns from `first` on joined the basis.
  [[nodiscard]] double further_gain(Index first, Index count) const {
    return product(inverse_factor(further_gram.block(first, first, count, count)),
                   further_residual.middleRows(first, count))
        .squaredNorm();
  }

  /// (ΦᵀΦ)⁻¹: the covariance of each channel's amplitudes under unit noise.
  [[nodiscard]] Eigen::MatrixXd covariance() const { return inner_products(factor, factor); }
};
}  // namespace gpkmd::detail
