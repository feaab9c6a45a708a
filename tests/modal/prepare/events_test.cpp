#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
/// k / 200 s for 20 s.
Eigen::ArrayXd event_times() { return Eigen::ArrayXd::LinSpaced(4000, 0, 3999) / 200; }

/// The response to a kick at the time `at`.
Eigen::MatrixXd kicked(double frequency_hz, double decay, double at) {
  return cosine_record(frequency_hz, decay, -two_pi / 4, (event_times() - at).max(0));
}

ModalFit<double> fit_in_noise(const Eigen::MatrixXd& y, const ModalOptions& options = {}) {
  return estimate_modes(y + 0.005 * detail::Random(1).normal(y.rows(), y.cols()), 0.005, options);
}

void check_one_decay(const ModalFit<double>& fit, double frequency_hz, double decay) {
  REQUIRE(fit.modes.size() == 1);
  CHECK_THAT(fit.modes[0].frequency_hz.value, WithinRel(frequency_hz, 0.001));
  CHECK_THAT(fit.modes[0].decay_rate.value, WithinRel(decay, 0.02));
}

void check_whole(const Eigen::MatrixXd& y) {
  ModalOptions options;
  options.order = 0;
  const auto fit = fit_in_noise(y, options);
  REQUIRE(fit.events.size() == 1);
  CHECK(fit.first_samples[0] == 0);
  CHECK_THAT(fit.events[0].to, WithinAbs(19.995, 1e-9));
}
}  // namespace

TEST_CASE("a second hit is an event of its own, and the fit covers the whole record") {
  const Eigen::MatrixXd clean =
      Eigen::Vector2d(1, -3) * (kicked(4.6, 0.3, 0.5) + 0.6 * kicked(4.6, 0.3, 2.6));
  const Eigen::MatrixXd y = clean + 0.005 * detail::Random(2).normal(2, 4000);
  const auto fit = estimate_modes(y, 0.005);
  check_one_decay(fit, 4.6, 0.3);
  REQUIRE(fit.events.size() == 2);
  CHECK_THAT(fit.events[0].from, WithinAbs(0.55, 0.05));
  CHECK_THAT(fit.events[0].to, WithinAbs(2.59, 0.015));
  CHECK_THAT(fit.events[1].from, WithinAbs(2.65, 0.05));
  CHECK_THAT(fit.events[0].from,
             WithinAbs(0.005 * static_cast<double>(fit.first_samples[0]), 1e-9));

  // The shape is that of the first event, at its first sample.
  REQUIRE(fit.modes[0].shape.cols() == 1);
  REQUIRE(fit.fit_db.cols() == 1);
  const Complex shape =
      Complex(0, -1) * std::exp(Complex(-0.3, two_pi * 4.6) * (fit.events[0].from - 0.5));
  CHECK(std::abs(fit.modes[0].shape(0) - shape) < 0.005);

  const Prediction<double> prediction = fit.predict(event_times());
  CHECK((prediction.mean + fit.residuals[0]).isApprox(y, 1e-10));
  CHECK((prediction.mean - clean).rightCols(3400).cwiseAbs().maxCoeff() < 0.003);
  const auto inside = (fit.residuals[0].array().abs() <= prediction.noisy_margin.array()).count();
  CHECK_THAT(static_cast<double>(inside) / 8000, WithinAbs(0.95, 0.01));
}

TEST_CASE("without skip_lead_in a record of several hits is fitted whole") {
  ModalOptions options;
  options.skip_lead_in = false;
  options.order = 1;
  const auto fit = fit_in_noise(kicked(4.6, 0.3, 0.5) + kicked(4.6, 0.3, 6), options);
  REQUIRE(fit.events.size() == 1);
  CHECK(fit.events[0].from == 0);
}

