#pragma once
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include <gpkmd/core/detail/fft.hpp>

namespace gpkmd::detail::driven {
/// Multiplies column k of the complex matrix (real, imaginary) by factors(k), in place.
inline void turn_columns(Eigen::MatrixXd& real, Eigen::MatrixXd& imaginary,
                         const Eigen::VectorXcd& factors) {
  for (Index k = 0; k < factors.size(); ++k) {
    for (Index row = 0; row < real.rows(); ++row) {
      const double before = real(row, k);
      real(row, k) = before * factors(k).real() - imaginary(row, k) * factors(k).imag();
      imaginary(row, k) = before * factors(k).imag() + imaginary(row, k) * factors(k).real();
    }
  }
}

/// Replaces each row x by X(j) = Σ_k x(k) exp(-2πi jk / length), at any length. Bluestein's
/// algorithm writes it as a convolution with a chirp; padding would move the frequencies.
inline void transform_rows(Eigen::MatrixXd& real, Eigen::MatrixXd& imaginary) {
  const Index length = real.cols();
  if (power_of_two_above(length) == length) return fourier_transform(real, imaginary);
  const Index padded = power_of_two_above(2 * length - 1);
  FourierTransform transform(padded);
  Eigen::VectorXcd chirp(length);
  Eigen::MatrixXd kernel_real = Eigen::MatrixXd::Zero(1, padded);
  Eigen::MatrixXd kernel_imaginary = kernel_real;
  for (Index k = 0; k < length; ++k) {
    const auto turns = static_cast<double>(std::int64_t{k} * k % (2 * std::int64_t{length}));
    chirp(k) = std::polar(1.0, -pi * turns / static_cast<double>(length));
    kernel_real(k) = kernel_real((padded - k) % padded) = chirp(k).real();
    kernel_imaginary(k) = kernel_imaginary((padded - k) % padded) = -chirp(k).imag();
  }
  transform(kernel_real, kernel_imaginary);
  Eigen::VectorXcd kernel(padded);
  for (Index k = 0; k < padded; ++k)
    kernel(k) = Complex(kernel_real(k), kernel_imaginary(k)) / static_cast<double>(padded);

  turn_columns(real, imaginary, chirp);
  // A few rows at a time stay in the cache.
  constexpr Index batch = 4;
  for (Index first = 0; first < real.rows(); first += batch) {
    const Index rows = std::min(batch, real.rows() - first);
    Eigen::MatrixXd a = Eigen::MatrixXd::Zero(rows, padded);
    Eigen::MatrixXd b = a;
    a.leftCols(length) = real.middleRows(first, rows);
    b.leftCols(length) = imaginary.middleRows(first, rows);
    transform(a, b);
    turn_columns(a, b, kernel);
    transform(b, a);  // With the parts swapped it is the inverse.
    real.middleRows(first, rows) = a.leftCols(length);
    imaginary.middleRows(first, rows) = b.leftCols(length);
  }
  turn_columns(real, imaginary, chirp);
}

/// The transform of real series (samples x channels) at the frequencies below the Nyquist
/// frequency, times `scale`: a row for each, with the real parts and then the imaginary parts.
inline Eigen::MatrixXd half_transform(const Eigen::Ref<const Eigen::MatrixXd>& series,
                                      double scale) {
  const Index length = series.rows();
  const Index channels = series.cols();
  // Two real series travel as one complex one, and their symmetry parts them again.
  Eigen::MatrixXd real = Eigen::MatrixXd::Zero((channels + 1) / 2, length);
  Eigen::MatrixXd imaginary = real;
  for (Index channel = 0; channel < channels; ++channel)
    (channel % 2 == 0 ? real : imaginary).row(channel / 2) = series.col(channel).transpose();
  transform_rows(real, imaginary);
  Eigen::MatrixXd half((length + 1) / 2, 2 * channels);
  for (Index channel = 0; channel < channels; ++channel) {
    for (Index k = 0; k < half.rows(); ++k) {
      const Index mirror = k == 0 ? 0 : length - k;
      const Complex own(real(channel / 2, k), imaginary(channel / 2, k));
      const Complex other(real(channel / 2, mirror), -imaginary(channel / 2, mirror));
      const Complex value = channel % 2 == 0 ? own + other : own - other;
      half(k, channel) = scale / 2 * (channel % 2 == 0 ? value.real() : value.imag());
      half(k, channels + channel) = scale / 2 * (channel % 2 == 0 ? value.imag() : -value.real());
    }
  }
  return half;
}

/// 1 / z, without the slow care for infinities of the standard division.
inline Complex quick_inverse(Complex z) {
  return std::conj(z) / (z.real() * z.real() + z.imag() * z.imag());
}

/// The wave exp(exponent k) over `length` samples, scaled to energy 1, and its Fourier transform.
class UnitWave {
 public:
  UnitWave(Complex exponent, Index length)
      : exponent_(exponent), length_(static_cast<double>(length)), factor_(std::exp(exponent)) {
    const double rate = 2 * std::abs(exponent.real());
    const bool steady = rate * length_ < 1e-5;
    const double energy = rate > 0 ? std::expm1(-rate * length_) / std::expm1(-rate) : length_;
    const double from_loud_end = steady
                                     ? (length_ - 1) / 2 - rate * length_ * length_ / 12
                                     : 1 / std::expm1(rate) - length_ / std::expm1(rate * length_);
    centre_ = exponent.real() > 0 ? length_ - 1 - from_loud_end : from_loud_end;
    log_first_ = -std::max(exponent.real(), 0.0) * (length_ - 1) - std::log(energy) / 2;
    first_ = std::exp(log_first_) / std::sqrt(length_);
    last_ = at(length_) / std::sqrt(length_);
  }

  /// The mean time of its energy.
  [[nodiscard]] double centre() const { return centre_; }
  [[nodiscard]] double log_first() const { return log_first_; }

  [[nodiscard]] Complex at(double sample) const {
    return std::exp(exponent_ * sample + log_first_);
  }

  /// The unitary transform at the Fourier frequency ω, where `turn` is exp(-iω), and its
  /// derivative in the exponent. Between Fourier frequencies it is their smooth envelope.
  [[nodiscard]] std::pair<Complex, Complex> transform(Complex turn) const {
    const Complex step = factor_ * turn;
    const Complex gap = 1.0 - step;
    const double n = length_;
    if (std::norm(gap) * n * n < 1e-6) {
      const Complex sum = first_ * n * (1.0 - gap * ((n - 1) / 2 - gap * (n * n / 6)));
      return {sum, first_ * n * (n - 1) * (0.5 - gap * ((2 * n - 1) / 6)) - centre_ * sum};
    }
    const Complex inverse = quick_inverse(gap);
    const Complex sum = (first_ - last_) * inverse;
    return {sum, (sum * step - n * last_) * inverse - centre_ * sum};
  }

  /// The first of those alone.
  [[nodiscard]] Complex value(Complex turn) const {
    const Complex gap = 1.0 - factor_ * turn;
    if (std::norm(gap) * length_ * length_ < 1e-6) return transform(turn).first;
    return (first_ - last_) * quick_inverse(gap);
  }

 private:
  Complex exponent_;
  double length_;
  Complex factor_;
  double centre_ = 0;
  double log_first_ = 0;
  double first_ = 0;
  Complex last_;
};
}  // namespace gpkmd::detail::driven
