// Noise that drives the modes while they ring down.
#include <gpkmd/modal/detail/table/drive.hpp>

#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::detail {
namespace {
/// -2 ln of the restricted likelihood of y = fixed b + noise of this covariance, less a constant.
double restricted_deviance(const Eigen::MatrixXd& covariance, const Eigen::MatrixXd& fixed,
                           const Eigen::VectorXd& y) {
  const Eigen::MatrixXd whiten = inverse_factor(covariance, 0);
  const LeastSquares fit(product(whiten, fixed), fixed.cols(), product(whiten, y));
  return fit.cost - 2 * (log_diagonal(whiten) + log_diagonal(fit.factor));
}

/// The change of all channels, stacked, if a pole's term is multiplied by factor * profile(t).
Eigen::VectorXd change_of_term(const Pole& pole, const Eigen::MatrixXd& amplitudes, Index row,
                               Complex factor, const Eigen::ArrayXd& profile) {
  const Index samples = profile.size();
  Eigen::VectorXd change(samples * amplitudes.cols());
  for (Index entry = 0; entry < change.size(); ++entry) {
    const Index k = entry % samples;
    const double time = static_cast<double>(k) - pole.origin(static_cast<double>(samples - 1));
    change(entry) = profile(k) * (factor * amplitude_of(pole, amplitudes, row, entry / samples) *
                                  std::exp(pole.exponent * time))
                                     .real();
  }
  return change;
}
}  // namespace

TEST_CASE("the gain of a drive is that of the dense mixed model") {
  constexpr Index samples = 60;
  constexpr Index channels = 2;
  const Model model{{{Complex(-0.04, 0.5)}, {Complex(0.01, 0.9)}}, 0};
  const Grid grid = even_grid(samples, 1);
  const Eigen::MatrixXd basis = basis_of(model, grid, Slopes::without);
  Random random(3);
  Eigen::MatrixXd y = product(basis, 10 * random.normal(5, channels));
  y.bottomRows(25) *= 1.4;
  const Record record{grid, y + random.normal(samples, channels), Eigen::VectorXd::Zero(channels)};
  const ChannelGroup group = record.groups().front();
  const Blocks blocks{{&grid, &group, TimeFilter(), record.values, record.values}};
  const Projection projection(blocks, model);

  const auto change = [&](Index pole, Index part, const Eigen::ArrayXd& profile) {
    return change_of_term(model.poles[pole], projection.fits[0].amplitudes,
                          projection.first_amplitude(pole), part == 0 ? 1.0 : Complex(0, 1),
                          profile);
  };
  Eigen::MatrixXd fixed = Eigen::MatrixXd::Zero(samples * channels, 5 * channels + 4);
  for (Index channel = 0; channel < channels; ++channel)
    fixed.block(channel * samples, 5 * channel, samples, 5) = basis;
  for (Index part = 0; part < 4; ++part)
    fixed.col(5 * channels + part) = change(part / 2, part % 2, grid.times.array());

  // The covariance that the kicks add at strength 1.
  Eigen::MatrixXd unit = Eigen::MatrixXd::Zero(fixed.rows(), fixed.rows());
  for (const Index pole : {0, 1}) {
    Eigen::MatrixXd columns(fixed.rows(), 2 * kicks_per_mode);
    Index column = 0;
    for (const Kick& kick : kicks_for(model, {pole}, grid.span())) {
      for (const Index part : {0, 1})
        columns.col(column++) =
            change(pole, part, kick.scale * (grid.times.array() >= kick.time).cast<double>());
    }
    const double visible = LeastSquares(fixed.leftCols(5 * channels), 5 * channels, columns).cost;
    unit += outer_products(columns, columns) * (2 * kicks_per_mode / visible);
  }
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(unit.rows(), unit.rows());
  const Eigen::VectorXd stacked = record.values.reshaped();
  double gain = 0;
  for (int step = -1; step < 8; ++step) {
    gain = std::max(gain,
                    restricted_deviance(identity, fixed, stacked) -
                        restricted_deviance(identity + std::pow(4, step) * unit, fixed, stacked));
  }
  CHECK(gain > 20);
  CHECK_THAT(DriveFit(blocks, projection, {0, 1}).gain(), WithinAbs(gain, 1e-6));
}
}  // namespace gpkmd::detail

namespace gpkmd::testing {
TEST_CASE("a kick widens the intervals: with gaps, uneven stamps and in several records") {
  SuiteCase test{4, 400, 20, {{0.5, 0.03, 1}, {1.2, 0.02, 1}}, 0.02};
  test.missing = 0.05;
  detail::Random random(5);
  const Eigen::MatrixXd free = test.draw(random);
  Eigen::MatrixXd kicked = free;
  kicked.rightCols(250).array() = 3 + 1.05 * (kicked.rightCols(250).array() - 3);
  Eigen::VectorXd times = Eigen::VectorXd::LinSpaced(400, 0, 399) / test.rate;
  times(100) += 1e-4;
  const auto check = [](const ModalFit<double>& narrow, const ModalFit<double>& wide) {
    const Interval before = nearest(narrow.modes, 0.5).decay_rate;
    const Interval after = nearest(wide.modes, 0.5).decay_rate;
    CHECK(after.upper - after.lower > 1.3 * (before.upper - before.lower));
    CHECK(after.upper - after.lower < 20 * (before.upper - before.lower));
  };
  check(estimate_modes(free, 0.05), estimate_modes(kicked, 0.05));
  check(estimate_modes(free, times), estimate_modes(kicked, times));
  const Eigen::MatrixXd other = test.draw(random);
  check(estimate_modes(std::vector{other, free}, 0.05),
        estimate_modes(std::vector{other, kicked}, 0.05));
}
}  // namespace gpkmd::testing
