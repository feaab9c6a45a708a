#include "cli/mode_columns.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
/// Shows two digits of the interval's width, but no step finer than `finest`.
IntervalText interval_text(const Interval& interval, double scale, double finest) {
  const double step = std::max(scale * (interval.upper - interval.lower) / 10, finest);
  const int decimals =
      std::isnormal(step) ? std::clamp(static_cast<int>(-std::floor(std::log10(step))), 0, 15) : 0;
  const auto spell = [&](double value) { return with_decimals(scale * value, decimals); };
  return {spell(interval.value), spell(interval.lower) + " to " + spell(interval.upper)};
}

/// The backbone's points with the lowest and the highest value of a quantity.
std::pair<Interval, Interval> extremes(const Mode& mode, Interval BackbonePoint::*quantity) {
  const auto [lowest, highest] =
      std::minmax_element(mode.backbone.begin(), mode.backbone.end(),
                          [&](const BackbonePoint& first, const BackbonePoint& second) {
                            return (first.*quantity).value < (second.*quantity).value;
                          });
  return {(*lowest).*quantity, (*highest).*quantity};
}

std::string range_text(const Mode& mode, Interval BackbonePoint::*quantity, double scale) {
  const auto [lowest, highest] = extremes(mode, quantity);
  const double finest = 2e-5 * scale * std::max(std::abs(lowest.value), std::abs(highest.value));
  return interval_text({0, lowest.value, highest.value}, scale, finest).range;
}
}  // namespace

IntervalText frequency_text(const Mode& mode) {
  return interval_text(mode.frequency_hz, 1, 2e-5 * std::abs(mode.frequency_hz.value));
}

IntervalText damping_percent_text(const Mode& mode) {
  return interval_text(mode.damping_ratio, 100, 2e-3);
}

IntervalText decay_text(const Mode& mode) {
  return interval_text(mode.decay_rate, 1, 2e-5 * std::abs(mode.continuous_eigenvalue));
}

std::string frequency_range_text(const Mode& mode) {
  return range_text(mode, &BackbonePoint::frequency_hz, 1);
}

std::string damping_percent_range_text(const Mode& mode) {
  return range_text(mode, &BackbonePoint::damping_ratio, 100);
}

std::string made_of_text(const Mode& mode) {
  std::string text;
  for (const ModeMultiple& parent : mode.made_of) {
    const bool negative = parent.multiple < 0;
    text += text.empty() ? (negative ? "-" : "") : (negative ? " - " : " + ");
    if (std::abs(parent.multiple) > 1) text += message(std::abs(parent.multiple), " x ");
    text += message('#', parent.mode);
  }
  return text;
}

std::string explain_flag(const std::string& name) {
  if (name == "few_cycles") return "the record shows under two cycles of it; take a longer window";
  if (name == "near_nyquist")
    return "near half the sampling rate, so it may be a faster mode's alias";
  if (name == "unresolved") return "it cannot be told cleanly from a neighbouring mode";
  if (name == "misfit")
    return "no model explains the record around it, so its intervals were widened";
  if (name == "ambient") return "noise may be driving it, so do not act on this damping";
  if (name == "unconverged") return "the search stopped short of the best fit";
  if (name == "nonlinear")
    return "its frequency or damping changes; the row gives averages, weighted by energy";
  if (name == "harmonic") return "other modes make it, so it is no mode of its own";
  return "it should not be trusted";
}

std::vector<std::string> mode_csv_header() {
  std::vector<std::string> names;
  for (const std::string quantity : {"frequency_hz", "damping_ratio", "decay_rate"})
    for (const char* end : {"", "_lower", "_upper"}) names.push_back(quantity + end);
  names.insert(names.end(), {"energy_share", "flags"});
  return names;
}

std::vector<std::string> mode_csv_cells(const Mode& mode) {
  std::vector<std::string> cells;
  for (const Interval& interval : {mode.frequency_hz, mode.damping_ratio, mode.decay_rate})
    for (const double value : {interval.value, interval.lower, interval.upper})
      cells.push_back(csv_number(value));
  cells.insert(cells.end(), {csv_number(mode.energy_share), joined(mode.flags.names(), " ")});
  return cells;
}

std::vector<std::string> kind_csv_header() {
  return {"excitation",       "made_of",           "frequency_hz_min",
          "frequency_hz_max", "damping_ratio_min", "damping_ratio_max"};
}

std::vector<std::string> kind_csv_cells(const Mode& mode) {
  std::vector<std::string> cells{name_of(mode.excitation), csv_text(made_of_text(mode))};
  if (!mode.backbone.empty()) {
    for (const auto quantity : {&BackbonePoint::frequency_hz, &BackbonePoint::damping_ratio}) {
      const auto [lowest, highest] = extremes(mode, quantity);
      cells.insert(cells.end(), {csv_number(lowest.value), csv_number(highest.value)});
    }
  }
  cells.resize(kind_csv_header().size());
  return cells;
}
}  // namespace gpkmd::cli
