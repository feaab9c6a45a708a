#pragma once
#include <Eigen/Core>
#include <complex>

#include <gpkmd/core/config.hpp>

namespace gpkmd {
using Index = Eigen::Index;
using Complex = std::complex<double>;

template <typename Scalar>
using Matrix = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic>;
template <typename Scalar>
using Vector = Eigen::Matrix<Scalar, Eigen::Dynamic, 1>;

namespace detail {
inline constexpr double pi = 3.141592653589793238462643383279502884;

/// The double-precision type that a real or complex scalar is computed in.
template <typename Scalar>
using Widened = std::conditional_t<Eigen::NumTraits<Scalar>::IsComplex, Complex, double>;
}  // namespace detail
}  // namespace gpkmd
