// Times the hand-written algebra beside Eigen's, at the sizes that the library uses. It is no test:
// `examples/benchmarks/run algebra` builds it with and without -march=native. It lives here since
// it needs the internals. Each line is: piece, case, our seconds, Eigen's seconds.
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cstdio>
#include <ctime>
#include <functional>
#include <string>

#include <gpkmd/core/detail/algebra/cholesky.hpp>
#include <gpkmd/core/detail/algebra/eigenvalues.hpp>
#include <gpkmd/core/detail/algebra/symmetric_eigen.hpp>
#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/gp/detail/kernel_matrix.hpp>

namespace gpkmd::detail {
namespace {
using Eigen::MatrixXd;
using Work = std::function<void()>;

double seconds_each(const Work& work, int repeats) {
  const std::clock_t start = std::clock();
  for (int repeat = 0; repeat < repeats; ++repeat) work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / repeats;
}

/// The least CPU time of each, over rounds in which they take turns.
void race(const char* piece, const std::string& shape, const Work& ours, const Work& eigen) {
  const double once = std::max(seconds_each(ours, 1), 1e-6);
  const int repeats = static_cast<int>(std::max(1.0, 0.004 / once));
  std::array<double, 2> least{HUGE_VAL, HUGE_VAL};
  for (int round = 0; round < (once > 0.05 ? 2 : 7); ++round) {
    least[0] = std::min(least[0], seconds_each(ours, repeats));
    least[1] = std::min(least[1], seconds_each(eigen, repeats));
  }
  std::printf("%s\t%s\t%g\t%g\n", piece, shape.c_str(), least[0], least[1]);
}

void products(Random& random) {
  using Shape = std::array<Index, 3>;
  for (const Shape& shape : {Shape{46, 46, 27}, Shape{300, 10, 8}, Shape{1000, 1000, 64}}) {
    const MatrixXd left = random.normal(shape[0], shape[1]);
    const MatrixXd right = random.normal(shape[1], shape[2]);
    MatrixXd result(shape[0], shape[2]);
    race(
        "Product", message(shape[0], " x ", shape[1], " x ", shape[2]),
        [&] { multiply(result, left, Form::plain, right, Form::plain); },
        [&] { result.noalias() = left * right; });
  }
  for (const Index length : {300, 3000}) {
    const MatrixXd left = random.normal(length, 10);
    const MatrixXd right = random.normal(length, 8);
    MatrixXd result(10, 8);
    race(
        "Inner products", message("10 x ", length, " x 8"),
        [&] { multiply(result, left, Form::transposed, right, Form::plain); },
        [&] { result.noalias() = left.transpose() * right; });
  }
}

void factorisations(Random& random) {
  for (const Index size : {10, 46, 300}) {
    const MatrixXd root = random.normal(2 * size, size);
    const MatrixXd matrix = inner_products(root, root);
    const MatrixXd rhs = random.normal(size, 8);
    MatrixXd lower;
    MatrixXd solution;
    race(
        "Cholesky and a solve", message(size),
        [&] {
          cholesky_in_place(lower = matrix);
          solve_lower(lower, solution = rhs);
        },
        [&] {
          lower = matrix;
          Eigen::LLT<Eigen::Ref<MatrixXd>>(lower).matrixL().solveInPlace(solution = rhs);
        });
  }
  for (const Index size : {10, 46, 300, 1000}) {
    const MatrixXd points = random.normal(40, size);
    const MatrixXd kernel = (squared_distances(points, points).array() / -800).exp();
    MatrixXd vectors;
    race(
        "Symmetric eigenpairs", message(size), [&] { vectors = symmetric_eigen(kernel).vectors; },
        [&] { vectors = Eigen::SelfAdjointEigenSolver<MatrixXd>(kernel).eigenvectors(); });
  }
  for (const Index size : {8, 30, 120}) {
    const MatrixXd matrix = random.normal(size, size);
    Eigen::VectorXcd values;
    race(
        "General eigenvalues", message(size), [&] { values = eigenvalues(matrix); },
        [&] { values = Eigen::EigenSolver<MatrixXd>(matrix, false).eigenvalues(); });
  }
}

void exponentials(Random& random) {
  for (const Index size : {46, 1000}) {
    const MatrixXd squares = random.normal(size, size).cwiseAbs2();
    MatrixXd kernel(size, size);
    race(
        "Exponential", message(size, " x ", size),
        [&] { gaussian_kernel(squares, 0.3, false, kernel); },
        [&] { kernel = ((squares.array() * 0.3).min(farthest_gaussian) * -0.5).exp(); });
  }
}
}  // namespace
}  // namespace gpkmd::detail

int main() {
  gpkmd::detail::Random random(1);
  gpkmd::detail::products(random);
  gpkmd::detail::factorisations(random);
  gpkmd::detail::exponentials(random);
}
