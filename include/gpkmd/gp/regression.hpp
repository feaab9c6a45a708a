#pragma once
#include <utility>

#include <gpkmd/core/config.hpp>
#include <gpkmd/core/detail/precision.hpp>
#include <gpkmd/gp/detail/model.hpp>

namespace gpkmd {
namespace detail {
GPKMD_COMPILED GpModel fit_model(AnyKernel kernel, Eigen::MatrixXd inputs,
                                 const Eigen::MatrixXd& outputs, const GpOptions& options);
GPKMD_COMPILED Eigen::MatrixXd predict_means(const GpModel& model, const Eigen::MatrixXd& inputs);
GPKMD_COMPILED Eigen::MatrixXd predict_variances(const GpModel& model,
                                                 const Eigen::MatrixXd& inputs);
GPKMD_COMPILED Eigen::MatrixXd predict_covariance(const GpModel& model,
                                                  const Eigen::MatrixXd& inputs);
GPKMD_COMPILED Eigen::MatrixXd loo_residuals(const GpModel& model);
}  // namespace detail

/// A fitted multi-task Gaussian process with zero prior mean: the result of fit_gp. Predictions are
/// of the latent functions, so a new measurement's variance also needs its task's noise variance.
/// They take features x queries, and throw DataError if that is mismatched or not finite.
template <typename Scalar>
class GaussianProcess {
 public:
  explicit GaussianProcess(detail::GpModel model) : model_(std::move(model)) {}

  /// Tasks x queries.
  template <typename Derived>
  [[nodiscard]] Matrix<Scalar> mean(const Eigen::DenseBase<Derived>& inputs) const {
    return narrowed(detail::predict_means(model_, detail::to_double(inputs)));
  }

  /// Tasks x queries: the diagonal of the covariance, without the cost of the rest.
  template <typename Derived>
  [[nodiscard]] Matrix<Scalar> variance(const Eigen::DenseBase<Derived>& inputs) const {
    return narrowed(detail::predict_variances(model_, detail::to_double(inputs)));
  }

  /// Between all tasks at all queries. Task i at query k has row k * tasks + i.
  template <typename Derived>
  [[nodiscard]] Matrix<Scalar> covariance(const Eigen::DenseBase<Derived>& inputs) const {
    return narrowed(detail::predict_covariance(model_, detail::to_double(inputs)));
  }

  /// Tasks x samples: each training output less its prediction from the other samples.
  [[nodiscard]] Matrix<Scalar> loo_residuals() const {
    return narrowed(detail::loo_residuals(model_));
  }

  /// The sum over the samples of the log density of each one's outputs, given all the others.
  [[nodiscard]] double loo_log_probability() const { return model_.loo_log_probability; }
  [[nodiscard]] const Hyperparameters& hyperparameters() const { return model_.hyperparameters; }
  [[nodiscard]] const SearchReport& search() const { return model_.search; }

 private:
  static Matrix<Scalar> narrowed(const Eigen::MatrixXd& wide) {
    Matrix<Scalar> result;
    detail::narrow(result, wide);
    return result;
  }

  detail::GpModel model_;
};

/// Multi-task Gaussian process regression, with the hyperparameters that maximise the leave-one-out
/// log probability. Computes in double. Costs O(n³ + M³) for n samples of M tasks.
/// @param inputs  features x samples. One length scale serves all features: scale them alike.
/// @param outputs  tasks x samples. Float outputs give float predictions.
/// @param kernel  see gpkmd/gp/kernels.hpp.
/// @throws DataError if the data are empty, mismatched, too many or not finite; OptionError.
template <typename Kernel = GaussianKernel, typename Inputs, typename Outputs>
[[nodiscard]] GaussianProcess<detail::ResultScalar<Outputs>> fit_gp(
    const Eigen::DenseBase<Inputs>& inputs, const Eigen::DenseBase<Outputs>& outputs,
    const GpOptions& options = {}, const Kernel& kernel = {}) {
  return GaussianProcess<detail::ResultScalar<Outputs>>(
      detail::fit_model(detail::erase_kernel(kernel), detail::to_double(inputs),
                        detail::to_double(outputs), options));
}
}  // namespace gpkmd

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/gp/detail/regression_impl.hpp>
#endif
