#pragma once
#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/envelope/follower.hpp>
#include <gpkmd/modal/detail/envelope/harmonics.hpp>
#include <gpkmd/modal/detail/envelope/swell.hpp>
#include <gpkmd/modal/detail/search/free_decay.hpp>
#include <gpkmd/modal/detail/search/knots.hpp>

namespace gpkmd::detail {
/// The terms of the searched records, once the modes that bend or wander have their courses.
///
/// The courses and the plain poles are fitted in turn: each course to its envelope, and the poles,
/// by the search, to what the courses leave. That also drops the poles that only traced a bend, and
/// finds the modes that its misfit hid.
class FinalModel {
 public:
  /// `decay` must have a solution, which is taken from it, and must outlive the model.
  FinalModel(FreeDecay& decay, const ModalOptions& options)
      : domain_(decay.domain),
        options_(options),
        solution_(std::move(*decay.solution)),
        fit_(*decay.searched, plain_terms(0), solution_.model().trend_degree) {
    if (!options.order && !solution_.is_close() &&
        is_knotted(fit_, domain_.span, solution_.has_structured_noise())) {
      untie_knots(*decay.searched);
      return;
    }
    constexpr int most_rounds = 3;
    std::optional<Solution> first;
    for (int round = 0; round < most_rounds; ++round) {
      const double before = fit_.residual_energy();
      if (!follow_modes()) break;
      if (!first) first = solution_;
      // Only a misfit that was much of the residual can have hidden a mode.
      const bool may_grow = fit_.residual_energy() < before / 2;
      search_again(*decay.searched, may_grow);
      if (round > 0 && !may_grow) break;
    }
    // Where no course has lasted, the two solutions are of the same data.
    if (first && size_of(fit_.terms()) == solution_.model().order() &&
        first->score <= solution_.score) {
      solution_ = std::move(*first);
      rest_.reset();
      fit_ = TermFit(*decay.searched, plain_terms(0), solution_.model().trend_degree);
    }
  }

  /// Of the plain poles, which are the first terms.
  [[nodiscard]] const Solution& solution() const { return solution_; }
  [[nodiscard]] const Evidence& evidence(Index pole) const { return evidence_[pole]; }
  /// Whether it is other than the search's.
  [[nodiscard]] bool is_revised() const { return rest_ != nullptr; }
  [[nodiscard]] const TermFit& fit() const { return fit_; }
  [[nodiscard]] const PoleDomain& domain() const { return domain_; }

 private:
  std::vector<Term> plain_terms(Index first_name) {
    const Weigher weigher(solution_.blocks, solution_.projection);
    evidence_.clear();
    std::vector<Term> terms(solution_.model().poles.size());
    for (Index each = 0; each < size_of(terms); ++each) {
      const Evidence& evidence = evidence_.emplace_back(weigher.of_pole(each));
      terms[each].pole = solution_.model().poles[each];
      terms[each].name = first_name + each;
      terms[each].gain = evidence.gain / evidence.inflation;
      terms[each].dimensions = evidence.dimensions;
    }
    return terms;
  }

  void untie_knots(const std::vector<GroupedRecord>& searched) {
    const Untied untied = untie(searched, solution_.model(), domain_);
    rest_ =
        std::make_unique<const std::vector<GroupedRecord>>(with_floor(searched, untied.variance));
    solution_ = Solution(*rest_, untied.model, NoiseDetail::full);
    solution_.converged = untied.converged;
    fit_ = TermFit(searched, plain_terms(0), untied.model.trend_degree);
  }

  /// Gives a course to a strong line that no term lies at, and returns its name if it has one.
  std::optional<Index> follow_line_left(Follower& follower) {
    if (options_.order || !solution_.has_structured_noise()) return std::nullopt;
    const std::optional<Pole> line = line_left(fit_);
    const std::vector<Term> before = fit_.terms();
    const auto is_there = [&](const Term& term) {
      return term.pole.paired &&
             std::abs(term.pole.angular_frequency() - line->angular_frequency()) <
                 widest_glide * std::abs(line->angular_frequency());
    };
    if (!line || std::any_of(before.begin(), before.end(), is_there)) return std::nullopt;
    std::vector<Term> terms = before;
    const Index name = terms.emplace_back().name = fit_.fresh_name();
    terms.back().pole = *line;
    fit_.use(terms);
    if (follower.follow(name)) return name;
    fit_.use(before);
    return std::nullopt;
  }

  /// Looks at every mode, strongest first. Returns whether the plain poles have changed with that.
  bool follow_modes() {
    std::vector<std::pair<double, Index>> ranked;
    for (Index each = 0; each < size_of(fit_.terms()); ++each) {
      const Term& term = fit_.terms()[each];
      if (term.parents.empty() && term.pole.paired)
        ranked.emplace_back(-fit_.energy(each), term.name);
    }
    std::sort(ranked.begin(), ranked.end());
    while (!ranked.empty() && ranked.back().first > negligible_share * ranked.front().first)
      ranked.pop_back();
    Follower follower(fit_, domain_, noise_order(solution_.blocks), solution_.is_close(),
                      options_.order.has_value());
    HarmonicFinder harmonics(fit_, domain_, noise_order(solution_.blocks));
    const Index first_new_name = fit_.fresh_name();
    if (const std::optional<Index> name = follow_line_left(follower);
        name && harmonics.extend(*name))
      follower.refresh(*name);
    for (const auto& [energy, name] : ranked) {
      if (fit_.place_of(name) < 0) continue;
      const bool follows = fit_.terms()[fit_.place_of(name)].is_plain() ? follower.follow(name)
                                                                        : follower.refresh(name);
      if (follows && !options_.order && harmonics.extend(name)) follower.refresh(name);
    }
    const std::vector<Pole> plain = plain_model().poles;
    const std::vector<Pole>& solved = solution_.model().poles;
    const auto is_new = [&](const Term& term) { return term.name >= first_new_name; };
    return std::any_of(fit_.terms().begin(), fit_.terms().end(), is_new) ||
           !std::equal(plain.begin(), plain.end(), solved.begin(), solved.end(),
                       [](const Pole& a, const Pole& b) { return a.exponent == b.exponent; });
  }

  [[nodiscard]] Model plain_model() const {
    Model model{{}, solution_.model().trend_degree};
    for (const Term& term : fit_.terms()) {
      if (term.is_plain()) model.poles.push_back(term.pole);
    }
    return model;
  }

  void search_again(const std::vector<GroupedRecord>& searched, bool may_grow) {
    const Model start = plain_model();
    ModalOptions options = options_;
    if (options.order) options.order = start.order();
    auto rest = std::make_unique<const std::vector<GroupedRecord>>(fit_.without_courses());
    solution_ = Search(*rest, options).from_model(start, may_grow && !options.order);
    rest_ = std::move(rest);
    std::vector<Term> terms = plain_terms(fit_.fresh_name());
    terms.insert(terms.end(), fit_.terms().begin() + start.order(), fit_.terms().end());
    fit_ = TermFit(searched, terms, solution_.model().trend_degree);
  }

  PoleDomain domain_;
  const ModalOptions& options_;
  std::unique_ptr<const std::vector<GroupedRecord>> rest_;  // What the solution points into.
  Solution solution_;
  std::vector<Evidence> evidence_;
  TermFit fit_;
};
}  // namespace gpkmd::detail
