#pragma once
// The numerical library. The readers (io/) and the charts (plot/) are included on request.
#include <gpkmd/core/config.hpp>
#include <gpkmd/core/progress.hpp>
#include <gpkmd/gp/regression.hpp>
#include <gpkmd/kmd/arnoldi.hpp>
#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/modal/estimate_modes.hpp>
#include <gpkmd/modal/tracker.hpp>
