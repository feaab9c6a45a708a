#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include <gpkmd/modal/detail/prepare/input.hpp>
#include <gpkmd/modal/detail/prepare/spikes.hpp>
#include <gpkmd/modal/detail/search/search.hpp>
#include <gpkmd/modal/detail/table/mode_table.hpp>
#include <gpkmd/modal/summary.hpp>

namespace gpkmd::detail {
/// Runs the stages of estimate_modes, from scaled records to the summary.
class Estimator {
 public:
  Estimator(Input input, const ModalOptions& options)
      : input_(std::move(input)), options_(options), parts_(input_.records.size()) {
    terms_->period = input_.period;
    terms_->normal_margin = normal_margin(options.confidence);
    for (Index each = 0; each < size_of(parts_); ++each) screen(each, options.skip_lead_in);
    fit(Start::afresh);
    if (drop_false_lead_ins()) fit(Start::afresh);
    // The data show only gross spikes, and take a few sharp peaks for spikes; the residual knows
    // better. So the fit is repeated until its residual confirms what it left out.
    constexpr int most_repeats = 2;
    for (int repeat = 0; repeat < most_repeats && options.remove_spikes; ++repeat) {
      const std::optional<Start> start = revise_spikes();
      if (!start) break;
      fit(*start);
    }
    summarise();
  }

  ModalSummary take_summary() { return std::move(summary_); }
  /// Rows x channels, in the data's units.
  std::vector<Eigen::MatrixXd> take_residuals() { return std::move(residuals_); }

 private:
  /// Where a fit begins: from proposals, or from the last model, which it may or may not extend.
  enum class Start { afresh, extending, adjusting };

  /// The part of a record that is fitted.
  struct Part {
    std::optional<LeadIn> lead_in;
    std::optional<Record> tail;  ///< After the lead-in.
    std::vector<Cell> spikes;    ///< Counted from the part's start.

    [[nodiscard]] Index first_sample() const { return lead_in ? lead_in->first_free_sample : 0; }
  };

  [[nodiscard]] const Record& fitted(Index index) const {
    return parts_[index].tail ? *parts_[index].tail : input_.records[index].record;
  }

  /// Chooses a record's part, and its spikes, from the data alone.
  void screen(Index index, bool skip_lead_in) {
    Part& part = parts_[index] = Part();
    const Record& whole = input_.records[index].record;
    if (options_.remove_spikes) part.spikes = find_spikes(whole, whole.values);
    if (skip_lead_in) part.lead_in = find_lead_in(without_spikes(whole, part.spikes));
    if (!part.lead_in) return;
    part.tail = tail_of(whole, part.first_sample());
    if (options_.remove_spikes) part.spikes = find_spikes(*part.tail, part.tail->values);
  }

  /// Returns whether any lead-in turned out to be the start of the ringdown itself.
  bool drop_false_lead_ins() {
    bool dropped = false;
    for (Index each = 0; each < size_of(parts_); ++each) {
      const std::optional<LeadIn>& lead_in = parts_[each].lead_in;
      if (!lead_in) continue;
      const RecordTerms& terms = terms_->records[each];
      const Eigen::VectorXd& times = input_.records[each].record.grid.times;
      const Grid quiet{times.head(lead_in->quiet_samples).array() - terms.start,
                       {},
                       false,
                       terms.rows_per_sample};
      const Eigen::MatrixXd basis = basis_of(terms_->model, quiet, terms.span, Slopes::without);
      if (confirms(*lead_in, product(basis, terms.amplitudes), terms.noise_variances)) continue;
      screen(each, false);
      dropped = true;
    }
    return dropped;
  }

  void fit(Start start) {
    const bool again = start != Start::afresh;
    std::vector<Record> cleaned;
    solution_.reset();
    reduced_.clear();
    for (Index each = 0; each < size_of(parts_); ++each) {
      cleaned.push_back(without_spikes(fitted(each), parts_[each].spikes));
      GroupedRecord reduced = reduce(cleaned.back());
      if (reduced.record.channels() > 0) reduced_.push_back(std::move(reduced));
    }
    if (reduced_.empty()) {
      terms_->model = {{}, fixed_trend_degree(options_.trend)};
    } else {
      Search search(reduced_, options_);
      solution_ = search.run(again ? std::optional(terms_->model) : std::nullopt,
                             start != Start::adjusting);
      domain_ = search.finder().domain();
      terms_->model = solution_->model();
      if (start != Start::adjusting)
        summary_.choices.at_order_limit = !options_.order && search.is_full(terms_->model);
      if (!again) {
        summary_.choices.delay = search.finder().delay();
        summary_.choices.decimation = search.finder().decimation();
      }
    }
    terms_->records.clear();
    residuals_.clear();
    for (Index each = 0; each < size_of(cleaned); ++each) {
      AmplitudeFitter fitter(input_.records[each], fitted(each).values, cleaned[each],
                             terms_->model);
      RecordTerms& terms = terms_->records.emplace_back(fitter.take_terms());
      terms.start = input_.records[each].record.grid.times(parts_[each].first_sample());
      terms.lead_in = parts_[each].lead_in;
      residuals_.push_back(fitter.take_residual());
    }
  }

