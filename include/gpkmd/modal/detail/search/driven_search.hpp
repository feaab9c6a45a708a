#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/segments.hpp>
#include <gpkmd/modal/detail/search/band_search.hpp>

// One model of the whole spectrum measures best, and is kept if it fits. A measured spectrum
// seldom does: its force and its noise have colours of their own. Then each group of peaks gets a
// model of the band around it, where all else is a smooth background.
namespace gpkmd::detail::driven {
inline constexpr Index most_driven_terms = 64;

/// From the coefficient `first` of the longest segment up to the Nyquist frequency.
inline Band whole_band(const Segments& segments, Index first) {
  double finest = HUGE_VAL;
  for (const Segment& segment : segments) finest = std::min(finest, segment.step);
  return {(static_cast<double>(first) - 0.5) * 2 * pi / longest_duration(segments), pi / finest};
}

inline double mean_power(const Segments& segments, const Band& band) {
  double sum = 0;
  Index count = 1;
  for (const Segment& segment : segments) {
    const auto rows = segment.coefficients.middleRows(
        segment.place(band.low), segment.place(band.high) - segment.place(band.low));
    sum += rows.squaredNorm();
    count += rows.size() / 2;
  }
  return sum / static_cast<double>(count);
}

/// The variance that a band's model need not explain: rounding, and this share of its mean power.
inline double floor_of(const Spectra& spectra, const Band& band, double share) {
  return spectra.rounding + share * mean_power(spectra.segments, band) + 1e-30;
}

/// Below these shares, the covariances can no longer be inverted to enough digits; and a part of a
/// measured spectrum shows only what its model leaves out.
inline constexpr double whole_floor_share = 1e-8;
inline constexpr double local_floor_share = 1e-5;

/// Bands that do not overlap, each with the seeds that lie too close together to be fitted apart.
inline std::vector<std::pair<Band, std::vector<Seed>>> local_bands(const Segments& segments,
                                                                   const Band& whole,
                                                                   std::vector<Seed> seeds) {
  // A Lorentzian holds 97% of its power within 20 half-widths, and 84% within 4.
  constexpr double reach = 20;
  constexpr double apart = 4;
  double duration = 0;
  for (const Segment& segment : segments) duration += segment.duration();
  // The noise's covariance needs a few coefficients for each series.
  const double least =
      std::max(static_cast<double>(16 + 4 * segments.front().channels()) / duration,
               8 / longest_duration(segments)) *
      2 * pi;
  std::stable_sort(seeds.begin(), seeds.end(), [](const Seed& a, const Seed& b) {
    return a.term.frequency < b.term.frequency;
  });
  std::vector<std::pair<Band, std::vector<Seed>>> bands;
  for (const Seed& seed : seeds) {
    const Term& term = seed.term;
    const double half = std::max(std::min(reach * term.decay, 0.7 * term.frequency), least);
    Band own{std::max(term.frequency - half, whole.low),
             std::min(term.frequency + half, whole.high)};
    if (!bands.empty()) {
      auto& [band, members] = bands.back();
      const Term& last = members.back().term;
      const double distance = term.frequency - last.frequency;
      if (distance < std::max(apart * (term.decay + last.decay), least) &&
          size_of(members) < most_band_terms / 2) {
        band = {band.low, std::max(band.high, own.high)};
        members.push_back(seed);
        continue;
      }
      const double valley = last.frequency + distance * (last.decay + least / 4) /
                                                 (last.decay + term.decay + least / 2);
      band.high = std::min(band.high, valley);
      own.low = std::max(own.low, valley);
    }
    bands.push_back({own, {seed}});
  }
  return bands;
}

/// The seeds, and after them the peaks of the spectrum that they do not account for.
inline std::vector<Seed> with_peaks(const Spectra& spectra, const Band& whole,
                                    std::vector<Seed> seeds) {
  const Index given = size_of(seeds);
  const double resolution = 2 * pi / longest_duration(spectra.segments);
  for (const Seed& peak :
       PeakFinder(spectra.segments, whole, floor_of(spectra, whole, whole_floor_share)).find()) {
    const auto is_known = [&](const Seed& seed) {
      return std::abs(seed.term.exponent() - peak.term.exponent()) <
             3 * (peak.term.decay + seed.term.decay + resolution);
    };
    if (size_of(seeds) < most_driven_terms &&
        std::none_of(seeds.begin(), seeds.begin() + given, is_known))
      seeds.push_back(peak);
  }
  return seeds;
}

/// The model of the whole spectrum; or nothing, if it does not meet the demand.
inline std::vector<FittedBand> fit_whole(const Spectra& spectra, const Band& whole,
                                         const std::vector<Seed>& seeds, Demand demand,
                                         const ModalOptions& options) {
  std::vector<FittedBand> fitted;
  if (size_of(seeds) >= most_band_terms) return fitted;
  const double floor = floor_of(spectra, whole, whole_floor_share);
  if (auto all = BandSearch(spectra.segments, whole, floor, options).run(seeds, demand))
    fitted.push_back(std::move(*all));
  return fitted;
}

inline std::vector<FittedBand> fit_driven(const Spectra& spectra, const Band& whole,
                                          std::vector<Seed> seeds, const ModalOptions& options) {
  const Segments& segments = spectra.segments;
  std::vector<FittedBand> fitted = fit_whole(spectra, whole, seeds, Demand::adequate, options);
  if (!fitted.empty()) return fitted;
  for (const auto& [band, members] : local_bands(segments, whole, std::move(seeds))) {
    const BandSearch search(segments, band, floor_of(spectra, band, local_floor_share), options);
    // A broad hump far below the rest is as often the force's or a filter's shape. It counts only
    // if resonances explain it fully.
    constexpr double faint_share = 0.01;
    const bool is_broad = std::all_of(members.begin(), members.end(), [](const Seed& seed) {
      return seed.term.decay > 0.02 * seed.term.frequency;
    });
    const bool is_faint = mean_power(segments, band) * (band.high - band.low) <
                          faint_share * mean_power(segments, whole) * (whole.high - whole.low);
    if (auto own = search.run(members, is_broad && is_faint ? Demand::adequate : Demand::anything))
      fitted.push_back(std::move(*own));
  }
  return fitted;
}
}  // namespace gpkmd::detail::driven
