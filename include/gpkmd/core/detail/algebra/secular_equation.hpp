#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include <gpkmd/core/detail/simd.hpp>

namespace gpkmd::detail {
/// Σ weights[i] / (gaps[i] - shift), and its derivative in the shift.
struct PoleSum {
  double value = 0;
  double slope = 0;
};

template <typename P>
GPKMD_INLINE PoleSum sum_poles(const double* gaps, const double* weights, Index count,
                               double shift) {
  P values{};
  P slopes{};
  Index i = 0;
  for (; i + P::size <= count; i += P::size) {
    const P inverse = P::all(1) / (P::load(gaps + i) - P::all(shift));
    const P term = P::load(weights + i) * inverse;
    values = values + term;
    slopes = multiply_add(term, inverse, slopes);
  }
  PoleSum sum{values.sum(), slopes.sum()};
  for (; i < count; ++i) {
    const double inverse = 1 / (gaps[i] - shift);
    sum.value += weights[i] * inverse;
    sum.slope += weights[i] * inverse * inverse;
  }
  return sum;
}

/// The step to the root of a model of the secular function with only two poles, at the distances
/// `below` and `above`, that matches the function's value and the slopes of its two halves.
inline double two_pole_step(double value, double below, double left_slope, double above,
                            double right_slope, bool between) {
  const double c = value - below * left_slope - above * right_slope;
  const double a = (below + above) * value - below * above * (left_slope + right_slope);
  const double b = below * above * value;
  const double root = (between ? -1 : 1) * std::sqrt(std::abs(a * a - 4 * b * c));
  return a * root >= 0 ? (a + root) / (2 * c) : 2 * b / (a - root);
}

/// Root j of 1 + Σ weights[i] / (poles[i] - x), for at least two ascending poles and positive
/// weights. It lies just above poles[j]. Sets gaps[i] = poles[i] - root, each to full relative
/// accuracy: the root is sought as a shift from the nearer pole.
inline double secular_root(const double* poles, const double* weights, Index count, Index j,
                           double* gaps) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const bool between = j + 1 < count;
  const Index split = between ? j + 1 : j;
  double origin = poles[j];
  double low = 0;
  double high =
      between ? poles[j + 1] - origin : 2 * std::accumulate(weights, weights + count, 0.0);
  double shift = high / 2;
  run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
    using P = decltype(lanes);
    const auto subtract = [&](const double* from, double amount) GPKMD_INLINE_LAMBDA {
      for_each_pack(lanes, count, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
        (pack.load(from + i) - pack.all(amount)).store(gaps + i);
      });
    };
    subtract(poles, origin);
    // Bisection alone would end within this many steps.
    for (int iteration = 0; iteration < 1200; ++iteration) {
      const PoleSum left = sum_poles<P>(gaps, weights, split, shift);
      const PoleSum right = sum_poles<P>(gaps + split, weights + split, count - split, shift);
      const double value = 1 + left.value + right.value;
      if (iteration == 0 && between && value < 0) {
        origin = poles[j + 1];
        subtract(poles, origin);
        low = -high;
        high = 0;
        shift = -shift;
      }
      if (std::abs(value) <= 4 * epsilon * (1 + std::abs(left.value) + std::abs(right.value)))
        break;
      (value < 0 ? low : high) = shift;
      double next = shift + two_pole_step(value, gaps[split - 1] - shift, left.slope,
                                          gaps[split] - shift, right.slope, between);
      if (std::abs(next - shift) <= 2 * epsilon * std::abs(shift)) break;
      if (!(next > low && next < high)) next = (low + high) / 2;
      if (next == low || next == high) break;
      shift = next;
    }
    subtract(gaps, shift);
  });
  return origin + shift;
}
}  // namespace gpkmd::detail
