#include "cli/track_lines.hpp"

#include <utility>

#include "cli/json.hpp"
#include "cli/mode_columns.hpp"
#include "cli/text.hpp"
#include "cli/track_table.hpp"

namespace gpkmd::cli {
namespace {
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
}  // namespace

std::string track_heading(const Settings& settings) {
  if (settings.format == Format::json) return {};
  if (settings.format == Format::csv)
    return "file,from,to,alarm,id,mode_alarm," + joined(mode_csv_header(), ",") +
           ",error,alarm_kind,warnings," + csv_line(kind_csv_header());
  return track_table_heading(settings);
}

std::string track_lines(const Settings& settings, const io::Record& input,
                        const TrackedWindow& window, const std::vector<std::string>& warnings) {
  if (settings.format == Format::json) return window_json(input, window, warnings);
  if (settings.format == Format::csv) return window_csv(input, window, warnings);
  return track_table_row(settings, input, window, warnings);
}
}  // namespace gpkmd::cli
