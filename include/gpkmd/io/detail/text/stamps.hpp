#pragma once
#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include <gpkmd/io/detail/text/text.hpp>
#include <gpkmd/io/options.hpp>

namespace gpkmd::io::detail {
/// A date, a clock time or both, as written.
struct Stamp {
  bool has_date = false, has_clock = false;
  /// In the order given by `order`; in the written order where the spelling leaves that open.
  std::array<int, 3> date = {0, 0, 0};
  DateOrder order = DateOrder::detect;
  bool has_year = true;
  /// A clock with two fields and no fraction, which can be hh:mm or mm:ss. It is read as hh:mm.
  bool two_fields = false;
  /// A clock spelt mm:ss.f, as spreadsheets shorten it.
  bool within_hour = false;
  /// Whole seconds since midnight UTC, and the rest.
  std::int64_t seconds = 0;
  double fraction = 0;
};

/// Days since 1970 in the Gregorian calendar, or nothing if there is no such date.
inline std::optional<std::int64_t> day_number(const std::array<int, 3>& date, DateOrder order) {
  int year = date[2];
  int month = date[1];
  int day = date[0];
  if (order == DateOrder::month_day_year) std::swap(day, month);
  if (order == DateOrder::year_month_day) std::swap(day, year);
  if (year < 100) year += year < 70 ? 2000 : 1900;
  constexpr std::array<int, 13> before = {0,   31,  59,  90,  120, 151, 181,
                                          212, 243, 273, 304, 334, 365};
  if (month < 1 || month > 12 || day < 1 || year > 9999) return std::nullopt;
  const bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  const auto first_of = [&](int m) { return before[m - 1] + (leap && m > 2 ? 1 : 0); };
  if (day > first_of(month + 1) - first_of(month)) return std::nullopt;
  const auto year_start = [](std::int64_t y) {
    return 365 * y + (y - 1) / 4 - (y - 1) / 100 + (y - 1) / 400;
  };
  return year_start(year) - year_start(1970) + first_of(month) + day - 1;
}

/// Reads ISO 8601 and the usual spellings of dates and clock times.
class StampParser {
 public:
  explicit StampParser(std::string_view text) : text_(text) {}

  std::optional<Stamp> parse() {
    if (text_.size() < 4 || text_.size() > 64) return std::nullopt;
    const std::int64_t days = take_days();
    if (!at_clock()) {
      if (!take_date()) return std::nullopt;
      stamp_.has_date = true;
      skip(" ,T_-:");
    }
    if (!text_.empty() && !take_clock()) return std::nullopt;
    skip(" ,");
    if (!text_.empty() && !stamp_.has_date) {
      if (!take_date()) return std::nullopt;
      stamp_.has_date = true;
    }
    if (!text_.empty()) return std::nullopt;
    stamp_.seconds += 86400 * days;
    return stamp_;
  }

 private:
  [[nodiscard]] std::size_t digits_ahead() const {
    std::size_t count = 0;
    while (count < text_.size() && is_digit(text_[count])) ++count;
    return count;
  }
  [[nodiscard]] bool at_clock() const {
    const std::size_t count = digits_ahead();
    return count > 0 && count < text_.size() && text_[count] == ':';
  }
  /// Takes one of the characters and returns it, or returns 0.
  char take(std::string_view any) {
    if (text_.empty() || any.find(text_.front()) == std::string_view::npos) return 0;
    const char taken = text_.front();
    text_.remove_prefix(1);
    return taken;
  }
  void skip(std::string_view any) {
    while (take(any) != 0) {
    }
  }
  /// Up to `most` digits; -1 if there are none.
  int take_integer(std::size_t most) {
    const std::size_t count = std::min(most, digits_ahead());
    int value = 0;
    for (std::size_t at = 0; at < count; ++at) value = 10 * value + (text_[at] - '0');
    text_.remove_prefix(count);
    return count > 0 ? value : -1;
  }
  std::string take_word() {
    std::string word;
    for (; !text_.empty() && is_letter(text_.front()); text_.remove_prefix(1))
      word += to_lower(text_.front());
    return word;
  }
  /// Python writes durations as "2 days 03:00:00".
  int take_days() {
    if (!begins_with(text_.substr(digits_ahead()), " day") || !has_part(text_, ":")) return 0;
    const int days = std::max(take_integer(6), 0);
    skip(" days,");
    return days;
  }
  int take_month_name() {
    constexpr std::array<std::string_view, 12> names = {
        "jan|january|ene", "feb|february",   "mar|march|mrz",
        "apr|april|abr",   "may|mai",        "jun|june",
        "jul|july",        "aug|august|ago", "sep|sept|september",
        "oct|october|okt", "nov|november",   "dec|december|dez|dic"};
    const std::string word = take_word();
    for (int month = 0; month < 12; ++month)
      if (is_one_of(word, names[month])) return month + 1;
    return -1;
  }

  bool set_date(int first, int second, int third, DateOrder order) {
    stamp_.date = {first, second, third};
    stamp_.order = order;
    return first >= 0 && second >= 0 && third >= 0;
  }

