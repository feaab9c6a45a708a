#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/record.hpp>
#include <gpkmd/plot/report_info.hpp>

#include "cli/settings.hpp"

namespace gpkmd::cli {
/// The reader's notes that belong with any result.
std::vector<std::string> important_notes(const std::vector<io::Record>& records);

/// Each sample's time, in seconds after the record's first sample.
Eigen::VectorXd sample_times(const io::Record& record);

/// "event.csv: 4 channels, 301 samples at 30 Hz, from 84 to 94 s" and a newline, printable.
std::string describe(const io::Record& record);

/// "name [unit]", or the name alone if it holds the unit or there is none.
std::string label(const io::Channel& channel);

/// What a report says about the call and the records.
plot::ReportInfo report_info(const Settings& settings, const std::vector<io::Record>& records);
}  // namespace gpkmd::cli
