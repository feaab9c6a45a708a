#include <gpkmd/kmd/detail/margins/ritz_gradient.hpp>

#include "kmd/records.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing::margins_test {
using Eigen::MatrixXd;

Complex base() { return pole_at_20_hz(1.3, 0.2); }

/// Noise of unit deviation, correlated from sample to sample and between all channels.
MatrixXd coloured_noise(detail::Random& random, Index channels, Index samples, double in_time,
                        double shared) {
  MatrixXd noise = std::sqrt(1 - shared) * random.normal(channels, samples);
  noise.rowwise() += std::sqrt(shared) * random.normal(1, samples).row(0);
  for (Index k = 1; k < samples; ++k)
    noise.col(k) = in_time * noise.col(k - 1) + std::sqrt(1 - in_time * in_time) * noise.col(k);
  return noise;
}

TEST_CASE("a Ritz value's gradient equals finite differences") {
  const MatrixXd y = ringdown({pole_at_20_hz(1.3, 2)}, 2, 30, 0.05);
  const auto at_length = [&y](double length) {
    KmdOptions options;
    options.gp.length_scale = Bounds::fixed(length);
    return decompose<Matern52Kernel>(y, options);
  };
  const auto result = at_length(6);
  const detail::RitzSource& source = *result.source;
  const detail::RitzGradient gradient(source, {0, 1}, 1);
  const MatrixXd u = gradient.adjoint(0);
  constexpr double step = 1e-5;
  const Complex moved =
      at_length(6 * std::exp(step)).ritz_values(0) - at_length(6 * std::exp(-step)).ritz_values(0);
  CHECK(std::abs(gradient.in_log_length(u) / (moved / (2 * step)) - 1.0) < 1e-4);

  // -Σ u_a c_b k(z_a, z_b), with one sample changed in the z_b.
  const MatrixXd inputs = source.inputs.columns(0, 21);
  const auto form = [&](Index sample, Index channel, double change) {
    detail::Embedding changed = source.inputs;
    changed.series(sample, channel) += change;
    const MatrixXd others = changed.columns(0, 21);
    Complex sum = 0;
    for (Index b = 0; b <= 20; ++b) {
      for (Index a = 0; a < 20; ++a) {
        sum -= Complex(u(a, 0), u(a, 1)) * (b < 20 ? source.companion(b) : -1) *
               Matern52Kernel{}((inputs.col(a) - others.col(b)).squaredNorm() / 36);
      }
    }
    return sum;
  };
  const MatrixXd found = gradient.in_samples(u);
  MatrixXd truth(30, 4);
  for (Index channel = 0; channel < 2; ++channel) {
    for (Index sample = 0; sample < 30; ++sample) {
      const Complex slope =
          (form(sample, channel, step) - form(sample, channel, -step)) / (2 * step);
      truth(sample, channel) = slope.real();
      truth(sample, 2 + channel) = slope.imag();
    }
  }
  CHECK(found.isApprox(truth, 1e-6));
  CHECK_THAT(detail::RitzGradient(source, {0, 1}, 1.25).in_samples(u).norm(),
             WithinRel(truth.norm(), 0.02));
}

TEST_CASE(
    "in white, red and shared noise, margins hold the mean in 85% of draws, and are mostly under "
    "1.6 times the spread",
    "[slow]") {
  struct Case {
    Index channels;
    double in_time, shared;
  };
  constexpr Index draws = 200;
  for (const Case& each :
       {Case{3, 0, 0}, Case{40, 0, 0}, Case{3, 0.7, 0}, Case{4, 0, 0.7}, Case{40, 0, 0.5}}) {
    const MatrixXd clean = ringdown({pole_at_20_hz(1.3, 0.4)}, each.channels, 120);
    detail::Random random(2);
    Eigen::ArrayXXd values(draws, 7);
    Eigen::ArrayXXd margins(draws, 7);
    Index without = 0;
    for (Index draw = 0; draw < draws;) {
      const auto result = decompose(
          clean + 0.05 * coloured_noise(random, each.channels, 120, each.in_time, each.shared));
      // In red noise another row leads now and then.
      const std::vector<RitzMode> rows = result.modes(0.05, {3});
      const RitzMode& mode = *std::min_element(
          rows.begin(), rows.begin() + 3, [](const RitzMode& a, const RitzMode& b) {
            return std::abs(a.frequency_hz - 1.3) < std::abs(b.frequency_hz - 1.3);
          });
      if (!mode.period_margin) {  // A Ritz value of the noise has come too close.
        REQUIRE(++without < draws / 10);
        continue;
      }
      const Complex entry = result.ritz_vectors(1, mode.index);
      const double phase =
          draw == 0 ? std::arg(entry)
                    : values(0, 6) + std::remainder(std::arg(entry) - values(0, 6), 2 * detail::pi);
      values.row(draw) << mode.period, mode.magnitude, mode.frequency_hz, mode.damping_ratio,
          mode.decay_rate, std::abs(entry), phase;
      margins.row(draw) << mode.period_margin.value_or(0), mode.magnitude_margin.value_or(0),
          mode.frequency_margin_hz.value_or(0), mode.damping_ratio_margin.value_or(0),
          mode.decay_rate_margin.value_or(0), mode.amplitude_margins(1), mode.phase_margins(1);
      ++draw;
    }
    for (Index j = 0; j < 7; ++j) {
      INFO(each.channels << " channels, " << each.in_time << ", " << each.shared << ", figure "
                         << j);
      const double spread =
          1.96 * std::sqrt((values.col(j) - values.col(j).mean()).square().mean());
      CHECK(((values.col(j) - values.col(j).mean()).abs() <= margins.col(j)).count() >=
            draws * 85 / 100);
      CHECK((margins.col(j) < 1.6 * spread).count() > draws / 2);
    }
  }
}

