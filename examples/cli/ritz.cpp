#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/plot/ritz_report.hpp>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/input.hpp"
#include "cli/json.hpp"
#include "cli/ritz_table.hpp"
#include "cli/series.hpp"
#include "cli/text.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"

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

Json margin_json(const std::optional<double>& margin) { return margin ? Json(*margin) : Json(); }

Json margins_json(const Eigen::VectorXd& margins) {
  return margins.size() > 0 ? Json(real_list(margins)) : Json();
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
                             {"index", mode.index},
                             {"period_margin", margin_json(mode.period_margin)},
                             {"magnitude_margin", margin_json(mode.magnitude_margin)},
                             {"frequency_margin_hz", margin_json(mode.frequency_margin_hz)},
                             {"damping_ratio_margin", margin_json(mode.damping_ratio_margin)},
                             {"decay_rate_margin", margin_json(mode.decay_rate_margin)},
                             {"amplitude_margins", margins_json(mode.amplitude_margins)},
                             {"phase_margins", margins_json(mode.phase_margins)}});
  json["loo_log_probability"] = result.loo_log_probability;
  json["delay"] = result.delay;
  json["converged"] = result.search.converged;
  json["at_bound"] = result.search.at_bound;
  json["hyperparameters"] = {
      {"length_scale", result.hyperparameters.length_scale},
      {"signal_variance", result.hyperparameters.signal_variance},
      {"noise_variances", real_list(result.hyperparameters.noise_variances)}};
  json["offsets"] = real_list(result.offsets);
  json["noise_deviations"] = real_list(result.noise_deviations);
  json["ritz_values"] = complex_list(result.ritz_values);
  for (Index column = 0; column < result.ritz_vectors.cols(); ++column)
    json["ritz_vectors"].push_back(complex_list(result.ritz_vectors.col(column)));
  return json;
}

std::string ritz_csv(const std::vector<RitzMode>& modes) {
  std::string text =
      "mode,norm,magnitude,period,frequency_hz,damping_ratio,decay_rate,dominance,persistent,"
      "period_margin,magnitude_margin,frequency_margin_hz,damping_ratio_margin,decay_rate_margin\n";
  const auto margin = [](const std::optional<double>& value) {
    return value ? csv_number(*value) : "";
  };
  int number = 0;
  for (const RitzMode& mode : modes)
    text += csv_line({std::to_string(++number), csv_number(mode.norm), csv_number(mode.magnitude),
                      std::isfinite(mode.period) ? csv_number(mode.period) : "",
                      csv_number(mode.frequency_hz), csv_number(mode.damping_ratio),
                      csv_number(mode.decay_rate), csv_number(mode.dominance),
                      mode.persistent ? "true" : "false", margin(mode.period_margin),
                      margin(mode.magnitude_margin), margin(mode.frequency_margin_hz),
                      margin(mode.damping_ratio_margin), margin(mode.decay_rate_margin)});
  return text;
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

struct Analysis {
  Decomposition<double> result;
  std::vector<RitzMode> modes;
};

Analysis analyse(const io::Record& record, const Settings& settings) {
  examples::StageProgress progress;
  KmdOptions options = settings.kmd;
  options.threads = static_cast<int>(settings.threads.value_or(examples::core_count()));
  options.progress = std::ref(progress);
  Analysis analysis{decompose(record.values, options), {}};
  MarginOptions margins;
  margins.count = settings.show_all ? analysis.result.ritz_values.size() : leading_rows;
  margins.progress = options.progress;
  analysis.modes = analysis.result.modes(record.sample_period, margins);
  return analysis;
}
}  // namespace

void run_ritz(const Settings& settings, Outputs& outputs) {
  if (settings.files.size() > 1 && settings.combine == Combine::records)
    throw OptionError("ritz takes one record; give --as channels, or use 'gpkmd modes'");
  const std::vector<io::Record> records = read_records(settings);
  const io::Record& record = records[0];
  require_plain_samples(record);
  const auto [result, modes] = analyse(record, settings);
  if (!result.search.converged)
    tell("warning", "the search for the hyperparameters did not converge");
  stage_files(settings, outputs, records, result);

  switch (settings.format) {
    case Format::json:
      print(json_text(ritz_json(records, result, modes), 2));
      break;
    case Format::csv:
      print(ritz_csv(modes));
      break;
    case Format::table:
      print(describe(record) + '\n' + ritz_table(result, modes, settings.paper, settings.show_all));
      break;
  }
}
}  // namespace gpkmd::cli
