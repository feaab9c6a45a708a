#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/plot/chart.hpp>
#include <gpkmd/plot/detail/svg/text.hpp>

namespace gpkmd::plot::detail {
/// The least and greatest of the finite values that it has seen.
struct Extent {
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();

  [[nodiscard]] bool empty() const { return low > high; }
  /// Half the length, which unlike the length cannot overflow.
  [[nodiscard]] double half_length() const { return high / 2 - low / 2; }

  void include(double value) {
    if (!std::isfinite(value)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  void include(const Eigen::VectorXd& values) {
    for (const double value : values) include(value);
  }
};

/// The limits of an axis: those that it sets, or else the data's, `padding` of their length wider.
/// They are finite, and far enough apart for ticks to differ.
inline Extent axis_limits(const Axis& axis, Extent data, double padding) {
  constexpr double largest = std::numeric_limits<double>::max();
  constexpr double smallest = 1e-305;
  if (!std::isfinite(axis.min.value_or(0)) || !std::isfinite(axis.max.value_or(0)) ||
      (axis.min && axis.max && *axis.min > *axis.max))
    throw OptionError("a chart's axis needs finite limits, with min no greater than max");
  if (data.empty()) data = {0, 1};
  if (axis.min) data = {*axis.min, std::max(*axis.min, data.high)};
  if (axis.max) data = {std::min(data.low, *axis.max), *axis.max};
  const double size = std::max(std::abs(data.low), std::abs(data.high));
  const bool flat = data.half_length() <= std::max(1e-13 * size, smallest);
  double pad = 2 * padding * data.half_length();
  if (flat) pad = size > 1e3 * smallest ? size / 10 : 1;
  const bool both_ends = flat && axis.min && axis.max;
  if (!axis.min || both_ends) data.low = std::max(data.low - pad, -largest);
  if (!axis.max || both_ends) data.high = std::min(data.high + pad, largest);
  return data;
}

/// Multiples of 1, 2 or 5 times a power of ten within the limits: at most `count` + 1 of them.
inline std::vector<Tick> round_ticks(const Extent& limits, double count) {
  const double least_step = limits.half_length() / std::max(count, 2.0) * 2;
  int place = magnitude_of(least_step);
  const double leading = least_step / std::pow(10.0, place) * (1 - 1e-9);
  double multiple = 1;
  if (leading > 5) {
    ++place;
  } else if (leading > 1) {
    multiple = leading > 2 ? 5 : 2;
  }
  const double step = multiple * std::pow(10.0, place);
  const double first = std::ceil(limits.low / step - 1e-9);
  std::vector<Tick> ticks;
  for (int tick = 0; first + tick <= limits.high / step + 1e-9; ++tick) {
    const double value = (first + tick) * step;
    if (std::isfinite(value)) ticks.push_back({value, value == 0 ? "0" : rounded(value, place)});
  }
  return ticks;
}

/// Maps values to pixels.
struct Scale {
  Extent limits;
  double length = 0;
  bool upward = false;  ///< Pixels count down the page.

  /// NaN for what is not finite. Far-off values are drawn in, to keep their text short.
  [[nodiscard]] double operator()(double value) const {
    if (!std::isfinite(value)) return std::numeric_limits<double>::quiet_NaN();
    const double fraction =
        std::clamp((value / 2 - limits.low / 2) / limits.half_length(), -50.0, 50.0);
    return length * (upward ? 1 - fraction : fraction);
  }
};
}  // namespace gpkmd::plot::detail
