#pragma once
#include <algorithm>
#include <cmath>
#include <limits>

#include <gpkmd/core/detail/simd.hpp>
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

/// The kernel between two sets of inputs, at any length scale. It refers to its arguments.
class KernelMatrix {
 public:
  KernelMatrix(const AnyKernel& kernel, const Eigen::MatrixXd& left, const Eigen::MatrixXd& right)
      : kernel_(&kernel),
        left_(&left),
        right_(&right),
        distances_(squared_distances(left, right)) {}

  [[nodiscard]] const Eigen::MatrixXd& distances() const { return distances_; }

  [[nodiscard]] Eigen::MatrixXd values(double length_scale) const {
    return evaluate(length_scale, false);
  }

  /// The derivative of the values with respect to the logarithm of the length scale.
  [[nodiscard]] Eigen::MatrixXd slopes(double length_scale) const {
    if (kernel_->radial_slope || kernel_->general_slope) return evaluate(length_scale, true);
    constexpr double step = 1e-4;
    return (values(length_scale * std::exp(step)) - values(length_scale * std::exp(-step))) /
           (2 * step);
  }

 private:
  [[nodiscard]] Eigen::MatrixXd evaluate(double length_scale, bool slope) const {
    Eigen::MatrixXd result(distances_.rows(), distances_.cols());
    const double inverse = 1 / length_scale;
    if (kernel_->gaussian) {
      gaussian_kernel(distances_, inverse * inverse, slope, result);
      return result;
    }
    if (kernel_->radial) {
      result = distances_ * inverse * inverse;
      (slope ? kernel_->radial_slope : kernel_->radial)(result.data(), result.size());
    } else {
      const AnyKernel::General& function = slope ? kernel_->general_slope : kernel_->general;
      const Eigen::MatrixXd left = *left_ * inverse;
      const Eigen::MatrixXd right = *right_ * inverse;
      for (Index j = 0; j < result.cols(); ++j) {
        for (Index i = 0; i < result.rows(); ++i)
          result(i, j) =
              left_ == right_ && i < j ? result(j, i) : function(left.col(i), right.col(j));
      }
    }
    if (!result.allFinite()) {
      throw NumericalError(message("the kernel is not finite at the length scale ", length_scale,
                                   "; check the kernel, or bound the length scale"));
    }
    return result;
  }

  const AnyKernel* kernel_;
  const Eigen::MatrixXd* left_;
  const Eigen::MatrixXd* right_;
  Eigen::MatrixXd distances_;
};
}  // namespace gpkmd::detail
