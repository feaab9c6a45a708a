#pragma once
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/driven/diagnosis.hpp>
#include <gpkmd/modal/detail/free/significance.hpp>

namespace gpkmd::detail::driven {
/// In fewer cycles a steady wave may as well be a mode that happens not to fall: one damped 1%
/// loses all but a twentieth of its swing in this many.
inline constexpr double least_tone_cycles = 50;

/// The most terms in one band. A step costs the square of their number.
inline constexpr Index most_band_terms = 12;

/// A band's model, with the bins that it was fitted to.
struct FittedBand {
  std::vector<Bins> pooled;
  BandFit fit;
  double floor = 0;
  /// The model leaves nothing but chance, so that even a faint term is a fact about the record.
  bool is_adequate = false;
};

/// A smooth noise spectrum and no terms, to start from.
inline BandModel background_of(const Segments& segments, const Band& band, double floor) {
  const Index channels = segments.front().channels();
  BandModel model{band, {}, {}, Eigen::MatrixXcd::Identity(channels, channels), {}};
  const Index degree = band.colour_degree();
  std::vector<Eigen::MatrixXcd> powers;
  std::vector<double> weights;
  std::vector<double> frequencies;
  for (const Bins& bins : pool(segments, model, floor)) {
    BinMatrices sums = bin_square(bins.means);
    sums.flat() += bins.scatters.flat();
    for (Index bin = 0; bin < bins.size(); ++bin) {
      powers.emplace_back(sums.at(bin) / bins.counts(bin));
      weights.push_back(std::sqrt(bins.counts(bin)));
      frequencies.push_back(bins.frequencies(bin));
    }
  }
  const Index count = size_of(powers);
  Eigen::VectorXd levels(count);
  // Tyler's iteration: each bin counts alike however loud it is, so that peaks do not take over.
  constexpr int rounds = 4;
  for (int round = 0; round < rounds; ++round) {
    const Eigen::MatrixXcd whiten = inverse_of_lower(lower_factor(model.noise));
    const Eigen::MatrixXcd precision = times(whiten.adjoint(), whiten).conjugate();
    model.noise *= 1e-3;
    double total = 1e-3;
    for (Index bin = 0; bin < count; ++bin) {
      levels(bin) =
          precision.cwiseProduct(powers[bin]).sum().real() / static_cast<double>(channels);
      model.noise += powers[bin] * (weights[bin] * weights[bin] / levels(bin));
      total += weights[bin] * weights[bin];
    }
    model.noise /= total;
  }
  // Likewise the colour follows the lower edge of the levels.
  const Index fitted = std::min({degree, Index{3}, count / 4});
  Eigen::MatrixXd basis = Eigen::MatrixXd::Ones(count, fitted + 1);
  basis.rightCols(fitted) =
      band.colour_basis(Eigen::Map<Eigen::VectorXd>(frequencies.data(), count), fitted);
  const Eigen::Map<Eigen::VectorXd> root(weights.data(), count);
  for (double& level : levels) level = std::log(level);
  Eigen::MatrixXd coefficients;
  for (int round = 0; round < rounds; ++round) {
    coefficients =
        LeastSquares(root.asDiagonal() * basis, fitted + 1, root.cwiseProduct(levels)).amplitudes;
    const Eigen::MatrixXd smooth = product(basis, coefficients);
    for (Index bin = 0; bin < count; ++bin) levels(bin) = std::min(levels(bin), smooth(bin) + 0.5);
  }
  model.noise *= std::exp(coefficients(0));
  model.colour.setZero(degree);
  model.colour.head(fitted) = coefficients.col(0).tail(fitted);
  return model;
}

/// What a band's model must be for its search to go on. Each includes the one before.
enum class Demand { anything, adequate, converged };

/// Chooses the terms of one band by comparing likelihoods.
class BandSearch {
 public:
  /// The segments must outlive the search. `floor` is a variance that needs no explaining.
  BandSearch(const Segments& segments, const Band& band, double floor, const ModalOptions& options)
      : segments_(segments),
        band_(band),
        floor_(floor),
        options_(options),
        duration_(longest_duration(segments)) {}

