#pragma once
#include <memory>
#include <vector>

#include <gpkmd/modal/detail/prepare/stretch.hpp>
#include <gpkmd/modal/detail/record/model.hpp>
#include <gpkmd/modal/detail/record/stretch_model.hpp>
#include <gpkmd/modal/summary.hpp>

namespace gpkmd::detail {
/// What the chosen model, of whichever kind, says about the stretches that it was fitted to.
struct Explanation {
  std::vector<Stretch> stretches;
  std::shared_ptr<const StretchModel> model;
  std::vector<Mode> modes;                 ///< Their shapes have a column for each stretch.
  std::vector<Eigen::MatrixXd> residuals;  ///< For each stretch, in its scale and layout.
  Eigen::MatrixXd fit_db;                  ///< Channels x stretches.
  ModalChoices choices;
  bool converged = true;
  ModalSpectrum spectrum;
  /// Every pole of the model, row or not, strongest first; one that bends by its average.
  std::vector<Pole> poles;
  /// The model's real parameters, beyond one complex amplitude for each pole, channel and stretch.
  double parameters = 0;
};
}  // namespace gpkmd::detail
