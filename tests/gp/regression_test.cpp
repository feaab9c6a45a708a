#include <gpkmd/gp/regression.hpp>
#include <limits>

#include "dense_process.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing::regression_test {
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A user's kernels: one of each form, with state and without slopes.
struct RationalQuadratic {
  double shape = 1;
  double operator()(double square) const { return std::pow(1 + square / (2 * shape), -shape); }
};
struct Quadratic {
  double operator()(KernelInput a, KernelInput b) const { return std::pow(1 + a.dot(b), 2); }
};

template <typename Kernel, typename Formula>
void check_against_dense(const Kernel& kernel, const Formula& formula) {
  const SmoothSample sample(14, 1);
  const MatrixXd queries = SmoothSample(4, 2).inputs;
  for (int kind = 0; kind < 4; ++kind) {
    INFO("task covariance " << kind);
    const DenseProcess dense{
        formula, sample_task_covariance(kind), {1.3, 0.8, Eigen::Vector3d(0.01, 0.2, 0.05)}};
    const auto gp = fit_gp(sample.inputs, sample.outputs,
                           fixed_options(dense.at, dense.task_covariance), kernel);
    const DenseProcess::Posterior truth = dense.predict(sample.inputs, sample.outputs, queries);
    CHECK(gp.mean(queries).reshaped().isApprox(truth.mean, 1e-9));
    CHECK(gp.covariance(queries).isApprox(truth.covariance, 1e-9));
    CHECK(gp.variance(queries).reshaped().isApprox(truth.covariance.diagonal(), 1e-9));
    MatrixXd residuals;
    CHECK_THAT(gp.loo_log_probability(),
               WithinRel(dense.refit_loo(sample.inputs, sample.outputs, residuals), 1e-9));
    CHECK(gp.loo_residuals().isApprox(residuals, 1e-9));
    CHECK(gp.search().converged);
    CHECK(gp.search().at_bound.empty());
  }
}

TEST_CASE("predictions equal the dense Kronecker product's, and LOO equals refitting") {
  using Point = const VectorXd&;
  check_against_dense(GaussianKernel{},
                      [](Point a, Point b) { return std::exp(-(a - b).squaredNorm() / 2); });
  check_against_dense(Matern32Kernel{}, [](Point a, Point b) {
    const double r = (a - b).norm();
    return (1 + std::sqrt(3) * r) * std::exp(-std::sqrt(3) * r);
  });
  check_against_dense(Matern52Kernel{}, [](Point a, Point b) {
    const double r = (a - b).norm();
    return (1 + std::sqrt(5) * r + 5 * r * r / 3) * std::exp(-std::sqrt(5) * r);
  });
  check_against_dense(LinearKernel{}, [](Point a, Point b) { return 1 + a.dot(b); });
  check_against_dense(RationalQuadratic{2},
                      [](Point a, Point b) { return std::pow(1 + (a - b).squaredNorm() / 4, -2); });
  check_against_dense(Quadratic{}, [](Point a, Point b) { return std::pow(1 + a.dot(b), 2); });
}

TEST_CASE("the tuned process finds each noise to 20%, and its 95% bands hold 88% of the truth") {
  const SmoothSample sample(200, 3);
  const auto gp = fit_gp(sample.inputs, sample.outputs);
  CHECK(gp.search().converged);
  CHECK(gp.search().at_bound.empty());
  const VectorXd deviations = gp.hyperparameters().noise_variances.cwiseSqrt();
  CHECK_THAT(deviations(0), WithinRel(0.05, 0.2));
  CHECK_THAT(deviations(1), WithinRel(0.1, 0.2));
  CHECK_THAT(deviations(2), WithinRel(0.2, 0.2));
  const SmoothSample fresh(300, 4);
  const MatrixXd error = gp.mean(fresh.inputs) - fresh.truth;
  CHECK((error.array().square() < 3.84 * gp.variance(fresh.inputs).array()).count() >
        900 * 88 / 100);
}

TEST_CASE("a function far shorter than the span of its inputs is found") {
  const Eigen::RowVectorXd x = Eigen::RowVectorXd::LinSpaced(150, 0, 100);
  const auto gp = fit_gp(x, x.array().sin() + 0.05 * detail::Random(5).normal(1, 150).array());
  CHECK_THAT(gp.mean(MatrixXd::Constant(1, 1, 33.3))(0), WithinAbs(std::sin(33.3), 0.1));
}

