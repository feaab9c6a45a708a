#pragma once
#include <cmath>

#include <gpkmd/core/error.hpp>
#include <gpkmd/core/types.hpp>

namespace gpkmd::detail {
/// @throws DataError, which names `what` and the place, at the first NaN or infinity.
inline void require_finite(const Eigen::MatrixXd& values, const char* what, const char* remedy) {
  for (Index entry = 0; entry < values.size(); ++entry) {
    if (std::isfinite(values(entry))) continue;
    throw DataError(message(what, " is not finite: it holds ",
                            std::isnan(values(entry)) ? "NaN" : "an infinity", " in row ",
                            entry % values.rows(), ", column ", entry / values.rows(),
                            " (counted from 0). ", remedy));
  }
}

/// @throws OptionError unless the option is finite and positive.
inline void require_positive(double value, const char* name) {
  if (!(value > 0 && std::isfinite(value)))
    throw OptionError(message(name, " is ", value, "; it must be finite and positive"));
}
}  // namespace gpkmd::detail
