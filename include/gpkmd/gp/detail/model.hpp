#pragma once
#include <gpkmd/gp/detail/any_kernel.hpp>
#include <gpkmd/gp/options.hpp>

// The outputs Y (n samples x M tasks) have the covariance S = K ⊗ s Kg + I ⊗ D. With K = U Λ Uᵀ
// and D^-½ s Kg D^-½ = W G Wᵀ, the columns of Y D^-½ W are independent: column i has the covariance
// g_i K + I, whose inverse is U diag(e_i) Uᵀ with e_ji = 1 / (g_i λ_j + 1). So S is never formed.
namespace gpkmd::detail {
/// The kernel matrix of the training inputs at one length scale, diagonalised.
struct KernelSpectrum {
  Eigen::VectorXd values;   ///< λ, ascending; 0 where they are below the resolution.
  Eigen::MatrixXd vectors;  ///< U.
  Eigen::MatrixXd squares;  ///< U, squared entry by entry.
  Eigen::MatrixXd outputs;  ///< Uᵀ Y.
  double resolution = 0;    ///< Rounding hides eigenvalues below this.
};

/// The solve at one set of variances, in the independent tasks. Each matrix but W is n x M.
struct KroneckerSolve {
  Eigen::VectorXd noise_deviations;  ///< D^½.
  Eigen::MatrixXd mixing;         ///< W; empty where Kg is diagonal, which makes it the identity.
  Eigen::VectorXd gains;          ///< g.
  Eigen::MatrixXd shrinkage;      ///< e.
  Eigen::MatrixXd weights;        ///< e ∘ Uᵀ Y D^-½ W: the solution, in the basis U.
  Eigen::MatrixXd precisions;     ///< The diagonal of each task's inverse covariance.
  Eigen::MatrixXd loo_residuals;  ///< Each output less its prediction from the other samples.
  double loss = 0;                ///< Minus the LOO log probability, less its constant.
};

/// A fitted process.
struct GpModel {
  AnyKernel kernel;  ///< Set by fit_gp alone, like the inputs.
  Eigen::MatrixXd inputs;
  KernelSpectrum spectrum;
  KroneckerSolve solve;
  Hyperparameters hyperparameters;
  double loo_log_probability = 0;
  SearchReport search;
  double length_deviation = 0;  ///< Of the log length scale, from draw to draw of the noise.
  bool noise_free = false;      ///< See predicts_closely.
};

}  // namespace gpkmd::detail
