#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/table/backbone.hpp>
#include <gpkmd/modal/detail/table/shapes.hpp>
#include <gpkmd/modal/options.hpp>

namespace gpkmd::detail {
/// Turns a model's terms into the rows that a user sees. Its arguments must outlive it.
class ModeTable {
 public:
  /// `energies` are those of the terms in all channels, and `residual_energy` is what they leave.
  ModeTable(const FinalModel& final, const std::vector<PoleEstimate>& estimates,
            const FitTerms& terms, const Eigen::VectorXd& energies, double residual_energy)
      : final_(final),
        domain_(final.domain()),
        estimates_(estimates),
        terms_(terms),
        energies_(energies),
        residual_energy_(residual_energy) {}

  /// The terms' places, strongest first.
  [[nodiscard]] Indices ranking() const {
    std::vector<std::pair<double, Index>> ranked;
    for (Index each = 0; each < energies_.size(); ++each)
      ranked.emplace_back(-energies_(each), each);
    std::sort(ranked.begin(), ranked.end());
    Indices places;
    for (const auto& entry : ranked) places.push_back(entry.second);
    return places;
  }

  [[nodiscard]] std::vector<Mode> rows(const std::vector<Placement>& placements,
                                       const ModalOptions& options) const {
    std::vector<Mode> modes;
    Indices places;
    for (const Index place : ranking()) {
      if (!options.order && !says_something(place)) continue;
      Mode mode = row_of(place, placements);
      if (mode.frequency_hz.value < options.min_frequency_hz ||
          mode.frequency_hz.value > options.max_frequency_hz)
        continue;
      modes.push_back(std::move(mode));
      places.push_back(place);
    }
    for (Index row = 0; row < size_of(modes); ++row) {
      for (const Parent& parent : estimates_[places[row]].parents) {
        const Index found = std::find(places.begin(), places.end(), parent.name) - places.begin();
        if (found == size_of(places)) {
          modes[row].made_of.clear();
          break;
        }
        modes[row].made_of.push_back({found + 1, parent.multiple});
      }
    }
    return modes;
  }

 private:
  [[nodiscard]] double cycles(const Pole& pole) const {
    return std::abs(pole.angular_frequency()) * domain_.span / (2 * pi);
  }

  /// A clean record of a bent mode shows many harmonics, and all that they say is their parent's.
  /// So the strongest stands for those with under a thousandth of its energy.
  [[nodiscard]] bool is_faint_overtone(Index place) const {
    constexpr double faint_share = 1e-3;
    const std::vector<Term>& terms = final_.fit().terms();
    if (terms[place].is_plain() ||
        energies_(place) > faint_share * energies_(estimates_[place].parents.front().name))
      return false;
    for (Index other = 0; other < size_of(terms); ++other) {
      if (terms[other].is_harmonic_of(terms[place].parents.front().name) &&
          energies_(other) > energies_(place))
        return true;
    }
    return false;
  }

  /// Whether a weak pole lies where a far stronger wave bends or wanders, and is smaller than what
  /// no model explains. It then traces what that wave's one shape leaves in the channels.
  [[nodiscard]] bool is_sideband(Index place) const {
    if (place >= terms_.first_course() || energies_(place) > residual_energy_) return false;
    for (Index other = terms_.first_course(); other < energies_.size(); ++other) {
      const double frequency = estimates_[other].pole.angular_frequency();
      if (energies_(place) < most_harmonic_share * energies_(other) &&
          std::abs(estimates_[place].pole.angular_frequency() - frequency) <
              widest_glide * std::abs(frequency))
        return true;
    }
    return false;
  }

  /// Whether a term only shapes the first or the last samples. A wave of a few samples may be a
  /// spike, unless its decay is clear; and in a measured record, a faint and brief one may be what
  /// is left of the blow.
  [[nodiscard]] bool is_transient(Index place) const {
    constexpr double shortest_life = 8;  // In samples.
    const PoleEstimate& estimate = estimates_[place];
    const Pole& pole = estimate.pole;
    if (pole.decay() >= PoleDomain::most_decay || -pole.decay() >= PoleDomain::most_growth)
      return true;
    const double life = pole.life(domain_.span);
    const double error = estimate.deviation() / std::abs(pole.decay());
    const double share = energies_(place) / energies_.sum();
    // A wave that is larger than the records, and explains little of them, only cancels others.
    constexpr double little = 0.1;
    const bool cancels = share < little && estimate.energy > final_.fit().total_energy();
    if (!final_.solution().has_structured_noise() || (share >= notable_share && !cancels))
      return life < shortest_life && error > most_error;
    constexpr double brief_share = 0.1;
    constexpr double clear_error = 0.1;
    return life < shortest_life || (life < brief_share * domain_.span &&
                                    (error > clear_error || !pole.oscillates(domain_.span)));
  }

