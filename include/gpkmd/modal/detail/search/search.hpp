#pragma once
#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/free/energy.hpp>
#include <gpkmd/modal/detail/search/candidates.hpp>

namespace gpkmd::detail {
/// Finds the model that the records support: tries what is proposed, and keeps what is better.
class Search {
 public:
  /// The records must outlive the search and its solutions.
  Search(const std::vector<GroupedRecord>& records, const ModalOptions& options)
      : records_(records),
        order_(options.order),
        progress_(options.progress),
        finder_(records, options),
        domain_(finder_.domain()),
        thresholds_(finder_.thresholds()),
        pruner_(records, domain_, thresholds_, finder_.free_trend(), false, options.progress) {}

  [[nodiscard]] const CandidateFinder& finder() const { return finder_; }

  /// Whether the search stopped at its limit of poles or of work.
  [[nodiscard]] bool is_full(const Model& model) const {
    return pruner_.is_spent() || !finder_.has_room(model, Pole());
  }

  Solution from_proposals(const FirstModel& first) {
    std::vector<Pole> offered = first.ritz_poles;
    Solution solution = adopt(first.model, offered);
    grow(solution, offered);
    challenge(solution);
    recover(solution);
    return finish(std::move(solution));
  }

  /// Without `may_grow` no pole is added to the start.
  Solution from_model(const Model& start, bool may_grow) {
    if (order_) finder_.check_order(*order_);
    Solution solution = settle(start);
    if (may_grow) {
      grow(solution, {});
      recover(solution);
    }
    return finish(std::move(solution));
  }

 private:
  Solution finish(Solution solution) {
    if (order_) return with_order(*order_, std::move(solution));
    // Half a unit of cost is less than a standard deviation of any pole.
    Effort last = full_effort;
    if (solution.has_structured_noise()) last.tolerance = 0.5;
    solution.converged = refine(solution.blocks, domain_, last, solution.projection).converged;
    add_resonance(solution);
    for (const auto& [score, model] : met_) {
      if (score < solution.score + thresholds_.paired / 4) solution.runners_up.push_back(model);
    }
    return solution;
  }

  Solution settle(Model model, const Solution* rival = nullptr) {
    Solution solution = pruner_.settle(std::move(model), rough_effort, rival);
    met_.emplace_back(solution.score, solution.model());
    return solution;
  }

  /// Settles a model of unrefined proposals. In coloured noise weak terms can hold each other up,
  /// so the model of the strong ones alone competes with it. The poles of a loser join `offered`.
  Solution adopt(const Model& proposed, std::vector<Pole>& offered) {
    const Solution all = pruner_.thin_out(proposed, 1);
    Solution solution = settle(all.model());
    if (noise_order(all.blocks) == 0 && noise_order(solution.blocks) == 0) return solution;
    const Model strong = pruner_.strong_part(solution);
    if (strong.columns(1) >= solution.model().columns(1)) return solution;
    Solution rival = settle(strong, &solution);
    if (rival.score >= solution.score) return solution;
    offered.insert(offered.end(), solution.model().poles.begin(), solution.model().poles.end());
    return rival;
  }

  /// The poles `offered` compete in the first round with those that the residual suggests.
  void grow(Solution& solution, const std::vector<Pole>& offered) {
    constexpr int most_trials = 60;
    constexpr int most_failures = 2;
    std::vector<Pole> refused;
    for (int trial = 0, failures = 0; trial < most_trials && failures < most_failures; ++trial) {
      if (pruner_.is_spent()) return;
      if (solution.is_swamped() && trial > 0) return;
      const std::vector<Pole> poles =
          finder_.next_poles(solution, trial == 0 ? offered : std::vector<Pole>(), refused);
      if (poles.empty()) break;
      Model larger = solution.model();
      larger.poles.insert(larger.poles.end(), poles.begin(), poles.end());
      // What unrefined poles leave of a mode would keep its hump in the noise, and them off their
      // peaks.
      if (solution.is_swamped()) {
        Solution plain(records_, larger, NoiseDetail::plain);
        refine(plain.blocks, domain_, light_effort, plain.projection);
        larger = plain.model();
      }
      const bool was_close = solution.is_close();
      Solution next =
          settle(std::move(larger), noise_order(solution.blocks) > 0 ? &solution : nullptr);
      if (improves(next, solution)) {
        solution = std::move(next);
        failures = 0;
        if (was_close && solution.has_structured_noise()) return;
      } else {
        refused.insert(refused.end(), poles.begin(), poles.end());
        ++failures;
      }
    }
    if (finder_.trend_can_rise(solution.model()) && trend_promises(solution)) {
      Solution next = settle(finder_.enlarged(solution.model(), {}));
      if (improves(next, solution)) solution = std::move(next);
    }
  }

  [[nodiscard]] bool trend_promises(const Solution& solution) const {
    const Model higher = finder_.enlarged(solution.model(), {});
    const double average = thresholds_.combinations *
                           static_cast<double>(higher.columns(domain_.rows_per_sample) -
                                               solution.model().columns(domain_.rows_per_sample));
    const double gain = solution.projection.cost - Projection(solution.blocks, higher).cost;
    return gain > average + thresholds_.trend / 4;
  }

  /// Whether a settled model is better than another. In white noise the test of each term is
  /// exact, so that more terms are better; otherwise the score decides.
  [[nodiscard]] bool improves(const Solution& next, const Solution& current) const {
    const bool larger = next.model().columns(1) > current.model().columns(1);
    if (larger && noise_order(current.blocks) == 0) return true;
    // Noise that swamps a record is never modelled well, and enough poles can always trace it.
    const Index added = next.model().order() - current.model().order();
    const auto margins =
        static_cast<double>(larger ? (current.is_swamped() ? std::max<Index>(added, 0) : 0) : 1);
    return next.score < current.score - margins * thresholds_.paired / 4;
  }

