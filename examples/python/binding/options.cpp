#include "python/binding/options.hpp"

#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <gpkmd/io/decoded.hpp>

#include "cli/text.hpp"

namespace gpkmd::python {
namespace {
/// Lets Python's signal handlers run during a fit, and tells the caller's `progress`.
ProgressCallback watching(nb::object progress) {
  using Clock = std::chrono::steady_clock;
  struct Watch {
    nb::object progress;
    Clock::time_point last = Clock::now();
  };
  // The library copies its options without the GIL, so the copies share one Python reference.
  const auto watch = std::make_shared<Watch>(Watch{std::move(progress)});
  return [watch](std::string_view stage, double fraction) {
    // Taking the GIL from a busy thread costs its switch interval, 5 ms.
    constexpr std::chrono::milliseconds between_looks(100);
    if (!watch->progress.is_valid() && Clock::now() - watch->last < between_looks) return true;
    const nb::gil_scoped_acquire held;
    watch->last = Clock::now();
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (!watch->progress.is_valid()) return true;
    const nb::object answer = watch->progress(std::string(stage), fraction);
    return answer.is_none() || static_cast<bool>(nb::bool_(answer));
  };
}

/// Reads one dictionary of options. One that is absent or None keeps its default.
class Keywords {
 public:
  explicit Keywords(nb::dict given) : given_(std::move(given)) {}

  /// An invalid object if there is none.
  nb::object find(const char* name) {
    known_.push_back(name);
    if (given_.empty() || !given_.contains(name)) return {};
    const nb::object value = given_[name];
    return value.is_none() ? nb::object() : value;
  }

  [[noreturn]] static void refuse(const char* name, nb::handle value, const std::string& wanted) {
    constexpr std::size_t longest = 60;
    const std::string shown = nb::repr(value).c_str();
    throw OptionError(cli::message(name, " is ", shown.substr(0, longest),
                                   shown.size() > longest ? "..." : "", "; give ", wanted));
  }

  template <typename Value>
  static Value converted(const char* name, nb::handle value, const char* wanted) {
    Value result{};
    // NumPy's scalars stand for the Python values that they hold.
    const bool is_numpy = nb::isinstance(value, nb::module_::import_("numpy").attr("generic"));
    const nb::object plain = is_numpy ? value.attr("item")() : nb::borrow(value);
    const bool may_be_bool = std::is_same_v<Value, bool> || !nb::isinstance<nb::bool_>(plain);
    if (!may_be_bool || !nb::try_cast(plain, result, !std::is_integral_v<Value>))
      refuse(name, value, wanted);
    return result;
  }

  template <typename Value>
  void take(const char* name, Value& field) {
    const char* const wanted = std::is_same_v<Value, bool>       ? "True or False"
                               : std::is_integral_v<Value>       ? "an integer of ordinary size"
                               : std::is_floating_point_v<Value> ? "a number"
                                                                 : "a string";
    if (const nb::object value = find(name); value.is_valid())
      field = converted<Value>(name, value, wanted);
  }

  template <typename Value>
  void take(const char* name, std::optional<Value>& field) {
    Value value{};
    take(name, value);
    if (given_.contains(name) && !nb::object(given_[name]).is_none()) field = value;
  }

  template <typename Value>
  void choose(const char* name, Value& field,
              std::initializer_list<std::pair<const char*, Value>> choices) {
    const nb::object value = find(name);
    if (!value.is_valid()) return;
    std::string word;
    std::vector<std::string> quoted;
    const bool is_text = nb::try_cast(value, word);
    for (const auto& [spelling, choice] : choices) {
      if (is_text && word == spelling) {
        field = choice;
        return;
      }
      quoted.push_back(cli::message('\'', spelling, '\''));
    }
    refuse(name, value, "one of " + cli::joined(quoted, ", "));
  }

  void watch(ProgressCallback& field) {
    nb::object progress = find("progress");
    if (progress.is_valid() && PyCallable_Check(progress.ptr()) == 0)
      refuse("progress", progress, "a function of a stage and a fraction");
    field = watching(std::move(progress));
  }

  void finish() const {
    for (const auto [key, value] : given_) {
      std::string name;
      if (!nb::try_cast(key, name) || std::find(known_.begin(), known_.end(), name) == known_.end())
        throw OptionError(cli::message("there is no option ", nb::repr(key).c_str(), "; there are ",
                                       cli::joined({known_.begin(), known_.end()}, ", ")));
    }
  }

