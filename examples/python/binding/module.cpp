// gpkmd._core: the library's calls, and the fitted models that the package's results hold.
#include <algorithm>
#include <exception>
#include <sstream>
#include <string>
#include <variant>
#include <vector>

#include <gpkmd/gp/regression.hpp>
#include <gpkmd/io/read.hpp>
#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/modal/estimate_modes.hpp>
#include <gpkmd/modal/tracker.hpp>
#include <gpkmd/plot/modes_report.hpp>
#include <gpkmd/plot/ritz_report.hpp>
#include <gpkmd/plot/track_report.hpp>

#include "cli/description.hpp"
#include "cli/modes_output.hpp"
#include "cli/ritz_table.hpp"
#include "cli/track_table.hpp"
#include "python/binding/options.hpp"
#include "python/binding/values.hpp"

namespace gpkmd::python {
namespace {
void raise_as(const char* type, const Error& error) {
  const nb::object raised =
      nb::module_::import_("gpkmd._errors").attr("from_library")(type, to_text(error.what()));
  PyErr_SetObject(raised.type().ptr(), raised.ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const DataError& error) {
    raise_as("DataError", error);
  } catch (const OptionError& error) {
    raise_as("OptionError", error);
  } catch (const Cancelled& error) {
    raise_as("Cancelled", error);
  } catch (const Error& error) {
    raise_as("NumericalError", error);
  }
}

plot::ReportInfo report_about(const std::vector<io::Record>& records, const std::string& title,
                              const std::string& options) {
  cli::Settings settings;
  settings.command_line = options;
  for (const io::Record& record : records) settings.files.push_back(record.source);
  plot::ReportInfo info = cli::report_info(settings, records);
  info.title = title;
  return info;
}

/// The records that `fit` was made from. The table indexes them by the fit's own numbers.
template <typename Scalar>
std::vector<io::Record> records_of(const ModalFit<Scalar>& fit, const nb::list& given) {
  std::vector<io::Record> records;
  for (const nb::handle record : given) records.push_back(record_of(record));
  if (!std::equal(records.begin(), records.end(), fit.residuals.begin(), fit.residuals.end(),
                  [](const io::Record& record, const Matrix<Scalar>& residual) {
                    return record.samples() == residual.cols() &&
                           static_cast<Index>(record.channels.size()) == residual.rows();
                  }))
    throw DataError("these are not the records that were fitted");
  return records;
}

template <typename Scalar>
ModalFit<Scalar> fit_records(const std::vector<MatrixArray<Scalar>>& arrays, double dt,
                             const std::vector<VectorArray>& stamps, const nb::dict& given) {
  const ModalOptions options = modal_options(given);
  return without_gil([&] {
    std::vector<Eigen::Map<const Matrix<Scalar>>> records;
    records.reserve(arrays.size());
    for (const MatrixArray<Scalar>& array : arrays) records.push_back(view_of(array));
    if (stamps.empty()) return estimate_modes(records, dt, options);
    std::vector<Eigen::VectorXd> times;
    times.reserve(stamps.size());
    for (const VectorArray& array : stamps) times.emplace_back(view_of(array));
    return estimate_modes(records, times, options);
  });
}

template <typename Scalar>
nb::str fit_report(const ModalFit<Scalar>& fit, const nb::list& given, const std::string& title,
                   const std::string& options) {
  const std::vector<io::Record> records = records_of(fit, given);
  return to_text(without_gil([&] {
    std::vector<Matrix<Scalar>> samples;
    std::vector<Eigen::VectorXd> times;
    for (const io::Record& record : records) {
      if constexpr (std::is_same_v<Scalar, Complex>) {
        samples.push_back(record.complex_values);
      } else {
        samples.push_back(record.values);
      }
      times.emplace_back(cli::sample_times(record).array() + record.start);
    }
    return plot::modes_report(fit, samples, times, report_about(records, title, options));
  }));
}

template <typename Scalar>
void bind_fit(nb::module_& module, const char* name) {
  using Fit = ModalFit<Scalar>;
  nb::class_<Fit>(module, name)
      .def_static("estimate", &fit_records<Scalar>)
      .def("doubts",
           [](const Fit& fit) {
             return nb::make_tuple(fit.choices.unexplained, !fit.converged,
                                   fit.choices.at_order_limit);
           })
      .def("modes", [](const Fit& fit) { return to_python(fit.modes); })
      .def("fields",
           [](const Fit& fit) {
             nb::dict fields = fields_of(fit);
             fields["modes"] = to_python(fit.modes);
             nb::list residuals;
             for (const Matrix<Scalar>& residual : fit.residuals)
               residuals.append(to_numpy(residual));
             fields["residuals"] = residuals;
             return fields;
           })
      .def("reconstruct",
           [](const Fit& fit, const VectorArray& times, Index record) {
             return to_numpy(without_gil([&] { return fit.reconstruct(view_of(times), record); }));
           })
      .def("predict",
           [](const Fit& fit, const VectorArray& times, Index record) {
             Prediction<Scalar> bands =
                 without_gil([&] { return fit.predict(view_of(times), record); });
             return nb::make_tuple(to_numpy(std::move(bands.mean)),
                                   to_numpy(std::move(bands.margin)),
                                   to_numpy(std::move(bands.noisy_margin)));
           })
      .def("table",
           [](const Fit& fit, const nb::list& records, bool show_all) {
             return to_text(cli::modes_table({records_of(fit, records), fit}, show_all));
           })
      .def("report", &fit_report<Scalar>);
}

void bind_decomposition(nb::module_& module) {
  using Result = Decomposition<double>;
  nb::class_<Result>(module, "Decomposition")
      .def_static("decompose",
                  [](const MatrixArray<double>& y, const nb::dict& given) {
                    const WithKernel<KmdOptions> chosen = kmd_options(given);
                    const auto run = [&](const auto& kernel) {
                      return decompose(view_of(y), chosen.options, kernel);
                    };
                    return without_gil([&] { return std::visit(run, chosen.kernel); });
                  })
      .def("converged", [](const Result& result) { return result.search.converged; })
      .def("fields", [](const Result& result) { return fields_of(result); })
      .def("modes",
           [](const Result& result, double dt, const nb::dict& given) {
             const MarginOptions margins = margin_options(given);
             nb::list rows;
             for (const RitzMode& mode : without_gil([&] { return result.modes(dt, margins); }))
               rows.append(to_python(mode));
             return rows;
           })
      .def("reconstruct",
           [](const Result& result, Index count) {
             return to_numpy(without_gil([&] { return result.reconstruct(count); }));
           })
      .def("next_covariance",
           [](const Result& result) { return to_numpy(result.next_covariance()); })
      .def("table",
           [](const Result& result, nb::handle given, bool show_all) {
             const io::Record record = record_of(given);
             MarginOptions margins = margin_options(nb::dict());
             margins.count = show_all ? result.ritz_values.size() : cli::leading_rows;
             const auto modes =
                 without_gil([&] { return result.modes(record.sample_period, margins); });
             return to_text(cli::describe(record) + '\n' +
                            cli::ritz_table(result, modes, false, show_all));
           })
      .def("report", [](const Result& result, nb::handle given, const std::string& title,
                        const std::string& options) {
        const std::vector<io::Record> records{record_of(given)};
        return to_text(without_gil([&] {
          return plot::ritz_report(result, records[0].values, records[0].sample_period,
                                   records[0].start, report_about(records, title, options));
        }));
      });
}

void bind_process(nb::module_& module) {
  using Process = GaussianProcess<double>;
  using Inputs = const MatrixArray<double>&;
  nb::class_<Process>(module, "GaussianProcess")
      .def_static("fit",
                  [](Inputs inputs, Inputs outputs, const nb::dict& given) {
                    const WithKernel<GpOptions> chosen = gp_options(given);
                    const auto run = [&](const auto& kernel) {
                      return fit_gp(view_of(inputs), view_of(outputs), chosen.options, kernel);
                    };
                    return without_gil([&] { return std::visit(run, chosen.kernel); });
                  })
      .def("fields",
           [](const Process& process) {
             nb::dict fields;
             fields["hyperparameters"] = to_python(process.hyperparameters());
             fields["search"] = to_python(process.search());
             fields["loo_log_probability"] = process.loo_log_probability();
             return fields;
           })
      .def("mean",
           [](const Process& process, Inputs inputs) {
             return to_numpy(without_gil([&] { return process.mean(view_of(inputs)); }));
           })
      .def("variance",
           [](const Process& process, Inputs inputs) {
             return to_numpy(without_gil([&] { return process.variance(view_of(inputs)); }));
           })
      .def("covariance",
           [](const Process& process, Inputs inputs) {
             return to_numpy(without_gil([&] { return process.covariance(view_of(inputs)); }));
           })
      .def("loo_residuals", [](const Process& process) {
        return to_numpy(without_gil([&] { return process.loo_residuals(); }));
      });
}

/// A tracker and its report. The package lets in one call at a time.
class ReportingTracker {
 public:
  ReportingTracker(double sample_period, const nb::dict& given)
      : options_(track_options(given)), tracker_(sample_period, options_), report_(options_) {}

