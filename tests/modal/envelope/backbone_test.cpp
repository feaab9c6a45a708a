// Modes whose frequency or damping depends on the amplitude.
#include "modal/envelope/oscillators.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
Oscillator drawn_oscillator(int kind, detail::Random& random) {
  const double first = random.uniform();
  const double second = random.uniform();
  if (kind == 0) return dry_friction(0.9 + 0.4 * first);
  if (kind == 1) return quadratic_drag(0.35 + 0.15 * first, 0.03 + 0.03 * second);
  return wide_pendulum(0.7 + 0.3 * first, 0.9 + 0.2 * second);
}

/// Whether there is one mode, whose backbone is within 0.5% and 12% between 30% and 85% of its
/// size.
bool follows(const ModalFit<double>& fit, const Oscillator& truth) {
  if (own_rows(fit.modes) != 1 || !fit.modes[0].flags.nonlinear) return false;
  int checked = 0;
  for (const BackbonePoint& point : fit.modes[0].backbone) {
    if (point.amplitude < 0.3 || point.amplitude > 0.85) continue;
    if (std::abs(point.frequency_hz.value / truth.frequency_hz(point.amplitude) - 1) > 0.005 ||
        std::abs(point.damping_ratio.value / truth.damping_ratio(point.amplitude) - 1) > 0.12)
      return false;
    ++checked;
  }
  return checked >= 5;
}

/// A wave whose logarithm is a given function of time.
Eigen::MatrixXd wave_of(const std::function<Complex(double)>& log, Index samples, double rate) {
  Eigen::MatrixXd y(1, samples);
  for (Index k = 0; k < samples; ++k) y(k) = std::exp(log(static_cast<double>(k) / rate)).real();
  return y;
}

/// It grows at 0.25/s, peaks after 20 s, and decays at 0.25/s.
Complex swelling(double t) { return {-std::log(std::cosh(0.25 * (t - 20))), two_pi * 1.1 * t}; }
}  // namespace

TEST_CASE("friction, drag and a wide swing each give one row with its backbone") {
  detail::Random random(1);
  for (int kind = 0; kind < 3; ++kind) {
    const Oscillator truth = drawn_oscillator(kind, random);
    const auto fit = truth.fit(random);
    INFO(kind);
    CHECK(follows(fit, truth));
    CHECK(!fit.modes.at(0).flags.misfit);
    CHECK_THAT(fit.residuals[0].norm() / std::sqrt(truth.clean.size()),
               WithinRel(truth.noise, 0.1));
  }
}

TEST_CASE("the backbones of friction, drag and a wide swing are right in 90% of draws", "[slow]") {
  detail::Random random(2);
  constexpr int draws = 50;
  double points = 0;
  double covered = 0;
  for (int kind = 0; kind < 3; ++kind) {
    int right = 0;
    for (int draw = 0; draw < draws; ++draw) {
      const Oscillator truth = drawn_oscillator(kind, random);
      const auto fit = truth.fit(random);
      right += follows(fit, truth) ? 1 : 0;
      for (const BackbonePoint& point : fit.modes.at(0).backbone) {
        covered += holds(point.damping_ratio, truth.damping_ratio(point.amplitude)) ? 1 : 0;
        points += 1;
      }
    }
    INFO("kind " << kind << ": " << right << " right");
    CHECK(right >= 0.9 * draws);
  }
  // The points of one backbone err together, so a share needs all these draws.
  CHECK(covered / points > 0.9);
  CHECK(covered / points < 0.98);
}

