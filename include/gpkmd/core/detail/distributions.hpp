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

/// Student's counterpart of a normal margin z, from t² = ν (exp(z² (ν - 3/2) / (ν - 1)²) - 1).
/// At 95% it is within 1% for ν ≥ 4, and fewer degrees of freedom count as 2.
inline double student_margin(double z, double freedom) {
  const double nu = std::max(freedom, 2.0);
  return std::sqrt(nu * std::expm1(z * z * (nu - 1.5) / ((nu - 1) * (nu - 1))));
}

/// The value that χ² exceeds as rarely as a standard normal value exceeds z (Wilson-Hilferty).
inline double chi_square_level(double freedom, double z) {
  const double spread = 2 / (9 * freedom);
  return freedom * std::pow(1 - spread + z * std::sqrt(spread), 3);
}
}  // namespace gpkmd::detail
