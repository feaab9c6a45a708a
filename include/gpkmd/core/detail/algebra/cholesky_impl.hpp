#pragma once
#include <algorithm>
#include <array>
#include <cmath>

#include <gpkmd/core/detail/algebra/cholesky.hpp>
#include <gpkmd/core/detail/simd.hpp>

namespace gpkmd::detail {
/// Triangles up to this size are done by plain loops, and the rest by products.
inline constexpr Index triangle_block = 16;

/// Factors the leading square of a tall panel, and carries the factor down the rows below it.
inline bool factor_panel(double* panel, Index step, Index rows, Index columns) {
  bool definite = true;
  run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
    for (Index j = 0; j < columns; ++j) {
      double* column = panel + j * step + j;
      for (Index k = 0; k < j; ++k)
        add_multiple(lanes, column, -panel[k * step + j], panel + k * step + j, rows - j);
      definite = *column > 0 && std::isfinite(*column);
      if (!definite) return;
      const double inverse = 1 / std::sqrt(*column);
      for_each_pack(lanes, rows - j, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
        (pack.load(column + i) * inverse).store(column + i);
      });
    }
  });
  return definite;
}

GPKMD_COMPILED bool cholesky_in_place(MatrixView matrix) {
  const Index size = matrix.rows();
  for (Index first = 0; first < size; first += triangle_block) {
    const Index width = std::min(triangle_block, size - first);
    const Index rows = size - first;
    if (first > 0) {
      multiply(matrix.block(first, first, rows, width), matrix.block(first, 0, rows, first),
               Form::plain, matrix.block(first, 0, width, first), Form::transposed, -1, 1);
    }
    if (!factor_panel(&matrix(first, first), matrix.outerStride(), rows, width)) return false;
  }
  for (Index j = 1; j < size; ++j) std::fill_n(&matrix(0, j), j, 0.0);
  return true;
}

/// Substitution with one diagonal block, for four columns at once so that their chains overlap.
inline void substitute_block(const ConstMatrixView& lower, Form form, Index first, Index size,
                             MatrixView& rhs) {
  const bool forward = form == Form::plain;
  // A transposed triangle is a lower one again when it is read from its last row backwards.
  const Index start = forward ? first : first + size - 1;
  const Index direction = forward ? 1 : -1;
  const Index row_step = forward ? 1 : -lower.outerStride();
  const Index column_step = forward ? lower.outerStride() : -1;
  const double* corner = lower.data() + start * (lower.outerStride() + 1);
  std::array<double, triangle_block> inverses{};
  for (Index i = 0; i < size; ++i) inverses[i] = 1 / corner[i * (row_step + column_step)];
  for (Index column = 0; column < rhs.cols(); column += 4) {
    double* x[4];  // NOLINT(*-avoid-c-arrays)
    for (Index j = 0; j < 4; ++j) x[j] = &rhs(start, std::min(column + j, rhs.cols() - 1));
    for (Index i = 0; i < size; ++i) {
      double sums[4];  // NOLINT(*-avoid-c-arrays)
      GPKMD_UNROLL
      for (Index j = 0; j < 4; ++j) sums[j] = x[j][i * direction];
      for (Index k = 0; k < i; ++k) {
        const double entry = corner[i * row_step + k * column_step];
        GPKMD_UNROLL
        for (Index j = 0; j < 4; ++j) sums[j] -= entry * x[j][k * direction];
      }
      GPKMD_UNROLL
      for (Index j = 0; j < 4; ++j) x[j][i * direction] = sums[j] * inverses[i];
    }
  }
}

GPKMD_COMPILED void solve_lower(const ConstMatrixView& lower, MatrixView rhs) {
  const Index size = lower.rows();
  for (Index first = 0; first < size; first += triangle_block) {
    const Index height = std::min(triangle_block, size - first);
    if (first > 0) {
      multiply(rhs.block(first, 0, height, rhs.cols()), lower.block(first, 0, height, first),
               Form::plain, rhs.block(0, 0, first, rhs.cols()), Form::plain, -1, 1);
    }
    substitute_block(lower, Form::plain, first, height, rhs);
  }
}

GPKMD_COMPILED void solve_lower_transposed(const ConstMatrixView& lower, MatrixView rhs) {
  const Index size = lower.rows();
  for (Index end = size; end > 0; end -= triangle_block) {
    const Index height = std::min(triangle_block, end);
    const Index first = end - height;
    if (end < size) {
      multiply(rhs.block(first, 0, height, rhs.cols()), lower.block(end, first, size - end, height),
               Form::transposed, rhs.block(end, 0, size - end, rhs.cols()), Form::plain, -1, 1);
    }
    substitute_block(lower, Form::transposed, first, height, rhs);
  }
}
}  // namespace gpkmd::detail
