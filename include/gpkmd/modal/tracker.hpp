#pragma once
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>
#include <gpkmd/modal/track_linking.hpp>
#include <gpkmd/modal/track_types.hpp>
#include <gpkmd/modal/track_windows.hpp>

namespace gpkmd {
/// @throws OptionError for an option that is invalid whatever the data are.
GPKMD_COMPILED void validate(const TrackOptions& options);

/// Estimates one window's modes and alarms. It depends on nothing but its arguments, so windows may
/// be fitted in any order, on any thread or machine. A window that cannot be fitted says why in its
/// `error`.
/// @throws OptionError for invalid options; Cancelled if `options.modal.progress` returns false.
[[nodiscard]] GPKMD_COMPILED WindowFit fit_window(const SampleWindow& window,
                                                  const TrackOptions& options);

/// Follows the modes of a stream of real samples, in memory that does not grow with its length.
/// It is a WindowCutter, fit_window and a ModeLinker in a row. The results do not depend on how the
/// stream is split into pushes.
class Tracker {
 public:
  /// @param sample_period  in seconds.
  /// @throws OptionError for invalid options.
  explicit Tracker(double sample_period, const TrackOptions& options = {})
      : period_(sample_period), options_(options), cutter_(sample_period, options) {
    validate(options);
  }

  /// Takes the next samples, channels x samples, evenly spaced from time 0; NaN marks a gap.
  /// @return the windows that they close.
  /// @throws DataError if the number of channels changes.
  template <typename Derived>
  std::vector<TrackedWindow> push(const Eigen::MatrixBase<Derived>& samples) {
    Eigen::VectorXd times(samples.cols());
    for (Index column = 0; column < times.size(); ++column)
      times(column) = last_stamp_ + static_cast<double>(since_stamp_ + column) * period_;
    std::vector<TrackedWindow> closed = take(samples.template cast<double>(), times);
    since_stamp_ += times.size();
    return closed;
  }

  /// Takes the next samples with their times in seconds, which may be uneven and may repeat.
  /// @throws DataError also if time runs backwards. The samples before the fault are kept, and the
  ///     next push returns the windows that they closed.
  template <typename Derived>
  std::vector<TrackedWindow> push(const Eigen::MatrixBase<Derived>& samples,
                                  const Eigen::VectorXd& times) {
    if (times.size() != samples.cols())
      throw DataError(detail::message("there are ", times.size(), " times for ", samples.cols(),
                                      " samples; give channels x samples, and a time for each"));
    std::vector<TrackedWindow> closed = take(samples.template cast<double>(), times);
    if (times.size() > 0) {
      last_stamp_ = times(times.size() - 1);
      since_stamp_ = 1;
    }
    return closed;
  }

 private:
  GPKMD_COMPILED std::vector<TrackedWindow> take(const Eigen::MatrixXd& samples,
                                                 const Eigen::VectorXd& times);

  double period_;
  TrackOptions options_;
  WindowCutter cutter_;
  ModeLinker linker_;
  std::vector<TrackedWindow> closed_;
  // The next unstamped sample's time, as a product so that rounding does not build up.
  double last_stamp_ = 0;
  Index since_stamp_ = 0;
};
}  // namespace gpkmd

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/modal/detail/tracker_impl.hpp>
#endif
