// Rows that other rows make, and tones.
#include <gpkmd/modal/detail/table/driven/doubt.hpp>

#include "modal/envelope/oscillators.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
/// The frequency that a row's parents give it.
double made_frequency(const Mode& mode, const std::vector<Mode>& modes) {
  double sum = 0;
  for (const ModeMultiple& parent : mode.made_of)
    sum += parent.multiple * modes.at(parent.mode - 1).frequency_hz.value;
  return sum;
}

/// A mode at `hz` that decays at 3/s, beside mains hum that wanders by 0.03 Hz, and its harmonics.
Eigen::MatrixXd beside_hum(double hz, detail::Random& random) {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(4000, 0, 3999) / 1000;
  const Eigen::ArrayXd phase = two_pi * (50 * t - 0.03 * (t + two_pi * random.uniform()).cos());
  Eigen::MatrixXd y = cosine_record(hz, 3, 0, t) + 0.01 * random.normal(1, 4000);
  for (const double multiple : {1, 3, 5, 7})
    y += ((multiple * phase + multiple).cos() / multiple).matrix().transpose();
  return y;
}
}  // namespace

TEST_CASE("what a squaring sensor adds to two modes is tied to them, and raises no alarm") {
  const Eigen::ArrayXXd x = cosine_record(1.3, 0.05) + 0.7 * cosine_record(2.1, 0.12, 1);
  const Eigen::MatrixXd y =
      (x + 0.1 * x.square()).matrix() + 0.001 * detail::Random(1).normal(1, 400);
  const auto fit = estimate_modes(y, 0.05);
  // The two rectified parts do not oscillate, and are too alike to be told apart.
  CHECK(std::count_if(fit.modes.begin(), fit.modes.end(), [](const Mode& mode) {
          return !mode.flags.harmonic && mode.frequency_hz.value > 0;
        }) == 2);
  CHECK(raises_alarm(fit.modes.at(0), 0.03));
  for (const auto& [hz, decay] : {std::pair{2.6, 0.1}, {4.2, 0.24}, {3.4, 0.17}, {0.8, 0.17}}) {
    const Mode& mode = nearest(fit.modes, hz);
    INFO(hz);
    CHECK(mode.flags.harmonic);
    CHECK_THAT(mode.frequency_hz.value, WithinAbs(made_frequency(mode, fit.modes), 1e-9));
    CHECK_THAT(mode.frequency_hz.value, WithinAbs(hz, 1e-4));
    CHECK_THAT(mode.decay_rate.value, WithinAbs(decay, 1e-3));
    CHECK(!raises_alarm(mode, 0.1));
  }
}

TEST_CASE("a mode at twice another's frequency stays a mode if its decay or its size is its own") {
  for (const auto& [size, decay] : {std::pair{0.1, 0.05}, {0.9, 0.4}}) {
    const auto fit = estimate_modes(cosine_record(1.3, 0.2) + size * cosine_record(2.6, decay) +
                                        0.005 * detail::Random(2).normal(1, 400),
                                    0.05);
    REQUIRE(fit.modes.size() == 2);
    CHECK(own_rows(fit.modes) == 2);
  }
}

TEST_CASE("a wide pendulum's third harmonic glides with it, as one row") {
  detail::Random random(3);
  const auto fit = wide_pendulum(0.8, 1.2).fit(random);
  REQUIRE(fit.modes.size() == 2);
  REQUIRE(fit.modes[1].made_of.size() == 1);
  CHECK(fit.modes[1].made_of[0].mode == 1);
  CHECK(fit.modes[1].made_of[0].multiple == 3);
  CHECK_THAT(std::abs(fit.modes[1].shape(0)), WithinRel(std::pow(1.2, 3) / 192, 0.2));
}

TEST_CASE("a harmonic whose parent lies outside the band is still flagged") {
  ModalOptions options;
  options.min_frequency_hz = 2;
  const auto fit = estimate_modes(cosine_record(1.3, 0.1) + 0.1 * cosine_record(2.6, 0.2) +
                                      0.002 * detail::Random(4).normal(1, 400),
                                  0.05, options);
  REQUIRE(fit.modes.size() == 1);
  CHECK(fit.modes[0].flags.harmonic);
  CHECK(fit.modes[0].made_of.empty());
}

TEST_CASE("wandering hum beside a ringdown is forced, and the mode is found, in 90% of draws",
          "[slow]") {
  detail::Random random(5);
  constexpr int draws = 20;
  int right = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const double hz = 46 + 1.5 * random.uniform();
    const auto fit = estimate_modes(beside_hum(hz, random), 0.001);
    const Mode& hum = nearest(fit.modes, 50);
    const Mode& mode = nearest(fit.modes, hz);
    right += own_rows(fit.modes) == 1 && hum.excitation == Excitation::forced &&
             raises_alarm(hum, 0) && nearest(fit.modes, 250).flags.harmonic &&
             std::abs(mode.decay_rate.value - 3) < 0.1;
  }
  CHECK(right >= 0.9 * draws);
}

TEST_CASE("a driven row takes over a harmonic's tie, but a mode beside the harmonic does not") {
  std::vector<Mode> free(3);
  free[0].frequency_hz.value = 1;
  free[1].frequency_hz.value = 2.95;
  free[2].frequency_hz.value = 3;
  free[2].flags.harmonic = true;
  free[2].made_of = {{1, 3}};
  const auto is_tied = [&](double hz) {
    std::vector<Mode> driven{free[0], free[1]};
    driven[1].frequency_hz.value = hz;
    detail::driven::carry_ties(free, driven);
    return driven[1].flags.harmonic;
  };
  CHECK(is_tied(2.99));
  CHECK_FALSE(is_tied(2.96));
}

TEST_CASE("a steady wave of many cycles is a tone beside a ringdown or in filtered noise") {
  const Eigen::MatrixXd noise = 0.01 * detail::Random(6).normal(1, 400);
  const auto excitation = [&](double hz, double ringdown) {
    const Eigen::MatrixXd y = cosine_record(hz, 0) + ringdown * cosine_record(1.3, 0.3) + noise;
    return nearest(estimate_modes(y, 0.05).modes, hz).excitation;
  };
  CHECK(excitation(6, 1) == Excitation::forced);
  CHECK(excitation(6, 0) == Excitation::free);
  CHECK(excitation(0.7, 1) == Excitation::free);
  const Eigen::MatrixXd white = 0.01 * detail::Random(6).normal(1, 402);
  const Eigen::MatrixXd filtered =
      white.leftCols(400) + 1.5 * white.middleCols(1, 400) + 0.8 * white.rightCols(400);
  CHECK(estimate_modes(cosine_record(6, 0) + filtered, 0.05).modes.at(0).excitation ==
        Excitation::forced);
}
}  // namespace gpkmd::testing
