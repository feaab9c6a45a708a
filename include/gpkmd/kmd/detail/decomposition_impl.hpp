#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/checks.hpp>
#include <gpkmd/kmd/decomposition.hpp>
#include <gpkmd/kmd/detail/vandermonde.hpp>

namespace gpkmd::detail {
GPKMD_COMPILED void require_matching(const char* member, Index size, Index expected) {
  if (size == expected) return;
  throw DataError(message("the decomposition's ", member, " has the size ", size,
                          " where its other members need ", expected,
                          "; use the result as it was returned"));
}

GPKMD_COMPILED std::vector<RitzMode> summarise_modes(const Eigen::VectorXcd& values,
                                                     const Eigen::MatrixXcd& vectors,
                                                     const Eigen::VectorXd& dominance, double dt) {
  require_positive(dt, "the sampling period dt");
  require_matching("ritz_vectors", vectors.cols(), values.size());
  require_matching("dominance", dominance.size(), values.size());
  std::vector<RitzMode> modes;
  if ((vectors.array() == Complex(0)).all()) return modes;
  for (Index j = 0; j < values.size(); ++j) {
    if (values(j).imag() < 0) continue;
    RitzMode mode;
    mode.index = j;
    mode.value = values(j);
    mode.magnitude = std::abs(mode.value);
    mode.norm = column_norm(vectors, j);
    const double angle = std::abs(std::arg(mode.value));
    const double decay = -std::log(std::max(mode.magnitude, std::numeric_limits<double>::min()));
    mode.frequency_hz = angle / (2 * pi * dt);
    mode.period = angle > 0 ? 1 / mode.frequency_hz : std::numeric_limits<double>::infinity();
    mode.decay_rate = decay / dt;
    mode.damping_ratio = decay == 0 ? 0 : decay / std::hypot(decay, angle);
    mode.dominance = dominance(j);
    mode.persistent = decay * static_cast<double>(values.size()) < std::log(4.0);
    modes.push_back(mode);
  }
  return modes;
}

GPKMD_COMPILED Eigen::MatrixXd sum_modes(const Eigen::VectorXcd& values,
                                         const Eigen::MatrixXcd& vectors,
                                         const Eigen::VectorXd& offsets, Index count) {
  if (count < 0) throw OptionError(message("count is ", count, "; it must not be negative"));
  require_matching("ritz_vectors", vectors.cols(), values.size());
  require_matching("offsets", offsets.size(), vectors.rows());
  if (vectors.rows() == 0) return Eigen::MatrixXd::Zero(0, count);
  // Each mode is a unit shape times a wave that carries its size: the wave of a growing mode with
  // a tiny vector then stays finite where its bare power would not.
  const Index size = values.size();
  Eigen::MatrixXd shapes = Eigen::MatrixXd::Zero(vectors.rows(), 2 * size);
  Eigen::VectorXcd waves(size);
  for (Index j = 0; j < size; ++j) {
    const double norm = column_norm(vectors, j);
    waves(j) = norm;
    for (Index i = 0; norm > 0 && i < vectors.rows(); ++i) {
      shapes(i, 2 * j) = vectors(i, j).real() / norm;
      shapes(i, 2 * j + 1) = -vectors(i, j).imag() / norm;
    }
  }
  Eigen::MatrixXd sum(vectors.rows(), count);
  constexpr Index batch = 32;
  Eigen::MatrixXd parts(2 * size, batch);
  for (Index first = 0; first < count; first += batch) {
    const Index columns = std::min(batch, count - first);
    for (Index k = 0; k < columns; ++k) {
      std::copy_n(offsets.data(), sum.rows(), &sum(0, first + k));
      for (Index j = 0; j < size; ++j) {
        parts(2 * j, k) = waves(j).real();
        parts(2 * j + 1, k) = waves(j).imag();
        waves(j) *= values(j);
      }
    }
    multiply(sum.block(0, first, sum.rows(), columns), shapes, Form::plain,
             parts.block(0, 0, 2 * size, columns), Form::plain, 1, 1);
  }
  if (!sum.allFinite()) {
    throw NumericalError(message("a growing mode overflows within ", count,
                                 " samples; ask for fewer, or rescale the record"));
  }
  return sum;
}
}  // namespace gpkmd::detail
