#pragma once
#include <cmath>
#include <functional>

#include "modal/suite.hpp"

// Nonlinear oscillators, and the backbones that averaging over a cycle gives them.
namespace gpkmd::testing {
/// x'' = acceleration(x, x'), released at rest, by the classical Runge-Kutta method.
inline Eigen::MatrixXd released(const std::function<double(double, double)>& acceleration,
                                double start, Index samples, double rate) {
  constexpr int substeps = 16;
  const double h = 1 / rate / substeps;
  Eigen::MatrixXd y(1, samples);
  double x = start;
  double v = 0;
  for (Index k = 0; k < samples; ++k) {
    y(k) = x;
    for (int step = 0; step < substeps; ++step) {
      const double a1 = acceleration(x, v);
      const double a2 = acceleration(x + h / 2 * v, v + h / 2 * a1);
      const double a3 = acceleration(x + h / 2 * v + h * h / 4 * a1, v + h / 2 * a2);
      const double a4 = acceleration(x + h * v + h * h / 2 * a2, v + h * a3);
      x += h * v + h * h / 6 * (a1 + a2 + a3);
      v += h / 6 * (a1 + 2 * a2 + 2 * a3 + a4);
    }
  }
  return y;
}

struct Oscillator {
  Eigen::MatrixXd clean;
  double rate = 1;
  double noise = 0;
  /// At an amplitude, as a fraction of the first.
  std::function<double(double)> frequency_hz, damping_ratio;

  [[nodiscard]] ModalFit<double> fit(detail::Random& random) const {
    return estimate_modes(clean + noise * random.normal(1, clean.cols()), 1 / rate);
  }
};

/// Each half cycle is a cosine about a point that the friction shifts, so the swing shrinks along a
/// line: to a quarter, in 15 s.
inline Oscillator dry_friction(double hz) {
  const double force = 0.0125 / hz;
  Eigen::MatrixXd y(1, 750);
  for (Index k = 0; k < y.cols(); ++k) {
    const double t = static_cast<double>(k) / 50;
    const double half = std::floor(2 * hz * t);
    y(k) = (1 - force * (2 * half + 1)) * std::cos(two_pi * hz * t) + force * std::pow(-1, half);
  }
  return {y, 50, 0.003, [hz](double) { return hz; },
          [force](double size) { return 2 * force / detail::pi / size; }};
}

inline Oscillator quadratic_drag(double hz, double drag, double start = 1) {
  const double w = two_pi * hz;
  const auto force = [=](double x, double v) {
    return -w * w * x - 0.008 * w * v - drag * std::abs(v) * v;
  };
  return {released(force, start, 1600, 20), 20, 0.002, [hz](double) { return hz; },
          [=](double size) { return 0.004 + 4 * drag * start * size / 3 / detail::pi; }};
}

/// The period is that of the arithmetic-geometric mean. The action J falls at the rate 2σ, and to
/// third order it is proportional to A² (1 - A²/16) in the first harmonic's amplitude A.
inline Oscillator wide_pendulum(double hz, double start) {
  const double w = two_pi * hz;
  const auto force = [=](double x, double v) { return -w * w * std::sin(x) - 0.006 * w * v; };
  const auto slowing = [=](double size) {
    const double first = size * start * (1 + start * start / 192);
    double a = 1;
    double b = std::cos(first * (1 - first * first / 192) / 2);
    for (int step = 0; step < 6; ++step) {
      const double mean = (a + b) / 2;
      b = std::sqrt(a * b);
      a = mean;
    }
    return a;
  };
  return {released(force, start, 3600, 30), 30, 0.002,
          [=](double size) { return hz * slowing(size); },
          [=](double size) {
            const double square = std::pow(size * start, 2);
            return 0.003 / slowing(size) * (1 - square / 16) / (1 - square / 8);
          }};
}

inline Index own_rows(const std::vector<Mode>& modes) {
  return std::count_if(modes.begin(), modes.end(), [](const Mode& mode) {
    return !mode.flags.harmonic && mode.excitation != Excitation::forced;
  });
}
}  // namespace gpkmd::testing
