#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include <gpkmd/core/detail/fft.hpp>
#include <gpkmd/core/types.hpp>
#include <gpkmd/plot/detail/report/ramp.hpp>

namespace gpkmd::plot::detail {
/// The periodogram of a record and of its residuals, added up over channels that are each scaled to
/// the same size. Missing samples count as zero once a line is off, and uneven ones go to the
/// nearest point of a finer grid, so nothing is interpolated.
class Spectra {
 public:
  /// @param step  the grid's spacing, in seconds.
  /// @param duration  of the longest record.
  Spectra(double step, double duration) : step_(step) {
    // Padding smooths the peaks of a short record. One too long to transform at once is cut up.
    constexpr double longest = 1U << 21U;
    const double points = std::min(duration / step + 1.5, longest);
    length_ = gpkmd::detail::power_of_two_above(
        static_cast<Index>(std::clamp(8 * points, 1024.0, std::max(points, 32768.0))));
    data_.setZero(length_);
    residuals_.setZero(length_);
  }

  /// Adds one channel. NaN marks a sample to leave out.
  void add(const Eigen::VectorXd& times, Eigen::VectorXcd data, Eigen::VectorXcd residuals) {
    const double size = detrend(times, data);
    if (!(size > 0)) return;
    detrend(times, residuals);
    const double duration = times(times.size() - 1) - times(0);
    Eigen::MatrixXd real;
    Eigen::MatrixXd imaginary;
    const auto length = static_cast<double>(length_);
    const auto place = [&](Index sample) { return std::round((times(sample) - times(0)) / step_); };
    for (Index sample = 0; sample < times.size();) {
      real.setZero(2, length_);
      imaginary.setZero(2, length_);
      for (const double first = place(sample);
           sample < times.size() && place(sample) - first < length; ++sample) {
        const auto column = static_cast<Index>(place(sample) - first);
        const double weight = taper((times(sample) - times(0) + step_ / 2) / (duration + step_));
        const Eigen::Vector2cd pair(weight * (data(sample) / size),
                                    weight * (residuals(sample) / size));
        real.col(column) += pair.real();
        imaginary.col(column) += pair.imag();
      }
      gpkmd::detail::fourier_transform(real, imaginary);
      data_ += (real.row(0).cwiseAbs2() + imaginary.row(0).cwiseAbs2()).transpose();
      residuals_ += (real.row(1).cwiseAbs2() + imaginary.row(1).cwiseAbs2()).transpose();
    }
  }

  [[nodiscard]] bool empty() const { return !(data_.maxCoeff() > 0); }

  struct Curves {
    Eigen::VectorXd frequency_hz;
    Eigen::VectorXd data_db;  ///< Relative to the highest point of the data's curve.
    Eigen::VectorXd residuals_db;
  };

  /// The band from `low` to `high` Hz, with neighbouring bins averaged down to `most` points.
  [[nodiscard]] Curves curves(double low, double high, Index most) const {
    const double bins_per_hz = step_ * static_cast<double>(length_);
    // Beyond one period of the transform there are only its copies.
    low = std::max(low, -1 / step_);
    high = std::min(high, 1 / step_);
    const auto first = static_cast<Index>(std::floor(low * bins_per_hz));
    const Index bins = static_cast<Index>(std::ceil(high * bins_per_hz)) - first + 1;
    const Index merged = (bins + most - 1) / most;
    const Index count = (bins + merged - 1) / merged;
    Curves curves{Eigen::VectorXd::Zero(count), Eigen::VectorXd::Zero(count),
                  Eigen::VectorXd::Zero(count)};
    for (Index item = 0; item < count * merged; ++item) {
      const Index bin = ((first + item) % length_ + length_) % length_;
      curves.frequency_hz(item / merged) +=
          static_cast<double>(first + item) / bins_per_hz / static_cast<double>(merged);
      curves.data_db(item / merged) += data_(bin);
      curves.residuals_db(item / merged) += residuals_(bin);
    }
    const double peak = curves.data_db.maxCoeff();
    curves.data_db = 10 * (curves.data_db.array() / peak).max(1e-40).log10();
    curves.residuals_db = 10 * (curves.residuals_db.array() / peak).max(1e-40).log10();
    return curves;
  }

 private:
  /// Flat but for its ends: a bell-shaped window would hide a ringdown, which is largest at first.
  static double taper(double position) {
    constexpr double start = 0.02;
    constexpr double end = 0.2;
    const double rise = std::min({position / start, (1 - position) / end, 1.0});
    return rise >= 1 ? 1 : 0.5 - 0.5 * std::cos(gpkmd::detail::pi * rise);
  }

  /// Takes a straight line off and zeroes the gaps. Returns the root mean square of the rest, or 0
  /// if that is only rounding error.
  static double detrend(const Eigen::VectorXd& times, Eigen::VectorXcd& values) {
    Eigen::VectorXcd line(times.size());
    line.real() = Ramp(times, values.real()).at(times);
    line.imag() = Ramp(times, values.imag()).at(times);
    values -= line;
    double largest = 0;
    for (Index sample = 0; sample < values.size(); ++sample) {
      if (!std::isfinite(values(sample).real()) || !std::isfinite(values(sample).imag()))
        values(sample) = 0;
      largest = std::max({largest, std::abs(line(sample).real()), std::abs(line(sample).imag())});
    }
    const double root_count = std::sqrt(static_cast<double>(values.size()));
    const double size = std::hypot(values.real().blueNorm(), values.imag().blueNorm()) / root_count;
    return size > 16 * root_count * std::numeric_limits<double>::epsilon() * largest ? size : 0;
  }

  double step_;
  Index length_;
  Eigen::VectorXd data_;
  Eigen::VectorXd residuals_;
};
}  // namespace gpkmd::plot::detail
