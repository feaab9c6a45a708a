#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

#include <gpkmd/modal/detail/prepare/trace.hpp>

namespace gpkmd::detail {
/// The cells of a trace during which something acts on the system.
struct Blow {
  Index first = 0;
  Index end = 0;
  /// How far it moves the signal from its forecast, as a share of the trace's highest power.
  double size = 0;
};

/// Finds the blows that show at one time scale.
///
/// Free decays and noise-driven modes alike follow from their past by linear prediction, up to an
/// error that changes slowly. A blow is an error far above those before it, which changes the
/// signal for good. Costs O(entries * order).
class BlowFinder {
 public:
  /// Enough to predict the five strongest modes and an offset; weaker ones count as noise.
  static constexpr Index order = 12;
  /// The number of errors from which their usual size is taken.
  static constexpr Index memory = 16;
  /// The prediction needs a few cells for each weight.
  static constexpr Index least_cells = 5 * order;

  /// `peak` is the highest power of the trace at its finest scale.
  BlowFinder(const Trace& trace, double peak) : trace_(trace), peak_(peak) {
    fit_weights();
    errors_.setZero(trace.cells());
    constexpr Index batch = 2048;
    Eigen::VectorXd room(batch);
    for (Index first = order; first < trace.cells(); first += batch) {
      const Index count = std::min(batch, trace.cells() - first);
      auto error = room.head(count);
      for (Index each = 0; each < trace.series.cols(); ++each) {
        error = trace.series.col(each).segment(first, count);
        for (Index lag = 1; lag <= order; ++lag)
          error -= weights_(lag - 1) * trace.series.col(each).segment(first - lag, count);
        errors_.segment(first, count) += error.cwiseAbs2();
      }
    }
  }

  /// In order of time, with their cells at this scale.
  [[nodiscard]] std::vector<Blow> find() const {
    // Gaussian errors pass seven times their usual size, as `memory` of them estimate it, less
    // than once in a million cells.
    constexpr double surprise = 49;
    // Errors beyond three times the usual size raise it no more than those do.
    constexpr double most_raise = 9;
    // Below a thousandth of the peak's amplitude, errors are rounding or a solver's own.
    const double least = 1e-6 * peak_ / surprise;
    std::vector<Blow> blows;
    double usual = errors_.segment(order, memory).mean();
    Index trusted_from = order + memory / 2;
    Index run_first = -1;
    Index run_last = 0;
    double usual_before = 0;
    for (Index k = order; k < trace_.cells(); ++k) {
      if (trace_.quality[k] == Trace::Quality::bridged) {
        // One bridged cell is nearly right, and spoils only the predictions that lean most on it.
        const bool alone = trace_.quality[k - 1] != Trace::Quality::bridged;
        trusted_from = std::max(trusted_from, k + 1 + (alone ? 2 : order));
      }
      if (trace_.quality[k - 1] == Trace::Quality::clipped)
        trusted_from = std::max(trusted_from, k + order);
      usual = std::max(usual, least);
      if (k >= trusted_from && errors_(k) > surprise * usual) {
        if (run_first < 0) {
          run_first = k;
          usual_before = usual;
        }
        run_last = k;
      }
      usual += (std::min(errors_(k), most_raise * usual) - usual) / memory;
      // A blow's own samples upset the predictions for as long as they are in the history.
      if (run_first >= 0 && (k - run_last > order || k + 1 == trace_.cells())) {
        blows.push_back(blow_in(run_first, run_last, usual_before));
        run_first = -1;
      }
    }
    return blows;
  }

 private:
  /// Least squares over all series, from products at each lag that differ only at their ends.
  void fit_weights() {
    const Index count = trace_.cells() - order;
    Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(order + 1, order + 1);
    Eigen::MatrixXd own(order + 1, order + 1);
    for (Index each = 0; each < trace_.series.cols(); ++each) {
      const auto values = trace_.series.col(each);
      own.col(0).setZero();
      constexpr Index batch = 2048;
      for (Index first = order; first < trace_.cells(); first += batch) {
        const Index size = std::min(batch, trace_.cells() - first);
        for (Index lag = 0; lag <= order; ++lag)
          own(lag, 0) += values.segment(first, size).dot(values.segment(first - lag, size));
      }
      for (Index j = 0; j <= order; ++j) {
        for (Index i = j; i <= order; ++i) {
          if (j > 0) {
            own(i, j) = own(i - 1, j - 1) + values(order - i) * values(order - j) -
                        values(order + count - i) * values(order + count - j);
          }
          own(j, i) = own(i, j);
        }
      }
      gram += own;
    }
    // The ridge keeps a clean record's weights small, and with them its response to a blow.
    constexpr double ridge = 1e-8;
    const Eigen::MatrixXd factor = inverse_factor(gram.bottomRightCorner(order, order), ridge);
    weights_ = inner_products(factor, product(factor, gram.bottomLeftCorner(order, 1)));
  }

