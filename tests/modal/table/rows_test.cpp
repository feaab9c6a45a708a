// Which terms are rows, and how they are flagged.
#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
TEST_CASE("a relaxation in filtered noise is one row that does not oscillate") {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(2000, 0, 1999) / 1000;
  detail::Random random(1);
  for (int draw = 0; draw < 3; ++draw) {
    Eigen::MatrixXd noise = 0.002 * random.normal(1, 2000);
    for (Index k = 2; k < 2000; ++k) noise(k) += 1.2 * noise(k - 1) - 0.5 * noise(k - 2);
    const auto fit = estimate_modes(cosine_record(0, 3, 0, t) + noise, 0.001);
    REQUIRE(fit.modes.size() == 1);
    CHECK(fit.modes[0].frequency_hz.value == 0);
    CHECK_THAT(fit.modes[0].decay_rate.value, WithinAbs(3, 0.1));
  }
}

TEST_CASE("a neighbour too close to be found leaves a row unresolved, with a wider interval") {
  // The channels see two modes 0.0018 Hz apart, in different proportions.
  const auto fit_of = [](double apart, detail::Random& random) {
    Eigen::MatrixXd y = 0.05 * random.normal(6, 400);
    for (Index channel = 0; channel < 6; ++channel)
      y.row(channel) += cosine_record(1.3 + (channel % 2 == 0 ? apart : -apart) / 2, 0.2);
    return estimate_modes(y, 0.05);
  };
  const auto width = [](const Mode& mode) {
    return mode.frequency_hz.upper - mode.frequency_hz.lower;
  };
  detail::Random random(2);
  const Mode single = fit_of(0, random).modes.at(0);
  CHECK(!single.flags.unresolved);
  int blends = 0;
  for (int draw = 0; draw < 10; ++draw) {
    const auto fit = fit_of(0.0018, random);
    if (fit.modes.size() != 1 || !fit.modes[0].flags.unresolved) continue;
    ++blends;
    CHECK(width(fit.modes[0]) > 2 * width(single));
  }
  CHECK(blends >= 3);
}

TEST_CASE("two overlapping modes in one channel are unresolved, and two far apart are not") {
  for (const double apart : {0.04, 0.5}) {
    const auto fit = estimate_modes(cosine_record(1.3, 0.2) + cosine_record(1.3 + apart, 0.2, 1) +
                                        0.005 * detail::Random(3).normal(1, 400),
                                    0.05);
    INFO(apart);
    REQUIRE(fit.modes.size() == 2);
    for (const Mode& mode : fit.modes) CHECK(mode.flags.unresolved == (apart < 0.1));
  }
}

TEST_CASE("a weak growing mode that beats with a decaying one is a row, and raises the alarm") {
  const auto fit = estimate_modes(cosine_record(1.3, 0.2) + 0.03 * cosine_record(1.42, -0.05) +
                                      0.005 * detail::Random(4).normal(1, 400),
                                  0.05);
  REQUIRE(fit.modes.size() == 2);
  CHECK_THAT(fit.modes[1].decay_rate.value, WithinAbs(-0.05, 0.01));
  CHECK(raises_alarm(fit.modes[1], 0));
}

TEST_CASE("bursts that no mode explains are told from noise of any colour") {
  detail::Random random(5);
  ModalOptions whole;
  whole.skip_lead_in = false;
  whole.excitation = Excitation::free;
  Eigen::MatrixXd y = 0.05 * random.normal(2, 1000);
  y.middleCols(400, 100) = random.normal(2, 100);
  CHECK(estimate_modes(y, 0.01, whole).choices.unexplained);
  for (const double colour : {0.0, 0.99})
    CHECK(!estimate_modes(SuiteCase{1, 300, 10, {}, 1, colour}.draw(random), 0.1)
               .choices.unexplained);
  CHECK(!estimate_modes(noisy_base_record(), 0.05).choices.unexplained);
}
}  // namespace gpkmd::testing
