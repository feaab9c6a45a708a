#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <gpkmd/modal/detail/prepare/trace.hpp>

namespace gpkmd::detail {
/// The logarithm of the amplitude along a part of a trace, in windows that overlap by half. It
/// shows where a drive ends and where a mode sticks, which leave the signal itself smooth.
class Outline {
 public:
  Outline(const Trace& trace, Index first, Index end) : first_(first), end_(end) {
    // A tapered window of two cycles leaves no ripple of the wave's own. More windows than
    // `most_windows` would only be noisier.
    constexpr Index most_windows = 96;
    hop_ = std::max(static_cast<Index>(trace.period(first, end)), (end - first) / most_windows);
    logs_.resize(std::max<Index>((end - first) / hop_ - 1, 0));
    if (logs_.size() < 2 * least_windows) {
      logs_.resize(0);
      return;
    }
    const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(2 * hop_, -1, 1);
    Eigen::ArrayXd taper = (1 - x.square()).square();
    taper /= taper.sum();
    for (Index window = 0; window < logs_.size(); ++window) {
      double power = 0;
      for (Index each = 0; each < trace.series.cols(); ++each) {
        const auto values = trace.series.col(each).segment(first + window * hop_, 2 * hop_).array();
        const double mean = (taper * values).sum();
        power += (taper * (values - mean).square()).sum();
      }
      logs_(window) = std::log(power + 1e-300) / 2;
    }
    // A thousandth of the peak is silence, however clean the record is.
    logs_ = logs_.cwiseMax(logs_.maxCoeff() - std::log(1000.0));
  }

  /// The mean rate at which the amplitude falls while it is loud, for each cell; NaN if the part
  /// is too short to tell.
  [[nodiscard]] double decay() const {
    if (logs_.size() == 0) return std::nan("");
    return -polynomial(0, std::max(last_above(loud), least_windows) + 1, 1).slope /
           static_cast<double>(hop_);
  }

  /// Whether the amplitude holds, or rises ever more slowly, where a free one would fall at the
  /// rate `free_decay` for each cell. Unstable motion rises at one rate.
  [[nodiscard]] bool is_driven(double free_decay) const {
    if (logs_.size() == 0 || !(free_decay * static_cast<double>(end_ - first_) > least_fall))
      return false;
    const double slight = steady * free_decay * static_cast<double>(hop_);
    const Index middle = logs_.size() / 2;
    const double early = polynomial(0, middle, 1).slope;
    const double late = polynomial(middle, logs_.size(), 1).slope;
    return decay() < steady * free_decay && late < std::max(slight, early / 2);
  }

  /// The first cell after a drive that held or raised the amplitude, or the part's first cell.
  ///
  /// When a drive stops, the amplitude turns a corner and falls at once. Beats, friction and a
  /// damping that changes bend it smoothly. So two lines compete with one polynomial that has as
  /// many parameters.
  [[nodiscard]] Index end_of_drive() const {
    if (logs_.size() == 0) return first_;
    Index first = 0;
    while (logs_(first) < logs_.maxCoeff() - std::log(2.0)) ++first;
    const Index end = last_above(loud) + 1;
    if (end - first < 2 * least_windows) return first_;
    Index corner = 0;
    double least = HUGE_VAL;
    for (Index at = first + least_windows; at + least_windows <= end; ++at) {
      const double squares = polynomial(first, at, 1).squares + polynomial(at, end, 1).squares;
      if (squares >= least) continue;
      least = squares;
      corner = at;
    }
    const Line drive = polynomial(first, corner, 1);
    const Line free = polynomial(corner, end, 1);
    const double fall = -free.slope * static_cast<double>(end - corner);
    // The fall is ten times the scatter, which modes that noise drives do not manage.
    constexpr double clearly = 10;
    const double scatter = std::sqrt(least / static_cast<double>(end - first));
    const double held = (drive.slope - free.slope) * static_cast<double>(corner - first);
    if (!(drive.slope > steady * free.slope && fall > std::max(clearly * scatter, least_fall) &&
          held > least_fall / 2))
      return first_;
    // Half of the windows are independent. The odds are those of a test at about 0.1%.
    constexpr double least_evidence = 11;
    const double evidence =
        static_cast<double>(end - first) / 2 * std::log(polynomial(first, end, 4).squares / least);
    return evidence > least_evidence ? first_ + (corner + 2) * hop_ : first_;
  }

  /// The cell at which the signal stops dead, as under dry friction, or the part's end. An
  /// exponential enters the noise at the rate that it had all along.
  [[nodiscard]] Index start_of_silence() const {
    if (logs_.size() == 0) return end_;
    Index peak = 0;
    const double top = logs_.maxCoeff(&peak);
    // The last fall that can be measured: from eight times the closing level to twice it.
    const double closing = logs_.tail(least_windows).maxCoeff();
    const double upper = top - closing - std::log(8.0);
    const double lower = top - closing - std::log(2.0);
    if (upper < std::log(2.0)) return end_;
    const Index from = last_above(upper);
    const Index to = last_above(lower);
    // A Gaussian envelope ends twice as fast as it fell on average, and friction's ten times.
    constexpr double abrupt = 4;
    const bool sticks = (lower - upper) * static_cast<double>(from - peak) >
                        abrupt * upper * static_cast<double>(std::max<Index>(to - from, 1));
    return sticks && from - peak >= least_windows ? first_ + to * hop_ : end_;
  }

 private:
  /// An amplitude is steady if it falls at under this share of the rate of the free decay.
  static constexpr double steady = 0.1;
  /// A fall to 60%, in nepers; less is no ringdown worth giving up the rest of the record for.
  static constexpr double least_fall = 0.5;
  static constexpr Index least_windows = 4;
  /// Down to this many nepers below the peak, a fifth of it, the noise does not bend the outline.
  static constexpr double loud = 1.6;

  struct Line {
    double slope = 0;    ///< For each window, at the middle.
    double squares = 0;  ///< Of the residual.
  };

  /// The last window that is less than `depth` nepers below the peak.
  [[nodiscard]] Index last_above(double depth) const {
    const double level = logs_.maxCoeff() - depth;
    Index last = logs_.size() - 1;
    while (logs_(last) < level) --last;
    return last;
  }

  /// Least squares by the discrete orthogonal polynomials' recurrence.
  [[nodiscard]] Line polynomial(Index first, Index end, int degree) const {
    const auto count = static_cast<double>(end - first);
    Line line;
    std::array<double, 5> products{};
    std::array<double, 5> norms{};
    for (Index k = first; k < end; ++k) {
      const double x = static_cast<double>(k - first) - (count - 1) / 2;
      const double value = logs_(k) - logs_(first);
      line.squares += value * value;
      double before = 0;
      double current = 1;
      for (int n = 0; n <= degree; ++n) {
        products[n] += current * value;
        norms[n] += current * current;
        const double next =
            x * current - n * n * (count * count - n * n) / (16 * n * n - 4) * before;
        before = std::exchange(current, next);
      }
    }
    for (int n = 0; n <= degree; ++n) line.squares -= products[n] * products[n] / norms[n];
    // No outline is truer than a tenth of a percent.
    line.squares = std::max(line.squares, 0.0) + 1e-6 * count;
    line.slope = products[1] / norms[1];
    return line;
  }

  Index first_, end_;
  Index hop_ = 1;
  Eigen::VectorXd logs_;
};
}  // namespace gpkmd::detail
