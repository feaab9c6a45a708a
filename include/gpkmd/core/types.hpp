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

// Eigen allocates and frees by the instruction set, so a program and a library that differ in it
// corrupt the heap. gpkmd::compiled defines this for its own alignment alone: a mismatch fails to
// link, and the name says why.
template <int AlignmentBytes>
bool give_gpkmd_compiled_the_same_march_flags();
#ifdef GPKMD_DETAIL_CHECK_ALIGNMENT
static const bool same_alignment =
    give_gpkmd_compiled_the_same_march_flags<EIGEN_DEFAULT_ALIGN_BYTES>();
#endif
}  // namespace detail
}  // namespace gpkmd
