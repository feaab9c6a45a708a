#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/modal/detail/record/grid.hpp>

namespace gpkmd::detail {
/// The share of a residual's variance that is always taken to be white. It bounds the range of
/// the noise spectrum, so that the smooth misfit of a clean record cannot put all the weight on
/// its last digits.
inline constexpr double white_share = 1e-4;

/// Noise e whose innovations Σ_j polynomial(j) e(k - j) are white, with variance 1.
struct Autoregression {
  std::vector<double> reflections;
  Eigen::VectorXd polynomial = Eigen::VectorXd::Ones(1);
  double observations = 1;  ///< How many values it was estimated from.

  [[nodiscard]] Index order() const { return size_of(reflections); }
  [[nodiscard]] double lag_correlation() const { return order() > 0 ? -reflections[0] : 0.0; }

  /// Levinson's step up.
  void extend(double reflection) {
    const Eigen::VectorXd shorter = polynomial;
    polynomial.setZero(shorter.size() + 1);
    for (Index j = 0; j < shorter.size(); ++j) {
      polynomial(j) += shorter(j);
      polynomial(shorter.size() - j) += reflection * shorter(j);
    }
    reflections.push_back(reflection);
  }

  /// The variance of the noise itself.
  [[nodiscard]] double variance() const {
    double ratio = 1;
    for (const double reflection : reflections) ratio /= 1 - reflection * reflection;
    return ratio;
  }

  /// The factor by which whitening multiplies the wave exp(exponent t).
  [[nodiscard]] Complex response(Complex exponent) const {
    const Complex back = std::exp(-exponent);
    Complex sum = 0;
    for (Index j = order(); j >= 0; --j) sum = sum * back + polynomial(j);
    return sum;
  }

  /// The autocovariance at lags 0 to `longest`, or up to the lag at which it has died away.
  [[nodiscard]] std::vector<double> autocovariance(Index longest) const {
    std::vector<double> covariance{variance()};
    Autoregression partial;
    Index negligible = 0;
    for (Index lag = 1; lag <= longest && negligible <= order(); ++lag) {
      if (lag <= order()) partial.extend(reflections[lag - 1]);
      double sum = 0;
      for (Index j = 1; j <= partial.order(); ++j)
        sum -= partial.polynomial(j) * covariance[lag - j];
      covariance.push_back(sum);
      negligible = std::abs(sum) < 1e-12 ? negligible + 1 : 0;
    }
    return covariance;
  }

  /// The sampling variance of the logarithm of the estimated spectrum at a wave. The backward
  /// predictors B_k are orthogonal, so that it is Σ_k (2 Re(B_k / A))² P / P_k over the
  /// observations, where A is the polynomial and P_k the prediction error of order k.
  [[nodiscard]] double log_spectrum_variance(Complex exponent) const {
    const Complex back = std::exp(-exponent);
    const Complex whole = response(exponent);
    Complex forward = 1;
    Complex backward = back;
    double error_ratio = 1 / variance();
    double sum = 0;
    for (const double reflection : reflections) {
      sum += 4 * std::pow((backward / whole).real(), 2) * error_ratio;
      const Complex next = forward + reflection * backward;
      backward = back * (backward + reflection * forward);
      forward = next;
      error_ratio /= 1 - reflection * reflection;
    }
    return sum / observations;
  }
};

/// Series that were measured at the same slots, for fit_by_burg.
struct NoiseSample {
  Eigen::MatrixXd values;  ///< Slots x series.
  const Indices* slots = nullptr;
  double channels = 0;  ///< How many independent series the values amount to.
};

/// Burg's lattice over several samples. A stage uses only the rows whose whole history is there.
class Lattice {
 public:
  explicit Lattice(std::vector<NoiseSample> samples) : samples_(std::move(samples)) {
    for (const NoiseSample& sample : samples_) backward_.push_back(sample.values);
  }

  struct Stage {
    double cross = 0;   ///< Σ forward * backward.
    double energy = 0;  ///< Σ (forward² + backward²) / 2.
    double observations = 0;
  };

