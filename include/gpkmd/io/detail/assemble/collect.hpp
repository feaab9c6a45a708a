#pragma once
#include <string>
#include <tuple>
#include <vector>

#include <gpkmd/io/detail/repair/channel_repairs.hpp>
#include <gpkmd/io/detail/repair/redundancy.hpp>
#include <gpkmd/io/detail/table/column_choice.hpp>
#include <gpkmd/io/detail/timing/sampling.hpp>

// Reads a source's window into one record.
namespace gpkmd::io::detail {
/// The record's description, without samples.
inline Record describe_source(const RowSource& source, const std::string& name) {
  Record record;
  record.source = name;
  record.format = source.layout.format;
  record.single_precision = source.layout.single_precision;
  for (const std::size_t column : source.selected)
    record.channels.push_back(source.layout.columns[column].channel);
  return record;
}

inline std::size_t row_width(const RowSource& source) {
  return source.selected.size() * (source.layout.complex ? 2 : 1);
}

class Collector {
 public:
  /// @param source  with its channels selected.
  Collector(RowSource& source, const ReadOptions& options)
      : source_(source),
        options_(options),
        timed_(source.layout.clock != ClockKind::rows),
        rows_(row_width(source), timed_, options.limits) {}

  Record collect(const std::string& name) {
    Record record = describe_source(source_, name);
    if (source_.layout.clock != ClockKind::seconds)
      record.sample_period = given_period(source_.layout, options_);
    read_rows(record.sample_period);
    record.origin = source_.origin();
    Index missing_rows = 0;
    if (timed_) {
      const double zero = put_in_order();
      if (source_.layout.clock == ClockKind::seconds) record.origin += zero;
      missing_rows = Sampler(source_, rows_, options_, zero).fill(record);
    } else if (first_kept_ > 0) {
      record.start = first_kept_ * record.sample_period;
    }
    note_missing_values(record, missing_rows);
    ChannelRepairer repairer(source_, options_.repairs, rows_.values);
    for (Index sample = 0; sample < rows_.size() && repairer.has_work(); ++sample)
      repairer.repair(rows_.values.col(sample).data());
    repairer.report(source_.layout.notes);
    if (source_.layout.complex) {
      record.complex_values = as_complex(rows_.values);
    } else {
      record.values = std::move(rows_.values);
    }
    record.notes = std::move(source_.layout.notes);
    return record;
  }

 private:
  /// The longest step in one direction, and where it is.
  struct Jump {
    double size = 0;
    std::int64_t place = 0;
    Index count = 0;
  };

  /// The window in the source's own times, where that is known before reading; else everything.
  /// `margin` is what is read beyond it, since more stamps give a better rate.
  void find_bounds(double period) {
    const SourceLayout& layout = source_.layout;
    if (!timed_) {
      std::tie(low_, high_) = window_samples(options_, 0, period);
      return;
    }
    if (layout.rising_step == 0) return;
    double scale = layout.clock == ClockKind::samples ? period : 1;
    if (layout.clock == ClockKind::seconds && options_.sample_period &&
        std::abs(*options_.sample_period / layout.rising_step - 1) > 1e-4)
      return;
    if (options_.from) low_ = *options_.from / scale - layout.rising_step;
    if (options_.to) high_ = *options_.to / scale + layout.rising_step;
    margin_ = 256 * layout.rising_step +
              1e-4 * std::max(options_.from.value_or(0), options_.to.value_or(0)) / scale;
  }

  void read_rows(double period) {
    find_bounds(period);
    if (!options_.from && !options_.to) {
      check_declared_size();
    }
    double time = 0;
    double last_time = 0;
    bool any = false;
    for (int beyond = 0; beyond < (timed_ ? 16 : 1);) {
      double* values = rows_.slot();
      const RowStatus status = source_.next(time, values);
      if (status == RowStatus::end) break;
      if (status == RowStatus::skipped) continue;
      if (!std::isnan(time)) last_time = time;
      if (status == RowStatus::bad) {
        handle_bad_row(last_time >= low_ && last_time <= high_);
        if (timed_) continue;
        std::fill_n(values, rows_.values.rows(), missing_value);
      }
      if (!any) first_time_ = time;
      any = true;
      // One wild stamp must not end the reading.
      beyond = time > high_ + margin_ ? beyond + 1 : 0;
      if (time < low_ - margin_ || beyond > 0) continue;
      if (rows_.size() == 0) first_kept_ = time;
      if (timed_ && rows_.size() > 0) record_step(time - rows_.times(rows_.size() - 1));
      rows_.keep(time);
    }
    source_.finish();
    if (!any)
      throw DataError("there are no samples; " +
                      (bad_rows_ > 0 ? first_problem_ : "check the export"));
    if (rows_.size() == 0)
      throw_empty_window(last_time * (source_.layout.clock == ClockKind::seconds ? 1 : period));
    rows_.crop(0, rows_.size());
    if (bad_rows_ > 0) {
      source_.note(
          "bad_row",
          message("skipped ", counted(bad_rows_, "bad row"), "; the first: ", first_problem_),
          true);
    }
  }

