#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/record/record.hpp>

namespace gpkmd::detail {
/// Finds the isolated outliers of one series without gaps.
///
/// A spike lies far to the same side of the values before it and of those after it, which a step
/// does not. Far is measured against the series' typical change, both overall and nearby, so
/// that the loud start of a ringdown is not a row of spikes.
class SpikeFinder {
 public:
  /// `least` is the smallest typical change to believe.
  SpikeFinder(const std::vector<double>& series, double least) : series_(series) {
    constexpr Index enough = 512;
    typical_ = typical_change(1, size_of(series), 1 + size_of(series) / enough);
    is_still_ = typical_ == 0;
    typical_ = std::max(typical_, least);
  }

  /// Whether the series is one value with a scatter of others, as counts of rare events are. Those
  /// are its noise, and without them nothing would be left.
  [[nodiscard]] bool is_sparse() const {
    if (!is_still_) return false;
    std::vector<double> values = series_;
    const double rest = median(values);
    Index away = 0;
    Index visits = 0;
    for (Index k = 0; k < size_of(series_); ++k) {
      away += series_[k] != rest ? 1 : 0;
      visits += series_[k] != rest && (k == 0 || series_[k - 1] == rest) ? 1 : 0;
    }
    // A signal that was rounded to its resting value leaves it for long at a time.
    return visits > 1 && 2 * visits > away;
  }

  /// The positions more than `limit` standard deviations out.
  [[nodiscard]] Indices find(double limit) const {
    const Index count = size_of(series_);
    Indices found;
    for (Index k = 0; k < count; ++k) {
      const double jump =
          std::max(std::abs(series_[k] - series_[std::max<Index>(k - side / 2 - 1, 0)]),
                   std::abs(series_[k] - series_[std::min(k + side / 2 + 1, count - 1)]));
      if (jump < 0.6 * limit * typical_) continue;
      const double after =
          series_[k] - (k + 1 < count ? level(k + 1, k + 1 + side) : level(k - side, k));
      const double before = k > 0 ? series_[k] - level(k - side, k) : after;
      const double height = before * after > 0 ? std::min(std::abs(before), std::abs(after)) : 0.0;
      if (height > limit * typical_ &&
          height > limit * typical_change(k - nearby, k + nearby + 2, 1))
        found.push_back(k);
    }
    return found;
  }

 private:
  static constexpr Index side = 5;  // So that bursts of up to three samples are found.
  static constexpr Index nearby = 10;

  /// The median of the at most `side` samples from `first` up to `end`.
  [[nodiscard]] double level(Index first, Index end) const {
    std::array<double, side> values{};
    first = std::max<Index>(first, 0);
    const Index count = std::min(end, size_of(series_)) - first;
    // An insertion sort without branches; the places that stay empty hold infinity.
    values.fill(HUGE_VAL);
    for (Index k = 0; k < count; ++k) {
      double carried = series_[first + k];
      for (double& value : values) {
        const double larger = std::max(value, carried);
        value = std::min(value, carried);
        carried = larger;
      }
    }
    return values[count / 2];
  }

  /// The deviation of white noise with the same median change over two steps as this stretch.
  [[nodiscard]] double typical_change(Index first, Index end, Index stride) const {
    std::vector<double> changes;
    changes.reserve(2 * ((end - first) / stride + 1));
    for (Index k = std::max<Index>(first, 3); k < std::min(end, size_of(series_)); k += stride) {
      changes.push_back(std::abs(series_[k] - series_[k - 1]));
      changes.push_back(std::abs(series_[k] - series_[k - 3]));
    }
    constexpr double median_change_of_unit_noise = 0.9539;
    return median(changes) / median_change_of_unit_noise;
  }

  const std::vector<double>& series_;
  double typical_ = 0;
  bool is_still_ = false;  // Most changes are exactly 0.
};

/// A sample of a channel.
struct Cell {
  Index channel = 0;
  Index sample = 0;

  bool operator==(const Cell& other) const {
    return channel == other.channel && sample == other.sample;
  }
  bool operator<(const Cell& other) const {
    return channel != other.channel ? channel < other.channel : sample < other.sample;
  }
};

/// The spikes in `values`, which has the record's shape and gaps: the data, or a residual.
inline std::vector<Cell> find_spikes(const Record& record, const Eigen::MatrixXd& values) {
  // Gaussian noise passes this limit in about one record of a thousand.
  const double limit = std::sqrt(2 * std::log(1000.0 * static_cast<double>(values.size())));
  const Index samples = record.grid.samples();
  std::vector<Cell> spikes;
  std::vector<double> series;
  Indices positions;
  for (Index each = 0; each < values.cols() * record.grid.rows_per_sample; ++each) {
    const Index channel = each / record.grid.rows_per_sample;
    series.clear();
    positions.clear();
    for (Index k = 0; k < samples; ++k) {
      const double value = values(each * samples + k);
      if (std::isnan(value)) continue;
      series.push_back(value);
      positions.push_back(k);
    }
    constexpr Index shortest = 16;
    if (size_of(series) < shortest) continue;
    const SpikeFinder finder(series, std::sqrt(record.floors(channel)));
    if (finder.is_sparse()) continue;
    for (const Index k : finder.find(limit)) spikes.push_back({channel, positions[k]});
  }
  std::sort(spikes.begin(), spikes.end());
  spikes.erase(std::unique(spikes.begin(), spikes.end()), spikes.end());
  return spikes;
}

/// Makes gaps of some cells of `values`, which has the grid's rows.
inline void leave_out(const std::vector<Cell>& cells, const Grid& grid, Eigen::MatrixXd& values) {
  for (const Cell& cell : cells) {
    for (Index part = 0; part < grid.rows_per_sample; ++part)
      values(part * grid.samples() + cell.sample, cell.channel) = std::nan("");
  }
}
}  // namespace gpkmd::detail
