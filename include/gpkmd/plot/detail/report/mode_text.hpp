#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/modal/mode.hpp>
#include <gpkmd/plot/detail/report/page.hpp>

// A fit's modes in words and in a table.
namespace gpkmd::plot::detail {
/// An estimate with the digits that its interval justifies.
struct Quoted {
  std::string value;
  std::string range;
};

/// @param finest, coarsest  limits on the place of the last digit, as powers of ten.
inline Quoted quote(const Interval& interval, int finest, int coarsest) {
  const double margin = (interval.upper - interval.lower) / 2;
  int place = margin == 0 ? finest : coarsest;
  if (std::isnormal(margin)) place = std::clamp(magnitude_of(0.2 * margin), finest, coarsest);
  return {rounded(interval.value, place),
          rounded(interval.lower, place) + " to " + rounded(interval.upper, place)};
}

inline Quoted quote_frequency(const Interval& hertz) {
  return quote(hertz, magnitude_of(hertz.value) - 5, magnitude_of(hertz.value) - 2);
}

inline Quoted quote_damping(const Interval& ratio) {
  const int leading = std::clamp(magnitude_of(100 * ratio.value), -4, 0);
  return quote({100 * ratio.value, 100 * ratio.lower, 100 * ratio.upper}, leading - 3, -1);
}

inline std::string percent(double fraction) { return plain(100 * fraction) + '%'; }

inline bool oscillates(const Mode& mode) { return mode.frequency_hz.value != 0; }

/// Whether the damping figure describes the system at all.
inline bool damping_is_meaningful(const Mode& mode) {
  return oscillates(mode) && !mode.flags.ambient && !mode.flags.few_cycles;
}

/// Whether a mode has under 1% of the strongest one's energy, so under a tenth of its amplitude.
inline bool is_faint(const Mode& mode, const std::vector<Mode>& modes) {
  return mode.energy_share < 0.01 * modes.front().energy_share;
}

struct FlagMeaning {
  bool ModeFlags::*member;
  const char* label;
  const char* meaning;
};

inline constexpr std::array<FlagMeaning, 6> flag_meanings{{
    {&ModeFlags::few_cycles, "few cycles",
     "The record holds less than two cycles of this mode, so it could be drift. Do not rely on its "
     "damping; a longer window would settle it."},
    {&ModeFlags::near_nyquist, "near Nyquist",
     "The frequency is close to half the sampling rate, so this could be a faster oscillation in "
     "disguise. A higher sampling rate would settle it."},
    {&ModeFlags::unresolved, "unresolved",
     "The record cannot separate this mode cleanly from a neighbour. Read the two together."},
    {&ModeFlags::misfit, "misfit",
     "The oscillation is not quite one steadily decaying sinusoid: its frequency or damping "
     "changes within the window, or the system is nonlinear. Its intervals have been widened."},
    {&ModeFlags::ambient, "ambient",
     "Random disturbances may keep this mode ringing; then the rate at which it dies away here "
     "is not the damping of the system. Do not act on its damping figure."},
    {&ModeFlags::unconverged, "unconverged",
     "The search stopped before it reached the best fit, so the figures may be further off than "
     "their intervals say."},
}};

inline std::string flag_badges(const ModeFlags& flags) {
  std::string html;
  for (const FlagMeaning& flag : flag_meanings)
    if (flags.*flag.member) html += (html.empty() ? "" : " ") + element("span", flag.label, "flag");
  return html;
}

/// What each flag that appears among the modes means.
inline std::string flag_glossary(const std::vector<Mode>& modes) {
  Facts facts;
  for (const FlagMeaning& flag : flag_meanings)
    if (std::any_of(modes.begin(), modes.end(),
                    [&flag](const Mode& mode) { return mode.flags.*flag.member; }))
      facts.emplace_back(element("span", flag.label, "flag"), flag.meaning);
  return fact_list(facts);
}

inline std::string mode_table(const std::vector<Mode>& modes, double confidence) {
  constexpr std::size_t most_rows = 300;
  if (modes.empty()) return {};
  std::vector<std::vector<std::string>> rows;
  for (std::size_t row = 0; row < std::min(modes.size(), most_rows); ++row) {
    const Mode& mode = modes[row];
    const Quoted frequency =
        oscillates(mode) ? quote_frequency(mode.frequency_hz) : Quoted{"0", "no oscillation"};
    const Quoted damping = oscillates(mode) ? quote_damping(mode.damping_ratio) : Quoted{"–", ""};
    const int leading = magnitude_of(
        std::max(std::abs(mode.decay_rate.value), 1e-6 * std::abs(mode.frequency_hz.value)));
    const Quoted decay = quote(mode.decay_rate, leading - 3, leading - 1);
    const double share = 100 * mode.energy_share;
    rows.push_back(
        {message(row + 1), bold(frequency.value), frequency.range, bold(damping.value),
         damping.range, decay.value, decay.range, share < 0.05 ? "&lt; 0.1" : rounded(share, -1),
         mode.flags.names().empty() ? element("span", "none", "range") : flag_badges(mode.flags)});
  }
  const Column interval{percent(confidence) + " interval", "range"};
  std::string html = table({{"Mode"},
                            {"Frequency (Hz)"},
                            interval,
                            {"Damping (%)"},
                            interval,
                            {"Decay rate (1/s)"},
                            interval,
                            {"Energy (%)"},
                            {"Flags", "text"}},
                           rows);
  if (modes.size() > most_rows)
    html += note(counted(modes.size() - most_rows, "weaker mode") + " not listed.");
  return html +
         note(
             "Strongest first. Damping is the damping ratio; a negative one grows. Energy is the "
             "mode's share of the variation, with every channel scaled to the same size.") +
         flag_glossary(modes);
}
}  // namespace gpkmd::plot::detail