  /// The blow lasts while the errors are of the order of its largest.
  [[nodiscard]] Blow blow_in(Index first, Index last, double usual) const {
    constexpr double same_order = 0.1;
    const double largest = errors_.segment(first, last - first + 1).maxCoeff();
    while (errors_(last) < same_order * largest) --last;
    // What is left after it, of the departure from the forecast; a spike or a pulse leaves none.
    const Index end = std::min(last + 1 + order, trace_.cells());
    Eigen::MatrixXd forecast = trace_.series.middleRows(first - order, end - first + order);
    std::vector<double> departures;
    for (Index k = order; k < forecast.rows(); ++k) {
      forecast.row(k).setZero();
      for (Index lag = 1; lag <= order; ++lag)
        forecast.row(k) += weights_(lag - 1) * forecast.row(k - lag);
      const Index cell = first - order + k;
      if (cell > last)
        departures.push_back((trace_.series.row(cell) - forecast.row(k)).squaredNorm());
    }
    // A forecast drifts off by itself, as the usual errors pass through the response to each.
    Eigen::VectorXd response = Eigen::VectorXd::Unit(last - first + 1 + order / 2, 0);
    for (Index k = 1; k < response.size(); ++k) {
      for (Index lag = 1; lag <= std::min(k, order); ++lag)
        response(k) += weights_(lag - 1) * response(k - lag);
    }
    constexpr double twice_the_drift = 4;
    const double departure = median(departures);
    const bool lasts = departure > std::max(same_order * largest,
                                            twice_the_drift * usual * response.squaredNorm());
    return {first, last + 1, lasts ? departure / peak_ : 0};
  }

  const Trace& trace_;
  double peak_;
  Eigen::VectorXd weights_;
  Eigen::VectorXd errors_;  // Squared, and summed over the series.
};

/// The blows of a trace, in order.
///
/// A kick changes only the slope, and in an oversampled record the next few samples hardly show
/// it. So the scale is doubled again and again. A blow counts if it is large at any scale, and is
/// placed by the finest that shows it.
inline std::vector<Blow> find_blows(const Trace& trace) {
  // A departure of a tenth of the peak's amplitude. Smaller ones are what measured ringdowns
  // suffer all along, and the noise model takes them.
  constexpr double least_size = 0.005;
  std::vector<Blow> blows;
  if (trace.cells() < BlowFinder::least_cells) return blows;
  const Eigen::RowVectorXd mean = trace.series.colwise().mean();
  double peak = 0;
  for (Index k = 0; k < trace.cells(); ++k)
    peak = std::max(peak, (trace.series.row(k) - mean).squaredNorm());
  if (!(peak > 0)) return blows;

  std::vector<Blow> small;  // From the finest scale on.
  Trace coarse;
  for (Index scale = 1;; scale *= 2) {
    const Trace& current = scale == 1 ? trace : coarse;
    const Index finer = size_of(small);
    for (Blow blow : BlowFinder(current, peak).find()) {
      blow = {blow.first * scale, blow.end * scale, blow.size};
      // A blow in the second half of a cell may show only in the next, or the one after it.
      const auto within = [&, from = blow.first - 2 * scale, to = blow.end](const Blow& other) {
        return other.end > from && other.first < to;
      };
      if (std::any_of(blows.begin(), blows.end(), within)) continue;
      if (blow.size < least_size) {
        small.push_back(blow);
        continue;
      }
      const auto finest = std::find_if(small.begin(), small.begin() + finer, within);
      if (finest != small.begin() + finer) blow = {finest->first, finest->end, blow.size};
      blows.push_back(blow);
    }
    // Once the waves take under four cells a cycle, longer cells only alias them.
    const Index rest = current.cells() - 1;
    const double change =
        (current.series.bottomRows(rest) - current.series.topRows(rest)).squaredNorm();
    const double power = current.power(0, current.cells()) * static_cast<double>(rest);
    if (current.cells() < 2 * BlowFinder::least_cells || change > 2 * power) break;
    coarse = current.halved();
  }
  Eigen::VectorXd firsts(size_of(blows));
  for (Index each = 0; each < firsts.size(); ++each)
    firsts(each) = static_cast<double>(blows[each].first);
  std::vector<Blow> ordered;
  for (const Index each : ascending_order(firsts.data(), firsts.size()))
    ordered.push_back(blows[each]);
  return ordered;
}
}  // namespace gpkmd::detail
