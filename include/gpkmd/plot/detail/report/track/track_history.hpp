#pragma once
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <gpkmd/modal/track_types.hpp>
#include <gpkmd/plot/detail/svg/text.hpp>

namespace gpkmd::plot::detail {
/// One oscillation in one window.
struct Sighting {
  Index source = 0;  ///< Identities start again with each source.
  Index id = 0;
  double time = 0;
  Interval frequency_hz;
  Interval damping_ratio;
  bool alarm = false;
  bool trusted = true;  ///< Its damping describes the system, so it can raise an alarm.
  double weight = 0;    ///< The energy shares of the windows that it stands for, added up.
  Index windows = 1;
  Excitation excitation = Excitation::free;

  [[nodiscard]] bool is_forced() const { return excitation == Excitation::forced; }

  /// An alarm, then a trusted figure, then the damping that is most surely low.
  [[nodiscard]] bool worse_than(const Sighting& other) const {
    return std::tuple(!alarm, !trusted, damping_ratio.upper) <
           std::tuple(!other.alarm, !other.trusted, other.damping_ratio.upper);
  }
};

/// Consecutive windows, by the worst sighting of each mode in them.
struct Stretch {
  static constexpr std::size_t most_sightings = 8;

  double from = 0;  ///< The stretch runs from the end of the window before to the end of its last.
  double to = 0;
  Index windows = 0;
  bool alarm = false;
  bool failed = false;
  std::vector<Sighting> sightings;

  void absorb(const Stretch& later) {
    to = later.to;
    windows += later.windows;
    alarm = alarm || later.alarm;
    failed = failed || later.failed;
    // Each earlier sighting takes one partner, so that two close modes stay two.
    std::vector<bool> paired(sightings.size(), false);
    for (const Sighting& sighting : later.sightings) {
      const std::size_t match = partner(sighting, paired);
      if (match == paired.size()) {
        sightings.push_back(sighting);
        continue;
      }
      paired[match] = true;
      Sighting merged = sighting.worse_than(sightings[match]) ? sighting : sightings[match];
      merged.weight = sighting.weight + sightings[match].weight;
      merged.windows = sighting.windows + sightings[match].windows;
      sightings[match] = merged;
    }
    trim();
  }

  /// Keeps the alarms, and then the strongest.
  void trim() {
    std::stable_sort(sightings.begin(), sightings.end(), [](const Sighting& a, const Sighting& b) {
      if (a.alarm != b.alarm) return a.alarm;
      return a.alarm ? a.worse_than(b) : a.weight > b.weight;
    });
    if (sightings.size() > most_sightings) sightings.resize(most_sightings);
  }

 private:
  /// The free sighting with the same identity, or else the nearest within 5% in frequency.
  [[nodiscard]] std::size_t partner(const Sighting& sighting,
                                    const std::vector<bool>& paired) const {
    std::size_t best = paired.size();
    double least_gap = 0.05 * std::abs(sighting.frequency_hz.value);
    for (std::size_t item = 0; item < paired.size(); ++item) {
      if (paired[item]) continue;
      const Sighting& other = sightings[item];
      if (other.source == sighting.source && other.id == sighting.id) return item;
      const double gap = std::abs(other.frequency_hz.value - sighting.frequency_hz.value);
      if (gap < least_gap) {
        least_gap = gap;
        best = item;
      }
    }
    return best;
  }
};

/// A run of adjoining windows of one source, all in alarm or all failed for one reason.
struct Episode {
  std::string source;
  double first_end = 0;  ///< On the source's own clock.
  double last_end = 0;
  Index windows = 0;  ///< 0 for a failure outside any window.
  Sighting worst;
  std::string reason;
};

/// The episodes in order. Past its capacity it forgets the shortest, and only counts them.
struct EpisodeLog {
  static constexpr std::size_t capacity = 40;

  std::vector<Episode> kept;
  Index count = 0;
  Index windows = 0;
  bool open = false;  ///< The next window may extend the last episode.

  void add(const Episode& episode) {
    windows += episode.windows;
    if (open && kept.back().reason == episode.reason) {
      Episode& last = kept.back();
      last.last_end = episode.last_end;
      last.windows += episode.windows;
      if (episode.worst.worse_than(last.worst)) last.worst = episode.worst;
      return;
    }
    if (kept.size() == capacity)
      kept.erase(std::min_element(kept.begin(), kept.end(), [](const Episode& a, const Episode& b) {
        return a.windows < b.windows;
      }));
    kept.push_back(episode);
    ++count;
    open = true;
  }
};

/// The alarms of one kind.
struct AlarmLog : EpisodeLog {
  Episode worst;

