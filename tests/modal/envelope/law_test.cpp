#include <Eigen/Cholesky>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/modal/detail/envelope/history.hpp>

#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
/// 60 points, 10 sample periods apart, of a wave with this logarithm, in noise of 0.002.
template <typename Log>
detail::Envelope envelope_of(const Log& log, detail::Random& random) {
  detail::Envelope envelope{{}, 10, 599, 1, {}};
  for (int k = 0; k < 60; ++k) {
    const double time = 4.5 + 10 * k;
    const double real = random.normal();
    envelope.points.push_back(
        {time, 0, std::exp(log(time)) + 0.002 * Complex(real, random.normal()), {}, 4e-6});
  }
  return envelope;
}
}  // namespace

TEST_CASE("the filter of a random walk agrees with the dense covariance of its steps") {
  const std::vector<double> noise{0.3, 1, 0.01, 2, 0.5, 0.7};
  const std::vector<double> walk{0.5, 3, 0.2, 0, 1};
  const std::vector<double> less{0.5 / 6, 0.5 / 6, 0.2 / 6, 0, 0, 1.0 / 6};
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(5, 5);
  for (Index k = 0; k < 5; ++k) {
    covariance(k, k) = walk[k] + noise[k] - less[k] + noise[k + 1] - less[k + 1];
    if (k > 0) covariance(k, k - 1) = covariance(k - 1, k) = less[k] - noise[k];
  }
  const detail::WalkFilter filter(noise, walk);
  CHECK(filter.whiten_transposed(filter.whiten(covariance)).isIdentity(1e-12));
  const Eigen::MatrixXd factor = covariance.llt().matrixL();
  CHECK_THAT(filter.log_determinant(), WithinAbs(2 * std::log(factor.diagonal().prod()), 1e-12));
}

TEST_CASE("the law that is chosen is the one that made the envelope") {
  detail::Random random(1);
  const auto law_of = [&](const auto& log) {
    const detail::Envelope envelope = envelope_of(log, random);
    return detail::LogEnvelope(envelope, {}).best_law();
  };
  CHECK(law_of([](double t) { return Complex(-0.003, 0.01) * t; }).is_plain());

  const detail::Law friction = law_of([](double t) { return Complex(std::log(1 - t / 800), 0); });
  CHECK(friction.clock.hyperbolic);
  CHECK(friction.degree == 1);
  CHECK(friction.drive == 0);

  Complex state = 1;
  const detail::Law driven = law_of([&](double) {
    const double real = random.normal();
    return std::log(state = 0.97 * state + 0.005 * Complex(real, random.normal()));
  });
  CHECK(driven.degree == 0);
  CHECK(driven.drive > 0);
}

TEST_CASE("a fitted course passes through its envelope, and peaks at 1") {
  detail::Random random(2);
  const auto log = [](double t) { return Complex(-0.003 * t, 2 * std::exp(-0.006 * t)); };
  const detail::Envelope envelope = envelope_of(log, random);
  const detail::LogEnvelope logs(envelope, {});
  const detail::LawFit fit(logs, logs.best_law());
  CHECK(fit.course().peak_time == 0);
  for (double time = 0; time < 600; time += 7.3)
    CHECK(std::abs(fit.course().at(time) - std::exp(log(time) - log(0))) < 0.005);
}

TEST_CASE("taking out the drift leaves a wave of the mean's period as it is") {
  Eigen::MatrixXd wave(90, 1), ramp(90, 1);
  for (Index k = 0; k < 90; ++k) {
    wave(k) = std::cos(2 * detail::pi * static_cast<double>(k) / 9 + 1);
    ramp(k) = 3 + 0.1 * static_cast<double>(k);
  }
  CHECK((detail::without_drift(wave + ramp, 9) - wave).middleRows(4, 82).isZero(1e-12));
}
}  // namespace gpkmd::testing
