#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/detail/assemble/collect.hpp>
#include <gpkmd/io/detail/formats/open.hpp>

// Several files, as more channels of one event or as more events of one system.
namespace gpkmd::io::detail {
inline std::string stem_of(const std::string& path) {
  return printable(std::filesystem::path(path).stem().string());
}

/// @param matched  see select_channels; with it, channels also answer to "stem:name".
inline CollectedRecord collect_file(const std::string& path, const ReadOptions& options,
                                    std::vector<bool>* matched = nullptr) {
  return naming_errors(input_name(path), [&] {
    const auto source = open_source(path, options, false);
    if (matched != nullptr)
      for (SourceColumn& column : source->layout.columns)
        column.labels.push_back(stem_of(path) + ':' + column.channel.name);
    return collect_source(*source, options, input_name(path), matched);
  });
}

inline void check_paths(const std::vector<std::string>& paths) {
  if (paths.empty()) throw OptionError("no file is given; name at least one");
  if (std::count(paths.begin(), paths.end(), "-") > 1)
    throw OptionError("standard input can be read only once; name files instead");
}

/// Reads the files, each with the window counted from the earliest row of all.
inline std::vector<CollectedRecord> collect_aligned(const std::vector<std::string>& paths,
                                                    const ReadOptions& options) {
  std::vector<bool> matched(options.channels.size(), false);
  std::vector<CollectedRecord> parts;
  double held = 0;
  for (const std::string& path : paths) {
    parts.push_back(collect_file(path, options, &matched));
    check_value_count(held += static_cast<double>(real_rows(parts.back().record).size()),
                      options.limits);
  }
  for (std::size_t item = 0; item < matched.size(); ++item)
    if (!matched[item])
      throw OptionError("--channels: no column of any file matches " +
                        in_quotes(options.channels[item]));
  if (!std::all_of(parts.begin(), parts.end(),
                   [](const CollectedRecord& part) { return part.stamped; })) {
    parts.front().record.notes.push_back(
        {"time", "not every file has stamps, so their first rows are taken as simultaneous", true});
    return parts;
  }
  double earliest = parts.front().record.origin;
  for (const CollectedRecord& part : parts) earliest = std::min(earliest, part.record.origin);
  for (std::size_t file = 0; file < parts.size(); ++file) {
    const double delay = parts[file].record.origin - earliest;
    if (delay > window_slack * parts[file].record.sample_period && (options.from || options.to)) {
      if (paths[file] == "-")
        throw DataError("standard input starts later than the other files; save it to a file");
      ReadOptions shifted = options;
      if (shifted.from) *shifted.from -= delay;
      if (shifted.to) *shifted.to -= delay;
      if (shifted.to && *shifted.to < 0) {
        throw DataError(message(input_name(paths[file]), " starts ", delay,
                                " s after the earliest "
                                "file, beyond the window; use --as records for separate events"));
      }
      parts[file] = collect_file(paths[file], shifted, &matched);
    }
    parts[file].record.start += delay;
    parts[file].record.origin = earliest;
  }
  return parts;
}

/// The column at which a part starts, once it is known to fit the first file's sampling.
inline double aligned_offset(const Record& first, Record& part, double start) {
  const auto refuse = [&](const std::string& cause) {
    throw DataError(
        message(part.source, " and ", first.source, ' ', cause,
                ", so they cannot be channels of one event; use --as records, or --time "
                "none with --dt to pair their rows"));
  };
  const double period = first.sample_period;
  if (part.is_complex() != first.is_complex()) refuse("are not both real or both complex");
  if (std::isnan(period) && std::isnan(part.sample_period)) return 0;
  if (!first.is_even() || !part.is_even()) {
    bool same = part.samples() == first.samples();
    for (Index sample = 0; same && sample < part.samples(); ++sample)
      same = std::abs(part.time(sample) - first.time(sample)) <= window_slack * period;
    if (!same) refuse("have different, uneven stamps");
    return 0;
  }
  if (!(std::abs(part.sample_period - period) * static_cast<double>(part.samples()) <=
        0.25 * period))
    refuse(message("have the sample periods ", part.sample_period, " s and ", period, " s"));
  if (part.start > first.time(first.samples() - 1) || first.start > part.time(part.samples() - 1))
    refuse("do not overlap in time");
  const double offset = (part.start - start) / period;
  if (const double shift = (std::round(offset) - offset) * period;
      std::abs(shift) > window_slack * period)
    part.notes.push_back(
        {"time", message("moved by ", shift, " s onto the common grid, which shifts its phases"),
         true});
  if (std::round(offset) > 0)
    part.notes.push_back(
        {"gap", message("starts ", part.start - start, " s late; NaN before that"), true});
  return std::round(offset);
}

inline CollectedRecord join_channels(std::vector<CollectedRecord> parts,
                                     const std::vector<std::string>& paths, const Limits& limits) {
  const Record& first = parts.front().record;
  CollectedRecord joined;
  Record& all = joined.record;
  all.format = first.format;
  all.sample_period = first.sample_period;
  all.times = first.times;
  all.origin = first.origin;
  all.start = first.start;
  std::unordered_map<std::string, int> uses;
  for (const CollectedRecord& part : parts) {
    all.start = std::min(all.start, part.record.start);
    for (const Channel& channel : part.record.channels) ++uses[channel.name];
  }
  std::vector<double> offsets;
  std::vector<SourceColumn> columns;
  double samples = 0;
  Index rows = 0;
  for (std::size_t file = 0; file < parts.size(); ++file) {
    Record& part = parts[file].record;
    offsets.push_back(aligned_offset(first, part, all.start));
    samples = std::max(samples, offsets.back() + static_cast<double>(part.samples()));
    rows += real_rows(part).rows();
    all.source += (file > 0 ? ", " : "") + part.source;
    all.single_precision = all.single_precision || part.single_precision;
    for (Channel channel : part.channels) {
      if (uses[channel.name] > 1) channel.name = stem_of(paths[file]) + ':' + channel.name;
      columns.push_back({std::move(channel), {}, ColumnRole::measured});
    }
    for (const Note& note : part.notes)
      all.notes.push_back({note.topic, stem_of(paths[file]) + ": " + note.text, note.important});
    joined.named.insert(joined.named.end(), parts[file].named.begin(), parts[file].named.end());
  }
  make_names_unique(columns);
  for (SourceColumn& column : columns) all.channels.push_back(std::move(column.channel));
  check_value_count(samples * static_cast<double>(rows), limits);
  Eigen::MatrixXd values =
      Eigen::MatrixXd::Constant(rows, static_cast<Index>(samples), missing_value);
  Index row = 0;
  for (std::size_t file = 0; file < parts.size(); ++file) {
    const auto part = real_rows(parts[file].record);
    const auto offset = static_cast<Index>(offsets[file]);
    values.block(row, offset, part.rows(), part.cols()) = part;
    row += part.rows();
    if (offset + part.cols() < values.cols())
      all.notes.push_back({"gap", stem_of(paths[file]) + ": ends early; NaN after that", true});
  }
  if (first.is_complex()) {
    all.complex_values = as_complex(values);
  } else {
    all.values = std::move(values);
  }
  return joined;
}

/// Puts a record's channels in the order of the first record's, by name where the names allow it.
inline void match_channel_order(const Record& first, CollectedRecord& collected) {
  Record& record = collected.record;
  if (record.channels.size() != first.channels.size() ||
      record.is_complex() != first.is_complex()) {
    throw DataError(message(
        record.source, " has ", record.channels.size(), " channels and ", first.source, " has ",
        first.channels.size(),
        "; records need the same ones, all real or all complex: choose them with --channels"));
  }
  std::unordered_map<std::string, Index> places;
  for (const Channel& channel : record.channels)
    places.emplace(channel.name, static_cast<Index>(places.size()));
  std::vector<Index> order;
  for (const Channel& channel : first.channels)
    if (const auto place = places.find(channel.name); place != places.end())
      order.push_back(place->second);
  if (order.size() < first.channels.size()) {
    record.notes.push_back({"format",
                            "the channels are named differently from those of " + first.source +
                                ", and are paired by position",
                            true});
    return;
  }
  if (std::is_sorted(order.begin(), order.end())) return;
  const CollectedRecord before = collected;
  for (std::size_t channel = 0; channel < order.size(); ++channel) {
    const auto row = static_cast<Index>(channel);
    record.channels[channel] = before.record.channels[order[channel]];
    collected.named[channel] = before.named[order[channel]];
    if (record.is_complex()) {
      record.complex_values.row(row) = before.record.complex_values.row(order[channel]);
    } else {
      record.values.row(row) = before.record.values.row(order[channel]);
    }
  }
}

/// A channel goes only if it is redundant in every record.
inline std::vector<Record> collect_records(const std::vector<std::string>& paths,
                                           const ReadOptions& options) {
  std::vector<Record> records;
  std::vector<Redundancy> common;
  double held = 0;
  for (const std::string& path : paths) {
    CollectedRecord collected = collect_file(path, options);
    check_value_count(held += static_cast<double>(real_rows(collected.record).size()),
                      options.limits);
    if (!records.empty()) match_channel_order(records.front(), collected);
    const auto found = find_redundancy(collected.record, collected.named, options.repairs);
    if (records.empty()) common = found;
    for (std::size_t channel = 0; channel < common.size(); ++channel)
      if (found[channel] == Redundancy::none) common[channel] = Redundancy::none;
    records.push_back(std::move(collected.record));
  }
  for (Record& record : records) remove_redundant(record, common);
  return records;
}
}  // namespace gpkmd::io::detail
