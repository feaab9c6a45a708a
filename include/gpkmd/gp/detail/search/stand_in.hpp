#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/gp/detail/kronecker.hpp>

// At good variances a few eigenvalues of K stand above the noise, and the rest lie near or below
// it. A stand-in for K's spectrum then gives the score in O(n² r) time, in place of O(n³).
//
// The score needs (g K + I)⁻¹ y for each task, and the diagonal of (g K + I)⁻¹. A basis of the
// leading eigenvectors and of Y, K Y and K² Y gives the first at any gain g, as a few steps of
// deflated conjugate gradients would. For the second, the eigenvalues outside the basis are
// replaced by two that have their mean and their variance.
namespace gpkmd::detail {
/// The powers of K that the basis applies to the outputs, with the zeroth.
inline constexpr Index krylov_depth = 3;

/// Orthonormal columns, of which the first is constant.
class GrowingBasis {
 public:
  GrowingBasis(Index rows, Index capacity) : columns_(rows, capacity + 1) {
    columns_.col(0).setConstant(1 / std::sqrt(static_cast<double>(rows)));
  }

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] ConstMatrixView from(Index first) const {
    return columns_.block(0, first, columns_.rows(), size_ - first);
  }
  void truncate(Index size) { size_ = size; }

  /// Appends what each column of `block` adds, unless that is rounding. Gram-Schmidt twice is
  /// orthogonal to working precision.
  void extend(const ConstMatrixView& block) {
    const Index rows = columns_.rows();
    Eigen::VectorXd overlaps(columns_.cols());
    for (Index j = 0; j < block.cols() && size_ < columns_.cols(); ++j) {
      double* column = &columns_(0, size_);
      std::copy_n(block.data() + j * block.outerStride(), rows, column);
      run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
        const double before = dot(lanes, column, column, rows);
        double after = before;
        for (int pass = 0; pass < 2 && (pass == 0 || after < before / 2); ++pass) {
          const MatrixView target = columns_.block(0, size_, rows, 1);
          multiply(overlaps.head(size_), from(0), Form::transposed, target, Form::plain);
          multiply(target, from(0), Form::plain, overlaps.head(size_), Form::plain, -1, 1);
          after = dot(lanes, column, column, rows);
        }
        if (!(after > 1e-24 * before)) return;
        const double scale = 1 / std::sqrt(after);
        for_each_pack(lanes, rows, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
          (pack.load(column + i) * scale).store(column + i);
        });
        ++size_;
      });
    }
  }

 private:
  Eigen::MatrixXd columns_;
  Index size_ = 1;
};

/// Takes `level` off every entry, and returns the sum of their squares.
inline double lower_entries(Eigen::MatrixXd& matrix, double level, const Team& team) {
  Eigen::VectorXd squares(matrix.cols());
  team.split(matrix.cols(), 192, [&](Index first, Index count) {
    run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
      for (Index j = first; j < first + count; ++j) {
        double* column = &matrix(0, j);
        for_each_pack(lanes, matrix.rows(), [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
          (pack.load(column + i) - pack.all(level)).store(column + i);
        });
        squares(j) = dot(lanes, column, column, matrix.rows());
      }
    });
  });
  return squares.sum();
}

