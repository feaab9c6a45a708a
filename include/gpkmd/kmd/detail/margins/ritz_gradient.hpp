#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/gp/detail/kernel_matrix.hpp>
#include <gpkmd/kmd/detail/expansion.hpp>
#include <gpkmd/kmd/detail/margins/ritz_source.hpp>

// How a Ritz value answers to each sample of the record, and to the length scale.
//
// dλ = vᵀ dc for v_k = λᵏ / p'(λ), and dc = K⁺ (dκ - dK c). With z_{N+1} as one more input, c
// extended by -1 and u = K⁺ v by 0, that is dλ = -Σ u_a c_b dk(z_a, z_b).
//
// Only the change in z_b is taken. That in z_a multiplies Σ_b c_b ∇k(z_a, z_b), which is the noise
// that c leaves in z_{N+1}. A product of two noises shows in the derivative through each factor,
// so taking both would count its variance twice.
//
// The gradient in z_b is then -2 (L z)_b, with L = diag(S 1) - S and S_ba = c_b u_a k'(D_ab). A
// sample is part of p inputs, once at each lag, so its own gradient sums L along diagonals.
namespace gpkmd::detail {
class RitzGradient {
 public:
  /// @param channels  those to differentiate in.
  /// @param coarseness  a channel's squared weights within this factor of each other are taken at
  ///                    their mean. 1 is exact; the cost falls with the number of changes.
  RitzGradient(const RitzSource& source, std::vector<Index> channels, double coarseness)
      : source_(&source), channels_(std::move(channels)) {
    const Embedding& inputs = source.inputs;
    const Index size = inputs.size();
    const Index samples = inputs.series.rows();
    for (const Index channel : channels_) add_weight_changes(changes_, inputs, channel, coarseness);
    shifted_.setZero(samples, static_cast<Index>(changes_.size()));
    for (Index j = 0; j < shifted_.cols(); ++j) {
      const auto& [channel, lag, rise] = changes_[j];
      const auto series = inputs.series.col(channel);
      shifted_.col(j).head(samples - lag) =
          (series.tail(samples - lag).array() - series.tail(size).mean()) * (-2 * rise);
    }
    companion_.resize(size + 1);
    companion_ << source.companion, -1;

    Eigen::MatrixXd distances(size + 1, size + 1);
    distances.topLeftCorner(size, size) = source.distances;
    distances(size, size) = 0;
    for (Index a = 0; a < size; ++a)
      distances(a, size) = distances(size, a) = source.next_distances(a);
    // The slope in the log length scale is -2 D k'(D). Equal inputs add nothing whatever k' is.
    const KernelMatrix kernel(source.kernel, std::move(distances), InputColumns());
    derivatives_ = kernel.slopes(source.length_scale);
    stretched_ = -product(derivatives_, companion_);
    for (Index entry = 0; entry < derivatives_.size(); ++entry) {
      const double square = kernel.distances()(entry);
      derivatives_(entry) = square > 0 ? derivatives_(entry) / (-2 * square) : 0;
    }
  }

  /// The real and imaginary parts of u for Ritz value `index`. p'(λ) is p / (x - λ) at λ.
  [[nodiscard]] Eigen::MatrixXd adjoint(Index index) const {
    const RitzSource& source = *source_;
    const Index size = source.companion.size();
    Eigen::MatrixXd parts(size, 2);
    divide_out(source.companion.data(), size, source.values(index), &parts(0, 0), &parts(0, 1));
    const Eigen::VectorXcd powers = bounded_powers(source.values(index), size);
    Complex slope = 0;
    for (Index k = 0; k < size; ++k) slope += Complex(parts(k, 0), parts(k, 1)) * powers(k);
    for (Index k = 0; k < size; ++k) {
      const Complex entry = powers(k) / slope;
      parts.row(k) << entry.real(), entry.imag();
    }
    Eigen::MatrixXd extended = Eigen::MatrixXd::Zero(size + 1, 2);
    extended.topRows(size) =
        pseudo_solve(source.eigenvalues, source.eigenvectors, source.cutoff, parts);
    return extended;
  }

  /// Samples x channels, for the value's real part and then for its imaginary part. Costs 4 N² for
  /// each change of a weight.
  [[nodiscard]] Eigen::MatrixXd in_samples(const Eigen::MatrixXd& u) const {
    const auto count = static_cast<Index>(channels_.size());
    Eigen::MatrixXd gradient = Eigen::MatrixXd::Zero(shifted_.rows(), 2 * count);
    for (Index part = 0; part < 2; ++part) {
      const Eigen::MatrixXd sums = summed_along_diagonals(&u(0, part));
      for (Index j = 0, place = 0; j < sums.cols(); ++j) {
        if (changes_[j].channel != channels_[place]) ++place;
        const Index length = sums.rows() - changes_[j].lag;
        gradient.col(part * count + place).tail(length) += sums.col(j).head(length);
      }
    }
    return gradient;
  }

  [[nodiscard]] Complex in_log_length(const Eigen::MatrixXd& u) const {
    return {u.col(0).dot(stretched_), u.col(1).dot(stretched_)};
  }

 private:
  /// P times the shifted series, for P_ba = L_ba + P_{b-1,a-1}, built a few rows at a time.
  [[nodiscard]] Eigen::MatrixXd summed_along_diagonals(const double* u) const {
    const Index samples = shifted_.rows();
    const Index inputs = companion_.size();
    Eigen::VectorXd diagonals = Eigen::VectorXd::Zero(2 * samples);
    Eigen::MatrixXd panel(samples, 48);
    Eigen::MatrixXd sums(samples, shifted_.cols());
    for (Index first = 0; first < samples; first += panel.cols()) {
      const Index width = std::min(panel.cols(), samples - first);
      for (Index b = first; b < first + width; ++b) {
        double* column = &diagonals(samples - b);
        if (b < inputs) {
          const double* derivatives = &derivatives_(0, b);
          const double factor = -companion_(b);
          run_vectorised([=](auto lanes) GPKMD_INLINE_LAMBDA {
            for_each_pack(lanes, inputs, [=](auto pack, Index a) GPKMD_INLINE_LAMBDA {
              multiply_add(pack.load(derivatives + a) * pack.load(u + a), factor,
                           pack.load(column + a))
                  .store(column + a);
            });
            column[b] -= factor * dot(lanes, derivatives, u, inputs);
          });
        }
        std::copy_n(column, samples, &panel(0, b - first));
      }
      multiply(sums.block(first, 0, width, sums.cols()), panel.block(0, 0, samples, width),
               Form::transposed, shifted_, Form::plain);
    }
    return sums;
  }

  const RitzSource* source_;
  std::vector<Index> channels_;
  std::vector<WeightChange> changes_;
  Eigen::MatrixXd shifted_;    ///< For each change, its channel from its lag on, times -2 its rise.
  Eigen::VectorXd companion_;  ///< c.
  Eigen::VectorXd stretched_;  ///< dκ - dK c, in the log length scale.
  Eigen::MatrixXd derivatives_;  ///< k'.
};
}  // namespace gpkmd::detail
