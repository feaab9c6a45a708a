#pragma once
#include <memory>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/detail/precision.hpp>
#include <gpkmd/gp/options.hpp>
#include <gpkmd/kmd/ritz_mode.hpp>

namespace gpkmd {
namespace detail {
struct RitzSource;

/// The members are public, so a caller may have left them at odds.
/// @throws DataError unless the sizes are equal.
GPKMD_COMPILED void require_matching(const char* member, Index size, Index expected);
GPKMD_COMPILED std::vector<RitzMode> summarise_modes(const Eigen::VectorXcd& values,
                                                     const Eigen::MatrixXcd& vectors,
                                                     const Eigen::VectorXd& dominance, double dt);
GPKMD_COMPILED void add_margins(std::vector<RitzMode>& modes, const RitzSource* source, double dt,
                                const MarginOptions& options);
GPKMD_COMPILED Eigen::MatrixXd sum_modes(const Eigen::VectorXcd& values,
                                         const Eigen::MatrixXcd& vectors,
                                         const Eigen::VectorXd& offsets, Index count);
}  // namespace detail

/// Sample delay + k of a record, as offsets + Σ_j ritz_values(j)ᵏ ritz_vectors.col(j) +
/// residuals.col(k), for k = 0..n - 1. The values are in order of dominance, and each complex one
/// with a positive imaginary part is followed by its conjugate.
template <typename Scalar>
struct RitzExpansion {
  Vector<std::complex<Scalar>> ritz_values;   ///< n.
  Matrix<std::complex<Scalar>> ritz_vectors;  ///< Channels x n, in the data's units.
  /// n, from 1 down: the size of the part of the record that only this mode accounts for, neither
  /// the other modes nor an offset.
  Vector<Scalar> dominance;
  Vector<Scalar> companion_coefficients;  ///< n: the Ritz values solve λⁿ = Σ_k c(k) λᵏ.
  Vector<Scalar> offsets;                 ///< What was taken off each channel; may be 0.
  Matrix<Scalar> residuals;               ///< Channels x n.
  Index delay = 0;                        ///< The sample that the vectors refer to.

  /// One row for each real value and each conjugate pair, dominant first; none for a record that
  /// is constant.
  /// @param dt  the sampling period, in seconds.
  /// @throws OptionError unless dt is finite and positive.
  [[nodiscard]] std::vector<RitzMode> modes(double dt) const {
    return detail::summarise_modes(ritz_values.template cast<Complex>(),
                                   ritz_vectors.template cast<Complex>(),
                                   dominance.template cast<double>(), dt);
  }

  /// The offsets plus every mode, at `count` samples from sample `delay` on. Past n it forecasts.
  [[nodiscard]] Matrix<Scalar> reconstruct(Index count) const {
    return detail::sum_modes(ritz_values.template cast<Complex>(),
                             ritz_vectors.template cast<Complex>(), offsets.template cast<double>(),
                             count)
        .template cast<Scalar>();
  }
  [[nodiscard]] Matrix<Scalar> reconstruct() const { return reconstruct(ritz_values.size()); }
};

/// The result of decompose: the expansion, and the Gaussian process that it came from. Column k of
/// a channels x n matrix belongs to sample delay + k.
template <typename Scalar>
struct Decomposition : RitzExpansion<Scalar> {
  /// The noise-free record as the process sees it, offsets included: channels x n.
  Matrix<Scalar> latent_means;
  /// Their standard deviations. A 95% band is 1.96 of these either side; for a band that holds
  /// the measurements, first add noise_deviations in quadrature.
  Matrix<Scalar> latent_deviations;
  /// Of each channel, in the data's units: what the Ritz values that stand above the noise leave.
  /// hyperparameters.noise_variances are tuned to predict, and can be far lower.
  Vector<Scalar> noise_deviations;
  Vector<Scalar> next_mean;         ///< The prediction of the sample after the last.
  Vector<Scalar> next_deviations;   ///< Its standard deviations, without the noise.
  Matrix<Scalar> next_correlation;  ///< Channels x channels.
  /// n x n: the kernel between the training inputs, times the signal variance.
  Matrix<Scalar> kernel_matrix;
  /// What each channel was divided by, after its offset was taken off.
  Vector<Scalar> scales;
  Hyperparameters hyperparameters;  ///< For the scaled inputs and outputs.
  double loo_log_probability = 0;   ///< Of the scaled outputs.
  SearchReport search;
  /// What the margins are computed from. Resetting it frees two n x n matrices, and gives them up.
  std::shared_ptr<const detail::RitzSource> source = {};

  using RitzExpansion<Scalar>::modes;
  /// The same rows, the leading ones with margins from this one record: `modes(dt, {4})`.
  /// @throws OptionError; Cancelled.
  [[nodiscard]] std::vector<RitzMode> modes(double dt, const MarginOptions& margins) const {
    std::vector<RitzMode> rows = modes(dt);
    detail::add_margins(rows, source.get(), dt, margins);
    return rows;
  }

  /// The covariance of next_mean, in the data's units squared.
  [[nodiscard]] Matrix<Scalar> next_covariance() const {
    for (const Index side : {next_correlation.rows(), next_correlation.cols()})
      detail::require_matching("next_correlation", side, next_deviations.size());
    return next_deviations.asDiagonal() * next_correlation * next_deviations.asDiagonal();
  }
};

namespace detail {
template <typename Scalar>
void narrow_expansion(RitzExpansion<Scalar>& result, const RitzExpansion<double>& wide) {
  narrow(result.ritz_values, wide.ritz_values);
  narrow(result.ritz_vectors, wide.ritz_vectors);
  narrow(result.companion_coefficients, wide.companion_coefficients);
  narrow(result.dominance, wide.dominance);
  narrow(result.offsets, wide.offsets);
  narrow(result.residuals, wide.residuals);
  result.delay = wide.delay;
}

template <typename Scalar>
Decomposition<Scalar> narrow_decomposition(const Decomposition<double>& wide) {
  Decomposition<Scalar> result;
  narrow_expansion(result, wide);
  narrow(result.latent_means, wide.latent_means);
  narrow(result.latent_deviations, wide.latent_deviations);
  narrow(result.noise_deviations, wide.noise_deviations);
  narrow(result.next_mean, wide.next_mean);
  narrow(result.next_deviations, wide.next_deviations);
  narrow(result.next_correlation, wide.next_correlation);
  narrow(result.kernel_matrix, wide.kernel_matrix);
  narrow(result.scales, wide.scales);
  result.hyperparameters = wide.hyperparameters;
  result.loo_log_probability = wide.loo_log_probability;
  result.search = wide.search;
  result.source = wide.source;
  return result;
}
}  // namespace detail
}  // namespace gpkmd

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/kmd/detail/decomposition_impl.hpp>
#include <gpkmd/kmd/detail/margins/margins_impl.hpp>
#endif
