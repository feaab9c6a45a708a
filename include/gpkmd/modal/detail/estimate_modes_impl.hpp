#pragma once
#include <gpkmd/modal/detail/table/choice.hpp>
#include <gpkmd/modal/detail/table/summarise.hpp>
#include <gpkmd/modal/estimate_modes.hpp>

namespace gpkmd {
GPKMD_COMPILED void validate(const ModalOptions& options) {
  const auto require = [](bool holds, const char* name, auto value, const char* rule) {
    if (!holds) throw OptionError(detail::message(name, " is ", value, "; it must be ", rule));
  };
  require(options.order.value_or(1) >= 0, "order", options.order.value_or(1),
          "0 or more, or left out");
  require(options.delay.value_or(1) >= 1 && options.delay.value_or(1) <= 2000, "delay",
          options.delay.value_or(1), "from 1 to 2000, or left out");
  require(options.confidence > 0 && options.confidence < 1, "confidence", options.confidence,
          "a probability between 0 and 1, such as 0.95");
  require(options.false_alarm_rate > 0 && options.false_alarm_rate < 1, "false_alarm_rate",
          options.false_alarm_rate, "a probability between 0 and 1, such as 0.002");
  require(!std::isnan(options.min_frequency_hz), "min_frequency_hz", options.min_frequency_hz,
          "a number");
  require(options.max_frequency_hz > options.min_frequency_hz, "max_frequency_hz",
          options.max_frequency_hz, "above min_frequency_hz");
  require(options.excitation != Excitation::forced, "excitation", "forced",
          "automatic, free or random; tones are found by themselves");
  require(options.threads >= 1, "threads", options.threads, "1 or more");
}

namespace detail {
GPKMD_COMPILED UntypedFit estimate(std::vector<GivenRecord> records, std::optional<double> period,
                                   const ModalOptions& options) {
  validate(options);
  const Input input(std::move(records), period, options.trend != Trend::none);
  return summarise(input, best_explanation(input, options), options.confidence);
}
}  // namespace detail
}  // namespace gpkmd
