#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/table/driven/terms.hpp>

namespace gpkmd::detail::driven {
/// Every channel of a stretch, regressed on the terms' coordinates. Its series are real.
struct ChannelFit {
  DrivenStretch model;
  Eigen::MatrixXd residual;
  Eigen::MatrixXd variances;      ///< Terms x series: of each part of an amplitude.
  Eigen::VectorXd powers;         ///< Of each term's coordinate, with its errors.
  Eigen::VectorXd errors;         ///< Those alone.
  Eigen::VectorXd signal_powers;  ///< Of each series, without its trend.

  [[nodiscard]] Complex amplitude(Index term, Index series) const {
    const Index row = model.trend_degree + 1 + 2 * term;
    return {model.amplitudes(row, series), model.amplitudes(row + 1, series)};
  }
};

/// The tracks of one stretch, taken from the motions. Returns the covariance of their errors, for
/// the real columns Re(z) and Re(i z).
inline Eigen::MatrixXd take_tracks(const Segments& segments, Index stretch, DrivenTerms& all,
                                   std::vector<Track>& tracks, Eigen::VectorXd& start_errors) {
  const Index order = size_of(all.terms);
  Eigen::MatrixXd errors = Eigen::MatrixXd::Zero(2 * order, 2 * order);
  start_errors.setZero(order);
  double total = 1e-300;
  for (Index each = 0; each < size_of(segments); ++each) {
    if (segments[each].stretch != stretch) continue;
    Motion& motion = all.motions[each];
    const double weight = segments[each].duration();
    total += weight;
    tracks.push_back({segments[each].start, segments[each].step, std::move(motion.values)});
    start_errors += weight * motion.start_errors;
    for (Index j = 0; j < order; ++j) {
      for (Index i = 0; i < order; ++i) {
        const Complex half = weight / 2 * motion.errors(i, j);
        errors.block<2, 2>(2 * i, 2 * j) +=
            Eigen::Matrix2d{{half.real(), half.imag()}, {-half.imag(), half.real()}};
      }
    }
  }
  start_errors /= total;
  return errors / total;
}

/// The spectral density of each series at each term's frequency (terms x series), from how the
/// residual, demodulated by the term's own phase, scatters between parts of the stretch.
inline Eigen::MatrixXd local_noise(const Eigen::MatrixXd& residual, Eigen::MatrixXd carriers) {
  const Index parts = std::clamp<Index>(residual.rows() / 16, 1, 24);
  for (Index j = 0; j < carriers.cols(); j += 2) {
    for (Index k = 0; k < carriers.rows(); ++k) {
      const double scale = 1 / std::sqrt(carriers(k, j) * carriers(k, j) +
                                         carriers(k, j + 1) * carriers(k, j + 1) + 1e-300);
      carriers(k, j) *= scale;
      carriers(k, j + 1) *= scale;
    }
  }
  Eigen::MatrixXd densities = Eigen::MatrixXd::Zero(carriers.cols() / 2, residual.cols());
  for (Index part = 0; carriers.cols() > 0 && part < parts; ++part) {
    const Index first = part * residual.rows() / parts;
    const Index count = (part + 1) * residual.rows() / parts - first;
    const Eigen::MatrixXd sums =
        inner_products(carriers.middleRows(first, count), residual.middleRows(first, count));
    for (Index row = 0; row < sums.rows(); ++row)
      densities.row(row / 2) += sums.row(row).cwiseAbs2();
  }
  return densities / static_cast<double>(residual.rows());
}

/// The coordinates are posterior means, so their errors join their own moments, as in a step of EM.
inline ChannelFit fit_channels(const Stretch& stretch, Index index, const Segments& segments,
                               const std::vector<Process>& processes, Index trend_degree,
                               DrivenTerms& all) {
  const Record record = as_real(stretch.cleaned());
  const Index width = 2 * size_of(processes);
  const Index trend = trend_degree + 1;
  const Index series = record.channels();
  const double unknown = std::numeric_limits<double>::infinity();
  ChannelFit fit;
  DrivenStretch& model = fit.model;
  model = {{},
           record.grid.span(),
           stretch.samples.grid.rows_per_sample,
           trend_degree,
           Eigen::MatrixXd::Zero(trend + width, series),
           Eigen::VectorXd::Constant(series, unknown),
           Eigen::VectorXd::Zero(series)};
  const Eigen::MatrixXd errors = take_tracks(segments, index, all, model.tracks, fit.errors);
  const Eigen::MatrixXd basis = driven_basis(model, processes, record.grid.times);
  const Eigen::MatrixXd moments = inner_products(basis, basis);
  const auto samples = static_cast<double>(basis.rows());
  fit.variances.setConstant(width / 2, series, unknown);
  fit.signal_powers.setZero(series);
  fit.powers.setZero(width / 2);
  const Eigen::VectorXd start_errors = fit.errors;
  for (Index k = 0; k < width; ++k) {
    fit.errors(k / 2) += errors(k, k);
    fit.powers(k / 2) += moments(trend + k, trend + k) / samples + errors(k, k);
  }
  for (const ChannelGroup& group : record.groups()) {
    const auto rows = static_cast<double>(group.rows.size());
    if (size_of(group.rows) <= trend + width) continue;
    const Eigen::MatrixXd own = rows < samples ? rows_of(basis, group.rows) : Eigen::MatrixXd();
    const Eigen::MatrixXd& columns = rows < samples ? own : basis;
    Eigen::MatrixXd gram = rows < samples ? inner_products(own, own) : moments;
    gram.bottomRightCorner(width, width) += rows * errors;
    const Eigen::MatrixXd inverse = inverse_of(gram);
    Eigen::MatrixXd residual = record.measured(group);
    const Eigen::MatrixXd amplitudes = product(inverse, inner_products(columns, residual));
    multiply(residual, columns, Form::plain, amplitudes, Form::plain, -1, 1);
    const Eigen::MatrixXd densities = local_noise(residual, columns.rightCols(width));
    for (Index each = 0; each < amplitudes.cols(); ++each) {
      const Index channel = group.channels[each];
      const Eigen::VectorXd shape = amplitudes.col(each).tail(width);
      const double hidden = shape.dot(product(errors, shape).col(0));
      model.amplitudes.col(channel) = amplitudes.col(each);
      model.noise_variances(channel) = residual.col(each).squaredNorm() / rows + hidden;
      model.signal_variances(channel) =
          hidden + model.noise_variances(channel) * static_cast<double>(trend) / rows;
      fit.signal_powers(channel) =
          shape.dot(product(gram.bottomRightCorner(width, width), shape).col(0)) / rows;
      for (Index j = 0; j < width / 2; ++j) {
        model.signal_variances(channel) +=
            shape.segment(2 * j, 2).squaredNorm() * start_errors(j) / 2;
        fit.variances(j, channel) =
            densities(j, each) * inverse.diagonal().segment(trend + 2 * j, 2).mean();
      }
    }
  }
  fit.residual = as_real(stretch.samples).values;
  multiply(fit.residual, basis, Form::plain, model.amplitudes, Form::plain, -1, 1);
  return fit;
}
}  // namespace gpkmd::detail::driven
