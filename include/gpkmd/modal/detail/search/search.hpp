#pragma once
#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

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

  /// Counts the fruitless work of an earlier search for the same poles as its own.
  void continue_after(const Search& earlier) { pruner_.continue_after(earlier.pruner_); }

  Solution from_proposals(const FirstModel& first) {
    std::vector<Pole> offered = first.ritz_poles;
    Solution solution = adopt(many_lines(first.model).value_or(first.model), offered);
    grow(solution, offered);
    challenge(solution);
    flatten(solution);
    return finish(std::move(solution));
  }

  /// Without `may_grow` no pole is added to the start.
  Solution from_model(const Model& start, bool may_grow) {
    if (order_) finder_.check_order(*order_);
    Solution solution = settle(start);
    if (may_grow) {
      grow(solution, {});
      flatten(solution);
    }
    return finish(std::move(solution));
  }

 private:
  Solution finish(Solution solution) {
    const std::optional<Pole> line = take_lines(solution);
    if (order_) return with_order(*order_, std::move(solution));
    // Half a unit of cost is less than a standard deviation of any pole.
    Effort last = full_effort;
    if (pruner_.is_spent()) last.steps = 2 * rough_effort.steps;
    if (solution.has_structured_noise())
      last.tolerance = light_effort.tolerance + misfit_tolerance(solution.projection);
    solution.converged = refine(solution.blocks, domain_, last, solution.projection).converged;
    if (line) {
      solution.projection = Projection(solution.blocks, solution.model().with(*line));
      solution.ends_in_resonance = true;
    }
    for (const auto& [score, model] : met_) {
      if (score < solution.score + thresholds_.near_tie()) solution.runners_up.push_back(model);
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
        if (finds_a_mode(next, solution)) pruner_.note_progress();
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

  /// Whether a larger model has found a mode, and does not only trace a drive or a damping that
  /// changes: it has an oscillation apart from the known ones, and leaves a fifth less.
  [[nodiscard]] bool finds_a_mode(const Solution& next, const Solution& current) const {
    constexpr double clearly_less = 0.8;
    const std::vector<Pole>& poles = next.model().poles;
    return next.noise_share() < clearly_less * current.noise_share() &&
           std::any_of(poles.begin(), poles.end(), [&](const Pole& pole) {
             return pole.oscillates(domain_.span) &&
                    !resembles(pole, current.model().poles, domain_.span, neighbourly);
           });
  }

  /// The lines of records that have more than a sketch can propose, as a bell's have: taken a dozen
  /// at a time, in white noise, for as long as that halves what is left.
  std::optional<Model> many_lines(const Model& proposed) {
    // With fewer poles the sketch has room to spare; shorter records resolve few lines.
    constexpr Index many = 10;
    constexpr Index least_rows = 4096;
    if (proposed.order() < many || records_.front().record.grid.rows() < least_rows)
      return std::nullopt;
    Solution white(records_, {{}, proposed.trend_degree}, NoiseDetail::white);
    for (double before = HUGE_VAL; white.noise_share() < before / 2;) {
      report_progress(progress_, "searching for modes", 0);
      before = white.noise_share();
      const Model larger = finder_.enlarged(white.model(), finder_.lines(white, 0));
      if (larger.order() == white.model().order()) break;
      white.projection = Projection(white.blocks, larger);
      refine(white.blocks, domain_, light_effort, white.projection);
      white = Solution(records_, white.model(), NoiseDetail::white);
    }
    if (white.model().order() < many) return std::nullopt;
    return white.model();
  }

  [[nodiscard]] bool trend_promises(const Solution& solution) const {
    const Model higher = finder_.enlarged(solution.model(), {});
    const double average = thresholds_.combinations *
                           static_cast<double>(higher.columns(domain_.rows_per_sample) -
                                               solution.model().columns(domain_.rows_per_sample));
    const double gain = solution.projection.cost - Projection(solution.blocks, higher).cost;
    // The noise has taken part of the drift, so that a quarter of the threshold is worth a refit.
    constexpr double promising = 0.25;
    return gain > average + promising * thresholds_.trend;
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
    return next.score < current.score - margins * thresholds_.near_tie();
  }

  /// A high order of noise may stand for many modes, none of which gains much alone. So models
  /// with many more poles at once compete with the solution.
  void challenge(Solution& solution) {
    const auto is_open = [&] {
      return solution.has_structured_noise() && !solution.is_close() && !solution.is_swamped() &&
             solution.noise_share() < visible_share && !pruner_.is_spent();
    };
    std::vector<Pole> offered;
    const auto compete = [&](Solution next, double lead) {
      if (next.score > solution.score - lead) return;
      solution = std::move(next);
      grow(solution, offered);
    };
    const double margin = thresholds_.near_tie();
    if (is_open()) {
      compete(adopt(finder_.with_residual_poles(solution.model()), offered), margin);
    } else if (const std::optional<Model> crowd = finder_.crowded_model(solution)) {
      compete(settle(pruner_.thin_out(*crowd, 1, NoiseDetail::white).model()), margin);
    }
    // A tie goes to the modes, which the noise could only imitate by a hump where they are.
    if (is_open() && !is_red(solution))
      compete(settle(grown_in_white(solution.model()), &solution), -margin);
  }

  static bool is_red(const Solution& solution) {
    return std::any_of(solution.blocks.begin(), solution.blocks.end(), [](const Block& block) {
      // Its spectrum then falls by a factor of 80, and is white in no band.
      constexpr double red = 0.8;
      return block.filter.noise().lag_correlation() > red;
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

  /// A noise model can take even the strongest modes for its own resonances. So the lines in the
  /// residual are fitted under plain noise, and then tested under the noise that they leave.
  /// Returns the strongest if it fails there: it is then a mode that does not ring down freely.
  std::optional<Pole> take_lines(Solution& solution) {
    constexpr int most_rounds = 4;
    for (int round = 0; round < most_rounds; ++round) {
      if (!solution.has_structured_noise() || solution.noise_share() < notable_share) break;
      const std::vector<Pole> lines =
          finder_.lines(Solution(records_, solution.model(), NoiseDetail::white), notable_share);
      const Model larger = finder_.enlarged(solution.model(), lines);
      if (larger.order() == solution.model().order()) break;
      Solution plain(records_, larger, NoiseDetail::plain);
      refine(plain.blocks, domain_, rough_effort, plain.projection);
      const Pole strongest = plain.model().poles[solution.model().order()];
      Solution next = settle(plain.model());
      if (!resembles(strongest, next.model().poles, domain_.span, alike) ||
          next.noise_share() > solution.noise_share())
        return strongest;
      solution = std::move(next);
    }
    return std::nullopt;
  }

  /// A trend can swallow a slow decay or a single cycle, or share it with a pole. So each lower
  /// trend competes, with the same poles, and with the best slow wave in place of the slow ones.
  void flatten(Solution& solution) {
    if (!finder_.free_trend() || solution.model().trend_degree == 0) return;
    Model fast = solution.model();
    for (Index each = fast.order() - 1; each >= 0; --each) {
      if (finder_.is_slow(fast.poles[each])) fast = fast.without(each);
    }
    fast.trend_degree = 0;
    // A slow part that is weaker than the noise may be the noise's own wandering, and stays drift.
    if (Projection(solution.blocks, fast).cost < 2 * solution.projection.cost) return;
    std::vector<Model> rivals;
    for (Index degree = 0;
         fast.order() < solution.model().order() && degree < solution.model().trend_degree;
         ++degree)
      rivals.push_back({solution.model().poles, degree});
    for (const Pole& pole : finder_.best_slow_poles(solution.blocks, fast))
      rivals.push_back(fast.with(pole));
    for (Model& rival : rivals) {
      if (pruner_.is_spent()) return;
      // Under the noise that it leaves at first, a rival would take its own misfit for colour.
      Projection moved(solution.blocks, std::move(rival));
      refine(solution.blocks, domain_, rough_effort, moved);
      const double saved = thresholds_.paired + 2 * thresholds_.trend;
      if (moved.cost > solution.projection.cost + saved) continue;
      Solution next = settle(std::move(moved.model), &solution);
      // Red noise wanders like a slow wave by itself, so that there a near tie goes to the trend.
      const double lead = noise_order(next.blocks) > 0 ? thresholds_.paired : 0;
      if (next.score < solution.score - lead) solution = std::move(next);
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
