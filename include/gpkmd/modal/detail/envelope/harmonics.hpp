#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/envelope/demodulation.hpp>

namespace gpkmd::detail {
/// Even a square wave's third harmonic has only a ninth of the energy of its first.
inline constexpr double most_harmonic_share = 1.0 / 8;
/// Higher harmonics lie so densely that a mode would often meet one by chance.
inline constexpr int highest_multiple = 9;

/// Adds the harmonics of a mode that follows a course. They glide with it, so that the search
/// finds each as several poles, or not at all. The fit must outlive it.
class HarmonicFinder {
 public:
  HarmonicFinder(TermFit& fit, const PoleDomain& domain, Index noise_order)
      : fit_(fit), domain_(domain), demodulator_(fit, domain, noise_order) {}

  /// Returns whether it found any that the named term lacked.
  bool extend(Index name) {
    const Index parent = fit_.place_of(name);
    std::vector<Term> terms;
    Indices replaced;
    const double fastest = std::abs(fit_.terms()[parent].pole.angular_frequency());
    // Harmonics fade as they rise, and a symmetric force makes only every other one.
    for (int multiple = 2, last = 1;
         multiple <= std::min(last + 2, highest_multiple) && multiple * fastest < pi; ++multiple) {
      const auto is_known = [&](const Term& term) {
        return term.is_harmonic_of(name) && term.parents.front().multiple == multiple;
      };
      if (std::any_of(fit_.terms().begin(), fit_.terms().end(), is_known)) {
        last = multiple;
        continue;
      }
      const Indices pieces = poles_in_band(parent, multiple);
      Trial trial = measure(parent, multiple, {});
      bool found = is_found(trial, parent, new_deviations);
      if (!pieces.empty()) {
        const Trial whole = measure(parent, multiple, pieces);
        if (is_found(whole, parent, known_deviations) && replaces(whole, trial)) {
          found = true;
          trial = whole;
          replaced.insert(replaced.end(), pieces.begin(), pieces.end());
        }
      }
      if (!found) continue;
      last = multiple;
      terms.push_back(harmonic_of(fit_.terms()[parent], multiple, trial.power,
                                  fit_.fresh_name() + size_of(terms)));
    }
    if (terms.empty()) return false;
    for (Index each = 0; each < size_of(fit_.terms()); ++each) {
      if (std::count(replaced.begin(), replaced.end(), each) == 0)
        terms.push_back(fit_.terms()[each]);
    }
    fit_.use(terms);
    return true;
  }

 private:
  /// A harmonic's fit to the band around it.
  struct Trial {
    int power = 0;
    double statistic = 0;  // χ² with `dimensions` degrees of freedom, if there is no harmonic.
    double dimensions = 0;
    double energy = 0;
    std::vector<double> totals, lefts;  // The band's squares in each series, and what it leaves.
  };

  /// Some twenty trials of a mode find a harmonic in noise less than once in a thousand. Where the
  /// search has found a pole, there is no doubt that the band holds something.
  static constexpr double new_deviations = 4.2;
  static constexpr double known_deviations = 2;

  [[nodiscard]] bool is_found(const Trial& trial, Index parent, double deviations) const {
    return trial.dimensions > 0 &&
           trial.statistic > chi_square_level(trial.dimensions, deviations) &&
           trial.energy < most_harmonic_share * fit_.energy(parent);
  }

  /// Whether the harmonic explains most of what the poles in its band do, and leaves not many
  /// times more than they. A mode that happens to lie there has a phase and a decay of its own.
  static bool replaces(const Trial& harmonic, const Trial& poles) {
    constexpr double most_left = 4;
    constexpr double negligible_left = 0.05;
    double total = 0, left = 0, left_by_poles = 0;
    for (std::size_t series = 0; series < harmonic.totals.size(); ++series) {
      total += harmonic.totals[series] / harmonic.lefts[series];
      left_by_poles += poles.totals[series] / harmonic.lefts[series];
      left += 1;
    }
    return total - left > (total - left_by_poles) / 2 &&
           left < std::max(most_left * left_by_poles, negligible_left * total);
  }

