#pragma once
#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/modal/detail/noise/noise_model.hpp>

namespace gpkmd::detail {
/// The fewest samples from which a mode, an offset and the noise can all be estimated.
inline constexpr Index least_samples = 8;

/// Whether two scaled channels are one measurement.
inline bool same_channel(const Record& record, Index first, Index second) {
  double sum = 0;
  double difference = 0;
  for (Index row = 0; row < record.values.rows(); ++row) {
    const double a = record.values(row, first);
    const double b = record.values(row, second);
    if (std::isnan(a) != std::isnan(b)) return false;
    if (std::isnan(a)) continue;
    sum += (a + b) * (a + b);
    difference += (a - b) * (a - b);
  }
  return std::min(sum, difference) < 1e-20 * static_cast<double>(record.values.rows());
}

/// The channels that can tell about poles: not constant, not mostly missing, and not copies.
/// Their order, fullest first and then smoothest first, depends on the data alone, so that
/// reordering the channels changes nothing.
inline Indices informative_channels(const Record& record) {
  std::vector<std::tuple<Index, double, Index>> ranked;
  Index fullest = 0;
  for (Index channel = 0; channel < record.channels(); ++channel) {
    double changes = 0;
    double last = std::nan("");
    for (const double value : record.values.col(channel)) {
      if (std::isnan(value)) continue;
      if (!std::isnan(last)) changes += (value - last) * (value - last);
      last = value;
    }
    if (changes == 0) continue;
    const Index rows = record.measured_rows(channel);
    fullest = std::max(fullest, rows);
    ranked.emplace_back(-rows, changes, channel);
  }
  std::sort(ranked.begin(), ranked.end());
  // The shortest channel limits the order, so that a fragment must not hold the others back.
  const Index least =
      std::max(least_samples * record.grid.rows_per_sample, std::min<Index>(fullest / 3, 100));
  Indices kept;
  double last_changes = 0;
  for (const auto& [missing, changes, channel] : ranked) {
    const bool copy = !kept.empty() && std::abs(changes - last_changes) < 1e-6 * changes &&
                      same_channel(record, kept.back(), channel);
    if (-missing < least || copy) continue;
    kept.push_back(channel);
    last_changes = changes;
  }
  return kept;
}

/// Orthonormal columns that span those of `matrix`, strongest last, less its null directions.
inline Eigen::MatrixXd orthonormal(const Eigen::MatrixXd& matrix) {
  const SymmetricEigen eigen = symmetric_eigen(inner_products(matrix, matrix));
  const Index rank = (eigen.values.array() > 1e-14 * eigen.values.maxCoeff()).count();
  Eigen::MatrixXd basis = product(matrix, eigen.vectors.rightCols(rank));
  for (Index each = 0; each < rank; ++each) basis.col(each).normalize();
  return basis;
}

/// A seeded start for leading_directions.
inline Eigen::MatrixXd random_columns(Index rows, Index count) {
  Random random(1);
  Eigen::MatrixXd columns(rows, count);
  for (Index entry = 0; entry < columns.size(); ++entry) columns(entry) = random.uniform() - 0.5;
  return columns;
}

/// About the leading right singular vectors, strongest last, by two steps of subspace iteration.
/// It improves `left`, a guess at the left ones. Costs O(entries * columns of left).
inline Eigen::MatrixXd leading_directions(const Eigen::MatrixXd& matrix, Eigen::MatrixXd& left) {
  left = orthonormal(product(matrix, orthonormal(inner_products(matrix, left))));
  return orthonormal(inner_products(matrix, left));
}

/// The record with each gap filled by a fit plus the noise to expect there, were it a first-order
/// autoregression between the measured residuals on either side.
inline Eigen::MatrixXd complete(const Record& record, Eigen::MatrixXd fitted) {
  const Index samples = record.grid.samples();
  const Eigen::MatrixXd residual = record.values - fitted;
  for (Index series = 0; series < residual.cols() * record.grid.rows_per_sample; ++series) {
    const double* noise = residual.data() + series * samples;
    double lagged = 0;
    double squares = 0;
    for (Index k = 1; k < samples; ++k) {
      if (std::isnan(noise[k] + noise[k - 1])) continue;
      lagged += noise[k] * noise[k - 1];
      squares += (noise[k] * noise[k] + noise[k - 1] * noise[k - 1]) / 2;
    }
    const double correlation = squares > 0 ? std::clamp(lagged / squares, 0.0, 0.999) : 0.0;
    for (Index k = 0, before = -1, after = 0; k < samples; ++k) {
      double& value = fitted(series * samples + k);
      if (!std::isnan(noise[k])) {
        value += noise[before = k];
        continue;
      }
      after = std::max(after, k);
      while (after < samples && std::isnan(noise[after])) ++after;
      const double left = before >= 0 ? std::pow(correlation, k - before) : 0.0;
      const double right = after < samples ? std::pow(correlation, after - k) : 0.0;
      if (left > 0)
        value += noise[before] * left * (1 - right * right) / (1 - std::pow(left * right, 2));
      if (right > 0)
        value += noise[after] * right * (1 - left * left) / (1 - std::pow(left * right, 2));
    }
  }
  return fitted;
}

/// Replaces many channels by their leading combinations, each channel weighted by its noise.
/// A covariance across that many channels could not be estimated, and the modes span few of them.
class Compressor {
 public:
  explicit Compressor(const Record& record)
      : record_(record), values_(record.values), gappy_(record.values.hasNaN()) {
    bridge_gaps(values_, record.grid);
    weights_.setOnes(record.channels());
  }

