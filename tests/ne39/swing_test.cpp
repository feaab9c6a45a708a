#include "ne39/swing.hpp"

#include <algorithm>
#include <fstream>
#include <gpkmd/core/detail/algebra/eigenvalues.hpp>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include <gpkmd/io/read.hpp>

#include "ne39/paper.hpp"
#include "support/catch.hpp"

namespace gpkmd::ne39 {
namespace {
std::string oracle_path(const std::string& name) {
  return GPKMD_SOURCE_DIR "/tests/data/ne39/" + name;
}
}  // namespace

TEST_CASE("The equilibrium and the linear periods are the oracle's") {
  const nlohmann::json expected =
      nlohmann::json::parse(std::ifstream(oracle_path("expected.json"))).at("equilibrium");
  const SwingModel model(new_england_grid(loading));
  REQUIRE(model.internal_voltage().size() == 10);
  for (Index generator = 0; generator < 10; ++generator) {
    const Complex voltage = model.internal_voltage()(generator);
    CHECK_THAT(std::abs(voltage),
               WithinAbs(expected.at("internal_voltage").at(generator).get<double>(), 1e-9));
    CHECK_THAT(std::arg(voltage),
               WithinAbs(expected.at("angle_from_generator_1").at(generator).get<double>(), 1e-9));
  }
  std::vector<double> periods;
  for (const gpkmd::Complex& value : gpkmd::detail::eigenvalues(model.linearised()))
    if (value.imag() > 0) periods.push_back(2 * gpkmd::ne39::pi / value.imag());
  std::sort(periods.begin(), periods.end());
  REQUIRE(periods.size() == 9);
  for (std::size_t mode = 0; mode < periods.size(); ++mode)
    CHECK_THAT(periods[mode],
               WithinAbs(expected.at("linear_periods").at(mode).get<double>(), 1e-7));
}

TEST_CASE("The simulated speeds are the oracle's") {
  const Eigen::MatrixXd expected = io::read(oracle_path("speeds_clean.csv")).values;
  REQUIRE(expected.rows() == 9);
  REQUIRE(expected.cols() == sample_count);
  CHECK((clean_record() - expected).cwiseAbs().maxCoeff() < 1e-6);
}

TEST_CASE("The disturbance is a parameter") {
  CHECK(clean_record({5, 0, 0}).cwiseAbs().maxCoeff() < 1e-9);
  const Eigen::MatrixXd nudged = clean_record({3, 0, 1e-4});
  CHECK(nudged(1, 0) == 1e-4);
  // Small swings are linear in the disturbance.
  CHECK((clean_record({3, 0, -2e-4}) + 2 * nudged).norm() < 1e-3 * nudged.norm());
  CHECK_THROWS_AS(clean_record({1, 1, 0}), OptionError);
  CHECK_THROWS_AS(clean_record({11, 1, 0}), OptionError);
}

TEST_CASE("The power flow solves two buses in closed form, and refuses an impossible load") {
  // Over a pure reactance x, a load P at unity power factor has V = cos δ and sin 2δ = 2 P x.
  Grid grid{2, 1, 100, {{1, 2, 0, 0.25, 0, 1}}, {{1, 0, 1, 5, 0.1}}, {{2, 100, 0}}};
  const double angle = std::asin(0.5) / 2;
  CHECK(std::abs(solve_power_flow(grid)(1) - std::polar(std::cos(angle), -angle)) < 1e-10);
  grid.loads[0].power_mw = 250;
  CHECK_THROWS_AS(solve_power_flow(grid), NumericalError);
}
}  // namespace gpkmd::ne39
