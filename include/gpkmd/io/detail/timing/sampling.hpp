#pragma once
#include <optional>
#include <string>

#include <gpkmd/io/detail/timing/row_store.hpp>
#include <gpkmd/io/detail/timing/time_base.hpp>

namespace gpkmd::io::detail {
/// The share of a step by which a sample may miss the window's ends, for the rounding of stamps.
inline constexpr double window_slack = 0.06;

/// The window as sample numbers, first and last, on a grid whose sample 0 is at `start`.
inline std::pair<double, double> window_samples(const ReadOptions& options, double start,
                                                double period) {
  constexpr double endless = std::numeric_limits<double>::infinity();
  return {options.from ? std::ceil((*options.from - start) / period - window_slack) : -endless,
          options.to ? std::floor((*options.to - start) / period + window_slack) : endless};
}

/// The period of a file without stamps: the one given or stated, or NaN if none is needed.
inline double given_period(const SourceLayout& layout, const ReadOptions& options) {
  if (layout.stated_period > 0) return options.sample_period.value_or(layout.stated_period);
  if (!options.sample_period && (options.require_sample_period || options.from || options.to)) {
    throw DataError(
        "no time column was found, and the sample period is never assumed; give --dt "
        "SECONDS or --rate HZ" +
        layout.period_hint);
  }
  return options.sample_period.value_or(missing_value);
}

[[noreturn]] inline void throw_empty_window(double last_time) {
  throw DataError(
      message("no sample lies in the window; --from and --to count seconds after the "
              "first row, and the rows read reach ",
              last_time, " s"));
}

/// Says so if the period given is not the file's own.
inline void note_overridden_period(RowSource& source, double own, double given) {
  if (source.layout.clock != ClockKind::seconds || std::abs(own / given - 1) < 1e-3) return;
  source.note("time",
              message("the file's times give a period of ", own, " s, but the ", given,
                      " s given with --dt or --rate is used"),
              true);
}

inline void describe_grid(RowSource& source, const TimeGrid& grid, double period) {
  if (grid.shared_stamp > 0) {
    source.note(
        "time",
        message("the stamps count whole units of ", grid.shared_stamp,
                " s, which several rows share; they are spread evenly at ", 1 / period, " Hz"),
        true);
  } else if (grid.cadence.has_packets()) {
    source.note("time",
                message("the rows were stamped on arrival, about ", grid.cadence.packet,
                        " at a time; they are spread evenly at ", 1 / period,
                        " Hz (--exact-stamps keeps the stamps)"),
                true);
  } else if (grid.deviation > 1e-3 * grid.period) {
    source.note("time",
                message("the stamps lie within ", grid.deviation, " s of an even ", 1 / period,
                        " Hz, which is used"),
                grid.deviation > 0.03 * grid.period);
  }
}

/// Turns timed rows, oldest first, into the record's window: on an even grid if there is one.
class Sampler {
 public:
  /// @param zero  the time of the file's earliest row.
  Sampler(RowSource& source, RowStore& rows, const ReadOptions& options, double zero)
      : source_(source),
        rows_(rows),
        options_(options),
        facts_(stamp_facts(source, options, zero)) {
    rows.times.array() -= zero;
  }

  /// Returns the number of missing rows that were put in as NaN.
  Index fill(Record& record) {
    const bool counts = source_.layout.clock == ClockKind::samples;
    const double given = counts ? given_period(source_.layout, options_) : 0;
    // The whole record gives the best period. Failing that, the window alone may be even.
    auto grid = find_grid();
    if (counts) {
      scale_ = std::isnan(given) ? 1 : given;
    } else if (options_.sample_period && usual_step_ > 0 && !grid && !steady_) {
      source_.note("time", "the steps vary, so the stamps are used and --dt or --rate is not",
                   true);
    } else if (options_.sample_period && usual_step_ > 0) {
      const double own = grid ? grid->period : usual_step_;
      // Stamps that agree with the rate stay as they are, since their usual step is only rough.
      if (grid || std::abs(*options_.sample_period / own - 1) > 0.1)
        scale_ = *options_.sample_period / own;
      if (scale_ != 1) note_overridden_period(source_, own, *options_.sample_period);
    }
    if (!grid && crop_by_stamps()) grid = find_grid();
    if (!doubt_.empty()) throw DataError(doubt_);
    if (!grid || !fill_even(record, *grid)) fill_uneven(record);
    if (std::isnan(given)) record.sample_period = given;
    return inserted_;
  }

 private:
  std::optional<TimeGrid> find_grid() {
    const Eigen::VectorXd& times = rows_.times;
    if (times(0) == times(times.size() - 1)) {
      if (times.size() > 1 && usual_step_ == 0)
        doubt_ =
            "every row has the same time; check --time, or give --time none and --rate if the "
            "rows are evenly spaced with none missing";
      return std::nullopt;
    }
    TimeBase base = TimeBaseFinder(rows_, facts_).find();
    usual_step_ = base.usual_step;
    steady_ = base.steady;
    doubt_ = std::move(base.doubt);
    std::optional<TimeGrid> grid = std::move(base.grid);
    if (grid && source_.layout.several_rates && grid->samples.back() >= times.size()) grid.reset();
    if (grid && source_.layout.clock == ClockKind::seconds && source_.layout.stated_period > 0 &&
        std::abs(grid->period / source_.layout.stated_period - 1) < 1e-6)
      grid->period = source_.layout.stated_period;
    return grid;
  }

