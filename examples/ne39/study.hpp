#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include <gpkmd/kmd/arnoldi.hpp>
#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/modal/estimate_modes.hpp>

#include "paper.hpp"

// The noise study: what each method makes of one draw, and the statistics over many.
namespace gpkmd::ne39 {
/// The number of the paper's modes that are followed from draw to draw.
inline constexpr std::size_t followed_modes = 4;

/// Whether two periods belong to one mode. The paper's closest two are 17% apart.
inline bool same_mode(double period, double other) { return std::abs(period / other - 1) < 0.08; }

struct FoundMode : RitzMode {
  Eigen::VectorXcd vector;
};

/// The paper's four modes in one decomposition.
struct Draw {
  /// For each, the most dominant Ritz value of its period, wherever that ranks.
  std::array<std::optional<FoundMode>, followed_modes> modes;
  bool four_lead = true;  ///< They are the first four rows of the table, in any order.
  double loo_log_probability = 0;
};

inline Draw find_paper_modes(const RitzExpansion<double>& result,
                             const std::vector<RitzMode>& ranked) {
  Draw draw;
  for (std::size_t mode = 0; mode < followed_modes; ++mode) {
    const auto found = std::find_if(ranked.begin(), ranked.end(), [mode](const RitzMode& row) {
      return same_mode(row.period, paper_modes.at(mode).period);
    });
    if (found != ranked.end())
      draw.modes.at(mode) = FoundMode{*found, result.ritz_vectors.col(found->index)};
    if (found == ranked.end() || found - ranked.begin() >= static_cast<Index>(followed_modes))
      draw.four_lead = false;
  }
  return draw;
}

inline Draw gaussian_process_draw(const Eigen::MatrixXd& record) {
  const Decomposition<double> result = decompose(record, paper_options(delay));
  Draw draw = find_paper_modes(result, result.modes(sample_period, {}));
  draw.loo_log_probability = result.loo_log_probability;
  return draw;
}

inline Draw arnoldi_draw(const Eigen::MatrixXd& record) {
  const RitzExpansion<double> result = arnoldi(record);
  return find_paper_modes(result, result.modes(sample_period));
}

/// The mean and 1.96 standard deviations; NaN where there are too few values.
inline Spread spread(const std::vector<double>& values) {
  constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
  if (values.size() < 2) return {values.empty() ? unknown : values.front(), unknown};
  const Eigen::ArrayXd all = Eigen::ArrayXd::Map(values.data(), static_cast<Index>(values.size()));
  return {all.mean(), 1.96 * std::sqrt((all - all.mean()).square().sum() /
                                       static_cast<double>(all.size() - 1))};
}

/// The same for angles, which are first brought within π of their mean direction.
inline Spread angle_spread(std::vector<double> angles) {
  Complex direction = 0;
  for (const double angle : angles) direction += std::polar(1.0, angle);
  const double centre = std::arg(direction);
  for (double& angle : angles) angle = centre + std::remainder(angle - centre, 2 * pi);
  return spread(angles);
}

/// `quantity` (a member, or a function of a FoundMode) of one mode, in each draw that has the mode.
template <typename Quantity>
std::vector<double> collect(const std::vector<Draw>& draws, std::size_t mode,
                            const Quantity& quantity) {
  std::vector<double> values;
  for (const Draw& draw : draws)
    if (const auto& found = draw.modes.at(mode)) values.push_back(std::invoke(quantity, *found));
  return values;
}

/// A figure of a mode, and its margin from the same one record.
struct Figure {
  const char* name;
  std::function<double(const FoundMode&)> value;
  std::function<std::optional<double>(const FoundMode&)> margin;
};

/// The period, the growth rate, and the amplitude and phase of one entry of the vector.
inline std::vector<Figure> figures_with_margins(Index row) {
  const auto entry = [row](const Eigen::VectorXd& margins) {
    return margins.size() > 0 ? std::optional(margins(row)) : std::nullopt;
  };
  return {{"Period (s)", &FoundMode::period, &FoundMode::period_margin},
          {"Growth rate", &FoundMode::magnitude, &FoundMode::magnitude_margin},
          {"Amplitude", [row](const FoundMode& mode) { return std::abs(mode.vector(row)); },
           [entry](const FoundMode& mode) { return entry(mode.amplitude_margins); }},
          {"Phase (rad)", [row](const FoundMode& mode) { return std::arg(mode.vector(row)); },
           [entry](const FoundMode& mode) { return entry(mode.phase_margins); }}};
}

/// The share of all the draws whose own interval holds `centre`. One without the mode, or without
/// a margin, misses. Angles are compared round the circle; no other figure here is π off.
inline double share_that_hold(const std::vector<Draw>& draws, std::size_t mode,
                              const Figure& figure, double centre) {
  const auto holding = std::count_if(draws.begin(), draws.end(), [&](const Draw& draw) {
    const auto& found = draw.modes.at(mode);
    return found && std::abs(std::remainder(figure.value(*found) - centre, 2 * pi)) <=
                        figure.margin(*found).value_or(-1);
  });
  return static_cast<double>(holding) / static_cast<double>(draws.size());
}

inline double share_that_lead(const std::vector<Draw>& draws) {
  const auto leading =
      std::count_if(draws.begin(), draws.end(), [](const Draw& draw) { return draw.four_lead; });
  return static_cast<double>(leading) / static_cast<double>(draws.size());
}

/// A mode of estimate_modes, in the paper's terms.
struct RefinedMode {
  Interval period;
  Interval magnitude;
  Interval damping_ratio;
  double norm = 0;  ///< Of the Ritz vector that it amounts to: half its shape, `delay` samples on.
  ModeFlags flags;
};

/// The oscillations of one record, by their norms as in the paper's table.
inline std::vector<RefinedMode> refined_draw(const Eigen::MatrixXd& record) {
  const auto magnitude = [](double decay_rate) { return std::exp(-decay_rate * sample_period); };
  std::vector<RefinedMode> modes;
  for (const Mode& mode : estimate_modes(record, sample_period).modes) {
    const Interval& hertz = mode.frequency_hz;
    const Interval& decay = mode.decay_rate;
    if (hertz.value == 0) continue;
    modes.push_back({{1 / hertz.value, 1 / hertz.upper, 1 / hertz.lower},
                     {magnitude(decay.value), magnitude(decay.upper), magnitude(decay.lower)},
                     mode.damping_ratio,
                     mode.shape.norm() / 2 * magnitude(delay * decay.value),
                     mode.flags});
  }
  std::stable_sort(modes.begin(), modes.end(),
                   [](const RefinedMode& a, const RefinedMode& b) { return a.norm > b.norm; });
  return modes;
}

/// From each draw that has one, the largest mode that matches the paper's.
inline std::vector<RefinedMode> matches(const std::vector<std::vector<RefinedMode>>& draws,
                                        const PaperMode& paper) {
  std::vector<RefinedMode> found;
  for (const std::vector<RefinedMode>& modes : draws) {
    const auto match = std::find_if(modes.begin(), modes.end(), [&paper](const RefinedMode& mode) {
      return same_mode(mode.period.value, paper.period);
    });
    if (match != modes.end()) found.push_back(*match);
  }
  return found;
}
}  // namespace gpkmd::ne39
