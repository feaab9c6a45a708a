#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/record/basis.hpp>

namespace gpkmd::detail {
/// A wave whose exponent changes with time. Its logarithm is a cubic between knots and a line
/// beyond them, and its size is 1 at its peak.
struct Course {
  struct Knot {
    double time = 0;
    Complex log;
    Complex rate;         ///< The slope of the logarithm: the exponent at this moment.
    double variance = 0;  ///< Of each part of the logarithm.
  };
  /// How the wave goes on beyond the first or the last knot.
  struct Tail {
    Complex rate;
    double rate_variance = 0;
  };

  std::vector<Knot> knots;  ///< In order of time; at least one.
  Tail before, after;
  double peak_time = 0;
  double drive = 0;  ///< The variance that each sample period adds to each part of the wave.

  /// The course of a pole whose exponent stays as it is.
  static Course straight(const Pole& pole, double span) {
    const double origin = pole.origin(span);
    return {{{origin, {}, pole.exponent, 0}}, {pole.exponent, 0}, {pole.exponent, 0}, origin, 0};
  }

  [[nodiscard]] Complex log_at(double time) const {
    if (time <= knots.front().time)
      return knots.front().log + before.rate * (time - knots.front().time);
    if (time >= knots.back().time)
      return knots.back().log + after.rate * (time - knots.back().time);
    const Knot& right = *knot_after(time);
    const Knot& left = *(&right - 1);
    const double width = right.time - left.time;
    const double x = (time - left.time) / width;
    const Complex rise = right.log - left.log;
    return left.log + x * rise +
           x * (1 - x) * ((1 - x) * (width * left.rate - rise) + x * (rise - width * right.rate));
  }

  [[nodiscard]] Complex at(double time) const {
    const Complex log = log_at(time);
    return log.real() < least_log_wave ? Complex() : std::exp(log);
  }

  /// The variance of each part of the wave. Beyond the knots the rate's error adds to it, and so
  /// does the drive for as long as the wave remembers it.
  [[nodiscard]] double variance_at(double time) const {
    const double size = std::norm(at(time));
    if (time > knots.front().time && time < knots.back().time)
      return size * knot_after(time)->variance;
    const bool early = time <= knots.front().time;
    const Knot& end = early ? knots.front() : knots.back();
    const Tail& tail = early ? before : after;
    const double reach = time - end.time;
    const double growth = early ? -tail.rate.real() : tail.rate.real();
    return size * (end.variance + tail.rate_variance * reach * reach) +
           drive * wave_integral(2 * growth, 0, std::abs(reach)).real();
  }

  /// The course of |wave|^power exp(i multiple arg(wave)). It fades where the wave itself does.
  [[nodiscard]] Course harmonic(int multiple, int power) const {
    const auto raised = [&](Complex value, int by) {
      return Complex(by * value.real(), multiple * value.imag());
    };
    const double gain = multiple * multiple;
    Course own = *this;
    own.drive = 0;
    for (Knot& knot : own.knots)
      knot = {knot.time, raised(knot.log, power), raised(knot.rate, power), gain * knot.variance};
    for (Tail* tail : {&own.before, &own.after})
      *tail = {raised(tail->rate, std::max(power, 1)), gain * tail->rate_variance};
    return own;
  }

 private:
  [[nodiscard]] const Knot* knot_after(double time) const {
    return &*std::upper_bound(knots.begin(), knots.end(), time,
                              [](double at, const Knot& knot) { return at < knot.time; });
  }
};

/// The courses that the last poles of a model take in one record, in place of their exponentials.
using Courses = std::vector<Course>;

/// Writes a wave's two columns of a basis, as basis_of lays them out.
inline void write_wave(const Course& course, const Grid& grid, Index column,
                       Eigen::MatrixXd& basis) {
  const Index samples = grid.samples();
  for (Index k = 0; k < samples; ++k) {
    const Complex value = course.at(grid.times(k));
    basis(k, column) = value.real();
    basis(k, column + 1) = -value.imag();
    if (grid.rows_per_sample == 1) continue;
    basis(samples + k, column) = value.imag();
    basis(samples + k, column + 1) = value.real();
  }
}

/// The basis of a model whose last poles, all paired, follow courses. Their slope columns are
/// zero, as a course carries its own errors.
inline Eigen::MatrixXd basis_of(const Model& model, const Courses& courses, const Grid& grid,
                                double span, Slopes slopes) {
  Eigen::MatrixXd basis = basis_of(model, grid, span, slopes);
  Index column = model.columns(grid.rows_per_sample) - 2 * size_of(courses);
  for (const Course& course : courses) {
    write_wave(course, grid, column, basis);
    column += 2;
  }
  if (slopes == Slopes::with) basis.rightCols(2 * size_of(courses)).setZero();
  return basis;
}
}  // namespace gpkmd::detail
