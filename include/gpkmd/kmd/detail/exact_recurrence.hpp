#pragma once
#include <algorithm>
#include <optional>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/kmd/detail/embedding.hpp>

namespace gpkmd::detail {
/// The companion coefficients of a record that is a sum of at most `most_terms` exponentials, a
/// constant among them, to nine digits; nothing for any other record.
///
/// The best length scale for such a record is infinite. There K⁺ κ becomes the shortest c with
/// Σ c_k = 1 and Σ c_k z_k = z_{N+1}. K holds squares of the data, and so gives only half of their
/// digits; this works on the data themselves, by pivoted Gram-Schmidt, in O(n M p) for each term.
inline std::optional<Eigen::VectorXd> exact_recurrence(const Embedding& inputs, Index most_terms) {
  const Index size = inputs.training.cols();
  const Index features = inputs.training.rows();
  // (c, -1) must be orthogonal to each column: an input coordinate over time, or the constant.
  Eigen::MatrixXd series(size + 1, features + 1);
  for (Index i = 0; i < features; ++i) {
    for (Index k = 0; k < size; ++k) series(k, i) = inputs.training(i, k);
    series(size, i) = inputs.next(i);
  }
  std::fill_n(&series(0, features), size + 1, 1.0);
  Eigen::MatrixXd basis(size + 1, std::min(most_terms, size));
  Index rank = 0;
  const auto remove_basis = [&](Eigen::MatrixXd& vector) {
    const ConstMatrixView found = basis.block(0, 0, size + 1, rank);
    multiply(vector, found, Form::plain, inner_products(found, vector), Form::plain, -1, 1);
  };
  for (;; ++rank) {
    Index pivot = 0;
    double largest = 0;
    for (Index i = 0; i <= features; ++i) {
      const double square = series.col(i).squaredNorm();
      if (square > largest) pivot = i;
      largest = std::max(largest, square);
    }
    if (largest < 1e-18 * static_cast<double>(size)) break;
    if (rank == basis.cols()) return std::nullopt;
    Eigen::MatrixXd direction = series.col(pivot);
    remove_basis(direction);
    direction /= direction.col(0).norm();
    std::copy_n(direction.data(), size + 1, &basis(0, rank));
    multiply(series, direction, Form::plain, inner_products(direction, series), Form::plain, -1, 1);
  }
  Eigen::MatrixXd last = Eigen::MatrixXd::Zero(size + 1, 1);
  last(size) = 1;
  remove_basis(last);
  // The last sample holds something that none before it shows.
  if (last(size) < 1e-8) return std::nullopt;
  Eigen::VectorXd companion(size);
  for (Index k = 0; k < size; ++k) companion(k) = -last(k) / last(size);
  return companion;
}
}  // namespace gpkmd::detail
