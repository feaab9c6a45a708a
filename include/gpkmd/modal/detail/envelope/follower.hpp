#pragma once
#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/envelope/demodulation.hpp>
#include <gpkmd/modal/detail/envelope/neighbours.hpp>

namespace gpkmd::detail {
/// A real mode's frequency seldom moves by more than this part of itself.
inline constexpr double widest_glide = 0.2;
/// Modal assurances. Test engineers take about 0.9 for one shape, and a real mode's shape changes a
/// little as it decays.
inline constexpr double same_shape = 0.85;
inline constexpr double like_shape = 0.6;

/// Whether two poles' phases drift apart by half a turn while both live.
inline bool beat(const Pole& first, const Pole& second, double span) {
  return std::abs(first.angular_frequency() - second.angular_frequency()) *
             std::min(first.life(span), second.life(span)) >
         pi;
}

/// What a mode's histories say together.
struct MeanRate {
  Complex rate;
  double variance = 0;
  double undriven_variance = 0;
  double freedom = 0;
};

/// The average over the records: by `energies` for a bent mode, whose rate differs between them,
/// and by precision for a linear one.
inline MeanRate mean_rate(const Term& term, const std::vector<double>& energies) {
  MeanRate mean;
  double total = 0;
  for (Index record = 0; record < size_of(term.histories); ++record) {
    const History& history = term.histories[record];
    if (history.moments.empty()) continue;
    const double weight =
        term.is_bent() ? energies[record] * history.energy : 1 / history.mean_variance;
    total += weight;
    mean.rate += weight * history.mean_rate;
    mean.variance += weight * weight * history.mean_variance;
    mean.undriven_variance += weight * weight * history.undriven_variance;
    mean.freedom += history.freedom;
  }
  return {mean.rate / total, mean.variance / total / total, mean.undriven_variance / total / total,
          mean.freedom};
}

/// Decides whether a pole and its neighbours are several modes, or one that bends or wanders; and
/// if so, gives that one its course. The fit must outlive it.
class Follower {
 public:
  /// `noise_order` is that of the search's noise, and `exact` says that there is hardly any. With
  /// `keep_all` no pole is taken into another.
  Follower(TermFit& fit, const PoleDomain& domain, Index noise_order, bool exact, bool keep_all)
      : fit_(fit),
        domain_(domain),
        demodulator_(fit, domain, noise_order),
        exact_(exact),
        keep_all_(keep_all) {
    structured_ = noise_order > 1 || (!exact && shows_nonlinearity());
  }

  /// Returns whether the named term follows a course now. An envelope is exact only where the
  /// carrier fits, so the first course is the carrier of the next, until it reaches no further.
  bool follow(Index name) {
    constexpr int most_rounds = 8;
    double reach = 0;
    for (int round = 0; round < most_rounds; ++round) {
      const bool was_plain = fit_.terms()[fit_.place_of(name)].is_plain();
      const std::optional<double> next = revise(fit_.place_of(name));
      if (!next) break;
      if (!was_plain && *next < 1.05 * reach) break;
      reach = *next;
    }
    return !fit_.terms()[fit_.place_of(name)].is_plain();
  }

  /// Fits a course once more, after the other terms have changed. Returns whether it is still one.
  bool refresh(Index name) {
    revise(fit_.place_of(name));
    return !fit_.terms()[fit_.place_of(name)].is_plain();
  }

 private:
  /// One way to read a group of poles: some neighbours apart, and the rest as one mode.
  struct Reading {
    Indices apart;          // Places among the neighbours.
    std::vector<Law> laws;  // For each record.
    double score = 0;
    std::vector<Complex> shifts;  // Of the exponents of those apart.
  };

  /// A neighbour's exponent and amplitude.
  static constexpr double neighbour_coefficients = 4;

  /// One pair of poles that share a shape and never beat may be two modes. Several such pairs are
  /// what a nonlinear system looks like.
  [[nodiscard]] bool shows_nonlinearity() const {
    Index signs = 0;
    const std::vector<Term>& terms = fit_.terms();
    for (Index term = 0; term < size_of(terms); ++term) {
      signs += terms[term].is_bent() ? 1 : 0;
      for (Index other = 0; other < term && terms[term].pole.oscillates(domain_.span); ++other) {
        if (terms[other].pole.oscillates(domain_.span) &&
            !beat(terms[term].pole, terms[other].pole, domain_.span) &&
            fit_.assurance(term, other) > same_shape)
          ++signs;
      }
    }
    return signs > 1;
  }

