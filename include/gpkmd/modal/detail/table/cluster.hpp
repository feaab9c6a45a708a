#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/driven/driven.hpp>
#include <gpkmd/modal/detail/search/pruning.hpp>

namespace gpkmd::detail {
/// Poles that together describe one mode. A mode whose frequency drifts, or that noise drives,
/// takes several poles to fit; nearly every other cluster has one.
struct Cluster {
  Indices members;
  Pole pole;  ///< The one wave that fits their sum best.
};

/// The amplitude of `target`'s wave in the least-squares fit to a unit of `source`'s wave.
inline Complex wave_share(const Pole& source, const Pole& target, double span) {
  return wave_product(source, target, span) / wave_product(target, target, span).real();
}

/// Reads the clusters of a solution, which must outlive it.
class ClusterView {
 public:
  ClusterView(const Solution& solution, const PoleDomain& domain)
      : solution_(solution), domain_(domain) {
    unwhiten_residuals();
  }

  /// The cluster of the given poles. Its wave starts at `start` and climbs the fitted energy.
  [[nodiscard]] Cluster cluster_of(Indices members, const Pole& start) const {
    Cluster cluster{std::move(members), start};
    double best = energy(cluster);
    for (double step = 1 / start.life(domain_.span); step > 1e-4 / domain_.span;) {
      bool moved = false;
      for (const Complex direction :
           {Complex(1, 0), Complex(-1, 0), Complex(0, 1), Complex(0, -1)}) {
        const Cluster other{cluster.members,
                            domain_.admit({cluster.pole.exponent + step * direction})};
        const double fitted = energy(other);
        if (fitted > best * (1 + 1e-12)) {
          best = fitted;
          cluster = other;
          moved = true;
        }
      }
      if (!moved) step /= 2;
    }
    return cluster;
  }

  /// The energy of a cluster's wave over the noise at its frequency.
  [[nodiscard]] double energy(const Cluster& cluster) const {
    double sum = 0;
    for (Index each = 0; each < size_of(solution_.blocks); ++each) {
      sum += shape(cluster, each).squaredNorm() / variances_[each] *
             wave_product(cluster.pole, cluster.pole, span_of(each)).real();
    }
    return sum;
  }

  /// The envelope of the residual plus the poles `members`, along the shape and around the
  /// frequency of `carrier`, while it lives. The poles `background` count as residual.
  [[nodiscard]] Envelope envelope(const Cluster& carrier, const Indices& members,
                                  const Indices& background = {}) const {
    const Pole& pole = carrier.pole;
    const double window = std::min(domain_.span + 1, 2.5 * pole.life(domain_.span));
    // Means over whole periods reject offsets and the negative frequency; over half periods, which
    // a short record needs, only the latter.
    const double angular_frequency = domain_.turn(pole) / pole.life(domain_.span);
    const double period = domain_.rows_per_sample == 1 ? 2 * pi / angular_frequency : window / 32;
    Envelope envelope;
    envelope.step =
        window < 12 * period ? period / 2 : period * std::ceil(window / (most_points * period));
    envelope.step = std::max(envelope.step, 2.0);
    const auto count = static_cast<Index>(window / envelope.step);
    envelope.records.assign(bases_.size(), std::vector<Envelope::Point>(count));
    for (Index each = 0; each < size_of(solution_.blocks); ++each) {
      add_block(each, carrier, members, background, envelope.step,
                envelope.records[record_of_[each]]);
    }
    for (auto& record : envelope.records) {
      double peak = 0;
      for (Envelope::Point& point : record) {
        if (point.weight > 0) point.value /= point.weight;
        peak = std::max(peak, std::norm(point.value));
      }
      // The envelope has rounding errors of its own, which show in a record without noise.
      for (Envelope::Point& point : record) point.weight /= 1 + 1e-20 * peak * point.weight;
    }
    return envelope;
  }

 private:
  static constexpr double most_points = 256;

  void unwhiten_residuals() {
    for (Index each = 0; each < size_of(solution_.blocks); ++each) {
      const Block& block = solution_.blocks[each];
      const LeastSquares& fit = solution_.projection.fits[each];
      variances_.push_back(block.filter.noise().variance());
      if (each == 0 || block.grid != solution_.blocks[each - 1].grid)
        bases_.push_back(basis_of(solution_.model(), *block.grid, Slopes::without));
      record_of_.push_back(size_of(bases_) - 1);
      // A higher order may have notched the very band that the envelope looks at.
      if (block.filter.noise().order() <= 1) {
        residuals_.push_back(fit.residual);
        continue;
      }
      residuals_.emplace_back(block.mixed -
                              product(rows_of(bases_.back(), block.group->rows), fit.amplitudes));
    }
  }

  [[nodiscard]] double span_of(Index block) const { return solution_.blocks[block].grid->span(); }

