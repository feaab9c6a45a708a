#include <cstdio>
#include <gpkmd/gpkmd.hpp>

int main() {
  // Two channels ring down at 1.3 Hz with 2.45% damping, in noise: 10 s at 20 Hz.
  const double dt = 0.05;
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(200, 0, 199 * dt);
  Eigen::MatrixXd y = 0.05 * Eigen::MatrixXd::Random(2, 200);  // channels x samples
  y.row(0) += ((-0.2 * t).exp() * (8.168 * t).cos()).matrix().transpose();
  y.row(1) += ((-0.2 * t).exp() * (8.168 * t).sin()).matrix().transpose() / 2;

  // The modes that are really there, with 95% intervals.
  const auto fit = gpkmd::estimate_modes(y, dt);
  for (const gpkmd::Mode& mode : fit.modes)
    std::printf("%.3f Hz, damping %.2f%% (%.2f to %.2f)\n", mode.frequency_hz.value,
                100 * mode.damping_ratio.value, 100 * mode.damping_ratio.lower,
                100 * mode.damping_ratio.upper);

  // The paper's algorithm: many Ritz values, dominant first.
  const gpkmd::RitzMode ritz = gpkmd::decompose(y).modes(dt).front();
  std::printf("Ritz value: %.3f Hz, magnitude %.4f\n", ritz.frequency_hz, ritz.magnitude);
}
