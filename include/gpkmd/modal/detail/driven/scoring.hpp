#pragma once
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/information.hpp>

// Fisher scoring of a BandModel, under weak priors on what a record may leave open.
namespace gpkmd::detail::driven {
/// Q and B have the prior density det^this, which is flat in the size of the drive and of the
/// noise. So a drive too faint to see is put where it could just hide, and not at zero.
inline constexpr double covariance_prior = 0.5;
/// The tilts lie about velocity's by this much, which covers the sensors and a coloured force,
inline constexpr double tilt_deviation = 1.5;
/// and about each other by this much, since one kind of sensor sees all modes.
inline constexpr double tilt_scatter = 0.2;
/// Of the colour's coefficient of degree k, times k: five decades over the band.
inline constexpr double colour_deviation = 6;

/// -ln(prior density); with `equations`, adds its gradient and curvature to them.
inline double prior_cost(const BandModel& model, const Segments& segments,
                         ScoringEquations* equations = nullptr) {
  const Layout layout(model);
  double cost = -covariance_prior * (log_determinant_of_factor(lower_factor(model.drive)) +
                                     log_determinant_of_factor(lower_factor(model.noise)));
  const auto pull = [&](Index row, Index column, double precision, double first, double second) {
    cost += precision * first * second / 2;
    if (equations == nullptr) return;
    equations->information(row, column) += precision;
    equations->gradient(row) -= precision * second;
  };
  const double own = 1 / (tilt_scatter * tilt_scatter);
  const double common =
      own / (static_cast<double>(model.driven()) + std::pow(tilt_scatter / tilt_deviation, 2));
  for (Index i = 0; i < model.order(); ++i) {
    for (Index j = 0; model.terms[i].is_driven() && j < model.order(); ++j) {
      if (!model.terms[j].is_driven()) continue;
      pull(layout.tilt(i), layout.tilt(j), (i == j ? own : 0.0) - common, model.terms[i].tilt - 1,
           model.terms[j].tilt - 1);
    }
  }
  // The likelihood's prior is flat in the energy of a start's wave, which suits a free decay. For
  // a driven one it must be flat in the first value, or growth would be as likely as decay.
  for (Index j = 0; j < model.order(); ++j) {
    for (Index each = 0; model.terms[j].is_driven() && each < size_of(segments); ++each) {
      const UnitWave wave = segments[each].wave(model.terms[j]);
      cost -= 2 * wave.log_first();
      if (equations != nullptr)
        equations->gradient(layout.decay(j)) += 2 * wave.centre() * segments[each].step;
    }
  }
  for (Index k = 0; k < layout.colours; ++k) {
    pull(layout.colour() + k, layout.colour() + k,
         std::pow(static_cast<double>(k + 1) / colour_deviation, 2), model.colour(k),
         model.colour(k));
  }
  const auto barrier = [&](Index parameter, bool diagonal) {
    equations->information(parameter, parameter) += (diagonal ? 4 : 2) * covariance_prior;
    if (diagonal) equations->gradient(parameter) += 2 * covariance_prior;
    if (!diagonal) equations->information(parameter + 1, parameter + 1) += 2 * covariance_prior;
  };
  for (Index i = 0; equations != nullptr && i < std::max(model.columns(), model.channels()); ++i) {
    for (Index j = 0; j <= i; ++j) {
      if (i < model.channels()) barrier(layout.noise(i, j), i == j);
      if (i < model.columns() && model.term_of(i).is_driven() && model.term_of(j).is_driven())
        barrier(layout.drive(i, j), i == j);
    }
  }
  return cost;
}

/// A model with its likelihood on some bins. Costs are -ln(likelihood): see SegmentLikelihood.
struct BandFit {
  BandModel model;
  std::vector<SegmentLikelihood> likelihoods;  ///< One for each Bins.
  double cost = 0;
  double profile_cost = 0;
  double objective = 0;  ///< The cost with the prior's.
  bool converged = false;

