#include "cli/track_lines.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "cli/json.hpp"
#include "cli/mode_columns.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
const char* alarm_kind(const TrackedMode& tracked) {
  return tracked.mode.excitation == Excitation::forced ? "forced_oscillation" : "low_damping";
}

/// Each kind once, low damping first.
std::vector<std::string> alarm_kinds(const TrackedWindow& window) {
  std::set<std::string> kinds;
  for (const TrackedMode& each : window.modes)
    if (each.alarm) kinds.insert(alarm_kind(each));
  return {kinds.rbegin(), kinds.rend()};
}

std::string window_json(const io::Record& input, const TrackedWindow& window,
                        const std::vector<std::string>& warnings) {
  Json line{{"file", input.source}, {"from", tidy_time(window.from)}, {"to", tidy_time(window.to)}};
  if (input.origin != 0) line["origin"] = input.origin;
  line["alarm"] = window.alarm;
  if (window.alarm) line["alarm_kinds"] = alarm_kinds(window);
  if (!window.error.empty()) line["error"] = window.error;
  if (!warnings.empty()) line["warnings"] = warnings;
  line["modes"] = Json::array();
  for (const TrackedMode& each : window.modes) {
    Json own{{"id", each.id}, {"alarm", each.alarm}};
    if (each.alarm) own["alarm_kind"] = alarm_kind(each);
    line["modes"].push_back(mode_json(each.mode, input.channels, std::move(own)));
  }
  return json_text(line, -1);
}

std::string window_csv(const io::Record& input, const TrackedWindow& window,
                       const std::vector<std::string>& warnings) {
  const auto row = [&](const TrackedMode* each) {
    const auto cells = [&](const auto& of_mode, const auto& header) {
      return joined(
          each != nullptr ? of_mode(each->mode) : std::vector<std::string>(header().size()), ",");
    };
    const bool alarm = each != nullptr && each->alarm;
    return csv_line({csv_text(input.source), csv_number(tidy_time(window.from)),
                     csv_number(tidy_time(window.to)), window.alarm ? "true" : "false",
                     each != nullptr ? std::to_string(each->id) : "",
                     each != nullptr ? (alarm ? "true" : "false") : "",
                     cells(mode_csv_cells, mode_csv_header), csv_text(window.error),
                     alarm ? alarm_kind(*each) : "", csv_text(joined(warnings, "; ")),
                     cells(kind_csv_cells, kind_csv_header)});
  };
  if (window.modes.empty()) return row(nullptr);
  std::string rows;
  for (const TrackedMode& each : window.modes) rows += row(&each);
  return rows;
}

std::string describe_mode(const TrackedMode& tracked) {
  const Mode& mode = tracked.mode;
  std::string text = (tracked.alarm ? "!#" : "#") + std::to_string(tracked.id) + ' ';
  if (mode.frequency_hz.value == 0) return text + "no oscillation";
  const IntervalText damping = damping_percent_text(mode);
  text += frequency_text(mode).value + " Hz " + damping.value + "% (" + damping.range + ')';
  if (mode.excitation != Excitation::free) (text += ' ') += name_of(mode.excitation);
  for (const std::string& flag : mode.flags.names()) text += ' ' + flag;
  return text;
}

/// The two strongest modes, and every one that raises the alarm.
std::string describe_modes(const TrackedWindow& window, bool show_all) {
  if (window.modes.empty()) return "no modes";
  std::vector<std::string> parts;
  for (const TrackedMode& each : window.modes)
    if (show_all || parts.size() < 2 || each.alarm) parts.push_back(describe_mode(each));
  if (parts.size() < window.modes.size())
    parts.push_back(std::to_string(window.modes.size() - parts.size()) + " more");
  return joined(parts, "; ");
}

/// A line of a table whose later rows are not known yet, so its columns have fixed widths.
std::string table_line(const Settings& settings, const std::string& file, const std::string& from,
                       const std::string& to, const std::string& state, const std::string& rest) {
  const auto padding = [](const std::string& text, std::size_t width) {
    return std::string(width - std::min(width, text.size()), ' ');
  };
  std::string line;
  if (settings.files.size() > 1 && settings.combine != Combine::channels) {
    std::size_t width = 4;
    for (const std::string& each : settings.files) width = std::max(width, each.size());
    line = file + padding(file, width) + "  ";
  }
  line += padding(from, 9) + from + "  " + padding(to, 9) + to + "  " + state + padding(state, 5);
  return printable(line + "  " + rest) + '\n';
}
}  // namespace

std::string track_heading(const Settings& settings) {
  if (settings.format == Format::json) return {};
  if (settings.format == Format::csv)
    return "file,from,to,alarm,id,mode_alarm," + joined(mode_csv_header(), ",") +
           ",error,alarm_kind,warnings," + csv_line(kind_csv_header());
  return table_line(settings, "File", "From [s]", "To [s]", "State",
                    "#Mode, frequency, damping (" +
                        with_digits(100 * settings.modal.confidence, 6) +
                        "% interval), flags; ! is surely below " +
                        with_digits(100 * settings.track.alarm_threshold, 6) + '%');
}

std::string track_lines(const Settings& settings, const io::Record& input,
                        const TrackedWindow& window, const std::vector<std::string>& warnings) {
  if (settings.format == Format::json) return window_json(input, window, warnings);
  if (settings.format == Format::csv) return window_csv(input, window, warnings);
  const auto spell = [](double time) { return std::isnan(time) ? "-" : with_digits(time, 10); };
  const bool failed = !window.error.empty();
  std::string rest = failed ? window.error : describe_modes(window, settings.show_all);
  if (window.alarm) {
    std::string kinds = joined(alarm_kinds(window), " and ");
    std::replace(kinds.begin(), kinds.end(), '_', ' ');
    rest = kinds + ": " + rest;
  }
  if (!warnings.empty()) rest += "; warning: " + joined(warnings, "; ");
  return table_line(settings, input.source, spell(window.from), spell(window.to),
                    failed         ? "ERROR"
                    : window.alarm ? "ALARM"
                                   : "-",
                    rest);
}
}  // namespace gpkmd::cli
