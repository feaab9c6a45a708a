#include "cli/ritz_table.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
/// A figure and its margin, to the margin's second digit; without one, as `plain` spells it.
std::string with_margin(double value, const std::optional<double>& margin, std::string plain,
                        double unit = 1) {
  if (!margin) return plain;
  const int decimals =
      static_cast<int>(std::clamp(1 - std::floor(std::log10(unit * *margin)), 0.0, 9.0));
  return with_decimals(unit * value, decimals) + " +- " + with_decimals(unit * *margin, decimals);
}
}  // namespace

std::string ritz_table(const Decomposition<double>& result, const std::vector<RitzMode>& modes,
                       bool paper, bool show_all) {
  if (modes.empty()) return "No modes: the record is constant.\n";
  const std::size_t shown =
      show_all ? modes.size() : std::min<std::size_t>(modes.size(), leading_rows);
  Table table("r");
  std::vector<std::string> header{"Mode", "Norm", "Growth rate", "Period [s]"};
  if (!paper) header.insert(header.end(), {"Frequency [Hz]", "Damping [%]"});
  table.add(header);
  for (std::size_t rank = 0; rank < shown; ++rank) {
    const RitzMode& mode = modes[rank];
    std::vector<std::string> row{
        std::to_string(rank + 1),
        with_digits(mode.norm, 4),
        with_margin(mode.magnitude, mode.magnitude_margin, with_decimals(mode.magnitude, 4)),
        with_margin(mode.period, mode.period_margin,
                    std::isfinite(mode.period) ? with_digits(mode.period, 4) : "-"),
        with_margin(mode.frequency_hz, mode.frequency_margin_hz, with_digits(mode.frequency_hz, 5)),
        with_margin(mode.damping_ratio, mode.damping_ratio_margin,
                    with_decimals(100 * mode.damping_ratio, 2), 100)};
    row.resize(header.size());
    table.add(row);
  }
  std::string text = table.text();
  if (shown < modes.size()) text += message("... and ", modes.size() - shown, " more (--all).\n");
  text += message(
      "\nGrowth rate is the Ritz value's magnitude: below 1, the mode decays.\n"
      "+- is half the 95% interval that the noise gives; it does not cover the method's "
      "bias.\nDelay ",
      result.delay, ", ", counted(result.ritz_values.size(), "Ritz value"), ", length scale ",
      with_digits(result.hyperparameters.length_scale, 4), ", leave-one-out log probability ",
      with_decimals(result.loo_log_probability, 2), ".\n");
  if (!result.search.at_bound.empty())
    text += "The search ended on a bound for " +
            counted(static_cast<Index>(result.search.at_bound.size()), "hyperparameter") +
            "; --json names them.\n";
  return text + "Most Ritz values describe noise. 'gpkmd modes' picks the real ones.\n";
}
}  // namespace gpkmd::cli