  [[nodiscard]] Eigen::VectorXcd amplitudes(Index pole, Index block) const {
    const Eigen::MatrixXd& all = solution_.projection.fits[block].amplitudes;
    const Index row = solution_.projection.first_amplitude(pole);
    Eigen::VectorXcd own(all.cols());
    for (Index each = 0; each < own.size(); ++each)
      own(each) = amplitude_of(solution_.model().poles[pole], all, row, each);
    return own;
  }

  [[nodiscard]] Eigen::VectorXcd shape(const Cluster& cluster, Index block) const {
    Eigen::VectorXcd sum = Eigen::VectorXcd::Zero(solution_.blocks[block].mixed.cols());
    for (const Index member : cluster.members) {
      sum += amplitudes(member, block) *
             wave_share(solution_.model().poles[member], cluster.pole, span_of(block));
    }
    return sum;
  }

  /// The sum of some poles' terms in a block, as in its residual, times `parts`.
  [[nodiscard]] Eigen::MatrixXd terms(Index index, const Indices& poles,
                                      const Eigen::MatrixXd& parts) const {
    const Block& block = solution_.blocks[index];
    const Eigen::MatrixXd all = product(solution_.projection.fits[index].amplitudes, parts);
    Eigen::MatrixXd chosen = Eigen::MatrixXd::Zero(all.rows(), all.cols());
    for (const Index pole : poles) {
      const Index row = solution_.projection.first_amplitude(pole);
      const Index width = solution_.model().poles[pole].width();
      chosen.middleRows(row, width) = all.middleRows(row, width);
    }
    const Eigen::MatrixXd sum =
        rows_of(product(bases_[record_of_[index]], chosen), block.group->rows);
    return block.filter.noise().order() == 1 ? block.filter.whiten(sum) : sum;
  }

  /// Adds a block's weights, and its weighted values, to the points of its record.
  void add_block(Index index, const Cluster& carrier, const Indices& members,
                 const Indices& background, double step,
                 std::vector<Envelope::Point>& points) const {
    const Block& block = solution_.blocks[index];
    const Grid& grid = *block.grid;
    const Pole& pole = carrier.pole;
    const Eigen::VectorXcd along = shape(carrier, index);
    const double size = along.squaredNorm();
    if (!(size > 0)) return;
    const double start =
        pole.decay() < 0
            ? std::max(grid.span() + 1 - step * static_cast<double>(points.size()), 0.0)
            : 0.0;
    const Complex blurred(std::abs(pole.decay()) + 1 / grid.span(), pole.angular_frequency());
    const double precision = std::norm(block.filter.noise().response(blurred));
    const Autoregression& noise = block.filter.noise();
    const Complex undo = noise.order() == 1 ? 1.0 / noise.response(blurred) : 1.0;
    Eigen::MatrixXd parts(along.size(), 2);
    for (Index each = 0; each < along.size(); ++each) {
      const Complex weight = std::conj(along(each)) * undo;
      parts(each, 0) = weight.real();
      parts(each, 1) = weight.imag();
    }
    Eigen::MatrixXd projected = product(residuals_[index], parts);
    if (!background.empty()) projected += terms(index, background, parts);
    Eigen::VectorXd real(grid.samples());
    Eigen::VectorXd imaginary(grid.samples());
    sample_wave({0, -pole.angular_frequency()}, 0, grid, real.data(), imaginary.data());

    std::vector<double> weights(points.size(), 0.0);
    for (Index row = 0; row < projected.rows(); ++row) {
      const Index source = block.group->rows[row];
      const Index sample = grid.sample(source);
      const double place = (grid.times(sample) - start + 0.5) / step;
      if (place < 0 || place >= static_cast<double>(points.size())) continue;
      // A real row holds half of the wave's amplitude, so that its noise counts four times.
      Complex value = Complex(projected(row, 0), projected(row, 1)) *
                      Complex(real(sample), imaginary(sample)) * (precision / 2);
      if (source != sample) value *= Complex(0, 1);
      points[static_cast<Index>(place)].value += value;
      weights[static_cast<Index>(place)] += precision * size / 4;
    }
    // The poles' part is taken at the middle of each stretch, whatever rows it lacks.
    for (const Index member : members) {
      const Pole& own = solution_.model().poles[member];
      const Complex amplitude = along.dot(amplitudes(member, index)) / size;
      for (Index k = 0; k < size_of(points); ++k) {
        const double time = start + step * (static_cast<double>(k) + 0.5) - 0.5;
        if (weights[k] == 0) continue;
        points[k].value += weights[k] * amplitude *
                           std::exp(own.exponent * (time - own.origin(grid.span())) -
                                    Complex(0, pole.angular_frequency() * time));
      }
    }
    for (Index k = 0; k < size_of(points); ++k) points[k].weight += weights[k];
  }

  const Solution& solution_;
  PoleDomain domain_;
  std::vector<Eigen::MatrixXd> residuals_;  // Of each block; whitened only at order 1.
  std::vector<double> variances_;
  std::vector<Eigen::MatrixXd> bases_;  // Of each record.
  Indices record_of_;                   // For each block.
};
}  // namespace gpkmd::detail
