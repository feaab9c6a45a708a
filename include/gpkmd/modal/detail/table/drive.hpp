#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/kicks.hpp>
#include <gpkmd/modal/detail/table/cluster.hpp>

namespace gpkmd::detail {
/// Noise that keeps driving the modes while they ring down, as a linear mixed model.
///
/// The free fit takes the slow part of such a drive for a change of the exponents, and the rest is
/// too faint in any one mode's envelope to be noticed. Here the kicks of all modes are Gaussian
/// random effects with one common strength, so that their evidence adds up. The strength is the
/// variance that a kick adds to the residual, in units of the noise's.
class DriveFit {
 public:
  /// The projection is of real records, and its poles `driven` are paired.
  DriveFit(const Blocks& blocks, const Projection& projection, const Indices& driven)
      : model_(projection.model), free_(solve(projection.equations)) {
    for_each_basis(blocks, model_, Slopes::with, [&](Index each, const Eigen::MatrixXd& basis) {
      const Block& block = blocks[each];
      if (each == 0 || block.grid != blocks[each - 1].grid)
        records_.emplace_back(model_, kicks_for(model_, driven, block.grid->span()));
      records_.back().add(model_, block, basis, projection.fits[each]);
    });
    for (int step = 0; step < 20; ++step) {
      const Level& level = levels_.emplace_back(level_at(0.25 * std::pow(4, step)));
      gain_ = std::max(gain_, level.gain);
      if (level.gain < gain_ - (gain_ > 0 ? 8 : 0)) break;
    }
  }

  /// Twice the logarithm of the restricted likelihood ratio, against no drive.
  [[nodiscard]] double gain() const { return gain_; }

  /// The root mean square error of each part of a pole's exponent. The strength is integrated out,
  /// under a prior that is flat in its square root.
  [[nodiscard]] double deviation(Index pole) const {
    double squares = 0;
    double total = 0;
    for (const Level& level : levels_) {
      const double weight = std::sqrt(level.strength) * std::exp((level.gain - gain_) / 2);
      squares += weight * level.squared_errors.segment<2>(model_.first_parameter(pole)).mean();
      total += weight;
    }
    return std::sqrt(squares / total);
  }

 private:
  struct Level {
    double strength = 0;
    double gain = 0;                 ///< The fall in -2 ln(restricted likelihood).
    Eigen::VectorXd squared_errors;  ///< Of the poles' parameters: variance plus squared shift.
  };

  static Level solve(const PoleEquations& poles) {
    const Eigen::MatrixXd factor = inverse_factor(poles.information);
    const Eigen::VectorXd pull = product(factor, poles.gradient);
    return {0, pull.squaredNorm() + 2 * log_diagonal(factor),
            factor.colwise().squaredNorm().transpose() + inner_products(factor, pull).cwiseAbs2()};
  }

  /// Eliminates each record's kicks from its equations. Costs O(kicks³).
  [[nodiscard]] Level level_at(double strength) const {
    const Index parameters = model_.parameters();
    PoleEquations poles(parameters);
    double gain = -free_.gain;
    for (const KickEquations& record : records_) {
      const PoleEquations& all = record.equations;
      const Index size = record.size();
      const Eigen::VectorXd precisions = record.typical_information(model_) / strength;
      Eigen::MatrixXd lower = all.information.topLeftCorner(size, size);
      lower.diagonal() += precisions;
      // So weak a prior no longer outweighs the rounding errors of the information.
      if (!cholesky_in_place(lower)) return {strength, -1e300, free_.squared_errors};
      Eigen::MatrixXd sides(size, parameters + 1);
      sides << all.information.topRightCorner(size, parameters), all.gradient.head(size);
      solve_lower(lower, sides);
      const Eigen::MatrixXd taken = inner_products(sides, sides);
      poles.information += all.information.bottomRightCorner(parameters, parameters) -
                           taken.topLeftCorner(parameters, parameters);
      poles.gradient += all.gradient.tail(parameters) - taken.col(parameters).head(parameters);
      gain += taken(parameters, parameters) +
              (precisions.array() / lower.diagonal().array().square()).log().sum();
    }
    const Level level = solve(poles);
    return {strength, gain + level.gain, level.squared_errors};
  }

  Model model_;
  Level free_;
  std::vector<KickEquations> records_;
  std::vector<Level> levels_;
  double gain_ = 0;
};

/// What a drive does to the clusters of a solution.
struct Drive {
  bool is_sure = false;
  std::vector<double> deviations;  ///< Of each cluster's exponent; 0 where it was not tried.
};

/// Looks for a drive on the strongest oscillations of real records. Each cluster counts as one
/// pole, and the `skirts` as residual, since both kinds of extra pole may be the drive's work.
inline std::optional<Drive> find_drive(const Solution& solution, const std::vector<Cluster>& all,
                                       const std::vector<bool>& skirts) {
  constexpr Index most_driven = 6;
  const Model& whole = solution.model();
  Model model{{}, whole.trend_degree};
  Indices place(all.size(), -1);
  Indices driven;
  const bool same = size_of(all) == whole.order() &&
                    std::none_of(skirts.begin(), skirts.end(), [](bool each) { return each; });
  for (Index each = 0; each < size_of(all); ++each) {
    if (skirts[each]) continue;
    if (all[each].pole.paired && size_of(driven) < most_driven)
      place[each] = driven.emplace_back(same ? all[each].members.front() : model.order());
    model.poles.push_back(all[each].pole);
  }
  if (driven.empty()) return std::nullopt;
  const DriveFit fit = same ? DriveFit(solution.blocks, solution.projection, driven)
                            : DriveFit(solution.blocks, Projection(solution.blocks, model), driven);
  // Without a drive the gain is 0 or χ² of one degree, and passes these in 5% and 0.1% of records.
  // A needless widening is much the smaller harm.
  if (fit.gain() < 2.7) return std::nullopt;
  Drive drive{fit.gain() > 9.5, {}};
  for (const Index pole : place) drive.deviations.push_back(pole < 0 ? 0 : fit.deviation(pole));
  return drive;
}
}  // namespace gpkmd::detail
