#include <gpkmd/core/detail/fft.hpp>
#include <gpkmd/core/detail/random.hpp>

#include "support/catch.hpp"

TEST_CASE("the fast Fourier transform equals the sum that defines it") {
  using gpkmd::Complex;
  using gpkmd::Index;
  gpkmd::detail::Random random(1);
  gpkmd::detail::FourierTransform transform(64);
  for (const Index signals : {1, 2, 11}) {
    for (const Index length : {1, 2, 16, 64}) {
      const Eigen::MatrixXd real = random.normal(signals, length);
      const Eigen::MatrixXd imaginary = random.normal(signals, length);
      Eigen::MatrixXd real_out = real;
      Eigen::MatrixXd imaginary_out = imaginary;
      transform(real_out, imaginary_out);
      double worst = 0;
      for (Index signal = 0; signal < signals; ++signal) {
        for (Index bin = 0; bin < length; ++bin) {
          Complex sum(-real_out(signal, bin), -imaginary_out(signal, bin));
          for (Index k = 0; k < length; ++k) {
            const double turns = static_cast<double>(bin * k) / static_cast<double>(length);
            sum += Complex(real(signal, k), imaginary(signal, k)) *
                   std::polar(1.0, -2 * gpkmd::detail::pi * turns);
          }
          worst = std::max(worst, std::abs(sum));
        }
      }
      CHECK(worst < 1e-11);
    }
  }
  CHECK_THROWS_WITH(gpkmd::detail::FourierTransform(12), GPKMD_CONTAINS("power of two"));
}
