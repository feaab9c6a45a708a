#pragma once
#include <algorithm>
#include <cmath>
#include <utility>

#include <gpkmd/gp/detail/training.hpp>
#include <gpkmd/gp/regression.hpp>

namespace gpkmd::detail {
/// Variances are squares of the data, and must stay well inside the range of double.
inline void require_moderate(const Eigen::MatrixXd& values, const char* what) {
  require_finite(values, what, "Leave those samples out");
  double largest = 0;
  for (Index entry = 0; entry < values.size(); ++entry)
    largest = std::max(largest, std::abs(values(entry)));
  if (largest > 1e100 || (largest > 0 && largest < 1e-100)) {
    throw DataError(message("the largest magnitude in ", what, " is ", largest,
                            "; rescale it to between 1e-100 and 1e100"));
  }
}

GPKMD_COMPILED GpModel fit_model(AnyKernel kernel, Eigen::MatrixXd inputs,
                                 const Eigen::MatrixXd& outputs, const GpOptions& options) {
  if (inputs.size() == 0 || outputs.size() == 0 || inputs.cols() != outputs.cols()) {
    throw DataError(message("the inputs are ", inputs.rows(), " x ", inputs.cols(),
                            " and the outputs ", outputs.rows(), " x ", outputs.cols(),
                            "; they must not be empty, and need one column each for every sample"));
  }
  validate(options, outputs.rows());
  if (inputs.cols() > options.max_training_size) {
    throw DataError(message("there are ", inputs.cols(), " samples and the limit is ",
                            options.max_training_size,
                            ", since the solve takes O(n^3) time. Use "
                            "fewer samples, or raise max_training_size"));
  }
  require_moderate(inputs, "the matrix of inputs");
  require_moderate(outputs, "the matrix of outputs");
  return train(std::move(kernel), std::move(inputs), outputs.transpose(), options,
               Smoothness::unknown);
}

GPKMD_COMPILED GpModel fit_autoregression(AnyKernel kernel, Eigen::MatrixXd inputs,
                                          Eigen::MatrixXd outputs, const GpOptions& options) {
  return train(std::move(kernel), std::move(inputs), std::move(outputs), options,
               Smoothness::nearly_linear);
}

GPKMD_COMPILED Eigen::MatrixXd cross_kernel(const GpModel& model, const Eigen::MatrixXd& inputs) {
  if (inputs.rows() != model.inputs.rows()) {
    throw DataError(message("the queries are ", inputs.rows(), " x ", inputs.cols(),
                            ", but the process was trained on ", model.inputs.rows(),
                            " features; give one column for each query"));
  }
  require_finite(inputs, "the matrix of queries", "Leave those queries out");
  return KernelMatrix(model.kernel, model.inputs, inputs)
      .values(model.hyperparameters.length_scale);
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

GPKMD_COMPILED Eigen::MatrixXd predict_means(const GpModel& model, const Eigen::MatrixXd& inputs) {
  Eigen::MatrixXd weights = query_gains(model);
  for (Index entry = 0; entry < weights.size(); ++entry)
    weights(entry) *= model.solve.weights(entry) / model.solve.shrinkage(entry);
  return to_given_tasks(model.solve, inner_products(cross_kernel(model, inputs),
                                                    product(model.spectrum.vectors, weights)));
}

GPKMD_COMPILED Eigen::MatrixXd predict_variances(const GpModel& model,
                                                 const Eigen::MatrixXd& inputs) {
  Eigen::MatrixXd rotated = inner_products(model.spectrum.vectors, cross_kernel(model, inputs));
  rotated = rotated.cwiseAbs2();
  Eigen::MatrixXd variances = inner_products(rotated, query_gains(model));
  for (Index k = 0; k < inputs.cols(); ++k) {
    const Eigen::MatrixXd query = inputs.col(k);
    const double prior =
        KernelMatrix(model.kernel, query, query).values(model.hyperparameters.length_scale)(0, 0);
    for (Index i = 0; i < variances.cols(); ++i)
      variances(k, i) = model.solve.gains(i) * std::max(prior - variances(k, i), 0.0);
  }
  return to_given_tasks(model.solve, variances, true);
}

GPKMD_COMPILED Eigen::MatrixXd predict_covariance(const GpModel& model,
                                                  const Eigen::MatrixXd& inputs) {
  const KroneckerSolve& solve = model.solve;
  const Index count = solve.gains.size();
  const Index queries = inputs.cols();
  const Eigen::MatrixXd rotated =
      inner_products(model.spectrum.vectors, cross_kernel(model, inputs));
  const Eigen::MatrixXd prior =
      KernelMatrix(model.kernel, inputs, inputs).values(model.hyperparameters.length_scale);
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

GPKMD_COMPILED Moments latent_moments(const GpModel& model) {
  const KroneckerSolve& solve = model.solve;
  Eigen::MatrixXd means = solve.weights;
  Eigen::MatrixXd variances = solve.shrinkage;
  for (Index i = 0; i < means.cols(); ++i) {
    for (Index j = 0; j < means.rows(); ++j) {
      const double signal = solve.gains(i) * model.spectrum.values(j);
      means(j, i) *= signal;
      variances(j, i) *= signal;
    }
  }
  return {to_given_tasks(solve, product(model.spectrum.vectors, means)),
          to_given_tasks(solve, product(model.spectrum.squares, variances), true)};
}

GPKMD_COMPILED Eigen::MatrixXd loo_residuals(const GpModel& model) {
  return to_given_tasks(model.solve, model.solve.loo_residuals);
}
}  // namespace gpkmd::detail
