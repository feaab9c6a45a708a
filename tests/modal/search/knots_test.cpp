// Well-damped modes of a nonlinear system, as a simulated fault leaves them: without noise.
#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
TEST_CASE("well-damped modes that a limiter slows at first are one row each") {
  const double rate = GENERATE(10.0, 20.0, 50.0);
  const SuiteCase test{
      5, std::llround(15 * rate), rate, {{0.6, 0.14, 1}, {1, 0.1, 1}, {1.4, 0.07, 1.5}}};
  const Eigen::MatrixXcd shapes = test.shapes();
  Eigen::MatrixXd y = Eigen::MatrixXd::Zero(test.channels, test.samples);
  for (Index mode = 0; mode < test.order(); ++mode) {
    const Complex exponent = test.exponent(mode);
    for (Index k = 0; k < test.samples; ++k) {
      // A limiter, such as an exciter's, slows the mode by 6% while it swings by over half.
      const double lag =
          0.06 * exponent.imag() * std::min(test.time(k), std::log(0.5) / exponent.real());
      y.col(k) += (shapes.col(mode) * std::exp(exponent * test.time(k) - Complex(0, lag))).real();
    }
  }
  const auto fit = estimate_modes(y, 1 / rate);
  CHECK(std::none_of(fit.modes.begin(), fit.modes.end(),
                     [](const Mode& mode) { return raises_alarm(mode, 0.03); }));
  for (const SuiteCase::Wave& wave : test.waves) {
    const auto is_near = [&](const Mode& mode) {
      return std::abs(mode.frequency_hz.value / wave.frequency_hz - 1) < 0.15;
    };
    REQUIRE(std::count_if(fit.modes.begin(), fit.modes.end(), is_near) == 1);
    const Mode& mode = nearest(fit.modes, wave.frequency_hz);
    // Anywhere from the limited frequency to the free one.
    CHECK_THAT(mode.frequency_hz.value,
               WithinAbs(0.97 * wave.frequency_hz, 0.031 * wave.frequency_hz));
    CHECK_THAT(mode.damping_ratio.value, WithinRel(wave.damping_ratio, 0.15));
  }
}
}  // namespace gpkmd::testing
