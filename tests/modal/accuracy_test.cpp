#include <map>
#include <string>

#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing {
namespace {
struct SuiteScore {
  double exact = 0;     ///< The share of draws with exactly the true modes.
  double error = 0;     ///< RMS, over the Cramér-Rao bound.
  double coverage = 0;  ///< Of the 95% intervals.
  double estimates = 0;
  double nonlinear = 0;  ///< The share of draws with a nonlinear or a harmonic row.
};

SuiteScore score_of(const SuiteCase& test, int draws) {
  detail::Random random(2);
  const Eigen::VectorXd bounds = test.order() > 0 ? test.bounds() : Eigen::VectorXd();
  SuiteScore score;
  for (int draw = 0; draw < draws; ++draw) {
    const auto fit = estimate_modes(test.draw(random), 1 / test.rate);
    if (std::any_of(fit.modes.begin(), fit.modes.end(),
                    [](const Mode& mode) { return mode.flags.nonlinear || mode.flags.harmonic; }))
      score.nonlinear += 1.0 / draws;
    if (static_cast<Index>(fit.modes.size()) != test.order()) continue;
    score.exact += 1.0 / draws;
    for (Index each = 0; each < test.order(); ++each) {
      const Mode& mode = nearest(fit.modes, test.waves[each].frequency_hz);
      const Complex error = mode.continuous_eigenvalue - test.exponent(each);
      score.error +=
          std::norm(Complex(error.real() / bounds(2 * each), error.imag() / bounds(2 * each + 1)));
      score.coverage += holds(mode.damping_ratio, test.waves[each].damping_ratio) ? 1 : 0;
      score.coverage += holds(mode.frequency_hz, test.waves[each].frequency_hz) ? 1 : 0;
      score.estimates += 2;
    }
  }
  score.error = std::sqrt(score.error / score.estimates);
  score.coverage /= score.estimates;
  return score;
}

std::map<std::string, SuiteCase> suite_cases() {
  SuiteCase gaps = pmu_case();
  gaps.missing = 0.1;
  SuiteCase many = pmu_case();
  many.channels = 40;
  SuiteCase compressed = pmu_case();
  compressed.channels = 100;
  SuiteCase redder = coloured_case();
  redder.lag_correlation = 0.95;
  SuiteCase coloured_gaps = coloured_case();
  coloured_gaps.missing = 0.1;
  return {
      {"short",
       {9,
        61,
        15,
        {{0.53, 0.05, 0.3}, {1, 0.035, 0.45}, {1.27, 0.02, 1.8}, {1.49, 0.012, 2.1}},
        0.1}},
      {"pmu", pmu_case()},
      {"one channel", {1, 200, 10, {{0.3, 0.05, 1}, {0.55, 0.03, 0.6}}, 0.1}},
      {"low SNR", {6, 150, 10, {{0.3, 0.05, 1}, {0.55, 0.03, 0.7}, {1.1, 0.04, 1}}, 0.6}},
      {"close pair", {6, 200, 10, {{0.6, 0.04, 1}, {0.63, 0.03, 1}}, 0.15}},
      {"coloured", coloured_case()},
      {"gaps", gaps},
      {"40 channels", many},
      {"100 channels", compressed},
      {"redder", redder},
      {"coloured with gaps", coloured_gaps},
      {"heavy", {4, 200, 20, {{0.5, 0.3, 2}, {1.3, 0.25, 2}}, 0.05}},
      {"growing", {4, 200, 10, {{0.4, -0.02, 0.5}, {0.9, 0.03, 1}}, 0.2}},
      {"50 times apart", {4, 1500, 50, {{0.2, 0.05, 1}, {10, 0.01, 1}}, 0.3}},
  };
}
}  // namespace

