#pragma once
// The definitions of plot/, for the one source file of a program that uses
// GPKMD_SEPARATE_COMPILATION.
#include <gpkmd/plot/detail/report/modes/modes_report_impl.hpp>
#include <gpkmd/plot/detail/report/ritz/ritz_report_impl.hpp>
#include <gpkmd/plot/detail/report/track/track_report_impl.hpp>
#include <gpkmd/plot/detail/svg/svg_impl.hpp>
