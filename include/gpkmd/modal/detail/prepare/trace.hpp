#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/prepare/reduction.hpp>
#include <gpkmd/modal/detail/prepare/spikes.hpp>

namespace gpkmd::detail {
/// A record as the search for events sees it: a few complete series on even cells.
struct Trace {
  /// What a cell's values are, from best to worst.
  enum class Quality : char { measured, clipped, bridged };

  Eigen::MatrixXd series;  ///< Cells x series.
  std::vector<Quality> quality;
  double step = 1;  ///< The time from one cell to the next.

  [[nodiscard]] Index cells() const { return series.rows(); }

  /// The trace of the means of each two cells.
  [[nodiscard]] Trace halved() const {
    Trace half{Eigen::MatrixXd(cells() / 2, series.cols()), std::vector<Quality>(cells() / 2),
               2 * step};
    for (Index each = 0; each < series.cols(); ++each) {
      for (Index k = 0; k < half.cells(); ++k)
        half.series(k, each) = (series(2 * k, each) + series(2 * k + 1, each)) / 2;
    }
    // Half a cell of measurements is enough to stand for it.
    for (Index k = 0; k < half.cells(); ++k) {
      const auto [better, worse] = std::minmax(quality[2 * k], quality[2 * k + 1]);
      half.quality[k] = worse == Quality::bridged ? better : worse;
    }
    return half;
  }

  /// The mean over cells of the summed squares about each series' straight line.
  [[nodiscard]] double power(Index first, Index end) const {
    const auto count = static_cast<double>(end - first);
    if (count < 3) return 0;
    double squares = 0;
    for (Index each = 0; each < series.cols(); ++each) {
      const auto values = series.col(each).segment(first, end - first).array();
      const auto ramp = Eigen::ArrayXd::LinSpaced(end - first, (1 - count) / 2, (count - 1) / 2);
      const double mean = values.mean();
      squares += (values - mean).square().sum() -
                 std::pow(((values - mean) * ramp).sum(), 2) * 12 / (count * (count * count - 1));
    }
    return std::max(squares, 0.0) / count;
  }

  /// The period, in cells, of the wave that holds most of the power: four times the lag at which
  /// the changes of the series have grown to those of unrelated values.
  [[nodiscard]] double period(Index first, Index end) const {
    const double level = 2 * power(first, end);
    const auto change = [&](Index lag) {
      const Index count = end - first - lag;
      return (series.middleRows(first + lag, count) - series.middleRows(first, count))
                 .squaredNorm() /
             static_cast<double>(count);
    };
    Index lag = 1;
    while (2 * lag < end - first && change(lag) < level) lag += 1 + lag / 2;
    return 4 * static_cast<double>(lag);
  }
};

/// The step of graded times at or below which the series make half of their way.
inline double working_step(const Eigen::MatrixXd& series, const Eigen::VectorXd& times) {
  const Index count = times.size() - 1;
  const Eigen::VectorXd steps = times.tail(count) - times.head(count);
  Eigen::VectorXd ways(count);
  for (Index k = 0; k < count; ++k) ways(k) = (series.row(k + 1) - series.row(k)).norm();
  double rest = ways.sum() / 2;
  for (const Index k : ascending_order(steps.data(), count)) {
    if ((rest -= ways(k)) <= 0) return steps(k);
  }
  return 0;
}

/// `spikes` are bridged like gaps; `clipped` samples keep their values.
inline Trace trace_of(const Record& record, const std::vector<Cell>& spikes,
                      const std::vector<Cell>& clipped) {
  using Quality = Trace::Quality;
  const Grid& grid = record.grid;
  const Index samples = grid.samples();
  Trace given{record.values, std::vector<Quality>(samples, Quality::measured), grid.step};
  leave_out(spikes, grid, given.series);
  for (const Cell& cell : clipped) given.quality[cell.sample] = Quality::clipped;
  if (given.series.hasNaN()) {
    for (Index k = 0; k < samples; ++k) {
      if (2 * given.series.row(k).array().isNaN().count() >= record.channels())
        given.quality[k] = Quality::bridged;
    }
    bridge_gaps(given.series, grid);
  }
  given.series.resize(samples, record.channels() * grid.rows_per_sample);
  constexpr Index most_series = 4;
  if (given.series.cols() > 2 * most_series) {
    Eigen::MatrixXd left = random_columns(samples, most_series);
    if (!given.series.isZero(0))
      given.series = product(given.series, leading_directions(given.series, left));
  }
  if (grid.is_regular() && grid.slots.back() + 1 == samples) return given;

  Trace even;
  even.step = std::max(grid.step, grid.span() / grid.most_cells());
  // In finer cells the corners of the lines between a solver's samples would pass for blows.
  if (grid.graded) even.step = std::max(even.step, working_step(given.series, grid.times));
  even.series = interpolated(given.series, grid.times, even.step,
                             static_cast<Index>(grid.span() / even.step) + 1);
  for (Index cell = 0, after = 1; cell < even.cells(); ++cell) {
    while (after + 1 < samples && grid.times(after) < static_cast<double>(cell) * even.step)
      ++after;
    // A solver takes long steps only where a line follows the signal.
    const bool in_gap = !grid.graded && grid.times(after) - grid.times(after - 1) > 1.5 * even.step;
    even.quality.push_back(in_gap ? Quality::bridged : given.quality[after]);
  }
  return even;
}
}  // namespace gpkmd::detail
