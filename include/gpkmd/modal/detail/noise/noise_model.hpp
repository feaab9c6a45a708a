#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/noise/channel_covariance.hpp>
#include <gpkmd/modal/detail/noise/colour.hpp>
#include <gpkmd/modal/detail/record/record.hpp>

namespace gpkmd::detail {
/// A record with its channel groups worked out.
struct GroupedRecord {
  Record record;
  std::vector<ChannelGroup> groups;
  int threads = 1;  ///< That a fit to it may use.
};

/// Combinations of a record's channels whose noise is independent, of one colour, and has
/// innovations of variance 1. The likelihood is a sum of squares over all blocks.
struct Block {
  const Grid* grid = nullptr;
  const ChannelGroup* group = nullptr;
  TimeFilter filter;
  Eigen::MatrixXd mixed;     ///< The combinations: the group's rows x combinations.
  Eigen::MatrixXd whitened;  ///< The same after the filter.
  double freedom = 1;        ///< With which each combination's variance is known.
  double log_scale = 0;      ///< ln det of the mixing, for one row.
  double turns = 0;          ///< The number of rotation angles that were fitted for it.
  int threads = 1;
};
using Blocks = std::vector<Block>;

/// How much structure the noise model may have. Plain noise has one first-order colour, which can
/// neither hide a mode in a resonance nor hollow out the band of a false one.
enum class NoiseDetail { white, plain, full };

inline Index noise_order(const Blocks& blocks) {
  Index order = 0;
  for (const Block& block : blocks) order = std::max(order, block.filter.noise().order());
  return order;
}

/// Estimates one record's noise from the residual of a model.
class NoiseEstimator {
 public:
  NoiseEstimator(const GroupedRecord& grouped, const Model& model, NoiseDetail detail)
      : record_(grouped.record),
        groups_(grouped.groups),
        basis_(basis_of(model, record_.grid, Slopes::without)),
        spent_(static_cast<double>(model.parameters()) / static_cast<double>(record_.channels())),
        detail_(detail),
        most_(detail == NoiseDetail::full ? most_noise_order(record_.grid.rows())
                                          : Index{detail == NoiseDetail::plain}) {}

  void append_to(Blocks& blocks) {
    for (const ChannelGroup& group : groups_) {
      Eigen::VectorXd floors(size_of(group.channels));
      for (Index each = 0; each < floors.size(); ++each)
        floors(each) = record_.floors(group.channels[each]);
      fits_.emplace_back(group.slots, rows_of(basis_, group.rows), record_.measured(group), floors,
                         spent_);
    }
    share_colour(fits_, most_);
    std::vector<Eigen::MatrixXd> mixed = decorrelate();
    for (Index each = 0; each < size_of(groups_); ++each)
      split_by_colour(groups_[each], fits_[each], std::move(mixed[each]), blocks);
  }

 private:
  /// Each group's channels, made independent of each other and of the groups before it.
  std::vector<Eigen::MatrixXd> decorrelate() {
    const Index channels = record_.channels();
    Eigen::VectorXd variances(channels);
    Eigen::VectorXd measured(channels);
    double freedom = 0;
    Index first = 0;
    for (const ColouredFit& fit : fits_) {
      for (Index each = 0; each < fit.data().cols(); ++each, ++first) {
        variances(first) = fit.variance(each);
        measured(first) = fit.measured_variance(each);
        freedom += fit.freedom() / static_cast<double>(channels);
      }
    }
    Eigen::MatrixXd covariance = variances.asDiagonal();
    if (channels > 1) {
      covariance = groups_.size() == 1 ? complete_covariance(variances)
                                       : gappy_covariance(variances, measured, freedom);
    }
    // An inverse variance is unbiased with two degrees of freedom fewer.
    const Eigen::MatrixXd mixing =
        inverse_factor(covariance) * std::sqrt(std::max(1 - 2 / freedom, 0.25));

    std::vector<Eigen::MatrixXd> mixed;
    first = 0;
    for (Index each = 0; each < size_of(groups_); ++each) {
      const Index count = fits_[each].data().cols();
      mixed.push_back(outer_products(fits_[each].data(), mixing.block(first, first, count, count)));
      if (first > 0 && !mixing.block(first, 0, count, first).isZero(0)) {
        mixed.back() += rows_of(
            outer_products(completed_.leftCols(first), mixing.block(first, 0, count, first)),
            groups_[each].rows);
      }
      // What the covariance holds beyond the measured noise stays a floor for the combinations.
      floors_.emplace_back(Eigen::VectorXd::Zero(count));
      log_scales_.push_back(mixing.diagonal().segment(first, count).array().log().sum());
      for (Index i = 0; i < count; ++i) {
        for (Index j = 0; j <= first + i; ++j)
          floors_.back()(i) += std::pow(mixing(first + i, j), 2) * (variances(j) - measured(j));
      }
      first += count;
    }
    return mixed;
  }

