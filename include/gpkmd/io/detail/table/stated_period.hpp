#pragma once
#include <string>
#include <string_view>

#include <gpkmd/io/detail/table/column_names.hpp>

// The sample period among the settings above a table.
namespace gpkmd::io::detail {
/// Hertz in a unit of rate, or 0 if the word is not one.
inline double hertz_in(std::string_view unit) {
  if (is_one_of(lowered(unit), "hz|sa/s|s/s|sps|samples/s")) return 1;
  if (is_one_of(lowered(unit), "khz|ksa/s|ks/s|ksps")) return 1e3;
  if (is_one_of(unit, "MHz|MSa/s|MS/s|MSPS")) return 1e6;
  return is_one_of(unit, "GHz|GSa/s|GS/s") ? 1e9 : 0;
}

/// The period that a line such as "Sampling Period,4E-06" or "Sample rate: 2 kHz" gives; 0 if it
/// gives none, or leaves its unit open.
/// @param time_unit  the seconds in the unit that another line states for the time axis, or 0.
inline double period_in_setting(std::string_view line, char delimiter, double time_unit) {
  line = line.substr(0, 200);
  const std::size_t digit = line.find_first_of("0123456789");
  if (digit == std::string_view::npos || digit == 0) return 0;
  const std::size_t first = digit - (line[digit - 1] == '.' ? 1 : 0);
  const std::string_view name = line.substr(0, first);
  std::string key, unit;
  for (const std::string& word : words_of(name.substr(0, name.find_first_of("([")))) key += word;
  if (const std::size_t open = name.find_first_of("(["); open != std::string_view::npos)
    unit = name.substr(open + 1, name.find_first_of(")]", open) - open - 1);
  const std::size_t end = std::min(
      line.find_first_not_of(delimiter == ',' ? "0123456789.eE+-" : "0123456789.,eE+-", first),
      line.size());
  const std::string_view number = line.substr(first, end - first);
  // "1,000 Hz" can be a thousand or one.
  const double by_point = number_or_nan(number), by_comma = number_or_nan(number, ',');
  if (has_part(number, ",") && !std::isnan(by_point)) return 0;
  const double value = std::isnan(by_point) ? by_comma : by_point;
  std::string_view rest =
      line.substr(std::min(line.find_first_not_of(",;\t \"([", end), line.size()));
  if (!rest.empty() && is_digit(rest.front()) && line[end] == ',' && line.size() > end + 4 &&
      !has_part(rest.substr(0, 3), "."))
    return 0;
  rest = rest.substr(0, rest.find_first_of(",;\t \")]"));
  if (unit.empty() && (seconds_in(rest) > 0 || hertz_in(rest) > 0)) unit = rest;
  if (!(value > 0)) return 0;
  if (is_one_of(
          key,
          "samplingperiod|sampleperiod|samplinginterval|sampleinterval|xincrement|hresolution"))
    return value * (unit.empty() ? time_unit : seconds_in(unit));
  if (is_one_of(key, "samplingrate|samplerate|samplingfrequency|samplefrequency") &&
      hertz_in(unit) > 0)
    return 1 / (value * hertz_in(unit));
  return 0;
}

/// The seconds in the unit that a line such as "Horizontal Units,s" states, or 0.
inline double time_axis_unit(const HeaderRow& cells) {
  return cells.size() > 1 && is_one_of(lowered(cells[0]),
                                       "horizontal units|horizontal unit|hunit|x units|xunits")
             ? seconds_in(cells[1])
             : 0;
}
}  // namespace gpkmd::io::detail
