#pragma once
#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/io/detail/text/numbers.hpp>

namespace gpkmd::io::detail {
/// The rounding of stamps that are written to a number of significant digits, and so grow coarser.
struct SignificantDigits {
  /// 0 if the stamps are not of this kind. The base is 2 for single-precision floats.
  int count = 0;
  double base = 10;
  /// The stamp, as written, of time 0.
  double origin = 0;

  /// The place of the last digit.
  [[nodiscard]] double resolution(double time) const {
    const double size = std::abs(origin + time);
    if (count == 0 || !(size > 1e-9 * std::abs(origin))) return 0;
    return std::pow(base, std::floor(std::log(size) / std::log(base) + 1e-9) + 1 - count);
  }
};

/// How the stamps of evenly spaced samples behave.
struct Cadence {
  double period = 0;
  /// The usual number of rows that arrive together, and whether nearly all packets have just that.
  double packet = 1;
  bool fixed_packets = true;
  /// The deviation, in periods, of the stamps that end a packet.
  double scatter = 0;
  SignificantDigits digits;

  [[nodiscard]] bool has_packets() const { return packet > 1; }
  /// The samples that are lost together.
  [[nodiscard]] double unit() const { return fixed_packets ? packet : 1; }
  /// Whether the stamps are sharp enough to say how many samples a gap holds.
  [[nodiscard]] bool counts_gaps() const { return scatter <= 0.3 * unit(); }
};

/// Where a row belongs, and what happened just before it.
struct Placement {
  enum class Event {
    none,
    repeat,    ///< Left out: it has the time of the row before.
    stray,     ///< Left out: its stamp does not fit the rows around it.
    unsure,    ///< Left out: rows of its packet are lost, and nothing says which.
    stuck,     ///< From here on the stamps stand still, and the rows are counted.
    set_back,  ///< From here on the stamps follow another clock, and the rows are counted on.
    new_rate,  ///< Left out: from here on the rows come faster.
  };
  Index sample = -1;
  Event event = Event::none;
  /// The samples that are missing before it, and the seconds by which the clock moved.
  double missing = 0, jump = 0;
};

/// Gives rows their sample numbers, in order.
///
/// A stamp can come late, but the samples go on evenly. So a row is the next sample as soon as it,
/// or a row after it, is on time for that. Only where several rows in turn agree on another time
/// are samples missing, or has the clock been set. A row on time is never held back.
class SampleCounter {
 public:
  explicit SampleCounter(const Cadence& cadence, double first_sample = 0)
      : cadence_(cadence), next_(first_sample) {}

  /// NaN stands for a sample whose row is corrupt.
  void push(double time) { waiting_.push_back(time); }
  /// No more rows will come.
  void finish() { finished_ = true; }

  /// The place of the oldest row that has none; nothing if that takes more rows.
  std::optional<Placement> pop() {
    if (waiting_.empty()) return std::nullopt;
    if (std::isnan(waiting_.front())) return pass_over(Event::stray, 1);
    if (!started_ && !start()) return std::nullopt;
    if (stuck_ && waiting_.front() == last_time_) return take();
    // Each gap that is opened puts one more of the waiting rows on time.
    for (std::size_t gaps = 0; gaps <= quorum; ++gaps) {
      std::size_t seen = 0;
      std::size_t witnesses = 0;
      for (; seen < waiting_.size() && witnesses < quorum && seen < patience(); ++seen) {
        if (is_on_time(seen)) return seen == 0 ? take() : take_before(seen);
        if (is_repeat(seen)) return pass_over(Event::repeat, 0);
        witnesses += ends_packet(seen) ? 1 : 0;
      }
      if (witnesses < quorum && seen < patience() && !finished_) return std::nullopt;
      if (is_early(0)) return follow_earlier_clock(seen);
      if (!open_gap(seen)) return take();
    }
    return pass_over(Event::stray, 0);
  }

 private:
  using Event = Placement::Event;
  /// The rows, or packets, that must agree on a gap or on a new clock.
  static constexpr std::size_t quorum = 6;

