#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/free/refinement.hpp>

namespace gpkmd::detail {
/// The gains that noise alone reaches no more often than the false-alarm rate.
///
/// Under noise the gain of a wave is a χ² field over its exponent, and the chance that its highest
/// peak passes u is the expected Euler characteristic of the set above u (Worsley's densities).
/// The metric is the variance of time under the wave's envelope, which over all decay rates and a
/// band of width W integrates to the area W span / 2.
struct Thresholds {
  double combinations = 1;  ///< Independent series, over all records.
  double paired = 0;
  double real = 0;
  double trend = 0;

  Thresholds() = default;

  Thresholds(double series, const PoleDomain& domain, double false_alarm_rate)
      : combinations(series) {
    const auto rows_per_sample = static_cast<double>(domain.rows_per_sample);
    const double area = pi * rows_per_sample * domain.span / 2;
    const auto level = [](double freedom, double chance, const auto& log_size) {
      const auto log_chance = [&](double u) {
        return log_size(u) + (freedom / 2 - 1) * std::log(u / 2) - u / 2 - log_gamma(freedom / 2);
      };
      const double start = freedom + 2 * std::sqrt(freedom);
      return crossing(log_chance, std::log(chance), start, 4 * start + 2000, 30);
    };
    paired = level(2 * series, 0.8 * false_alarm_rate,
                   [&](double u) { return std::log(area * (u - 2 * series + 1) / (2 * pi)); });
    // Real poles lie on two lines, each about ln(span) long in the same metric.
    const double length = 2 * std::log(domain.span + 2);
    real = level(series, 0.2 * false_alarm_rate,
                 [&](double u) { return std::log(length * std::sqrt(u / (2 * pi))); });
    trend = chi_square_level(rows_per_sample * series, normal_margin(0.996));
  }

  /// Scores this close do not tell two models apart: odds of about 30 in one series.
  [[nodiscard]] double near_tie() const { return paired / 4; }

  [[nodiscard]] double of(const Pole& pole) const { return pole.paired ? paired : real; }

  /// A gain on a scale from 0, for what noise gives on average, to 1, for the threshold.
  [[nodiscard]] double significance(const Pole& pole, double gain) const {
    const double average = combinations * static_cast<double>(pole.width());
    return (gain - average) / (of(pole) - average);
  }
};

/// What some adjacent basis columns add to a fit.
struct Evidence {
  std::vector<Eigen::VectorXd> gains;  ///< For each block and combination.
  double gain = 0;                     ///< Their sum: the rise in cost without the columns.
  double dimensions = 0;               ///< The number of their amplitudes.
  double spectrum_variance = 0;        ///< Of ln(noise spectrum) at the wave, from its colour.
  double level_variance = 0;           ///< Likewise, from its size.
  double inflation = 1;  ///< The noise variance where the wave lives, over the model's.

  /// A rise in cost, as the likelihood ratio that allows for the noise being estimated. It can be
  /// compared with χ² quantiles.
  [[nodiscard]] double statistic(const Blocks& blocks, double rise) const {
    if (!(rise > 0 && gain > 0)) return 0;
    double ratio = 0;
    for (Index each = 0; each < size_of(blocks); ++each) {
      const double freedom = std::max(blocks[each].freedom - 2, 1.0);
      for (const double own : gains[each])
        ratio += (freedom + 2) * std::log1p(own * rise / (gain * inflation * freedom));
    }
    if (spectrum_variance <= 0 || ratio <= dimensions) return ratio;
    // Without the columns the spectrum would be fitted higher by a factor eˣ, at the price x² / v.
    const auto slope = [&](double x) {
      return ratio * std::exp(-x) - dimensions - 2 * x / spectrum_variance;
    };
    const double x = crossing(slope, 0, 0, std::log(ratio / dimensions), 20);
    return ratio * std::exp(-x) + dimensions * x + x * x / spectrum_variance;
  }
};

/// Weighs the terms of a projection, which must outlive it.
class Weigher {
 public:
  Weigher(const Blocks& blocks, const Projection& projection)
      : blocks_(blocks), projection_(projection) {
    for (const LeastSquares& fit : projection.fits) covariances_.push_back(fit.covariance());
  }

