#pragma once
// Readers for delimited text, NPY and COMTRADE, whole or as a stream.
#include <gpkmd/io/decoded.hpp>
#include <gpkmd/io/read.hpp>
#include <gpkmd/io/stream.hpp>
