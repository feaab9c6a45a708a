#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/modal/detail/record/grid.hpp>
#include <gpkmd/modal/detail/record/model.hpp>

namespace gpkmd::detail {
/// A wave is 0 below the exponential of this, because subnormal numbers are slow.
inline constexpr double least_log_wave = -60;

/// Writes exp(exponent (k - origin)) for k from 0 up to `count`.
///
/// Each pass makes the known stretch four times as long, with a fresh exponential for the shift: a
/// value takes O(log count) products, so that rounding errors cannot accumulate.
inline void sample_wave_evenly(Complex exponent, double origin, Index count, double* real,
                               double* imaginary) {
  const double reach = -least_log_wave / std::max(std::abs(exponent.real()), 1e-100);
  const auto place = [&](double time) {
    return static_cast<Index>(std::clamp(std::ceil(time), 0.0, static_cast<double>(count)));
  };
  const Index first = exponent.real() > 0 ? place(origin - reach) : 0;
  const Index end = exponent.real() < 0 ? place(origin + reach) : count;
  for (double* part : {real, imaginary}) {
    std::fill(part, part + first, 0.0);
    std::fill(part + end, part + count, 0.0);
  }
  if (first == end) return;
  const Complex start = std::exp(exponent * (static_cast<double>(first) - origin));
  real[first] = start.real();
  imaginary[first] = start.imag();
  run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
    for (Index known = 1; first + known < end; known *= 4) {
      const Complex shift = std::exp(exponent * static_cast<double>(known));
      for (Index to = first + known; to < std::min(first + 4 * known, end); to += known) {
        for_each_pack(lanes, std::min(known, end - to),
                      [&](auto pack, Index k) GPKMD_INLINE_LAMBDA {
                        const auto x = pack.load(real + to - known + k);
                        const auto y = pack.load(imaginary + to - known + k);
                        (x * shift.real() - y * shift.imag()).store(real + to + k);
                        (x * shift.imag() + y * shift.real()).store(imaginary + to + k);
                      });
      }
    }
  });
}

/// Writes exp(exponent (t - origin)) at the grid's times.
inline void sample_wave(Complex exponent, double origin, const Grid& grid, double* real,
                        double* imaginary) {
  const Index samples = grid.samples();
  const Index slots = grid.is_regular() ? grid.slots.back() + 1 : 0;
  if (slots == samples) {
    sample_wave_evenly(exponent * grid.step, origin / grid.step, samples, real, imaginary);
  } else if (slots > 0 && slots < 4 * samples) {
    Eigen::MatrixX2d all(slots, 2);
    sample_wave_evenly(exponent * grid.step, origin / grid.step, slots, &all(0, 0), &all(0, 1));
    for (Index k = 0; k < samples; ++k) {
      real[k] = all(grid.slots[k], 0);
      imaginary[k] = all(grid.slots[k], 1);
    }
  } else {
    for (Index k = 0; k < samples; ++k) {
      const Complex power = exponent * (grid.times(k) - origin);
      const Complex value = power.real() < least_log_wave ? Complex() : std::exp(power);
      real[k] = value.real();
      imaginary[k] = value.imag();
    }
  }
}

enum class Slopes { without, with };

/// The model's basis at the grid's rows, for a record that lasts `span`. The columns are
///   - the trend's Legendre polynomials;
///   - for each pole with wave w, Re(w) and, if it is paired, Re(i w);
///   - on request their slopes: the same for (t - origin) w, the derivative in the exponent.
/// The rows of imaginary parts hold Im in place of Re.
inline Eigen::MatrixXd basis_of(const Model& model, const Grid& grid, double span, Slopes slopes) {
  const Index samples = grid.samples();
  const Index rows_per_sample = grid.rows_per_sample;
  const Index parameters = model.parameters();
  Eigen::MatrixXd basis(grid.rows(),
                        model.columns(rows_per_sample) + (slopes == Slopes::with ? parameters : 0));
  basis.leftCols(model.trend_columns(rows_per_sample)).setZero();
  const auto x = grid.times.array() * (2 / span) - 1;
  for (Index column = 0; column < model.trend_columns(rows_per_sample); ++column) {
    auto polynomial =
        basis.col(column).segment(column % rows_per_sample * samples, samples).array();
    if (column / rows_per_sample == 0) polynomial = 1;
    if (column / rows_per_sample == 1) polynomial = x;
    if (column / rows_per_sample == 2) polynomial = 1.5 * x.square() - 0.5;
  }
  Eigen::VectorXd imaginary(samples);
  Index column = model.trend_columns(rows_per_sample);
  for (const Pole& pole : model.poles) {
    const double origin = pole.origin(span);
    sample_wave(pole.exponent, origin, grid, &basis(0, column), imaginary.data());
    if (pole.paired) basis.col(column + 1).head(samples) = -imaginary;
    if (rows_per_sample == 2) {
      basis.col(column).tail(samples) = imaginary;
      basis.col(column + 1).tail(samples) = basis.col(column).head(samples);
    }
    for (Index each = 0; slopes == Slopes::with && each < pole.width() * rows_per_sample; ++each) {
      const Index source = column + each / rows_per_sample;
      const Index first = (each % rows_per_sample) * samples;
      basis.col(source + parameters).segment(first, samples) =
          basis.col(source).segment(first, samples).array() * (grid.times.array() - origin);
    }
    column += pole.width();
  }
  return basis;
}

inline Eigen::MatrixXd basis_of(const Model& model, const Grid& grid, Slopes slopes) {
  return basis_of(model, grid, grid.span(), slopes);
}

/// The listed rows of a matrix; `rows` ascends.
inline Eigen::MatrixXd rows_of(const Eigen::MatrixXd& matrix, const Indices& rows) {
  if (size_of(rows) == matrix.rows()) return matrix;
  Eigen::MatrixXd kept(size_of(rows), matrix.cols());
  for (Index column = 0; column < matrix.cols(); ++column) {
    for (Index row = 0; row < kept.rows(); ++row) kept(row, column) = matrix(rows[row], column);
  }
  return kept;
}

/// The listed columns of a matrix.
inline Eigen::MatrixXd columns_of(const Eigen::MatrixXd& matrix, const Indices& columns) {
  Eigen::MatrixXd kept(matrix.rows(), size_of(columns));
  for (Index column = 0; column < kept.cols(); ++column)
    kept.col(column) = matrix.col(columns[column]);
  return kept;
}
}  // namespace gpkmd::detail
