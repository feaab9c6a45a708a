#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/search/residual_scan.hpp>
#include <gpkmd/modal/detail/search/solution.hpp>

namespace gpkmd::detail {
/// The peaks that stand out of the spectrum around them, in the residual of a fit in white noise,
/// strongest first. Each would lower the cost by at least `least_gain`.
///
/// This compares a wave with noise that is smooth near it and of any shape elsewhere. Unlike an
/// autoregression, such noise cannot take a mode for one of its own resonances.
inline std::vector<Pole> find_lines(const Solution& white, const Thresholds& thresholds,
                                    double least_gain, ResidualScan& scan) {
  const double span = white.blocks.front().grid->span();
  constexpr Index most_peaks = 12;
  const std::vector<Pole> peaks = scan.peaks(white.blocks, white.projection, most_peaks);
  std::vector<Pole> lines;
  for (const auto& [pole, gain] : appraise(white.blocks, white.model(), peaks)) {
    const double surroundings = scan.level_around(pole) / (2 * thresholds.combinations);
    if (gain > std::max(least_gain, thresholds.paired * surroundings) && pole.oscillates(span) &&
        !resembles(pole, white.model().poles, span, neighbourly) &&
        !resembles(pole, lines, span, neighbourly))
      lines.push_back(pole);
  }
  return lines;
}
}  // namespace gpkmd::detail
