#pragma once
#include <optional>
#include <vector>

#include <gpkmd/io/detail/table/table_head.hpp>

namespace gpkmd::io::detail {
/// Counts the days since the first date, under every order of day, month and year that the dates
/// so far allow. It asks for the order only when the answers differ.
class Calendar {
 public:
  explicit Calendar(DateOrder given = DateOrder::detect) {
    if (given != DateOrder::detect) orders_ = {given};
  }

  /// Drops the orders in which the date does not exist. False, with no change, if that is all.
  bool allow(const Stamp& stamp) {
    std::vector<DateOrder> left;
    for (const DateOrder order : orders_)
      if (day_of(stamp, order)) left.push_back(order);
    if (!left.empty()) orders_ = left;
    return !left.empty();
  }

  /// @param clock_step  seconds by which the time of day moved since the last row.
  std::optional<std::int64_t> days(const Stamp& stamp, double clock_step, std::int64_t line,
                                   std::string_view cell) {
    if (first_ && stamp.date == last_date_) return last_days_;
    if (!allow(stamp)) return std::nullopt;
    if (!first_) last_date_ = first_.emplace(stamp).date;
    const auto since_first = [&](DateOrder order) {
      return day_of(stamp, order).value_or(0) - day_of(*first_, order).value_or(0);
    };
    const auto agree = [&] {
      return std::all_of(orders_.begin(), orders_.end(), [&](DateOrder order) {
        return since_first(order) == since_first(orders_.front());
      });
    };
    if (!agree()) {
      // Across midnight, one order continues the record and the others jump by a month or more.
      const auto jumps = [&](DateOrder order) {
        return std::abs(86400.0 * static_cast<double>(since_first(order) - last_days_) +
                        clock_step) >= 43200;
      };
      orders_.erase(std::remove_if(orders_.begin(), orders_.end(), jumps), orders_.end());
      if (orders_.empty()) {
        throw DataError(message("line ", line, ": in ", in_quotes(cell),
                                " the day and the month cannot be told apart; give --date-order "
                                "dmy, mdy or ymd"));
      }
    }
    const std::int64_t count =
        stamp.has_year ? since_first(orders_.front()) : last_days_ + days_on(stamp);
    last_date_ = stamp.date;
    return last_days_ = count;
  }

  [[nodiscard]] std::int64_t first_day() const {
    return first_ && !orders_.empty() ? day_of(*first_, orders_.front()).value_or(0) : 0;
  }

 private:
  /// Without a year, a date is the one nearest to the last, and 29 February counts only if seen.
  [[nodiscard]] std::int64_t days_on(const Stamp& stamp) const {
    const auto day = [&](int month, int day_of_month) {
      return day_number({stamp.date[0], month, day_of_month}, DateOrder::year_month_day)
          .value_or(0);
    };
    const std::int64_t from = day(last_date_[1], last_date_[2]);
    const std::int64_t to = day(stamp.date[1], stamp.date[2]);
    const std::int64_t leap_day = day(2, 29);
    if (std::abs(to - from) > 300) return to - from + (to < from ? 366 : -366);
    return to - from - ((from - leap_day) * (to - leap_day) < 0 ? (to > from ? 1 : -1) : 0);
  }

  static std::optional<std::int64_t> day_of(const Stamp& stamp, DateOrder order) {
    if (stamp.order != DateOrder::detect) return day_number(stamp.date, stamp.order);
    return day_number(stamp.date, order);
  }

  std::vector<DateOrder> orders_ = {DateOrder::day_month_year, DateOrder::month_day_year,
                                    DateOrder::year_month_day};
  std::optional<Stamp> first_;
  std::array<int, 3> last_date_ = {0, 0, 0};
  std::int64_t last_days_ = 0;
};

/// Times such as 120059.9, then 120100.0: hours, minutes and seconds in one number. Within a minute
/// they count as seconds do, so nothing need be decided until one ends.
class PackedClock {
 public:
  /// The seconds to add to the value.
  double operator()(double value) { return possible_ ? follow(value) : 0; }
  [[nodiscard]] bool confirmed() const { return confirmed_; }

 private:
  double follow(double value) {
    const double hours = std::floor(value / 1e4);
    const double minutes = std::floor(value / 100) - 100 * hours;
    const double seconds = value - 1e4 * hours - 100 * minutes;
    const double clock = 3600 * hours + 60 * minutes + seconds;
    if (value < 0 || hours > 24 || minutes > 59 || seconds >= (confirmed_ ? 61 : 60)) {
      possible_ = confirmed_;
      return offset_;
    }
    const double step = std::remainder(clock - last_clock_, 86400);
    if (started_ && std::abs(value - last_value_ - step) > 20) {
      // A real gap would have to be just 40 s long, and begin just here.
      confirmed_ = confirmed_ || (last_step_ < 20 && std::abs(step) <= 2.5 * last_step_);
      possible_ = confirmed_;
      if (confirmed_) offset_ += std::round(step - (value - last_value_));
    } else if (started_ && step != 0) {
      last_step_ = std::max(last_step_ / 2, std::abs(step));
    }
    started_ = true;
    last_value_ = value;
    last_clock_ = clock;
    return offset_;
  }

