#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <gpkmd/modal/fit.hpp>
#include <gpkmd/plot/detail/report/fit_panels.hpp>
#include <gpkmd/plot/detail/report/spectrum.hpp>

namespace gpkmd::plot::detail {
/// One channel of one record.
struct Signal {
  Index channel = 0;
  Index record = 0;
};

/// A fit and the records that it came from, as the signals that the charts draw.
template <typename Scalar>
class FittedRecords {
 public:
  static constexpr bool is_complex = std::is_same_v<Scalar, Complex>;
  /// The most signals that a report draws in full; a complex one takes two rows.
  static constexpr Index most_drawn = is_complex ? 5 : 9;

  /// @throws DataError unless the records and times are those of the fit.
  FittedRecords(const ModalFit<Scalar>& fit, const std::vector<Matrix<Scalar>>& records,
                std::vector<Eigen::VectorXd> times)
      : fit_(&fit), records_(&records), times_(std::move(times)) {
    if (records.empty() || records.size() != fit.residuals.size() ||
        (!times_.empty() && times_.size() != records.size()))
      throw DataError(message("the report was given ", counted(records.size(), "record"), " and ",
                              counted(times_.size(), "list"), " of times for a fit to ",
                              fit.residuals.size(), "; pass what estimate_modes was given"));
    for (std::size_t record = 0; record < records.size(); ++record) {
      const Matrix<Scalar>& y = records[record];
      const Matrix<Scalar>& residuals = fit.residuals[record];
      if (times_.size() == record) times_.push_back(even_times(y.cols(), fit.sample_period));
      if (y.size() == 0 || y.rows() != residuals.rows() || y.cols() != residuals.cols())
        throw DataError(message("the report was given a record of ", y.rows(), " x ", y.cols(),
                                " for a fit to ", residuals.rows(), " x ", residuals.cols(),
                                "; pass what estimate_modes was given"));
      const Eigen::VectorXd& stamps = times_[record];
      if (stamps.size() != y.cols() || !stamps.allFinite() ||
          !std::is_sorted(stamps.begin(), stamps.end()))
        throw DataError(message("the report needs a finite time for each of ", y.cols(),
                                " samples, in increasing order; it was given ", stamps.size()));
    }
  }

  [[nodiscard]] const Eigen::VectorXd& times(Index record) const { return times_[record]; }

  /// Whether every sample lies on its record's grid of the sampling period; rows may be missing.
  [[nodiscard]] bool is_even() const {
    return std::all_of(times_.begin(), times_.end(), [this](const Eigen::VectorXd& stamps) {
      const Eigen::ArrayXd steps = (stamps.array() - stamps(0)) / fit_->sample_period;
      return ((steps - steps.round()).abs() < 0.05).all();
    });
  }

  /// Whether each record is one event from end to end.
  [[nodiscard]] bool is_fitted_whole() const {
    return std::all_of(fit_->events.begin(), fit_->events.end(), [this](const Event& event) {
      const Eigen::VectorXd& stamps = times_[event.record];
      return event.from == 0 &&
             event.to > stamps(stamps.size() - 1) - stamps(0) - fit_->sample_period / 2;
    });
  }

  [[nodiscard]] Spectra spectra() const {
    double duration = 0;
    for (const Eigen::VectorXd& stamps : times_)
      duration = std::max(duration, stamps(stamps.size() - 1) - stamps(0));
    Spectra spectra(fit_->sample_period / (is_even() ? 1 : 8), duration);
    for (Index record = 0; record < static_cast<Index>(times_.size()); ++record) {
      const Matrix<Scalar> data = without_spikes(*records_, record);
      const Matrix<Scalar> residuals = without_spikes(fit_->residuals, record);
      for (Index channel = 0; channel < data.rows(); ++channel)
        spectra.add(times_[record], data.row(channel).transpose().template cast<Complex>(),
                    residuals.row(channel).transpose().template cast<Complex>());
    }
    return spectra;
  }

