#pragma once
#include <optional>

#include <gpkmd/core/progress.hpp>
#include <gpkmd/gp/options.hpp>

namespace gpkmd {
/// The options of decompose. The defaults need no knowledge of the record.
struct KmdOptions {
  /// How many past samples predict the next one. By default it follows from the record's shape.
  std::optional<Index> delay;
  /// Take each channel's mean off before scaling it, so that an offset does not hide its swings.
  bool remove_offsets = true;
  /// Use the paper's task covariance, diag(1 / largest magnitude of each channel), in place of
  /// gp.task_covariance. The result then depends on the data's units.
  bool paper_task_covariance = false;
  /// The regression. Its hyperparameters act on the scaled inputs and outputs.
  GpOptions gp;
  /// Told how the work is going, and can cancel it.
  ProgressCallback progress = {};
  /// The most threads that one large decomposition uses. The result does not depend on it.
  int threads = 1;
};

/// The paper's set-up: its scaling, its task covariance and the given delay, in samples.
[[nodiscard]] inline KmdOptions paper_options(Index delay) {
  KmdOptions options;
  options.delay = delay;
  options.remove_offsets = false;
  options.paper_task_covariance = true;
  return options;
}
}  // namespace gpkmd
