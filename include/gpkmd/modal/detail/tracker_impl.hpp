#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/modal/estimate_modes.hpp>
#include <gpkmd/modal/tracker.hpp>

namespace gpkmd {
namespace detail {
/// Each row's standard deviation over its finite entries; 0 where there are none.
inline Eigen::VectorXd finite_deviations(const Eigen::MatrixXd& samples) {
  Eigen::VectorXd deviations = Eigen::VectorXd::Zero(samples.rows());
  Eigen::VectorXd finite(samples.cols());
  for (Index row = 0; row < samples.rows(); ++row) {
    Index count = 0;
    for (Index column = 0; column < samples.cols(); ++column)
      if (std::isfinite(samples(row, column))) finite(count++) = samples(row, column);
    if (count == 0) continue;
    finite.head(count).array() -= finite.head(count).mean();
    deviations(row) = finite.head(count).stableNorm() / std::sqrt(static_cast<double>(count));
  }
  return deviations;
}

inline std::vector<Mode> window_modes(const SampleWindow& window, const ModalOptions& options) {
  // Silence would read as "no modes, no alarm", when in truth nobody was watching.
  if (window.samples.array().isNaN().all())
    throw DataError("the window has no samples: they are all missing");
  if (window.times.size() != window.samples.cols())
    throw DataError(message("the window has ", window.times.size(), " times for ",
                            window.samples.cols(), " samples; give a time for each"));
  if (!window.times.allFinite()) throw DataError("the window has a time that is not finite");
  const Eigen::VectorXd times = window.times.array() - window.times(0);
  const double rounding =
      4 * Eigen::NumTraits<double>::epsilon() * window.times.cwiseAbs().maxCoeff();
  for (Index sample = 0; sample < times.size(); ++sample)
    if (!(std::abs(times(sample) - static_cast<double>(sample) * window.sample_period) <= rounding))
      return estimate_modes(window.samples, times, options).modes;
  return estimate_modes(window.samples, window.sample_period, options).modes;
}
}  // namespace detail

GPKMD_COMPILED void validate(const TrackOptions& options) {
  detail::require_duration("window", options.window);
  if (options.step) detail::require_duration("step", *options.step);
  if (!(std::abs(options.alarm_threshold) < 1))
    throw OptionError(detail::message("the alarm threshold is ", options.alarm_threshold,
                                      "; give a fraction between -1 and 1, such as 0.03 for 3%"));
  validate(options.modal);
}

GPKMD_COMPILED WindowFit fit_window(const SampleWindow& window, const TrackOptions& options) {
  validate(options);
  WindowFit fit;
  fit.window.from = window.from;
  fit.window.to = window.to;
  try {
    for (Mode& mode : detail::window_modes(window, options.modal)) {
      const bool alarm = raises_alarm(mode, options.alarm_threshold);
      fit.window.alarm = fit.window.alarm || alarm;
      fit.window.modes.push_back({0, alarm, std::move(mode)});
    }
  } catch (const Cancelled&) {
    throw;
  } catch (const Error& error) {
    fit.window.error = error.what();
  }
  if (!fit.window.modes.empty()) fit.channel_scales = detail::finite_deviations(window.samples);
  return fit;
}

GPKMD_COMPILED std::vector<TrackedWindow> Tracker::take(const Eigen::MatrixXd& samples,
                                                        const Eigen::VectorXd& times) {
  for (Index column = 0; column < samples.cols(); ++column)
    cutter_.push(times(column), samples.col(column), [this](const SampleWindow& window) {
      closed_.push_back(linker_.link(fit_window(window, options_)));
    });
  return std::exchange(closed_, {});
}
}  // namespace gpkmd
