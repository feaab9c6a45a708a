#pragma once
#include <functional>
#include <type_traits>
#include <utility>

#include <gpkmd/gp/kernels.hpp>

namespace gpkmd::detail {
/// A kernel with its type erased, so that the solver is compiled once for all of them. Either the
/// radial pair of functions is set or the general one; a slope may be empty.
struct AnyKernel {
  /// Replaces each of `count` squared distances by its image, in one call for the loop to inline.
  using Radial = std::function<void(double* entries, Index count)>;
  using General = std::function<double(KernelInput, KernelInput)>;

  Radial radial;
  Radial radial_slope;
  General general;
  General general_slope;
  /// It is GaussianKernel, which has a vectorised form.
  bool gaussian = false;
};

template <typename Kernel, typename Signature, typename = void>
inline constexpr bool has_slope = false;
template <typename Kernel, typename... Arguments>
inline constexpr bool has_slope<
    Kernel, void(Arguments...),
    std::void_t<decltype(std::declval<const Kernel&>().slope(std::declval<Arguments>()...))>> =
    true;

template <typename Function>
AnyKernel::Radial over_entries(Function function) {
  return [function](double* entries, Index count) {
    for (Index entry = 0; entry < count; ++entry) entries[entry] = function(entries[entry]);
  };
}

template <typename Kernel>
AnyKernel erase_kernel(const Kernel& kernel) {
  AnyKernel erased;
  if constexpr (std::is_invocable_r_v<double, const Kernel&, double>) {
    erased.gaussian = std::is_same_v<Kernel, GaussianKernel>;
    erased.radial = over_entries(kernel);
    if constexpr (has_slope<Kernel, void(double)>)
      erased.radial_slope = over_entries([kernel](double square) { return kernel.slope(square); });
  } else {
    static_assert(std::is_invocable_r_v<double, const Kernel&, KernelInput, KernelInput>,
                  "A kernel needs a const call operator that takes a squared distance or two "
                  "inputs: see gpkmd/gp/kernels.hpp");
    erased.general = kernel;
    if constexpr (has_slope<Kernel, void(KernelInput, KernelInput)>)
      erased.general_slope = [kernel](KernelInput a, KernelInput b) { return kernel.slope(a, b); };
  }
  return erased;
}
}  // namespace gpkmd::detail
