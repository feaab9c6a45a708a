#pragma once
#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <vector>

#include <gpkmd/core/types.hpp>
#include <gpkmd/io/detail/timing/sample_counter.hpp>

// Finds the even grid behind time stamps that are rounded, drifting, repeated or missing.
namespace gpkmd::io::detail {
using Stamps = Eigen::Ref<const Eigen::VectorXd>;

struct TimeGrid {
  /// Sample k is at start + k x period.
  double start = 0, period = 0;
  /// The largest distance of a stamp from its sample, in seconds.
  double deviation = 0;
  /// Each row's sample, rising from 0; -1 for a row that is left out.
  std::vector<Index> samples;
  /// Rows left out because the next has the same stamp, or because they lie between samples.
  Index repeated = 0, between = 0;
  /// Rows left out because their packet has lost some, and nothing says which.
  Index unsure = 0;
  /// The resolution of stamps so coarse that several samples share each; otherwise 0.
  double shared_stamp = 0;
  /// The stamps are those of the rows' arrival, and the samples were counted.
  bool by_arrival = false;
  Cadence cadence;

  [[nodiscard]] double time(Index sample) const {
    return start + period * static_cast<double>(sample);
  }
};

/// The steps that are not zero, of a few thousand rows in runs spread over the record.
inline std::vector<double> some_steps(const Stamps& times) {
  constexpr Index run = 256;
  const Index stride = std::max(run, times.size() / 16);
  std::vector<double> steps;
  for (Index first = 1; first < times.size(); first += stride) {
    Index found = 0;
    for (Index row = first; row < std::min(first + stride, times.size()) && found < run; ++row) {
      if (times(row) == times(row - 1)) continue;
      steps.push_back(times(row) - times(row - 1));
      ++found;
    }
  }
  return steps;
}

/// The largest power of ten of which every step is a multiple; 0 if that is under 1/1000 of a step.
inline double stamp_resolution(const std::vector<double>& steps, double usual) {
  double resolution = std::pow(10.0, std::floor(std::log10(usual * 1.01)));
  for (int tries = 0; tries < 3; ++tries, resolution /= 10) {
    const auto multiple = [&](double step) {
      return std::abs(std::remainder(step, resolution)) < 0.005 * resolution;
    };
    if (std::all_of(steps.begin(), steps.end(), multiple)) return resolution;
  }
  return 0;
}

/// Fits start and period to the rows on the grid by least squares, and measures the deviation.
inline void fit_grid_line(const Stamps& times, TimeGrid& grid) {
  const auto each = [&](const auto& visit) {
    for (Index row = 0; row < times.size(); ++row)
      if (const Index sample = grid.samples[row]; sample >= 0)
        visit(static_cast<double>(sample), times(row) - grid.time(sample));
  };
  // The sums are of what the present line leaves, about the middle, so that they lose no digits.
  const auto placed = [](Index sample) { return sample >= 0; };
  const auto middle =
      static_cast<double>(*std::find_if(grid.samples.begin(), grid.samples.end(), placed) +
                          *std::find_if(grid.samples.rbegin(), grid.samples.rend(), placed)) /
      2;
  double count = 0, offsets = 0, errors = 0, cross = 0, square = 0;
  each([&](double sample, double error) {
    const double offset = sample - middle;
    ++count;
    offsets += offset;
    errors += error;
    cross += offset * error;
    square += offset * offset;
  });
  const double spread = square - offsets * offsets / count;
  const double slope = spread > 0 ? (cross - offsets * errors / count) / spread : 0;
  grid.period += slope;
  grid.start += errors / count - slope * (middle + offsets / count);
  double deviation = 0;
  each([&](double, double error) { deviation = std::max(deviation, std::abs(error)); });
  grid.deviation = deviation;
}

/// Takes a rate or a period of three digits if the stamps cannot tell it from the fitted one.
/// @param blur  how far, in seconds, a stamp may be off.
inline void prefer_round_period(TimeGrid& grid, double blur) {
  const Index span = *std::max_element(grid.samples.begin(), grid.samples.end());
  const auto rounded = [](double value) {
    const double exponent = 2 - std::floor(std::log10(value));
    const double scale = std::pow(10.0, std::abs(exponent));
    return exponent >= 0 ? std::round(value * scale) / scale : std::round(value / scale) * scale;
  };
  const double by_period = rounded(grid.period);
  const double by_rate = 1 / rounded(1 / grid.period);
  const double tolerance = blur / static_cast<double>(span) + 1e-12 * grid.period;
  const double best =
      std::abs(by_period - grid.period) <= std::abs(by_rate - grid.period) + 1e-15 * grid.period
          ? by_period
          : by_rate;
  if (std::abs(best - grid.period) <= tolerance) grid.period = best;
}

/// The steps between the stamps, and the grids that follow from them alone.
class GridFinder {
 public:
  /// @param times  never decreasing, and not all equal.
  explicit GridFinder(const Stamps& times) : times_(times), steps_(some_steps(times)) {
    std::sort(steps_.begin(), steps_.end());
    usual_ = step_quantile(0.5);
    resolution_ = stamp_resolution(steps_, usual_);
    for (Index row = 1; row < times.size(); ++row) ties_ += times(row) == times(row - 1) ? 1 : 0;
  }

