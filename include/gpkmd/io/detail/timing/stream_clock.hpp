#pragma once
#include <algorithm>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/io/detail/table/source.hpp>
#include <gpkmd/io/detail/timing/sample_counter.hpp>

namespace gpkmd::io::detail {
/// A row of a stream, or the report of one that was lost.
struct StreamRow {
  double time = 0;
  std::vector<double> values;
  std::int64_t place = 0;
  /// Not empty if the row is corrupt.
  std::string problem;
  /// Once it is placed: its sample or -1, the notes before it, and the seconds by which the file's
  /// clock has been set since the first row.
  Index sample = -1;
  std::vector<Note> notes;
  double clock_shift = 0;
};

/// Puts the rows of a stream through a SampleCounter, and says in notes what that found.
class StreamClock {
 public:
  StreamClock(const Cadence& cadence, const char* place_name)
      : cadence_(cadence), counter_(cadence), place_name_(place_name) {}

  void push(StreamRow row) {
    if (!row.problem.empty()) row.notes.push_back({"bad_row", row.problem, true});
    // In a packet a corrupt row has to be counted, since the stamps after it do not show it.
    const bool counts = row.problem.empty() ? !is_copy(row) : cadence_.has_packets();
    if (counts && !any_ && row.problem.empty() && !cadence_.has_packets())
      counter_ =
          SampleCounter(cadence_, std::clamp(std::round(row.time / cadence_.period), 0.0, 1e14));
    any_ = any_ || counts;
    if (counts) counter_.push(row.problem.empty() ? row.time : missing_value);
    if (!counts && row.problem.empty()) note_repeat(row);
    rows_.emplace_back(std::move(row), counts);
  }
  void finish() { counter_.finish(); }

  /// The oldest row with its sample and notes; nothing if that takes more rows.
  std::optional<StreamRow> pop() {
    if (rows_.empty()) return std::nullopt;
    if (auto& [row, counts] = rows_.front(); counts) {
      const auto placement = counter_.pop();
      if (!placement) return std::nullopt;
      if (row.problem.empty()) apply(*placement, row);
    }
    std::optional<StreamRow> row = std::move(rows_.front().first);
    rows_.pop_front();
    return row;
  }

 private:
  using Event = Placement::Event;

  /// Whether the row has been sent before, as after a link is restored.
  bool is_copy(const StreamRow& row) {
    constexpr std::size_t memory = 256;
    if (cadence_.has_packets() || cadence_.digits.resolution(row.time) > cadence_.period)
      return false;
    double sum = 0;
    for (const double value : row.values) sum = sum / 2 + (std::isnan(value) ? 0 : value);
    const std::pair<double, double> mark(row.time, sum);
    if (!recent_.empty() && row.time <= recent_.back().first &&
        (row.time < recent_.back().first || copies_ < 8) &&
        std::find(recent_.begin(), recent_.end(), mark) != recent_.end()) {
      ++copies_;
      return true;
    }
    copies_ = 0;
    if (recent_.size() == memory) recent_.pop_front();
    recent_.push_back(mark);
    return false;
  }

  template <typename... Parts>
  void say(StreamRow& row, const char* topic, const Parts&... parts) const {
    row.notes.push_back({topic, message(place_name_, ' ', row.place, parts...), true});
  }

  void note_repeat(StreamRow& row) {
    if (!std::exchange(repeated_, true))
      say(row, "time", " repeats a time; such rows are left out");
  }

  void apply(const Placement& placement, StreamRow& row) {
    if (placement.event == Event::repeat) note_repeat(row);
    if (placement.event == Event::stray)
      say(row, "bad_row", ": the time does not fit the rows around it");
    if (placement.event == Event::stuck)
      say(row, "clock", ": the clock sticks; the rows are counted on at the same rate");
    if (placement.event == Event::set_back) {
      say(row, "clock", ": the clock jumps ", placement.jump < 0 ? "back" : "ahead", " by ",
          std::abs(placement.jump), " s; the rows are counted on as if none were lost there");
    }
    if (placement.event == Event::new_rate) throw_new_rate(row, "a shorter one");
    if (placement.missing > 0) {
      row.notes.push_back({"gap",
                           message(counted(static_cast<Index>(placement.missing), "row"),
                                   " missing before ", place_name_, ' ', row.place),
                           true});
    }
    row.sample = placement.sample;
    row.clock_shift = shift_ += placement.jump;
    if (row.sample >= 0) check_rate(row, placement.event != Event::none);
  }

  [[noreturn]] void throw_new_rate(const StreamRow& row, const std::string& period) const {
    throw DataError(message(place_name_, ' ', row.place, ": the sample period has changed from ",
                            cadence_.period, " to ", period, "; split the file there"));
  }

  /// Counting step by step would hide a change of rate, so longer stretches are checked too. It
  /// takes two in turn, since a clock that is set or stuck spoils one.
  void check_rate(const StreamRow& row, bool afresh) {
    const auto samples = static_cast<double>(row.sample - check_sample_);
    if (!afresh && check_sample_ >= 0) {
      if (samples < 128 * cadence_.packet || row.time == check_time_) return;
      const double actual = (row.time - check_time_) / cadence_.period;
      const double blur = cadence_.packet + 6 * cadence_.scatter +
                          cadence_.digits.resolution(row.time) / cadence_.period;
      const bool off = std::abs(actual - samples) > 0.01 * samples + blur;
      const int side = off ? (actual > samples ? 1 : -1) : 0;
      if (off && side == last_side_)
        throw_new_rate(row, message(cadence_.period * actual / samples));
      last_side_ = side;
    }
    check_time_ = row.time;
    check_sample_ = row.sample;
  }

  Cadence cadence_;
  SampleCounter counter_;
  const char* place_name_;
  /// The rows that wait, each with whether the counter has it.
  std::deque<std::pair<StreamRow, bool>> rows_;
  /// The last rows' times, each with a sum of its values.
  std::deque<std::pair<double, double>> recent_;
  double shift_ = 0, check_time_ = 0;
  Index check_sample_ = -1, copies_ = 0;
  int last_side_ = 0;
  bool any_ = false, repeated_ = false;
};
}  // namespace gpkmd::io::detail