  /// The rows that are waited for while late ones catch up.
  [[nodiscard]] std::size_t patience() const {
    return 64 + static_cast<std::size_t>(4 * quorum * cadence_.packet);
  }
  [[nodiscard]] double rounding(double time) const {
    return cadence_.digits.resolution(time) / cadence_.period;
  }
  /// In periods, if the waiting rows are the next samples.
  [[nodiscard]] double lateness(std::size_t row) const {
    return (waiting_[row] - due_) / cadence_.period - static_cast<double>(row);
  }
  [[nodiscard]] double tolerance(std::size_t row) const {
    const bool sharp = cadence_.scatter <= 0.3;
    const double usual = sharp ? 0.5 : std::max(0.5 * cadence_.unit(), 2 * cadence_.scatter);
    return usual + rounding(waiting_[row]) / 2;
  }
  [[nodiscard]] bool is_early(std::size_t row) const {
    if (!cadence_.has_packets()) return lateness(row) < -tolerance(row);
    return lateness(row) < -tolerance(row) - cadence_.packet ||
           waiting_[row] < last_time_ - cadence_.period;
  }
  [[nodiscard]] bool is_on_time(std::size_t row) const {
    return lateness(row) <= tolerance(row) && !is_early(row);
  }
  /// Whether the row shows that the oldest one is spare: it is on time without that.
  [[nodiscard]] bool is_repeat(std::size_t row) const {
    return !cadence_.has_packets() && row > 0 && is_early(0) &&
           std::abs(waiting_.front() - last_time_) < cadence_.period &&
           waiting_[row] > waiting_[row - 1] && row < quorum &&
           std::abs(lateness(row) + static_cast<double>(row)) <= tolerance(row);
  }
  /// Without packets, every row does that is not catching up.
  [[nodiscard]] bool ends_packet(std::size_t row) const {
    if (cadence_.has_packets())
      return row + 1 < waiting_.size() &&
             std::abs(waiting_[row + 1] - waiting_[row]) > cadence_.period;
    return row == 0 || std::abs(waiting_[row] - waiting_[row - 1]) > 0.4 * cadence_.period;
  }

  /// The first few packets say when the first row was due.
  bool start() {
    due_ = waiting_.front();
    if (cadence_.has_packets() || cadence_.scatter > 0.1) {
      std::vector<double> ends;
      std::size_t row = 0;
      bool set_back = false;
      for (; row < std::min(waiting_.size(), patience()) && ends.size() < quorum; ++row) {
        // The rows of another clock say nothing about this one.
        set_back = ends.size() >= 2 && waiting_[row] < waiting_[row - 1] - cadence_.period;
        if (set_back) break;
        if (ends_packet(row) && !std::isnan(lateness(row))) ends.push_back(lateness(row));
      }
      if (ends.size() < quorum && row < patience() && !finished_ && !set_back) return false;
      const double first = ends.empty() ? 0 : ends.front();
      ends.erase(std::remove_if(ends.begin(), ends.end(),
                                [&](double late) { return late > first + 1.5 * tolerance(0); }),
                 ends.end());
      due_ += std::max(median_of(ends), -static_cast<double>(patience())) * cadence_.period;
    }
    last_time_ = waiting_.front();
    return started_ = true;
  }

  void advance(double samples) {
    next_ += samples;
    due_ += samples * cadence_.period;
  }

  Placement pass_over(Event event, double samples) {
    waiting_.pop_front();
    advance(samples);
    unsure_ = std::max(unsure_ - 1, 0.0);
    return {-1, event};
  }

  /// The due time follows the stamps, so that a drift of the clock does not add up. It follows
  /// slowly where they scatter.
  Placement take() {
    const double time = waiting_.front();
    const double late = lateness(0);
    if (!cadence_.has_packets() && std::abs(late) <= tolerance(0)) {
      const double blur = std::max(cadence_.scatter, rounding(time) / 3);
      due_ += late * cadence_.period / (blur < 0.05 ? 1 : std::max(8.0, 40 * blur));
    } else if (cadence_.has_packets() && time - last_time_ > cadence_.period) {
      due_ += std::clamp(last_late_, -tolerance(0), tolerance(0)) * cadence_.period / 8;
    }
    stuck_ = stuck_ && time == last_time_;
    last_time_ = time;
    last_late_ = late;
    if (unsure_ > 0) return pass_over(Event::unsure, 1);
    Placement placement = std::exchange(before_, {});
    placement.sample = static_cast<Index>(next_);
    waiting_.pop_front();
    advance(1);
    return placement;
  }

