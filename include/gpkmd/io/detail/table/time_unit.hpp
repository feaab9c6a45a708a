#pragma once
#include <string>

#include <gpkmd/io/detail/table/column_values.hpp>

// The unit of a time column that holds numbers.
namespace gpkmd::io::detail {
/// Seconds in the unit that a column's header states, or 0.
inline double stated_time_unit(const SourceColumn& column) {
  const auto last_unit = [](const std::string& text) {
    const auto words = words_of(text);
    for (auto word = words.rbegin(); word != words.rend(); ++word) {
      // Inside a longer name, a lone d or h is more likely something else.
      const bool doubtful =
          is_one_of(*word, "d|h|day") && (words.size() > 2 || word != words.rbegin());
      if (seconds_in(*word) > 0 && !doubtful) return seconds_in(*word);
    }
    return 0.0;
  };
  // Xsens and Movella sensors count this one in microseconds.
  if (lowered(column.channel.name) == "sampletimefine") return 1e-6;
  double unit = last_unit(lowered(column.channel.unit));
  if (unit == 0) unit = last_unit(column.channel.name);
  for (const std::string& label : column.labels)
    if (unit == 0 && has_word(label, time_words)) unit = last_unit(label);
  return unit;
}

/// Seconds in the unit if the values are Unix time between 2001 and 2100, or .NET's ticks of
/// 100 ns since the year 1 in that range; otherwise 0.
inline double unix_unit(const Progress& progress) {
  for (const double unit : {1.0, 1e-3, 1e-6, 1e-9}) {
    const double seconds = progress.first * unit;
    const double step = std::abs(progress.step) * unit;
    // A 32-bit tick counter reaches these values too, but with long steps.
    if (seconds >= 1e9 && seconds < 4.1e9 && (step <= 900 || std::fmod(step, 1800) == 0))
      return unit;
  }
  return progress.first > 6.31e17 && progress.first < 6.63e17 ? 1e-7 : 0;
}

/// Seconds in one unit of the time column. Asks where nothing settles it.
/// @param first  its first cell.
inline double choose_time_unit(RowSource& source, std::size_t index, const Progress& progress,
                               std::string_view first, const ReadOptions& options) {
  const SourceColumn& column = source.layout.columns[index];
  const double step = std::abs(progress.step);
  double unit =
      options.time_unit.empty() ? stated_time_unit(column) : seconds_in(options.time_unit);
  if (unit == 0) unit = unix_unit(progress);
  if (unit > 0) return unit;
  // Spreadsheets count days from 1900, and MATLAB from the year 0.
  const bool day_count = (progress.first > 25569 && progress.first < 73050) ||
                         (progress.first > 719529 && progress.first < 767011);
  if (day_count && has_word(column.channel.name, "date|datetime|datenum")) return 86400;
  // Bunched stamps have no usual step, but their mean one shows the unit.
  for (const double decimal : {1.0, 1e-3, 1e-6, 1e-9}) {
    const double ratio =
        decimal * std::abs(progress.mean_step) / options.sample_period.value_or(HUGE_VAL);
    if (ratio > 0.8 && ratio < 1.5) return decimal;
  }
  const bool ticks = (progress.whole && step >= 5) || !column.channel.unit.empty();
  if (ticks || (day_count && step < 0.99e-3)) {
    if (options.sample_period && step > 0) return *options.sample_period / step;
    throw DataError(message(describe_column(column.channel), " starts at ", in_quotes(first),
                            " and moves by ", step,
                            ", in no known unit; give --dt, or --time-unit ",
                            ticks ? "s, ms, us or ns" : "d for a count of days, or s"));
  }
  if (progress.whole && !options.sample_period) {
    source.note("time",
                "the times are whole numbers with no unit, and are taken as seconds "
                "(--time-unit or --dt says otherwise)",
                true);
  }
  return 1;
}
}  // namespace gpkmd::io::detail