  [[nodiscard]] Eigen::MatrixXd complete_covariance(const Eigen::VectorXd& variances) const {
    const ColouredFit& fit = fits_.front();
    Eigen::MatrixXd sample = inner_products(fit.fit().residual, fit.fit().residual) / fit.freedom();
    sample.diagonal() = variances;
    return shrunk_covariance(sample, fit.freedom());
  }

  /// The covariance by EM, where channels have different gaps. It also completes the channels,
  /// with the model plus the noise to expect given the rest. A completed value serves only to
  /// predict another channel's noise: every row of a block is a measured sample.
  Eigen::MatrixXd gappy_covariance(const Eigen::VectorXd& variances,
                                   const Eigen::VectorXd& measured, double freedom) {
    const Index rows = record_.grid.rows();
    const Index channels = record_.channels();
    Eigen::MatrixXd noise = Eigen::MatrixXd::Constant(rows, channels, std::nan(""));
    completed_.resize(rows, channels);
    Index first = 0;
    for (Index each = 0; each < size_of(groups_); ++each) {
      const ColouredFit& fit = fits_[each];
      completed_.middleCols(first, fit.data().cols()) = product(basis_, fit.fit().amplitudes);
      for (Index series = 0; series < fit.data().cols(); ++series, ++first) {
        for (Index row = 0; row < fit.rows(); ++row)
          noise(groups_[each].rows[row], first) = fit.residual()(row, series);
      }
    }
    std::vector<std::pair<Index, Index>> missing;
    for (Index row = 0; row < rows; ++row) {
      for (Index channel = 0; channel < channels; ++channel) {
        if (std::isnan(noise(row, channel))) missing.emplace_back(row, channel);
      }
    }
    for (const auto& [row, channel] : missing) noise(row, channel) = 0;

    Indices slots(rows);
    for (Index row = 0; row < rows; ++row) slots[row] = record_.grid.slot(row);
    const TimeFilter filter(fits_.front().filter().noise(), slots);
    Eigen::MatrixXd covariance = variances.asDiagonal();
    constexpr int rounds = 4;
    for (int round = 0; round < rounds; ++round) {
      const Eigen::MatrixXd precision = inverse_of(covariance);
      expect_missing(noise, missing, precision, filter.noise().lag_correlation());
      const Eigen::MatrixXd innovations = filter.whiten(noise);
      Eigen::MatrixXd sample = inner_products(innovations, innovations);
      for (const auto& gap : missing)
        sample(gap.second, gap.second) += 1 / precision(gap.second, gap.second);
      // Keep the correlations, and restore the variances that the measured samples alone give.
      const Eigen::VectorXd scales = (measured.array() / sample.diagonal().array()).sqrt();
      sample.array() *= outer_products(scales, scales).array();
      sample.diagonal() = variances;
      covariance = shrunk_covariance(sample, freedom);
      if (covariance.isDiagonal(0)) break;
    }
    completed_ += noise;
    return covariance;
  }

  /// Gauss-Seidel sweeps towards the conditional mean of the missing noise, under the given
  /// precision across channels and a first-order autoregression in time.
  static void expect_missing(Eigen::MatrixXd& noise,
                             const std::vector<std::pair<Index, Index>>& missing,
                             const Eigen::MatrixXd& precision, double correlation) {
    const double pull = correlation / (1 + correlation * correlation);
    const int sweeps = correlation == 0 && precision.isDiagonal(0) ? 0 : 4;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      for (const auto& [row, channel] : missing) {
        const Index before = std::max<Index>(row - 1, 0);
        const Index after = std::min(row + 1, noise.rows() - 1);
        double force = 0;
        for (Index other = 0; other < noise.cols(); ++other) {
          force += precision(other, channel) *
                   (noise(row, other) - pull * (noise(before, other) + noise(after, other)));
        }
        noise(row, channel) -= force / precision(channel, channel);
      }
    }
  }

