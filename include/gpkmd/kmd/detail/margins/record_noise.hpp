#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/kmd/detail/vandermonde.hpp>

// The noise in a record, from what the Ritz values that stand above it leave by least squares. The
// process's own noise variances will not do. They are tuned to predict, and where the inputs are
// noisy too, a channel can be predicted as well by a rough function with no noise.
namespace gpkmd::detail {
/// Noise in each channel that follows e(t) = lag_correlation e(t - 1) + innovation(t).
struct RecordNoise {
  Eigen::VectorXd deviations;  ///< Of the innovations.
  double lag_correlation = 0;
  bool known = false;           ///< The user fixed the deviations.
  double freedom = 0;           ///< Of each deviation.
  Eigen::MatrixXd innovations;  ///< Samples x channels: the residuals that stand for them.
  std::vector<Index> signals;   ///< The Ritz values that stand above the noise, dominant first.
};

/// Turns each column from such noise into its innovations.
inline void whiten_columns(Eigen::MatrixXd& columns, double lag_correlation) {
  for (Index j = 0; lag_correlation != 0 && j < columns.cols(); ++j) {
    for (Index k = columns.rows() - 1; k > 0; --k)
      columns(k, j) -= lag_correlation * columns(k - 1, j);
    columns(0, j) *= std::sqrt(1 - lag_correlation * lag_correlation);
  }
}

/// The real and imaginary parts of tᵖ λᵗ, at any scale. A real λ gives one column.
inline Eigen::MatrixXd wave_columns(Complex value, int power, Index size) {
  const Eigen::VectorXcd wave = bounded_powers(value, size);
  // Time counts from where the wave is largest, so that the powers stay far from parallel.
  const Index origin = std::norm(value) > 1 ? size - 1 : 0;
  Eigen::MatrixXd columns(size, value.imag() == 0 ? 1 : 2);
  for (Index k = 0; k < size; ++k) {
    Complex entry = wave(k);
    for (int factor = 0; factor < power; ++factor) entry *= static_cast<double>(k - origin);
    columns(k, 0) = entry.real();
    if (columns.cols() > 1) columns(k, 1) = entry.imag();
  }
  return columns;
}

/// Between the chosen columns of residuals, whose means are zero.
inline Eigen::MatrixXd correlation_of(const Eigen::MatrixXd& residuals,
                                      const std::vector<Index>& chosen) {
  Eigen::MatrixXd unit(residuals.rows(), static_cast<Index>(chosen.size()));
  for (Index i = 0; i < unit.cols(); ++i) unit.col(i) = residuals.col(chosen[i]).normalized();
  Eigen::MatrixXd correlation = inner_products(unit, unit);
  correlation.diagonal().setOnes();
  return correlation;
}

/// The mean squared correlation between two channels, less its part from chance; 0 unless that is
/// significant.
inline double shared_part(const Eigen::MatrixXd& correlation, double freedom) {
  const auto count = static_cast<double>(correlation.rows());
  const double pairs = count * (count - 1) / 2;
  const double squares = (correlation.squaredNorm() - count) / 2;
  if (pairs == 0 || freedom * squares < chi_square_level(pairs, 3)) return 0;
  return squares / pairs - 1 / freedom;
}

/// Least squares on a constant, and on such columns as prove significant, in every channel at once.
class StepwiseFit {
 public:
  /// @param redundancy  how many channels count as one, since they share their noise.
  StepwiseFit(Eigen::MatrixXd outputs, double lag_correlation, double redundancy)
      : residuals_(std::move(outputs)),
        // Half of the samples are kept for the noise.
        basis_(residuals_.rows(), std::clamp<Index>(residuals_.rows() / 2, 1, 128)),
        squares_(residuals_.cols()),
        lag_correlation_(lag_correlation),
        redundancy_(redundancy) {
    whiten_columns(residuals_, lag_correlation);
    const Index count = stage(Eigen::MatrixXd::Ones(residuals_.rows(), 1));
    accept(count, inner_products(staged(count), residuals_));
  }

  /// Takes the columns if they explain more than the best of n waves would by chance: in the
  /// channels together, or in any one.
  bool offer(Eigen::MatrixXd columns) {
    if (used_ + columns.cols() > basis_.cols()) return false;
    const Index count = stage(std::move(columns));
    if (count == 0) return false;
    const Eigen::MatrixXd weights = inner_products(staged(count), residuals_);
    const auto terms = static_cast<double>(count);
    double total = 0;
    double largest = 0;
    for (Index i = 0; i < weights.cols(); ++i) {
      if (!(squares_(i) > 0)) continue;
      const double share = std::min(weights.col(i).squaredNorm() / squares_(i), 1 - 1e-12);
      const double evidence = -(freedom() - 1 - terms / 2) * std::log1p(-share);
      total += evidence;
      largest = std::max(largest, evidence);
    }
    const auto size = static_cast<double>(residuals_.rows());
    const auto channels = static_cast<double>(residuals_.cols());
    if (total / redundancy_ <
            chi_square_level(terms * channels / redundancy_, std::sqrt(2 * std::log(size))) &&
        largest < chi_square_level(terms, std::sqrt(2 * std::log(size * channels))))
      return false;
    accept(count, weights);
    return true;
  }

  [[nodiscard]] double freedom() const { return static_cast<double>(residuals_.rows() - used_); }

