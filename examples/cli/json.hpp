#pragma once
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include <gpkmd/io/record.hpp>
#include <gpkmd/modal/mode.hpp>

// The parts of the JSON that several commands share.
namespace gpkmd::cli {
using Json = nlohmann::ordered_json;

/// The value and a newline, in ASCII whatever bytes its strings hold; NaN and infinity become null.
/// @param indent  -1 for one line.
std::string json_text(const Json& value, int indent);

Json complex_json(Complex value);

/// The source, sampling, channels and notes.
Json record_json(const io::Record& record);

/// What every result starts with: the version and the inputs.
Json result_json(const std::vector<io::Record>& records);

/// The mode's keys follow those that `object` already has.
/// @param start  is added to the times of its backbone.
Json mode_json(const Mode& mode, const std::vector<io::Channel>& channels,
               Json object = Json::object(), double start = 0);
}  // namespace gpkmd::cli
