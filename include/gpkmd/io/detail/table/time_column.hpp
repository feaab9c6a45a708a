#pragma once
#include <optional>
#include <set>
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/column_choice.hpp>
#include <gpkmd/io/detail/table/column_values.hpp>
#include <gpkmd/io/detail/table/row_clock.hpp>
#include <gpkmd/io/detail/table/time_unit.hpp>

namespace gpkmd::io::detail {
/// Finds a table's time column and its unit, and marks the other columns that only count.
class TimeFinder {
 public:
  TimeFinder(RowSource& source, const std::vector<SampleRow>& rows,
             const std::vector<ColumnSurvey>& surveys, const ReadOptions& options)
      : source_(source),
        columns_(source.layout.columns),
        rows_(rows),
        surveys_(surveys),
        options_(options),
        progress_(surveys.size()) {
    for (std::size_t column = 0; column < surveys.size(); ++column) {
      if (!surveys[column].is_numeric()) continue;
      progress_[column] = progress_of(column_numbers(rows, column, surveys[column].mark),
                                      columns_[column].channel.resolution);
    }
  }

  std::optional<RowClock> find() {
    std::optional<RowClock> clock;
    if (options_.time_column.empty()) {
      clock = detect();
    } else if (options_.time_column == "none") {
      warn_of_ignored_times();
    } else {
      const std::size_t column = match_time_column(columns_, options_.time_column);
      if (!surveys_[column].is_stamp() && !surveys_[column].is_numeric()) {
        throw DataError(message("line ", rows_.front().line, ": ",
                                in_quotes(rows_.front().cells[column]),
                                " is not a time; check --time"));
      }
      clock = surveys_[column].is_stamp() ? stamp_clock(column) : number_clock(column);
    }
    for (std::size_t column = 0; column < columns_.size(); ++column)
      if (is_bookkeeping(column)) columns_[column].role = ColumnRole::bookkeeping;
    if (clock && source_.layout.clock == ClockKind::seconds) add_parts(*clock);
    if (clock) {
      for (const auto& part : clock->parts) columns_[part.first].role = ColumnRole::time;
      columns_[clock->column].role = ColumnRole::time;
      if (clock->date_column) columns_[*clock->date_column].role = ColumnRole::time;
    }
    return clock;
  }

 private:
  template <typename Test>
  [[nodiscard]] std::optional<std::size_t> first_column(const Test& test) const {
    for (std::size_t column = 0; column < columns_.size(); ++column)
      if (test(column)) return column;
    return std::nullopt;
  }

  [[nodiscard]] Stamp first_stamp(std::size_t column) const {
    if (surveys_[column].is_stamp())
      for (const SampleRow& row : rows_)
        if (const auto stamp = parse_stamp(row.cells[column])) return *stamp;
    return {};
  }

  [[nodiscard]] std::size_t changes(std::size_t column) const {
    std::size_t count = 0;
    for (std::size_t row = 1; row < rows_.size(); ++row)
      count += rows_[row].cells[column] != rows_[row - 1].cells[column] ? 1 : 0;
    return count;
  }

  /// 2 for a name that can only mean time, 1 for one that may, 0 otherwise.
  [[nodiscard]] int time_likeness(std::size_t column) const {
    if (!surveys_[column].is_numeric()) return 0;
    const Channel& channel = columns_[column].channel;
    std::string bare = lowered(split_unit(channel.name.substr(0, channel.name.find(" #"))).first);
    // A struct's field, as in run.t, counts by its own name.
    if (const std::string field = bare.substr(bare.rfind('.') + 1); is_one_of(field, "t|tout"))
      bare = "t";
    if (is_one_of(bare, "time|timestamp|zeit|temps|tiempo|x_value")) return 2;
    const bool time_unit = seconds_in(channel.unit) > 0 && channel.unit != "H";
    if (!progress_[column].monotone ||
        (!channel.unit.empty() && !time_unit && !has_word(bare, "time|timestamp")))
      return 0;
    // A capital T is as often a temperature.
    if (split_unit(channel.name).first == "T" && !time_unit && !progress_[column].even) return 0;
    const auto words = words_of(bare);
    const bool short_name = bare == "t" ||
                            (seconds_in(bare) > 0 && (bare.size() > 1 || progress_[column].even)) ||
                            (words.size() == 2 && words[0] == "t" && seconds_in(words[1]) > 0);
    const std::string names = all_names(columns_[column]);
    const bool named = has_word(names, time_words) || has_part(lowered(names), "timestamp") ||
                       has_part(lowered(names), "zeit");
    // SOC is a PMU's second of century, but also a battery's state of charge.
    if (bare == "soc" && progress_[column].first < 1e9) return 0;
    return (named || short_name || time_unit) && progress_[column].step != 0 ? 1 : 0;
  }

