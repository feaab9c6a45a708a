#pragma once
#include <algorithm>
#include <optional>
#include <utility>

#include <gpkmd/modal/detail/table/driven/choice.hpp>
#include <gpkmd/modal/detail/table/free_explanation.hpp>

namespace gpkmd::detail {
/// Whether most of the records is one mode whose bend was followed over many cycles. Its law has
/// then been weighed against a drive already, on enough points to tell.
inline bool is_led_by_a_bend(const std::vector<Mode>& modes) {
  constexpr double least_cycles = 20;
  if (modes.empty() || modes.front().backbone.empty()) return false;
  const Mode& mode = modes.front();
  const double seconds = mode.backbone.back().time - mode.backbone.front().time;
  return !mode.flags.misfit && mode.energy_share > 0.5 &&
         std::abs(mode.frequency_hz.value) * seconds > least_cycles;
}

/// Fits the records as stationary, as free decays, or as decays under a drive, and keeps the best.
inline Explanation best_explanation(const Input& input, const ModalOptions& options) {
  if (options.excitation == Excitation::free)
    return explain(fit_free_decay(input, options), options);
  if (auto stationary = driven::explain_stationary(input, options)) return std::move(*stationary);

  FreeDecay fit = fit_free_decay(input, options);
  // A solver's own steps show that there is no noise to drive anything.
  if (!fit.solution || fit.solution->blocks.front().grid->graded)
    return explain(std::move(fit), options);
  const driven::DriveEvidence evidence =
      driven::weigh_drive(fit.solution->blocks, fit.solution->projection);
  // A drive shows in the modes' envelopes, unless the noise model or further poles have taken it
  // up. Without a drive, the gain passes this in about one record of a thousand.
  constexpr double clear_gain = 9.5;
  const Solution& solution = *fit.solution;
  const auto is_doubted = [](const driven::PoleDoubt& doubt) { return doubt.may_be_ambient; };
  const bool may_be_driven =
      !solution.is_close() &&
      (evidence.gain > clear_gain || solution.has_structured_noise() ||
       driven::traces_a_drive(solution.projection, fit.domain.span) ||
       std::any_of(evidence.doubts.begin(), evidence.doubts.end(), is_doubted));
  const double seconds = fit.domain.span * input.period;
  Explanation free = explain(std::move(fit), options);
  driven::allow_for_drive(evidence, input.period, options.confidence, free.modes);
  const auto bends = [](const Mode& mode) { return mode.flags.nonlinear; };
  if (options.excitation == Excitation::random ||
      ((may_be_driven || std::any_of(free.modes.begin(), free.modes.end(), bends)) &&
       !is_led_by_a_bend(free.modes)))
    free = driven::better_of_free_and_driven(input, std::move(free), evidence.gain > clear_gain,
                                             options);
  driven::tie_tones(free.modes, seconds);
  driven::pass_doubt_to_harmonics(free.modes);
  if (!options.order) driven::drop_vague_rows(free.modes);
  return free;
}
}  // namespace gpkmd::detail
