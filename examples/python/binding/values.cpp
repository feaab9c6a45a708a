#include "python/binding/values.hpp"

#include <gpkmd/core/error.hpp>

namespace gpkmd::python {
namespace {
/// Gathers members under their names. The overloads of `of` are in a class to see one another.
class Fields {
 public:
  template <typename Value>
  void add(const char* name, const Value& value) {
    fields_[name] = of(value);
  }
  [[nodiscard]] nb::dict dictionary() const { return fields_; }
  /// It is made as a pickle is restored: a frozen dataclass's __init__ would take most of the time.
  [[nodiscard]] nb::object as(const char* name) const {
    // A bare handle, since a static's destructor would run after the interpreter has ended.
    static nb::handle values;
    if (!values.is_valid()) values = nb::module_::import_("gpkmd._values").release();
    const nb::object type = values.attr(name);
    nb::object result =
        nb::steal(PyType_GenericNew(reinterpret_cast<PyTypeObject*>(type.ptr()), nullptr, nullptr));
    if (!result.is_valid() || PyObject_GenericSetDict(result.ptr(), fields_.ptr(), nullptr) != 0)
      throw nb::python_error();
    return result;
  }

 private:
  template <typename Value, typename = std::enable_if_t<std::is_arithmetic_v<Value>>>
  static nb::object of(Value value) {
    return nb::cast(value);
  }
  template <typename Scalar, int Columns>
  static nb::object of(const Eigen::Matrix<Scalar, Eigen::Dynamic, Columns>& values) {
    return to_numpy(values);
  }
  template <typename Value>
  static nb::object of(const std::optional<Value>& value) {
    return value ? of(*value) : nb::none();
  }
  template <typename Value>
  static nb::object of(const std::vector<Value>& values) {
    nb::list list;
    for (const Value& value : values) list.append(of(value));
    return list;
  }
  static nb::object of(const nb::object& value) { return value; }
  static nb::object of(Complex value) { return nb::cast(value); }
  static nb::object of(const std::string& value) { return to_text(value); }
  static nb::object of(Excitation value) { return to_text(name_of(value)); }
  static nb::object of(const Interval& value);
  static nb::object of(const ModeFlags& value);
  static nb::object of(const BackbonePoint& value);
  static nb::object of(const ModeMultiple& value);
  static nb::object of(const Mode& value);
  static nb::object of(const Spike& value);
  static nb::object of(const Gap& value);
  static nb::object of(const Skip& value);
  static nb::object of(const Event& value);
  static nb::object of(const Clipping& value);
  static nb::object of(const ModalSpectrum& value);
  static nb::object of(const ModalChoices& value);
  static nb::object of(const TrackedMode& value);
  static nb::object of(const io::Channel& value);
  static nb::object of(const io::Note& value);

