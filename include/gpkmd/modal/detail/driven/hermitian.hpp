#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/detail/algebra/symmetric_eigen.hpp>

// Small complex matrices by plain loops: Eigen's complex decompositions would add many seconds to
// every user's build, for matrices of a few rows.
namespace gpkmd::detail::driven {
/// left * right, or left * rightᴴ.
inline Eigen::MatrixXcd times(const Eigen::MatrixXcd& left, const Eigen::MatrixXcd& right,
                              Form right_form = Form::plain) {
  const bool plain = right_form == Form::plain;
  Eigen::MatrixXcd result =
      Eigen::MatrixXcd::Zero(left.rows(), plain ? right.cols() : right.rows());
  for (Index j = 0; j < result.cols(); ++j) {
    for (Index k = 0; k < left.cols(); ++k)
      result.col(j) += left.col(k) * (plain ? right(k, j) : std::conj(right(j, k)));
  }
  return result;
}

/// The lower L with L Lᴴ = matrix. A pivot that rounding has eaten counts as just above zero.
inline Eigen::MatrixXcd lower_factor(Eigen::MatrixXcd matrix) {
  const Index size = matrix.rows();
  for (Index j = 0; j < size; ++j) {
    const double least = 1e-14 * matrix(j, j).real() + 1e-280;
    for (Index k = 0; k < j; ++k) {
      matrix.col(j).tail(size - j) -= matrix.col(k).tail(size - j) * std::conj(matrix(j, k));
      matrix(k, j) = 0;
    }
    const bool lost = !(matrix(j, j).real() > least);
    const double pivot = std::sqrt(lost ? least : matrix(j, j).real());
    matrix.col(j).tail(size - j) *= lost ? 0.0 : 1 / pivot;
    matrix(j, j) = pivot;
  }
  return matrix;
}

inline double log_determinant_of_factor(const Eigen::MatrixXcd& lower) {
  double sum = 0;
  for (Index j = 0; j < lower.rows(); ++j) sum += 2 * std::log(lower(j, j).real());
  return sum;
}

inline Eigen::MatrixXcd inverse_of_lower(const Eigen::MatrixXcd& lower) {
  const Index size = lower.rows();
  Eigen::MatrixXcd inverse = Eigen::MatrixXcd::Identity(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index k = j; k < size; ++k) {
      inverse(k, j) /= lower(k, k).real();
      inverse.col(j).tail(size - k - 1) -= lower.col(k).tail(size - k - 1) * inverse(k, j);
    }
  }
  return inverse;
}

/// The real symmetric matrix [Re -Im; Im Re], which has each of the matrix's eigenvalues twice.
inline Eigen::MatrixXd real_form(const Eigen::MatrixXcd& matrix) {
  const Index size = matrix.rows();
  Eigen::MatrixXd real(2 * size, 2 * size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      real(i, j) = real(size + i, size + j) = matrix(i, j).real();
      real(i, size + j) = -(real(size + i, j) = matrix(i, j).imag());
    }
  }
  return real;
}

/// The Hermitian matrix with its eigenvalues kept between two limits.
inline Eigen::MatrixXcd with_eigenvalues_within(const Eigen::MatrixXcd& matrix, double least,
                                                double most) {
  const Index size = matrix.rows();
  if (size == 0) return matrix;
  const SymmetricEigen eigen = symmetric_eigen(real_form(matrix));
  Eigen::MatrixXd scaled = eigen.vectors;
  for (Index k = 0; k < 2 * size; ++k) scaled.col(k) *= std::clamp(eigen.values(k), least, most);
  const Eigen::MatrixXd real = outer_products(scaled, eigen.vectors);
  Eigen::MatrixXcd result(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) result(i, j) = {real(i, j), real(size + i, j)};
  }
  return result;
}

/// Σ y yᴴ over rows that hold the real parts of y and then its imaginary parts.
inline Eigen::MatrixXcd scatter_of(const ConstMatrixView& rows) {
  const Index size = rows.cols() / 2;
  const Eigen::MatrixXd gram = inner_products(rows, rows);
  Eigen::MatrixXcd scatter(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i)
      scatter(i, j) = {gram(i, j) + gram(size + i, size + j),
                       gram(size + i, j) - gram(i, size + j)};
  }
  return scatter;
}

/// The v with the largest ratio vᴴ A v / vᴴ B v, scaled so that vᴴ B v = 1.
struct LeadingDirection {
  double ratio = 0;
  Eigen::MatrixXcd vector;
};

/// By power iteration, which is quick where one direction stands out, and otherwise errs low.
/// `bulk` is about the least ratio.
inline LeadingDirection leading_direction(const Eigen::MatrixXcd& above,
                                          const Eigen::MatrixXcd& below, double bulk) {
  const Index size = above.rows();
  const Eigen::MatrixXcd whiten = inverse_of_lower(lower_factor(below));
  const Eigen::MatrixXcd matrix = times(times(whiten, above), whiten, Form::transposed);
  Index best = 0;
  for (Index k = 0; k < size; ++k)
    best = matrix(k, k).real() > matrix(best, best).real() ? k : best;
  Eigen::VectorXcd vector = Eigen::VectorXcd::Unit(size, best);
  Eigen::VectorXcd next(size);
  double ratio = 0;
  constexpr int most_steps = 16;
  for (int step = 0; step < most_steps; ++step) {
    for (Index k = 0; k < size; ++k) next(k) = matrix.col(k).dot(vector);
    const double before = ratio;
    ratio = vector.dot(next).real();
    if (ratio < before) bulk = 0;  // A ratio far below the bulk has taken over.
    next -= std::min(bulk, 0.9 * ratio) * vector;
    if (!(next.norm() > 0)) break;
    vector = next / next.norm();
    if (step > 2 && std::abs(ratio - before) < 0.003 * std::abs(ratio - 1)) break;
  }
  for (Index k = 0; k < size; ++k) next(k) = whiten.col(k).dot(vector);
  return {ratio, next};
}
}  // namespace gpkmd::detail::driven
