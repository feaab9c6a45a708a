#include <gpkmd/kmd/detail/delay_distances.hpp>
#include <map>
#include <string>

#include "records.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing::large_records_test {
using Eigen::MatrixXd;

TEST_CASE("distances by the shift structure equal those of the stored embedding") {
  MatrixXd y = ringdown({pole_at_20_hz(1.3, 1)}, 6, 110, 0.01);
  y.row(1).array() += 1e3;
  y.row(2).tail(100).setZero();
  for (Index k = 0; k < y.cols(); ++k)
    y.block(3, k, 2, 1) << std::pow(0.2, k), std::pow(-1.5, k - 110);
  for (const Index delay : {1, 7, 40, 106}) {
    const Index size = y.cols() - delay;
    MatrixXd stored = detail::stack_samples(y, delay, 0, size + 1);
    for (Index i = 0; i < stored.rows(); ++i) {
      const double largest = stored.row(i).head(size).cwiseAbs().maxCoeff();
      if (largest > 0) stored.row(i) /= largest;
    }
    MatrixXd truth(size, size + 1);
    for (Index b = 0; b <= size; ++b)
      for (Index a = 0; a < size; ++a) truth(a, b) = (stored.col(a) - stored.col(b)).squaredNorm();
    const detail::Embedding inputs = detail::embed(y, delay);
    INFO("delay " << delay);
    CHECK(inputs.columns(0, size + 1).isApprox(stored, 1e-14));
    CHECK(detail::training_distances(inputs).isApprox(truth.leftCols(size), 1e-13));
    CHECK(detail::distances_to(inputs, size).isApprox(truth.col(size), 1e-13));
  }
}

TEST_CASE("a wide clean record, whose inputs take several batches, gives its eigenvalues to 1e-9") {
  const std::vector<Complex> poles{pole_at_20_hz(1.3, 0.2), pole_at_20_hz(4, -0.1)};
  MatrixXd y = ringdown({poles[0]}, 50, 45);
  y.row(49) += ringdown({poles[1]}, 1, 45);
  CHECK(leading_error(decompose(y), poles) < 1e-9);
}

TEST_CASE("after a search on the stand-in, the score is that of its hyperparameters") {
  const MatrixXd y = ringdown({pole_at_20_hz(1.3, 0.1)}, 3, 190, 0.05);
  const auto tuned = decompose(y, paper_options(20));
  CHECK(tuned.search.length_scales_tried == 1);
  KmdOptions options = paper_options(20);
  options.gp.length_scale = Bounds::fixed(tuned.hyperparameters.length_scale);
  CHECK_THAT(decompose(y, options).loo_log_probability, WithinAbs(tuned.loo_log_probability, 1e-4));
}

TEST_CASE("threads change no byte of a decomposition or its margins", "[slow]") {
  for (const Index channels : {3, 40}) {
    const MatrixXd y = ringdown({pole_at_20_hz(1.3, 0.1)}, channels, 600, 0.05);
    KmdOptions options;
    const auto alone = decompose(y, options);
    options.threads = 3;
    const auto shared = decompose(y, options);
    CHECK(alone.ritz_values == shared.ritz_values);
    CHECK(alone.ritz_vectors == shared.ritz_vectors);
    CHECK(alone.latent_deviations == shared.latent_deviations);
    CHECK(alone.modes(1, {3})[0].phase_margins == shared.modes(1, {3})[0].phase_margins);
  }
}

TEST_CASE("progress rises within each stage, and can cancel at any call") {
  const MatrixXd y = ringdown({pole_at_20_hz(1.3, 0.1)}, 2, 215, 0.05);
  std::map<std::string, double> reached;
  int calls = 0;
  KmdOptions options = paper_options(15);
  options.threads = 2;
  options.progress = [&](std::string_view stage, double fraction) {
    double& last = reached[std::string(stage)];
    CHECK((fraction >= last - 1e-12 && fraction <= 1));
    last = fraction;
    return ++calls > 0;
  };
  const auto result = decompose(y, options);
  CHECK(reached.size() == 3);
  CHECK(reached["Ritz values"] == 1);
  for (const int allowed : {0, 2, calls / 2, calls - 1}) {
    options.progress = [left = allowed](std::string_view, double) mutable { return left-- > 0; };
    CHECK_THROWS_AS(decompose(y, options), Cancelled);
  }
  CHECK_THROWS_AS(result.modes(1, {3, 0.95, [](std::string_view, double) { return false; }}),
                  Cancelled);
  options.threads = 0;
  CHECK_THROWS_WITH(decompose(y, options), GPKMD_CONTAINS("threads"));
}
}  // namespace gpkmd::testing::large_records_test
