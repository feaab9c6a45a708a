#pragma once
#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include <gpkmd/modal/detail/search/solution.hpp>
#include <gpkmd/modal/options.hpp>

namespace gpkmd::detail {
/// Under structured noise the cost is not χ², and gains below this are only misfit.
inline double misfit_tolerance(const Projection& projection) {
  constexpr double share_of_cost = 1e-4;
  return share_of_cost * projection.freedom;
}

/// Brings a model to rest: fits the noise and the poles in turn, and drops the terms that do not
/// earn their place. It counts the work that it does, so that a search can end.
class Pruner {
 public:
  /// With `keep_all` no pole is dropped.
  Pruner(const std::vector<GroupedRecord>& records, const PoleDomain& domain,
         const Thresholds& thresholds, bool free_trend, bool keep_all,
         ProgressCallback progress = {})
      : records_(records),
        domain_(domain),
        thresholds_(thresholds),
        free_trend_(free_trend),
        keep_all_(keep_all),
        progress_(std::move(progress)) {}

  /// Refines a model under simple noise, and drops the terms whose significance there is below
  /// `least`.
  [[nodiscard]] Solution thin_out(const Model& model, double least,
                                  NoiseDetail detail = NoiseDetail::plain) {
    Solution solution(records_, model, detail);
    // An unrefined proposal is off its peak, and its significance too low.
    constexpr double off_peak = 3;
    while (drop_weak(solution, least / off_peak)) {
    }
    constexpr int most_rounds = 4;
    for (int round = 0; round < most_rounds; ++round) {
      const double before = solution.projection.cost;
      improve(solution.blocks, rough_effort, solution.projection);
      const Index columns = solution.model().columns(1);
      const bool stale =
          before - solution.projection.cost > stale_share * solution.projection.freedom;
      while (!stale && (drop_weak(solution, least) || drop_trend(solution, least))) {
      }
      if (!stale && (solution.model().columns(1) == columns || noise_order(solution.blocks) == 0))
        break;
      solution = Solution(records_, solution.model(), detail);
    }
    return solution;
  }

  /// The terms of a solution that stand well above their thresholds, in its noise and in plain
  /// noise.
  [[nodiscard]] Model strong_part(Solution solution) {
    constexpr double strong_significance = 3;
    while (drop_weak(solution, strong_significance) || drop_trend(solution, strong_significance)) {
    }
    return thin_out(solution.model(), strong_significance).model();
  }

  /// A model that has fallen far behind its `rival` is returned as it stands.
  [[nodiscard]] Solution settle(Model model, Effort effort, const Solution* rival = nullptr) {
    constexpr int most_rounds = 40;
    constexpr int most_quiet_rounds = 3;
    for (int round = 1, quiet = 0;; ++round) {
      Solution solution(records_, model, NoiseDetail::full);
      const double before = solution.projection.cost;
      solution.converged = improve(solution.blocks, effort, solution.projection);
      const double gained = before - solution.projection.cost;
      // The noise was fitted before the poles moved; after a long move it cannot judge them.
      const bool stale = gained > stale_share * solution.projection.freedom;
      if (rival != nullptr && !stale && solution.has_structured_noise()) {
        solution.score = Weigher(solution.blocks, solution.projection).score(thresholds_) - gained;
        // Dropping a pole saves about its threshold, and a new noise model may save two more.
        const Index spare =
            round > 1 ? 0 : std::max<Index>(solution.model().order() - rival->model().order(), 0);
        if (solution.score > rival->score + static_cast<double>(spare + 2) * thresholds_.paired)
          return solution;
      }
      const bool changed = make_real(solution) || (!stale && prune(solution));
      model = solution.model();
      quiet = changed || stale ? 0 : quiet + 1;
      // A gain of two is one parameter's worth; misfit keeps giving a percent of the cost.
      constexpr double misfit_share = 0.01;
      const double still = 2 + (round > 1 && solution.has_structured_noise()
                                    ? misfit_share * solution.projection.freedom
                                    : 0.0);
      const bool resting =
          quiet >= most_quiet_rounds || (quiet > 0 && gained < still) || (!stale && is_spent());
      if (resting || round == most_rounds) {
        solution.converged = solution.converged && resting;
        solution.score = Weigher(solution.blocks, solution.projection).score(thresholds_) - gained;
        return solution;
      }
    }
  }

