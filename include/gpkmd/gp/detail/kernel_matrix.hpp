#pragma once
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/core/detail/team.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/gp/detail/any_kernel.hpp>

namespace gpkmd::detail {
/// exp(x) for -700 <= x <= 0, to about one unit in the last place: 2ᵏ times a Taylor polynomial.
template <typename P>
GPKMD_INLINE P exponential(const P& x) {
  // The sum rounds x / ln 2 to the integer k, and leaves the exponent field of 2ᵏ in its low bits.
  constexpr double rounder = 0x1.8p52 + 1023;
  const P sum = multiply_add(x, 1.4426950408889634, P::all(rounder));
  const P k = sum - P::all(rounder);
  // ln 2 in two parts, the first short enough for its product with k to be exact.
  const P rest = multiply_add(k, -1.9082149292705877e-10, multiply_add(k, -0x1.62e42feep-1, x));
  double factorial = 6227020800;  // 13!
  P series = P::all(1 / factorial);
  GPKMD_UNROLL
  for (int power = 13; power > 0; --power) {
    factorial /= power;
    series = multiply_add(series, rest, P::all(1 / factorial));
  }
  return series * sum.shifted(52);
}

/// Past this squared distance the Gaussian is as good as zero, and products of smaller values would
/// be slow subnormal numbers.
inline constexpr double farthest_gaussian = 200;

/// The Gaussian kernel's values or slopes at factor * `count` squared distances, in place or not.
inline void gaussian_kernel(const double* distances, Index count, double factor, bool slope,
                            double* result) {
  factor = std::min(factor, std::numeric_limits<double>::max());
  run_vectorised([=](auto lanes) GPKMD_INLINE_LAMBDA {
    for_each_pack(lanes, count, [=](auto pack, Index i) GPKMD_INLINE_LAMBDA {
      const auto square = (pack.load(distances + i) * factor).at_most(farthest_gaussian);
      const auto value = exponential(square * -0.5);
      (slope ? square * value : value).store(result + i);
    });
  });
}

/// `result` has the shape of `distances`, and may be the same matrix.
inline void gaussian_kernel(const Eigen::MatrixXd& distances, double factor, bool slope,
                            Eigen::MatrixXd& result) {
  gaussian_kernel(distances.data(), distances.size(), factor, slope, result.data());
}

/// Squared distances from two packs of points, which lie along memory, to four single points.
template <typename P>
GPKMD_INLINE void distance_tile(const Eigen::MatrixXd& strip, const Eigen::MatrixXd& right,
                                Index column, double* tile) {
  const Index features = right.rows();
  for (Index first = 0; first < strip.rows(); first += 2 * P::size) {
    P sums[4][2] = {};        // NOLINT(*-avoid-c-arrays)
    const double* points[4];  // NOLINT(*-avoid-c-arrays)
    for (Index j = 0; j < 4; ++j) points[j] = &right(0, std::min(column + j, right.cols() - 1));
    const double* left = strip.data() + first;
    for (Index k = 0; k < features; ++k, left += 2 * most_lanes) {
      GPKMD_UNROLL
      for (Index j = 0; j < 4; ++j) {
        GPKMD_UNROLL
        for (Index i = 0; i < 2; ++i) {
          const P difference = P::load(left + i * P::size) - P::all(points[j][k]);
          sums[j][i] = multiply_add(difference, difference, sums[j][i]);
        }
      }
    }
    GPKMD_UNROLL
    for (Index j = 0; j < 4; ++j) {
      sums[j][0].store(tile + j * 2 * most_lanes + first);
      sums[j][1].store(tile + j * 2 * most_lanes + first + P::size);
    }
  }
}

/// Between the columns of two matrices. It subtracts first: expanding the square would cancel for
/// near points. One matrix given twice costs half as much.
inline Eigen::MatrixXd squared_distances(const Eigen::MatrixXd& left,
                                         const Eigen::MatrixXd& right) {
  constexpr Index height = 2 * most_lanes;
  const bool symmetric = &left == &right;
  Eigen::MatrixXd distances(left.cols(), right.cols());
  Eigen::MatrixXd strip = Eigen::MatrixXd::Zero(height, left.rows());
  Eigen::Matrix<double, height, 4> tile;
  for (Index row = 0; row < left.cols(); row += height) {
    const Index rows = std::min(height, left.cols() - row);
    for (Index k = 0; k < left.rows(); ++k)
      for (Index i = 0; i < rows; ++i) strip(i, k) = left(k, row + i);
    for (Index column = symmetric ? row : 0; column < right.cols(); column += 4) {
      run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
        distance_tile<decltype(lanes)>(strip, right, column, tile.data());
      });
      for (Index j = 0; j < std::min<Index>(4, right.cols() - column); ++j) {
        for (Index i = 0; i < rows; ++i) {
          distances(row + i, column + j) = tile(i, j);
          if (symmetric) distances(column + j, row + i) = tile(i, j);
        }
      }
    }
  }
  return distances;
}

