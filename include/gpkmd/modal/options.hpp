#pragma once
#include <limits>
#include <optional>

#include <gpkmd/core/progress.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd {
/// What each channel carries besides its modes.
enum class Trend {
  automatic,  ///< An offset, and a polynomial drift where the data ask for one.
  none,       ///< Nothing: every channel settles at zero.
  constant,   ///< An offset.
  linear,     ///< An offset and a ramp.
  quadratic,  ///< A parabola.
};

/// What sets the modes in motion.
enum class Excitation {
  automatic,  ///< As an option: the record decides.
  free,       ///< It rings down.
  random,     ///< Noise keeps driving it.
  forced,     ///< As a result: a steady tone, not a mode of the system.
};

/// An excitation's name, as the program spells it.
[[nodiscard]] inline const char* name_of(Excitation excitation) {
  if (excitation == Excitation::automatic) return "auto";
  if (excitation == Excitation::free) return "free";
  return excitation == Excitation::random ? "random" : "forced";
}

/// The options of estimate_modes. The defaults need no knowledge of the record.
struct ModalOptions {
  /// Fit this many modes, in place of as many as the data support.
  std::optional<Index> order;
  /// The delay of the stage that proposes modes, in its own (decimated) samples.
  std::optional<Index> delay;
  /// Report only the modes in this band, in Hz. Those outside it are still fitted, so that they
  /// do not bias the others. The frequencies of complex data have a sign.
  double min_frequency_hz = -std::numeric_limits<double>::infinity();
  double max_frequency_hz = std::numeric_limits<double>::infinity();
  Trend trend = Trend::automatic;
  /// The probability that an interval or a band holds the true value.
  double confidence = 0.95;
  /// The probability that noise adds a mode to a record.
  double false_alarm_rate = 0.002;
  /// Set isolated outliers aside, and list them.
  bool remove_spikes = true;
  /// Find the blows, steps and releases, and fit only the free response to each. If false, each
  /// record is fitted whole.
  bool skip_lead_in = true;
  /// Let the Gaussian process's Ritz values propose modes, beside the other proposals.
  bool ritz_proposals = false;
  /// Take every mode to ring down freely, or to be driven by noise, whatever the record suggests.
  Excitation excitation = Excitation::automatic;
  /// Told how a fit is going, many times a second; it may cancel the fit.
  ProgressCallback progress = {};
  /// The most threads that one large fit uses. The result does not depend on it.
  int threads = 1;
};
}  // namespace gpkmd
