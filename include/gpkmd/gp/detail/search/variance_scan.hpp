#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/gp/detail/kronecker.hpp>

// The loss often has two valleys in a noise variance: one that smooths the data and one that
// interpolates them. A task's loss is ½ (q exp(-x) + n x - h), where x is its log noise variance
// and q = Σ a² / d and h = Σ log d depend on its gain alone. So one table over the gain shows the
// whole landscape, and the search starts in the deepest valley.
namespace gpkmd::detail {
/// The bounds of the log variances.
struct VarianceBox {
  LogVariances lower;
  LogVariances upper;

  [[nodiscard]] double clamp(Index entry, double value) const {
    return std::clamp(value, lower(entry), upper(entry));
  }
};

/// log q for each task and, in the last column, h, at evenly spaced log gains.
struct GainTable {
  static constexpr double step = 1.5;
  double first = 0;
  Eigen::MatrixXd entries;

  /// Interpolates by a parabola. Past the ends both quantities are straight lines.
  [[nodiscard]] double at(double log_gain, Index column) const {
    const double place = (log_gain - first) / step;
    const auto last = static_cast<double>(entries.rows() - 1);
    const double middle = std::clamp(std::floor(place + 0.5), 1.0, last - 1);
    const double* near = &entries(static_cast<Index>(middle), column);
    if (place < 0) return near[-1];
    if (place > last) return near[1] + (place - last) * (near[1] - near[0]);
    const double offset = place - middle;
    return near[0] +
           offset * (near[1] - near[-1] + offset * (near[1] - 2 * near[0] + near[-1])) / 2;
  }
};

inline GainTable tabulate_gains(const KernelSpectrum& spectrum, const Team& team,
                                const Advance& advance) {
  const Index size = spectrum.values.size();
  const Index count = spectrum.outputs.cols();
  // From where the noise swamps every eigenvalue to where it is far below them all.
  const double first = -std::log(std::max(spectrum.values.maxCoeff(), spectrum.resolution)) - 3;
  const double last = -std::log(std::max(spectrum.values.minCoeff(), spectrum.resolution)) + 5;
  const auto nodes = static_cast<Index>((last - first) / GainTable::step) + 2;
  Eigen::MatrixXd shrinkage(size, nodes);
  for (Index node = 0; node < nodes; ++node) {
    const double gain = std::exp(first + GainTable::step * static_cast<double>(node));
    for (Index j = 0; j < size; ++j) shrinkage(j, node) = 1 / (gain * spectrum.values(j) + 1);
  }
  GainTable table{first, Eigen::MatrixXd(nodes, count + 1)};
  Eigen::MatrixXd variances = team.product(spectrum.squares, shrinkage);
  for (Index node = 0; node < nodes; ++node)
    table.entries(node, count) = sum_of_logs(&variances(0, node), variances.rows());
  variances = variances.cwiseInverse();
  constexpr Index batch = 8;
  Eigen::MatrixXd weights(size, nodes * std::min(batch, count));
  for (Index start = 0; start < count; start += batch) {
    const Index columns = nodes * std::min(batch, count - start);
    for (Index column = 0; column < columns; ++column) {
      weights.col(column) =
          shrinkage.col(column % nodes).cwiseProduct(spectrum.outputs.col(start + column / nodes));
    }
    const Eigen::MatrixXd solutions =
        team.product(spectrum.vectors, weights.block(0, 0, size, columns));
    for (Index column = 0; column < columns; ++column) {
      const double misfit = solutions.col(column).cwiseAbs2().dot(variances.col(column % nodes));
      table.entries(column % nodes, start + column / nodes) = std::log(std::max(misfit, 1e-300));
    }
    advance_to(advance, static_cast<double>(start) / static_cast<double>(count));
  }
  return table;
}

/// The best point of a grid over the box, for n `samples`.
inline LogVariances best_on_grid(const GainTable& table, double samples,
                                 const TaskCovariance& tasks, const VarianceBox& box, double step) {
  const Index count = table.entries.cols() - 1;
  // Only a range far wider than the default is cut short.
  const auto divide = [&box, step](Index entry) {
    return static_cast<Index>(std::min(box.upper(entry) - box.lower(entry), 200.0) / step) + 1;
  };
  const Index signals = divide(count);
  const double top_signal = box.upper(count);
  Index most_noises = 0;
  for (Index i = 0; i < count; ++i) most_noises = std::max(most_noises, divide(i));
  // Noise b steps up and signal a steps down have the gain that is a + b steps down.
  Eigen::ArrayXXd misfits(signals + most_noises, count);
  Eigen::ArrayXXd logs(signals + most_noises, count);
  const auto noise = [&box, step](Index task, Index up) {
    return box.lower(task) + step * static_cast<double>(up);
  };
  Eigen::ArrayXd totals = Eigen::ArrayXd::Zero(signals);
  Eigen::ArrayXd least(signals);
  for (Index i = 0; i < count; ++i) {
    double last_gain = HUGE_VAL;
    for (Index down = 0; down < misfits.rows(); ++down) {
      const double gain =
          std::max(top_signal + tasks.log_variances(i) - noise(i, down), table.first);
      misfits(down, i) = gain == last_gain ? misfits(down - 1, i) : std::exp(table.at(gain, i));
      logs(down, i) = gain == last_gain ? logs(down - 1, i) : table.at(gain, count);
      last_gain = gain;
    }
    least.setConstant(HUGE_VAL);
    for (Index up = 0; up < divide(i); ++up) {
      least = least.min(misfits.col(i).segment(up, signals) * std::exp(-noise(i, up)) +
                        samples * noise(i, up) - logs.col(i).segment(up, signals));
    }
    totals += least;
  }
  const Index down = std::min_element(totals.data(), totals.data() + signals) - totals.data();
  LogVariances point = box.upper;
  point(count) = box.clamp(count, top_signal - step * static_cast<double>(down));
  for (Index i = 0; i < count; ++i) {
    double best = HUGE_VAL;
    double precision = std::exp(-noise(i, 0));
    for (Index up = 0; up < divide(i); ++up, precision *= std::exp(-step)) {
      const double loss =
          misfits(up + down, i) * precision + samples * noise(i, up) - logs(up + down, i);
      if (loss < best) point(i) = noise(i, up);
      best = std::min(best, loss);
    }
  }
  return point;
}

/// A start in the deepest valley, treating Kg as diagonal.
inline LogVariances scan_variances(const KernelSpectrum& spectrum, const TaskCovariance& tasks,
                                   const VarianceBox& box, const Team& team,
                                   const Advance& advance) {
  constexpr double step = 0.5;
  const Index count = spectrum.outputs.cols();
  const auto samples = static_cast<double>(spectrum.vectors.rows());
  const GainTable table = tabulate_gains(spectrum, team, advance);
  LogVariances point = best_on_grid(table, samples, tasks, box, step);
  if (count <= 16) return point;
  // Among many tasks that grid puts some in the wrong valley, and Newton's method then takes dozens
  // of steps to bring them out one after another.
  VarianceBox narrow = box;
  narrow.lower(count) = box.clamp(count, point(count) - 2 * step);
  narrow.upper(count) = box.clamp(count, point(count) + 2 * step);
  return best_on_grid(table, samples, tasks, narrow, step / 10);
}
}  // namespace gpkmd::detail
