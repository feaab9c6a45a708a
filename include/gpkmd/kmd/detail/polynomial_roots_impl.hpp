#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/core/detail/algebra/eigenvalues.hpp>
#include <gpkmd/core/detail/simd.hpp>
#include <gpkmd/kmd/detail/polynomial_roots.hpp>

namespace gpkmd::detail {
/// 1 / z, without the slow care for infinities of the standard division.
inline Complex reciprocal(Complex z) { return std::conj(z) * (1 / std::norm(z)); }

/// A polynomial, its derivative and the sum of its terms' magnitudes at several points at once.
struct HornerBatch {
  static constexpr Index size = most_lanes;
  using Values = std::array<double, size>;
  Values real{}, imaginary{}, radius{};
  Values value_real{}, value_imaginary{}, slope_real{}, slope_imaginary{}, magnitude{};

  /// The coefficients start at `leading` and are `step` apart.
  template <typename P>
  GPKMD_INLINE void evaluate(const double* leading, Index step, Index degree) {
    for (Index first = 0; first < size; first += P::size) {
      const P x = P::load(&real[first]);
      const P y = P::load(&imaginary[first]);
      const P minus_y = y * -1.0;
      const P r = P::load(&radius[first]);
      P a{}, b{}, c{}, d{}, sum{};  // NOLINT(*-isolate-declaration): value a + ib, slope c + id.
      for (Index k = 0; k <= degree; ++k) {
        const double coefficient = leading[k * step];
        const P next_c = multiply_add(c, x, multiply_add(d, minus_y, a));
        d = multiply_add(d, x, multiply_add(c, y, b));
        c = next_c;
        const P next_a = multiply_add(a, x, multiply_add(b, minus_y, P::all(coefficient)));
        b = multiply_add(b, x, a * y);
        a = next_a;
        sum = multiply_add(sum, r, P::all(std::abs(coefficient)));
      }
      a.store(&value_real[first]);
      b.store(&value_imaginary[first]);
      c.store(&slope_real[first]);
      d.store(&slope_imaginary[first]);
      sum.store(&magnitude[first]);
    }
  }
};

/// Aberth's iteration: Newton's method for every root at once, each repelled by the others.
class AberthIteration {
 public:
  /// Coefficients from the constant, which must not be 0, up to the leading one.
  explicit AberthIteration(std::vector<double> coefficients)
      : coefficients_(std::move(coefficients)),
        degree_(static_cast<Index>(coefficients_.size()) - 1),
        real_(padded_size(degree_), far_away),
        imaginary_(real_.size(), 0) {
    place_on_circles();
  }

  /// Iterates until the polynomial is within rounding of zero at every point.
  bool converge() {
    std::vector<Index> moving(degree_);
    for (Index i = 0; i < degree_; ++i) moving[i] = i;
    std::array<std::vector<Index>, 2> sides;
    for (int sweep = 0; sweep < 100 && !moving.empty(); ++sweep) {
      for (std::vector<Index>& side : sides) side.clear();
      for (const Index i : moving) sides[std::norm(root(i)) > 1 ? 1 : 0].push_back(i);
      moving.clear();
      improve(sides[0], false, moving);
      improve(sides[1], true, moving);
    }
    return moving.empty();
  }

  /// The roots, made exactly symmetric about the real axis; nothing unless each is much closer to
  /// its partner's mirror image than to any other root, which fails for repeated roots.
  [[nodiscard]] std::optional<std::vector<Complex>> paired_roots() const {
    std::vector<Complex> roots;
    for (Index i = 0; i < degree_; ++i) {
      const Complex mirror = std::conj(root(i));
      Index partner = 0;
      double nearest = HUGE_VAL;
      double second = HUGE_VAL;
      for (Index j = 0; j < degree_; ++j) {
        const double distance = std::norm(root(j) - mirror);
        if (distance >= second) continue;
        second = std::max(nearest, distance);
        if (distance < nearest) partner = j;
        nearest = std::min(nearest, distance);
      }
      if (!(nearest < 1e-8 * second)) return std::nullopt;
      if (partner == i) roots.emplace_back(real_[i]);
      if (partner != i && imaginary_[i] > 0) roots.insert(roots.end(), {root(i), mirror});
    }
    if (static_cast<Index>(roots.size()) != degree_) return std::nullopt;
    return roots;
  }

 private:
  /// A point here repels nothing.
  static constexpr double far_away = 1e100;

  [[nodiscard]] Complex root(Index i) const { return {real_[i], imaginary_[i]}; }

