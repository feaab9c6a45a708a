#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <utility>

#include <gpkmd/io/detail/timing/arrivals.hpp>
#include <gpkmd/io/detail/timing/significant_digits.hpp>
#include <gpkmd/io/detail/timing/smoothness.hpp>

// Chooses among the readings of a column of stamps, for whole files and for streams alike.
namespace gpkmd::io::detail {
/// What is known of the stamps apart from their values.
struct StampFacts {
  /// The period that the user states, in the stamps' unit.
  std::optional<double> period;
  /// They are the true times: counted, computed from a rate, or vouched for.
  bool exact = false;
  /// The stamp of time 0, and the place of the last digit that is written, or 0.
  double origin = 0, resolution = 0;
};

inline StampFacts stamp_facts(const RowSource& source, const ReadOptions& options, double zero) {
  const SourceLayout& layout = source.layout;
  if (layout.clock != ClockKind::seconds) return {std::nullopt, true, 0, 0};
  return {options.sample_period,
          options.exact_stamps || layout.stated_period > 0 || layout.several_rates,
          source.origin() + zero, layout.stamp_resolution};
}

struct TimeBase {
  /// Without one, each row keeps its stamp.
  std::optional<TimeGrid> grid;
  double usual_step = 0;
  /// Most steps are near the usual one, or are whole multiples of it.
  bool steady = false;
  /// Not empty if the stamps can be trusted neither as they are nor as a grid.
  std::string doubt;
};

class TimeBaseFinder {
 public:
  /// @param rows  oldest first, and not all at one time.
  TimeBaseFinder(const RowStore& rows, const StampFacts& facts)
      : rows_(rows),
        times_(rows.times),
        facts_(facts),
        steps_(times_),
        shared_(steps_.shares_stamps() && !rows.repeats_are_copies()) {}

  TimeBase find() {
    base_.usual_step = steps_.usual_step();
    base_.steady = steps_.is_steady();
    base_.grid = choose();
    if (base_.grid) {
      base_.doubt.clear();
      TimeGrid& grid = *base_.grid;
      // The stamps of a packet scatter widely, but many of them fix the rate closely.
      const double blur = grid.by_arrival ? 2 * grid.cadence.scatter * grid.period : grid.deviation;
      prefer_round_period(grid, grid.cadence.digits.count > 0 ? 0 : blur);
      if (!grid.by_arrival && grid.shared_stamp == 0)
        grid.cadence.scatter = single_cadence(times_, grid.period).scatter;
      if (grid.cadence.digits.count > 0) grid.cadence.scatter = 0;
      grid.cadence.period = grid.period;
    }
    return std::move(base_);
  }

 private:
  using Grid = std::optional<TimeGrid>;

  [[nodiscard]] bool is_stated(double period) const {
    return facts_.period && std::abs(period / *facts_.period - 1) < 0.02;
  }

  Grid choose() {
    if (facts_.exact) return steps_.from_steps(false);
    Grid stepped = shared_ ? std::nullopt : steps_.from_steps(true);
    const bool complete = stepped && stepped->samples.back() + 1 == times_.size() &&
                          stepped->repeated + stepped->between == 0;
    const SignificantDigits digits = find_digits(times_, facts_.origin);
    if (complete) stepped->cadence.digits = digits;
    if (complete) return stepped;
    for (const bool gaps : {false, true})
      if (digits.count > 0)
        if (Grid grid = from_digits(times_, digits, mean_step(times_), gaps)) return grid;
    if (shared_) return choose_for_shared_stamps();
    if (Grid grid = rounded_or_lost(stepped); grid || !base_.doubt.empty()) return grid;
    if (Grid grid = in_packets(stepped); grid || !base_.doubt.empty()) return grid;
    if (facts_.period && !(stepped && is_stated(stepped->period)))
      if (Grid grid = at_stated_rate()) return grid;
    return stepped ? std::move(stepped) : scattered();
  }

  /// Rows that share a stamp are too many to be repeats, unless the steps are a solver's.
  Grid choose_for_shared_stamps() {
    const auto cadence = packet_cadence(times_);
    // A packet may span several ticks of a coarse clock, and then the long steps are no gaps.
    const bool spread = cadence && cadence->period * cadence->packet > 2.5 * steps_.usual_step();
    if (!spread)
      if (Grid grid = steps_.from_shared_stamps()) return grid;
    if (cadence && (facts_.period || spread || !steps_.ticks_coarsely()) && !steps_.spans_decades())
      if (Grid grid = from_arrivals(rows_, *cadence)) return grid;
    if (!cadence && !steps_.spans_decades())
      if (Grid grid = steps_.from_consecutive_rows(1.2 * steps_.usual_step())) return grid;
    if (facts_.period)
      if (Grid grid = at_stated_rate()) return grid;
    if (base_.steady || (cadence && !steps_.spans_decades())) {
      base_.doubt = message(
          "many rows share a time stamp, and their number varies so that no even rate fits; export "
          "finer stamps",
          facts_.period ? "" : ", give the true rate with --rate",
          ", or give --exact-stamps if the rows truly repeat their times");
    }
    return std::nullopt;
  }

