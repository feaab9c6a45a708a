#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/driven/likelihood.hpp>

// The gradient of a BandModel's likelihood, which is exact, and its expected curvature.
namespace gpkmd::detail::driven {
/// information * step = gradient, where the gradient is that of ln(likelihood).
struct ScoringEquations {
  Eigen::MatrixXd information;
  Eigen::VectorXd gradient;
};

/// A change of the covariance by δ u wᴴ + conj(δ) w uᴴ, for two of a list of vectors. Every
/// parameter but the colour is of this kind, so one Gram matrix of the list gives the information.
struct RankTwoChange {
  Index u = 0;
  Index w = 0;
  Index parameter = 0;
  bool complex = false;  ///< The imaginary part of δ is the next parameter, times `sign`.
  double sign = 1;
};

struct ChangeList {
  BinMatrices vectors;  ///< The first columns are the factor of n(ω) B.
  std::vector<RankTwoChange> changes;
};

inline ChangeList covariance_changes(const Bins& bins, const BandModel& model,
                                     const SegmentLikelihood& fit) {
  const Layout layout(model);
  const Index channels = model.channels();
  const Index padded = bins.counts.size();
  const Index units = channels;
  const Index first_term = model.driven() > 0 ? 2 * channels : channels;
  ChangeList list{BinMatrices(channels, first_term + 5 * model.senses * model.driven(), padded),
                  {}};
  BinMatrices factors(1, 3, padded);
  for (Index bin = 0; bin < padded; ++bin)
    factors.set(0, 0, bin, std::sqrt(fit.levels.entry(0, 0)[bin]));
  const Eigen::MatrixXcd noise_factor = lower_factor(model.noise);
  for (Index i = 0; i < channels; ++i) {
    if (model.driven() > 0) std::fill_n(list.vectors.entry(i, units + i), padded, 1.0);
    for (Index j = 0; j <= i; ++j) {
      list.vectors.add(i, j, noise_factor(i, j), factors.entry(0, 0));
      list.changes.push_back({i, j, layout.noise(i, j), j < i});
    }
  }
  const BinMatrices shared = shaped_responses(fit.responses, model, model.drive);
  Indices earlier;
  for (Index j = 0; j < model.columns(); ++j) {
    if (!model.term_of(j).is_driven()) continue;
    const Index term = j / model.senses;
    // Its vectors: column j of A L; that of A Q times conj(h); and φ times each derivative of ln h.
    const Index own = first_term + 5 * size_of(earlier);
    for (Index bin = 0; bin < padded; ++bin) {
      const Response response = model.response(j, bins.frequencies(bin));
      factors.set(0, 0, bin, response.by_decay);
      factors.set(0, 1, bin, response.by_frequency);
      factors.set(0, 2, bin, response.by_tilt);
    }
    list.vectors.flat().col(own) = fit.driven.flat().col(j);
    for (Index channel = 0; channel < channels; ++channel) {
      add_products(list.vectors.entry(channel, own + 1), padded, {shared.entry(channel, j), 0, 1},
                   {fit.responses.entry(0, j), 0, -1}, 1);
      for (Index k = 0; k < 3; ++k)
        list.vectors.add(channel, own + 2 + k, model.shape(channel, j), factors.entry(0, k));
      list.changes.push_back({units + channel, own + 1, layout.shape(term, channel), true,
                              model.is_mirror(j) ? -1.0 : 1.0});
    }
    for (Index k = 0; k < 3; ++k)
      list.changes.push_back({own + 2 + k, own + 1, layout.decay(term) + k});
    earlier.push_back(j);
    for (Index k = 0; k < size_of(earlier); ++k)
      list.changes.push_back(
          {own, first_term + 5 * k, layout.drive(j, earlier[k]), earlier[k] < j});
  }
  return list;
}

/// The square root of each bin's weight in the information. A bin that a start has used up, as
/// that under a very sharp peak, no longer tells about the covariance.
inline Eigen::VectorXd root_weights(const Bins& bins, const SegmentLikelihood& fit) {
  const Index padded = bins.counts.size();
  Eigen::VectorXd used = Eigen::VectorXd::Zero(padded);
  for (Index column = 0; column < fit.columns.columns(); column += 2) {
    Eigen::VectorXd leverage = Eigen::VectorXd::Zero(2 * padded);
    for (const Index k : {column, column + 1}) {
      add_products(leverage.data(), padded, row_of(fit.columns, k, Form::transposed),
                   column_of(fit.weighted, k), fit.columns.rows());
    }
    const double total = leverage.head(padded).sum() + 1e-300;
    for (Index bin = 0; bin < padded; ++bin)
      used(bin) = std::max(used(bin), leverage(bin) / (total * std::max(bins.counts(bin), 1.0)));
  }
  for (Index bin = 0; bin < padded; ++bin)
    used(bin) = std::sqrt(bins.counts(bin)) * (1 - used(bin));
  return used;
}

/// Adds what the covariance's dependence on the parameters gives: Σ count tr(W dS W dS).
/// Costs O(bins * parameters²).
inline void add_covariance_equations(const Bins& bins, const BandModel& model,
                                     const SegmentLikelihood& fit, ScoringEquations& equations) {
  const Layout layout(model);
  const Index channels = model.channels();
  const Index padded = bins.counts.size();
  const auto [vectors, changes] = covariance_changes(bins, model, fit);
  BinMatrices excess = fit.weights;
  excess.scale(-bins.counts);
  excess.flat() += fit.weighted_scatter(bins).flat();
  const BinMatrices pulled = excess * vectors;
  BinMatrices weighted = fit.weights;
  weighted.scale(root_weights(bins, fit));
  const BinMatrices gram =
      bin_product(vectors, Form::transposed, weighted * vectors, Form::plain, Symmetry::hermitian);

  const auto basis = bins.colour_basis.leftCols(layout.colours);
  const auto add = [&](Index row, Index column, double value) {
    equations.information(row, column) += value;
    equations.information(column, row) += value;
  };
  Eigen::VectorXd series(2 * padded);
  for (Index each = 0; each < size_of(changes); ++each) {
    const RankTwoChange& one = changes[each];
    const Index i = one.parameter;
    series.setZero();
    add_products(series.data(), padded, row_of(vectors, one.w, Form::transposed),
                 column_of(pulled, one.u), channels, 2);
    equations.gradient(i) += series.head(padded).sum();
    if (one.complex) equations.gradient(i + 1) -= one.sign * series.tail(padded).sum();
    for (Index before = 0; before <= each; ++before) {
      const RankTwoChange& other = changes[before];
      const Index j = other.parameter;
      const double weight = before < each ? 2 : 1;
      const Complex same =
          weight * sum_of_products(gram.entry(one.w, other.u), gram.entry(other.w, one.u), padded);
      const Complex crossed =
          weight * sum_of_products(gram.entry(one.w, other.w), gram.entry(other.u, one.u), padded);
      add(i, j, same.real() + crossed.real());
      if (one.complex) add(i + 1, j, -one.sign * (same.imag() + crossed.imag()));
      if (other.complex) add(i, j + 1, other.sign * (crossed.imag() - same.imag()));
      if (one.complex && other.complex)
        add(i + 1, j + 1, one.sign * other.sign * (crossed.real() - same.real()));
    }
    if (layout.colours == 0) continue;
    series.setZero();
    add_products(series.data(), padded, row_of(gram, one.w), column_of(gram, one.u), channels, 2);
    for (Index k = 0; k < layout.colours; ++k) {
      add(i, layout.colour() + k, basis.col(k).dot(series.head(padded)));
      if (one.complex)
        add(i + 1, layout.colour() + k, -one.sign * basis.col(k).dot(series.tail(padded)));
    }
  }

  Eigen::VectorXd curvature = Eigen::VectorXd::Zero(2 * padded);
  series.setZero();
  for (Index k = 0; layout.colours > 0 && k < channels; ++k) {
    add_products(series.data(), padded, row_of(vectors, k, Form::transposed), column_of(pulled, k),
                 channels);
    add_products(curvature.data(), padded, row_of(gram, k), column_of(gram, k), channels);
  }
  for (Index k = 0; k < layout.colours; ++k) {
    equations.gradient(layout.colour() + k) += basis.col(k).dot(series.head(padded));
    for (Index other = 0; other <= k; ++other) {
      add(layout.colour() + k, layout.colour() + other,
          (other < k ? 1 : 0.5) *
              basis.col(k).cwiseProduct(basis.col(other)).dot(curvature.head(padded)));
    }
  }
}

/// Adds what the mean's dependence on the poles and the shapes gives, with the starts eliminated.
inline void add_mean_equations(const Segment& segment, const Bins& bins, const BandModel& model,
                               const SegmentLikelihood& fit, ScoringEquations& equations) {
  const Layout layout(model);
  const Index channels = model.channels();
  const Index width = 2 * model.order();
  BinMatrices slopes = wave_transforms(segment, model.terms, bins.turns, true);
  slopes.scale(bins.counts.cwiseSqrt());
  slopes = shaped_waves(slopes, model);

  // d ln(likelihood) = 2 Re Σ conj(pull) dX, where pull = W (residual startsᵀ - X covariance).
  BinMatrices pull = combined(fit.weights * fit.residual, fit.starts.transpose());
  pull.flat() -= product(fit.weighted.flat(), inner_products(fit.start_factor, fit.start_factor));
  const Eigen::MatrixXd by_pole = 2 * inner_products(pull.flat(), slopes.flat());
  const Eigen::MatrixXd by_shape = 2 * inner_products(fit.waves.series(), pull.series());
  Eigen::MatrixXd turn = Eigen::MatrixXd::Zero(width, width);  // Multiplies by each start.
  for (Index j = 0, k = 0; j < model.order(); ++j, k += 2) {
    equations.gradient(layout.decay(j)) -= by_pole(k, k) + by_pole(k + 1, k + 1);
    equations.gradient(layout.frequency(j)) += by_pole(k, k + 1) - by_pole(k + 1, k);
    for (Index channel = 0; channel < channels; ++channel) {
      const Index first = channel + k * channels;
      const Index second = first + channels;
      equations.gradient(layout.shape(j, channel)) += by_shape(k, first) + by_shape(k + 1, second);
      equations.gradient(layout.shape(j, channel) + 1) +=
          by_shape(k + 1, first) - by_shape(k, second);
    }
    turn(k, k) = turn(k + 1, k + 1) = fit.starts(k);
    turn(k, k + 1) = -(turn(k + 1, k) = fit.starts(k + 1));
  }

  // A shape's entry moves one channel by a series; a pole moves them all.
  const BinMatrices moves = combined(fit.waves, turn);
  for (Index k = 0; k < width; k += 2) turn.col(k) *= -1;
  const BinMatrices pole_moves = combined(slopes, turn);
  const BinMatrices weighted = fit.weights * pole_moves;
  const Eigen::MatrixXd poles = inner_products(pole_moves.flat(), weighted.flat());
  const Eigen::MatrixXd mixed = inner_products(moves.series(), weighted.series());
  const Eigen::MatrixXd shapes = inner_products(
      bin_product(moves, Form::transposed, moves, Form::plain, Symmetry::hermitian).series(),
      fit.weights.series());
  const Eigen::MatrixXd poles_by_start = inner_products(fit.weighted.flat(), pole_moves.flat());
  const Eigen::MatrixXd shapes_by_start = inner_products(moves.series(), fit.weighted.series());
  Eigen::MatrixXd coupling = Eigen::MatrixXd::Zero(width, layout.drive(0, 0));
  const auto pole = [&](Index k) { return layout.decay(k / 2) + k % 2; };
  const auto shape = [&](Index k, Index channel) { return layout.shape(k / 2, channel) + k % 2; };
  Eigen::MatrixXd& information = equations.information;
  for (Index a = 0; a < width; ++a) {
    for (Index b = 0; b < width; ++b) {
      information(pole(a), pole(b)) += 2 * poles(a, b);
      coupling(b, pole(a)) = 2 * poles_by_start(b, a);
      for (Index m = 0; m < channels; ++m) {
        information(shape(a, m), pole(b)) += 2 * mixed(a, m + b * channels);
        information(pole(b), shape(a, m)) += 2 * mixed(a, m + b * channels);
        coupling(b, shape(a, m)) = 2 * shapes_by_start(a, m + b * channels);
        for (Index n = 0; n < channels; ++n)
          information(shape(a, m), shape(b, n)) += 2 * shapes(b + a * width, m + n * channels);
      }
    }
  }
  coupling = product(fit.start_factor, coupling);
  multiply(information.topLeftCorner(coupling.cols(), coupling.cols()), coupling, Form::transposed,
           coupling, Form::plain, -1, 1);
}
}  // namespace gpkmd::detail::driven
