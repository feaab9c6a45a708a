#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/free/free_model.hpp>
#include <gpkmd/modal/detail/noise/bursts.hpp>
#include <gpkmd/modal/detail/table/combinations.hpp>
#include <gpkmd/modal/detail/table/explanation.hpp>
#include <gpkmd/modal/detail/table/mode_table.hpp>

namespace gpkmd::detail {
/// For each searched record, its stretch: those that are constant were not searched.
inline std::vector<Placement> placements_of(const FreeDecay& fit) {
  std::vector<Placement> placements;
  for (Index each = 0; each < size_of(fit.stretches); ++each) {
    const Stretch& stretch = fit.stretches[each];
    if (fit.searched->size() == fit.stretches.size() ||
        !informative_channels(stretch.cleaned()).empty())
      placements.push_back({each, stretch.record, stretch.start});
  }
  return placements;
}

/// Fits every channel's amplitudes again, to the final terms.
inline void refit_channels(const FinalModel& final, const std::vector<PoleEstimate>& estimates,
                           const std::vector<Placement>& placements, FreeDecay& fit) {
  Model& model = fit.terms.model;
  model = {{}, final.solution().model().trend_degree};
  for (const PoleEstimate& estimate : estimates) model.poles.push_back(estimate.pole);
  for (Index each = 0, searched = 0; each < size_of(fit.stretches); ++each) {
    const Stretch& stretch = fit.stretches[each];
    const bool own = searched < size_of(placements) && placements[searched].stretch == each;
    Courses courses;
    for (const Term& term : final.fit().terms()) {
      if (term.is_plain()) continue;
      courses.push_back(own ? term.courses[searched]
                            : Course::straight(term.pole, stretch.samples.grid.span()));
    }
    searched += own ? 1 : 0;
    const Record cleaned = stretch.cleaned();
    AmplitudeFitter fitter(fit.terms.records[each].scales, stretch.samples.values, cleaned, model,
                           std::move(courses));
    fit.terms.records[each] = fitter.take_terms();
    fit.residuals[each] = fitter.take_residual();
  }
  fit.choices.order = model.order();
  fit.choices.trend_degree = model.trend_degree;
  fit.choices.noise_order = noise_order(final.solution().blocks);
}

/// The covariance of the model's parameters, with all that widened the table's intervals. A tied
/// pole has its parents' errors, and a course carries its own.
inline Eigen::MatrixXd widened_covariance(const Eigen::MatrixXd& plain, const Model& model,
                                          const std::vector<PoleEstimate>& estimates) {
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(model.parameters(), model.parameters());
  covariance.topLeftCorner(plain.rows(), plain.rows()) = plain;
  for (Index pole = 0, at = 0; at < plain.rows(); ++pole) {
    const PoleEstimate& estimate = estimates[pole];
    for (Index part = 0; part < estimate.pole.width(); ++part, ++at) {
      if (!estimate.parents.empty()) {
        covariance.row(at).setZero();
        covariance.col(at).setZero();
      }
      covariance(at, at) = std::max(
          covariance(at, at), part == 0 ? estimate.growth_variance : estimate.frequency_variance);
    }
  }
  return covariance;
}

inline double count_parameters(const FinalModel& final,
                               const std::vector<PoleEstimate>& estimates) {
  double count = 0;
  for (Index each = 0; each < size_of(estimates); ++each) {
    const Term& term = final.fit().terms()[each];
    if (term.is_plain() && estimates[each].parents.empty())
      count += static_cast<double>(term.pole.width());
    for (const History& history : term.histories) count += history.parameters;
  }
  return count;
}

/// How the energy of the scaled channels divides, less what the trend could stand in for.
struct EnergyBalance {
  Eigen::MatrixXd fit_db;  ///< Channels x stretches.
  Eigen::VectorXd terms;
  double residual = 0;

  explicit EnergyBalance(const FreeDecay& fit) {
    const Model& model = fit.terms.model;
    Indices owner;
    for (Index pole = 0; pole < model.order(); ++pole)
      owner.insert(owner.end(), model.poles[pole].width(), pole);
    Eigen::MatrixXd products = Eigen::MatrixXd::Zero(model.order(), model.order());
    fit_db.setZero(fit.stretches.front().samples.channels(), size_of(fit.stretches));
    for (Index each = 0; each < size_of(fit.stretches); ++each) {
      const RecordTerms& own = fit.terms.records[each];
      const Grid& grid = fit.stretches[each].samples.grid;
      const Eigen::MatrixXd gram = detrended_gram(model, own.courses, grid);
      const Eigen::MatrixXd amplitudes = own.amplitudes.bottomRows(model.parameters());
      const Eigen::MatrixXd moments = outer_products(amplitudes, amplitudes);
      for (Index j = 0; j < gram.cols(); ++j) {
        for (Index i = 0; i < gram.rows(); ++i)
          products(owner[i], owner[j]) += gram(i, j) * moments(i, j);
      }
      const Eigen::MatrixXd weighted = product(gram, amplitudes);
      for (Index channel = 0; channel < amplitudes.cols(); ++channel) {
        if (own.design_of[channel] < 0) continue;
        const double noise = own.noise_variances(channel) * static_cast<double>(grid.rows());
        const double ratio = weighted.col(channel).dot(amplitudes.col(channel)) / noise;
        fit_db(channel, each) = 10 * std::log10(std::clamp(ratio, 1e-30, 1e30));
        residual += noise;
      }
    }
    terms = term_energies(products);
  }
};

/// Whether what some stretch's fit leaves is not noise.
inline bool leaves_bursts(const FreeDecay& fit) {
  for (Index each = 0; each < size_of(fit.stretches); ++each) {
    const Record cleaned = fit.stretches[each].cleaned();
    // Spikes are NaN in the cleaned record, and so in this sum.
    if (comes_in_bursts(fit.residuals[each] + 0 * cleaned.values, cleaned.grid)) return true;
  }
  return false;
}

/// What the stretches hold, if their modes ring down freely.
inline Explanation explain(FreeDecay fit, const ModalOptions& options) {
  Explanation explanation;
  if (fit.solution) {
    const FinalModel final(fit, options);
    const Assessor assessor(final);
    std::vector<PoleEstimate> estimates = assessor.estimates();
    const Index plain = final.solution().model().order();
    const bool tied = !options.order && tie_combinations(estimates, plain, final.domain());
    const std::vector<Placement> placements = placements_of(fit);
    if (tied || final.is_revised()) refit_channels(final, estimates, placements, fit);
    fit.terms.pole_covariance =
        widened_covariance(assessor.plain_covariance(), fit.terms.model, estimates);

    EnergyBalance balance(fit);
    const ModeTable table(final, estimates, fit.terms, balance.terms, balance.residual);
    explanation.modes = table.rows(placements, options);
    for (const Index place : table.ranking()) explanation.poles.push_back(estimates[place].pole);
    explanation.parameters = count_parameters(final, estimates);
    explanation.converged = final.solution().converged;
    explanation.fit_db = std::move(balance.fit_db);
    fit.choices.unexplained = balance.residual > balance.terms.sum() && leaves_bursts(fit);
  } else {
    explanation.fit_db = EnergyBalance(fit).fit_db;
  }
  explanation.stretches = std::move(fit.stretches);
  explanation.model = std::make_shared<const FreeModel>(std::move(fit.terms));
  explanation.residuals = std::move(fit.residuals);
  explanation.choices = fit.choices;
  return explanation;
}
}  // namespace gpkmd::detail
