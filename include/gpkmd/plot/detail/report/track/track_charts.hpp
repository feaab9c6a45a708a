#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/plot/detail/report/mode_charts.hpp>
#include <gpkmd/plot/detail/report/track/track_history.hpp>

namespace gpkmd::plot::detail {
/// The sightings that are drawn as one line, by the index of their stretch.
struct Trace {
  std::map<std::size_t, const Sighting*> sightings;
  double weight = 0;
  double frequency_hz = 0;  ///< The median.
  bool alarm = false;

  [[nodiscard]] bool can_join(const Trace& other) const {
    return std::abs(other.frequency_hz - frequency_hz) < 0.05 * std::abs(frequency_hz) &&
           std::none_of(other.sightings.begin(), other.sightings.end(),
                        [this](const auto& entry) { return sightings.count(entry.first) > 0; });
  }
};

/// One trace for each mode, those with alarms first and then the strongest. Identities that share
/// a frequency and never coexist, as one mode's do from file to file, are joined.
inline std::vector<Trace> find_traces(const TrackHistory& history) {
  std::map<std::pair<Index, Index>, Trace> by_identity;
  for (std::size_t stretch = 0; stretch < history.stretches.size(); ++stretch) {
    for (const Sighting& sighting : history.stretches[stretch].sightings) {
      Trace& trace = by_identity[{sighting.source, sighting.id}];
      trace.sightings.emplace(stretch, &sighting);  // Alarms come first, so they stay.
      trace.weight += sighting.weight;
      trace.alarm = trace.alarm || sighting.alarm;
    }
  }
  std::vector<Trace> parts;
  for (auto& [identity, trace] : by_identity) {
    std::vector<double> frequencies;
    for (const auto& [stretch, sighting] : trace.sightings)
      frequencies.push_back(sighting->frequency_hz.value);
    trace.frequency_hz = frequencies[ranking(to_vector(frequencies))[frequencies.size() / 2]];
    parts.push_back(std::move(trace));
  }
  const auto ahead = [](const Trace& a, const Trace& b) {
    return std::pair(a.alarm, a.weight) > std::pair(b.alarm, b.weight);
  };
  std::stable_sort(parts.begin(), parts.end(), ahead);
  std::vector<Trace> traces;
  for (Trace& part : parts) {
    const auto host = std::find_if(traces.begin(), traces.end(),
                                   [&part](const Trace& trace) { return trace.can_join(part); });
    if (host == traces.end()) {
      traces.push_back(std::move(part));
    } else {
      host->sightings.merge(part.sightings);
      host->weight += part.weight;
    }
  }
  std::stable_sort(traces.begin(), traces.end(), ahead);
  return traces;
}

/// Frequency and damping over time.
class TrackCharts {
 public:
  static constexpr std::size_t most_traces = 4;

  TrackCharts(const TrackHistory& history, double threshold)
      : history_(&history), threshold_(threshold), traces_(find_traces(history)) {
    const double end = history.stretches.back().to;
    const double duration = end - history.stretches.front().from;
    for (const auto& [seconds, name] : {std::pair(60.0, "min"), {3600.0, "h"}, {86400.0, "days"}}) {
      if (duration < (seconds == 60 ? 20 : 5) * seconds) break;
      unit_ = seconds;
      unit_name_ = name;
    }
  }

  [[nodiscard]] const std::vector<Trace>& traces() const { return traces_; }

  /// The first mode's damping and frequency, the next ones' damping, and every mode's frequency.
  [[nodiscard]] std::string figures() const {
    std::string first =
        stacked({damping(0), frequency(1)}, "The first mode's damping and frequency over time");
    if (traces_.size() == 1) return first;
    std::vector<Chart> charts;
    for (std::size_t trace = 1; trace < std::min(traces_.size(), most_traces); ++trace)
      charts.push_back(damping(trace));
    charts.push_back(frequency(traces_.size()));
    return first + element("h3", "Other modes") +
           stacked(std::move(charts), "The other modes' damping and frequency over time");
  }

  [[nodiscard]] static std::string name(const Trace& trace) {
    return "Near " + significant(trace.frequency_hz) + " Hz";
  }

