// What the ringdown of a real structure adds to damped sinusoids: a frequency that depends on the
// amplitude, and a blow that is not an impulse.
#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
/// A wave whose frequency is lower by `softening` times the square of its amplitude.
Eigen::MatrixXd gliding_wave(double frequency_hz, double decay, double softening, double phase,
                             const Eigen::ArrayXd& t) {
  const Eigen::ArrayXd lag = softening * (1 - (-2 * decay * t).exp()) / (2 * decay);
  return ((-decay * t).exp() * (two_pi * frequency_hz * (t - lag) + phase).cos()).transpose();
}

Eigen::ArrayXd even_times(Index samples, double rate) {
  return Eigen::ArrayXd::LinSpaced(samples, 0, static_cast<double>(samples - 1) / rate);
}
}  // namespace

TEST_CASE("a frequency that glides does not add to the damping") {
  // The wave of one frequency that fits best decays 14%, and over 100%, too fast.
  const double softening = GENERATE(0.04, 0.15);
  const Eigen::MatrixXd y =
      Eigen::Vector3d(1, -0.6, 0.3) * gliding_wave(1.25, 0.07, softening, 0, even_times(800, 10)) +
      0.005 * detail::Random(1).normal(3, 800);
  const Mode mode = estimate_modes(y, 0.1).modes.at(0);
  CHECK(mode.flags.nonlinear);
  CHECK_THAT(mode.decay_rate.value, WithinRel(0.07, 0.01));
  CHECK(mode.decay_rate.upper - mode.decay_rate.lower < 0.007);
  CHECK(raises_alarm(mode, 0.01));
}

TEST_CASE("one channel of a mode that glides is one row, whose interval holds, 9 times in 10",
          "[slow]") {
  constexpr int draws = 30;
  detail::Random random(2);
  int single = 0;
  int covered = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const double phase = two_pi * random.uniform();
    const Eigen::MatrixXd y =
        gliding_wave(1.25, 0.07, draw % 2 == 0 ? 0.01 : 0.04, phase, even_times(800, 10)) +
        0.01 * random.normal(1, 800);
    const auto fit = estimate_modes(y, 0.1);
    single += fit.modes.size() == 1 ? 1 : 0;
    covered += holds(fit.modes.at(0).decay_rate, 0.07) ? 1 : 0;
  }
  CHECK(single >= 0.9 * draws);
  CHECK(covered >= 0.9 * draws);
}

TEST_CASE("two close modes with the decay rates of a glide stay two rows 9 times in 10", "[slow]") {
  constexpr int draws = 20;
  const Eigen::ArrayXd t = even_times(800, 10);
  detail::Random random(3);
  int both = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const Eigen::MatrixXd y = cosine_record(1.25, 0.07, 0, t) +
                              cosine_record(1.23, 0.21, two_pi * draw / draws, t) +
                              0.005 * random.normal(1, 800);
    both += estimate_modes(y, 0.1).modes.size() == 2 ? 1 : 0;
  }
  CHECK(both >= 0.9 * draws);
}

TEST_CASE("the bounce of a hammer leaves the damping, and adds less than a row a record",
          "[slow]") {
  constexpr int draws = 6;
  constexpr Index samples = 2048;
  constexpr Index bounce = 15;
  const Eigen::ArrayXd t = even_times(samples, 1280);
  const Eigen::MatrixXd ringing = 0.3 * cosine_record(34, 0.64, -two_pi / 4, t) +
                                  cosine_record(212, 1.33, -two_pi / 4, t) +
                                  0.6 * cosine_record(479, 6, -two_pi / 4, t);
  detail::Random random(4);
  std::size_t rows = 0;
  for (int draw = 0; draw < draws; ++draw) {
    // The noise has passed a low-pass filter, as a recorder's has.
    const Eigen::MatrixXd white = 0.002 * random.normal(1, samples + 2);
    Eigen::MatrixXd y = ringing + white.rightCols(samples) + 1.5 * white.middleCols(1, samples) +
                        0.8 * white.leftCols(samples);
    y.rightCols(samples - bounce) += 0.05 * ringing.leftCols(samples - bounce);
    const auto fit = estimate_modes(y, 1 / 1280.0);
    rows += fit.modes.size();
    CHECK_THAT(nearest(fit.modes, 34).decay_rate.value, WithinRel(0.64, 0.02));
    CHECK_THAT(nearest(fit.modes, 212).decay_rate.value, WithinRel(1.33, 0.02));
    CHECK_THAT(nearest(fit.modes, 479).decay_rate.value, WithinRel(6, 0.02));
  }
  CHECK(rows < 4 * std::size_t{draws});
}

