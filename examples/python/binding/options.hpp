#pragma once
#include <string>
#include <variant>

#include <gpkmd/gp/kernels.hpp>
#include <gpkmd/io/options.hpp>
#include <gpkmd/kmd/options.hpp>
#include <gpkmd/kmd/ritz_mode.hpp>
#include <gpkmd/modal/track_types.hpp>

#include "python/binding/arrays.hpp"

// Keyword arguments as the library's options. Each function throws OptionError for a name that it
// does not know or a value of the wrong kind; the library checks the ranges. A `progress` member is
// always set, so that Python's signal handlers can end the work.
namespace gpkmd::python {
using Kernel = std::variant<GaussianKernel, Matern32Kernel, Matern52Kernel, LinearKernel>;

template <typename Options>
struct WithKernel {
  Options options;
  Kernel kernel;
};

ModalOptions modal_options(const nb::dict& given);
TrackOptions track_options(const nb::dict& given);
WithKernel<GpOptions> gp_options(const nb::dict& given);
WithKernel<KmdOptions> kmd_options(const nb::dict& given);
MarginOptions margin_options(const nb::dict& given);
io::ReadOptions read_options(const nb::dict& given);
}  // namespace gpkmd::python