  /// @param sighting  the window's worst of this kind; null if it has none.
  void follow(Episode episode, const Sighting* sighting, double overlap_start) {
    // An alarm that flickers is one episode for as long as its windows overlap.
    open = open && (sighting != nullptr || overlap_start < kept.back().last_end);
    if (sighting == nullptr) return;
    episode.worst = *sighting;
    if (count == 0 || sighting->worse_than(worst.worst)) worst = episode;
    add(episode);
  }
};

/// All that a tracking report needs of any number of windows, in bounded memory. The sources are
/// laid end to end on one time line. Whenever the stretches run out, neighbours merge in pairs.
struct TrackHistory {
  static constexpr std::size_t most_stretches = 600;
  static constexpr std::size_t most_starts = 24;

  std::vector<Stretch> stretches;
  Index windows_per_stretch = 1;
  Index windows = 0;
  Index sources = 0;
  /// Where each of the first sources begins on the time line.
  std::vector<std::pair<double, std::string>> starts;
  /// The windows in any alarm; then the alarms of low damping and of forced oscillations apart.
  Index alarm_windows = 0;
  AlarmLog alarms;
  AlarmLog forced;
  EpisodeLog failures;

  void add(const TrackedWindow& window, const std::string& source, double step) {
    if (sources == 0 || source != source_ || window.to <= last_end_)
      start_source(source, window.from);
    last_end_ = window.to;
    ++windows;
    Stretch stretch{offset_ + window.to - step,
                    offset_ + window.to,
                    1,
                    window.alarm,
                    !window.error.empty(),
                    {}};
    for (const TrackedMode& tracked : window.modes) {
      const Mode& mode = tracked.mode;
      if (mode.frequency_hz.value == 0) continue;
      stretch.sightings.push_back(
          {sources, tracked.id, stretch.to, mode.frequency_hz, mode.damping_ratio, tracked.alarm,
           !mode.flags.ambient && !mode.flags.few_cycles, mode.energy_share, 1, mode.excitation});
    }
    stretch.trim();
    log(stretch, window);
    append(std::move(stretch));
  }

  void add_failure(const std::string& source, const std::string& reason) {
    failures.open = false;
    failures.add({shortened(source, 120), 0, 0, 0, {}, shortened(reason, 400)});
    failures.open = false;
  }

 private:
  void start_source(const std::string& source, double from) {
    offset_ = stretches.empty() ? 0 : stretches.back().to - from;
    source_ = source;
    ++sources;
    if (starts.size() < most_starts) starts.emplace_back(offset_ + from, shortened(source, 120));
    alarms.open = forced.open = failures.open = false;
  }

  void log(const Stretch& stretch, const TrackedWindow& window) {
    const Episode episode{shortened(source_, 120),     window.to, window.to, 1, {},
                          shortened(window.error, 400)};
    failures.open = failures.open && stretch.failed;
    if (stretch.failed) failures.add(episode);
    alarm_windows += stretch.alarm ? 1 : 0;
    const auto worst_of = [&](bool is_forced) -> const Sighting* {
      for (const Sighting& each : stretch.sightings)
        if (each.alarm && each.is_forced() == is_forced) return &each;
      return nullptr;
    };
    const double overlap_start = window.from + (stretch.to - stretch.from);
    const Sighting unnamed;
    const bool bare = stretch.alarm && worst_of(false) == nullptr && worst_of(true) == nullptr;
    alarms.follow(episode, bare ? &unnamed : worst_of(false), overlap_start);
    forced.follow(episode, worst_of(true), overlap_start);
  }

  void append(Stretch stretch) {
    if (!stretches.empty() && stretches.back().windows < windows_per_stretch)
      return stretches.back().absorb(stretch);
    if (stretches.size() == most_stretches) {
      for (std::size_t pair = 0; pair < most_stretches / 2; ++pair) {
        Stretch merged = std::move(stretches[2 * pair]);
        merged.absorb(stretches[2 * pair + 1]);
        stretches[pair] = std::move(merged);
      }
      stretches.resize(most_stretches / 2);
      windows_per_stretch *= 2;
    }
    stretches.push_back(std::move(stretch));
  }

  std::string source_;
  double offset_ = 0;  ///< From the source's clock to the time line.
  double last_end_ = 0;
};
}  // namespace gpkmd::plot::detail
