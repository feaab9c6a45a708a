#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include <gpkmd/core/detail/algebra/eigenvalues.hpp>
#include <gpkmd/core/detail/algebra/tridiagonalise.hpp>

namespace gpkmd::detail {
/// A diagonal similarity, in powers of two, that gives each row about the size of its column.
inline void balance(Eigen::MatrixXd& matrix) {
  const Index size = matrix.rows();
  for (bool changed = true; changed;) {
    changed = false;
    for (Index i = 0; i < size; ++i) {
      double column = 0;
      double row = 0;
      for (Index j = 0; j < size; ++j) {
        if (j == i) continue;
        column += std::abs(matrix(j, i));
        row += std::abs(matrix(i, j));
      }
      if (column == 0 || row == 0 || !std::isfinite(column + row)) continue;
      const int exponent = std::clamp((std::ilogb(row) - std::ilogb(column)) / 2, -500, 500);
      const double factor = std::ldexp(1.0, exponent);
      if (column * factor + row / factor >= 0.95 * (column + row)) continue;
      changed = true;
      for (Index j = 0; j < size; ++j) {
        if (j == i) continue;
        matrix(j, i) *= factor;
        matrix(i, j) /= factor;
      }
    }
  }
}

inline void reduce_to_hessenberg(Eigen::MatrixXd& matrix) {
  const Index size = matrix.rows();
  Eigen::MatrixXd v(size, 1);
  for (Index k = 0; k + 2 < size; ++k) {
    const Index count = size - k - 1;
    double* below = &matrix(k + 1, k);
    std::copy_n(below, count, v.data());
    std::fill_n(below, count, 0.0);
    *below = make_reflector(v.data(), count, 0);
    if (v(0) == 0) continue;
    const ConstMatrixView reflector = v.block(0, 0, count, 1);
    const MatrixView rows = matrix.block(k + 1, k + 1, count, count);
    multiply(rows, reflector, Form::plain, inner_products(rows, reflector), Form::transposed, -1,
             1);
    const MatrixView columns = matrix.block(0, k + 1, size, count);
    multiply(columns, product(columns, reflector), Form::plain, reflector, Form::transposed, -1, 1);
  }
}

/// One Francis step on rows first..last of a Hessenberg matrix, for the two shifts with the given
/// sum and product. Only that block is kept up to date, which is all that its eigenvalues need.
template <typename P>
GPKMD_INLINE void francis_step(Eigen::MatrixXd& h, Index first, Index last, double sum,
                               double shift_product) {
  const double corner = h(first, first);
  const double under = h(first + 1, first);
  double x = corner * (corner - sum) + shift_product + h(first, first + 1) * under;
  double y = under * (corner + h(first + 1, first + 1) - sum);
  double z = under * h(first + 2, first + 1);
  for (Index k = first; k < last; ++k) {
    // The last reflection has two rows; its third has weight 0 and stands on the second.
    const Index third = k + 2 <= last ? 2 : 1;
    if (k > first) {
      x = h(k, k - 1);
      y = h(k + 1, k - 1);
      z = third == 2 ? h(k + 2, k - 1) : 0;
    }
    const double size = std::abs(x) + std::abs(y) + std::abs(z);
    if (size == 0) continue;
    x /= size;
    y /= size;
    z /= size;
    const double image = -std::copysign(std::sqrt(x * x + y * y + z * z), x);
    const double weight = (x - image) / image;
    y /= x - image;
    z /= x - image;
    if (k > first) {
      h(k, k - 1) = image * size;
      h(k + 1, k - 1) = h(k + third, k - 1) = 0;
    }
    for (Index j = k; j <= last; ++j) {
      double* entries = &h(k, j);
      const double change = weight * (entries[0] + y * entries[1] + z * entries[third]);
      entries[0] += change;
      entries[1] += change * y;
      entries[third] += change * z;
    }
    double* a = &h(first, k);
    double* b = &h(first, k + 1);
    double* c = &h(first, k + third);
    const Index rows = std::min(k + 3, last) - first + 1;
    for_each_pack(P{}, rows, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
      const auto change =
          multiply_add(pack.load(c + i), z, multiply_add(pack.load(b + i), y, pack.load(a + i))) *
          weight;
      (pack.load(a + i) + change).store(a + i);
      multiply_add(change, y, pack.load(b + i)).store(b + i);
      multiply_add(change, z, pack.load(c + i)).store(c + i);
    });
  }
}

