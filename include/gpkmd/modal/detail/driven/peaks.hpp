#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/driven/bins.hpp>

namespace gpkmd::detail::driven {
/// A term to try, with the strength of its drive.
struct Seed {
  Term term;
  double strength = 0;
  double gain = 0;  ///< Roughly what it would add to ln(likelihood).
};

/// A resonance whose spectrum peaks at `height` times shape shapeᴴ.
inline Seed seed_at(double frequency, double decay, const Eigen::VectorXcd& shape, double height) {
  return {{Excitation::random, decay, frequency, 1, shape / shape.norm(), {}},
          height * decay * decay * shape.squaredNorm()};
}

/// Finds the peaks of a spectrum without a model of it: a window of coefficients is one if, in some
/// direction among the channels, it is louder than its flanks by more than chance allows. Windows
/// double in width, and a peak belongs to the narrowest that shows it.
class PeakFinder {
 public:
  /// `floor` is a variance beneath which nothing counts.
  PeakFinder(const Segments& segments, const Band& band, double floor)
      : floor_(floor), is_one_segment_(segments.size() == 1) {
    std::vector<std::pair<Index, Index>> places;
    std::vector<double> frequencies;
    for (Index each = 0; each < size_of(segments); ++each) {
      for (Index k = segments[each].place(band.low); k < segments[each].place(band.high); ++k) {
        places.emplace_back(each, k);
        frequencies.push_back(static_cast<double>(k) * segments[each].spacing());
      }
    }
    channels_ = segments.front().channels();
    const Indices order =
        segments.size() > 1 ? ascending_order(frequencies.data(), size_of(places)) : Indices();
    values_.resize(channels_, size_of(places));
    for (Index k = 0; k < values_.cols(); ++k) {
      const Index source = order.empty() ? k : order[k];
      const auto row = segments[places[source].first].coefficients.row(places[source].second);
      for (Index i = 0; i < channels_; ++i) values_(i, k) = {row(i), row(channels_ + i)};
      frequencies_.push_back(frequencies[source]);
    }
    resolution_ = 2 * pi / longest_duration(segments);
    // Few false peaks are tried in vain, and the fit's own residual shows those that are missed.
    constexpr double false_peaks = 0.02;
    rarity_ = std::sqrt(2 * std::log(static_cast<double>(values_.cols() + 1) / false_peaks));
  }

  /// Strongest first.
  [[nodiscard]] std::vector<Seed> find() && {
    Eigen::MatrixXcd sums = block_sums();
    std::vector<Window> narrow = narrow_windows(sums);
    // A line's leakage would hide a peak under it, so lines are taken out first.
    std::vector<Seed> lines;
    for (const Index each : loudest_first(narrow)) {
      if (is_clear(narrow[each], lines)) take_line(narrow[each], lines);
    }
    if (!lines.empty()) narrow = narrow_windows(sums = block_sums());
    std::vector<Seed> seeds;
    keep(narrow, seeds);
    for (Index width = block; sums.cols() >= 2 + 2 * (gap + 1); width *= 2) {
      keep(wide_windows(sums, width), seeds);
      for (Index k = 0; k < sums.cols() / 2; ++k)
        sums.col(k) = sums.col(2 * k) + sums.col(2 * k + 1);
      sums.conservativeResize(sums.rows(), sums.cols() / 2);
    }
    seeds.insert(seeds.end(), lines.begin(), lines.end());
    std::stable_sort(seeds.begin(), seeds.end(),
                     [](const Seed& a, const Seed& b) { return a.gain > b.gain; });
    return seeds;
  }

 private:
  static constexpr Index block = 8;
  /// Blocks between a window and its flanks.
  static constexpr Index gap = 1;
  /// In a long record any shoulder is significant, and is up to this much above its flanks.
  static constexpr double least_ratio = 1.6;

