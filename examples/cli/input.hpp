#pragma once
#include <vector>

#include <gpkmd/io/record.hpp>

#include "cli/description.hpp"
#include "cli/settings.hpp"

namespace gpkmd::cli {
/// The files as --as says, and as more channels where it does not. Tells the reader's important
/// notes on standard error.
std::vector<io::Record> read_records(const Settings& settings);
}  // namespace gpkmd::cli
