#pragma once
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/fft.hpp>

#include "modal/suite.hpp"

namespace gpkmd::testing {
/// Oscillators with real shapes under independent white forces, through an ideal anti-alias filter.
/// A wave's amplitude is its root mean square over the channels.
struct AmbientCase {
  SuiteCase system;
  int derivative = 1;  ///< 0 measures displacement, 1 velocity and 2 acceleration.

  [[nodiscard]] double duration() const { return system.time(system.samples); }
  [[nodiscard]] double dt() const { return 1 / system.rate; }

  [[nodiscard]] Eigen::MatrixXd shapes() const {
    Eigen::MatrixXd all = detail::Random(7).normal(system.channels, system.order());
    for (Index mode = 0; mode < system.order(); ++mode)
      all.col(mode) *=
          system.waves[mode].amplitude * std::sqrt(system.channels) / all.col(mode).norm();
    return all;
  }

  /// Without the sensors' noise.
  [[nodiscard]] Eigen::MatrixXd signal(detail::Random& random) const {
    const Index length = detail::power_of_two_above(2 * system.samples);
    Eigen::MatrixXd real = Eigen::MatrixXd::Zero(system.order(), length);
    Eigen::MatrixXd imaginary = real;
    for (Index mode = 0; mode < system.order(); ++mode) {
      const Complex pole = system.exponent(mode);
      double power = 0;
      for (Index k = 1; k < length / 2; ++k) {
        const Complex s(
            0, two_pi * system.rate * static_cast<double>(k) / static_cast<double>(length));
        const Complex gain = (derivative == 0   ? 1.0
                              : derivative == 1 ? s
                                                : s * s) /
                             ((s - pole) * (s - std::conj(pole)));
        const double first = random.normal();
        const Complex value = gain * Complex(first, random.normal());
        real(mode, k) = value.real();
        imaginary(mode, k) = value.imag();
        power += std::norm(gain);
      }
      real.row(mode) /= std::sqrt(power);
      imaginary.row(mode) /= std::sqrt(power);
    }
    detail::fourier_transform(imaginary, real);
    return detail::product(shapes(), real.leftCols(system.samples));
  }

  [[nodiscard]] Eigen::MatrixXd noise(detail::Random& random) const {
    SuiteCase sensors = system;
    sensors.waves.clear();
    return sensors.draw(random);
  }

  [[nodiscard]] Eigen::MatrixXd draw(detail::Random& random) const {
    const Eigen::MatrixXd y = signal(random);
    return y + noise(random);
  }

  /// The least deviation of a mode's decay rate and of its angular frequency, without noise.
  [[nodiscard]] double bound(Index mode) const {
    return std::sqrt(-system.exponent(mode).real() / duration());
  }
};

/// The case's modes, with their complex shapes, driven to their amplitudes by a kick at each
/// sample.
inline Eigen::MatrixXd driven_draw(const SuiteCase& test, detail::Random& random) {
  const Eigen::MatrixXcd shapes = test.shapes();
  Eigen::MatrixXd y = test.noise * random.normal(test.channels, test.samples);
  for (Index mode = 0; mode < test.order(); ++mode) {
    const Complex factor = std::exp(test.exponent(mode) / test.rate);
    Complex state;
    for (Index k = -2000; k < test.samples; ++k) {
      state = factor * state + std::sqrt(1 - std::norm(factor)) * random.normal();
      if (k >= 0) y.col(k) += (shapes.col(mode) * state).real();
    }
  }
  return y;
}

template <typename Fit>
bool has_alarm(const Fit& fit) {
  return std::any_of(fit.modes.begin(), fit.modes.end(),
                     [](const Mode& mode) { return raises_alarm(mode, 0.03); });
}
}  // namespace gpkmd::testing
