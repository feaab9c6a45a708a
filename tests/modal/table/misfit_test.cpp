// Records that are not quite damped sinusoids in noise, as measured ones never are.
#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
TEST_CASE(
    "a random walk is drift: it makes a row in under 40% of draws, and the modes keep their energy",
    "[slow]") {
  detail::Random random(11);
  constexpr int draws = 60;
  int extra_rows = 0;
  for (int draw = 0; draw < draws; ++draw) {
    Eigen::MatrixXd y = pmu_case().draw(random);
    Eigen::VectorXd walk = Eigen::VectorXd::Zero(y.rows());
    for (Index k = 0; k < y.cols(); ++k) y.col(k) += walk += 0.02 * random.normal(y.rows(), 1);
    const auto fit = estimate_modes(y, 1 / pmu_case().rate);
    extra_rows += fit.modes.size() > 3 ? 1 : 0;
    CHECK(fit.modes.at(0).energy_share > 0.2);
  }
  CHECK(extra_rows < 0.4 * draws);
}

TEST_CASE("noise that grows with the signal makes no modes") {
  detail::Random random(5);
  for (int draw = 0; draw < 5; ++draw) {
    const Eigen::MatrixXd y = base_record().array() * (1 + 0.03 * random.normal(2, 400).array());
    const auto fit = estimate_modes(y, 0.05);
    REQUIRE(fit.modes.size() == 1);
    CHECK_THAT(fit.modes[0].decay_rate.value, WithinAbs(0.2, 0.005));
  }
}

TEST_CASE("channels whose noise differs in colour give as many rows as there are modes") {
  detail::Random random(6);
  SuiteCase red = coloured_case();
  red.lag_correlation = 0.95;
  red.channel_correlation = 0;
  SuiteCase white = red;
  white.lag_correlation = 0;
  for (int draw = 0; draw < 5; ++draw) {
    Eigen::MatrixXd y = red.draw(random);
    y.topRows(3) = white.draw(random).topRows(3);
    CHECK(estimate_modes(y, 0.1).modes.size() == 3);
  }
}

TEST_CASE("less than two cycles are flagged") {
  const auto fit = estimate_modes(base_record().leftCols(25), 0.05);
  CHECK(fit.modes.at(0).flags.few_cycles);
  CHECK(!raises_alarm(fit.modes[0], 1));
}
}  // namespace gpkmd::testing