 private:
  [[nodiscard]] std::string stacked(std::vector<Chart> charts,
                                    const std::string& description) const {
    charts.back().x_axis.label =
        message("End of the window (", unit_name_,
                history_->sources > 1 ? ", with the files laid end to end)" : ")");
    charts.back().height += 18;
    return figure(to_svg(charts, 1, description));
  }

  /// One value for each stretch; NaN where the mode is absent or left out.
  struct Course {
    Eigen::VectorXd time;
    Eigen::VectorXd value;
    Eigen::VectorXd lower;
    Eigen::VectorXd upper;
  };

  template <typename Keep>
  [[nodiscard]] Course course(const Trace& trace, Interval Sighting::*quantity, double factor,
                              const Keep& keep) const {
    const Eigen::VectorXd blank = Eigen::VectorXd::Constant(
        static_cast<Index>(history_->stretches.size()), std::numeric_limits<double>::quiet_NaN());
    Course course{blank, blank, blank, blank};
    for (const auto& [stretch, sighting] : trace.sightings) {
      if (!keep(*sighting)) continue;
      const auto item = static_cast<Index>(stretch);
      course.time(item) = sighting->time / unit_;
      course.value(item) = factor * (sighting->*quantity).value;
      course.lower(item) = factor * (sighting->*quantity).lower;
      course.upper(item) = factor * (sighting->*quantity).upper;
    }
    return course;
  }

  /// Vermilion is kept for alarms.
  static Style trace_style(std::size_t trace) {
    constexpr std::array<Color, most_traces> colors{Color::blue, Color::green, Color::purple,
                                                    Color::orange};
    return Style::nth(trace).in(colors.at(trace)).with(Dash::solid);
  }

  [[nodiscard]] double marker_size() const { return history_->stretches.size() > 150 ? 0.4 : 0.75; }

  void draw(Chart& chart, const Course& course, Style style, const std::string& label) const {
    // A band has no width at a lone window, so that one gets a bar.
    Eigen::VectorXd lone = course.time;
    for (Index item = 0; item + 1 < lone.size(); ++item)
      if (!std::isnan(course.time(item) + course.time(item + 1)))
        lone(item) = lone(item + 1) = std::numeric_limits<double>::quiet_NaN();
    chart.band(course.time, course.lower, course.upper, style);
    chart.y_error_bars(lone, course.lower, course.upper, style.sized(0.5));
    chart.line(course.time, course.value, style.sized(0.8));
    style.label = label;
    chart.points(course.time, course.value, style.sized(marker_size()));
  }

  /// Shades the stretches that pass a test, joined where they touch.
  template <typename Test>
  void shade(Chart& chart, const Test& test, const Style& style) const {
    std::vector<double> from;
    std::vector<double> to;
    bool inside = false;
    for (std::size_t item = 0; item < history_->stretches.size(); ++item) {
      const Stretch& stretch = history_->stretches[item];
      const bool was_inside = std::exchange(inside, test(item));
      if (!inside) continue;
      // Each window's estimate is drawn at its end, so its shade is centred there.
      const double shift = (stretch.to - stretch.from) / static_cast<double>(2 * stretch.windows);
      if (!was_inside) {
        from.push_back((stretch.from + shift) / unit_);
        to.emplace_back();
      }
      to.back() = (stretch.to + shift) / unit_;
    }
    if (!from.empty()) chart.spans(to_vector(from), to_vector(to), style);
  }

  [[nodiscard]] Chart blank_chart(double height) const {
    Chart chart;
    chart.width = page_width;
    chart.height = height;
    const Stretch& last = history_->stretches.back();
    chart.x_axis.min = history_->stretches.front().from / unit_;
    chart.x_axis.max =
        (last.to + (last.to - last.from) / static_cast<double>(last.windows)) / unit_;
    shade(
        chart, [this](std::size_t item) { return history_->stretches[item].failed; },
        Style("Not analysed").in(Color::black));
    if (history_->sources <= static_cast<Index>(history_->starts.size()))
      for (std::size_t source = 1; source < history_->starts.size(); ++source)
        chart.vertical_rule(
            history_->starts[source].first / unit_,
            Style(source == 1 ? "Next file" : "").in(Color::grey).with(Dash::dotted));
    return chart;
  }

