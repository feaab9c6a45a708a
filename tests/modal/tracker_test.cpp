#include <gpkmd/modal/tracker.hpp>
#include <vector>

#include <gpkmd/core/detail/random.hpp>

#include "support/catch.hpp"

namespace tracker_test {
using gpkmd::Index;
using gpkmd::TrackedWindow;
constexpr double period = 0.05;

/// Two channels of a 1.3 Hz ringdown that starts afresh every 10 s, at each damping ratio in turn.
Eigen::MatrixXd ringdowns(const std::vector<double>& ratios) {
  const auto samples = static_cast<Index>(200 * ratios.size());
  Eigen::MatrixXd record = 0.01 * gpkmd::detail::Random(3).normal(2, samples);
  for (Index sample = 0; sample < samples; ++sample) {
    const double ratio = ratios[sample / 200];
    const gpkmd::Complex direction(-ratio / std::sqrt(1 - ratio * ratio), 1);
    const double time = period * static_cast<double>(sample % 200);
    const gpkmd::Complex wave = std::exp(2 * gpkmd::detail::pi * 1.3 * time * direction);
    record.col(sample) += Eigen::Vector2d(wave.real(), 0.5 * wave.imag());
  }
  return record;
}

gpkmd::TrackOptions abutting() {
  gpkmd::TrackOptions options;
  options.step = options.window;
  return options;
}

TEST_CASE("the tracker follows one mode and alarms as it loses its damping") {
  const std::vector<double> ratios{0.08, 0.04, 0.02, -0.01};
  const auto windows = gpkmd::Tracker(period, abutting()).push(ringdowns(ratios));
  REQUIRE(windows.size() == ratios.size());
  for (std::size_t at = 0; at < windows.size(); ++at) {
    CHECK(windows[at].from == 10 * static_cast<double>(at));
    REQUIRE(windows[at].modes.size() == 1);
    CHECK(windows[at].modes[0].id == 1);
    CHECK_THAT(windows[at].modes[0].mode.damping_ratio.value, WithinAbs(ratios[at], 0.003));
    CHECK(windows[at].alarm == (ratios[at] < 0.03));
  }
}

TEST_CASE("the alarm's threshold is an option") {
  gpkmd::TrackOptions options;
  options.alarm_threshold = 0.05;
  CHECK(gpkmd::Tracker(period, options).push(ringdowns({0.04}).cast<float>()).at(0).alarm);
  options.alarm_threshold = 3;
  CHECK_THROWS_WITH(gpkmd::Tracker(period, options), GPKMD_CONTAINS("0.03 for 3%"));
}

TEST_CASE("tracking does not depend on how the stream is split") {
  const Eigen::MatrixXd record = ringdowns({0.01, 0.02});
  const auto whole = gpkmd::Tracker(period).push(record);
  gpkmd::Tracker tracker(period);
  std::vector<TrackedWindow> parts;
  for (Index sample = 0; sample < record.cols(); ++sample)
    for (const auto& window : tracker.push(record.col(sample))) parts.push_back(window);
  REQUIRE(whole.size() == 3);
  REQUIRE(parts.size() == 3);
  for (std::size_t at = 0; at < whole.size(); ++at) {
    REQUIRE(parts[at].modes.size() == whole[at].modes.size());
    for (std::size_t rank = 0; rank < whole[at].modes.size(); ++rank)
      CHECK(parts[at].modes[rank].mode.shape == whole[at].modes[rank].mode.shape);
  }
}

TEST_CASE("a bad window is reported in its place") {
  Eigen::MatrixXd record = ringdowns({0.05, 0.05, 0.05, 0.05});
  record.middleCols(200, 200).setConstant(std::nan(""));
  record(0, 450) = HUGE_VAL;
  const auto windows = gpkmd::Tracker(period, abutting()).push(record);
  REQUIRE(windows.size() == 4);
  CHECK_THAT(windows[1].error, GPKMD_CONTAINS("missing"));
  CHECK_FALSE(windows[2].error.empty());
  CHECK(windows[3].error.empty());
  CHECK(windows[3].modes.at(0).id == windows[0].modes.at(0).id);
}

TEST_CASE("the tracker takes Unix stamps with rows missing") {
  const Eigen::MatrixXd record = ringdowns({0.05});
  std::vector<Index> kept;
  for (Index sample = 0; sample < 200; ++sample)
    if (sample < 60 || sample > 66) kept.push_back(sample);
  const Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(200, 1.7e9, 1.7e9 + 199 * period);
  gpkmd::Tracker tracker(period, abutting());
  CHECK_THROWS_AS(tracker.push(record, times(kept)), gpkmd::DataError);
  const auto windows = tracker.push(record(Eigen::indexing::all, kept), times(kept));
  REQUIRE(windows.size() == 1);
  CHECK(windows[0].from == 1.7e9);
  CHECK_THAT(windows[0].modes.at(0).mode.frequency_hz.value, WithinAbs(1.3, 0.003));
  CHECK(tracker.push(record).at(0).to == 1.7e9 + 20);
}

TEST_CASE("a window whose times do not match its samples is an error") {
  gpkmd::SampleWindow window{0, 10, period, {}, ringdowns({0.05})};
  CHECK_THAT(gpkmd::fit_window(window, {}).window.error, GPKMD_CONTAINS("0 times for 200"));
  window.times = Eigen::VectorXd::Constant(200, std::nan(""));
  CHECK_THAT(gpkmd::fit_window(window, {}).window.error, GPKMD_CONTAINS("not finite"));
}
}  // namespace tracker_test
