#pragma once
#include <algorithm>
#include <cmath>

#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// ln Γ(x) for x > 0, by Stirling's series. std::lgamma writes a global, so threads cannot use it.
inline double log_gamma(double x) {
  double shifted = 1;
  while (x < 12) shifted *= x++;
  const double inverse = 1 / (x * x);
  const double series =
      (1.0 / 12 - inverse * (1.0 / 360 - inverse * (1.0 / 1260 - inverse / 1680))) / x;
  return (x - 0.5) * std::log(x) - x + 0.5 * std::log(2 * pi) + series - std::log(shifted);
}

/// The point in [lower, upper] at which a decreasing function falls to `level`.
template <typename Function>
double crossing(const Function& decreasing, double level, double lower, double upper,
                int halvings = 50) {
  for (int step = 0; step < halvings; ++step) {
    const double middle = (lower + upper) / 2;
    (decreasing(middle) > level ? lower : upper) = middle;
  }
  return (lower + upper) / 2;
}

/// The z for which a standard normal value lies in ±z with probability `confidence`.
inline double normal_margin(double confidence) {
  return crossing([](double z) { return std::erfc(z / std::sqrt(2.0)); }, 1 - confidence, 0, 40);
}

/// The continued fraction F in I_x(a, b) = xᵃ (1 - x)ᵇ F / (a B(a, b)), by Lentz's recurrence. It
/// converges quickly for x < (a + 1) / (a + b + 2).
inline double beta_fraction(double a, double b, double x) {
  double numerators = 1;
  double denominators = 1 / (1 - (a + b) * x / (a + 1));
  double fraction = denominators;
  const auto include = [&](double term) {
    numerators = 1 + term / numerators;
    denominators = 1 / (1 + term * denominators);
    fraction *= numerators * denominators;
    return std::abs(numerators * denominators - 1);
  };
  for (int pair = 1; pair < 500; ++pair) {
    const double m = pair;
    include(m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m)));
    if (!(include(-(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))) > 1e-13)) break;
  }
  return fraction;
}

/// Student's counterpart of a normal margin: ±t holds as much of his distribution as ±z does of
/// the normal one, to 8 digits. `freedom` may be fractional or infinite; less than 1 counts as 1.
/// It takes a few nanoseconds where the freedom is ample, and about a microsecond elsewhere.
inline double student_margin(double z, double freedom) {
  const double nu = std::max(freedom, 1.0);
  const double s = z * z;
  if (nu > 12 * (s + 3)) {  // The Cornish-Fisher series in 1 / ν.
    const double first = (s + 1) / 4;
    const double second = ((5 * s + 16) * s + 3) / 96;
    const double third = (((3 * s + 19) * s + 17) * s - 15) / 384;
    const double fourth = ((((79 * s + 776) * s + 1482) * s - 1920) * s - 945) / 92160;
    return z * (1 + (first + (second + (third + fourth / nu) / nu) / nu) / nu);
  }
  if (s == 0) return 0;
  // Newton's method on ln P(|T| > t) = ln I_x(ν/2, 1/2), x = ν / (ν + t²), which is concave in ln
  // t.
  const double a = nu / 2;
  const double log_beta = log_gamma(a) + std::log(pi) / 2 - log_gamma(a + 0.5);
  const double root = z / std::sqrt(2.0);
  const double wanted = z < 1 ? std::log1p(-std::erf(root)) : std::log(std::erfc(root));
  double t = std::sqrt(nu * std::expm1(s / (nu - 0.5)));
  for (int iteration = 0; iteration < 30; ++iteration) {
    const double x = nu / (nu + t * t);
    const double rest = t * t / (nu + t * t);
    const double density = std::exp(a * std::log(x) - log_beta) * std::sqrt(rest);  // Times t.
    const double log_tail = x < (a + 1) / (a + 2.5)
                                ? std::log(density * beta_fraction(a, 0.5, x) / a)
                                : std::log1p(-2 * density * beta_fraction(0.5, a, rest));
    const double step = (log_tail - wanted) * std::exp(log_tail) / (2 * density);
    t *= std::exp(step);
    if (!(std::abs(step) > 1e-5)) break;  // The next step would be its square.
  }
  return t;
}

/// The value that χ² exceeds as rarely as a standard normal value exceeds z (Wilson-Hilferty).
inline double chi_square_level(double freedom, double z) {
  const double spread = 2 / (9 * freedom);
  return freedom * std::pow(1 - spread + z * std::sqrt(spread), 3);
}
}  // namespace gpkmd::detail
