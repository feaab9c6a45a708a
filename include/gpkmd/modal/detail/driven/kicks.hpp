#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/free/projection.hpp>

namespace gpkmd::detail {
/// A push that a mode gets during a record. From `time` on, it adds z * scale times the mode's own
/// term, for an unknown complex z. A row of kicks stands for the noise that drives the mode.
struct Kick {
  Index pole = 0;
  double time = 0;
  double scale = 1;  ///< Gives the kicks of one mode the same size when they strike.
};

inline constexpr int kicks_per_mode = 8;

/// Evenly spaced kicks for each of the poles, while it lives. The latest comes first.
inline std::vector<Kick> kicks_for(const Model& model, const Indices& poles, double span) {
  std::vector<Kick> kicks;
  for (const Index index : poles) {
    const Pole& pole = model.poles[index];
    const double window = std::min(span, 4 * pole.life(span));
    const double start = pole.decay() < 0 ? span - window : 0.0;
    for (int kick = 0; kick < kicks_per_mode; ++kick) {
      const double time = start + window * (kick + 0.5) / kicks_per_mode;
      kicks.push_back({index, time, std::exp(pole.decay() * (time - pole.origin(span)))});
    }
  }
  std::stable_sort(kicks.begin(), kicks.end(),
                   [](const Kick& a, const Kick& b) { return a.time > b.time; });
  return kicks;
}

/// The linearised equations of one real record's kicks and poles together, with the amplitudes
/// projected out. The two parts of each kick's z come first, and then the poles' parameters.
struct KickEquations {
  std::vector<Kick> kicks;
  PoleEquations equations;

  KickEquations(const Model& model, std::vector<Kick> all)
      : kicks(std::move(all)), equations(size() + model.parameters()) {}

  /// The number of the kicks' unknowns.
  [[nodiscard]] Index size() const { return 2 * size_of(kicks); }

  /// For each of those unknowns, the mean information over the kicks of its pole.
  [[nodiscard]] Eigen::VectorXd typical_information(const Model& model) const {
    Eigen::VectorXd sums = Eigen::VectorXd::Constant(model.order(), 1e-100);
    for (Index row = 0; row < size(); ++row)
      sums(kicks[row / 2].pole) += std::max(equations.information(row, row), 0.0);
    Eigen::VectorXd means(size());
    for (Index row = 0; row < size(); ++row)
      means(row) = sums(kicks[row / 2].pole) / (2 * kicks_per_mode);
    return means;
  }

  /// Adds a block, given its whitened basis with slopes, and its fit.
  ///
  /// A kick's columns Z are its pole's with the earlier rows cleared. They are never formed: their
  /// products are sums over the record's tail. Costs O(rows * columns * (columns + channels)).
  void add(const Model& model, const Block& block, const Eigen::MatrixXd& basis,
           const LeastSquares& fit) {
    const Index width = model.columns(1);
    const Index parameters = model.parameters();
    const Index trend = width - parameters;
    const Index channels = fit.residual.cols();
    Eigen::MatrixXd tail = Eigen::MatrixXd::Zero(parameters, basis.cols() + channels);
    Eigen::MatrixXd products(size(), tail.cols());  // Zᵀ [basis residual].
    Eigen::MatrixXd gram(size() + parameters, size() + parameters);
    Eigen::MatrixXd amplitudes(size() + parameters, channels);
    Model terms;  // A kick enters the equations as a pole's slope does.
    Index end = basis.rows();
    for (Index each = 0; each < size_of(kicks); ++each) {
      const Kick& kick = kicks[each];
      Index first = end;
      while (first > 0 && block.grid->times(block.group->rows[first - 1]) >= kick.time) --first;
      if (first < end) {
        const auto waves = basis.block(first, trend, end - first, parameters);
        multiply(tail.leftCols(basis.cols()), waves, Form::transposed,
                 basis.middleRows(first, end - first), Form::plain, 1, 1);
        multiply(tail.rightCols(channels), waves, Form::transposed,
                 fit.residual.middleRows(first, end - first), Form::plain, 1, 1);
      }
      end = first;
      const Index own = model.first_parameter(kick.pole);
      products.middleRows(2 * each, 2) = kick.scale * tail.middleRows(own, 2);
      for (Index earlier = each; earlier < size_of(kicks); ++earlier) {
        const Eigen::Matrix2d shared =
            kicks[earlier].scale *
            products.block<2, 2>(2 * each, trend + model.first_parameter(kicks[earlier].pole));
        gram.block<2, 2>(2 * each, 2 * earlier) = shared;
        gram.block<2, 2>(2 * earlier, 2 * each) = shared.transpose();
      }
      amplitudes.middleRows(2 * each, 2) = fit.amplitudes.middleRows(trend + own, 2);
      terms.poles.push_back(model.poles[kick.pole]);
    }
    terms.poles.insert(terms.poles.end(), model.poles.begin(), model.poles.end());
    amplitudes.bottomRows(parameters) = fit.amplitudes.bottomRows(parameters);

    const Eigen::MatrixXd spanned = outer_products(products.leftCols(width), fit.factor);
    gram.topLeftCorner(size(), size()) -= outer_products(spanned, spanned);
    const Eigen::MatrixXd cross =
        products.middleCols(width, parameters) - product(products.leftCols(width), fit.coupling);
    gram.topRightCorner(size(), parameters) = cross;
    gram.bottomLeftCorner(parameters, size()) = cross.transpose();
    gram.bottomRightCorner(parameters, parameters) = fit.further_gram;
    Eigen::MatrixXd residual(size() + parameters, channels);
    residual.topRows(size()) = products.rightCols(channels);
    residual.bottomRows(parameters) = fit.further_residual;
    equations.add(terms, amplitudes, gram, residual);
  }
};
}  // namespace gpkmd::detail
