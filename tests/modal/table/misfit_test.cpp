// Records that are not quite damped sinusoids in noise, as measured ones never are.
#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
/// The case's modes, driven by white noise in place of ringing down.
Eigen::MatrixXd driven_draw(const SuiteCase& test, detail::Random& random) {
  const Eigen::MatrixXcd shapes = test.shapes();
  Eigen::MatrixXd y = test.noise * random.normal(test.channels, test.samples);
  for (Index mode = 0; mode < test.order(); ++mode) {
    const Complex factor = std::exp(test.exponent(mode) / test.rate);
    Complex state;
    for (Index k = -2000; k < test.samples; ++k) {
      state = factor * state + std::sqrt(1 - std::norm(factor)) * random.normal();
      if (k >= 0) y.col(k) += (shapes.col(mode) * state).real();
    }
  }
  return y;
}

bool any_alarm(const ModalFit<double>& fit) {
  return std::any_of(fit.modes.begin(), fit.modes.end(),
                     [](const Mode& mode) { return raises_alarm(mode, 0.03); });
}

std::vector<SuiteCase::Wave> grid_waves() {
  return {{0.25, 0.08, 1}, {0.4, 0.1, 0.7}, {0.67, 0.05, 0.5}};
}

struct Tally {
  int alarms = 0;
  int covered = 0;  ///< True damping ratios inside their intervals.
  int unflagged_extra_rows = 0;
};

/// Fits draws of a ringdown whose modes noise also drives, to `size` times their amplitudes.
Tally ring_down_while_driven(const SuiteCase& ringdown, double size, int draws,
                             std::uint64_t seed) {
  SuiteCase ambient = ringdown;
  ambient.noise = 0;
  detail::Random random(seed);
  Tally tally;
  for (int draw = 0; draw < draws; ++draw) {
    const Eigen::MatrixXd y = ringdown.draw(random);
    const auto fit = estimate_modes(y + size * driven_draw(ambient, random), 1 / ringdown.rate);
    tally.alarms += any_alarm(fit) ? 1 : 0;
    for (const SuiteCase::Wave& wave : ringdown.waves)
      tally.covered +=
          holds(nearest(fit.modes, wave.frequency_hz).damping_ratio, wave.damping_ratio) ? 1 : 0;
    for (std::size_t row = ringdown.waves.size(); row < fit.modes.size(); ++row)
      tally.unflagged_extra_rows += fit.modes[row].flags.ambient ? 0 : 1;
  }
  return tally;
}
}  // namespace

TEST_CASE("well-damped modes that noise drives are flagged and raise no alarm", "[slow]") {
  detail::Random random(1);
  int alarms = 0;
  int flagged = 0;
  for (const SuiteCase& test :
       {SuiteCase{4, 450, 15, {{0.3, 0.08, 1}, {0.7, 0.06, 1}}, 0.02},
        SuiteCase{8, 300, 10, {{0.25, 0.1, 1}, {0.6, 0.07, 1}, {1.2, 0.07, 1}}, 0.5},
        SuiteCase{1, 300, 10, {{0.6, 0.05, 1}}, 0.3}}) {
    for (int draw = 0; draw < 50; ++draw) {
      const auto fit = estimate_modes(driven_draw(test, random), 1 / test.rate);
      alarms += any_alarm(fit) ? 1 : 0;
      flagged += !fit.modes.empty() && fit.modes[0].flags.ambient ? 1 : 0;
    }
  }
  CHECK(alarms <= 3);
  CHECK(flagged > 60);
}

TEST_CASE("noise that drives the modes as they ring down widens their intervals", "[slow]") {
  constexpr int draws = 40;
  const Tally tally = ring_down_while_driven({8, 600, 30, grid_waves(), 0.02}, 0.07, draws, 9);
  CHECK(tally.alarms <= 2);
  // Short of the nominal 95%, as docs/accuracy.md reports; the free model's own intervals hold
  // half.
  CHECK(tally.covered > 0.75 * 3 * draws);
}

TEST_CASE("a drive too faint for one mode's envelope still widens the intervals", "[slow]") {
  constexpr int draws = 60;
  const Tally tally = ring_down_while_driven({8, 900, 30, grid_waves(), 0.05}, 0.01, draws, 12);
  // The free model's own intervals hold two thirds.
  CHECK(tally.covered > 0.85 * 3 * draws);
}

TEST_CASE("the weak poles that trace a drive in many channels are mostly merged or flagged",
          "[slow]") {
  constexpr int draws = 15;
  const Tally tally = ring_down_while_driven({100, 900, 30, grid_waves(), 0.05}, 0.01, draws, 13);
  CHECK(tally.alarms <= 2);
  CHECK(tally.unflagged_extra_rows < draws);
}

TEST_CASE("a record whose only oscillation is driven still shows it") {
  detail::Random random(7);
  for (int draw = 0; draw < 10; ++draw) {
    const auto fit = estimate_modes(driven_draw({1, 150, 1, {{0.2, 0.02, 1}}, 0.1}, random), 1.0);
    REQUIRE(!fit.modes.empty());
    CHECK_THAT(fit.modes[0].frequency_hz.value, WithinAbs(0.2, 0.02));
  }
}

TEST_CASE("a lightly damped ringdown raises an alarm, also above driven modes") {
  detail::Random random(2);
  const SuiteCase ambient{4, 450, 15, {{0.3, 0.08, 0.1}, {0.55, 0.06, 0.1}}, 0.02};
  const SuiteCase ringdown{4, 450, 15, {{1.1, 0.005, 1}}, 0};
  for (int draw = 0; draw < 5; ++draw) {
    const auto fit = estimate_modes(driven_draw(ambient, random) + ringdown.clean(), 1 / 15.0);
    CHECK_THAT(fit.modes.at(0).damping_ratio.value, WithinAbs(0.005, 0.0005));
    CHECK(raises_alarm(fit.modes[0], 0.03));
  }
}

TEST_CASE("a drifting frequency is one flagged row, whose interval takes in the drift") {
  const Eigen::ArrayXd t = base_times();
  const Eigen::ArrayXd warped = t + 0.04 * (1 - (-t / 5).exp());
  const Eigen::MatrixXd y = Eigen::Vector3d(1, -0.6, 0.3) * cosine_record(3, 0.1, 0, warped) +
                            0.005 * detail::Random(3).normal(3, 400);
  const auto fit = estimate_modes(y, 0.05);
  REQUIRE(fit.modes.size() == 1);
  const Mode& mode = fit.modes[0];
  CHECK(fit.choices.order > 1);
  CHECK(mode.flags.misfit);
  CHECK(!mode.flags.ambient);
  CHECK(holds(mode.decay_rate, 0.1));
  // The frequency falls from 3.024 Hz to 3 Hz.
  CHECK(holds(mode.frequency_hz, 3.01));
  CHECK(mode.frequency_hz.upper - mode.frequency_hz.lower > 0.003);
}

TEST_CASE("a random walk is drift: it seldom makes a row, and takes little of the energy",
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

TEST_CASE("each channel may have noise of its own colour") {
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
  CHECK(!any_alarm(fit));
}
}  // namespace gpkmd::testing
