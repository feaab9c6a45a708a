#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/table/driven/terms.hpp>

// Quick signs of whether records are stationary, which say what model to fit first.
namespace gpkmd::detail::driven {
/// How the variation of records divides between their halves.
struct Halves {
  double early = 0;
  double late = 0;

  void add(const Record& record) {
    const Index samples = record.grid.samples();
    const Index half = samples / 2;
    for (Index piece = 0; piece < 2 * record.values.size() / samples; ++piece) {
      const double* values = record.values.data() + piece / 2 * samples + piece % 2 * half;
      double sum = 0;
      double squares = 0;
      double count = 1e-9;
      for (Index k = 0; k < half; ++k) {
        if (std::isnan(values[k])) continue;
        sum += values[k];
        squares += values[k] * values[k];
        count += 1;
      }
      (piece % 2 == 0 ? early : late) += squares - sum * sum / count;
    }
  }

  /// A steady drive seldom leaves a half so little.
  static constexpr double least_share = 0.15;
  [[nodiscard]] bool dies_away() const { return !(late > least_share * (early + late)); }
  [[nodiscard]] bool grows() const { return early < least_share * (early + late); }
};

/// Whether the records are long, and neither die away nor grow. Only such are tried as stationary
/// before the search for free decays, which is quick on the others. The choice of model does not
/// rest on it.
inline bool may_be_stationary(const Input& input) {
  constexpr Index least_length = 512;
  Halves halves;
  for (const NormalisedRecord& each : input.records) {
    if (each.record.grid.samples() >= least_length) halves.add(each.record);
  }
  return !halves.dies_away() && !halves.grows();
}

inline const Segment& longest_of(const Segments& segments) {
  return *std::max_element(
      segments.begin(), segments.end(),
      [](const Segment& a, const Segment& b) { return a.duration() < b.duration(); });
}

/// The coefficients within `reach` of a frequency: channels x coefficients.
inline Eigen::MatrixXcd coefficients_near(const Segment& segment, double frequency, double reach) {
  const Index first = segment.place(std::max(frequency - reach, frequency / 2));
  const Index end = segment.place(std::min(frequency + reach, 1.5 * frequency));
  Eigen::MatrixXcd values(segment.channels(), end - first);
  for (Index k = first; k < end; ++k) {
    for (Index i = 0; i < values.rows(); ++i)
      values(i, k - first) = {segment.coefficients(k, i),
                              segment.coefficients(k, values.rows() + i)};
  }
  return values;
}

/// Whether a peak is one exponential throughout. Its coefficients are then c / (k - pole) + b,
/// where b is the tail of the other peaks. So k y(k) is pole y(k) and a straight line.
inline bool is_one_wave(const Segments& segments, const Term& term) {
  // A drive leaves more than this, unless the record is shorter than the mode's memory.
  constexpr double most_left = 0.02;
  constexpr Index least_coefficients = 8;
  const Segment& segment = longest_of(segments);
  Eigen::MatrixXcd around =
      coefficients_near(segment, term.frequency, std::max(4 * term.decay, 5 * segment.spacing()));
  if (around.cols() < least_coefficients) return false;
  // Each series counts by its own noise, which is what most coefficients hold.
  std::vector<double> sizes(segment.coefficients.rows());
  for (Index i = 0; i < around.rows(); ++i) {
    for (Index k = 0; k < size_of(sizes); ++k) sizes[k] = std::abs(segment.coefficients(k, i));
    around.row(i) *= 1 / (median(sizes) + 1e-30);
  }
  // A seed's shape is rough, and the loudest coefficient is the wave's own.
  Index loudest = 0;
  for (Index k = 1; k < around.cols(); ++k)
    loudest = around.col(k).squaredNorm() > around.col(loudest).squaredNorm() ? k : loudest;
  Eigen::VectorXcd values(around.cols());
  for (Index k = 0; k < around.cols(); ++k) values(k) = around.col(loudest).dot(around.col(k));
  const auto count = static_cast<double>(values.size());
  const auto place = [&](Index k) { return static_cast<double>(k) - (count - 1) / 2; };
  Complex mean;
  Complex slope;
  for (Index k = 0; k < values.size(); ++k) {
    mean += values(k) / count;
    slope += place(k) * values(k) * (12 / (count * (count * count - 1)));
  }
  Complex pole;
  double spread = 0;
  for (Index k = 0; k < values.size(); ++k) {
    const Complex off_line = values(k) - mean - slope * place(k);
    pole += std::conj(off_line) * place(k) * values(k);
    spread += std::norm(off_line);
  }
  pole /= spread;
  Complex along;
  Complex wave_sum;
  double wave_squares = 0;
  double squares = 0;
  for (Index k = 0; k < values.size(); ++k) {
    const Complex wave = 1.0 / (place(k) - pole);
    along += std::conj(wave) * (values(k) - mean);
    wave_sum += wave;
    wave_squares += std::norm(wave);
    squares += std::norm(values(k) - mean);
  }
  return std::norm(along) >
         (1 - most_left) * (wave_squares - std::norm(wave_sum) / count) * squares;
}

/// Whether the strongest peak's band is quiet for a quarter of the longest segment. There must be
/// a seed.
inline bool leads_in_bursts(const Segments& segments, const std::vector<Seed>& seeds) {
  const Segment& segment = longest_of(segments);
  const double resolution = segment.spacing();
  const Term& term =
      std::max_element(seeds.begin(), seeds.end(), [&](const Seed& a, const Seed& b) {
        return a.strength / (a.term.decay + resolution) < b.strength / (b.term.decay + resolution);
      })->term;
  const Eigen::MatrixXcd around =
      coefficients_near(segment, term.frequency, std::max(4 * term.decay, 16 * resolution));
  const Index count = around.cols();
  Eigen::MatrixXd real = Eigen::MatrixXd::Zero(1, power_of_two_above(2 * count + 8));
  Eigen::MatrixXd imaginary = real;
  for (Index k = 0; k < count; ++k) {
    // A taper keeps a burst from ringing into the quiet.
    const Complex value =
        term.shape.dot(around.col(k)) *
        std::sin(pi * (static_cast<double>(k) + 0.5) / static_cast<double>(count));
    real(k) = value.real();
    imaginary(k) = value.imag();
  }
  transform_rows(imaginary, real);
  std::vector<double> powers(real.size());
  for (Index k = 0; k < real.size(); ++k)
    powers[k] = real(k) * real(k) + imaginary(k) * imaginary(k);
  return swing_of(std::move(powers)).quiet_share < least_quiet_share;
}
}  // namespace gpkmd::detail::driven
