#include <limits>

#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
TEST_CASE("complex records have signed frequencies and complex residuals") {
  const Complex forward(-0.3, two_pi * 2);
  const Complex backward(0.05, -two_pi * 3.1);
  Eigen::MatrixXcd y(2, 100);
  for (Index k = 0; k < 100; ++k) {
    const double t = 0.05 * static_cast<double>(k);
    y(0, k) = Complex(2, 1) * std::exp(forward * t) + Complex(1, -4);
    y(1, k) = std::exp(forward * t) + Complex(0, 0.3) * std::exp(backward * t);
  }
  y(1, 10) = Complex(0, std::nan(""));
  const auto fit = estimate_modes(y, 0.05);
  REQUIRE(fit.modes.size() == 2);
  CHECK(std::abs(fit.modes[0].continuous_eigenvalue - forward) < 1e-11);
  CHECK(std::abs(fit.modes[1].continuous_eigenvalue - backward) < 1e-11);
  CHECK(std::abs(fit.modes[0].shape(0) - Complex(2, 1)) < 1e-10);
  CHECK(std::abs(fit.modes[1].shape(1) - Complex(0, 0.3)) < 1e-10);
  CHECK(std::abs(fit.reconstruct(Eigen::VectorXd::Ones(1))(0) - y(0, 20)) < 1e-10);
  CHECK(fit.gaps.size() == 1);
  CHECK(estimate_modes(y.cast<std::complex<float>>(), 0.05).modes.size() == 2);
}

TEST_CASE("records share poles and keep their own amplitudes") {
  const std::vector<Eigen::MatrixXd> records{
      noisy_base_record(1),
      (-2 * base_record() + 0.1 * detail::Random(2).normal(2, 400)).leftCols(250)};
  const auto fit = estimate_modes(records, 0.05);
  REQUIRE(fit.modes.size() == 1);
  const Mode& mode = fit.modes[0];
  CHECK(std::abs(mode.shape(0, 0) - 1.0) < 2 * mode.magnitude_margin(0, 0));
  CHECK(std::abs(mode.shape(0, 1) + 2.0) < 2 * mode.magnitude_margin(0, 1));
  CHECK(fit.residuals[1].cols() == 250);
  CHECK_THAT(fit.reconstruct(Eigen::VectorXd::Zero(1), 1)(0), WithinAbs(-2, 0.1));
  // Two records of equal quality narrow the interval by about √2.
  const Interval alone = estimate_modes(records[0], 0.05).modes.at(0).decay_rate;
  CHECK_THAT((alone.upper - alone.lower) / (mode.decay_rate.upper - mode.decay_rate.lower),
             WithinAbs(std::sqrt(2.0), 0.15));
}

TEST_CASE("records may have different sample periods") {
  const Eigen::ArrayXd slow = base_times().head(150) * 1.7;
  const auto fit =
      estimate_modes(std::vector<Eigen::MatrixXd>{base_record(), base_record(0.2, slow)},
                     std::vector<Eigen::VectorXd>{base_times(), slow});
  REQUIRE(fit.modes.size() == 1);
  CHECK(std::abs(fit.modes[0].continuous_eigenvalue - Complex(-0.2, two_pi * 1.3)) < 1e-10);
}

TEST_CASE("uneven and repeated time stamps are fitted where they are") {
  detail::Random random(3);
  Eigen::ArrayXd t = Eigen::ArrayXd::Zero(300);
  for (Index k = 1; k < t.size(); ++k)
    t(k) = t(k - 1) - (k == 40 ? 0 : 0.05 * std::log(random.uniform()));
  const auto fit = estimate_modes(base_record(0.2, t), t);
  REQUIRE(fit.modes.size() == 1);
  CHECK(std::abs(fit.modes[0].continuous_eigenvalue - Complex(-0.2, two_pi * 1.3)) < 1e-10);
}

TEST_CASE("thousands of channels of a few samples") {
  const SuiteCase test{2000, 60, 10, {{0.8, 0.02, 1}, {2.1, 0.04, 0.5}}, 0.3};
  detail::Random random(4);
  const auto fit = estimate_modes(test.draw(random), 0.1);
  REQUIRE(fit.modes.size() == 2);
  CHECK(std::abs(fit.modes[1].continuous_eigenvalue - test.exponent(1)) < 0.05);
  CHECK((fit.modes[0].shape - test.shapes().col(0)).norm() < 0.2 * std::sqrt(2000.0));
}