  struct Window {
    Index first, end;
    double gain;
    Eigen::MatrixXcd filter;  ///< Its output has variance 1 on the flanks.
    Eigen::MatrixXcd shape;
  };

  /// Σ y yᴴ over each block, as a column.
  [[nodiscard]] Eigen::MatrixXcd block_sums() const {
    Eigen::MatrixXcd sums = Eigen::MatrixXcd::Zero(channels_ * channels_, values_.cols() / block);
    for (Index k = 0; k < sums.cols() * block; ++k) {
      for (Index j = 0; j < channels_; ++j) {
        sums.col(k / block).segment(j * channels_, channels_) +=
            values_.col(k) * std::conj(values_(j, k));
        sums(j * channels_ + j, k / block) += floor_;
      }
    }
    return sums;
  }

  /// The mean covariance beside the blocks from `first` up to `end`, with the two sides weighted
  /// alike, and the number of coefficients that it is worth.
  [[nodiscard]] std::pair<Eigen::MatrixXcd, double> flanks(const Eigen::MatrixXcd& sums,
                                                           Index width, Index first,
                                                           Index end) const {
    const Index reach = std::max<Index>(3, (3 * channels_ + width - 1) / width);
    Eigen::MatrixXcd mean = Eigen::MatrixXcd::Zero(sums.rows(), 1);
    double variance = 0;
    for (const auto& [from, to] :
         {std::pair(std::max<Index>(first - gap - reach, 0), first - gap),
          std::pair(end + gap, std::min(end + gap + reach, sums.cols()))}) {
      const double weight = 0.5 / static_cast<double>((to - from) * width);
      for (Index k = from; k < to; ++k) mean.col(0) += weight * sums.col(k);
      variance += weight / 2;
    }
    mean.resize(channels_, channels_);
    return {mean, 1 / variance};
  }

  [[nodiscard]] static Window window_of(Index first, Index end, const LeadingDirection& direction,
                                        const Eigen::MatrixXcd& around) {
    const double gain =
        static_cast<double>(end - first) * (direction.ratio - 1 - std::log(direction.ratio));
    return {first, end, gain, direction.vector, times(around, direction.vector)};
  }

  /// Windows within a block, by their power over all whitened channels, which is an F ratio.
  [[nodiscard]] std::vector<Window> narrow_windows(const Eigen::MatrixXcd& sums) const {
    std::vector<Window> windows;
    const auto channels = static_cast<double>(channels_);
    Eigen::VectorXd powers(block);
    Eigen::VectorXcd white(channels_);
    for (Index at = gap + 1; at + gap + 1 < sums.cols(); ++at) {
      const auto [around, count] = flanks(sums, block, at, at + 1);
      const double spare = count - channels;
      if (spare < 4) continue;
      const Eigen::MatrixXcd lower = lower_factor(around);
      for (Index k = 0; k < block; ++k) {
        white = values_.col(at * block + k);
        for (Index j = 0; j < channels_; ++j) {
          white(j) /= lower(j, j).real();
          for (Index i = j + 1; i < channels_; ++i) white(i) -= lower(i, j) * white(j);
        }
        powers(k) = white.squaredNorm() * spare / count;
      }
      double best = rarity_;
      std::pair<Index, Index> range;
      for (Index size = 1; size <= block; size *= 2) {
        // Paulson's normal approximation to the F distribution.
        const double above = 1 / (9 * channels * static_cast<double>(size));
        const double below = 1 / (9 * spare * std::min(static_cast<double>(size), channels));
        Index loudest = 0;
        for (Index k = 1; k + size <= block; ++k)
          loudest =
              powers.segment(k, size).sum() > powers.segment(loudest, size).sum() ? k : loudest;
        const double root = std::cbrt(powers.segment(loudest, size).mean() / channels);
        const double score =
            ((1 - below) * root - 1 + above) / std::sqrt(above + below * root * root);
        if (score <= best) continue;
        best = score;
        range = {at * block + loudest, at * block + loudest + size};
      }
      if (best == rarity_) continue;
      const Eigen::MatrixXcd own = values_.middleCols(range.first, range.second - range.first) /
                                   std::sqrt(range.second - range.first);
      windows.push_back(window_of(range.first, range.second,
                                  leading_direction(times(own, own, Form::transposed), around, 0),
                                  around));
    }
    return windows;
  }

