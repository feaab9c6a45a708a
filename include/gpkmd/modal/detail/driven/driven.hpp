#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/record/grid.hpp>

namespace gpkmd::detail {
/// A mode's complex amplitude over equal stretches of time, with its carrier taken out.
struct Envelope {
  struct Point {
    Complex value;
    double weight = 0;  ///< The inverse of the variance that the noise model expects; 0 in a gap.
  };
  std::vector<std::vector<Point>> records;
  double step = 1;  ///< Sample periods between points.

  /// The number of points that can be predicted from an earlier one.
  [[nodiscard]] double innovations() const {
    double count = 0;
    for (const auto& points : records) {
      const auto measured = std::count_if(points.begin(), points.end(),
                                          [](const Point& point) { return point.weight > 0; });
      count += static_cast<double>(std::max<Index>(measured - 1, 0));
    }
    return count;
  }
};

/// A resonance that noise may keep driving, fitted to an envelope:
///   x(k + 1) = exp(exponent) x(k) + drive,   envelope(k) = x(k) + noise.
/// Without drive this is the free decay that the search fits. With it, the damping shows in how
/// fast the envelope forgets its past, not in how fast it shrinks.
struct DrivenFit {
  Complex exponent;      ///< For one step of the envelope, relative to the carrier.
  double log_drive = 0;  ///< ln(variance of the drive / variance of the noise).
  double deviance = 0;   ///< -2 ln(likelihood), less a constant.
  double noise = 1;      ///< The noise's variance over what the noise model expects.
};

/// The likelihood of a DrivenFit, by a scalar Kalman filter, and its maxima.
class DrivenModel {
 public:
  explicit DrivenModel(Envelope envelope)
      : envelope_(std::move(envelope)), count_(envelope_.innovations()) {
    double weights = 0;
    double points = 0;
    for (const auto& record : envelope_.records) {
      length_ = std::max(length_, static_cast<double>(record.size()));
      for (const Envelope::Point& point : record) {
        weights += point.weight;
        power_ += point.weight * std::norm(point.value);
        points += point.weight > 0 ? 1 : 0;
      }
    }
    if (points > 0) {
      typical_weight_ = weights / points;
      power_ /= points;
    }
  }

  [[nodiscard]] const Envelope& envelope() const { return envelope_; }
  [[nodiscard]] double count() const { return count_; }
  [[nodiscard]] double length() const { return length_; }
  [[nodiscard]] double step() const { return envelope_.step; }

  /// The best free decay near `exponent`.
  [[nodiscard]] DrivenFit free_decay(Complex exponent) const {
    return descend(evaluate(exponent, no_drive), {true, true, false});
  }

  /// What a fit with drive may change of its starting exponent.
  enum class Free { nothing, angular_frequency, exponent };

  /// The best fit with any drive.
  [[nodiscard]] DrivenFit driven(Complex exponent, Free free = Free::exponent) const {
    // Near a free decay the likelihood is flat in the drive, so the descent starts from a grid.
    DrivenFit best = evaluate(exponent, -2 * std::log(length_));
    for (int log_drive = -4; log_drive <= 6; log_drive += 2) {
      const DrivenFit other = evaluate(exponent, log_drive);
      if (other.deviance < best.deviance) best = other;
    }
    return descend(best, {free == Free::exponent, free != Free::nothing, true});
  }

  /// The best fit of a resonance in its steady state, with this negative growth: it also pays for
  /// a start that is louder than the drive can make it.
  [[nodiscard]] DrivenFit steady(double growth) const {
    DrivenModel model = *this;
    model.steady_ = true;
    return model.driven(growth, Free::angular_frequency);
  }

  /// The standard deviation of the exponent's real part, which is also that of its imaginary
  /// part: the distance at which the deviance has risen by 4, halved.
  [[nodiscard]] double deviation(const DrivenFit& fit) const {
    double distance = 1 / length_;
    for (int round = 0; round < 4; ++round) {
      const double rise =
          driven(fit.exponent - distance, Free::angular_frequency).deviance - fit.deviance;
      const double factor = std::clamp(2 / std::sqrt(std::max(rise, 1e-6)), 1e-3, 4.0);
      distance = std::min(distance * factor, 4.0);
      if (std::abs(factor - 1) < 0.1) break;
    }
    return distance / 2;
  }

