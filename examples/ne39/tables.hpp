#pragma once
#include <algorithm>
#include <cmath>
#include <iomanip>
#include <ostream>
#include <string>
#include <vector>

#include "study.hpp"

namespace gpkmd::ne39 {
using examples::message;

inline std::string fixed(double value, int decimals) {
  return std::isnan(value) ? "-" : message(std::fixed, std::setprecision(decimals), value);
}

inline std::string plus_minus(const Spread& spread, int decimals) {
  return std::isnan(spread.mean)
             ? "-"
             : fixed(spread.mean, decimals) + " +- " + fixed(spread.margin, decimals);
}

inline Spread as_spread(const Interval& interval) {
  return {interval.value, (interval.upper - interval.lower) / 2};
}

inline std::string percent_of(std::size_t part, std::size_t whole) {
  return whole == 0 ? "-"
                    : fixed(100 * static_cast<double>(part) / static_cast<double>(whole), 1) + '%';
}

using Rows = std::vector<std::vector<std::string>>;

/// Prints left-aligned columns under a title.
inline void print_table(std::ostream& out, const std::string& title, const Rows& rows) {
  std::vector<std::size_t> widths(rows.front().size(), 0);
  for (const auto& row : rows)
    for (std::size_t cell = 0; cell < row.size(); ++cell)
      widths[cell] = std::max(widths[cell], row[cell].size());
  out << title << "\n\n";
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t cell = 0; cell < row.size(); ++cell)
      line.append("  ").append(row[cell]).append(widths[cell] - row[cell].size(), ' ');
    out << line.erase(line.find_last_not_of(' ') + 1) << '\n';
  }
  out << '\n';
}

inline void print_mode_table(std::ostream& out, const Decomposition<double>& result) {
  // The paper lists the modes that have both a large growth rate and a large norm.
  std::vector<RitzMode> modes;
  for (const RitzMode& mode : result.modes(sample_period))
    if (mode.persistent) modes.push_back(mode);
  Rows rows{{"Mode", "Norm", "(paper)", "Growth rate", "(paper)", "Period (s)", "(paper)"}};
  const auto aside = [](double value) { return '(' + fixed(value, 3) + ')'; };
  for (std::size_t row = 0; row < std::min(modes.size(), paper_modes.size()); ++row) {
    const RitzMode& ours = modes[row];
    const PaperMode& paper = paper_modes.at(row);
    rows.push_back({message(row + 1), fixed(ours.norm, 3), aside(paper.norm),
                    fixed(ours.magnitude, 3), aside(paper.magnitude),
                    std::isfinite(ours.period) ? fixed(ours.period, 3) : "none",
                    aside(paper.period)});
  }
  print_table(out, "The dominant Koopman modes of one noisy record of the New England grid", rows);
  out << "The table lists the modes that persist (growth rate above 0.97). The paper's record is "
         "another\n"
         "draw of the noise. Modes 5 to 7 are at the noise level, and change with every draw.\n\n";
}

inline void print_noise_study(std::ostream& out, const std::vector<Draw>& process,
                              const std::vector<Draw>& plain) {
  Rows rows{{"Mode", "Method", "Growth rate", "Period (s)", "Norm", "Found in"}};
  for (std::size_t mode = 0; mode < followed_modes; ++mode) {
    const PaperMode& paper = paper_modes.at(mode);
    const bool has_spread = mode < paper_periods.size();
    rows.push_back(
        {message(mode + 1), "paper",
         has_spread ? plus_minus(paper_magnitudes.at(mode), 4) : fixed(paper.magnitude, 3),
         has_spread ? plus_minus(paper_periods.at(mode), 4) : fixed(paper.period, 3),
         fixed(paper.norm, 3)});
    const auto add = [&](const char* method, const std::vector<Draw>& draws, Index samples_late) {
      // Arnoldi's vectors refer to sample 0; move them on to where the paper's refer.
      const auto norm = [samples_late](const FoundMode& found) {
        return found.norm * std::pow(found.magnitude, static_cast<double>(samples_late));
      };
      const std::vector<double> periods = collect(draws, mode, &FoundMode::period);
      rows.push_back(
          {"", method, plus_minus(spread(collect(draws, mode, &FoundMode::magnitude)), 4),
           plus_minus(spread(periods), 4), plus_minus(spread(collect(draws, mode, norm)), 3),
           percent_of(periods.size(), draws.size())});
    };
    add("decompose", process, 0);
    add("plain Arnoldi", plain, delay);
  }
  print_table(
      out,
      message("Over ", process.size(), " draws of the noise: mean +- 1.96 standard deviations"),
      rows);
  out << "These four lead the table in " << fixed(100 * share_that_lead(process), 1)
      << "% of draws with decompose, and in " << fixed(100 * share_that_lead(plain), 1)
      << "% with plain Arnoldi.\nThe paper's figures without +- come from its one record.\n\n";
}

