#pragma once
#include <cmath>
#include <cstdint>
#include <random>

#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// Seeded draws that are the same with every standard library: the standard fixes the output of
/// mt19937_64, but not that of its distributions.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// Uniform on the open interval (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-52; }

  /// Standard normal, by the Box-Muller transform.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * pi * uniform());
  }

  /// A matrix of independent standard normal values, filled column by column.
  Eigen::MatrixXd normal(Index rows, Index columns) {
    Eigen::MatrixXd values(rows, columns);
    for (Index entry = 0; entry < values.size(); ++entry) values(entry) = normal();
    return values;
  }

 private:
  std::mt19937_64 engine_;
};
}  // namespace gpkmd::detail
