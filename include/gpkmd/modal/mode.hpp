#pragma once
#include <algorithm>
#include <string>
#include <vector>

#include <gpkmd/core/types.hpp>
#include <gpkmd/modal/options.hpp>

namespace gpkmd {
/// An estimate and its confidence interval.
struct Interval {
  double value = 0;
  double lower = 0;
  double upper = 0;
};

/// Reasons not to trust a mode. Its intervals already allow for them as far as the data can tell.
struct ModeFlags {
  bool few_cycles = false;    ///< The record is too short to show two cycles of it.
  bool near_nyquist = false;  ///< It may be the alias of a faster mode.
  bool unresolved = false;    ///< It cannot be told cleanly from a neighbour.
  bool misfit = false;        ///< It is not quite one damped sinusoid; the intervals are widened.
  bool ambient = false;       ///< Noise keeps driving it, so its envelope is not its damping.
  bool unconverged = false;   ///< The search stopped short of the optimum.
  bool nonlinear = false;     ///< Its frequency or damping changes; see Mode::backbone.
  bool harmonic = false;      ///< A harmonic or a combination of other modes; see Mode::made_of.

  /// The names of the flags that are set, spelt as the members are.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> set;
    if (few_cycles) set.emplace_back("few_cycles");
    if (near_nyquist) set.emplace_back("near_nyquist");
    if (unresolved) set.emplace_back("unresolved");
    if (misfit) set.emplace_back("misfit");
    if (ambient) set.emplace_back("ambient");
    if (unconverged) set.emplace_back("unconverged");
    if (nonlinear) set.emplace_back("nonlinear");
    if (harmonic) set.emplace_back("harmonic");
    return set;
  }
};

/// A nonlinear mode's frequency and damping at one moment.
struct BackbonePoint {
  double time = 0;       ///< In seconds after its record's first sample.
  double amplitude = 0;  ///< A fraction of the mode's largest.
  Interval frequency_hz;
  Interval damping_ratio;
  Index record = 0;  ///< The one in which the mode swings furthest.
};

/// One parent of a harmonic: its frequency counts `multiple` times, which may be negative.
struct ModeMultiple {
  Index mode = 1;  ///< Its place among the modes, from 1.
  int multiple = 1;
};

/// One damped sinusoid. Channel i of record r holds shape(i, r) exp(continuous_eigenvalue t), or
/// its real part for real data, where t is the time since the record's first fitted sample.
struct Mode {
  Interval frequency_hz;          ///< 0 if it does not oscillate; signed for complex data.
  Interval damping_ratio;         ///< A fraction: decay_rate / abs(continuous_eigenvalue).
  Interval decay_rate;            ///< In 1/s; positive decays, negative grows.
  Complex continuous_eigenvalue;  ///< -decay_rate + 2πi frequency_hz.
  Complex discrete_eigenvalue;    ///< exp(continuous_eigenvalue * sample period).
  /// Channels x records, in the data's units. With one record, shape(i) is channel i.
  Eigen::MatrixXcd shape;
  /// Half the confidence interval of each entry's magnitude, in the data's units.
  Eigen::MatrixXd magnitude_margin;
  /// Half the confidence interval of each entry's angle, in radians; π where it is unknown.
  Eigen::MatrixXd angle_margin;
  /// The part of the record's variation that the mode accounts for, with every channel scaled to
  /// the same size, so that units do not matter.
  double energy_share = 0;
  ModeFlags flags;
  Excitation excitation = Excitation::free;
  std::vector<BackbonePoint> backbone;  ///< In order of time; empty unless it is nonlinear.
  std::vector<ModeMultiple> made_of;    ///< Empty unless it is a harmonic.
};

/// Whether an oscillation's damping ratio is, with confidence, below `threshold` (a fraction).
/// A nonlinear mode is judged by every part of its backbone, and a forced tone, which never dies
/// away, always counts. A harmonic does not, nor a mode whose figure does not describe the system.
[[nodiscard]] inline bool raises_alarm(const Mode& mode, double threshold) {
  if (mode.frequency_hz.value == 0 || mode.flags.ambient || mode.flags.few_cycles ||
      mode.flags.harmonic)
    return false;
  const auto is_low = [&](const auto& part) { return part.damping_ratio.upper < threshold; };
  return mode.excitation == Excitation::forced || is_low(mode) ||
         std::any_of(mode.backbone.begin(), mode.backbone.end(), is_low);
}
}  // namespace gpkmd
