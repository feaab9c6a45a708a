#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
using MatrixView = Eigen::Ref<Eigen::MatrixXd>;
using ConstMatrixView = Eigen::Ref<const Eigen::MatrixXd>;

enum class Form { plain, transposed };

/// result = keep * result + scale * form(left) * form(right). With keep = 0 result is not read.
/// It must not overlap the factors. Small products allocate nothing.
GPKMD_COMPILED void multiply(MatrixView result, const ConstMatrixView& left, Form left_form,
                             const ConstMatrixView& right, Form right_form, double scale = 1,
                             double keep = 0);

/// left * right.
inline Eigen::MatrixXd product(const ConstMatrixView& left, const ConstMatrixView& right) {
  Eigen::MatrixXd result(left.rows(), right.cols());
  multiply(result, left, Form::plain, right, Form::plain);
  return result;
}

/// leftᵀ * right: the inner products of their columns.
inline Eigen::MatrixXd inner_products(const ConstMatrixView& left, const ConstMatrixView& right) {
  Eigen::MatrixXd result(left.cols(), right.cols());
  multiply(result, left, Form::transposed, right, Form::plain);
  return result;
}

/// left * rightᵀ: the sum of the outer products of their columns.
inline Eigen::MatrixXd outer_products(const ConstMatrixView& left, const ConstMatrixView& right) {
  Eigen::MatrixXd result(left.rows(), right.rows());
  multiply(result, left, Form::plain, right, Form::transposed);
  return result;
}
}  // namespace gpkmd::detail

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/core/detail/algebra/products_impl.hpp>
#endif
