#pragma once
#include <optional>

#include <gpkmd/core/progress.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd {
/// One real Ritz value or one conjugate pair, in an engineer's terms.
struct RitzMode {
  Index index = 0;           ///< Its entry in ritz_values and its column in ritz_vectors.
  Complex value;             ///< λ: of a pair, the one with the positive imaginary part.
  double magnitude = 0;      ///< abs(λ), the paper's growth rate.
  double norm = 0;           ///< The Euclidean norm of its Ritz vector, in the data's units.
  double period = 0;         ///< In seconds; infinite if it does not oscillate.
  double frequency_hz = 0;   ///< 0 if it does not oscillate.
  double decay_rate = 0;     ///< -ln(abs(λ)) / dt, in 1/s; positive decays. Finite for λ = 0 too.
  double damping_ratio = 0;  ///< A fraction: decay_rate / abs(ln(λ) / dt).
  double dominance = 0;      ///< What the modes are ranked by; the leading one has 1.
  bool persistent = false;   ///< It keeps a quarter of its size over the record: abs(λ)ⁿ > 0.25.

  // Half the intervals that the noise gives it, for the rows of Decomposition::modes that were
  // asked for. They cover the noise, and not the method's bias. They are empty where none can be
  // given: if the noise could move the value as far as the next one, and for a kernel that is no
  // function of the distance.
  std::optional<double> period_margin = {};  ///< Empty for a real value, like the next two.
  std::optional<double> frequency_margin_hz = {};
  std::optional<double> damping_ratio_margin = {};
  std::optional<double> magnitude_margin = {};
  std::optional<double> decay_rate_margin = {};
  Eigen::VectorXd amplitude_margins = {};  ///< For abs() of each entry of its Ritz vector.
  /// For arg() of each entry, in radians; π for an entry that may be zero.
  Eigen::VectorXd phase_margins = {};
};

/// Which modes get margins, and how wide.
struct MarginOptions {
  Index count = 10;  ///< Of the leading rows. Each costs O(samples² min(channels, 32)).
  double confidence = 0.95;
  ProgressCallback progress = {};
};
}  // namespace gpkmd
