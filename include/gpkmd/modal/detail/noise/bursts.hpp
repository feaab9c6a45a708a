#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/record/record.hpp>

namespace gpkmd::detail {
/// Whether a residual comes in bursts, as no steady noise does: most of its power lies in a fifth
/// of its time. That must hold of its steps too, since red noise has few independent values.
/// `residual` is rows x channels, with NaN where there is none.
inline bool comes_in_bursts(const Eigen::MatrixXd& residual, const Grid& grid) {
  constexpr Index parts = 20;
  constexpr Index least_part = 5;  // Samples. In shorter parts white noise is as uneven.
  constexpr double burst_share = 0.7;
  const Index samples = grid.samples();
  if (samples < parts * least_part) return false;
  for (const double lagged : {0.0, 1.0}) {
    std::vector<double> powers(parts);
    double total = 0;
    for (Index series = 0; series < residual.size() / samples; ++series) {
      const double* values = residual.data() + series * samples;
      for (Index part = 0; part < parts; ++part) {
        double sum = 0;
        for (Index k = std::max<Index>(part * samples / parts, 1); k < (part + 1) * samples / parts;
             ++k) {
          const double step = values[k] - lagged * values[k - 1];
          sum += std::isnan(step) ? 0.0 : step * step;
        }
        powers[part] += sum;
        total += sum;
      }
    }
    std::sort(powers.begin(), powers.end());
    double loudest = 0;
    for (Index part = parts - parts / 5; part < parts; ++part) loudest += powers[part];
    if (!(loudest > burst_share * total)) return false;
  }
  return true;
}
}  // namespace gpkmd::detail