  [[nodiscard]] bool counts_samples(std::size_t column) const {
    const Progress& progress = progress_[column];
    const std::string& name = columns_[column].channel.name;
    return progress.whole && progress.even && std::abs(progress.step) == 1 &&
           (column == 0 || has_word(name, "sample|index|counter|count|n|no|record|frame|seq"));
  }

  /// A name that may also be a measurement's counts only with a code's few, small values.
  [[nodiscard]] bool is_code(std::size_t column) const {
    const Channel& channel = columns_[column].channel;
    const std::string name = lowered(channel.name);
    if (!channel.unit.empty() ||
        !(has_part(name, "code") || has_part(name, "qual") ||
          has_word(channel.name, "qc|tq|state|valid|sync|lock|locked|satellites|sats|fix")) ||
        has_part(name, "encode"))
      return false;
    const auto values = column_numbers(rows_, column, surveys_[column].mark);
    return std::set<double>(values.begin(), values.end()).size() <= 16;
  }

  [[nodiscard]] bool is_bookkeeping(std::size_t column) const {
    if (columns_[column].role != ColumnRole::measured || surveys_[column].is_empty()) return false;
    const std::string& name = columns_[column].channel.name;
    if (time_likeness(column) > 0 && progress_[column].monotone &&
        (progress_[column].strict || has_word(name, time_words)))
      return true;
    if (begins_with(name, "X_Value")) return true;
    if (is_one_of(lowered(name), "fracsec|millisecond|milliseconds|year|month|day|hour|minute"))
      return true;
    return surveys_[column].is_numeric() && progress_[column].whole &&
           (counts_samples(column) || is_code(column) ||
            has_word(name, "status|stat|flag|flags|quality|counter|checksum|crc|id|idcode"));
  }

  /// Whether a column counts milliseconds or microseconds within each second.
  [[nodiscard]] bool is_fraction(std::size_t column) const {
    const double unit = seconds_in(columns_[column].channel.name);
    if (unit <= 0 || unit >= 1 || !progress_[column].whole) return false;
    const auto values = column_numbers(rows_, column, surveys_[column].mark);
    return *std::max_element(values.begin(), values.end()) * unit < 1;
  }

  /// How good a time column this would be; 0 for none. "Time step" and "minute" are last resorts.
  [[nodiscard]] int time_rank(std::size_t column) const {
    const int likeness = time_likeness(column);
    const std::string& name = columns_[column].channel.name;
    if (likeness == 0 || has_word(name, "step|steps|index|iteration")) return 0;
    if (is_fraction(column)) return 1;
    if (seconds_in(name) > 1 && !progress_[column].strict) return 1;
    return 1 + likeness + (progress_[column].strict ? 8 : 0) + (progress_[column].whole ? 0 : 2) +
           (stated_time_unit(columns_[column]) > 0 ? 1 : 0);
  }

  std::optional<RowClock> detect() {
    auto stamp = first_column([&](auto c) { return first_stamp(c).has_clock && changes(c) > 0; });
    if (!stamp) stamp = first_column([&](auto c) { return first_stamp(c).has_clock; });
    std::optional<std::size_t> number;
    int best = 0;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      if (const int rank = time_rank(column); rank > best) {
        best = rank;
        number = column;
      }
    }
    // Stamps that repeat are coarser than a column of elapsed time beside them.
    if (stamp && (!number || !progress_[*number].strict || is_fraction(*number) ||
                  10 * changes(*stamp) >= 9 * (rows_.size() - 1)))
      return stamp_clock(*stamp);
    if (number) return number_clock(*number);
    stamp = first_column([&](auto c) { return surveys_[c].is_stamp() && changes(c) > 0; });
    return stamp ? stamp_clock(*stamp) : detect_by_values();
  }

