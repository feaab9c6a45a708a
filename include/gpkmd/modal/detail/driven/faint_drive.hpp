#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/free/projection.hpp>

// What a free fit's residual says about a drive, at far less cost than a driven fit. Each mode is
// demodulated to a short envelope, on which a drive is a random walk that decays with the mode.
namespace gpkmd::detail::driven {
/// A mode's residual along its shape, over equal cells of one record, in units of its own wave.
struct ResidualEnvelope {
  static constexpr Index cells = 24;
  double step = 1;          ///< Sample periods in a cell.
  Eigen::VectorXd weights;  ///< The inverse variance of each cell's complex value; 0 in a gap.
  /// Cells x waves: all that the fit could take out of the residual, with the mode's own wave
  /// first; then its slope, and then the residual.
  Eigen::MatrixXcd columns;

  /// -ln of the restricted likelihood, and the equation of the exponent's shift.
  struct Fit {
    double cost = 0;
    double information = 0;
    Complex score;
  };

  /// The Gram matrix of columns under noise and a walk that shrinks by `keep` and gains the
  /// variance `drive` in a cell, by a Kalman filter. Adds the ln det of that covariance to `cost`.
  [[nodiscard]] Eigen::MatrixXcd gram(const Eigen::MatrixXcd& of, double keep, double drive,
                                      double variance, double& cost) const {
    const Index width = of.cols();
    Eigen::MatrixXcd sums = Eigen::MatrixXcd::Zero(width, width);
    Eigen::VectorXcd state = Eigen::VectorXcd::Zero(width);
    Eigen::VectorXcd error(width);
    double determinant = 1;
    for (Index k = 0; k < cells; ++k) {
      const double spread = 1 + variance * weights(k);
      for (Index j = 0; j < width; ++j) {
        error(j) = of(k, j) - state(j);
        state(j) = keep * (state(j) + variance * weights(k) / spread * error(j));
        for (Index i = 0; i <= j; ++i)
          sums(i, j) += weights(k) / spread * std::conj(error(i)) * error(j);
      }
      variance = keep * keep * variance / spread + drive;
      determinant *= std::sqrt(spread);
    }
    cost += 2 * std::log(determinant);
    return sums;
  }