  /// Whether a record has too many channels to keep.
  static bool is_needed(const Record& record) {
    return record.channels() > std::clamp<Index>(record.grid.rows() / 3, 4, 48);
  }

  /// Channels x combinations, once they have been made.
  [[nodiscard]] const Eigen::MatrixXd& mixture() const { return mixture_; }

  Record compress() {
    // A mode fills two directions. Few snapshots need all of those, more than the noise's
    // covariance could be measured for; that of weighted combinations is near to diagonal.
    constexpr Index least_directions = 12;
    constexpr Index most_directions = 24;
    // Beyond the least, each needs the rows to measure its own colour.
    constexpr Index rows_per_direction = 20;
    const Index rows = record_.grid.rows();
    const Index count =
        std::min({record_.channels(), 2 * rows / 3,
                  std::clamp(rows / rows_per_direction, least_directions, most_directions)});
    const Index rounds = gappy_ ? 7 : 3;
    Eigen::MatrixXd left = random_columns(values_.rows(), count);
    Eigen::MatrixXd directions;
    for (Index round = 0;; ++round) {
      const Eigen::MatrixXd whitened = prewhitened();
      directions = leading_directions(whitened, left);
      const Index signal = signal_rank(whitened, directions);
      if (round + 1 == rounds) {
        // A weak mode may lie just inside the noise's own leading directions.
        directions = directions.rightCols(std::min(directions.cols(), signal + 4)).eval();
        break;
      }
      // Gaps are filled from few directions at first, before their errors can make any.
      learn_noise(directions.rightCols(
          std::min({signal, record_.channels() / 2, gappy_ ? Index{2} << round : count})));
    }
    for (Index each = 0; each < directions.cols(); ++each)
      directions.col(each).array() *= weights_.array();
    mixture_ = directions;
    Record few{record_.grid, product(values_, directions),
               inner_products(directions.cwiseAbs2().eval(), record_.floors)};
    for (Index row = 0; row < values_.rows(); ++row) {
      // A row that is mostly bridged is a gap of the combinations too.
      if (4 * record_.values.row(row).array().isNaN().count() > 3 * record_.channels())
        few.values.row(row).setConstant(std::nan(""));
    }
    return few;
  }

 private:
  [[nodiscard]] Eigen::MatrixXd prewhitened() const {
    Eigen::MatrixXd whitened = values_ * weights_.asDiagonal();
    const Index rest = whitened.rows() - 1;
    if (correlation_ > 0) {
      whitened.bottomRows(rest) -= correlation_ * whitened.topRows(rest).eval();
      whitened.row(0) *= std::sqrt(1 - correlation_ * correlation_);
    }
    return whitened;
  }

  /// How many directions stand above the Marchenko-Pastur edge of what they leave.
  static Index signal_rank(const Eigen::MatrixXd& whitened, const Eigen::MatrixXd& directions) {
    const Eigen::MatrixXd scores = product(whitened, directions);
    double rest = whitened.squaredNorm();
    Index rank = 0;
    for (Index each = 0; each < scores.cols(); ++each) {
      const double power = scores.col(scores.cols() - 1 - each).squaredNorm();
      const auto rows = static_cast<double>(whitened.rows() - each);
      const auto channels = static_cast<double>(whitened.cols() - each);
      rest -= power;
      if (power * rows * channels > rest * std::pow(std::sqrt(rows) + std::sqrt(channels), 2))
        rank = each + 1;
    }
    return std::max<Index>(rank, 1);
  }

