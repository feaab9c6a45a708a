#include <gpkmd/modal/track_windows.hpp>
#include <vector>

#include <gpkmd/core/detail/random.hpp>

#include "support/catch.hpp"

namespace track_windows_test {
using gpkmd::SampleWindow;

gpkmd::TrackOptions sliding(double window, double step) {
  gpkmd::TrackOptions options;
  options.window = window;
  options.step = step;
  return options;
}

/// A cutter at 10 Hz whose one channel holds each sample's time.
struct Cuts {
  Cuts(double window, double step) : cutter(0.1, sliding(window, step)) {}
  void push(double time, gpkmd::Index channels = 1) {
    cutter.push(time, Eigen::VectorXd::Constant(channels, time),
                [this](SampleWindow window) { windows.push_back(std::move(window)); });
  }
  void push_samples(int first, int end) {
    for (int sample = first; sample < end; ++sample) push(sample * 0.1);
  }
  gpkmd::WindowCutter cutter;
  std::vector<SampleWindow> windows;
};

TEST_CASE("a window closes with its last sample") {
  Cuts cuts(2, 0.5);
  cuts.push_samples(0, 19);
  CHECK(cuts.windows.empty());
  cuts.push_samples(19, 20);
  REQUIRE(cuts.windows.size() == 1);
  CHECK(cuts.windows[0].from == 0);
  CHECK(cuts.windows[0].to == 2);
  CHECK(cuts.windows[0].samples.cols() == 20);
}

TEST_CASE("windows hold the samples that a search of the whole stream finds") {
  gpkmd::detail::Random random(5);
  const auto draw = [&](int most) { return 1 + static_cast<int>(random.uniform() * most); };
  for (int trial = 0; trial < 50; ++trial) {
    const int length = draw(30);
    const int step = draw(40);
    Cuts cuts(length * 0.1, step * 0.1);
    std::vector<int> present;
    for (int sample = 0; sample < 300; sample += random.uniform() < 0.9 ? 1 : draw(60)) {
      present.push_back(sample);
      cuts.push(sample * 0.1);
    }
    std::vector<std::vector<double>> expected;
    for (int first = 0; first + length <= present.back() + 1; first += step) {
      std::vector<double> times;
      for (const int sample : present)
        if (sample >= first && sample < first + length) times.push_back(sample * 0.1);
      if (!times.empty()) expected.push_back(times);
    }
    std::vector<std::vector<double>> found;
    for (const SampleWindow& window : cuts.windows) {
      CHECK(window.samples.transpose() == window.times);
      if (window.times.size() > 0) found.emplace_back(window.times.begin(), window.times.end());
    }
    CHECK(found == expected);
  }
}

TEST_CASE("an outage of any length is one empty window") {
  Cuts cuts(2, 1);
  cuts.push_samples(0, 20);
  cuts.push(1e9);
  REQUIRE(cuts.windows.size() == 3);
  CHECK(cuts.windows[1].samples.cols() == 10);
  CHECK(cuts.windows[2].samples.cols() == 0);
  CHECK(cuts.windows[2].from == 2);
  CHECK(cuts.windows[2].to == 1e9);
}

TEST_CASE("the cutter refuses a bad sample and goes on") {
  Cuts cuts(1, 1);
  cuts.push_samples(0, 5);
  CHECK_THROWS_WITH(cuts.push(0.2), GPKMD_CONTAINS("backwards"));
  CHECK_THROWS_WITH(cuts.push(0.5, 2), GPKMD_CONTAINS("2 channels"));
  CHECK_THROWS_AS(cuts.push(std::nan("")), gpkmd::DataError);
  CHECK_THROWS_AS(cuts.push(1e300), gpkmd::DataError);
  cuts.push_samples(5, 10);
  REQUIRE(cuts.windows.size() == 1);
  CHECK(cuts.windows[0].samples.cols() == 10);
}

TEST_CASE("a stuck clock cannot fill the cutter's memory") {
  Cuts cuts(1, 1);
  const auto stick = [&] {
    for (int sample = 0; sample < 100; ++sample) cuts.push(0);
  };
  CHECK_THROWS_WITH(stick(), GPKMD_CONTAINS("stands still"));
}

TEST_CASE("the cutter refuses durations that it cannot use") {
  for (const double bad : {0.0, -1.0, 0.01, HUGE_VAL, std::nan("")}) {
    CHECK_THROWS_AS(Cuts(bad, 1), gpkmd::OptionError);
    CHECK_THROWS_AS(Cuts(1, bad), gpkmd::OptionError);
  }
}
}  // namespace track_windows_test
