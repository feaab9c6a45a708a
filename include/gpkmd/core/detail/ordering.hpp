#pragma once
#include <algorithm>
#include <numeric>
#include <vector>

#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// The positions of `count` keys, none of them NaN, from the smallest up. Ties keep their order.
inline std::vector<Index> ascending_order(const double* keys, Index count) {
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), Index{0});
  std::sort(order.begin(), order.end(), [keys](Index a, Index b) {
    return keys[a] < keys[b] || (keys[a] == keys[b] && a < b);
  });
  return order;
}

/// The upper median of values that are not NaN, or 0 if there are none. Reorders them.
inline double median(std::vector<double>& values) {
  if (values.empty()) return 0;
  auto first = values.begin();
  auto end = values.end();
  const auto middle = first + (end - first) / 2;
  // std::nth_element branches on each comparison, and noise makes half of them mispredict. So it
  // only finishes what partitions without branches have narrowed down; ties narrow nothing.
  for (int round = 0; round < 12 && end - first > 12; ++round) {
    const double pivot =
        std::max(std::min(*first, end[-1]), std::min(std::max(*first, end[-1]), *middle));
    auto split = first;
    for (auto each = first; each != end; ++each) {
      const double value = *each;
      *each = *split;
      *split = value;
      split += value < pivot ? 1 : 0;
    }
    if (split == first) break;
    (middle < split ? end : first) = split;
  }
  std::nth_element(first, middle, end);
  return *middle;
}
}  // namespace gpkmd::detail
