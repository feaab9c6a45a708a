#pragma once
#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/modal/summary.hpp>
#include <gpkmd/plot/detail/report/mode_text.hpp>

// What a reader who stops after a report's first lines must know.
namespace gpkmd::plot::detail {
/// "at 1.13 Hz with 1.7% damping (95% interval 1.5 to 1.9%)", and the mode's flags.
inline std::string mode_phrase(const Mode& mode, double confidence) {
  if (is_tone(mode))
    return message("at ", bold(quote_frequency(mode.frequency_hz).value + "&nbsp;Hz"),
                   ", as a steady tone. ", mode_badges(mode));
  const Quoted damping = quote_damping(mode.damping_ratio);
  return message("at ", bold(quote_frequency(mode.frequency_hz).value + "&nbsp;Hz"), " with ",
                 bold(damping.value + "% damping"), " (", percent(confidence), " interval ",
                 damping.range, "%)",
                 mode.backbone.empty() ? "" : " on average, ranging over " + backbone_ranges(mode),
                 ". ", mode_badges(mode));
}

/// "mode 2", "modes 1, 2 and 5": the numbers of those that pass a test; empty if none does.
template <typename Test>
std::string modes_that(const std::vector<Mode>& modes, const Test& test) {
  std::vector<std::size_t> numbers;
  for (std::size_t item = 0; item < modes.size(); ++item)
    if (test(modes[item])) numbers.push_back(item + 1);
  if (numbers.empty()) return {};
  if (numbers.size() > 12) return message(numbers.size(), " of the modes");
  std::string text = message(numbers.size() == 1 ? "mode " : "modes ", numbers.front());
  for (std::size_t item = 1; item < numbers.size(); ++item)
    text += message(item + 1 == numbers.size() ? " and " : ", ", numbers[item]);
  return text;
}

/// The damping ratio of a mode's least damped part.
inline double least_damping(const Mode& mode) {
  return mode.backbone.empty() ? mode.damping_ratio.value
                               : backbone_range(mode, &BackbonePoint::damping_ratio).lower;
}

/// "2 modes, 1 tone and 3 harmonics".
inline std::string rows_in_words(const std::vector<Mode>& modes) {
  Index harmonics = 0;
  Index tones = 0;
  for (const Mode& mode : modes) {
    harmonics += mode.flags.harmonic ? 1 : 0;
    tones += !mode.flags.harmonic && is_tone(mode) ? 1 : 0;
  }
  std::string text = counted(static_cast<Index>(modes.size()) - harmonics - tones, "mode");
  if (tones > 0) text += (harmonics > 0 ? ", " : " and ") + counted(tones, "tone");
  return harmonics > 0 ? text + " and " + counted(harmonics, "harmonic") : text;
}

/// The strongest oscillation, and the least damped of those that are not faint and can be judged.
inline std::string leading_modes(const std::vector<Mode>& modes, double confidence) {
  const std::string found = bold(rows_in_words(modes) + " found.");
  const auto strongest = std::find_if(modes.begin(), modes.end(), oscillates);
  if (strongest == modes.end()) return paragraph(found + " Nothing oscillates.");
  if (modes.size() == 1)
    return paragraph(found + " It oscillates " + mode_phrase(*strongest, confidence));
  std::string html =
      paragraph(message(found, " The strongest oscillation is mode ", strongest - modes.begin() + 1,
                        ", ", mode_phrase(*strongest, confidence)));
  const auto set_aside = [&modes](const Mode& mode) {
    return !damping_is_meaningful(mode) || is_faint(mode, modes);
  };
  const auto least =
      std::min_element(modes.begin(), modes.end(), [&](const Mode& a, const Mode& b) {
        return std::pair(set_aside(a), least_damping(a)) <
               std::pair(set_aside(b), least_damping(b));
      });
  if (set_aside(*least)) return html;
  const bool passed_over = std::any_of(modes.begin(), modes.end(), [&least](const Mode& mode) {
    return oscillates(mode) && !mode.flags.harmonic && !is_tone(mode) &&
           least_damping(mode) < least_damping(*least);
  });
  const char* opening = passed_over ? "Faint and doubtful modes aside, the" : "The";
  if (least == strongest)
    return html + paragraph(message(opening, " strongest is also the least damped."));
  return html + paragraph(message(opening, " least damped is mode ", least - modes.begin() + 1,
                                  ", ", mode_phrase(*least, confidence)));
}

inline bool grows(const Mode& mode) {
  return mode.decay_rate.upper < 0 &&
         (damping_is_meaningful(mode) || (!oscillates(mode) && !mode.flags.harmonic));
}

inline bool grows_for_a_while(const Mode& mode) {
  return damping_is_meaningful(mode) && !grows(mode) &&
         std::any_of(mode.backbone.begin(), mode.backbone.end(),
                     [](const BackbonePoint& point) { return point.damping_ratio.upper < 0; });
}

inline bool is_forced(const Mode& mode) { return is_tone(mode) && !mode.flags.harmonic; }

inline bool may_not_decay(const Mode& mode) {
  return damping_is_meaningful(mode) && !grows_for_a_while(mode) && mode.decay_rate.lower <= 0 &&
         mode.decay_rate.upper >= 0;
}

inline std::string remark(const char* lead, const std::string& which,
                          const std::string& more = {}) {
  return which.empty() ? "" : paragraph(message(bold(lead), ' ', which, ". ", more));
}

/// Faint modes get a line of their own: at a high signal-to-noise ratio most are by-products of
/// the strong ones, and would bury the finding.
inline std::string faint_modes(const std::vector<Mode>& modes) {
  const std::string growing = modes_that(
      modes, [&modes](const Mode& mode) { return is_faint(mode, modes) && grows(mode); });
  return remark(
      "Faint:",
      modes_that(
          modes,
          [&modes](const Mode& mode) { return is_faint(mode, modes) && !mode.flags.harmonic; }),
      "With under 1% of the strongest mode's energy, such a mode may be a by-product "
      "of it." +
          (growing.empty() ? "" : ' ' + bold("Growing, though faint:") + ' ' + growing + '.'));
}

inline std::string modes_summary(const ModalSummary& fit) {
  const std::vector<Mode>& modes = fit.modes;
  const bool is_unsound = !fit.converged || fit.choices.unexplained;
  std::string caveats;
  if (fit.choices.unexplained)
    caveats += paragraph(bold("Most of the record is neither modes nor noise.") +
                         " Choose a window around one ringdown.");
  if (!fit.converged)
    caveats +=
        paragraph(bold("The fit did not converge.") + " Treat every figure here as provisional.");
  if (fit.choices.at_order_limit)
    caveats +=
        paragraph("The model is as large as this record allows, so weaker modes may be missing.");
  if (modes.empty() && fit.choices.unexplained)
    return summary(paragraph(bold("Nothing fits.")) + caveats, true);
  if (modes.empty())
    return summary(
        paragraph(bold("No modes found.") +
                  " Nothing in the range analysed stands out from the noise. That does not show "
                  "that the system is well damped: a mode that nothing disturbed cannot be seen.") +
            caveats,
        is_unsound);
  const auto strong_that = [&modes](bool (*test)(const Mode&)) {
    return modes_that(modes,
                      [&](const Mode& mode) { return test(mode) && !is_faint(mode, modes); });
  };
  const std::string warnings =
      remark("Growing:", strong_that(grows)) +
      remark("Growing for a part of the record:", strong_that(grows_for_a_while)) +
      remark("Forced:", strong_that(is_forced),
             "Something outside drives a steady tone; more damping will not remove it.") +
      remark("May not be dying away:", strong_that(may_not_decay),
             "The damping interval includes zero.");
  const std::string doubtful = strong_that([](const Mode& mode) {
    return oscillates(mode) && !mode.flags.harmonic && !is_tone(mode) &&
           !damping_is_meaningful(mode);
  });
  return summary(
      leading_modes(modes, fit.confidence) + warnings +
          remark("Damping cannot be judged from this record:", doubtful, "See the flags below.") +
          faint_modes(modes) + caveats,
      is_unsound || !warnings.empty());
}
}  // namespace gpkmd::plot::detail
