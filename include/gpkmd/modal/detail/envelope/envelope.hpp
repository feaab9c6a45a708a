#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/free/course.hpp>

// What a record holds around one frequency, as a short series of complex means.
namespace gpkmd::detail {
/// A residual, turned back by a carrier's phase and summed over equal steps of time.
struct BandSums {
  double step = 1;
  std::vector<double> time_sums, samples;  ///< For each step.
  /// Steps x series: the sums of the turned values, of the squares, and of 1 for each value.
  Eigen::MatrixXd real, imaginary, squares, counts;

  [[nodiscard]] Index steps() const { return real.rows(); }
  [[nodiscard]] double time(Index k) const { return time_sums[k] / samples[k]; }
  [[nodiscard]] Complex sum(Index k, Index series) const {
    return {real(k, series), imaginary(k, series)};
  }

  /// Joins each two steps.
  void coarsen() {
    const Index half = (steps() + 1) / 2;
    const auto join = [&](const double* from, double* to, Index count) {
      for (Index k = 0; k < half; ++k)
        to[k] = from[2 * k] + (2 * k + 1 < count ? from[2 * k + 1] : 0.0);
    };
    for (std::vector<double>* values : {&time_sums, &samples}) {
      join(values->data(), values->data(), size_of(*values));
      values->resize(half);
    }
    for (Eigen::MatrixXd* values : {&real, &imaginary, &squares, &counts}) {
      Eigen::MatrixXd joined(half, values->cols());
      for (Index series = 0; series < joined.cols(); ++series)
        join(&(*values)(0, series), &joined(0, series), values->rows());
      *values = std::move(joined);
    }
    step *= 2;
  }

  /// The variance of the white noise that would be as rough in this band as a series is. Second
  /// differences have six times the variance of white means, and little of what is smooth.
  [[nodiscard]] double roughness(Index series) const {
    double total = 0;
    double expected = 0;
    for (Index k = 1; k + 1 < steps(); ++k) {
      const double before = counts(k - 1, series);
      const double own = counts(k, series);
      const double after = counts(k + 1, series);
      if (before == 0 || own == 0 || after == 0) continue;
      total += std::norm(sum(k - 1, series) / before - 2.0 * sum(k, series) / own +
                         sum(k + 1, series) / after) /
               (1 / before + 4 / own + 1 / after);
      expected += 1;
    }
    return expected > 0 ? total / expected : HUGE_VAL;
  }

