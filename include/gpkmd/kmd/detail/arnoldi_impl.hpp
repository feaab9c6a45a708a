#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/gp/detail/kronecker.hpp>
#include <gpkmd/kmd/arnoldi.hpp>
#include <gpkmd/kmd/detail/embedding.hpp>
#include <gpkmd/kmd/detail/expansion.hpp>

namespace gpkmd::detail {
/// The shortest c that minimises |past c - last|, from the smaller of the two Gram matrices.
/// Refinement on the true residual wins back the accuracy that squaring the matrix loses.
inline Eigen::VectorXd least_squares(const Eigen::MatrixXd& past, const Eigen::MatrixXd& last) {
  const bool wide = past.rows() < past.cols();
  const SymmetricEigen gram =
      symmetric_eigen(wide ? outer_products(past, past) : inner_products(past, past));
  const double cutoff = eigenvalue_resolution(gram.values(gram.values.size() - 1));
  Eigen::VectorXd solution = Eigen::VectorXd::Zero(past.cols());
  for (int pass = 0; pass < 3; ++pass) {
    Eigen::MatrixXd residual = last;
    multiply(residual, past, Form::plain, solution, Form::plain, -1, 1);
    if (wide) {
      multiply(solution, past, Form::transposed,
               pseudo_solve(gram.values, gram.vectors, cutoff, residual), Form::plain, 1, 1);
    } else {
      solution += pseudo_solve(gram.values, gram.vectors, cutoff, inner_products(past, residual));
    }
  }
  return solution;
}

GPKMD_COMPILED RitzExpansion<double> run_arnoldi(const Eigen::MatrixXd& y,
                                                 const ArnoldiOptions& options) {
  require_positive(static_cast<double>(options.stack), "stack");
  require_positive(static_cast<double>(options.max_size), "max_size");
  validate_record(y, std::min(options.stack, Index{1} << 30) + 2,
                  "Give a longer record, or a smaller stack");
  const Index size = y.cols() - options.stack;
  if (size > options.max_size) {
    throw DataError(message("the record is too long: it gives ", size,
                            " Ritz values and the limit is ", options.max_size,
                            ". Take a shorter window, decimate the record, or raise max_size"));
  }
  RitzExpansion<double> result;
  if (holds_nothing(y, 0)) {
    expand_nothing(result, y, size);
    return result;
  }
  // One scale for all channels leaves the algorithm as it is, and keeps squares in range.
  double scale = 0;
  for (Index entry = 0; entry < y.size(); ++entry) scale = std::max(scale, std::abs(y(entry)));
  const Eigen::MatrixXd scaled = y / scale;
  result.offsets = Eigen::VectorXd::Zero(y.rows());
  result.companion_coefficients = least_squares(stack_samples(scaled, options.stack, 0, size),
                                                stack_samples(scaled, options.stack, size, 1));
  expand(result, y, stack_samples(scaled, 1, 0, size), Eigen::VectorXd::Constant(y.rows(), scale));
  return result;
}
}  // namespace gpkmd::detail