  /// A high order of noise may stand for many modes, none of which gains much alone. So models
  /// with many more poles at once compete with the solution.
  void challenge(Solution& solution) {
    const auto is_open = [&] {
      return solution.has_structured_noise() && !solution.is_close() && !solution.is_swamped() &&
             solution.noise_share() < 0.01 && !pruner_.is_spent();
    };
    std::vector<Pole> offered;
    const auto compete = [&](Solution next, double lead) {
      if (next.score > solution.score - lead) return;
      solution = std::move(next);
      grow(solution, offered);
    };
    const double margin = thresholds_.paired / 4;
    if (is_open()) compete(adopt(finder_.with_residual_poles(solution.model()), offered), margin);
    // A tie goes to the modes, which the noise could only imitate by a hump where they are.
    if (is_open() && !is_red(solution))
      compete(settle(grown_in_white(solution.model()), &solution), -margin);
  }

  static bool is_red(const Solution& solution) {
    return std::any_of(solution.blocks.begin(), solution.blocks.end(), [](const Block& block) {
      return block.filter.noise().lag_correlation() > 0.8;
    });
  }

  /// The model with the poles that would pass if the noise were white, as it is within the band
  /// of an anti-alias filter.
  Model grown_in_white(const Model& start) {
    constexpr int most_rounds = 8;
    constexpr Index most_added = 12;
    Solution solution = pruner_.thin_out(start, 1, NoiseDetail::white);
    for (int round = 0; round < most_rounds; ++round) {
      Solution next =
          pruner_.thin_out(finder_.enlarged(solution.model(), finder_.next_poles(solution, {}, {})),
                           1, NoiseDetail::white);
      if (next.model().order() <= solution.model().order()) break;
      // So many more show that the noise is not white.
      if (next.model().order() > start.order() + most_added) return start;
      solution = std::move(next);
    }
    return solution.model();
  }

  /// A blow rings many modes, and the noise model can take even the strongest for its own
  /// resonances. So the peaks that hold much of a ringdown's energy are all tried at once.
  void recover(Solution& solution) {
    if (!solution.has_structured_noise() || !dies_away(records_)) return;
    constexpr int most_rounds = 4;
    Model model = solution.model();
    const double before = unexplained_energy(records_, model);
    double left = before;
    for (int round = 0; round < most_rounds && left > 0.01; ++round) {
      const Solution white(records_, model, NoiseDetail::white);
      const std::vector<Pole> peaks = finder_.strong_peaks(white, left);
      if (peaks.empty()) break;
      Projection larger(white.blocks, finder_.enlarged(model, peaks));
      refine(white.blocks, domain_, light_effort, larger);
      model = larger.model;
      left = unexplained_energy(records_, model);
    }
    // Where the residual is no noise, scores are erratic, and energy is the better judge.
    const double goal = 0.6 * before;
    if (!(left < goal)) return;
    Solution next = settle(std::move(model));
    if (unexplained_energy(records_, next.model()) < goal) solution = std::move(next);
  }

  /// Where the record's only oscillation ended up as a resonance of the noise, "no modes" would be
  /// the worse answer. So its peak becomes a pole, which is marked for the table to flag.
  void add_resonance(Solution& solution) {
    const auto oscillates = [&](const Pole& pole) { return pole.oscillates(domain_.span); };
    const std::vector<Pole>& poles = solution.model().poles;
    if (!solution.has_structured_noise() || is_full(solution.model()) ||
        std::any_of(poles.begin(), poles.end(), oscillates))
      return;
    const Solution plain(records_, solution.model(), NoiseDetail::plain);
    for (const Candidate& each : finder_.candidates(plain)) {
      if (thresholds_.significance(each.pole, each.gain) < 0.5) return;
      if (!oscillates(each.pole) || !has_hump(solution.blocks, each.pole)) continue;
      Projection refined(plain.blocks, solution.model().with(each.pole));
      refine(plain.blocks, domain_, rough_effort, refined);
      solution.projection =
          Projection(solution.blocks, solution.model().with(refined.model.poles.back()));
      solution.ends_in_resonance = true;
      return;
    }
  }

  /// Drops the weakest poles, or adds the best candidates, until there are `order`.
  Solution with_order(Index order, Solution solution) {
    Pruner pruner(records_, domain_, thresholds_, finder_.free_trend(), true, progress_);
    while (solution.model().order() != order) {
      Model model = solution.model();
      if (model.order() > order) {
        const Weigher weigher(solution.blocks, solution.projection);
        std::vector<double> energies;
        for (Index each = 0; each < model.order(); ++each)
          energies.push_back(weigher.of_pole(each).gain);
        model =
            model.without(std::min_element(energies.begin(), energies.end()) - energies.begin());
      } else {
        model.poles.push_back(finder_.candidates(solution).front().pole);
      }
      solution.projection = Projection(solution.blocks, std::move(model));
      refine(solution.blocks, domain_, rough_effort, solution.projection);
    }
    return pruner.settle(solution.model(), full_effort);
  }

  const std::vector<GroupedRecord>& records_;
  std::optional<Index> order_;
  ProgressCallback progress_;
  CandidateFinder finder_;
  PoleDomain domain_;
  Thresholds thresholds_;
  Pruner pruner_;
  std::vector<std::pair<double, Model>> met_;  // Every settled model, with its score.
};
}  // namespace gpkmd::detail
