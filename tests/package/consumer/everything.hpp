#pragma once
// Both source files include every module, so a definition that is not inline fails to link.
#include <gpkmd/gpkmd.hpp>
#ifndef GPKMD_SEPARATE_COMPILATION
#include <gpkmd/io/compiled.hpp>
#include <gpkmd/plot/compiled.hpp>
#endif

/// The distance from `eigenvalue` to the nearest Ritz value of `record`.
double ritz_error(const Eigen::MatrixXd& record, gpkmd::Complex eigenvalue);
