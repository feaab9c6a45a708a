#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/modal/detail/free/projection.hpp>

namespace gpkmd::detail {
/// Where poles may lie, given the records.
struct PoleDomain {
  double span = 1;   ///< Of the longest record.
  bool even = true;  ///< All records are evenly sampled, so that frequencies alias.
  Index rows_per_sample = 1;
  double cells = HUGE_VAL;  ///< The largest Grid::most_cells.

  /// Beyond these rates a wave is one sample at the start, or a few at the end.
  static constexpr double most_decay = 3;
  static constexpr double most_growth = 0.7;

  /// The equivalent pole in the base band, within the limits on its rate.
  [[nodiscard]] Pole admit(Pole pole) const {
    double angular_frequency =
        even ? std::remainder(pole.angular_frequency(), 2 * pi) : pole.angular_frequency();
    if (rows_per_sample == 1) angular_frequency = std::abs(angular_frequency);
    pole.exponent = {std::clamp(pole.exponent.real(), -most_decay, most_growth), angular_frequency};
    return pole;
  }

  /// The angle through which a paired pole of real data turns in its life, measured from the
  /// nearest real pole. Near 0 its two columns become a double real pole.
  [[nodiscard]] double turn(const Pole& pole) const {
    const double angular_frequency =
        even ? std::min(pole.angular_frequency(), pi - pole.angular_frequency())
             : pole.angular_frequency();
    return angular_frequency * pole.life(span);
  }

  [[nodiscard]] Pole nearest_real(const Pole& pole) const {
    return {{pole.exponent.real(), even && pole.angular_frequency() > pi / 2 ? pi : 0.0}, false};
  }
};

/// When the refinement stops.
struct Effort {
  /// The least gain worth a step, in units of the noise variance: 0.01 is a tenth of a standard
  /// deviation of the poles.
  double tolerance;
  int steps;
  /// It gives up once a step has been taken and the next would still leave a higher cost.
  double hopeless_cost = HUGE_VAL;
};
inline constexpr Effort light_effort{0.5, 5};
inline constexpr Effort rough_effort{0.05, 12};
inline constexpr Effort full_effort{1e-4, 60};

struct Refinement {
  bool converged = false;
  int steps = 0;
};

/// Levenberg-Marquardt on the poles.
inline Refinement refine(const Blocks& blocks, const PoleDomain& domain, Effort effort,
                         Projection& current) {
  double ridge = 1e-9;
  for (int step = 0; step < effort.steps; ++step) {
    PoleEquations equations = current.equations;
    // A rate that presses against its limit is held there.
    Index first = 0;
    for (const Pole& pole : current.model.poles) {
      if ((pole.decay() >= PoleDomain::most_decay && equations.gradient(first) < 0) ||
          (-pole.decay() >= PoleDomain::most_growth && equations.gradient(first) > 0)) {
        equations.information(first, first) = 0;
      }
      first += pole.width();
    }
    const Eigen::MatrixXd factor = inverse_factor(equations.information, ridge);
    const Eigen::MatrixXd half = product(factor, equations.gradient);
    const double predicted = half.squaredNorm();
    // The noise level follows the cost down, so that a clean record is solved to rounding error.
    if (predicted <= effort.tolerance * current.cost / current.freedom) return {true, step};
    if (step > 0 && current.cost - predicted > effort.hopeless_cost) return {false, step};

    const Eigen::MatrixXd change = inner_products(factor, half);
    Model moved = current.model;
    first = 0;
    bool stationary = true;
    for (Pole& pole : moved.poles) {
      Complex shift(change(first), pole.paired ? change(first + 1) : 0.0);
      // A wave has lost its likeness a few radians away, and the linear model with it.
      const double reach = 3 / pole.life(domain.span);
      if (std::abs(shift) > reach) shift *= reach / std::abs(shift);
      stationary = stationary && std::abs(shift) < 1e-15 * (reach + std::abs(pole.exponent));
      pole.exponent += shift;
      pole = domain.admit(pole);
      first += pole.width();
    }
    if (stationary) return {true, step};
    Projection trial(blocks, std::move(moved));
    const double gained = current.cost - trial.cost;
    if (gained > 0) current = std::move(trial);
    if (gained > 0.5 * predicted) {
      ridge = std::max(ridge / 30, 1e-12);
    } else if (!(gained > 0.1 * predicted)) {
      ridge = std::max(ridge * 10, 1e-3);
    }
  }
  return {false, effort.steps};
}
}  // namespace gpkmd::detail
