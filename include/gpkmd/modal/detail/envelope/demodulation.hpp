#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/envelope/terms.hpp>

namespace gpkmd::detail {
/// Reads the envelopes of a fit's terms. The fit must outlive it.
class Demodulator {
 public:
  /// `noise_order` is that of the search's noise.
  Demodulator(const TermFit& fit, const PoleDomain& domain, Index noise_order)
      : fit_(fit), domain_(domain), white_(noise_order == 0), red_(noise_order == 1) {}

  /// The period of a pole in a record, or of its beat with the Nyquist frequency if that is longer.
  [[nodiscard]] double period(const Pole& pole) const {
    return 2 * pi * pole.life(domain_.span) / domain_.turn(pole);
  }

  /// The finest step for a pole's envelope. Means over whole periods reject an offset, harmonics
  /// and the negative frequency; over half periods, which a few cycles need, only the last.
  /// Noise of one simple colour would make those means correlated, as a drive does.
  [[nodiscard]] double step(const Pole& pole, const Grid& grid) const {
    // After two lives a wave has 2% of its size.
    const double window = std::min(grid.span() + 1, 2 * pole.life(grid.span()));
    const double two_samples = 2 * grid.span() / static_cast<double>(grid.samples() - 1);
    const double least = std::max(2 * window / most_envelope_points, two_samples);
    if (grid.rows_per_sample == 2) return least;
    const double cycle = period(pole);
    if (!red_ && window < 1.5 * least_envelope_points * cycle && cycle / 2 >= least)
      return cycle / 2;
    return cycle * std::ceil(least / cycle);
  }

  /// The sums of `values`, which are laid out as a record's residual, around a carrier.
  [[nodiscard]] BandSums sums(Index record, const Eigen::MatrixXd& values, const Pole& pole,
                              const Course& carrier, double step) const {
    const Grid& grid = fit_.record(record).grid;
    if (white_ || grid.rows_per_sample == 2) return band_sums(grid, values, carrier, step);
    const double rows =
        2 * pi / pole.angular_frequency() * static_cast<double>(grid.samples() - 1) / grid.span();
    return band_sums(grid, without_drift(values, std::llround(rows)), carrier, step);
  }

  /// The envelope of a term and its `neighbours` along the term's shape, with the residual. It has
  /// no points if the mode is not well measured.
  [[nodiscard]] Envelope envelope(Index term, const Indices& neighbours, Index record) const {
    const Grid& grid = fit_.record(record).grid;
    const Term& own = fit_.terms()[term];
    const double finest = step(own.pole, grid);
    if (grid.graded || !(finest * least_envelope_points <= grid.span() + 1)) return {};
    // Half periods let in other bands, and so need a mode far above the residual, or white noise.
    constexpr double towering = 16;
    if (!white_ && grid.rows_per_sample == 1 && 1.5 * finest < period(own.pole) &&
        fit_.energy(term) < towering * fit_.residual_energy())
      return {};
    const Course carrier = own.course(record, grid.span());
    BandSums band = sums(record, fit_.residual(record), own.pole, carrier, finest);
    // Longer steps lift a weak mode out of the noise, and let a fading one be followed further.
    constexpr double ample_clarity = 16 * well_measured;
    Envelope best;
    for (; band.steps() >= least_envelope_points; band.coarsen()) {
      Envelope next = combine(band, term, neighbours, record, carrier);
      if (size_of(next.points) < least_envelope_points) {
        if (!best.points.empty() || clarity(next) > well_measured * least_envelope_points) break;
        continue;
      }
      best = std::move(next);
      if (size_of(best.points) <= most_envelope_points && clarity(best) > ample_clarity) break;
    }
    return best;
  }

