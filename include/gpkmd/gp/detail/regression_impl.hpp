#pragma once
#include <algorithm>
#include <cmath>
#include <utility>

#include <gpkmd/gp/detail/posterior.hpp>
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
  GpModel model = train(KernelMatrix(kernel, inputs, inputs), outputs.transpose(),
                        split_task_covariance(options.task_covariance, outputs.rows()), options,
                        Smoothness::unknown, {}, {});
  model.kernel = std::move(kernel);
  model.inputs = std::move(inputs);
  return model;
}

/// The kernel between the training inputs and others: n x queries.
inline Eigen::MatrixXd cross_kernel(const GpModel& model, const Eigen::MatrixXd& inputs) {
  if (inputs.rows() != model.inputs.rows()) {
    throw DataError(message("the queries are ", inputs.rows(), " x ", inputs.cols(),
                            ", but the process was trained on ", model.inputs.rows(),
                            " features; give one column for each query"));
  }
  require_finite(inputs, "the matrix of queries", "Leave those queries out");
  return KernelMatrix(model.kernel, model.inputs, inputs)
      .values(model.hyperparameters.length_scale);
}

GPKMD_COMPILED Eigen::MatrixXd predict_means(const GpModel& model, const Eigen::MatrixXd& inputs) {
  return posterior_means(model, rotated_kernel(model, cross_kernel(model, inputs)));
}

GPKMD_COMPILED Eigen::MatrixXd predict_variances(const GpModel& model,
                                                 const Eigen::MatrixXd& inputs) {
  const Eigen::MatrixXd rotated = rotated_kernel(model, cross_kernel(model, inputs));
  Eigen::VectorXd priors(inputs.cols());
  for (Index k = 0; k < inputs.cols(); ++k) {
    const Eigen::MatrixXd query = inputs.col(k);
    priors(k) =
        KernelMatrix(model.kernel, query, query).values(model.hyperparameters.length_scale)(0, 0);
  }
  return posterior_variances(model, rotated, priors);
}

GPKMD_COMPILED Eigen::MatrixXd predict_covariance(const GpModel& model,
                                                  const Eigen::MatrixXd& inputs) {
  const Eigen::MatrixXd rotated = rotated_kernel(model, cross_kernel(model, inputs));
  return posterior_covariance(
      model, rotated,
      KernelMatrix(model.kernel, inputs, inputs).values(model.hyperparameters.length_scale));
}

GPKMD_COMPILED Eigen::MatrixXd loo_residuals(const GpModel& model) {
  return to_given_tasks(model.solve, model.solve.loo_residuals);
}
}  // namespace gpkmd::detail
