#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/algebra/cholesky.hpp>
#include <gpkmd/modal/detail/noise/autoregression.hpp>

namespace gpkmd::detail {
/// The lower-triangular matrix F that whitens autoregressive noise measured at given slots.
///
/// Each value is predicted from the q measured ones before it. At the start and after a gap they
/// are not the q slots before it, and the row gets its own weights from the autocovariance. That
/// is exact without gaps, and at order 1 with any; otherwise it is Vecchia's approximation.
class TimeFilter {
 public:
  TimeFilter() = default;

  TimeFilter(Autoregression noise, const Indices& slots) : noise_(std::move(noise)) {
    const Index order = noise_.order();
    Index longest = order;
    for (Index row = 0; order > 0 && row < size_of(slots); ++row) {
      const Index reach = slots[row] - slots[std::max<Index>(row - order, 0)];
      if (row >= order && reach == order) continue;
      odd_rows_.push_back(row);
      longest = std::max(longest, reach);
    }
    const std::vector<double> autocovariance = noise_.autocovariance(longest);
    odd_weights_.setZero(order + 1, size_of(odd_rows_));
    Eigen::MatrixXd covariance(order + 1, order + 1);
    for (Index odd = 0; odd < size_of(odd_rows_); ++odd) {
      const Index count = std::min(order, odd_rows_[odd]) + 1;
      const Index first = odd_rows_[odd] + 1 - count;
      for (Index j = 0; j < count; ++j) {
        for (Index i = j; i < count; ++i) {
          const Index lag = slots[first + i] - slots[first + j];
          covariance(i, j) = lag < size_of(autocovariance) ? autocovariance[lag] : 0.0;
        }
      }
      // The last row of the inverse Cholesky factor is the standardised prediction error.
      auto weights = odd_weights_.col(odd).tail(count);
      weights(count - 1) = 1;
      if (cholesky_in_place(covariance.topLeftCorner(count, count))) {
        solve_lower_transposed(covariance.topLeftCorner(count, count), weights);
      } else {
        weights(count - 1) = 1 / std::sqrt(autocovariance[0]);
      }
    }
  }

  [[nodiscard]] const Autoregression& noise() const { return noise_; }

  /// ln det F.
  [[nodiscard]] double log_determinant() const {
    double sum = 0;
    for (Index odd = 0; odd < odd_weights_.cols(); ++odd)
      sum += std::log(odd_weights_(noise_.order(), odd));
    return sum;
  }

  /// F values. Costs O(entries * order).
  [[nodiscard]] Eigen::MatrixXd whiten(const Eigen::MatrixXd& values) const {
    const Index order = noise_.order();
    if (order == 0) return values;
    const Index rows = values.rows();
    Eigen::MatrixXd whitened(rows, values.cols());
    const double* taps = noise_.polynomial.data();
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      for (Index column = 0; order < rows && column < values.cols(); ++column) {
        const double* given = &values(order, column);
        double* out = &whitened(order, column);
        // Four sums at a time, since each addition waits for the one before it.
        constexpr Index width = decltype(lanes)::size;
        Index row = 0;
        for (; row + 4 * width <= rows - order; row += 4 * width) {
          std::array<decltype(lanes), 4> sums{};
          for (Index lag = 0; lag <= order; ++lag) {
            GPKMD_UNROLL
            for (Index k = 0; k < 4; ++k)
              sums[k] = multiply_add(lanes.load(given + row + k * width - lag), taps[lag], sums[k]);
          }
          GPKMD_UNROLL
          for (Index k = 0; k < 4; ++k) sums[k].store(out + row + k * width);
        }
        for_each_pack(lanes, rows - order - row, [&](auto sum, Index k) GPKMD_INLINE_LAMBDA {
          for (Index lag = 0; lag <= order; ++lag)
            sum = multiply_add(sum.load(given + row + k - lag), taps[lag], sum);
          sum.store(out + row + k);
        });
      }
    });
    for (Index column = 0; column < values.cols(); ++column) {
      for (Index odd = 0; odd < size_of(odd_rows_); ++odd) {
        const Index row = odd_rows_[odd];
        double sum = 0;
        for (Index lag = 0; lag <= std::min(order, row); ++lag)
          sum += odd_weights_(order - lag, odd) * values(row - lag, column);
        whitened(row, column) = sum;
      }
    }
    return whitened;
  }

  /// Fᵀ values.
  [[nodiscard]] Eigen::MatrixXd whiten_transposed(const Eigen::MatrixXd& values) const {
    const Index order = noise_.order();
    const Index rows = values.rows();
    Eigen::MatrixXd result = values;
    for (Index column = 0; column < values.cols(); ++column) {
      for (Index lag = 1; lag <= std::min(order, rows); ++lag)
        result.col(column).head(rows - lag) +=
            noise_.polynomial(lag) * values.col(column).tail(rows - lag);
      for (Index odd = 0; odd < size_of(odd_rows_); ++odd) {
        const Index row = odd_rows_[odd];
        for (Index lag = 0; lag <= std::min(order, row); ++lag) {
          result(row - lag, column) +=
              (odd_weights_(order - lag, odd) - noise_.polynomial(lag)) * values(row, column);
        }
      }
    }
    return result;
  }

 private:
  Autoregression noise_;
  Indices odd_rows_;
  Eigen::MatrixXd odd_weights_;  // For each odd row, oldest value first.
};
}  // namespace gpkmd::detail
