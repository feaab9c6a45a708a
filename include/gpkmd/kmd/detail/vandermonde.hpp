#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/team.hpp>

namespace gpkmd::detail {
/// The Euclidean norm of a column, whatever its scale.
inline double column_norm(const Eigen::MatrixXcd& vectors, Index column) {
  double largest = 0;
  for (Index i = 0; i < vectors.rows(); ++i) {
    largest = std::max(
        {largest, std::abs(vectors(i, column).real()), std::abs(vectors(i, column).imag())});
  }
  if (largest == 0) return 0;
  double sum = 0;
  for (Index i = 0; i < vectors.rows(); ++i) sum += std::norm(vectors(i, column) / largest);
  return largest * std::sqrt(sum);
}

/// λᵏ for k = 0..size - 1, divided by the largest of them. Those too small to matter are 0.
inline Eigen::VectorXcd bounded_powers(Complex value, Index size) {
  const bool grows = std::norm(value) > 1;
  const Complex ratio = grows ? 1.0 / value : value;
  Eigen::VectorXcd powers = Eigen::VectorXcd::Zero(size);
  Complex power = 1;
  for (Index step = 0; step < size && std::norm(power) > 1e-200; ++step, power *= ratio)
    powers(grows ? size - 1 - step : step) = power;
  return powers;
}

/// The filter that cancels every mode but one.
struct ModeFilter {
  double norm = 0;  ///< Of its coefficients.
  Complex scale;    ///< What makes them a column of the inverse Vandermonde matrix.
};

/// Writes the coefficients of (λⁿ - Σ companion[k] λᵏ) / (λ - root). Synthetic division runs from
/// the end at which it is stable, and no power that it forms can overflow.
inline ModeFilter divide_out(const double* companion, Index degree, Complex root, double* real,
                             double* imaginary) {
  const bool inside = std::norm(root) <= 1;
  const Complex x = inside ? root : 1.0 / root;
  Complex term = inside ? Complex(1) : x * companion[0];
  Complex value = 0;
  double square = 0;
  for (Index step = 0; step < degree; ++step) {
    const Index k = inside ? degree - 1 - step : step;
    real[k] = term.real();
    imaginary[k] = term.imag();
    square += std::norm(term);
    value = value * x + term;
    if (step + 1 < degree) term = inside ? term * x - companion[k] : (term + companion[k + 1]) * x;
  }
  return {std::sqrt(square),
          (inside ? Complex(1) : std::pow(x, static_cast<double>(degree - 1))) / value};
}

/// Each has a column for each root.
struct VandermondeSolution {
  Eigen::MatrixXcd vectors;
  /// The snapshots' component along the one direction in time that no other mode reaches.
  Eigen::MatrixXcd own_parts;
};

/// Solves V T = snapshots, for T(j, k) = roots(j)ᵏ and the roots that polynomial_roots gives for
/// `companion`. Costs O(n² M). Repeated roots make T singular: of several zeros the first explains
/// sample 0 and the others nothing, and any other exact repeat gets no vector.
inline VandermondeSolution solve_vandermonde(const Eigen::MatrixXd& snapshots,
                                             const Eigen::VectorXd& companion,
                                             const Eigen::VectorXcd& roots, const Team& team = {}) {
  const Index channels = snapshots.rows();
  const Index size = companion.size();
  Index zeros = 0;
  while (zeros < size && companion(zeros) == 0) ++zeros;
  const Index degree = size - zeros;
  VandermondeSolution solution{Eigen::MatrixXcd::Zero(channels, size),
                               Eigen::MatrixXcd::Zero(channels, size)};
  Eigen::MatrixXd series(degree, channels);
  for (Index i = 0; i < channels; ++i)
    for (Index k = 0; k < degree; ++k) series(k, i) = snapshots(i, zeros + k);
  std::vector<Index> upper;
  for (Index j = 0; j < degree; ++j)
    if (roots(j).imag() >= 0) upper.push_back(j);
  constexpr Index batch = 12;  // Roots that share one pass over the series.
  const auto total = static_cast<Index>(upper.size());
  team.run((total + batch - 1) / batch, [&](Index item) {
    const Index* chosen = &upper[item * batch];
    const Index count = std::min(batch, total - item * batch);
    Eigen::MatrixXd coefficients(degree, 2 * count);
    std::vector<ModeFilter> filters(count);
    for (Index k = 0; k < count; ++k) {
      filters[k] = divide_out(companion.data() + zeros, degree, roots(chosen[k]),
                              &coefficients(0, 2 * k), &coefficients(0, 2 * k + 1));
    }
    const Eigen::MatrixXd parts = inner_products(series, coefficients);
    for (Index k = 0; k < count; ++k) {
      const Index j = chosen[k];
      ModeFilter& filter = filters[k];
      if (zeros > 0) filter.scale *= std::pow(roots(j), -static_cast<double>(zeros));
      if (!std::isfinite(std::abs(filter.scale) * filter.norm)) continue;
      const bool paired = roots(j).imag() > 0;
      for (Index i = 0; i < channels; ++i) {
        const Complex part(parts(i, 2 * k), parts(i, 2 * k + 1));
        solution.vectors(i, j) = paired ? part * filter.scale : part * filter.scale.real();
        solution.own_parts(i, j) = part / filter.norm;
        if (!paired) continue;
        solution.vectors(i, j + 1) = std::conj(solution.vectors(i, j));
        solution.own_parts(i, j + 1) = std::conj(solution.own_parts(i, j));
      }
    }
  });
  for (Index i = 0; zeros > 0 && i < channels; ++i) {
    double rest = snapshots(i, 0);
    for (Index j = 0; j < degree; ++j) rest -= solution.vectors(i, j).real();
    solution.vectors(i, degree) = solution.own_parts(i, degree) = rest;
  }
  return solution;
}
}  // namespace gpkmd::detail