  /// The mean over the channels of the residuals' correlation between neighbouring samples, less
  /// what the fit would leave in white noise.
  [[nodiscard]] double excess_correlation() const {
    const Index pairs = residuals_.rows() - 1;
    const auto lagged = [pairs](const Eigen::MatrixXd& columns, Index j) {
      return columns.col(j).head(pairs).dot(columns.col(j).tail(pairs));
    };
    double expected = 0;
    for (Index j = 0; j < used_; ++j) expected -= lagged(basis_, j) / freedom();
    double sum = 0;
    for (Index i = 0; i < squares_.size(); ++i)
      if (squares_(i) > 0) sum += lagged(residuals_, i) / squares_(i) - expected;
    return sum / static_cast<double>(squares_.size());
  }

  /// What the residuals say the redundancy is, from up to 32 of the channels.
  [[nodiscard]] double redundancy() const {
    const Index channels = residuals_.cols();
    const Index count = std::min<Index>(channels, 32);
    std::vector<Index> chosen(count);
    for (Index i = 0; i < count; ++i) chosen[i] = i * channels / count;
    return 1 + static_cast<double>(channels - 1) *
                   shared_part(correlation_of(residuals_, chosen), freedom());
  }

  [[nodiscard]] RecordNoise noise(std::vector<Index> signals) && {
    return {(squares_ / freedom()).cwiseSqrt(),
            lag_correlation_,
            false,
            freedom(),
            std::move(residuals_),
            std::move(signals)};
  }

 private:
  [[nodiscard]] ConstMatrixView staged(Index count) const {
    return basis_.block(0, used_, basis_.rows(), count);
  }

  /// Puts what the columns add to the basis after it, orthonormal, and returns how many that is.
  Index stage(Eigen::MatrixXd columns) {
    whiten_columns(columns, lag_correlation_);
    Index end = used_;
    for (Index j = 0; j < columns.cols(); ++j) {
      const ConstMatrixView known = basis_.block(0, 0, basis_.rows(), end);
      const MatrixView column = columns.block(0, j, columns.rows(), 1);
      const double before = columns.col(j).norm();
      double after = before;
      for (int pass = 0; end > 0 && pass < 2 && (pass == 0 || after < before / 2); ++pass) {
        multiply(column, known, Form::plain, inner_products(known, column), Form::plain, -1, 1);
        after = columns.col(j).norm();
      }
      if (after > 1e-10 * before) basis_.col(end++) = columns.col(j) / after;
    }
    return end - used_;
  }

  void accept(Index count, const Eigen::MatrixXd& weights) {
    multiply(residuals_, staged(count), Form::plain, weights, Form::plain, -1, 1);
    used_ += count;
    for (Index i = 0; i < squares_.size(); ++i) squares_(i) = residuals_.col(i).squaredNorm();
  }

  Eigen::MatrixXd residuals_;
  Eigen::MatrixXd basis_;
  Eigen::VectorXd squares_;
  double lag_correlation_;
  double redundancy_;
  Index used_ = 0;
};

/// Offers the Ritz values in order, until several running fail. One that is taken also offers t λᵗ
/// and t² λᵗ, which absorb its own error, a drift, or a neighbour too close to part from it. A
/// second round lets in what the first found masked by stronger modes.
inline std::vector<Index> fit_signals(StepwiseFit& fit, const Eigen::VectorXcd& values) {
  constexpr int patience = 5;
  const Index size = values.size();
  std::vector<int> terms(size, 0);
  for (int round = 0; round < 2; ++round) {
    int failures = 0;
    for (Index j = 0; j < size && failures < patience; ++j) {
      if (values(j).imag() < 0) continue;
      if (terms[j] == 0 && fit.offer(wave_columns(values(j), 0, size))) terms[j] = 1;
      failures = terms[j] == 0 ? failures + 1 : 0;
    }
    for (Index j = 0; j < size; ++j)
      while (terms[j] > 0 && terms[j] < 3 && fit.offer(wave_columns(values(j), terms[j], size)))
        ++terms[j];
  }
  std::vector<Index> signals;
  for (Index j = 0; j < size; ++j)
    if (terms[j] > 0) signals.push_back(j);
  return signals;
}

/// @param outputs  n samples x channels.
/// @param values  their n Ritz values, dominant first.
inline RecordNoise estimate_noise(const Eigen::MatrixXd& outputs, const Eigen::VectorXcd& values) {
  double lag_correlation = 0;
  double redundancy = 1;
  for (int pass = 0;; ++pass) {
    StepwiseFit fit(outputs, lag_correlation, redundancy);
    std::vector<Index> signals = fit_signals(fit, values);
    // Under too simple a model some noise passes for modes and hides the rest, so this is repeated.
    const double excess = fit.excess_correlation();
    const double chance =
        std::sqrt(redundancy / (fit.freedom() * static_cast<double>(outputs.cols())));
    const bool coloured =
        std::abs(excess) > (lag_correlation == 0 ? std::max(3 * chance, 0.03) : 0.015);
    const double assumed = std::exchange(redundancy, fit.redundancy());
    if (pass == 5 || (!coloured && redundancy < 1.5 * assumed))
      return std::move(fit).noise(std::move(signals));
    if (coloured) lag_correlation = std::clamp(lag_correlation + excess, -0.98, 0.98);
  }
}
}  // namespace gpkmd::detail
