#include <algorithm>
#include <gpkmd/gp/detail/search/stand_in_search.hpp>
#include <gpkmd/gp/detail/training.hpp>

#include "gp/dense_process.hpp"
#include "support/catch.hpp"

namespace gpkmd::detail::search_test {
using Eigen::MatrixXd;
using testing::sample_task_covariance;
using testing::SmoothSample;

TEST_CASE("the vectorised Gaussian is within 5e-16 of std::exp") {
  const Eigen::VectorXd squares = Eigen::VectorXd::LinSpaced(1003, 0, farthest_gaussian);
  MatrixXd values = squares;
  gaussian_kernel(values, 1, false, values);
  double worst = 0;
  for (Index i = 0; i < values.size(); ++i)
    worst = std::max(worst, std::abs(values(i) / std::exp(-squares(i) / 2) - 1));
  CHECK(worst < 5e-16);
}

TEST_CASE("gradients and the Hessian equal finite differences") {
  // Repeated inputs, and the linear kernel's low rank, give repeated eigenvalues.
  SmoothSample sample(110, 1);
  sample.inputs.rightCols(3) = sample.inputs.leftCols(3).eval();
  const MatrixXd outputs = sample.outputs.transpose();
  const LogVariances point = Eigen::Vector4d(-4, -2, -3, 0.3);
  constexpr double step = 1e-5;

  const auto slopeless = [](double square) { return 1 / (1 + square); };
  for (const AnyKernel& kernel :
       {erase_kernel(GaussianKernel{}), erase_kernel(Matern32Kernel{}),
        erase_kernel(Matern52Kernel{}), erase_kernel(LinearKernel{}), erase_kernel(slopeless)}) {
    const KernelMatrix matrix(kernel, sample.inputs, sample.inputs);
    const auto spectrum_at = [&](double shift) {
      return diagonalise(matrix.values(1.2 * std::exp(shift)), outputs);
    };
    const KernelSpectrum spectrum = spectrum_at(0);
    const KernelSpectrum longer = spectrum_at(step);
    const KernelSpectrum shorter = spectrum_at(-step);
    for (int kind = 0; kind < 4; ++kind) {
      INFO("task covariance " << kind);
      const TaskCovariance tasks = split_task_covariance(sample_task_covariance(kind), 3);
      const bool diagonal = tasks.correlation.size() == 0;
      const KroneckerSolve solve = kronecker_solve(spectrum, tasks, point);
      // The second term is the difference quotient's own error: the loss's rounding over the step.
      const auto near = [&solve](double value) {
        return WithinAbs(value, 1e-5 * std::abs(value) + 1e-13 * std::abs(solve.loss) / step);
      };
      CHECK_THAT(length_scale_slope(spectrum, solve, matrix.slopes(1.2)),
                 near((kronecker_solve(longer, tasks, point).loss -
                       kronecker_solve(shorter, tasks, point).loss) /
                      (2 * step)));
      const VarianceDerivatives at = independent_derivatives(spectrum, tasks, point);
      const Eigen::VectorXd gradient = diagonal ? at.gradient : coupled_gradient(spectrum, solve);
      if (diagonal) CHECK_THAT(at.loss, WithinRel(solve.loss, 1e-12));
      for (Index i = 0; i < 4; ++i) {
        const LogVariances up = point + step * Eigen::Vector4d::Unit(i);
        const LogVariances down = point - step * Eigen::Vector4d::Unit(i);
        CHECK_THAT(gradient(i), near((kronecker_solve(spectrum, tasks, up).loss -
                                      kronecker_solve(spectrum, tasks, down).loss) /
                                     (2 * step)));
        const Eigen::VectorXd column = (independent_derivatives(spectrum, tasks, up).gradient -
                                        independent_derivatives(spectrum, tasks, down).gradient) /
                                       (2 * step);
        CHECK_THAT(at.diagonal(i), near(column(i)));
        if (i < 3) CHECK_THAT(at.last_row(i), near(column(3)));
      }
    }
  }
}

TEST_CASE("no change of one hyperparameter improves on the search by 0.02") {
  for (int kind = 0; kind < 4; ++kind) {
    const SmoothSample sample(50, 10 + kind);
    GpOptions options;
    options.task_covariance = sample_task_covariance(kind);
    const auto gp = fit_gp(sample.inputs, sample.outputs, options);
    CHECK(gp.search().converged);
    for (Index entry = 0; entry < 5; ++entry) {
      for (const double factor : {0.5, 0.95, 1.05, 2.0}) {
        Hyperparameters at = gp.hyperparameters();
        (entry < 3    ? at.noise_variances(entry)
         : entry == 3 ? at.signal_variance
                      : at.length_scale) *= factor;
        INFO("task covariance " << kind << ", entry " << entry << " times " << factor);
        CHECK(fit_gp(sample.inputs, sample.outputs,
                     testing::fixed_options(at, options.task_covariance))
                  .loo_log_probability() < gp.loo_log_probability() + 0.02);
      }
    }
  }
}

TEST_CASE("fixed values and bounds hold, and the report names the bounds that were met") {
  const SmoothSample sample(50, 2);
  GpOptions options;
  options.length_scale.upper = 0.5;
  options.signal_variance = Bounds::fixed(2);
  options.noise_variances = {Bounds::between(0.5, 1), Bounds::fixed(0.01),
                             Bounds::between(1e-6, 10)};
  const auto gp = fit_gp(sample.inputs, sample.outputs, options);
  CHECK_THAT(gp.hyperparameters().length_scale, WithinRel(0.5, 1e-12));
  CHECK_THAT(gp.hyperparameters().signal_variance, WithinRel(2, 1e-12));
  CHECK_THAT(gp.hyperparameters().noise_variances(0), WithinRel(0.5, 1e-12));
  CHECK_THAT(gp.hyperparameters().noise_variances(1), WithinRel(0.01, 1e-12));
  CHECK(gp.search().at_bound == std::vector<std::string>{"length_scale", "noise_variances[0]"});
  CHECK(gp.search().converged);
}

TEST_CASE("a search that runs out of steps says so") {
  const SmoothSample sample(50, 2);
  GpOptions options;
  options.max_iterations = 1;
  CHECK_FALSE(fit_gp(sample.inputs, sample.outputs, options).search().converged);
}

TEST_CASE("a tiny slope on the plateau does not hide a valley at shorter lengths") {
  // The loss (t - 1/4)² * 40 in t = 1 / length², whose minimum lies 2.5 below the plateau.
  const auto trial = [](double at) {
    const double t = std::exp(-2 * at);
    return LengthTrial{at, 40 * (t - 0.25) * (t - 0.25), -160 * t * (t - 0.25)};
  };
  const std::optional<double> next =
      next_length({trial(0.3), trial(4.3)}, trial(4.3), {-2, 9}, 0.01);
  CHECK(trial(next.value_or(4.3)).loss < trial(4.3).loss - 0.5);
}

/// Noisy linear functions of a few hidden states, as a ringdown's delay vectors are.
struct LinearSample {
  MatrixXd inputs;
  MatrixXd outputs;