  [[nodiscard]] Chart damping(std::size_t index) const {
    const Trace& trace = traces_[index];
    const Course trusted = course(trace, &Sighting::damping_ratio, 100,
                                  [](const Sighting& one) { return one.trusted; });
    const Course flagged = course(trace, &Sighting::damping_ratio, 100,
                                  [](const Sighting& one) { return !one.trusted; });
    Extent estimates{100 * threshold_, 100 * threshold_};
    Extent intervals;
    estimates.include(trusted.value);
    if (trusted.value.array().isNaN().all()) estimates.include(flagged.value);
    intervals.include(trusted.lower);
    intervals.include(trusted.upper);
    // What matters is the threshold's neighbourhood: a few heavily damped windows may leave the
    // top.
    const double ceiling = std::max(15.0, 300 * std::abs(threshold_));
    if ((trusted.value.array() < ceiling).count() > (trusted.value.array() >= ceiling).count())
      estimates.high = std::min(estimates.high, ceiling);
    intervals.high = std::min(intervals.high, 1.3 * std::max(estimates.high, 1.0));
    const Extent limits = damping_limits(estimates, intervals);

    Chart chart = blank_chart(index == 0 ? 220 : 140);
    chart.title = name(trace);
    chart.y_axis = {"Damping (%)", limits.low, limits.high, {}};
    shade(
        chart,
        [&trace](std::size_t item) {
          const auto found = trace.sightings.find(item);
          return found != trace.sightings.end() && found->second->alarm;
        },
        Style("Alarm").in(Color::vermilion));
    chart.horizontal_rule(0, Style().in(Color::grey));
    chart.horizontal_rule(100 * threshold_,
                          Style("Threshold").in(Color::vermilion).with(Dash::dashed));
    draw(chart, trusted, trace_style(index), "");
    if (!flagged.value.array().isNaN().all())
      chart.points(flagged.time, flagged.value,
                   Style("Flagged: not the system's damping")
                       .in(Color::grey)
                       .with(Marker::ring)
                       .sized(marker_size()));
    return chart;
  }

  /// The frequencies of the first `count` traces. Those that have a damping chart set the scale.
  [[nodiscard]] Chart frequency(std::size_t count) const {
    const auto every = [](const Sighting& /*unused*/) { return true; };
    Chart chart = blank_chart(count == 1 ? 150 : 200);
    chart.title = count == 1 ? name(traces_.front()) : "All modes in this range";
    if (count > 1)
      shade(
          chart, [this](std::size_t item) { return history_->stretches[item].alarm; },
          Style("Any alarm").in(Color::vermilion));
    std::vector<double> times;
    std::vector<double> others;
    Extent extent;
    for (std::size_t trace = 0; trace < count; ++trace) {
      for (const auto& [stretch, sighting] : traces_[trace].sightings) {
        if (trace < most_traces) {
          extent.include(sighting->frequency_hz.value);
        } else {
          times.push_back(sighting->time / unit_);
          others.push_back(sighting->frequency_hz.value);
        }
      }
    }
    const Extent limits = axis_limits({}, extent, 0.2);
    chart.y_axis = {"Frequency (Hz)",
                    extent.low >= 0 ? std::max(limits.low, 0.0) : limits.low,
                    limits.high,
                    {}};
    if (!times.empty())
      chart.points(to_vector(times), to_vector(others),
                   Style("Others").in(Color::grey).sized(0.6 * marker_size()));
    for (std::size_t trace = 0; trace < std::min(count, most_traces); ++trace)
      draw(chart, course(traces_[trace], &Sighting::frequency_hz, 1, every), trace_style(trace),
           count > 1 ? significant(traces_[trace].frequency_hz) + " Hz" : "");
    return chart;
  }

  const TrackHistory* history_;
  double threshold_;
  std::vector<Trace> traces_;
  double unit_ = 1;  ///< The time axis's unit, in seconds.
  std::string unit_name_ = "s";
};
}  // namespace gpkmd::plot::detail
