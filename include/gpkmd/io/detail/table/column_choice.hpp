#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/source.hpp>
#include <gpkmd/io/detail/text/numbers.hpp>

namespace gpkmd::io::detail {
struct ColumnMatch {
  std::vector<std::size_t> columns;
  /// Asked for by number or by a name of its own, not swept up by a glob or a shared label.
  bool by_name = true;
};

/// The columns that a number, a range, a name or a glob stands for, tried in that order.
inline ColumnMatch match_columns(const std::vector<SourceColumn>& columns, std::string_view item) {
  item = trimmed(item);
  ColumnMatch match;
  const std::size_t dash = item.find('-');
  const std::string_view low = item.substr(0, dash);
  const std::string_view high = dash == std::string_view::npos ? low : item.substr(dash + 1);
  if (all_digits(low) && all_digits(high)) {
    const double first = number_or_nan(low);
    const double last = number_or_nan(high);
    if (first >= 1 && first <= last && last <= static_cast<double>(columns.size())) {
      for (auto column = static_cast<std::size_t>(first); column <= static_cast<std::size_t>(last);
           ++column)
        match.columns.push_back(column - 1);
      return match;
    }
  }
  const auto gather = [&](bool labels_too, const auto& test) {
    for (std::size_t index = 0; index < columns.size(); ++index) {
      const SourceColumn& column = columns[index];
      if (test(column.channel.name) ||
          (labels_too && std::any_of(column.labels.begin(), column.labels.end(), test)))
        match.columns.push_back(index);
    }
    return !match.columns.empty();
  };
  const std::string lower = lowered(item);
  const auto same = [&](const std::string& name) { return name == item; };
  const auto alike = [&](const std::string& name) { return lowered(name) == lower; };
  if (gather(false, same) || gather(true, same) || gather(true, alike)) {
    match.by_name = match.columns.size() == 1;
  } else {
    gather(true, [&](const std::string& name) { return matches_glob(item, name); });
    match.by_name = false;
  }
  return match;
}

[[noreturn]] inline void throw_no_such_column(const std::vector<SourceColumn>& columns,
                                              const std::string& flag, std::string_view item) {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const SourceColumn& column : columns)
    names.push_back(message(column.channel.column, ' ', in_quotes(column.channel.name)));
  throw OptionError(message(flag, ": no column matches ", in_quotes(item), "; the columns are ",
                            listed(names, 12)));
}

/// The one column that --time names.
inline std::size_t match_time_column(const std::vector<SourceColumn>& columns,
                                     const std::string& item) {
  const ColumnMatch match = match_columns(columns, item);
  if (match.columns.empty()) throw_no_such_column(columns, "--time", item);
  if (match.columns.size() > 1)
    throw OptionError("--time: several columns match " + in_quotes(item) + "; give its number");
  return match.columns.front();
}

/// Sets source.selected, and returns for each of them whether it was asked for by name.
/// @param matched  if given, marks the items of options.channels that this file has, and an item
///                 that it lacks is no error: another file may have it.
inline std::vector<bool> select_channels(RowSource& source, const ReadOptions& options,
                                         std::vector<bool>* matched = nullptr) {
  const std::vector<SourceColumn>& columns = source.layout.columns;
  std::vector<bool> named;
  std::vector<std::size_t> position(columns.size(), columns.size());
  std::vector<std::string> texts;
  std::vector<std::string> counters;
  const auto consider = [&](std::size_t index, bool by_name) {
    const SourceColumn& column = columns[index];
    if (column.role == ColumnRole::measured ||
        (column.role == ColumnRole::bookkeeping && (by_name || !options.repairs.drop_counters))) {
      if (position[index] == columns.size()) {
        position[index] = named.size();
        source.selected.push_back(index);
        named.push_back(false);
      }
      if (by_name) named[position[index]] = true;
    } else if (by_name) {
      throw OptionError(message("--channels: ", describe_column(column.channel),
                                column.role == ColumnRole::time
                                    ? " is the time column (--time none makes it a channel)"
                                    : " does not hold numbers",
                                "; columns count from 1, as in the file"));
    } else if (column.role == ColumnRole::text || column.role == ColumnRole::bookkeeping) {
      (column.role == ColumnRole::text ? texts : counters).push_back(column.channel.name);
    }
  };
  if (options.channels.empty())
    for (std::size_t index = 0; index < columns.size(); ++index) consider(index, false);
  for (std::size_t item = 0; item < options.channels.size(); ++item) {
    const ColumnMatch match = match_columns(columns, options.channels[item]);
    if (match.columns.empty() && matched == nullptr)
      throw_no_such_column(columns, "--channels", options.channels[item]);
    if (!match.columns.empty() && matched != nullptr) (*matched)[item] = true;
    for (const std::size_t index : match.columns) consider(index, match.by_name);
  }
  if (!texts.empty()) source.note("left_out", "left out as text: " + listed(texts), true);
  if (!counters.empty()) {
    source.note(
        "left_out",
        "left out as counters, clocks or status (--keep-counters keeps them): " + listed(counters),
        true);
  }
  if (source.selected.empty()) {
    throw DataError(message("no column of measurements is selected",
                            texts.empty() ? "" : "; these hold text: " + listed(texts),
                            counters.empty() ? "" : "; --keep-counters keeps " + listed(counters),
                            "; check --channels and --delimiter"));
  }
  source.prepare();
  return named;
}
}  // namespace gpkmd::io::detail