  /// Without a telling name, only a column that rises evenly can be the time.
  std::optional<RowClock> detect_by_values() {
    const auto ramp = first_column([&](auto c) {
      return progress_[c].even && (!progress_[c].whole || unix_unit(progress_[c]) > 0);
    });
    if (ramp && columns_.size() > 1) {
      const Channel& channel = columns_[*ramp].channel;
      if (unix_unit(progress_[*ramp]) > 0 || !options_.time_unit.empty() ||
          ((channel.name == "column " + std::to_string(channel.column) ||
            all_digits(channel.name)) &&
           (*ramp == 0 || !options_.sample_period))) {
        source_.note("time",
                     describe_column(channel) +
                         " moves in even steps, so it is taken as the time (--time "
                         "chooses another column, or none)",
                     true);
        return number_clock(*ramp);
      }
      source_.layout.period_hint = message("; if ", describe_column(channel),
                                           " holds the time, give --time ", channel.column);
    }
    const auto counter = first_column([&](auto c) { return counts_samples(c); });
    if (!counter || columns_.size() == 1) return std::nullopt;
    if (!options_.time_unit.empty()) return number_clock(*counter);
    if (!options_.repairs.drop_counters) return std::nullopt;
    source_.layout.clock = ClockKind::samples;
    source_.note("time", describe_column(columns_[*counter].channel) + " counts the samples");
    RowClock clock;
    clock.column = *counter;
    clock.mark = surveys_[*counter].mark;
    const auto counts = column_numbers(rows_, *counter, clock.mark);
    const auto [low, high] = std::minmax_element(counts.begin(), counts.end());
    clock.overflow = *low == 0 && *high == 255 ? 256 : 65536;
    return clock;
  }

  /// Loggers split the time over columns: milliseconds beside a stamp, or hours and minutes
  /// beside the seconds.
  void add_parts(RowClock& clock) {
    const auto find_part = [&](double unit) {
      return first_column([&](auto c) {
        const std::string& name = columns_[c].channel.name;
        return c != clock.column && progress_[c].whole && surveys_[c].is_numeric() &&
               name.size() > 1 && seconds_in(name) == unit;
      });
    };
    const auto add = [&](double unit) {
      if (const auto column = find_part(unit)) clock.parts.emplace_back(*column, unit);
    };
    const bool repeats = 10 * changes(clock.column) < 9 * (rows_.size() - 1);
    if (repeats && clock.unit == 1) {
      add(1e-3);
      if (clock.parts.empty()) add(1e-6);
    }
    if (clock.stamps || seconds_in(columns_[clock.column].channel.name) != 1 || !find_part(60) ||
        !find_part(3600) || progress_[clock.column].first > 61)
      return;
    add(60);
    add(3600);
    clock.overflow = 86400;
  }

  void warn_of_ignored_times() {
    const auto column =
        first_column([&](auto c) { return first_stamp(c).has_clock || time_rank(c) > 1; });
    if (!column) return;
    source_.note("time",
                 message("the times in ", describe_column(columns_[*column].channel),
                         " are ignored, so the result is wrong unless the rows are evenly spaced "
                         "with none missing",
                         surveys_[*column].is_numeric() && !progress_[*column].even
                             ? "; their steps are not even"
                             : ""),
                 true);
  }

