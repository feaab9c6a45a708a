#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/envelope/law.hpp>
#include <gpkmd/modal/detail/record/least_squares.hpp>

namespace gpkmd::detail {
/// One Gauss-Newton step on the amplitudes and exponents of the neighbours `apart`, jointly with a
/// law. The search fitted them beside a misfit, and the law would else bend to their errors.
///
/// If a neighbour's part s changes by the factor exp(α + β t), the logarithm of the rest z changes
/// by -(s / z)(α + β t). Applies that to the envelope, and returns each neighbour's β.
inline std::vector<Complex> refit_neighbours(Envelope& envelope, const Indices& apart,
                                             const Law& law) {
  const LogEnvelope logs(envelope, apart);
  const Index steps = logs.count() - 1;
  const Index waves = 2 * size_of(apart);
  const Index width = law.degree + 1;
  const Eigen::MatrixXd design = logs.design(law.clock, law.degree);
  // The real and imaginary parts of each wave's steps, and then those of the logarithm.
  Eigen::MatrixXd data(steps, 2 * waves + 2);
  data.rightCols(2) = design.rightCols(2);
  for (Index wave = 0; wave < waves; ++wave) {
    const auto value = [&](Index k) {
      return envelope.neighbours[apart[wave / 2]][k] / logs.values()[k] *
             (wave % 2 == 0 ? 1.0 : logs.time(k));
    };
    for (Index k = 0; k < steps; ++k) {
      const Complex step = value(k + 1) - value(k);
      data(k, 2 * wave) = step.real();
      data(k, 2 * wave + 1) = step.imag();
    }
  }
  const WalkFilter filter(logs.noise(), logs.walk(law.drive));
  const Eigen::MatrixXd rest =
      LeastSquares(filter.whiten(design.leftCols(width)), width, filter.whiten(data)).residual;
  Eigen::MatrixXd columns(2 * steps, 2 * waves);
  for (Index wave = 0; wave < waves; ++wave) {
    columns.col(2 * wave) << rest.col(2 * wave), rest.col(2 * wave + 1);
    columns.col(2 * wave + 1) << -rest.col(2 * wave + 1), rest.col(2 * wave);
  }
  Eigen::MatrixXd target = rest.rightCols(2);
  target.resize(2 * steps, 1);
  const Eigen::MatrixXd change = LeastSquares(columns, 2 * waves, target).amplitudes;

  std::vector<Complex> shifts;
  for (Index each = 0; each < size_of(apart); ++each) {
    const Complex size(change(4 * each), change(4 * each + 1));
    const Complex shift(change(4 * each + 2), change(4 * each + 3));
    std::vector<Complex>& parts = envelope.neighbours[apart[each]];
    double energy = 0;
    double moved = 0;
    for (Index k = 0; k <= steps; ++k) {
      energy += std::norm(parts[k]);
      moved += std::norm(parts[k] * (size + shift * logs.time(k)));
    }
    // A wave that would change by half its size is beyond the reach of a linear step.
    const bool near =
        moved < energy / 4 && std::abs(shift.real()) * logs.time(steps) < -least_log_wave;
    for (Index k = 0; near && k <= steps; ++k) parts[k] *= std::exp(size + shift * logs.time(k));
    shifts.push_back(near ? shift : Complex());
  }
  return shifts;
}
}  // namespace gpkmd::detail
