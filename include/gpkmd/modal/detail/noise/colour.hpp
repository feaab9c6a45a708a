#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/noise/time_filter.hpp>
#include <gpkmd/modal/detail/record/least_squares.hpp>

namespace gpkmd::detail {
/// Series measured at the same slots, with their fit to the model's basis under a noise colour.
class ColouredFit {
 public:
  /// Starts under `noise`. `floors` are the series' least variances, and `spent` is what the
  /// poles cost each series in degrees of freedom.
  ColouredFit(const Indices& slots, Eigen::MatrixXd basis, Eigen::MatrixXd data,
              Eigen::VectorXd floors, double spent, const Autoregression& noise = {})
      : slots_(&slots),
        basis_(std::move(basis)),
        data_(std::move(data)),
        floors_(std::move(floors)),
        spent_(spent) {
    use(noise);
  }

  /// Fits again by generalised least squares.
  void use(const Autoregression& noise) {
    filter_ = TimeFilter(noise, *slots_);
    fit_ = noise.order() == 0
               ? LeastSquares(basis_, basis_.cols(), data_)
               : LeastSquares(filter_.whiten(basis_), basis_.cols(), filter_.whiten(data_));
    if (noise.order() > 0) {
      residual_ = data_;
      multiply(residual_, basis_, Form::plain, fit_.amplitudes, Form::plain, -1, 1);
    }
    noise_variances_.resize(data_.cols());
    measured_variances_.resize(data_.cols());
    for (Index each = 0; each < data_.cols(); ++each) {
      measured_variances_(each) = fit_.residual.col(each).squaredNorm() / freedom();
      noise_variances_(each) = noise.order() > 0 ? residual_.col(each).squaredNorm() / freedom()
                                                 : measured_variances_(each);
    }
  }

  [[nodiscard]] const TimeFilter& filter() const { return filter_; }
  [[nodiscard]] const LeastSquares& fit() const { return fit_; }
  [[nodiscard]] const Eigen::MatrixXd& data() const { return data_; }
  /// Before whitening.
  [[nodiscard]] const Eigen::MatrixXd& residual() const {
    return filter_.noise().order() > 0 ? residual_ : fit_.residual;
  }
  [[nodiscard]] Index rows() const { return data_.rows(); }

  /// The degrees of freedom left in each series.
  [[nodiscard]] double freedom() const {
    const double colour =
        static_cast<double>(filter_.noise().order() * rows()) / filter_.noise().observations;
    return std::max(static_cast<double>(rows() - basis_.cols()) - spent_ - colour, 1.0);
  }

  /// The measured variance of a series' innovations.
  [[nodiscard]] double measured_variance(Index series) const { return measured_variances_(series); }

  /// The variance of a series' noise itself.
  [[nodiscard]] double noise_variance(Index series) const {
    return std::max(noise_variances_(series), floors_(series));
  }

  /// The variance of a series' innovations, with the white noise that is always assumed.
  [[nodiscard]] double variance(Index series) const {
    const Autoregression& noise = filter_.noise();
    const double gain = noise.polynomial.squaredNorm();
    return std::max(measured_variance(series) + white_share * noise_variances_(series) * gain,
                    floors_(series) * gain);
  }

  /// The residuals at unit innovation variance, and beside them the noise that the fit absorbed.
  ///
  /// Fitting takes noise out at the modes' frequencies and at the trend's, just where its size
  /// matters. The columns of Φ L⁻ᵀ have the covariance of what was taken, so with them a fit of
  /// the colour is one EM step towards the restricted maximum likelihood.
  [[nodiscard]] NoiseSample sample() const {
    const Index series = data_.cols();
    // In a record of this many rows for each column, what was taken is too little to matter.
    constexpr Index ample = 200;
    const Index absorbed = rows() < ample * basis_.cols() ? basis_.cols() : 0;
    NoiseSample sample{Eigen::MatrixXd(rows(), series + absorbed), slots_,
                       static_cast<double>(series)};
    for (Index each = 0; each < series; ++each)
      sample.values.col(each) = residual().col(each) / std::sqrt(variance(each));
    if (absorbed == 0) return sample;
    multiply(sample.values.rightCols(basis_.cols()), basis_, Form::plain, fit_.factor,
             Form::transposed, std::sqrt(sample.channels));
    return sample;
  }

  /// The white variance that the floors add to the values of sample(), summed over the series.
  [[nodiscard]] double floor_sum() const {
    double sum = 0;
    for (Index each = 0; each < data_.cols(); ++each)
      sum += std::max(floors_(each) - noise_variances_(each), 0.0) / variance(each);
    return sum;
  }

 private:
  const Indices* slots_;
  Eigen::MatrixXd basis_, data_, residual_;
  Eigen::VectorXd floors_, noise_variances_, measured_variances_;
  double spent_;
  TimeFilter filter_;
  LeastSquares fit_;
};

/// Whether the first three autocorrelations of white fits are well short of what a colour needs.
/// That spares the lattice, unless the fits have taken too much of the noise for it to be seen.
inline bool are_plainly_white(const std::vector<ColouredFit>& fits) {
  std::array<double, 3> sums{};
  double count = 0;
  for (const ColouredFit& fit : fits) {
    const Eigen::MatrixXd& residual = fit.residual();
    if (fit.freedom() < 0.9 * static_cast<double>(fit.rows()) || fit.rows() < 16) return false;
    for (Index each = 0; each < residual.cols(); ++each) {
      count += fit.freedom();
      for (Index lag = 1; lag <= 3; ++lag) {
        const Index rest = fit.rows() - lag;
        // Slow basis columns each take about one unit out of the sum.
        sums[lag - 1] +=
            residual.col(each).head(rest).dot(residual.col(each).tail(rest)) / fit.variance(each) +
            static_cast<double>(fit.rows()) - fit.freedom();
      }
    }
  }
  return std::all_of(sums.begin(), sums.end(),
                     [&](double sum) { return sum * sum < 0.6 * count * std::log(count); });
}

/// Gives all the fits one noise colour, of at most the order `most`.
inline void share_colour(std::vector<ColouredFit>& fits, Index most) {
  if (most == 0 || (fits.front().filter().noise().order() == 0 && are_plainly_white(fits))) return;
  constexpr int most_rounds = 4;
  for (int round = 0; round < most_rounds; ++round) {
    std::vector<NoiseSample> samples;
    double floor = 0;
    double series = 0;
    for (const ColouredFit& fit : fits) {
      samples.push_back(fit.sample());
      floor += fit.floor_sum();
      series += samples.back().channels;
    }
    const Autoregression noise = fit_by_burg(std::move(samples), most, floor / series);
    const Autoregression before = fits.front().filter().noise();
    if (noise.order() == 0 && before.order() == 0) return;
    for (ColouredFit& fit : fits) fit.use(noise);
    // A higher order is itself less certain, and each round costs more.
    const double change = std::abs(std::log(noise.variance() / before.variance()));
    if (before.order() > 0 && change < (noise.order() > 1 ? 0.3 : 0.05)) return;
  }
}

/// The highest autoregressive order that is worth trying on series of this length.
inline Index most_noise_order(Index rows) { return std::clamp<Index>(rows / 16, 1, 16); }
}  // namespace gpkmd::detail
