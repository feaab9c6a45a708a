#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/modal/detail/record/record.hpp>

namespace gpkmd::detail {
/// A record with each channel centred and scaled to unit size, and the way back:
/// original = unit * (centre + spread * value). The unit is a power of two near the largest
/// magnitude, so that neither 1e300 nor 1e-300 overflows in a square.
struct NormalisedRecord {
  Record record;
  Eigen::VectorXd units;
  Eigen::MatrixXd centres;  ///< Parts x channels.
  Eigen::VectorXd spreads;  ///< 0 for a channel that is constant or was never measured.

  [[nodiscard]] double scale(Index channel) const { return units(channel) * spreads(channel); }
};

/// The step to which a channel's largest values were rounded, if they went through a float or
/// through decimal text, and otherwise 0.
inline double rounding_step(const double* values, Index count, double largest) {
  constexpr Index enough = 24;
  std::vector<double> large;
  for (const double least : {largest / 2, largest / 50}) {
    for (Index k = 0; k < count && size_of(large) < enough; ++k) {
      const double size = std::abs(values[k]);
      if (size >= least && std::find(large.begin(), large.end(), size) == large.end())
        large.push_back(size);
    }
    if (size_of(large) >= enough / 4) break;
  }
  // A few round values, as in a square wave, say nothing about the precision.
  if (size_of(large) < 3 || largest < 1e-30 || largest > 1e30) return 0;
  const auto multiples_of = [&](double step) {
    return std::all_of(large.begin(), large.end(), [&](double size) {
      return std::abs(size / step - std::round(size / step)) < 1e-15 * largest / step + 1e-9;
    });
  };
  double step = 0;
  const double decade = std::pow(10.0, std::floor(std::log10(largest)));
  for (double digits = 1e2; digits <= 1e14 && step == 0; digits *= 10) {
    // With a fixed number of significant digits, the values below the decade have one more place.
    if (multiples_of(decade / digits)) step = decade / digits;
  }
  if (step > 0 &&
      std::all_of(large.begin(), large.end(),
                  [&](double size) {
                    return size < decade || std::abs(std::remainder(size, 10 * step)) < step / 2;
                  }) &&
      std::count_if(large.begin(), large.end(), [&](double size) { return size > decade; }) > 1)
    step *= 10;
  // Nine digits or fewer may be the spelling of a float.
  const double float_step = std::ldexp(1.0, std::ilogb(largest) - 23);
  const bool floats =
      step > 5e-10 * decade || std::all_of(large.begin(), large.end(), [](double size) {
        return size == static_cast<double>(static_cast<float>(size));
      });
  return floats ? std::max(step, float_step) : step;
}

/// Scales `values` (rows x channels). With `centre` false the means stay in.
inline NormalisedRecord normalise_record(Grid grid, Eigen::MatrixXd values, bool centre) {
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const Index channels = values.cols();
  const Index samples = grid.samples();
  NormalisedRecord scaled{{std::move(grid), std::move(values), Eigen::VectorXd::Ones(channels)},
                          Eigen::VectorXd::Ones(channels),
                          {},
                          Eigen::VectorXd::Zero(channels)};
  Record& record = scaled.record;
  scaled.centres.setZero(record.grid.rows_per_sample, channels);
  for (Index channel = 0; channel < channels; ++channel) {
    auto column = record.values.col(channel);
    double largest = 0;
    for (const double value : column)
      largest = std::abs(value) > largest ? std::abs(value) : largest;
    if (largest == 0) continue;
    const double unit = scaled.units(channel) = std::ldexp(1.0, std::ilogb(largest));
    const double step = rounding_step(column.data(), column.size(), largest) / unit;
    column /= unit;
    double squares = 0;
    double count = 0;
    for (Index part = 0; part < record.grid.rows_per_sample; ++part) {
      auto series = column.segment(part * samples, samples);
      double sum = 0;
      double measured = 0;
      double first = 0;
      for (const double value : series) {
        if (std::isnan(value)) continue;
        if (measured == 0) first = value;
        sum += value - first;
        measured += 1;
      }
      scaled.centres(part, channel) = centre ? first + sum / measured : 0.0;
      series.array() -= scaled.centres(part, channel);
      for (const double value : series) squares += std::isnan(value) ? 0.0 : value * value;
      count += measured;
    }
    const double spread = std::sqrt(squares / count);
    if (spread <= 4 * epsilon) {
      column *= 0;  // Keeps the gaps.
      continue;
    }
    scaled.spreads(channel) = spread;
    column /= spread;
    // Rounding that no noise dithers is not white: a periodic signal makes lines of it. So the
    // floor is several times its variance of step² / 12. A phase ω t is itself only good to t ε.
    const double arithmetic = epsilon * (8 / spread + 8 * record.grid.span());
    record.floors(channel) = std::pow(step / spread, 2) / 2 + arithmetic * arithmetic;
  }
  return scaled;
}
}  // namespace gpkmd::detail