  /// Gives up as soon as it is clear that no model of the band will meet the demand.
  [[nodiscard]] std::optional<FittedBand> run(const std::vector<Seed>& seeds, Demand demand) const {
    const bool must_be_adequate = demand != Demand::anything;
    BandModel model = background_of(segments_, band_, floor_);
    for (const Seed& seed : seeds) model = model.with(seed.term, seed.strength);
    FittedBand best = untangled(settle(std::move(model)));
    allow_complex_shapes(best);
    if (!std::isfinite(best.fit.objective)) return std::nullopt;
    if (demand == Demand::converged && !best.fit.converged) return std::nullopt;
    Diagnosis diagnosis(best.pooled, best.fit);
    std::vector<Term> refused;

    constexpr int most_trials = 10;
    constexpr Index most_refused = 2;
    for (int trial = 0; trial < most_trials && size_of(refused) < most_refused; ++trial) {
      const Scatter before = diagnosis.overall();
      if (is_misfit(before) && !best.fit.converged) break;
      const std::optional<Seed> seed = diagnosis.missing_peak(refused, 2 * pi / duration_);
      // The other terms and the noise have taken up much of what a missing one leaves.
      const bool promises = seed && seed->gain > fee(best.fit.model) / 2;

      if (!promises || best.fit.model.order() >= most_band_terms) break;
      FittedBand larger = untangled(settle(best.fit.model.with(seed->term, seed->strength)));
      if (!std::isfinite(larger.fit.objective) ||
          (demand == Demand::converged && !larger.fit.converged))
        break;
      Diagnosis after(larger.pooled, larger.fit);
      const double gain =
          BandFit(segments_, larger.pooled, best.fit.model).profile_cost - larger.fit.profile_cost;
      // Where the fault is the model's form, every new term gains and none brings the end nearer.
      constexpr double least_progress = 0.2;
      const bool is_patch = is_misfit(after.overall()) &&
                            after.overall().excess() > (1 - least_progress) * before.excess();
      if (is_patch && must_be_adequate) return std::nullopt;
      if (is_patch || is_overcrowded(larger.fit.model) ||
          gain < fee(best.fit.model) * after.overall().dispersion()) {
        refused.push_back(seed->term);
        continue;
      }
      best = std::move(larger);
      diagnosis = allow_complex_shapes(best) ? Diagnosis(best.pooled, best.fit) : std::move(after);
    }
    best.is_adequate = !is_misfit(diagnosis.overall());
    if (must_be_adequate && !best.is_adequate) return std::nullopt;
    while (drop_one(best, must_be_adequate, diagnosis.overall().dispersion())) {
    }
    choose_tones(best);
    if (best.fit.converged) find_lines_on_peaks(best);
    drop_colour(best);
    const bool is_adequate = best.is_adequate;
    best = settle(std::move(best.fit.model), fine_tolerance);
    best.is_adequate = is_adequate;
    return std::isfinite(best.fit.objective) ? std::optional(std::move(best)) : std::nullopt;
  }

  /// Fits the model, and pools the coefficients anew for as long as that moves it.
  [[nodiscard]] FittedBand settle(BandModel model, double tolerance = rough_tolerance) const {
    constexpr int most_rounds = 4;
    for (int round = 1;; ++round) {
      report_progress(options_.progress, "fitting driven modes",
                      static_cast<double>(model.order()) / (most_band_terms + 1));
      std::vector<Bins> pooled = pool(segments_, model, floor_);
      BandFit fit = improve(segments_, pooled, model, tolerance);

      if (round == most_rounds || (round > 1 && !fit.converged) || !std::isfinite(fit.objective) ||
          still_fits(model, fit.model))
        return {std::move(pooled), std::move(fit), floor_};
      model = std::move(fit.model);
    }
  }

  /// The gain in ln(likelihood) that noise gives one more term no more often than the false-alarm
  /// rate. The term has a shape, a start, and a drive that may be correlated with the others'.
  [[nodiscard]] double fee(const BandModel& model) const {
    const auto series = static_cast<double>(model.channels() + model.driven() + size_of(segments_));
    return Thresholds(series, {duration_}, options_.false_alarm_rate).paired / 2;
  }