/// Fills the spectrum's first two entries, which have no vectors, with the eigenvalues outside the
/// basis. Each sample splits its weight there between the two so that K's diagonal is kept.
/// @param squares  the sum of the squares of those eigenvalues.
inline void represent_remainder(KernelSpectrum& spectrum, const Eigen::VectorXd& diagonal,
                                double squares) {
  const Index size = diagonal.size();
  const Index rank = spectrum.values.size() - 2;
  Eigen::MatrixXd powers(rank, 2);
  for (Index j = 0; j < rank; ++j) powers.row(j) << 1, spectrum.values(2 + j);
  const Eigen::MatrixXd inside = product(spectrum.squares.block(0, 2, size, rank), powers);
  double trace = 0;
  for (Index k = 0; k < size; ++k) trace += diagonal(k) - inside(k, 1);
  const auto count = static_cast<double>(size - rank);
  const double mean = std::max(trace / count, spectrum.resolution);
  // Gauss's two-point rule for the gamma distribution with that mean and variance.
  const double ratio = std::max(squares / (count * mean * mean) - 1, 1e-6);
  const double high = mean * (1 + ratio + std::sqrt(ratio * (1 + ratio)));
  const double low = mean * mean * (1 + ratio) / high;
  spectrum.values.head(2) << low, high;
  for (Index k = 0; k < size; ++k) {
    const double weight = std::max(1 - inside(k, 0), 0.0);
    const double upper = (diagonal(k) - inside(k, 1) - low * weight) / (high - low);
    spectrum.squares(k, 1) = std::clamp(upper, 0.0, weight);
    spectrum.squares(k, 0) = weight - spectrum.squares(k, 1);
  }
}

/// The stand-in, with about `rank` leading eigenvectors. It spoils `kernel`.
inline KernelSpectrum stand_in_spectrum(Eigen::MatrixXd& kernel, const Eigen::MatrixXd& outputs,
                                        Index rank, const Team& team) {
  const Index size = kernel.rows();
  const Index tasks = outputs.cols();
  const Eigen::VectorXd diagonal = kernel.diagonal();
  // At a long length scale K is nearly constant, and that part would drown the remainder's squares
  // in rounding. The basis holds the constant, so it can be put back later.
  const double level = diagonal.mean();
  double squares = lower_entries(kernel, level, team);
  const auto times_kernel = [&](const ConstMatrixView& block) {
    return team.product(kernel, block, block.cols() > 24 ? Form::plain : Form::transposed);
  };

  GrowingBasis basis(size, rank + krylov_depth * tasks);
  for (Index j = 1; j < rank; ++j) basis.extend(kernel.col((2 * j - 1) * size / (2 * rank - 2)));
  const Eigen::MatrixXd nearer = times_kernel(basis.from(0));
  basis.truncate(1);
  basis.extend(nearer);
  Eigen::MatrixXd images(size, rank + krylov_depth * tasks + 1);
  images.leftCols(basis.size()) = times_kernel(basis.from(0));
  for (Index power = 0, last = 0; power < krylov_depth; ++power) {
    const Index first = basis.size();
    basis.extend(power == 0 ? ConstMatrixView(outputs) : images.middleCols(last, first - last));
    images.middleCols(first, basis.size() - first) = times_kernel(basis.from(first));
    last = first;
  }

  const Index count = basis.size();
  Eigen::MatrixXd projected = inner_products(basis.from(0), images.leftCols(count));
  squares += projected.squaredNorm() - 2 * images.leftCols(count).squaredNorm();
  projected(0, 0) += level * static_cast<double>(size);
  const SymmetricEigen eigen = symmetric_eigen(projected);
  KernelSpectrum spectrum{Eigen::VectorXd(count + 2),
                          Eigen::MatrixXd::Zero(size, count + 2),
                          {},
                          {},
                          eigenvalue_resolution(eigen.values(count - 1))};
  spectrum.values.tail(count) = eigen.values.cwiseMax(0);
  spectrum.vectors.rightCols(count) = team.product(basis.from(0), eigen.vectors);
  spectrum.squares = spectrum.vectors.cwiseAbs2();
  spectrum.outputs = inner_products(spectrum.vectors, outputs);
  represent_remainder(spectrum, diagonal, squares);
  return spectrum;
}

/// Whether the remainder's eigenvalues act so alike, at this gain, that two can stand for them.
inline bool remainder_is_flat(const KernelSpectrum& stand_in, double gain) {
  return gain * stand_in.values(1) + 1 < 3 * (gain * stand_in.values(0) + 1);
}
}  // namespace gpkmd::detail
