#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/modal/detail/driven/driven.hpp>

// The frequency of a real structure's mode glides as its swing dies down. A wave of one frequency
// then falls out of step with the record, and the best such wave dies too soon: it overstates the
// damping. The size of the envelope does not depend on its phase, and shows the true decay.
namespace gpkmd::detail {
/// The decay of an envelope's size, for one sample period.
struct Glide {
  double growth = 0;
  double deviation = 0;
  double scatter = 0;  ///< The size's variance about that decay, over what the envelope expects.
  bool is_likely = false;  ///< Over the record, the phase strays far more than the size.
  bool is_sure = false;    ///< From point to point it does so too.
};

/// The envelope without its phase, if its noise has `noise` times the variance that it expects.
inline Envelope without_phase(Envelope envelope, double noise) {
  for (auto& record : envelope.records) {
    for (Envelope::Point& point : record) {
      if (point.weight <= 0) continue;
      point.weight /= noise;
      // Noise across the wave adds half of its variance to the square of the size.
      point.value = std::sqrt(std::max(std::norm(point.value) - 0.5 / point.weight, 0.0));
    }
  }
  return envelope;
}

/// Looks for a glide in an envelope, given its best fits without and with a drive. A drive, or a
/// neighbouring mode, moves phase and size alike.
inline Glide find_glide(const DrivenModel& whole, const DrivenFit& free, const DrivenFit& driven) {
  constexpr double least_count = 16;
  constexpr double least_contrast = 4;  // In variance.
  // The noise model may hold the glide's own misfit, and so overstate the noise.
  const double noise = std::min(driven.noise, 1.0);
  const double straying = free.noise / noise - 1;
  if (whole.count() < least_count || straying < 1) return {};
  // The model takes values as complex. Real ones show it half of their noise and drive.
  const DrivenModel size(without_phase(whole.envelope(), noise));
  const DrivenFit wandering = size.driven(driven.exponent.real());
  const DrivenFit decay = size.free_decay(wandering.exponent.real());
  if (straying < least_contrast * (2 * decay.noise - 1)) return {};
  // By chance a driven resonance can show that contrast too, but not so plain a size.
  if (size.unexplained_share(decay.exponent) > 0.03) return {};
  const double deviation = std::sqrt(2.0) * size.deviation(wandering);
  // Means over a step show two thirds of a drive's variance.
  const double reach =
      std::hypot(std::sqrt(1.5) * deviation, (wandering.exponent - decay.exponent).real() / 2);
  return {decay.exponent.real() / whole.step(), reach / whole.step(), 2 * decay.noise * noise, true,
          whole.deviation(driven) > std::sqrt(least_contrast) * deviation};
}
}  // namespace gpkmd::detail
