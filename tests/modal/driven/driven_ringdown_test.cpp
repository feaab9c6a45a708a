// Short windows: ringdowns under a drive, and ambient data too short to tell much by.
#include "modal/driven/ambient.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
SuiteCase grid_ringdown(Index channels) {
  return {channels, 900, 30, {{0.25, 0.08, 1}, {0.4, 0.1, 0.7}, {0.67, 0.05, 0.5}}, 0.05};
}

/// The ringdown, with its modes also driven to `size` times their amplitudes.
Eigen::MatrixXd driven_ringdown(const SuiteCase& ringdown, double size, detail::Random& random) {
  SuiteCase ambient = ringdown;
  ambient.noise = 0;
  const Eigen::MatrixXd y = ringdown.draw(random);
  return y + size * driven_draw(ambient, random);
}
}  // namespace

TEST_CASE("under a drive, a ringdown's intervals cover 87% or more, and it seldom alarms",
          "[slow]") {
  detail::Random random(9);
  const SuiteCase test = grid_ringdown(5);
  const double size = GENERATE(0.01, 0.07);
  constexpr int draws = 25;
  int alarms = 0;
  int covered = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const auto fit = estimate_modes(driven_ringdown(test, size, random), 1 / test.rate);
    alarms += has_alarm(fit) ? 1 : 0;
    for (const SuiteCase::Wave& wave : test.waves)
      covered +=
          holds(nearest(fit.modes, wave.frequency_hz).damping_ratio, wave.damping_ratio) ? 1 : 0;
  }
  CHECK(alarms <= 1);
  CHECK(covered >= 0.87 * 3 * draws);
}

TEST_CASE("a ringdown under a drive is one free row, with its shape at the start") {
  detail::Random random(3);
  const SuiteCase test{3, 600, 20, {{1.2, 0.03, 1}}, 0.01};
  Eigen::MatrixXd y = driven_ringdown(test, 0.08, random);
  if (GENERATE(false, true)) y(1, 40) = y(2, 300) = y(2, 301) = std::nan("");
  const auto fit = estimate_modes(y, 1 / test.rate);
  REQUIRE(fit.modes.size() == 1);
  const Mode& mode = fit.modes[0];
  CHECK(mode.excitation == Excitation::free);
  CHECK(mode.flags.names().empty());
  CHECK_THAT(mode.damping_ratio.value, WithinAbs(0.03, 0.008));
  CHECK((mode.shape - test.shapes()).norm() < 0.25 * test.shapes().norm());
  // The drive's work is in the fit, so that only the sensors' noise is left.
  CHECK(fit.residuals[0].row(0).norm() < 1.2 * test.noise * std::sqrt(600));
}

TEST_CASE("short windows of well-damped driven modes alarm in at most 3%", "[slow]") {
  detail::Random random(1);
  int alarms = 0;
  constexpr int draws = 34;
  for (const SuiteCase& test :
       {SuiteCase{4, 450, 15, {{0.3, 0.08, 1}, {0.7, 0.06, 1}}, 0.02},
        SuiteCase{8, 300, 10, {{0.25, 0.1, 1}, {0.6, 0.07, 1}, {1.2, 0.07, 1}}, 0.5},
        SuiteCase{1, 300, 10, {{0.6, 0.05, 1}}, 0.3}}) {
    for (int draw = 0; draw < draws; ++draw)
      alarms += has_alarm(estimate_modes(driven_draw(test, random), 1 / test.rate)) ? 1 : 0;
  }
  CHECK(alarms <= 3);
}

TEST_CASE("a driven mode in a record of a few decay times is listed, and flagged in 7 of 10") {
  detail::Random random(7);
  int flagged = 0;
  for (int draw = 0; draw < 10; ++draw) {
    const auto fit = estimate_modes(driven_draw({1, 150, 1, {{0.2, 0.02, 1}}, 0.1}, random), 1.0);
    REQUIRE(!fit.modes.empty());
    CHECK_THAT(fit.modes[0].frequency_hz.value, WithinAbs(0.2, 0.02));
    flagged += fit.modes[0].flags.ambient ? 1 : 0;
  }
  CHECK(flagged >= 7);
}

TEST_CASE("a lightly damped ringdown raises an alarm, also above driven modes") {
  detail::Random random(2);
  const SuiteCase ambient{4, 450, 15, {{0.3, 0.08, 0.1}, {0.55, 0.06, 0.1}}, 0.02};
  const SuiteCase ringdown{4, 450, 15, {{1.1, 0.005, 1}}, 0};
  for (int draw = 0; draw < 5; ++draw) {
    const auto fit = estimate_modes(driven_draw(ambient, random) + ringdown.clean(), 1 / 15.0);
    CHECK_THAT(fit.modes.at(0).damping_ratio.value, WithinAbs(0.005, 0.0005));
    CHECK(fit.modes[0].excitation == Excitation::free);
    CHECK(raises_alarm(fit.modes[0], 0.03));
  }
}
}  // namespace gpkmd::testing
