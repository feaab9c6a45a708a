#pragma once
#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/free/energy.hpp>
#include <gpkmd/modal/detail/prepare/reduction.hpp>
#include <gpkmd/modal/detail/search/lines.hpp>
#include <gpkmd/modal/detail/search/pruning.hpp>
#include <gpkmd/modal/detail/search/residual_scan.hpp>
#include <gpkmd/modal/detail/search/sketch.hpp>

namespace gpkmd::detail {
/// The most poles in one model. A step of the search costs the square of their number.
inline constexpr Index most_poles = 48;

inline Index fixed_trend_degree(Trend trend) {
  if (trend == Trend::none) return -1;
  if (trend == Trend::linear) return 1;
  return trend == Trend::quadratic ? 2 : 0;
}

/// What a sketch of the records proposes.
struct FirstModel {
  Model model;
  std::vector<Pole> ritz_poles;  ///< Candidates for the first round of growth.
  Index delay = 0;
  Index decimation = 1;
};

/// Chooses the poles to try, within the size of model that the records can carry.
class CandidateFinder {
 public:
  /// The records must outlive the finder.
  CandidateFinder(const std::vector<GroupedRecord>& records, const ModalOptions& options)
      : records_(records), options_(options), domain_(domain_of(records)), scan_(domain_) {
    double series = 0;
    for (const GroupedRecord& each : records) series += static_cast<double>(each.record.channels());
    thresholds_ = Thresholds(series, domain_, options.false_alarm_rate);
    Index rows = records.front().record.grid.rows();
    for (const GroupedRecord& each : records) {
      for (const ChannelGroup& group : each.groups) rows = std::min(rows, size_of(group.rows));
    }
    // A pole costs each series its amplitudes and a share of its own parameters. A fifth of the
    // rows is left to measure the noise.
    constexpr double fitted_share = 0.8;
    most_columns_ =
        static_cast<Index>(fitted_share * static_cast<double>(rows) * series / (series + 1));
  }

  [[nodiscard]] const PoleDomain& domain() const { return domain_; }
  [[nodiscard]] const Thresholds& thresholds() const { return thresholds_; }

  [[nodiscard]] bool free_trend() const { return options_.trend == Trend::automatic; }

  [[nodiscard]] bool has_room(const Model& model, const Pole& pole) const {
    return model.order() < most_poles &&
           model.columns(domain_.rows_per_sample) + pole.width() <= most_columns_;
  }

  [[nodiscard]] bool trend_can_rise(const Model& model) const {
    return free_trend() && model.trend_degree < 2 &&
           model.columns(domain_.rows_per_sample) + domain_.rows_per_sample <= most_columns_;
  }

  void check_order(Index order) const {
    const Index trend = domain_.rows_per_sample * (fixed_trend_degree(options_.trend) + 1);
    const Index limit = std::min(most_poles, (most_columns_ - trend) / 2);
    if (order > limit) {
      throw DataError(message("estimate_modes: the order is ", order,
                              ", but the limit for this record is ", limit,
                              " modes; ask for fewer, or leave the order out"));
    }
  }

  [[nodiscard]] FirstModel first_model() const {
    if (options_.order) check_order(*options_.order);
    const Sketch sketch(records_, domain_);
    const Index delay = options_.delay.value_or(sketch.default_delay());
    if (delay > sketch.samples() - 2) {
      throw DataError(message("estimate_modes: the delay is ", delay,
                              ", but the limit for this record is ", sketch.samples() - 2,
                              " samples; use a shorter one"));
    }
    FirstModel first{
        enlarged({{}, fixed_trend_degree(options_.trend)}, sketch.subspace_poles(delay)),
        {},
        delay,
        sketch.decimation()};
    if (options_.ritz_proposals && sketch.samples() >= least_samples)
      first.ritz_poles = sketch.ritz_poles(delay, from_each_source);
    return first;
  }

  /// The model with the poles of its residual's signal subspace, at a long delay.
  [[nodiscard]] Model with_residual_poles(const Model& model) const {
    const std::vector<GroupedRecord> residuals = plain_residuals(records_, model);
    const Sketch sketch(residuals, domain_);
    return enlarged(model, sketch.subspace_poles(sketch.long_delay()));
  }

  /// Adds as many of the poles as there is room for. Drift in the residual would pass for very red
  /// noise, so that the trend starts high too.
  [[nodiscard]] Model enlarged(Model model, const std::vector<Pole>& poles) const {
    for (const Pole& pole : poles) {
      if (has_room(model, pole)) model.poles.push_back(pole);
    }
    while (trend_can_rise(model)) ++model.trend_degree;
    return model;
  }

  /// The new poles among those `offered` and those that the residual suggests, best first.
  [[nodiscard]] std::vector<Candidate> candidates(const Solution& solution,
                                                  const std::vector<Pole>& offered = {}) {
    const Model& model = solution.model();
    std::vector<Pole> poles = scan_.peaks(solution.blocks, solution.projection, from_each_source);
    for (const Pole& pole : offered) {
      if (!resembles(pole, model.poles, domain_.span, alike)) poles.push_back(pole);
    }
    for (const Pole& pole : slow_poles(domain_)) poles.push_back(pole);
    // The slope columns show only the first order of a split, so that a hint is worth a trial.
    constexpr double hint = 0.3;
    const double average = 2 * thresholds_.combinations;
    for (const Pole& pole :
         split_poles(solution.projection, domain_, average + hint * (thresholds_.paired - average)))
      poles.push_back(pole);
    std::vector<Candidate> ranked = appraise(solution.blocks, model, poles);
    std::stable_sort(ranked.begin(), ranked.end(), [&](const Candidate& a, const Candidate& b) {
      return thresholds_.significance(a.pole, a.gain) > thresholds_.significance(b.pole, b.gain);
    });
    return ranked;
  }

