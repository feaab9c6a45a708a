#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include <gpkmd/core/detail/fft.hpp>
#include <gpkmd/modal/detail/envelope/terms.hpp>

namespace gpkmd::detail {
/// The sum over the series of a residual's periodogram, at the multiples of 2π / size per slot.
inline std::vector<double> residual_powers(const Eigen::MatrixXd& residual, const Grid& grid) {
  const Index size = power_of_two_above(grid.slots.back() + 1);
  Eigen::MatrixXd real = Eigen::MatrixXd::Zero(residual.cols(), size);
  Eigen::MatrixXd imaginary = real;
  for (Index series = 0; series < residual.cols(); ++series) {
    for (Index row = 0; row < residual.rows(); ++row) {
      if (std::isnan(residual(row, series))) continue;
      (row < grid.samples() ? real : imaginary)(series, grid.slots[grid.sample(row)]) =
          residual(row, series);
    }
  }
  fourier_transform(real, imaginary);
  std::vector<double> powers(size);
  for (Index bin = 0; bin < size; ++bin)
    powers[bin] = real.col(bin).squaredNorm() + imaginary.col(bin).squaredNorm();
  return powers;
}

/// A steady wave at the line that holds much of a fit's residual, if there is one. A mode that
/// swells and fades in mid-record is like no damped sinusoid, so the search may leave all of it to
/// the noise model.
inline std::optional<Pole> line_left(const TermFit& fit) {
  constexpr double least_share = 0.1;  // Of the residual.
  constexpr double least_height = 30;  // Over the median around it; noise stays under 20.
  constexpr double band = 0.25;        // Around it, as a part of its frequency.
  constexpr Index least_bin = 16;      // A band any lower has too few values for a median.
  Index record = 0;
  for (Index each = 1; each < fit.records(); ++each)
    record = fit.residual(each).rows() > fit.residual(record).rows() ? each : record;
  const Grid& grid = fit.record(record).grid;
  if (grid.graded || static_cast<double>(grid.slots.back()) > grid.most_cells())
    return std::nullopt;
  const std::vector<double> powers = residual_powers(fit.residual(record), grid);
  const Index size = size_of(powers);
  double total = 0;
  for (const double power : powers) total += power;
  // Real data have as much again at the negative frequencies.
  if (grid.rows_per_sample == 1) total /= 2;
  const Index end = grid.rows_per_sample == 1 ? size / 2 : size - least_bin;
  if (end <= least_bin) return std::nullopt;
  const Index peak =
      std::max_element(powers.begin() + least_bin, powers.begin() + end) - powers.begin();
  const auto turns = static_cast<double>(2 * peak > size ? peak - size : peak);
  const auto reach = static_cast<Index>(band * std::abs(turns));
  std::vector<double> around(powers.begin() + peak - reach, powers.begin() + peak + reach);
  double held = 0;
  for (const double power : around) held += power;
  if (held < least_share * total || powers[peak] < least_height * median(around))
    return std::nullopt;
  return Pole{{0, 2 * pi * turns / static_cast<double>(size) / grid.step}};
}
}  // namespace gpkmd::detail
