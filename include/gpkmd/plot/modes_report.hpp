#pragma once
#include <string>
#include <vector>

#include <gpkmd/core/config.hpp>
#include <gpkmd/modal/fit.hpp>
#include <gpkmd/plot/report_info.hpp>

namespace gpkmd::plot {
/// The result of estimate_modes as one HTML document, with no scripts and no links to anything
/// outside it. Its size is bounded however many channels and samples there are.
/// @param records  what was given to estimate_modes: channels x samples each.
/// @param times  each record's sample times in seconds, on the clock that the charts should show.
///     Leave it empty for even sampling from 0.
/// @throws DataError if the records, times, names or units do not match the fit.
[[nodiscard]] GPKMD_COMPILED std::string modes_report(
    const ModalFit<double>& fit, const std::vector<Eigen::MatrixXd>& records,
    const std::vector<Eigen::VectorXd>& times = {}, const ReportInfo& info = {});

[[nodiscard]] GPKMD_COMPILED std::string modes_report(
    const ModalFit<Complex>& fit, const std::vector<Eigen::MatrixXcd>& records,
    const std::vector<Eigen::VectorXd>& times = {}, const ReportInfo& info = {});
}  // namespace gpkmd::plot

#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/plot/detail/report/modes/modes_report_impl.hpp>
#endif
