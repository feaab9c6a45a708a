#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/detail/precision.hpp>
#include <gpkmd/gp/detail/any_kernel.hpp>
#include <gpkmd/kmd/decomposition.hpp>
#include <gpkmd/kmd/options.hpp>

namespace gpkmd {
namespace detail {
GPKMD_COMPILED Decomposition<double> run_decompose(const Eigen::MatrixXd& y,
                                                   const KmdOptions& options,
                                                   const AnyKernel& kernel);
}  // namespace detail

/// Koopman mode decomposition by Gaussian process regression: the algorithm of Masuda, Susuki,
/// Martínez-Ramón, Mammoli and Ishigame (arXiv:1911.01143). Computes in double.
/// @param y  channels x samples, real and evenly sampled.
/// @param kernel  see gpkmd/gp/kernels.hpp.
/// @return n = samples - delay Ritz values, in float for float data. Costs O(n³).
/// @throws DataError if y is empty, too short, too long or not finite; OptionError; Cancelled.
template <typename Kernel = GaussianKernel, typename Derived>
[[nodiscard]] Decomposition<detail::ResultScalar<Derived>> decompose(
    const Eigen::DenseBase<Derived>& y, const KmdOptions& options = {}, const Kernel& kernel = {}) {
  Decomposition<double> wide =
      detail::run_decompose(detail::to_double(y), options, detail::erase_kernel(kernel));
  if constexpr (std::is_same_v<detail::ResultScalar<Derived>, double>) {
    return wide;
  } else {
    return detail::narrow_decomposition<detail::ResultScalar<Derived>>(wide);
  }
}
}  // namespace gpkmd

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/kmd/detail/decompose_impl.hpp>
#endif
