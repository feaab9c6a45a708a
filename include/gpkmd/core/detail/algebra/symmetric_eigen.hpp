#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/core/progress.hpp>

namespace gpkmd::detail {
class Team;

/// matrix = vectors * diag(values) * vectorsᵀ, with the values in ascending order.
struct SymmetricEigen {
  Eigen::VectorXd values;
  Eigen::MatrixXd vectors;
};

/// Reads the lower triangle. Costs O(n³).
/// @throws NumericalError if the matrix is not finite.
GPKMD_COMPILED SymmetricEigen symmetric_eigen(const ConstMatrixView& matrix);
GPKMD_COMPILED SymmetricEigen symmetric_eigen(const ConstMatrixView& matrix, const Team& team,
                                              const Advance& advance);
}  // namespace gpkmd::detail

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/core/detail/algebra/symmetric_eigen_impl.hpp>
#endif