  /// For each step, how many times louder than usual the residual is outside this band: 1 unless
  /// that is clear. A joint that rattles, or a hammer's bounce, would else pass for a bend.
  /// The series count by their `weights`, each in the unit of its variance.
  [[nodiscard]] std::vector<double> loudness(const std::vector<double>& weights,
                                             const std::vector<double>& variances) const {
    std::vector<double> powers(steps());
    std::vector<double> measured;
    for (Index k = 0; k < steps(); ++k) {
      double freedom = 0;
      for (Index series = 0; series < real.cols(); ++series) {
        const double count = counts(k, series);
        if (count <= 2) continue;
        powers[k] += weights[series] / variances[series] *
                     (squares(k, series) - 2 * std::norm(sum(k, series)) / count);
        freedom += weights[series] * (count - 2);
      }
      if (freedom > 0) measured.push_back(powers[k] /= freedom);
    }
    const double usual = measured.empty() ? 0.0 : median(measured);
    for (Index k = 0; k < steps(); ++k) {
      // Three deviations of the power, if only every other sample is independent.
      const double chance = 1 + 6 / std::sqrt(std::max(samples[k] - 2, 1.0));
      powers[k] = usual > 0 && powers[k] > chance * usual ? powers[k] / usual : 1.0;
    }
    return powers;
  }
};

/// Takes from each value the mean of the `width` around it. That removes a drift, and leaves a
/// wave of that period, and its harmonics, as they are. NaN marks a gap.
inline Eigen::MatrixXd without_drift(Eigen::MatrixXd values, Index width) {
  const Index rows = values.rows();
  if (width < 2 || width > rows) return values;
  std::vector<double> sums(rows + 1), counts(rows + 1);
  for (Index series = 0; series < values.cols(); ++series) {
    double* value = &values(0, series);
    for (Index k = 0; k < rows; ++k) {
      sums[k + 1] = sums[k] + (std::isnan(value[k]) ? 0.0 : value[k]);
      counts[k + 1] = counts[k] + (std::isnan(value[k]) ? 0.0 : 1.0);
    }
    for (Index k = 0; k < rows; ++k) {
      const Index first = std::clamp<Index>(k - width / 2, 0, rows - width);
      value[k] -= (sums[first + width] - sums[first]) / (counts[first + width] - counts[first]);
    }
  }
  return values;
}

/// `residual` is rows x series, with NaN at gaps. Costs O(rows * series).
inline BandSums band_sums(const Grid& grid, const Eigen::MatrixXd& residual, const Course& carrier,
                          double step) {
  const Index samples = grid.samples();
  const auto place = [&](double time) { return static_cast<Index>((time + 0.5) / step); };
  const Index steps = place(grid.span()) + 1;
  const Eigen::MatrixXd zeros = Eigen::MatrixXd::Zero(steps, residual.cols());
  BandSums sums{step, std::vector<double>(steps), std::vector<double>(steps), zeros, zeros, zeros,
                zeros};
  Eigen::VectorXd cosines(samples), sines(samples);
  if (carrier.knots.size() == 1) {
    sample_wave({0, carrier.after.rate.imag()}, carrier.peak_time, grid, cosines.data(),
                sines.data());
  } else {
    for (Index k = 0; k < samples; ++k) {
      const double phase = carrier.log_at(grid.times(k)).imag();
      cosines(k) = std::cos(phase);
      sines(k) = std::sin(phase);
    }
  }
  for (Index first = 0, end = 0; first < samples; first = end) {
    const Index at = place(grid.times(first));
    const double limit = static_cast<double>(at + 1) * step - 0.5;
    do {
      sums.time_sums[at] += grid.times(end);
      sums.samples[at] += 1;
    } while (++end < samples && grid.times(end) < limit);
    for (Index series = 0; series < residual.cols(); ++series) {
      for (Index part = 0; part < grid.rows_per_sample; ++part) {
        const double* values = &residual(part * samples, series);
        double along = 0, across = 0, squares = 0, count = 0;
        for (Index k = first; k < end; ++k) {
          if (std::isnan(values[k])) continue;
          along += values[k] * cosines(k);
          across += values[k] * sines(k);
          squares += values[k] * values[k];
          count += 1;
        }
        sums.real(at, series) += part == 0 ? along : across;
        sums.imaginary(at, series) += part == 0 ? -across : along;
        sums.squares(at, series) += squares;
        sums.counts(at, series) += count;
      }
    }
  }
  return sums;
}

/// A mode's complex amplitude over time, as a multiple of its shape, with its carrier's phase out.
struct Envelope {
  struct Point {
    double time = 0;
    double phase = 0;     ///< Of the carrier.
    Complex value;        ///< The model's waves, and the residual.
    Complex residual;     ///< The residual alone.
    double variance = 0;  ///< Of each part, up to a factor that all points share.
  };
  std::vector<Point> points;  ///< Those at which the mode is well measured.
  double step = 1;
  double span = 1;         ///< Of its record.
  double least_scale = 1;  ///< The least that the variances' shared factor can be.
  /// For each neighbouring pole, its part of each point's value.
  std::vector<std::vector<Complex>> neighbours;
};

/// An envelope with fewer points cannot tell a bend from a drive or from noise.
inline constexpr Index least_envelope_points = 8;
/// More points than this resolve nothing that a law or a report could use.
inline constexpr Index most_envelope_points = 256;
/// At this size over its noise, squared, a value's logarithm has nearly Gaussian errors.
inline constexpr double well_measured = 16;

/// Keeps the points around the clearest at which the mode stands out, and short dips between them.
/// Each is judged by its two neighbours, so that its own noise does not select it.
inline void keep_well_measured(std::vector<Envelope::Point>& points) {
  const Index count = size_of(points);
  if (count < 2) return;
  const auto clarity = [&](Index k) {
    const double before = std::norm(points[k > 0 ? k - 1 : 1].value);
    const double after = std::norm(points[k + 1 < count ? k + 1 : k - 1].value);
    return std::sqrt(before * after) / points[k].variance;
  };
  Index first = 0;
  for (Index k = 1; k < count; ++k) first = clarity(k) > clarity(first) ? k : first;
  Index last = first;
  // A driven mode passes near zero for a small part of its time.
  const auto longest_dip = [&] { return 1 + (last - first) / 8; };
  for (Index k = last + 1; k < count && k - last <= longest_dip(); ++k)
    last = clarity(k) > well_measured ? k : last;
  for (Index k = first - 1; k >= 0 && first - k <= longest_dip(); --k)
    first = clarity(k) > well_measured ? k : first;
  points.resize(last + 1);
  points.erase(points.begin(), points.begin() + first);
}
}  // namespace gpkmd::detail
