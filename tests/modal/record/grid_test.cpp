#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
TEST_CASE("a record at half the rate of another keeps its red noise, and has no skips") {
  detail::Random random(1);
  for (const double slow_rate : {30.0, 25.0}) {
    std::vector<Eigen::MatrixXd> records;
    std::vector<Eigen::VectorXd> times;
    for (const double rate : {60.0, slow_rate}) {
      const auto samples = static_cast<Index>(10 * rate);
      records.push_back(SuiteCase{2, samples, rate, {{0.8, 0.03, 1}}, 0.1, 0.9}.draw(random));
      times.emplace_back(Eigen::VectorXd::LinSpaced(samples, 0, 10 - 1 / rate));
    }
    const auto fit = estimate_modes(records, times);
    INFO(slow_rate << " Hz");
    REQUIRE(fit.modes.size() == 1);
    CHECK(fit.skips.empty());
    CHECK_THAT(fit.modes[0].damping_ratio.value, WithinAbs(0.03, 0.008));
  }
}

TEST_CASE("a solver's steps are fitted, though they grow by a factor of a thousand or a billion") {
  const double longest = GENERATE(1e-6, 1.0);
  detail::Random random(2);
  Eigen::ArrayXd t = Eigen::ArrayXd::Zero(540);
  for (Index k = 1; k < t.size(); ++k) {
    t(k) = t(k - 1) + (k <= 400 ? 1e-9 * (0.6 + 0.8 * random.uniform())
                                : std::min(1e-9 * std::pow(1.3, k - 400), longest));
  }
  const Eigen::MatrixXd y = cosine_record(50e6, 1.9e7, 1, t) + 0.005 * random.normal(1, 540);
  const auto fit = estimate_modes(y, t);
  REQUIRE(fit.modes.size() == 1);
  CHECK_THAT(fit.modes[0].frequency_hz.value, WithinRel(50e6, 0.003));
  CHECK_THAT(fit.modes[0].decay_rate.value, WithinRel(1.9e7, 0.03));
  CHECK(fit.skips.empty());
}

TEST_CASE("a solver's restarts, with repeated stamps and tiny steps, leave the mode exact") {
  std::vector<double> stamps{0};
  while (stamps.back() < 20) {
    stamps.push_back(stamps.back());
    for (int step = 0; step < 24; ++step)
      stamps.push_back(stamps.back() + std::min(std::ldexp(1e-6, step), 0.04));
  }
  const Eigen::ArrayXd t = Eigen::ArrayXd::Map(stamps.data(), static_cast<Index>(stamps.size()));
  const auto fit = estimate_modes(base_record(0.2, t), t);
  REQUIRE(fit.modes.size() == 1);
  CHECK(std::abs(fit.modes[0].continuous_eigenvalue - Complex(-0.2, two_pi * 1.3)) < 1e-9);
}

TEST_CASE("a slow mode is found where the steps are long, beside a fast one where they are short") {
  Eigen::ArrayXd t(600);
  t << Eigen::ArrayXd::LinSpaced(300, 0, 0.299), Eigen::ArrayXd::LinSpaced(300, 0.7, 299.7);
  const Eigen::MatrixXd y = cosine_record(50, 20, 0, t) + cosine_record(0.05, 0.01, 1, t) +
                            0.005 * detail::Random(3).normal(1, 600);
  const auto fit = estimate_modes(y, t);
  REQUIRE(fit.modes.size() == 2);
  CHECK_THAT(nearest(fit.modes, 50).decay_rate.value, WithinRel(20, 0.03));
  CHECK_THAT(nearest(fit.modes, 0.05).decay_rate.value, WithinRel(0.01, 0.03));
}

TEST_CASE("stamps whose span cannot be counted are refused") {
  Eigen::ArrayXd t = base_times();
  t(399) = 1e300;
  CHECK_THROWS_WITH(estimate_modes(base_record(), t), GPKMD_CONTAINS("span"));
  t(0) = -1e308;
  t(399) = 1e308;
  CHECK_THROWS_WITH(estimate_modes(base_record(), t), GPKMD_CONTAINS("span"));
}
}  // namespace gpkmd::testing
