#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/free/amplitudes.hpp>
#include <gpkmd/modal/detail/table/cluster.hpp>
#include <gpkmd/modal/mode.hpp>

namespace gpkmd::detail {
/// Σ over channels of a conj(b) and of a b, for the amplitudes of two poles in one record.
inline std::pair<Complex, Complex> amplitude_products(const Model& model, const RecordTerms& record,
                                                      Index first, Index second) {
  const Index trend = model.trend_columns(record.rows_per_sample);
  const Index first_row = trend + model.first_parameter(first);
  const Index second_row = trend + model.first_parameter(second);
  std::pair<Complex, Complex> sums;
  for (Index channel = 0; channel < record.amplitudes.cols(); ++channel) {
    const Complex a = amplitude_of(model.poles[first], record.amplitudes, first_row, channel);
    const Complex b = amplitude_of(model.poles[second], record.amplitudes, second_row, channel);
    sums.first += a * std::conj(b);
    sums.second += a * b;
  }
  return sums;
}

/// The modal assurance criterion of two poles: 1 if their shapes are parallel in every record.
inline double assurance(const FitTerms& terms, Index first, Index second) {
  double shared = 0;
  double most = 0;
  for (const RecordTerms& record : terms.records) {
    shared += std::norm(amplitude_products(terms.model, record, first, second).first);
    most += amplitude_products(terms.model, record, first, first).first.real() *
            amplitude_products(terms.model, record, second, second).first.real();
  }
  return most > 0 ? shared / most : 0.0;
}

/// The inner products of the poles' terms over all scaled channels and times, less what the
/// trend could stand in for.
inline Eigen::MatrixXd term_products(const FitTerms& terms, const std::vector<Grid>& grids) {
  const Model& model = terms.model;
  const Index count = model.parameters();
  Indices owner;
  for (Index pole = 0; pole < model.order(); ++pole)
    owner.insert(owner.end(), model.poles[pole].width(), pole);
  Eigen::MatrixXd products = Eigen::MatrixXd::Zero(model.order(), model.order());
  for (Index each = 0; each < size_of(grids); ++each) {
    const auto amplitudes = terms.records[each].amplitudes.bottomRows(count);
    const Eigen::MatrixXd cells =
        detrended_gram(model, grids[each]).cwiseProduct(outer_products(amplitudes, amplitudes));
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < count; ++i) products(owner[i], owner[j]) += cells(i, j);
    }
  }
  return products;
}

/// The energy that each cluster accounts for. Terms that cancel each other have far more energy
/// than the record, so each gets no more than it explains of their sum, or than it alone adds.
inline Eigen::VectorXd cluster_energies(const Eigen::MatrixXd& products,
                                        const std::vector<Cluster>& clusters) {
  Eigen::MatrixXd membership = Eigen::MatrixXd::Zero(products.rows(), size_of(clusters));
  for (Index each = 0; each < size_of(clusters); ++each) {
    for (const Index member : clusters[each].members) membership(member, each) = 1;
  }
  const Eigen::MatrixXd gram = inner_products(membership, product(products, membership));
  const Eigen::MatrixXd inverse = inverse_of(gram);
  Eigen::VectorXd energies = Eigen::VectorXd::Zero(gram.rows());
  for (Index each = 0; each < gram.rows(); ++each) {
    const double own = gram(each, each);
    if (!(own > 0 && inverse(each, each) > 0)) continue;
    const double explained = std::pow(std::max(gram.col(each).sum(), 0.0), 2) / own;
    energies(each) = std::min(own, std::max(explained, 1 / inverse(each, each)));
  }
  return energies;
}

/// Writes a cluster's shape at each record's first sample, and its margins, into the mode.
/// `doubt` is a further relative standard deviation, for what the model's covariance leaves out.
inline void write_shape(const FitTerms& terms, const Cluster& cluster, double doubt, Mode& mode) {
  const Model& model = terms.model;
  const Index channels = terms.records.front().amplitudes.cols();
  mode.shape.setZero(channels, size_of(terms.records));
  mode.magnitude_margin.setZero(channels, size_of(terms.records));
  mode.angle_margin.setConstant(channels, size_of(terms.records), pi);
  for (Index index = 0; index < size_of(terms.records); ++index) {
    const RecordTerms& record = terms.records[index];
    // The shape's real and imaginary parts are linear in the amplitudes and the slope columns.
    const Index trend = model.trend_columns(record.rows_per_sample);
    Eigen::MatrixXd direct = Eigen::MatrixXd::Zero(2, record.amplitudes.rows());
    Eigen::MatrixXd slope = Eigen::MatrixXd::Zero(2, model.parameters());
    const auto put = [](Eigen::MatrixXd& into, Index column, const Pole& pole, Complex factor) {
      into.col(column) << factor.real(), factor.imag();
      if (pole.paired) into.col(column + 1) << -factor.imag(), factor.real();
    };
    const double span = record.span;
    const Complex to_start = std::exp(-cluster.pole.exponent * cluster.pole.origin(span));
    for (const Index member : cluster.members) {
      const Pole& pole = model.poles[member];
      const Index first = model.first_parameter(member);
      if (cluster.members.size() == 1) {
        put(direct, trend + first, pole, to_start);
        put(slope, first, pole, -pole.origin(span) * to_start);
        continue;
      }
      const Complex share = wave_share(pole, cluster.pole, span);
      const Complex nudge(0, 1e-5 / span);
      put(direct, trend + first, pole, to_start * share);
      put(slope, first, pole,
          to_start * (wave_share({pole.exponent + nudge}, cluster.pole, span) - share) / nudge);
    }
    const Eigen::MatrixXd shapes = product(direct, record.amplitudes);
    std::vector<Eigen::MatrixXd> covariances;
    std::vector<Eigen::MatrixXd> slopes;
    for (const RecordTerms::Design& design : record.designs) {
      covariances.push_back(outer_products(product(direct, design.covariance), direct));
      slopes.emplace_back(slope - product(direct, design.coupling));
    }
    for (Index channel = 0; channel < channels; ++channel) {
      const Index design = record.design_of[channel];
      if (design == RecordTerms::unknown)
        mode.magnitude_margin(channel, index) = std::numeric_limits<double>::infinity();
      if (design < 0) continue;
      const Complex shape(shapes(0, channel), shapes(1, channel));
      const Complex unit = std::polar(1.0, std::arg(shape));
      Eigen::MatrixXd turn(2, 2);  // To the directions along and across the entry.
      turn << unit.real(), unit.imag(), -unit.imag(), unit.real();
      const Eigen::VectorXd variances =
          record.variances(channel) *
              outer_products(product(turn, covariances[design]), turn).diagonal().cwiseMax(0) +
          terms.pole_variance(record, channel, product(turn, slopes[design]));
      const double factor = student_margin(terms.normal_margin, record.designs[design].freedom);
      const double along = factor * std::sqrt(variances(0) + std::norm(doubt * shape));
      const double across = factor * std::sqrt(variances(1) + std::norm(doubt * shape));
      mode.shape(channel, index) = record.scales(channel) * shape;
      mode.magnitude_margin(channel, index) = record.scales(channel) * along;
      if (std::max(along, across) < std::abs(shape))
        mode.angle_margin(channel, index) = std::asin(across / std::abs(shape));
    }
  }
}
}  // namespace gpkmd::detail
