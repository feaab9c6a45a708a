#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// The n roots of λⁿ = Σ_k companion(k) λᵏ: the eigenvalues of the companion matrix. Real ones are
/// exactly real, and each with a positive imaginary part is followed by its exact conjugate.
/// Costs O(n²), or O(n³) where roots are repeated.
/// @throws NumericalError if a coefficient is not finite.
GPKMD_COMPILED Eigen::VectorXcd polynomial_roots(const Eigen::VectorXd& companion);
}  // namespace gpkmd::detail

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/kmd/detail/polynomial_roots_impl.hpp>
#endif
