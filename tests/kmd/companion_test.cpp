#include <gpkmd/core/detail/algebra/eigenvalues.hpp>
#include <gpkmd/kmd/arnoldi.hpp>
#include <gpkmd/kmd/detail/untuned_ritz.hpp>

#include "records.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing::companion_test {
using detail::polynomial_roots;
using Eigen::MatrixXd;
using Eigen::VectorXd;

double distance_to(const Eigen::VectorXcd& values, Complex target) {
  return (values.array() - target).abs().minCoeff();
}

TEST_CASE("polynomial roots are the companion matrix's eigenvalues, in exact pairs") {
  detail::Random random(1);
  for (const Index degree : {1, 2, 3, 8, 9, 46, 120}) {
    const VectorXd companion = random.normal(degree, 1);
    MatrixXd matrix = MatrixXd::Zero(degree, degree);
    for (Index k = 1; k < degree; ++k) matrix(k, k - 1) = 1;
    matrix.col(degree - 1) = companion;
    const Eigen::VectorXcd roots = polynomial_roots(companion);
    for (const Complex value : detail::eigenvalues(matrix))
      CHECK(distance_to(roots, value) < 1e-11);
    for (Index j = 0; j < degree; ++j)
      if (roots(j).imag() > 0) CHECK(roots(j + 1) == std::conj(roots(j)));
  }
}

TEST_CASE("zero, repeated and widely spread roots are found") {
  CHECK(polynomial_roots(VectorXd::Zero(5)).isZero(0));
  CHECK(polynomial_roots(VectorXd()).size() == 0);
  // (λ - 1)³ λ, whose triple root rounding spreads by its cube root.
  const Eigen::VectorXcd repeated = polynomial_roots(Eigen::Vector4d(0, 1, -3, 3));
  CHECK(((repeated.array() - 1).abs() < 1e-4).count() == 3);
  CHECK(std::abs(repeated.sum() - 3.0) < 1e-12);
  // (λ - 1e12) (λ¹⁰⁰ - 1): the large root's powers overflow.
  VectorXd spread = VectorXd::Zero(101);
  spread(0) = -1e12;
  spread(1) = 1;
  spread(100) = 1e12;
  CHECK(distance_to(polynomial_roots(spread), 1e12) < 1e-2);
  CHECK(distance_to(polynomial_roots(spread), Complex(0, 1)) < 1e-14);
  CHECK_THROWS_AS(polynomial_roots(VectorXd::Constant(2, std::nan(""))), NumericalError);
}

TEST_CASE("the Vandermonde solve passes through the snapshots") {
  detail::Random random(2);
  for (const Index size : {1, 2, 30}) {
    for (const bool zero_root : {false, true}) {
      VectorXd companion = 0.3 * random.normal(size, 1);
      if (zero_root) companion(0) = 0;
      const MatrixXd snapshots = random.normal(3, size);
      const Eigen::VectorXcd roots = polynomial_roots(companion);
      const Eigen::MatrixXcd vectors =
          detail::solve_vandermonde(snapshots, companion, roots).vectors;
      Eigen::VectorXcd powers = Eigen::VectorXcd::Ones(size);
      for (Index k = 0; k < size; ++k, powers.array() *= roots.array())
        CHECK((vectors.lazyProduct(powers) - snapshots.col(k).cast<Complex>()).norm() < 1e-10);
    }
  }
}

TEST_CASE("plain Arnoldi is exact on a clean record, and stacking makes up for few channels") {
  const std::vector<Complex> poles{pole_at_20_hz(1.3, 0.2), pole_at_20_hz(3, -0.1)};
  for (const Index channels : {6, 60}) {
    const MatrixXd y = ringdown(poles, channels, 40);
    const auto result = arnoldi(y);
    CHECK(leading_error(result, poles) < 1e-12);
    CHECK(result.reconstruct(40).isApprox(y, 1e-11));
    CHECK(leading_error(arnoldi(1e300 * y), poles) < 1e-12);
    CHECK(leading_error(arnoldi(y.cast<float>()), poles) < 1e-6);
  }
  const MatrixXd one = ringdown(poles, 1, 40);
  CHECK(leading_error(arnoldi(one), poles) > 1e-3);
  CHECK(leading_error(arnoldi(one, {10}), poles) < 1e-12);
  CHECK(arnoldi(MatrixXd::Zero(2, 9)).ritz_vectors.isZero(0));
  CHECK_THROWS_AS(arnoldi(one, {0}), OptionError);
  CHECK_THROWS_AS(arnoldi(one, {39}), DataError);
  CHECK_THROWS_WITH(arnoldi(one, {1, 20}), GPKMD_CONTAINS("limit is 20"));
}

TEST_CASE("the untuned Ritz values hold the modes") {
  const Complex pole = pole_at_20_hz(2.2, 0.2);
  for (const double noise : {0.0, 0.05}) {
    const detail::UntunedRitz ritz = detail::untuned_ritz(ringdown({pole}, 3, 90, noise), 30);
    Index strongest = 0;
    ritz.norms.maxCoeff(&strongest);
    CHECK(std::abs(ritz.values(strongest) - pole) < 0.003);
  }
  CHECK(detail::untuned_ritz(MatrixXd::Zero(2, 20), 5).norms.isZero(0));
}
}  // namespace gpkmd::testing::companion_test