  /// Takes the scores of rows with gaps from their measured channels alone, under a prior of each
  /// direction's own variance. A direction that only the errors of an earlier filling made is
  /// then left with no support, and fades.
  void rescore(const Eigen::MatrixXd& weighted, const Eigen::MatrixXd& directions,
               Eigen::MatrixXd& scores) const {
    const Index rank = directions.cols();
    const double noise = std::max(weighted.squaredNorm() - scores.squaredNorm(), 0.0) /
                         static_cast<double>(weighted.cols() - rank);
    Eigen::MatrixXd whole = Eigen::MatrixXd::Identity(rank, rank);
    for (Index each = 0; each < rank; ++each)
      whole(each, each) += noise / (scores.col(each).squaredNorm() + 1e-300);
    const Eigen::MatrixXd loadings = directions.transpose();
    for (Index row = 0; row < weighted.rows(); ++row) {
      Indices missing;
      for (Index channel = 0; channel < weighted.cols(); ++channel) {
        if (std::isnan(record_.values(row, channel))) missing.push_back(channel);
      }
      if (missing.empty() || size_of(missing) == weighted.cols()) continue;
      const Eigen::MatrixXd lost = columns_of(loadings, missing);
      Eigen::MatrixXd measured = scores.row(row).transpose();
      for (Index each = 0; each < lost.cols(); ++each)
        measured.col(0) -= weighted(row, missing[each]) * lost.col(each);
      scores.row(row) =
          product(inverse_of(whole - outer_products(lost, lost)), measured).transpose();
    }
  }

  /// Takes each channel's noise level and the noise's colour from what the directions leave, and
  /// bridges the gaps again from the other channels.
  void learn_noise(const Eigen::MatrixXd& directions) {
    const Eigen::MatrixXd weighted = values_ * weights_.asDiagonal();
    Eigen::MatrixXd scores = product(weighted, directions);
    if (gappy_) rescore(weighted, directions, scores);
    const Eigen::MatrixXd low_rank =
        outer_products(scores, directions) * weights_.cwiseInverse().asDiagonal();
    if (gappy_) values_ = complete(record_, low_rank);
    const Index rows = values_.rows();
    double lagged = 0;
    Eigen::VectorXd rest(rows);
    for (Index channel = 0; channel < values_.cols(); ++channel) {
      rest = values_.col(channel) - low_rank.col(channel);
      // A channel that helped to choose the directions has a residual that much too small.
      const double kept = std::max(1 - directions.row(channel).squaredNorm(), 0.2);
      const double variance =
          rest.squaredNorm() / (static_cast<double>(record_.measured_rows(channel)) * kept * kept);
      weights_(channel) = 1 / std::sqrt(variance + white_share + record_.floors(channel));
      if (variance > 0) lagged += rest.head(rows - 1).dot(rest.tail(rows - 1)) / rest.squaredNorm();
    }
    correlation_ = lagged / static_cast<double>(values_.cols());
  }

  const Record& record_;
  Eigen::MatrixXd values_;
  Eigen::MatrixXd mixture_;
  bool gappy_;
  Eigen::VectorXd weights_;
  double correlation_ = 0;
};

/// A graded record without the bursts of tiny steps that a solver takes after each restart. They
/// repeat one moment, and would give it the weight of many.
inline Record without_bursts(const Record& record) {
  const Grid& grid = record.grid;
  Indices kept{0};
  for (Index k = 1; k + 1 < grid.samples(); ++k) {
    if (grid.times(k) - grid.times(kept.back()) >= grid.step / 2) kept.push_back(k);
  }
  kept.push_back(grid.samples() - 1);
  return size_of(kept) < least_samples ? record : record.at_samples(kept);
}

/// Makes the rare gaps of some channels, such as spikes leave, gaps of all. Each pattern of gaps
/// costs a factorisation in every step of the search, and this loses under 1% of the samples.
inline void share_rare_gaps(Record& record) {
  constexpr Index rare = 100;
  const Index rows = record.values.rows();
  std::vector<bool> lost(rows);
  for (Index channel = 0; channel < record.channels(); ++channel) {
    const Index missing = rows - record.measured_rows(channel);
    for (Index row = 0; missing > 0 && rare * missing < rows && row < rows; ++row)
      lost[row] = lost[row] || std::isnan(record.values(row, channel));
  }
  const Index count = std::count(lost.begin(), lost.end(), true);
  for (Index row = 0; count > 0 && rare * count < rows && row < rows; ++row) {
    if (lost[row]) record.values.row(row).setConstant(std::nan(""));
  }
}

/// The series that the search for poles works on; none if the record has nothing to tell.
inline GroupedRecord reduce(const Record& record) {
  Record kept = record.select(informative_channels(record));
  if (kept.grid.graded) {
    kept = without_bursts(kept);
    kept = kept.select(informative_channels(kept));
  }
  if (Compressor::is_needed(kept)) kept = Compressor(kept).compress();
  share_rare_gaps(kept);
  std::vector<ChannelGroup> groups = kept.groups();
  return {std::move(kept), std::move(groups)};
}
}  // namespace gpkmd::detail
