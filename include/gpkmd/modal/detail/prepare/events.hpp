#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/prepare/blows.hpp>
#include <gpkmd/modal/detail/prepare/lead_in.hpp>
#include <gpkmd/modal/detail/prepare/outline.hpp>

namespace gpkmd::detail {
/// Cells of a trace, or samples of a record, from `first` up to `end`.
struct Part {
  Index first = 0;
  Index end = 0;

  [[nodiscard]] Index size() const { return end - first; }
};

/// Cuts a trace at its blows, and keeps the parts in which it moves freely.
class EventFinder {
 public:
  explicit EventFinder(const Trace& trace) : trace_(trace), blows_(find_blows(trace)) {}

  [[nodiscard]] std::vector<Part> find() const {
    std::vector<Part> parts = between_blows();
    parts = is_one_wave(parts) ? std::vector<Part>() : responses(parts);
    if (parts.empty()) parts.push_back({0, trace_.cells()});
    std::vector<Part> events;
    double later_decay = 0;
    for (Index each = size_of(parts) - 1; each >= 0; --each) {
      const Part& part = parts[each];
      const Outline outline(trace_, part.first, part.end);
      if (outline.is_driven(later_decay)) continue;
      // Clipping flattens the outline just as a drive does.
      const auto quality = trace_.quality.begin();
      const bool clips = std::find(quality + part.first, quality + part.end,
                                   Trace::Quality::clipped) != quality + part.end;
      Part event{clips ? part.first : outline.end_of_drive(), outline.start_of_silence()};
      if (event.size() < least_free) event = part;
      later_decay = each > 0 ? Outline(trace_, event.first, event.end).decay() : 0.0;
      events.insert(events.begin(), event);
    }
    return events;
  }

 private:
  /// The power of the first third of a part over that of its last.
  [[nodiscard]] double fall(const Part& part) const {
    const Index third = part.size() / 3;
    return trace_.power(part.first, part.first + third) / trace_.power(part.end - third, part.end);
  }

  /// Whether a part holds more than a level and noise: noise changes from one cell to the next by
  /// twice its power, and has the same power throughout.
  [[nodiscard]] bool moves(const Part& part) const {
    const Index count = part.size() - 1;
    const double change = (trace_.series.middleRows(part.first + 1, count) -
                           trace_.series.middleRows(part.first, count))
                              .squaredNorm();
    const double power = trace_.power(part.first, part.end);
    return power > negligible * trace_.power(0, trace_.cells()) &&
           (change < power * static_cast<double>(count) ||
            change > 3 * power * static_cast<double>(count) || fall(part) > dies);
  }

  /// The part before the first blow, and that after each.
  [[nodiscard]] std::vector<Part> between_blows() const {
    std::vector<Part> parts(1, Part{0, trace_.cells()});
    for (const Blow& blow : blows_) {
      parts.back().end = std::max(blow.first, parts.back().first);
      parts.push_back({blow.end, trace_.cells()});
    }
    return parts;
  }

