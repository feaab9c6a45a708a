#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/fft.hpp>
#include <gpkmd/modal/detail/prepare/clipping.hpp>

// A long record that is sampled far faster than anything in it moves is fitted by the means of its
// blocks. Means keep every pole where it is, and white noise white.
namespace gpkmd::detail {
/// The means of each `factor` rows; a last, partial block is dropped.
inline Eigen::MatrixXd block_means(const ConstMatrixView& values, Index factor) {
  Eigen::MatrixXd means(values.rows() / factor, values.cols());
  const double share = 1 / static_cast<double>(factor);
  for (Index each = 0; each < values.cols(); ++each) {
    for (Index row = 0; row < means.rows(); ++row)
      means(row, each) = (share * values.col(each).segment(row * factor, factor)).sum();
  }
  return means;
}

/// Below this share of a series' power, a feature is the rounding of a float.
inline constexpr double rounding_power = 1e-12;

/// The fewest samples in a cycle of any peak in the spectrum of a series of variance 1, or a
/// bound on them. Costs one pass of short transforms.
inline double shortest_cycle(const Eigen::VectorXd& series) {
  constexpr Index length = 2048;
  constexpr Index batch = 8;
  const Index segments = series.size() / length;
  const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(length, -1, 1);
  const Eigen::VectorXd taper = (1 - x.square()).cube();
  FourierTransform transform(length);
  Eigen::MatrixXd real(batch, length);
  Eigen::MatrixXd imaginary(batch, length);
  Eigen::VectorXd power = Eigen::VectorXd::Zero(length);
  for (Index first = 0; first < segments; first += 2 * batch) {
    for (Index each = 0; each < 2 * batch; ++each) {
      Eigen::MatrixXd& part = each < batch ? real : imaginary;
      const bool exists = first + each < segments;
      for (Index k = 0; k < length; ++k)
        part(each % batch, k) = exists ? taper(k) * series((first + each) * length + k) : 0.0;
    }
    transform(real, imaginary);
    for (Index bin = 0; bin < length; ++bin)
      power(bin) += real.col(bin).squaredNorm() + imaginary.col(bin).squaredNorm();
  }
  // A peak is a rise above the least level at any lower frequency. Among a thousand bins, noise
  // spreads the logarithms over less than ten of their deviations.
  const double rise = std::exp(10 / std::sqrt(static_cast<double>(segments)));
  const double rounding = rounding_power * power.sum();
  // The taper's main lobe hides a peak in the first bins.
  Index top = 4;
  double least = HUGE_VAL;
  double before = HUGE_VAL;
  for (Index bin = 1; bin <= length / 2; ++bin) {
    const double own = power(bin) + power(length - bin) + rounding;
    // On the far flank of a peak the level is still high, but falls.
    if (own > rise * least && own > before) top = std::max(top, bin + 1);
    least = std::min(least, before = own);
  }
  return static_cast<double>(length) / static_cast<double>(top);
}

/// Whether the fast part of a series of variance 1 is louder for a while, as where a brief mode
/// rings. A step or a spike is over too soon to count.
inline bool has_fast_burst(const Eigen::VectorXd& series) {
  // Eighth differences leave a wave of 8 samples a cycle with a thousandth of its size beside
  // noise.
  constexpr Index window = 32;
  const Index count = series.size() - 8;
  const auto fast = [&](Index k) {
    const auto pair = [&](Index lag) { return series(k + lag) + series(k + 8 - lag); };
    return std::pow(pair(0) - 8 * pair(1) + 28 * pair(2) - 56 * pair(3) + 35 * pair(4), 2);
  };
  double usual = 0;
  for (Index k = 0; k < count; ++k) usual += fast(k);
  // Noise passes three deviations in one sample of 370, and never in a third of a window.
  const double loud = 9 * (usual / static_cast<double>(count) + rounding_power);
  for (Index first = 0; first + window <= count; first += window) {
    Index louder = 0;
    for (Index k = first; k < first + window; ++k) louder += fast(k) > loud ? 1 : 0;
    if (3 * louder > window) return true;
  }
  return false;
}

/// How many samples of a complete, real record may be averaged into one.
inline Index condensing_factor(const Eigen::MatrixXd& values) {
  // A shorter record is quick as it is, and has too few segments to show a weak peak.
  constexpr Index shortest = 65536;
  // The mean over an eighth of its cycle keeps 95% of the information about a wave.
  constexpr double blocks_in_cycle = 8;
  // Enough blocks are left for events, and for the spectrum of an ambient record.
  constexpr Index least_blocks = 8192;
  if (values.rows() < shortest || values.hasNaN()) return 1;
  Index factor = values.rows() / least_blocks;
  for (Index channel = 0; channel < values.cols() && factor > 1; ++channel) {
    const double largest = values.col(channel).cwiseAbs().maxCoeff();
    if (largest == 0) continue;
    Eigen::VectorXd series = values.col(channel) / largest;
    series.array() -= series.mean();
    const double spread = series.norm() / std::sqrt(static_cast<double>(series.size()));
    if (spread == 0) continue;
    series /= spread;
    // Means would hide which samples are clipped.
    for (const double side : {-1.0, 1.0}) {
      if (!std::isnan(rail_of(series.data(), series.size(), side))) return 1;
    }
    factor = std::min(factor, static_cast<Index>(shortest_cycle(series) / blocks_in_cycle));
    for (Index scale = 1; scale <= factor; scale *= 2) {
      // What shows at this scale may have as few as two of its samples in a cycle.
      if (has_fast_burst(series)) factor = scale / 4;
      series = block_means(series, 2);
    }
  }
  return std::max<Index>(factor, 1);
}
}  // namespace gpkmd::detail
