#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/gp/detail/kernel_matrix.hpp>
#include <gpkmd/gp/detail/search/search_ranges.hpp>

namespace gpkmd::detail {
/// What is known of the function to be learnt, which says where to look for its length scale.
enum class Smoothness {
  unknown,       ///< Anywhere from the spacing of the inputs up.
  nearly_linear  ///< Not far below the size of the cloud of inputs.
};

/// Fits the process to the kernel between valid inputs, and to valid outputs (n x tasks). The
/// options' own task covariance is not read.
GPKMD_COMPILED GpModel train(const KernelMatrix& kernel, Eigen::MatrixXd outputs,
                             TaskCovariance tasks, const GpOptions& options, Smoothness smoothness,
                             const Team& team, const Advance& advance);
}  // namespace gpkmd::detail

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/gp/detail/training_impl.hpp>
#endif
