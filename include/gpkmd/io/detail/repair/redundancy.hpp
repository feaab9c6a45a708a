#pragma once
#include <cstring>
#include <string>
#include <unordered_map>
#include <vector>

#include <gpkmd/io/detail/table/source.hpp>
#include <gpkmd/io/detail/text/numbers.hpp>

// Finds and removes the channels that say nothing about an oscillation.
namespace gpkmd::io::detail {
enum class Redundancy { none, empty, constant, counter, duplicate };

/// A record's numbers as real rows: one for each real channel, two for each complex one.
inline Eigen::Map<const Eigen::MatrixXd> real_rows(const Record& record) {
  if (!record.is_complex())
    return {record.values.data(), record.values.rows(), record.values.cols()};
  // The standard lays a complex number out as its real part and then its imaginary part.
  return {reinterpret_cast<const double*>(record.complex_values.data()),
          2 * record.complex_values.rows(), record.complex_values.cols()};
}

inline Eigen::MatrixXcd as_complex(const Eigen::MatrixXd& parts) {
  Eigen::MatrixXcd values(parts.rows() / 2, parts.cols());
  for (Index entry = 0; entry < values.size(); ++entry)
    values(entry) = {parts(2 * entry), parts(2 * entry + 1)};
  return values;
}

/// What one pass over a row of numbers shows.
struct ValueTally {
  Index present = 0, steps = 0, equal_steps = 0;
  double first = 0, last = missing_value, last_step = 0;
  bool varies = false, whole = true, binary = true;
  std::uint64_t hash = 0;
  double least = HUGE_VAL, most = -HUGE_VAL;

  void add(double value) {
    std::uint64_t bits = 1;
    if (!std::isnan(value)) {
      if (present++ == 0) first = value;
      varies = varies || value != first;
      whole = whole && is_whole(value);
      least = std::min(least, value);
      most = std::max(most, value);
      binary = binary && (value == 0 || value == 1);
      if (value != 0) std::memcpy(&bits, &value, sizeof bits);
    }
    hash = (hash ^ bits) * 0x9E3779B97F4A7C15U;
    hash ^= hash >> 29U;
    if (const double step = value - last; !std::isnan(step)) {
      const double slack =
          whole ? 0 : 1e-15 * (std::abs(value) + std::abs(first)) + 1e-10 * std::abs(step);
      equal_steps += std::abs(step) > 100 * slack && std::abs(step - last_step) <= slack ? 1 : 0;
      last_step = step;
      ++steps;
    }
    last = value;
  }

  /// Whether more values can no longer make this a constant or a counter.
  [[nodiscard]] bool is_settled() const { return varies && !whole && equal_steps < steps - 1; }

  /// Whether it holds a few small whole numbers, as a recorder's quality code does.
  [[nodiscard]] bool is_code() const {
    return steps >= 16 && whole && least >= 0 && most < 256 && most - least <= 3;
  }

