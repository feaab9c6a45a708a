#pragma once
// The definitions of the gp module, for the one source file that compiles them separately.
#include <gpkmd/gp/detail/regression_impl.hpp>
#include <gpkmd/gp/detail/training_impl.hpp>
