#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/algebra/secular_equation.hpp>
#include <gpkmd/core/detail/ordering.hpp>
#include <gpkmd/core/detail/team.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/core/progress.hpp>

namespace gpkmd::detail {
/// (a, b) = (cosine a - sine b, sine a + cosine b), inside a vectorised body.
template <typename P>
GPKMD_INLINE void rotate_columns(double* a, double* b, Index count, double cosine, double sine) {
  for_each_pack(P{}, count, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
    const auto first = pack.load(a + i);
    const auto second = pack.load(b + i);
    multiply_add(first, cosine, second * -sine).store(a + i);
    multiply_add(first, sine, second * cosine).store(b + i);
  });
}

/// One implicit QR step with Wilkinson's shift on rows first..last, which chases the bulge down.
template <typename P>
GPKMD_INLINE void chase_bulge(double* diagonal, double* coupling, Index first, Index last,
                              Eigen::MatrixXd& vectors) {
  const double half = (diagonal[last - 1] - diagonal[last]) / 2;
  const double square = coupling[last - 1] * coupling[last - 1];
  const double shift =
      diagonal[last] - square / (half + std::copysign(std::sqrt(half * half + square), half));
  double kept = diagonal[first] - shift;
  double bulge = coupling[first];
  for (Index k = first; k < last; ++k) {
    const double length = std::sqrt(kept * kept + bulge * bulge);
    const bool vanished = length < 1e-140;
    const double cosine = vanished ? 1 : kept / length;
    const double sine = vanished ? 0 : bulge / length;
    if (k > first) coupling[k - 1] = length;
    const double mixed = (diagonal[k + 1] - diagonal[k]) * sine + 2 * cosine * coupling[k];
    diagonal[k] += sine * mixed;
    diagonal[k + 1] -= sine * mixed;
    kept = coupling[k] = cosine * mixed - coupling[k];
    if (k + 1 < last) {
      bulge = sine * coupling[k + 1];
      coupling[k + 1] *= cosine;
    }
    double* column = vectors.data() + k * vectors.rows();
    rotate_columns<P>(column, column + vectors.rows(), vectors.rows(), cosine, -sine);
  }
}

/// The QR algorithm, for small matrices. Couplings up to `negligible` count as zero.
inline void tridiagonal_qr(double* diagonal, double* coupling, MatrixView vectors,
                           double negligible) {
  const Index size = vectors.rows();
  Eigen::MatrixXd padded = Eigen::MatrixXd::Zero(padded_size(size), size);
  for (Index i = 0; i < size; ++i) padded(i, i) = 1;
  Index steps = 0;
  for (Index last = size - 1; last > 0;) {
    Index first = last;
    while (first > 0 && std::abs(coupling[first - 1]) > negligible) --first;
    if (first == last) {
      --last;
      continue;
    }
    // Between equal eigenvalues, a coupling of a few rounding errors is one that no shift moves.
    if (steps % (6 * size) == 6 * size - 1) negligible *= 2;
    if (++steps > 60 * size)
      throw NumericalError("the symmetric eigenvalue iteration did not converge");
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      chase_bulge<decltype(lanes)>(diagonal, coupling, first, last, padded);
    });
  }
  for (Index j = 0; j < size; ++j) std::copy_n(&padded(0, j), size, &vectors(0, j));
}

/// The eigenvectors of diag(poles) + z zᵀ, as columns; `poles` becomes its eigenvalues. z is
/// recomputed from the roots, as Gu and Eisenstat do, which keeps the vectors orthogonal.
inline Eigen::MatrixXd rank_one_eigen(std::vector<double>& poles, const std::vector<double>& z,
                                      const Team& team) {
  const auto count = static_cast<Index>(poles.size());
  Eigen::MatrixXd vectors(count, count);
  if (count == 1) {
    poles[0] += z[0] * z[0];
    vectors(0, 0) = 1;
    return vectors;
  }
  std::vector<double> weights(count);
  std::vector<double> roots(count);
  for (Index i = 0; i < count; ++i) weights[i] = z[i] * z[i];
  team.split(count, 96, [&](Index first, Index length) {
    for (Index j = first; j < first + length; ++j)
      roots[j] = secular_root(poles.data(), weights.data(), count, j, &vectors(0, j));
  });
  double* exact = weights.data();
  const double* at = poles.data();
  run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
    std::fill_n(exact, count, 1.0);
    for (Index j = 0; j < count; ++j) {
      const double* gaps = &vectors(0, j);
      const double own = exact[j] * gaps[j];
      const double pole = at[j];
      // Entry j divides by zero here, and is put right below.
      for_each_pack(lanes, count, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
        (pack.load(exact + i) * (pack.load(gaps + i) / (pack.load(at + i) - pack.all(pole))))
            .store(exact + i);
      });
      exact[j] = own;
    }
  });
  for (Index i = 0; i < count; ++i) exact[i] = std::copysign(std::sqrt(std::abs(exact[i])), z[i]);
  team.split(count, 192, [&](Index first, Index length) {
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      for (Index j = first; j < first + length; ++j) {
        double* column = &vectors(0, j);
        for_each_pack(lanes, count, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
          (pack.load(exact + i) / pack.load(column + i)).store(column + i);
        });
        const double scale = 1 / std::sqrt(dot(lanes, column, column, count));
        for_each_pack(lanes, count, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
          (pack.load(column + i) * scale).store(column + i);
        });
      }
    });
  });
  poles = roots;
  return vectors;
}

