#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/detail/algebra/product_kernels.hpp>
#include <gpkmd/core/detail/algebra/products.hpp>

namespace gpkmd::detail {
/// matrix = Q T Qᵀ, with T tridiagonal and Q = H(n - 1) ... H(1), where H(m) = I - v vᵀ and v is
/// column m of `reflectors`, zero from row m on.
struct Tridiagonal {
  Eigen::VectorXd diagonal;
  Eigen::VectorXd coupling;  ///< Entry i joins rows i and i + 1; the last is 0.
  Eigen::MatrixXd reflectors;
};

/// Turns x into the v of the reflection I - v vᵀ that maps x onto the axis `pivot`, and returns the
/// image's one entry. The entries must be scaled so that their squares cannot overflow.
inline double make_reflector(double* x, Index count, Index pivot) {
  const double head = x[pivot];
  x[pivot] = 0;
  const double rest = dot(Pack<portable_lanes>{}, x, x, count);
  if (rest < 1e-280) {
    std::fill_n(x, count, 0.0);
    return head;
  }
  const double image = -std::copysign(std::sqrt(rest + head * head), head);
  x[pivot] = head - image;
  const double scale = 1 / std::sqrt(image * (image - head));
  for (Index i = 0; i < count; ++i) x[i] *= scale;
  return image;
}

/// One pass over the upper triangle does two jobs, since memory is what limits the reduction:
/// matrix -= u wᵀ + w uᵀ for the last reflection, and image += matrix v for the next.
struct ReductionPass {
  double* matrix;
  Index step;
  double* u;
  double* w;
  double* v;
  double* image;

  /// Four columns. The blocks of most_lanes rows on the diagonal are stored whole.
  template <typename P>
  GPKMD_INLINE void run(Index first) const {
    // NOLINTBEGIN(*-avoid-c-arrays)
    P sums[4] = {};
    const double minus_u[4] = {-u[first], -u[first + 1], -u[first + 2], -u[first + 3]};
    const double minus_w[4] = {-w[first], -w[first + 1], -w[first + 2], -w[first + 3]};
    const double own_v[4] = {v[first], v[first + 1], v[first + 2], v[first + 3]};
    // NOLINTEND(*-avoid-c-arrays)
    const Index diagonal = first / most_lanes * most_lanes;
    const ReductionPass at = *this;  // A copy that the stores below cannot alias.
    for (Index row = 0; row < diagonal + most_lanes; row += P::size) {
      const P u_rows = P::load(at.u + row);
      const P w_rows = P::load(at.w + row);
      const P v_rows = P::load(at.v + row);
      P image_rows = P::load(at.image + row);
      GPKMD_UNROLL
      for (Index j = 0; j < 4; ++j) {
        double* entries = at.matrix + (first + j) * at.step + row;
        const P updated =
            multiply_add(u_rows, minus_w[j], multiply_add(w_rows, minus_u[j], P::load(entries)));
        updated.store(entries);
        sums[j] = multiply_add(updated, v_rows, sums[j]);
        image_rows = multiply_add(updated, own_v[j], image_rows);
      }
      if (row < diagonal) image_rows.store(at.image + row);
    }
    GPKMD_UNROLL
    for (Index j = 0; j < 4; ++j) at.image[first + j] += sums[j].sum();
  }
};

/// Householder reduction of scale * matrix, from its lower triangle. Costs 4 n³ / 3.
inline Tridiagonal tridiagonalise(const ConstMatrixView& matrix, double scale) {
  const Index size = matrix.rows();
  const Index step = padded_size(size);
  Eigen::VectorXd storage = Eigen::VectorXd::Zero(step * (step + 4) + most_lanes);
  double* work = cache_aligned(storage.data());
  for (Index top = 0; top < size; top += most_lanes) {
    for (Index j = top; j < size; ++j) {
      for (Index i = top; i < std::min(size, top + most_lanes); ++i)
        work[i + j * step] = scale * matrix(std::max(i, j), std::min(i, j));
    }
  }
  double* vectors = work + step * step;
  ReductionPass pass{work, step, vectors, vectors + step, vectors + 2 * step, vectors + 3 * step};
  Tridiagonal result{Eigen::VectorXd(size), Eigen::VectorXd::Zero(size),
                     Eigen::MatrixXd::Zero(size, size)};
  for (Index m = size - 1; m >= 0; --m) {
    const Index padded = padded_size(m + 1);
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      using P = decltype(lanes);
      std::copy_n(work + m * step, padded, pass.v);
      add_multiple(lanes, pass.v, -pass.w[m], pass.u, padded);
      add_multiple(lanes, pass.v, -pass.u[m], pass.w, padded);
      result.diagonal(m) = pass.v[m];
      if (m == 0) return;
      std::fill(pass.v + m, pass.v + padded, 0.0);
      result.coupling(m - 1) = make_reflector(pass.v, m, m - 1);
      std::copy_n(pass.v, m, &result.reflectors(0, m));
      std::fill_n(pass.image, padded, 0.0);
      // Passes alternate in direction, so that each starts on what the last left in the cache.
      const Index groups = (m + 3) / 4;
      for (Index group = 0; group < groups; ++group)
        pass.run<P>(4 * (m % 2 == 0 ? group : groups - 1 - group));
      std::fill(pass.image + m, pass.image + padded, 0.0);
      add_multiple(lanes, pass.image, -dot(lanes, pass.v, pass.image, padded) / 2, pass.v, padded);
    });
    std::swap(pass.u, pass.v);
    std::swap(pass.w, pass.image);
  }
  return result;
}

/// vectors = Q vectors, a block of reflections at a time: their product is I - V S⁻¹ Vᵀ, where S is
/// the unit lower triangle of VᵀV. Costs 2 n³.
inline void apply_reflectors(const Eigen::MatrixXd& reflectors, Eigen::MatrixXd& vectors) {
  const Index size = reflectors.rows();
  const Index block = size > 200 ? 48 : 24;
  for (Index first = 1; first < size; first += block) {
    const Index count = std::min(block, size - first);
    const Index rows = first + count - 1;
    const ConstMatrixView v = reflectors.block(0, first, rows, count);
    const Eigen::MatrixXd overlaps = inner_products(v, v);
    Eigen::MatrixXd weighted = v;  // Becomes V S⁻¹.
    for (Index j = count - 2; j >= 0; --j) {
      multiply(weighted.block(0, j, rows, 1), weighted.block(0, j + 1, rows, count - 1 - j),
               Form::plain, overlaps.block(j + 1, j, count - 1 - j, 1), Form::plain, -1, 1);
    }
    const MatrixView touched = vectors.block(0, 0, rows, vectors.cols());
    multiply(touched, weighted, Form::plain, inner_products(v, touched), Form::plain, -1, 1);
  }
}
}  // namespace gpkmd::detail
