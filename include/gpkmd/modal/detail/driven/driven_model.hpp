#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/modal/detail/record/basis.hpp>
#include <gpkmd/modal/detail/record/stretch_model.hpp>

namespace gpkmd::detail::driven {
/// How a term's coordinate moves where nothing was measured: dz = exponent z dt + dW.
struct Process {
  Complex exponent;
  double drive = 0;              ///< The variance of dW in a sample period.
  double exponent_variance = 0;  ///< Of its real and imaginary parts together.

  /// The variance that a drive of strength 1 builds up in this time.
  [[nodiscard]] double build_up(double time) const {
    const double rate = 2 * exponent.real();
    return std::abs(rate) * time < 1e-9 ? time : std::expm1(rate * time) / rate;
  }
};

/// The terms' coordinates at even times.
struct Track {
  double start = 0;
  double step = 1;
  Eigen::MatrixXcd values;  ///< Terms x samples.

  [[nodiscard]] double end() const { return start + step * static_cast<double>(values.cols() - 1); }
};

/// The driven model of one stretch. Its series are real: two for each complex channel.
struct DrivenStretch {
  std::vector<Track> tracks;  ///< In order of time; none if the stretch was too short to fit.
  double span = 1;
  Index rows_per_sample = 1;
  Index trend_degree = 0;
  Eigen::MatrixXd
      amplitudes;  ///< Of the trend's columns, then of each Re(z) and Re(i z); x series.
  Eigen::VectorXd signal_variances;  ///< Of each series' fit within a track; infinite if unknown.
  Eigen::VectorXd noise_variances;
};

/// The columns that a stretch's amplitudes multiply, at any times. Between two known values of a
/// coordinate they are the mean of its bridge, and beyond the last its free decay. `variances`
/// (times x terms) gets what the drive may have done meanwhile.
inline Eigen::MatrixXd driven_basis(const DrivenStretch& stretch,
                                    const std::vector<Process>& processes,
                                    const Eigen::VectorXd& times,
                                    Eigen::MatrixXd* variances = nullptr) {
  const Index trend = stretch.trend_degree + 1;
  const std::vector<Track>& tracks = stretch.tracks;
  Eigen::MatrixXd basis = Eigen::MatrixXd::Zero(times.size(), trend + 2 * size_of(processes));
  basis.leftCols(trend) =
      basis_of({{}, stretch.trend_degree}, {times, {}, false}, stretch.span, Slopes::without);
  if (variances != nullptr) variances->setZero(times.size(), size_of(processes));
  for (Index k = 0; !tracks.empty() && k < times.size(); ++k) {
    const auto track =
        std::partition_point(tracks.begin() + 1, tracks.end(),
                             [&](const Track& each) { return each.start <= times(k) + 1e-6; }) -
        1;
    const auto last = static_cast<double>(track->values.cols() - 1);
    const double place =
        std::clamp(std::floor((times(k) - track->start) / track->step + 1e-6), 0.0, last);
    const double since = times(k) - track->start - place * track->step;
    const Complex* before = &track->values(0, static_cast<Index>(place));
    const bool is_last = place == last && track + 1 == tracks.end();
    const Complex* after = place < last ? before + size_of(processes)
                           : is_last    ? nullptr
                                        : track[1].values.data();
    const double length = place < last || is_last ? track->step : track[1].start - track->end();
    for (Index j = 0; j < size_of(processes); ++j) {
      const Process& process = processes[j];
      Complex value = before[j];
      double variance = 0;
      if (since < -1e-6) {  // A stationary process looks the same backwards.
        const Process back{{-std::abs(process.exponent.real()), -process.exponent.imag()}};
        value *= std::exp(-since * back.exponent);
        variance = process.drive * back.build_up(-since);
      } else if (since > 1e-6) {
        value *= std::exp(since * process.exponent);
        const double built = process.build_up(since);
        variance = process.drive * built;
        if (after != nullptr) {
          const Complex onward = std::exp((length - since) * process.exponent);
          const double share = built / process.build_up(length);
          value += share * std::conj(onward) * (after[j] - onward * value);
          variance *= 1 - share * std::norm(onward);
        }
      }
      if (since < 0 || after == nullptr)
        variance += std::norm(since * value) * process.exponent_variance;
      basis(k, trend + 2 * j) = value.real();
      basis(k, trend + 2 * j + 1) = -value.imag();
      if (variances != nullptr) (*variances)(k, j) = std::max(variance, 0.0);
    }
  }
  return basis;
}

/// The process's posterior mean and band.
class DrivenModel final : public StretchModel {
 public:
  DrivenModel(std::vector<Process> processes, std::vector<DrivenStretch> stretches,
              double normal_margin)
      : processes_(std::move(processes)),
        stretches_(std::move(stretches)),
        normal_margin_(normal_margin) {}

  [[nodiscard]] StretchPrediction predict(Index stretch, const Eigen::VectorXd& times,
                                          bool with_bands) const override {
    const DrivenStretch& own = stretches_[stretch];
    const Index parts = own.rows_per_sample;
    const Index channels = own.amplitudes.cols() / parts;
    Eigen::MatrixXd spread;
    StretchPrediction prediction;
    prediction.mean = product(driven_basis(own, processes_, times, with_bands ? &spread : nullptr),
                              own.amplitudes);
    prediction.mean.resize(parts * times.size(), channels);
    if (!with_bands) return prediction;
    prediction.margin.setZero(times.size(), channels);
    prediction.noisy_margin = prediction.margin;
    Eigen::VectorXd variance(times.size());
    for (Index series = 0; series < own.amplitudes.cols(); ++series) {
      variance.setConstant(own.signal_variances(series));
      for (Index j = 0; j < spread.cols(); ++j)
        variance +=
            own.amplitudes.col(series).segment(own.trend_degree + 1 + 2 * j, 2).squaredNorm() / 2 *
            spread.col(j);
      for (Index k = 0; k < times.size(); ++k) {
        double& margin = prediction.margin(k, series / parts);
        double& noisy = prediction.noisy_margin(k, series / parts);
        margin = std::max(margin, normal_margin_ * std::sqrt(variance(k)));
        noisy =
            std::max(noisy, normal_margin_ * std::sqrt(variance(k) + own.noise_variances(series)));
      }
    }
    return prediction;
  }

 private:
  std::vector<Process> processes_;
  std::vector<DrivenStretch> stretches_;
  double normal_margin_;
};
}  // namespace gpkmd::detail::driven
