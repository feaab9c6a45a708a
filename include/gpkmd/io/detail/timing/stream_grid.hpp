#pragma once
#include <optional>
#include <string>
#include <vector>

#include <gpkmd/io/detail/timing/sampling.hpp>

namespace gpkmd::io::detail {
/// A row of a stream, or the report of one that was lost.
struct StreamRow {
  double time = 0;
  std::vector<double> values;
  std::int64_t place = 0;
  /// Not empty if the row is corrupt.
  std::string problem;
};

/// Gives the rows of a stream their places on its grid, looking at most one row ahead.
class StreamGrid {
 public:
  /// @param period  in the units of the rows' times.
  /// @param shared_stamp  the resolution of stamps that several rows share, or 0.
  StreamGrid(double period, double shared_stamp, const char* place_name)
      : period_(period), shared_stamp_(shared_stamp), place_name_(place_name) {}

  /// Whether the row jumps ahead. It may then be a corrupt stamp, which only the next row can tell.
  [[nodiscard]] bool jumps(const StreamRow& row) const {
    return last_sample_ >= 0 && row.time - last_time_ > 2.5 * std::max(period_, shared_stamp_);
  }
  /// Whether `next` goes on from before the jump that `row` made.
  [[nodiscard]] bool returns(const StreamRow& row, const StreamRow& next) const {
    return next.time < row.time && next.time >= last_time_;
  }

  [[nodiscard]] Note lost(const StreamRow& row, const std::string& cause) const {
    return {"bad_row", message(place_name_, ' ', row.place, ": ", cause), true};
  }

  /// The row's sample, or nothing if it is left out.
  std::optional<Index> place(const StreamRow& row, std::vector<Note>& notes) {
    if (last_sample_ < 0) {
      check_time_ = row.time;
      return accept(row, check_sample_ = std::clamp(std::round(row.time / period_), 0.0, 1e15));
    }
    const double steps = (row.time - last_time_) / period_;
    const double advance = shared_stamp_ > 0 ? shared_advance(row) : std::round(steps);
    if (!(advance < 1e15 - last_sample_)) {
      notes.push_back(lost(row, "the time is out of range"));
    } else if (advance >= 1) {
      if (advance > 1) {
        notes.push_back({"gap",
                         message(counted(static_cast<Index>(advance) - 1, "row"),
                                 " missing before ", place_name_, ' ', row.place),
                         true});
      }
      check_rate(row, last_sample_ + advance);
      return accept(row, last_sample_ + advance);
    } else if (advance < 0 && !behind_) {
      behind_ = true;
      notes.push_back(lost(row, "the time goes back; rows are skipped until it has caught up"));
    } else if (advance == 0 && !repeated_) {
      repeated_ = true;
      notes.push_back(
          {"time", message(place_name_, ' ', row.place, " repeats a time; such rows are left out"),
           true});
    }
    return std::nullopt;
  }

  /// Tells the grid that a corrupt row stood here, which shared stamps cannot show.
  void skip_row() { ++skipped_; }

 private:
  Index accept(const StreamRow& row, double sample) {
    if (row.time != last_time_) stamp_sample_ = sample;
    last_time_ = row.time;
    last_sample_ = sample;
    behind_ = false;
    skipped_ = 0;
    return static_cast<Index>(sample);
  }

  /// A new stamp puts the grid right again if rows were missing under the stamps before it.
  [[nodiscard]] double shared_advance(const StreamRow& row) const {
    if (row.time < last_time_) return -1;
    const double next = 1 + skipped_;
    if (row.time == last_time_ || stamp_sample_ < 0) return next;
    const double by_stamp = stamp_sample_ + (row.time - last_time_) / period_ - last_sample_;
    return by_stamp > next + 0.99 ? std::round(by_stamp) : next;
  }

  /// Counting step by step would hide a change of rate, so longer stretches are checked too.
  void check_rate(const StreamRow& row, double sample) {
    const double expected = (sample - check_sample_) * period_;
    if (sample - check_sample_ < 128) return;
    const double actual = row.time - check_time_;
    if (std::abs(actual - expected) > 0.01 * expected + period_ + shared_stamp_) {
      throw DataError(message(place_name_, ' ', row.place, ": the sample period has changed from ",
                              period_, " to ", period_ * actual / expected,
                              "; split the file there"));
    }
    check_time_ = row.time;
    check_sample_ = sample;
  }

  double period_, shared_stamp_;
  const char* place_name_;
  double last_time_ = 0, last_sample_ = -1, stamp_sample_ = -1, skipped_ = 0;
  double check_time_ = 0, check_sample_ = 0;
  bool behind_ = false, repeated_ = false;
};
}  // namespace gpkmd::io::detail
