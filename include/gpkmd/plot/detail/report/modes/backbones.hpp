#pragma once
#include <algorithm>
#include <string>
#include <vector>

#include <gpkmd/modal/summary.hpp>
#include <gpkmd/plot/detail/report/channels.hpp>
#include <gpkmd/plot/detail/report/mode_text.hpp>
#include <gpkmd/plot/detail/svg/scale.hpp>
#include <gpkmd/plot/svg.hpp>

// How the nonlinear modes' frequency and damping change.
namespace gpkmd::plot::detail {
/// One quantity of a backbone, split into runs over which the amplitude only rises or only falls.
/// A new event starts a new run.
class BackboneCurves {
 public:
  BackboneCurves(const Mode& mode, const std::vector<Event>& events) : points_(&mode.backbone) {
    const auto event_of = [&](const BackbonePoint& point) {
      return std::count_if(events.begin(), events.end(), [&](const Event& event) {
        return event.record == point.record && event.from <= point.time;
      });
    };
    const std::vector<BackbonePoint>& points = mode.backbone;
    for (std::size_t first = 0, end = 0; first < points.size(); first = end) {
      std::size_t peak = first;
      for (end = first; end < points.size() && event_of(points[end]) == event_of(points[first]);
           ++end)
        peak = points[end].amplitude > points[peak].amplitude ? end : peak;
      if (peak > first) runs_.push_back({first, peak + 1, true});
      if (peak + 1 < end || peak == first) runs_.push_back({peak, end, false});
    }
  }

  /// @param level  the confidence level, as text; empty for no legend.
  [[nodiscard]] Chart chart(Interval BackbonePoint::*quantity, double scale,
                            const std::string& label, const std::string& level) const {
    Chart chart;
    chart.width = page_width / 2;
    chart.height = 240;
    chart.x_axis = {"Amplitude (% of its largest)", 0, 104, {}};
    chart.y_axis.label = label;
    const bool grows =
        std::any_of(runs_.begin(), runs_.end(), [](const Run& run) { return run.rises; });
    const bool named = grows && !level.empty();
    std::vector<Style> styles{
        Style(named ? "Dying away" : ""),
        Style(named ? "Growing" : "").in(Color::vermilion).with(Marker::triangle)};
    for (const Run& run : runs_) {
      std::vector<BackbonePoint> points(points_->begin() + static_cast<Index>(run.first),
                                        points_->begin() + static_cast<Index>(run.end));
      if (!run.rises) std::reverse(points.begin(), points.end());
      std::vector<double> x, y, lower, upper;
      for (const BackbonePoint& point : points) {
        x.push_back(100 * point.amplitude);
        y.push_back(scale * (point.*quantity).value);
        lower.push_back(scale * (point.*quantity).lower);
        upper.push_back(scale * (point.*quantity).upper);
      }
      Style& style = styles[run.rises ? 1 : 0];
      const bool names_band = !level.empty() && &run == &runs_.back();
      chart.band(to_vector(x), to_vector(lower), to_vector(upper),
                 Style(names_band ? level + " interval" : "").in(style.color));
      chart.line(to_vector(x), to_vector(y), Style().in(style.color));
      chart.points(to_vector(x), to_vector(y), style.sized(0.6));
      style.label.clear();
    }
    return chart;
  }

 private:
  struct Run {
    std::size_t first, end;
    bool rises;
  };
  const std::vector<BackbonePoint>* points_;
  std::vector<Run> runs_;
};

inline std::string backbone_figures(const std::vector<Mode>& modes,
                                    const std::vector<Event>& events, double confidence) {
  constexpr std::size_t byte_budget = 200000;
  std::string html;
  std::size_t left_out = 0;
  for (std::size_t item = 0; item < modes.size(); ++item) {
    const Mode& mode = modes[item];
    if (mode.backbone.empty()) continue;
    if (html.size() > byte_budget) {
      ++left_out;
      continue;
    }
    const BackboneCurves curves(mode, events);
    Chart damping = curves.chart(&BackbonePoint::damping_ratio, 100, "Damping ratio (%)", "");
    damping.horizontal_rule(0, Style().in(Color::black).with(Dash::dashed));
    html +=
        element("h3", message("Mode ", item + 1, ": ", backbone_ranges(mode))) +
        figure(to_svg(
            {curves.chart(&BackbonePoint::frequency_hz, 1, "Frequency (Hz)", percent(confidence)),
             damping},
            2, "Frequency and damping ratio against amplitude"));
  }
  if (html.empty()) return {};
  if (left_out > 0) html += note("Curves of " + counted(left_out, "weaker mode") + " not drawn.");
  return note(
             "The curves cover the part of each mode that is well measured. Damping that rises "
             "with "
             "the amplitude points to drag, and damping that falls with it to dry friction.") +
         html;
}
}  // namespace gpkmd::plot::detail