  /// `count` samples of a signal from `first` on: one panel, or two for its real and imaginary
  /// parts.
  [[nodiscard]] std::vector<FitPanel> panels(const Signal& signal, Index first, Index count,
                                             const Channels& channels) const {
    const auto [channel, record] = signal;
    const Vector<Scalar> data = (*records_)[record].row(channel).segment(first, count).transpose();
    const Vector<Scalar> residuals =
        fit_->residuals[record].row(channel).segment(first, count).transpose();
    FitPanel common;
    if (fit_->first_samples[record] > first)
      common.onset = times_[record](fit_->first_samples[record]);
    common.unit = channels.unit(channel);
    common.times = times_[record].segment(first, count);
    if (count == times_[record].size() && !is_fitted_whole()) {
      for (const Event& event : fit_->events) {
        if (event.record != record) continue;
        common.event_starts.push_back(times_[record](0) + event.from);
        common.event_ends.push_back(times_[record](0) + event.to);
      }
    }
    const Vector<Scalar> fit = count <= band_points ? between_samples(signal, common)
                                                    : at_samples(signal, data - residuals, common);
    std::vector<FitPanel> parts(is_complex ? 2 : 1, common);
    for (std::size_t part = 0; part < parts.size(); ++part) {
      const auto part_of = [part](const Vector<Scalar>& values) {
        return part == 0 ? Eigen::VectorXd(values.real()) : Eigen::VectorXd(values.imag());
      };
      FitPanel& panel = parts[part];
      panel.title = channels.name(channel, record);
      if (is_complex) panel.title += part == 0 ? ", real part" : ", imaginary part";
      panel.data = part_of(data);
      panel.residuals = part_of(residuals);
      panel.fit = part_of(fit);
      set_spikes_aside(signal, first, panel);
      level_drift(panel);
    }
    return parts;
  }

 private:
  static constexpr Index band_points = most_dots;
  static constexpr double missing = std::numeric_limits<double>::quiet_NaN();

  [[nodiscard]] Matrix<Scalar> without_spikes(const std::vector<Matrix<Scalar>>& all,
                                              Index record) const {
    Matrix<Scalar> values = all[record];
    for (const Spike& spike : fit_->spikes)
      if (spike.record == record) values(spike.channel, spike.sample) = missing;
    return values;
  }

  void set_spikes_aside(const Signal& signal, Index first, FitPanel& panel) const {
    constexpr std::size_t most_marked = 200;
    for (const Spike& spike : fit_->spikes) {
      const Index sample = spike.sample - first;
      if (spike.record != signal.record || spike.channel != signal.channel || sample < 0 ||
          sample >= panel.times.size())
        continue;
      if (panel.spike_times.size() < most_marked) {
        panel.spike_times.push_back(panel.times(sample));
        panel.spike_values.push_back(panel.data(sample));
      }
      panel.data(sample) = panel.residuals(sample) = missing;
    }
  }

  /// The fit on a fine even grid, which runs through the gaps. Sets the panel's bands.
  Vector<Scalar> between_samples(const Signal& signal, FitPanel& panel) const {
    panel.fit_times.setLinSpaced(band_points, panel.times(0), panel.times(panel.times.size() - 1));
    const Eigen::VectorXd elapsed = panel.fit_times.array() - times_[signal.record](0);
    const Prediction<Scalar> prediction = fit_->predict(elapsed, signal.record);
    panel.margin = prediction.margin.row(signal.channel).transpose();
    panel.noisy_margin = prediction.noisy_margin.row(signal.channel).transpose();
    return prediction.mean.row(signal.channel).transpose();
  }

  /// For a record with more samples than that grid, on which the fit would alias. The bands'
  /// widths vary slowly, so each sample takes those of the nearest grid point.
  Vector<Scalar> at_samples(const Signal& signal, Vector<Scalar> fit, FitPanel& panel) const {
    between_samples(signal, panel);
    const double duration = panel.fit_times(band_points - 1) - panel.times(0);
    std::vector<Index> nearest;
    for (const double time : panel.times)
      nearest.push_back(duration > 0 ? std::min<Index>(std::lround((time - panel.times(0)) /
                                                                   duration * (band_points - 1)),
                                                       band_points - 1)
                                     : 0);
    panel.fit_times = panel.times;
    panel.margin = Eigen::VectorXd(panel.margin(nearest));
    panel.noisy_margin = Eigen::VectorXd(panel.noisy_margin(nearest));
    return fit;
  }

  const ModalFit<Scalar>* fit_;
  const std::vector<Matrix<Scalar>>* records_;
  std::vector<Eigen::VectorXd> times_;
};
}  // namespace gpkmd::plot::detail