  /// Windows of two blocks, by their loudest direction. Chance keeps that below Wachter's edge,
  /// which is here moved out for the tail.
  [[nodiscard]] std::vector<Window> wide_windows(const Eigen::MatrixXcd& sums, Index width) const {
    std::vector<Window> windows;
    const auto channels = static_cast<double>(channels_);
    const auto size = static_cast<double>(2 * width);
    for (Index at = gap + 1; at + gap + 2 < sums.cols(); ++at) {
      const auto [around, count] = flanks(sums, width, at, at + 2);
      if (count < channels + 4) continue;
      const double spread =
          (std::sqrt(channels) + rarity_ / 3) * std::sqrt(1 / size + (1 - channels / size) / count);
      const double limit = std::pow((1 + spread) / (1 - channels / count), 2);
      Eigen::MatrixXcd own = (sums.col(at) + sums.col(at + 1)) / size;
      own.resize(channels_, channels_);
      const LeadingDirection direction =
          leading_direction(own, around, std::max(1 - 2 * spread, 0.0));
      if (direction.ratio > std::max(limit, least_ratio))
        windows.push_back(window_of(at * width, (at + 2) * width, direction, around));
    }
    return windows;
  }

  static Indices loudest_first(const std::vector<Window>& windows) {
    std::vector<double> losses;
    losses.reserve(windows.size());
    for (const Window& window : windows) losses.push_back(-window.gain);
    return ascending_order(losses.data(), size_of(losses));
  }

  [[nodiscard]] bool is_clear(const Window& window, const std::vector<Seed>& seeds) const {
    const Index margin = std::max(2 * block, (window.end - window.first) / 2);
    const double low = frequencies_[std::max<Index>(window.first - margin, 0)];
    const double high = frequencies_[std::min(window.end + margin, values_.cols()) - 1];
    return std::none_of(seeds.begin(), seeds.end(), [&](const Seed& seed) {
      return seed.term.frequency + seed.term.decay >= low &&
             seed.term.frequency - seed.term.decay <= high;
    });
  }

  /// Adds the windows that lie clear of the peaks so far.
  void keep(const std::vector<Window>& windows, std::vector<Seed>& seeds) const {
    for (const Index each : loudest_first(windows)) {
      if (is_clear(windows[each], seeds)) seeds.push_back(resonance_in(windows[each]));
    }
  }

  /// Takes out the steady wave in a narrow window, if it leaves no more than the flanks hold. The
  /// fit would find it from a resonance too, but slowly. Its coefficients fall as 1 / distance.
  void take_line(const Window& window, std::vector<Seed>& lines) {
    if (!is_one_segment_) return;
    const Index first = (window.first + window.end) / 2 - block;
    Eigen::VectorXcd filtered(2 * block);
    for (Index k = 0; k < filtered.size(); ++k)
      filtered(k) = window.filter.col(0).dot(values_.col(first + k));
    const auto explained = [&](double place) {
      Complex sum;
      double size = 0;
      for (Index k = 0; k < filtered.size(); ++k) {
        const double weight = 1 / (static_cast<double>(k) - place);
        sum += weight * filtered(k);
        size += weight * weight;
      }
      return std::norm(sum) / size;
    };
    Index loudest = 0;
    filtered.cwiseAbs2().maxCoeff(&loudest);
    double place = static_cast<double>(loudest) + 1e-7;
    for (int halving = 0; halving < 24; ++halving) {
      const double step = std::ldexp(0.4, -halving);
      place += explained(place + step) > std::max(explained(place), explained(place - step)) ? step
               : explained(place - step) > explained(place)                                  ? -step
                                                                                             : 0.0;
    }
    constexpr double most_left = 3;  // The flanks of a peak under the line are that much lower.
    if (filtered.squaredNorm() - explained(place) > most_left * 2 * block) return;
    Seed seed = seed_at(frequencies_[first] + place * resolution_, resolution_, window.shape,
                        explained(place) / pi);
    seed.term.excitation = Excitation::forced;
    seed.term.decay = 0;
    seed.gain = window.gain;
    lines.push_back(seed);
    Eigen::VectorXcd amplitude = Eigen::VectorXcd::Zero(channels_);
    double size = 0;
    for (Index k = 0; k < filtered.size(); ++k) {
      amplitude += values_.col(first + k) / (static_cast<double>(k) - place);
      size += 1 / std::pow(static_cast<double>(k) - place, 2);
    }
    for (Index k = 0; k < values_.cols(); ++k)
      values_.col(k) -= amplitude / (size * (static_cast<double>(k - first) - place));
  }

