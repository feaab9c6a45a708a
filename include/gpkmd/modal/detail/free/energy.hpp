#pragma once
#include <vector>

#include <gpkmd/modal/detail/noise/noise_model.hpp>

// Measures of the records that do not depend on a model of their noise.
namespace gpkmd::detail {
/// The records less their unweighted least-squares fit by the model.
inline std::vector<GroupedRecord> plain_residuals(std::vector<GroupedRecord> records,
                                                  const Model& model) {
  for (GroupedRecord& each : records) {
    const Eigen::MatrixXd basis = basis_of(model, each.record.grid, Slopes::without);
    for (const ChannelGroup& group : each.groups) {
      const LeastSquares fit(rows_of(basis, group.rows), basis.cols(), each.record.measured(group));
      const Eigen::MatrixXd fitted = product(basis, fit.amplitudes);
      for (Index series = 0; series < fitted.cols(); ++series)
        each.record.values.col(group.channels[series]) -= fitted.col(series);
    }
  }
  return records;
}
}  // namespace gpkmd::detail
