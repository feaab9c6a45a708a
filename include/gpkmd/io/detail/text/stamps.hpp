#pragma once
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <gpkmd/io/detail/text/zones.hpp>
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
  /// The place of the last digit, in seconds.
  double resolution = 1;
  /// The seconds are written as 60.
  bool leap = false;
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
    if (text_.size() < 4 || text_.size() > 128) return std::nullopt;
    drop_annotations();
    const std::int64_t days = take_days();
    if (!at_clock()) {
      if (!take_date()) return std::nullopt;
      stamp_.has_date = true;
      skip(" ,T_-:");
      if (begins_with(text_, "at ")) text_.remove_prefix(3);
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
  /// Logs bracket their stamps. After one, Java adds [Europe/Oslo], JavaScript (Central European
  /// Time), and Go m=+0.5.
  void drop_annotations() {
    if (text_.front() == '[' && text_.back() == ']') text_ = text_.substr(1, text_.size() - 2);
    std::size_t end = text_.find(" m=");
    if (text_.back() == ']' || text_.back() == ')') end = text_.find_first_of("[(");
    const std::size_t blank = text_.rfind(' ');
    if (end == std::string_view::npos && blank < text_.size() - 1 && is_letter(text_[blank + 1]) &&
        is_letter(text_.back()) && has_part(text_.substr(blank), "/"))
      end = blank;
    if (end != std::string_view::npos && has_part(text_.substr(0, end), ":"))
      text_ = trimmed(text_.substr(0, end));
  }
  /// Python writes durations as "2 days 03:00:00".
  int take_days() {
    // So does IRIG, as 172:09:59:50.
    if (digits_ahead() == 3 && std::count(text_.begin(), text_.end(), ':') == 3 &&
        text_[3] == ':') {
      const int day = take_integer(3);
      take(":");
      return day;
    }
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
    if (is_one_of(text_.substr(0, 2), "st|nd|rd|th")) text_.remove_prefix(2);
    skip(" ,-/.");
    int year = 2004;  // It has a 29 February.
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
    if (width == 4 && digits_ahead() == 3) return take_day_of_year(first);
    const int second = take_integer(2);
    if (separator == ' ' || take({&separator, 1}) == 0) return false;
    const std::size_t last_width = digits_ahead();
    if (width == 4) return last_width <= 2 && set_date(first, second, take_integer(2), year_first);
    return (last_width == 2 || last_width == 4) &&
           set_date(first, second, take_integer(4), DateOrder::detect);
  }

  /// 2024-172T09:59:50.
  bool take_day_of_year(int year) {
    const int day = take_integer(3);
    stamp_.date = {year, 1, 1};
    stamp_.order = DateOrder::year_month_day;
    stamp_.seconds = std::int64_t{86400} * (day - 1);
    return day >= 1 && day <= 366 && has_part(text_, ":");
  }

  void take_fraction() {
    double scale = 1;
    double digits = 0;
    for (; digits_ahead() > 0; text_.remove_prefix(1)) {
      digits = 10 * digits + (text_.front() - '0');
      scale *= 10;
    }
    stamp_.fraction = digits / scale;
    stamp_.resolution = 1 / scale;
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
        stamp_.resolution = 1e-3;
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
    stamp_.leap = second == 60;
    stamp_.seconds += std::int64_t{3600} * hour + std::int64_t{60} * minute + second;
    stamp_.has_clock = true;
    return take_zone();
  }

  /// "10:30-05:00" has no seconds.
  [[nodiscard]] bool at_zone_offset() const { return text_.size() == 6 && text_[3] == ':'; }

  void take_half_day(int& hour) {
    skip(" ");
    if (text_.empty()) return;
    const std::string rest = lowered(text_);
    for (const std::string_view mark : {"am", "pm", "a.m.", "p.m.", "a. m.", "p. m."}) {
      if (!begins_with(rest, mark) || hour > 12) continue;
      hour = hour % 12 + (mark.front() == 'p' ? 12 : 0);
      stamp_.two_fields = false;
      text_ = trimmed(text_.substr(mark.size()));
      return;
    }
  }

  /// Minutes ahead of UTC, from +02:00, +0200 or +2.
  std::optional<int> take_offset() {
    if (text_.size() < 2 || !is_digit(text_[1])) return std::nullopt;
    const char sign = take("+-");
    if (sign == 0) return std::nullopt;
    const int hours = take_integer(digits_ahead() == 3 ? 1 : 2);
    take(":");
    const int minutes = std::max(take_integer(2), 0);
    return (sign == '+' ? 1 : -1) * (60 * hours + minutes);
  }

  /// A name that is not known counts as UTC, which keeps the steps right.
  std::optional<int> take_zone_name() {
    const std::string_view before = text_;
    const std::string name = take_word();
    if (name.empty()) return std::nullopt;
    if (const auto minutes = zone_minutes(name)) return minutes;
    if (name.size() <= 5 && name.back() == 't' && !is_one_of(name, "sat|oct|okt|sept")) return 0;
    text_ = before;
    return std::nullopt;
  }

  /// An offset counts in place of a name, whichever comes first.
  bool take_zone() {
    std::optional<int> offset, named;
    for (int part = 0; part < 2 && !text_.empty(); ++part) {
      if (const auto minutes = take_offset()) {
        offset = minutes;
      } else if (const auto by_name = take_zone_name()) {
        named = by_name;
      }
      skip(" ");
    }
    const int minutes = offset.value_or(named.value_or(0));
    stamp_.seconds -= std::int64_t{60} * minutes;
    return std::abs(minutes) <= 14 * 60;
  }

  std::string_view text_;
  Stamp stamp_;
};