  /// Digits that are too few to be known as a stamp by themselves: 240115120055, 202401151200 or
  /// 20240115. Every row must hold a date that exists.
  std::optional<RowClock> short_digit_clock(std::size_t column) {
    const std::string_view first = rows_.front().cells[column];
    const std::size_t width = std::min(first.find_first_of(".,"), first.size());
    const auto fits = [&](std::string_view before, std::string_view after) {
      return std::all_of(rows_.begin(), rows_.end(), [&](const SampleRow& row) {
        return is_missing_mark(row.cells[column]) ||
               parse_digit_stamp(message(before, row.cells[column], after));
      });
    };
    if ((width != 8 && width != 12 && width != 15) || stated_time_unit(columns_[column]) > 0)
      return std::nullopt;
    const double unit = seconds_in(options_.time_unit);
    const bool days = width == 8 && std::abs(progress_[column].step) <= 7 &&
                      (unit == 86400 ||
                       (unit == 0 && has_word(columns_[column].channel.name, "date|day|datum"))) &&
                      fits("", "000000");
    const bool minutes = width == 12 && (unit == 0 || unit == 60) && fits("", "00");
    const bool seconds = width > 8 && (unit == 0 || unit == 1) && fits("20", "");
    if (minutes && seconds) {
      throw DataError(message("line ", rows_.front().line, ": ", in_quotes(first),
                              " can be yyyymmddhhmm or yymmddhhmmss; give the unit of its last "
                              "field with --time-unit min or --time-unit s"));
    }
    if (!days && !minutes && !seconds) return std::nullopt;
    RowClock clock;
    clock.stamps = true;
    clock.column = column;
    clock.digits_before = seconds ? "20" : "";
    clock.digits_after = days ? "000000" : (minutes ? "00" : "");
    source_.layout.clock = ClockKind::seconds;
    source_.note("time",
                 message("time is ", describe_column(columns_[column].channel),
                         ", whose digits are read as ",
                         days ? "yyyymmdd" : (minutes ? "yyyymmddhhmm" : "yymmddhhmmss")),
                 true);
    return clock;
  }

  RowClock number_clock(std::size_t column) {
    if (auto clock = short_digit_clock(column)) return std::move(*clock);
    RowClock clock;
    clock.column = column;
    clock.mark = surveys_[column].mark;
    clock.unit =
        choose_time_unit(source_, column, progress_[column], rows_.front().cells[column], options_);
    source_.layout.stamp_resolution = clock.unit * columns_[column].channel.resolution;
    if (progress_[column].whole) clock.overflow = 0x1p32;
    source_.layout.clock = ClockKind::seconds;
    source_.note("time", message("time is ", describe_column(columns_[column].channel),
                                 ", in units of ", clock.unit, " s"));
    return clock;
  }

  RowClock stamp_clock(std::size_t column) {
    RowClock clock;
    clock.stamps = true;
    clock.column = column;
    const auto with_only = [&](bool date) {
      return first_column([&](auto c) {
        return first_stamp(c).has_date == date && first_stamp(c).has_clock != date;
      });
    };
    if (!first_stamp(column).has_clock) clock.column = with_only(false).value_or(column);
    const Stamp first = first_stamp(clock.column);
    if (!first.has_date && !first.within_hour) clock.date_column = with_only(true);
    if (first.two_fields && !clock.date_column) {
      if (options_.time_unit.empty()) {
        throw DataError(message("line ", rows_.front().line, ": ",
                                in_quotes(rows_.front().cells[clock.column]),
                                " can be hh:mm or mm:ss; give the unit of its last field with "
                                "--time-unit min or --time-unit s"));
      }
      clock.minutes_and_seconds = seconds_in(options_.time_unit) == 1;
    }
    source_.layout.stamp_resolution = first.resolution;
    clock.calendar = Calendar(options_.date_order);
    // Later rows of the sample can rule an order out before the first change of date needs it.
    for (const SampleRow& row : rows_) {
      const auto stamp = parse_stamp(row.cells[clock.date_column.value_or(clock.column)]);
      if (stamp && stamp->has_date) clock.calendar.allow(*stamp);
      if (stamp)
        source_.layout.stamp_resolution =
            std::min(source_.layout.stamp_resolution, stamp->resolution);
    }
    source_.layout.clock = ClockKind::seconds;
    source_.note("time", message("time is ", describe_column(columns_[clock.column].channel),
                                 ", from ", in_quotes(rows_.front().cells[clock.column])));
    return clock;
  }

  RowSource& source_;
  std::vector<SourceColumn>& columns_;
  const std::vector<SampleRow>& rows_;
  const std::vector<ColumnSurvey>& surveys_;
  const ReadOptions& options_;
  std::vector<Progress> progress_;
};
}  // namespace gpkmd::io::detail
