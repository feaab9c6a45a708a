#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <gpkmd/modal/detail/driven/peaks.hpp>
#include <gpkmd/modal/detail/driven/scoring.hpp>

namespace gpkmd::detail::driven {
/// A sum of squared standard errors, beside what chance would make it.
struct Scatter {
  double sum = 0;
  double mean = 0;
  double variance = 0;

  [[nodiscard]] double excess() const { return sum - mean; }
  /// Whether it is more than chance, at about 0.1% for a skewed sum, and by more than this share.
  [[nodiscard]] bool exceeds(double share) const {
    return excess() > share * mean + 4 * std::sqrt(variance);
  }
  /// The factor by which variances are too small, where that is clear.
  [[nodiscard]] double dispersion() const { return exceeds(0) ? sum / mean : 1.0; }
};

/// φᴴ S⁻¹ φ for a term's shape: the inverse of the model's spectrum along it.
inline double precision_along(const BandModel& model, const Term& term, double frequency) {
  return times(inverse_of_lower(lower_factor(model.spectrum(frequency))), term.shape).squaredNorm();
}

/// The frequency, within three widths of a driven term, at which a steady wave of its shape would
/// be loudest beside the model's spectrum; and that ratio, which chance makes exponential.
inline std::pair<double, double> loudest_line(const Segments& segments, const BandModel& model,
                                              Index index) {
  const Term& term = model.terms[index];
  const auto longest = std::max_element(
      segments.begin(), segments.end(),
      [](const Segment& a, const Segment& b) { return a.duration() < b.duration(); });
  const Index first = longest->place(std::max(term.frequency - 3 * term.decay, model.band.low));
  const Index end = longest->place(std::min(term.frequency + 3 * term.decay, model.band.high));
  const Eigen::MatrixXd residual =
      residual_coefficients(segments, longest - segments.begin(), model.terms, first, end);
  const Index channels = model.channels();
  const Index stride = 1 + (end - first) / 48;
  std::pair<double, double> best{term.frequency, 0};
  Eigen::MatrixXcd filter;
  Complex before;
  for (Index k = first; k < end; ++k) {
    const double at = static_cast<double>(k) * longest->spacing();
    if ((k - first) % stride == 0) {
      const Eigen::MatrixXcd whiten = inverse_of_lower(lower_factor(model.spectrum(at)));
      filter = times(times(whiten, term.shape).normalized().adjoint(), whiten);
    }
    Complex value;
    for (Index i = 0; i < channels; ++i)
      value += filter(i) * Complex(residual(k - first, i), residual(k - first, channels + i));
    if (std::norm(value) > best.second) best = {at, std::norm(value)};
    // A wave between two frequencies shows in both, with opposite signs.
    if (std::norm(value - before) / 2 > best.second)
      best = {at - longest->spacing() / 2, std::norm(value - before) / 2};
    before = value;
  }
  return best;
}

/// Compares a fit's spectrum with the measured one, bin by bin.
class Diagnosis {
 public:
  Diagnosis(const std::vector<Bins>& pooled, const BandFit& fit) {
    std::vector<double> frequencies;
    std::vector<Cell> cells;
    const auto channels = static_cast<double>(fit.model.channels());
    for (Index each = 0; each < size_of(pooled); ++each) {
      const Bins& bins = pooled[each];
      const SegmentLikelihood& own = fit.likelihoods[each];
      const BinMatrices ratios = own.weights * own.scatter(bins);
      const BinMatrices measured =
          bin_product(ratios, Form::plain, own.weights, Form::plain, Symmetry::hermitian);
      for (Index bin = 0; bin < bins.size(); ++bin) {
        const double count = bins.counts(bin);
        Eigen::MatrixXcd error = ratios.at(bin);
        error.diagonal().array() -= count;
        overall_.sum += error.cwiseProduct(error.transpose()).sum().real() / count;
        overall_.mean += channels * channels;
        overall_.variance += 2 * channels * channels * (1 + 3 * channels / count);
        frequencies.push_back(bins.frequencies(bin));
        cells.push_back(
            {bins.frequencies(bin), count, count * own.weights.at(bin), measured.at(bin)});
      }
    }
    for (const Index each : ascending_order(frequencies.data(), size_of(frequencies)))
      cells_.push_back(std::move(cells[each]));
  }

  /// Over all bins and all pairs of channels.
  [[nodiscard]] const Scatter& overall() const { return overall_; }

  /// Along a term's shape, within `reach` of its frequency.
  [[nodiscard]] Scatter near(const Term& term, double reach) const {
    Scatter scatter;
    const Eigen::MatrixXcd shape = term.shape;
    for (const Cell& cell : cells_) {
      if (std::abs(cell.frequency - term.frequency) > reach) continue;
      const double ratio = term.shape.dot(times(cell.measured, shape).col(0)).real() /
                           term.shape.dot(times(cell.expected, shape).col(0)).real();
      scatter.sum += cell.count * (ratio - 1) * (ratio - 1);
      scatter.mean += 1;
      scatter.variance += 2 + 6 / cell.count;
    }
    return scatter;
  }

  /// The resonance that a score test finds most lacking, away from those `refused`.
  [[nodiscard]] std::optional<Seed> missing_peak(const std::vector<Term>& refused,
                                                 double resolution) const {
    std::optional<Seed> best;
    std::vector<Cell> cells = cells_;
    const auto consider = [&](const Cell& cell) {
      const double decay = std::max(cell.width / 2, resolution / 3);
      const auto is_like = [&](const Term& other) {
        return std::abs(other.frequency - cell.frequency) < 2 * (other.decay + decay) &&
               std::max(other.decay, decay) < 5 * std::min(other.decay, decay);
      };
      if (decay > cell.frequency / 3 || std::any_of(refused.begin(), refused.end(), is_like))
        return;
      const double spread = std::sqrt(static_cast<double>(cell.measured.rows()) / cell.count);
      const auto [ratio, shape] =
          leading_direction(cell.measured, cell.expected, std::max(1 - 2.5 * spread, 0.0));
      const double gain = ratio > 1 ? cell.count * (ratio - 1 - std::log(ratio)) : 0.0;
      if (gain <= (best ? best->gain : 0.0)) return;
      best = seed_at(cell.frequency, decay, shape, (ratio - 1) * cell.count);
      best->gain = gain;
    };
    for (const Cell& cell : cells) consider(cell);
    while (cells.size() > 2) {
      for (Index k = 0; k + 1 < size_of(cells); ++k) {
        const Cell both = cells[k] + cells[k + 1];
        consider(both);
        if (k % 2 == 0) cells[k / 2] = both;
      }
      cells.resize(cells.size() / 2);
    }
    return best;
  }

 private:
  struct Cell {
    double frequency = 0;
    double count = 0;
    Eigen::MatrixXcd expected;  ///< Σ W.
    Eigen::MatrixXcd measured;  ///< Σ W y yᴴ W.
    double width = 0;

    Cell operator+(const Cell& later) const {
      return {(frequency + later.frequency) / 2, count + later.count, expected + later.expected,
              measured + later.measured, 2 * (later.frequency - frequency)};
    }
  };

  std::vector<Cell> cells_;  // By frequency.
  Scatter overall_;
};
}  // namespace gpkmd::detail::driven
