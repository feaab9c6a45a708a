#pragma once
#include <algorithm>
#include <cmath>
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

/// The inputs of the regression, each coordinate divided by its largest magnitude in training.
struct Embedding {
  Eigen::MatrixXd training;  ///< z_p..z_N.
  Eigen::MatrixXd next;      ///< z_{N+1}.
};

inline Embedding embed(const Eigen::MatrixXd& y, Index delay) {
  const Index size = y.cols() - delay;
  Embedding inputs{stack_samples(y, delay, 0, size), stack_samples(y, delay, size, 1)};
  Eigen::VectorXd largest = Eigen::VectorXd::Zero(inputs.next.size());
  for (Index k = 0; k < size; ++k) largest = largest.cwiseMax(inputs.training.col(k).cwiseAbs());
  for (Index i = 0; i < largest.size(); ++i) {
    largest(i) = largest(i) > 1e-100 ? 1 / largest(i) : 1;
    inputs.next(i) *= largest(i);
  }
  for (Index k = 0; k < size; ++k) inputs.training.col(k).array() *= largest.array();
  return inputs;
}
}  // namespace gpkmd::detail