  /// True if rows were removed.
  bool crop_by_stamps() {
    const Eigen::VectorXd& times = rows_.times;
    const double slack = window_slack * usual_step_;
    Index first = 0;
    Index last = times.size();
    while (options_.from && first < last && times(first) < *options_.from / scale_ - slack) ++first;
    while (options_.to && first < last && times(last - 1) > *options_.to / scale_ + slack) --last;
    if (first == last) throw_empty_window(scale_ * times(times.size() - 1));
    const bool cropped = last - first < times.size();
    rows_.crop(first, last);
    return cropped;
  }

  /// False if the gaps would dwarf the data; the stamps are then kept instead.
  bool fill_even(Record& record, TimeGrid& grid) {
    const bool stated = options_.sample_period && source_.layout.clock == ClockKind::seconds;
    double period = stated ? *options_.sample_period : scale_ * grid.period;
    // The first row defines time zero, whatever the rounding of its stamp.
    const double start = rows_.times(0) == 0 ? 0 : scale_ * grid.start;
    const auto [low, high] = window_samples(options_, start, period);
    Index first = -1, last = -1, count = 0, gaps = 0, first_gap = 0, dropped = 0;
    double first_dropped = 0;
    for (Index row = 0; row < rows_.size(); ++row) {
      const Index sample = grid.samples[row];
      const double place = sample >= 0 ? static_cast<double>(sample)
                                       : std::round((rows_.times(row) - grid.start) / grid.period);
      if (place < low || place > high) {
        grid.samples[row] = -1;
      } else if (sample < 0) {
        if (dropped++ == 0) first_dropped = scale_ * rows_.times(row);
      } else {
        if (count++ == 0) first = sample;
        if (count > 1 && sample > last + 1 && gaps++ == 0) first_gap = last + 1;
        last = sample;
        grid.samples[row] -= first;
      }
    }
    if (count == 0) throw_empty_window(scale_ * rows_.times(rows_.size() - 1));
    const Index length = last - first + 1;
    if (length > 20 * count + 1000) return false;
    check_value_count(static_cast<double>(length) * static_cast<double>(rows_.values.rows()),
                      options_.limits);

    record.start = start + static_cast<double>(first) * period;
    const double gap_time = start + static_cast<double>(first_gap) * period;
    if (!stated && count >= 32 && count < rows_.size() && adopt_window_line(grid))
      period = scale_ * grid.period;
    record.sample_period = period;
    describe_grid(source_, grid, period);
    if (dropped > 0) {
      source_.note("time",
                   message("left out ", counted(dropped, "row"),
                           grid.unsure > 0     ? " of packets that have lost some of their rows"
                           : grid.between == 0 ? " whose time stamp the next row repeats"
                                               : " with a repeated stamp or between samples",
                           ", first at ", first_dropped, " s"),
                   true);
    }
    if (gaps > 0) {
      source_.note("gap",
                   message(counted(length - count, "row"), " missing in ", counted(gaps, "gap"),
                           ", first at ", gap_time, " s; kept as NaN"),
                   true);
    }
    inserted_ = length - count;
    rows_.spread(std::move(grid.samples));
    return true;
  }

  /// An odd step outside the window tilts the whole record's line. True if the window's own line
  /// is clearly better, and has been taken.
  bool adopt_window_line(TimeGrid& grid) const {
    const double whole_period = grid.period;
    const double whole_deviation = grid.deviation;
    if (grid.shared_stamp > 0 || grid.by_arrival || grid.cadence.digits.count > 0 ||
        whole_deviation < 1e-3 * whole_period)
      return false;
    fit_grid_line(rows_.times, grid);
    if (grid.deviation < whole_deviation / 2) {
      prefer_round_period(grid, grid.deviation);
      return true;
    }
    grid.period = whole_period;
    grid.deviation = whole_deviation;
    return false;
  }

  void fill_uneven(Record& record) {
    crop_by_stamps();
    const Eigen::VectorXd& times = rows_.times;
    record.start = scale_ * times(0);
    record.sample_period = scale_ * usual_step_;
    if (times(0) == times(times.size() - 1) && usual_step_ == 0) {
      record.sample_period = options_.sample_period.value_or(source_.layout.stated_period);
      if (record.sample_period == 0)
        throw DataError("there is only one row of data; check the export");
    }
    if (times.size() == 1) return;
    Index odd = 1;
    while (odd + 1 < times.size() &&
           std::abs(times(odd) - times(odd - 1) - usual_step_) <= window_slack * usual_step_)
      ++odd;
    source_.note("time",
                 message("the sampling is not even, so each sample keeps its own time: the "
                         "usual step is ",
                         record.sample_period, " s, but at ", scale_ * times(odd - 1), " s it is ",
                         scale_ * (times(odd) - times(odd - 1)), " s"),
                 true);
    record.times = std::move(rows_.times);
    const double first = record.times(0);
    record.times = scale_ * (record.times.array() - first);
  }

  RowSource& source_;
  RowStore& rows_;
  const ReadOptions& options_;
  StampFacts facts_;
  /// Seconds in one unit of the rows' times.
  double scale_ = 1;
  double usual_step_ = 0;
  bool steady_ = false;
  std::string doubt_;
  Index inserted_ = 0;
};
}  // namespace gpkmd::io::detail
