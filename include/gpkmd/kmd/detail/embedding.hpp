#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/checks.hpp>

namespace gpkmd::detail {
/// @throws DataError if a record is empty, has fewer than `fewest` samples, or is not finite.
inline void validate_record(const Eigen::MatrixXd& y, Index fewest, const char* remedy) {
  if (y.size() == 0) {
    throw DataError(
        message("the record is empty: it has ", y.rows(), " channels and ", y.cols(), " samples"));
  }
  if (y.cols() < fewest) {
    throw DataError(message("the record is too short: it has ", y.rows(), " channels of ", y.cols(),
                            " samples, and the minimum is ", fewest, " samples. ", remedy,
                            y.rows() > y.cols() ? ". If its rows are samples, transpose it" : ""));
  }
  require_finite(
      y, "the record",
      "Choose channels and samples without gaps, or use estimate_modes, which takes NaN");
}

/// Whether every channel is constant, to rounding, from sample `first` on.
inline bool holds_nothing(const Eigen::MatrixXd& y, Index first) {
  for (Index k = first; k < y.cols(); ++k) {
    for (Index i = 0; i < y.rows(); ++i) {
      const double level = y(i, first);
      if (std::abs(y(i, k) - level) > 4 * std::numeric_limits<double>::epsilon() * std::abs(level))
        return false;
    }
  }
  return true;
}

/// A record as offsets + scales * values, with every channel of `values` reaching 1 in magnitude.
struct ScaledRecord {
  Eigen::VectorXd offsets;
  Eigen::VectorXd scales;   ///< 1 for a channel that is all offset.
  std::vector<Index> live;  ///< The other channels.
  Eigen::MatrixXd values;   ///< The live channels x samples.
};

inline ScaledRecord scale_record(const Eigen::MatrixXd& y, bool remove_offsets) {
  ScaledRecord record{Eigen::VectorXd::Zero(y.rows()), Eigen::VectorXd::Zero(y.rows()), {}, {}};
  const auto samples = static_cast<double>(y.cols());
  for (Index i = 0; i < y.rows(); ++i) {
    if (remove_offsets) {
      // Measured from the first sample, a constant's mean is exact and a large one's does not
      // round.
      double rest = 0;
      for (Index k = 0; k < y.cols(); ++k) rest += (y(i, k) - y(i, 0)) / samples;
      record.offsets(i) = y(i, 0) + rest;
    }
    for (Index k = 0; k < y.cols(); ++k)
      record.scales(i) = std::max(record.scales(i), std::abs(y(i, k) - record.offsets(i)));
    if (!std::isfinite(record.offsets(i)) || !std::isfinite(record.scales(i)))
      throw DataError(message("channel ", i, " spans more than the range of double; rescale it"));
    if (record.scales(i) > 0) {
      record.live.push_back(i);
    } else {
      record.scales(i) = 1;
    }
  }
  record.values.resize(static_cast<Index>(record.live.size()), y.cols());
  for (Index k = 0; k < y.cols(); ++k) {
    for (Index row = 0; row < record.values.rows(); ++row) {
      const Index i = record.live[row];
      record.values(row, k) = (y(i, k) - record.offsets(i)) / record.scales(i);
    }
  }
  return record;
}

/// Column k stacks samples k..k + depth - 1, for `count` columns from sample `first` on.
inline Eigen::MatrixXd stack_samples(const Eigen::MatrixXd& y, Index depth, Index first,
                                     Index count) {
  Eigen::MatrixXd stacked(y.rows() * depth, count);
  for (Index k = 0; k < count; ++k) std::copy_n(&y(0, first + k), stacked.rows(), &stacked(0, k));
  return stacked;
}

/// The inputs of the regression, which are never stored whole. Input k stacks samples k..k + p - 1,
/// each coordinate divided by its largest magnitude in the n training inputs; input n is z_{N+1}.
struct Embedding {
  Eigen::MatrixXd series;   ///< Samples x channels.
  Eigen::MatrixXd weights;  ///< Lags x channels: what each coordinate is multiplied by.

  [[nodiscard]] Index channels() const { return series.cols(); }
  [[nodiscard]] Index delay() const { return weights.rows(); }
  [[nodiscard]] Index size() const { return series.rows() - delay(); }
  [[nodiscard]] Index features() const { return weights.size(); }

  /// Features x `count` inputs.
  [[nodiscard]] Eigen::MatrixXd columns(Index first, Index count) const {
    Eigen::MatrixXd inputs(features(), count);
    for (Index k = 0; k < count; ++k)
      for (Index i = 0; i < channels(); ++i)
        for (Index lag = 0; lag < delay(); ++lag)
          inputs(lag * channels() + i, k) = series(first + k + lag, i) * weights(lag, i);
    return inputs;
  }
};

/// @param y  channels x samples.
inline Embedding embed(const Eigen::MatrixXd& y, Index delay) {
  Embedding inputs{y.transpose(), Eigen::MatrixXd(delay, y.rows())};
  const Index size = inputs.size();
  const Index used = y.cols() - 1;
  // A window of n samples is the end of one block of n and the start of the next.
  std::vector<double> from_start(used);
  std::vector<double> to_end(used);
  for (Index i = 0; i < y.rows(); ++i) {
    for (Index first = 0; first < used; first += size) {
      const Index end = std::min(first + size, used);
      double rising = 0;
      double falling = 0;
      for (Index k = first, mirror = end - 1; k < end; ++k, --mirror) {
        from_start[k] = rising = std::max(rising, std::abs(inputs.series(k, i)));
        to_end[mirror] = falling = std::max(falling, std::abs(inputs.series(mirror, i)));
      }
    }
    for (Index lag = 0; lag < delay; ++lag) {
      const double largest = std::max(to_end[lag], from_start[lag + size - 1]);
      inputs.weights(lag, i) = largest > 1e-100 ? 1 / largest : 1;
    }
  }
  return inputs;
}

/// A channel's squared weight at `lag` exceeds the one before by `rise`. Outside the lags it is 0.
struct WeightChange {
  Index channel = 0;
  Index lag = 0;
  double rise = 0;
};

/// Appends a channel's changes, by lag. A run of squared weights within the factor `coarseness` of
/// its first is taken at its mean.
inline void add_weight_changes(std::vector<WeightChange>& changes, const Embedding& inputs,
                               Index channel, double coarseness) {
  const auto square = [&](Index lag) {
    return inputs.weights(lag, channel) * inputs.weights(lag, channel);
  };
  double last = 0;
  for (Index first = 0, end = 0; first < inputs.delay(); first = end) {
    const double start = square(first);
    double above = 0;
    for (; end < inputs.delay() && square(end) <= coarseness * start &&
           start <= coarseness * square(end);
         ++end)
      above += square(end) - start;
    const double level = start + above / static_cast<double>(end - first);
    changes.push_back({channel, first, level - last});
    last = level;
  }
  changes.push_back({channel, inputs.delay(), -last});
}
}  // namespace gpkmd::detail
