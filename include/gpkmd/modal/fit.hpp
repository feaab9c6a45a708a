#pragma once
#include <utility>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/modal/summary.hpp>

namespace gpkmd {
/// A fit's value at chosen times. Each matrix is channels x times. The bands of complex data hold
/// for the real and for the imaginary part.
template <typename Scalar>
struct Prediction {
  Matrix<Scalar> mean;
  Eigen::MatrixXd margin;        ///< Half the confidence band of the signal without its noise.
  Eigen::MatrixXd noisy_margin;  ///< Half the band of a new measurement.
};

namespace detail {
/// A prediction whose complex values are two matrices; `imaginary` is empty for real data.
struct SplitPrediction {
  Eigen::MatrixXd real, imaginary, margin, noisy_margin;
};

GPKMD_COMPILED SplitPrediction predict(const RecordModel* model, const Eigen::VectorXd& times,
                                       Index record, bool with_bands);

template <typename Scalar>
Matrix<Scalar> joined(Eigen::MatrixXd real, const Eigen::MatrixXd& imaginary) {
  if constexpr (Eigen::NumTraits<Scalar>::IsComplex) {
    if (imaginary.size() != real.size())
      throw OptionError("predict: this fit is of real data; keep it in a ModalFit<double>");
    Matrix<Scalar> values(real.rows(), real.cols());
    values.real() = real;
    values.imag() = imaginary;
    return values;
  } else {
    return real;
  }
}
}  // namespace detail

/// The result of estimate_modes. Scalar is double, or std::complex<double> for complex data.
template <typename Scalar>
struct ModalFit : ModalSummary {
  /// The data less the fit, for each record: channels x samples, NaN at gaps.
  std::vector<Matrix<Scalar>> residuals;

  /// The fit, trend included: channels x times. Times are seconds after the record's first
  /// sample, and may lie between samples or beyond the record.
  /// @throws OptionError for a time that is not finite, or so far off that the fit overflows.
  [[nodiscard]] Matrix<Scalar> reconstruct(const Eigen::VectorXd& times, Index record = 0) const {
    detail::SplitPrediction split = detail::predict(terms.get(), times, record, false);
    return detail::joined<Scalar>(std::move(split.real), split.imaginary);
  }

  /// The same with bands. They allow for the error of the poles and the amplitudes, not for a
  /// system that changes. A channel with too few samples to fit has infinite bands.
  [[nodiscard]] Prediction<Scalar> predict(const Eigen::VectorXd& times, Index record = 0) const {
    detail::SplitPrediction split = detail::predict(terms.get(), times, record, true);
    return {detail::joined<Scalar>(std::move(split.real), split.imaginary), std::move(split.margin),
            std::move(split.noisy_margin)};
  }
};
}  // namespace gpkmd

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/modal/detail/fit_impl.hpp>
#endif
