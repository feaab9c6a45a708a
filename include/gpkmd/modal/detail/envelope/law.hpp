#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/envelope/envelope.hpp>

// The model of an envelope z: d ln z = rate(t) dt + dW / z, seen in noise.
//
// The rate is a polynomial in a clock that follows the amplitude; degree 0 is the linear
// mode. dW is a random drive, without which any polynomial would trace a driven linear mode. The
// steps of ln z are then linear in the coefficients and Gaussian, so a scalar Kalman filter gives
// the likelihood of every degree at once.
namespace gpkmd::detail {
/// What each choice costs, in units of -2 ln(likelihood). A coefficient pays about what Schwarz's
/// criterion asks of an envelope; with the entry fees, chance bends or drives a linear mode about
/// once in a thousand.
inline constexpr double coefficient_fee = 6;
inline constexpr double bend_fee = 9;
inline constexpr double drive_fee = 10;

/// What the rate is a polynomial in. It runs from 0 to 1 over an envelope, as the amplitude or its
/// inverse would under some kind of damping, so that a low degree describes that kind.
struct Clock {
  double fall = 0;          ///< The fall in ln(amplitude) that it follows; 0 for plain time.
  bool hyperbolic = false;  ///< It follows 1 / amplitude, and the amplitude falls along a line.

  [[nodiscard]] double reading(double part) const {
    if (fall == 0) return part;
    if (hyperbolic) return part * std::exp(-fall) / (1 + std::min(part, 1.0) * std::expm1(-fall));
    return std::expm1(-fall * part) / std::expm1(-fall);
  }
};

struct Law {
  Clock clock;
  Index degree = 0;
  double drive = 0;         ///< The variance of each part of dW, in the unit of the noise's.
  double score = HUGE_VAL;  ///< -2 ln(likelihood) and the fees: lower is better.

  [[nodiscard]] bool is_plain() const { return degree == 0 && drive == 0; }
};

/// The Kalman filter of a random walk in noise, which works on the steps between its values.
class WalkFilter {
 public:
  /// `noise` is the variance of each value, and `walk` that of each step.
  WalkFilter(std::vector<double> noise, const std::vector<double>& walk) {
    const Index steps = size_of(walk);
    // Means of a walk over its steps are like its values with this much less noise.
    for (Index k = 0; k <= steps; ++k)
      noise[k] -= std::min(walk[std::max<Index>(k - 1, 0)], walk[std::min(k, steps - 1)]) / 6;
    double state = noise[0];
    for (Index k = 0; k < steps; ++k) {
      const double variance = state + walk[k] + noise[k + 1];
      keeps_.push_back(noise[k + 1] / variance);
      weights_.push_back(1 / std::sqrt(variance));
      state = (state + walk[k]) * keeps_.back();
    }
  }

  /// ln det of the steps' covariance.
  [[nodiscard]] double log_determinant() const {
    double sum = 0;
    for (const double weight : weights_) sum -= 2 * std::log(weight);
    return sum;
  }

  /// Each column of steps, as innovations of variance 1.
  [[nodiscard]] Eigen::MatrixXd whiten(Eigen::MatrixXd steps) const {
    for (Index k = 1; k < steps.rows(); ++k) steps.row(k) += keeps_[k - 1] * steps.row(k - 1);
    for (Index column = 0; column < steps.cols(); ++column) {
      for (Index k = 0; k < steps.rows(); ++k) steps(k, column) *= weights_[k];
    }
    return steps;
  }

  /// The transpose of `whiten`. After it, times the walk's variances, come the smoothed steps.
  [[nodiscard]] Eigen::MatrixXd whiten_transposed(Eigen::MatrixXd values) const {
    for (Index k = values.rows() - 1; k >= 0; --k) {
      values.row(k) *= weights_[k];
      if (k + 1 < values.rows()) values.row(k) += keeps_[k] * values.row(k + 1);
    }
    return values;
  }