/// The eigenpairs of two halves that the coupling between them changes.
struct CoupledPairs {
  std::vector<Index> columns;  ///< By ascending eigenvalue.
  std::vector<double> z;       ///< For every column: the coupling is z zᵀ in the halves' bases.
  std::vector<int> halves;     ///< For every column: bit 0 if it fills the top rows, 1 the bottom.
};

/// Leaves out the pairs that the coupling barely touches, and rotates close pairs so that one is.
inline CoupledPairs deflate(double* values, MatrixView& vectors, Index top, double coupling,
                            double negligible) {
  const Index size = vectors.rows();
  const double root = std::sqrt(std::abs(coupling));
  CoupledPairs pairs{{}, std::vector<double>(size), std::vector<int>(size)};
  std::vector<double>& z = pairs.z;
  for (Index j = 0; j < size; ++j) {
    z[j] = j < top ? root * vectors(top - 1, j) : std::copysign(root, coupling) * vectors(top, j);
    pairs.halves[j] = j < top ? 1 : 2;
  }
  for (const Index j : ascending_order(values, size)) {
    if (root * std::abs(z[j]) <= negligible) continue;
    if (!pairs.columns.empty()) {
      const Index i = pairs.columns.back();
      const double square = z[i] * z[i] + z[j] * z[j];
      const double gap = values[j] - values[i];
      if (std::abs(gap * z[i] * z[j]) <= negligible * square) {
        const double length = std::sqrt(square);
        const double sine = z[i] / length;
        rotate_columns<Pack<portable_lanes>>(&vectors(0, i), &vectors(0, j), size, z[j] / length,
                                             sine);
        values[i] += gap * sine * sine;
        values[j] -= gap * sine * sine;
        z[j] = length;
        pairs.halves[j] |= pairs.halves[i];
        pairs.columns.pop_back();
      }
    }
    pairs.columns.push_back(j);
  }
  return pairs;
}

/// Joins the eigenpairs of the first `top` rows and of the rest.
inline void merge_halves(double* values, MatrixView vectors, Index top, double coupling,
                         double negligible, const Team& team) {
  const CoupledPairs pairs = deflate(values, vectors, top, coupling, negligible);
  const auto count = static_cast<Index>(pairs.columns.size());
  if (count == 0) return;
  std::vector<double> poles(count);
  std::vector<double> z(count);
  for (Index k = 0; k < count; ++k) {
    poles[k] = values[pairs.columns[k]];
    z[k] = pairs.z[pairs.columns[k]];
  }
  const Eigen::MatrixXd mixing = rank_one_eigen(poles, z, team);
  for (Index k = 0; k < count; ++k) values[pairs.columns[k]] = poles[k];
  // Most columns are zero in one half, so each half takes a product of half the depth.
  for (const int half : {1, 2}) {
    const Index first = half == 1 ? 0 : top;
    const Index rows = half == 1 ? top : vectors.rows() - top;
    std::vector<Index> used;
    for (Index k = 0; k < count; ++k)
      if ((pairs.halves[pairs.columns[k]] & half) != 0) used.push_back(k);
    const auto depth = static_cast<Index>(used.size());
    Eigen::MatrixXd left(rows, depth);
    team.split(depth, 192, [&](Index from, Index length) {
      for (Index i = from; i < from + length; ++i)
        std::copy_n(&vectors(first, pairs.columns[used[i]]), rows, &left(0, i));
    });
    team.split(count, 192, [&](Index from, Index length) {
      Eigen::MatrixXd right(depth, length);
      for (Index k = 0; k < length; ++k)
        for (Index i = 0; i < depth; ++i) right(i, k) = mixing(used[i], from + k);
      const Eigen::MatrixXd merged = product(left, right);
      for (Index k = 0; k < length; ++k)
        std::copy_n(&merged(0, k), rows, &vectors(first, pairs.columns[from + k]));
    });
  }
}

/// Cuppen's divide and conquer. `diagonal` becomes the eigenvalues, in no order, and `vectors`,
/// which must be zero, their vectors.
// NOLINTNEXTLINE(misc-no-recursion): the depth is the logarithm of the size.
inline void tridiagonal_eigen(double* diagonal, double* coupling, MatrixView vectors,
                              double negligible, const Team& team, const Advance& advance) {
  const Index size = vectors.rows();
  if (size <= 32) return tridiagonal_qr(diagonal, coupling, vectors, negligible);
  const Index top = size / 2;
  const double cut = coupling[top - 1];
  diagonal[top - 1] -= std::abs(cut);
  diagonal[top] -= std::abs(cut);
  // NOLINTNEXTLINE(misc-no-recursion)
  const auto solve_half = [&](Index half, const Team& workers, const Advance& half_advance) {
    const Index first = half * top;
    const Index rows = half == 0 ? top : size - top;
    tridiagonal_eigen(diagonal + first, coupling + first, vectors.block(first, first, rows, rows),
                      negligible, workers, half_advance);
  };
  // Large halves have merges that the whole team can share.
  if (size > 1200) {
    solve_half(0, team, part_of(advance, 0, 0.15));
    solve_half(1, team, part_of(advance, 0.15, 0.3));
  } else {
    team.run(2, [&](Index half) { solve_half(half, Team(), {}); });
  }
  merge_halves(diagonal, vectors, top, cut, negligible, team);
  advance_to(advance, 1);
}
}  // namespace gpkmd::detail