/// A stamp of digits alone: 20240115120055, with any fraction after a mark or in 3, 6 or 9 more
/// digits.
inline std::optional<Stamp> parse_digit_stamp(std::string_view text) {
  const std::size_t whole = std::min(text.find_first_not_of("0123456789"), text.size());
  if (whole < 14 || (whole - 14) % 3 != 0 || !(begins_with(text, "19") || begins_with(text, "20")))
    return std::nullopt;
  std::string parted(text);
  if (whole > 14) parted.insert(14, 1, '.');
  const auto stamp = StampParser(parted.insert(8, 1, 'T')).parse();
  return stamp && day_number(stamp->date, stamp->order) ? stamp : std::nullopt;
}

/// The spelling in ASCII: thin spaces become blanks, and the East Asian marks after year, month
/// and day, and before the clock for the half of the day, their Western forms.
inline std::string plain_stamp(std::string_view text) {
  std::string plain, half_day;
  while (!text.empty()) {
    const std::uint32_t code = take_character(text);
    if (code < 0x80) {
      plain += static_cast<char>(code);
    } else if (code == 0xA0 || code == 0x202F || code == 0x2009 || code == 0x65E5) {
      plain += ' ';
    } else if (code == 0x5E74 || code == 0x6708 || code == 0x2212) {
      plain += '-';
    } else if (code == 0x4E0A || code == 0x524D || code == 0x4E0B || code == 0x5F8C) {
      half_day = code == 0x4E0A || code == 0x524D ? " am" : " pm";
    } else if (code != 0x5348 && code != 0x200E) {
      plain += '?';
    }
  }
  return plain + half_day;
}

inline std::optional<Stamp> parse_stamp(std::string_view text) {
  if (text.size() > 128) return std::nullopt;
  if (text.size() >= 14 && all_digits(text.substr(0, 14))) return parse_digit_stamp(text);
  if (std::all_of(text.begin(), text.end(), is_ascii)) return StampParser(text).parse();
  return StampParser(plain_stamp(text)).parse();
}
}  // namespace gpkmd::io::detail
