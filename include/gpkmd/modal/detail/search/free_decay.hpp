#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/free/amplitudes.hpp>
#include <gpkmd/modal/detail/prepare/stretch.hpp>
#include <gpkmd/modal/detail/search/stages.hpp>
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
    reduced.threads = options.threads;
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
      fit.solution = search_in_stages(search, *fit.searched, options, first);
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
    if (!stretch.lead_in || stretch.first_sample > stretch.lead_in->first_free_sample) continue;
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
    stretch = stretch_at(input, stretch.record, {0, stretch.end_sample()}, options.remove_spikes);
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
    std::vector<Cell> found = fit.stretches[each].spikes_in(residual);
    std::vector<Cell>& known = fit.stretches[each].spikes;
    // Among a solver's tiny steps any misfit stands out, so that the data must show a spike too.
    if (fit.stretches[each].samples.grid.graded) {
      const auto is_new = [&](const Cell& spike) {
        return !std::binary_search(known.begin(), known.end(), spike);
      };
      found.erase(std::remove_if(found.begin(), found.end(), is_new), found.end());
    }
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

/// Fits some stretches, and mends their lead-ins and spikes.
inline FreeDecay fit_stretches(const Input& input, const ModalOptions& options,
                               std::vector<Stretch> stretches) {
  FreeDecay fit;
  fit.terms.period = input.period;
  fit.terms.normal_margin = normal_margin(options.confidence);
  fit.stretches = std::move(stretches);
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

/// Schwarz's criterion of a fit, were its noise white and as large in all `values` of the records.
inline double plain_criterion(const FreeDecay& fit, double values) {
  double logs = 0;
  double fitted = 0;
  auto parameters = static_cast<double>(fit.terms.model.parameters());
  for (Index each = 0; each < size_of(fit.stretches); ++each) {
    const RecordTerms& terms = fit.terms.records[each];
    const auto rows = static_cast<double>(fit.residuals[each].rows());
    for (const double variance : terms.noise_variances) {
      if (!(variance > 0)) continue;
      logs += rows * std::log(variance);
      fitted += rows;
    }
    parameters += static_cast<double>(terms.amplitudes.size());
  }
  return fitted > 0 ? values * logs / fitted + parameters * std::log(values) : HUGE_VAL;
}

/// The free decay of the events that the records hold.
inline FreeDecay fit_free_decay(const Input& input, const ModalOptions& options) {
  const auto stretches = [&](bool cut, bool remove_spikes) {
    std::vector<Stretch> all;
    for (Index record = 0; record < size_of(input.records); ++record) {
      report_progress(options.progress, "finding events",
                      static_cast<double>(record) / static_cast<double>(input.records.size()));
      if (!cut) {
        all.push_back(stretch_of(input, record, remove_spikes, false));
        continue;
      }
      for (Stretch& event : event_stretches(input, record, remove_spikes))
        all.push_back(std::move(event));
    }
    return all;
  };
  FreeDecay fit =
      fit_stretches(input, options, stretches(options.skip_lead_in, options.remove_spikes));

  // In a short record a few modes can pass for a pause, a blow or a spike, as they fall in and out
  // of step. So there the whole records compete with their events.
  constexpr Index longest_doubtful = 10 * most_poles;
  Index longest = 0;
  double values = 0;
  for (const NormalisedRecord& each : input.records) {
    longest = std::max(longest, each.record.grid.samples());
    values += static_cast<double>(each.record.values.size());
  }
  double left_out = values;
  // Spikes are in doubt only if the fit explains less than half of what they leave.
  const bool is_poor = fit.solution && fit.solution->noise_share() > 0.5;
  for (const Stretch& stretch : fit.stretches) {
    left_out -= static_cast<double>(stretch.samples.values.size());
    if (is_poor) left_out += static_cast<double>(stretch.spikes.size());
  }
  if (left_out == 0 || longest > longest_doubtful || options.order) return fit;
  FreeDecay whole = fit_stretches(input, options, stretches(false, false));
  // The samples that only one of them fits move the criterion by chance, with this deviation.
  const double deviation = std::sqrt(2 * left_out);
  return plain_criterion(whole, values) < plain_criterion(fit, values) + 3 * deviation
             ? std::move(whole)
             : std::move(fit);
}
}  // namespace gpkmd::detail
