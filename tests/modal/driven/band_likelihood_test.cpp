// The driven model's likelihood and its derivatives, against dense and brute-force oracles.
#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/modal/detail/driven/scoring.hpp>

#include "support/catch.hpp"

namespace gpkmd::detail::driven {
namespace {
Segments segment_of(const Eigen::MatrixXd& series) {
  const double scale = 1 / std::sqrt(static_cast<double>(series.rows()));
  return {{0, 0, 1, series.rows(), half_transform(series, scale)}};
}

Eigen::MatrixXcd random_complex(Random& random, Index rows, Index columns) {
  Eigen::MatrixXcd values(rows, columns);
  values.real() = random.normal(rows, columns);
  values.imag() = random.normal(rows, columns);
  return values;
}

/// Two driven terms with correlated forces, a tone, and coloured noise that the channels share.
BandModel mixed_model(Random& random, Index channels, const Band& band, Index senses) {
  BandModel model{band, {}, {}, {}, 0.3 * random.normal(band.colour_degree(), 1), senses};
  for (const Complex pole : {Complex(0.05, 0.6), Complex(0.004, 0.9), Complex(0, 1.37)}) {
    model.terms.push_back({Excitation::random,
                           pole.real(),
                           pole.imag(),
                           2 * random.uniform(),
                           random_complex(random, channels, 1).normalized(),
                           {}});
  }
  const Eigen::MatrixXcd forces = 0.1 * random_complex(random, 3 * senses, 8);
  const Eigen::MatrixXcd sensors = 0.3 * random_complex(random, channels, 6);
  model.drive = times(forces, forces, Form::transposed);
  model.noise = times(sensors, sensors, Form::transposed);
  model.excite(2, Excitation::forced);
  return model;
}

/// -ln of the restricted likelihood of y = fixed b + noise of this covariance, less a constant.
double dense_cost(const Eigen::MatrixXd& covariance, const Eigen::MatrixXd& fixed,
                  const Eigen::VectorXd& y) {
  const Eigen::MatrixXd whiten = inverse_factor(covariance, 0);
  const LeastSquares fit(product(whiten, fixed), fixed.cols(), product(whiten, y));
  return fit.cost / 2 - log_diagonal(whiten) - log_diagonal(fit.factor);
}

/// Each channel's offset, and each term's free decays at energy 1, with the channels stacked.
Eigen::MatrixXd dense_columns(const BandModel& model, Index samples) {
  const Index channels = model.channels();
  Eigen::MatrixXd fixed = Eigen::MatrixXd::Zero(samples * channels, channels + 2 * model.order());
  for (Index j = 0; j < model.order(); ++j) {
    Eigen::VectorXcd wave(samples);
    for (Index k = 0; k < samples; ++k) wave(k) = std::exp(model.terms[j].exponent() * double(k));
    for (Index channel = 0; channel < channels; ++channel) {
      const Eigen::VectorXcd own = model.terms[j].shape(channel) * wave.normalized();
      fixed.col(channel).segment(channel * samples, samples).setOnes();
      fixed.col(channels + 2 * j).segment(channel * samples, samples) = own.real();
      fixed.col(channels + 2 * j + 1).segment(channel * samples, samples) = own.imag();
    }
  }
  return fixed;
}

/// Bins of one coefficient each, as a comb of sharp poles makes them.
std::vector<Bins> unpooled(const Segments& segments, BandModel model) {
  const Term tooth = model.terms.front();
  model.terms.clear();
  for (double at = 0; at < pi; at += 8 * segments.front().spacing())
    model.terms.push_back({Excitation::forced, 0, at, 0, tooth.shape, {}});
  return pool(segments, model, 0);
}
}  // namespace

TEST_CASE("the transform at any length is the plain sum") {
  Random random(1);
  for (const Index length : {7, 32, 45, 100}) {
    const Eigen::MatrixXd series = random.normal(length, 11);
    const Eigen::MatrixXd half = half_transform(series, 1);
    for (Index k = 0; k < half.rows(); ++k) {
      for (Index channel = 0; channel < 11; ++channel) {
        Complex sum;
        for (Index t = 0; t < length; ++t)
          sum += series(t, channel) * std::polar(1.0, -2 * pi * double(k * t) / double(length));
        REQUIRE(std::abs(sum - Complex(half(k, channel), half(k, 11 + channel))) < 1e-11);
      }
    }
  }
}

TEST_CASE("the driven likelihood is the dense Gaussian one") {
  constexpr Index samples = 61;
  constexpr Index channels = 2;
  Random random(2);
  const Eigen::MatrixXd series = random.normal(samples, channels);
  const Segments segments = segment_of(series);
  std::vector<double> differences;
  for (int draw = 0; draw < 4; ++draw) {
    const BandModel model = mixed_model(random, channels, {0.05, pi}, 1 + draw % 2);
    Eigen::MatrixXd covariance = Eigen::MatrixXd::Identity(samples * channels, samples * channels);
    for (Index i = 0; i < covariance.rows(); ++i) {
      for (Index j = 0; j < covariance.rows(); ++j)
        covariance(i, j) = i / samples == j / samples ? 1 : 0;  // The offsets' share is arbitrary.
    }
    for (Index k = 1; k <= samples / 2; ++k) {
      const double at = 2 * pi * double(k) / samples;
      const Eigen::MatrixXcd spectrum = model.spectrum(at);
      for (Index i = 0; i < covariance.rows(); ++i) {
        for (Index j = 0; j < covariance.rows(); ++j) {
          const Complex lag = std::polar(2.0 / samples, at * double(i % samples - j % samples));
          covariance(i, j) += (spectrum(i / samples, j / samples) * lag).real();
        }
      }
    }
    differences.push_back(BandFit(segments, unpooled(segments, model), model).cost -
                          dense_cost(covariance, dense_columns(model, samples), series.reshaped()));
    CHECK_THAT(differences.back(), WithinAbs(differences.front(), 1e-7));
  }
}

TEST_CASE("the driven likelihood is that of an oscillator that does not repeat, however sharp") {
  // An oscillator that starts at rest, plus any free decay. Sampling aliases its far tail, which
  // is below the noise here.
  constexpr Index samples = 201;
  Random random(3);
  const Eigen::MatrixXd series = random.normal(samples, 1);
  const Segments segments = segment_of(series);
  std::vector<double> differences;
  for (const double decay : {0.02, 0.003, 1e-4, -0.004}) {
    for (const double cycles : {8.0, 8.02, 8.5}) {
      const double frequency = 2 * pi * cycles / samples;
      const Term term{Excitation::random, decay, frequency, 0, Eigen::VectorXcd::Ones(1), {}};
      const BandModel model =
          BandModel{{0.01, pi}, {}, {}, Eigen::MatrixXcd::Ones(1, 1), {}}.with(term, 0.05);
      Eigen::MatrixXd impulses = Eigen::MatrixXd::Zero(samples, samples);
      for (Index j = 0; j < samples; ++j) {
        for (Index i = j; i < samples; ++i)
          impulses(i, j) = 2 * std::exp(term.exponent() * double(i - j)).imag();
      }
      const Eigen::MatrixXd covariance =
          0.05 * outer_products(impulses, impulses) + Eigen::MatrixXd::Identity(samples, samples);
      differences.push_back(BandFit(segments, unpooled(segments, model), model).cost -
                            dense_cost(covariance, dense_columns(model, samples), series));
      CHECK_THAT(differences.back(), WithinAbs(differences.front(), 0.05));
    }
  }
}

TEST_CASE("the driven model's gradient is that of finite differences") {
  Random random(4);
  const Segments segments = segment_of(random.normal(300, 3));
  const BandModel model = mixed_model(random, 3, {0.1, 2.5}, GENERATE(1, 2));
  const std::vector<Bins> pooled = pool(segments, model, 0);
  const ScoringEquations equations =
      scoring_equations(segments, pooled, BandFit(segments, pooled, model));
  for (Index at = 0; at < equations.gradient.size(); ++at) {
    if (equations.information(at, at) == 0) continue;
    const double size = 1e-4 / std::sqrt(equations.information(at, at));
    const Eigen::VectorXd step = size * Eigen::VectorXd::Unit(equations.gradient.size(), at);
    const double slope = (BandFit(segments, pooled, moved(model, -step)).objective -
                          BandFit(segments, pooled, moved(model, step)).objective) /
                         (2 * size);
    CAPTURE(at);
    CHECK_THAT(equations.gradient(at) * size, WithinAbs(slope * size, 1e-8));
  }
}

TEST_CASE("the driven model's information is the curvature of its cost on its own spectrum") {
  Random random(5);
  constexpr Index samples = 4001;
  Segments segments = segment_of(random.normal(samples, 2));
  BandModel model = mixed_model(random, 2, {0.3, 1.6}, GENERATE(1, 2));
  model.terms[1].decay = 0.03;
  std::vector<Bins> pooled = pool(segments, model, 0);
  Bins& bins = pooled.front();
  for (Term& term : model.terms) term.starts = {Complex(30, -20)};
  const Eigen::MatrixXd mean = mean_coefficients(segments, 0, model.terms, bins.turns);
  for (Index bin = 0; bin < bins.size(); ++bin) {
    const Eigen::MatrixXcd spectrum = bins.counts(bin) * model.spectrum(bins.frequencies(bin));
    for (Index each = 0; each < 4; ++each) bins.scatters.set(each, 0, bin, spectrum(each));
    for (Index i = 0; i < 2; ++i)
      bins.means.set(i, 0, bin,
                     std::sqrt(bins.counts(bin)) * Complex(mean(bin, i), mean(bin, 2 + i)));
  }
  const BandFit fit(segments, pooled, model);
  const Eigen::MatrixXd information = scoring_equations(segments, pooled, fit).information;
  const Layout layout(model);
  for (int draw = 0; draw < 20; ++draw) {
    Eigen::VectorXd step = random.normal(layout.size(), 1);
    for (Index at = 0; at < step.size(); ++at)
      step(at) *= information(at, at) > 0 ? 0.02 / std::sqrt(information(at, at)) : 0.0;
    for (Index j = 0; j < model.order(); ++j) {
      // Steps along a shape itself are stiff on purpose.
      Eigen::Map<Eigen::VectorXcd> change(reinterpret_cast<Complex*>(&step(layout.shape(j, 0))), 2);
      change -= model.terms[j].shape.dot(change) * model.terms[j].shape;
    }
    const double curvature = BandFit(segments, pooled, moved(model, step)).objective +
                             BandFit(segments, pooled, moved(model, -step)).objective -
                             2 * fit.objective;
    CHECK_THAT(inner_products(step, product(information, step))(0), WithinRel(curvature, 0.05));
  }
}
}  // namespace gpkmd::detail::driven
