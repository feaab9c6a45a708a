#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/table/estimates.hpp>

namespace gpkmd::detail {
/// A mode's eigenvalues and intervals, in seconds. The damping ratio's is by the delta method.
inline Mode mode_of(const PoleEstimate& estimate, const PoleDomain& domain, const FitTerms& terms) {
  const double factor = student_margin(terms.normal_margin, estimate.freedom);
  const auto interval = [&](double value, double variance, double unit) {
    const double margin = factor * std::sqrt(std::max(variance, 0.0));
    return Interval{value * unit, (value - margin) * unit, (value + margin) * unit};
  };
  const Complex exponent = estimate.pole.exponent;
  const double growth = exponent.real();
  const double angular_frequency = exponent.imag();
  const double size = std::max(std::abs(exponent), 1e-150);
  Mode mode;
  mode.frequency_hz =
      interval(angular_frequency, estimate.frequency_variance, 1 / (2 * pi * terms.period));
  if (domain.rows_per_sample == 1) mode.frequency_hz.lower = std::max(mode.frequency_hz.lower, 0.0);
  mode.decay_rate = interval(-growth, estimate.growth_variance, 1 / terms.period);
  const double by_growth = -std::pow(angular_frequency / size, 2) / size;
  const double by_frequency = (growth / size) * (angular_frequency / size) / size;
  mode.damping_ratio = interval(-growth / size,
                                by_growth * by_growth * estimate.growth_variance +
                                    2 * by_growth * by_frequency * estimate.covariance +
                                    by_frequency * by_frequency * estimate.frequency_variance,
                                1);
  mode.damping_ratio.lower = std::max(mode.damping_ratio.lower, -1.0);
  mode.damping_ratio.upper = std::min(mode.damping_ratio.upper, 1.0);
  mode.continuous_eigenvalue = exponent / terms.period;
  mode.discrete_eigenvalue = domain.rows_per_sample == 1 && angular_frequency == pi
                                 ? -std::exp(growth)
                                 : std::exp(exponent);
  mode.flags = estimate.flags;
  return mode;
}

/// The moments at which a history is well measured: the decay's deviation is under a quarter of
/// the decay there, or of the largest that is so well known. Where that leaves too few for a curve,
/// the better half.
inline std::vector<History::Moment> well_measured_moments(const History& history) {
  constexpr double most_error = 0.25;
  double largest = 0;
  std::vector<double> deviations;
  for (const History::Moment& moment : history.moments) {
    const double deviation = deviations.emplace_back(std::sqrt(moment.variance));
    if (deviation < most_error * std::abs(moment.rate.real()))
      largest = std::max(largest, std::abs(moment.rate.real()));
  }
  const double limit = std::max(most_error * largest, median(deviations));
  std::vector<History::Moment> kept;
  for (const History::Moment& moment : history.moments) {
    if (std::sqrt(moment.variance) <= limit) kept.push_back(moment);
  }
  return kept;
}

/// At most `most` of the moments, evenly spread over time and amplitude together.
inline std::vector<History::Moment> spread_out(const std::vector<History::Moment>& moments,
                                               Index most) {
  if (size_of(moments) <= most) return moments;
  std::vector<double> path{0};
  const double length = moments.back().time - moments.front().time;
  for (Index k = 1; k < size_of(moments); ++k)
    path.push_back(path.back() + (moments[k].time - moments[k - 1].time) / length +
                   std::abs(moments[k].size - moments[k - 1].size));
  const double stride = path.back() / static_cast<double>(most - 1);
  std::vector<History::Moment> kept{moments.front()};
  for (Index k = 1; k + 1 < size_of(moments); ++k) {
    if (std::floor(path[k] / stride) > std::floor(path[k - 1] / stride)) kept.push_back(moments[k]);
  }
  kept.push_back(moments.back());
  return kept;
}

/// Where a searched record lies in the user's records.
struct Placement {
  Index stretch = 0;
  Index record = 0;
  double start = 0;  ///< In sample periods after the record's first sample.
};

/// The backbone of the term at `place`, over the events of the record in which it swings furthest.
inline std::vector<BackbonePoint> backbone_of(const Term& term, Index place,
                                              const std::vector<Placement>& placements,
                                              const PoleDomain& domain, const FitTerms& terms) {
  constexpr Index most_points = 24;  // Of each event: enough to draw a curve and read it.
  std::vector<double> peaks;
  for (Index each = 0; each < size_of(placements); ++each) {
    const RecordTerms& own = terms.records[placements[each].stretch];
    double squares = 0;
    for (Index channel = 0; channel < own.amplitudes.cols(); ++channel)
      squares += std::norm(terms.amplitude(place, own, channel));
    peaks.push_back(term.histories[each].moments.empty() ? 0.0 : std::sqrt(squares));
  }
  const Index highest = std::max_element(peaks.begin(), peaks.end()) - peaks.begin();
  std::vector<BackbonePoint> backbone;
  for (Index each = 0; each < size_of(placements); ++each) {
    if (placements[each].record != placements[highest].record || peaks[each] == 0) continue;
    const History& history = term.histories[each];
    for (const History::Moment& moment : spread_out(well_measured_moments(history), most_points)) {
      PoleEstimate there;
      there.pole.exponent = moment.rate;
      there.growth_variance = there.frequency_variance = moment.variance;
      there.freedom = history.freedom;
      const Mode mode = mode_of(there, domain, terms);
      backbone.push_back({(placements[each].start + moment.time) * terms.period,
                          std::min(moment.size * peaks[each] / peaks[highest], 1.0),
                          mode.frequency_hz, mode.damping_ratio, placements[each].record});
    }
  }
  return backbone;
}
}  // namespace gpkmd::detail
