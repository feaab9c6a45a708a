#pragma once
#include <algorithm>
#include <optional>
#include <utility>

#include <gpkmd/modal/detail/table/driven/choice.hpp>
#include <gpkmd/modal/detail/table/free_explanation.hpp>

namespace gpkmd::detail {
/// Fits the records as stationary, as free decays, or as decays under a drive, and keeps the best.
inline Explanation best_explanation(const Input& input, const ModalOptions& options) {
  if (options.excitation == Excitation::free)
    return explain(fit_free_decay(input, options), options);
  if (auto stationary = driven::explain_stationary(input, options)) return std::move(*stationary);

  FreeDecay fit = fit_free_decay(input, options);
  if (!fit.solution) return explain(std::move(fit), options);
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
  Explanation free = explain(std::move(fit), options);
  driven::allow_for_drive(evidence, input.period, options.confidence, free.modes);
  const auto bends = [](const Mode& mode) { return mode.flags.nonlinear; };
  if (options.excitation == Excitation::random || may_be_driven ||
      std::any_of(free.modes.begin(), free.modes.end(), bends))
    return driven::better_of_free_and_driven(input, std::move(free), options);
  return free;
}
}  // namespace gpkmd::detail
