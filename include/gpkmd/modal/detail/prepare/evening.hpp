#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/modal/detail/prepare/spikes.hpp>
#include <gpkmd/modal/detail/record/least_squares.hpp>
#include <gpkmd/modal/detail/record/record.hpp>

// A Fourier transform needs even samples without gaps.
namespace gpkmd::detail {
/// A complex record as a real one with two channels for each: its real and its imaginary part.
inline Record as_real(Record record) {
  const Index parts = std::exchange(record.grid.rows_per_sample, 1);
  const Eigen::VectorXd floors = record.floors;
  record.values.resize(record.grid.samples(), parts * floors.size());
  record.floors.resize(record.channels());
  for (Index channel = 0; channel < record.channels(); ++channel)
    record.floors(channel) = floors(channel / parts);
  return record;
}

/// Values at a grid's times (samples x channels), at every multiple of its step instead. They are
/// NaN where rows are missing. Uneven stamps are joined by lines, over a few steps at most.
inline Eigen::MatrixXd at_even_times(Eigen::MatrixXd values, const Grid& grid) {
  const Index count = std::llround(grid.span() / grid.step) + 1;
  if (grid.is_regular() && count == grid.samples()) return values;
  Eigen::MatrixXd even = Eigen::MatrixXd::Constant(count, values.cols(), std::nan(""));
  if (grid.is_regular()) {
    for (Index k = 0; k < grid.samples(); ++k) even.row(grid.slots[k]) = values.row(k);
    return even;
  }
  constexpr double longest_line = 1.75;  // A lost row makes a step of 2.
  for (Index k = 0, before = 0; k < count; ++k) {
    const double time = std::min(static_cast<double>(k) * grid.step, grid.span());
    while (before + 2 < grid.samples() && grid.times(before + 1) <= time) ++before;
    const double length = grid.times(before + 1) - grid.times(before);
    const double share = length > 0 ? (time - grid.times(before)) / length : 0.0;
    if (length <= longest_line * grid.step) {
      even.row(k) = (1 - share) * values.row(before) + share * values.row(before + 1);
    } else if (std::min(share, 1 - share) * length < grid.step / 2) {
      even.row(k) = values.row(share < 0.5 ? before : before + 1);
    }
  }
  return even;
}

/// The inverse covariance of series (samples x channels) under their own vector autoregression, by
/// the Yule-Walker equations: block l, from column l * channels on, couples a sample to the l-th
/// before it.
inline Eigen::MatrixXd lagged_precision(const ConstMatrixView& series, Index order) {
  const Index channels = series.cols();
  const Index width = (order + 1) * channels;
  Eigen::MatrixXd covariance(width, width);  // Of order + 1 samples, the oldest first.
  for (Index lag = 0; lag <= order; ++lag) {
    const Eigen::MatrixXd block = inner_products(series.bottomRows(series.rows() - lag),
                                                 series.topRows(series.rows() - lag)) /
                                  static_cast<double>(series.rows());
    for (Index k = 0; k + lag <= order; ++k)
      covariance.block((k + lag) * channels, k * channels, channels, channels) = block;
  }
  // The last rows of the inverse factor give the standardised innovations.
  const Eigen::MatrixXd filter = inverse_factor(covariance, 1e-9).bottomRows(channels);
  const Eigen::MatrixXd products = inner_products(filter, filter);
  Eigen::MatrixXd precision = Eigen::MatrixXd::Zero(channels, width);
  for (Index lag = 0; lag <= order; ++lag) {
    for (Index k = 0; k + lag <= order; ++k)
      precision.middleCols(lag * channels, channels) +=
          products.block((k + lag) * channels, k * channels, channels, channels);
  }
  return precision;
}

/// Draws the `missing` entries, in order of time, given the rest under that precision. Their mean
/// alone would be too smooth, and make every peak sharper. The equations are banded.
inline void draw_missing(const Eigen::MatrixXd& precision, const std::vector<Cell>& missing,
                         MatrixView series, Random& random) {
  const Index channels = series.cols();
  const Index order = precision.cols() / channels - 1;
  const Index count = size_of(missing);
  const auto coupling = [&](const Cell& later, const Cell& earlier) {
    return precision(later.channel, (later.sample - earlier.sample) * channels + earlier.channel);
  };
  Indices firsts(count + 1, 0);  // Of each row of the factor: its first column,
  Indices ends(count + 1, 0);    // and where its last entry is stored.
  for (Index i = 0, first = 0; i < count; ++i) {
    series(missing[i].sample, missing[i].channel) = 0;
    while (missing[i].sample - missing[first].sample > order) ++first;
    firsts[i] = first;
    ends[i] = (i > 0 ? ends[i - 1] + 1 : 0) + i - first;
  }
  Eigen::VectorXd entries(ends[count - 1] + 1);
  const auto lower = [&](Index i, Index j) -> double& { return entries(ends[i] - i + j); };
  Eigen::VectorXd values = Eigen::VectorXd::Zero(count);
  for (Index i = 0; i < count; ++i) {
    const Cell& own = missing[i];
    for (Index k = std::max<Index>(own.sample - order, 0);
         k < std::min(own.sample + order + 1, series.rows()); ++k) {
      for (Index channel = 0; channel < channels; ++channel)
        values(i) -= (k <= own.sample ? coupling(own, {channel, k}) : coupling({channel, k}, own)) *
                     series(k, channel);
    }
    for (Index j = firsts[i]; j <= i; ++j) {
      double sum = coupling(own, missing[j]);
      for (Index k = firsts[i]; k < j; ++k) sum -= lower(i, k) * lower(j, k);
      // A channel that is all zero here has no precision, and stays zero.
      lower(i, j) = j < i ? sum / lower(j, j) : sum > 0 ? std::sqrt(sum) : 1e100;
      if (j < i) values(i) -= lower(i, j) * values(j);
    }
    values(i) /= lower(i, i);
  }
  for (Index i = count - 1; i >= 0; --i) {
    const double value = series(missing[i].sample, missing[i].channel) =
        (values(i) + random.normal()) / lower(i, i);
    for (Index j = firsts[i]; j < i; ++j) values(j) -= lower(i, j) * value;
  }
}

/// The longest run of missing samples that fill_gaps bridges well.
inline constexpr Index longest_short_gap = 12;

/// Replaces each NaN in series of mean 0 by a value that might have been there, by stochastic EM.
/// The seed is fixed, so that a record always gives the same result.
inline void fill_gaps(Eigen::MatrixXd& series) {
  constexpr Index most_together = 12;
  constexpr Index most_coefficients = 128;
  constexpr int rounds = 5;
  Random random(1);
  const Index groups = (series.cols() + most_together - 1) / most_together;
  for (Index group = 0; group < groups; ++group) {
    const Index first = group * series.cols() / groups;
    auto own = series.middleCols(first, (group + 1) * series.cols() / groups - first);
    if (!own.hasNaN()) continue;
    std::vector<Cell> missing;
    for (Index k = 0; k < own.rows(); ++k) {
      for (Index channel = 0; channel < own.cols(); ++channel) {
        if (!std::isnan(own(k, channel))) continue;
        missing.push_back({channel, k});
        own(k, channel) = k > 0 ? own(k - 1, channel) / 2 : 0.0;
      }
    }
    const Index order = std::clamp<Index>(std::min(most_coefficients, own.rows() / 10) / own.cols(),
                                          1, 3 * longest_short_gap);
    for (int round = 0; round < rounds; ++round)
      draw_missing(lagged_precision(own, order), missing, own, random);
  }
}

/// For each sample, whether it lies in a run of NaN that is longer than fill_gaps bridges well.
inline std::vector<bool> in_long_gaps(const Eigen::Ref<const Eigen::VectorXd>& series) {
  std::vector<bool> lost(series.size(), false);
  for (Index first = 0, end = 0; first < series.size(); first = end + 1) {
    for (end = first; end < series.size() && std::isnan(series(end));) ++end;
    if (end - first > longest_short_gap) std::fill(lost.begin() + first, lost.begin() + end, true);
  }
  return lost;
}
}  // namespace gpkmd::detail
