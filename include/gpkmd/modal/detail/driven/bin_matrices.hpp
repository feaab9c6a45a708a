#pragma once
#include <array>
#include <cmath>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/simd.hpp>

namespace gpkmd::detail::driven {
/// A small complex matrix for each frequency bin. Each entry is stored as a series over the bins,
/// real parts and then imaginary ones, so that the vector lanes run over bins whatever the size.
class BinMatrices {
 public:
  BinMatrices() = default;

  /// Zeros. `bins` is a multiple of most_lanes.
  BinMatrices(Index rows, Index columns, Index bins)
      : rows_(rows), bins_(bins), flat_(Eigen::MatrixXd::Zero(2 * bins * rows, columns)) {}

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index columns() const { return flat_.cols(); }
  [[nodiscard]] Index bins() const { return bins_; }

  [[nodiscard]] double* entry(Index row, Index column) {
    return flat_.data() + 2 * bins_ * (row + rows_ * column);
  }
  [[nodiscard]] const double* entry(Index row, Index column) const {
    return flat_.data() + 2 * bins_ * (row + rows_ * column);
  }
  [[nodiscard]] Complex get(Index row, Index column, Index bin) const {
    return {entry(row, column)[bin], entry(row, column)[bins_ + bin]};
  }
  void set(Index row, Index column, Index bin, Complex value) {
    entry(row, column)[bin] = value.real();
    entry(row, column)[bins_ + bin] = value.imag();
  }

  [[nodiscard]] Eigen::MatrixXcd at(Index bin) const {
    Eigen::MatrixXcd matrix(rows_, columns());
    for (Index each = 0; each < matrix.size(); ++each) matrix(each) = get(each, 0, bin);
    return matrix;
  }

  /// A real column for each column: their inner products are Re Σ over bins of aᴴ b.
  [[nodiscard]] Eigen::MatrixXd& flat() { return flat_; }
  [[nodiscard]] const Eigen::MatrixXd& flat() const { return flat_; }

  /// A real column for each entry, column by column.
  [[nodiscard]] Eigen::Map<const Eigen::MatrixXd> series() const {
    return {flat_.data(), 2 * bins_, rows_ * columns()};
  }

  /// Adds factor times a complex series to an entry.
  void add(Index row, Index column, Complex factor, const double* source) {
    double* target = entry(row, column);
    const Index bins = bins_;
    run_vectorised([&](auto pack) GPKMD_INLINE_LAMBDA {
      for (Index k = 0; k < bins; k += pack.size) {
        const auto x = pack.load(source + k);
        const auto y = pack.load(source + bins + k);
        (pack.load(target + k) + x * factor.real() - y * factor.imag()).store(target + k);
        (pack.load(target + bins + k) + x * factor.imag() + y * factor.real())
            .store(target + bins + k);
      }
    });
  }

  /// Multiplies each bin's matrix by a number.
  void scale(const Eigen::VectorXd& factors) {
    for (Index first = 0; first < flat_.size(); first += bins_)
      Eigen::Map<Eigen::VectorXd>(flat_.data() + first, bins_).array() *= factors.array();
  }