  /// Takes the spikes from the residual. If they changed, returns how to fit again: only a tall
  /// spike can have hidden a mode.
  std::optional<Start> revise_spikes() {
    std::optional<Start> start;
    for (Index each = 0; each < size_of(parts_); ++each) {
      std::vector<Cell> found = find_spikes(fitted(each), residuals_[each]);
      std::vector<Cell>& known = parts_[each].spikes;
      if (found != known && !start) start = Start::adjusting;
      for (const Cell& spike : found) {
        const double height = std::pow(residuals_[each](spike.sample, spike.channel), 2);
        const double noise = terms_->records[each].noise_variances(spike.channel) *
                             static_cast<double>(residuals_[each].rows());
        if (!std::binary_search(known.begin(), known.end(), spike) && height > 0.02 * noise)
          start = Start::extending;
      }
      known = std::move(found);
    }
    return start;
  }

  void summarise() {
    summary_.sample_period = input_.period;
    summary_.confidence = options_.confidence;
    summary_.choices.order = terms_->model.order();
    summary_.choices.trend_degree = terms_->model.trend_degree;
    summary_.fit_db.setZero(input_.records.front().record.channels(), size_of(parts_));
    double residual_energy = 0;
    std::vector<Grid> grids;
    for (Index each = 0; each < size_of(parts_); ++each) {
      list_damage(each);
      residual_energy += measure_fit(each);
      if (parts_[each].lead_in) prepend_lead_in(each);
      residuals_[each] *= terms_->records[each].scales.asDiagonal();
      grids.push_back(fitted(each).grid);
    }
    if (solution_) {
      summary_.converged = solution_->converged;
      summary_.choices.noise_order = noise_order(solution_->blocks);
      summary_.modes = mode_table(*solution_, domain_, grids, residual_energy, options_, *terms_);
    }
    summary_.terms = terms_;
  }

  /// Extends a record's residual back to its first sample.
  void prepend_lead_in(Index index) {
    const Record& record = input_.records[index].record;
    const LeadIn& lead_in = *parts_[index].lead_in;
    const Index samples = record.grid.samples();
    const Index first = lead_in.first_free_sample;
    Eigen::MatrixXd whole = record.values;
    for (Index series = 0; series < lead_in.levels.size(); ++series) {
      for (Index k = 0; k < samples; ++k) {
        double& value = whole(series * samples + k);
        value = k < first ? value - lead_in.levels(series)
                          : residuals_[index](series * (samples - first) + k - first);
      }
    }
    residuals_[index] = std::move(whole);
  }

  void list_damage(Index index) {
    const Record& record = input_.records[index].record;
    const Grid& grid = record.grid;
    for (const Cell& spike : parts_[index].spikes)
      summary_.spikes.push_back(
          {index, spike.channel, parts_[index].first_sample() + spike.sample});
    summary_.first_samples.push_back(parts_[index].first_sample());
    for (Index channel = 0; channel < record.channels(); ++channel) {
      for (Index sample = 0; sample < grid.samples(); ++sample) {
        if (!std::isnan(record.values(sample, channel))) continue;
        if (sample == 0 || !std::isnan(record.values(sample - 1, channel)))
          summary_.gaps.push_back({index, channel, sample, 0});
        ++summary_.gaps.back().count;
      }
    }
    // Uneven stamps have long steps by chance.
    const double longest_step = grid.even ? 1.5 : 8;
    for (Index sample = 1; sample < grid.samples(); ++sample) {
      const double step = grid.times(sample) - grid.times(sample - 1);
      if (step > longest_step) summary_.skips.push_back({index, sample, step * input_.period});
    }
  }

  /// Fills in a record's fit in dB, and returns the energy of its scaled residual.
  double measure_fit(Index index) {
    const RecordTerms& terms = terms_->records[index];
    const Grid& grid = fitted(index).grid;
    const Index count = terms_->model.parameters();
    const Eigen::MatrixXd gram = detrended_gram(terms_->model, grid);
    const Eigen::MatrixXd amplitudes = terms.amplitudes.bottomRows(count);
    const Eigen::MatrixXd weighted = product(gram, amplitudes);
    double energy = 0;
    for (Index channel = 0; channel < amplitudes.cols(); ++channel) {
      if (terms.design_of[channel] < 0) continue;
      const double noise = terms.noise_variances(channel) * static_cast<double>(grid.rows());
      const double ratio = weighted.col(channel).dot(amplitudes.col(channel)) / noise;
      summary_.fit_db(channel, index) = 10 * std::log10(std::clamp(ratio, 1e-30, 1e30));
      energy += noise;
    }
    return energy;
  }

  Input input_;
  ModalOptions options_;
  std::vector<Part> parts_;
  std::vector<GroupedRecord> reduced_;
  std::optional<Solution> solution_;  // Points into reduced_; empty if every channel is constant.
  PoleDomain domain_;
  std::shared_ptr<FitTerms> terms_ = std::make_shared<FitTerms>();
  std::vector<Eigen::MatrixXd> residuals_;
  ModalSummary summary_;
};
}  // namespace gpkmd::detail
