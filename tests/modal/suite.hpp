#pragma once
#include <Eigen/Cholesky>
#include <cmath>
#include <cstdint>
#include <vector>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/modal/estimate_modes.hpp>

namespace gpkmd::testing {
inline constexpr double two_pi = 2 * detail::pi;

/// Damped sinusoids with random shapes, in first-order autoregressive noise that every pair of
/// channels shares equally.
struct SuiteCase {
  struct Wave {
    double frequency_hz, damping_ratio, amplitude;
  };
  Index channels = 1;
  Index samples = 0;
  double rate = 1;
  std::vector<Wave> waves;
  double noise = 0;
  double lag_correlation = 0;
  double channel_correlation = 0;
  double missing = 0;

  [[nodiscard]] Index order() const { return static_cast<Index>(waves.size()); }
  [[nodiscard]] double time(Index sample) const { return static_cast<double>(sample) / rate; }

  [[nodiscard]] Complex exponent(Index mode) const {
    const double zeta = waves[mode].damping_ratio;
    return two_pi * waves[mode].frequency_hz * Complex(-zeta / std::sqrt(1 - zeta * zeta), 1);
  }

  [[nodiscard]] Eigen::MatrixXcd shapes() const {
    detail::Random random(7);
    Eigen::MatrixXcd all(channels, order());
    for (Index mode = 0; mode < order(); ++mode) {
      double squares = 0;
      for (Index channel = 0; channel < channels; ++channel) {
        const double real = random.normal();
        squares += std::norm(all(channel, mode) = Complex(real, random.normal()));
      }
      all.col(mode) *= waves[mode].amplitude / std::sqrt(squares / static_cast<double>(channels));
    }
    return all;
  }

  [[nodiscard]] Eigen::MatrixXd clean() const {
    const Eigen::MatrixXcd all = shapes();
    Eigen::MatrixXd y = Eigen::MatrixXd::Constant(channels, samples, 3);
    for (Index mode = 0; mode < order(); ++mode) {
      for (Index k = 0; k < samples; ++k)
        y.col(k) += (all.col(mode) * std::exp(exponent(mode) * time(k))).real();
    }
    return y;
  }

  [[nodiscard]] Eigen::MatrixXd draw(detail::Random& random) const {
    Eigen::MatrixXd y = clean();
    Eigen::VectorXd state = Eigen::VectorXd::Zero(channels);
    for (Index k = 0; k < samples; ++k) {
      const double common = std::sqrt(channel_correlation) * random.normal();
      const double fresh = k == 0 ? 1 : std::sqrt(1 - lag_correlation * lag_correlation);
      for (Index channel = 0; channel < channels; ++channel) {
        state(channel) = lag_correlation * state(channel) +
                         fresh * (common + std::sqrt(1 - channel_correlation) * random.normal());
        y(channel, k) += random.uniform() < missing ? std::nan("") : noise * state(channel);
      }
    }
    return y;
  }