 private:
  nb::dict given_;
  std::vector<const char*> known_;
};

void take_modal(Keywords& keywords, ModalOptions& options) {
  keywords.take("order", options.order);
  keywords.take("delay", options.delay);
  keywords.take("min_frequency_hz", options.min_frequency_hz);
  keywords.take("max_frequency_hz", options.max_frequency_hz);
  keywords.choose("trend", options.trend,
                  {{"auto", Trend::automatic},
                   {"automatic", Trend::automatic},
                   {"none", Trend::none},
                   {"constant", Trend::constant},
                   {"linear", Trend::linear},
                   {"quadratic", Trend::quadratic}});
  keywords.take("confidence", options.confidence);
  keywords.take("false_alarm_rate", options.false_alarm_rate);
  keywords.take("remove_spikes", options.remove_spikes);
  keywords.take("skip_lead_in", options.skip_lead_in);
  keywords.take("ritz_proposals", options.ritz_proposals);
  keywords.choose("excitation", options.excitation,
                  {{"auto", Excitation::automatic},
                   {"automatic", Excitation::automatic},
                   {"free", Excitation::free},
                   {"random", Excitation::random}});
  keywords.watch(options.progress);
  keywords.take("threads", options.threads);
}

Bounds bounds_of(const char* name, nb::handle value) {
  const char* const wanted = "a number to fix it, or a tuple (lower, upper) to search between";
  if (value.is_none()) return {};
  if (!nb::isinstance<nb::tuple>(value))
    return Bounds::fixed(Keywords::converted<double>(name, value, wanted));
  if (nb::len(value) != 2) Keywords::refuse(name, value, wanted);
  const auto end = [&](int which) -> std::optional<double> {
    const nb::object given = value[which];
    if (given.is_none()) return std::nullopt;
    return Keywords::converted<double>(name, given, wanted);
  };
  return {end(0), end(1)};
}

Kernel take_gp(Keywords& keywords, GpOptions& options) {
  if (const nb::object value = keywords.find("length_scale"); value.is_valid())
    options.length_scale = bounds_of("length_scale", value);
  if (const nb::object value = keywords.find("signal_variance"); value.is_valid())
    options.signal_variance = bounds_of("signal_variance", value);
  if (nb::object value = keywords.find("noise_variances"); value.is_valid()) {
    if (nb::hasattr(value, "tolist")) value = value.attr("tolist")();
    if (!nb::isinstance<nb::list>(value)) value = nb::make_tuple(value);
    for (const nb::handle each : nb::tuple(value))
      options.noise_variances.push_back(bounds_of("noise_variances", each));
  }
  if (const nb::object value = keywords.find("task_covariance"); value.is_valid())
    options.task_covariance =
        view_of(Keywords::converted<MatrixArray<double>>("task_covariance", value, "a matrix"));
  keywords.take("max_iterations", options.max_iterations);
  keywords.take("max_training_size", options.max_training_size);
  Kernel kernel;
  keywords.choose<Kernel>("kernel", kernel,
                          {{"gaussian", GaussianKernel()},
                           {"matern32", Matern32Kernel()},
                           {"matern52", Matern52Kernel()},
                           {"linear", LinearKernel()}});
  return kernel;
}

/// A column by its name, or by its number from 1.
std::string column_of(const char* name, nb::handle value) {
  if (Index number = 0; nb::try_cast(value, number, false)) return std::to_string(number);
  return Keywords::converted<std::string>(name, value, "a column's name, or its number from 1");
}

void take_layout(Keywords& keywords, io::ReadOptions& options) {
  using io::DateOrder, io::DecimalMark, io::Encoding, io::TimeAxis, io::TransformerSide;
  keywords.choose("encoding", options.encoding,
                  {{"detect", Encoding::detect},
                   {"utf8", Encoding::utf8},
                   {"utf16le", Encoding::utf16le},
                   {"utf16be", Encoding::utf16be},
                   {"windows1252", Encoding::windows1252}});
  if (const nb::object value = keywords.find("delimiter"); value.is_valid()) {
    const auto text = Keywords::converted<std::string>("delimiter", value, "one ASCII character");
    if (text.size() != 1) Keywords::refuse("delimiter", value, "one ASCII character");
    options.delimiter = text[0];
  }
  keywords.choose("decimal_mark", options.decimal_mark,
                  {{"detect", DecimalMark::detect},
                   {"point", DecimalMark::point},
                   {"comma", DecimalMark::comma}});
  keywords.choose("date_order", options.date_order,
                  {{"detect", DateOrder::detect},
                   {"day_month_year", DateOrder::day_month_year},
                   {"month_day_year", DateOrder::month_day_year},
                   {"year_month_day", DateOrder::year_month_day}});
  keywords.take("skip_lines", options.skip_lines);
  keywords.take("header_rows", options.header_rows);
  keywords.take("skip_bad_rows", options.skip_bad_rows);
  keywords.choose(
      "time_axis", options.time_axis,
      {{"longer", TimeAxis::longer}, {"rows", TimeAxis::rows}, {"columns", TimeAxis::columns}});
  keywords.choose("side", options.side,
                  {{"stored", TransformerSide::stored},
                   {"primary", TransformerSide::primary},
                   {"secondary", TransformerSide::secondary}});
}

void take_limits(const nb::object& value, io::Limits& limits) {
  if (!nb::isinstance<nb::dict>(value))
    Keywords::refuse("limits", value, "a dictionary, such as {'values': 10**8}");
  Keywords keywords(nb::borrow<nb::dict>(value));
  keywords.take("file_bytes", limits.file_bytes);
  keywords.take("line_bytes", limits.line_bytes);
  keywords.take("columns", limits.columns);
  keywords.take("values", limits.values);
  keywords.finish();
}

/// Python has its own readers for these formats, so the wheel links none of their libraries.
io::Decoded name_a_reader(const std::string& /*path*/, io::PackedFormat format,
                          const io::ReadOptions& /*options*/) {
  const char* const advice =
      format == io::PackedFormat::mat
          ? "a MAT file; open it with scipy.io.loadmat, or h5py for version 7.3"
      : format == io::PackedFormat::audio
          ? "a sound file; open it with scipy.io.wavfile or soundfile"
          : "an Excel workbook; open it with pandas.read_excel";
  throw DataError(cli::message("this is ", advice, ", and pass on its samples"));
}
}  // namespace

ModalOptions modal_options(const nb::dict& given) {
  Keywords keywords(given);
  ModalOptions options;
  take_modal(keywords, options);
  keywords.finish();
  return options;
}

TrackOptions track_options(const nb::dict& given) {
  Keywords keywords(given);
  TrackOptions options;
  keywords.take("window", options.window);
  keywords.take("step", options.step);
  keywords.take("alarm_threshold", options.alarm_threshold);
  take_modal(keywords, options.modal);
  keywords.finish();
  return options;
}

WithKernel<GpOptions> gp_options(const nb::dict& given) {
  Keywords keywords(given);
  GpOptions options;
  const Kernel kernel = take_gp(keywords, options);
  keywords.finish();
  return {options, kernel};
}

WithKernel<KmdOptions> kmd_options(const nb::dict& given) {
  Keywords keywords(given);
  KmdOptions options;
  keywords.take("delay", options.delay);
  keywords.take("remove_offsets", options.remove_offsets);
  keywords.take("paper_task_covariance", options.paper_task_covariance);
  const Kernel kernel = take_gp(keywords, options.gp);
  keywords.watch(options.progress);
  keywords.take("threads", options.threads);
  keywords.finish();
  return {options, kernel};
}

MarginOptions margin_options(const nb::dict& given) {
  Keywords keywords(given);
  MarginOptions options;
  keywords.take("count", options.count);
  keywords.take("confidence", options.confidence);
  keywords.watch(options.progress);
  keywords.finish();
  return options;
}

io::ReadOptions read_options(const nb::dict& given) {
  Keywords keywords(given);
  io::ReadOptions options;
  keywords.take("sample_period", options.sample_period);
  keywords.take("require_sample_period", options.require_sample_period);
  if (const nb::object value = keywords.find("time_column"); value.is_valid())
    options.time_column = column_of("time_column", value);
  keywords.take("time_unit", options.time_unit);
  keywords.take("exact_stamps", options.exact_stamps);
  keywords.take("from", options.from);
  keywords.take("from_", options.from);
  keywords.take("to", options.to);
  if (nb::object value = keywords.find("channels"); value.is_valid()) {
    if (nb::isinstance<nb::str>(value) || !nb::hasattr(value, "__iter__"))
      value = nb::make_tuple(value);
    for (const nb::handle each : nb::tuple(value))
      options.channels.push_back(column_of("channels", each));
  }
  take_layout(keywords, options);
  keywords.take("unwrap_angles", options.repairs.unwrap_angles);
  keywords.take("zero_dropouts", options.repairs.zero_dropouts);
  keywords.take("drop_counters", options.repairs.drop_counters);
  keywords.take("drop_constant", options.repairs.drop_constant);
  keywords.take("drop_duplicates", options.repairs.drop_duplicates);
  if (const nb::object value = keywords.find("limits"); value.is_valid())
    take_limits(value, options.limits);
  keywords.finish();
  options.decoder = name_a_reader;
  return options;
}
}  // namespace gpkmd::python