  [[nodiscard]] Evidence of_pole(Index pole) const {
    const Pole& wave = projection_.model.poles[pole];
    Evidence evidence = weigh(projection_.first_amplitude(pole), wave.width(), wave.exponent);
    // The wave has itself fitted some of the noise under it; wider envelopes show more of that.
    for (const double narrowing : {1.0, 0.4, 0.15}) {
      const double own = inflation({wave.exponent * narrowing}, evidence);
      evidence.inflation = std::max(evidence.inflation, own);
      if (std::abs(wave.decay()) * narrowing * blocks_.front().grid->span() < 5) break;
    }
    return evidence;
  }

  [[nodiscard]] Evidence of_trend(Index degree) const {
    const Grid& grid = *blocks_.front().grid;
    return weigh(grid.rows_per_sample * degree, grid.rows_per_sample,
                 Complex(0, pi * static_cast<double>(degree) / grid.span()));
  }

  /// -2 ln of the evidence for the whole model with its noise, less a constant: lower is better.
  ///
  /// A test of one term trusts the noise model, and a comb of false modes can persuade that model
  /// that their band is quiet. This score also charges for the noise model's determinant. The
  /// amplitudes are integrated out under Gaussian priors of their own size, and each term pays a
  /// fee at which, under known noise, it breaks even at its threshold.
  [[nodiscard]] double score(const Thresholds& thresholds) const {
    const Model& model = projection_.model;
    const Index rows_per_sample = blocks_.front().grid->rows_per_sample;
    double sum = 0;
    for (Index each = 0; each < size_of(blocks_); ++each) {
      const Block& block = blocks_[each];
      const Autoregression& noise = block.filter.noise();
      const auto series = static_cast<double>(block.whitened.cols());
      const auto rows = static_cast<double>(block.whitened.rows());
      const double offsets = model.trend_degree >= 0 ? static_cast<double>(rows_per_sample) : 0.0;
      // The sum of squares is left out: the noise is scaled so that it is the same for all models.
      sum -= 2 * ((rows - offsets) * block.log_scale + series * block.filter.log_determinant());
      sum += std::log(rows) * block.turns + static_cast<double>(noise.order()) *
                                                std::log(noise.observations) *
                                                std::min(rows * series / noise.observations, 1.0);
      sum -= 2 * series * log_diagonal(projection_.fits[each].factor);
    }
    const auto charge = [&](Index first, Index width, double threshold) {
      const Evidence evidence = weigh(first, width, {});
      const double size = evidence.dimensions;
      sum += size * std::log(std::max(evidence.gain, size) / threshold) + threshold - size;
      for (Index each = 0; each < size_of(blocks_); ++each) {
        const Eigen::MatrixXd factor =
            inverse_factor(covariances_[each].block(first, first, width, width));
        sum -= 2 * static_cast<double>(blocks_[each].whitened.cols()) * log_diagonal(factor);
      }
    };
    for (Index degree = 1; degree <= model.trend_degree; ++degree)
      charge(rows_per_sample * degree, rows_per_sample, thresholds.trend);
    for (Index pole = 0; pole < model.order(); ++pole) {
      charge(projection_.first_amplitude(pole), model.poles[pole].width(),
             thresholds.of(model.poles[pole]));
    }
    return sum;
  }

  /// How much of a pole's gain the other poles would win back in one Gauss-Newton step without
  /// it. The smaller model's equations follow from the larger one's by updates of rank 2.
  [[nodiscard]] double recoverable(Index pole) const {
    const Model& model = projection_.model;
    const Index first = projection_.first_amplitude(pole);
    const Index width = model.poles[pole].width();
    PoleEquations equations(model.parameters());
    for (Index each = 0; each < size_of(blocks_); ++each) {
      const LeastSquares& fit = projection_.fits[each];
      const Eigen::MatrixXd own = inverse_of(covariances_[each].block(first, first, width, width));
      const Eigen::MatrixXd released = product(own, fit.amplitudes.middleRows(first, width));
      const auto coupling = fit.coupling.middleRows(first, width);
      const Eigen::MatrixXd amplitudes =
          fit.amplitudes - product(covariances_[each].middleCols(first, width), released);
      equations.add(model, amplitudes.bottomRows(model.parameters()),
                    fit.further_gram + inner_products(coupling, product(own, coupling)),
                    fit.further_residual + inner_products(coupling, released));
    }
    const Index parameter = model.first_parameter(pole);
    equations.information.diagonal().segment(parameter, width).setZero();
    return equations.predicted_gain(1e-9);
  }