TEST_CASE("the suite's modes are found in 95% of draws, near the bound, with intervals that cover",
          "[slow]") {
  double nonlinear = 0;
  for (const auto& [name, test] : suite_cases()) {
    const auto draws =
        static_cast<int>(std::clamp<Index>(200000 / (test.channels * test.samples), 50, 200));
    const SuiteScore score = score_of(test, draws);
    INFO(name << ": exact " << score.exact << ", error " << score.error << ", coverage "
              << score.coverage);
    // Each bound allows for the sampling error of this many estimates.
    CHECK(score.exact >= 0.95);
    CHECK(score.error < 1.12 + 1 / std::sqrt(2 * score.estimates));
    CHECK(std::abs(score.coverage - 0.95) < 0.01 + 2 * std::sqrt(0.05 * 0.95 / score.estimates));
    nonlinear += score.nonlinear / static_cast<double>(suite_cases().size());
  }
  CHECK(nonlinear < 0.01);
}

TEST_CASE("white or red noise alone gives no modes in over 96% of draws", "[slow]") {
  for (const SuiteCase& test :
       {SuiteCase{6, 200, 10, {}, 0.2}, SuiteCase{1, 400, 10, {}, 1},
        SuiteCase{4, 200, 10, {}, 1, 0.95, 0.6}, SuiteCase{1, 200, 10, {}, 1, 0.98},
        SuiteCase{40, 100, 10, {}, 1, 0.8, 0.5}}) {
    INFO(test.channels << " channels, lag correlation " << test.lag_correlation);
    CHECK(score_of(test, 100).exact > 0.965);
  }
}

TEST_CASE("the false-alarm rate lies between a third and 1.25 times what was asked for", "[slow]") {
  ModalOptions options;
  options.false_alarm_rate = 0.2;
  detail::Random random(3);
  int alarms = 0;
  for (int draw = 0; draw < 300; ++draw)
    alarms += estimate_modes(random.normal(3, 150), 0.1, options).choices.order > 0 ? 1 : 0;
  CHECK(alarms > 300 * 0.2 / 3);
  CHECK(alarms < 300 * 0.2 * 1.25);
}

TEST_CASE("the margins of shapes and the bands of forecasts cover", "[slow]") {
  const SuiteCase test{3, 150, 10, {{0.5, 0.02, 1}, {1.2, -0.003, 0.5}}, 0.15};
  SuiteCase longer = test;
  longer.samples = 200;
  const Eigen::MatrixXd future = longer.clean();
  const Eigen::MatrixXcd shapes = test.shapes();
  Eigen::VectorXd times(2);
  times << test.time(70), test.time(199);
  detail::Random random(4);
  constexpr int draws = 150;
  Eigen::ArrayXd covered = Eigen::ArrayXd::Zero(5);
  const auto count = [&](Index kind, double error, double margin) {
    covered(kind) += std::abs(error) <= margin ? 1.0 / (3 * draws) : 0.0;
  };
  for (int draw = 0; draw < draws; ++draw) {
    const auto fit = estimate_modes(test.draw(random), 1 / test.rate);
    const Mode& mode = nearest(fit.modes, test.waves[draw % 2].frequency_hz);
    const Prediction<double> prediction = fit.predict(times);
    for (Index channel = 0; channel < 3; ++channel) {
      const Complex truth = shapes(channel, draw % 2);
      count(0, std::abs(mode.shape(channel)) - std::abs(truth), mode.magnitude_margin(channel));
      count(1, std::arg(mode.shape(channel) / truth), mode.angle_margin(channel));
      count(2, prediction.mean(channel, 0) - future(channel, 70), prediction.margin(channel, 0));
      const double error = prediction.mean(channel, 1) - future(channel, 199);
      count(3, error, prediction.margin(channel, 1));
      count(4, error + test.noise * random.normal(), prediction.noisy_margin(channel, 1));
    }
  }
  INFO(covered.transpose());
  CHECK((covered > 0.91).all());
  CHECK((covered < 0.985).all());
}
}  // namespace gpkmd::testing
