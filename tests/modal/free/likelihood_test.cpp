// The estimator's parts, each against a dense or brute-force oracle.
#include <gpkmd/modal/detail/free/projection.hpp>

#include "modal/suite.hpp"
#include "support/catch.hpp"

namespace gpkmd::detail {
namespace {
Autoregression autoregression_of(const std::vector<double>& reflections) {
  Autoregression noise;
  for (const double reflection : reflections) noise.extend(reflection);
  return noise;
}

/// The noise's covariance at the slots, from its impulse response.
Eigen::MatrixXd dense_noise_covariance(const Autoregression& noise, const Indices& slots) {
  Eigen::VectorXd response = Eigen::VectorXd::Unit(2000, 0);
  for (Index k = 1; k < response.size(); ++k) {
    for (Index lag = 1; lag <= std::min(k, noise.order()); ++lag)
      response(k) -= noise.polynomial(lag) * response(k - lag);
  }
  Eigen::MatrixXd covariance(size_of(slots), size_of(slots));
  for (Index entry = 0; entry < covariance.size(); ++entry) {
    const Index rest =
        response.size() - std::abs(slots[entry / size_of(slots)] - slots[entry % size_of(slots)]);
    covariance(entry) = response.head(rest).dot(response.tail(rest));
  }
  return covariance;
}
}  // namespace

TEST_CASE("sampled waves equal the exponential, with few, many or no rows missing") {
  for (const Index stride : {1, 2, 7}) {
    for (const Index samples : {2, 5, 1000}) {
      const Grid grid = stamped_grid(even_grid(samples, 1).times * stride, {}, 1, 1);
      for (const double growth : {-3.0, -0.002, 0.0, 0.001, 0.7}) {
        const Pole pole{Complex(growth, 1.3)};
        const double origin = pole.origin(grid.span());
        Eigen::MatrixX2d wave = Eigen::MatrixX2d::Constant(samples, 2, 9);
        sample_wave(pole.exponent, origin, grid, &wave(0, 0), &wave(0, 1));
        double worst = 0;
        for (Index k = 0; k < samples; ++k) {
          const Complex exact = std::exp(pole.exponent * (grid.times(k) - origin));
          worst = std::max(
              worst, std::abs(Complex(wave(k, 0), wave(k, 1)) - exact) / (std::abs(exact) + 1e-10));
        }
        // The phase itself is rounded.
        CHECK(worst < 1e-15 * (1.3 * grid.span() + 10));
      }
    }
  }
}

TEST_CASE("the time filter whitens exactly: at any order without gaps, and at order 1 with them") {
  const std::vector<std::pair<Autoregression, Indices>> cases{
      {autoregression_of({-0.8, 0.5, -0.2}), even_grid(50, 1).slots},
      {autoregression_of({-0.9}), {0, 1, 2, 5, 6, 8, 20, 21, 22, 23}}};
  for (const auto& [noise, slots] : cases) {
    const TimeFilter filter(noise, slots);
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(size_of(slots), size_of(slots));
    const Eigen::MatrixXd matrix = filter.whiten(identity);
    CHECK(outer_products(product(matrix, dense_noise_covariance(noise, slots)), matrix)
              .isApprox(identity, 1e-10));
    CHECK(filter.whiten_transposed(identity).isApprox(matrix.transpose(), 1e-13));
    CHECK_THAT(filter.log_determinant(), WithinAbs(matrix.diagonal().array().log().sum(), 1e-12));
  }
}

TEST_CASE("Burg's method finds the order and the coefficients, across gaps") {
  const Autoregression truth = autoregression_of({-0.7, 0.4});
  Random random(1);
  Eigen::MatrixXd series = random.normal(4000, 2);
  Indices slots;
  for (Index k = 2; k < series.rows(); ++k) {
    series.row(k) -=
        truth.polynomial(1) * series.row(k - 1) + truth.polynomial(2) * series.row(k - 2);
    if (random.uniform() > 0.1) slots.push_back(k);
  }
  const Autoregression found = fit_by_burg({{rows_of(series, slots), &slots, 2}}, 10, 0);
  REQUIRE(found.order() == 2);
  CHECK(found.polynomial.isApprox(truth.polynomial, 0.03));
}

TEST_CASE("the gradient of the projected cost matches finite differences") {
  for (const Index rows_per_sample : {1, 2}) {
    Random random(2);
    GroupedRecord grouped{{even_grid(60, rows_per_sample), random.normal(60 * rows_per_sample, 3),
                           Eigen::VectorXd::Zero(3)},
                          {}};
    for (Index part = 0; part < rows_per_sample; ++part)
      grouped.record.values(60 * part + 7, 2) = std::nan("");
    grouped.groups = grouped.record.groups();
    Blocks blocks;
    for (const ChannelGroup& group : grouped.groups) {
      const TimeFilter filter(autoregression_of({-0.6, 0.2}), group.slots);
      const Eigen::MatrixXd data = grouped.record.measured(group);
      blocks.push_back({&grouped.record.grid, &group, filter, data, filter.whiten(data)});
    }
    const Model model{{{{-0.03, 0.7}}, {{-0.1, 0}, rows_per_sample == 2}, {{0.02, 1.9}}}, 1};
    const Eigen::VectorXd gradient = Projection(blocks, model).equations.gradient;
    for (Index pole = 0; pole < model.order(); ++pole) {
      for (Index part = 0; part < model.poles[pole].width(); ++part) {
        const auto cost_at = [&](double step) {
          Model moved = model;
          moved.poles[pole].exponent += part == 0 ? Complex(step, 0) : Complex(0, step);
          return Projection(blocks, moved).cost;
        };
        CHECK_THAT(-2 * gradient(model.first_parameter(pole) + part),
                   WithinRel((cost_at(1e-6) - cost_at(-1e-6)) / 2e-6, 1e-6));
      }
    }
  }
}

TEST_CASE("the shrunk covariance whitens better than the sample's") {
  Random random(3);
  Eigen::MatrixXd truth = Eigen::MatrixXd::Constant(30, 30, 0.5);
  truth.diagonal().setOnes();
  Eigen::MatrixXd draws = std::sqrt(0.5) * random.normal(100, 30);
  const Eigen::MatrixXd independent = inner_products(draws, draws) / 100;
  CHECK(shrunk_covariance(independent, 100).isDiagonal(0));
  draws.colwise() += std::sqrt(0.5) * random.normal(100, 1).col(0);
  const Eigen::MatrixXd sample = inner_products(draws, draws) / 100;
  const auto loss = [&](const Eigen::MatrixXd& covariance) {
    const Eigen::MatrixXd factor = inverse_factor(covariance);
    return (outer_products(product(factor, truth), factor) - Eigen::MatrixXd::Identity(30, 30))
        .norm();
  };
  CHECK(loss(shrunk_covariance(sample, 100)) < loss(sample) / 4);
}

TEST_CASE("the intervals of a clear record are the Cramér-Rao bounds") {
  testing::SuiteCase test = testing::coloured_case();
  test.samples = 3000;
  test.noise = 0.01;
  Random random(4);
  const auto fit = estimate_modes(test.draw(random), 1 / test.rate);
  const Eigen::VectorXd bounds = test.bounds();
  for (Index each = 0; each < test.order(); ++each) {
    const Interval decay = testing::nearest(fit.modes, test.waves[each].frequency_hz).decay_rate;
    CHECK_THAT(decay.upper - decay.value, WithinRel(1.96 * bounds(2 * each), 0.05));
  }
}
}  // namespace gpkmd::detail