  double last_value_ = 0, last_clock_ = 0, last_step_ = 0, offset_ = 0;
  bool possible_ = true, started_ = false, confirmed_ = false;
};

/// Turns the time cells of successive rows into seconds after the first.
class RowClock {
 public:
  std::size_t column = 0;
  /// A column that holds the date, where `column` holds only the time of day.
  std::optional<std::size_t> date_column;
  bool stamps = false;
  /// For numbers: the decimal mark, the seconds in one, and the value at which they overflow.
  char mark = '.';
  double unit = 1, overflow = 0;
  /// Clocks with two fields are mm:ss, not hh:mm.
  bool minutes_and_seconds = false;
  /// More columns that add to the time, and the seconds in one unit of each.
  std::vector<std::pair<std::size_t, double>> parts;
  Calendar calendar;
  /// What makes a short stamp of digits a whole one: "20" before 240115120055, say.
  std::string_view digits_before, digits_after;

  /// NaN if the cells hold no time.
  double read(const Fields& cells, std::int64_t line) {
    double added = 0;
    for (const auto& [part, seconds] : parts) added += number_or_nan(cells[part]) * seconds;
    if (!std::isfinite(added)) return missing_value;
    if (stamps) return read_stamp(cells, added, line);
    double value = 0;
    if (!parse_number(cells[column], mark, value)) return missing_value;
    return from_number(value + added);
  }

  /// Whether the time is one number, which from_number() takes.
  [[nodiscard]] bool is_one_number() const { return !stamps && parts.empty(); }

  /// For a source that holds numbers and no text.
  double from_value(double value, std::int64_t place) {
    if (!stamps) return from_number(value);
    const std::string text = spelt(value);
    return read_stamp(Fields(std::max(column, date_column.value_or(0)) + 1, text), 0, place);
  }

  [[nodiscard]] bool is_packed() const { return packed_.confirmed(); }

  double from_number(double value) {
    if (overflow > 0) value += rollover_(value, overflow, 0.1);
    if (!started_) first_ = value;
    started_ = true;
    return (value - first_) * unit + packed_(value * unit);
  }

  [[nodiscard]] double origin() const {
    return stamps ? 86400.0 * static_cast<double>(calendar.first_day()) + first_ + first_fraction_
                  : first_ * unit;
  }

 private:
  double read_stamp(const Fields& cells, double added, std::int64_t line) {
    const auto stamp = digits_before.empty() && digits_after.empty()
                           ? parse_stamp(cells[column])
                           : parse_digit_stamp(message(digits_before, cells[column], digits_after));
    if (!stamp) return missing_value;
    const auto date = date_column ? parse_stamp(cells[*date_column]) : stamp;
    if (!date || (started_ && date->has_date != dated_)) return missing_value;
    const bool short_clock = stamp->two_fields && minutes_and_seconds;
    const auto clock = static_cast<double>(stamp->seconds) / (short_clock ? 60 : 1);
    double whole = clock;
    if (date->has_date) {
      const auto days =
          calendar.days(*date, clock - last_clock_, line, cells[date_column.value_or(column)]);
      if (!days) return missing_value;
      whole += 86400.0 * static_cast<double>(*days);
    } else {
      whole += rollover_(clock, stamp->within_hour || short_clock ? 3600 : 86400, 0.25);
    }
    last_clock_ = clock;
    if (!started_) {
      first_ = whole;
      first_fraction_ = stamp->fraction + added;
      dated_ = date->has_date;
      started_ = true;
    }
    // Whole seconds and fractions stay apart until here, so nanoseconds survive.
    return past_leap_seconds((whole - first_) + (stamp->fraction + added - first_fraction_),
                             stamp->leap);
  }

  /// A 60th second is a leap second if the next minute would overlap it. Otherwise it is 59.9996,
  /// rounded.
  double past_leap_seconds(double time, bool leap) {
    const double step = time - last_time_;
    if (in_leap_ && !leap && !falling_ && step <= 0 && step > -1) ++leap_seconds_;
    if (!in_leap_ && leap && falling_ && step >= 0 && step < 1) --leap_seconds_;
    if (leap == in_leap_ && step != 0) falling_ = step < 0;
    in_leap_ = leap;
    last_time_ = time;
    return time + leap_seconds_;
  }

  Rollover rollover_;
  PackedClock packed_;
  double last_time_ = 0, leap_seconds_ = 0;
  bool in_leap_ = false, falling_ = false;
  double first_ = 0, first_fraction_ = 0, last_clock_ = 0;
  bool started_ = false, dated_ = false;
};
}  // namespace gpkmd::io::detail