  /// Whether the work so far is more than any record that fits the model needs. One that does not
  /// could take poles without end. The count does not depend on the machine.
  [[nodiscard]] bool is_spent() const { return work_ > most_work || idle_work_ > most_idle_work; }

  /// Renews the allowance of work that may bring no new mode.
  void note_progress() { idle_work_ = 0; }

  void continue_after(const Pruner& earlier) { idle_work_ += earlier.idle_work_; }

 private:
  /// In squared basis columns for each colour and step: about 100 steps at the order limit.
  static constexpr double most_work = 1.2e6;
  /// The same under structured noise, since the last new mode: some 100 steps with six poles. A
  /// drive or a changing damping would take any number of poles, and has a model of its own.
  static constexpr double most_idle_work = 0.3 * most_work;
  /// A move that gains this share of the cost leaves a noise model that no longer fits.
  static constexpr double stale_share = 0.3;

  bool improve(const Blocks& blocks, Effort effort, Projection& projection) {
    report_progress(progress_, "searching for modes", std::min(work_ / most_work, 1.0));
    if (noise_order(blocks) > 1) effort.tolerance += misfit_tolerance(projection);
    const Refinement refinement = refine(blocks, domain_, effort, projection);
    // Simple noise is the sign of a record that fits, which may take as long as it needs. A long
    // record is allowed fewer steps, since it gains as little from them and each costs more.
    constexpr Index short_rows = 1000;
    constexpr Index long_rows = 8000;
    constexpr Index most_colours = 3;
    constexpr double simple_weight = 0.25;
    constexpr Index overhead_columns = 8;
    const auto rows = static_cast<double>(
        std::clamp<Index>(blocks.front().whitened.rows(), short_rows, long_rows));
    // Beyond this a step takes seconds, and counts by its true length.
    constexpr double huge_rows = 65536;
    const double bulk =
        std::max(static_cast<double>(blocks.front().whitened.rows()) / huge_rows, 1.0);
    const double weight =
        noise_order(blocks) > 1
            ? static_cast<double>(std::min<Index>(size_of(blocks), most_colours)) *
                  std::sqrt(rows / short_rows)
            : simple_weight;
    const double work = (refinement.steps + 1) * weight * bulk *
                        std::pow(projection.model.columns(1) + overhead_columns, 2);
    work_ += work;
    // Noise of several colours is itself a sign of what a free decay lacks, so it counts twice
    // over.
    if (noise_order(blocks) > 1)
      idle_work_ += work * static_cast<double>(std::min(size_of(blocks), most_colours));
    return refinement.converged;
  }

  bool prune(Solution& solution) {
    bool changed = false;
    while (drop_weak(solution, 1) || drop_trend(solution, 1) ||
           (!is_spent() && drop_replaceable(solution))) {
      improve(solution.blocks, light_effort, solution.projection);
      changed = true;
    }
    return changed;
  }

  /// Drops the poles whose significance is below `least`, weakest first. One that resembles a
  /// dropped pole stays for now, since either may be needed without the other.
  bool drop_weak(Solution& solution, double least) const {
    if (keep_all_) return false;
    const Model& model = solution.model();
    const Weigher weigher(solution.blocks, solution.projection);
    std::vector<std::pair<double, Index>> weak;
    for (Index each = 0; each < model.order(); ++each) {
      const Evidence evidence = weigher.of_pole(each);
      const double significance = thresholds_.significance(
          model.poles[each], evidence.statistic(solution.blocks, evidence.gain));
      if (significance < least) weak.emplace_back(significance, each);
    }
    if (weak.empty()) return false;
    std::sort(weak.begin(), weak.end());
    Indices dropped;
    for (const auto& entry : weak) {
      const auto like = [&](Index other) {
        return overlap(model.poles[other], model.poles[entry.second], domain_.span) > neighbourly;
      };
      if (std::none_of(dropped.begin(), dropped.end(), like)) dropped.push_back(entry.second);
    }
    std::sort(dropped.rbegin(), dropped.rend());
    Model smaller = model;
    for (const Index each : dropped) smaller = smaller.without(each);
    solution.projection = Projection(solution.blocks, std::move(smaller));
    return true;
  }