  nb::dict fields_;
};

nb::object Fields::of(const Interval& value) {
  Fields fields;
  fields.add("value", value.value);
  fields.add("lower", value.lower);
  fields.add("upper", value.upper);
  return fields.as("Interval");
}

nb::object Fields::of(const ModeFlags& value) {
  static_assert(sizeof(ModeFlags) == 8 * sizeof(bool), "add the new flag here and in _values.py");
  Fields fields;
  fields.add("few_cycles", value.few_cycles);
  fields.add("near_nyquist", value.near_nyquist);
  fields.add("unresolved", value.unresolved);
  fields.add("misfit", value.misfit);
  fields.add("ambient", value.ambient);
  fields.add("unconverged", value.unconverged);
  fields.add("nonlinear", value.nonlinear);
  fields.add("harmonic", value.harmonic);
  return fields.as("ModeFlags");
}

nb::object Fields::of(const BackbonePoint& value) {
  Fields fields;
  fields.add("time", value.time);
  fields.add("amplitude", value.amplitude);
  fields.add("frequency_hz", value.frequency_hz);
  fields.add("damping_ratio", value.damping_ratio);
  fields.add("record", value.record);
  return fields.as("BackbonePoint");
}

nb::object Fields::of(const ModeMultiple& value) {
  Fields fields;
  fields.add("mode", value.mode);
  fields.add("multiple", value.multiple);
  return fields.as("ModeMultiple");
}

nb::object Fields::of(const Mode& value) {
  Fields fields;
  fields.add("frequency_hz", value.frequency_hz);
  fields.add("damping_ratio", value.damping_ratio);
  fields.add("decay_rate", value.decay_rate);
  fields.add("continuous_eigenvalue", value.continuous_eigenvalue);
  fields.add("discrete_eigenvalue", value.discrete_eigenvalue);
  fields.add("shape", value.shape);
  fields.add("magnitude_margin", value.magnitude_margin);
  fields.add("angle_margin", value.angle_margin);
  fields.add("energy_share", value.energy_share);
  fields.add("flags", value.flags);
  fields.add("excitation", value.excitation);
  fields.add("backbone", value.backbone);
  fields.add("made_of", value.made_of);
  return fields.as("Mode");
}

nb::object Fields::of(const Spike& value) {
  Fields fields;
  fields.add("record", value.record);
  fields.add("channel", value.channel);
  fields.add("sample", value.sample);
  return fields.as("Spike");
}

nb::object Fields::of(const Gap& value) {
  Fields fields;
  fields.add("record", value.record);
  fields.add("channel", value.channel);
  fields.add("first", value.first);
  fields.add("count", value.count);
  return fields.as("Gap");
}

nb::object Fields::of(const Skip& value) {
  Fields fields;
  fields.add("record", value.record);
  fields.add("next_sample", value.next_sample);
  fields.add("duration", value.duration);
  return fields.as("Skip");
}

nb::object Fields::of(const Event& value) {
  Fields fields;
  fields.add("record", value.record);
  fields.add("from_", value.from);
  fields.add("to", value.to);
  return fields.as("Event");
}

nb::object Fields::of(const Clipping& value) {
  Fields fields;
  fields.add("record", value.record);
  fields.add("channel", value.channel);
  fields.add("count", value.count);
  return fields.as("Clipping");
}

nb::object Fields::of(const ModalSpectrum& value) {
  Fields fields;
  fields.add("frequencies_hz", value.frequencies_hz);
  fields.add("measured", value.measured);
  fields.add("modelled", value.modelled);
  return fields.as("ModalSpectrum");
}

nb::object Fields::of(const ModalChoices& value) {
  Fields fields;
  fields.add("delay", value.delay);
  fields.add("decimation", value.decimation);
  fields.add("order", value.order);
  fields.add("trend_degree", value.trend_degree);
  fields.add("noise_order", value.noise_order);
  fields.add("at_order_limit", value.at_order_limit);
  fields.add("unexplained", value.unexplained);
  return fields.as("ModalChoices");
}

nb::object Fields::of(const TrackedMode& value) {
  Fields fields;
  fields.add("id", value.id);
  fields.add("alarm", value.alarm);
  fields.add("mode", value.mode);
  return fields.as("TrackedMode");
}

nb::object Fields::of(const io::Channel& value) {
  Fields fields;
  fields.add("name", value.name);
  fields.add("unit", value.unit);
  fields.add("column", value.column);
  fields.add("resolution", value.resolution);
  return fields.as("Channel");
}

nb::object Fields::of(const io::Note& value) {
  Fields fields;
  fields.add("topic", value.topic);
  fields.add("text", value.text);
  fields.add("important", value.important);
  return fields.as("Note");
}
}  // namespace

nb::str to_text(const std::string& text) {
  PyObject* const decoded =
      PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

nb::object to_python(const std::vector<Mode>& value) {
  Fields fields;
  fields.add("modes", value);
  return fields.dictionary()["modes"];
}

nb::dict fields_of(const ModalSummary& value) {
  Fields fields;
  fields.add("choices", value.choices);
  fields.add("converged", value.converged);
  fields.add("sample_period", value.sample_period);
  fields.add("confidence", value.confidence);
  fields.add("spikes", value.spikes);
  fields.add("gaps", value.gaps);
  fields.add("skips", value.skips);
  fields.add("first_samples", value.first_samples);
  fields.add("fit_db", value.fit_db);
  fields.add("events", value.events);
  fields.add("clipped", value.clipped);
  fields.add("spectrum", value.spectrum);
  return fields.dictionary();
}

nb::dict fields_of(const Decomposition<double>& value) {
  Fields fields;
  fields.add("ritz_values", value.ritz_values);
  fields.add("ritz_vectors", value.ritz_vectors);
  fields.add("dominance", value.dominance);
  fields.add("companion_coefficients", value.companion_coefficients);
  fields.add("offsets", value.offsets);
  fields.add("residuals", value.residuals);
  fields.add("delay", value.delay);
  fields.add("latent_means", value.latent_means);
  fields.add("latent_deviations", value.latent_deviations);
  fields.add("noise_deviations", value.noise_deviations);
  fields.add("next_mean", value.next_mean);
  fields.add("next_deviations", value.next_deviations);
  fields.add("next_correlation", value.next_correlation);
  fields.add("kernel_matrix", value.kernel_matrix);
  fields.add("scales", value.scales);
  fields.add("hyperparameters", to_python(value.hyperparameters));
  fields.add("loo_log_probability", value.loo_log_probability);
  fields.add("search", to_python(value.search));
  return fields.dictionary();
}

nb::object to_python(const Hyperparameters& value) {
  Fields fields;
  fields.add("length_scale", value.length_scale);
  fields.add("signal_variance", value.signal_variance);
  fields.add("noise_variances", value.noise_variances);
  return fields.as("Hyperparameters");
}

nb::object to_python(const SearchReport& value) {
  Fields fields;
  fields.add("converged", value.converged);
  fields.add("at_bound", value.at_bound);
  fields.add("length_scales_tried", value.length_scales_tried);
  return fields.as("SearchReport");
}

nb::object to_python(const RitzMode& value) {
  Fields fields;
  fields.add("index", value.index);
  fields.add("value", value.value);
  fields.add("magnitude", value.magnitude);
  fields.add("norm", value.norm);
  fields.add("period", value.period);
  fields.add("frequency_hz", value.frequency_hz);
  fields.add("decay_rate", value.decay_rate);
  fields.add("damping_ratio", value.damping_ratio);
  fields.add("dominance", value.dominance);
  fields.add("persistent", value.persistent);
  fields.add("period_margin", value.period_margin);
  fields.add("frequency_margin_hz", value.frequency_margin_hz);
  fields.add("damping_ratio_margin", value.damping_ratio_margin);
  fields.add("magnitude_margin", value.magnitude_margin);
  fields.add("decay_rate_margin", value.decay_rate_margin);
  fields.add("amplitude_margins", value.amplitude_margins);
  fields.add("phase_margins", value.phase_margins);
  return fields.as("RitzMode");
}

nb::object to_python(const TrackedWindow& value, const std::string& heading,
                     const std::string& row) {
  Fields fields;
  fields.add("from_", value.from);
  fields.add("to", value.to);
  fields.add("modes", value.modes);
  fields.add("alarm", value.alarm);
  fields.add("error", value.error);
  fields.add("_heading", heading);
  fields.add("_row", row);
  return fields.as("TrackedWindow");
}

nb::object to_python(io::Record value) {
  const nb::object times = value.is_even() ? nb::none() : to_numpy(std::move(value.times));
  const nb::object values = value.is_complex() ? to_numpy(std::move(value.complex_values))
                                               : to_numpy(std::move(value.values));
  Fields fields;
  fields.add("values", values);
  fields.add("sample_period", value.sample_period);
  fields.add("times", times);
  fields.add("channels", value.channels);
  fields.add("source", value.source);
  fields.add("format", value.format);
  fields.add("start", value.start);
  fields.add("origin", value.origin);
  fields.add("notes", value.notes);
  fields.add("single_precision", value.single_precision);
  return fields.as("Record");
}

io::Record record_of(nb::handle record) {
  io::Record result;
  const auto text = [](nb::handle owner, const char* name) {
    return nb::cast<std::string>(owner.attr(name));
  };
  result.source = text(record, "source");
  for (const nb::handle channel : record.attr("channels"))
    result.channels.push_back({text(channel, "name"), text(channel, "unit")});
  for (const nb::handle note : record.attr("notes"))
    result.notes.push_back(
        {text(note, "topic"), text(note, "text"), nb::cast<bool>(note.attr("important"))});
  const nb::object values = record.attr("values");
  if (MatrixArray<double> real; nb::try_cast(values, real, false)) {
    result.values = view_of(real);
  } else {
    result.complex_values = view_of(nb::cast<MatrixArray<Complex>>(values));
  }
  if (const nb::object times = record.attr("times"); !times.is_none())
    result.times = view_of(nb::cast<VectorArray>(times));
  result.sample_period = nb::cast<double>(record.attr("sample_period"));
  result.start = nb::cast<double>(record.attr("start"));
  if (static_cast<Index>(result.channels.size()) !=
          result.values.rows() + result.complex_values.rows() ||
      (!result.is_even() && result.times.size() != result.samples()))
    throw DataError(
        "the record needs a channel for each row of its values, and a time for each column");
  return result;
}
}  // namespace gpkmd::python
