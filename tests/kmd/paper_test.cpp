#include <nlohmann/json.hpp>

#include "records.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing::paper_test {
using Eigen::MatrixXd;

const char* const folder = GPKMD_SOURCE_DIR "/tests/data/ne39/";

MatrixXd speeds(const std::string& name) {
  return csv_columns(folder + name, {2, 3, 4, 5, 6, 7, 8, 9, 10});
}

nlohmann::json expected() {
  return nlohmann::json::parse(std::ifstream(std::string(folder) + "expected.json"));
}

/// A list of rows, or a list of numbers as one column.
MatrixXd as_matrix(const nlohmann::json& rows) {
  MatrixXd matrix(rows.size(), rows[0].size());
  for (Index i = 0; i < matrix.rows(); ++i)
    for (Index j = 0; j < matrix.cols(); ++j)
      matrix(i, j) = rows[i].is_array() ? rows[i][j] : rows[i];
  return matrix;
}

TEST_CASE("every quantity of the paper equals the dense oracle's on the New England grid") {
  for (const std::string name : {"paper_task_covariance", "full_task_covariance"}) {
    INFO(name);
    const nlohmann::json truth = expected()[name];
    KmdOptions options = paper_options(truth["delay"]);
    options.gp.length_scale = Bounds::fixed(truth["length_scale"]);
    options.gp.signal_variance = Bounds::fixed(truth["signal_variance"]);
    for (const double variance : truth["noise_variances"])
      options.gp.noise_variances.push_back(Bounds::fixed(variance));
    if (name == "full_task_covariance") {
      options.paper_task_covariance = false;
      options.gp.task_covariance = as_matrix(truth["task_covariance"]);
    }
    const auto result = decompose(speeds("speeds_noisy.csv"), options);
    CHECK_THAT(result.loo_log_probability, WithinAbs(truth["loo_log_probability"], 1e-7));
    CHECK(result.next_mean.isApprox(as_matrix(truth["next_mean"]), 1e-9));
    CHECK(result.next_covariance().isApprox(as_matrix(truth["next_covariance"]), 1e-9));
    CHECK(result.latent_means.isApprox(as_matrix(truth["latent_means"]), 1e-9));
    CHECK(result.companion_coefficients.isApprox(as_matrix(truth["companion_coefficients"]), 1e-9));
    const MatrixXd values = as_matrix(truth["ritz_values"]);
    REQUIRE(result.ritz_values.size() == values.rows());
    for (Index j = 0; j < values.rows(); ++j) {
      Index match = 0;
      CHECK((result.ritz_values.array() - Complex(values(j, 0), values(j, 1)))
                .abs()
                .minCoeff(&match) < 1e-9);
      CHECK_THAT(result.ritz_vectors.col(match).norm(),
                 WithinRel(truth["ritz_vector_norms"][j].get<double>(), 1e-7));
    }
  }
}

TEST_CASE("the search reaches the oracle's tuned score") {
  const auto result = decompose(speeds("speeds_noisy.csv"), paper_options(15));
  CHECK(result.loo_log_probability >= expected()["tuned_loo_log_probability"].get<double>());
  CHECK(result.search.converged);
}

TEST_CASE("every generator's noise on the paper's record is within 35% of the true 0.1") {
  const auto result = decompose(speeds("speeds_noisy.csv"), paper_options(15));
  CHECK((result.noise_deviations.array() / 0.1 - 1).abs().maxCoeff() < 0.35);
  // Generator 8 is interpolated: its latent means are the samples, and as uncertain as they.
  CHECK(result.scales(6) * std::sqrt(result.hyperparameters.noise_variances(6)) < 0.01);
  CHECK(result.latent_deviations.row(6).minCoeff() > 0.9 * result.noise_deviations(6));
}

TEST_CASE("one record's margins hold the mean over 1000 draws in 90-98% of them", "[slow]") {
  const MatrixXd clean = speeds("speeds_clean.csv");
  detail::Random random(1);
  constexpr Index draws = 1000;
  Eigen::ArrayXXd values(draws, 8);
  Eigen::ArrayXXd margins(draws, 8);
  for (Index draw = 0; draw < draws; ++draw) {
    auto modes =
        decompose(clean + 0.1 * random.normal(9, 61), paper_options(15)).modes(1.0 / 15, {4});
    std::sort(modes.begin(), modes.begin() + 4,
              [](const RitzMode& a, const RitzMode& b) { return a.period < b.period; });
    for (Index j = 0; j < 4; ++j) {
      values.block(draw, 2 * j, 1, 2) << modes[j].period, modes[j].magnitude;
      margins.block(draw, 2 * j, 1, 2) << modes[j].period_margin.value_or(0),
          modes[j].magnitude_margin.value_or(0);
    }
  }
  for (Index j = 0; j < 8; ++j) {
    const Index holding = ((values.col(j) - values.col(j).mean()).abs() <= margins.col(j)).count();
    INFO("figure " << j);
    CHECK(holding >= 900);
    CHECK(holding <= 980);
  }
}

TEST_CASE("the paper's first four modes lead in at least 98% of draws", "[slow]") {
  const MatrixXd clean = speeds("speeds_clean.csv");
  const Eigen::Array4d periods(0.671, 0.788, 0.999, 1.903);
  const Eigen::Array4d norms(3.136, 2.662, 0.651, 0.502);
  detail::Random random(1);
  Eigen::Array<double, 4, 3> sums = Eigen::Array<double, 4, 3>::Zero();
  int leading = 0;
  constexpr int draws = 300;
  for (int draw = 0; draw < draws; ++draw) {
    const auto modes =
        decompose(clean + 0.1 * random.normal(9, 61), paper_options(15)).modes(1.0 / 15);
    Eigen::Array<double, 4, 3> rows;
    for (Index j = 0; j < 4; ++j) rows.row(j) << modes[j].period, modes[j].norm, modes[j].magnitude;
    if (!((rows.col(0) / periods - 1).abs() < 0.07).all()) continue;
    ++leading;
    sums += rows;
  }
  CHECK(leading >= 0.98 * draws);
  sums /= leading;
  CHECK((sums.col(0) / periods - 1).abs().maxCoeff() < 0.012);
  CHECK((sums.col(1) / norms - 1).abs().maxCoeff() < 0.12);
  CHECK_THAT(sums(0, 2), WithinAbs(0.995, 0.003));
  CHECK_THAT(sums(1, 2), WithinAbs(0.994, 0.003));
}
}  // namespace gpkmd::testing::paper_test
