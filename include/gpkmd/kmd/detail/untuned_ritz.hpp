#pragma once
#include <algorithm>
#include <cmath>
#include <limits>

#include <gpkmd/core/detail/algebra/cholesky.hpp>
#include <gpkmd/gp/detail/kernel_matrix.hpp>
#include <gpkmd/kmd/detail/embedding.hpp>
#include <gpkmd/kmd/detail/polynomial_roots.hpp>
#include <gpkmd/kmd/detail/vandermonde.hpp>

namespace gpkmd::detail {
/// n values in no order of size; each with a positive imaginary part is followed by its conjugate.
struct UntunedRitz {
  Eigen::VectorXcd values;
  Eigen::VectorXd norms;  ///< Of their vectors at sample `delay`, in the data's units.
};

/// The paper's Ritz values without its search. They depend on the length scale alone, and little
/// once it is several times the distance between inputs; so one Cholesky factor gives them. The
/// vectors are those of the record itself, not of its latent means.
/// @param y  channels x samples, finite, without large offsets, of moderate size.
/// @param delay  from 1 to samples - 1. There are n = samples - delay values.
inline UntunedRitz untuned_ritz(const Eigen::MatrixXd& y, Index delay) {
  constexpr double length_over_distance = 6;
  const Index size = y.cols() - delay;
  const Embedding inputs = embed(y, delay);
  const Eigen::MatrixXd training = inputs.columns(0, size);
  Eigen::MatrixXd kernel = squared_distances(training, training);
  Eigen::MatrixXd cross = squared_distances(training, inputs.columns(size, 1));
  const double typical = std::max(kernel.mean(), 1e-100);
  const double inverse = 1 / (length_over_distance * length_over_distance * typical);
  gaussian_kernel(kernel, inverse, false, kernel);
  gaussian_kernel(cross, inverse, false, cross);
  // A ridge at the level of rounding stands in for the pseudo-inverse.
  const double ridge = 64 * static_cast<double>(size) * std::numeric_limits<double>::epsilon();
  for (Index k = 0; k < size; ++k) kernel(k, k) += ridge;
  if (!cholesky_in_place(kernel))
    throw NumericalError("the kernel matrix is not positive definite");
  solve_lower(kernel, cross);
  solve_lower_transposed(kernel, cross);
  const Eigen::VectorXd companion = cross;
  UntunedRitz ritz{polynomial_roots(companion), Eigen::VectorXd(size)};
  const Eigen::MatrixXcd vectors =
      solve_vandermonde(stack_samples(y, 1, delay, size), companion, ritz.values).vectors;
  for (Index j = 0; j < size; ++j) ritz.norms(j) = column_norm(vectors, j);
  return ritz;
}
}  // namespace gpkmd::detail