  void check_declared_size() const {
    if (options_.skip_bad_rows && timed_) return;
    check_value_count(
        static_cast<double>(source_.layout.declared_rows) * static_cast<double>(row_width(source_)),
        options_.limits);
  }

  void handle_bad_row(bool in_window) {
    if (in_window && !options_.skip_bad_rows)
      throw DataError(source_.problem() +
                      "; mend the file, or give --skip-bad-rows to go on without what is lost");
    if (bad_rows_++ == 0) first_problem_ = source_.problem();
  }

  void record_step(double step) {
    if (step == 0) {
      if (tied_++ == 0) tie_place_ = source_.place();
      ++stuck_.count;
      if (tied_ > stuck_.size) stuck_ = {tied_, tie_place_, stuck_.count};
      return;
    }
    tied_ = 0;
    Jump& jump = step > 0 ? forward_ : backward_;
    ++jump.count;
    if (std::abs(step) > jump.size) jump = {std::abs(step), source_.place(), jump.count};
  }

  /// Counting the rows is right only if the stamps show no other step than this one.
  [[nodiscard]] std::string way_round(const Jump& jump) const {
    const Eigen::VectorXd& times = rows_.times;
    const double usual = std::abs(median_of(some_steps(times)));
    double span = 0;
    for (Index row = 1; row < times.size(); ++row) {
      const double step = std::abs(times(row) - times(row - 1));
      if (step != jump.size && std::abs(step - usual) > usual / 2)
        return "split the file there, or export it in UTC";
      span += step == jump.size ? 0 : step;
    }
    return message("give --time none and --dt ",
                   span / static_cast<double>(std::max<Index>(times.size() - 2, 1)));
  }

  /// A solver repeats an instant a few times, and coarse stamps all repeat. Far more in one place
  /// are samples whose times are lost.
  void check_for_stuck_clock() const {
    const auto moves = static_cast<double>(forward_.count + backward_.count);
    const double usual_run =
        1 + (static_cast<double>(stuck_.count) - stuck_.size) / std::max(moves, 1.0);
    if (moves == 0 || stuck_.size < 6 * usual_run || options_.exact_stamps ||
        rows_.repeats_are_copies())
      return;
    const GridFinder steps(rows_.times);
    if (steps.spans_decades()) return;
    // A stated rate settles it if the clock catches up, and stamps of few digits all stick in the
    // end.
    const auto base = TimeBaseFinder(rows_, stamp_facts(source_, options_, 0)).find();
    if (base.grid ? base.grid->repeated < static_cast<Index>(stuck_.size) : !base.steady) return;
    if (base.grid && options_.sample_period && base.grid->samples.back() + 1 >= rows_.size())
      return;
    throw DataError(message(source_.place_name(), ' ', stuck_.place, ": the clock sticks for ",
                            counted(static_cast<Index>(stuck_.size), "row"),
                            ", whose times are unknown; mend or split the file there"));
  }

  /// Rows that were overtaken fill the places that they left, and rows sent again are copies. After
  /// a clock is set back, however little, new values come at times that are taken.
  [[nodiscard]] bool is_set_back(Index row, double step) const {
    const Eigen::VectorXd& times = rows_.times;
    if (times(row - 1) - times(row) <= 1.5 * step || row + 1 == times.size()) return false;
    const auto clashes = [&](Index late) {
      bool taken = false;
      for (Index earlier = std::max<Index>(row - 64, 0); earlier < row; ++earlier) {
        if (std::abs(times(late) - times(earlier)) > step / 2) continue;
        if (rows_.same_values(late, earlier)) return false;
        taken = true;
      }
      return taken;
    };
    return clashes(row) && clashes(row + 1);
  }

