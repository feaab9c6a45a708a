#pragma once
// The definitions of the kmd module, for the one source file that compiles them separately.
#include <gpkmd/kmd/detail/arnoldi_impl.hpp>
#include <gpkmd/kmd/detail/decompose_impl.hpp>
#include <gpkmd/kmd/detail/decomposition_impl.hpp>
#include <gpkmd/kmd/detail/margins/margins_impl.hpp>
#include <gpkmd/kmd/detail/polynomial_roots_impl.hpp>
