#include <algorithm>
#include <gpkmd/plot/track_report.hpp>
#include <string>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/plot/detail/report/track/track_charts.hpp>

#include "plot/markup.hpp"
#include "support/catch.hpp"

namespace gpkmd::plot {
namespace {
TrackedMode tracked_mode(Index id, double hertz, double damping) {
  TrackedMode tracked;
  tracked.id = id;
  tracked.mode.frequency_hz = {hertz, 0.99 * hertz, 1.01 * hertz};
  tracked.mode.damping_ratio = {damping, damping - 0.005, damping + 0.005};
  tracked.mode.energy_share = 0.3;
  tracked.alarm = raises_alarm(tracked.mode, TrackOptions().alarm_threshold);
  return tracked;
}

/// Window `number` of a run with the default options: 10 s long, every 5 s.
TrackedWindow tracked_window(Index number, std::vector<TrackedMode> modes) {
  const bool alarm =
      std::any_of(modes.begin(), modes.end(), [](const TrackedMode& mode) { return mode.alarm; });
  const double from = 5 * static_cast<double>(number);
  return {from, from + 10, std::move(modes), alarm, {}};
}
}  // namespace

TEST_CASE("The tracking report lists each alarm episode with its worst window") {
  TrackReport report;
  Index number = 0;
  for (const double damping : {0.08, 0.02, 0.01, 0.015, 0.08, -0.017})
    report.add(tracked_window(number++, {tracked_mode(1, 1.13, damping)}), "event.csv");
  const std::string html = report.html();
  CHECK_THAT(html, GPKMD_CONTAINS("Alarm in 4 of 6 windows") && GPKMD_CONTAINS("2 episodes") &&
                       GPKMD_CONTAINS("ends at 35&nbsp;s"));
  CHECK_THAT(testing::between(html, "15 to 25", "</tr>"), GPKMD_CONTAINS("<b>1.0</b>"));
  CHECK_THAT(testing::report_section(html, "history"),
             GPKMD_CONTAINS(">Alarm<") && GPKMD_CONTAINS("Near 1.13 Hz"));
  CHECK_FALSE(testing::has_broken_number(html));
}

TEST_CASE("An alarm that flickers within a window's length is one episode") {
  detail::TrackHistory history;
  for (Index second = 0; second < 40; ++second) {
    const bool low = second == 0 || second == 9 || second == 19;
    TrackedWindow window = tracked_window(0, {tracked_mode(1, 1.13, low ? 0.01 : 0.08)});
    window.from += static_cast<double>(second);
    window.to += static_cast<double>(second);
    history.add(window, "", 1);
  }
  REQUIRE(history.alarms.count == 2);
  CHECK(history.alarms.kept.front().windows == 2);
}

TEST_CASE("The tracking report does not count a failed window as safe") {
  TrackReport report;
  CHECK_THAT(report.html(), GPKMD_CONTAINS("No window was analysed"));
  report.add(tracked_window(0, {}), "a.csv");
  for (const Index number : {1, 2}) {
    TrackedWindow failed = tracked_window(number, {});
    failed.error = "<no samples>";
    report.add(failed, "a.csv");
  }
  report.add_failure("<b.csv>", "cannot open");
  const std::string html = report.html();
  CHECK_THAT(html, GPKMD_CONTAINS("No alarm in 1 window.") && GPKMD_CONTAINS("summary alert"));
  CHECK_THAT(testing::report_section(html, "failures"), GPKMD_CONTAINS("15 to 20") &&
                                                            GPKMD_CONTAINS("&lt;no samples&gt;") &&
                                                            GPKMD_CONTAINS("&lt;b.csv&gt;"));
}

TEST_CASE("One alarm in a weak mode survives the merging of many windows") {
  constexpr Index count = 50000;
  constexpr Index odd_one = 31234;
  detail::TrackHistory history;
  for (Index number = 0; number < count; ++number) {
    std::vector<TrackedMode> modes;
    for (Index id = 1; id <= 10; ++id)
      modes.push_back(tracked_mode(id, 0.3 * static_cast<double>(id), 0.08));
    if (number == odd_one) modes.push_back(tracked_mode(11, 9, 0.004));
    modes.back().mode.energy_share = 1e-6;
    history.add(tracked_window(number, modes), "", 5);
    REQUIRE(history.stretches.size() <= detail::TrackHistory::most_stretches);
  }
  Index windows = 0;
  for (const detail::Stretch& stretch : history.stretches) windows += stretch.windows;
  CHECK(windows == count);
  const detail::Trace first = detail::find_traces(history).front();
  REQUIRE(first.sightings.size() == 1);
  CHECK(first.sightings.begin()->second->damping_ratio.value == 0.004);
  CHECK(first.sightings.begin()->second->time == 5 * odd_one + 10);
}

TEST_CASE(
    "Files follow one another, and a mode keeps one trace across them; a close pair keeps two") {
  detail::TrackHistory history;
  for (Index file = 0; file < 3; ++file)
    for (Index number = 0; number < 4; ++number)
      history.add(tracked_window(number, {tracked_mode(1 + file, 1.16, 0.08),
                                          tracked_mode(7 - file, 1.18, 0.08)}),
                  "same name", 5);
  CHECK(history.sources == 3);
  CHECK(history.stretches.back().to == 75);
  CHECK(detail::find_traces(history).size() == 2);
}

TEST_CASE("The tracking report stays small over thousands of files of erratic windows") {
  gpkmd::detail::Random random(9);
  TrackReport report;
  for (Index number = 0; number < 30000; ++number) {
    std::vector<TrackedMode> modes;
    for (Index mode = 0; mode < 3; ++mode)
      modes.push_back(
          tracked_mode(3 * number + mode, 5 * random.uniform(), 0.2 * random.uniform()));
    report.add(tracked_window(number % 10, modes), "file " + std::to_string(number / 10));
  }
  const std::string html = report.html();
  CHECK(html.size() < 500000);
  CHECK_THAT(html, GPKMD_CONTAINS("of 30000 windows") &&
                       GPKMD_CONTAINS("the worst of 64 consecutive windows"));
  CHECK_FALSE(testing::has_broken_number(html));
}
}  // namespace gpkmd::plot
