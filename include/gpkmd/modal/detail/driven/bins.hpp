#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/driven/band_model.hpp>
#include <gpkmd/modal/detail/driven/bin_matrices.hpp>

namespace gpkmd::detail::driven {
/// An evenly sampled run of a stretch, without gaps, as its Fourier coefficients.
struct Segment {
  Index stretch = 0;
  double start = 0;  ///< In sample periods after the stretch's first sample.
  double step = 1;   ///< Sample periods between its samples.
  Index length = 0;
  /// As half_transform gives them, scaled so that their variance is the spectral density.
  Eigen::MatrixXd coefficients;

  [[nodiscard]] double duration() const { return static_cast<double>(length) * step; }
  [[nodiscard]] double spacing() const { return 2 * pi / duration(); }
  [[nodiscard]] Index channels() const { return coefficients.cols() / 2; }

  /// The first coefficient at or above a frequency. The offset's is never one.
  [[nodiscard]] Index place(double frequency) const {
    return std::clamp(static_cast<Index>(std::ceil(frequency / spacing())), Index{1},
                      coefficients.rows());
  }

  [[nodiscard]] UnitWave wave(const Term& term) const { return {term.exponent() * step, length}; }
};
using Segments = std::vector<Segment>;

inline double longest_duration(const Segments& segments) {
  double longest = 0;
  for (const Segment& segment : segments) longest = std::max(longest, segment.duration());
  return longest;
}

/// The transforms of each term's two real waves, 2 Re(w) and 2 Re(i w), at the frequencies with
/// these values of exp(-iω): 1 x 2 terms. With `slopes`, their derivatives in the growth rate.
inline BinMatrices wave_transforms(const Segment& segment, const std::vector<Term>& terms,
                                   const Eigen::VectorXcd& turns, bool slopes) {
  BinMatrices waves(1, 2 * size_of(terms), turns.size());
  for (Index j = 0; j < size_of(terms); ++j) {
    const UnitWave wave = segment.wave(terms[j]);
    const auto at = [&](Complex turn) {
      return slopes ? segment.step * wave.transform(turn).second : wave.value(turn);
    };
    for (Index bin = 0; bin < turns.size(); ++bin) {
      const Complex own = at(turns(bin));
      const Complex mirror = std::conj(at(std::conj(turns(bin))));
      waves.set(0, 2 * j, bin, own + mirror);
      waves.set(0, 2 * j + 1, bin, {mirror.imag() - own.imag(), own.real() - mirror.real()});
    }
  }
  return waves;
}

/// The mean that the terms' starts give segment `index` at such frequencies, laid out as its
/// coefficients are.
inline Eigen::MatrixXd mean_coefficients(const Segments& segments, Index index,
                                         const std::vector<Term>& terms,
                                         const Eigen::VectorXcd& turns) {
  const Index channels = segments[index].channels();
  Eigen::MatrixXd mean = Eigen::MatrixXd::Zero(turns.size(), 2 * channels);
  if (terms.empty() || turns.size() == 0) return mean;
  Eigen::MatrixXd amplitudes = Eigen::MatrixXd::Zero(2 * size_of(terms), channels);
  for (Index j = 0; j < size_of(terms); ++j) {
    for (Index channel = 0; !terms[j].starts.empty() && channel < channels; ++channel) {
      const Complex amplitude = terms[j].shape(channel) * terms[j].starts[index];
      amplitudes(2 * j, channel) = amplitude.real();
      amplitudes(2 * j + 1, channel) = amplitude.imag();
    }
  }
  const BinMatrices waves = wave_transforms(segments[index], terms, turns, false);
  for (const Index part : {0, 1}) {
    multiply(mean.middleCols(part * channels, channels),
             waves.flat().middleRows(part * turns.size(), turns.size()), Form::plain, amplitudes,
             Form::plain);
  }
  return mean;
}

/// The coefficients from `first` up to `end`, less that mean.
inline Eigen::MatrixXd residual_coefficients(const Segments& segments, Index index,
                                             const std::vector<Term>& terms, Index first,
                                             Index end) {
  const Segment& segment = segments[index];
  Eigen::MatrixXd residual = segment.coefficients.middleRows(first, end - first);
  const double angle = -2 * pi / static_cast<double>(segment.length);
  const Complex advance = std::polar(1.0, angle);
  constexpr Index batch = 256;
  for (Index from = first; !terms.empty() && from < end; from += batch) {
    Eigen::VectorXcd turns(std::min(batch, end - from));
    turns(0) = std::polar(1.0, angle * static_cast<double>(from));
    for (Index k = 1; k < turns.size(); ++k) turns(k) = turns(k - 1) * advance;
    residual.middleRows(from - first, turns.size()) -=
        mean_coefficients(segments, index, terms, turns);
  }
  return residual;
}

/// What the likelihood needs of one segment in one band. Far from the poles the spectrum hardly
/// changes between neighbours, so they are pooled, and the cost does not grow with the length.
struct Bins {
  Index segment = 0;
  Indices edges;  ///< The first coefficient of each bin, and the end of the last.
  /// These are padded to a multiple of most_lanes, with bins that hold nothing.
  Eigen::VectorXd frequencies, counts;
  Eigen::VectorXcd turns;
  Eigen::MatrixXd colour_basis;
  BinMatrices means;     ///< Channels x 1, times the square root of the count.
  BinMatrices scatters;  ///< Σ (y - mean)(y - mean)ᴴ.

