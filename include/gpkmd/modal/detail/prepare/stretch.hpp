#pragma once
#include <optional>
#include <vector>

#include <gpkmd/modal/detail/prepare/input.hpp>
#include <gpkmd/modal/detail/prepare/lead_in.hpp>
#include <gpkmd/modal/detail/prepare/spikes.hpp>

namespace gpkmd::detail {
/// A part of a record that is fitted with amplitudes of its own.
struct Stretch {
  Index record = 0;
  Index first_sample = 0;
  Record samples;            ///< With time counted from the first; the spikes are in it.
  std::vector<Cell> spikes;  ///< Counted from the first sample.
  std::optional<LeadIn> lead_in;

  /// The samples that a model has to explain.
  [[nodiscard]] Record cleaned() const { return without_spikes(samples, spikes); }
};

/// Chooses a record's stretch, and its spikes, from the data alone.
inline Stretch stretch_of(const Input& input, Index record, bool remove_spikes, bool skip_lead_in) {
  const Record& whole = input.records[record].record;
  Stretch stretch{record, 0, whole, {}, {}};
  if (remove_spikes) stretch.spikes = find_spikes(whole, whole.values);
  if (skip_lead_in) stretch.lead_in = find_lead_in(stretch.cleaned());
  if (!stretch.lead_in) return stretch;
  stretch.first_sample = stretch.lead_in->first_free_sample;
  stretch.samples = whole.between(stretch.first_sample, whole.grid.samples());
  if (remove_spikes) stretch.spikes = find_spikes(stretch.samples, stretch.samples.values);
  return stretch;
}
}  // namespace gpkmd::detail
