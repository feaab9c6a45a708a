#pragma once
#include <array>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/record/basis.hpp>
#include <gpkmd/modal/detail/record/stretch_model.hpp>

namespace gpkmd::detail {
/// The signal itself, from a model of its block means, whatever kind of model that is.
///
/// The model is read at each half block. Between two such nodes the signal is the polynomial whose
/// means match the eight nearest: within 1e-5 of a wave that has eight blocks in a cycle.
class PointModel final : public StretchModel {
 public:
  /// The mean that `means` gives for a time is that of the `factor` samples from there on.
  PointModel(std::shared_ptr<const StretchModel> means, Index factor)
      : means_(std::move(means)), middle_(0.5 - 0.5 / static_cast<double>(factor)) {
    // Entry n is the mean over a block of (the distance from its middle, in half blocks)ⁿ.
    std::array<double, nodes> moments{};
    for (Index k = 0; k < factor; ++k) {
      const double distance = 2 * (static_cast<double>(k) / static_cast<double>(factor) - middle_);
      for (int n = 0; n < nodes; ++n)
        moments[n] += std::pow(distance, n) / static_cast<double>(factor);
    }
    for (int node = 0; node < nodes; ++node) {
      // Lagrange's polynomial of the node, which is one for the means.
      std::array<double, nodes> own{1};
      for (int other = 0; other < nodes; ++other) {
        for (int n = nodes - 1; other != node && n >= 0; --n)
          own[n] = ((n > 0 ? own[n - 1] : 0.0) - (other - before) * own[n]) / (node - other);
      }
      // Averaging adds C(m, n) moments[m - n] of the power m to the power n.
      for (int n = nodes - 1; n >= 0; --n) {
        double binomial = 1;
        for (int m = n + 1; m < nodes; ++m)
          own[n] -= (binomial *= static_cast<double>(m) / (m - n)) * moments[m - n] * own[m];
      }
      weights_[node] = own;
    }
  }

  [[nodiscard]] StretchPrediction predict(Index stretch, const Eigen::VectorXd& times,
                                          bool with_bands) const override {
    const Index count = times.size();
    if (count == 0) return means_->predict(stretch, times, with_bands);
    // Neighbouring times share their nodes.
    std::vector<double> at;
    Indices firsts(count);
    Eigen::VectorXd fractions(count);
    for (Index k = 0; k < count; ++k) {
      const double place = 2 * (times(k) - middle_);
      const double first = std::floor(place) - before;
      fractions(k) = place - std::floor(place);
      const double ahead = at.empty() ? nodes : first - 2 * at[at.size() - nodes];
      const int fresh = ahead >= 0 && ahead < nodes ? static_cast<int>(ahead) : nodes;
      for (int node = nodes - fresh; node < nodes; ++node) at.push_back((first + node) / 2);
      firsts[k] = size_of(at) - nodes;
    }
    const StretchPrediction means =
        means_->predict(stretch, Eigen::VectorXd::Map(at.data(), size_of(at)), with_bands);
    StretchPrediction points{Eigen::MatrixXd(count, means.mean.cols()), {}, {}};
    for (Index channel = 0; channel < points.mean.cols(); ++channel) {
      std::array<double, nodes> powers{};
      for (Index k = 0; k < count; ++k) {
        if (k == 0 || firsts[k] != firsts[k - 1]) {
          powers = {};
          for (int node = 0; node < nodes; ++node) {
            for (int n = 0; n < nodes; ++n)
              powers[n] += weights_[node][n] * means.mean(firsts[k] + node, channel);
          }
        }
        double value = 0;
        for (int n = nodes - 1; n >= 0; --n) value = value * fractions(k) + powers[n];
        points.mean(k, channel) = value;
      }
    }
    if (!with_bands) return points;
    points.margin = points.noisy_margin = points.mean;
    for (Index k = 0; k < count; ++k) {
      points.margin.row(k) = means.margin.row(firsts[k] + before);
      points.noisy_margin.row(k) = means.noisy_margin.row(firsts[k] + before);
    }
    return points;
  }

 private:
  static constexpr int nodes = 8;
  static constexpr int before = nodes / 2 - 1;  ///< The nodes before the one at fraction 0.

  std::shared_ptr<const StretchModel> means_;
  double middle_;  // Of a block, after its first sample, in blocks.
  std::array<std::array<double, nodes>, nodes> weights_{};  // For each node and power.
};
}  // namespace gpkmd::detail
