#pragma once
#include <string>
#include <vector>

#include <gpkmd/kmd/decomposition.hpp>

namespace gpkmd::cli {
/// Without --all, the rows that the table shows and that get margins.
constexpr Index leading_rows = 10;

/// @param paper  only the columns of the paper's table.
std::string ritz_table(const Decomposition<double>& result, const std::vector<RitzMode>& modes,
                       bool paper, bool show_all);
}  // namespace gpkmd::cli
