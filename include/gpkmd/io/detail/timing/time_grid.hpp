#pragma once
#include <cmath>
#include <optional>
#include <vector>

#include <gpkmd/core/types.hpp>
#include <gpkmd/io/detail/text/numbers.hpp>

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
  /// The resolution of stamps so coarse that several samples share each; otherwise 0.
  double shared_stamp = 0;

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
inline void prefer_round_period(TimeGrid& grid) {
  const Index span = *std::max_element(grid.samples.begin(), grid.samples.end());
  const auto rounded = [](double value) {
    const double exponent = 2 - std::floor(std::log10(value));
    const double scale = std::pow(10.0, std::abs(exponent));
    return exponent >= 0 ? std::round(value * scale) / scale : std::round(value / scale) * scale;
  };
  const double by_period = rounded(grid.period);
  const double by_rate = 1 / rounded(1 / grid.period);
  const double tolerance = grid.deviation / static_cast<double>(span) + 1e-12 * grid.period;
  const double best =
      std::abs(by_period - grid.period) <= std::abs(by_rate - grid.period) + 1e-15 * grid.period
          ? by_period
          : by_rate;
  if (std::abs(best - grid.period) <= tolerance) grid.period = best;
}

class GridFinder {
 public:
  /// @param times  never decreasing, and not all equal.
  /// @param known_even  the user vouches for an even rate, so that scatter is the stamps' own.
  explicit GridFinder(const Stamps& times, bool known_even = false)
      : times_(times),
        known_even_(known_even),
        steps_(some_steps(times)),
        usual_(median_of(steps_)),
        resolution_(stamp_resolution(steps_, usual_)) {
    for (Index row = 1; row < times.size(); ++row) ties_ += times(row) == times(row - 1) ? 1 : 0;
  }

  [[nodiscard]] double usual_step() const { return usual_; }
  /// Whether so many rows share their stamps that the stamps are coarser than the sampling.
  [[nodiscard]] bool shares_stamps() const { return ties_ > 4 && 10 * ties_ >= times_.size(); }

  /// The grid, or nothing if the sampling is not even.
  /// @param copies  rows with the same stamp hold the same values.
  [[nodiscard]] std::optional<TimeGrid> find(bool copies) const {
    auto grid = shares_stamps() && !copies ? from_shared_stamps() : from_rounded_stamps();
    if (!grid && (copies || !shares_stamps())) grid = from_steps();
    if (!grid || !(grid->period > 0) || !std::isfinite(grid->period)) return std::nullopt;
    prefer_round_period(*grid);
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

  /// At 60 Hz, stamps of 0.01 s move by one unit or by two, which looks like rows missing. It is
  /// rounding if the odd steps recur so regularly that one line passes within half a unit of all.
  [[nodiscard]] std::optional<TimeGrid> from_rounded_stamps() const {
    const auto odd = std::count_if(steps_.begin(), steps_.end(), [&](double step) {
      return std::abs(step - usual_) > resolution_ / 2;
    });
    if (resolution_ < 0.3 * usual_ || odd + ties_ < 5) return std::nullopt;
    TimeGrid grid = blank_grid(usual_);
    for (Index row = 0; row < times_.size(); ++row) grid.samples[row] = row;
    fit_grid_line(times_, grid);
    if (grid.deviation > 0.55 * resolution_) return std::nullopt;
    return grid;
  }

  /// Counts the samples in each step, so that a slow drift of the clock does not add up.
  [[nodiscard]] std::optional<TimeGrid> from_steps() const {
    // Rounding can move a step by one unit, but a step of twice the usual one is a gap.
    const double rounding = resolution_ < 0.6 * usual_ ? resolution_ : 0;
    double sum = 0;
    double count = 0;
    for (const double step : steps_) {
      if (std::abs(step - usual_) > std::max(0.3 * usual_, 1.01 * rounding)) continue;
      sum += step;
      ++count;
    }
    TimeGrid grid = blank_grid(sum / count);
    if (!place_rows(grid, rounding)) return std::nullopt;
    if (grid.samples.back() >= times_.size()) {
      grid.period = period_between_gaps(grid);
      if (!place_rows(grid, rounding)) return std::nullopt;
    }
    fit_grid_line(times_, grid);
    // A stamp 6% of a step off turns a mode at a fifth of the rate by 4 degrees.
    const double tolerance = std::max((known_even_ ? 0.5 : 0.06) * grid.period, 0.6 * rounding);
    Index off = grid.between;
    for (Index row = 0; row < times_.size() && grid.deviation > tolerance; ++row)
      if (grid.samples[row] >= 0 &&
          std::abs(times_(row) - grid.time(grid.samples[row])) > tolerance)
        ++off;
    if (off > times_.size() / 50 || grid.deviation > std::max(tolerance, 0.25 * grid.period))
      return std::nullopt;
    return grid;
  }

  bool place_rows(TimeGrid& grid, double rounding) const {
    const double slack = std::max(known_even_ ? 0.5 : 0.25, 1.01 * rounding / grid.period);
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
    if (grid.deviation > 1.05 * grid.period ||
        static_cast<double>(std::max(changes.front(), times_.size() - changes.back())) >
            per_stamp + 2)
      return std::nullopt;
    grid.samples = std::move(all);
    grid.shared_stamp = usual_;
    return grid;
  }

  Stamps times_;
  bool known_even_;
  std::vector<double> steps_;
  double usual_, resolution_;
  Index ties_ = 0;
};
}  // namespace gpkmd::io::detail
