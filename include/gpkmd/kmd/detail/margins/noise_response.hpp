#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/core/detail/algebra/symmetric_eigen.hpp>
#include <gpkmd/kmd/detail/margins/ritz_source.hpp>

// From gradients in the samples to gradients in independent standard normal values that make the
// noise. Inner products of the latter are covariances.
namespace gpkmd::detail {
/// Beyond this many channels, a sample of them stands for all.
inline constexpr Index most_margin_channels = 32;

/// Replaces each column g by Aᵀ g, where A turns innovations into noise of this correlation.
inline void colour_gradients(Eigen::MatrixXd& gradients, double lag_correlation) {
  for (Index j = 0; lag_correlation != 0 && j < gradients.cols(); ++j) {
    for (Index k = gradients.rows() - 1; k > 0; --k)
      gradients(k - 1, j) += lag_correlation * gradients(k, j);
    gradients(0, j) /= std::sqrt(1 - lag_correlation * lag_correlation);
  }
}

/// The symmetric square root of the nearest positive semi-definite matrix.
inline Eigen::MatrixXd square_root(const Eigen::MatrixXd& matrix) {
  const SymmetricEigen eigen = symmetric_eigen(matrix);
  Eigen::MatrixXd scaled = eigen.vectors;
  for (Index j = 0; j < scaled.cols(); ++j)
    scaled.col(j) *= std::sqrt(std::max(eigen.values(j), 0.0));
  return outer_products(scaled, eigen.vectors);
}

class NoiseResponse {
 public:
  explicit NoiseResponse(const RitzSource& source) : source_(&source) {
    choose_channels();
    Eigen::MatrixXd correlation = correlation_of(source.noise.innovations, channels_);
    if (shared_part(correlation, source.noise.freedom) == 0) return;
    // Two sampled channels stand for as many pairs as the product of their counts.
    for (Index j = 0; j < correlation.cols(); ++j)
      for (Index i = 0; i < correlation.rows(); ++i)
        if (i != j) correlation(i, j) *= std::sqrt(counts_[i] * counts_[j]);
    root_ = square_root(correlation);
  }

  [[nodiscard]] const std::vector<Index>& channels() const { return channels_; }

  /// @param gradient  of Ritz value `index`, as RitzGradient gives it for channels().
  [[nodiscard]] Eigen::MatrixXd of(Index index, Eigen::MatrixXd gradient) const {
    colour_gradients(gradient, source_->noise.lag_correlation);
    // A sample is scaled so that it gets the total of this mode's rough shares right.
    const Eigen::VectorXd rough = shares(index);
    const auto count = static_cast<Index>(channels_.size());
    double sampled = 0;
    for (Index place = 0; place < count; ++place)
      sampled += counts_[place] * rough(channels_[place]);
    const double ratio = sampled > 0 ? rough.sum() / sampled : 1;
    for (Index j = 0; j < 2 * count; ++j) {
      gradient.col(j) *=
          source_->noise.deviations(channels_[j % count]) * std::sqrt(ratio * counts_[j % count]);
    }
    for (Index first = 0; root_.size() > 0 && first < 2 * count; first += count)
      gradient.middleCols(first, count) = product(gradient.middleCols(first, count), root_);
    return gradient;
  }

  /// For each channel, the covariance of a filter of its noise with one part of a response.
  /// @param overlaps  the coloured filter's inner products with that part's columns.
  [[nodiscard]] Eigen::VectorXd covariances(const Eigen::VectorXd& overlaps) const {
    Eigen::VectorXd result = Eigen::VectorXd::Zero(source_->inputs.channels());
    // Among so many that they are sampled, one channel's own part in a Ritz value is slight.
    if (overlaps.size() < result.size()) return result;
    result = root_.size() > 0 ? product(root_, overlaps) : Eigen::MatrixXd(overlaps);
    return result.cwiseProduct(source_->noise.deviations);
  }

 private:
  /// Roughly each channel's share of a Ritz value's variance: its gradient is its weight squared
  /// times its samples, of which the mode itself and the noise matter most.
  [[nodiscard]] Eigen::VectorXd shares(Index index) const {
    const RitzSource& source = *source_;
    const Index size = source.inputs.size();
    const double power = std::pow(std::abs(source.values(index)), static_cast<double>(size) / 4);
    Eigen::VectorXd result(source.inputs.channels());
    for (Index i = 0; i < result.size(); ++i) {
      const double noise = std::pow(source.noise.deviations(i), 2);
      const double weight = source.inputs.weights(source.inputs.delay() / 2, i);
      result(i) =
          std::pow(weight, 4) * noise * (noise + std::norm(power * source.vectors(i, index)));
    }
    const double total = result.sum();
    if (total > 0 && std::isfinite(total)) return result / total;
    return Eigen::VectorXd::Constant(result.size(), 1 / static_cast<double>(result.size()));
  }

  /// All of them, or evenly spaced picks along the running total of their shares in the signals.
  void choose_channels() {
    const Index all = source_->inputs.channels();
    Eigen::VectorXd chances = Eigen::VectorXd::Ones(all);
    if (all > most_margin_channels) {
      chances /= static_cast<double>(all);
      for (const Index index : source_->noise.signals) chances += shares(index);
      chances *= most_margin_channels / chances.sum();
    }
    double total = 0.5;
    for (Index i = 0; i < all; ++i) {
      const double picks = std::floor(total + chances(i)) - std::floor(total);
      total += chances(i);
      if (picks == 0) continue;
      channels_.push_back(i);
      counts_.push_back(std::max(1 / chances(i), 1.0));
    }
  }

  const RitzSource* source_;
  Eigen::MatrixXd
      root_;  ///< Of the correlation between the channels; empty if it is not significant.
  std::vector<Index> channels_;
  std::vector<double> counts_;  ///< How many channels each stands for.
};
}  // namespace gpkmd::detail
