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

/// Random stamps have a step this many times their typical one about once in 250.
inline constexpr double longest_chance_step = 8;

/// When a record was sampled. The estimator counts time in sample periods from the first sample.
///
/// A complex record is held as a real one of twice the rows: its real parts, then its imaginary
/// parts. With circular noise that is the same least-squares problem.
struct Grid {
  Eigen::VectorXd times;
  /// Whole, strictly increasing times for the noise model, in the record's own steps.
  Indices slots;
  bool even = true;           ///< The times equal the slots; some may be left out.
  Index rows_per_sample = 1;  ///< 1 for real data, 2 for complex.
  double step = 1;            ///< The record's own period: above 1 beside a faster record.
  bool regular = false;       ///< The times are `step` times the slots, even if that is not 1.
  /// The steps vary by orders of magnitude, as a solver's do. The slots then count the samples.
  bool graded = false;

  [[nodiscard]] bool is_regular() const { return even || regular; }
  [[nodiscard]] Index samples() const { return times.size(); }
  [[nodiscard]] Index rows() const { return rows_per_sample * samples(); }
  [[nodiscard]] double span() const { return times(samples() - 1); }
  [[nodiscard]] Index sample(Index row) const { return row < samples() ? row : row - samples(); }

  /// How many whole times a method that needs even samples may lay out for this grid.
  [[nodiscard]] double most_cells() const { return 16 * static_cast<double>(samples()); }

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

/// How one record's stamps are spaced.
struct Spacing {
  double period = 1;
  bool graded = false;  ///< See Grid::graded.
};

/// The period of the even grid, with or without missing rows, that the stamps lie on. If there is
/// none, it is their mean step outside gaps; and for graded stamps, the shortest step that they
/// keep up for a while. Needs two different stamps.
inline Spacing spacing_of(const Eigen::VectorXd& stamps) {
  std::vector<double> distinct{stamps(0)};
  std::vector<double> steps;
  for (Index k = 1; k < stamps.size(); ++k) {
    if (!(stamps(k) > stamps(k - 1))) continue;
    distinct.push_back(stamps(k));
    steps.push_back(stamps(k) - stamps(k - 1));
  }
  const double typical = median(steps);
  const double tolerance = stamp_tolerance(stamps) + 1e-9 * typical;
  double periods = 0;
  double ordinary_sum = 0;
  double ordinary_count = 0;
  double odd_count = 0;
  bool even = true;
  for (const double step : steps) {
    const double whole = std::round(step / typical);
    periods += whole;
    even = even && whole > 0 && std::abs(step - whole * typical) <= (whole + 1) * tolerance;
    if (step < longest_chance_step * typical) {
      ordinary_sum += step;
      ordinary_count += 1;
    }
    odd_count += step >= longest_chance_step * typical || step * longest_chance_step < typical;
  }
  if (even) return {(distinct.back() - distinct.front()) / periods, false};

  // A solver climbs from its least step in some twenty doublings, which say nothing of the signal.
  const Index run = std::min<Index>(32, std::max<Index>(size_of(steps) / 4, 1));
  double densest = HUGE_VAL;
  double sparsest = 0;
  for (Index k = run; k < size_of(distinct); ++k) {
    const double mean_step = (distinct[k] - distinct[k - run]) / static_cast<double>(run);
    densest = std::min(densest, mean_step);
    sparsest = std::max(sparsest, mean_step);
  }
  // One gap makes a run sparse too, so a good part of the steps must be odd ones.
  const bool graded =
      sparsest > longest_chance_step * densest && odd_count > static_cast<double>(run) / 2;
  return {graded ? densest : ordinary_sum / ordinary_count, graded};
}

/// The grid of non-decreasing stamps, with times in units of `period`.
inline Grid stamped_grid(const Eigen::VectorXd& stamps, const Spacing& own, double period,
                         Index rows_per_sample) {
  Grid grid{(stamps.array() - stamps(0)) / period, Indices(stamps.size(), 0), true,
            rows_per_sample};
  // Beyond this the doubles no longer count whole periods.
  constexpr double longest_span = 1e15;
  if (!(grid.span() < longest_span)) {
    throw DataError(message("estimate_modes: the time stamps span ", grid.span(),
                            " sample periods, which is more than their precision can resolve; "
                            "pass the record's stretches as separate records"));
  }
  const double tolerance = std::min(stamp_tolerance(stamps) / own.period + 1e-9, 0.1);
  grid.regular = true;
  grid.graded = own.graded;
  grid.step = own.period / period;
  if (std::abs(grid.step - std::round(grid.step)) * grid.span() <= tolerance * grid.step)
    grid.step = std::round(grid.step);
  for (Index k = 1; k < grid.samples(); ++k) {
    const Index steps =
        grid.graded ? 1 : std::llround((grid.times(k) - grid.times(k - 1)) / grid.step);
    grid.slots[k] = grid.slots[k - 1] + std::max<Index>(steps, 1);
    if (std::abs(grid.times(k) / grid.step - static_cast<double>(grid.slots[k])) > tolerance)
      grid.regular = false;
  }
  for (Index k = 0; grid.regular && k < grid.samples(); ++k)
    grid.times(k) = static_cast<double>(grid.slots[k]) * grid.step;
  grid.even = grid.regular && grid.step == 1;
  return grid;
}
}  // namespace gpkmd::detail
