#pragma once
// The definitions of the core module, for the one source file that compiles them separately.
#include <gpkmd/core/detail/algebra/cholesky_impl.hpp>
#include <gpkmd/core/detail/algebra/eigenvalues_impl.hpp>
#include <gpkmd/core/detail/algebra/products_impl.hpp>
#include <gpkmd/core/detail/algebra/symmetric_eigen_impl.hpp>