  /// The variance of a plain pole's exponent, were the noise as strong as the residual is within a
  /// few of its widths. A noise model of low order cannot follow a spectrum so closely.
  [[nodiscard]] double local_variance(Index term) const {
    const Pole& pole = fit_.terms()[term].pole;
    double information = 0;
    for (Index record = 0; record < fit_.records(); ++record) {
      const Record& own = fit_.record(record);
      if (own.grid.graded) return 0;
      const double life = pole.life(own.grid.span());
      const Course carrier = Course::straight(pole, own.grid.span());
      BandSums band = sums(record, fit_.residual(record), pole, carrier, step(pole, own.grid));
      while (2 * least_envelope_points * band.step < life) band.coarsen();
      for (Index series = 0; series < own.channels(); ++series) {
        double weight = 0, first = 0, second = 0, squares = 0, fourths = 0;
        for (Index k = 0; k < band.steps(); ++k) {
          const double count = band.counts(k, series);
          if (count == 0) continue;
          const double time = band.time(k) - carrier.peak_time;
          const double energy = count * std::norm(carrier.at(band.time(k)));
          weight += energy;
          first += energy * time;
          second += energy * time * time;
          squares += energy * std::norm(band.sum(k, series)) / count;
          fourths += energy * energy;
        }
        // The amplitude and the exponent have taken two of the points' noise.
        const double points = weight * weight / fourths;
        if (!(points > 3)) return 0;
        const double noise = squares / weight * points / (points - 2) + own.floors(series);
        information += std::norm(fit_.amplitude(term, record, series)) *
                       (second - first * first / weight) / (2 * noise);
      }
    }
    return information > 0 ? 1 / information : 0.0;
  }

 private:
  static double clarity(const Envelope& envelope) {
    double highest = 0;
    for (const Envelope::Point& point : envelope.points)
      highest = std::max(highest, std::norm(point.value) / point.variance);
    return highest;
  }

  /// The series, each weighted by the shape over its noise.
  [[nodiscard]] Envelope combine(const BandSums& band, Index term, const Indices& neighbours,
                                 Index record, const Course& carrier) const {
    const Record& own = fit_.record(record);
    Envelope envelope{{}, band.step, own.grid.span(), 1, {}};
    std::vector<Complex> weights;
    std::vector<double> precisions, variances;
    double precision = 0;
    double rounding = 0;
    for (Index series = 0; series < own.channels(); ++series) {
      const double variance =
          white_ ? fit_.variance(record, series) : band.roughness(series) + own.floors(series);
      const Complex amplitude = fit_.amplitude(term, record, series);
      variances.push_back(variance);
      weights.push_back(std::conj(amplitude) / variance);
      precisions.push_back(std::norm(amplitude) / variance);
      precision += precisions.back();
      rounding += precisions.back() * own.floors(series) / variance;
    }
    if (!(precision > 0 && std::isfinite(precision))) return envelope;
    // A residual that holds a bend overstates the noise, which is then no less than the band shows.
    envelope.least_scale = rounding / precision;
    double rough = 0;
    for (Index series = 0; white_ && series < own.channels(); ++series)
      rough += precisions[series] * band.roughness(series) / variances[series];
    envelope.least_scale = std::clamp(rough / precision, envelope.least_scale, 1.0);

    std::vector<Course> courses;
    std::vector<Complex> shares;
    for (const Index neighbour : neighbours) {
      courses.push_back(fit_.terms()[neighbour].course(record, own.grid.span()));
      Complex& share = shares.emplace_back();
      for (Index series = 0; series < own.channels(); ++series)
        share += weights[series] * fit_.amplitude(neighbour, record, series) / precision;
    }
    const auto part_of = [&](Index neighbour, const Envelope::Point& point) {
      return shares[neighbour] * courses[neighbour].at(point.time) * std::polar(1.0, -point.phase);
    };
    const std::vector<double> loudness = band.loudness(precisions, variances);
    const double fullest = *std::max_element(band.samples.begin(), band.samples.end());
    for (Index k = 0; k < band.steps(); ++k) {
      Complex sum;
      double weight = 0;
      for (Index series = 0; series < own.channels(); ++series) {
        sum += weights[series] * band.sum(k, series);
        weight += precisions[series] * band.counts(k, series);
      }
      // A part of a period does not reject the negative frequency.
      if (weight < precision * fullest * static_cast<double>(own.grid.rows_per_sample) / 2)
        continue;
      const Complex log = carrier.log_at(band.time(k));
      Envelope::Point point{
          band.time(k), log.imag(), {}, 2.0 * sum / weight, 2 * loudness[k] / weight};
      point.value = point.residual + std::exp(std::max(log.real(), least_log_wave));
      for (Index each = 0; each < size_of(neighbours); ++each) point.value += part_of(each, point);
      envelope.points.push_back(point);
    }
    keep_well_measured(envelope.points);
    for (Index each = 0; each < size_of(neighbours); ++each) {
      std::vector<Complex>& parts = envelope.neighbours.emplace_back();
      for (const Envelope::Point& point : envelope.points) parts.push_back(part_of(each, point));
    }
    return envelope;
  }

  const TermFit& fit_;
  PoleDomain domain_;
  bool white_;  // The residual is as strong in every band.
  bool red_;
};
}  // namespace gpkmd::detail
