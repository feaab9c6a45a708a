#pragma once
#include <string>

#include <gpkmd/core/config.hpp>
#include <gpkmd/modal/track_types.hpp>
#include <gpkmd/plot/detail/report/track/track_history.hpp>
#include <gpkmd/plot/report_info.hpp>

namespace gpkmd::plot {
/// Collects a tracker's windows as they close, and writes them up as one self-contained HTML
/// document: frequency and damping over time, with bands and alarms. Neither its memory nor the
/// document grows with the number of windows: long runs are drawn by their worst windows, so that
/// no alarm drops out of the charts.
class TrackReport {
 public:
  /// @param options  those of the tracker.
  explicit TrackReport(const TrackOptions& options = {}) : options_(options) {}

  /// Takes the next window. Its modes' shapes are not used.
  /// @param source  its file. Each new source is drawn after the one before.
  void add(const TrackedWindow& window, const std::string& source = {}) {
    history_.add(window, source, step());
  }

  /// Records that a source, or a part of it, could not be read.
  void add_failure(const std::string& source, const std::string& reason) {
    history_.add_failure(source, reason);
  }

  /// The report on the windows so far.
  [[nodiscard]] GPKMD_COMPILED std::string html(const ReportInfo& info = {}) const;

 private:
  [[nodiscard]] double step() const { return options_.step.value_or(options_.window / 2); }

  TrackOptions options_;
  detail::TrackHistory history_;
};
}  // namespace gpkmd::plot

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/plot/detail/report/track/track_report_impl.hpp>
#endif