 private:
  [[nodiscard]] Evidence weigh(Index first, Index width, Complex exponent) const {
    Evidence evidence;
    for (Index each = 0; each < size_of(blocks_); ++each) {
      const Block& block = blocks_[each];
      const Eigen::MatrixXd scaled =
          product(inverse_factor(covariances_[each].block(first, first, width, width)),
                  projection_.fits[each].amplitudes.middleRows(first, width));
      const Eigen::VectorXd& gains =
          evidence.gains.emplace_back(scaled.colwise().squaredNorm().transpose());
      evidence.gain += gains.sum();
      evidence.dimensions += static_cast<double>(scaled.size());
      // A wave sees the spectrum blurred by its decay and by the record's length.
      const Complex blurred(std::abs(exponent.real()) + 1 / block.grid->span(), exponent.imag());
      // Blocks of one colour share its error, so that their variances do not average out.
      evidence.spectrum_variance +=
          gains.sum() * block.filter.noise().log_spectrum_variance(blurred * block.grid->step);
      evidence.level_variance += 2 * gains.squaredNorm() / block.freedom;
    }
    if (evidence.gain > 0) {
      evidence.spectrum_variance /= evidence.gain;
      evidence.level_variance /= evidence.gain * evidence.gain;
    }
    return evidence;
  }

  /// The residual's power under the wave's envelope over its mean power, where that is clearly
  /// above 1. Noise that grows with the signal, as rounding does, would else pass for fast decay.
  [[nodiscard]] double inflation(const Pole& pole, const Evidence& evidence) const {
    double ratio = 0;
    double variance = 0;
    for (Index each = 0; each < size_of(blocks_); ++each) {
      const Block& block = blocks_[each];
      const Grid& grid = *block.grid;
      const Eigen::VectorXd& power = projection_.running_power(each);
      const Indices& rows = block.group->rows;
      const Index count = size_of(rows) / grid.rows_per_sample;
      const double origin = pole.origin(grid.span());
      // The envelope is only a weight: it is held over stretches in which it changes by a third.
      const auto stretch =
          grid.graded
              ? 1
              : static_cast<Index>(std::clamp(0.15 * static_cast<double>(count) /
                                                  (std::abs(pole.decay()) * grid.span() + 1e-9),
                                              1.0, 1e9));
      double weighted = 0;
      double weights = 0;
      double squares = 0;
      for (Index first = 0; first < count; first += stretch) {
        const Index end = std::min(first + stretch, count);
        const double fall = 2 * pole.decay() * (grid.times(rows[(first + end) / 2]) - origin);
        if (fall > 12) continue;
        const double weight = std::exp(-fall);
        for (Index part = 0; part < grid.rows_per_sample; ++part)
          weighted += weight * (power(part * count + end) - power(part * count + first));
        weights += weight * static_cast<double>(grid.rows_per_sample * (end - first));
        squares += weight * weight * static_cast<double>(grid.rows_per_sample * (end - first));
      }
      if (!(weights > 0 && evidence.gain > 0)) continue;
      const auto series = static_cast<double>(block.whitened.cols());
      const double share = evidence.gains[each].sum() / evidence.gain;
      const double effective = weights * weights / squares;
      weighted *= effective / std::max(effective - 2, effective / 2);
      ratio +=
          share * weighted * static_cast<double>(rows.size()) / (weights * series * block.freedom);
      variance += share * share * 2 * squares / (weights * weights * series);
    }
    return ratio > 1 + 3 * std::sqrt(variance) ? ratio : 1.0;
  }

  const Blocks& blocks_;
  const Projection& projection_;
  std::vector<Eigen::MatrixXd> covariances_;
};
}  // namespace gpkmd::detail
