// Times the library for the Python benchmarks.
//
//   driver METHOD FILE CHANNELS SAMPLES DT DELAY REPEATS THREADS
//
// FILE holds records of raw doubles, one sample after another. For each it prints a line of JSON:
// the least CPU and wall time of REPEATS runs, the peak memory that they added, and what METHOD
// found.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <fstream>
#include <gpkmd/gpkmd.hpp>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

namespace {
struct Task {
  std::string method;
  double dt = 0;
  gpkmd::Index delay = 0;
  int threads = 1;
};

struct Outcome {
  double score = 0;
  /// For each oscillation: the decay rate, then the frequency, each as value, lower and upper.
  std::vector<double> modes;
  /// The tracker's added peak memory after each hour.
  std::vector<double> hourly_megabytes;
  /// The frequencies of forced tones, which are not among the modes.
  std::vector<double> tones = {};
};

/// The most memory that the process has held, or 0 on a system without Linux's /proc.
double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;)
    if (word == "VmHWM:") status >> kibibytes;
  return kibibytes * 1024 / 1e6;
}

Outcome from_ritz(const gpkmd::RitzExpansion<double>& expansion, double dt, double score) {
  Outcome outcome{score, {}, {}};
  for (const gpkmd::RitzMode& mode : expansion.modes(dt)) {
    if (mode.value.imag() == 0) continue;
    outcome.modes.insert(outcome.modes.end(), 3, mode.decay_rate);
    outcome.modes.insert(outcome.modes.end(), 3, mode.frequency_hz);
  }
  return outcome;
}

/// The oscillations among the ten leading Ritz modes that have margins.
Outcome with_margins(const Eigen::MatrixXd& y, double dt) {
  Outcome outcome;
  const auto add = [&outcome](double value, double margin) {
    outcome.modes.insert(outcome.modes.end(), {value, value - margin, value + margin});
  };
  for (const gpkmd::RitzMode& mode : gpkmd::decompose(y).modes(dt, {})) {
    if (!mode.decay_rate_margin || !mode.frequency_margin_hz) continue;
    add(mode.decay_rate, *mode.decay_rate_margin);
    add(mode.frequency_hz, *mode.frequency_margin_hz);
  }
  return outcome;
}

/// The score is 1 if a mode raises the tracker's alarm.
Outcome estimate(const Eigen::MatrixXd& y, double dt, bool ritz_proposals) {
  gpkmd::ModalOptions options;
  options.ritz_proposals = ritz_proposals;
  Outcome outcome;
  for (const gpkmd::Mode& mode : gpkmd::estimate_modes(y, dt, options).modes) {
    if (gpkmd::raises_alarm(mode, gpkmd::TrackOptions().alarm_threshold)) outcome.score = 1;
    const bool is_tone = mode.excitation == gpkmd::Excitation::forced;
    if (is_tone) outcome.tones.push_back(mode.frequency_hz.value);
    if (is_tone || mode.frequency_hz.value == 0) continue;
    for (const gpkmd::Interval& each : {mode.decay_rate, mode.frequency_hz})
      outcome.modes.insert(outcome.modes.end(), {each.value, each.lower, each.upper});
  }
  return outcome;
}

/// Streams the record a second at a time. The score is the number of windows.
Outcome track(const Eigen::MatrixXd& y, double dt) {
  gpkmd::TrackOptions options;
  options.window = 30;
  options.step = 30;
  gpkmd::Tracker tracker(dt, options);
  const auto second = static_cast<gpkmd::Index>(std::lround(1 / dt));
  const double before = peak_megabytes();
  Outcome outcome;
  for (gpkmd::Index end = second; end <= y.cols(); end += second) {
    outcome.score += static_cast<double>(tracker.push(y.middleCols(end - second, second)).size());
    if (end % (3600 * second) == 0) outcome.hourly_megabytes.push_back(peak_megabytes() - before);
  }
  return outcome;
}

Outcome run(const Task& task, const Eigen::MatrixXd& y) {
  if (task.method == "paper" || task.method == "decompose") {
    gpkmd::KmdOptions options =
        task.method == "paper" ? gpkmd::paper_options(task.delay) : gpkmd::KmdOptions{};
    options.threads = task.threads;
    const auto result = gpkmd::decompose(y, options);
    return from_ritz(result, task.dt, result.loo_log_probability);
  }
  if (task.method == "margins") return with_margins(y, task.dt);
  if (task.method == "arnoldi") return from_ritz(gpkmd::arnoldi(y), task.dt, 0);
  if (task.method == "modes") return estimate(y, task.dt, false);
  if (task.method == "modes-with-ritz") return estimate(y, task.dt, true);
  if (task.method == "track") return track(y, task.dt);
  throw gpkmd::OptionError("unknown method " + task.method);
}

/// A JSON array, in the dialect of Python's reader, which has infinities.
std::string as_json(const std::vector<double>& values) {
  std::ostringstream text;
  text.precision(17);
  const char* separator = "";
  for (const double value : values) {
    text << separator;
    if (std::isinf(value)) {
      text << (value < 0 ? "-Infinity" : "Infinity");
    } else {
      text << value;
    }
    separator = ",";
  }
  return "[" + text.str() + "]";
}

void run_file(const std::vector<std::string>& arguments) {
  const Task task{arguments[0], std::stod(arguments[4]), std::stol(arguments[5]),
                  std::stoi(arguments[7])};
  std::ifstream file(arguments[1], std::ios::binary);
  if (!file) throw gpkmd::DataError("cannot open " + arguments[1]);
  Eigen::MatrixXd y(std::stol(arguments[2]), std::stol(arguments[3]));
  std::cout.precision(17);
  while (file.read(reinterpret_cast<char*>(y.data()), y.size() * sizeof(double))) {
    const double before = peak_megabytes();
    Outcome outcome;
    double seconds = HUGE_VAL;
    std::chrono::duration<double> wall(HUGE_VAL);
    for (int repeat = 0; repeat < std::stoi(arguments[6]); ++repeat) {
      const std::clock_t start = std::clock();
      const auto began = std::chrono::steady_clock::now();
      outcome = run(task, y);
      wall = std::min<decltype(wall)>(wall, std::chrono::steady_clock::now() - began);
      seconds = std::min(seconds, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
    std::cout << R"({"seconds":)" << seconds << R"(,"wall_seconds":)" << wall.count()
              << R"(,"megabytes":)" << peak_megabytes() - before << R"(,"score":)" << outcome.score
              << R"(,"modes":)" << as_json(outcome.modes) << R"(,"tones":)"
              << as_json(outcome.tones) << R"(,"hourly_megabytes":)"
              << as_json(outcome.hourly_megabytes) << "}\n";
  }
}
}  // namespace

int main(int count, char** words) {
  if (count != 9) {
    std::cerr << "usage: driver METHOD FILE CHANNELS SAMPLES DT DELAY REPEATS THREADS\n";
    return 2;
  }
  try {
    run_file({words + 1, words + count});
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
