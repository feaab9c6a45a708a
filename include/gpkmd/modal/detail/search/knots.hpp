#pragma once
#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <gpkmd/modal/detail/envelope/follower.hpp>
#include <gpkmd/modal/detail/search/solution.hpp>

// A well-damped mode of a nonlinear system is over before its envelope shows a law. The search then
// fits it by a knot of poles that share its shape, none of which is the mode. Untied, each knot is
// the one pole that fits it best by plain least squares, and what that leaves counts as noise.
namespace gpkmd::detail {
/// For each pole that overlaps a stronger one and has its shape, its place and that one's.
inline std::vector<std::pair<Index, Index>> twins_of(const TermFit& fit, double span) {
  // Poles whose peaks are within about one and a half widths of each other overlap by this much.
  constexpr double least_overlap = 0.3;
  std::vector<std::pair<Index, Index>> twins;
  const std::vector<Term>& terms = fit.terms();
  for (Index weak = 0; weak < size_of(terms); ++weak) {
    for (Index strong = 0; strong < size_of(terms); ++strong) {
      if (terms[weak].pole.paired && terms[strong].pole.paired &&
          fit.energy(weak) < fit.energy(strong) &&
          overlap(terms[weak].pole, terms[strong].pole, span) > least_overlap &&
          fit.assurance(weak, strong) > same_shape)
        twins.emplace_back(weak, strong);
    }
  }
  return twins;
}

/// Whether the fit has knots that no envelope could follow. One pair of twins may be two modes,
/// unless `structured` noise shows that the records are not just damped sinusoids.
inline bool is_knotted(const TermFit& fit, double span, bool structured) {
  // In fewer series, different modes often have like shapes.
  constexpr Index least_series = 3;
  // A mode that is damped more has fewer cycles in its life than an envelope needs points.
  constexpr double least_damping = 1 / (pi * least_envelope_points);
  if (fit.record(0).channels() < least_series) return false;
  double total = 0;
  for (Index term = 0; term < size_of(fit.terms()); ++term) total += fit.energy(term);
  Index brief = 0;
  for (const auto& [weak, strong] : twins_of(fit, span)) {
    const Pole& pole = fit.terms()[strong].pole;
    if (fit.energy(weak) < notable_share * total) continue;
    if (pole.decay() < least_damping * std::abs(pole.exponent)) return false;
    ++brief;
  }
  return brief > (structured ? 0 : 1);
}

/// The records, with no noise taken to be below `variance`.
inline std::vector<GroupedRecord> with_floor(std::vector<GroupedRecord> records, double variance) {
  for (GroupedRecord& each : records) each.record.floors = each.record.floors.cwiseMax(variance);
  return records;
}

inline TermFit plain_fit(const std::vector<GroupedRecord>& records, const Model& model) {
  std::vector<Term> terms(model.poles.size());
  for (Index each = 0; each < model.order(); ++each) terms[each].pole = model.poles[each];
  return {records, terms, model.trend_degree};
}

/// A model without knots, and the mean variance that it leaves.
struct Untied {
  Model model;
  double variance = 0;
  bool converged = false;
};

/// Drops the weakest twin, or a pole that is smaller than the residual, and refits the rest, until
/// there is neither.
inline Untied untie(const std::vector<GroupedRecord>& records, const Model& model,
                    const PoleDomain& domain) {
  // The series have variance 1, so that this floor makes their weights equal.
  const std::vector<GroupedRecord> even = with_floor(records, 1);
  Solution plain(even, model, NoiseDetail::white);
  constexpr double least_gain = 1e-4;  // Of the residual.
  for (;;) {
    const Effort effort{least_gain * plain.projection.cost, full_effort.steps};
    const bool converged = refine(plain.blocks, domain, effort, plain.projection).converged;
    const TermFit fit = plain_fit(records, plain.model());
    Index weakest = -1;
    const auto consider = [&](Index term) {
      if (weakest < 0 || fit.energy(term) < fit.energy(weakest)) weakest = term;
    };
    for (const auto& pair : twins_of(fit, domain.span)) consider(pair.first);
    for (Index term = 0; term < plain.model().order(); ++term) {
      if (fit.energy(term) < fit.residual_energy()) consider(term);
    }
    if (weakest < 0 || plain.model().order() == 1) {
      double values = 0;
      for (const GroupedRecord& each : records)
        values += static_cast<double>(each.record.values.size());
      return {plain.model(), fit.residual_energy() / values, converged};
    }
    plain.projection = Projection(plain.blocks, plain.model().without(weakest));
  }
}
}  // namespace gpkmd::detail