  nb::list push(const MatrixArray<double>& samples, const std::optional<VectorArray>& times) {
    const std::vector<TrackedWindow> closed = without_gil([&] {
      return times ? tracker_.push(view_of(samples), view_of(*times))
                   : tracker_.push(view_of(samples));
    });
    cli::Settings settings;
    settings.track = options_;
    settings.modal = options_.modal;
    nb::list windows;
    for (const TrackedWindow& window : closed) {
      report_.add(window);
      windows.append(to_python(window, cli::track_table_heading(settings),
                               cli::track_table_row(settings, {}, window, {})));
    }
    return windows;
  }

  [[nodiscard]] nb::str report(const std::string& title, const std::string& options) const {
    return to_text(report_.html(report_about({}, title, options)));
  }

 private:
  TrackOptions options_;
  Tracker tracker_;
  plot::TrackReport report_;
};

nb::object read_file(const nb::bytes& path, const nb::dict& given) {
  const io::ReadOptions options = read_options(given);
  const std::string name(path.c_str(), path.size());
  return to_python(without_gil([&] { return io::read(name, options); }));
}

nb::object read_bytes(const nb::bytes& content, const std::string& name, const nb::dict& given) {
  const io::ReadOptions options = read_options(given);
  std::istringstream input(std::string(content.c_str(), content.size()));
  return to_python(without_gil([&] { return io::read(input, options, name); }));
}

void bind(nb::module_& module) {
  // A notebook's results live until the interpreter ends, which is no leak.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  module.attr("version") = version;
  bind_fit<double>(module, "RealFit");
  bind_fit<Complex>(module, "ComplexFit");
  bind_decomposition(module);
  bind_process(module);
  nb::class_<ReportingTracker>(module, "Tracker")
      .def(nb::init<double, const nb::dict&>())
      .def("push", &ReportingTracker::push, nb::arg("samples"), nb::arg("times").none())
      .def("report", &ReportingTracker::report);
  module.def("read", &read_file);
  module.def("read_bytes", &read_bytes);
}
}  // namespace
}  // namespace gpkmd::python

NB_MODULE(_core, module) { gpkmd::python::bind(module); }  // NOLINT: the macro's own code
