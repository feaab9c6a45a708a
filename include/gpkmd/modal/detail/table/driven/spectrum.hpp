#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/search/driven_search.hpp>
#include <gpkmd/modal/summary.hpp>

namespace gpkmd::detail::driven {
/// The largest eigenvalues of a Hermitian matrix, by subspace iteration from `basis`. That is left
/// at their vectors, which change little from one frequency to the next.
inline Eigen::VectorXd leading_values(const Eigen::MatrixXcd& matrix, Eigen::MatrixXcd& basis) {
  constexpr int steps = 3;
  Eigen::VectorXd values(basis.cols());
  for (int step = 0; step < steps; ++step) {
    // The nudge keeps a vector from being lost in a null space.
    basis = times(matrix, basis) +
            1e-12 * matrix.trace().real() * Eigen::MatrixXcd::Identity(basis.rows(), basis.cols());
    for (Index j = 0; j < basis.cols(); ++j) {
      for (Index i = 0; i < j; ++i) basis.col(j) -= basis.col(i).dot(basis.col(j)) * basis.col(i);
      values(j) = basis.col(j).norm();
      basis.col(j) /= values(j) + 1e-300;
    }
  }
  std::sort(values.begin(), values.end(), std::greater<>());
  return values;
}

/// The measured spectrum beside the model's, which is NaN outside its bands. Both are means over
/// the same cells, which are narrow near the poles.
inline ModalSpectrum spectrum_of(const Segments& segments, const std::vector<FittedBand>& bands,
                                 const Band& whole, double period) {
  const Index channels = segments.front().channels();
  const Index shown = std::min<Index>(channels, 3);
  const double resolution = 2 * pi / longest_duration(segments);
  // Fewer coefficients than this would have no third singular value worth drawing.
  const double narrowest = 4 * resolution;
  std::vector<double> edges{whole.low};
  while (edges.back() < whole.high) {
    double width = std::min(edges.back() / 8, whole.high / 100);
    for (const FittedBand& band : bands) {
      for (const Term& term : band.fit.model.terms)
        width = std::min(width, std::hypot(term.decay, term.frequency - edges.back()) / 3);
    }
    edges.push_back(edges.back() + std::max(width, narrowest));
  }
  const Index cells = std::max<Index>(size_of(edges) - 2, 0);
  ModalSpectrum spectrum{Eigen::VectorXd(cells), Eigen::MatrixXd(cells, shown),
                         Eigen::MatrixXd::Constant(cells, shown, std::nan(""))};
  Eigen::MatrixXcd measured_basis =
      Eigen::MatrixXcd::Ones(channels, shown) + Eigen::MatrixXcd::Identity(channels, shown);
  Eigen::MatrixXcd modelled_basis = measured_basis;
  for (Index cell = 0; cell < cells; ++cell) {
    const double centre = (edges[cell] + edges[cell + 1]) / 2;
    const auto band = std::find_if(bands.begin(), bands.end(), [&](const FittedBand& each) {
      return centre >= each.fit.model.band.low && centre < each.fit.model.band.high;
    });
    Eigen::MatrixXcd measured = Eigen::MatrixXcd::Zero(channels, channels);
    Eigen::MatrixXcd modelled = measured;
    double total = 0;
    for (Index each = 0; each < size_of(segments); ++each) {
      const Segment& segment = segments[each];
      const Index first = segment.place(edges[cell]);
      const Index count = segment.place(edges[cell + 1]) - first;
      if (count == 0) continue;
      total += static_cast<double>(count);
      measured += scatter_of(segment.coefficients.middleRows(first, count));
      if (band == bands.end()) continue;
      // A wide cell lies where the model is smooth, and one point stands for it.
      const Index points = count <= 8 ? count : 1;
      const double weight = static_cast<double>(count) / static_cast<double>(points);
      Eigen::VectorXcd turns(points);
      for (Index k = 0; k < points; ++k) {
        const double at = points == 1 ? centre : static_cast<double>(first + k) * segment.spacing();
        turns(k) = std::polar(1.0, -at * segment.step);
        modelled += weight * band->fit.model.spectrum(at);
      }
      modelled +=
          weight * scatter_of(mean_coefficients(segments, each, band->fit.model.terms, turns));
    }
    const double density = 2 * period / std::max(total, 1.0);
    spectrum.frequencies_hz(cell) = centre / (2 * pi * period);
    spectrum.measured.row(cell) = density * leading_values(measured, measured_basis).transpose();
    if (band != bands.end())
      spectrum.modelled.row(cell) = density * leading_values(modelled, modelled_basis).transpose();
  }
  return spectrum;
}
}  // namespace gpkmd::detail::driven