 private:
  std::vector<double> keeps_, weights_;
};

/// -2 ln(likelihood) of `count` values whose whitened squares add up to `squares`, at the best
/// scale of their variance that is at least `least_scale`.
inline double scaled_deviance(double squares, double count, double least_scale) {
  const double scale = std::max(squares / count, least_scale);
  return count * std::log(scale) + squares / scale;
}

/// The fee for some real coefficients. It rises as they near the number of values that they fit.
inline double fee_for(double coefficients, double count) {
  return coefficient_fee * coefficients * count / std::max(count - coefficients - 4, 1.0);
}

/// The logarithm of an envelope, and the laws that may describe it.
class LogEnvelope {
 public:
  /// The envelope must outlive it. The neighbours in `apart` are modes of their own, and taken out.
  LogEnvelope(const Envelope& envelope, const Indices& apart) : envelope_(envelope) {
    std::vector<Complex>& values = values_;
    for (Index k = 0; k < count(); ++k) {
      values.push_back(envelope.points[k].value);
      for (const Index neighbour : apart) values.back() -= envelope.neighbours[neighbour][k];
      if (std::norm(values.back()) == 0) values.back() = std::sqrt(envelope.points[k].variance);
    }
    weigh(values);
    unwrap(values);
  }

  [[nodiscard]] const Envelope& envelope() const { return envelope_; }
  [[nodiscard]] const std::vector<Complex>& values() const { return values_; }
  [[nodiscard]] Index count() const { return size_of(envelope_.points); }
  [[nodiscard]] double time(Index k) const { return envelope_.points[k].time; }
  [[nodiscard]] double length() const { return time(count() - 1) - time(0); }
  /// The exponent that joins the first point to the last.
  [[nodiscard]] Complex base_rate() const { return base_rate_; }
  /// The real and imaginary parts of the logarithm's steps, less those of the base rate.
  [[nodiscard]] const Eigen::MatrixXd& steps() const { return steps_; }
  [[nodiscard]] double first_log_size() const { return first_log_size_; }
  [[nodiscard]] const std::vector<double>& noise() const { return noise_; }
  /// A least-squares polynomial is stable up to twice the root of the number of even points; here,
  /// of points as sparse as those at the clock's faster end.
  [[nodiscard]] Index most_degree(Clock clock) const {
    constexpr Index highest = 16;
    const double part = 1 / static_cast<double>(count() - 1);
    const double widest = std::max(clock.reading(part), 1 - clock.reading(1 - part));
    return std::min({count() / 3, highest, static_cast<Index>(2 / std::sqrt(widest))});
  }

  [[nodiscard]] std::vector<double> walk(double drive) const {
    std::vector<double> variances = exposures_;
    for (double& variance : variances) variance *= drive;
    return variances;
  }

  /// The Legendre polynomials in the clock's reading, which runs from -1 to 1 over the points.
  void polynomials_at(double at, Clock clock, Index degree, double* values) const {
    // Further out the polynomials soon grow without bound.
    const double reach = 1 + 2 / static_cast<double>(degree * degree + 1);
    const double x = std::clamp(2 * clock.reading((at - time(0)) / length()) - 1, -reach, reach);
    values[0] = 1;
    if (degree > 0) values[1] = x;
    for (Index order = 2; order <= degree; ++order) {
      const auto n = static_cast<double>(order);
      values[order] = ((2 * n - 1) * x * values[order - 1] - (n - 1) * values[order - 2]) / n;
    }
  }

  /// The polynomials' integrals between successive times, by Simpson's rule: steps x polynomials.
  [[nodiscard]] Eigen::MatrixXd integrals(const std::vector<double>& times, Clock clock,
                                          Index degree) const {
    Eigen::MatrixXd sums(size_of(times) - 1, degree + 1);
    std::vector<double> left(degree + 1), middle = left, right = left;
    polynomials_at(times[0], clock, degree, right.data());
    for (Index k = 0; k < sums.rows(); ++k) {
      left.swap(right);
      polynomials_at((times[k] + times[k + 1]) / 2, clock, degree, middle.data());
      polynomials_at(times[k + 1], clock, degree, right.data());
      for (Index j = 0; j <= degree; ++j)
        sums(k, j) = (times[k + 1] - times[k]) * (left[j] + 4 * middle[j] + right[j]) / 6;
    }
    return sums;
  }

