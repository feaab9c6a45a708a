// Records whose modes are plain to the eye, though a trend, the noise or their number hides them.
#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
TEST_CASE("a trend does not swallow one exponential or one cycle") {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(50, 0, 0.98);
  detail::Random random(1);
  for (int draw = 0; draw < 8; ++draw) {
    const double decay = 2 + random.uniform();
    const auto fading =
        estimate_modes(cosine_record(0, decay, 0, t) + 0.015 * random.normal(1, 50), 0.02);
    REQUIRE(fading.modes.size() == 1);
    CHECK_THAT(fading.modes[0].decay_rate.value, WithinRel(decay, 0.15));

    const double frequency_hz = 0.95 + 0.35 * random.uniform();
    const auto cycle =
        estimate_modes(cosine_record(frequency_hz, 0, 0, t) + 0.04 * random.normal(1, 50), 0.02);
    REQUIRE(cycle.modes.size() == 1);
    CHECK_THAT(cycle.modes[0].frequency_hz.value, WithinAbs(frequency_hz, 0.06));
  }
}

TEST_CASE("filtered noise does not swallow one exponential") {
  const Eigen::MatrixXd white = 0.002 * detail::Random(2).normal(1, 1002);
  const Eigen::MatrixXd y = cosine_record(0, 3, 0, Eigen::ArrayXd::LinSpaced(1000, 0, 1.998)) +
                            white.leftCols(1000) + 2 * white.middleCols(1, 1000) +
                            white.rightCols(1000);
  const auto fit = estimate_modes(y, 0.002);
  CHECK(fit.choices.order == 1);
  CHECK(fit.choices.trend_degree == 0);
  CHECK_THAT(fit.reconstruct(Eigen::VectorXd::Constant(1, -0.5))(0),
             WithinRel(std::exp(1.5), 0.03));
}

TEST_CASE("four modes are found in fifteen snapshots of a wide field") {
  const SuiteCase test{
      500, 15, 10, {{0.6, 0.03, 1}, {1.4, 0.02, 1}, {2.3, 0, 1}, {3.6, 0.01, 1}}, 0.01};
  detail::Random random(3);
  const auto fit = estimate_modes(test.draw(random), 0.1);
  REQUIRE(fit.modes.size() == 4);
  for (Index each = 0; each < 4; ++each) {
    const Mode& mode = nearest(fit.modes, test.waves[each].frequency_hz);
    CHECK(std::abs(mode.continuous_eigenvalue - test.exponent(each)) < 0.01);
  }
}

TEST_CASE("fifteen modes that start in step are found in 128 clean samples") {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(128, 0, 1);
  detail::Random random(4);
  for (int draw = 0; draw < 5; ++draw) {
    std::vector<Complex> exponents;
    Eigen::MatrixXd y = Eigen::MatrixXd::Zero(1, 128);
    for (int mode = 0; mode < 15; ++mode) {
      const double frequency_hz = 4 + 3.07 * mode + 2 * random.uniform();
      exponents.emplace_back(-1 - 12 * random.uniform(), two_pi * frequency_hz);
      y += cosine_record(frequency_hz, -exponents.back().real(), 0, t);
    }
    const auto fit = estimate_modes(y, 1 / 127.0);
    REQUIRE(fit.modes.size() == 15);
    for (const Complex exponent : exponents)
      CHECK(std::abs(nearest(fit.modes, exponent.imag() / two_pi).continuous_eigenvalue -
                     exponent) < 1e-6);
  }
}

TEST_CASE("noise that is mostly zero has no modes") {
  detail::Random random(5);
  for (const double density : {0.02, 0.13}) {
    for (const Index channels : {1, 6, 200}) {
      Eigen::MatrixXd y(channels, 200);
      for (Index entry = 0; entry < y.size(); ++entry)
        y(entry) = random.uniform() < density ? random.uniform() : 0;
      INFO(channels << " channels of density " << density);
      CHECK(estimate_modes(y, 1.0).modes.empty());
    }
  }
}

TEST_CASE("a record with no room for another mode is at the order limit") {
  const Eigen::MatrixXd y = cosine_record(1.5, 0.3) + 0.05 * cosine_record(4.1, 0.3, 1);
  for (const Index samples : {14, 40}) {
    const auto fit = estimate_modes(y.leftCols(samples), 0.05);
    CHECK(fit.modes.size() == 2);
    CHECK(fit.choices.at_order_limit == (samples == 14));
  }
}

TEST_CASE("poles that are forced on noise wander, and a fit that stops short says so") {
  ModalOptions options;
  options.order = 20;
  int unconverged = 0;
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    const auto fit = estimate_modes(detail::Random(seed).normal(1, 120), 0.05, options);
    CHECK(fit.modes.at(0).flags.unconverged == !fit.converged);
    unconverged += fit.converged ? 0 : 1;
  }
  CHECK(unconverged > 0);
}

TEST_CASE("a weak, fast mode is found beside the slow one that sets the rehearsal's rate") {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(4000, 0, 3999);
  const auto fit =
      estimate_modes(cosine_record(0.004, 5e-4, 0, t) + 0.02 * cosine_record(0.31, 1e-3, 0, t) +
                         0.01 * detail::Random(7).normal(1, 4000),
                     1.0);
  REQUIRE(fit.modes.size() == 2);
  CHECK_THAT(fit.modes[1].frequency_hz.value, WithinAbs(0.31, 1e-4));
}

TEST_CASE("the thirty partials of a bell are all found", "[slow]") {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(12000, 0, 11999) / 8000;
  detail::Random random(8);
  Eigen::MatrixXd y = 0.001 * random.normal(1, 12000);
  const auto frequency_of = [](int partial) { return 150 * std::pow(1.11, partial); };
  for (int partial = 0; partial < 30; ++partial) {
    const double amplitude = std::exp(-3 * random.uniform());
    y += amplitude * cosine_record(frequency_of(partial), 1 + 0.2 * partial, partial, t);
  }
  const auto fit = estimate_modes(y, 1 / 8000.0);
  REQUIRE(fit.modes.size() == 30);
  for (int partial = 0; partial < 30; ++partial)
    CHECK_THAT(nearest(fit.modes, frequency_of(partial)).decay_rate.value,
               WithinRel(1 + 0.2 * partial, 0.01));
}

TEST_CASE("a mode that swells and fades is not left in the noise model") {
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(3000, 0, 2999) / 30;
  const Eigen::ArrayXd swell = (-((t - 50) / 12).square()).exp();
  const Eigen::ArrayXd phase = two_pi * (1.1 * t + 1e-4 * t.square());
  detail::Random random(6);
  const Eigen::MatrixXd y = SuiteCase{1, 3000, 30, {}, 0.05, 0.95}.draw(random) +
                            (swell * phase.cos()).matrix().transpose();
  CHECK_THAT(estimate_modes(y, 1 / 30.0).modes.at(0).frequency_hz.value, WithinAbs(1.11, 0.02));
}
}  // namespace gpkmd::testing