 private:
  Index rows_ = 0;
  Index bins_ = 0;
  Eigen::MatrixXd flat_;
};

/// A row or a column of BinMatrices, or its conjugate.
struct BinVector {
  const double* first;
  Index stride;
  double sign;  ///< Of the imaginary parts.
};

inline BinVector row_of(const BinMatrices& matrices, Index row, Form form = Form::plain) {
  // A model with no driven term has factors of no columns, and no storage to point into.
  if (matrices.flat().size() == 0) return {nullptr, 0, 1};
  if (form == Form::plain)
    return {matrices.entry(row, 0), 2 * matrices.bins() * matrices.rows(), 1};
  return {matrices.entry(0, row), 2 * matrices.bins(), -1};
}

inline BinVector column_of(const BinMatrices& matrices, Index column, Form form = Form::plain) {
  BinVector vector = row_of(matrices, column, form == Form::plain ? Form::transposed : Form::plain);
  vector.sign = -vector.sign;
  return vector;
}

/// target += factor Σ_k left(k) right(k), in every bin.
inline void add_products(double* target, Index bins, BinVector left, BinVector right, Index depth,
                         double factor = 1) {
  run_vectorised([&](auto pack) GPKMD_INLINE_LAMBDA {
    for (Index bin = 0; bin < bins; bin += pack.size) {
      std::array<decltype(pack), 4> sums{};
      for (Index k = 0; k < depth; ++k) {
        const double* a = left.first + k * left.stride + bin;
        const double* b = right.first + k * right.stride + bin;
        sums[0] = multiply_add(pack.load(a), pack.load(b), sums[0]);
        sums[1] = multiply_add(pack.load(a + bins), pack.load(b + bins), sums[1]);
        sums[2] = multiply_add(pack.load(a), pack.load(b + bins), sums[2]);
        sums[3] = multiply_add(pack.load(a + bins), pack.load(b), sums[3]);
      }
      multiply_add(sums[0] - sums[1] * (left.sign * right.sign), factor, pack.load(target + bin))
          .store(target + bin);
      multiply_add(sums[2] * right.sign + sums[3] * left.sign, factor,
                   pack.load(target + bins + bin))
          .store(target + bins + bin);
    }
  });
}

/// Whether a product is known to be Hermitian, which halves its cost.
enum class Symmetry { none, hermitian };

/// form(left) * form(right) in every bin, where a transposed factor is conjugated too.
inline BinMatrices bin_product(const BinMatrices& left, Form left_form, const BinMatrices& right,
                               Form right_form, Symmetry symmetry = Symmetry::none) {
  const Index bins = left.bins();
  const bool plain = left_form == Form::plain;
  BinMatrices result(plain ? left.rows() : left.columns(),
                     right_form == Form::plain ? right.columns() : right.rows(), bins);
  for (Index j = 0; j < result.columns(); ++j) {
    for (Index i = 0; i < result.rows(); ++i) {
      double* target = result.entry(i, j);
      if (symmetry == Symmetry::hermitian && i < j) {
        const double* mirror = result.entry(j, i);
        Eigen::Map<Eigen::VectorXd>(target, bins) = Eigen::Map<const Eigen::VectorXd>(mirror, bins);
        Eigen::Map<Eigen::VectorXd>(target + bins, bins) =
            -Eigen::Map<const Eigen::VectorXd>(mirror + bins, bins);
      } else {
        add_products(target, bins, row_of(left, i, left_form), column_of(right, j, right_form),
                     plain ? left.columns() : left.rows());
      }
    }
  }
  return result;
}

inline BinMatrices operator*(const BinMatrices& left, const BinMatrices& right) {
  return bin_product(left, Form::plain, right, Form::plain);
}

/// matrices * matricesᴴ in every bin.
inline BinMatrices bin_square(const BinMatrices& matrices) {
  return bin_product(matrices, Form::plain, matrices, Form::transposed, Symmetry::hermitian);
}

/// Each bin's matrix times one real matrix.
inline BinMatrices combined(const BinMatrices& matrices, const ConstMatrixView& weights) {
  BinMatrices result(matrices.rows(), weights.cols(), matrices.bins());
  if (weights.size() > 0)
    multiply(result.flat(), matrices.flat(), Form::plain, weights, Form::plain);
  return result;
}

/// Σ over bins of a b, for two complex series.
inline Complex sum_of_products(const double* a, const double* b, Index bins) {
  Complex total;
  run_vectorised([&](auto pack) GPKMD_INLINE_LAMBDA {
    std::array<decltype(pack), 4> sums{};
    for (Index bin = 0; bin < bins; bin += pack.size) {
      sums[0] = multiply_add(pack.load(a + bin), pack.load(b + bin), sums[0]);
      sums[1] = multiply_add(pack.load(a + bins + bin), pack.load(b + bins + bin), sums[1]);
      sums[2] = multiply_add(pack.load(a + bin), pack.load(b + bins + bin), sums[2]);
      sums[3] = multiply_add(pack.load(a + bins + bin), pack.load(b + bin), sums[3]);
    }
    total = {(sums[0] - sums[1]).sum(), (sums[2] + sums[3]).sum()};
  });
  return total;
}

/// Inverts Hermitian matrices through their Cholesky factors, and returns the logarithms of their
/// determinants: not finite where one is not positive definite.
inline Eigen::VectorXd invert_bins(BinMatrices& matrices) {
  const Index size = matrices.rows();
  const Index bins = matrices.bins();
  BinMatrices inverse(size, size, bins);  // Of the factor.
  Eigen::VectorXd determinants = Eigen::VectorXd::Ones(bins);
  Eigen::VectorXd scales(bins);
  const auto rescale = [&](double* series) {
    for (double* part : {series, series + bins})
      Eigen::Map<Eigen::VectorXd>(part, bins).array() *= scales.array();
  };
  for (Index j = 0; j < size; ++j) {
    for (Index i = j; i < size; ++i) {
      add_products(matrices.entry(i, j), bins, row_of(matrices, i),
                   column_of(matrices, j, Form::transposed), j, -1);
    }
    scales = Eigen::Map<const Eigen::VectorXd>(matrices.entry(j, j), bins).array().rsqrt();
    determinants.array() *= scales.array();
    for (Index i = j; i < size; ++i) rescale(matrices.entry(i, j));
    for (Index k = 0; k < j; ++k) {
      add_products(inverse.entry(j, k), bins, row_of(matrices, j), column_of(inverse, k), j, -1);
      rescale(inverse.entry(j, k));
    }
    Eigen::Map<Eigen::VectorXd>(inverse.entry(j, j), bins) = scales;
  }
  matrices = bin_product(inverse, Form::transposed, inverse, Form::plain, Symmetry::hermitian);
  for (double& each : determinants) each = -2 * std::log(each);
  return determinants;
}
}  // namespace gpkmd::detail::driven
