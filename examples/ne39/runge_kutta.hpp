#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

#include "support/message.hpp"

namespace gpkmd::ne39 {
/// A step is accepted if its estimated error, divided entry by entry by
/// absolute + relative * abs(state), has a root mean square of at most 1.
struct Tolerance {
  double relative = 1e-10;
  double absolute = 1e-12;
};

struct Trajectory {
  Eigen::MatrixXd states;  ///< One column for each time that was asked for.
  Index steps = 0;         ///< The number of accepted steps.
};

namespace detail {
/// One step of the Dormand-Prince 5(4) pair, with its continuous extension of order 4.
class DormandPrinceStep {
 public:
  /// @param slope  the derivative at the start, which the step before has already computed.
  template <typename Derivative>
  DormandPrinceStep(const Derivative& derivative, double time, const Eigen::VectorXd& state,
                    const Eigen::VectorXd& slope, double length)
      : time_(time), length_(length), start_(state) {
    slopes_.fill(Eigen::VectorXd::Zero(state.size()));
    slopes_.front() = slope;
    // The last stage's weights are those of the solution, so its state is the step's end.
    for (std::size_t stage = 1; stage < stages; ++stage) {
      end_ = start_ + increment(stage_weights.at(stage - 1));
      slopes_.at(stage) = derivative(time + nodes.at(stage) * length, end_);
    }
  }

  [[nodiscard]] const Eigen::VectorXd& end() const { return end_; }
  [[nodiscard]] const Eigen::VectorXd& end_slope() const { return slopes_.back(); }

  /// The difference between the two orders, in units of the tolerance.
  [[nodiscard]] double error(const Tolerance& tolerance) const {
    const Eigen::ArrayXd allowed =
        tolerance.absolute + tolerance.relative * start_.array().abs().max(end_.array().abs());
    return std::sqrt((increment(error_weights).array() / allowed).square().mean());
  }

  /// The state inside the step: the cubic through both ends and their slopes, and a quartic term.
  [[nodiscard]] Eigen::VectorXd at(double time) const {
    const double done = (time - time_) / length_;
    const double left = 1 - done;
    const Eigen::VectorXd chord = end_ - start_;
    const Eigen::VectorXd bend = left * (length_ * slopes_.front() - chord) +
                                 done * (chord - length_ * slopes_.back()) +
                                 done * left * increment(quartic_weights);
    return start_ + done * chord + done * left * bend;
  }

 private:
  static constexpr std::size_t stages = 7;
  using Weights = std::array<double, stages>;
  static constexpr Weights nodes{0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
  static constexpr std::array<Weights, stages - 1> stage_weights{{
      {1.0 / 5},
      {3.0 / 40, 9.0 / 40},
      {44.0 / 45, -56.0 / 15, 32.0 / 9},
      {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
      {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
      {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
  }};
  static constexpr Weights error_weights{71.0 / 57600,      0,          -71.0 / 16695, 71.0 / 1920,
                                         -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
  static constexpr Weights quartic_weights{
      -12715105075.0 / 11282082432,  0,
      87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
      701980252875.0 / 199316789632, -1453857185.0 / 822651844,
      69997945.0 / 29380423};

  [[nodiscard]] Eigen::VectorXd increment(const Weights& weights) const {
    Eigen::VectorXd sum = Eigen::VectorXd::Zero(start_.size());
    for (std::size_t stage = 0; stage < stages; ++stage)
      sum += length_ * weights.at(stage) * slopes_.at(stage);
    return sum;
  }

  double time_;
  double length_;
  Eigen::VectorXd start_;
  Eigen::VectorXd end_;
  std::array<Eigen::VectorXd, stages> slopes_;
};

/// The factor on the next step's length. The error goes as the length's fifth power.
inline double step_growth(double error) {
  constexpr double least = 0.2;
  constexpr double most = 5;
  constexpr double safety = 0.9;
  if (std::isnan(error)) return least;
  return error == 0 ? most : std::clamp(safety * std::pow(error, -0.2), least, most);
}
}  // namespace detail

/// Solves dx/dt = derivative(t, x) from x(times(0)) = state, by adaptive Runge-Kutta 5(4). The
/// steps do not stop at `times`: the states there come from each step's interpolant.
/// @throws OptionError unless the times are finite and sorted and the tolerances positive.
/// @throws NumericalError if the solution blows up.
template <typename Derivative>
[[nodiscard]] Trajectory integrate(const Derivative& derivative, Eigen::VectorXd state,
                                   const Eigen::VectorXd& times, const Tolerance& tolerance = {}) {
  if (times.size() == 0 || !times.allFinite() || !std::is_sorted(times.begin(), times.end()))
    throw OptionError("integrate: give one or more finite times, in increasing order");
  if (!(tolerance.relative > 0 && tolerance.absolute > 0))
    throw OptionError("integrate: both tolerances must be positive");
  Trajectory trajectory;
  trajectory.states = state.replicate(1, times.size());
  double time = times(0);
  const double end = times(times.size() - 1);
  const double shortest =
      16 * std::numeric_limits<double>::epsilon() * std::max(std::abs(time), std::abs(end));
  double length = (end - time) / 100;  // Any guess will do: a long step is rejected.
  Eigen::VectorXd slope = derivative(time, state);
  for (Index next = 1; time < end;) {
    const bool last = length >= end - time;
    if (!last && length < shortest)
      throw NumericalError(examples::message("integrate: the step vanishes at t = ", time,
                                             "; the solution is not finite beyond it"));
    if (last) length = end - time;
    const detail::DormandPrinceStep step(derivative, time, state, slope, length);
    const double error = step.error(tolerance);
    if (error <= 1) {
      time = last ? end : time + length;
      for (; next < times.size() && times(next) <= time; ++next)
        trajectory.states.col(next) = step.at(times(next));
      state = step.end();
      slope = step.end_slope();
      ++trajectory.steps;
    }
    length *= detail::step_growth(error);
  }
  return trajectory;
}
}  // namespace gpkmd::ne39
