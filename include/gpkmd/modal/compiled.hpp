#pragma once
// The definitions of modal/, for the one source file of a GPKMD_SEPARATE_COMPILATION build.
#include <gpkmd/modal/detail/estimate_modes_impl.hpp>
#include <gpkmd/modal/detail/fit_impl.hpp>
#include <gpkmd/modal/detail/tracker_impl.hpp>