  /// The part of the envelope's power that a free decay with this exponent leaves unexplained.
  [[nodiscard]] double unexplained_share(Complex exponent) const {
    return evaluate(exponent, no_drive).noise / power_;
  }

  /// The part of the envelope's power that the drive supplies, over a record of this length.
  [[nodiscard]] double driven_share(const DrivenFit& fit) const {
    const double decay = -fit.exponent.real();
    if (decay <= 0) return 0;
    const double steady = fit.noise * std::exp(fit.log_drive) / -std::expm1(-2 * decay);
    const double settled = 1 + std::expm1(-2 * decay * length_) / (2 * decay * length_);
    return steady * settled / power_;
  }

 private:
  static constexpr double no_drive = -700;
  static constexpr double most_log_drive = 10;

  [[nodiscard]] DrivenFit evaluate(Complex exponent, double log_drive) const {
    exponent.real(std::clamp(exponent.real(), -4.0, 2.0));
    log_drive = std::min(log_drive, most_log_drive);
    const Complex factor = std::exp(exponent);
    const double shrink = std::norm(factor);
    const double drive = std::exp(log_drive) / typical_weight_;
    double squares = 0;
    double log_determinant = 0;
    double determinant = 1;
    double loudest_start = 0;
    for (const auto& record : envelope_.records) {
      bool started = false;
      Complex state;
      double variance = 0;
      for (const Envelope::Point& point : record) {
        state = {factor.real() * state.real() - factor.imag() * state.imag(),
                 factor.real() * state.imag() + factor.imag() * state.real()};
        variance = shrink * variance + drive;
        if (point.weight <= 0) continue;
        if (!started) {
          started = true;
          if (steady_)
            loudest_start = std::max(
                loudest_start, std::norm(point.value) / (drive / (1 - shrink) + 1 / point.weight));
          state = point.value;
          variance = 1 / point.weight;
          continue;
        }
        const double spread = 1 + variance * point.weight;
        const Complex error = point.value - state;
        variance /= spread;
        squares += std::norm(error) * point.weight / spread;
        state += error * (variance * point.weight);
        determinant *= spread;
        if (determinant > 1e100) log_determinant += std::log(std::exchange(determinant, 1));
      }
    }
    log_determinant += std::log(determinant);
    // An envelope much quieter than the noise model expects is chance, or a record at its floor.
    const double noise = squares / count_;
    const double believed = std::max(noise, least_noise * std::exp(-std::max(log_drive, 0.0)));
    const double start = std::max(loudest_start / believed, 1.0);
    return {exponent, log_drive,
            2 * (count_ * std::log(believed) + squares / believed + log_determinant + start - 1 -
                 std::log(start)),
            believed};
  }

  /// Coordinate descent by parabolas, over growth, speed and drive as `free` allows.
  [[nodiscard]] DrivenFit descend(DrivenFit fit, std::array<bool, 3> free) const {
    std::array<double, 3> steps{0.3 / length_, 0.3 / length_, 1.0};
    for (int sweep = 0; sweep < 25; ++sweep) {
      const double before = fit.deviance;
      for (int axis = 0; axis < 3; ++axis) {
        if (!free[axis]) continue;
        const DrivenFit start = fit;
        const auto at = [&](double shift) {
          const DrivenFit moved =
              evaluate(start.exponent + Complex(axis == 0 ? shift : 0, axis == 1 ? shift : 0),
                       start.log_drive + (axis == 2 ? shift : 0));
          if (moved.deviance < fit.deviance) fit = moved;
          return moved.deviance;
        };
        double& step = steps[axis];
        const double up = at(step);
        const double down = at(-step);
        const double curvature = up + down - 2 * start.deviance;
        const double shift = curvature > 0 ? 0.5 * (down - up) / curvature : (up < down ? 4 : -4);
        at(step * std::clamp(shift, -4.0, 4.0));
        // The next step is one over which the deviance bends by about 1.
        step *= std::clamp(1 / std::sqrt(std::max(curvature, 1e-9)), 0.05, 3.0);
        step = std::min(step, axis == 2 ? 2.0 : 0.3);
      }
      if (sweep > 0 && before - fit.deviance < 0.02) break;
    }
    return fit;
  }

  static constexpr double least_noise = 0.5;

  Envelope envelope_;
  double count_;
  double length_ = 1;
  double typical_weight_ = 1;
  double power_ = 0;
  bool steady_ = false;  // Otherwise nothing is assumed about the start.
};
}  // namespace gpkmd::detail