/// Gives `count` inputs, as columns, from input `first` on. They need not all be stored.
using InputColumns = std::function<Eigen::MatrixXd(Index first, Index count)>;

/// It refers to `inputs`.
inline InputColumns columns_of(const Eigen::MatrixXd& inputs) {
  return [&inputs](Index first, Index count) -> Eigen::MatrixXd {
    return inputs.middleCols(first, count);
  };
}

/// The kernel between two sets of inputs, at any length scale. It refers to the kernel and inputs.
class KernelMatrix {
 public:
  /// @param right  empty if it is `left`.
  KernelMatrix(const AnyKernel& kernel, Eigen::MatrixXd distances, InputColumns left,
               InputColumns right = {})
      : kernel_(&kernel),
        distances_(std::move(distances)),
        left_(std::move(left)),
        right_(std::move(right)) {}

  KernelMatrix(const AnyKernel& kernel, const Eigen::MatrixXd& left, const Eigen::MatrixXd& right)
      : KernelMatrix(kernel, squared_distances(left, right), columns_of(left),
                     &left == &right ? InputColumns() : columns_of(right)) {}

  /// Squared.
  [[nodiscard]] const Eigen::MatrixXd& distances() const { return distances_; }
  /// For a caller that has finished with the kernel.
  [[nodiscard]] Eigen::MatrixXd release_distances() { return std::move(distances_); }

  /// Writes the values, or their slopes where the kernel has its own, into a matrix that it reuses.
  /// Only the Gaussian is shared out: a user's kernel need not be safe on threads.
  void fill(Eigen::MatrixXd& result, double length_scale, const Team& team,
            bool slope = false) const {
    result.resize(distances_.rows(), distances_.cols());
    const double inverse = 1 / length_scale;
    if (kernel_->gaussian) {
      const Index rows = result.rows();
      return team.split(result.cols(), 192, [&](Index first, Index count) {
        gaussian_kernel(distances_.data() + first * rows, count * rows, inverse * inverse, slope,
                        result.data() + first * rows);
      });
    }
    if (kernel_->radial) {
      result = distances_ * inverse * inverse;
      (slope ? kernel_->radial_slope : kernel_->radial)(result.data(), result.size());
    } else {
      fill_pairs(result, slope ? kernel_->general_slope : kernel_->general, inverse);
    }
    if (!result.allFinite()) {
      throw NumericalError(message("the kernel is not finite at the length scale ", length_scale,
                                   "; check the kernel, or bound the length scale"));
    }
  }

  [[nodiscard]] Eigen::MatrixXd values(double length_scale, const Team& team = {}) const {
    Eigen::MatrixXd result;
    fill(result, length_scale, team);
    return result;
  }

  /// The derivative of the values with respect to the logarithm of the length scale.
  [[nodiscard]] Eigen::MatrixXd slopes(double length_scale) const {
    constexpr double step = 1e-4;
    Eigen::MatrixXd result;
    if (kernel_->radial_slope || kernel_->general_slope) {
      fill(result, length_scale, {}, true);
    } else {
      result = (values(length_scale * std::exp(step)) - values(length_scale * std::exp(-step))) /
               (2 * step);
    }
    return result;
  }

 private:
  void fill_pairs(Eigen::MatrixXd& result, const AnyKernel::General& function, double scale) const {
    constexpr Index block = 32;
    for (Index column = 0; column < result.cols(); column += block) {
      Eigen::MatrixXd right =
          (right_ ? right_ : left_)(column, std::min(block, result.cols() - column));
      right *= scale;
      for (Index row = right_ ? 0 : column; row < result.rows(); row += block) {
        Eigen::MatrixXd left = left_(row, std::min(block, result.rows() - row));
        left *= scale;
        for (Index j = 0; j < right.cols(); ++j) {
          for (Index i = !right_ && row == column ? j : 0; i < left.cols(); ++i) {
            result(row + i, column + j) = function(left.col(i), right.col(j));
            if (!right_) result(column + j, row + i) = result(row + i, column + j);
          }
        }
      }
    }
  }

  const AnyKernel* kernel_;
  Eigen::MatrixXd distances_;
  InputColumns left_;
  InputColumns right_;
};
}  // namespace gpkmd::detail