  /// Likewise for this many more parameters of the terms that there are.
  [[nodiscard]] double chance_gain(double parameters) const {
    return chi_square_level(parameters, normal_margin(1 - 2 * options_.false_alarm_rate)) / 2;
  }

 private:
  /// Gives each pole a column of its own where that fits better. It is tried if the mirror pole of
  /// some complex shape would stand out from the rest of the spectrum.
  bool allow_complex_shapes(FittedBand& band) const {
    const BandModel& model = band.fit.model;
    if (model.senses == 2 || !std::isfinite(band.fit.objective)) return false;
    double visible = 0;
    for (Index j = 0; j < model.order(); ++j) {
      Term mirror = model.terms[j];
      // Only the part of conj(φ) that φ lacks is new.
      const Eigen::VectorXcd& shape = model.terms[j].shape;
      mirror.shape = shape.conjugate() - std::conj(shape.array().square().sum()) * shape;
      const double coefficients =
          (std::min(band_.high, 2 * mirror.frequency) - band_.low) * duration_ / (2 * pi);
      if (mirror.is_resonant())
        visible += coefficients * model.strength(j) / std::pow(2 * mirror.frequency, 2) *
                   precision_along(model, mirror, mirror.frequency);
    }
    const auto added = static_cast<double>(3 * model.driven() * model.driven());
    if (visible < 2 * std::sqrt(added) || added == 0) return false;
    FittedBand wider = settle(model.with_complex_shapes());
    // Akaike's price, since a needless column costs only a little precision.
    if (!(BandFit(segments_, wider.pooled, model).cost - wider.fit.cost > added)) return false;
    band = std::move(wider);
    return true;
  }

  /// In ln(likelihood): one standard deviation of a single parameter, and a fifth of one.
  static constexpr double rough_tolerance = 0.5;
  static constexpr double fine_tolerance = 0.02;
  /// A tone's estimated decay over the record is far less than this, a fall to a twentieth.
  static constexpr double most_tone_fall = 3;

  /// Pooling and the colour's polynomial leave a little even where the model is right.
  static bool is_misfit(const Scatter& scatter) { return scatter.exceeds(0.2); }

  [[nodiscard]] double width(const Term& term) const {
    return std::abs(term.decay) + 2 * pi / duration_;
  }

  /// Whether some two coefficients lie among three resonances. Starts and shapes could then pass
  /// through the coefficients whatever they are.
  [[nodiscard]] bool is_overcrowded(const BandModel& model) const {
    return std::any_of(model.terms.begin(), model.terms.end(), [&](const Term& first) {
      return std::count_if(model.terms.begin(), model.terms.end(), [&](const Term& other) {
               return other.frequency >= first.frequency &&
                      (other.frequency - first.frequency) * duration_ < 4 * pi;
             }) > 2;
    });
  }

  /// Two close modes under nearly one force can leave the fit in a valley where their poles meet.
  /// Such a pair gets another start, apart, and the better fit is kept.
  [[nodiscard]] FittedBand untangled(FittedBand band) const {
    const BandModel& model = band.fit.model;
    for (Index pair = 0; pair < model.order() * model.order(); ++pair) {
      const Index other = pair % model.order();
      const Index later = pair / model.order();
      const Term& first = model.terms[other];
      const Term& second = model.terms[later];
      const double decay = (first.decay + second.decay) / 2;
      if (other >= later || !first.is_driven() || !second.is_driven() || !first.is_resonant() ||
          std::abs(first.exponent() - second.exponent()) > decay)
        continue;
      BandModel apart = model;
      for (const auto& [index, side] : {std::pair(other, -1.0), std::pair(later, 1.0)}) {
        const double frequency = (first.frequency + second.frequency) / 2 + side * decay;
        const auto [height, shape] =
            leading_direction(model.spectrum(frequency),
                              Eigen::MatrixXcd::Identity(model.channels(), model.channels()), 0);
        const Seed seed = seed_at(frequency, 0.7 * decay, shape, height);
        apart.terms[index] = {Excitation::random, seed.term.decay, frequency,
                              first.tilt,         seed.term.shape, {}};
        apart.excite(index, Excitation::random, seed.strength);
      }
      FittedBand rival = settle(within_limits(std::move(apart)));
      return rival.fit.cost < BandFit(segments_, rival.pooled, model).cost ? rival : band;
    }
    return band;
  }

