#pragma once
// The definitions of the readers, for a program built with GPKMD_SEPARATE_COMPILATION.
#include <gpkmd/io/detail/assemble/read_impl.hpp>
#include <gpkmd/io/detail/assemble/stream_impl.hpp>
