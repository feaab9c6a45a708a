#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/table/grouping.hpp>

namespace gpkmd::detail {
/// The part of a pole's shape that lies in the span of other poles' shapes, over all records.
inline double share_in_span(const FitTerms& terms, Index pole, const Indices& others) {
  const Model& model = terms.model;
  double outside = 0;
  double whole = 0;
  for (const RecordTerms& record : terms.records) {
    const Index channels = record.amplitudes.cols();
    // The real and imaginary parts of a shape, and of i times it.
    const auto columns_for = [&](const Indices& poles) {
      Eigen::MatrixXd columns(2 * channels, 2 * size_of(poles));
      for (Index each = 0; each < size_of(poles); ++each) {
        const Index row =
            model.trend_columns(record.rows_per_sample) + model.first_parameter(poles[each]);
        for (Index channel = 0; channel < channels; ++channel) {
          const Complex entry =
              amplitude_of(model.poles[poles[each]], record.amplitudes, row, channel);
          columns(channel, 2 * each) = columns(channels + channel, 2 * each + 1) = entry.real();
          columns(channels + channel, 2 * each) = entry.imag();
          columns(channel, 2 * each + 1) = -entry.imag();
        }
      }
      return columns;
    };
    const Eigen::MatrixXd own = columns_for({pole});
    outside += LeastSquares(columns_for(others), 2 * size_of(others), own).cost;
    whole += own.squaredNorm();
  }
  return whole > 0 ? 1 - outside / whole : 0.0;
}

/// The energy of the sum of some poles' terms, up to a part of each record's length.
inline double energy_until(const FitTerms& terms, const Indices& poles, double part) {
  double energy = 0;
  for (const RecordTerms& record : terms.records) {
    for (const Index first : poles) {
      for (const Index second : poles) {
        energy +=
            (amplitude_products(terms.model, record, first, second).first *
             wave_product(terms.model.poles[first], terms.model.poles[second], record.span, part))
                .real();
      }
    }
  }
  return energy;
}

/// Which clusters may be no more than the skirts of stronger ones.
///
/// Noise that drives a mode while it rings down makes a broad hump around it, of the mode's own
/// shape. The search traces that hump with weak poles, which takes it out of the residual: they
/// then look sure, and so does the mode.
inline std::vector<bool> find_skirts(const Grouping& grouping, const std::vector<Cluster>& all,
                                     const FitTerms& terms, const PoleDomain& domain) {
  std::vector<bool> skirts(all.size(), false);
  if (grouping.is_exact() || domain.rows_per_sample == 2) return skirts;
  Indices poles;
  double chance = 1;  // That true modes have shapes so like their neighbours'.
  for (Index each = 0; each < size_of(all); ++each) {
    const Index lead = all[each].members.front();
    Indices sources;
    for (Index other = 0; other < each && all[each].pole.paired; ++other) {
      if (!skirts[other] && all[other].pole.paired &&
          share_a_band(all[each].pole, all[other].pole, domain.span))
        sources.push_back(all[other].members.front());
    }
    if (sources.empty()) continue;
    const double ratio = grouping.energy(lead) / grouping.energy(sources.front());
    const double share = share_in_span(terms, lead, sources);
    // The share of a random shape has a beta distribution, and this bounds its tail.
    const double spare = grouping.series() - static_cast<double>(sources.size());
    double own_chance = 1;
    if (spare > 0) {
      own_chance = std::pow(std::max(1 - share, 0.0), spare);
      for (Index k = 1; k < size_of(sources); ++k) own_chance *= 1 + spare / static_cast<double>(k);
    }
    skirts[each] =
        share > 0.8 * (1 - grouping.blur(lead)) && ratio < (own_chance < 0.01 ? 0.5 : 0.1);
    if (!skirts[each]) continue;
    chance *= std::min(own_chance, 1.0);
    poles.insert(poles.end(), all[each].members.begin(), all[each].members.end());
  }
  // A drive goes on to the end of the record, while true modes die away with the strong ones.
  const bool lasting = energy_until(terms, poles, 0.5) < 0.97 * energy_until(terms, poles, 1);
  const bool unlike_modes = grouping.is_imperfect() || (poles.size() > 1 && chance < 1e-3);
  if (!lasting || !unlike_modes) skirts.assign(all.size(), false);
  return skirts;
}

/// The poles of the other clusters that are skirts in a cluster's band.
inline Indices skirts_near(const Cluster& cluster, const std::vector<Cluster>& all,
                           const std::vector<bool>& skirts, double span) {
  Indices poles;
  for (Index other = 0; other < size_of(all); ++other) {
    if (skirts[other] && &all[other] != &cluster &&
        share_a_band(all[other].pole, cluster.pole, span))
      poles.insert(poles.end(), all[other].members.begin(), all[other].members.end());
  }
  return poles;
}
}  // namespace gpkmd::detail