// Averaging gives the oscillators' frequencies less exactly than they are measured; this law is
// exact.
TEST_CASE("both intervals of a backbone hold a known law at 90% to 98% of its points", "[slow]") {
  // The amplitude is 1 / (1 + t / 10), and the frequency is 2% higher where that is 1.
  const auto log = [](double t) {
    return Complex(-std::log1p(t / 10), two_pi * (t + 0.2 * t / (10 + t)));
  };
  const Eigen::MatrixXd clean = wave_of(log, 600, 10);
  detail::Random random(8);
  double points = 0;
  Eigen::Array2d covered = Eigen::Array2d::Zero();
  for (int draw = 0; draw < 60; ++draw) {
    const auto fit = estimate_modes(clean + 0.01 * random.normal(1, 600), 0.1);
    for (const BackbonePoint& point : fit.modes.at(0).backbone) {
      const double decay = 1 / (10 + point.time);
      const double hz = 1 + 2 * decay * decay;
      covered(0) += holds(point.frequency_hz, hz) ? 1 : 0;
      covered(1) += holds(point.damping_ratio, decay / std::hypot(decay, two_pi * hz)) ? 1 : 0;
      points += 1;
    }
  }
  INFO(covered.transpose() / points);
  CHECK((covered / points > 0.9).all());
  CHECK((covered / points < 0.98).all());
}

TEST_CASE("a mode that grows and dies away is one row, and its growth raises the alarm") {
  const Eigen::MatrixXd y = Eigen::Vector2d(1, -0.4) * wave_of(swelling, 1000, 20) +
                            0.01 * detail::Random(3).normal(2, 1000);
  const auto fit = estimate_modes(y, 0.05);
  REQUIRE(fit.modes.size() == 1);
  const Mode& mode = fit.modes[0];
  REQUIRE(mode.flags.nonlinear);
  CHECK(raises_alarm(mode, -0.02));
  CHECK(!raises_alarm(mode, -0.05));
  CHECK_THAT(std::abs(mode.shape(1)), WithinAbs(0.4, 0.01));
  for (const BackbonePoint& point : mode.backbone) {
    const double decay = 0.25 * std::tanh(0.25 * (point.time - 20));
    CHECK_THAT(point.amplitude, WithinAbs(std::exp(swelling(point.time).real()), 0.01));
    CHECK_THAT(
        point.damping_ratio.value,
        WithinAbs(decay / (two_pi * 1.1), point.damping_ratio.upper - point.damping_ratio.lower));
  }
}

TEST_CASE("a nonlinear row gives the averages that its energy weights") {
  // The energy is exp(-0.2 t), and the frequency 3 + 0.024 exp(-0.2 t) Hz.
  const auto log = [](double t) {
    return Complex(-0.1 * t, two_pi * (3 * t + 0.12 * (1 - std::exp(-t / 5))));
  };
  const Eigen::MatrixXd y = Eigen::Vector3d(1, -0.6, 0.3) * wave_of(log, 400, 20) +
                            0.005 * detail::Random(3).normal(3, 400);
  const auto fit = estimate_modes(y, 0.05);
  REQUIRE(fit.modes.size() == 1);
  CHECK(fit.modes[0].flags.names() == std::vector<std::string>{"nonlinear"});
  CHECK_THAT(fit.modes[0].decay_rate.value, WithinAbs(0.1, 0.001));
  CHECK_THAT(fit.modes[0].frequency_hz.value, WithinAbs(3 + 0.012 * (1 + std::exp(-4)), 2e-4));
}

TEST_CASE("the bands of a bent mode hold its signal, and its forecast goes on from the last rate") {
  const auto log = [](double t) { return Complex(-0.05 * t + std::exp(-t / 4), two_pi * 1.5 * t); };
  const Eigen::MatrixXd clean = wave_of(log, 700, 20);
  const Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(700, 0, 699) / 20;
  detail::Random random(4);
  constexpr int draws = 10;
  double inside = 0;
  double ahead = 0;
  for (int draw = 0; draw < draws; ++draw) {
    const auto fit = estimate_modes(clean.leftCols(600) + 0.02 * random.normal(1, 600), 0.05);
    const Prediction<double> prediction = fit.predict(times);
    const Eigen::ArrayXXd held =
        ((prediction.mean - clean).array().abs() < prediction.margin.array()).cast<double>();
    inside += held.leftCols(600).mean() / draws;
    ahead += held.rightCols(100).mean() / draws;
    CHECK(prediction.margin.leftCols(600).mean() < 0.01);
    CHECK((prediction.mean - clean).rightCols(100).cwiseAbs().maxCoeff() < 0.05);
  }
  CHECK(inside > 0.9);
  CHECK(ahead > 0.8);
}

