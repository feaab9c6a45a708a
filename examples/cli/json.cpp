#include "cli/json.hpp"

#include <utility>

#include <gpkmd/core/config.hpp>

#include "cli/mode_columns.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
Json interval_json(const Interval& interval) {
  return {{"value", interval.value}, {"lower", interval.lower}, {"upper", interval.upper}};
}

Json shape_json(const Mode& mode, const std::vector<io::Channel>& channels) {
  Json entries = Json::array();
  for (Index record = 0; record < mode.shape.cols(); ++record) {
    for (Index channel = 0; channel < mode.shape.rows(); ++channel) {
      Json& entry = entries.emplace_back(Json::object());
      // Growing an ordered object copies its keys.
      entry.get_ref<Json::object_t&>().reserve(6);
      entry["channel"] = channels[channel].name;
      if (mode.shape.cols() > 1) entry["record"] = record + 1;
      entry["magnitude"] = std::abs(mode.shape(channel, record));
      entry["angle_deg"] = degrees(std::arg(mode.shape(channel, record)));
      entry["magnitude_margin"] = mode.magnitude_margin(channel, record);
      entry["angle_margin_deg"] = degrees(mode.angle_margin(channel, record));
    }
  }
  return entries;
}

Json backbone_json(const Mode& mode, double start) {
  Json points = Json::array();
  for (const BackbonePoint& point : mode.backbone) {
    Json& entry = points.emplace_back(Json{{"time", tidy_time(start + point.time)},
                                           {"amplitude", point.amplitude},
                                           {"frequency_hz", interval_json(point.frequency_hz)},
                                           {"damping_ratio", interval_json(point.damping_ratio)}});
    if (mode.shape.cols() > 1) entry["record"] = point.record + 1;
  }
  return points;
}
}  // namespace

std::string json_text(const Json& value, int indent) {
  return value.dump(indent, ' ', true, Json::error_handler_t::replace) + '\n';
}

Json complex_json(Complex value) { return {{"real", value.real()}, {"imag", value.imag()}}; }

Json record_json(const io::Record& record) {
  Json channels = Json::array();
  for (const io::Channel& channel : record.channels)
    channels.push_back(
        {{"name", channel.name}, {"unit", channel.unit}, {"column", channel.column}});
  Json notes = Json::array();
  for (const io::Note& note : record.notes)
    notes.push_back({{"topic", note.topic}, {"text", note.text}, {"important", note.important}});
  return {{"file", record.source},
          {"format", record.format},
          {"samples", record.samples()},
          {"sample_period", record.sample_period},
          {"even", record.is_even()},
          {"complex", record.is_complex()},
          {"origin", record.origin},
          {"from", tidy_time(record.start)},
          {"to", tidy_time(record.time(std::max<Index>(record.samples() - 1, 0)))},
          {"channels", std::move(channels)},
          {"notes", std::move(notes)}};
}

Json result_json(const std::vector<io::Record>& records) {
  Json inputs = Json::array();
  for (const io::Record& record : records) inputs.push_back(record_json(record));
  return {{"version", version}, {"inputs", std::move(inputs)}};
}

Json mode_json(const Mode& mode, const std::vector<io::Channel>& channels, Json object,
               double start) {
  object["frequency_hz"] = interval_json(mode.frequency_hz);
  object["damping_ratio"] = interval_json(mode.damping_ratio);
  object["decay_rate"] = interval_json(mode.decay_rate);
  object["energy_share"] = mode.energy_share;
  object["flags"] = mode.flags.names();
  object["continuous_eigenvalue"] = complex_json(mode.continuous_eigenvalue);
  object["discrete_eigenvalue"] = complex_json(mode.discrete_eigenvalue);
  object["shape"] = shape_json(mode, channels);
  object["excitation"] = name_of(mode.excitation);
  object["backbone"] = backbone_json(mode, start);
  object["made_of"] = Json::array();
  for (const ModeMultiple& parent : mode.made_of)
    object["made_of"].push_back({{"mode", parent.mode}, {"multiple", parent.multiple}});
  return object;
}
}  // namespace gpkmd::cli
