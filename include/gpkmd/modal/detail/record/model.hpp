#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// One term Re(a exp(exponent t)) of the model, with t in sample periods.
struct Pole {
  Complex exponent;
  /// Whether the amplitude a is complex and the frequency free. A real pole of real data, at
  /// frequency 0 or at the Nyquist frequency, is not paired.
  bool paired = true;

  /// The number of its basis columns, which is also the number of its own parameters.
  [[nodiscard]] Index width() const { return paired ? 2 : 1; }
  [[nodiscard]] double decay() const { return -exponent.real(); }
  [[nodiscard]] double angular_frequency() const { return exponent.imag(); }

  /// The time at which its wave is 1. For a growing wave that is the end, so that none overflows.
  [[nodiscard]] double origin(double span) const { return decay() < 0 ? span : 0; }

  /// How long it is visible in a record: the span if undamped, and 2 / |decay| if short-lived.
  [[nodiscard]] double life(double span) const {
    const double half = std::abs(decay()) * span / 2;
    return half < 1e-6 ? span : span * std::tanh(half) / half;
  }

  /// Whether it is visible for more than three cycles.
  [[nodiscard]] bool oscillates(double span) const {
    return paired && std::abs(angular_frequency()) * life(span) > 6 * pi;
  }
};

/// The part of the model that all channels and records share.
struct Model {
  std::vector<Pole> poles;
  Index trend_degree = 0;  ///< -1 for no offset.

  [[nodiscard]] Index order() const { return static_cast<Index>(poles.size()); }

  /// The index of a pole's first parameter; its frequency, if free, follows its growth rate.
  [[nodiscard]] Index first_parameter(Index pole) const {
    Index count = 0;
    for (Index before = 0; before < pole; ++before) count += poles[before].width();
    return count;
  }
  [[nodiscard]] Index parameters() const { return first_parameter(order()); }
  [[nodiscard]] Index trend_columns(Index rows_per_sample) const {
    return rows_per_sample * (trend_degree + 1);
  }
  /// The number of amplitudes in each channel: the trend's first, then the poles'.
  [[nodiscard]] Index columns(Index rows_per_sample) const {
    return trend_columns(rows_per_sample) + parameters();
  }

  [[nodiscard]] Model with(const Pole& pole) const {
    Model larger = *this;
    larger.poles.push_back(pole);
    return larger;
  }
  [[nodiscard]] Model without(Index pole) const {
    Model smaller = *this;
    smaller.poles.erase(smaller.poles.begin() + pole);
    return smaller;
  }
};

/// The complex amplitude a of a pole whose first row in `amplitudes` is `row`.
inline Complex amplitude_of(const Pole& pole, const Eigen::MatrixXd& amplitudes, Index row,
                            Index channel) {
  return {amplitudes(row, channel), pole.paired ? amplitudes(row + 1, channel) : 0.0};
}

/// ∫ exp(exponent t + shift) dt over [0, span].
inline Complex wave_integral(Complex exponent, Complex shift, double span) {
  if (std::abs(exponent) * span < 1e-6) return std::exp(shift) * span;
  return (std::exp(exponent * span + shift) - std::exp(shift)) / exponent;
}

/// ∫ first(t) conj(second(t)) dt over [0, part * span], for the waves of two poles.
inline Complex wave_product(const Pole& first, const Pole& second, double span, double part = 1) {
  const Complex other = std::conj(second.exponent);
  return wave_integral(first.exponent + other,
                       -first.exponent * first.origin(span) - other * second.origin(span),
                       part * span);
}

/// Levels of `overlap`. Neighbours take part of each other's evidence; a wave that is alike
/// another is, for a search, the same start.
inline constexpr double neighbourly = 0.05;
inline constexpr double alike = 0.5;

/// The squared cosine of the angle between two waves: 1 if the record cannot tell them apart.
inline double overlap(const Pole& first, const Pole& second, double span) {
  return std::norm(wave_product(first, second, span)) /
         (wave_product(first, first, span).real() * wave_product(second, second, span).real());
}

/// Whether a wave overlaps any of the others by more than `least`.
inline bool resembles(const Pole& pole, const std::vector<Pole>& others, double span,
                      double least) {
  return std::any_of(others.begin(), others.end(),
                     [&](const Pole& other) { return overlap(pole, other, span) > least; });
}
}  // namespace gpkmd::detail