  /// Appends the group's combinations: as one block if the shared colour whitens them all, and
  /// otherwise turned to the directions of most and least colour, with a colour for each run.
  void split_by_colour(const ChannelGroup& group, const ColouredFit& shared, Eigen::MatrixXd mixed,
                       Blocks& blocks) {
    const Index count = mixed.cols();
    const Eigen::VectorXd& floors = floors_[&group - groups_.data()];
    Eigen::MatrixXd whitened = shared.filter().whiten(mixed);
    const double log_scale = log_scales_[&group - groups_.data()];
    Eigen::MatrixXd basis;
    Eigen::MatrixXd innovations;
    SymmetricEigen colour;
    if (detail_ == NoiseDetail::full && record_.channels() > 1) {
      basis = rows_of(basis_, group.rows);
      innovations = LeastSquares(shared.filter().whiten(basis), basis.cols(), whitened).residual;
      colour = leftover_colour(innovations);
    }
    if (colour.values.size() == 0) {
      blocks.push_back({&record_.grid, &group, shared.filter(), std::move(mixed),
                        std::move(whitened), shared.freedom(), log_scale});
      return;
    }
    const Eigen::MatrixXd turned = product(mixed, colour.vectors);
    const Eigen::MatrixXd turned_innovations = product(innovations, colour.vectors);
    const Eigen::VectorXd turned_floors = inner_products(colour.vectors.cwiseAbs2().eval(), floors);
    const double range = colour.values(count - 1) - colour.values(0);
    for (Index end = count; end > 0;) {
      // The values are in units of their sampling error, which alone spreads k over about 4 √k.
      Index first = end - 1;
      while (first > 0 && colour.values(end - 1) - colour.values(first - 1) <
                              std::max(2.5 * std::sqrt(static_cast<double>(end - first + 1)),
                                       range / most_colours))
        --first;
      const Index width = end - first;
      std::vector<ColouredFit> own;
      own.emplace_back(
          group.slots, basis, turned.middleCols(first, width),
          turned_floors.segment(first, width) / shared.filter().noise().polynomial.squaredNorm(),
          spent_, shared.filter().noise().order() > 1 ? shared.filter().noise() : Autoregression());
      share_colour(own, most_);
      Eigen::MatrixXd scaled = own.front().data();
      double own_log_scale = log_scale * static_cast<double>(width) / static_cast<double>(count);
      for (Index each = 0; each < width; ++each) {
        // Shrinkage left each combination's variance off 1 on purpose, so that it is kept.
        const double before =
            turned_innovations.col(first + each).squaredNorm() / shared.freedom() +
            turned_floors(first + each);
        const double scale = std::sqrt(std::min(before, 1.0) / own.front().variance(each));
        scaled.col(each) *= scale;
        own_log_scale += std::log(scale);
      }
      const TimeFilter& filter = own.front().filter();
      blocks.push_back({&record_.grid, &group, filter, scaled, filter.whiten(scaled),
                        own.front().freedom(), own_log_scale,
                        static_cast<double>(width * (count - width)) / 2});
      end = first;
    }
  }

  /// The eigen-decomposition of the lagged covariance of supposedly white series, in units of its
  /// sampling error; empty if they are white. Lag 1 shows broad colour, and the lags after it show
  /// slow noise under a white floor.
  static SymmetricEigen leftover_colour(const Eigen::MatrixXd& innovations) {
    const Index rows = innovations.rows();
    const auto size = static_cast<double>(innovations.cols());
    double strongest = chi_square_level(size * (size + 1) / 2, 3.3);
    Eigen::MatrixXd chosen;
    for (const auto& [first, last] : {std::pair<Index, Index>{1, 1}, {2, 6}}) {
      if (rows < 8 * last) continue;
      Eigen::MatrixXd past = Eigen::MatrixXd::Zero(rows, innovations.cols());
      for (Index lag = first; lag <= last; ++lag)
        past.bottomRows(rows - lag) += innovations.topRows(rows - lag);
      const Eigen::MatrixXd lagged = inner_products(innovations, past);
      const Eigen::MatrixXd symmetric =
          (lagged + lagged.transpose()) /
          (2 * std::sqrt(static_cast<double>(rows * (last - first + 1))));
      if (symmetric.squaredNorm() > strongest) {
        strongest = symmetric.squaredNorm();
        chosen = symmetric;
      }
    }
    if (chosen.size() == 0) return {};
    // A turn by chance would leak slow noise into the white series, where no colour would show it.
    const Eigen::VectorXd own = chosen.diagonal();
    const double pairs = size * (size - 1) / 2;
    const double across = strongest - own.squaredNorm();
    if (pairs > 0 && across < std::min(2 * chi_square_level(pairs, 3.3), strongest / 4))
      chosen = own.asDiagonal();
    return symmetric_eigen(chosen);
  }

  /// Each colour costs a factorisation in every step of the search.
  static constexpr double most_colours = 3;

  const Record& record_;
  const std::vector<ChannelGroup>& groups_;
  Eigen::MatrixXd basis_;
  double spent_;
  NoiseDetail detail_;
  Index most_;
  std::vector<ColouredFit> fits_;
  std::vector<Eigen::VectorXd> floors_;
  std::vector<double> log_scales_;
  Eigen::MatrixXd completed_;  // Rows x channels, in the order of the groups.
};

/// The records, whitened by the noise that the model leaves in them. The blocks point into them.
inline Blocks whiten_records(const std::vector<GroupedRecord>& records, const Model& model,
                             NoiseDetail detail) {
  Blocks blocks;
  for (const GroupedRecord& record : records)
    NoiseEstimator(record, model, detail).append_to(blocks);
  for (Block& block : blocks) block.threads = records.front().threads;
  return blocks;
}
}  // namespace gpkmd::detail
