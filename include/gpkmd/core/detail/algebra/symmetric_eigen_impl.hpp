#pragma once
#include <algorithm>
#include <cmath>
#include <limits>

#include <gpkmd/core/detail/algebra/symmetric_eigen.hpp>
#include <gpkmd/core/detail/algebra/tridiagonal_eigen.hpp>
#include <gpkmd/core/detail/algebra/tridiagonalise.hpp>

namespace gpkmd::detail {
GPKMD_COMPILED SymmetricEigen symmetric_eigen(const ConstMatrixView& matrix) {
  return symmetric_eigen(matrix, Team(), {});
}

GPKMD_COMPILED SymmetricEigen symmetric_eigen(const ConstMatrixView& matrix, const Team& team,
                                              const Advance& advance) {
  const Index size = matrix.rows();
  double largest = std::numeric_limits<double>::min();
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) {
      if (!std::isfinite(matrix(i, j)))
        throw NumericalError("a symmetric eigenvalue problem holds a value that is not finite");
      largest = std::max(largest, std::abs(matrix(i, j)));
    }
  }
  // A power of two scales without rounding, and keeps every square in range.
  const double scale = std::ldexp(1.0, -std::ilogb(largest));
  Tridiagonal reduced = tridiagonalise(matrix, scale, team, part_of(advance, 0, 0.45));
  double norm = 0;
  for (Index i = 0; i < size; ++i)
    norm = std::max({norm, std::abs(reduced.diagonal(i)), std::abs(reduced.coupling(i))});
  Eigen::MatrixXd vectors = Eigen::MatrixXd::Zero(size, size);
  tridiagonal_eigen(reduced.diagonal.data(), reduced.coupling.data(), vectors,
                    norm * std::numeric_limits<double>::epsilon() / 2, team,
                    part_of(advance, 0.45, 0.65));
  SymmetricEigen result{Eigen::VectorXd(size), Eigen::MatrixXd(size, size)};
  const std::vector<Index> order = ascending_order(reduced.diagonal.data(), size);
  team.split(size, 192, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      result.values(j) = reduced.diagonal(order[j]) / scale;
      std::copy_n(&vectors(0, order[j]), size, &result.vectors(0, j));
    }
  });
  apply_reflectors(reduced.reflectors, result.vectors, vectors, team, part_of(advance, 0.65, 1));
  return result;
}
}  // namespace gpkmd::detail
