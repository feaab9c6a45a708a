#pragma once
#include <type_traits>

#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// The scalar of the results for real data: float for float, and double for any other type.
template <typename Derived>
using ResultScalar =
    std::conditional_t<std::is_same_v<typename Derived::Scalar, float>, float, double>;

/// Evaluates a caller's real matrix or array expression, once, in double precision.
template <typename Derived>
Eigen::MatrixXd to_double(const Eigen::DenseBase<Derived>& values) {
  static_assert(!Eigen::NumTraits<typename Derived::Scalar>::IsComplex,
                "This call takes real data. Stack the real and imaginary parts as channels, or "
                "use estimate_modes.");
  return values.derived().matrix().template cast<double>();
}

/// Stores a result that was computed in double in the caller's type.
template <typename Narrow, typename Wide>
void narrow(Narrow& result, const Wide& values) {
  result = values.template cast<typename Narrow::Scalar>();
  if (!result.allFinite())
    throw NumericalError("a result is too large for float; pass the data as double");
}
}  // namespace gpkmd::detail
