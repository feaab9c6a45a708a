#include <algorithm>
#include <ostream>
#include <type_traits>
#include <vector>

#include <gpkmd/modal/estimate_modes.hpp>
#include <gpkmd/plot/modes_report.hpp>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/input.hpp"
#include "cli/modes_output.hpp"
#include "cli/series.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
template <typename Scalar>
std::vector<Matrix<Scalar>> samples_of(const std::vector<io::Record>& records) {
  std::vector<Matrix<Scalar>> samples;
  samples.reserve(records.size());
  for (const io::Record& record : records) {
    if constexpr (std::is_same_v<Scalar, Complex>) {
      samples.push_back(record.complex_values);
    } else {
      samples.push_back(record.values);
    }
  }
  return samples;
}

template <typename Scalar>
ModalFit<Scalar> estimate(const std::vector<io::Record>& records,
                          const std::vector<Matrix<Scalar>>& samples, const ModalOptions& options) {
  const double period = records[0].sample_period;
  if (std::all_of(records.begin(), records.end(), [&](const io::Record& record) {
        return record.is_even() && record.sample_period == period;
      }))
    return estimate_modes(samples, period, options);
  std::vector<Eigen::VectorXd> times(records.size());
  std::transform(records.begin(), records.end(), times.begin(), sample_times);
  return estimate_modes(samples, times, options);
}

/// The fit and its bands, at the times that times_of(record) gives.
template <typename Scalar, typename Times>
void write_prediction(std::ostream& file, const std::vector<io::Record>& records,
                      const ModalFit<Scalar>& fit, const Times& times_of) {
  SeriesWriter writer(file, records, {"margin", "noisy margin"});
  for (Index record = 0; record < static_cast<Index>(records.size()); ++record) {
    const Eigen::VectorXd times = times_of(records[record]);
    for_each_run(times.size(), [&](Index first, Index count) {
      const Eigen::VectorXd run = times.segment(first, count);
      const Prediction<Scalar> prediction = fit.predict(run, record);
      writer.write(record, run, prediction.mean, {prediction.margin, prediction.noisy_margin});
    });
  }
}

void tell_caveats(const Findings& findings) {
  for (std::size_t record = 0; record < findings.records.size(); ++record)
    if (findings.fit.first_samples[record] > 0)
      tell("note",
           findings.records[record].source + " opens with a quiet lead-in, so the fit begins at " +
               with_digits(findings.fitted_from(record), 7) + " s (--keep-lead-in fits it too)");
  if (findings.fit.choices.unexplained)
    tell("warning",
         "most of the record is neither modes nor noise; choose a window around one "
         "ringdown with --from and --to");
  if (!findings.fit.converged)
    tell("warning", "the fit did not converge; treat its figures with care");
  if (findings.fit.choices.at_order_limit)
    tell("warning", "the model is as large as it can be, so weaker modes may be missing");
}

template <typename Scalar>
void analyse(const Settings& settings, Outputs& outputs, const std::vector<io::Record>& records) {
  const std::vector<Matrix<Scalar>> samples = samples_of<Scalar>(records);
  const ModalFit<Scalar> fit = estimate(records, samples, settings.modal);
  const Findings findings{records, fit};
  tell_caveats(findings);

  outputs.stage(settings.samples_path, [&](std::ostream& file) { write_samples(file, records); });
  outputs.stage(settings.fit_path,
                [&](std::ostream& file) { write_prediction(file, records, fit, sample_times); });
  outputs.stage(settings.forecast_path, [&](std::ostream& file) {
    write_prediction(file, records, fit,
                     [&](const io::Record& record) { return forecast_times(record, settings); });
  });
  outputs.stage(settings.report_path, [&](std::ostream& file) {
    std::vector<Eigen::VectorXd> times;
    times.reserve(records.size());
    for (const io::Record& record : records)
      times.emplace_back(sample_times(record).array() + record.start);
    file << plot::modes_report(fit, samples, times, report_info(settings, records));
  });

  switch (settings.format) {
    case Format::json:
      print(modes_json(findings));
      break;
    case Format::csv:
      print(modes_csv(findings));
      break;
    case Format::table:
      print(modes_table(findings, settings.show_all));
      break;
  }
}
}  // namespace

void run_modes(const Settings& settings, Outputs& outputs) {
  validate(settings.modal);
  const std::vector<io::Record> records = read_records(settings);
  const bool complex = records[0].is_complex();
  for (const io::Record& record : records)
    if (record.is_complex() != complex)
      throw DataError(records[0].source + " and " + record.source +
                      " mix real and complex samples; analyse them apart");
  if (complex) {
    analyse<Complex>(settings, outputs, records);
  } else {
    analyse<double>(settings, outputs, records);
  }
}
}  // namespace gpkmd::cli
