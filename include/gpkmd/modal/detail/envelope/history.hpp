#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/envelope/law.hpp>
#include <gpkmd/modal/detail/record/least_squares.hpp>

namespace gpkmd::detail {
/// What a law, fitted to a mode's envelope in one record, says about its exponent.
struct History {
  struct Moment {
    double time = 0;
    double size = 0;  ///< 1 at the peak.
    Complex rate;
    double variance = 0;  ///< Of each part of the rate.
  };
  std::vector<Moment> moments;  ///< Empty if the mode is not well measured in this record.
  Law law;
  Complex mean_rate;  ///< Weighted by energy.
  double mean_variance = 0;
  double undriven_variance = 0;  ///< What the noise alone would give the mean.
  double freedom = 1;
  double energy = 0;      ///< ∫ size² dt.
  double parameters = 0;  ///< Real ones.
};

/// Fits one law to an envelope, and gives the wave and the history that follow from it.
class LawFit {
 public:
  /// The envelope must outlive the fit.
  LawFit(const LogEnvelope& logs, const Law& law)
      : logs_(logs), law_(law), walk_(logs.walk(law.drive)), filter_(logs.noise(), walk_) {
    if (law.degree > 0) law_.degree = unbiased_degree();
    const Eigen::MatrixXd whitened = filter_.whiten(logs.design(law_.clock, law_.degree));
    fit_ = LeastSquares(whitened.leftCols(law_.degree + 1), law_.degree + 1, whitened.rightCols(2));
    freedom_ = 2 * static_cast<double>(logs.count() - law_.degree - 2);
    scale_ = std::max(fit_.cost / freedom_, logs.envelope().least_scale);
    place_knots();
  }

  [[nodiscard]] const Course& course() const { return course_; }

  [[nodiscard]] History history() const {
    History history;
    history.law = law_;
    history.freedom = freedom_;
    history.parameters =
        2 * static_cast<double>(law_.drive > 0 ? logs_.count() - 1 : law_.degree + 1);
    Eigen::MatrixXd mean = Eigen::MatrixXd::Zero(law_.degree + 1, 1);
    const std::vector<Course::Knot>& knots = course_.knots;
    for (Index k = 0; k < size_of(knots); ++k) {
      const Eigen::MatrixXd polynomials = polynomials_at(knots[k].time);
      const double size = std::exp(knots[k].log.real());
      const double energy =
          size * size / 2 *
          (knots[std::min(k + 1, size_of(knots) - 1)].time - knots[std::max<Index>(k - 1, 0)].time);
      mean += energy * polynomials;
      history.energy += energy;
      // The outer knots are extrapolated.
      if (k > 0 && k + 1 < size_of(knots))
        history.moments.push_back(
            {knots[k].time, size, rate_of(polynomials), variance_of(polynomials)});
    }
    mean /= history.energy;
    history.mean_rate = rate_of(mean);
    history.mean_variance = history.undriven_variance = variance_of(mean);
    if (law_.drive > 0) {
      const Eigen::MatrixXd whitened = WalkFilter(logs_.noise(), logs_.walk(0))
                                           .whiten(logs_.design(law_.clock, law_.degree))
                                           .leftCols(law_.degree + 1);
      history.undriven_variance =
          scale_ * product(inverse_factor(inner_products(whitened, whitened)), mean).squaredNorm();
    }
    return history;
  }

 private:
  /// The degree that pays its fees leaves a bias of several standard deviations. Intervals cover
  /// at one more than the degree that Akaike's criterion picks.
  [[nodiscard]] Index unbiased_degree() const {
    const Index most = logs_.most_degree(law_.clock);
    const Eigen::MatrixXd left =
        LogEnvelope::squares_left(filter_.whiten(logs_.design(law_.clock, most)));
    const auto criterion = [&](Index degree) {
      return logs_.deviance(left.row(degree).sum()) + 4 * static_cast<double>(degree);
    };
    Index best = law_.degree;
    // A drive of a fixed size would lose its slow part to the polynomials.
    for (Index degree = best + 1; law_.drive == 0 && degree <= most; ++degree)
      best = criterion(degree) < criterion(best) ? degree : best;
    return std::min(best + 1, most);
  }

  [[nodiscard]] Eigen::MatrixXd polynomials_at(double time) const {
    Eigen::MatrixXd values(law_.degree + 1, 1);
    logs_.polynomials_at(time, law_.clock, law_.degree, values.data());
    return values;
  }

  /// The coefficients, weighted by a column.
  [[nodiscard]] Complex combined(const Eigen::MatrixXd& weights) const {
    return {weights.col(0).dot(fit_.amplitudes.col(0)), weights.col(0).dot(fit_.amplitudes.col(1))};
  }
  [[nodiscard]] Complex rate_of(const Eigen::MatrixXd& polynomials) const {
    return logs_.base_rate() + combined(polynomials);
  }
  [[nodiscard]] double variance_of(const Eigen::MatrixXd& weights) const {
    return scale_ * product(fit_.factor, weights).squaredNorm();
  }

