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
  std::vector<Pole> peaks = scan.peaks(white.blocks, white.projection, most_peaks);
  std::vector<Candidate> found;
  for (const Candidate& peak : appraise(white.blocks, white.model(), peaks)) {
    const double surroundings = scan.level_around(peak.pole) / (2 * thresholds.combinations);
    const auto like = [&](const Pole& other) {
      return overlap(peak.pole, other, span) > neighbourly;
    };
    const std::vector<Pole>& known = white.model().poles;
    if (peak.gain < least_gain || !peak.pole.oscillates(span) ||
        peak.gain < thresholds.paired * surroundings ||
        std::any_of(known.begin(), known.end(), like) ||
        std::any_of(found.begin(), found.end(),
                    [&](const Candidate& kept) { return like(kept.pole); }))
      continue;
    found.push_back(peak);
  }
  peaks.clear();
  for (const Candidate& line : found) peaks.push_back(line.pole);
  return peaks;
}
}  // namespace gpkmd::detail
