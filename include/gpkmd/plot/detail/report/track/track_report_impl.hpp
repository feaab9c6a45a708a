#pragma once
#include <algorithm>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/report/track/track_charts.hpp>
#include <gpkmd/plot/track_report.hpp>

namespace gpkmd::plot {
namespace detail {
inline std::string seconds(double time) { return plain(time, 9); }

inline std::string track_summary(const TrackHistory& history, const TrackOptions& options) {
  const Index analysed = history.windows - history.failures.windows;
  const std::string test = message("damping below ", percent(options.alarm_threshold), " with ",
                                   percent(options.modal.confidence), " confidence");
  std::string html;
  if (history.alarms.count > 0) {
    const Episode& alarm = history.alarms.worst;
    const Quoted damping = quote_damping(alarm.worst.damping_ratio);
    html = paragraph(message(bold(message("Alarm in ", history.alarms.windows, " of ",
                                          counted(history.windows, "window"), ',')),
                             " in ", counted(history.alarms.count, "episode"), ": a mode had ",
                             test, '.')) +
           paragraph(message("The worst is ", bold(damping.value + "% damping"), " (interval ",
                             damping.range, "%) at ",
                             bold(quote_frequency(alarm.worst.frequency_hz).value + "&nbsp;Hz"),
                             ", in the window that ends at ", seconds(alarm.first_end), "&nbsp;s",
                             history.sources > 1 ? " of " + escaped(alarm.source) : "", '.'));
  }
  if (history.forced.count > 0) {
    const Episode& alarm = history.forced.worst;
    html += paragraph(message(
        bold(message("Forced oscillation in ", history.forced.windows, " of ",
                     counted(history.windows, "window"), ',')),
        " in ", counted(history.forced.count, "episode"), ", as at ",
        bold(quote_frequency(alarm.worst.frequency_hz).value + "&nbsp;Hz"),
        " in the window that ends at ", seconds(alarm.first_end), "&nbsp;s",
        history.sources > 1 ? " of " + escaped(alarm.source) : "",
        ". A steady tone has a source to be found; it says nothing of the system's damping."));
  }
  if (history.alarm_windows == 0 && analysed > 0) {
    html = paragraph(message(bold("No alarm in " + counted(analysed, "window") + '.'),
                             " No mode showed ", test,
                             ". A mode that nothing disturbed cannot be judged."));
  } else if (analysed == 0) {
    html = paragraph(bold("No window was analysed."));
  }
  if (history.failures.count > 0)
    html += paragraph(bold("Part of the input could not be analysed") +
                      (history.failures.windows > 0
                           ? " (" + counted(history.failures.windows, "window") + ')'
                           : "") +
                      ". Nothing is known about the damping there; the list is below.");
  return summary(html, history.alarm_windows > 0 || history.failures.count > 0 || analysed == 0);
}

inline std::string window_ends(const Episode& episode) {
  if (episode.windows == 0) return "–";
  return episode.windows == 1 ? seconds(episode.first_end)
                              : seconds(episode.first_end) + " to " + seconds(episode.last_end);
}

inline std::string forgotten(const EpisodeLog& log) {
  const Index missing = log.count - static_cast<Index>(log.kept.size());
  return missing == 0 ? ""
                      : note(message("The latest and the longest of ", log.count, " are listed; ",
                                     missing, " are not."));
}

inline std::string alarm_table(const EpisodeLog& log, double confidence) {
  if (log.kept.empty()) return {};
  std::vector<std::vector<std::string>> rows;
  for (const Episode& episode : log.kept) {
    const Quoted damping = quote_damping(episode.worst.damping_ratio);
    rows.push_back({escaped(episode.source), window_ends(episode), message(episode.windows),
                    quote_frequency(episode.worst.frequency_hz).value, bold(damping.value),
                    damping.range, name_of(episode.worst.excitation)});
  }
  return table({{"File", "text"},
                {"Windows that end at (s)"},
                {"In alarm"},
                {"Frequency (Hz)"},
                {"Worst damping (%)"},
                {percent(confidence) + " interval", "range"},
                {"Excitation", "text"}},
               rows) +
         note(
             "The worst window is the one whose interval has the lowest upper end. A negative "
             "damping grows.") +
         forgotten(log);
}

inline std::string forced_table(const EpisodeLog& log) {
  if (log.kept.empty()) return {};
  std::vector<std::vector<std::string>> rows;
  rows.reserve(log.kept.size());
  for (const Episode& episode : log.kept)
    rows.push_back({escaped(episode.source), window_ends(episode), message(episode.windows),
                    bold(quote_frequency(episode.worst.frequency_hz).value)});
  return table({{"File", "text"}, {"Windows that end at (s)"}, {"In alarm"}, {"Frequency (Hz)"}},
               rows) +
         forgotten(log);
}

inline std::string failure_table(const EpisodeLog& log) {
  if (log.kept.empty()) return {};
  std::vector<std::vector<std::string>> rows;
  rows.reserve(log.kept.size());
  for (const Episode& episode : log.kept)
    rows.push_back({escaped(episode.source), window_ends(episode), escaped(episode.reason)});
  return table({{"File", "text"}, {"Windows that end at (s)"}, {"Why", "text"}}, rows) +
         forgotten(log);
}

inline std::string track_figures(const TrackHistory& history, const TrackOptions& options) {
  if (history.stretches.empty()) return {};
  const TrackCharts charts(history, options.alarm_threshold);
  if (charts.traces().empty())
    return paragraph("No window held an oscillation that stood out from the noise.");
  std::string caption =
      "Bands are " + percent(options.modal.confidence) +
      " intervals, and the alarm is on while a band lies wholly below the threshold. A ring is a "
      "mode that noise keeps ringing, or that shows under two cycles: its figure is not the "
      "damping of the system, and raises no alarm.";
  if (history.forced.count > 0)
    caption += " A forced oscillation is steady, and so is drawn at no damping.";
  if (history.windows_per_stretch > 1)
    caption += message(" Each point is the worst of ", history.windows_per_stretch,
                       " consecutive windows, so no alarm is hidden.");
  if (charts.traces().size() > TrackCharts::most_traces)
    caption += message(
        " Damping is drawn for ", TrackCharts::most_traces,
        " modes: those with alarms, then the strongest. The last chart shades every alarm.");
  return note(caption) + charts.figures();
}
}  // namespace detail

GPKMD_COMPILED std::string TrackReport::html(const ReportInfo& info) const {
  using detail::message;
  std::string body = detail::track_summary(history_, options_);
  body += detail::section("history", "Damping and frequency over time",
                          detail::track_figures(history_, options_));
  body += detail::section("alarms", "Alarms of low damping",
                          detail::alarm_table(history_.alarms, options_.modal.confidence));
  body += detail::section("forced", "Alarms of forced oscillation",
                          detail::forced_table(history_.forced));
  body += detail::section("failures", "Not analysed", detail::failure_table(history_.failures));
  body += detail::provenance(
      info, {{"Channels", detail::listed(info.channel_names, [](const std::string& name) {
                return detail::shortened(name, 60);
              })}});
  const std::string subtitle =
      message(detail::counted(history_.windows, "window"), " of ", detail::plain(options_.window),
              " s, one every ", detail::plain(step()), " s · alarm below ",
              detail::percent(options_.alarm_threshold), " damping");
  return detail::page("Damping over time", info, subtitle, body);
}
}  // namespace gpkmd::plot
