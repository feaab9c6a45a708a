#pragma once
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// A model's values at some times, in the scale of the record that it was fitted to.
struct StretchPrediction {
  Eigen::MatrixXd mean;  ///< Rows x channels; the imaginary parts of complex data follow the real.
  /// Times x channels: half the bands without and with the noise. Empty unless asked for.
  Eigen::MatrixXd margin, noisy_margin;
};

/// A fitted model of any kind, as `reconstruct` and `predict` see it.
class StretchModel {
 public:
  virtual ~StretchModel() = default;

  /// `times` are in sample periods after the stretch's first sample, in any order. A mean that
  /// overflows is not finite.
  [[nodiscard]] virtual StretchPrediction predict(Index stretch, const Eigen::VectorXd& times,
                                                  bool with_bands) const = 0;
};
}  // namespace gpkmd::detail
