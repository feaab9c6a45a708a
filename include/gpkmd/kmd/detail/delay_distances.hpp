#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/core/detail/team.hpp>
#include <gpkmd/core/progress.hpp>
#include <gpkmd/kmd/detail/embedding.hpp>

// The squared distances between delay vectors, without storing the vectors. With w the squared
// weights, and 0 outside the lags 0..p - 1,
//
//   D(a + 1, b + 1) - D(a, b) = Σ_i Σ_l (w(i, l - 1) - w(i, l)) (y(i, a + l) - y(i, b + l))².
//
// A weight changes only where a channel's largest sample enters or leaves the window, so few of the
// M (p + 1) terms are left: two for a channel whose peak lies in the middle of the record.
namespace gpkmd::detail {
/// From input `other` to each training input. Costs O(n M p).
inline Eigen::VectorXd distances_to(const Embedding& inputs, Index other) {
  const Index size = inputs.size();
  Eigen::VectorXd distances = Eigen::VectorXd::Zero(size);
  double* sums = distances.data();
  run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
    for (Index i = 0; i < inputs.channels(); ++i) {
      for (Index lag = 0; lag < inputs.delay(); ++lag) {
        const double* series = &inputs.series(lag, i);
        const double weight = inputs.weights(lag, i);
        const double own = series[other];
        for_each_pack(lanes, size, [&](auto pack, Index k) GPKMD_INLINE_LAMBDA {
          const auto gap = (pack.load(series + k) - pack.all(own)) * weight;
          multiply_add(gap, gap, pack.load(sums + k)).store(sums + k);
        });
      }
    }
  });
  return distances;
}

/// The terms of the sum above that are not zero.
inline std::vector<WeightChange> weight_changes(const Embedding& inputs) {
  std::vector<WeightChange> changes;
  for (Index i = 0; i < inputs.channels(); ++i) add_weight_changes(changes, inputs, i, 1);
  return changes;
}

/// Adds -2 Σ s x xᵀ to the lower triangle of `steps`, and Σ s x² to `squares`, for each change's
/// samples x and its fall s. Taking the mean off x keeps an offset from cancelling digits.
inline void add_steps(MatrixView steps, Eigen::VectorXd& squares, const Embedding& inputs,
                      const WeightChange* changes, Index count, const Team& team) {
  const Index rows = steps.rows();
  Eigen::MatrixXd plain(rows, count);
  Eigen::MatrixXd signed_turned(count, rows);
  for (Index j = 0; j < count; ++j) {
    const auto samples = inputs.series.col(changes[j].channel).segment(changes[j].lag, rows);
    const double sign = changes[j].rise > 0 ? -1 : 1;
    plain.col(j) = (samples.array() - samples.mean()) * std::sqrt(std::abs(changes[j].rise));
    squares += sign * plain.col(j).cwiseAbs2();
    for (Index k = 0; k < rows; ++k) signed_turned(j, k) = sign * plain(k, j);
  }
  team.split(rows, 72, [&](Index first, Index height) {
    multiply(steps.block(first, 0, height, first + height), plain.block(first, 0, height, count),
             Form::plain, signed_turned.block(0, 0, count, first + height), Form::plain, -2, 1);
  });
}

/// Between the training inputs. Costs n² for each change of a weight, and O(n²) memory.
inline Eigen::MatrixXd training_distances(const Embedding& inputs, const Team& team = {},
                                          const Advance& advance = {}) {
  const Index size = inputs.size();
  Eigen::MatrixXd distances = Eigen::MatrixXd::Zero(size, size);
  Eigen::VectorXd squares = Eigen::VectorXd::Zero(size - 1);
  const std::vector<WeightChange> changes = weight_changes(inputs);
  const auto count = static_cast<Index>(changes.size());
  constexpr Index batch = 128;
  for (Index first = 0; first < count; first += batch) {
    advance_to(advance, static_cast<double>(first) / static_cast<double>(count));
    add_steps(distances.block(1, 1, size - 1, size - 1), squares, inputs, &changes[first],
              std::min(batch, count - first), team);
  }
  distances.col(0) = distances_to(inputs, 0);
  for (Index b = 1; b < size; ++b) {
    distances(b, b) = 0;
    for (Index a = b + 1; a < size; ++a) {
      distances(a, b) = std::max(
          distances(a - 1, b - 1) + squares(a - 1) + squares(b - 1) + distances(a, b), 0.0);
    }
  }
  team.split(size, 192, [&](Index first, Index columns) {
    for (Index left = first; left < first + columns; left += most_lanes) {
      const Index end = std::min(left + most_lanes, first + columns);
      for (Index a = 0; a < end; ++a)
        for (Index b = std::max(left, a + 1); b < end; ++b) distances(a, b) = distances(b, a);
    }
  });
  return distances;
}
}  // namespace gpkmd::detail