  /// A knot at each point and one beyond each end, on the law plus the smoothed walk.
  void place_knots() {
    const Envelope& envelope = logs_.envelope();
    const Index count = logs_.count();
    // A step at either end of the record may be too short to be a point.
    const bool from_start = logs_.time(0) < 2 * envelope.step;
    const bool to_end = logs_.time(count - 1) > envelope.span - 2 * envelope.step;
    std::vector<double> times{from_start ? -0.5 : logs_.time(0) - envelope.step / 2};
    for (Index k = 0; k < count; ++k) times.push_back(logs_.time(k));
    times.push_back(to_end ? envelope.span + 0.5 : times.back() + envelope.step / 2);

    const Eigen::MatrixXd integrals = logs_.integrals(times, law_.clock, law_.degree);
    const Eigen::MatrixXd pulls = filter_.whiten_transposed(fit_.residual);
    const auto walked = [&](Index step) {
      return step < 1 || step >= count
                 ? Complex()
                 : walk_[step - 1] * Complex(pulls(step - 1, 0), pulls(step - 1, 1));
    };
    Complex log;
    for (Index k = 0; k < size_of(times); ++k) {
      const bool inner = k > 0 && k <= count;
      if (k > 0)
        log += logs_.base_rate() * (times[k] - times[k - 1]) +
               combined(integrals.row(k - 1).transpose()) + walked(k - 1);
      const Complex wander =
          inner ? (walked(k - 1) + walked(k)) / (times[k + 1] - times[k - 1]) : Complex();
      course_.knots.push_back({times[k], log, rate_of(polynomials_at(times[k])) + wander, 0});
    }
    write_variances(integrals);
    write_tails(from_start, to_end);
    scale_to_peak();
  }

  /// The error of the law about its weighted mean, which the amplitudes take up; or, with a drive,
  /// that of a smoother in its steady state.
  void write_variances(const Eigen::MatrixXd& integrals) {
    const Index count = logs_.count();
    const std::vector<double>& noise = logs_.noise();
    Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(law_.degree + 1, count + 2);
    Eigen::MatrixXd centre = Eigen::MatrixXd::Zero(law_.degree + 1, 1);
    double weight = 0;
    for (Index k = 1; k < count + 2; ++k) {
      sums.col(k) = sums.col(k - 1) + integrals.row(k - 1).transpose();
      if (k > count) break;
      centre += sums.col(k) / noise[k - 1];
      weight += 1 / noise[k - 1];
    }
    for (Index k = 0; k < count + 2; ++k) {
      const Index point = std::clamp<Index>(k - 1, 0, count - 1);
      const double own = scale_ * noise[point];
      const double ratio = walk_[std::min(point, count - 2)] / noise[point];
      const double of_law = variance_of(sums.col(k) - centre / weight);
      course_.knots[k].variance =
          law_.drive > 0 ? std::min(own, of_law) + own * std::sqrt(ratio / (ratio + 4)) : of_law;
    }
  }

  /// At an end of the record the wave goes on as it was. Where it has faded into the noise it goes
  /// on fading, whatever the last few points say.
  void write_tails(bool from_start, bool to_end) {
    const double fading = std::max(std::abs(logs_.base_rate().real()), 1 / logs_.length());
    const auto tail = [&](Index point, bool fades, double outwards) {
      const Eigen::MatrixXd polynomials = polynomials_at(logs_.time(point));
      Complex rate = rate_of(polynomials);
      if (fades && law_.degree > 0)
        rate.real(-outwards * std::max(-outwards * rate.real(), fading));
      if (fades && outwards * rate.real() > 0) rate.real(-outwards * fading);
      return Course::Tail{rate, variance_of(polynomials)};
    };
    course_.before = tail(0, !from_start, -1);
    course_.after = tail(logs_.count() - 1, !to_end, 1);
  }

  void scale_to_peak() {
    const Course::Knot* highest = course_.knots.data();
    for (const Course::Knot& knot : course_.knots)
      highest = knot.log.real() > highest->log.real() ? &knot : highest;
    course_.peak_time = std::clamp(highest->time, 0.0, logs_.envelope().span);
    const Complex peak = course_.log_at(course_.peak_time);
    for (Course::Knot& knot : course_.knots) knot.log -= peak;
    course_.drive =
        scale_ * law_.drive * std::exp(2 * (course_.knots[1].log.real() - logs_.first_log_size()));
  }

  const LogEnvelope& logs_;
  Law law_;
  std::vector<double> walk_;
  WalkFilter filter_;
  LeastSquares fit_;
  double freedom_ = 1;
  double scale_ = 1;
  Course course_;
};
}  // namespace gpkmd::detail