  /// At 90 Hz, stamps of 0.01 s move by one unit or by two. So do those of 100 Hz with every tenth
  /// row lost.
  Grid rounded_or_lost(const Grid& stepped) {
    const double usual = steps_.usual_step();
    const double tick =
        steps_.resolution() >= 0.3 * usual ? steps_.resolution() : (stepped ? stepped->period : 0);
    if (tick == 0 || steps_.odd_steps(tick / 2) < 5) return std::nullopt;
    const double blur = tick == steps_.resolution() ? 0 : 2 * stepped->deviation;
    Grid rounded = steps_.from_consecutive_rows(0.55 * tick + blur);
    if (!rounded || usual > 2.5 * tick) return rounded;
    Grid lost = tick == steps_.resolution() ? steps_.from_steps(false, tick) : stepped;
    if (!lost) return rounded;
    if (is_stated(rounded->period) || is_stated(lost->period)) {
      const auto miss = [&](const Grid& grid) { return std::abs(grid->period - *facts_.period); };
      return miss(rounded) < miss(lost) ? rounded : lost;
    }
    if (const Smoother smoother = smoother_reading(rows_, *rounded); smoother != Smoother::neither)
      return smoother == Smoother::grid ? rounded : lost;
    // Rounding does not leave zeros at the end of every stamp, and losses seldom take most rows.
    if (facts_.resolution < tick / 2) return lost;
    if (usual > 1.5 * tick) return rounded;
    prefer_round_period(*rounded, rounded->deviation);
    base_.doubt = message("the stamps fit both ", 1 / rounded->period, " Hz, rounded to ", tick,
                          " s, and ", 1 / lost->period,
                          " Hz with rows lost at regular intervals; "
                          "give --rate ",
                          1 / rounded->period, " or --rate ", 1 / lost->period);
    return std::nullopt;
  }

  /// Bunches of rows are packets of even samples, or were truly measured in bursts.
  Grid in_packets(const Grid& stepped) {
    const auto cadence = packet_cadence(times_);
    if (!cadence || steps_.step_quantile(0.4) > 0.85 * cadence->period) return std::nullopt;
    Grid grid = from_arrivals(rows_, *cadence);
    const bool bunched =
        steps_.step_quantile(0.4) < 0.4 * cadence->period && !steps_.spans_decades();
    if (!grid) {
      if (bunched && (cadence->fixed_packets || is_stated(cadence->period))) {
        base_.doubt =
            "the rows arrive in packets, and their stamps scatter too widely to show where rows "
            "were lost; export the sensor's own times or counter, or give --exact-stamps if the "
            "rows were measured in bursts";
      }
      return std::nullopt;
    }
    if (is_stated(grid->period)) return grid;
    if (stepped && is_stated(stepped->period)) return std::nullopt;
    if (!bunched && scatters_about_a_grid()) return std::nullopt;
    const Smoother smoother = smoother_reading(rows_, *grid);
    if (smoother == Smoother::grid) return grid;
    if (smoother == Smoother::neither && bunched) {
      base_.doubt = message("the rows come in bunches of about ", cadence->packet,
                            "; if they are even samples that were stamped on arrival, give --rate ",
                            1 / grid->period,
                            ", and if the stamps are their true times, "
                            "give --exact-stamps");
    }
    return std::nullopt;
  }

  /// Wide scatter and lost rows can look like small packets. But only rows that were stamped one by
  /// one keep the phase of a grid.
  [[nodiscard]] bool scatters_about_a_grid() const {
    const double period = facts_.period.value_or(steps_.mean_usual_step());
    const Grid grid = from_arrivals(rows_, single_cadence(times_, period));
    return grid && keeps_phase(times_, *grid);
  }

  /// Steps of two periods throughout are another rate, and not every other row lost.
  [[nodiscard]] Grid at_stated_rate() const {
    const double period = facts_.period.value_or(0);
    if (steps_.step_quantile(0.05) > 1.5 * period) return std::nullopt;
    Grid grid = from_arrivals(rows_, single_cadence(times_, period));
    return grid && is_stated(grid->period) ? grid : std::nullopt;
  }

  /// Stamps that scatter about an even rate all along, as a busy computer's do. Keeping them is
  /// never far wrong, so they give way only to values that are clearly smoother on the grid.
  Grid scattered() {
    if (steps_.spans_decades()) return std::nullopt;
    const Index half = times_.size() / 2;
    Grid grid = from_arrivals(rows_, single_cadence(times_, steps_.mean_usual_step()));
    if (!grid) return std::nullopt;
    const double early = single_cadence(times_.head(half), grid->period).scatter;
    const double late = single_cadence(times_.tail(half), grid->period).scatter;
    if (std::max(early, late) > 4 * std::min(early, late) + 0.01) return std::nullopt;
    return smoother_reading(rows_, *grid) == Smoother::grid ? grid : std::nullopt;
  }

  const RowStore& rows_;
  const Eigen::VectorXd& times_;
  StampFacts facts_;
  GridFinder steps_;
  bool shared_;
  TimeBase base_;
};
}  // namespace gpkmd::io::detail