TEST_CASE("plucks at even or uneven times share their poles, in each of several records") {
  std::vector<Eigen::MatrixXd> records;
  for (const double unevenness : {0.0, 0.2}) {
    Eigen::MatrixXd y = 0.005 * detail::Random(3 + records.size()).normal(1, 4000);
    for (int pluck = 0; pluck < 5; ++pluck) {
      const double at = 1 + 3.2 * pluck + unevenness * pluck * pluck;
      y += (0.6 + 0.3 * (pluck % 3)) * (kicked(8, 3, at) + kicked(43, 5, at));
    }
    records.push_back(y);
  }
  const auto fit = estimate_modes(records, 0.005);
  REQUIRE(fit.modes.size() == 2);
  CHECK_THAT(nearest(fit.modes, 8).decay_rate.value, WithinRel(3, 0.01));
  CHECK_THAT(nearest(fit.modes, 43).decay_rate.value, WithinRel(5, 0.01));
  REQUIRE(fit.events.size() == 10);
  CHECK(fit.events[5].record == 1);
  CHECK(fit.modes[0].shape.cols() == 2);
  CHECK((fit.reconstruct(event_times(), 1) + fit.residuals[1]).isApprox(records[1], 1e-10));
}

TEST_CASE("each state of a switching circuit shows its own mode") {
  const Eigen::ArrayXd t = event_times();
  const Eigen::ArrayXd since = t - 4 * (t / 4).floor();
  const Eigen::ArrayXd on = cosine_record(5, 1, 0, since).transpose().array() + 1;
  const Eigen::ArrayXd off = -cosine_record(3, 2, 0, since).transpose().array();
  const auto fit = fit_in_noise((t - 8 * (t / 8).floor() < 4).select(on, off).transpose());
  CHECK(fit.events.size() == 5);
  REQUIRE(fit.modes.size() == 2);
  CHECK_THAT(nearest(fit.modes, 5).decay_rate.value, WithinRel(1, 0.01));
  CHECK_THAT(nearest(fit.modes, 3).decay_rate.value, WithinRel(2, 0.01));
}

TEST_CASE("a drive is left out, whether it is steady, builds up or has another frequency") {
  const Eigen::ArrayXd t = event_times();
  const Eigen::ArrayXd fall = (-0.4 * (t - 8).max(0)).exp();
  const Eigen::ArrayXd wave = (two_pi * 5 * (t - 8)).cos();
  const std::vector<Eigen::ArrayXd> records{
      fall * wave, (1 - (-0.4 * (t - 2).max(0).min(6)).exp()) * fall * wave,
      (t < 8).select((two_pi * 3 * (t - 8)).cos(), fall * wave)};
  for (const Eigen::ArrayXd& y : records) {
    const auto fit = fit_in_noise(y.transpose());
    check_one_decay(fit, 5, 0.4);
    REQUIRE(fit.events.size() == 1);
    CHECK_THAT(fit.events[0].from, WithinAbs(8.4, 0.4));
  }
}

TEST_CASE("a fault is left out until it clears, and growth after a step is kept") {
  const Eigen::ArrayXd t = event_times();
  Eigen::MatrixXd y = kicked(1, 0.3, 2.15);
  y.middleCols(400, 30).setConstant(-2);
  const auto cleared = fit_in_noise(y);
  check_one_decay(cleared, 1, 0.3);
  CHECK_THAT(cleared.events.at(0).from, WithinAbs(2.2, 0.05));

  y = 0.05 * kicked(1.5, -0.2, 5).array() + 0.3 * (t > 5).cast<double>().transpose();
  check_one_decay(fit_in_noise(y), 1.5, -0.2);
}

TEST_CASE("the silence after a mode has stuck is left out, and predicted as a level") {
  const Eigen::ArrayXd t = event_times();
  ModalOptions options;
  options.order = 1;
  const auto fit =
      fit_in_noise((3 + (1 - t / 14).max(0) * (two_pi * 2 * t).cos()).transpose(), options);
  REQUIRE(fit.events.size() == 1);
  CHECK_THAT(fit.events[0].to, WithinAbs(13.3, 0.7));
  CHECK_THAT(fit.reconstruct(Eigen::VectorXd::Constant(1, 30))(0), WithinAbs(3, 0.005));
}