  /// The Lorentzian on a floor that fits the filtered power around a window best, on a grid.
  [[nodiscard]] Seed resonance_in(const Window& window) const {
    constexpr Index cells_each_side = 32;
    const Index cell = std::max<Index>((window.end - window.first) / block, 1);
    const Index centre = (window.first + window.end) / 2;
    const Index first = centre - std::min(cells_each_side, centre / cell) * cell;
    const Index count = std::min(2 * cells_each_side, (values_.cols() - first) / cell);
    Eigen::ArrayXd powers = Eigen::ArrayXd::Zero(count);
    Eigen::ArrayXd places = powers;
    for (Index k = 0; k < count * cell; ++k) {
      powers(k / cell) +=
          std::norm(window.filter.col(0).dot(values_.col(first + k))) / static_cast<double>(cell);
      places(k / cell) += frequencies_[first + k] / static_cast<double>(cell);
    }
    constexpr double floor = 0.3;  // The flanks hold the peak's own tails too.
    const double unit =
        std::max((places(count - 1) - places(0)) / static_cast<double>(count - 1), resolution_);
    double least = HUGE_VAL;
    Seed best;
    for (int widening = 0; widening < 7; ++widening) {
      const double decay = 0.35 * unit * std::pow(1.8, widening);
      for (int shift = -3; shift <= 3; ++shift) {
        const double frequency =
            (frequencies_[centre] +
             frequencies_[window.first + (window.end - window.first - 1) / 2]) /
                2 +
            shift * std::max(decay / 2, unit * static_cast<double>(window.end - window.first) /
                                            static_cast<double>(6 * cell));
        const Eigen::ArrayXd profile = 1 / (1 + ((places - frequency) / decay).square());
        double height = (powers * profile).sum() / profile.square().sum();
        for (int round = 0; round < 2; ++round) {
          const Eigen::ArrayXd weights = profile / (floor + height * profile).square();
          height = std::max((weights * (powers - floor)).sum() / (weights * profile).sum(), floor);
        }
        double cost = 0;
        for (Index k = 0; k < count; ++k) {
          const double level = floor + height * profile(k);
          cost += std::log(level) + powers(k) / level;
        }
        if (!(cost < least) || frequency < frequencies_.front() || frequency > frequencies_.back())
          continue;
        least = cost;
        best = seed_at(frequency, decay, window.shape, height);
      }
    }
    best.gain = window.gain;
    return best;
  }

  Index channels_ = 0;
  Eigen::MatrixXcd values_;  // Channels x coefficients, by frequency over all segments.
  std::vector<double> frequencies_;
  double floor_;
  bool is_one_segment_;
  double resolution_ = 0;
  double rarity_ = 0;  // As a normal deviate.
};
}  // namespace gpkmd::detail::driven