TEST_CASE("float data give float predictions, and a user's kernel is tuned without a slope") {
  const SmoothSample sample(40, 6);
  const auto wide = fit_gp<RationalQuadratic>(sample.inputs, sample.outputs);
  const auto narrow =
      fit_gp<RationalQuadratic>(sample.inputs.cast<float>(), sample.outputs.cast<float>());
  const Eigen::MatrixXf mean = narrow.mean(sample.inputs.leftCols(5));
  CHECK(mean.cast<double>().isApprox(wide.mean(sample.inputs.leftCols(5)), 1e-4));
  CHECK(wide.search().converged);
}

TEST_CASE("zero, constant and duplicate tasks and repeated inputs give finite answers") {
  SmoothSample sample(30, 7);
  sample.inputs.col(1) = sample.inputs.col(0);
  MatrixXd outputs(4, 30);
  outputs << sample.outputs.row(0), sample.outputs.row(0), MatrixXd::Zero(1, 30),
      MatrixXd::Constant(1, 30, 3);
  const MatrixXd mean = fit_gp(sample.inputs, outputs).mean(sample.inputs);
  CHECK(mean.row(0).isApprox(mean.row(1)));
  CHECK(mean.row(2).isZero(0));
  CHECK(mean.row(3).isConstant(3, 1e-2));
  CHECK(fit_gp(MatrixXd::Zero(2, 5), MatrixXd::Zero(1, 5)).mean(MatrixXd::Ones(2, 1)).isZero(0));
  CHECK(std::isfinite(fit_gp(MatrixXd::Ones(1, 1), MatrixXd::Ones(1, 1)).loo_log_probability()));
}

TEST_CASE("no queries give empty predictions") {
  const SmoothSample sample(10, 8);
  const auto gp = fit_gp(sample.inputs, sample.outputs);
  const MatrixXd none(2, 0);
  CHECK(gp.mean(none).cols() == 0);
  CHECK(gp.variance(none).cols() == 0);
  CHECK(gp.covariance(none).size() == 0);
}

TEST_CASE("bad data and bad options for the process name their cause") {
  const SmoothSample sample(10, 8);
  const MatrixXd& x = sample.inputs;
  MatrixXd y = sample.outputs;
  CHECK_THROWS_AS(fit_gp(MatrixXd(), MatrixXd()), DataError);
  CHECK_THROWS_WITH(fit_gp(x, y.leftCols(9)), GPKMD_CONTAINS("3 x 9"));
  CHECK_THROWS_WITH(fit_gp(x, 1e200 * y), GPKMD_CONTAINS("rescale"));
  CHECK_THROWS_WITH(fit_gp(x, y).mean(y), GPKMD_CONTAINS("2 features"));
  CHECK_THROWS_WITH(fit_gp(x, y, {}, [](double square) { return square; }),
                    GPKMD_CONTAINS("not positive semi-definite"));
  CHECK_THROWS_WITH(fit_gp(x, y, {}, [](double square) { return 1 / square; }),
                    GPKMD_CONTAINS("not finite"));
  const auto refused = [&](const char* cause, const std::function<void(GpOptions&)>& spoil) {
    GpOptions options;
    spoil(options);
    CHECK_THROWS_WITH(fit_gp(x, y, options), GPKMD_CONTAINS(cause));
  };
  refused("limit is 9", [](GpOptions& o) { o.max_training_size = 9; });
  refused("max_iterations", [](GpOptions& o) { o.max_iterations = 0; });
  refused("length_scale", [](GpOptions& o) { o.length_scale = Bounds::fixed(0); });
  refused("above its upper", [](GpOptions& o) { o.signal_variance = Bounds::between(2, 1); });
  refused("noise_variances",
          [](GpOptions& o) { o.noise_variances = {Bounds::fixed(std::nan(""))}; });
  refused("3 tasks", [](GpOptions& o) { o.noise_variances.resize(2); });
  refused("must be 3 x 3", [](GpOptions& o) { o.task_covariance.setIdentity(2, 2); });
  refused("other than zero", [](GpOptions& o) { o.task_covariance.setZero(3, 3); });
  refused("symmetric", [](GpOptions& o) { o.task_covariance.setIdentity(3, 3)(0, 1) = 0.5; });
  refused("semi-definite",
          [](GpOptions& o) { o.task_covariance.setConstant(3, 3, -0.9).diagonal().setOnes(); });
  y(1, 4) = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(fit_gp(x, y), GPKMD_CONTAINS("row 1, column 4"));
}
}  // namespace gpkmd::testing::regression_test