TEST_CASE("the lowest of a blow's many modes is not left in the noise", "[slow]") {
  constexpr Index samples = 3000;
  const Eigen::ArrayXd t = even_times(samples, 12800);
  struct Wave {
    double frequency_hz, decay, amplitude;
  };
  const std::vector<Wave> waves{{80, 1, 0.12},   {297, 2.2, 0.12}, {845, 13, 0.3},
                                {1173, 35, 0.1}, {1526, 11, 0.5},  {1764, 25, 0.6},
                                {2657, 33, 0.1}, {2764, 20, 0.4},  {2887, 27, 0.15},
                                {3473, 35, 0.1}, {4197, 25, 0.15}};
  detail::Random random(5);
  for (int draw = 0; draw < 2; ++draw) {
    // A joint rattles while the swing is large.
    const Eigen::MatrixXd white = 0.05 * random.normal(1, samples + 2);
    Eigen::MatrixXd y =
        (white.leftCols(samples) + 2 * white.middleCols(1, samples) + white.rightCols(samples))
            .cwiseProduct(cosine_record(0, 30, 0, t));
    y += 0.001 * random.normal(1, samples);
    for (const Wave& wave : waves)
      y += wave.amplitude *
           cosine_record(wave.frequency_hz, wave.decay, two_pi * random.uniform(), t);
    const auto fit = estimate_modes(y, 1 / 12800.0);
    for (const double frequency_hz : {80, 297, 845, 1526})
      CHECK_THAT(nearest(fit.modes, frequency_hz).frequency_hz.value, WithinAbs(frequency_hz, 1));
  }
}

TEST_CASE("a brief, strong mode near the Nyquist frequency is a row") {
  const double frequency_hz = GENERATE(0.42, 0.45, 0.48);
  const Eigen::ArrayXd t = even_times(400, 1);
  const Eigen::MatrixXd white = 0.002 * detail::Random(7).normal(2, 402);
  Eigen::MatrixXd y = white.leftCols(400) + 1.5 * white.middleCols(1, 400) + white.rightCols(400);
  for (Index channel = 0; channel < 2; ++channel) {
    const auto phase = static_cast<double>(channel);
    y.row(channel) +=
        5 * cosine_record(frequency_hz, 0.55, phase, t) + 0.3 * cosine_record(0.05, 0.01, phase, t);
  }
  const Mode mode = nearest(estimate_modes(y, 1.0).modes, frequency_hz);
  CHECK_THAT(mode.frequency_hz.value, WithinAbs(frequency_hz, 0.005));
  CHECK_THAT(mode.decay_rate.value, WithinRel(0.55, 0.05));
}

TEST_CASE("the hammer's own channel does not hide the blow") {
  // The recorder's filter makes a pulse ring before and after it.
  const Eigen::ArrayXd from_blow = Eigen::ArrayXd::LinSpaced(1000, 0, 999) - 100.4;
  const Eigen::ArrayXd t = (from_blow / 1000).max(0);
  Eigen::MatrixXd y(2, 1000);
  y.row(0) = (detail::pi * from_blow).sin() / (detail::pi * from_blow) *
             (-(from_blow / 15).square()).exp();
  y.row(1) = cosine_record(20, 1.5, -two_pi / 4, t) + cosine_record(160, 6, -two_pi / 4, t) +
             cosine_record(410, 16, -two_pi / 4, t);
  y += Eigen::Vector2d(1e-4, 0.003).asDiagonal() * detail::Random(6).normal(2, 1000);
  ModalOptions options;
  options.remove_spikes = GENERATE(true, false);
  const auto fit = estimate_modes(y, 0.001, options);
  CHECK(fit.first_samples[0] > 100);
  CHECK_THAT(nearest(fit.modes, 20).decay_rate.value, WithinRel(1.5, 0.01));
  CHECK_THAT(nearest(fit.modes, 160).decay_rate.value, WithinRel(6, 0.01));
  CHECK_THAT(nearest(fit.modes, 410).decay_rate.value, WithinRel(16, 0.01));
}
}  // namespace gpkmd::testing
