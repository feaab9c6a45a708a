#pragma once
#include <string>

#include <gpkmd/io/options.hpp>

// The formats that take a library to open. Each library is optional: see cmake/formats.cmake.
namespace gpkmd::cli {
/// Sets the options' decoder. It refuses a format by name if this build lacks its library.
void add_decoders(io::ReadOptions& options);

// Each is defined only in a build with its library.
io::Decoded decode_xlsx(const std::string& path, const io::ReadOptions& options);
io::Decoded decode_xls(const std::string& path, const io::ReadOptions& options);
io::Decoded decode_mat(const std::string& path, const io::ReadOptions& options);
io::Decoded decode_sound(const std::string& path, const io::ReadOptions& options);
}  // namespace gpkmd::cli
