// Records whose modes noise keeps driving.
#include "modal/driven/ambient.hpp"

#include <gpkmd/modal/detail/table/driven/steadiness.hpp>

#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
AmbientCase two_modes(Index channels = 3) {
  return {{channels, 4000, 10, {{0.5, 0.03, 1}, {1.3, 0.02, 0.7}}, 0.3}};
}

/// Whether the modes are the case's, all driven and measured, and within five bounds of the truth.
bool are_the_modes(const AmbientCase& test, std::vector<Mode> modes) {
  modes.erase(
      std::remove_if(modes.begin(), modes.end(),
                     [](const Mode& mode) { return mode.excitation == Excitation::forced; }),
      modes.end());
  bool right = static_cast<Index>(modes.size()) == test.system.order();
  for (Index each = 0; right && each < test.system.order(); ++each) {
    const Mode& mode = nearest(modes, test.system.waves[each].frequency_hz);
    right =
        mode.excitation == Excitation::random && !mode.flags.ambient &&
        std::abs(mode.continuous_eigenvalue - test.system.exponent(each)) < 5 * test.bound(each);
  }
  return right;
}

Eigen::MatrixXd tone(const AmbientCase& test, const Eigen::VectorXd& shape, double hertz,
                     double wander = 0) {
  Eigen::MatrixXd y(shape.size(), test.system.samples);
  for (Index k = 0; k < y.cols(); ++k) {
    const double time = test.system.time(k);
    y.col(k) =
        shape * std::cos(two_pi * hertz * time + 1 + wander * std::sin(9 * time / test.duration()));
  }
  return y;
}
}  // namespace

TEST_CASE("driven modes: 90% exact, within 1.3 times the bound, and 90% covered", "[slow]") {
  const std::vector<SuiteCase::Wave> grid{{0.25, 0.08, 1}, {0.4, 0.1, 0.7}, {0.67, 0.05, 0.5}};
  SuiteCase gappy{4, 6000, 10, grid, 0.1};
  gappy.missing = 0.05;
  detail::Random random(1);
  int draws = 0;
  int exact = 0;
  int covered = 0;
  double squares = 0;
  double count = 0;
  for (const AmbientCase& test :
       {AmbientCase{{4, 6000, 20, {{0.8, 0.02, 1}, {1.9, 0.015, 0.8}, {2.6, 0.01, 0.6}}, 0.1}, 2},
        AmbientCase{{4, 6000, 10, {{1, 0.015, 1}, {1.03, 0.02, 0.8}}, 0.1}, 2},
        AmbientCase{{4, 6000, 10, grid, 0.1, 0.8, 0.3}}, AmbientCase{gappy},
        AmbientCase{{1, 6000, 5, {{0.3, 0.05, 1}, {0.8, 0.03, 0.6}}, 0.05}, 0}}) {
    for (int draw = 0; draw < 8; ++draw, ++draws) {
      const auto fit = estimate_modes(test.draw(random), test.dt());
      if (!are_the_modes(test, fit.modes)) continue;
      ++exact;
      for (Index each = 0; each < test.system.order(); ++each, count += 2) {
        const SuiteCase::Wave& wave = test.system.waves[each];
        const Mode& mode = nearest(fit.modes, wave.frequency_hz);
        squares +=
            std::norm((mode.continuous_eigenvalue - test.system.exponent(each)) / test.bound(each));
        covered += (holds(mode.frequency_hz, wave.frequency_hz) ? 1 : 0) +
                   (holds(mode.damping_ratio, wave.damping_ratio) ? 1 : 0);
      }
    }
  }
  CHECK(exact >= 0.9 * draws);
  CHECK(std::sqrt(squares / count) < 1.3);
  CHECK(covered >= 0.9 * count);
}

TEST_CASE("a driven mode's shape is its root-mean-square amplitude and relative phase") {
  const AmbientCase test = two_modes(GENERATE(3, 40));
  detail::Random random(2);
  Eigen::MatrixXd y = test.draw(random);
  y.row(0) *= 1e6;
  const auto fit = estimate_modes(y, test.dt());
  REQUIRE(are_the_modes(test, fit.modes));
  const Mode& mode = nearest(fit.modes, 1.3);
  Eigen::VectorXd truth = test.shapes().col(1);
  truth(0) *= 1e6;
  Index clearest = 0;
  mode.angle_margin.col(0).minCoeff(&clearest);
  if (truth(clearest) < 0) truth = -truth;
  for (Index channel = 0; channel < truth.size(); ++channel)
    CHECK(std::abs(mode.shape(channel) - truth(channel)) < 2 * mode.magnitude_margin(channel));
  CHECK(mode.magnitude_margin(clearest) < 0.2 * std::abs(truth(clearest)));
}

