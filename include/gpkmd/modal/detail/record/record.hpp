#pragma once
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <vector>

#include <gpkmd/modal/detail/record/basis.hpp>
#include <gpkmd/modal/detail/record/grid.hpp>

namespace gpkmd::detail {
/// Channels that were measured at the same rows, so that one factorisation serves them all.
struct ChannelGroup {
  Indices rows;
  Indices slots;  ///< Of each of those rows.
  Indices channels;
};

/// A record in the estimator's own scale.
struct Record {
  Grid grid;
  Eigen::MatrixXd values;  ///< Rows x channels; NaN where nothing was measured.
  /// The variance that rounding alone could give each channel. No noise is taken to be smaller.
  Eigen::VectorXd floors;

  [[nodiscard]] Index channels() const { return values.cols(); }

  /// The groups, in the order of their first channels.
  [[nodiscard]] std::vector<ChannelGroup> groups() const {
    std::vector<ChannelGroup> found;
    std::map<Indices, Index> by_missing_rows;
    for (Index channel = 0; channel < channels(); ++channel) {
      Indices missing;
      for (Index row = 0; row < values.rows(); ++row) {
        if (std::isnan(values(row, channel))) missing.push_back(row);
      }
      const auto [entry, fresh] = by_missing_rows.emplace(std::move(missing), size_of(found));
      if (fresh) found.push_back(group_like(channel));
      found[entry->second].channels.push_back(channel);
    }
    return found;
  }

  /// A group's values: its rows x its channels.
  [[nodiscard]] Eigen::MatrixXd measured(const ChannelGroup& group) const {
    Eigen::MatrixXd own = columns_of(values, group.channels);
    if (size_of(group.rows) == own.rows()) return own;
    return rows_of(own, group.rows);
  }

  [[nodiscard]] Index measured_rows(Index channel) const {
    return values.rows() - values.col(channel).array().isNaN().count();
  }

  /// The same record with the listed channels only.
  [[nodiscard]] Record select(const Indices& kept) const {
    Record smaller{grid, columns_of(values, kept), Eigen::VectorXd(size_of(kept))};
    for (Index channel = 0; channel < smaller.channels(); ++channel)
      smaller.floors(channel) = floors(kept[channel]);
    return smaller;
  }

  /// The listed samples, which ascend, with time counted from the first of them.
  [[nodiscard]] Record at_samples(const Indices& kept) const {
    const Index count = size_of(kept);
    Record part{{Eigen::VectorXd(count), Indices(count), grid.even, grid.rows_per_sample, grid.step,
                 grid.regular, grid.graded},
                Eigen::MatrixXd(count * grid.rows_per_sample, channels()),
                floors};
    for (Index k = 0; k < count; ++k) {
      part.grid.times(k) = grid.times(kept[k]) - grid.times(kept[0]);
      part.grid.slots[k] = grid.graded ? k : grid.slots[kept[k]] - grid.slots[kept[0]];
    }
    for (Index series = 0; series < channels() * grid.rows_per_sample; ++series) {
      for (Index k = 0; k < count; ++k)
        part.values(series * count + k) = values(series * grid.samples() + kept[k]);
    }
    return part;
  }

  /// The samples from `first` up to `end`, with time counted from `first`.
  [[nodiscard]] Record between(Index first, Index end) const {
    if (end - first == grid.samples()) return *this;
    Indices kept(end - first);
    std::iota(kept.begin(), kept.end(), first);
    return at_samples(kept);
  }

 private:
  [[nodiscard]] ChannelGroup group_like(Index channel) const {
    ChannelGroup group;
    for (Index row = 0; row < values.rows(); ++row) {
      if (std::isnan(values(row, channel))) continue;
      group.rows.push_back(row);
      group.slots.push_back(grid.slot(row));
    }
    return group;
  }
};

/// `values`, whose rows hold at `times`, joined by lines and read at the first `count` multiples of
/// `step`.
inline Eigen::MatrixXd interpolated(const Eigen::MatrixXd& values, const Eigen::VectorXd& times,
                                    double step, Index count) {
  Eigen::MatrixXd even(count, values.cols());
  for (Index row = 0, before = 0; row < count; ++row) {
    const double time = static_cast<double>(row) * step;
    while (before + 2 < times.size() && times(before + 1) <= time) ++before;
    const double gap = times(before + 1) - times(before);
    const double share = gap > 0 ? (time - times(before)) / gap : 0.0;
    even.row(row) = (1 - share) * values.row(before) + share * values.row(before + 1);
  }
  return even;
}

/// Replaces each NaN by the line between its measured neighbours, or by the nearest of them, or
/// by 0. This gives starting values and proposals: the likelihood never sees them.
inline void bridge_gaps(Eigen::MatrixXd& values, const Grid& grid) {
  const Index samples = grid.samples();
  for (Index series = 0; series < values.cols() * grid.rows_per_sample; ++series) {
    double* value = values.data() + series * samples;
    for (Index first = 0; first < samples; ++first) {
      if (!std::isnan(value[first])) continue;
      Index end = first;
      while (end < samples && std::isnan(value[end])) ++end;
      const double after = end < samples ? value[end] : (first > 0 ? value[first - 1] : 0.0);
      const double before = first > 0 ? value[first - 1] : after;
      for (Index k = first; k < end; ++k) {
        value[k] = before + (after - before) * static_cast<double>(k - first + 1) /
                                static_cast<double>(end - first + 1);
      }
      first = end;
    }
  }
}

/// Whole times x series, for the first `count` of those times, with the gaps bridged. Real and
/// imaginary parts are separate series.
inline Eigen::MatrixXd evened(const Record& record, Index count) {
  const Grid& grid = record.grid;
  Eigen::MatrixXd values = record.values;
  bridge_gaps(values, grid);
  values.resize(grid.samples(), values.cols() * grid.rows_per_sample);
  if (grid.even && count == grid.samples()) return values;
  return interpolated(values, grid.times, 1, count);
}
}  // namespace gpkmd::detail
