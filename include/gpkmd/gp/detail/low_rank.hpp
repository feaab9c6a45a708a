#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/gp/detail/kronecker.hpp>

// At good variances only the leading eigenvalues of K stand above the noise. A stand-in for K that
// keeps those, and gives the rest their mean, has nearly the same best length scale, and takes
// O(n² r) time to diagonalise in place of O(n³).
namespace gpkmd::detail {
/// Scales each eigenvector that rounding leaves visible by its eigenvalue^-½, and drops the others.
/// `values` becomes the eigenvalues that remain.
inline Eigen::MatrixXd whitening(const Eigen::MatrixXd& gram, Eigen::VectorXd& values) {
  const SymmetricEigen eigen = symmetric_eigen(gram);
  const Index size = gram.rows();
  const double resolution = size > 0 ? eigenvalue_resolution(eigen.values(size - 1)) : 0;
  Index kept = 0;
  while (kept < size && eigen.values(size - 1 - kept) > resolution) ++kept;
  values = eigen.values.tail(kept);
  Eigen::MatrixXd scaled(size, kept);
  for (Index j = 0; j < kept; ++j)
    scaled.col(j) = eigen.vectors.col(size - kept + j) / std::sqrt(values(j));
  return scaled;
}

/// The eigenpairs of Nyström's approximation K Q (Qᵀ K Q)⁺ Qᵀ K, for orthonormal probes Q. They are
/// one step of subspace iteration nearer to the leading ones of K than Q is.
inline SymmetricEigen nystrom_eigen(const Eigen::MatrixXd& kernel, const Eigen::MatrixXd& probes) {
  SymmetricEigen eigen;
  const Eigen::MatrixXd images = product(kernel, probes);
  const Eigen::MatrixXd factor =
      product(images, whitening(inner_products(probes, images), eigen.values));
  eigen.vectors = product(factor, whitening(inner_products(factor, factor), eigen.values));
  return eigen;
}

/// Up to `rank` orthonormal vectors near the leading eigenvectors, from evenly spread samples.
inline Eigen::MatrixXd leading_subspace(const Eigen::MatrixXd& kernel, Index rank) {
  Eigen::MatrixXd probes = Eigen::MatrixXd::Zero(kernel.rows(), rank);
  for (Index j = 0; j < rank; ++j) probes((2 * j + 1) * kernel.rows() / (2 * rank), j) = 1;
  return nystrom_eigen(kernel, nystrom_eigen(kernel, probes).vectors).vectors;
}

/// The stand-in, as a spectrum with r + M columns. The space that the r eigenvectors leave has one
/// eigenvalue, so the score needs only each task's part in it, and the diagonal of its projector.
inline KernelSpectrum low_rank_spectrum(const Eigen::MatrixXd& kernel,
                                        const Eigen::MatrixXd& probes,
                                        const Eigen::MatrixXd& outputs) {
  const SymmetricEigen leading = nystrom_eigen(kernel, probes);
  const Index size = kernel.rows();
  const Index rank = leading.values.size();
  const Index count = outputs.cols();
  KernelSpectrum spectrum{Eigen::VectorXd(count + rank), Eigen::MatrixXd(size, count + rank),
                          Eigen::MatrixXd::Zero(size, count + rank),
                          Eigen::MatrixXd::Zero(count + rank, count),
                          eigenvalue_resolution(rank > 0 ? leading.values(rank - 1) : 0)};
  const Eigen::MatrixXd rotated = inner_products(leading.vectors, outputs);
  std::copy_n(outputs.data(), outputs.size(), spectrum.vectors.data());
  multiply(spectrum.vectors.block(0, 0, size, count), leading.vectors, Form::plain, rotated,
           Form::plain, -1, 1);
  std::fill_n(spectrum.squares.data(), size, 1.0);
  double rest = 0;
  for (Index k = 0; k < size; ++k) rest += kernel(k, k);
  for (Index j = 0; j < rank; ++j) {
    rest -= spectrum.values(count + j) = leading.values(j);
    for (Index i = 0; i < count; ++i) spectrum.outputs(count + j, i) = rotated(j, i);
    for (Index k = 0; k < size; ++k) {
      const double entry = spectrum.vectors(k, count + j) = leading.vectors(k, j);
      spectrum.squares(k, 0) -= spectrum.squares(k, count + j) = entry * entry;
    }
  }
  for (Index k = 0; k < size; ++k) spectrum.squares(k, 0) = std::max(spectrum.squares(k, 0), 0.0);
  for (Index i = 0; i < count; ++i) {
    spectrum.values(i) = std::max(rest / static_cast<double>(size - rank), 0.0);
    spectrum.outputs(i, i) = 1;
  }
  return spectrum;
}
}  // namespace gpkmd::detail
