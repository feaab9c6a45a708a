#pragma once
#include <algorithm>

#include <gpkmd/gp/detail/kronecker.hpp>

// What a fitted process says of its latent functions. Results are tasks x queries.
namespace gpkmd::detail {
/// Uᵀ times the kernel between the training inputs and the queries.
inline Eigen::MatrixXd rotated_kernel(const GpModel& model, const Eigen::MatrixXd& cross) {
  return inner_products(model.spectrum.vectors, cross);
}

/// g e: what a query's kernel values, in the basis U, are weighted by. An eigenvalue that rounding
/// hides counts at the resolution here, so that a huge gain cannot amplify the rounding.
inline Eigen::MatrixXd query_gains(const GpModel& model) {
  const KernelSpectrum& spectrum = model.spectrum;
  Eigen::MatrixXd gains(spectrum.values.size(), model.solve.gains.size());
  for (Index i = 0; i < gains.cols(); ++i) {
    const double gain = model.solve.gains(i);
    for (Index j = 0; j < gains.rows(); ++j)
      gains(j, i) = gain / (gain * std::max(spectrum.values(j), spectrum.resolution) + 1);
  }
  return gains;
}

inline Eigen::MatrixXd posterior_means(const GpModel& model, const Eigen::MatrixXd& rotated) {
  Eigen::MatrixXd weights = query_gains(model);
  for (Index entry = 0; entry < weights.size(); ++entry)
    weights(entry) *= model.solve.weights(entry) / model.solve.shrinkage(entry);
  return to_given_tasks(model.solve, inner_products(rotated, weights));
}

/// For each independent task, how much more noise the data hold than the process assumes, as a
/// multiple of what it assumes. The mean passes that on, where the process does not expect it to.
/// @param deviations  of the noise in each given task.
inline Eigen::VectorXd excess_noise(const KroneckerSolve& solve,
                                    const Eigen::VectorXd& deviations) {
  Eigen::VectorXd excess(deviations.size());
  for (Index i = 0; i < excess.size(); ++i)
    excess(i) = std::max(std::pow(deviations(i) / solve.noise_deviations(i), 2) - 1, 0.0);
  if (solve.mixing.size() == 0) return excess;
  return inner_products(solve.mixing.cwiseAbs2(), excess);
}

/// @param priors  the kernel between each query and itself.
/// @param excess  see excess_noise; empty for none.
inline Eigen::MatrixXd posterior_variances(const GpModel& model, const Eigen::MatrixXd& rotated,
                                           const Eigen::VectorXd& priors,
                                           const Eigen::VectorXd& excess = {}) {
  const Eigen::MatrixXd squares = rotated.cwiseAbs2();
  Eigen::MatrixXd gains = query_gains(model);
  Eigen::MatrixXd variances = inner_products(squares, gains);
  for (Index i = 0; i < variances.cols(); ++i)
    for (Index k = 0; k < variances.rows(); ++k)
      variances(k, i) = model.solve.gains(i) * std::max(priors(k) - variances(k, i), 0.0);
  if (excess.size() > 0) {
    for (Index i = 0; i < gains.cols(); ++i)
      for (Index j = 0; j < gains.rows(); ++j) gains(j, i) *= gains(j, i) * excess(i);
    multiply(variances, squares, Form::transposed, gains, Form::plain, 1, 1);
  }
  return to_given_tasks(model.solve, variances, true);
}

/// Task i at query k has row k * tasks + i.
/// @param prior  the kernel between the queries.
inline Eigen::MatrixXd posterior_covariance(const GpModel& model, const Eigen::MatrixXd& rotated,
                                            const Eigen::MatrixXd& prior) {
  const KroneckerSolve& solve = model.solve;
  const Index count = solve.gains.size();
  const Index queries = rotated.cols();
  const Eigen::MatrixXd gains = query_gains(model);
  // Column i takes independent task i to the given tasks.
  const Eigen::MatrixXd mixing = to_given_tasks(solve, Eigen::MatrixXd::Identity(count, count));
  Eigen::MatrixXd covariance(count * queries, count * queries);
  Eigen::MatrixXd pair(rotated.rows(), 1);
  Eigen::MatrixXd weighted(count, count);
  for (Index b = 0; b < queries; ++b) {
    for (Index a = b; a < queries; ++a) {
      for (Index j = 0; j < pair.rows(); ++j) pair(j) = rotated(j, a) * rotated(j, b);
      const Eigen::MatrixXd explained = inner_products(gains, pair);
      for (Index i = 0; i < count; ++i) {
        double left = solve.gains(i) * (prior(a, b) - explained(i));
        if (a == b) left = std::max(left, 0.0);
        for (Index m = 0; m < count; ++m) weighted(m, i) = mixing(m, i) * left;
      }
      if (solve.mixing.size() > 0) {
        weighted = outer_products(weighted, mixing);
      } else {
        for (Index i = 0; i < count; ++i) weighted(i, i) *= mixing(i, i);
      }
      covariance.block(a * count, b * count, count, count) = weighted;
      covariance.block(b * count, a * count, count, count) = weighted;
    }
  }
  return covariance;
}

/// At the training inputs.
inline Eigen::MatrixXd latent_means(const GpModel& model, const Team& team) {
  Eigen::MatrixXd means = model.solve.weights;
  for (Index i = 0; i < means.cols(); ++i)
    for (Index j = 0; j < means.rows(); ++j)
      means(j, i) *= model.solve.gains(i) * model.spectrum.values(j);
  return to_given_tasks(model.solve, team.product(model.spectrum.vectors, means));
}

/// @param excess  see excess_noise.
inline Eigen::MatrixXd latent_variances(const GpModel& model, const Eigen::VectorXd& excess,
                                        const Team& team) {
  Eigen::MatrixXd variances = model.solve.shrinkage;
  for (Index i = 0; i < variances.cols(); ++i) {
    for (Index j = 0; j < variances.rows(); ++j) {
      const double passed = variances(j, i) * model.solve.gains(i) * model.spectrum.values(j);
      variances(j, i) = passed * (1 + passed * excess(i));
    }
  }
  return to_given_tasks(model.solve, team.product(model.spectrum.squares, variances), true);
}
}  // namespace gpkmd::detail