  /// The parts, less those that are a disturbance, a stub or a lead-in; none if the blows start
  /// nothing, as the glitches and gusts of an ambient record do not.
  [[nodiscard]] std::vector<Part> responses(const std::vector<Part>& parts) const {
    if (blows_.empty()) return {};
    // A part a tenth as long as the longest is a fault before it clears, or a blow's bounce,
    // unless it has room for two cycles.
    constexpr Index stub_ratio = 10;
    const Part longest =
        *std::max_element(parts.begin(), parts.end(),
                          [](const Part& a, const Part& b) { return a.size() < b.size(); });
    if (longest.size() < least_free) return {};
    const auto two_cycles = static_cast<Index>(2 * trace_.period(longest.first, longest.end));
    // The shortest event limits the order of the model, so a fragment must not hold the rest back.
    constexpr Index roomy = 100;
    const Index shortest = std::max({least_free, std::min(longest.size() / stub_ratio, two_cycles),
                                     std::min(longest.size() / 3, roomy)});
    std::vector<Part> kept;
    double loudest = 0;
    double last_power = trace_.power(0, parts.front().end);
    Index starts = 0;
    for (const Part& part : parts) {
      if (part.size() < shortest || (part.first > 0 && !moves(part))) continue;
      kept.push_back(part);
      if (part.first == 0) continue;
      const double power = trace_.power(part.first, part.end);
      starts += power > dies * last_power || fall(part) > dies ? 1 : -1;
      loudest = std::max(loudest, last_power = power);
    }
    if (loudest == 0 || starts < 0) return {};
    // No blow was seen to start the first part. It is the end of a response if it dies away, or
    // has a third of the amplitude of the others.
    constexpr double comparable = 0.1;
    const Part& head = kept.front();
    if (head.first == 0 &&
        !(moves(head) && (fall(head) > dies || trace_.power(0, head.end) > comparable * loudest)))
      kept.erase(kept.begin());
    return kept;
  }

  /// Whether the blows are the sharp features of one wave, as those of a string or of a rectifier
  /// are. They then come at an even pace, and either each is an echo of the last, a little weaker,
  /// or the motion between them does not die away.
  [[nodiscard]] bool is_one_wave(const std::vector<Part>& parts) const {
    constexpr Index least_repeats = 4;
    if (size_of(blows_) < least_repeats) return false;
    // Each second blow is compared, since a cycle may have two features.
    constexpr double even_pace = 0.05;
    Index even = 0;
    Index weaker = 0;
    for (Index each = 3; each < size_of(blows_); ++each) {
      const auto cycle = [&](Index last) {
        return static_cast<double>(blows_[last].first - blows_[last - 2].first);
      };
      even += std::abs(cycle(each) / cycle(each - 1) - 1) < even_pace ? 1 : 0;
    }
    if (2 * even < size_of(blows_) - 3) return false;
    Index dying = 0;
    for (Index each = 1; each + 1 < size_of(parts); ++each) {
      dying += fall(parts[each]) > dies ? 1 : 0;
      if (each >= 3) {
        weaker += trace_.power(parts[each].first, parts[each].end) <
                          (1 - even_pace) * trace_.power(parts[each - 2].first, parts[each - 2].end)
                      ? 1
                      : 0;
      }
    }
    // The first and the last part are not whole cycles.
    const Index cycles = size_of(parts) - 2;
    return 2 * dying < cycles || (weaker >= least_repeats && weaker + 2 == cycles);
  }

  /// A part dies away if its amplitude halves.
  static constexpr double dies = 4;
  /// A thousandth of the record's amplitude, as a power.
  static constexpr double negligible = 1e-6;

  const Trace& trace_;
  std::vector<Blow> blows_;
};

/// The samples of each event of a record, in order: the whole record if there is nothing to cut.
inline std::vector<Part> find_events(const Record& record, const std::vector<Cell>& spikes,
                                     const std::vector<Cell>& clipped) {
  const Eigen::VectorXd& times = record.grid.times;
  std::vector<Part> events;
  if (times.size() >= BlowFinder::least_cells) {
    const Trace trace = trace_of(record, spikes, clipped);
    const auto time = [&](Index cell) { return static_cast<double>(cell) * trace.step; };
    for (const Part& cells : EventFinder(trace).find()) {
      const Part event{
          std::lower_bound(times.begin(), times.end(), time(cells.first)) - times.begin(),
          cells.end == trace.cells()
              ? times.size()
              : std::upper_bound(times.begin(), times.end(), time(cells.end - 1)) - times.begin()};
      if (event.size() >= least_free && times(event.end - 1) > times(event.first))
        events.push_back(event);
    }
  }
  if (events.empty()) events.push_back({0, times.size()});
  return events;
}
}  // namespace gpkmd::detail
