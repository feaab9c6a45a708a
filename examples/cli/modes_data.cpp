#include <string>
#include <vector>

#include "cli/json.hpp"
#include "cli/mode_columns.hpp"
#include "cli/modes_output.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
std::string modes_json(const Findings& findings) {
  const auto place = [&](Index record, Index channel) {
    Json entry{{"channel", findings.channels()[channel].name}};
    if (findings.records.size() > 1) entry["record"] = record + 1;
    return entry;
  };
  const auto time = [&](Index record, Index sample) {
    return tidy_time(findings.records[record].time(sample));
  };

  Json json = result_json(findings.records);
  json["confidence"] = findings.fit.confidence;
  json["converged"] = findings.fit.converged;
  for (std::size_t record = 0; record < findings.records.size(); ++record)
    json["fitted_from"].push_back(tidy_time(findings.fitted_from(record)));
  json["choices"] = {{"order", findings.fit.choices.order},
                     {"delay", findings.fit.choices.delay},
                     {"decimation", findings.fit.choices.decimation},
                     {"trend_degree", findings.fit.choices.trend_degree},
                     {"noise_order", findings.fit.choices.noise_order},
                     {"at_order_limit", findings.fit.choices.at_order_limit},
                     {"unexplained", findings.fit.choices.unexplained}};
  for (const char* list : {"modes", "fit", "spikes", "gaps", "skips", "events", "clipped"})
    json[list] = Json::array();
  for (const Mode& mode : findings.fit.modes) {
    const Index record = mode.backbone.empty() ? 0 : mode.backbone.front().record;
    json["modes"].push_back(
        mode_json(mode, findings.channels(), Json::object(), findings.records[record].start));
  }
  for (Index record = 0; record < findings.fit.fit_db.cols(); ++record)
    for (Index channel = 0; channel < findings.fit.fit_db.rows(); ++channel)
      json["fit"].emplace_back(place(record, channel))["snr_db"] =
          findings.fit.fit_db(channel, record);
  for (const Spike& spike : findings.fit.spikes)
    json["spikes"]
        .emplace_back(place(spike.record, spike.channel))
        .update({{"sample", spike.sample}, {"time", time(spike.record, spike.sample)}});
  for (const Gap& gap : findings.fit.gaps)
    json["gaps"]
        .emplace_back(place(gap.record, gap.channel))
        .update(
            {{"sample", gap.first}, {"time", time(gap.record, gap.first)}, {"count", gap.count}});
  for (const Skip& skip : findings.fit.skips) {
    Json& entry = json["skips"].emplace_back(Json{{"sample", skip.next_sample},
                                                  {"time", time(skip.record, skip.next_sample)},
                                                  {"duration", skip.duration}});
    if (findings.records.size() > 1) entry["record"] = skip.record + 1;
  }
  for (const Event& event : findings.fit.events) {
    const double start = findings.records[event.record].start;
    Json& entry = json["events"].emplace_back(
        Json{{"from", tidy_time(start + event.from)}, {"to", tidy_time(start + event.to)}});
    if (findings.records.size() > 1) entry["record"] = event.record + 1;
  }
  for (const Clipping& clipping : findings.fit.clipped)
    json["clipped"].emplace_back(place(clipping.record, clipping.channel))["count"] =
        clipping.count;
  return json_text(json, 2);
}

std::string modes_csv(const Findings& findings) {
  std::vector<std::string> header = mode_csv_header();
  header.insert(header.begin(), "mode");
  for (std::size_t record = 0; record < findings.records.size(); ++record) {
    const std::string which = findings.records.size() > 1 ? ' ' + std::to_string(record + 1) : "";
    for (const io::Channel& channel : findings.channels())
      for (const char* part : {" magnitude", " angle_deg"})
        header.push_back(csv_text(channel.name + part + which));
  }
  for (const std::string& name : kind_csv_header()) header.push_back(name);
  std::string text = csv_line(header);
  int number = 0;
  for (const Mode& mode : findings.fit.modes) {
    std::vector<std::string> cells = mode_csv_cells(mode);
    cells.insert(cells.begin(), std::to_string(++number));
    for (const Complex entry : mode.shape.reshaped())
      cells.insert(cells.end(),
                   {csv_number(std::abs(entry)), csv_number(degrees(std::arg(entry)))});
    for (const std::string& cell : kind_csv_cells(mode)) cells.push_back(cell);
    text += csv_line(cells);
  }
  return text;
}
}  // namespace gpkmd::cli
