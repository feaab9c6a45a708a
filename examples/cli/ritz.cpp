#include <algorithm>
#include <cmath>
#include <ostream>
#include <string>
#include <vector>

#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/plot/ritz_report.hpp>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/input.hpp"
#include "cli/json.hpp"
#include "cli/series.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
/// The paper's algorithm takes less than the reader gives; this says so in the file's own terms.
void require_plain_samples(const io::Record& record) {
  const std::string remedy = ", or use 'gpkmd modes', which takes such a record";
  if (record.is_complex()) throw DataError("ritz needs real samples; save the real part" + remedy);
  if (!record.is_even())
    throw DataError("ritz needs evenly spaced samples; choose an even part with --from and --to" +
                    remedy);
  for (Index sample = 0; sample < record.samples(); ++sample)
    for (Index channel = 0; channel < record.values.rows(); ++channel)
      if (std::isnan(record.values(channel, sample)))
        throw DataError(message("ritz needs every sample, but '", record.channels[channel].name,
                                "' (column ", record.channels[channel].column,
                                ") is missing or NaN at ", record.time(sample),
                                " s; avoid the gap with --from, --to or --channels", remedy));
}

Json complex_list(const Eigen::VectorXcd& values) {
  Json list = Json::array();
  for (const Complex value : values) list.push_back(complex_json(value));
  return list;
}

std::vector<double> real_list(const Eigen::VectorXd& values) {
  return {values.begin(), values.end()};
}

Json ritz_json(const std::vector<io::Record>& records, const Decomposition<double>& result,
               const std::vector<RitzMode>& modes) {
  Json json = result_json(records);
  json["modes"] = Json::array();
  for (const RitzMode& mode : modes)
    json["modes"].push_back({{"period", mode.period},
                             {"magnitude", mode.magnitude},
                             {"norm", mode.norm},
                             {"frequency_hz", mode.frequency_hz},
                             {"damping_ratio", mode.damping_ratio},
                             {"decay_rate", mode.decay_rate},
                             {"dominance", mode.dominance},
                             {"persistent", mode.persistent},
                             {"index", mode.index}});
  json["loo_log_probability"] = result.loo_log_probability;
  json["delay"] = result.delay;
  json["converged"] = result.search.converged;
  json["at_bound"] = result.search.at_bound;
  json["hyperparameters"] = {
      {"length_scale", result.hyperparameters.length_scale},
      {"signal_variance", result.hyperparameters.signal_variance},
      {"noise_variances", real_list(result.hyperparameters.noise_variances)}};
  json["offsets"] = real_list(result.offsets);
  json["ritz_values"] = complex_list(result.ritz_values);
  for (Index column = 0; column < result.ritz_vectors.cols(); ++column)
    json["ritz_vectors"].push_back(complex_list(result.ritz_vectors.col(column)));
  return json;
}

std::string ritz_csv(const std::vector<RitzMode>& modes) {
  std::string text =
      "mode,norm,magnitude,period,frequency_hz,damping_ratio,decay_rate,dominance,persistent\n";
  int number = 0;
  for (const RitzMode& mode : modes)
    text += csv_line({std::to_string(++number), csv_number(mode.norm), csv_number(mode.magnitude),
                      std::isfinite(mode.period) ? csv_number(mode.period) : "",
                      csv_number(mode.frequency_hz), csv_number(mode.damping_ratio),
                      csv_number(mode.decay_rate), csv_number(mode.dominance),
                      mode.persistent ? "true" : "false"});
  return text;
}

std::string ritz_table(const Decomposition<double>& result, const std::vector<RitzMode>& modes,
                       const Settings& settings) {
  const std::size_t shown =
      settings.show_all ? modes.size() : std::min<std::size_t>(modes.size(), 10);
  Table table("r");
  std::vector<std::string> header{"Mode", "Norm", "Growth rate", "Period [s]"};
  if (!settings.paper) header.insert(header.end(), {"Frequency [Hz]", "Damping [%]"});
  table.add(header);
  for (std::size_t rank = 0; rank < shown; ++rank) {
    const RitzMode& mode = modes[rank];
    std::vector<std::string> row{std::to_string(rank + 1),
                                 with_digits(mode.norm, 4),
                                 with_decimals(mode.magnitude, 4),
                                 std::isfinite(mode.period) ? with_digits(mode.period, 4) : "-",
                                 with_digits(mode.frequency_hz, 5),
                                 with_decimals(100 * mode.damping_ratio, 2)};
    row.resize(header.size());
    table.add(row);
  }
  std::string text = table.text();
  if (shown < modes.size()) text += message("... and ", modes.size() - shown, " more (--all).\n");
  text += message("\nGrowth rate is the Ritz value's magnitude: below 1, the mode decays.\nDelay ",
                  result.delay, ", ", counted(result.ritz_values.size(), "Ritz value"),
                  ", length scale ", with_digits(result.hyperparameters.length_scale, 4),
                  ", leave-one-out log probability ", with_decimals(result.loo_log_probability, 2),
                  ".\n");
  if (!result.search.at_bound.empty())
    text += "The search ended on a bound for " +
            counted(static_cast<Index>(result.search.at_bound.size()), "hyperparameter") +
            "; --json names them.\n";
  return text +
         "Most Ritz values describe noise. 'gpkmd modes' picks the real ones, with intervals.\n";
}

void stage_files(const Settings& settings, Outputs& outputs, const std::vector<io::Record>& records,
                 const Decomposition<double>& result) {
  const io::Record& record = records[0];
  const Index fitted = result.ritz_values.size();
  outputs.stage(settings.samples_path, [&](std::ostream& file) { write_samples(file, records); });
  outputs.stage(settings.fit_path, [&](std::ostream& file) {
    SeriesWriter(file, records).write(0, sample_times(record).tail(fitted), result.reconstruct());
  });
  outputs.stage(settings.forecast_path, [&](std::ostream& file) {
    const Eigen::VectorXd times = forecast_times(record, settings);
    SeriesWriter(file, records)
        .write(0, times, result.reconstruct(fitted + times.size()).rightCols(times.size()));
  });
  outputs.stage(settings.report_path, [&](std::ostream& file) {
    file << plot::ritz_report(result, record.values, record.sample_period, record.start,
                              report_info(settings, records));
  });
}
}  // namespace

void run_ritz(const Settings& settings, Outputs& outputs) {
  if (settings.files.size() > 1 && settings.combine == Combine::records)
    throw OptionError("ritz takes one record; give --as channels, or use 'gpkmd modes'");
  const std::vector<io::Record> records = read_records(settings);
  const io::Record& record = records[0];
  require_plain_samples(record);
  const Decomposition<double> result = decompose(record.values, settings.kmd);
  if (!result.search.converged)
    tell("warning", "the search for the hyperparameters did not converge");
  stage_files(settings, outputs, records, result);

  const std::vector<RitzMode> modes = result.modes(record.sample_period);
  switch (settings.format) {
    case Format::json:
      print(json_text(ritz_json(records, result, modes), 2));
      break;
    case Format::csv:
      print(ritz_csv(modes));
      break;
    case Format::table:
      print(describe(record) + '\n' + ritz_table(result, modes, settings));
      break;
  }
}
}  // namespace gpkmd::cli