TEST_CASE("driven modes are found through drift, dropouts, uneven stamps and oversampling") {
  AmbientCase test = two_modes();
  detail::Random random(3);
  Eigen::MatrixXd y = test.draw(random);
  Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(4000, 0, 399.9);
  SECTION("a random walk and a ramp") {
    Eigen::VectorXd walk = Eigen::VectorXd::Zero(3);
    for (Index k = 0; k < y.cols(); ++k)
      y.col(k) += walk += (0.05 * random.normal(3, 1).array() + 0.01).matrix();
  }
  SECTION("all channels drop out") {
    for (const Index first : {500, 1700, 3100}) y.middleCols(first, 150).setConstant(std::nan(""));
  }
  SECTION("one channel drops out") { y.row(1).segment(1000, 1500).setConstant(std::nan("")); }
  SECTION("jitter") { times += 0.003 * random.normal(4000, 1); }
  SECTION("two hundred samples a cycle") {
    test.system.rate = 100;
    test.system.samples = 20000;
    y = test.draw(random);
    times = Eigen::VectorXd::LinSpaced(20000, 0, 199.99);
  }
  CHECK(are_the_modes(test, estimate_modes(y, times).modes));
}

TEST_CASE("two ambient records share their modes, in any units") {
  AmbientCase test = two_modes();
  detail::Random random(4);
  const Eigen::MatrixXd first = test.draw(random);
  const auto fit =
      estimate_modes(std::vector<Eigen::MatrixXd>{first, 50 * test.draw(random)}, test.dt());
  test.system.samples *= 2;
  REQUIRE(are_the_modes(test, fit.modes));
  CHECK_THAT(fit.modes[0].shape.col(1).norm() / fit.modes[0].shape.col(0).norm(),
             WithinRel(50, 0.4));
}

TEST_CASE("a driven mode of complex data has a signed frequency") {
  detail::Random random(5);
  const Complex pole(-0.01, -0.6);
  Eigen::MatrixXcd y(1, 4000);
  Complex state;
  for (Index k = 0; k < y.cols(); ++k) {
    const Eigen::MatrixXd draws = random.normal(4, 1);
    state = std::exp(pole) * state + Complex(draws(0), draws(1));
    y(k) = state + Complex(draws(2), draws(3));
  }
  const auto fit = estimate_modes(y, 1.0);
  REQUIRE(fit.modes.size() == 1);
  CHECK(fit.modes[0].excitation == Excitation::random);
  CHECK(std::abs(fit.modes[0].continuous_eigenvalue - pole) < 4 * std::sqrt(0.01 / 4000));
  CHECK_THAT(std::abs(fit.modes[0].shape(0)), WithinRel(10, 0.3));
  CHECK(fit.residuals[0].norm() < 0.2 * y.norm());
}

TEST_CASE("a tone is listed as forced, raises the alarm, and leaves the damping alone") {
  const AmbientCase test{{3, 6000, 10, {{0.5, 0.06, 1}, {1.3, 0.05, 0.7}}, 0.3}};
  detail::Random random(6);
  const Eigen::MatrixXd y = test.draw(random);
  CHECK(!has_alarm(estimate_modes(y, test.dt())));
  const auto [hertz, size, wander] =
      GENERATE(table<double, double, double>({{0.503, 1.5, 0}, {2.9, 300, 0}, {2.2, 1, 3}}));
  CAPTURE(hertz);
  const auto fit =
      estimate_modes(y + tone(test, size * test.shapes().col(0), hertz, wander), test.dt());
  CHECK(are_the_modes(test, fit.modes));
  REQUIRE(fit.modes.size() == 3);
  const Mode& forced = *std::find_if(fit.modes.begin(), fit.modes.end(), [](const Mode& mode) {
    return mode.excitation == Excitation::forced;
  });
  CHECK_THAT(forced.frequency_hz.value, WithinAbs(hertz, (1 + 2 * wander) / test.duration()));
  CHECK_THAT(forced.shape.norm(), WithinRel(size * std::sqrt(3), 0.2));
  CHECK(raises_alarm(forced, 0.03));
}

