#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/detail/algebra/product_kernels.hpp>
#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/team.hpp>
#include <gpkmd/core/progress.hpp>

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

/// The most slices that a pass is cut into, for threads to share.
inline constexpr Index most_slices = 8;

/// The pass over `columns` columns, in slices of equal area. Each slice sums an image of its own,
/// `step` entries after the last one's, and they are then added to the first.
inline void reduce_in_slices(const ReductionPass& pass, Index columns, const Team& team) {
  const Index groups = (columns + 3) / 4;
  const Index padded = padded_size(columns + 1);
  const Index slices = columns < 192 ? 1 : columns < 640 ? 2 : columns < 1600 ? 4 : most_slices;
  const auto edge = [=](Index slice) {
    const double part = std::sqrt(static_cast<double>(slice) / static_cast<double>(slices));
    return static_cast<Index>(part * static_cast<double>(groups));
  };
  // Passes alternate in direction, so that each starts on what the last left in the cache.
  const bool forward = columns % 2 == 0;
  team.run(slices, [&](Index item) {
    const Index slice = forward || !team.alone() ? item : slices - 1 - item;
    ReductionPass own = pass;
    own.image += slice * pass.step;
    std::fill_n(own.image, padded, 0.0);
    const Index first = edge(slice);
    const Index end = edge(slice + 1);
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      for (Index group = first; group < end; ++group)
        own.run<decltype(lanes)>(4 * (forward ? group : first + end - 1 - group));
    });
  });
  run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
    for (Index slice = 1; slice < slices; ++slice)
      add_multiple(lanes, pass.image, 1, pass.image + slice * pass.step, padded);
    std::fill(pass.image + columns, pass.image + padded, 0.0);
    add_multiple(lanes, pass.image, -dot(lanes, pass.v, pass.image, padded) / 2, pass.v, padded);
  });
}

/// Householder reduction of scale * matrix, from its lower triangle. Costs 4 n³ / 3.
inline Tridiagonal tridiagonalise(const ConstMatrixView& matrix, double scale, const Team& team,
                                  const Advance& advance) {
  const Index size = matrix.rows();
  const Index step = padded_size(size);
  // Only the upper triangle is ever touched, so the system need not provide the rest.
  Eigen::VectorXd storage(step * (step + 2 + 2 * most_slices) + most_lanes);
  double* work = cache_aligned(storage.data());
  team.split(step, 192, [&](Index first, Index count) {
    for (Index left = first; left < first + count; left += most_lanes) {
      for (Index i = 0; i < left + most_lanes; ++i) {
        for (Index j = left; j < left + most_lanes; ++j) {
          const Index row = std::max(i, j);
          work[i + j * step] = row < size ? scale * matrix(row, std::min(i, j)) : 0;
        }
      }
    }
  });
  double* vectors = work + step * step;
  std::fill_n(vectors, 3 * step, 0.0);
  ReductionPass pass{
      work, step, vectors, vectors + 2 * step, vectors + step, vectors + (2 + most_slices) * step};
  Tridiagonal result{Eigen::VectorXd(size), Eigen::VectorXd::Zero(size),
                     Eigen::MatrixXd::Zero(size, size)};
  for (Index m = size - 1; m >= 0; --m) {
    const Index padded = padded_size(m + 1);
    std::copy_n(work + m * step, padded, pass.v);
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      add_multiple(lanes, pass.v, -pass.w[m], pass.u, padded);
      add_multiple(lanes, pass.v, -pass.u[m], pass.w, padded);
    });
    result.diagonal(m) = pass.v[m];
    if (m == 0) break;
    std::fill(pass.v + m, pass.v + padded, 0.0);
    result.coupling(m - 1) = make_reflector(pass.v, m, m - 1);
    std::copy_n(pass.v, m, &result.reflectors(0, m));
    reduce_in_slices(pass, m, team);
    std::swap(pass.u, pass.v);
    std::swap(pass.w, pass.image);
    if (m % 64 == 0)
      advance_to(advance, 1 - std::pow(static_cast<double>(m) / static_cast<double>(size), 3));
  }
  return result;
}

/// vectors = Q vectors, a block of reflections at a time: their product is I - V S⁻¹ Vᵀ, where S is
/// the unit lower triangle of VᵀV. Costs 2 n³.
/// @param weighted  room for every V S⁻¹, in the shape of `reflectors`.
inline void apply_reflectors(const Eigen::MatrixXd& reflectors, Eigen::MatrixXd& vectors,
                             Eigen::MatrixXd& weighted, const Team& team, const Advance& advance) {
  const Index size = reflectors.rows();
  const Index width = size > 500 ? 72 : size > 200 ? 48 : 24;
  const Index blocks = (size - 1 + width - 1) / width;
  const auto block_of = [=](auto& matrix, Index block) {
    const Index first = 1 + block * width;
    const Index count = std::min(width, size - first);
    return matrix.block(0, first, first + count - 1, count);
  };
  team.run(blocks, [&](Index block) {
    const ConstMatrixView v = block_of(reflectors, block);
    const Eigen::MatrixXd overlaps = inner_products(v, v);
    MatrixView w = block_of(weighted, block);
    w = v;
    for (Index j = v.cols() - 2; j >= 0; --j) {
      multiply(w.block(0, j, v.rows(), 1), w.block(0, j + 1, v.rows(), v.cols() - 1 - j),
               Form::plain, overlaps.block(j + 1, j, v.cols() - 1 - j, 1), Form::plain, -1, 1);
    }
  });
  for (Index block = 0; block < blocks; ++block) {
    const ConstMatrixView v = block_of(reflectors, block);
    // Every part would otherwise transpose it for itself.
    const Eigen::MatrixXd turned = v.transpose();
    team.split(vectors.cols(), 144, [&](Index first, Index count) {
      const MatrixView touched = vectors.block(0, first, v.rows(), count);
      multiply(touched, block_of(weighted, block), Form::plain, product(turned, touched),
               Form::plain, -1, 1);
    });
    advance_to(advance, std::pow(static_cast<double>(block + 1) / static_cast<double>(blocks), 2));
  }
}
}  // namespace gpkmd::detail
