#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <string>
#include <utility>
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

inline bool is_tone(const Mode& mode) { return mode.excitation == Excitation::forced; }

/// Whether the damping figure describes the system at all.
inline bool damping_is_meaningful(const Mode& mode) {
  return oscillates(mode) && !mode.flags.ambient && !mode.flags.few_cycles &&
         !mode.flags.harmonic && !is_tone(mode);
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

inline constexpr std::array<FlagMeaning, 8> flag_meanings{{
    {&ModeFlags::few_cycles, "few cycles",
     "The record holds less than two cycles of this mode, so it could be drift. Do not rely on its "
     "damping; a longer window would settle it."},
    {&ModeFlags::near_nyquist, "near Nyquist",
     "The frequency is close to half the sampling rate, so this could be a faster oscillation in "
     "disguise. A higher sampling rate would settle it."},
    {&ModeFlags::unresolved, "unresolved",
     "The record cannot separate this mode cleanly from a neighbour. Read the two together."},
    {&ModeFlags::misfit, "misfit",
     "No model explains the record around this mode, and that matters for its damping. Its "
     "intervals have been widened."},
    {&ModeFlags::ambient, "ambient",
     "Random disturbances may keep this mode ringing; then the rate at which it dies away here "
     "is not the damping of the system. Do not act on its damping figure."},
    {&ModeFlags::unconverged, "unconverged",
     "The search stopped before it reached the best fit, so the figures may be further off than "
     "their intervals say."},
    {&ModeFlags::nonlinear, "nonlinear",
     "Its frequency or damping changes with the amplitude, or in time. The row gives their "
     "averages, weighted by energy, and the curves show the rest."},
    {&ModeFlags::harmonic, "harmonic",
     "A multiple or a combination of other rows' frequencies, as a nonlinear system makes them. It "
     "is no mode of its own, and its figures follow from theirs."},
}};

inline std::string flag_badges(const ModeFlags& flags) {
  std::string html;
  for (const FlagMeaning& flag : flag_meanings)
    if (flags.*flag.member) html += (html.empty() ? "" : " ") + element("span", flag.label, "flag");
  return html;
}

/// A mode's flags, after its excitation unless it rings down freely.
inline std::string mode_badges(const Mode& mode) {
  std::string flags = flag_badges(mode.flags);
  if (mode.excitation == Excitation::free) return flags;
  return element("span", name_of(mode.excitation), "flag") + (flags.empty() ? "" : ' ' + flags);
}

/// "2 × mode 1 − mode 3".
inline std::string parents_in_words(const Mode& mode) {
  std::string text;
  for (const ModeMultiple& parent : mode.made_of) {
    const bool negative = parent.multiple < 0;
    text += text.empty() ? (negative ? "−" : "") : (negative ? " − " : " + ");
    if (std::abs(parent.multiple) > 1) text += message(std::abs(parent.multiple), "&nbsp;×&nbsp;");
    text += message("mode&nbsp;", parent.mode);
  }
  return text;
}

/// The lowest and the highest value of a quantity along a backbone, as the ends of an interval.
inline Interval backbone_range(const Mode& mode, Interval BackbonePoint::*quantity) {
  Interval range{0, HUGE_VAL, -HUGE_VAL};
  for (const BackbonePoint& point : mode.backbone) {
    range.lower = std::min(range.lower, (point.*quantity).value);
    range.upper = std::max(range.upper, (point.*quantity).value);
  }
  range.value = std::max(-range.lower, range.upper);
  return range;
}

/// "1.131 to 1.171 Hz, −2.1 to 2.0% damping".
inline std::string backbone_ranges(const Mode& mode) {
  return quote_frequency(backbone_range(mode, &BackbonePoint::frequency_hz)).range + "&nbsp;Hz, " +
         quote_damping(backbone_range(mode, &BackbonePoint::damping_ratio)).range + "% damping";
}

/// The modes' places, with each harmonic under its strongest parent.
inline std::vector<std::size_t> family_order(const std::vector<Mode>& modes) {
  std::vector<std::pair<std::size_t, std::size_t>> keys;
  for (std::size_t row = 0; row < modes.size(); ++row) {
    std::size_t head = modes[row].made_of.empty() ? row : modes.size();
    for (const ModeMultiple& parent : modes[row].made_of)
      head = std::min(head, static_cast<std::size_t>(parent.mode - 1));
    keys.emplace_back(2 * head + (modes[row].made_of.empty() ? 0 : 1), row);
  }
  std::sort(keys.begin(), keys.end());
  std::vector<std::size_t> order;
  order.reserve(keys.size());
  for (const auto& key : keys) order.push_back(key.second);
  return order;
}

/// What each flag that appears among the modes means.
inline std::string flag_glossary(const std::vector<Mode>& modes) {
  Facts facts;
  const auto explain = [&](Excitation kind, const char* meaning) {
    if (std::any_of(modes.begin(), modes.end(),
                    [kind](const Mode& mode) { return mode.excitation == kind; }))
      facts.emplace_back(element("span", name_of(kind), "flag"), meaning);
  };
  explain(Excitation::random,
          "Noise keeps driving this mode, and its damping was measured with that allowed for. Its "
          "shape gives root-mean-square amplitudes and relative phases.");
  explain(Excitation::forced,
          "A steady tone, not a mode of the system. It has no damping to improve: look for its "
          "source.");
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
  for (const std::size_t row : family_order(modes)) {
    if (row >= most_rows) continue;
    const Mode& mode = modes[row];
    const Quoted frequency =
        oscillates(mode) ? quote_frequency(mode.frequency_hz) : Quoted{"0", "no oscillation"};
    const Quoted damping =
        oscillates(mode) && !is_tone(mode) ? quote_damping(mode.damping_ratio) : Quoted{"–", ""};
    const int leading = magnitude_of(
        std::max(std::abs(mode.decay_rate.value), 1e-6 * std::abs(mode.frequency_hz.value)));
    const Quoted decay =
        is_tone(mode) ? Quoted{"–", ""} : quote(mode.decay_rate, leading - 3, leading - 1);
    std::string remarks = mode_badges(mode);
    if (!mode.made_of.empty()) remarks += ' ' + element("span", parents_in_words(mode), "range");
    if (!mode.backbone.empty()) remarks += "<br>" + element("span", backbone_ranges(mode), "range");
    const double share = 100 * mode.energy_share;
    rows.push_back({message(mode.made_of.empty() ? "" : "↳&nbsp;", row + 1), bold(frequency.value),
                    frequency.range, bold(damping.value), damping.range, decay.value, decay.range,
                    share < 0.05 ? "&lt; 0.1" : rounded(share, -1),
                    remarks.empty() ? element("span", "none", "range") : remarks});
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
             "Strongest first, with harmonics under their parents. Damping is the damping ratio; a "
             "negative one grows. Energy is the "
             "mode's share of the variation, with every channel scaled to the same size.") +
         flag_glossary(modes);
}
}  // namespace gpkmd::plot::detail