  [[nodiscard]] Index size() const { return size_of(edges) - 1; }
};

/// Pooling a part r of the distance d to the nearest pole biases the spectrum by r² / 4, which
/// these widths keep below a third of what d coefficients can measure.
inline Indices bin_edges(const Segment& segment, const Band& band, const std::vector<Term>& terms) {
  const Index end = segment.place(band.high);
  Indices edges{segment.place(band.low)};
  while (edges.back() < end) {
    const auto place = static_cast<double>(edges.back());
    double distance = place;
    for (const Term& term : terms) {
      distance =
          std::min(distance, std::hypot(term.decay, term.frequency - place * segment.spacing()) /
                                 segment.spacing());
    }
    const double width = distance * std::min(0.2, 1.1 / std::sqrt(std::sqrt(distance + 1)));
    edges.push_back(std::min(edges.back() + std::max(static_cast<Index>(width), Index{1}), end));
  }
  return edges;
}

/// Pools the coefficients for models like this one. Its mean is taken out of each coefficient and
/// put back at the bin's centre, so that a loud tone's leakage is exact. `floor` is white noise
/// that is added, beneath which nothing needs explaining.
inline std::vector<Bins> pool(const Segments& segments, const BandModel& model, double floor) {
  std::vector<Bins> all;
  for (Index index = 0; index < size_of(segments); ++index) {
    const Segment& segment = segments[index];
    Bins bins;
    bins.segment = index;
    bins.edges = bin_edges(segment, model.band, model.terms);
    const Index first = bins.edges.front();
    // The starts would take up all of so few.
    if (bins.edges.back() - first <= model.order()) continue;
    const Index padded = padded_size(bins.size());
    const Index channels = segment.channels();
    bins.frequencies.resize(padded);
    bins.counts.setZero(padded);
    bins.turns.resize(padded);
    for (Index bin = 0; bin < padded; ++bin) {
      const Index own = std::min(bin, bins.size() - 1);
      bins.frequencies(bin) =
          static_cast<double>(bins.edges[own] + bins.edges[own + 1] - 1) / 2 * segment.spacing();
      bins.turns(bin) = std::polar(1.0, -bins.frequencies(bin) * segment.step);
    }
    bins.colour_basis = model.band.colour_basis(bins.frequencies, model.band.colour_degree());
    const Eigen::MatrixXd centres = mean_coefficients(segments, index, model.terms, bins.turns);
    const Eigen::MatrixXd residual =
        residual_coefficients(segments, index, model.terms, first, bins.edges.back());
    bins.means = BinMatrices(channels, 1, padded);
    bins.scatters = BinMatrices(channels, channels, padded);
    Eigen::VectorXcd mean(channels);
    for (Index bin = 0; bin < bins.size(); ++bin) {
      const auto rows =
          residual.middleRows(bins.edges[bin] - first, bins.edges[bin + 1] - bins.edges[bin]);
      const double count = bins.counts(bin) = static_cast<double>(rows.rows());
      for (Index i = 0; i < channels; ++i) {
        mean(i) = Complex(rows.col(i).sum(), rows.col(channels + i).sum()) / count;
        bins.means.set(
            i, 0, bin,
            std::sqrt(count) * (mean(i) + Complex(centres(bin, i), centres(bin, channels + i))));
      }
      const Eigen::MatrixXcd scatter = rows.rows() > 1 ? scatter_of(rows) : Eigen::MatrixXcd();
      for (Index j = 0; j < channels; ++j) {
        for (Index i = 0; i < scatter.rows(); ++i)
          bins.scatters.set(i, j, bin, scatter(i, j) - count * mean(i) * std::conj(mean(j)));
        bins.scatters.entry(j, j)[bin] += count * floor;
      }
    }
    all.push_back(std::move(bins));
  }
  return all;
}
}  // namespace gpkmd::detail::driven
