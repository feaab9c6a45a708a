#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
TEST_CASE("the fit begins after a quiet lead-in, and only then") {
  Eigen::MatrixXd y = 2 + 0.002 * detail::Random(4).normal(2, 450).array();
  y.rightCols(400) += base_record();
  const auto fit = estimate_modes(y, 0.05);
  REQUIRE(fit.modes.size() == 1);
  CHECK(fit.first_samples[0] >= 50);
  CHECK(fit.first_samples[0] < 60);
  CHECK_THAT(fit.modes[0].decay_rate.value, WithinAbs(0.2, 0.001));
  const Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(450, 0, 449) * 0.05;
  CHECK((fit.predict(times).mean + fit.residuals[0]).isApprox(y, 1e-12));
  CHECK(fit.residuals[0].leftCols(50).cwiseAbs().maxCoeff() < 0.01);

  // An oversampled cosine is also still at first.
  const auto smooth = estimate_modes(cosine_record(0.15, 0.05), 0.05);
  CHECK(smooth.first_samples[0] == 0);
  CHECK(std::abs(smooth.modes.at(0).shape(0) - 1.0) < 1e-9);
}

TEST_CASE("a step is found through red noise, at a high rate, and beside a channel of noise") {
  const Eigen::ArrayXd after = (Eigen::ArrayXd::LinSpaced(2000, 0, 9.995) - 2).max(0);
  const Eigen::ArrayXd swing = (-0.6 * after).exp() * (2 * detail::pi * 1.35 * after).sin();
  const Eigen::ArrayXd rise = 1 - (-after / 0.7).exp();
  detail::Random random(8);
  for (const double lag_correlation : {0.0, 0.8, 0.95}) {
    for (const Index channels : {1, 3}) {
      Eigen::MatrixXd y = SuiteCase{3, 2000, 200, {}, 0.03, lag_correlation}.draw(random);
      y.row(0) += (swing + 0.3 * rise).matrix().transpose();
      y.row(1) += rise.matrix().transpose();
      const auto fit = estimate_modes(y.topRows(channels), 0.005);
      INFO(channels << " channels, lag correlation " << lag_correlation);
      CHECK(fit.first_samples[0] >= 400);
      CHECK(fit.modes.size() <= 2);
      CHECK_THAT(nearest(fit.modes, 1.35).decay_rate.value, WithinAbs(0.6, 0.1));
    }
  }
}

TEST_CASE("a smooth start is no lead-in, though the fit cannot be carried back to it") {
  // A bell is no sum of a few damped sinusoids.
  const Eigen::ArrayXd t = base_times();
  const Eigen::ArrayXd bell = (-(t / 0.8).square()).exp();
  CHECK(estimate_modes(bell.transpose(), 0.05).first_samples[0] == 0);
}

TEST_CASE("a few noisy samples at a crest are no lead-in") {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(200, 0, 19.9);
  detail::Random random(10);
  for (int draw = 0; draw < 60; ++draw) {
    const Eigen::MatrixXd y = cosine_record(0.3, 0.1, -0.3, t) + 0.05 * random.normal(1, 200);
    CHECK(estimate_modes(y, 0.1).first_samples[0] == 0);
  }
}
}  // namespace gpkmd::testing