  /// The integrals between the points, followed by the two columns of steps().
  [[nodiscard]] Eigen::MatrixXd design(Clock clock, Index degree) const {
    std::vector<double> times;
    for (const Envelope::Point& point : envelope_.points) times.push_back(point.time);
    Eigen::MatrixXd columns(count() - 1, degree + 3);
    columns.leftCols(degree + 1) = integrals(times, clock, degree);
    columns.rightCols(2) = steps_;
    return columns;
  }

  /// Degrees x 2: the squares that the rates of each degree leave of the size and of the phase, by
  /// modified Gram-Schmidt on a whitened design. Costs O(points * degree²).
  static Eigen::MatrixXd squares_left(Eigen::MatrixXd whitened) {
    const Index degrees = whitened.cols() - 2;
    Eigen::MatrixXd left(degrees, 2);
    for (Index j = 0; j < degrees; ++j) {
      const double own = whitened.col(j).squaredNorm();
      for (Index later = j + 1; own > 0 && later < whitened.cols(); ++later)
        whitened.col(later) -= (whitened.col(j).dot(whitened.col(later)) / own) * whitened.col(j);
      for (const Index part : {0, 1}) left(j, part) = whitened.col(degrees + part).squaredNorm();
    }
    return left;
  }

  [[nodiscard]] double deviance(double squares) const {
    return scaled_deviance(squares, 2 * static_cast<double>(count() - 1), envelope_.least_scale);
  }

  /// Whether a law is worth seeking. It is not if the envelope stays within a thousandth of an
  /// exponential, however clean the record. And the first few
  /// degrees must gain more than noise gives them nineteen times in twenty: a bend or a drive that
  /// could pay its fees would show there.
  [[nodiscard]] bool needs_a_look() const {
    constexpr Index degree = 4;
    constexpr double chance_gain = 15.5;  // χ² with 8 degrees of freedom.
    constexpr double least_departure = 1e-3;
    const Eigen::MatrixXd left =
        squares_left(WalkFilter(noise_, walk(0)).whiten(design({}, degree)));
    double squares = 0;
    for (const double variance : noise_) squares += 1 / variance;
    return left.row(0).sum() > least_departure * least_departure * squares &&
           deviance(left.row(0).sum()) - deviance(left.row(degree).sum()) > chance_gain;
  }

  [[nodiscard]] Law best_law() const {
    // The linear mode is given the finer choice of drives, so that no bend wins by a coarse one.
    const Law linear = best_of({}, 0, 1.6);
    Law best = linear;
    // A smooth law has to beat the random walk itself, whose fee is for beating the linear mode.
    const double to_beat = linear.score - (linear.drive > 0 ? drive_fee : 0.0);
    for (const Clock clock : clocks()) {
      const Law bent = best_of(clock, most_degree(clock), 4);
      if (bent.score - (bent.drive > 0 ? drive_fee : 0.0) < to_beat && bent.score < best.score)
        best = bent;
    }
    return best;
  }

 private:
  /// Plain time; the amplitude and its square, which drag and a stiffening spring follow; and its
  /// inverse, which dry friction does.
  [[nodiscard]] std::vector<Clock> clocks() const {
    constexpr double least_fall = 0.1;  // Below this they are all plain time.
    constexpr double most_fall = 4;     // A faster clock stands still for most of the points.
    const double fall = std::clamp(-base_rate_.real() * length(), -most_fall, most_fall);
    if (std::abs(fall) < least_fall) return {{}};
    return {{}, {fall, false}, {2 * fall, false}, {std::abs(fall), true}};
  }

