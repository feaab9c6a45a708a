#pragma once
#include <algorithm>
#include <optional>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/progress.hpp>
#include <gpkmd/kmd/detail/embedding.hpp>

namespace gpkmd::detail {
/// An orthonormal basis of some columns, and which of them it was made from.
struct ColumnSpan {
  Eigen::MatrixXd basis;
  std::vector<Index> pivots;

  /// Leaves of `vector` what lies outside the span.
  void remove_from(Eigen::MatrixXd& vector) const {
    const ConstMatrixView found =
        basis.block(0, 0, basis.rows(), static_cast<Index>(pivots.size()));
    multiply(vector, found, Form::plain, inner_products(found, vector), Form::plain, -1, 1);
  }
};

/// By pivoted Gram-Schmidt, to nine digits of entries of size 1; nothing if that takes more than
/// `most` columns.
inline std::optional<ColumnSpan> span_of(Eigen::MatrixXd columns, Index most) {
  const Index rows = columns.rows();
  ColumnSpan span{Eigen::MatrixXd(rows, most), {}};
  for (Index rank = 0;; ++rank) {
    Index pivot = 0;
    double largest = 0;
    for (Index i = 0; i < columns.cols(); ++i) {
      const double square = columns.col(i).squaredNorm();
      if (square > largest) pivot = i;
      largest = std::max(largest, square);
    }
    if (largest < 1e-18 * static_cast<double>(rows - 1)) return span;
    if (rank == most) return std::nullopt;
    Eigen::MatrixXd direction = columns.col(pivot);
    span.remove_from(direction);
    direction /= direction.col(0).norm();
    std::copy_n(direction.data(), rows, &span.basis(0, rank));
    span.pivots.push_back(pivot);
    multiply(columns, direction, Form::plain, inner_products(direction, columns), Form::plain, -1,
             1);
  }
}

/// The companion coefficients of a record that is a sum of at most `most_terms` exponentials, a
/// constant among them, to nine digits; nothing for any other record.
///
/// The best length scale for such a record is infinite. There K⁺ κ becomes the shortest c with
/// Σ c_k = 1 and Σ c_k z_k = z_{N+1}. K holds squares of the data, and so gives only half of their
/// digits; this works on the data themselves, in O(n M p) for each term.
inline std::optional<Eigen::VectorXd> exact_recurrence(const Embedding& inputs, Index most_terms,
                                                       const Advance& advance) {
  const Index size = inputs.size();
  const Index features = inputs.features();
  // (c, -1) must be orthogonal to each input coordinate over time, and to the constant. A batch of
  // coordinates competes with the pivots of all before it, so that no more need be stored.
  constexpr Index batch = 256;
  Eigen::MatrixXd winners = Eigen::MatrixXd::Ones(size + 1, 1);
  std::optional<ColumnSpan> span;
  for (Index first = 0; first < features; first += batch) {
    advance_to(advance, static_cast<double>(first) / static_cast<double>(features));
    const Index count = std::min(batch, features - first);
    Eigen::MatrixXd columns(size + 1, count + winners.cols());
    for (Index j = 0; j < count; ++j) {
      const Index lag = (first + j) / inputs.channels();
      const Index channel = (first + j) % inputs.channels();
      columns.col(j) =
          inputs.series.col(channel).segment(lag, size + 1) * inputs.weights(lag, channel);
    }
    std::copy_n(winners.data(), winners.size(), &columns(0, count));
    span = span_of(columns, std::min(most_terms, size));
    if (!span) return std::nullopt;
    winners.resize(size + 1, static_cast<Index>(span->pivots.size()));
    for (Index j = 0; j < winners.cols(); ++j) winners.col(j) = columns.col(span->pivots[j]);
  }
  Eigen::MatrixXd last = Eigen::MatrixXd::Zero(size + 1, 1);
  last(size) = 1;
  span->remove_from(last);
  // The last sample holds something that none before it shows.
  if (last(size) < 1e-8) return std::nullopt;
  Eigen::VectorXd companion(size);
  for (Index k = 0; k < size; ++k) companion(k) = -last(k) / last(size);
  return companion;
}
}  // namespace gpkmd::detail
