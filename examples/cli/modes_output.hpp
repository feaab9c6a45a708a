#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/record.hpp>
#include <gpkmd/modal/summary.hpp>

namespace gpkmd::cli {
/// What is printed of a fit, which is the same for real and complex data.
struct Findings {
  const std::vector<io::Record>& records;
  const ModalSummary& fit;

  [[nodiscard]] const std::vector<io::Channel>& channels() const { return records[0].channels; }
  /// When a record's fit begins and its shapes hold, in seconds after its file's first row.
  [[nodiscard]] double fitted_from(std::size_t record) const {
    return records[record].time(fit.first_samples[record]);
  }
};

std::string modes_json(const Findings& findings);
std::string modes_csv(const Findings& findings);
/// @param show_all  every mode's shape in every channel, not only the leading ones.
std::string modes_table(const Findings& findings, bool show_all);
}  // namespace gpkmd::cli
