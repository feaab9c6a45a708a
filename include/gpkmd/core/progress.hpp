#pragma once
#include <functional>
#include <string_view>

#include <gpkmd/core/error.hpp>

namespace gpkmd {
/// Told how long work is going: a few words for the current `stage`, and the `fraction` of that
/// stage that is done, from 0 to 1, which is an estimate where the work is a search. It returns
/// true to go on, and false to cancel: the work then throws Cancelled. It is called only on the
/// thread that started the work, and an exception that it throws passes through to that caller.
using ProgressCallback = std::function<bool(std::string_view stage, double fraction)>;

namespace detail {
/// Told how much of one step is done, from 0 to 1. It may be empty, and may throw.
using Advance = std::function<void(double fraction)>;

inline void advance_to(const Advance& advance, double fraction) {
  if (advance) advance(fraction);
}

/// For a step that spans `from` to `to` of a larger one, which must outlive the result.
inline Advance part_of(const Advance& whole, double from, double to) {
  if (!whole) return {};
  return [&whole, from, to](double fraction) { whole(from + (to - from) * fraction); };
}

/// Tells `callback`, unless it is empty.
/// @throws Cancelled if it returns false.
inline void report_progress(const ProgressCallback& callback, std::string_view stage,
                            double fraction) {
  if (callback && !callback(stage, fraction))
    throw Cancelled(message("cancelled by the progress callback (", stage, ")"));
}
}  // namespace detail
}  // namespace gpkmd
