#pragma once
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/table/record_model.hpp>
#include <gpkmd/modal/estimate_modes.hpp>

namespace gpkmd::detail {
/// Adds a record's gaps and skips to the summary.
inline void list_damage(const Input& input, Index index, ModalSummary& summary) {
  const Record& record = input.records[index].record;
  const Grid& grid = record.grid;
  for (Index channel = 0; channel < record.channels(); ++channel) {
    for (Index sample = 0; sample < grid.samples(); ++sample) {
      if (!std::isnan(record.values(sample, channel))) continue;
      if (sample == 0 || !std::isnan(record.values(sample - 1, channel)))
        summary.gaps.push_back({index, channel, sample, 0});
      ++summary.gaps.back().count;
    }
  }
  // A solver's long steps leave nothing out.
  if (grid.graded) return;
  const double longest_step = grid.step * (grid.is_regular() ? 1.5 : longest_chance_step);
  for (Index sample = 1; sample < grid.samples(); ++sample) {
    const double step = grid.times(sample) - grid.times(sample - 1);
    if (step > longest_step) summary.skips.push_back({index, sample, step * input.period});
  }
}

/// A stretch's residual, extended back over the lead-in to the record's first sample.
inline Eigen::MatrixXd with_lead_in(const Record& record, const LeadIn& lead_in,
                                    const Eigen::MatrixXd& residual) {
  const Index samples = record.grid.samples();
  const Index first = lead_in.first_free_sample;
  Eigen::MatrixXd whole = record.values;
  for (Index series = 0; series < lead_in.levels.size(); ++series) {
    for (Index k = 0; k < samples; ++k) {
      double& value = whole(series * samples + k);
      value = k < first ? value - lead_in.levels(series)
                        : residual(series * (samples - first) + k - first);
    }
  }
  return whole;
}

/// Turns what a model says about stretches into what a user is told about records.
inline UntypedFit summarise(const Input& input, Explanation explanation, double confidence) {
  UntypedFit fit;
  ModalSummary& summary = fit.summary;
  summary.sample_period = input.period;
  summary.confidence = confidence;
  summary.terms = std::make_shared<const RecordModel>(input, explanation, confidence);
  for (Index each = 0; each < size_of(explanation.stretches); ++each) {
    const Stretch& stretch = explanation.stretches[each];
    const NormalisedRecord& scaled = input.records[stretch.record];
    const Eigen::VectorXd& times = scaled.record.grid.times;
    for (const Cell& spike : stretch.spikes)
      summary.spikes.push_back(
          {stretch.record, spike.channel, stretch.first_sample + spike.sample});
    summary.first_samples.push_back(stretch.first_sample);
    const Index last = stretch.first_sample + stretch.samples.grid.samples() - 1;
    summary.events.push_back(
        {stretch.record, times(stretch.first_sample) * input.period, times(last) * input.period});
    list_damage(input, stretch.record, summary);
    Eigen::MatrixXd& residual = fit.residuals.emplace_back(std::move(explanation.residuals[each]));
    if (stretch.lead_in) residual = with_lead_in(scaled.record, *stretch.lead_in, residual);
    residual *= scaled.units.cwiseProduct(scaled.spreads).asDiagonal();
  }
  summary.modes = std::move(explanation.modes);
  summary.choices = explanation.choices;
  summary.converged = explanation.converged;
  summary.fit_db = std::move(explanation.fit_db);
  summary.spectrum = std::move(explanation.spectrum);
  return fit;
}
}  // namespace gpkmd::detail