TEST_CASE("only the rows that are asked for get margins, and the same ones at any count") {
  MatrixXd y = ringdown({base()}, 3, 60, 0.05);
  y.row(0).setConstant(2);
  auto result = decompose(y);
  CHECK_FALSE(result.modes(0.05).front().period_margin);
  const std::vector<RitzMode> one = result.modes(0.05, {1});
  const std::vector<RitzMode> all = result.modes(0.05, {1000});
  REQUIRE(one[0].period_margin);
  CHECK_FALSE(one[1].magnitude_margin);
  CHECK(one[0].period_margin == all[0].period_margin);
  CHECK(one[0].amplitude_margins == all[0].amplitude_margins);
  CHECK(one[0].amplitude_margins(0) == 0);
  CHECK(one[0].phase_margins(0) == detail::pi);
  for (const RitzMode& mode : all) {
    CHECK(std::isfinite(mode.magnitude_margin.value_or(0)));
    if (mode.value.imag() == 0) CHECK_FALSE(mode.period_margin);
  }
  CHECK(result.modes(0.05, {1, 0.99})[0].period_margin > one[0].period_margin);
  const double margin = one[0].period_margin.value_or(0);
  CHECK_THAT(decompose(y.cast<float>()).modes(0.05, {1})[0].period_margin.value_or(0),
             WithinRel(margin, 1e-3));
  CHECK_THAT(decompose(1e200 * y).modes(0.05, {1})[0].period_margin.value_or(0),
             WithinRel(margin, 1e-3));
  CHECK_FALSE(decompose<LinearKernel>(y).modes(0.05, {1})[0].period_margin);
  CHECK_THROWS_AS(result.modes(0.05, {-1}), OptionError);
  CHECK_THROWS_AS(result.modes(0.05, {1, 1.0}), OptionError);
  result.ritz_values(0) *= 0.9;
  CHECK_FALSE(result.modes(0.05, {1})[0].period_margin);
}

TEST_CASE(
    "a clean record has margins below 1e-6, and noise that the user fixes is taken as given") {
  CHECK(decompose(ringdown({base()}, 2, 60)).modes(0.05, {1})[0].magnitude_margin.value_or(1) <
        1e-6);
  KmdOptions options;
  options.gp.noise_variances = {Bounds::fixed(0.01)};
  const auto result = decompose(ringdown({base()}, 2, 60, 0.02), options);
  CHECK(result.noise_deviations.isApprox(0.1 * result.scales));
}

TEST_CASE("each channel's noise is found to 20%, with its colour to 0.1") {
  const Eigen::Vector4d levels(0.01, 0.03, 0.1, 0.3);
  const MatrixXd clean = ringdown({base(), pole_at_20_hz(3, 0.5)}, 4, 220);
  for (const double in_time : {0.0, 0.6}) {
    detail::Random random(3);
    const auto result =
        decompose(clean + levels.asDiagonal() * coloured_noise(random, 4, 220, in_time, 0));
    CHECK_THAT(result.source->noise.lag_correlation, WithinAbs(in_time, 0.1));
    for (Index i = 0; i < 4; ++i)
      CHECK_THAT(result.noise_deviations(i),
                 WithinRel(levels(i) * std::sqrt(1 - in_time * in_time), 0.2));
  }
}
}  // namespace gpkmd::testing::margins_test