  /// The best law of degree 1 to `most`, or of degree 0 if that is `most`. The drives run from
  /// none, through one that just shows over the whole envelope, to one that hides the noise in each
  /// step.
  [[nodiscard]] Law best_of(Clock clock, Index most, double drive_ratio) const {
    const Eigen::MatrixXd columns = design(clock, most);
    const auto points = static_cast<double>(count());
    const double even_drive = envelope_.points[count() / 2].variance / envelope_.step;
    constexpr double most_drive = 300;
    Law best;
    double undriven_determinant = 0;
    for (double drive = 0; drive<most_drive * even_drive; drive = drive> 0
                               ? drive * drive_ratio
                               : 10 * even_drive / (points * points)) {
      const WalkFilter filter(noise_, walk(drive));
      const double determinant = filter.log_determinant();
      if (drive == 0) undriven_determinant = determinant;
      const double shared =
          jacobian_ + 2 * (determinant - undriven_determinant) + (drive > 0 ? drive_fee : 0.0);
      const Eigen::MatrixXd left = squares_left(filter.whiten(columns));
      const auto offer = [&](Index size_degree, Index phase_degree) {
        const double score = shared + deviance(left(size_degree, 0) + left(phase_degree, 1)) +
                             fee_for(static_cast<double>(size_degree + phase_degree), 2 * points) +
                             (most > 0 ? bend_fee : 0.0);
        if (score < best.score) best = {clock, std::max(size_degree, phase_degree), drive, score};
      };
      if (most == 0) offer(0, 0);
      for (Index degree = 1; degree <= most; ++degree) {
        offer(degree, degree);
        offer(degree, 0);
        offer(0, degree);
      }
    }
    return best;
  }

  /// The variances of the logarithm. A point's size is taken from its neighbours, since a weight
  /// that knew the point's own noise would bias it.
  void weigh(const std::vector<Complex>& values) {
    std::vector<double> sizes;
    for (Index k = 0; k < count(); ++k) {
      const bool inner = k > 0 && k + 1 < count();
      const double variance = envelope_.points[k].variance;
      const double own = std::norm(values[k]);
      const double size = std::max(
          inner ? std::sqrt(std::norm(values[k - 1]) * std::norm(values[k + 1])) : own, variance);
      sizes.push_back(std::sqrt(size));
      noise_.push_back(variance / size);
      jacobian_ += 2 * std::log(own / size);
      if (k > 0) exposures_.push_back((time(k) - time(k - 1)) / (sizes[k] * sizes[k - 1]));
    }
  }

  /// Across a gap the phase is expected to go on turning as it did on average before.
  void unwrap(const std::vector<Complex>& values) {
    steps_.resize(count() - 1, 2);
    first_log_size_ = std::log(std::abs(values[0]));
    double turned = 0;
    for (Index k = 0; k + 1 < count(); ++k) {
      const double gap = time(k + 1) - time(k);
      const double expected =
          k > 0 && gap > 2 * envelope_.step ? turned * gap / (time(k) - time(0)) : 0.0;
      const Complex ratio = values[k + 1] * std::conj(values[k]) / std::norm(values[k]);
      const double turn = expected + std::remainder(std::arg(ratio) - expected, 2 * pi);
      turned += turn;
      steps_(k, 0) = std::log(std::norm(ratio)) / 2;
      steps_(k, 1) = turn + envelope_.points[k + 1].phase - envelope_.points[k].phase;
    }
    base_rate_ = Complex(steps_.col(0).sum(), steps_.col(1).sum()) / length();
    for (Index k = 0; k + 1 < count(); ++k) {
      steps_(k, 0) -= base_rate_.real() * (time(k + 1) - time(k));
      steps_(k, 1) -= base_rate_.imag() * (time(k + 1) - time(k));
    }
  }

  const Envelope& envelope_;
  std::vector<Complex> values_;
  std::vector<double> noise_;      // Of each point.
  std::vector<double> exposures_;  // Of each step: the variance that a unit of drive gives it.
  Eigen::MatrixXd steps_;
  Complex base_rate_;
  double first_log_size_ = 0;
  double jacobian_ = 0;  // From the density of the logarithms to that of the values.
};
}  // namespace gpkmd::detail