  /// Whether terms other than its neighbours put so much into a pole's band, along its shape, that
  /// their errors would pass for its envelope.
  [[nodiscard]] bool is_crowded(Index term, const Indices& neighbours) const {
    constexpr double least_likeness = 0.1;
    constexpr double most_share = 0.5;
    double leaked = 0;
    for (Index other = 0; other < size_of(fit_.terms()); ++other) {
      if (other == term || std::count(neighbours.begin(), neighbours.end(), other) > 0) continue;
      const double likeness =
          overlap(fit_.terms()[term].pole, fit_.terms()[other].pole, domain_.span);
      if (likeness > least_likeness)
        leaked += likeness * fit_.assurance(term, other) * fit_.energy(other);
    }
    return leaked > 0 && leaked > most_share * fit_.energy(term);
  }

  /// The weaker plain poles that could be tracing a term's envelope: near it, and of its shape.
  [[nodiscard]] Indices neighbours_of(Index term) const {
    const Term& own = fit_.terms()[term];
    const auto [lowest, highest] = own.band();
    const double reach =
        std::min(widest_glide * std::abs(own.pole.exponent) + std::abs(own.pole.decay()),
                 2 / demodulator_.step(own.pole, fit_.record(0).grid));
    Indices found;
    for (Index other = 0; !keep_all_ && other < size_of(fit_.terms()); ++other) {
      const Term& near = fit_.terms()[other];
      const double frequency = near.pole.angular_frequency();
      if (other == term || !near.is_plain() || !near.pole.paired || frequency < lowest - reach ||
          frequency > highest + reach)
        continue;
      const double noise_share = near.dimensions / std::max(near.gain, 2 * near.dimensions);
      // A misfit changes the shape too, but by no more than the fit leaves.
      const double across = (1 - fit_.assurance(term, other)) * fit_.energy(other);
      const double least_assurance =
          structured_ && across < fit_.residual_energy() ? like_shape : same_shape;
      if (fit_.assurance(term, other) > least_assurance * (1 - noise_share) &&
          (!own.is_plain() || fit_.energy(other) <= fit_.energy(term)))
        found.push_back(other);
    }
    return found;
  }

  /// The evidence that is lost with a neighbour, and that no envelope along one shape can see.
  /// Under structured noise it is no likelihood: any misfit has a shape of its own.
  [[nodiscard]] double evidence_across(Index term, Index neighbour) const {
    const Term& near = fit_.terms()[neighbour];
    const double across = (1 - fit_.assurance(term, neighbour)) * near.gain;
    return structured_ ? 0.0 : std::max(across - 2 * near.dimensions, 0.0);
  }

  /// The fee for taking a neighbour as a mode of its own: its coefficients, and the odds against
  /// two modes sharing a frequency and a shape so closely. Where the two never beat, a neighbour of
  /// the other sign, one that cancels it, or one in a record that is not exactly damped sinusoids
  /// anyway, only corrects the envelope.
  [[nodiscard]] double fee_apart(Index term, Index neighbour) const {
    constexpr double usual_distance = 0.02;  // Of close modes, as a part of their frequency.
    constexpr double least_distance = 1e-4;
    const Pole& own = fit_.terms()[term].pole;
    const Pole& near = fit_.terms()[neighbour].pole;
    const double distance = std::abs(own.angular_frequency() - near.angular_frequency());
    const bool opposed =
        own.decay() * near.decay() < 0 || fit_.energy(neighbour) > fit_.total_energy();
    if (!beat(own, near, domain_.span) && (structured_ || (opposed && !exact_))) return HUGE_VAL;
    const double part =
        std::clamp(distance / std::abs(own.exponent), least_distance, usual_distance);
    constexpr double least_difference = 1e-3;  // Of two shapes: symmetry can make them so alike.
    const double difference = std::max(1 - fit_.assurance(term, neighbour), least_difference);
    const auto other_series = static_cast<double>(fit_.record(0).channels() - 1);
    return neighbour_coefficients * coefficient_fee + 2 * std::log(usual_distance / part) -
           2 * other_series * std::log(difference);
  }

