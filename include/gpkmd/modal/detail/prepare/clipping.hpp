#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/prepare/spikes.hpp>

namespace gpkmd::detail {
/// The value at which a series saturates, on the side of `sign`; NaN if it does not.
///
/// A sensor's limit shows as a pile of samples at the extreme value. Rounding piles up samples
/// too, but about as many at the next two values; so does a periodic signal. A stay at either end
/// of the series is no evidence, since it may be a state of rest.
inline double rail_of(const double* values, Index count, double sign) {
  // At the crest of a rounded wave the extreme holds up to 1 / (√2 - 1) = 2.4 times the next value.
  constexpr Index least_pile = 4;
  // The cycles of a computed wave of size 1 differ by rounding.
  constexpr double same = 1e-10;
  const double none = std::nan("");
  std::array<double, 3> highest{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  std::array<Index, 3> ties{};
  for (Index k = 0; k < count; ++k) {
    const double value = sign * values[k];
    if (!(value >= highest[2] - same)) continue;
    Index rank = 0;
    while (value < highest[rank] - same) ++rank;
    if (value > highest[rank] + same) {
      for (Index lower = 2; lower > rank; --lower) {
        highest[lower] = highest[lower - 1];
        ties[lower] = ties[lower - 1];
      }
      highest[rank] = value;
      ties[rank] = 0;
    }
    ++ties[rank];
  }
  // A wave spends less than half of its time beyond any limit.
  if (ties[2] == 0 || 2 * ties[0] > count) return none;
  Index inside = ties[0];
  for (Index k = 0; sign * values[k] == highest[0]; ++k) --inside;
  for (Index k = count - 1; sign * values[k] == highest[0]; --k) --inside;
  return inside >= least_pile * std::max(ties[1], ties[2]) ? sign * highest[0] : none;
}

/// The samples at which a channel saturates, in order.
inline std::vector<Cell> find_clipping(const Record& record) {
  const Index samples = record.grid.samples();
  std::vector<Cell> clipped;
  // A solver repeats a value through each burst of tiny steps, and has no sensor.
  if (record.grid.graded) return clipped;
  for (Index channel = 0; channel < record.channels(); ++channel) {
    Indices own;
    for (Index part = 0; part < record.grid.rows_per_sample; ++part) {
      const double* values = &record.values(part * samples, channel);
      const double upper = rail_of(values, samples, 1);
      const double lower = rail_of(values, samples, -1);
      for (Index k = 0; !(std::isnan(upper) && std::isnan(lower)) && k < samples; ++k) {
        if (values[k] == upper || values[k] == lower) own.push_back(k);
      }
    }
    if (own.empty()) continue;
    std::sort(own.begin(), own.end());
    own.erase(std::unique(own.begin(), own.end()), own.end());
    // With hardly anything between its limits, the channel is a square wave or a switch.
    constexpr double least_between = 0.1;
    const Index between =
        record.measured_rows(channel) / record.grid.rows_per_sample - size_of(own);
    if (static_cast<double>(between) < least_between * static_cast<double>(samples)) continue;
    for (const Index sample : own) clipped.push_back({channel, sample});
  }
  return clipped;
}
}  // namespace gpkmd::detail
