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
    if (!first_) first_ = stamp;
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
    std::int64_t count = since_first(orders_.front()) + 365 * years_;
    if (!stamp.has_year && std::abs(count - last_days_) > 300) {
      const std::int64_t turn = count < last_days_ ? 1 : -1;
      years_ += turn;
      count += 365 * turn;
    }
    last_date_ = stamp.date;
    return last_days_ = count;
  }

  [[nodiscard]] std::int64_t first_day() const {
    return first_ && !orders_.empty() ? day_of(*first_, orders_.front()).value_or(0) : 0;
  }

 private:
  static std::optional<std::int64_t> day_of(const Stamp& stamp, DateOrder order) {
    if (stamp.order != DateOrder::detect) return day_number(stamp.date, stamp.order);
    return day_number(stamp.date, order);
  }

  std::vector<DateOrder> orders_ = {DateOrder::day_month_year, DateOrder::month_day_year,
                                    DateOrder::year_month_day};
  std::optional<Stamp> first_;
  std::array<int, 3> last_date_ = {0, 0, 0};
  std::int64_t last_days_ = 0, years_ = 0;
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

  double from_number(double value) {
    if (overflow > 0) value += rollover_(value, overflow, 0.1);
    if (!started_) first_ = value;
    started_ = true;
    return (value - first_) * unit;
  }

  [[nodiscard]] double origin() const {
    return stamps ? 86400.0 * static_cast<double>(calendar.first_day()) + first_ + first_fraction_
                  : first_ * unit;
  }

 private:
  double read_stamp(const Fields& cells, double added, std::int64_t line) {
    const auto stamp = parse_stamp(cells[column]);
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
    return (whole - first_) + (stamp->fraction + added - first_fraction_);
  }

  Rollover rollover_;
  double first_ = 0, first_fraction_ = 0, last_clock_ = 0;
  bool started_ = false, dated_ = false;
};
}  // namespace gpkmd::io::detail
