#pragma once
#include <algorithm>
#include <fstream>
#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/kmd/decompose.hpp>
#include <sstream>
#include <string>
#include <vector>

namespace gpkmd::testing {
/// The discrete eigenvalue of a mode with a decay rate in 1/s, sampled at 20 Hz.
inline Complex pole_at_20_hz(double frequency_hz, double decay_rate) {
  return std::exp(Complex(-decay_rate, 2 * detail::pi * frequency_hz) / 20.0);
}

/// Σ Re(shape λᵏ), with random shapes whose entries have magnitudes from 0.5 to 1.5.
inline Eigen::MatrixXd ringdown(const std::vector<Complex>& poles, Index channels, Index samples,
                                double noise = 0, std::uint64_t seed = 1) {
  detail::Random random(seed);
  Eigen::MatrixXd y = noise * random.normal(channels, samples);
  for (const Complex pole : poles) {
    for (Index i = 0; i < channels; ++i) {
      const double magnitude = 0.5 + random.uniform();
      Complex wave = std::polar(magnitude, 2 * detail::pi * random.uniform());
      for (Index k = 0; k < samples; ++k, wave *= pole) y(i, k) += wave.real();
    }
  }
  return y;
}

/// The largest distance from a pole to the nearest of as many leading modes as there are poles.
template <typename Scalar>
double leading_error(const RitzExpansion<Scalar>& result, const std::vector<Complex>& poles) {
  const std::vector<RitzMode> modes = result.modes(1);
  double largest = 0;
  for (const Complex pole : poles) {
    double nearest = HUGE_VAL;
    for (std::size_t j = 0; j < poles.size(); ++j)
      nearest = std::min(nearest, std::abs(modes[j].value - pole));
    largest = std::max(largest, nearest);
  }
  return largest;
}

/// Columns of a comma-separated file, counted from 1, in the rows whose first cell is a time from
/// `from` to `to`: columns x rows.
inline Eigen::MatrixXd csv_columns(const std::string& path, const std::vector<std::size_t>& columns,
                                   double from = 0, double to = HUGE_VAL) {
  std::ifstream file(path);
  std::vector<double> values;
  for (std::string line; std::getline(file, line);) {
    if (line.find_first_of("0123456789") != 0) continue;
    std::istringstream row(line);
    std::vector<std::string> cells;
    for (std::string cell; std::getline(row, cell, ',');) cells.push_back(cell);
    if (std::stod(cells[0]) < from || std::stod(cells[0]) > to) continue;
    for (const std::size_t column : columns) values.push_back(std::stod(cells[column - 1]));
  }
  return Eigen::Map<Eigen::MatrixXd>(values.data(), static_cast<Index>(columns.size()),
                                     static_cast<Index>(values.size() / columns.size()));
}
}  // namespace gpkmd::testing
