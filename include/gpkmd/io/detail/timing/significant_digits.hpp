#pragma once
#include <cmath>
#include <optional>

#include <gpkmd/io/detail/timing/time_grid.hpp>

// Stamps such as 1.234e+02, or single-precision ones, which grow coarser along the record.
namespace gpkmd::io::detail {
/// The fewest digits that hold every stamp, if the small stamps are finer than the large ones.
inline SignificantDigits find_digits(const Stamps& times, double origin) {
  // Runs of rows, since single ones could fall in step with the last digit.
  constexpr Index run = 32;
  const Index stride = times.size() / 64 + 1;
  const auto holds = [&](double time, double resolution) {
    return resolution == 0 ||
           std::abs(std::remainder(origin + time, resolution)) < 1e-5 * resolution;
  };
  for (const int count : {3, 4, 5, 6, 7, 24}) {
    const SignificantDigits digits{count, count == 24 ? 2.0 : 10.0, origin};
    const double coarsest =
        std::max(digits.resolution(times(0)), digits.resolution(times(times.size() - 1)));
    bool all = true;
    bool finer = false;
    for (Index row = 0, seen = 0; row < times.size() && all;
         row += ++seen % run == 0 ? stride : 1) {
      all = holds(times(row), digits.resolution(times(row)));
      finer = finer || !holds(times(row), coarsest);
    }
    if (all) return finer ? digits : SignificantDigits();
  }
  return {};
}

/// A line through points of unequal weight, by running means so that it loses no digits.
class WeightedLine {
 public:
  void add(double x, double y, double weight) {
    weight_ += weight;
    const double offset = x - x_;
    x_ += offset * weight / weight_;
    y_ += (y - y_) * weight / weight_;
    square_ += weight * offset * (x - x_);
    cross_ += weight * offset * (y - y_);
  }
  [[nodiscard]] double slope() const { return cross_ / square_; }
  [[nodiscard]] double at(double x) const { return y_ + slope() * (x - x_); }

 private:
  double weight_ = 0, x_ = 0, y_ = 0, square_ = 0, cross_ = 0;
};

/// The grid that passes within the rounding of every stamp.
/// @param gaps  rows may be missing. Those under one stamp are taken to lie at its end.
inline std::optional<TimeGrid> from_digits(const Stamps& times, const SignificantDigits& digits,
                                           double usual_step, bool gaps) {
  // Early stamps are not trusted beyond this share of a step, so that two cannot fix the line.
  const auto rounding = [&](Index row) {
    return digits.resolution(times(row)) + 0.01 * usual_step;
  };
  constexpr Index opening = 9;
  std::vector<double> first_steps;
  for (Index row = 1; row < std::min(opening, times.size()); ++row)
    first_steps.push_back(times(row) - times(row - 1));
  const double first_step = median_of(first_steps);
  if (gaps && !(first_step > 0)) return std::nullopt;
  TimeGrid grid;
  WeightedLine line;
  double sample = -1;
  for (Index row = 0; row < times.size(); ++row) {
    ++sample;
    if (gaps && row > 0) {
      const double step = row < opening ? first_step : line.slope();
      const double late =
          (times(row) - (row < opening ? times(row - 1) + step : line.at(sample))) / step;
      const double blur = rounding(row) / step / 2;
      if (late > blur + 0.25)
        sample += blur < 0.5 ? std::round(late) : std::ceil(late - blur - 0.25);
      if (!(sample < 1e15)) return std::nullopt;
    }
    grid.samples.push_back(static_cast<Index>(sample));
    line.add(sample, times(row), std::pow(usual_step / rounding(row), 2));
  }
  grid.start = line.at(0);
  grid.period = line.slope();
  if (!(grid.period > 0)) return std::nullopt;
  Index off = 0;
  for (Index row = 0; row < times.size(); ++row) {
    const double error = std::abs(times(row) - grid.time(grid.samples[row]));
    if (error > rounding(row) + 0.25 * grid.period) return std::nullopt;
    off += error > 0.55 * rounding(row) + 0.03 * grid.period ? 1 : 0;
    grid.deviation = std::max(grid.deviation, error);
  }
  if (off > times.size() / 100) return std::nullopt;
  grid.cadence.digits = digits;
  return grid;
}
}  // namespace gpkmd::io::detail
