#pragma once
#include <gpkmd/core/detail/algebra/product_kernels.hpp>
#include <gpkmd/core/detail/algebra/products.hpp>

namespace gpkmd::detail {
inline Factor as_factor(const ConstMatrixView& matrix, Form form) {
  if (form == Form::plain) return {matrix.data(), 1, matrix.outerStride()};
  return {matrix.data(), matrix.outerStride(), 1};
}

GPKMD_COMPILED void multiply(MatrixView result, const ConstMatrixView& left, Form left_form,
                             const ConstMatrixView& right, Form right_form, double scale,
                             double keep) {
  const Index depth = left_form == Form::plain ? left.cols() : left.rows();
  eigen_assert(result.rows() == (left_form == Form::plain ? left.rows() : left.cols()));
  eigen_assert(result.cols() == (right_form == Form::plain ? right.cols() : right.rows()));
  eigen_assert(depth == (right_form == Form::plain ? right.rows() : right.cols()));
#if defined(EIGEN_USE_BLAS) || !defined(__GNUC__)
  // The user has chosen a BLAS, or the compiler lacks the vector types that our kernels need.
  if (keep == 0) {
    result.setZero();
  } else if (keep != 1) {
    result *= keep;
  }
  if (depth == 0) return;
  const auto add = [&](const auto& factor) {
    if (right_form == Form::plain) {
      result.noalias() += scale * (factor * right);
    } else {
      result.noalias() += scale * (factor * right.transpose());
    }
  };
  if (left_form == Form::plain) {
    add(left);
  } else {
    add(left.transpose());
  }
#else
  run_product({result.data(), result.outerStride(), as_factor(left, left_form),
               as_factor(right, right_form), result.rows(), result.cols(), depth, scale, keep});
#endif
}
}  // namespace gpkmd::detail
