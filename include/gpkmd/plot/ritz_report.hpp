#pragma once
#include <string>

#include <gpkmd/core/config.hpp>
#include <gpkmd/kmd/decomposition.hpp>
#include <gpkmd/plot/report_info.hpp>

namespace gpkmd::plot {
/// The result of decompose as one self-contained HTML document: the ranked table, the Ritz values
/// on the unit circle, and the Gaussian process's fit.
/// @param y  what was given to decompose: channels x samples.
/// @param dt  the sampling period, in seconds.
/// @param start  the time of the first sample, on the clock that the charts should show.
/// @throws DataError if y, the names or the units do not match the result; OptionError for dt.
[[nodiscard]] GPKMD_COMPILED std::string ritz_report(const Decomposition<double>& result,
                                                     const Eigen::MatrixXd& y, double dt,
                                                     double start = 0, const ReportInfo& info = {});
}  // namespace gpkmd::plot

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/plot/detail/report/ritz/ritz_report_impl.hpp>
#endif