  /// Of the steps that are not zero.
  [[nodiscard]] double step_quantile(double share) const {
    return steps_[static_cast<std::size_t>(share * static_cast<double>(steps_.size() - 1))];
  }
  [[nodiscard]] double usual_step() const { return usual_; }
  [[nodiscard]] double resolution() const { return resolution_; }
  /// Whether so many rows share their stamps that the stamps are coarser than the sampling.
  [[nodiscard]] bool shares_stamps() const { return ties_ > 4 && 10 * ties_ >= times_.size(); }
  /// Whether the stamps move by their last digit, as whole seconds do.
  [[nodiscard]] bool ticks_coarsely() const { return resolution_ > 0.6 * usual_; }
  /// The ties, and the steps further than `slack` from the usual one.
  [[nodiscard]] Index odd_steps(double slack) const {
    return ties_ + std::count_if(steps_.begin(), steps_.end(),
                                 [&](double step) { return std::abs(step - usual_) > slack; });
  }
  [[nodiscard]] bool is_steady() const {
    return 4 * (odd_steps(0.3 * usual_) - ties_) <= static_cast<Index>(steps_.size());
  }
  /// Whether the steps fill many octaves, as a solver's do. Those of packets lie in two clusters.
  [[nodiscard]] bool spans_decades() const {
    std::map<int, std::size_t> octaves;
    for (const double step : steps_) ++octaves[std::ilogb(step)];
    return std::count_if(octaves.begin(), octaves.end(), [&](const auto& octave) {
             return 100 * octave.second > steps_.size();
           }) >= 9;
  }
  /// The mean of the steps that are nearer to the usual one than to a gap, or to a repeat.
  [[nodiscard]] double mean_usual_step() const {
    const auto first = std::lower_bound(steps_.begin(), steps_.end(), 0.4 * usual_);
    const auto last = std::upper_bound(steps_.begin(), steps_.end(), 1.6 * usual_);
    return std::accumulate(first, last, 0.0) / static_cast<double>(last - first);
  }

  /// The line through all the rows, with none missing, if it passes so near to every stamp.
  [[nodiscard]] std::optional<TimeGrid> from_consecutive_rows(double tolerance) const {
    TimeGrid grid = blank_grid(usual_);
    std::iota(grid.samples.begin(), grid.samples.end(), 0);
    fit_grid_line(times_, grid);
    if (!(grid.deviation <= tolerance && grid.period > 0)) return std::nullopt;
    if (shares_stamps()) share_stamps(grid, false);
    return grid;
  }

  /// Counts the samples in each step, so that a slow drift of the clock does not add up.
  /// @param rounded  the stamps may be off by half their last digit.
  /// @param period  about what to expect; the usual step if 0.
  [[nodiscard]] std::optional<TimeGrid> from_steps(bool rounded, double period = 0) const {
    if (period == 0) period = usual_;
    // Rounding can move a step by one unit, but a step of twice the usual one is a gap.
    const double rounding = rounded && !ticks_coarsely() ? resolution_ : 0;
    double sum = 0;
    double count = 0;
    for (const double step : steps_) {
      if (std::abs(step - period) > std::max(0.3 * period, 1.01 * rounding)) continue;
      sum += step;
      ++count;
    }
    if (count == 0) return std::nullopt;
    TimeGrid grid = blank_grid(sum / count);
    if (!place_rows(grid, rounding)) return std::nullopt;
    if (grid.samples.back() >= times_.size()) {
      grid.period = period_between_gaps(grid);
      if (!place_rows(grid, rounding)) return std::nullopt;
    }
    fit_grid_line(times_, grid);
    // A stamp 6% of a step off turns a mode at a fifth of the rate by 4 degrees.
    const double tolerance = std::max(0.06 * grid.period, 0.6 * rounding);
    Index off = grid.between;
    for (Index row = 0; row < times_.size() && grid.deviation > tolerance; ++row)
      if (grid.samples[row] >= 0 &&
          std::abs(times_(row) - grid.time(grid.samples[row])) > tolerance)
        ++off;
    if (off > times_.size() / 50 || !(grid.deviation <= std::max(tolerance, 0.25 * grid.period)) ||
        !(grid.period > 0))
      return std::nullopt;
    return grid;
  }

