#pragma once
#include <Eigen/Cholesky>
#include <cmath>
#include <functional>
#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/gp/regression.hpp>

namespace gpkmd::testing {
/// The process as the paper writes it, with the Kronecker product formed: the tests' oracle.
struct DenseProcess {
  std::function<double(const Eigen::VectorXd&, const Eigen::VectorXd&)> kernel;
  Eigen::MatrixXd task_covariance;
  Hyperparameters at;

  [[nodiscard]] Eigen::MatrixXd prior(const Eigen::MatrixXd& left,
                                      const Eigen::MatrixXd& right) const {
    const Index tasks = task_covariance.rows();
    Eigen::MatrixXd result(tasks * left.cols(), tasks * right.cols());
    for (Index j = 0; j < right.cols(); ++j) {
      for (Index i = 0; i < left.cols(); ++i) {
        result.block(i * tasks, j * tasks, tasks, tasks) =
            at.signal_variance * task_covariance *
            kernel(left.col(i) / at.length_scale, right.col(j) / at.length_scale);
      }
    }
    return result;
  }

  struct Posterior {
    Eigen::MatrixXd mean;  ///< One column: all tasks of the first query, then of the next.
    Eigen::MatrixXd covariance;
  };

  [[nodiscard]] Posterior predict(const Eigen::MatrixXd& inputs, Eigen::MatrixXd outputs,
                                  const Eigen::MatrixXd& queries) const {
    Eigen::MatrixXd system = prior(inputs, inputs);
    for (Index i = 0; i < system.rows(); ++i)
      system(i, i) += at.noise_variances(i % outputs.rows());
    const Eigen::MatrixXd cross = prior(inputs, queries);
    const Eigen::MatrixXd weights = system.llt().solve(cross).transpose();
    outputs.resize(outputs.size(), 1);
    return {weights * outputs, prior(queries, queries) - weights * cross};
  }

  /// Refits without each sample in turn. Returns the log probability, and sets the residuals.
  double refit_loo(const Eigen::MatrixXd& inputs, const Eigen::MatrixXd& outputs,
                   Eigen::MatrixXd& residuals) const {
    const auto without = [](Eigen::MatrixXd matrix, Index column) {
      matrix.col(column) = matrix.col(matrix.cols() - 1);
      return Eigen::MatrixXd(matrix.leftCols(matrix.cols() - 1));
    };
    residuals = outputs;
    double sum = 0;
    for (Index k = 0; k < inputs.cols(); ++k) {
      Posterior left_out = predict(without(inputs, k), without(outputs, k), inputs.col(k));
      left_out.covariance.diagonal() += at.noise_variances;
      const Eigen::LLT<Eigen::MatrixXd> factor(left_out.covariance);
      const Eigen::MatrixXd residual = outputs.col(k) - left_out.mean;
      residuals.col(k) = residual;
      sum -= residual.cwiseProduct(factor.solve(residual)).sum() / 2 +
             (factor.matrixLLT().diagonal().array() * std::sqrt(2 * detail::pi)).log().sum();
    }
    return sum;
  }
};

inline GpOptions fixed_options(const Hyperparameters& at, const Eigen::MatrixXd& task_covariance) {
  GpOptions options;
  options.length_scale = Bounds::fixed(at.length_scale);
  options.signal_variance = Bounds::fixed(at.signal_variance);
  for (const double variance : at.noise_variances)
    options.noise_variances.push_back(Bounds::fixed(variance));
  options.task_covariance = task_covariance;
  return options;
}

/// Three smooth functions of two features, in noise of deviations 0.05, 0.1 and 0.2.
struct SmoothSample {
  Eigen::MatrixXd inputs;
  Eigen::MatrixXd truth;
  Eigen::MatrixXd outputs;

  SmoothSample(Index count, std::uint64_t seed) : truth(3, count) {
    detail::Random random(seed);
    inputs = random.normal(2, count);
    for (Index k = 0; k < count; ++k) {
      const double a = inputs(0, k);
      const double b = inputs(1, k);
      truth.col(k) << std::sin(a + b), std::cos(a) * b, std::sin(a + b) - std::cos(b);
    }
    outputs = truth + Eigen::Vector3d(0.05, 0.1, 0.2).asDiagonal() * random.normal(3, count);
  }
};

/// For three tasks: 0 is diagonal, 1 full, 2 of rank one, and 3 has a task without signal.
inline Eigen::MatrixXd sample_task_covariance(int kind) {
  Eigen::MatrixXd covariance(3, 3);
  if (kind == 0) covariance << 1, 0, 0, 0, 2, 0, 0, 0, 0.5;
  if (kind == 1) covariance << 1, 0.3, 0.6, 0.3, 2, -0.2, 0.6, -0.2, 1.5;
  if (kind == 2) covariance << 1, 2, -1, 2, 4, -2, -1, -2, 1;
  if (kind == 3) covariance << 1, 0, 0, 0, 0, 0, 0, 0, 2;
  return covariance;
}
}  // namespace gpkmd::testing