  /// Bini's start: each edge of the upper hull of log |coefficient| gives a circle of roots.
  void place_on_circles() {
    std::vector<double> logs(degree_ + 1);
    std::vector<Index> hull;
    const auto rise = [&logs](Index a, Index b) {
      return (logs[b] - logs[a]) / static_cast<double>(b - a);
    };
    for (Index k = 0; k <= degree_; ++k) {
      if (coefficients_[k] == 0) continue;
      logs[k] = std::log(std::abs(coefficients_[k]));
      while (hull.size() > 1 && rise(hull[hull.size() - 2], hull.back()) <= rise(hull.back(), k))
        hull.pop_back();
      hull.push_back(k);
    }
    for (std::size_t edge = 1; edge < hull.size(); ++edge) {
      const Index first = hull[edge - 1];
      const auto count = static_cast<double>(hull[edge] - first);
      const double radius = std::exp(-rise(first, hull[edge]));
      for (Index i = first; i < hull[edge]; ++i) {
        // The turn keeps the points off the real axis and away from those of other circles.
        const double angle = (2 * pi * static_cast<double>(i - first) + 0.7) / count +
                             2.4 * static_cast<double>(edge - 1);
        real_[i] = radius * std::cos(angle);
        imaginary_[i] = radius * std::sin(angle);
      }
    }
  }

  /// Σ 1 / (z - root) over the roots.
  template <typename P>
  [[nodiscard]] GPKMD_INLINE Complex repulsion(Complex z) const {
    P sum_real{};
    P sum_imaginary{};
    for (std::size_t j = 0; j < real_.size(); j += P::size) {
      const P x = P::all(z.real()) - P::load(&real_[j]);
      const P y = P::load(&imaginary_[j]) - P::all(z.imag());
      const P inverse = P::all(1) / multiply_add(x, x, y * y);
      sum_real = multiply_add(x, inverse, sum_real);
      sum_imaginary = multiply_add(y, inverse, sum_imaginary);
    }
    return {sum_real.sum(), sum_imaginary.sum()};
  }

  /// One step for each chosen root. Outside the unit circle the reversed polynomial is evaluated at
  /// 1 / z, so that no power overflows.
  void improve(const std::vector<Index>& chosen, bool outside, std::vector<Index>& moving) {
    const auto degree = static_cast<double>(degree_);
    const double rounding = 4 * std::sqrt(degree) * std::numeric_limits<double>::epsilon();
    HornerBatch batch;
    for (std::size_t first = 0; first < chosen.size(); first += HornerBatch::size) {
      const std::size_t count = std::min<std::size_t>(HornerBatch::size, chosen.size() - first);
      for (std::size_t k = 0; k < count; ++k) {
        const Complex z = outside ? reciprocal(root(chosen[first + k])) : root(chosen[first + k]);
        batch.real[k] = z.real();
        batch.imaginary[k] = z.imag();
        batch.radius[k] = std::sqrt(std::norm(z));
      }
      run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
        batch.evaluate<decltype(lanes)>(&coefficients_[outside ? 0 : degree_], outside ? 1 : -1,
                                        degree_);
      });
      for (std::size_t k = 0; k < count; ++k) {
        const Index i = chosen[first + k];
        const Complex at(batch.real[k], batch.imaginary[k]);
        const Complex value =
            Complex(batch.value_real[k], batch.value_imaginary[k]) / batch.magnitude[k];
        Complex slope = Complex(batch.slope_real[k], batch.slope_imaginary[k]) / batch.magnitude[k];
        if (outside) slope = at * (degree * value - at * slope);
        const Complex z = root(i);
        real_[i] = far_away;
        Complex others;
        run_vectorised([&](auto lanes)
                           GPKMD_INLINE_LAMBDA { others = repulsion<decltype(lanes)>(z); });
        const Complex step = value * reciprocal(slope - value * others);
        real_[i] = z.real() - step.real();
        imaginary_[i] = z.imag() - step.imag();
        // A step within the spacing of doubles ends it too: no nearer point exists.
        const bool settled =
            std::norm(value) <= rounding * rounding || std::norm(step) <= 2e-31 * std::norm(z);
        if (!settled) moving.push_back(i);
      }
    }
  }

  std::vector<double> coefficients_;
  Index degree_;
  std::vector<double> real_;
  std::vector<double> imaginary_;
};

GPKMD_COMPILED Eigen::VectorXcd polynomial_roots(const Eigen::VectorXd& companion) {
  if (!companion.allFinite()) throw NumericalError("a companion coefficient is not finite");
  Eigen::VectorXcd roots = Eigen::VectorXcd::Zero(companion.size());
  Index zeros = 0;
  while (zeros < companion.size() && companion(zeros) == 0) ++zeros;
  const Index degree = companion.size() - zeros;
  if (degree == 0) return roots;
  std::vector<double> coefficients(degree + 1, 1);
  for (Index k = 0; k < degree; ++k) coefficients[k] = -companion(zeros + k);
  AberthIteration iteration(std::move(coefficients));
  if (iteration.converge()) {
    if (const auto paired = iteration.paired_roots()) {
      std::copy(paired->begin(), paired->end(), roots.data());
      return roots;
    }
  }
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(degree, degree);
  for (Index k = 0; k < degree; ++k) {
    matrix(0, k) = companion(companion.size() - 1 - k);
    if (k > 0) matrix(k, k - 1) = 1;
  }
  std::copy_n(eigenvalues(std::move(matrix)).data(), degree, roots.data());
  return roots;
}
}  // namespace gpkmd::detail
