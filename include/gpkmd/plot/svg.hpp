#pragma once
#include <string>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/plot/chart.hpp>

namespace gpkmd::plot {
/// The chart as an SVG document, which can also stand inside HTML. It has no scripts, links or
/// element ids, and is the same in every locale.
/// @throws OptionError if the chart's size, an axis's limits or a style's size is unusable.
[[nodiscard]] GPKMD_COMPILED std::string to_svg(const Chart& chart);

/// Several charts in one document, row by row, `columns` to a row.
/// @param description  what the figure shows, for readers who cannot see it.
[[nodiscard]] GPKMD_COMPILED std::string to_svg(const std::vector<Chart>& charts, Index columns,
                                                const std::string& description = {});
}  // namespace gpkmd::plot

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/plot/detail/svg/svg_impl.hpp>
#endif
