#pragma once
#include <algorithm>
#include <iterator>
#include <optional>
#include <vector>

#include <gpkmd/modal/detail/prepare/events.hpp>
#include <gpkmd/modal/detail/prepare/input.hpp>

namespace gpkmd::detail {
/// A part of a record that is fitted with amplitudes of its own.
struct Stretch {
  Index record = 0;
  Index first_sample = 0;
  Record samples;            ///< With time counted from the first; spikes and clipping are in it.
  std::vector<Cell> spikes;  ///< Counted from the first sample.
  std::optional<LeadIn> lead_in;
  std::vector<Cell> clipped;  ///< Counted from the first sample.

  double start = 0;  ///< The time of the first sample in its record.

  [[nodiscard]] Index end_sample() const { return first_sample + samples.grid.samples(); }

  /// The samples that a model has to explain.
  [[nodiscard]] Record cleaned() const {
    Record rest = samples;
    leave_out(spikes, rest.grid, rest.values);
    leave_out(clipped, rest.grid, rest.values);
    return rest;
  }

  /// The spikes in the samples or in their residual. A clipped sample is none.
  [[nodiscard]] std::vector<Cell> spikes_in(const Eigen::MatrixXd& values) const {
    if (clipped.empty()) return find_spikes(samples, values);
    Eigen::MatrixXd unclipped = values;
    leave_out(clipped, samples.grid, unclipped);
    return find_spikes(samples, unclipped);
  }
};

/// A part of a record, with the spikes that the data alone show.
inline Stretch stretch_at(const Input& input, Index record, const Part& part, bool remove_spikes) {
  Stretch stretch{record, part.first, input.records[record].record.between(part.first, part.end),
                  {},     {},         {}};
  stretch.start = input.records[record].record.grid.times(part.first);
  for (const Cell& cell : input.clipped[record]) {
    if (cell.sample >= part.first && cell.sample < part.end)
      stretch.clipped.push_back({cell.channel, cell.sample - part.first});
  }
  if (remove_spikes) stretch.spikes = stretch.spikes_in(stretch.samples.values);
  return stretch;
}

/// The quiet start of a whole record's stretch, up to the sample `end`.
inline std::optional<LeadIn> lead_in_of(const Stretch& whole, Index end) {
  Record head = whole.samples;
  leave_out(whole.spikes, head.grid, head.values);
  if (end < head.grid.samples()) head = head.between(0, end);
  return find_lead_in(std::move(head));
}

/// A record as one stretch, with or without its quiet start.
inline Stretch stretch_of(const Input& input, Index record, bool remove_spikes, bool skip_lead_in) {
  const Index samples = input.records[record].record.grid.samples();
  Stretch stretch = stretch_at(input, record, {0, samples}, remove_spikes);
  const std::optional<LeadIn> lead_in = skip_lead_in ? lead_in_of(stretch, samples) : std::nullopt;
  if (!lead_in) return stretch;
  stretch = stretch_at(input, record, {lead_in->first_free_sample, samples}, remove_spikes);
  stretch.lead_in = lead_in;
  return stretch;
}

/// A stretch for each event of a record, from the data alone. Only the first can have a lead-in.
inline std::vector<Stretch> event_stretches(const Input& input, Index record, bool remove_spikes) {
  Stretch whole = stretch_of(input, record, remove_spikes, false);
  std::vector<Part> events = find_events(whole.samples, whole.spikes, whole.clipped);
  // The first samples after a blow pass for spikes, and without them it seems to come later.
  const auto opens_an_event = [&](const Cell& spike) {
    return std::any_of(events.begin(), events.end(), [&](const Part& event) {
      return spike.sample < event.first && spike.sample + BlowFinder::order > event.first;
    });
  };
  if (std::any_of(whole.spikes.begin(), whole.spikes.end(), opens_an_event)) {
    std::vector<Cell> others;
    std::remove_copy_if(whole.spikes.begin(), whole.spikes.end(), std::back_inserter(others),
                        opens_an_event);
    events = find_events(whole.samples, others, whole.clipped);
  }
  // A rise too slow or too early to be a surprise can still be seen against the quiet before it.
  std::optional<LeadIn> lead_in = lead_in_of(whole, events.front().end);
  if (lead_in) events.front().first = std::max(events.front().first, lead_in->first_free_sample);
  std::vector<Stretch> stretches;
  if (events.front().size() == whole.samples.grid.samples()) {
    stretches.push_back(std::move(whole));
    return stretches;
  }
  whole = {};
  for (const Part& event : events)
    stretches.push_back(stretch_at(input, record, event, remove_spikes));
  stretches.front().lead_in = std::move(lead_in);
  return stretches;
}
}  // namespace gpkmd::detail