  /// A later row is on time, so the oldest has a sample of its own.
  Placement take_before(std::size_t on_time) {
    const double time = waiting_.front();
    const double slack = cadence_.period * (cadence_.has_packets() ? 1 : 0.25);
    const bool ordered = time >= last_time_ - slack && time <= waiting_[on_time] + slack &&
                         !(time > waiting_[1] + slack);
    const bool overtaken = time != last_time_ && lateness(0) < -tolerance(0) - 0.25;
    if (!ordered || (overtaken && !cadence_.has_packets())) return pass_over(Event::stray, 1);
    if (time == last_time_ && on_time >= quorum && !cadence_.has_packets() && is_early(0)) {
      before_.event = Event::stuck;
      stuck_ = true;
    }
    return take();
  }

  /// Moves on to the sample for which the least late of the rows is on time. False if none does.
  bool open_gap(std::size_t seen) {
    double least = HUGE_VAL;
    std::size_t first_packet = 0;
    for (std::size_t row = 0; row < seen; ++row) {
      if (lateness(row) > tolerance(row)) least = std::min(least, lateness(row));
      if (first_packet == 0 && ends_packet(row)) first_packet = row + 1;
    }
    // The last packet of all may have been cut short.
    if (first_packet == 0 && cadence_.has_packets() && least < cadence_.packet) return false;
    const auto rows = static_cast<double>(first_packet);
    double missing = std::max(std::round(least), 1.0);
    bool whole_packets = !cadence_.has_packets();
    if (cadence_.has_packets() && cadence_.fixed_packets) {
      const double packets = std::round((least + rows) / cadence_.packet);
      if (packets * cadence_.packet > rows) missing = packets * cadence_.packet - rows;
      whole_packets = rows == cadence_.packet;
    }
    if (!(next_ + missing < 1e15)) {
      before_ = {-1, Event::set_back, before_.missing, lateness(0) * cadence_.period};
      due_ = waiting_.front();
      return false;
    }
    advance(missing);
    // Over a long gap the error of the period adds up, and the clock itself may have moved.
    if (cadence_.scatter < 0.05 || missing > 100) due_ += (least - missing) * cadence_.period;
    before_.missing += missing;
    if (!whole_packets) unsure_ = rows;
    return true;
  }

  /// That of the first packet's end. One scattered stamp would put the clock off by enough to lose
  /// a sample, so the ends that agree with it are averaged.
  [[nodiscard]] double new_clock_lateness(std::size_t seen) const {
    std::size_t end = 0;
    while (end + 1 < seen && !ends_packet(end)) ++end;
    const double first = std::isnan(lateness(end)) ? lateness(0) : lateness(end);
    const double reach = std::min(4 * cadence_.scatter, 0.75 * cadence_.unit());
    double sum = first, count = 1;
    for (std::size_t row = end + 1; row < seen; ++row) {
      if (cadence_.has_packets() && !ends_packet(row)) continue;
      if (!(std::abs(lateness(row) - first) < reach)) continue;
      sum += lateness(row);
      ++count;
    }
    return sum / count;
  }

  Placement follow_earlier_clock(std::size_t seen) {
    const double time = waiting_.front();
    const std::size_t last = seen - 1;
    if (time == last_time_ && seen >= quorum && waiting_[quorum - 1] == time) {
      before_.event = Event::stuck;
      stuck_ = true;
      return take();
    }
    const bool near = std::abs(time - last_time_) < cadence_.period / 4;
    if (near && !stuck_ && !cadence_.has_packets()) return pass_over(Event::repeat, 0);
    std::size_t agreeing = 0;
    std::size_t hurried = 0;
    for (std::size_t row = 1; row < seen; ++row) {
      const double step = (waiting_[row] - waiting_[row - 1]) / cadence_.period;
      agreeing += step >= 0 && lateness(row) < -tolerance(row) ? 1 : 0;
      hurried += step > 0 && step < 0.75 ? 1 : 0;
    }
    if (seen < 3 || 2 * agreeing <= last || lateness(1) - lateness(0) > 16 + cadence_.packet)
      return pass_over(Event::stray, 0);
    if (!cadence_.has_packets() && time > last_time_ && hurried == last && cadence_.scatter < 0.1)
      return pass_over(Event::new_rate, 0);
    const double jump = new_clock_lateness(seen) * cadence_.period;
    before_ = {-1, Event::set_back, before_.missing, jump};
    due_ += jump;
    return take();
  }

  Cadence cadence_;
  std::deque<double> waiting_;
  /// The next sample, and the stamp that it would have if it were on time.
  double next_, due_ = 0;
  double last_time_ = 0, last_late_ = 0;
  /// The rows of a short packet that are still to be left out.
  double unsure_ = 0;
  Placement before_;
  bool started_ = false, finished_ = false, stuck_ = false;
};
}  // namespace gpkmd::io::detail
