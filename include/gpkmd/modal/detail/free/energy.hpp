#pragma once
#include <vector>

#include <gpkmd/modal/detail/noise/noise_model.hpp>

// Measures of the records that do not depend on a model of their noise.
namespace gpkmd::detail {
/// Whether the records end much quieter than they begin, as ringdowns do and ambient data do not.
inline bool dies_away(const std::vector<GroupedRecord>& records) {
  double late = 0;
  double whole = 0;
  for (const GroupedRecord& each : records) {
    const Index samples = each.record.grid.samples();
    Eigen::MatrixXd values = each.record.values;
    bridge_gaps(values, each.record.grid);
    values.resize(samples, values.size() / samples);
    for (Index series = 0; series < values.cols(); ++series) {
      const Eigen::ArrayXd squares =
          (values.col(series).array() - values.col(series).tail(samples / 2).mean()).square();
      late += squares.tail(samples / 2).sum();
      whole += squares.sum();
    }
  }
  return late < whole / 4;
}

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

inline double measured_energy(const std::vector<GroupedRecord>& records) {
  double energy = 0;
  for (const GroupedRecord& each : records) {
    for (const ChannelGroup& group : each.groups)
      energy += each.record.measured(group).squaredNorm();
  }
  return energy;
}

/// The part of the records' energy that a least-squares fit of the model leaves.
inline double unexplained_energy(const std::vector<GroupedRecord>& records, const Model& model) {
  return measured_energy(plain_residuals(records, model)) / measured_energy(records);
}
}  // namespace gpkmd::detail
