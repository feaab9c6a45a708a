#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

#include "grid.hpp"
#include "power_flow.hpp"
#include "runge_kutta.hpp"

namespace gpkmd::ne39 {
/// The admittance between the first `kept` nodes when no current is injected at the others.
inline Eigen::MatrixXcd kron_reduce(Eigen::MatrixXcd admittance, Index kept) {
  for (Index node = admittance.rows() - 1; node >= kept; --node)
    for (Index column = 0; column < node; ++column)
      admittance.col(column).head(node) -=
          admittance.col(node).head(node) * (admittance(node, column) / admittance(node, node));
  return admittance.topLeftCorner(kept, kept);
}

/// Where one generator starts, relative to the equilibrium. The default is the paper's.
struct Disturbance {
  int generator = 8;   ///< From 2: generator 1 is held fixed.
  double angle = 1.5;  ///< In rad.
  double speed = 3;    ///< In rad/s.
};

/// The classical model: each generator is a constant voltage behind its transient reactance, and
/// each load a constant impedance. Generator 1 is an infinite bus; the others follow
///   dδ/dt = ω,   H / (π f) dω/dt = Pm - D ω - Pe(δ).
class SwingModel {
 public:
  /// @param damping_s  D, the same for every generator.
  explicit SwingModel(const Grid& grid, double damping_s = 0.05, double frequency_hz = 60)
      : moving_(static_cast<Index>(grid.generators.size()) - 1),
        damping_(damping_s),
        internal_voltage_(moving_ + 1),
        mobility_(moving_) {
    const Index generators = moving_ + 1;
    const Eigen::VectorXcd voltage = solve_power_flow(grid);
    const Eigen::MatrixXcd network = bus_admittance(grid);
    const Eigen::VectorXcd demand = bus_demand(grid);
    const Eigen::VectorXcd generation = injected_power(network, voltage) + demand;

    // The generators' internal nodes come first, then the buses.
    const Index nodes = generators + grid.bus_count;
    Eigen::MatrixXcd admittance = Eigen::MatrixXcd::Zero(nodes, nodes);
    admittance.bottomRightCorner(grid.bus_count, grid.bus_count) = network;
    for (Index bus = 0; bus < grid.bus_count; ++bus)
      admittance(generators + bus, generators + bus) +=
          std::conj(demand(bus)) / std::norm(voltage(bus));
    for (Index node = 0; node < generators; ++node) {
      const Generator& generator = grid.generators[node];
      const Index bus = generator.bus - 1;
      const Index terminal = generators + bus;
      const Complex impedance(0, generator.transient_reactance);
      internal_voltage_(node) =
          voltage(bus) + impedance * std::conj(generation(bus) / voltage(bus));
      admittance(node, node) = 1.0 / impedance;
      admittance(terminal, terminal) += 1.0 / impedance;
      admittance(node, terminal) = admittance(terminal, node) = -1.0 / impedance;
      if (node > 0) mobility_(node - 1) = pi * frequency_hz / generator.inertia_s;
    }
    reduced_ = kron_reduce(admittance, generators);
    internal_voltage_ *= std::polar(1.0, -std::arg(internal_voltage_(0)));
    mechanical_power_ = electrical_power(Eigen::VectorXd::Zero(moving_));
  }

  /// Every generator's internal voltage at the equilibrium, with generator 1 at angle 0.
  [[nodiscard]] const Eigen::VectorXcd& internal_voltage() const { return internal_voltage_; }

  /// The rate of change of a state: the moving generators' angles from the equilibrium, followed
  /// by their speeds.
  [[nodiscard]] Eigen::VectorXd derivative(const Eigen::VectorXd& state) const {
    Eigen::VectorXd rate(2 * moving_);
    rate.head(moving_) = state.tail(moving_);
    rate.tail(moving_) = mobility_.cwiseProduct(mechanical_power_ - damping_ * state.tail(moving_) -
                                                electrical_power(state.head(moving_)));
    return rate;
  }

  /// The derivative of the rates in the angles and then the speeds, at the equilibrium.
  [[nodiscard]] Eigen::MatrixXd linearised() const {
    Eigen::MatrixXd jacobian = Eigen::MatrixXd::Zero(2 * moving_, 2 * moving_);
    for (Index row = 0; row < moving_; ++row) {
      jacobian(row, moving_ + row) = 1;
      jacobian(moving_ + row, moving_ + row) = -damping_ * mobility_(row);
      for (Index other = 0; other <= moving_; ++other) {
        // The power sent to `other` grows by this for each radian of lead over it.
        const double stiffness =
            -std::imag(internal_voltage_(row + 1) *
                       std::conj(reduced_(row + 1, other) * internal_voltage_(other)));
        jacobian(moving_ + row, row) -= mobility_(row) * stiffness;
        if (other > 0) jacobian(moving_ + row, other - 1) += mobility_(row) * stiffness;
      }
    }
    return jacobian;
  }

  /// The speeds of generators 2, 3, ... in rad/s, one column for each time. The disturbance
  /// applies at times(0).
  [[nodiscard]] Eigen::MatrixXd speeds(const Disturbance& disturbance,
                                       const Eigen::VectorXd& times) const {
    const Index disturbed = disturbance.generator - 2;
    if (disturbed < 0 || disturbed >= moving_)
      throw OptionError(examples::message("generator ", disturbance.generator,
                                          " cannot be disturbed; choose 2 to ", moving_ + 1));
    if (!std::isfinite(disturbance.angle) || !std::isfinite(disturbance.speed))
      throw OptionError("the disturbance's angle and speed must be finite");
    Eigen::VectorXd state = Eigen::VectorXd::Zero(2 * moving_);
    state(disturbed) = disturbance.angle;
    state(moving_ + disturbed) = disturbance.speed;
    const auto rate = [this](double /*time*/, const Eigen::VectorXd& now) {
      return derivative(now);
    };
    return integrate(rate, state, times).states.bottomRows(moving_);
  }

 private:
  [[nodiscard]] Eigen::VectorXd electrical_power(const Eigen::VectorXd& angles) const {
    Eigen::VectorXcd voltage = internal_voltage_;
    for (Index row = 0; row < moving_; ++row) voltage(row + 1) *= std::polar(1.0, angles(row));
    return injected_power(reduced_, voltage).tail(moving_).real();
  }

  Index moving_;  ///< The number of generators that swing.
  double damping_;
  Eigen::VectorXcd internal_voltage_;
  Eigen::VectorXd mobility_;  ///< π f / H: acceleration for each unit of power.
  Eigen::MatrixXcd reduced_;
  Eigen::VectorXd mechanical_power_;
};
}  // namespace gpkmd::ne39
