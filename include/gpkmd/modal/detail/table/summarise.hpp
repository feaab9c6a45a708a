#pragma once
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/table/expansion.hpp>
#include <gpkmd/modal/detail/table/record_model.hpp>
#include <gpkmd/modal/estimate_modes.hpp>

namespace gpkmd::detail {
/// Adds a record's gaps, clipping and skips to the summary.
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
  for (const Cell& cell : input.clipped[index]) {
    if (summary.clipped.empty() || summary.clipped.back().record != index ||
        summary.clipped.back().channel != cell.channel)
      summary.clipped.push_back({index, cell.channel, 0});
    ++summary.clipped.back().count;
  }
  // A solver's long steps leave nothing out.
  if (grid.graded) return;
  const double longest_step = grid.step * (grid.is_regular() ? 1.5 : longest_chance_step);
  for (Index sample = 1; sample < grid.samples(); ++sample) {
    const double step = grid.times(sample) - grid.times(sample - 1);
    if (step > longest_step) summary.skips.push_back({index, sample, step * input.period});
  }
}

/// A record's residual in the data's units. It uses up those of its stretches.
inline Eigen::MatrixXd residual_of(const NormalisedRecord& scaled, const std::vector<Piece>& pieces,
                                   std::vector<Eigen::MatrixXd>& residuals) {
  const Grid& grid = scaled.record.grid;
  Eigen::MatrixXd whole;
  if (pieces.size() == 1) {
    whole = std::move(residuals[pieces.front().stretch]);
  } else {
    whole = scaled.record.values;
    for (const Piece& piece : pieces) {
      const Index count = piece.samples.size();
      for (Index series = 0; series < whole.cols() * grid.rows_per_sample; ++series) {
        double* values = whole.data() + series * grid.samples() + piece.samples.first;
        for (Index k = 0; k < count; ++k) {
          values[k] = piece.stretch < 0 ? values[k] - piece.levels(series)
                                        : residuals[piece.stretch](series * count + k);
        }
      }
    }
  }
  for (Index channel = 0; channel < whole.cols(); ++channel)
    whole.col(channel) *= scaled.scale(channel);
  return whole;
}

/// Each channel's fit in dB over all events of a record, which count by their lengths.
inline Eigen::VectorXd overall_fit_db(const Eigen::MatrixXd& fit_db,
                                      const std::vector<Piece>& pieces) {
  Eigen::VectorXd overall = Eigen::VectorXd::Zero(fit_db.rows());
  for (Index channel = 0; channel < fit_db.rows(); ++channel) {
    double ratios = 0;
    double samples = 0;
    for (const Piece& piece : pieces) {
      // 0 marks a channel that was not fitted.
      if (piece.stretch < 0 || fit_db(channel, piece.stretch) == 0) continue;
      const auto weight = static_cast<double>(piece.samples.size());
      ratios += weight * std::pow(10.0, fit_db(channel, piece.stretch) / 10);
      samples += weight;
    }
    if (samples > 0) overall(channel) = 10 * std::log10(ratios / samples);
  }
  return overall;
}

/// Turns what a model says about stretches into what a user is told about records. The stretches
/// are in order of record and time, and every record has one.
inline UntypedFit summarise(const Input& input, Explanation explanation, double confidence) {
  UntypedFit fit;
  ModalSummary& summary = fit.summary;
  summary.sample_period = input.period;
  summary.confidence = confidence;
  const auto model = std::make_shared<RecordModel>(input, explanation, confidence);
  summary.terms = model;
  Indices first_events;
  for (Index each = 0; each < size_of(explanation.stretches); ++each) {
    const Stretch& stretch = explanation.stretches[each];
    const Eigen::VectorXd& times = input.records[stretch.record].record.grid.times;
    for (const Cell& spike : stretch.spikes)
      summary.spikes.push_back(
          {stretch.record, spike.channel, stretch.first_sample + spike.sample});
    summary.events.push_back({stretch.record, times(stretch.first_sample) * input.period,
                              times(stretch.end_sample() - 1) * input.period});
    if (size_of(first_events) > stretch.record) continue;
    first_events.push_back(each);
    summary.first_samples.push_back(stretch.first_sample);
  }
  summary.fit_db.resize(explanation.fit_db.rows(), size_of(input.records));
  for (Index record = 0; record < size_of(input.records); ++record) {
    const std::vector<Piece>& pieces = summary.terms->pieces(record);
    list_damage(input, record, summary);
    fit.residuals.push_back(residual_of(input.records[record], pieces, explanation.residuals));
    summary.fit_db.col(record) = overall_fit_db(explanation.fit_db, pieces);
  }
  for (Mode& mode : explanation.modes) {
    for (Index record = 0; record < size_of(first_events); ++record)
      mode.shape.col(record) = mode.shape.col(first_events[record]);
    mode.shape = mode.shape.leftCols(size_of(first_events)).eval();
    mode.magnitude_margin = columns_of(mode.magnitude_margin, first_events);
    mode.angle_margin = columns_of(mode.angle_margin, first_events);
  }
  summary.modes = std::move(explanation.modes);
  summary.choices = explanation.choices;
  summary.converged = explanation.converged;
  summary.spectrum = std::move(explanation.spectrum);
  if (input.factor > 1) expand(input, *model, fit);
  return fit;
}
}  // namespace gpkmd::detail