  /// The plain poles within a tenth of the parent's frequency of the harmonic's band, or within
  /// their own width.
  [[nodiscard]] Indices poles_in_band(Index parent, int multiple) const {
    const auto [lowest, highest] = fit_.terms()[parent].band();
    Indices found;
    for (Index each = 0; each < size_of(fit_.terms()); ++each) {
      const Pole& pole = fit_.terms()[each].pole;
      const double margin = 0.1 * std::abs(highest) + 2 / pole.life(domain_.span);
      if (fit_.terms()[each].is_plain() && pole.oscillates(domain_.span) &&
          pole.angular_frequency() > multiple * lowest - margin &&
          pole.angular_frequency() < multiple * highest + margin)
        found.push_back(each);
    }
    return found;
  }

  /// The best fit to the residual and the poles `pieces`. A smooth force gives the harmonic m the
  /// m-th power of the amplitude, drag gives every harmonic the square, and dry friction gives the
  /// odd ones a constant size.
  [[nodiscard]] Trial measure(Index parent, int multiple, const Indices& pieces) const {
    const Term& own = fit_.terms()[parent];
    std::vector<Trial> trials{{multiple, 0, 0, 0, {}, {}}};
    if (multiple > 2) trials.push_back({2, 0, 0, 0, {}, {}});
    if (multiple % 2 == 1) trials.push_back({0, 0, 0, 0, {}, {}});
    for (Index record = 0; record < fit_.records(); ++record) {
      if (own.histories[record].moments.empty()) continue;
      Eigen::MatrixXd values = fit_.residual(record);
      for (const Index piece : pieces) fit_.add_term(piece, record, 1, values);
      const Course& course = own.courses[record];
      const BandSums band =
          demodulator_.sums(record, values, own.pole, course.harmonic(multiple, 1),
                            demodulator_.step(own.pole, fit_.record(record).grid));
      for (Trial& trial : trials) add_record(band, course, record, trial);
    }
    return *std::max_element(trials.begin(), trials.end(), [](const Trial& a, const Trial& b) {
      return a.statistic < b.statistic;
    });
  }

  void add_record(const BandSums& band, const Course& parent, Index record, Trial& trial) const {
    std::vector<std::pair<Index, double>> sizes;
    for (Index k = 0; k < band.steps(); ++k) {
      if (band.samples[k] == 0 || band.time(k) < parent.knots.front().time ||
          band.time(k) > parent.knots.back().time)
        continue;
      sizes.emplace_back(k, std::exp(trial.power * parent.log_at(band.time(k)).real()));
    }
    for (Index series = 0; series < band.real.cols(); ++series) {
      Complex along;
      double weight = 0, total = 0, count = 0;
      for (const auto& [k, size] : sizes) {
        if (band.counts(k, series) == 0) continue;
        along += size * band.sum(k, series);
        weight += size * size * band.counts(k, series);
        total += std::norm(band.sum(k, series)) / band.counts(k, series);
        count += 1;
      }
      if (count < 2 || !(weight > 0)) continue;
      const double explained = std::norm(along) / weight;
      const double left = std::max(total - explained, count * fit_.record(record).floors(series));
      // A misfit is largest where the parent is, so the harmonic must also stand out from what it
      // leaves under its own envelope.
      double left_under = 0, fourths = 0;
      for (const auto& [k, size] : sizes) {
        const double own = band.counts(k, series);
        if (own == 0) continue;
        left_under += size * size * std::norm(band.sum(k, series) - own * size * along / weight);
        fourths += std::pow(size * size * own, 2);
      }
      const double effective = weight * weight / fourths;
      const auto ratio = [&](double points, double squares) {
        return 2 * (points - 1) * std::log1p(explained / squares);
      };
      trial.statistic +=
          std::min(ratio(count, left), ratio(effective, effective * left_under / weight));
      trial.dimensions += 2;
      trial.energy += 2 * explained;
      trial.totals.push_back(total);
      trial.lefts.push_back(left);
    }
  }

  TermFit& fit_;
  PoleDomain domain_;
  Demodulator demodulator_;
};
}  // namespace gpkmd::detail
