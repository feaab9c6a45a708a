#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/types.hpp>

namespace gpkmd::plot::detail {
/// A straight line through a signal. A drift, such as that of a grid's phase angles, can be a
/// thousand times the swings, and would hide them in a chart and in a spectrum.
struct Ramp {
  double middle = 0;  ///< The mean time of the samples.
  double level = 0;   ///< The value there.
  double slope = 0;

  /// The least-squares line through the values that are finite.
  Ramp(const Eigen::VectorXd& times, const Eigen::VectorXd& values) {
    const auto count = static_cast<double>(values.array().isFinite().count());
    for (Index sample = 0; sample < times.size(); ++sample) {
      if (!std::isfinite(values(sample))) continue;
      middle += times(sample) / count;
      level += values(sample) / count;
    }
    double spread = 0;
    for (Index sample = 0; sample < times.size(); ++sample)
      if (std::isfinite(values(sample)))
        spread += (times(sample) - middle) * (times(sample) - middle);
    for (Index sample = 0; sample < times.size() && spread > 0; ++sample)
      if (std::isfinite(values(sample)))
        slope += (times(sample) - middle) / spread * (values(sample) - level);
  }

  [[nodiscard]] Eigen::VectorXd at(const Eigen::VectorXd& times) const {
    return level + slope * (times.array() - middle);
  }
};
}  // namespace gpkmd::plot::detail