TEST_CASE("gaps in many clear channels make no modes") {
  detail::Random random(5);
  for (const double lag_correlation : {0.0, 0.9}) {
    const SuiteCase test{60, 120, 1, {{0.041, 0.005, 0.7}, {0.18, 0.1, 0.7}}, 0.02, lag_correlation,
                         0,  0.1};
    const auto fit = estimate_modes(test.draw(random), 1.0);
    REQUIRE(fit.modes.size() == 2);
    CHECK(std::abs(fit.modes[1].continuous_eigenvalue - test.exponent(1)) <
          4 * test.bounds().tail(2).norm());
  }
}

TEST_CASE("a decay that does not oscillate is a mode of frequency 0") {
  const auto fit =
      estimate_modes(noisy_base_record() + Eigen::Vector2d(3, -2) * cosine_record(0, 0.5), 0.05);
  REQUIRE(fit.modes.size() == 2);
  const Mode& mode = nearest(fit.modes, 0);
  CHECK(mode.frequency_hz.upper == 0);
  CHECK(mode.damping_ratio.value == 1);
  CHECK_THAT(mode.decay_rate.value, WithinAbs(0.5, 0.02));
  CHECK(!raises_alarm(mode, 2));
}

TEST_CASE("the fit in dB and the energy share match the record's own powers") {
  const auto fit = estimate_modes(noisy_base_record(), 0.05);
  const Eigen::MatrixXd clean = base_record();
  for (const Index channel : {0, 1}) {
    const double expected = 10 * std::log10(clean.row(channel).squaredNorm() / (400 * 0.05 * 0.05));
    CHECK_THAT(fit.fit_db(channel), WithinAbs(expected, 1));
  }
  CHECK_THAT(fit.modes.at(0).energy_share, WithinAbs((0.962 + 0.862) / 2, 0.02));
  CHECK((fit.reconstruct(base_times()) + fit.residuals[0]).isApprox(noisy_base_record(), 1e-12));
}

TEST_CASE("the options fix the order, the band, the trend and the confidence") {
  detail::Random random(5);
  const Eigen::MatrixXd y = pmu_case().draw(random);
  const auto plain = estimate_modes(y, 1 / 30.0);
  const auto with = [&](const auto& change) {
    ModalOptions options;
    change(options);
    return estimate_modes(y, 1 / 30.0, options);
  };
  CHECK(with([](auto& options) { options.order = 0; }).modes.empty());
  CHECK(with([](auto& options) { options.order = 2; }).modes.size() == 2);
  CHECK(with([](auto& options) { options.delay = 12; }).choices.delay == 12);
  CHECK(with([](auto& options) { options.ritz_proposals = true; }).modes.size() == 3);
  CHECK(with([](auto& options) { options.trend = Trend::quadratic; }).choices.trend_degree == 2);

  const auto band = with([](auto& options) {
    options.min_frequency_hz = 0.3;
    options.max_frequency_hz = 0.5;
  });
  REQUIRE(band.modes.size() == 1);
  CHECK(band.modes[0].decay_rate.value == nearest(plain.modes, 0.4).decay_rate.value);

  const Interval wide =
      with([](auto& options) { options.confidence = 0.99; }).modes.at(0).decay_rate;
  const Interval narrow = plain.modes.at(0).decay_rate;
  CHECK_THAT((wide.upper - wide.value) / (narrow.upper - narrow.value),
             WithinAbs(2.576 / 1.960, 0.005));

  ModalOptions no_offset;
  no_offset.trend = Trend::none;
  const auto bare = estimate_modes(base_record(), 0.05, no_offset);
  CHECK(bare.choices.trend_degree == -1);
  CHECK_THAT(bare.modes.at(0).decay_rate.value, WithinAbs(0.2, 1e-11));
  CHECK(estimate_modes(detail::Random(1).normal(2, 100), 0.05, no_offset).modes.empty());
}

TEST_CASE("a fit reports its progress, and can be cancelled") {
  ModalOptions options;
  int calls = 0;
  options.progress = [&](std::string_view stage, double fraction) {
    CHECK((!stage.empty() && fraction >= 0 && fraction <= 1));
    return ++calls > 0;
  };
  CHECK(estimate_modes(noisy_base_record(), 0.05, options).modes.size() == 1);
  CHECK(calls > 0);
  options.progress = [](std::string_view /*stage*/, double /*fraction*/) { return false; };
  CHECK_THROWS_AS(estimate_modes(noisy_base_record(), 0.05, options), Cancelled);
}

TEST_CASE("a large fit is the same on one thread and on three", "[slow]") {
  detail::Random random(6);
  const Eigen::MatrixXd y =
      SuiteCase{
          1, 30000, 1, {{0.11, 1e-4, 1}, {0.2, 1e-4, 1}, {0.27, 1e-4, 1}, {0.41, 1e-4, 1}}, 0.1}
          .draw(random);
  ModalOptions options;
  options.threads = 3;
  const auto fit = estimate_modes(y, 1.0, options);
  CHECK(fit.modes.size() == 4);
  CHECK(fit.residuals[0] == estimate_modes(y, 1.0).residuals[0]);
}

