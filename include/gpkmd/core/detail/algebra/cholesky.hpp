#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/detail/algebra/products.hpp>

namespace gpkmd::detail {
/// Replaces a symmetric matrix, of which it reads the lower triangle, by the lower triangular L
/// with L Lᵀ = matrix, zero above the diagonal. Costs n³ / 3.
/// @return false, with the matrix spoilt, if it is not positive definite.
GPKMD_COMPILED bool cholesky_in_place(MatrixView matrix);

/// rhs = lower⁻¹ rhs. Reads only the lower triangle.
GPKMD_COMPILED void solve_lower(const ConstMatrixView& lower, MatrixView rhs);

/// rhs = lower⁻ᵀ rhs. Reads only the lower triangle.
GPKMD_COMPILED void solve_lower_transposed(const ConstMatrixView& lower, MatrixView rhs);
}  // namespace gpkmd::detail

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/core/detail/algebra/cholesky_impl.hpp>
#endif
