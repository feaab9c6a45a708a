#pragma once
#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/free/free_model.hpp>
#include <gpkmd/modal/detail/search/free_decay.hpp>
#include <gpkmd/modal/detail/table/explanation.hpp>
#include <gpkmd/modal/detail/table/mode_table.hpp>

namespace gpkmd::detail {
inline Explanation explain(FreeDecay fit, const ModalOptions& options) {
  Explanation explanation;
  explanation.fit_db.setZero(fit.stretches.front().samples.channels(), size_of(fit.stretches));
  double residual_energy = 0;
  std::vector<Grid> grids;
  for (Index each = 0; each < size_of(fit.stretches); ++each) {
    const RecordTerms& terms = fit.terms.records[each];
    const Grid& grid = grids.emplace_back(fit.stretches[each].samples.grid);
    const Eigen::MatrixXd amplitudes = terms.amplitudes.bottomRows(fit.terms.model.parameters());
    const Eigen::MatrixXd weighted = product(detrended_gram(fit.terms.model, grid), amplitudes);
    for (Index channel = 0; channel < amplitudes.cols(); ++channel) {
      if (terms.design_of[channel] < 0) continue;
      const double noise = terms.noise_variances(channel) * static_cast<double>(grid.rows());
      const double ratio = weighted.col(channel).dot(amplitudes.col(channel)) / noise;
      explanation.fit_db(channel, each) = 10 * std::log10(std::clamp(ratio, 1e-30, 1e30));
      residual_energy += noise;
    }
  }
  if (fit.solution) {
    explanation.converged = fit.solution->converged;
    explanation.modes =
        mode_table(*fit.solution, fit.domain, grids, residual_energy, options, fit.terms);
  }
  explanation.stretches = std::move(fit.stretches);
  explanation.model = std::make_shared<const FreeModel>(std::move(fit.terms));
  explanation.residuals = std::move(fit.residuals);
  explanation.choices = fit.choices;
  return explanation;
}
}  // namespace gpkmd::detail
