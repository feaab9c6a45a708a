#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/io/detail/timing/row_store.hpp>
#include <gpkmd/io/detail/timing/time_grid.hpp>

// The even samples behind stamps that were given on arrival: late, scattered or in packets.
namespace gpkmd::io::detail {
/// The mean step, as the median over stretches so that a few long gaps do not count.
inline double mean_step(const Stamps& times) {
  const Index length = std::max<Index>((times.size() - 1) / (times.size() < 200 ? 1 : 5), 1);
  std::vector<double> means;
  for (Index row = length; row < times.size(); row += length)
    means.push_back((times(row) - times(row - length)) / static_cast<double>(length));
  return median_of(means);
}

/// The deviation of values from those between neighbours, of which a minority may be wild.
inline double scatter_of(std::vector<double> differences) {
  for (double& each : differences) each = std::abs(each);
  return 1.4826 / std::sqrt(2.0) * median_of(std::move(differences));
}

/// The cadence of rows that arrive one by one.
inline Cadence single_cadence(const Stamps& times, double period) {
  std::vector<double> errors = some_steps(times);
  for (double& error : errors) error = error / period - std::max(std::round(error / period), 1.0);
  Cadence cadence;
  cadence.period = period;
  cadence.scatter = std::min(scatter_of(std::move(errors)), 0.3);
  return cadence;
}

/// The cadence of rows that arrive in bunches, or nothing if they do not.
inline std::optional<Cadence> packet_cadence(const Stamps& times) {
  constexpr std::size_t fewest_packets = 6;
  const double mean = mean_step(times);
  std::vector<double> sizes, spans;
  for (Index row = 0, end = -1; row + 1 < times.size() && sizes.size() < 4096; ++row) {
    if (times(row + 1) - times(row) <= 1.1 * mean) continue;
    if (end >= 0) sizes.push_back(static_cast<double>(row - end));
    if (end >= 0) spans.push_back(times(row) - times(end));
    end = row;
  }
  Cadence cadence;
  cadence.packet = median_of(sizes);
  if (sizes.size() < fewest_packets || cadence.packet < 2) return std::nullopt;
  const auto usual =
      static_cast<std::size_t>(std::count(sizes.begin(), sizes.end(), cadence.packet));
  cadence.fixed_packets = 4 * usual >= 3 * sizes.size();
  std::vector<double> errors(sizes.size());
  for (std::size_t at = 0; at < sizes.size(); ++at) errors[at] = spans[at] / sizes[at];
  cadence.period = median_of(errors);
  // Sums over the packets that follow on from each other cancel the scatter between them.
  for (int pass = 0; pass < 2; ++pass) {
    for (std::size_t at = 0; at < sizes.size(); ++at)
      errors[at] = spans[at] / cadence.period - sizes[at];
    cadence.scatter = scatter_of(errors);
    double span = 0, size = 0;
    for (std::size_t at = 0; at < sizes.size(); ++at) {
      if (std::abs(errors[at]) > std::max(0.5 * cadence.unit(), 6 * cadence.scatter)) continue;
      span += spans[at];
      size += sizes[at];
    }
    if (!(span > 0)) return std::nullopt;
    cadence.period = span / size;
  }
  return cadence;
}

/// Steps that wander, as a solver's do, leave the line for long. Late stamps soon come back to it.
inline bool keeps_to_line(const Stamps& times, const TimeGrid& grid) {
  const Cadence& cadence = grid.cadence;
  const Index stretch = 8 * static_cast<Index>(cadence.packet);
  double lowest = HUGE_VAL, highest = -HUGE_VAL, earliest = HUGE_VAL;
  Index off = 0, count = 0;
  for (Index row = 0; row < times.size(); ++row) {
    if (grid.samples[row] < 0) continue;
    const double error = (times(row) - grid.time(grid.samples[row])) / grid.period;
    off += std::abs(error) > 0.6 ? 1 : 0;
    earliest = std::min(earliest, error);
    if (++count % stretch != 0) continue;
    lowest = std::min(lowest, earliest);
    highest = std::max(highest, std::exchange(earliest, HUGE_VAL));
  }
  return cadence.has_packets() ? highest - lowest <= std::max(1.2, 4 * cadence.scatter)
                               : off <= times.size() / 10;
}

/// Whether the stamps gather at the grid's samples, by a test of their phases. Enough short
/// gaps let any period follow the stamps, but only the true one keeps their phase.
inline bool keeps_phase(const Stamps& times, const TimeGrid& grid) {
  // Stamps that have nothing to do with the period exceed this once in 90,000 records.
  constexpr double significant = 9;
  double in_phase = 0, count = 0;
  for (Index row = 0; row < times.size(); ++row) {
    if (grid.samples[row] < 0) continue;
    in_phase += std::cos(2 * gpkmd::detail::pi * (times(row) - grid.start) / grid.period);
    ++count;
  }
  return in_phase > std::sqrt(significant * count);
}

/// Rows beside a gap go to its other side if the finished line puts them nearer to that. Each one
/// that moves brings the gap to its neighbour.
inline void settle_gap_edges(const Stamps& times, TimeGrid& grid) {
  std::vector<Index>& samples = grid.samples;
  const auto lateness = [&](Index row) {
    if (std::min({samples[row - 1], samples[row], samples[row + 1]}) < 0) return 0.0;
    return (times(row) - grid.time(samples[row])) / grid.period;
  };
  for (Index row = times.size() - 2; row > 0; --row)
    if (lateness(row) > 0.5 && samples[row] + 1 < samples[row + 1]) ++samples[row];
  for (Index row = 1; row + 1 < times.size(); ++row)
    if (lateness(row) < -0.5 && samples[row] - 1 > samples[row - 1]) --samples[row];
}

/// Counts all the rows. Nothing if the stamps do not keep to the cadence.
/// @param copies  rows with one stamp are copies of each other.
inline std::optional<TimeGrid> count_samples(const Stamps& times, const Cadence& cadence,
                                             bool copies) {
  if (!(cadence.period > 0)) return std::nullopt;
  TimeGrid grid;
  grid.start = times(0);
  grid.period = cadence.period;
  grid.cadence = cadence;
  SampleCounter counter(cadence);
  const auto is_copy = [&](Index row) {
    return copies && row > 0 && row < times.size() && times(row) == times(row - 1);
  };
  Index gaps = 0, placed = 0;
  for (Index row = 0; row <= times.size(); ++row) {
    if (row < times.size()) {
      if (!is_copy(row)) counter.push(times(row));
    } else {
      counter.finish();
    }
    while (const auto place = counter.pop()) {
      using Event = Placement::Event;
      if (place->event == Event::set_back || place->event == Event::new_rate) return std::nullopt;
      grid.samples.push_back(place->sample);
      for (; is_copy(static_cast<Index>(grid.samples.size())); ++grid.repeated)
        grid.samples.push_back(-1);
      placed += place->sample >= 0 ? 1 : 0;
      gaps += place->missing > 0 ? 1 : 0;
      grid.repeated += place->event == Event::repeat ? 1 : 0;
      grid.between += place->event == Event::stray ? 1 : 0;
      grid.unsure += place->event == Event::unsure ? 1 : 0;
    }
  }
  if (4 * placed < 3 * (times.size() - (copies ? grid.repeated : 0)) || placed < 3 ||
      grid.between > times.size() / 50 || (gaps > 0 && !cadence.counts_gaps()))
    return std::nullopt;
  // The line is that of the packets' ends, where a row is stamped soonest after it was measured.
  const std::vector<Index> samples = grid.samples;
  for (Index row = 0; row < times.size() && cadence.has_packets(); ++row)
    if (row + 1 == times.size() || times(row + 1) - times(row) <= cadence.period)
      grid.samples[row] = -1;
  if (std::count(grid.samples.begin(), grid.samples.end(), -1) + 2 > times.size())
    return std::nullopt;
  fit_grid_line(times, grid);
  grid.samples = samples;
  if (!(grid.period > 0)) return std::nullopt;
  if (!cadence.has_packets()) settle_gap_edges(times, grid);
  if (!keeps_to_line(times, grid)) return std::nullopt;
  // A few gaps cannot make up for a wrong period, so the line alone vouches for them.
  if (!cadence.has_packets() && gaps > std::max<Index>(placed / 100, 5) &&
      !keeps_phase(times, grid))
    return std::nullopt;
  return grid;
}

/// The same, and again with the period that the first count gives.
inline std::optional<TimeGrid> from_arrivals(const RowStore& rows, Cadence cadence) {
  const bool copies = !cadence.has_packets() && rows.repeats_are_copies();
  auto grid = count_samples(rows.times, cadence, copies);
  if (!grid) return grid;
  cadence.period = grid->period;
  if (auto better = count_samples(rows.times, cadence, copies)) grid = std::move(better);
  grid->by_arrival = true;
  return grid;
}
}  // namespace gpkmd::io::detail