  /// Returns the time of the earliest row.
  double put_in_order() {
    const bool newest_first = backward_.count > forward_.count;
    if (newest_first) {
      rows_.reverse();
      source_.note("time", "the newest row comes first, so the rows are reversed", true);
    }
    const Jump& onward = newest_first ? backward_ : forward_;
    if (onward.size > 3600 && onward.size < 3660 && source_.layout.rising_step < 60) {
      source_.note("time",
                   message(source_.place_name(), ' ', onward.place,
                           ": the time jumps by an hour; that is taken as a gap. If summer time "
                           "began there, ",
                           way_round(onward)),
                   true);
    }
    const Jump& wrong = newest_first ? forward_ : backward_;
    if (wrong.count > 0) {
      // Rows can overtake each other on a network. A longer way back is a new run or a clock
      // change.
      const double step = std::abs(median_of(some_steps(rows_.times)));
      const Eigen::VectorXd& times = rows_.times;
      bool local = 10 * wrong.count <= times.size();
      double latest = times(0);
      for (Index row = 1; row < times.size() && local; ++row) {
        latest = std::max(latest, times(row));
        local = latest - times(row) <= 8 * step && (row < 64 || times(row) >= times(row - 64)) &&
                !is_set_back(row, step);
      }
      if (!local) {
        throw DataError(message(source_.place_name(), ' ', wrong.place, ": the time goes ",
                                newest_first ? "forward" : "back", " by ", wrong.size,
                                ", as after a clock change or where runs were joined; ",
                                std::abs(wrong.size - 3600) < 60
                                    ? "if summer time ended there, " + way_round(wrong)
                                    : "split or sort the file there"));
      }
      rows_.sort_by_time();
      source_.note(
          "time",
          message("sorted ", counted(wrong.count, "row"), " that came out of order, as at ",
                  source_.place_name(), ' ', wrong.place),
          true);
    }
    check_for_stuck_clock();
    return std::min(first_time_, rows_.times(0));
  }

  /// Missing rows have a note of their own.
  void note_missing_values(const Record& record, Index missing_rows) {
    if (!std::isnan(rows_.values.sum())) return;
    const Index parts = source_.layout.complex ? 2 : 1;
    std::vector<Index> counts(record.channels.size(), -missing_rows);
    for (Index sample = 0; sample < rows_.size(); ++sample)
      for (std::size_t channel = 0; channel < counts.size(); ++channel)
        counts[channel] +=
            std::isnan(rows_.values(static_cast<Index>(channel) * parts, sample)) ? 1 : 0;
    std::vector<std::string> names;
    for (std::size_t channel = 0; channel < counts.size(); ++channel)
      if (counts[channel] > 0 && counts[channel] < rows_.size() - missing_rows)
        names.push_back(message(record.channels[channel].name, " (", counts[channel], ")"));
    if (!names.empty())
      source_.note("gap", "samples without a finite value are NaN in " + listed(names), true);
  }

  RowSource& source_;
  const ReadOptions& options_;
  bool timed_;
  RowStore rows_;
  double low_ = -std::numeric_limits<double>::infinity();
  double high_ = std::numeric_limits<double>::infinity();
  double margin_ = 0, first_time_ = 0, first_kept_ = 0;
  Jump forward_, backward_;
  /// The longest run of rows that repeat a stamp, and the present one.
  Jump stuck_;
  double tied_ = 0;
  std::int64_t tie_place_ = 0;
  std::int64_t bad_rows_ = 0;
  std::string first_problem_;
};

/// A record before its redundant channels are removed.
struct CollectedRecord {
  Record record;
  /// For each channel, whether it was asked for by name.
  std::vector<bool> named;
  bool stamped = false;
};

inline CollectedRecord collect_source(RowSource& source, const ReadOptions& options,
                                      const std::string& name,
                                      std::vector<bool>* matched = nullptr) {
  CollectedRecord collected;
  collected.named = select_channels(source, options, matched);
  collected.stamped = source.layout.clock == ClockKind::seconds;
  collected.record = Collector(source, options).collect(name);
  return collected;
}

inline Record without_redundancy(CollectedRecord collected, const Repairs& repairs) {
  remove_redundant(collected.record, find_redundancy(collected.record, collected.named, repairs));
  return std::move(collected.record);
}
}  // namespace gpkmd::io::detail
