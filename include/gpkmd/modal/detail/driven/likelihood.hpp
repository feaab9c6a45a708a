#pragma once
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/modal/detail/driven/bins.hpp>
#include <gpkmd/modal/detail/record/least_squares.hpp>

namespace gpkmd::detail::driven {
/// The real columns Re(φ w) and Re(i φ w) of each term, from the 1 x 2 terms of wave_transforms.
inline BinMatrices shaped_waves(const BinMatrices& waves, const BandModel& model) {
  BinMatrices columns(model.channels(), waves.columns(), waves.bins());
  for (Index j = 0; j < model.order(); ++j) {
    for (Index channel = 0; channel < model.channels(); ++channel) {
      const Complex entry = model.terms[j].shape(channel);
      columns.add(channel, 2 * j, entry.real(), waves.entry(0, 2 * j));
      columns.add(channel, 2 * j, entry.imag(), waves.entry(0, 2 * j + 1));
      columns.add(channel, 2 * j + 1, entry.real(), waves.entry(0, 2 * j + 1));
      columns.add(channel, 2 * j + 1, -entry.imag(), waves.entry(0, 2 * j));
    }
  }
  return columns;
}

/// Φ diag(h) weights in each bin, for responses h of 1 x columns.
inline BinMatrices shaped_responses(const BinMatrices& responses, const BandModel& model,
                                    const Eigen::MatrixXcd& weights) {
  BinMatrices columns(model.channels(), weights.cols(), responses.bins());
  for (Index k = 0; k < weights.cols(); ++k) {
    for (Index j = 0; j < model.columns(); ++j) {
      if (!model.term_of(j).is_driven() || weights(j, k) == 0.0) continue;
      for (Index channel = 0; channel < model.channels(); ++channel)
        columns.add(channel, k, model.shape(channel, j) * weights(j, k), responses.entry(0, j));
    }
  }
  return columns;
}

/// A model's restricted likelihood on one segment's bins, and what its derivatives need.
/// Costs O(bins * channels² * (channels + terms)).
struct SegmentLikelihood {
  BinMatrices responses;  ///< h: 1 x columns.
  BinMatrices levels;     ///< n(ω): 1 x 1.
  BinMatrices driven;     ///< A L, where L Lᴴ = Q.
  BinMatrices weights;    ///< W, the inverse of the covariance.
  BinMatrices waves;      ///< Times the square root of the count, as the next three are.
  BinMatrices columns;    ///< X, of which the mean is a real combination.
  BinMatrices weighted;   ///< W X.
  BinMatrices residual;   ///< The bins' means less X starts.
  Eigen::VectorXd starts;
  Eigen::MatrixXd start_factor;  ///< L⁻¹ of the starts' information.
  /// -ln(likelihood) less a constant, with the starts at their best.
  double profile_cost = 0;
  /// The same with the starts integrated out. It is comparable between models of the same terms.
  double cost = 0;

  SegmentLikelihood(const Segment& segment, const Bins& bins, const BandModel& model) {
    const Index padded = bins.counts.size();
    responses = BinMatrices(1, model.columns(), padded);
    levels = BinMatrices(1, 1, padded);
    for (Index bin = 0; bin < padded; ++bin) {
      for (Index j = 0; j < model.columns(); ++j)
        responses.set(0, j, bin, model.response(j, bins.frequencies(bin)).value);
      levels.set(0, 0, bin,
                 std::exp(bins.colour_basis.row(bin).head(model.colour.size()).dot(model.colour)));
    }
    driven = shaped_responses(responses, model, lower_factor(model.drive));
    weights = bin_square(driven);
    for (Index each = 0; each < model.noise.size(); ++each)
      weights.add(each, 0, model.noise(each), levels.entry(0, 0));
    profile_cost = invert_bins(weights).dot(bins.counts);
    if (!std::isfinite(profile_cost)) {
      cost = profile_cost = std::numeric_limits<double>::infinity();
      return;
    }
    waves = wave_transforms(segment, model.terms, bins.turns, false);
    waves.scale(bins.counts.cwiseSqrt());
    columns = shaped_waves(waves, model);
    weighted = weights * columns;
    residual = bins.means;
    if (model.order() > 0) {
      start_factor = inverse_factor(2 * inner_products(columns.flat(), weighted.flat()));
      starts = 2 * inner_products(
                       start_factor,
                       product(start_factor, inner_products(weighted.flat(), residual.flat())));
      multiply(residual.flat(), columns.flat(), Form::plain, starts, Form::plain, -1, 1);
    }
    profile_cost += weights.flat().cwiseProduct(bins.scatters.flat()).sum() +
                    (weights * residual).flat().cwiseProduct(residual.flat()).sum();
    cost = profile_cost - log_diagonal(start_factor);
  }

  /// Σ (y - mean)(y - mean)ᴴ in each bin, with what fitting the starts took out of it put back.
  [[nodiscard]] BinMatrices scatter(const Bins& bins) const {
    BinMatrices sum = bin_square(residual);
    sum.flat() += bins.scatters.flat();
    if (starts.size() > 0)
      sum.flat() += bin_square(combined(columns, start_factor.transpose())).flat();
    return sum;
  }

  /// W scatter W.
  [[nodiscard]] BinMatrices weighted_scatter(const Bins& bins) const {
    return bin_product(weights * scatter(bins), Form::plain, weights, Form::plain,
                       Symmetry::hermitian);
  }
};
}  // namespace gpkmd::detail::driven
