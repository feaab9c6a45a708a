#include <Eigen/Cholesky>
#include <gpkmd/kmd/arnoldi.hpp>
#include <limits>

#include "records.hpp"
#include "support/catch.hpp"
#include "support/outside_data.hpp"

namespace gpkmd::testing::decompose_test {
using Eigen::MatrixXd;

Complex base() { return pole_at_20_hz(1.3, 0.2); }

TEST_CASE("a clean record gives its mode in an engineer's terms, with its shape") {
  MatrixXd y(2, 400);
  for (Index k = 0; k < 400; ++k)
    y.col(k) << std::pow(base(), k).real(), 0.5 * std::pow(base(), k).imag();
  const auto result = decompose(y);
  const RitzMode mode = result.modes(0.05).front();
  CHECK(std::abs(mode.value - base()) < 1e-10);
  CHECK_THAT(mode.frequency_hz, WithinRel(1.3, 1e-9));
  CHECK_THAT(mode.period, WithinRel(1 / 1.3, 1e-9));
  CHECK_THAT(mode.decay_rate, WithinRel(0.2, 1e-8));
  CHECK_THAT(mode.damping_ratio, WithinAbs(0.02448, 1e-5));
  CHECK(mode.dominance == 1);
  CHECK_FALSE(mode.persistent);
  const Eigen::Vector2cd shape =
      std::pow(base(), result.delay) * Eigen::Vector2cd(0.5, Complex(0, -0.25));
  CHECK(result.ritz_vectors.col(mode.index).isApprox(shape, 1e-5));
  CHECK(result.ritz_values(1) == std::conj(result.ritz_values(0)));
  CHECK_THAT(result.reconstruct(410 - result.delay)(0, 409 - result.delay),
             WithinAbs(std::pow(base(), 409).real(), 1e-6));
  CHECK_THAT(result.next_mean(0), WithinAbs(std::pow(base(), 400).real(), 1e-5));
}

TEST_CASE("clean records of one to three modes give their eigenvalues to 1e-6") {
  detail::Random random(2);
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    std::vector<Complex> poles;
    for (std::uint64_t j = 0; j <= seed % 3; ++j) {
      const double frequency = 0.5 + 3 * (static_cast<double>(j) + random.uniform());
      poles.push_back(pole_at_20_hz(frequency, 1.5 * random.uniform() - 0.4));
    }
    const MatrixXd y =
        ringdown(poles, 1 + static_cast<Index>(seed % 4), seed < 6 ? 45 : 120, 0, seed);
    INFO("seed " << seed);
    CHECK(leading_error(decompose(y.array() + (seed % 2 == 0 ? 0 : 5)), poles) < 1e-6);
  }
  const std::vector<Complex> close{pole_at_20_hz(3, 0), pole_at_20_hz(3.02, 0)};
  CHECK(leading_error(decompose(ringdown(close, 1, 200)), close) < 1e-6);
}

TEST_CASE("noisy records keep their decay rate to 0.03/s, also under a large offset") {
  const std::vector<std::vector<Complex>> cases{{base()},
                                                {pole_at_20_hz(1.3, -0.1)},
                                                {pole_at_20_hz(1.2, 0.2), pole_at_20_hz(1.3, 0.15)},
                                                {pole_at_20_hz(0.7, 0.4), pole_at_20_hz(4, 0.3)}};
  for (const std::vector<Complex>& poles : cases) {
    for (const Index channels : {1, 4}) {
      if (channels == 1 && poles.size() > 1) continue;
      const MatrixXd y = ringdown(poles, channels, 180, 0.02);
      const auto result = decompose(y);
      INFO(poles[0] << " in " << channels << " channels");
      // 0.0015 is a decay rate of 0.03/s.
      CHECK(leading_error(result, poles) < 0.0015);
      CHECK(result.search.converged);
      CHECK(std::abs(decompose(y.array() + 2e5).ritz_values(0) - result.ritz_values(0)) < 1e-5);
    }
  }
}

TEST_CASE("at any long length one noisy channel gets the least coefficients that extend it") {
  const MatrixXd y = ringdown({base()}, 1, 150, 0.1, GENERATE(range<std::uint64_t>(1, 9)));
  KmdOptions options;
  options.gp.length_scale.lower = GENERATE(500.0, 5000.0);
  const auto result = decompose(y, options);
  MatrixXd affine = MatrixXd::Ones(51, 101);
  for (Index k = 0; k <= 100; ++k) affine.col(k).head(50) = y.middleCols(k, 50).transpose();
  const MatrixXd inputs = affine.leftCols(100);
  const MatrixXd gram = inputs * inputs.transpose();
  const Eigen::VectorXd least = inputs.transpose() * gram.llt().solve(affine.col(100));
  CHECK((result.companion_coefficients - least).norm() < 0.02 * least.norm());
}