  /// Applies the reflection of the stage before, 0 at first, and measures the stage `lag`.
  Stage advance(Index lag, double reflection) {
    Stage stage;
    for (Index each = 0; each < size_of(samples_); ++each) {
      const Indices& slots = *samples_[each].slots;
      const Index rows = size_of(slots) - lag;
      if (rows <= 0) continue;
      whole_.assign(rows, 1);
      Index count = rows;
      const bool unbroken = slots.back() - slots.front() < size_of(slots);
      for (Index row = 0; !unbroken && row < rows; ++row) {
        if (slots[row + lag] - slots[row] == lag) continue;
        whole_[row] = 0;
        --count;
      }
      run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
        for (Index series = 0; series < backward_[each].cols(); ++series) {
          step(lanes, &samples_[each].values(0, series), &backward_[each](0, series), reflection,
               stage);
        }
      });
      stage.observations += static_cast<double>(count) * samples_[each].channels;
    }
    return stage;
  }

 private:
  /// One pass over a series. The forward errors move up a row, so that each lies beside the
  /// backward error that it is multiplied by.
  template <typename P>
  GPKMD_INLINE void step(const P& lanes, double* ahead, double* behind, double reflection,
                         Stage& stage) const {
    const double* whole = whole_.data();
    const auto update = [=](Index row, auto& crosses, auto& squares) GPKMD_INLINE_LAMBDA {
      const auto load = [&](const double* from)
                            GPKMD_INLINE_LAMBDA { return crosses.load(from + row); };
      const auto a = multiply_add(load(behind + 1), reflection, load(ahead + 1)) * load(whole);
      const auto b = multiply_add(load(ahead), reflection, load(behind)) * load(whole);
      a.store(ahead + row);
      b.store(behind + row);
      crosses = multiply_add(a, b, crosses);
      squares = squares + multiply_add(a, a, b * b);
    };
    const Index rows = size_of(whole_);
    P crosses = lanes;
    P squares = lanes;
    Index row = 0;
    for (; row + P::size <= rows; row += P::size) update(row, crosses, squares);
    Pack<1> cross{crosses.sum()};
    Pack<1> square{squares.sum()};
    for (; row < rows; ++row) update(row, cross, square);
    stage.cross += cross.lanes;
    stage.energy += square.lanes / 2;
  }

  std::vector<double> whole_;         // 1 for a row whose history has no gap, and otherwise 0.
  std::vector<NoiseSample> samples_;  // Their values become the forward errors.
  std::vector<Eigen::MatrixXd> backward_;
};

/// One autoregression for all the samples, by Burg's method, with the order that the Bayesian
/// information criterion picks. White noise of variance `floor` is counted as part of the data.
/// Costs O(values * order).
inline Autoregression fit_by_burg(std::vector<NoiseSample> samples, Index most, double floor) {
  Lattice lattice(std::move(samples));
  Autoregression model;
  Autoregression best;
  double score = 0;
  double best_score = 0;
  double first_observations = 0;
  // White noise is the common case, and three stages are enough to recognise it.
  for (Index lag = 1; lag <= most && lag <= 3 + 2 * best.order(); ++lag) {
    Lattice::Stage stage = lattice.advance(lag, lag > 1 ? model.reflections.back() : 0.0);
    if (lag == 1) {
      first_observations = stage.observations;
      floor += white_share * stage.energy / std::max(stage.observations, 1.0);
    }
    if (stage.observations < std::max(first_observations / 4, 6.0 * static_cast<double>(lag)))
      break;
    const double white = floor * stage.observations;
    stage.energy += white * model.polynomial.squaredNorm();
    for (Index j = 1; j < lag; ++j)
      stage.cross += white * model.polynomial(j) * model.polynomial(lag - j);
    if (!(stage.energy > 0)) break;
    const double reflection = std::clamp(-stage.cross / stage.energy, -0.99995, 0.99995);
    model.extend(reflection);
    model.observations = stage.observations;
    score -=
        stage.observations * std::log1p(-reflection * reflection) + std::log(stage.observations);
    if (score > best_score) {
      best = model;
      best_score = score;
    }
  }
  return best;
}
}  // namespace gpkmd::detail