  /// The poles to try next. The noise model holds part of what the model lacks, so that a gain
  /// measured under it is too small, and the more so the more coloured it is and the shorter the
  /// record.
  std::vector<Pole> next_poles(const Solution& solution, const std::vector<Pole>& offered,
                               const std::vector<Pole>& refused) {
    // The significance at which a candidate is worth a refit, which raises it.
    constexpr double in_white = 0.6;
    constexpr double in_coloured = 0.45;
    constexpr double in_plain = 0.7;
    constexpr double more_if_long = 0.2;
    constexpr Index long_rows = 2000;
    // Overlaps at which a pole would repeat a failed trial, or take another's gain.
    constexpr double same_start = 0.8;
    constexpr double same_peak = 2 * neighbourly;
    const bool is_long = solution.blocks.front().whitened.rows() > long_rows;
    const double least = (noise_order(solution.blocks) > 0 ? in_coloured : in_white) +
                         (is_long ? more_if_long : 0.0);
    constexpr Index most_at_once = 8;
    std::vector<Pole> chosen;
    Model larger = solution.model();
    const auto choose = [&](const Pole& pole) {
      if (!has_room(larger, pole) || resembles(pole, refused, domain_.span, same_start) ||
          resembles(pole, chosen, domain_.span, same_peak))
        return;
      chosen.push_back(pole);
      larger.poles.push_back(pole);
    };
    const auto choose_from = [&](const Solution& view, double least_of_first) {
      for (const Candidate& each : candidates(view, offered)) {
        if (thresholds_.significance(each.pole, each.gain) >
            (chosen.empty() ? least_of_first : 1.0))
          choose(each.pole);
      }
    };
    if (!solution.is_swamped()) choose_from(solution, least);
    // Structured noise can hide a whole mode in a hump; plain noise cannot.
    if (solution.has_structured_noise() && chosen.empty())
      choose_from(Solution(records_, solution.model(), NoiseDetail::plain), in_plain);
    for (const Pole& pole : noise_resonances(solution.blocks, domain_)) {
      if (size_of(chosen) < most_at_once) choose(pole);
    }
    return chosen;
  }

  /// The lines in the residual of a fit in white noise that each hold `share` of the energy.
  std::vector<Pole> lines(const Solution& white, double share) {
    return find_lines(white, thresholds_, share * white.projection.cost / white.noise_share(),
                      scan_);
  }

  /// Whether a parabola can stand for much of a wave: it turns or falls by under two cycles' worth.
  [[nodiscard]] bool is_slow(const Pole& pole) const {
    return std::abs(pole.exponent) * domain_.span < 4 * pi;
  }

  /// Of the slow poles, the real and the paired one that would add most to a model.
  [[nodiscard]] std::vector<Pole> best_slow_poles(const Blocks& blocks, const Model& model) const {
    std::array<std::optional<Candidate>, 2> best;
    for (const Candidate& each : appraise(blocks, model, slow_poles(domain_))) {
      std::optional<Candidate>& own = best[each.pole.angular_frequency() != 0 ? 1 : 0];
      if (has_room(model, each.pole) && (!own || each.gain > own->gain)) own = each;
    }
    std::vector<Pole> poles;
    for (const std::optional<Candidate>& each : best) {
      if (each) poles.push_back(each->pole);
    }
    return poles;
  }

  /// Many modes of like size each hide in the rest, which pass for noise. Then the records have a
  /// signal subspace that stands clear at a long delay; this is the model of its poles.
  [[nodiscard]] std::optional<Model> crowded_model(const Solution& solution) const {
    if (solution.noise_share() < visible_share ||
        !(solution.has_structured_noise() || scan_.saw_lines()))
      return std::nullopt;
    const Sketch sketch(records_, domain_);
    const std::vector<Pole> poles = sketch.subspace_poles(sketch.long_delay(), Rank::clear);
    if (size_of(poles) <= solution.model().order()) return std::nullopt;
    return enlarged({{}, fixed_trend_degree(options_.trend)}, poles);
  }

 private:
  static PoleDomain domain_of(const std::vector<GroupedRecord>& records) {
    PoleDomain domain;
    domain.cells = 0;
    for (const GroupedRecord& each : records) {
      domain.span = std::max(domain.span, each.record.grid.span());
      const Grid& grid = each.record.grid;
      domain.even = domain.even && grid.is_regular() && grid.step == std::round(grid.step);
      domain.cells = std::max(domain.cells, grid.most_cells());
      domain.rows_per_sample = each.record.grid.rows_per_sample;
    }
    return domain;
  }

  /// The poles that each source of candidates puts forward.
  static constexpr Index from_each_source = 6;

  const std::vector<GroupedRecord>& records_;
  ModalOptions options_;
  PoleDomain domain_;
  ResidualScan scan_;
  Thresholds thresholds_;
  Index most_columns_ = 0;
};
}  // namespace gpkmd::detail
