#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/faint_drive.hpp>
#include <gpkmd/modal/mode.hpp>

// What the rows of one model learn from a rival that the record cannot rule out.
namespace gpkmd::detail::driven {
/// The row nearest to a mode, if it is within a twentieth of its frequency.
inline Index counterpart(const Mode& mode, const std::vector<Mode>& rows) {
  Index best = -1;
  double least = 0.05 * std::abs(mode.frequency_hz.value);
  for (Index each = 0; each < size_of(rows); ++each) {
    const double distance = std::abs(rows[each].frequency_hz.value - mode.frequency_hz.value);
    if (distance >= least) continue;
    least = distance;
    best = each;
  }
  return best;
}

/// The driven model knows of no harmonics, so its rows keep the ties that the free model found.
/// A mode that merely lies near a harmonic has a nearer counterpart of its own, and stays a mode.
inline void carry_ties(const std::vector<Mode>& free, std::vector<Mode>& driven) {
  for (const Mode& mode : free) {
    const Index child = mode.flags.harmonic ? counterpart(mode, driven) : -1;
    std::vector<ModeMultiple> parents = mode.made_of;
    bool is_whole = child >= 0 && counterpart(driven[child], free) == &mode - free.data();
    for (ModeMultiple& parent : parents) {
      parent.mode = counterpart(free[parent.mode - 1], driven) + 1;
      is_whole = is_whole && parent.mode > 0 && parent.mode <= child;
    }
    if (!is_whole) continue;
    driven[child].flags.harmonic = true;
    driven[child].made_of = std::move(parents);
  }
}

/// Widens the intervals of each row that rings down to hold those of its counterpart in a rival
/// model.
inline void take_in(const std::vector<Mode>& rivals, std::vector<Mode>& rows) {
  for (Mode& mode : rows) {
    const Index other = counterpart(mode, rivals);
    if (other < 0 || mode.flags.nonlinear || mode.flags.harmonic ||
        mode.excitation != Excitation::free)
      continue;
    for (const auto member : {&Mode::frequency_hz, &Mode::decay_rate, &Mode::damping_ratio}) {
      (mode.*member).lower = std::min((mode.*member).lower, (rivals[other].*member).lower);
      (mode.*member).upper = std::max((mode.*member).upper, (rivals[other].*member).upper);
    }
  }
}

/// Widens a free fit's rows by what a faint drive may have done to them.
inline void allow_for_drive(const DriveEvidence& evidence, double period, double confidence,
                            std::vector<Mode>& modes) {
  // Without a drive the gain passes this in about one record of six. A needless widening there is
  // a far smaller harm than an interval half as wide as it should be.
  constexpr double least_gain = 0.8;
  const double margin = normal_margin(confidence);
  const auto widen = [](Interval& interval, double half, double least, double most) {
    interval.lower =
        std::max(interval.value - std::hypot(interval.value - interval.lower, half), least);
    interval.upper =
        std::min(interval.value + std::hypot(interval.upper - interval.value, half), most);
  };
  for (Mode& mode : modes) {
    const Complex exponent = mode.continuous_eigenvalue * period;
    const auto doubt =
        std::min_element(evidence.doubts.begin(), evidence.doubts.end(),
                         [&](const PoleDoubt& a, const PoleDoubt& b) {
                           return std::abs(a.exponent - exponent) < std::abs(b.exponent - exponent);
                         });
    if (doubt == evidence.doubts.end() || mode.flags.nonlinear || mode.flags.harmonic ||
        std::abs(doubt->exponent - exponent) > 0.05 * std::abs(exponent))
      continue;
    mode.flags.ambient = doubt->may_be_ambient;
    if (evidence.gain < least_gain || mode.excitation == Excitation::forced) continue;
    const double half = margin * std::sqrt(doubt->variance) / period;
    widen(mode.decay_rate, half, -HUGE_VAL, HUGE_VAL);
    widen(mode.frequency_hz, half / (2 * pi), mode.frequency_hz.lower < 0 ? -HUGE_VAL : 0.0,
          HUGE_VAL);
    widen(mode.damping_ratio, half / std::abs(mode.continuous_eigenvalue), -1, 1);
  }
}

/// A harmonic is known no better than its parents, whose intervals a drive may have widened.
inline void pass_doubt_to_harmonics(std::vector<Mode>& modes) {
  const auto margin = [](const Interval& interval) {
    return (interval.upper - interval.lower) / 2;
  };
  const auto widen = [](Interval& interval, double half) {
    interval.lower = std::min(interval.lower, interval.value - half);
    interval.upper = std::max(interval.upper, interval.value + half);
  };
  for (Mode& mode : modes) {
    for (const ModeMultiple& part : mode.made_of) {
      const Mode& parent = modes[part.mode - 1];
      const double times = std::abs(part.multiple);
      widen(mode.frequency_hz, times * margin(parent.frequency_hz));
      widen(mode.decay_rate, times * margin(parent.decay_rate));
      if (mode.frequency_hz.value != 0)
        widen(mode.damping_ratio,
              times * margin(parent.decay_rate) / std::abs(mode.continuous_eigenvalue));
    }
  }
}

/// Drops the weaker rows whose frequency's interval has become as wide as its value.
inline void drop_vague_rows(std::vector<Mode>& modes) {
  for (Index place = size_of(modes) - 1; place > 0; --place) {
    const Mode& mode = modes[place];
    bool is_needed = mode.frequency_hz.value == 0 ||
                     2 * pi * (mode.frequency_hz.upper - mode.frequency_hz.lower) <=
                         std::abs(mode.continuous_eigenvalue);
    for (const Mode& other : modes) {
      for (const ModeMultiple& parent : other.made_of)
        is_needed = is_needed || parent.mode == place + 1;
    }
    if (is_needed) continue;
    modes.erase(modes.begin() + place);
    for (Mode& other : modes) {
      for (ModeMultiple& parent : other.made_of) parent.mode -= parent.mode > place ? 1 : 0;
    }
  }
}
}  // namespace gpkmd::detail::driven
