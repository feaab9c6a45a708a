#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/record.hpp>
#include <gpkmd/modal/track_types.hpp>

#include "cli/settings.hpp"

namespace gpkmd::cli {
/// "forced_oscillation" or "low_damping", for a mode that raises the alarm.
const char* alarm_kind(const TrackedMode& tracked);

/// Each kind once, low damping first.
std::vector<std::string> alarm_kinds(const TrackedWindow& window);

std::string track_table_heading(const Settings& settings);
std::string track_table_row(const Settings& settings, const io::Record& input,
                            const TrackedWindow& window, const std::vector<std::string>& warnings);
}  // namespace gpkmd::cli