/// The eigenvalues of the 2 x 2 block that ends in row `last`.
inline std::array<Complex, 2> block_eigenvalues(const Eigen::MatrixXd& h, Index last) {
  const double end = h(last, last);
  const double half = (h(last - 1, last - 1) - end) / 2;
  const double cross = h(last, last - 1) * h(last - 1, last);
  const double discriminant = half * half + cross;
  const double root = std::sqrt(std::abs(discriminant));
  if (discriminant < 0) return {Complex(end + half, root), Complex(end + half, -root)};
  const double far = half + std::copysign(root, half);
  return {Complex(end + far), Complex(far == 0 ? end : end - cross / far)};
}

/// The first row of the block that ends in row `last` and has no negligible subdiagonal entry.
/// A block that has stalled is also cut where an entry is negligible only beside the whole matrix.
inline Index unreduced_block_start(Eigen::MatrixXd& h, Index last, bool stalled) {
  for (Index first = last; first > 0; --first) {
    double beside = std::abs(h(first - 1, first - 1)) + std::abs(h(first, first));
    if (beside == 0 || stalled) beside += 1;
    if (std::abs(h(first, first - 1)) <= std::numeric_limits<double>::epsilon() * beside) {
      h(first, first - 1) = 0;
      return first;
    }
  }
  return 0;
}

GPKMD_COMPILED Eigen::VectorXcd eigenvalues(Eigen::MatrixXd matrix) {
  if (!matrix.allFinite())
    throw NumericalError("an eigenvalue problem holds a value that is not finite");
  balance(matrix);
  double largest = std::numeric_limits<double>::min();
  for (Index i = 0; i < matrix.size(); ++i) largest = std::max(largest, std::abs(matrix(i)));
  const double scale = std::ldexp(1.0, -std::ilogb(largest));
  for (Index i = 0; i < matrix.size(); ++i) matrix(i) *= scale;
  reduce_to_hessenberg(matrix);
  Eigen::VectorXcd values(matrix.rows());
  Index steps = 0;
  for (Index last = matrix.rows() - 1; last >= 0;) {
    const Index first = unreduced_block_start(matrix, last, steps > 30);
    if (first + 2 > last) {
      if (first == last) {
        values(last) = matrix(last, last) / scale;
      } else {
        const std::array<Complex, 2> pair = block_eigenvalues(matrix, last);
        values(first) = pair[0] / scale;
        values(last) = pair[1] / scale;
      }
      last = first - 1;
      steps = 0;
      continue;
    }
    if (++steps > 300 + 30 * matrix.rows())
      throw NumericalError("the eigenvalue iteration did not converge");
    std::array<Complex, 2> shifts = block_eigenvalues(matrix, last);
    if (steps % 10 == 0) {
      // Symmetry can hold the usual shifts in a cycle; an unrelated pair breaks it.
      const double reach = std::abs(matrix(last, last - 1)) + std::abs(matrix(last - 1, last - 2));
      shifts[0] = matrix(last, last) + std::polar(reach, static_cast<double>(steps));
      shifts[1] = std::conj(shifts[0]);
    }
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      francis_step<decltype(lanes)>(matrix, first, last, (shifts[0] + shifts[1]).real(),
                                    (shifts[0] * shifts[1]).real());
    });
  }
  return values;
}
}  // namespace gpkmd::detail