  [[nodiscard]] Reading read(const std::vector<Envelope>& envelopes, Index term,
                             const Indices& neighbours, Indices apart) const {
    Reading reading{std::move(apart), {}, 0, {}};
    for (Index each = 0; each < size_of(neighbours); ++each) {
      const bool is_apart = std::count(reading.apart.begin(), reading.apart.end(), each) > 0;
      reading.score +=
          is_apart ? fee_apart(term, neighbours[each]) : evidence_across(term, neighbours[each]);
    }
    if (std::isinf(reading.score)) return reading;
    for (const Envelope& envelope : envelopes) {
      Law& law = reading.laws.emplace_back();
      if (envelope.points.empty()) continue;
      law = LogEnvelope(envelope, reading.apart).best_law();
      reading.score += law.score;
    }
    return reading;
  }

  /// Sets neighbours apart, one at a time, for as long as that pays; and tries all of them apart.
  [[nodiscard]] Reading best_reading(const std::vector<Envelope>& envelopes, Index term,
                                     const Indices& neighbours) const {
    Reading best = read(envelopes, term, neighbours, {});
    for (bool grew = true; grew;) {
      const Indices apart = best.apart;
      for (Index each = 0; each < size_of(neighbours); ++each) {
        if (std::count(apart.begin(), apart.end(), each) > 0) continue;
        Indices more = apart;
        more.push_back(each);
        Reading next = read(envelopes, term, neighbours, std::move(more));
        if (next.score < best.score) best = std::move(next);
      }
      grew = best.apart.size() > apart.size();
    }
    if (best.apart.size() + 1 >= neighbours.size()) return best;
    Indices all(neighbours.size());
    std::iota(all.begin(), all.end(), 0);
    Reading separate = read(envelopes, term, neighbours, std::move(all));
    return separate.score < best.score ? separate : best;
  }

  /// Fits the neighbours that a reading keeps apart together with its laws, while that gains.
  void polish(Index term, const Indices& neighbours, std::vector<Envelope>& envelopes,
              Reading& reading) const {
    constexpr int most_steps = 4;
    reading.shifts.resize(reading.apart.size());
    for (int step = 0; step < most_steps && !reading.apart.empty(); ++step) {
      std::vector<Envelope> moved = envelopes;
      std::vector<Complex> shifts = reading.shifts;
      const auto count = static_cast<double>(std::count_if(
          moved.begin(), moved.end(), [](const Envelope& each) { return !each.points.empty(); }));
      for (Index record = 0; record < size_of(moved); ++record) {
        if (moved[record].points.empty()) continue;
        const std::vector<Complex> own =
            refit_neighbours(moved[record], reading.apart, reading.laws[record]);
        for (Index each = 0; each < size_of(own); ++each) shifts[each] += own[each] / count;
      }
      Reading next = read(moved, term, neighbours, reading.apart);
      if (!(next.score < reading.score - 1)) return;
      reading = std::move(next);
      reading.shifts = std::move(shifts);
      envelopes = std::move(moved);
    }
  }

  /// The score of the plain poles as they stand.
  [[nodiscard]] double plain_score(const std::vector<Envelope>& envelopes, Index term,
                                   const Indices& neighbours) const {
    double score = 0;
    for (const Index neighbour : neighbours) score += fee_apart(term, neighbour);
    for (const Envelope& envelope : envelopes) {
      double squares = 0;
      for (const Envelope::Point& point : envelope.points)
        squares += std::norm(point.residual) / point.variance;
      if (!envelope.points.empty())
        score += scaled_deviance(squares, 2 * static_cast<double>(envelope.points.size() - 1),
                                 envelope.least_scale);
    }
    return score;
  }

  /// The envelope without its first two points, if it can spare them. A blow is never quite an
  /// impulse, and what shows only there is no bend.
  static Envelope after_the_blow(Envelope envelope) {
    if (size_of(envelope.points) >= 2 * least_envelope_points)
      envelope.points.erase(envelope.points.begin(), envelope.points.begin() + 2);
    return envelope;
  }

