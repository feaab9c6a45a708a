#pragma once
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/detail/precision.hpp>
#include <gpkmd/kmd/decomposition.hpp>

namespace gpkmd {
/// The options of arnoldi.
struct ArnoldiOptions {
  /// How many successive samples are stacked into one snapshot. 1 is the classical algorithm; more
  /// give the vector Prony method, which can tell more modes apart than there are channels.
  Index stack = 1;
  /// The most Ritz values n to accept: the solve takes up to O(n³) time and O(n²) memory.
  Index max_size = 4000;
};

namespace detail {
GPKMD_COMPILED RitzExpansion<double> run_arnoldi(const Eigen::MatrixXd& y,
                                                 const ArnoldiOptions& options);
}  // namespace detail

/// The plain Arnoldi-type algorithm, without the Gaussian process: the companion coefficients are
/// the least-squares fit of the last snapshot by those before it.
/// @param y  channels x samples, real.
/// @return n = samples - stack Ritz values. The vectors refer to sample 0.
/// @throws DataError if y is empty, too short, too long or not finite; OptionError.
template <typename Derived>
[[nodiscard]] RitzExpansion<detail::ResultScalar<Derived>> arnoldi(
    const Eigen::DenseBase<Derived>& y, const ArnoldiOptions& options = {}) {
  if constexpr (std::is_same_v<detail::ResultScalar<Derived>, double>) {
    return detail::run_arnoldi(detail::to_double(y), options);
  } else {
    RitzExpansion<detail::ResultScalar<Derived>> result;
    detail::narrow_expansion(result, detail::run_arnoldi(detail::to_double(y), options));
    return result;
  }
}
}  // namespace gpkmd

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/kmd/detail/arnoldi_impl.hpp>
#endif