  bool drop_trend(Solution& solution, double least) const {
    if (!free_trend_ || solution.model().trend_degree < 1) return false;
    const Evidence evidence =
        Weigher(solution.blocks, solution.projection).of_trend(solution.model().trend_degree);
    if (evidence.statistic(solution.blocks, evidence.gain) - evidence.dimensions >=
        least * (thresholds_.trend - evidence.dimensions))
      return false;
    Model flatter = solution.model();
    --flatter.trend_degree;
    solution.projection = Projection(solution.blocks, std::move(flatter));
    return true;
  }

  /// Drops one pole whose work the others can do once they move, as half of a split mode; or
  /// makes real a pair that hardly turns.
  bool drop_replaceable(Solution& solution) {
    if (keep_all_) return false;
    const Model& model = solution.model();
    const Weigher weigher(solution.blocks, solution.projection);
    struct Suspect {
      double significance;
      Model simpler;
      Evidence evidence;
      double threshold;
    };
    constexpr double half_cycle = 3;  // In radians; a pair that turns less may be real.
    // Worth a refit: under twice the threshold by the forecast, or with 95% of its gain won back.
    constexpr double doubtful = 2;
    constexpr double own_share = 0.05;
    constexpr std::size_t most_suspects = 4;
    constexpr double hopeless = 1.5;  // In thresholds.
    std::vector<Suspect> suspects;
    for (Index each = 0; each < model.order(); ++each) {
      const Pole& pole = model.poles[each];
      const bool slow =
          domain_.rows_per_sample == 1 && pole.paired && domain_.turn(pole) < half_cycle;
      const auto near = [&](const Pole& other) {
        return &other != &pole && overlap(pole, other, domain_.span) > neighbourly;
      };
      const bool crowded = std::any_of(model.poles.begin(), model.poles.end(), near);
      if (!slow && !crowded) continue;
      const Evidence evidence = weigher.of_pole(each);
      if (slow) {
        Suspect real{0, model, evidence, thresholds_.real};
        real.simpler.poles[each] = domain_.nearest_real(pole);
        real.evidence.dimensions /= 2;
        suspects.push_back(std::move(real));
      }
      if (!crowded) continue;
      // One step's forecast is rough, so it only picks the poles that are worth a real refit.
      const double rise = std::max(evidence.gain - weigher.recoverable(each), 0.0);
      const double significance =
          thresholds_.significance(pole, evidence.statistic(solution.blocks, rise));
      if (significance < doubtful || rise < own_share * evidence.gain)
        suspects.push_back({significance, model.without(each), evidence, thresholds_.of(pole)});
    }
    std::stable_sort(suspects.begin(), suspects.end(), [](const Suspect& a, const Suspect& b) {
      return a.significance < b.significance;
    });
    suspects.resize(std::min<std::size_t>(suspects.size(), most_suspects));
    for (Suspect& suspect : suspects) {
      Projection trial(solution.blocks, std::move(suspect.simpler));
      // Most suspects are needed, and the forecast after one step shows it.
      Effort effort = light_effort;
      effort.hopeless_cost =
          solution.projection.cost +
          crossing([&](double rise) { return -suspect.evidence.statistic(solution.blocks, rise); },
                   -hopeless * suspect.threshold, 0, trial.cost - solution.projection.cost, 20);
      improve(solution.blocks, effort, trial);
      const double rise = trial.cost - solution.projection.cost;
      if (suspect.evidence.statistic(solution.blocks, rise) < suspect.threshold) {
        solution.projection = std::move(trial);
        return true;
      }
    }
    return false;
  }

  /// Makes real the pairs that have run into the real axis, where their equations are singular.
  bool make_real(Solution& solution) const {
    if (domain_.rows_per_sample == 2) return false;
    // In radians: its sine column is then within 0.1% of its slope's.
    constexpr double least_turn = 0.05;
    Model model = solution.model();
    for (Pole& pole : model.poles) {
      if (pole.paired && domain_.turn(pole) < least_turn) pole = domain_.nearest_real(pole);
    }
    if (model.parameters() == solution.model().parameters()) return false;
    solution.projection = Projection(solution.blocks, std::move(model));
    return true;
  }

  const std::vector<GroupedRecord>& records_;
  PoleDomain domain_;
  Thresholds thresholds_;
  bool free_trend_;
  bool keep_all_;
  ProgressCallback progress_;
  double work_ = 0;
  double idle_work_ = 0;
};
}  // namespace gpkmd::detail
