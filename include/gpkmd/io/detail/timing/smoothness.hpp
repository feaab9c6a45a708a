#pragma once
#include <algorithm>
#include <array>
#include <cmath>

#include <gpkmd/io/detail/timing/row_store.hpp>
#include <gpkmd/io/detail/timing/time_grid.hpp>

namespace gpkmd::io::detail {
enum class Smoother { neither, stamps, grid };

/// The squared error of the cubic through a value's four neighbours, over that which white noise
/// of variance 1 would give. NaN where two of the times are one.
inline double interpolation_error(const std::array<double, 5>& times,
                                  const std::array<double, 5>& values) {
  double error = 0, gain = 0;
  for (std::size_t point = 0; point < times.size(); ++point) {
    double weight = 1;  // Of the fourth divided difference.
    for (std::size_t other = 0; other < times.size(); ++other)
      if (other != point) weight *= (times[4] - times[0]) / (times[point] - times[other]);
    error += weight * (values[point] - values[2]);
    gain += weight * weight;
  }
  return error * error / gain;
}

/// Where both the stamps and an even grid could be the true times, the values may tell: wrong times
/// put kinks in a smooth signal. Noise is as rough either way, so it decides nothing.
inline Smoother smoother_reading(const RowStore& rows, const TimeGrid& grid) {
  // Noise alone hardly ever halves a sum of this many squares.
  constexpr double clear_ratio = 2;
  constexpr double fewest = 40;
  constexpr Index most_rows = 4096, most_channels = 32;
  bool for_stamps = false, for_grid = false;
  for (Index channel = 0; channel < rows.values.rows();
       channel += rows.values.rows() / most_channels + 1) {
    double by_stamps = 0, by_grid = 0, movement = 0, count = 0;
    for (Index first = 0; first + 5 <= std::min(rows.size(), most_rows); ++first) {
      std::array<double, 5> stamps{}, places{}, values{};
      for (Index at = 0; at < 5; ++at) {
        stamps[at] = rows.times(first + at);
        const Index sample = grid.samples[first + at];
        places[at] = sample < 0 ? missing_value : static_cast<double>(sample);
        values[at] = rows.values(channel, first + at);
      }
      const double one = interpolation_error(stamps, values);
      const double other = interpolation_error(places, values);
      if (!std::isfinite(one + other)) continue;
      by_stamps += one;
      by_grid += other;
      movement += std::pow(values[3] - values[1], 2) / 2;
      ++count;
    }
    // A signal that moves no more than its error is not smooth, and a ramp is a clock of its own.
    const double least = std::min(by_stamps, by_grid);
    if (count < fewest || least > movement / 10 || least <= 1e-18 * movement) continue;
    for_stamps = for_stamps || clear_ratio * by_stamps < by_grid;
    for_grid = for_grid || clear_ratio * by_grid < by_stamps;
  }
  if (for_stamps == for_grid) return Smoother::neither;
  return for_grid ? Smoother::grid : Smoother::stamps;
}
}  // namespace gpkmd::io::detail
