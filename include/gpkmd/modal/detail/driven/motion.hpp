#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/driven/scoring.hpp>

namespace gpkmd::detail::driven {
/// The posterior of the terms' complex coordinates z over one segment. A term adds Re(φ z).
struct Motion {
  Eigen::MatrixXcd values;  ///< Terms x samples.
  Eigen::MatrixXcd errors;  ///< The covariance of the driven part's errors, averaged over time.
  Eigen::VectorXd start_errors;  ///< The variance that each term's start adds, likewise.
};

/// The free decay of each start, plus the Wiener filter's estimate of what the drive adds.
inline Motion motion_of(const Segments& segments, const Bins& bins, const BandModel& model,
                        const SegmentLikelihood& fit) {
  const Segment& segment = segments[bins.segment];
  const Index order = model.order();
  const Index channels = model.channels();
  const Index first = bins.edges.front();
  const double scale = 2 / std::sqrt(segment.duration());
  Motion motion{Eigen::MatrixXcd::Zero(order, segment.length), Eigen::MatrixXcd::Zero(order, order),
                Eigen::VectorXd(order)};
  if (model.driven() > 0) {
    const Eigen::MatrixXd residual =
        residual_coefficients(segments, bins.segment, model.terms, first, bins.edges.back());
    const BinMatrices shared = shaped_responses(fit.responses, model, model.drive);
    const BinMatrices gains = bin_product(shared, Form::transposed, fit.weights, Form::plain);
    const BinMatrices known = gains * shared;
    Eigen::MatrixXd real = Eigen::MatrixXd::Zero(order, segment.length);
    Eigen::MatrixXd imaginary = real;
    Eigen::MatrixXd filter(2 * order, 2 * channels);
    for (Index pass = 0; pass < model.senses * bins.size(); ++pass) {
      // What the mirror columns take is the coordinates' part at the negative frequency.
      const Index bin = pass / model.senses;
      const Index sense = pass % model.senses;
      for (Index j = 0; j < order; ++j) {
        const Index column = model.senses * j + sense;
        const Complex response = scale * fit.responses.get(0, column, bin);
        for (Index i = 0; i < channels; ++i) {
          const Complex gain = response * gains.get(column, i, bin);
          filter(j, i) = filter(order + j, channels + i) = gain.real();
          filter(j, channels + i) = -(filter(order + j, i) = gain.imag());
        }
        for (Index k = 0; k < order; ++k) {
          const Index other = model.senses * k + sense;
          const Complex error = bins.counts(bin) * response *
                                (model.drive(column, other) - known.get(column, other, bin)) *
                                std::conj(scale * fit.responses.get(0, other, bin));
          motion.errors(j, k) += sense == 0 ? error : std::conj(error);
        }
      }
      const Index count = bins.edges[bin + 1] - bins.edges[bin];
      const Eigen::MatrixXd own =
          outer_products(filter, residual.middleRows(bins.edges[bin] - first, count));
      for (Index k = 0; k < count; ++k) {
        const Index place = sense == 0 ? bins.edges[bin] + k : segment.length - bins.edges[bin] - k;
        for (Index j = 0; j < order; ++j) {
          real(j, place) = own(j, k);
          imaginary(j, place) = sense == 0 ? own(order + j, k) : -own(order + j, k);
        }
      }
    }
    transform_rows(imaginary, real);
    motion.values.real() = real;
    motion.values.imag() = imaginary;
  }
  for (Index j = 0; j < order; ++j) {
    const UnitWave wave = segment.wave(model.terms[j]);
    const Complex start = 2 / std::sqrt(segment.step) * model.terms[j].starts[bins.segment];
    const Complex factor = std::exp(model.terms[j].exponent() * segment.step);
    Complex value;
    for (Index k = 0; k < segment.length; ++k) {
      // A fresh exponential now and then keeps rounding errors from building up.
      value = k % 256 == 0 ? wave.at(static_cast<double>(k)) : value * factor;
      if (std::norm(value) < 1e-60) value = 0;
      motion.values(j, k) += start * value;
    }
    motion.start_errors(j) =
        model.terms[j].is_driven()
            ? 0.0
            : scale * scale * fit.start_factor.middleCols(2 * j, 2).squaredNorm();
  }
  return motion;
}

/// What the size of a term's coordinate does over time, which its spectrum cannot show.
struct Swing {
  double power = 0;        ///< The mean of |z|².
  double quiet_share = 0;  ///< The lower quartile of |z|² over that: 0.29 under a steady drive.
  /// The variance of ln |z| that a parabola in time follows, and the rest: 0.41 under a drive.
  double smooth = 0;
  double rough = 0;
};

/// Of sizes at even times.
inline Swing swing_of(std::vector<double> powers) {
  const Index count = size_of(powers);
  Swing swing;
  Eigen::MatrixXd basis(count, 3);
  Eigen::VectorXd logarithms(count);
  for (Index k = 0; k < count; ++k) {
    const double x = 2 * static_cast<double>(k) / static_cast<double>(count) - 1;
    basis.row(k) << 1, x, x * x;
    logarithms(k) = std::log(powers[k] + 1e-300) / 2;
    swing.power += powers[k] / static_cast<double>(count);
  }
  swing.rough = LeastSquares(basis, 3, logarithms).cost / static_cast<double>(count);
  swing.smooth = (logarithms.array() - logarithms.mean()).square().mean() - swing.rough;
  std::nth_element(powers.begin(), powers.begin() + count / 4, powers.end());
  swing.quiet_share = powers[count / 4] / (swing.power + 1e-300);
  return swing;
}
}  // namespace gpkmd::detail::driven