  [[nodiscard]] Fit under(double decay, double drive) const {
    Fit fit;
    Eigen::MatrixXcd sums = gram(columns, std::exp(-decay * step), drive * step, 0, fit.cost);
    const Index slope = columns.cols() - 2;
    for (Index k = 0; k < slope; ++k) {
      const double pivot = sums(k, k).real() + 1e-300;
      fit.cost += std::log(pivot);
      for (Index j = k + 1; j < sums.cols(); ++j) {
        // The ridge keeps waves that the cells cannot tell apart from dividing by rounding error.
        for (Index i = k + 1; i <= j; ++i)
          sums(i, j) -= std::conj(sums(k, i)) * sums(k, j) / (pivot * (1 + 1e-9));
      }
    }
    fit.cost += sums(slope + 1, slope + 1).real();
    fit.information = sums(slope, slope).real();
    fit.score = sums(slope, slope + 1);
    return fit;
  }
};

/// An envelope for each record. The pole is paired.
inline std::vector<ResidualEnvelope> residual_envelopes(const Blocks& blocks,
                                                        const Projection& projection, Index index) {
  constexpr Index cells = ResidualEnvelope::cells;
  const Pole& pole = projection.model.poles[index];
  std::vector<ResidualEnvelope> envelopes;
  Eigen::MatrixXd carrier;
  double start = 0;
  for (Index each = 0; each < size_of(blocks); ++each) {
    const Block& block = blocks[each];
    const Grid& grid = *block.grid;
    const double origin = pole.origin(grid.span());
    if (each == 0 || block.grid != blocks[each - 1].grid) {
      ResidualEnvelope& envelope = envelopes.emplace_back();
      // A drive long after the mode has died away does not bias its decay.
      const double window = std::min(grid.span() + 1, 3 * pole.life(grid.span()));
      start = pole.decay() < 0 ? grid.span() + 1 - window : 0.0;
      envelope.step = window / cells;
      std::vector<Pole> waves{pole};
      if (projection.model.trend_degree >= 0) waves.emplace_back();
      for (const Pole& other : projection.model.poles) {
        if (&other != &pole) waves.push_back(other);
      }
      const auto is_far = [&](const Pole& other) {
        return std::abs(other.exponent - pole.exponent) * envelope.step > pi / 2;
      };
      waves.erase(std::remove_if(waves.begin(), waves.end(), is_far), waves.end());
      waves.resize(std::min(size_of(waves), cells / 3));
      envelope.weights.setZero(cells);
      envelope.columns.setZero(cells, size_of(waves) + 2);
      for (Index k = 0; k < cells; ++k) {
        const double since = start + (static_cast<double>(k) + 0.5) * envelope.step - 0.5 - origin;
        for (Index j = 0; j < size_of(waves); ++j)
          envelope.columns(k, j) =
              std::exp((waves[j].exponent - Complex(0, pole.angular_frequency())) * since);
        envelope.columns(k, size_of(waves)) = since * envelope.columns(k, 0);
      }
      carrier.resize(grid.samples(), 2);
      sample_wave({0, pole.angular_frequency()}, origin, grid, &carrier(0, 0), &carrier(0, 1));
    }
    ResidualEnvelope& envelope = envelopes.back();
    const LeastSquares& fit = projection.fits[each];
    const Complex gain = block.filter.noise().response(pole.exponent * grid.step);
    const Eigen::MatrixXd amplitudes =
        fit.amplitudes.middleRows(projection.first_amplitude(index), 2);
    const Eigen::MatrixXd along = outer_products(fit.residual, amplitudes);
    const double size = amplitudes.squaredNorm() * std::norm(gain);
    for (Index row = 0; row < along.rows(); ++row) {
      const Index source = block.group->rows[row];
      const Index sample = grid.sample(source);
      const double place = (grid.times(sample) + 0.5 - start) / envelope.step;
      if (place < 0 || place >= cells) continue;
      const Complex wave = gain * Complex(carrier(sample, 0), carrier(sample, 1));
      // A real row holds half of the wave's amplitude, so that its noise counts four times.
      const Complex value = Complex(along(row, 0), -along(row, 1)) * std::conj(wave) / 2.0;
      envelope.columns(static_cast<Index>(place), envelope.columns.cols() - 1) +=
          source == sample ? value : Complex(-value.imag(), value.real());
      envelope.weights(static_cast<Index>(place)) += size / 4;
    }
  }
  for (ResidualEnvelope& envelope : envelopes) {
    for (Index k = 0; k < cells; ++k)
      envelope.columns(k, envelope.columns.cols() - 1) /= envelope.weights(k) + 1e-300;
  }
  return envelopes;
}

/// How far a drive that the record cannot rule out would move a pole of a free fit.
struct PoleDoubt {
  Complex exponent;
  double variance = 0;  ///< That it adds to each part of the exponent.
  /// A well-damped resonance under a steady drive explains the mode about as well.
  bool may_be_ambient = false;
};

struct DriveEvidence {
  double gain = 0;  ///< Twice the logarithm of the likelihood ratio, against no drive.
  std::vector<PoleDoubt> doubts;
};

/// Whether a weak mode that hardly falls may be one that noise holds up.
inline bool may_be_ambient(const std::vector<ResidualEnvelope>& envelopes, const Pole& pole) {
  // Grid operators call 5% well damped. An alarm is to be 250 times likelier than such a mode,
  // since the fit picked this peak as the best of many.
  constexpr double well_damped = 0.06;
  constexpr double least_lead = 5.5;
  const double decay = well_damped * std::abs(pole.angular_frequency());
  if (pole.decay() > 0.75 * decay) return false;
  double free_cost = 0;
  Eigen::Array<double, 6, 1> steady_costs = Eigen::Array<double, 6, 1>::Zero();
  for (const ResidualEnvelope& envelope : envelopes) {
    const auto residual = envelope.columns.col(envelope.columns.cols() - 1);
    const Eigen::MatrixXcd whole = residual + envelope.columns.col(0);
    const double energy = envelope.weights.dot(envelope.columns.col(0).cwiseAbs2());
    free_cost += envelope.weights.dot(residual.cwiseAbs2()) + std::log1p(energy) + 1;
    const double power = energy / (envelope.weights.sum() + 1e-300);
    for (Index trial = 0; trial < steady_costs.size(); ++trial) {
      const double keep = std::exp(-decay * envelope.step * (trial < 3 ? 1 : 3));
      const double variance = power / std::pow(2, trial % 3);
      const double squares =
          envelope.gram(whole, keep, variance * (1 - keep * keep), variance, steady_costs(trial))(0)
              .real();
      steady_costs(trial) += squares;
    }
  }
  return steady_costs.minCoeff() < free_cost + least_lead;
}

/// Tests the oscillations of a fit for one common strength of drive, so that their evidence adds
/// up, and integrates it out under a prior that is flat in its square root.
inline DriveEvidence weigh_drive(const Blocks& blocks, const Projection& projection) {
  constexpr Index levels = 10;
  const double span = blocks.front().grid->span();
  DriveEvidence evidence;
  Eigen::VectorXd gains = Eigen::VectorXd::Zero(levels);
  std::vector<Eigen::VectorXd> variances;
  // In units of the drive that builds up, over the mode's life, the variance of its amplitude.
  const auto strength = [](Index level) { return std::pow(3.0, level + 1); };
  for (Index index = 0; index < projection.model.order(); ++index) {
    const Pole& pole = projection.model.poles[index];
    if (!pole.paired || std::abs(pole.angular_frequency()) * pole.life(span) < 2 * pi) continue;
    const std::vector<ResidualEnvelope> envelopes = residual_envelopes(blocks, projection, index);
    const auto fit_at = [&](double level) {
      ResidualEnvelope::Fit all;
      for (const ResidualEnvelope& envelope : envelopes) {
        const double unit =
            envelope.weights.sum() * envelope.step * ResidualEnvelope::cells + 1e-300;
        const ResidualEnvelope::Fit own = envelope.under(pole.decay(), level / unit);
        all = {all.cost + own.cost, all.information + own.information, all.score + own.score};
      }
      all.cost += std::log(all.information) - std::norm(all.score) / all.information;
      return all;
    };
    const ResidualEnvelope::Fit free = fit_at(0);
    if (!std::isfinite(free.cost)) continue;
    Eigen::VectorXd& added = variances.emplace_back(Eigen::VectorXd::Zero(levels));
    for (Index level = 0; level < levels; ++level) {
      const ResidualEnvelope::Fit fit = fit_at(strength(level));
      gains(level) += std::isfinite(fit.cost) ? free.cost - fit.cost : -1e300;
      if (!std::isfinite(fit.cost)) continue;
      added(level) = (1 / fit.information - 1 / free.information +
                      std::norm(fit.score / fit.information - free.score / free.information)) /
                     2;
    }
    evidence.doubts.push_back({pole.exponent, 0, may_be_ambient(envelopes, pole)});
  }
  const double best = gains.maxCoeff();
  evidence.gain = 2 * std::max(best, 0.0);
  for (Index level = 0; level < levels; ++level)
    gains(level) = std::sqrt(strength(level)) * std::exp(gains(level) - best);
  for (Index each = 0; each < size_of(variances); ++each)
    evidence.doubts[each].variance = std::max(variances[each].dot(gains) / gains.sum(), 0.0);
  return evidence;
}
}  // namespace gpkmd::detail::driven