TEST_CASE("the reconstruction is the latent means, whose 95% bands hold 85% of the clean record") {
  const MatrixXd clean = ringdown({base()}, 4, 150);
  const MatrixXd y = ringdown({base()}, 4, 150, 0.05);
  const auto result = decompose(y);
  CHECK(result.reconstruct().isApprox(result.latent_means, 1e-10));
  CHECK((result.reconstruct() + result.residuals).isApprox(y.rightCols(100), 1e-12));
  CHECK_THAT(result.noise_deviations.mean(), WithinRel(0.05, 0.2));
  const MatrixXd error = result.latent_means - clean.rightCols(100);
  CHECK((error.array().abs() < 1.96 * result.latent_deviations.array()).count() > 400 * 85 / 100);
  CHECK(result.kernel_matrix.diagonal().isConstant(result.hyperparameters.signal_variance));
  CHECK(std::is_sorted(result.dominance.begin(), result.dominance.end(), std::greater<>()));
}

TEST_CASE("float records give float results") {
  const Eigen::MatrixXf y = ringdown({base()}, 2, 200).cast<float>();
  const auto result = decompose(y);
  STATIC_REQUIRE(std::is_same_v<decltype(result.ritz_values), Eigen::VectorXcf>);
  CHECK(leading_error(result, {base()}) < 1e-6);
  CHECK(result.reconstruct().isApprox(y.rightCols(result.ritz_values.size()), 1e-4F));
}

TEST_CASE("scales from 1e-300 to 1e300, and mixed units, change only the vectors") {
  const MatrixXd y = ringdown({base()}, 2, 90, 0.02);
  const auto plain = decompose(y);
  for (const Eigen::Vector2d& scales :
       {Eigen::Vector2d(1e300, 1e300), Eigen::Vector2d(1e-300, 1e-300),
        Eigen::Vector2d(1e9, 1e-9)}) {
    const MatrixXd scaled = scales.asDiagonal() * y;
    const auto result = decompose(scaled);
    CHECK(std::abs(result.ritz_values(0) - plain.ritz_values(0)) < 1e-6);
    for (Index i = 0; i < 2; ++i)
      CHECK(std::abs(result.ritz_vectors(i, 0) / scales(i) - plain.ritz_vectors(i, 0)) < 1e-4);
    CHECK(result.latent_deviations.allFinite());
    CHECK(std::isnormal(result.modes(1).front().norm));
    CHECK(leading_error(decompose(scaled, paper_options(30)), {base()}) < 0.01);
  }
}

TEST_CASE("constant, zero and duplicate channels work") {
  const MatrixXd y = ringdown({base()}, 2, 90, 0.01);
  MatrixXd padded(5, 90);
  padded << MatrixXd::Constant(1, 90, 7.1), y, MatrixXd::Zero(1, 90), y.row(0);
  const auto result = decompose(padded);
  CHECK(leading_error(result, {base()}) < 0.002);
  CHECK(result.ritz_vectors.row(0).isZero(0));
  CHECK(result.ritz_vectors.row(3).isZero(0));
  CHECK(result.ritz_vectors.row(1).isApprox(result.ritz_vectors.row(4)));
  CHECK(result.reconstruct().row(0).isConstant(7.1, 0));
  CHECK(leading_error(decompose(padded, paper_options(30)), {base()}) < 0.002);
}

TEST_CASE("a record that holds nothing has no modes") {
  for (const double level : {0.0, 0.3, -4e200}) {
    MatrixXd flat = MatrixXd::Constant(2, 40, level);
    flat(1, 20) *= 1 + std::numeric_limits<double>::epsilon();
    CHECK(arnoldi(flat).modes(1).empty());
    flat(0, 1) = 7;  // Before the first fitted sample.
    for (const KmdOptions& options : {KmdOptions{}, paper_options(5)}) {
      const auto result = decompose(flat, options);
      CHECK(result.modes(1).empty());
      CHECK(result.modes(1, {5}).empty());
      CHECK(result.reconstruct(60).isConstant(level, 0));
      CHECK(result.next_mean.isConstant(level, 0));
    }
  }
}

TEST_CASE("records that are no ringdown still add up") {
  MatrixXd y = MatrixXd::Zero(4, 60);
  y.row(0) = detail::Random(3).normal(1, 60);
  y.row(1).setLinSpaced(0, 3);
  y(2, 30) = 1;
  y.row(3).tail(25).setOnes();
  for (Index row = 0; row < y.rows(); ++row) {
    for (const KmdOptions& options : {KmdOptions{}, paper_options(4)}) {
      INFO("row " << row);
      const auto result = decompose(y.row(row), options);
      CHECK((result.reconstruct() - result.latent_means).cwiseAbs().maxCoeff() < 1e-4);
      CHECK(std::isfinite(result.loo_log_probability));
    }
  }
}

TEST_CASE("a ramp's repeated eigenvalue does not spoil the oscillation") {
  const MatrixXd y =
      ringdown({base()}, 2, 120).rowwise() + Eigen::RowVectorXd::LinSpaced(120, 0, 18);
  const auto result = decompose(y);
  CHECK(leading_error(result, {base()}) < 1e-6);
  CHECK(result.residuals.isZero(1e-4));
}

