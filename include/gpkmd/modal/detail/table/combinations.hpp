#pragma once
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/table/estimates.hpp>

// Products of Koopman eigenfunctions are eigenfunctions, so a nonlinear system also shows sums of
// its exponents and of their conjugates: the frequencies add with their signs, and the decays add.
namespace gpkmd::detail {
/// The estimate of a sum of exponents. A negative multiple counts the conjugate.
inline PoleEstimate combination_of(const std::vector<PoleEstimate>& all,
                                   std::vector<Parent> parents) {
  PoleEstimate sum;
  sum.freedom = HUGE_VAL;
  sum.energy = HUGE_VAL;
  for (const Parent& parent : parents) {
    const PoleEstimate& own = all[parent.name];
    const double times = parent.multiple;
    sum.pole.exponent +=
        Complex(std::abs(times) * own.pole.exponent.real(), times * own.pole.angular_frequency());
    sum.growth_variance += times * times * own.growth_variance;
    sum.frequency_variance += times * times * own.frequency_variance;
    sum.freedom = std::min(sum.freedom, own.freedom);
    sum.energy = std::min(sum.energy, own.energy);
  }
  sum.parents = std::move(parents);
  return sum;
}

/// The harmonics of the listed modes, their products with their own conjugates, and their
/// combinations in pairs of up to three factors, as quadratic and cubic forces make them.
inline std::vector<PoleEstimate> combinations_among(const std::vector<PoleEstimate>& all,
                                                    const Indices& modes) {
  constexpr int most_factors = 3;
  std::vector<PoleEstimate> sums;
  for (Index first = 0; first < size_of(modes); ++first) {
    const Index own = modes[first];
    sums.push_back(combination_of(all, {{own, 1}, {own, -1}}));
    sums.back().growth_variance *= 2;
    sums.push_back(combination_of(all, {{own, 2}, {own, -1}}));
    // Harmonics fade as they rise, and a symmetric force makes only every other one.
    int last = 1;
    for (const PoleEstimate& other : all) {
      if (other.parents.size() == 1 && other.parents.front().name == own)
        last = std::max(last, other.parents.front().multiple);
    }
    for (int multiple = 2; multiple <= std::min(last + 2, highest_multiple); ++multiple)
      sums.push_back(combination_of(all, {{own, multiple}}));
    for (Index second = first + 1; second < size_of(modes); ++second) {
      for (int p = 1 - most_factors; p < most_factors; ++p) {
        for (int q = std::abs(p) - most_factors; q <= most_factors - std::abs(p); ++q) {
          if (p != 0 && q != 0) sums.push_back(combination_of(all, {{own, p}, {modes[second], q}}));
        }
      }
    }
  }
  return sums;
}

/// -2 ln of the odds that a pole is a given one of `count` combinations and not a mode of its own,
/// which might lie anywhere up to twice its frequency and twice its decay. It is infinite if the
/// two differ by more than their errors, and so negative only if the record has pinned them down.
inline double odds_against(const PoleEstimate& own, const PoleEstimate& sum, double count,
                           double span) {
  constexpr double most_distance = 13.8;  // χ² with 2 degrees of freedom, once in a thousand.
  const Complex miss = own.pole.exponent - sum.pole.exponent;
  const double growth_variance = own.growth_variance + sum.growth_variance;
  double distance = miss.real() * miss.real() / growth_variance;
  double room =
      2 * std::max(std::abs(own.pole.decay()), 1 / span) / std::sqrt(2 * pi * growth_variance);
  if (own.pole.paired) {
    const double frequency_variance = own.frequency_variance + sum.frequency_variance;
    distance += miss.imag() * miss.imag() / frequency_variance;
    room *= 2 * std::abs(own.pole.exponent) / std::sqrt(2 * pi * frequency_variance);
  }
  // Taking a mode for a harmonic would silence its alarm, so the odds must be strong.
  constexpr double least_odds = 10;
  return distance < most_distance ? distance - 2 * std::log(room / count / least_odds) : HUGE_VAL;
}

/// Ties each of the first `plain` poles that is a harmonic or a combination of stronger modes to
/// them. Returns whether there was any.
inline bool tie_combinations(std::vector<PoleEstimate>& all, Index plain,
                             const PoleDomain& domain) {
  // A term of so little of its parents' energy is as large as the combinations that were too weak
  // to be fitted, and they move it by more than its errors. It need only look like the sum.
  constexpr double faint_share = 1e-4;
  constexpr double least_likeness = 0.9;
  std::vector<std::pair<double, Index>> ranked;
  for (Index each = 0; each < size_of(all); ++each) ranked.emplace_back(-all[each].energy, each);
  std::sort(ranked.begin(), ranked.end());
  Indices modes;
  bool tied = false;
  for (const auto& [energy, each] : ranked) {
    PoleEstimate& own = all[each];
    if (own.corrects || !own.parents.empty()) continue;
    Indices stronger;
    for (const Index mode : modes) {
      if (each < plain && own.energy < most_harmonic_share * all[mode].energy)
        stronger.push_back(mode);
    }
    const std::vector<PoleEstimate> sums = combinations_among(all, stronger);
    const PoleEstimate* best = nullptr;
    double best_odds = 0;
    for (const PoleEstimate& sum : sums) {
      const double frequency = sum.pole.angular_frequency();
      if (domain.rows_per_sample == 1 &&
          (own.pole.paired ? frequency <= 0 || frequency >= pi
                           : frequency != 0 || own.pole.angular_frequency() != 0))
        continue;
      // Each further factor makes a combination less likely to show.
      double factors = 0;
      for (const Parent& parent : sum.parents) factors += std::abs(parent.multiple);
      double odds =
          odds_against(own, sum, static_cast<double>(sums.size()) * factors / 2, domain.span);
      if (own.pole.paired && own.energy < faint_share * sum.energy)
        odds = std::min(odds, (least_likeness - overlap(own.pole, sum.pole, domain.span)) /
                                  (factors * factors));
      if (!(odds < best_odds)) continue;
      best = &sum;
      best_odds = odds;
    }
    if (best == nullptr) {
      if (own.pole.paired && own.deviation() < std::abs(own.pole.angular_frequency()) / 4)
        modes.push_back(each);
      continue;
    }
    const bool paired = own.pole.paired;
    own = *best;
    own.energy = -energy;
    own.pole.paired = paired;
    if (!paired) own.frequency_variance = 0;
    tied = true;
  }
  return tied;
}
}  // namespace gpkmd::detail
