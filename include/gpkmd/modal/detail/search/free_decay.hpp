#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/free/amplitudes.hpp>
#include <gpkmd/modal/detail/prepare/stretch.hpp>
#include <gpkmd/modal/detail/search/search.hpp>
#include <gpkmd/modal/summary.hpp>

namespace gpkmd::detail {
/// The damped sinusoids that the stretches support.
struct FreeDecay {
  std::vector<Stretch> stretches;
  /// The series that were searched: a record for each stretch that is not constant.
  std::shared_ptr<const std::vector<GroupedRecord>> searched;
  std::optional<Solution> solution;  ///< Of those; empty if there are none.
  PoleDomain domain;
  FitTerms terms;                          ///< With a record for each stretch.
  std::vector<Eigen::MatrixXd> residuals;  ///< For each stretch, in its scale and layout.
  ModalChoices choices;
};

/// Where a fit begins: from proposals, or from the last model, which it may or may not extend.
enum class Start { afresh, extending, adjusting };

/// Finds the poles of the fit's stretches, and then every channel's amplitudes.
inline void search_stretches(const Input& input, const ModalOptions& options, Start start,
                             FreeDecay& fit) {
  std::vector<Record> cleaned;
  std::vector<GroupedRecord> searched;
  for (const Stretch& stretch : fit.stretches) {
    GroupedRecord reduced = reduce(cleaned.emplace_back(stretch.cleaned()));
    if (reduced.record.channels() > 0) searched.push_back(std::move(reduced));
  }
  fit.solution.reset();
  fit.searched = std::make_shared<const std::vector<GroupedRecord>>(std::move(searched));
  Model& model = fit.terms.model;
  if (fit.searched->empty()) {
    model = {{}, fixed_trend_degree(options.trend)};
  } else {
    Search search(*fit.searched, options);
    if (start == Start::afresh) {
      const FirstModel first = search.finder().first_model();
      fit.choices.delay = first.delay;
      fit.choices.decimation = first.decimation;
      fit.solution = search.from_proposals(first);
    } else {
      fit.solution = search.from_model(model, start == Start::extending);
    }
    fit.domain = search.finder().domain();
    model = fit.solution->model();
    if (start != Start::adjusting)
      fit.choices.at_order_limit = !options.order && search.is_full(model);
    fit.choices.noise_order = noise_order(fit.solution->blocks);
  }
  fit.choices.order = model.order();
  fit.choices.trend_degree = model.trend_degree;
  fit.terms.records.clear();
  fit.residuals.clear();
  for (Index each = 0; each < size_of(cleaned); ++each) {
    const Stretch& stretch = fit.stretches[each];
    AmplitudeFitter fitter(input.records[stretch.record], stretch.samples.values, cleaned[each],
                           model);
    fit.terms.records.push_back(fitter.take_terms());
    fit.residuals.push_back(fitter.take_residual());
  }
}

/// Returns whether any lead-in turned out to be the start of the ringdown itself.
inline bool drop_false_lead_ins(const Input& input, const ModalOptions& options, FreeDecay& fit) {
  bool dropped = false;
  for (Index each = 0; each < size_of(fit.stretches); ++each) {
    Stretch& stretch = fit.stretches[each];
    if (!stretch.lead_in) continue;
    const RecordTerms& terms = fit.terms.records[each];
    const Eigen::VectorXd& times = input.records[stretch.record].record.grid.times;
    const Grid quiet{
        times.head(stretch.lead_in->quiet_samples).array() - times(stretch.first_sample),
        {},
        false,
        terms.rows_per_sample};
    const Eigen::MatrixXd basis = basis_of(fit.terms.model, quiet, terms.span, Slopes::without);
    if (confirms(*stretch.lead_in, product(basis, terms.amplitudes), terms.noise_variances))
      continue;
    stretch = stretch_of(input, stretch.record, options.remove_spikes, false);
    dropped = true;
  }
  return dropped;
}

/// Takes the spikes from the residual. If they changed, returns how to fit again: only a tall
/// spike can have hidden a mode.
inline std::optional<Start> revise_spikes(FreeDecay& fit) {
  std::optional<Start> start;
  for (Index each = 0; each < size_of(fit.stretches); ++each) {
    const Eigen::MatrixXd& residual = fit.residuals[each];
    std::vector<Cell> found = find_spikes(fit.stretches[each].samples, residual);
    std::vector<Cell>& known = fit.stretches[each].spikes;
    if (found != known && !start) start = Start::adjusting;
    for (const Cell& spike : found) {
      const double height = std::pow(residual(spike.sample, spike.channel), 2);
      const double noise = fit.terms.records[each].noise_variances(spike.channel) *
                           static_cast<double>(residual.rows());
      if (!std::binary_search(known.begin(), known.end(), spike) && height > 0.02 * noise)
        start = Start::extending;
    }
    known = std::move(found);
  }
  return start;
}

inline FreeDecay fit_free_decay(const Input& input, const ModalOptions& options) {
  FreeDecay fit;
  fit.terms.period = input.period;
  fit.terms.normal_margin = normal_margin(options.confidence);
  for (Index record = 0; record < size_of(input.records); ++record)
    fit.stretches.push_back(stretch_of(input, record, options.remove_spikes, options.skip_lead_in));
  search_stretches(input, options, Start::afresh, fit);
  if (drop_false_lead_ins(input, options, fit))
    search_stretches(input, options, Start::afresh, fit);
  // The data show only gross spikes, and take a few sharp peaks for spikes; the residual knows
  // better. So the fit is repeated until its residual confirms what it left out.
  constexpr int most_repeats = 2;
  for (int repeat = 0; repeat < most_repeats && options.remove_spikes; ++repeat) {
    const std::optional<Start> start = revise_spikes(fit);
    if (!start) break;
    search_stretches(input, options, *start, fit);
  }
  return fit;
}
}  // namespace gpkmd::detail
