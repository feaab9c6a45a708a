#include <algorithm>
#include <array>
#include <gpkmd/core/detail/algebra/cholesky.hpp>
#include <gpkmd/core/detail/algebra/eigenvalues.hpp>
#include <gpkmd/core/detail/algebra/product_kernels.hpp>
#include <gpkmd/core/detail/algebra/symmetric_eigen.hpp>
#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/core/detail/team.hpp>
#include <limits>
#include <vector>

#include "support/catch.hpp"

namespace gpkmd::detail::linear_algebra_test {
using Eigen::MatrixXd;
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

MatrixXd naive_product(const MatrixXd& left, const MatrixXd& right) {
  MatrixXd result = MatrixXd::Zero(left.rows(), right.cols());
  for (Index j = 0; j < right.cols(); ++j)
    for (Index k = 0; k < left.cols(); ++k)
      for (Index i = 0; i < left.rows(); ++i) result(i, j) += left(i, k) * right(k, j);
  return result;
}

void check_eigenpairs(const MatrixXd& matrix) {
  MatrixXd lower = matrix;
  for (Index j = 1; j < lower.cols(); ++j) lower.col(j).head(j).setConstant(not_a_number);
  const SymmetricEigen eigen = symmetric_eigen(lower);
  const MatrixXd images = product(matrix, eigen.vectors);
  const double norm = eigen.values.cwiseAbs().maxCoeff();
  CHECK((images - eigen.vectors * eigen.values.asDiagonal()).cwiseAbs().maxCoeff() <= 2e-14 * norm);
  CHECK(inner_products(eigen.vectors, eigen.vectors).isIdentity(2e-14));
  CHECK(std::is_sorted(eigen.values.begin(), eigen.values.end()));
}

double farthest_miss(const Eigen::VectorXcd& found, const Eigen::VectorXcd& truth) {
  double farthest = 0;
  for (const Complex value : truth)
    farthest = std::max(farthest, (found.array() - value).abs().minCoeff());
  return farthest;
}

TEST_CASE("products equal the triple loop for every shape, form and instruction set") {
  Random random(1);
  const std::vector<std::array<Index, 3>> shapes{
      {1, 1, 1},    {3, 5, 0},     {0, 4, 3},    {7, 1, 9},      {24, 8, 5},  {25, 9, 33},
      {10, 8, 301}, {3, 30, 2100}, {47, 46, 45}, {200, 70, 270}, {300, 2, 10}};
  for (int lanes = portable_lanes; lanes <= widest_lanes(); lanes *= 2) {
    for (const auto& [rows, columns, depth] : shapes) {
      const MatrixXd left = random.normal(rows, depth);
      const MatrixXd right = random.normal(depth, columns);
      const MatrixXd left_turned = left.transpose();
      const MatrixXd right_turned = right.transpose();
      const MatrixXd truth = naive_product(left, right);
      for (int form = 0; form < 8; ++form) {
        const double keep = (form & 4) != 0 ? 0.5 : 0;
        // The last row is a guard that must not change; with keep = 0 the others are not read.
        MatrixXd result = MatrixXd::Constant(rows + 1, columns, 2);
        if (keep == 0) result.topRows(rows).setConstant(not_a_number);
        run_product(
            {result.data(), rows + 1,
             (form & 1) != 0 ? Factor{left_turned.data(), depth, 1} : Factor{left.data(), 1, rows},
             (form & 2) != 0 ? Factor{right_turned.data(), columns, 1}
                             : Factor{right.data(), 1, depth},
             rows, columns, depth, -3, keep},
            lanes);
        INFO(lanes << " lanes, " << rows << " x " << depth << " x " << columns << ", form "
                   << form);
        CHECK(((result.topRows(rows) + 3 * truth).array() - 2 * keep).matrix().norm() < 1e-10);
        CHECK(result.row(rows).isConstant(2, 0));
      }
    }
  }
}

TEST_CASE("multiply scales, keeps and transposes, within a larger matrix") {
  Random random(5);
  for (const Index depth : {0, 3, 40}) {
    const MatrixXd left = random.normal(30, depth);
    const MatrixXd right = random.normal(depth, 25);
    for (int form = 0; form < 8; ++form) {
      const bool turn_left = (form & 1) != 0;
      const bool turn_right = (form & 2) != 0;
      const double keep = (form & 4) != 0 ? 0.5 : 0;
      MatrixXd result = MatrixXd::Constant(31, 25, keep == 0 ? not_a_number : 2);
      multiply(result.topRows(30), turn_left ? MatrixXd(left.transpose()) : left,
               turn_left ? Form::transposed : Form::plain,
               turn_right ? MatrixXd(right.transpose()) : right,
               turn_right ? Form::transposed : Form::plain, -3, keep);
      const MatrixXd truth = 2 * keep - 3 * naive_product(left, right).array();
      CHECK((result.topRows(30) - truth).norm() < 1e-10);
    }
  }
}

TEST_CASE("a Gram matrix, of which half is computed, equals the triple loop") {
  Random random(7);
  const std::vector<std::array<Index, 2>> shapes{{33, 3}, {300, 5}, {1027, 14}, {64, 41}};
  for (int lanes = portable_lanes; lanes <= widest_lanes(); lanes *= 2) {
    for (const auto& [depth, size] : shapes) {
      const MatrixXd columns = random.normal(depth, size);
      const MatrixXd before = random.normal(size, size);
      MatrixXd result = before;
      run_product({result.data(),
                   size,
                   {columns.data(), depth, 1},
                   {columns.data(), 1, depth},
                   size,
                   size,
                   depth,
                   2,
                   0.5},
                  lanes);
      INFO(lanes << " lanes, " << depth << " x " << size);
      CHECK(result.isApprox(0.5 * before + 2 * naive_product(columns.transpose(), columns), 1e-13));
    }
  }
}

TEST_CASE("the Cholesky factor multiplies back, and solves both ways") {
  Random random(2);
  for (const Index size : {1, 2, 15, 16, 17, 70}) {
    const MatrixXd root = random.normal(size + 5, size);
    const MatrixXd matrix = inner_products(root, root);
    MatrixXd lower = matrix;
    REQUIRE(cholesky_in_place(lower));
    CHECK(lower.isLowerTriangular(0));
    CHECK(outer_products(lower, lower).isApprox(matrix, 1e-13));
    const MatrixXd rhs = random.normal(size, 6);
    MatrixXd solution = rhs;
    solve_lower(lower, solution);
    CHECK(product(lower, solution).isApprox(rhs, 1e-12));
    solution = rhs;
    solve_lower_transposed(lower, solution);
    CHECK(inner_products(lower, solution).isApprox(rhs, 1e-12));
    for (const double spoilt : {-1.0, not_a_number}) {
      lower = matrix;
      lower(size - 1, size - 1) = spoilt;
      CHECK_FALSE(cholesky_in_place(lower));
    }
  }
}

TEST_CASE("symmetric eigenpairs hold for random, graded, clustered and extreme matrices") {
  Random random(3);
  for (const Index size : {1, 2, 7, 33, 70, 210}) {
    INFO("size " << size);
    const MatrixXd noise = random.normal(size, size);
    const MatrixXd symmetric = noise + noise.transpose();
    MatrixXd smooth(size, size);
    MatrixXd wilkinson = MatrixXd::Zero(size, size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i)
        smooth(i, j) = std::exp(-static_cast<double>((i - j) * (i - j)) / 900);
      wilkinson(j, j) = static_cast<double>(std::abs(j % 21 - 10));
      if (j > 0) wilkinson(j, j - 1) = wilkinson(j - 1, j) = j % 21 == 0 ? 1e-9 : 1;
    }
    for (const double scale : {1.0, 1e300, 1e-290, 0.0}) check_eigenpairs(scale * symmetric);
    check_eigenpairs(smooth);
    check_eigenpairs(wilkinson);
    check_eigenpairs(MatrixXd::Ones(size, size));
    check_eigenpairs(MatrixXd::Identity(size, size) + 1e-12 * symmetric);
  }
  CHECK(symmetric_eigen(MatrixXd()).values.size() == 0);
  CHECK_THROWS_AS(symmetric_eigen(MatrixXd::Constant(3, 3, not_a_number)), NumericalError);
}