TEST_CASE("the posterior follows the signal, and its band widens across a gap and past the end") {
  AmbientCase test = two_modes();
  test.system.samples = 4400;
  detail::Random random(7);
  const Eigen::MatrixXd signal = test.signal(random).array() + 3;
  Eigen::MatrixXd y = (signal + test.noise(random)).leftCols(4000).array() - 3;
  y.middleCols(2000, 100).setConstant(std::nan(""));
  const auto fit = estimate_modes(y, test.dt());
  const Prediction<double> all = fit.predict(Eigen::VectorXd::LinSpaced(4400, 0, 439.9));
  const Eigen::ArrayXXd errors = (all.mean - signal).array().abs();
  CHECK((y - all.mean.leftCols(4000) - fit.residuals[0]).leftCols(2000).norm() < 1e-8);
  CHECK(errors.leftCols(2000).square().mean() < 0.5 * 0.3 * 0.3);
  const auto share_inside = [&](Index first, Index count) {
    return (errors < all.margin.array()).middleCols(first, count).cast<double>().mean();
  };
  CHECK_THAT(share_inside(0, 2000), WithinAbs(0.95, 0.04));
  CHECK(share_inside(2000, 100) > 0.8);
  CHECK(share_inside(4000, 400) > 0.8);
  CHECK(all.margin.col(2050).norm() > 3 * all.margin.col(1000).norm());
  CHECK(all.margin.col(4010).norm() < all.margin.col(4100).norm());
  // Far ahead only the modes' own variance is left.
  CHECK_THAT(all.margin.col(4399).norm(), WithinRel(1.96 * test.shapes().norm(), 0.3));
  CHECK((all.mean.col(4399).array() - 3).abs().maxCoeff() < 0.2);
}

TEST_CASE("the model's spectrum is the measured one") {
  const AmbientCase test = two_modes();
  detail::Random random(8);
  const ModalSpectrum spectrum = estimate_modes(test.draw(random), test.dt()).spectrum;
  const Index cells = spectrum.frequencies_hz.size();
  REQUIRE(cells > 50);
  double area = 0;
  double ratio = 0;
  for (Index k = 1; k + 1 < cells; ++k) {
    area += spectrum.measured.row(k).sum() *
            (spectrum.frequencies_hz(k + 1) - spectrum.frequencies_hz(k - 1)) / 2;
    ratio += spectrum.measured.row(k).sum() / spectrum.modelled.row(k).sum() /
             static_cast<double>(cells - 2);
  }
  CHECK_THAT(area, WithinRel(3, 0.05));  // Three channels of variance 1.
  CHECK_THAT(ratio, WithinAbs(1, 0.1));
}

TEST_CASE("a slow ringdown's peak is one wave, and a driven mode's is not in 95% of draws") {
  const AmbientCase ambient{{4, 3000, 30, {{0.4, 0.02, 1}}, 0.2}};
  const auto is_one_wave = [&](const Eigen::MatrixXd& y) {
    const detail::driven::Segment segment{0, 0, 1, y.cols(),
                                          detail::driven::half_transform(y.transpose(), 1)};
    detail::driven::Term term;
    term.frequency = two_pi * 0.4 * ambient.dt();
    return detail::driven::is_one_wave({segment}, term);
  };
  detail::Random random(3);
  int waves = 0;
  for (int draw = 0; draw < 40; ++draw) {
    CHECK(is_one_wave(ambient.system.draw(random)));
    waves += is_one_wave(ambient.signal(random) + ambient.noise(random)) ? 1 : 0;
  }
  CHECK(waves <= 2);
}

TEST_CASE("the excitation option overrides the record") {
  const AmbientCase test{{2, 1000, 10, {{0.8, 0.03, 1}}, 0.3}};
  detail::Random random(9);
  ModalOptions options;
  options.excitation = Excitation::free;
  for (const Mode& mode : estimate_modes(test.draw(random), test.dt(), options).modes)
    CHECK(mode.excitation != Excitation::random);
  options.excitation = Excitation::random;
  const auto fit = estimate_modes(noisy_base_record(), 0.05, options);
  REQUIRE(fit.modes.size() == 1);
  CHECK(fit.modes[0].excitation == Excitation::random);
  CHECK(holds(fit.modes[0].decay_rate, 0.2));
  options.excitation = Excitation::forced;
  CHECK_THROWS_AS(estimate_modes(noisy_base_record(), 0.05, options), OptionError);
}

TEST_CASE("in 300 s of ambient data, 1.2% damping alarms in 85% of windows and 5% in none",
          "[slow]") {
  detail::Random random(10);
  constexpr int draws = 40;
  const auto alarms = [&](double damping_ratio) {
    const AmbientCase test{{6, 3000, 10, {{0.7, damping_ratio, 1}}, 0.3}};
    int count = 0;
    for (int draw = 0; draw < draws; ++draw)
      count += has_alarm(estimate_modes(test.draw(random), test.dt())) ? 1 : 0;
    return count;
  };
  CHECK(alarms(0.012) >= 0.85 * draws);
  CHECK(alarms(0.05) == 0);
}
}  // namespace gpkmd::testing