/// The first draw is the record of the other tables.
inline void print_margin_study(std::ostream& out, const std::vector<Draw>& draws) {
  constexpr Index last_generator = 10;
  Rows rows{{"Mode", "Figure", "One record", "All draws", "Paper's 1000 draws",
             "Intervals that hold the mean"}};
  for (std::size_t mode = 0; mode < followed_modes; ++mode) {
    const auto& first = draws.front().modes.at(mode);
    std::vector<Spread> paper;
    if (mode < paper_periods.size()) paper = {paper_periods.at(mode), paper_magnitudes.at(mode)};
    std::size_t place = 0;
    for (const Figure& figure : figures_with_margins(last_generator - first_generator)) {
      const Spread all = angle_spread(collect(draws, mode, figure.value));
      const int decimals = place < 2 ? 4 : 3;
      rows.push_back(
          {place == 0 ? message(mode + 1) : "", figure.name,
           first ? plus_minus({figure.value(*first), figure.margin(*first).value_or(NAN)}, decimals)
                 : "-",
           plus_minus(all, decimals),
           place < paper.size() ? plus_minus(paper[place], decimals) : "",
           fixed(100 * share_that_hold(draws, mode, figure, all.mean), 1) + '%'});
      ++place;
    }
  }
  print_table(out,
              message("decompose: one record's 95% margins beside the spread over ", draws.size(),
                      " draws"),
              rows);
  out << "The margins cover the noise, and not the method's bias. Amplitude and phase are "
         "generator 10's.\n\n";
}

inline void print_refined_modes(std::ostream& out, const std::vector<RefinedMode>& modes) {
  Rows rows{{"Mode", "Period (s)", "(paper)", "Growth rate", "(paper)", "Norm", "(paper)",
             "Damping (%)", "Flags"}};
  std::vector<bool> taken(followed_modes, false);
  for (const RefinedMode& mode : modes) {
    constexpr double none = std::numeric_limits<double>::quiet_NaN();
    PaperMode paper{none, none, none};
    for (std::size_t row = 0; row < followed_modes; ++row) {
      if (taken[row] || !same_mode(mode.period.value, paper_modes.at(row).period)) continue;
      paper = paper_modes.at(row);
      taken[row] = true;
      break;
    }
    const auto aside = [](double value) {
      return std::isnan(value) ? "" : '(' + fixed(value, 3) + ')';
    };
    const Spread damping = as_spread(mode.damping_ratio);
    std::string flags;
    for (const std::string& name : mode.flags.names()) flags += name + ' ';
    rows.push_back({message(rows.size()), plus_minus(as_spread(mode.period), 4),
                    aside(paper.period), plus_minus(as_spread(mode.magnitude), 4),
                    aside(paper.magnitude), fixed(mode.norm, 3), aside(paper.norm),
                    plus_minus({100 * damping.mean, 100 * damping.margin}, 2), flags});
  }
  print_table(out, "estimate_modes on the same one record, with its 95% intervals", rows);
}

/// The first draw is the record of the other tables.
inline void print_refined_study(std::ostream& out,
                                const std::vector<std::vector<RefinedMode>>& draws) {
  Rows rows{
      {"Mode", "Figure", "One record", "All draws", "Intervals that hold the mean", "Found in"}};
  for (std::size_t mode = 0; mode < followed_modes; ++mode) {
    const std::vector<RefinedMode> first = matches({draws.front()}, paper_modes.at(mode));
    const std::vector<RefinedMode> found = matches(draws, paper_modes.at(mode));
    const auto add = [&](const char* figure, Interval RefinedMode::*quantity, bool heads_mode) {
      std::vector<double> values;
      values.reserve(found.size());
      for (const RefinedMode& each : found) values.push_back((each.*quantity).value);
      const Spread all = spread(values);
      const auto holding = std::count_if(found.begin(), found.end(), [&](const RefinedMode& each) {
        return (each.*quantity).lower <= all.mean && all.mean <= (each.*quantity).upper;
      });
      rows.push_back({heads_mode ? message(mode + 1) : "", figure,
                      first.empty() ? "-" : plus_minus(as_spread(first.front().*quantity), 4),
                      plus_minus(all, 4), percent_of(holding, found.size()),
                      heads_mode ? percent_of(found.size(), draws.size()) : ""});
    };
    add("Period (s)", &RefinedMode::period, true);
    add("Growth rate", &RefinedMode::magnitude, false);
  }
  print_table(out,
              message("estimate_modes: one record's intervals beside the spread over ",
                      draws.size(), " draws"),
              rows);
}
}  // namespace gpkmd::ne39