  /// Gives a term the course that its envelopes ask for, and returns how long they are; or leaves
  /// all as it is.
  std::optional<double> revise(Index term) {
    const bool plain = fit_.terms()[term].is_plain();
    const Indices neighbours = neighbours_of(term);
    if (plain && is_crowded(term, neighbours)) return std::nullopt;
    std::vector<Envelope> envelopes;
    double reach = 0;
    bool doubtful = !plain;
    for (Index record = 0; record < fit_.records(); ++record) {
      const Envelope& envelope =
          envelopes.emplace_back(demodulator_.envelope(term, neighbours, record));
      if (envelope.points.empty()) continue;
      reach += envelope.points.back().time - envelope.points.front().time;
      doubtful = doubtful || LogEnvelope(after_the_blow(envelope), {}).needs_a_look();
    }
    if (reach == 0 || !doubtful) return std::nullopt;
    Reading reading = best_reading(envelopes, term, neighbours);
    polish(term, neighbours, envelopes, reading);
    const bool changes = std::any_of(reading.laws.begin(), reading.laws.end(),
                                     [](const Law& law) { return !law.is_plain(); });
    // A course that has taken poles in stays, unless other modes explain it.
    if (!changes && !plain && !(fit_.terms()[term].has_absorbed && reading.apart.empty()))
      straighten(term);
    if (!changes || (plain && reading.score >= plain_score(envelopes, term, neighbours)))
      return std::nullopt;
    adopt(term, neighbours, envelopes, reading);
    return reach;
  }

  /// Makes a term and its harmonics plain poles again: what looked like a bend was other modes.
  void straighten(Index place) {
    std::vector<Term> terms = fit_.terms();
    const Index name = terms[place].name;
    for (Term& term : terms) {
      if (term.name != name && !term.is_harmonic_of(name)) continue;
      term.courses.clear();
      term.histories.clear();
      term.parents.clear();
    }
    fit_.use(terms);
  }

  void adopt(Index term, const Indices& neighbours, const std::vector<Envelope>& envelopes,
             const Reading& reading) {
    Term own = fit_.terms()[term];
    own.courses.assign(envelopes.size(), {});
    own.histories.assign(envelopes.size(), {});
    std::vector<double> energies;
    for (Index record = 0; record < fit_.records(); ++record) {
      energies.push_back(fit_.shape_product(term, term, record).real());
      if (envelopes[record].points.empty()) continue;
      const LogEnvelope logs(envelopes[record], reading.apart);
      const LawFit law(logs, reading.laws[record]);
      own.courses[record] = law.course();
      own.histories[record] = law.history();
    }
    own.pole = domain_.admit({mean_rate(own, energies).rate});
    for (Index record = 0; record < fit_.records(); ++record) {
      if (envelopes[record].points.empty())
        own.courses[record] = Course::straight(own.pole, fit_.record(record).grid.span());
    }

    own.has_absorbed = own.has_absorbed || reading.apart.size() < neighbours.size();
    std::vector<Term> terms{own};
    for (Index other = 0; other < size_of(fit_.terms()); ++other) {
      const Index place =
          std::find(neighbours.begin(), neighbours.end(), other) - neighbours.begin();
      const Index apart =
          std::find(reading.apart.begin(), reading.apart.end(), place) - reading.apart.begin();
      const bool is_apart = apart < size_of(reading.apart);
      if (other == term || (place < size_of(neighbours) && !is_apart)) continue;
      Term& kept = terms.emplace_back(fit_.terms()[other]);
      if (is_apart) kept.pole = domain_.admit({kept.pole.exponent + reading.shifts[apart]});
      if (kept.is_harmonic_of(own.name))
        kept = harmonic_of(own, kept.parents.front().multiple, kept.power, kept.name);
    }
    fit_.use(terms);
  }

  TermFit& fit_;
  PoleDomain domain_;
  Demodulator demodulator_;
  bool structured_ = false;  // The records are not just damped sinusoids in simple noise.
  bool exact_;
  bool keep_all_;
};
}  // namespace gpkmd::detail
