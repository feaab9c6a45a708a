#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// The smallest power of two that is at least `count`.
inline Index power_of_two_above(Index count) {
  Index power = 1;
  while (power < count) power *= 2;
  return power;
}

/// The forward discrete Fourier transform of many signals of one power-of-two length.
/// Stockham's ordering needs no bit reversal, and makes the innermost loop contiguous.
class FourierTransform {
 public:
  explicit FourierTransform(Index length) : cosines_(length / 2), sines_(length / 2) {
    if (length < 1 || power_of_two_above(length) != length)
      throw OptionError(message("a Fourier transform needs a power of two, not ", length));
    const Index quarter = length / 4;
    for (Index k = 0; k < length / 2; ++k) {
      const bool rotate = quarter > 0 && k >= quarter;
      const double angle = 2 * pi * static_cast<double>(k) / static_cast<double>(length);
      cosines_(k) = rotate ? sines_(k - quarter) : std::cos(angle);
      sines_(k) = rotate ? -cosines_(k - quarter) : -std::sin(angle);
    }
  }

  /// Replaces each row x by X(j) = Σ_k x(k) exp(-2πi jk / length). The rows may be shorter than
  /// the length given at construction, by a power of two. Costs O(rows * length * log(length)).
  void operator()(Eigen::MatrixXd& real, Eigen::MatrixXd& imaginary) {
    spare_real_.resize(real.rows(), real.cols());
    spare_imaginary_.resize(real.rows(), real.cols());
    Index run = real.rows();
    for (Index half = real.cols() / 2; half >= 1; half /= 2, run *= 2) {
      butterflies(real.data(), imaginary.data(), half, run);
      real.swap(spare_real_);
      imaginary.swap(spare_imaginary_);
    }
  }

 private:
  /// One stage, into the spare matrices: `half` pairs of runs of `run` values.
  void butterflies(const double* real, const double* imaginary, Index half, Index run) {
    const Index step = cosines_.size() / half;
    const Index partner = run * half;
    const int lanes = run >= widest_lanes() ? widest_lanes() : portable_lanes;
    run_vectorised(
        [&](auto zero) GPKMD_INLINE_LAMBDA {
          for (Index k = 0; k < half; ++k) {
            const double cosine = cosines_(k * step);
            const double sine = sines_(k * step);
            const double* real_in = real + run * k;
            const double* imaginary_in = imaginary + run * k;
            double* real_out = spare_real_.data() + 2 * run * k;
            double* imaginary_out = spare_imaginary_.data() + 2 * run * k;
            for_each_pack(zero, run, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
              const auto a = pack.load(real_in + i);
              const auto b = pack.load(imaginary_in + i);
              const auto c = pack.load(real_in + partner + i);
              const auto d = pack.load(imaginary_in + partner + i);
              (a + c).store(real_out + i);
              (b + d).store(imaginary_out + i);
              multiply_add(a - c, cosine, (d - b) * sine).store(real_out + run + i);
              multiply_add(a - c, sine, (b - d) * cosine).store(imaginary_out + run + i);
            });
          }
        },
        lanes);
  }

  Eigen::VectorXd cosines_, sines_;
  Eigen::MatrixXd spare_real_, spare_imaginary_;
};

/// The forward transform of every row, in place. The number of columns is a power of two.
inline void fourier_transform(Eigen::MatrixXd& real, Eigen::MatrixXd& imaginary) {
  FourierTransform transform(real.cols());
  transform(real, imaginary);
}
}  // namespace gpkmd::detail
