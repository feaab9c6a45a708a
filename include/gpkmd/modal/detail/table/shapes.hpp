#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/distributions.hpp>
#include <gpkmd/modal/detail/free/amplitudes.hpp>
#include <gpkmd/modal/mode.hpp>

namespace gpkmd::detail {
/// The energy that each pole accounts for, given the inner products of their terms. Terms that
/// cancel each other have far more energy than the record, so each gets no more than it explains of
/// their sum, or than it alone adds.
inline Eigen::VectorXd term_energies(const Eigen::MatrixXd& gram) {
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

/// Writes a pole's shape in each stretch, and its margins, into the mode. It holds at the first
/// sample; or, with `at_peak`, where the pole's course is largest.
inline void write_shape(const FitTerms& terms, Index place, bool at_peak, Mode& mode) {
  const Model& model = terms.model;
  const Pole& pole = model.poles[place];
  const Index channels = terms.records.front().amplitudes.cols();
  mode.shape.setZero(channels, size_of(terms.records));
  mode.magnitude_margin.setZero(channels, size_of(terms.records));
  mode.angle_margin.setConstant(channels, size_of(terms.records), pi);
  for (Index index = 0; index < size_of(terms.records); ++index) {
    const RecordTerms& record = terms.records[index];
    // The shape's real and imaginary parts are linear in the amplitudes and the slope columns.
    Eigen::MatrixXd direct = Eigen::MatrixXd::Zero(2, record.amplitudes.rows());
    Eigen::MatrixXd slope = Eigen::MatrixXd::Zero(2, model.parameters());
    const auto put = [&](Eigen::MatrixXd& into, Index column, Complex factor) {
      into.col(column) << factor.real(), factor.imag();
      if (pole.paired) into.col(column + 1) << -factor.imag(), factor.real();
    };
    const Index first = model.first_parameter(place);
    Complex wave = std::exp(-pole.exponent * pole.origin(record.span));
    double wave_variance = 0;
    if (place < terms.first_course()) {
      put(slope, first, -pole.origin(record.span) * wave);
    } else {
      const Course& course = record.courses[place - terms.first_course()];
      wave = course.at(at_peak ? course.peak_time : 0.0);
      wave_variance = course.variance_at(at_peak ? course.peak_time : 0.0);
    }
    put(direct, model.trend_columns(record.rows_per_sample) + first, wave);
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
      const double of_course = wave_variance * std::norm(terms.amplitude(place, record, channel));
      const double factor = student_margin(terms.normal_margin, record.designs[design].freedom);
      const double along = factor * std::sqrt(variances(0) + of_course);
      const double across = factor * std::sqrt(variances(1) + of_course);
      mode.shape(channel, index) = record.scales(channel) * shape;
      mode.magnitude_margin(channel, index) = record.scales(channel) * along;
      if (std::max(along, across) < std::abs(shape))
        mode.angle_margin(channel, index) = std::asin(across / std::abs(shape));
    }
  }
}
}  // namespace gpkmd::detail