  /// Whether a slow term may be drift. Coloured noise, and a drift that a parabola cannot follow,
  /// wander as a slow wave does, and no model of them is sure at the lowest frequencies. So its
  /// error is bounded by taking all of the residual to bend it.
  [[nodiscard]] bool may_be_drift(Index place) const {
    constexpr double sharp_error = 0.03;  // Simple noise does not imitate a wave so exactly.
    const PoleEstimate& estimate = estimates_[place];
    const Pole& pole = estimate.pole;
    const Solution& solution = final_.solution();
    // A growing wave of under three cycles is only the end of the record.
    const bool flares = pole.decay() < 0 && !pole.oscillates(domain_.span) &&
                        pole.life(domain_.span) < domain_.span / 2;
    const bool slow =
        domain_.rows_per_sample == 1 &&
        (cycles(pole) < few_cycles || std::abs(pole.decay()) > pole.angular_frequency() || flares);
    const bool wanders =
        noise_order(solution.blocks) > 0 || (pole.paired && solution.model().trend_degree == 2);
    const bool sharp = !solution.has_structured_noise() &&
                       estimate.deviation() < sharp_error * std::abs(pole.exponent);
    return slow && wanders && !sharp &&
           residual_energy_ > most_error * most_error * energies_(place);
  }

  /// Whether a term is a row: its interval says something, and it does not just trace what the
  /// other terms and the trend leave.
  [[nodiscard]] bool says_something(Index place) const {
    const PoleEstimate& estimate = estimates_[place];
    if (!estimate.parents.empty()) {
      return !is_faint_overtone(place) &&
             std::all_of(estimate.parents.begin(), estimate.parents.end(),
                         [&](const Parent& parent) { return says_something(parent.name); });
    }
    // A complex wave that stands still is a mode too, if it is known to.
    const double size = std::max(std::abs(estimate.pole.exponent),
                                 domain_.rows_per_sample == 2 ? 1 / domain_.span : 0.0);
    const bool traces_misfit =
        final_.solution().has_structured_noise() &&
        (energies_(place) < negligible_share * energies_.sum() || is_sideband(place));
    return estimate.deviation() <= most_error * size && !estimate.corrects && !traces_misfit &&
           !is_transient(place) && !may_be_drift(place);
  }

  /// Whether a wave keeps its size over so many cycles that no mode would: not in a noisy
  /// record, nor in a system that otherwise rings down.
  [[nodiscard]] bool is_tone(Index place) const {
    constexpr double least_cycles = 50;
    constexpr double most_change = 0.1;
    constexpr double deviations = 3;
    const auto decays = [&](const PoleEstimate& other) {
      return other.pole.paired && cycles(other.pole) > few_cycles && other.parents.empty() &&
             (other.pole.decay() - deviations * other.deviation()) * domain_.span > 1;
    };
    const PoleEstimate& own = estimates_[place];
    if (!own.parents.empty()) {
      return std::all_of(own.parents.begin(), own.parents.end(),
                         [&](const Parent& parent) { return is_tone(parent.name); });
    }
    for (const History& history : final_.fit().terms()[place].histories) {
      for (const History::Moment& moment : history.moments) {
        if (moment.size < 1 - 2 * most_change) return false;
      }
    }
    const double error = deviations * std::sqrt(own.growth_variance);
    // A real source's level drifts by more than a clean record's errors.
    const bool steady =
        std::abs(own.pole.decay()) < std::max(error, most_change / 10 / domain_.span);
    return own.pole.paired && cycles(own.pole) > least_cycles && steady &&
           error < cycles(own.pole) / least_cycles * most_change / domain_.span &&
           (noise_order(final_.solution().blocks) > 0 ||
            final_.solution().noise_share() > visible_share ||
            std::any_of(estimates_.begin(), estimates_.end(), decays));
  }

  [[nodiscard]] Mode row_of(Index place, const std::vector<Placement>& placements) const {
    constexpr double near_nyquist = 0.9 * pi;
    const PoleEstimate& estimate = estimates_[place];
    Mode mode = mode_of(estimate, domain_, terms_);
    mode.energy_share = energies_(place) / (energies_.sum() + residual_energy_);
    mode.flags.harmonic = !estimate.parents.empty();
    mode.flags.few_cycles = domain_.rows_per_sample == 1 && cycles(estimate.pole) > 0 &&
                            cycles(estimate.pole) < few_cycles;
    mode.flags.near_nyquist = std::abs(estimate.pole.angular_frequency()) > near_nyquist;
    mode.flags.unconverged = !final_.solution().converged;
    const Term& term = final_.fit().terms()[place];
    if (is_tone(place)) {
      mode.excitation = Excitation::forced;
      mode.flags.nonlinear = mode.flags.misfit = false;
    }
    if (mode.flags.nonlinear) mode.backbone = backbone_of(term, place, placements, domain_, terms_);
    const Index source = term.parents.empty() ? place : estimate.parents.front().name;
    write_shape(terms_, place, estimates_[source].flags.nonlinear && !is_tone(source), mode);
    return mode;
  }

  static constexpr double few_cycles = 2;
  /// At this relative deviation a 95% interval is as wide as its value, and says nothing.
  static constexpr double most_error = 0.25;

  const FinalModel& final_;
  PoleDomain domain_;
  const std::vector<PoleEstimate>& estimates_;
  const FitTerms& terms_;
  const Eigen::VectorXd& energies_;
  double residual_energy_;
};
}  // namespace gpkmd::detail