TEST_CASE("a linear mode beside a bent one stays linear") {
  const Oscillator drag = quadratic_drag(0.4, 0.05);
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(1600, 0, 1599) / 20;
  for (const double hz : {0.47, 1.7}) {
    const auto fit = estimate_modes(drag.clean + 0.1 * cosine_record(hz, 0.06, 1, t) +
                                        0.002 * detail::Random(5).normal(1, 1600),
                                    0.05);
    INFO(hz);
    CHECK(own_rows(fit.modes) == 2);
    CHECK(nearest(fit.modes, 0.4).flags.nonlinear);
    CHECK(!nearest(fit.modes, hz).flags.nonlinear);
    CHECK_THAT(nearest(fit.modes, hz).decay_rate.value, WithinAbs(0.06, 0.003));
  }
}

TEST_CASE("a bend is followed across gaps, in complex data, and in each of several records") {
  detail::Random random(6);
  const Oscillator truth = quadratic_drag(0.4, 0.05);
  Eigen::MatrixXd gappy = truth.clean + truth.noise * random.normal(1, 1600);
  gappy.middleCols(500, 130).setConstant(std::nan(""));
  for (Index k = 3; k < 1600; k += 17) gappy(k) = std::nan("");
  CHECK(follows(estimate_modes(gappy, 0.05), truth));

  const std::vector<Eigen::MatrixXd> records{
      quadratic_drag(0.4, 0.05, 0.5).clean + truth.noise * random.normal(1, 1600),
      Eigen::MatrixXd::Zero(1, 100), truth.clean + truth.noise * random.normal(1, 1600)};
  const auto both = estimate_modes(records, 0.05);
  CHECK(follows(both, truth));
  CHECK(both.modes.at(0).backbone.at(0).record == 2);

  Eigen::MatrixXcd turning(1, 600);
  for (Index k = 0; k < 600; ++k) {
    const double t = static_cast<double>(k) / 20;
    const double real = random.normal();
    turning(k) = std::exp(Complex(-0.1 * t, -two_pi * (2 * t + 0.002 * t * t))) +
                 0.01 * Complex(real, random.normal());
  }
  const auto fit = estimate_modes(turning, 0.05);
  REQUIRE(fit.modes.size() == 1);
  REQUIRE(!fit.modes[0].backbone.empty());
  for (const BackbonePoint& point : fit.modes[0].backbone)
    CHECK_THAT(point.frequency_hz.value, WithinAbs(-2 - 0.004 * point.time, 0.01));
}

TEST_CASE("a linear mode that noise drives as it rings down is seldom called nonlinear", "[slow]") {
  detail::Random random(7);
  constexpr int draws = 40;
  const Complex factor = std::exp(Complex(-0.15, two_pi * 1.2) / 30.0);
  for (const double size : {0.01, 0.05, 0.2}) {
    int bent = 0;
    for (int draw = 0; draw < draws; ++draw) {
      Eigen::MatrixXd y = 0.02 * random.normal(2, 900);
      Complex state = 1;
      for (Index k = 0; k < y.cols(); ++k) {
        y.col(k) += Eigen::Vector2d(state.real(), 0.5 * state.imag());
        state = factor * state + size * std::sqrt(1 - std::norm(factor)) * random.normal();
      }
      bent += estimate_modes(y, 1 / 30.0).modes.at(0).flags.nonlinear ? 1 : 0;
    }
    INFO(size);
    CHECK(bent <= 2);
  }
}
}  // namespace gpkmd::testing
