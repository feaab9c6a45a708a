#pragma once
#include <iosfwd>
#include <string>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/io/options.hpp>
#include <gpkmd/io/record.hpp>

namespace gpkmd::io {
/// Reads delimited text, NPY or COMTRADE (.cfg, .dat or .cff), recognised by its content.
/// The path "-" is standard input.
/// @throws DataError if the file is missing, corrupt, past a limit or ambiguous.
/// @throws OptionError if an option is invalid, or names a column that the file lacks.
[[nodiscard]] GPKMD_COMPILED Record read(const std::string& path, const ReadOptions& options = {});

/// Reads delimited text, NPY or single-file COMTRADE from a stream opened in binary mode.
/// @param name  stands for the input in messages.
[[nodiscard]] GPKMD_COMPILED Record read(std::istream& input, const ReadOptions& options = {},
                                         const std::string& name = "input");

/// Reads several files as more channels of one event. They must share their sample period. They
/// are aligned by their stamps, and names gain the file's stem where they would clash.
[[nodiscard]] GPKMD_COMPILED Record read_as_channels(const std::vector<std::string>& paths,
                                                     const ReadOptions& options = {});

/// Reads several files as more events of one system: one record each, all with the same channels.
/// Their lengths and sample periods may differ.
[[nodiscard]] GPKMD_COMPILED std::vector<Record> read_as_records(
    const std::vector<std::string>& paths, const ReadOptions& options = {});

/// Every file that reading `path` opens: for COMTRADE, both the .cfg and the .dat.
[[nodiscard]] GPKMD_COMPILED std::vector<std::string> input_files(const std::string& path);

/// @throws OptionError if an option is invalid whatever the file is.
GPKMD_COMPILED void validate(const ReadOptions& options);
}  // namespace gpkmd::io

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/io/detail/assemble/read_impl.hpp>
#endif
