#pragma once
#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/prepare/condensing.hpp>
#include <gpkmd/modal/detail/search/search.hpp>

namespace gpkmd::detail {
/// Smaller records with the same poles, on which most of a search can be done.
struct Rehearsal {
  std::vector<GroupedRecord> records;
  Index factor = 1;  ///< Its sample period, in those of the records.
};

/// The block means of records that hold their energy below the band of `decimation`, or else the
/// first part of very long ones. Nothing if they are small already.
inline std::optional<Rehearsal> rehearsal_of(const std::vector<GroupedRecord>& records,
                                             Index decimation) {
  // Below this the steps of a search cost little more than their overhead.
  constexpr Index small = 400;
  // A first part resolves few poles unless it has this many samples.
  constexpr Index least_part = 8192;
  // Poles from an eighth of a record are near enough for the whole to refine them.
  constexpr Index parts = 8;
  Index shortest = records.front().record.grid.samples();
  Index longest = 0;
  for (const GroupedRecord& each : records) {
    const Grid& grid = each.record.grid;
    if (grid.graded || grid.span() > grid.most_cells()) return std::nullopt;
    shortest = std::min(shortest, grid.samples());
    longest = std::max(longest, grid.samples());
  }
  Rehearsal rehearsal{{}, std::max<Index>(std::min(decimation, shortest / small), 1)};
  const bool is_long = longest >= parts * least_part;
  // A smaller gain is not worth what the means alias.
  constexpr Index least_factor = 3;
  if (rehearsal.factor < (is_long ? parts : least_factor)) rehearsal.factor = 1;
  if (rehearsal.factor == 1 && !is_long) return std::nullopt;
  for (const GroupedRecord& each : records) {
    const Grid& grid = each.record.grid;
    Record part;
    if (rehearsal.factor == 1) {
      part = each.record.between(0, std::min(grid.samples(), longest / parts));
    } else {
      Eigen::MatrixXd means =
          block_means(evened(each.record, static_cast<Index>(grid.span()) + 1), rehearsal.factor);
      part.grid = even_grid(means.rows(), grid.rows_per_sample);
      means.resize(part.grid.rows(), each.record.channels());
      part.values = std::move(means);
      part.floors = each.record.floors;
    }
    part = part.select(informative_channels(part));
    if (part.channels() == 0) return std::nullopt;
    std::vector<ChannelGroup> groups = part.groups();
    rehearsal.records.push_back({std::move(part), std::move(groups), each.threads});
  }
  return rehearsal;
}

/// Searches from proposals. Large records start from the poles of their rehearsal, and have what
/// is left of its patience: they confirm those poles, and add what it could not show.
inline Solution search_in_stages(Search& search, const std::vector<GroupedRecord>& records,
                                 const ModalOptions& options, const FirstModel& first) {
  const std::optional<Rehearsal> rehearsal =
      options.order || options.delay ? std::nullopt : rehearsal_of(records, first.decimation);
  if (!rehearsal) return search.from_proposals(first);
  Search smaller(rehearsal->records, options);
  const Solution found =
      search_in_stages(smaller, rehearsal->records, options, smaller.finder().first_model());
  // Two close modes that a rehearsal cannot settle end as a knot of poles, which would only slow
  // the search that can.
  Model model{{}, found.model().trend_degree};
  for (const Pole& pole : found.model().poles) {
    const auto is_alike = [&](const Pole& kept) {
      return overlap(pole, kept, smaller.finder().domain().span) > alike;
    };
    if (found.converged || found.has_structured_noise() ||
        std::count_if(model.poles.begin(), model.poles.end(), is_alike) < 2)
      model.poles.push_back(pole);
  }
  for (Pole& pole : model.poles) {
    // What alternates in the means is a wave in the records.
    pole.paired = pole.paired || (rehearsal->factor > 1 && pole.angular_frequency() != 0);
    pole.exponent /= static_cast<double>(rehearsal->factor);
  }
  search.continue_after(smaller);
  return search.from_model(model, true);
}
}  // namespace gpkmd::detail
