#include <cmath>
#include <gpkmd/plot/detail/report/spectrum.hpp>
#include <limits>

#include <gpkmd/core/detail/random.hpp>

#include "support/catch.hpp"

namespace gpkmd::plot::detail {
namespace {
Eigen::VectorXcd rotating(const Eigen::VectorXd& times, double hertz) {
  return (Complex(0, 2 * gpkmd::detail::pi * hertz) * times.array()).exp();
}

double level_at(const Spectra::Curves& curves, const Eigen::VectorXd& levels, double hertz) {
  Index nearest = 0;
  (curves.frequency_hz.array() - hertz).abs().minCoeff(&nearest);
  return levels(nearest);
}
}  // namespace

TEST_CASE(
    "A spectrum shows a complex tone at its signed frequency, and its residuals' true level") {
  const Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(400, 7, 7 + 399 * 0.05);
  const Eigen::VectorXcd tone = rotating(times, -3);
  Spectra spectra(0.05, 20);
  spectra.add(times, tone, tone / 10);
  const Spectra::Curves curves = spectra.curves(-10, 10, 5000);
  CHECK(level_at(curves, curves.data_db, -3) > -0.1);
  CHECK(level_at(curves, curves.data_db, 3) < -50);
  CHECK_THAT(level_at(curves, curves.residuals_db, -3), WithinAbs(-20, 0.1));
}

TEST_CASE(
    "A spectrum weighs channels alike whatever their units and offsets, and skips constants") {
  const Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(400, 0, 399 * 0.05);
  const Eigen::VectorXcd none = Eigen::VectorXcd::Zero(400);
  Spectra spectra(0.05, 20);
  spectra.add(times, none.array() + 0.1, none);
  CHECK(spectra.empty());
  spectra.add(times, 1e300 * rotating(times, 2), none);
  spectra.add(times, 1e-300 * (rotating(times, 5).array() + 1e6), none);
  const Spectra::Curves curves = spectra.curves(0, 10, 5000);
  CHECK(level_at(curves, curves.data_db, 2) > -0.2);
  CHECK(level_at(curves, curves.data_db, 5) > -0.2);
}

TEST_CASE("A spectrum keeps its peak in place through uneven times and gaps") {
  gpkmd::detail::Random random(5);
  Eigen::VectorXd times = Eigen::VectorXd::Zero(400);
  for (Index sample = 1; sample < times.size(); ++sample)
    times(sample) = times(sample - 1) + 0.1 * random.uniform();
  Eigen::VectorXcd tone = rotating(times, 6);
  tone.segment(100, 40).setConstant(std::numeric_limits<double>::quiet_NaN());
  Spectra spectra(0.05 / 8, times(399));
  spectra.add(times, tone, tone);
  const Spectra::Curves curves = spectra.curves(0, 10, 5000);
  CHECK(curves.data_db.allFinite());
  CHECK(level_at(curves, curves.data_db, 6) > -0.2);
}
}  // namespace gpkmd::plot::detail
