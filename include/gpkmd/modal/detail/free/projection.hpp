#pragma once
#include <array>
#include <vector>

#include <gpkmd/modal/detail/noise/noise_model.hpp>

namespace gpkmd::detail {
/// The Gauss-Newton equations of the poles: information * step = gradient.
struct PoleEquations {
  Eigen::MatrixXd information;
  Eigen::VectorXd gradient;

  explicit PoleEquations(Index parameters = 0)
      : information(Eigen::MatrixXd::Zero(parameters, parameters)),
        gradient(Eigen::VectorXd::Zero(parameters)) {}

  /// Adds one block, given its poles' amplitudes and, with the basis projected out, the slope
  /// columns' Gram matrix and their products with the residual (Kaufman's Jacobian).
  ///
  /// A change δ of an exponent adds a δ times its slope wave, so a parameter's Jacobian column is
  /// the pole's slope columns weighted by the parts of a (growth) or of i a (frequency).
  /// Costs O(parameters² * channels).
  void add(const Model& model, const ConstMatrixView& amplitudes, const Eigen::MatrixXd& gram,
           const Eigen::MatrixXd& residual) {
    const Eigen::MatrixXd moments = outer_products(amplitudes, amplitudes);
    Index column = 0;
    for (const Pole& one : model.poles) {
      gradient(column) += amplitudes.row(column).dot(residual.row(column));
      if (one.paired) {
        gradient(column) += amplitudes.row(column + 1).dot(residual.row(column + 1));
        gradient(column + 1) += amplitudes.row(column).dot(residual.row(column + 1)) -
                                amplitudes.row(column + 1).dot(residual.row(column));
      }
      Index row = 0;
      for (const Pole& other : model.poles) {
        // The two poles' entries, with zeros for the parts that a real pole lacks.
        const auto entries = [&](const Eigen::MatrixXd& matrix) {
          return std::array<double, 4>{
              matrix(row, column), one.paired ? matrix(row, column + 1) : 0,
              other.paired ? matrix(row + 1, column) : 0,
              one.paired && other.paired ? matrix(row + 1, column + 1) : 0};
        };
        const auto [g00, g01, g10, g11] = entries(gram);
        const auto [m00, m01, m10, m11] = entries(moments);
        information(row, column) += g00 * m00 + g01 * m01 + g10 * m10 + g11 * m11;
        if (one.paired)
          information(row, column + 1) += g01 * m00 - g00 * m01 + g11 * m10 - g10 * m11;
        if (other.paired)
          information(row + 1, column) += g10 * m00 - g00 * m10 + g11 * m01 - g01 * m11;
        if (one.paired && other.paired)
          information(row + 1, column + 1) += g00 * m11 - g01 * m10 - g10 * m01 + g11 * m00;
        row += other.width();
      }
      column += one.width();
    }
  }

  /// The fall in cost that a full step predicts.
  [[nodiscard]] double predicted_gain(double ridge) const {
    return product(inverse_factor(information, ridge), gradient).squaredNorm();
  }
};

/// Calls use(block's index, its whitened basis) for each block, sampling each record's basis once.
template <typename Use>
void for_each_basis(const Blocks& blocks, const Model& model, Slopes slopes, const Use& use) {
  Eigen::MatrixXd basis;
  for (Index each = 0; each < size_of(blocks); ++each) {
    const Block& block = blocks[each];
    if (each == 0 || block.grid != blocks[each - 1].grid)
      basis = basis_of(model, *block.grid, slopes);
    const bool white = block.filter.noise().order() == 0;
    if (size_of(block.group->rows) == basis.rows()) {
      white ? use(each, basis) : use(each, block.filter.whiten(basis));
    } else {
      const Eigen::MatrixXd measured = rows_of(basis, block.group->rows);
      white ? use(each, measured) : use(each, block.filter.whiten(measured));
    }
  }
}

/// A model with its amplitudes projected out: the variable-projection objective at one point.
struct Projection {
  Model model;
  std::vector<LeastSquares> fits;  ///< One for each block; the further columns are the slopes.
  PoleEquations equations;
  double cost = 0;  ///< The whitened sum of squares: -2 ln(likelihood), less a constant.
  double freedom = 0;

  Projection() = default;

  Projection(const Blocks& blocks, Model projected)
      : model(std::move(projected)), equations(model.parameters()) {
    fits.reserve(blocks.size());
    for_each_basis(blocks, model, Slopes::with, [&](Index each, const Eigen::MatrixXd& basis) {
      const Block& block = blocks[each];
      const LeastSquares& fit = fits.emplace_back(basis, model.columns(block.grid->rows_per_sample),
                                                  block.whitened, block.threads);
      equations.add(model, fit.amplitudes.bottomRows(model.parameters()), fit.further_gram,
                    fit.further_residual);
      cost += fit.cost;
      freedom += block.freedom * static_cast<double>(block.whitened.cols());
    });
  }

  /// Entry k is the sum of the squared residuals of a block's first k rows.
  [[nodiscard]] const Eigen::VectorXd& running_power(Index block) const {
    running_powers_.resize(fits.size());
    Eigen::VectorXd& power = running_powers_[block];
    if (power.size() > 0) return power;
    const Eigen::MatrixXd& residual = fits[block].residual;
    power.setZero(residual.rows() + 1);
    for (Index each = 0; each < residual.cols(); ++each)
      power.tail(residual.rows()) += residual.col(each).cwiseAbs2();
    for (Index row = 0; row < residual.rows(); ++row) power(row + 1) += power(row);
    return power;
  }

  /// The gain of a pole's slope columns in every series: what two close modes leave when they are
  /// fitted as one.
  [[nodiscard]] double slope_gain(Index pole) const {
    double gain = 0;
    for (const LeastSquares& fit : fits)
      gain += fit.further_gain(model.first_parameter(pole), model.poles[pole].width());
    return gain;
  }

  /// The row of a pole's first amplitude in every fit.
  [[nodiscard]] Index first_amplitude(Index pole) const {
    return fits.front().amplitudes.rows() - model.parameters() + model.first_parameter(pole);
  }

 private:
  mutable std::vector<Eigen::VectorXd> running_powers_;  // Filled on first use.
};
}  // namespace gpkmd::detail