TEST_CASE("a team gives the same eigenpairs as one thread, at sizes that it shares out", "[slow]") {
  for (const Index size : {650, 1650}) {
    const MatrixXd matrix = Random(6).normal(size, size).selfadjointView<Eigen::Lower>();
    const SymmetricEigen alone = symmetric_eigen(matrix);
    const SymmetricEigen shared = symmetric_eigen(matrix, Team(3), {});
    CHECK(alone.values == shared.values);
    CHECK(alone.vectors == shared.vectors);
    CHECK(
        product(matrix, alone.vectors).isApprox(alone.vectors * alone.values.asDiagonal(), 1e-13));
  }
}

TEST_CASE("general eigenvalues survive a similarity that spans 2^70") {
  Random random(4);
  constexpr Index size = 12;
  MatrixXd blocks = MatrixXd::Zero(size, size);
  Eigen::VectorXcd truth(size);
  for (Index k = 0; k < size; k += 2) {
    const double real = random.normal();
    const double other = random.normal();
    if (k < 8) {
      blocks.block(k, k, 2, 2) << real, other, -other, real;
      truth.segment(k, 2) << Complex(real, other), Complex(real, -other);
    } else {
      blocks.block(k, k, 2, 2) << real, 1, 0, other;
      truth.segment(k, 2) << real, other;
    }
  }
  const MatrixXd basis = symmetric_eigen(random.normal(size, size)).vectors;
  MatrixXd matrix = outer_products(product(basis, blocks), basis);
  CHECK(farthest_miss(eigenvalues(matrix), truth) < 1e-12);
  CHECK(farthest_miss(eigenvalues(1e300 * matrix) * 1e-300, truth) < 1e-12);
  for (Index j = 0; j < size; ++j)
    for (Index i = 0; i < size; ++i)
      matrix(i, j) = std::ldexp(matrix(i, j), static_cast<int>(70 * i / 11 - 70 * j / 11));
  CHECK(farthest_miss(eigenvalues(matrix), truth) < 1e-12);
}

TEST_CASE("the QR algorithm ends on a cyclic shift, on zero and on a nilpotent matrix") {
  for (const Index size : {1, 2, 3, 4, 25}) {
    MatrixXd shift = MatrixXd::Zero(size, size);
    CHECK(eigenvalues(shift).isZero(0));
    Eigen::VectorXcd roots_of_unity(size);
    for (Index k = 0; k < size; ++k) {
      shift((k + 1) % size, k) = 1;
      roots_of_unity(k) =
          std::polar(1.0, 2 * pi * static_cast<double>(k) / static_cast<double>(size));
    }
    CHECK(farthest_miss(eigenvalues(shift), roots_of_unity) < 1e-13);
    shift(0, size - 1) = 0;
    CHECK(eigenvalues(shift).cwiseAbs().maxCoeff() < 0.5);
  }
  CHECK_THROWS_AS(eigenvalues(MatrixXd::Constant(3, 3, not_a_number)), NumericalError);
}
}  // namespace gpkmd::detail::linear_algebra_test