TEST_CASE("a record whose last sample is like nothing before it is refused") {
  MatrixXd y = MatrixXd::Zero(1, 60);
  y(59) = 1;
  CHECK_THROWS_WITH(decompose(y), GPKMD_CONTAINS("window"));
}

TEST_CASE("other kernels, a user's among them, find the mode too") {
  const MatrixXd y = ringdown({base()}, 3, 120, 0.01);
  CHECK(leading_error(decompose<Matern32Kernel>(y), {base()}) < 0.002);
  CHECK(leading_error(decompose<Matern52Kernel>(y), {base()}) < 0.002);
  CHECK(leading_error(decompose<LinearKernel>(y), {base()}) < 0.002);
  CHECK(leading_error(decompose(y, {}, [](double square) { return 1 / (1 + square); }), {base()}) <
        0.002);
}

TEST_CASE("options for each channel skip the constant ones") {
  MatrixXd y = ringdown({base()}, 3, 60, 0.02);
  y.row(0).setConstant(1);
  KmdOptions options;
  options.gp.noise_variances = {Bounds::fixed(9), Bounds::fixed(0.01), Bounds::between(1, 2)};
  options.gp.task_covariance = Eigen::Matrix3d::Constant(0.2) + Eigen::Matrix3d::Identity();
  const auto result = decompose(y, options);
  CHECK(result.hyperparameters.noise_variances.isApprox(Eigen::Vector3d(0, 0.01, 1)));
  CHECK(result.search.at_bound.back() == "noise_variances[2]");
}

TEST_CASE("bad records and bad options for decompose name their cause") {
  MatrixXd y = ringdown({base()}, 2, 400);
  CHECK_THROWS_WITH(decompose(MatrixXd()), GPKMD_CONTAINS("empty"));
  CHECK_THROWS_WITH(decompose(y.leftCols(3)), GPKMD_CONTAINS("3 samples, and the minimum is 6"));
  CHECK_THROWS_WITH(decompose(y.transpose()),
                    GPKMD_CONTAINS("400 channels") && GPKMD_CONTAINS("transpose"));
  CHECK_THROWS_WITH(decompose(y, paper_options(399)), GPKMD_CONTAINS("smaller delay"));
  CHECK_THROWS_AS(decompose(y, paper_options(std::numeric_limits<Index>::max())), DataError);
  CHECK_THROWS_AS(decompose(y, paper_options(0)), OptionError);
  CHECK_THROWS_WITH(decompose(MatrixXd::Zero(1, 100000)), GPKMD_CONTAINS("limit is 4000"));
  KmdOptions options = paper_options(10);
  options.gp.max_training_size = 389;
  CHECK_THROWS_AS(decompose(y, options), DataError);
  options.gp.task_covariance.setIdentity(2, 2);
  CHECK_THROWS_AS(decompose(y, options), OptionError);
  const auto shortest = decompose(y.leftCols(6));
  CHECK_THROWS_AS(shortest.modes(0), OptionError);
  CHECK_THROWS_AS(shortest.reconstruct(-1), OptionError);
  y(1, 7) = std::numeric_limits<double>::quiet_NaN();
  CHECK_THROWS_WITH(decompose(y), GPKMD_CONTAINS("NaN in row 1, column 7"));
}

TEST_CASE("a result whose members are at odds is refused, and an empty one is empty") {
  const auto result = decompose(ringdown({base()}, 2, 30, 0.01));
  auto changed = result;
  changed.dominance.resize(0);
  CHECK_THROWS_WITH(changed.modes(1), GPKMD_CONTAINS("dominance"));
  changed = result;
  changed.ritz_vectors.conservativeResize(2, 3);
  CHECK_THROWS_AS(changed.modes(1), DataError);
  CHECK_THROWS_AS(changed.reconstruct(), DataError);
  changed = result;
  changed.offsets.resize(0);
  changed.next_correlation.resize(2, 1);
  CHECK_THROWS_WITH(changed.reconstruct(), GPKMD_CONTAINS("offsets"));
  CHECK_THROWS_AS(changed.next_covariance(), DataError);
  const Decomposition<double> empty;
  CHECK(empty.modes(1).empty());
  CHECK(empty.reconstruct(5).rows() == 0);
  CHECK(empty.next_covariance().size() == 0);
}

TEST_CASE("measured and simulated grid records lead with their known mode") {
  if (const auto path = outside_data("isone-2017/full_5_lines.csv")) {
    const auto result = decompose(csv_columns(*path, {8, 13, 18, 23}, 84, 94));
    CHECK_THAT(result.modes(1.0 / 30).front().frequency_hz, WithinAbs(1.13, 0.02));
  }
  if (const auto path = outside_data("two-area/ch2_fig16.csv")) {
    const auto result = decompose(csv_columns(*path, {2, 3, 4, 5}, 1));
    CHECK_THAT(result.modes(1.0 / 60).front().frequency_hz, WithinAbs(0.6415, 0.02));
  }
}
}  // namespace gpkmd::testing::decompose_test