TEST_CASE("arguments that do not belong together are refused") {
  using Records = std::vector<Eigen::MatrixXd>;
  using Times = std::vector<Eigen::VectorXd>;
  const Eigen::MatrixXd y = base_record();
  CHECK_THROWS_WITH(estimate_modes(y, Eigen::VectorXd()), GPKMD_CONTAINS("0 time stamps"));
  CHECK_THROWS_WITH(estimate_modes(y, y), GPKMD_CONTAINS("2 x 400 matrix"));
  CHECK_THROWS_WITH(estimate_modes(Eigen::MatrixXd(2, 0), Eigen::VectorXd()),
                    GPKMD_CONTAINS("0 samples"));
  CHECK_THROWS_WITH(estimate_modes(Records{y, y}, Times{base_times()}),
                    GPKMD_CONTAINS("2 records but 1"));
  CHECK_THROWS_WITH(estimate_modes(Records{y, y}, Times{base_times(), {}}),
                    GPKMD_CONTAINS("record 1 has 400 samples but 0"));
  CHECK_THROWS_WITH(estimate_modes(Records{y, {}}, 1.0), GPKMD_CONTAINS("record 1 has 0"));
  CHECK_THROWS_WITH(estimate_modes(Records{}, Times{}), GPKMD_CONTAINS("no records"));
  CHECK_THROWS_WITH(ModalFit<double>().predict(base_times()), GPKMD_CONTAINS("did not come from"));

  const auto fit = estimate_modes(y, 0.05);
  CHECK(fit.predict(Eigen::VectorXd()).margin.cols() == 0);
  CHECK_THROWS_WITH(fit.predict(base_times(), -1), GPKMD_CONTAINS("no record -1"));
  CHECK_THROWS_WITH(fit.predict(Eigen::VectorXd::Constant(1, std::nan(""))),
                    GPKMD_CONTAINS("finite"));
  CHECK_THROWS_AS(fit.predict(Eigen::VectorXd::Constant(1, -1e308)), OptionError);
  // A fit may be sliced and given another type.
  const ModalFit<Complex> mistyped{static_cast<const ModalSummary&>(fit), {}};
  CHECK_THROWS_WITH(mistyped.reconstruct(base_times()), GPKMD_CONTAINS("real data"));
}

TEST_CASE("bad input to estimate_modes names its cause") {
  Eigen::MatrixXd y = base_record();
  const double infinity = std::numeric_limits<double>::infinity();
  for (const double dt : {0.0, -1.0, infinity, std::nan("")})
    CHECK_THROWS_AS(estimate_modes(y, dt), OptionError);
  CHECK_THROWS_WITH(estimate_modes(Eigen::MatrixXd(), 1.0), GPKMD_CONTAINS("0 channels"));
  CHECK_THROWS_WITH(estimate_modes(y * std::nan(""), 1.0), GPKMD_CONTAINS("not NaN"));
  CHECK_THROWS_WITH(estimate_modes(y, base_times().head(9)), GPKMD_CONTAINS("9 time stamps"));
  CHECK_THROWS_WITH(estimate_modes(y, -base_times()), GPKMD_CONTAINS("backwards"));
  CHECK_THROWS_WITH(estimate_modes(y, base_times().floor()),
                    GPKMD_CONTAINS("different time stamps"));
  CHECK_THROWS_WITH(estimate_modes(std::vector<Eigen::MatrixXd>{y, y.topRows(1)}, 1.0),
                    GPKMD_CONTAINS("same channels"));
  CHECK_THROWS_WITH(estimate_modes(std::vector<Eigen::MatrixXd>{}, 1.0),
                    GPKMD_CONTAINS("no records"));

  ModalOptions options;
  options.confidence = 95;
  CHECK_THROWS_WITH(estimate_modes(y, 1.0, options), GPKMD_CONTAINS("confidence is 95"));
  options = {};
  options.delay = 1000;
  CHECK_THROWS_WITH(estimate_modes(y, 1.0, options), GPKMD_CONTAINS("delay is 1000"));

  const auto growing = estimate_modes(base_record(-0.1), 0.05);
  CHECK_THROWS_WITH(growing.predict(Eigen::VectorXd::Constant(1, 1e6)),
                    GPKMD_CONTAINS("overflows"));
  CHECK_THROWS_WITH(growing.reconstruct(base_times(), 1), GPKMD_CONTAINS("no record 1"));
  y(1, 7) = infinity;
  CHECK_THROWS_WITH(estimate_modes(y, 1.0), GPKMD_CONTAINS("channel 1 at sample 7"));
}
}  // namespace gpkmd::testing