  /// The Cramér-Rao bounds of each exponent's real and imaginary part, with the shapes and the
  /// offsets unknown: from the dense Jacobian, with gaps as their expected loss.
  [[nodiscard]] Eigen::VectorXd bounds() const {
    const Index count = 2 * order();
    Eigen::MatrixXd columns(samples, 2 * count + 1);
    for (Index k = 0; k < samples; ++k) {
      columns(k, 2 * count) = 1;
      for (Index mode = 0; mode < order(); ++mode) {
        const Complex wave = std::exp(exponent(mode) * time(k));
        columns(k, 2 * mode) = time(k) * (columns(k, count + 2 * mode) = wave.real());
        columns(k, 2 * mode + 1) = time(k) * (columns(k, count + 2 * mode + 1) = wave.imag());
      }
    }
    for (Index k = samples - 1; k > 0; --k) {
      columns.row(k) -= lag_correlation * columns.row(k - 1);
      columns.row(k) /= std::sqrt(1 - lag_correlation * lag_correlation);
    }
    const Eigen::MatrixXd gram = columns.transpose().lazyProduct(columns);
    const Eigen::MatrixXd projected = inverse(inverse(gram).topLeftCorner(count, count));
    Eigen::MatrixXd covariance = Eigen::MatrixXd::Constant(channels, channels, channel_correlation);
    covariance.diagonal().setOnes();
    const Eigen::MatrixXd precision = inverse(covariance) * (1 - missing) / (noise * noise);
    const Eigen::MatrixXcd all = shapes();
    // The weight of each slope column in each parameter's derivative, for every channel.
    const auto weights = [&](Index parameter, Index part) -> Eigen::VectorXd {
      const Complex turn = std::pow(Complex(0, 1), static_cast<int>(parameter % 2 + part));
      return (all.col(parameter / 2) * turn).real();
    };
    Eigen::MatrixXd fisher = Eigen::MatrixXd::Zero(count, count);
    for (Index i = 0; i < 2 * count; ++i) {
      for (Index j = 0; j < 2 * count; ++j) {
        fisher(i / 2, j / 2) +=
            projected(i / 4 * 2 + i % 2, j / 4 * 2 + j % 2) *
            weights(i / 2, i % 2).dot(precision.lazyProduct(weights(j / 2, j % 2)));
      }
    }
    return inverse(fisher).diagonal().cwiseSqrt();
  }

  static Eigen::MatrixXd inverse(const Eigen::MatrixXd& matrix) {
    return matrix.llt().solve(Eigen::MatrixXd::Identity(matrix.rows(), matrix.cols()));
  }
};

inline bool holds(const Interval& interval, double truth) {
  return interval.lower <= truth && truth <= interval.upper;
}

/// The mode nearest to a frequency. There must be one.
inline const Mode& nearest(const std::vector<Mode>& modes, double frequency_hz) {
  const Mode* best = &modes.at(0);
  for (const Mode& mode : modes) {
    if (std::abs(mode.frequency_hz.value - frequency_hz) <
        std::abs(best->frequency_hz.value - frequency_hz))
      best = &mode;
  }
  return *best;
}

inline SuiteCase pmu_case() {
  return {8, 300, 30, {{0.25, 0.08, 1}, {0.4, 0.1, 0.7}, {0.67, 0.05, 0.5}}, 0.2};
}

inline SuiteCase coloured_case() {
  return {6, 300, 10, {{0.3, 0.05, 1}, {0.55, 0.03, 0.7}, {0.9, 0.04, 0.7}}, 0.2, 0.8, 0.6};
}

/// k / 20 s for k = 0..399.
inline Eigen::ArrayXd base_times() { return Eigen::ArrayXd::LinSpaced(400, 0, 399) / 20; }

/// Two channels of one mode: 1.3 Hz, amplitudes 1 and 0.5, the second lagging by 90°.
inline Eigen::MatrixXd base_record(double decay = 0.2, const Eigen::ArrayXd& t = base_times()) {
  Eigen::MatrixXd y(2, t.size());
  for (Index k = 0; k < t.size(); ++k) {
    y(0, k) = std::exp(-decay * t(k)) * std::cos(two_pi * 1.3 * t(k));
    y(1, k) = 0.5 * std::exp(-decay * t(k)) * std::sin(two_pi * 1.3 * t(k));
  }
  return y;
}

inline Eigen::MatrixXd noisy_base_record(std::uint64_t seed = 1) {
  return base_record() + 0.05 * detail::Random(seed).normal(2, 400);
}

/// One channel of exp(-decay t) cos(2π frequency t + phase).
inline Eigen::MatrixXd cosine_record(double frequency_hz, double decay, double phase = 0,
                                     const Eigen::ArrayXd& t = base_times()) {
  Eigen::MatrixXd y(1, t.size());
  for (Index k = 0; k < t.size(); ++k)
    y(k) = std::exp(-decay * t(k)) * std::cos(two_pi * frequency_hz * t(k) + phase);
  return y;
}
}  // namespace gpkmd::testing
