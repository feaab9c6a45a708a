#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/source.hpp>

namespace gpkmd::io::detail {
/// What one channel of a LabVIEW file is sampled along. Each channel has its own.
struct LabviewAxis {
  std::string dimension = "Time";
  /// X0, and Delta_X or 0 if that is not known.
  double start = 0, step = 0;
  /// The channel's own X column, where the file has one for each.
  std::optional<std::size_t> column;
};

/// The axis that the selected channels share.
/// @param axes  for each column of the file, or fewer.
/// @param line  where the header states them.
inline LabviewAxis shared_axis(RowSource& source, const std::vector<LabviewAxis>& axes,
                               std::int64_t line) {
  const auto axis_of = [&](std::size_t column) {
    return column < axes.size() ? axes[column] : LabviewAxis();
  };
  const auto name = [&](std::size_t column) {
    return describe_column(source.layout.columns[column].channel);
  };
  const auto known = std::find_if(source.selected.begin(), source.selected.end(),
                                  [&](std::size_t column) { return axis_of(column).step > 0; });
  const std::size_t first = known != source.selected.end() ? *known : source.selected.front();
  std::vector<std::string> untimed;
  LabviewAxis shared = axis_of(first);
  for (const std::size_t column : source.selected) {
    const LabviewAxis axis = axis_of(column);
    if (has_word(axis.dimension, "frequency|frequenz|hz|order")) {
      throw DataError(message(name(column), " is a spectrum: it runs along ",
                              in_quotes(axis.dimension),
                              ", not time; save the waveform, or choose one with --channels"));
    }
    if (axis.step == 0 && shared.step > 0) {
      untimed.push_back(name(column));
      continue;
    }
    const bool other_step = std::abs(axis.step - shared.step) > 1e-4 * shared.step;
    const double lag = std::abs(axis.start - shared.start);
    if (other_step || (shared.step > 0 && lag > shared.step / 2)) {
      throw DataError(message("line ", line, ": the channels have different ",
                              other_step ? "sample periods, " : "starts, ",
                              other_step ? shared.step : shared.start, " s for ", name(first),
                              " and ", other_step ? axis.step : axis.start, " s for ", name(column),
                              "; choose some that share their times with --channels"));
    }
    if (shared.step > 0 && lag > 0.01 * shared.step)
      source.note("time",
                  message(name(column), " is sampled ", lag, " s apart from ", name(first),
                          ", which shifts its phases"),
                  true);
  }
  if (!untimed.empty())
    source.note("time",
                message("these state no period, or one of 1 s, and take the times of ", name(first),
                        ": ", listed(untimed)),
                true);
  return shared;
}
}  // namespace gpkmd::io::detail
