#pragma once
#include <array>
#include <cmath>
#include <cstdint>
#include <random>

#include <gpkmd/core/types.hpp>

#include "swing.hpp"

// The experiment of Masuda, Susuki, Martínez-Ramón, Mammoli and Ishigame (arXiv:1911.01143,
// section 4), and the figures that they report.
namespace gpkmd::ne39 {
inline constexpr double loading = 0.5;
inline constexpr double sample_period = 1.0 / 15;
inline constexpr Index sample_count = 61;
inline constexpr Index delay = 15;
inline constexpr double noise_deviation = 0.1;
inline constexpr int first_generator = 2;  ///< The number of the generator in a record's row 0.

struct PaperMode {
  double norm;
  double magnitude;
  double period;
};

/// The paper's table, from one draw of the noise. Only the first four rows stand above the noise.
inline constexpr std::array<PaperMode, 7> paper_modes{{{3.136, 0.995, 0.671},
                                                       {2.662, 0.994, 0.788},
                                                       {0.651, 0.983, 0.999},
                                                       {0.502, 0.985, 1.903},
                                                       {0.088, 0.976, 0.352},
                                                       {0.078, 0.979, 0.389},
                                                       {0.043, 0.989, 0.220}}};

/// A mean, and half the range about it that holds 95% of the draws.
struct Spread {
  double mean = 0;
  double margin = 0;
};

/// The paper's modes 1 and 2 over 1000 draws.
inline constexpr std::array<Spread, 2> paper_magnitudes{{{0.9943, 0.0034}, {0.9935, 0.0030}}};
inline constexpr std::array<Spread, 2> paper_periods{{{0.6750, 0.0036}, {0.7902, 0.0048}}};

inline Eigen::VectorXd sample_times() {
  return Eigen::VectorXd::LinSpaced(sample_count, 0, (sample_count - 1) * sample_period);
}

/// The speeds of generators 2 to 10 without noise, in rad/s: generators x samples.
inline Eigen::MatrixXd clean_record(const Disturbance& disturbance = {}) {
  return SwingModel(new_england_grid(loading)).speeds(disturbance, sample_times());
}

/// The record with measurement noise. A draw's number is its seed. The standard fixes the engine's
/// output but not normal_distribution's, so the Box-Muller transform is spelt out.
inline Eigen::MatrixXd noisy_record(Eigen::MatrixXd record, std::uint64_t draw) {
  std::mt19937_64 engine(draw);
  const auto uniform = [&engine] { return (static_cast<double>(engine() >> 12U) + 0.5) * 0x1p-52; };
  for (double& sample : record.reshaped()) {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    sample += noise_deviation * (radius * std::cos(2 * pi * uniform()));
  }
  return record;
}
}  // namespace gpkmd::ne39