  /// The year after a day and a named month. Logs leave it out, and ctime puts it last.
  bool finish_named_date(int day, int month) {
    skip(" ,-/.");
    int year = 2001;
    const bool clock_first = at_clock() && digits_ahead() <= 2;
    if (!clock_first) {
      year = take_integer(4);
    } else if (const auto tail = text_.substr(text_.rfind(' ') + 1);
               tail.size() == 4 && all_digits(tail)) {
      year = StampParser(tail).take_integer(4);
      text_ = trimmed(text_.substr(0, text_.size() - 4));
    } else {
      stamp_.has_year = false;
    }
    return set_date(year, month, day, DateOrder::year_month_day);
  }

  bool take_date() {
    constexpr auto year_first = DateOrder::year_month_day;
    const std::string_view whole = text_;
    if (is_one_of(take_word(),
                  "mon|tue|wed|thu|fri|sat|sun|monday|tuesday|wednesday|thursday|friday|saturday|"
                  "sunday")) {
      skip(" ,");
    } else {
      text_ = whole;
    }
    const std::size_t width = digits_ahead();
    if (width == 0) {
      const int month = take_month_name();
      skip(" -/.");
      return month > 0 && finish_named_date(take_integer(2), month);
    }
    const int first = take_integer(4);
    if (width == 8) {  // 20240131T...; eight digits alone are a number.
      const int month = take_integer(2);
      return set_date(first, month, take_integer(2), year_first) && text_.size() > 4 &&
             take("T _-") != 0;
    }
    if (width > 4 || width == 3) return false;
    const char separator = take("-/. ");
    skip(" ");
    if (digits_ahead() == 0) {
      const int month = take_month_name();
      if (width < 4) return month > 0 && finish_named_date(first, month);
      skip("-/. ");
      return set_date(first, month, take_integer(2), year_first);
    }
    const int second = take_integer(2);
    if (separator == ' ' || take({&separator, 1}) == 0) return false;
    const std::size_t last_width = digits_ahead();
    if (width == 4) return last_width <= 2 && set_date(first, second, take_integer(2), year_first);
    return (last_width == 2 || last_width == 4) &&
           set_date(first, second, take_integer(4), DateOrder::detect);
  }

  void take_fraction() {
    double scale = 1;
    double digits = 0;
    for (; digits_ahead() > 0; text_.remove_prefix(1)) {
      digits = 10 * digits + (text_.front() - '0');
      scale *= 10;
    }
    stamp_.fraction = digits / scale;
  }

  bool take_clock() {
    const bool compact = stamp_.has_date && digits_ahead() == 6;
    const std::string_view separators = stamp_.has_date ? ":.-" : ":";
    int hour = take_integer(stamp_.has_date ? 2 : 5);
    if (!compact && take(separators) == 0) return false;
    int minute = take_integer(2);
    int second = 0;
    if (compact || take(at_zone_offset() ? ":" : separators) != 0) {
      second = take_integer(2);
      // After a colon, the digits count milliseconds whether or not they are padded.
      const char mark = take(".,:_");
      if (mark == ':' && digits_ahead() <= 3) {
        stamp_.fraction = std::max(take_integer(3), 0) / 1000.0;
      } else if (mark != 0) {
        take_fraction();
      }
    } else if (!stamp_.has_date && take(".,") != 0) {
      stamp_.within_hour = true;
      second = minute;
      minute = hour;
      hour = 0;
      take_fraction();
    } else {
      stamp_.two_fields = !stamp_.has_date;
    }
    if (hour < 0 || minute < 0 || second < 0 || second > 60) return false;
    if ((minute > 59 && !stamp_.within_hour) || (hour > 24 && stamp_.has_date)) return false;
    take_half_day(hour);
    stamp_.seconds = std::int64_t{3600} * hour + std::int64_t{60} * minute + second;
    stamp_.has_clock = true;
    return take_zone();
  }

  /// "10:30-05:00" has no seconds.
  [[nodiscard]] bool at_zone_offset() const { return text_.size() == 6 && text_[3] == ':'; }

  void take_half_day(int& hour) {
    skip(" ");
    if (text_.empty()) return;
    const std::string rest = lowered(text_);
    for (const std::string_view mark : {"am", "pm", "a.m.", "p.m."}) {
      if (!begins_with(rest, mark) || hour > 12) continue;
      hour = hour % 12 + (mark.front() == 'p' ? 12 : 0);
      stamp_.two_fields = false;
      text_ = trimmed(text_.substr(mark.size()));
      return;
    }
  }

  /// Only differences matter, so a zone's name counts for its summer hour alone.
  bool take_zone() {
    if (text_.empty()) return true;
    const std::string_view before = text_;
    const std::string name = take_word();
    if (is_one_of(name, "edt|cdt|mdt|pdt|adt|akdt|bst|cest|mesz|eest|west|aedt|acdt|nzdt")) {
      stamp_.seconds -= 3600;
    } else if (!name.empty() && !is_one_of(name, "z|utc|mez|msk") &&
               (name.size() > 4 || name.back() != 't')) {
      text_ = before;
      return true;
    }
    const char sign = take("+-");
    if (sign == 0) return true;
    const int hours = take_integer(2);
    take(":");
    const int minutes = std::max(take_integer(2), 0);
    stamp_.seconds -= std::int64_t{sign == '+' ? 60 : -60} * (60 * hours + minutes);
    return hours >= 0 && hours <= 14;
  }

  std::string_view text_;
  Stamp stamp_;
};

inline std::optional<Stamp> parse_stamp(std::string_view text) { return StampParser(text).parse(); }
}  // namespace gpkmd::io::detail
