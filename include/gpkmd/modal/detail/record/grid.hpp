#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/ordering.hpp>
#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
using Indices = std::vector<Index>;

template <typename Container>
Index size_of(const Container& container) {
  return static_cast<Index>(container.size());
}

/// When a record was sampled. The estimator counts time in sample periods from the first sample.
///
/// A complex record is held as a real one of twice the rows: its real parts, then its imaginary
/// parts. With circular noise that is the same least-squares problem.
struct Grid {
  Eigen::VectorXd times;
  /// Whole, strictly increasing times for the noise model. On an even grid they equal `times`.
  Indices slots;
  bool even = true;           ///< All times are whole numbers; some may be left out.
  Index rows_per_sample = 1;  ///< 1 for real data, 2 for complex.

  [[nodiscard]] Index samples() const { return times.size(); }
  [[nodiscard]] Index rows() const { return rows_per_sample * samples(); }
  [[nodiscard]] double span() const { return times(samples() - 1); }
  [[nodiscard]] Index sample(Index row) const { return row < samples() ? row : row - samples(); }

  /// The slot of a row. Imaginary parts lie so far from real ones that their noise is unrelated.
  [[nodiscard]] Index slot(Index row) const {
    return row < samples() ? slots[row] : slots[row - samples()] + 2 * slots.back() + 1000;
  }
};

inline Grid even_grid(Index samples, Index rows_per_sample) {
  Grid grid{Eigen::VectorXd(samples), Indices(samples), true, rows_per_sample};
  for (Index k = 0; k < samples; ++k) {
    grid.times(k) = static_cast<double>(k);
    grid.slots[k] = k;
  }
  return grid;
}

/// How far a stamp may lie from an even grid through the rounding of doubles alone.
inline double stamp_tolerance(const Eigen::VectorXd& stamps) {
  return 4 * std::numeric_limits<double>::epsilon() * stamps.cwiseAbs().maxCoeff();
}

/// The grid of non-decreasing stamps, given their sample period.
inline Grid stamped_grid(const Eigen::VectorXd& stamps, double period, Index rows_per_sample) {
  Grid grid{(stamps.array() - stamps(0)) / period, Indices(stamps.size(), 0), true,
            rows_per_sample};
  constexpr double most_periods_per_sample = 50;
  if (grid.span() > most_periods_per_sample * static_cast<double>(grid.samples())) {
    throw DataError(message("estimate_modes: the ", grid.samples(), " time stamps span ",
                            grid.span(),
                            " sample periods, so the record is nearly all gap; "
                            "pass its stretches as separate records"));
  }
  const double tolerance = std::min(stamp_tolerance(stamps) / period + 1e-9, 0.1);
  for (Index k = 1; k < grid.samples(); ++k) {
    const Index step = std::llround(grid.times(k) - grid.times(k - 1));
    grid.slots[k] = grid.slots[k - 1] + std::max<Index>(step, 1);
    if (std::abs(grid.times(k) - static_cast<double>(grid.slots[k])) > tolerance) grid.even = false;
  }
  if (grid.even) {
    for (Index k = 0; k < grid.samples(); ++k) grid.times(k) = static_cast<double>(grid.slots[k]);
  }
  return grid;
}

/// The period of the even grid, with or without missing rows, that the stamps lie on; or, if
/// there is none, their mean step outside gaps. Needs two different stamps.
inline double sample_period_of(const Eigen::VectorXd& stamps) {
  std::vector<double> steps;
  for (Index k = 1; k < stamps.size(); ++k) {
    if (stamps(k) > stamps(k - 1)) steps.push_back(stamps(k) - stamps(k - 1));
  }
  const double typical = median(steps);
  double periods = 0;
  double ordinary_sum = 0;
  double ordinary_count = 0;
  bool even = true;
  for (const double step : steps) {
    const double whole = std::round(step / typical);
    periods += whole;
    even = even && std::abs(step - whole * typical) <=
                       (whole + 1) * (stamp_tolerance(stamps) + 1e-9 * typical);
    if (step < 8 * typical) {
      ordinary_sum += step;
      ordinary_count += 1;
    }
  }
  return even ? (stamps(stamps.size() - 1) - stamps(0)) / periods : ordinary_sum / ordinary_count;
}
}  // namespace gpkmd::detail