  /// Whether bins that were made for one model still serve another: the poles lie in their narrow
  /// part, and a loud mean is still the one that was taken out.
  [[nodiscard]] bool still_fits(const BandModel& before, const BandModel& after) const {
    for (Index j = 0; j < after.order(); ++j) {
      const Term& was = before.terms[j];
      const Term& is = after.terms[j];
      if (std::abs(was.exponent() - is.exponent()) > std::min(width(was), width(is)) / 2)
        return false;
      const double driven = after.strength(j) / (width(is) * width(is));
      for (Index each = 0; each < size_of(segments_); ++each) {
        const Complex known = was.starts.empty() ? 0.0 : was.starts[each];
        const double change = (is.shape * is.starts[each] - was.shape * known).squaredNorm();
        if (change > 10 * driven + 1e-3 * std::norm(is.starts[each])) return false;
      }
    }
    return true;
  }

  /// Whether a weaker term only mends the outline of a stronger one's peak. A real structure's
  /// frequency wanders by a percent or so, and two true modes so close seldom share a shape.
  /// A model that is `trusted`, since it fits the whole spectrum, vouches for more.
  [[nodiscard]] bool are_one_peak(const Term& first, const Term& second, bool trusted) const {
    constexpr double wander = 0.015;
    const bool has_shapes = first.shape.size() > 1;
    const double distance = std::abs(first.frequency - second.frequency);
    const bool is_near =
        distance < width(first) + width(second) + (has_shapes ? wander * first.frequency : 0.0);
    if (!trusted) return is_near && likeness(first, second) > 0.9;
    const bool is_nested = distance < std::abs(width(first) - width(second)) / 2;
    return likeness(first, second) > 0.995 && (is_nested || (is_near && first.shape.size() > 2));
  }

  /// Whether one is a steady line on the other's much wider peak.
  [[nodiscard]] bool is_line_on_peak(const Term& first, const Term& second) const {
    return std::max(width(first), width(second)) > 4 * std::min(width(first), width(second)) &&
           std::min(std::abs(first.decay), std::abs(second.decay)) * duration_ < most_tone_fall;
  }

  /// Drops the term that is missed least, if that is less than it costs.
  bool drop_one(FittedBand& band, bool trusted, double dispersion) const {
    const BandModel& model = band.fit.model;
    std::vector<double> losses;
    for (Index j = 0; j < model.order(); ++j)
      losses.push_back(BandFit(segments_, band.pooled, model.without(j)).profile_cost -
                       band.fit.profile_cost);
    std::vector<bool> tried(model.order(), false);
    for (const Index j : ascending_order(losses.data(), model.order())) {
      const Term& term = model.terms[j];
      bool is_twin = false;
      bool is_crowded = false;
      double price = fee(model.without(j));
      for (Index other = 0; other < model.order(); ++other) {
        const Term& near = model.terms[other];
        if (other == j || tried[other]) continue;
        is_twin |= are_one_peak(term, near, trusted) && !is_line_on_peak(term, near);
        if (is_line_on_peak(term, near) &&
            near.decay > std::abs(term.frequency - near.frequency) / 3 + std::abs(term.decay))
          price = std::min(price, line_fee(model, near));
        is_crowded |= std::abs(near.frequency - term.frequency) <
                      (1 + 2 * likeness(term, near)) * (width(term) + width(near));
      }
      tried[j] = true;
      const BandModel smaller = model.without(j);
      const double limit = is_twin ? HUGE_VAL : price * dispersion;
      // The others can make up for a good part of a term only if they lie under it, or it is weak.
      if (!is_crowded && losses[j] > 20 * limit && term.decay < term.frequency / 5) continue;
      BandFit fit =
          improve(segments_, band.pooled, smaller, rough_tolerance, band.fit.profile_cost + limit);
      if (!(fit.profile_cost - band.fit.profile_cost < limit)) continue;
      const bool was_needed = fit.profile_cost - band.fit.profile_cost > price * dispersion;
      for (Term& other : fit.model.terms)
        other.is_blend = other.is_blend || (was_needed && are_one_peak(other, term, false));
      band.fit = std::move(fit);
      return true;
    }
    return false;
  }

