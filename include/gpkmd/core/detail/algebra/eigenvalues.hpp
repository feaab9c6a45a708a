#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// The eigenvalues of a real square matrix, in no particular order, by the QR algorithm after
/// balancing. Complex ones come as exact conjugate pairs. Costs O(n³).
/// @throws NumericalError if the matrix is not finite or the iteration does not converge.
GPKMD_COMPILED Eigen::VectorXcd eigenvalues(Eigen::MatrixXd matrix);
}  // namespace gpkmd::detail

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/core/detail/algebra/eigenvalues_impl.hpp>
#endif