  BandFit(const Segments& segments, const std::vector<Bins>& pooled, BandModel fitted)
      : model(std::move(fitted)) {
    for (Term& term : model.terms) term.starts.assign(segments.size(), 0.0);
    for (const Bins& bins : pooled) {
      const SegmentLikelihood& own = likelihoods.emplace_back(segments[bins.segment], bins, model);
      cost += own.cost;
      profile_cost += own.profile_cost;
      for (Index j = 0; 2 * j < own.starts.size(); ++j)
        model.terms[j].starts[bins.segment] = {own.starts(2 * j), own.starts(2 * j + 1)};
    }
    objective = cost + prior_cost(model, segments);
  }
};

inline ScoringEquations scoring_equations(const Segments& segments, const std::vector<Bins>& pooled,
                                          const BandFit& fit) {
  const BandModel& model = fit.model;
  const Layout layout(model);
  ScoringEquations equations{Eigen::MatrixXd::Zero(layout.size(), layout.size()),
                             Eigen::VectorXd::Zero(layout.size())};
  for (Index each = 0; each < size_of(pooled); ++each) {
    const Bins& bins = pooled[each];
    add_covariance_equations(bins, model, fit.likelihoods[each], equations);
    if (model.order() > 0)
      add_mean_equations(segments[bins.segment], bins, model, fit.likelihoods[each], equations);
  }
  prior_cost(model, segments, &equations);
  const Index width = 2 * model.channels();
  for (Index j = 0; j < model.order(); ++j) {
    // A shape's length and phase belong to Q and to the starts, so steps along them are made stiff.
    Eigen::MatrixXd along(width, 2);
    for (Index channel = 0; channel < model.channels(); ++channel) {
      const Complex entry = model.terms[j].shape(channel);
      along(2 * channel, 0) = along(2 * channel + 1, 1) = entry.real();
      along(2 * channel, 1) = -(along(2 * channel + 1, 0) = entry.imag());
    }
    const Index first = layout.shape(j, 0);
    // Scaling it back to length 1 changes the measure of the starts, and Q's prior.
    const double rescaled =
        static_cast<double>(pooled.size()) +
        (model.terms[j].is_driven() ? covariance_prior * static_cast<double>(model.senses) : 0.0);
    equations.gradient.segment(first, width) += 2 * rescaled * along.col(0);
    auto block = equations.information.block(first, first, width, width);
    multiply(block, along, Form::plain, along, Form::transposed, block.diagonal().mean() + 1, 1);
    if (model.terms[j].excitation == Excitation::forced)
      equations.information(layout.decay(j), layout.decay(j)) = 0;  // inverse_factor holds it.
  }
  return equations;
}

/// L (I + E) Lᴴ, for the E that begins at `first` in a step.
inline Eigen::MatrixXcd moved_covariance(const Eigen::MatrixXcd& covariance,
                                         const Eigen::VectorXd& step, Index first) {
  // A linear step may overshoot zero.
  constexpr double least_factor = 0.1;
  constexpr double most_factor = 100;
  Eigen::MatrixXcd change(covariance.rows(), covariance.rows());
  double squares = 0;
  for (Index i = 0; i < change.rows(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      const Index at = first + i * i + 2 * j;
      change(i, j) = i == j ? Complex(2 * step(at)) : Complex(step(at), step(at + 1));
      change(j, i) = std::conj(change(i, j));
      squares += (i == j ? 1 : 2) * std::norm(change(i, j));
    }
    change(i, i) += 1;
  }
  if (std::sqrt(squares) > 1 - least_factor)
    change = with_eigenvalues_within(change, least_factor, most_factor);
  const Eigen::MatrixXcd lower = lower_factor(covariance);
  return times(times(lower, change), lower, Form::transposed);
}

inline BandModel moved(BandModel model, const Eigen::VectorXd& step) {
  const Layout layout(model);
  model.drive = moved_covariance(model.drive, step, layout.drive(0, 0));
  model.noise = moved_covariance(model.noise, step, layout.noise(0, 0));
  model.colour += step.tail(layout.colours);
  for (Index j = 0; j < model.order(); ++j) {
    Term& term = model.terms[j];
    term.decay += step(layout.decay(j));
    term.frequency += step(layout.frequency(j));
    term.tilt += step(layout.tilt(j));
    for (Index channel = 0; channel < model.channels(); ++channel) {
      term.shape(channel) +=
          Complex(step(layout.shape(j, channel)), step(layout.shape(j, channel) + 1));
    }
    const double length = term.shape.norm();
    term.shape /= length;
    if (!term.is_driven()) continue;
    model.drive.middleRows(model.senses * j, model.senses) *= length;
    model.drive.middleCols(model.senses * j, model.senses) *= length;
  }
  return model;
}

/// The lowest and the highest value of a term's decay (0) or frequency (1). A peak wider than its
/// band, or than its frequency, is no longer one.
inline std::pair<double, double> pole_limits(const Band& band, const Term& term, Index which) {
  const double widest = std::min(band.high - band.low, term.frequency);
  return which == 0 ? std::pair(-widest / 2, widest) : std::pair(band.low, band.high);
}

inline BandModel within_limits(BandModel model) {
  for (Term& term : model.terms) {
    term.frequency = std::clamp(term.frequency, model.band.low, model.band.high);
    const auto [low, high] = pole_limits(model.band, term, 0);
    term.decay = std::clamp(term.decay, low, high);
  }
  return model;
}

/// Scoring steps, damped as Levenberg and Marquardt's are, until one promises less than
/// `tolerance`, or until the profile cost can no longer be expected to fall to `hopeless`.
inline BandFit improve(const Segments& segments, const std::vector<Bins>& pooled, BandModel start,
                       double tolerance, double hopeless = HUGE_VAL) {
  constexpr int most_steps = 25;
  const Layout layout(start);
  const double resolution = 2 / longest_duration(segments);
  BandFit fit(segments, pooled, std::move(start));
  if (!std::isfinite(fit.objective)) return fit;
  ScoringEquations equations = scoring_equations(segments, pooled, fit);
  double damping = 0;
  bool released = false;
  for (int round = 0; round < most_steps; ++round) {
    // The likelihood is nearly quadratic within a pole's width, and within 1 in the logarithms.
    Eigen::VectorXd reach = Eigen::VectorXd::Ones(layout.size());
    Eigen::MatrixXd information = equations.information;
    for (Index j = 0; j < layout.terms; ++j) {
      const Term& term = fit.model.terms[j];
      for (const Index which : {0, 1}) {
        const Index at = layout.decay(j) + which;
        reach(at) = 0.7 * std::abs(term.decay) + resolution;
        const auto [low, high] = pole_limits(fit.model.band, term, which);
        const double value = which == 0 ? term.decay : term.frequency;
        if (equations.gradient(at) > 0 ? value >= 0.999 * high : value <= low)
          information(at, at) = 0;
      }
    }
    for (Index at = 0; at < layout.size(); ++at) {
      if (information(at, at) > 0)
        information(at, at) += damping * (1 / (reach(at) * reach(at)) + 1e-5 * information(at, at));
    }
    const Eigen::MatrixXd factor = inverse_factor(information, 1e-11);
    const Eigen::VectorXd half = product(factor, equations.gradient);
    const double promised = half.squaredNorm() / 2;
    if (!std::isfinite(promised)) break;
    // Damping hides the gain along a narrow valley, so it must first be taken off.
    if (promised < tolerance && damping > 0 && !released) {
      released = true;
      damping = 0;
      continue;
    }
    fit.converged = promised < tolerance;
    if (fit.converged || (round > 2 && fit.profile_cost - 5 * promised > hopeless)) break;
    Eigen::VectorXd step = inner_products(factor, half);
    double share = 1;
    for (Index at = 0; at < layout.size(); ++at) {
      const bool is_covariance = at >= layout.drive(0, 0) && at < layout.colour();
      if (!is_covariance) share = std::min(share, reach(at) / std::abs(step(at)));
    }
    BandFit trial(segments, pooled, within_limits(moved(fit.model, share * step)));
    // The direction is mostly right, and a likelihood costs far less than its equations.
    for (int cut = 0; cut < 2 && !(trial.objective < fit.objective); ++cut) {
      share /= 3;
      trial = BandFit(segments, pooled, within_limits(moved(fit.model, share * step)));
    }
    const double gained = fit.objective - trial.objective;
    if (gained > 0) {
      fit = std::move(trial);
      released = released && gained < tolerance;
      // A long valley is left once all that it promises is within a standard deviation.
      const bool is_last = round + 1 == most_steps && promised < 0.5;
      fit.converged =
          is_last || (gained < tolerance && promised < 4 * tolerance && (released || damping == 0));
      if (fit.converged) break;
      equations = scoring_equations(segments, pooled, fit);
    }
    const bool poor = !(gained > 0.2 * promised * share * (2 - share));
    damping = poor || share < 0.2 ? std::max(5 * damping, 1.0) : damping > 0.3 ? damping / 5 : 0.0;
  }
  return fit;
}
}  // namespace gpkmd::detail::driven
