#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <gpkmd/core/detail/parallel.hpp>
#include <gpkmd/kmd/decomposition.hpp>
#include <gpkmd/kmd/detail/margins/noise_response.hpp>
#include <gpkmd/kmd/detail/margins/ritz_gradient.hpp>

namespace gpkmd::detail {
/// How one Ritz value answers to the noise, as NoiseResponse gives it.
struct ValueResponse {
  Index index = 0;
  Eigen::MatrixXd gradient;
  Complex retuning;  ///< Its move for one standard deviation of the length scale.
};

/// Of the real and imaginary part of each value in turn.
inline Eigen::MatrixXd value_covariance(const std::vector<const ValueResponse*>& values) {
  const Index length = values[0]->gradient.size() / 2;
  Eigen::MatrixXd responses(length + 1, 2 * static_cast<Index>(values.size()));
  for (Index j = 0; j < responses.cols(); ++j) {
    const ValueResponse& value = *values[j / 2];
    std::copy_n(value.gradient.data() + j % 2 * length, length, &responses(0, j));
    responses(length, j) = j % 2 == 0 ? value.retuning.real() : value.retuning.imag();
  }
  return inner_products(responses, responses);
}

/// The variance of Re(factor dλ), given the covariance of dλ's two parts.
inline double variance_along(const Eigen::MatrixXd& covariance, Complex factor) {
  const double a = factor.real();
  const double b = -factor.imag();
  return std::max(
      a * a * covariance(0, 0) + 2 * a * b * covariance(0, 1) + b * b * covariance(1, 1), 0.0);
}

/// Satterthwaite's degrees of freedom for a variance that each channel adds its own part to.
inline double pooled_freedom(const ValueResponse& response, double freedom) {
  const Index count = response.gradient.cols() / 2;
  Eigen::VectorXd parts(count);
  for (Index i = 0; i < count; ++i)
    parts(i) =
        response.gradient.col(i).squaredNorm() + response.gradient.col(count + i).squaredNorm();
  const double total = parts.sum();
  return total > 0 ? freedom / (parts / total).squaredNorm() : freedom;
}

/// The column τ of the inverse Vandermonde matrix that gives a Ritz vector, at its samples' places
/// in the record: its real and imaginary parts.
inline Eigen::MatrixXd vector_filter(const RitzSource& source, Complex value) {
  const Index delay = source.inputs.delay();
  Eigen::MatrixXd filter = Eigen::MatrixXd::Zero(source.inputs.series.rows(), 2);
  const Complex scale = divide_out(source.companion.data(), source.inputs.size(), value,
                                   &filter(delay, 0), &filter(delay, 1))
                            .scale;
  for (Index k = delay; k < filter.rows(); ++k) {
    const Complex entry = scale * Complex(filter(k, 0), filter(k, 1));
    filter.row(k) << entry.real(), entry.imag();
  }
  return filter;
}

/// For each channel, the part of the filter's size that is left once the process has smoothed it.
inline Eigen::VectorXd smoothed_parts(const RitzSource& source, const Eigen::MatrixXd& filter) {
  const Eigen::MatrixXd rotated =
      inner_products(source.eigenvectors, filter.bottomRows(source.inputs.size()));
  const Eigen::VectorXd powers = rotated.rowwise().squaredNorm();
  Eigen::VectorXd parts = Eigen::VectorXd::Ones(source.inputs.channels());
  for (Index i = 0; i < source.gains.size(); ++i) {
    double left = 0;
    for (Index j = 0; j < powers.size(); ++j) {
      const double passed = 1 - 1 / (source.gains(i) * source.eigenvalues(j) + 1);
      left += passed * passed * powers(j);
    }
    parts(i) = std::sqrt(left / powers.sum());
  }
  return parts;
}

/// Σ τ_k k λᵏ⁻¹: what the filter takes in of a mode whose value moves.
inline Complex leak(const Eigen::MatrixXd& filter, Index delay, Complex value) {
  Complex sum = 0;
  for (Index k = filter.rows() - delay - 1; k > 0; --k)
    sum =
        sum * value + static_cast<double>(k) * Complex(filter(delay + k, 0), filter(delay + k, 1));
  return sum;
}

/// The margins of a Ritz vector's entries. Entry i moves by τᵀ (noise of channel i), less
/// v_im dλ_m Σ τ_k k λ_mᵏ⁻¹ for each value m that moves: its own, and those of the strong modes.
/// @param moving  its own first.
inline void add_vector_margins(RitzMode& mode, const RitzSource& source, const NoiseResponse& noise,
                               const std::vector<const ValueResponse*>& moving, double factor) {
  const Index channels = source.inputs.channels();
  const auto count = static_cast<Index>(moving.size());
  const Index places = moving[0]->gradient.cols() / 2;
  Eigen::MatrixXd filter = vector_filter(source, source.values(mode.index));
  // Row i says how entry i answers to the real and imaginary part of each moving value.
  Eigen::MatrixXcd pulls(channels, 2 * count);
  for (Index m = 0; m < count; ++m) {
    const Complex value = source.values(moving[m]->index);
    const Complex own = leak(filter, source.inputs.delay(), value);
    const Complex mirrored =
        value.imag() > 0 ? leak(filter, source.inputs.delay(), std::conj(value)) : 0;
    for (Index i = 0; i < channels; ++i) {
      const Complex entry = source.vectors(i, moving[m]->index);
      pulls(i, 2 * m) = -(entry * own + std::conj(entry) * mirrored);
      pulls(i, 2 * m + 1) = Complex(0, -1) * (entry * own - std::conj(entry) * mirrored);
    }
  }
  const Eigen::MatrixXd among_values = value_covariance(moving);
  const Eigen::VectorXd smoothed = smoothed_parts(source, filter);
  colour_gradients(filter, source.noise.lag_correlation);
  const Eigen::MatrixXd of_filter = inner_products(filter, filter);
  Eigen::MatrixXcd with_filter(channels, 2 * count);
  for (Index m = 0; m < count; ++m) {
    const Eigen::MatrixXd overlaps = inner_products(moving[m]->gradient, filter);
    for (Index part = 0; part < 2; ++part) {
      const Eigen::VectorXd real =
          noise.covariances(overlaps.col(0).segment(part * places, places));
      const Eigen::VectorXd imaginary =
          noise.covariances(overlaps.col(1).segment(part * places, places));
      for (Index i = 0; i < channels; ++i) with_filter(i, 2 * m + part) = {real(i), imaginary(i)};
    }
  }

  const auto margin = [&](Index i, Complex direction) {
    double variance = std::pow(smoothed(i) * source.noise.deviations(i), 2) *
                      variance_along(of_filter, direction);
    Eigen::VectorXd pull(2 * count);
    for (Index a = 0; a < pull.size(); ++a) pull(a) = (direction * pulls(i, a)).real();
    for (Index a = 0; a < pull.size(); ++a)
      variance += pull(a) * (2 * smoothed(i) * (direction * with_filter(i, a)).real() +
                             among_values.col(a).dot(pull));
    return factor * std::sqrt(std::max(variance, 0.0));
  };
  Eigen::VectorXd amplitudes = Eigen::VectorXd::Zero(source.scales.size());
  Eigen::VectorXd phases = Eigen::VectorXd::Constant(source.scales.size(), pi);
  for (Index i = 0; i < channels; ++i) {
    const Complex entry = source.vectors(i, mode.index);
    const Complex radial = std::polar(1.0, -std::arg(entry));
    const double along = margin(i, radial);
    const Index place = source.live[i];
    amplitudes(place) = source.scales(place) * along;
    // An entry that may be zero may have any phase.
    if (along < std::abs(entry))
      phases(place) = std::min(margin(i, Complex(0, -1) * radial) / std::abs(entry), pi);
  }
  if (!amplitudes.allFinite() || !phases.allFinite()) return;
  mode.amplitude_margins = amplitudes;
  mode.phase_margins = phases;
}

/// False, with no margins added, if the noise could move the value as far as the next one: a
/// derivative then says nothing, and neither value is the same mode from draw to draw.
inline bool add_value_margins(RitzMode& mode, const RitzSource& source,
                              const ValueResponse& response, double dt, double factor) {
  const Complex value = source.values(mode.index);
  const Eigen::MatrixXd covariance = value_covariance({&response});
  double room = std::abs(value);
  for (Index j = 0; j < source.values.size(); ++j)
    if (j != mode.index) room = std::min(room, std::abs(source.values(j) - value));
  if (!(factor * std::sqrt(covariance.trace() / 2) < room)) return false;
  // ln λ = -decay + i angle.
  const auto margin = [&](double of_decay, double of_angle) {
    return factor * std::sqrt(variance_along(covariance, Complex(-of_decay, -of_angle) / value));
  };
  mode.magnitude_margin = std::abs(value) * margin(1, 0);
  mode.decay_rate_margin = margin(1, 0) / dt;
  if (value.imag() == 0) return true;
  const double decay = -std::log(std::abs(value));
  const double angle = std::arg(value);
  mode.frequency_margin_hz = margin(0, 1) / (2 * pi * dt);
  mode.period_margin = mode.period * margin(0, 1) / angle;
  mode.damping_ratio_margin = margin(angle, -decay) * angle / std::pow(std::hypot(decay, angle), 3);
  return true;
}

GPKMD_COMPILED void add_margins(std::vector<RitzMode>& modes, const RitzSource* source, double dt,
                                const MarginOptions& options) {
  if (options.count < 0)
    throw OptionError(message("count is ", options.count, "; it must not be negative"));
  if (!(options.confidence > 0 && options.confidence < 1))
    throw OptionError(
        message("confidence is ", options.confidence, "; it must lie between 0 and 1"));
  const Index count = std::min(options.count, static_cast<Index>(modes.size()));
  if (source == nullptr || !source->kernel.radial || count == 0) return;
  // Weights within an eighth of their mean change a margin by well under 1%.
  constexpr double coarseness = 1.25;
  constexpr std::size_t most_strong = 12;
  const NoiseResponse noise(*source);
  const RitzGradient gradient(*source, noise.channels(), coarseness);
  const auto respond = [&](Index index) {
    const Eigen::MatrixXd u = gradient.adjoint(index);
    return ValueResponse{index, noise.of(index, gradient.in_samples(u)),
                         source->length_deviation * gradient.in_log_length(u)};
  };
  std::vector<ValueResponse> strong(std::min(source->noise.signals.size(), most_strong));
  const auto strong_count = static_cast<Index>(strong.size());
  const auto report = [&](Index done) {
    report_progress(options.progress, "margins",
                    static_cast<double>(done) / static_cast<double>(strong_count + count));
  };
  parallel_for(
      strong_count, source->threads,
      [&](Index item) { strong[item] = respond(source->noise.signals[item]); }, report);
  const double normal = normal_margin(options.confidence);
  const double freedom = source->noise.known ? HUGE_VAL : source->noise.freedom;
  const auto add = [&](Index row) {
    RitzMode& mode = modes[row];
    // The caller may have changed the result, and only its own values have margins.
    if (mode.index >= source->values.size() ||
        !(std::abs(mode.value - source->values(mode.index)) < 1e-6 * mode.magnitude))
      return;
    ValueResponse own;
    std::vector<const ValueResponse*> moving{&own};
    for (const ValueResponse& other : strong) {
      if (other.index == mode.index) {
        moving[0] = &other;
      } else {
        moving.push_back(&other);
      }
    }
    if (moving[0] == &own) own = respond(mode.index);
    const double factor = student_margin(normal, pooled_freedom(*moving[0], freedom));
    if (add_value_margins(mode, *source, *moving[0], dt, factor))
      add_vector_margins(mode, *source, noise, moving, student_margin(normal, freedom));
  };
  parallel_for(count, source->threads, add, [&](Index done) { report(strong_count + done); });
}
}  // namespace gpkmd::detail