  /// Whole numbers may start again now and then; others must be a straight line to the last digit.
  [[nodiscard]] bool counts() const {
    return steps >= 16 &&
           (binary || (whole ? 20 * equal_steps >= 19 * (steps - 1) : equal_steps >= steps - 1));
  }
};

/// Why each channel can go. Those that were `named` stay, with a note.
inline std::vector<Redundancy> find_redundancy(Record& record, const std::vector<bool>& named,
                                               const Repairs& repairs) {
  const auto rows = real_rows(record);
  const Index parts = record.is_complex() ? 2 : 1;
  std::vector<ValueTally> tallies(static_cast<std::size_t>(rows.rows()));
  constexpr Index stretch = 256;
  for (Index first = 0; first < rows.cols(); first += stretch) {
    const Index last = std::min(first + stretch, rows.cols());
    for (Index row = 0; row < rows.rows(); ++row) {
      if (tallies[row].is_settled()) continue;
      for (Index sample = first; sample < last; ++sample) tallies[row].add(rows(row, sample));
    }
  }
  const auto same = [&](Index a, Index b) {
    const auto first = rows.middleRows(a * parts, parts).array();
    const auto second = rows.middleRows(b * parts, parts).array();
    return (first == second || (first.isNaN() && second.isNaN())).all();
  };
  std::vector<Redundancy> found(record.channels.size(), Redundancy::none);
  // The hashes cover only the values up to where the tallies settled, so several can share one.
  std::unordered_map<std::uint64_t, std::vector<Index>> seen;
  const auto is_copy = [&](Index channel, std::uint64_t hash) {
    std::vector<Index>& alike = seen[hash];
    if (std::any_of(alike.begin(), alike.end(), [&](Index other) { return same(other, channel); }))
      return true;
    if (alike.size() < 64) alike.push_back(channel);
    return false;
  };
  // Among whole numbers alone, a few levels are more likely a coarse converter's.
  const bool fractions = std::any_of(tallies.begin(), tallies.end(),
                                     [](const ValueTally& tally) { return !tally.whole; });
  std::vector<std::string> kept;
  for (Index channel = 0; channel < rows.rows() / parts; ++channel) {
    const ValueTally& tally = tallies[channel * parts];
    const ValueTally& last_part = tallies[channel * parts + parts - 1];

    if (!tally.varies && !last_part.varies) {
      if (repairs.drop_constant)
        found[channel] = tally.present == 0 ? Redundancy::empty : Redundancy::constant;
    } else if (repairs.drop_counters && parts == 1 &&
               (tally.counts() ||
                (fractions && tally.is_code() && record.channels[channel].unit.empty()))) {
      found[channel] = Redundancy::counter;
    } else if (repairs.drop_duplicates && is_copy(channel, tally.hash + 2 * last_part.hash)) {
      found[channel] = Redundancy::duplicate;
    }
    if (named[channel] && found[channel] != Redundancy::none) {
      kept.push_back(record.channels[channel].name);
      found[channel] = Redundancy::none;
    }
  }
  if (!kept.empty()) {
    record.notes.push_back(
        {"left_out", "kept as asked, though empty, constant, a counter or a copy: " + listed(kept),
         true});
  }
  return found;
}

/// Keeps some rows of a matrix without a second copy of it.
template <typename Scalar>
void keep_rows(Matrix<Scalar>& values, const std::vector<Index>& rows) {
  if (values.size() == 0) return;
  const Index samples = values.cols();
  Index size = 0;
  for (Index sample = 0; sample < samples; ++sample)
    for (const Index row : rows) values(size++) = values(row, sample);
  // Eigen keeps the coefficients when a resize does not change their number.
  values.resize(1, values.size());
  values.conservativeResize(1, size);
  values.resize(static_cast<Index>(rows.size()), samples);
}

/// A record in which nothing moves stays whole: that it has no modes is the answer.
inline void remove_redundant(Record& record, const std::vector<Redundancy>& found) {
  std::vector<Index> rows;
  std::vector<Channel> channels;
  std::array<std::vector<std::string>, 5> removed;
  for (std::size_t channel = 0; channel < found.size(); ++channel) {
    removed[static_cast<std::size_t>(found[channel])].push_back(record.channels[channel].name);
    if (found[channel] != Redundancy::none) continue;
    rows.push_back(static_cast<Index>(channel));
    channels.push_back(record.channels[channel]);
  }
  if (rows.empty() || rows.size() == found.size()) return;
  constexpr std::array<const char*, 5> reasons = {
      "", "empty (--keep-constant", "constant (--keep-constant",
      "counters or status (--keep-counters", "copies of earlier channels (--keep-duplicates"};
  for (std::size_t reason = 1; reason < reasons.size(); ++reason) {
    if (removed[reason].empty()) continue;
    record.notes.push_back(
        {"left_out",
         message("left out as ", reasons[reason], " keeps them): ", listed(removed[reason])),
         true});
  }
  record.channels = std::move(channels);
  keep_rows(record.values, rows);
  keep_rows(record.complex_values, rows);
}
}  // namespace gpkmd::io::detail