  LinearSample(Index states, Index tasks, double noise, std::uint64_t seed) {
    constexpr Index size = 200;
    Random random(seed);
    // One draw to a statement: compilers evaluate operands in different orders.
    const MatrixXd hidden = random.normal(states, size);
    inputs = product(random.normal(90, states), hidden);
    inputs += noise * random.normal(90, size);
    outputs = inner_products(hidden, random.normal(states, tasks));
    outputs += noise * random.normal(size, tasks);
  }
};

TEST_CASE("the stand-in's loss is within 0.002 for each output of the exact one") {
  const LinearSample sample(4, 3, 0.3, GENERATE(as<std::uint64_t>(), 1, 2));
  const AnyKernel kernel = erase_kernel(GaussianKernel{});
  const KernelMatrix matrix(kernel, sample.inputs, sample.inputs);
  const TaskCovariance tasks = split_task_covariance({}, 3);
  for (const double above : {2.0, 3.0, 5.5}) {
    MatrixXd values = matrix.values(std::exp(input_spread(matrix.distances()).typical + above));
    const KernelSpectrum exact = diagonalise(values, sample.outputs);
    const LogVariances point =
        search_variances(exact, tasks, variance_box({}, tasks, sample.outputs), 100, {}, {}).point;
    CHECK_THAT(
        kronecker_solve(stand_in_spectrum(values, sample.outputs, 20, {}), tasks, point).loss,
        WithinAbs(kronecker_solve(exact, tasks, point).loss, 0.002 * 600));
  }
}

TEST_CASE("the stand-in leads to within 0.15 of the exact search's score, in fewer solves",
          "[slow]") {
  struct Shape {
    Index states, tasks;
    double noise;
  };
  Index single_solves = 0;
  for (const Shape& shape :
       {Shape{4, 3, 0.03}, Shape{4, 3, 0.3}, Shape{24, 3, 0.3}, Shape{4, 30, 0.3}}) {
    for (std::uint64_t seed = 1; seed <= 3; ++seed) {
      INFO(shape.states << " states, " << shape.tasks << " tasks, noise " << shape.noise
                        << ", seed " << seed);
      const LinearSample sample(shape.states, shape.tasks, shape.noise, seed);
      const AnyKernel kernel = erase_kernel(GaussianKernel{});
      const auto fit = [&](Smoothness smoothness) {
        return train(KernelMatrix(kernel, sample.inputs, sample.inputs), sample.outputs,
                     split_task_covariance({}, sample.outputs.cols()), {}, smoothness, {}, {});
      };
      const GpModel quick = fit(Smoothness::nearly_linear);
      const GpModel exact = fit(Smoothness::unknown);
      CHECK(quick.search.converged);
      CHECK(quick.loo_log_probability > exact.loo_log_probability - 0.15);
      CHECK(quick.search.length_scales_tried < exact.search.length_scales_tried);
      single_solves += quick.search.length_scales_tried == 1 ? 1 : 0;
    }
  }
  CHECK(single_solves >= 6);
}
}  // namespace gpkmd::detail::search_test