  /// Makes a tone of each sharp term that needs neither a decay nor a drive, and of no other.
  void choose_tones(FittedBand& band) const {
    for (Index j = 0; j < band.fit.model.order(); ++j) {
      const Term term = band.fit.model.terms[j];

      const bool may_be_tone = std::abs(term.decay) * duration_ < most_tone_fall &&
                               term.frequency * duration_ > 2 * pi * least_tone_cycles;
      if (term.is_driven() && !may_be_tone) continue;
      BandModel other = band.fit.model;
      const Index driven = other.driven() - (term.is_driven() ? 1 : 0);
      const double limit =
          chance_gain(static_cast<double>(1 + other.senses * other.senses * (1 + 2 * driven)));
      if (term.is_driven()) {
        other.excite(j, Excitation::forced);
        BandFit fit = improve(segments_, band.pooled, std::move(other), rough_tolerance,
                              band.fit.profile_cost + 10 * limit);
        if (fit.cost - band.fit.cost < limit) band.fit = std::move(fit);
        continue;
      }
      const double resolution = 2 * pi / duration_;
      other.excite(j, Excitation::random,
                   resolution * resolution / precision_along(other, term, term.frequency));
      other.terms[j].decay = resolution / 20;
      BandFit fit = improve(segments_, band.pooled, std::move(other), rough_tolerance);
      if (!may_be_tone || band.fit.cost - fit.cost > limit) band.fit = std::move(fit);
    }
  }

  /// A forced oscillation acts through the modes, so that on a peak it has that peak's shape, and
  /// makes it look sharper. Such a line is sought in few places, and needs less evidence.
  [[nodiscard]] double line_fee(const BandModel& model, const Term& peak) const {
    const double searched = 6 * peak.decay * static_cast<double>(model.driven()) / pi;
    return Thresholds(static_cast<double>(model.channels() * size_of(segments_)),
                      {std::min(searched, 1.0) * duration_ + 2}, options_.false_alarm_rate)
               .paired /
           2;
  }

  void find_lines_on_peaks(FittedBand& band) const {
    const Index peaks = band.fit.model.order();
    for (Index j = 0; j < peaks && band.fit.model.order() < most_band_terms; ++j) {
      const Term peak = band.fit.model.terms[j];
      const double places = 6 * peak.decay * duration_ / pi;
      // A narrower peak is itself a few lines.
      if (!peak.is_driven() || peak.is_blend || !peak.is_resonant() || places < 12 ||
          peak.frequency * duration_ < 2 * pi * least_tone_cycles)
        continue;

      const auto [frequency, ratio] = loudest_line(segments_, band.fit.model, j);
      // The peak has narrowed to take up about half of it.
      if (ratio < std::log(places) + 2) continue;
      FittedBand larger =
          settle(band.fit.model.with({Excitation::forced, 0, frequency, 1, peak.shape, {}}, 1));
      if (BandFit(segments_, larger.pooled, band.fit.model).profile_cost - larger.fit.profile_cost >
          line_fee(band.fit.model, peak)) {
        larger.is_adequate = band.is_adequate;
        band = std::move(larger);
      }
    }
  }

  /// Makes the noise white where Wald's test at 5% allows. A free colour would cost precision.
  void drop_colour(FittedBand& band) const {
    BandModel& model = band.fit.model;
    const Index degree = model.colour.size();
    // The colour comes last, so the factor's last block is that of its own covariance.
    const Eigen::MatrixXd factor =
        inverse_factor(scoring_equations(segments_, band.pooled, band.fit).information, 1e-11)
            .bottomRightCorner(degree, degree);
    const double statistic =
        product(inverse_factor(inner_products(factor, factor)), model.colour).squaredNorm();
    if (statistic < chi_square_level(static_cast<double>(degree), 1.645)) model.colour.resize(0);
  }

  const Segments& segments_;
  Band band_;
  double floor_;
  const ModalOptions& options_;
  double duration_;
};
}  // namespace gpkmd::detail::driven
