#pragma once
#include <vector>

#include <gpkmd/gp/detail/any_kernel.hpp>
#include <gpkmd/kmd/detail/embedding.hpp>
#include <gpkmd/kmd/detail/margins/record_noise.hpp>

namespace gpkmd::detail {
/// What the Ritz values of one decomposition were computed from, kept so that their margins can be
/// asked for later. Channels are the live ones, in the scale of the regression.
struct RitzSource {
  AnyKernel kernel;
  double length_scale = 1;
  double length_deviation = 0;  ///< Of its logarithm, from draw to draw of the noise.
  Embedding inputs;
  Eigen::MatrixXd distances;       ///< Squared, between the training inputs.
  Eigen::VectorXd next_distances;  ///< From those to z_{N+1}.
  Eigen::VectorXd eigenvalues;     ///< Of K.
  Eigen::MatrixXd eigenvectors;
  double cutoff = 0;      ///< K⁺ counts the eigenvalues up to this as zero.
  Eigen::VectorXd gains;  ///< Of each channel; empty if a task covariance mixes them.
  Eigen::VectorXd companion;
  Eigen::VectorXcd values;   ///< The Ritz values, dominant first.
  Eigen::MatrixXcd vectors;  ///< Channels x n.
  RecordNoise noise;
  std::vector<Index> live;  ///< Each channel's place in the record.
  Eigen::VectorXd scales;   ///< Of all the record's channels.
  int threads = 1;
};
}  // namespace gpkmd::detail