TEST_CASE("sustained and travelling waves, beats and smooth swells are one whole event") {
  const Eigen::ArrayXd t = event_times();
  const Eigen::ArrayXd cycle = 0.7 * t + 0.16 - (0.7 * t + 0.16).floor();
  check_whole((cycle < 0.5).cast<double>().transpose());
  check_whole(cycle.transpose());
  check_whole((20 * ((two_pi * 0.4 * t + 3).cos() - 1)).exp().transpose());
  check_whole(cosine_record(5, 0.1, 0, t) + cosine_record(5.06, 0.12, 0, t));
  check_whole(((-((t - 9) / 3).square()).exp() * (two_pi * 5 * t).cos()).transpose());
  Eigen::MatrixXd string = Eigen::MatrixXd::Zero(1, 4000);
  for (int k = 1; k < 30; ++k)
    string += std::sin(0.6 * k) / k * cosine_record(2 * k, 0.1 + 0.02 * k, 0, t);
  check_whole(string);
  Eigen::MatrixXd front(40, 4000);
  for (Index place = 0; place < 40; ++place)
    front.row(place) = (2 * (3 + 0.25 * static_cast<double>(place) - t)).tanh().transpose();
  check_whole(front);
}

TEST_CASE("modes that noise drives are one whole event, even with glitches") {
  detail::Random random(4);
  for (int draw = 0; draw < 6; ++draw) {
    const Complex factor = std::exp(Complex(-0.02, 0.4));
    Eigen::MatrixXd y(1, 4000);
    Complex state;
    for (Index k = -500; k < 4000; ++k) {
      state = factor * state + 0.1 * random.normal();
      // Blocks of a longer record were joined here.
      if (draw % 2 == 1 && (k == 700 || k == 1900 || k == 2500)) state = -state;
      if (k >= 0) y(k) = state.real();
    }
    check_whole(y);
  }
}

TEST_CASE("clipped samples are counted and left out") {
  const Eigen::ArrayXd t = event_times().head(2000);
  Eigen::MatrixXd y = Eigen::Vector2d(0.3, 3) * cosine_record(5, 0.6, 1, t) +
                      0.01 * detail::Random(5).normal(2, 2000);
  const double lowest = GENERATE(-1.0, -10.0);
  const Index beyond = (y.array() >= 1 || y.array() <= lowest).count();
  y = y.cwiseMin(1).cwiseMax(lowest);
  const auto fit = estimate_modes(y, 0.005);
  check_one_decay(fit, 5, 0.6);
  REQUIRE(fit.clipped.size() == 1);
  CHECK(fit.clipped[0].channel == 1);
  CHECK(fit.clipped[0].count == beyond);
  CHECK(fit.gaps.empty());
  CHECK(fit.spikes.empty());
  CHECK(fit.first_samples[0] == 0);
  CHECK_THAT(std::abs(fit.modes[0].shape(1)), WithinAbs(3, 0.01));
}

TEST_CASE("rounding, a periodic wave and a state of rest are not clipping") {
  const Eigen::ArrayXd t = event_times();
  ModalOptions options;
  options.order = 0;
  for (const Eigen::ArrayXd& y : std::vector<Eigen::ArrayXd>{
           (20.45 * (two_pi * 1.237 * t).cos()).round(), (two_pi * 5 * t).cos(),
           1 - (-(t - 3).max(0)).exp(), (100 * (-t).exp()).round(),
           detail::Random(6).normal(4000, 1).array().round()})
    CHECK(estimate_modes(y.transpose(), 0.005, options).clipped.empty());
}
}  // namespace gpkmd::testing