  /// Several samples to a stamp: the rows at which the stamp changes lie on a line.
  [[nodiscard]] std::optional<TimeGrid> from_shared_stamps() const {
    std::vector<Index> changes;
    for (Index row = 1; row < times_.size(); ++row)
      if (times_(row) != times_(row - 1)) changes.push_back(row);
    if (changes.size() < 2) return std::nullopt;
    std::vector<double> runs;
    for (std::size_t run = 1; run < changes.size(); ++run)
      runs.push_back(static_cast<double>(changes[run] - changes[run - 1]));
    const double per_stamp =
        static_cast<double>(changes.back() - changes.front()) / static_cast<double>(runs.size());
    // A rare short run is a missing row, and nothing says where in its run it belongs.
    const double usual_run = median_of(runs);
    const auto odd = runs.size() - std::count(runs.begin(), runs.end(), usual_run);
    const double shortfall = (usual_run - per_stamp) * static_cast<double>(runs.size());
    if (shortfall > 0.5 && (odd < 3 || 20 * odd < runs.size()) && usual_run > 1)
      return std::nullopt;

    TimeGrid grid = blank_grid(usual_ / per_stamp);
    std::vector<Index> all(grid.samples.size(), 0);
    for (Index row = 1; row < times_.size(); ++row) {
      const double stamps = std::round((times_(row) - times_(row - 1)) / usual_);
      const double sample =
          static_cast<double>(all[row - 1]) + 1 + std::round(std::max(stamps - 1, 0.0) * per_stamp);
      if (!(sample < 1e15)) return std::nullopt;
      all[row] = static_cast<Index>(sample);
    }
    for (const Index row : changes) grid.samples[row] = all[row];
    fit_grid_line(times_, grid);
    if (!(grid.deviation <= 1.05 * grid.period) ||
        static_cast<double>(std::max(changes.front(), times_.size() - changes.back())) >
            per_stamp + 2)
      return std::nullopt;
    grid.samples = std::move(all);
    share_stamps(grid, odd == 0);
    return grid;
  }

 private:
  [[nodiscard]] TimeGrid blank_grid(double period) const {
    TimeGrid grid;
    grid.start = times_(0);
    grid.period = period;
    grid.samples.assign(static_cast<std::size_t>(times_.size()), -1);
    return grid;
  }

  /// The rows under one stamp are a packet, whose last row is up to a period off.
  void share_stamps(TimeGrid& grid, bool same_runs) const {
    const double rows = usual_ / grid.period;
    grid.shared_stamp = usual_;
    grid.cadence.packet = std::max(std::round(rows), 2.0);
    grid.cadence.fixed_packets = same_runs;
    grid.cadence.scatter = same_runs ? grid.deviation / grid.period / 2 : 0.45;
  }

  bool place_rows(TimeGrid& grid, double rounding) const {
    const double slack = std::max(0.25, 1.01 * rounding / grid.period);
    grid.repeated = grid.between = 0;
    grid.samples[0] = 0;
    for (Index row = 1, anchor = 0; row < times_.size(); ++row) {
      const double steps = (times_(row) - times_(anchor)) / grid.period;
      if (std::abs(steps - 1) < 0.25) {
        grid.samples[row] = grid.samples[anchor] + 1;
        anchor = row;
        continue;
      }
      const double sample = static_cast<double>(grid.samples[anchor]) + std::round(steps);
      if (!(sample < 1e15)) return false;
      grid.samples[row] = -1;
      // Over a long gap, the error of the period itself adds up.
      if (std::abs(steps - std::round(steps)) > slack + 0.005 * steps) {
        ++grid.between;
        continue;
      }
      grid.samples[row] = static_cast<Index>(sample);
      if (grid.samples[row] == grid.samples[anchor]) {
        // Simulators write a switching instant twice; the later row belongs to what follows.
        grid.samples[anchor] = -1;
        ++(steps < 0.01 ? grid.repeated : grid.between);
      }
      anchor = row;
    }
    return grid.between <= times_.size() / 50;
  }

  /// The mean step outside the long gaps, which is exact enough to count the samples in them.
  [[nodiscard]] double period_between_gaps(const TimeGrid& grid) const {
    double sum = 0;
    double count = 0;
    for (Index row = 1; row < times_.size(); ++row) {
      const Index advance = grid.samples[row] - grid.samples[row - 1];
      if (grid.samples[row - 1] < 0 || advance < 1 || advance > 8) continue;
      sum += times_(row) - times_(row - 1);
      count += static_cast<double>(advance);
    }
    return count > 0 ? sum / count : grid.period;
  }

  Stamps times_;
  std::vector<double> steps_;
  double usual_ = 0, resolution_ = 0;
  Index ties_ = 0;
};
}  // namespace gpkmd::io::detail
