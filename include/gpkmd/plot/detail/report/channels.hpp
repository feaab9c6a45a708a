#pragma once
#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

#include <gpkmd/plot/detail/svg/text.hpp>
#include <gpkmd/plot/report_info.hpp>

namespace gpkmd::plot::detail {
/// The names and units of a report's channels and records: printable and short, but not escaped.
class Channels {
 public:
  /// @throws DataError if `info` has names or units, but not one for each.
  Channels(const ReportInfo& info, Index channels, Index records)
      : names_(prepared(info.channel_names, channels, "channel name", 60, "Channel ")),
        units_(prepared(info.channel_units, channels, "channel unit", 16, "")),
        records_(prepared(info.record_names, records, "record name", 40, "record ")) {}

  [[nodiscard]] Index size() const { return static_cast<Index>(names_.size()); }
  [[nodiscard]] Index records() const { return static_cast<Index>(records_.size()); }
  [[nodiscard]] const std::string& name(Index channel) const { return names_[channel]; }
  [[nodiscard]] const std::string& unit(Index channel) const { return units_[channel]; }
  [[nodiscard]] const std::string& record(Index record) const { return records_[record]; }

  /// The channel's name, with its record's where there are several.
  [[nodiscard]] std::string name(Index channel, Index in_record) const {
    return records() > 1 ? name(channel) + ", " + record(in_record) : name(channel);
  }

 private:
  /// @param prefix  names a missing text by its number; if empty, the text stays missing.
  static std::vector<std::string> prepared(const std::vector<std::string>& given, std::size_t count,
                                           const char* noun, std::size_t limit,
                                           std::string_view prefix) {
    if (!given.empty() && given.size() != count)
      throw DataError(message("the report was given ", counted(given.size(), noun), " but needs ",
                              count, "; give one for each, or none"));
    std::vector<std::string> texts(count);
    for (std::size_t item = 0; item < count; ++item) {
      if (!given.empty()) texts[item] = shortened(given[item], limit);
      if (texts[item].empty() && !prefix.empty()) texts[item] = message(prefix, item + 1);
    }
    return texts;
  }

  std::vector<std::string> names_;
  std::vector<std::string> units_;
  std::vector<std::string> records_;
};

/// The indices of `scores`, highest first and NaN last. Ties keep their order.
inline std::vector<Index> ranking(const Eigen::VectorXd& scores) {
  std::vector<Index> order(scores.size());
  std::iota(order.begin(), order.end(), Index{0});
  std::stable_sort(order.begin(), order.end(), [&scores](Index a, Index b) {
    return scores(a) > scores(b) || (std::isnan(scores(b)) && !std::isnan(scores(a)));
  });
  return order;
}

/// `count` times from `start`, `step` apart.
inline Eigen::VectorXd even_times(Index count, double step, double start = 0) {
  Eigen::VectorXd times(count);
  for (Index sample = 0; sample < count; ++sample)
    times(sample) = start + static_cast<double>(sample) * step;
  return times;
}

inline Eigen::VectorXd to_vector(const std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), static_cast<Index>(values.size()));
}

inline Eigen::VectorXd single(double value) { return Eigen::VectorXd::Constant(1, value); }
}  // namespace gpkmd::plot::detail
