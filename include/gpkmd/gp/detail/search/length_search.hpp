#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <gpkmd/gp/detail/search/search_ranges.hpp>

namespace gpkmd::detail {
/// The least loss over the variances at one log length scale.
struct LengthTrial {
  double at = 0;
  double loss = 0;
  std::optional<double> slope;
};

/// About the standard deviation of the best log length scale: the way to where the loss has risen
/// by a half, on the parabola in 1 / length through the nearest trial that is clearly worse. 0 if
/// there is none.
inline double length_deviation(const std::vector<LengthTrial>& trials, const LengthTrial& best) {
  double nearest = HUGE_VAL;
  double deviation = 0;
  for (const LengthTrial& trial : trials) {
    const double gap = std::abs(trial.at - best.at);
    const double rise = trial.loss - best.loss;
    if (!(rise > 0.125 && gap < nearest)) continue;
    nearest = gap;
    deviation = std::log1p(std::abs(std::expm1(best.at - trial.at)) / std::sqrt(2 * rise));
  }
  return deviation;
}

struct LengthStep {
  double to = 0;
  double promise = 0;
};

/// The lowest point, from `best` towards `limit`, of the polynomial that matches what is known of
/// two trials. Its variable is 1 / length scale, in which the loss is nearly a parabola: it is
/// steep at short lengths and levels off at long ones.
inline LengthStep interpolate_length(const LengthTrial& best, const LengthTrial& other,
                                     double limit) {
  const double span = std::expm1(best.at - other.at);
  const double slope = -best.slope.value_or(0);
  const double square = ((other.loss - best.loss) / span - slope) / span;
  double cube = 0;
  // A cubic is not to be trusted outside its two points.
  if (other.slope && (other.at - best.at) * (limit - best.at) > 0)
    cube = ((-*other.slope / (1 + span) - slope) / span - 2 * square) / span;
  LengthStep step{best.at, 0};
  constexpr int points = 64;
  for (int point = 1; point <= points; ++point) {
    const double part = static_cast<double>(point * point) / (points * points);
    const double to = point == points ? limit : best.at + part * (limit - best.at);
    const double x = std::expm1(best.at - to);
    const double promise = -x * (slope + x * (square + cube * (x - span)));
    if (promise > step.promise) step = {to, promise};
  }
  return step;
}

/// The next log length scale to try, or nothing if no step promises to gain `tolerance`.
/// `best` must have its slope.
inline std::optional<double> next_length(const std::vector<LengthTrial>& trials,
                                         const LengthTrial& best, LogRange range,
                                         double tolerance) {
  const double slope = best.slope.value_or(0);
  const double downhill = slope > 0 ? -1 : 1;
  const LengthTrial* ahead = nullptr;
  const LengthTrial* behind = nullptr;
  const auto gap = [&best](const LengthTrial* trial) {
    return trial == nullptr ? HUGE_VAL : std::abs(trial->at - best.at);
  };
  for (const LengthTrial& trial : trials) {
    const LengthTrial*& side = (trial.at - best.at) * downhill > 0 ? ahead : behind;
    if (gap(&trial) > 0 && gap(&trial) < gap(side)) side = &trial;
  }
  const auto towards = [&](double distance) {
    return std::clamp(best.at + downhill * distance, range.lower, range.upper);
  };
  // Towards long lengths the gain that is left falls as 1 / length², while the score's rounding
  // grows as length². So a step ends where it leaves a quarter of the tolerance.
  const double worthwhile = std::clamp(std::log(2 * std::abs(slope) / tolerance) / 2, 1.0, 4.0);
  const double limit = towards(ahead != nullptr ? 0.8 * gap(ahead) : slope > 0 ? 1.5 : worthwhile);
  const double room = std::abs(limit - best.at);
  // On the plateau at long lengths a tiny slope can grow, as 1 / length², into a real gain.
  const double reach = slope > 0 ? std::expm1(2 * room) / 2 : std::min(room, 1.0);
  if (std::abs(slope) * reach < tolerance) return std::nullopt;
  if (ahead != nullptr && room < 0.005) return std::nullopt;
  const LengthTrial* other = gap(ahead) < 2 * gap(behind) ? ahead : behind;
  if (other == nullptr) return slope < 0 ? limit : towards(0.7);
  const LengthStep step = interpolate_length(best, *other, limit);
  if (step.promise >= tolerance) return step.to;
  // A far trial says too little about the curvature here to end on.
  if (gap(other) > 1.2) return towards(std::min(0.4, room));
  return std::nullopt;
}
}  // namespace gpkmd::detail
