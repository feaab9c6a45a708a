#include <gpkmd/modal/detail/prepare/condensing.hpp>

#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
constexpr Index long_samples = 100003;

Eigen::ArrayXd long_times() { return Eigen::ArrayXd::LinSpaced(long_samples, 0, long_samples - 1); }

Eigen::MatrixXd long_noise() { return 0.01 * detail::Random(1).normal(1, long_samples); }
}  // namespace

TEST_CASE("an oversampled record is fitted by its block means, and reported by its samples") {
  const Eigen::ArrayXd t = long_times();
  const Eigen::MatrixXd clean = 2 + 3 * cosine_record(0.01, 3e-5, 0.7, t).array();
  Eigen::MatrixXd y = clean + long_noise();
  y(50005) += 5;
  const auto fit = estimate_modes(y, 1.0);
  CHECK(fit.choices.decimation >= 8);
  CHECK(fit.sample_period == 1);
  REQUIRE(fit.modes.size() == 1);
  const Mode& mode = fit.modes[0];
  CHECK(std::abs(mode.shape(0) - std::polar(3.0, 0.7)) < 2 * mode.magnitude_margin(0));
  CHECK(std::abs(mode.discrete_eigenvalue - std::exp(Complex(-3e-5, two_pi * 0.01))) < 1e-8);
  const double bound =
      SuiteCase{1, long_samples, 1, {{0.01, 3e-5 / (two_pi * 0.01), 3}}, 0.01}.bounds()(0);
  CHECK_THAT(mode.decay_rate.upper - mode.decay_rate.value, WithinRel(1.96 * bound, 0.05));
  REQUIRE(fit.spikes.size() == 1);
  CHECK(fit.spikes[0].sample == 50005);
  CHECK(fit.events.at(0).to == long_samples - 1);

  const Prediction<double> prediction = fit.predict(t);
  CHECK((prediction.mean - clean).cwiseAbs().maxCoeff() < 1e-3);
  CHECK((prediction.mean + fit.residuals[0]).isApprox(y, 1e-10));
  CHECK_THAT(prediction.noisy_margin(70000), WithinRel(0.0196, 0.05));
  CHECK_THAT(fit.reconstruct(Eigen::VectorXd::Constant(1, 10.4))(0),
             WithinAbs(2 + 3 * std::exp(-3e-5 * 10.4) * std::cos(two_pi * 0.104 + 0.7), 1e-3));
}

TEST_CASE("a faint or a brief fast mode, clipping and gaps keep a record's samples") {
  const Eigen::ArrayXd t = long_times();
  const Eigen::MatrixXd slow = cosine_record(0.002, 3e-5, 0, t) + long_noise();
  const auto factor = [](const Eigen::MatrixXd& y) {
    return detail::condensing_factor(y.transpose());
  };
  CHECK(factor(slow) == 12);
  CHECK(factor(slow + 0.003 * cosine_record(0.2, 0, 0, t)) == 1);
  CHECK(factor(slow + 0.3 * cosine_record(0.2, 0.03, 0, t)) == 1);
  CHECK(factor(slow + 0.3 * cosine_record(0.04, 0.01, 0, t)) <= 3);
  CHECK(factor(slow.cwiseMin(0.8)) == 1);
  Eigen::MatrixXd gappy = slow;
  gappy(7) = std::nan("");
  CHECK(factor(gappy) == 1);
}
}  // namespace gpkmd::testing
