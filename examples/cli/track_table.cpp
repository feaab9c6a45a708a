#include "cli/track_table.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "cli/mode_columns.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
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

const char* alarm_kind(const TrackedMode& tracked) {
  return tracked.mode.excitation == Excitation::forced ? "forced_oscillation" : "low_damping";
}

std::vector<std::string> alarm_kinds(const TrackedWindow& window) {
  std::set<std::string> kinds;
  for (const TrackedMode& each : window.modes)
    if (each.alarm) kinds.insert(alarm_kind(each));
  return {kinds.rbegin(), kinds.rend()};
}

std::string track_table_heading(const Settings& settings) {
  return table_line(settings, "File", "From [s]", "To [s]", "State",
                    "#Mode, frequency, damping (" +
                        with_digits(100 * settings.modal.confidence, 6) +
                        "% interval), flags; ! is surely below " +
                        with_digits(100 * settings.track.alarm_threshold, 6) + '%');
}

std::string track_table_row(const Settings& settings, const io::Record& input,
                            const TrackedWindow& window, const std::vector<std::string>& warnings) {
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
