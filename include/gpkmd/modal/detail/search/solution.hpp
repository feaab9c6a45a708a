#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/free/significance.hpp>

namespace gpkmd::detail {
/// Where the model cannot fit exactly, terms below this share of the energy only trace the misfit.
inline constexpr double negligible_share = 1e-6;
/// A term with this share of the energy has 5% of the records' amplitude, and shows in a plot.
inline constexpr double notable_share = 0.002;
/// A residual with this share of the energy has a tenth of the records' amplitude.
inline constexpr double visible_share = 0.01;

/// A model, the noise that it leaves, and its fit under that noise.
struct Solution {
  Blocks blocks;
  Projection projection;
  bool converged = true;
  /// The last pole is a strong line that the noise model explains as well: no plain ringdown.
  bool ends_in_resonance = false;

  /// Other models that the search met and that fit nearly as well.
  std::vector<Model> runners_up;
  double score = 0;  ///< See Weigher::score.

  Solution() = default;

  /// Fits the noise and the amplitudes; the poles stay where they are.
  Solution(const std::vector<GroupedRecord>& records, const Model& model, NoiseDetail detail)
      : blocks(whiten_records(records, model, detail)), projection(blocks, model) {}

  [[nodiscard]] const Model& model() const { return projection.model; }

  /// Whether the residual is more than noise of one simple colour, as that of real records is.
  [[nodiscard]] bool has_structured_noise() const { return noise_order(blocks) > 1; }

  /// Whether the fit leaves a negligible part of the records.
  [[nodiscard]] bool is_close() const { return noise_share() < negligible_share; }

  /// Whether many poles are each as close to the next as the record resolves. Such a comb can
  /// trace any noise, and leave it looking simple.
  [[nodiscard]] bool is_comb() const {
    const std::vector<Pole>& poles = model().poles;
    const double resolution = 4 * pi / blocks.front().grid->span();
    const auto is_tooth = [&](const Pole& pole) {
      return std::any_of(poles.begin(), poles.end(), [&](const Pole& other) {
        return &other != &pole &&
               std::abs(other.angular_frequency() - pole.angular_frequency()) < resolution;
      });
    };
    return std::count_if(poles.begin(), poles.end(), is_tooth) >= (noise_order(blocks) > 0 ? 5 : 8);
  }

  /// Whether structured noise is much of the records. More poles would then mostly trace it.
  [[nodiscard]] bool is_swamped() const {
    constexpr double much = 0.03;
    return has_structured_noise() && noise_share() > much;
  }

  [[nodiscard]] double noise_share() const {
    double noise = 0;
    double total = 0;
    for (const Block& block : blocks) {
      noise += static_cast<double>(block.mixed.size()) * block.filter.noise().variance();
      total += block.mixed.squaredNorm();
    }
    return noise / total;
  }
};
}  // namespace gpkmd::detail
