#pragma once
#include <gpkmd/io/detail/assemble/combine.hpp>
#include <gpkmd/io/read.hpp>

namespace gpkmd::io {
GPKMD_COMPILED void validate(const ReadOptions& options) { detail::check_read_options(options); }

GPKMD_COMPILED Record read(const std::string& path, const ReadOptions& options) {
  validate(options);
  return detail::without_redundancy(detail::collect_file(path, options), options.repairs);
}

GPKMD_COMPILED Record read(std::istream& input, const ReadOptions& options,
                           const std::string& name) {
  validate(options);
  return detail::naming_errors(name, [&] {
    const auto source = detail::open_source(input, options, false);
    return detail::without_redundancy(detail::collect_source(*source, options, name),
                                      options.repairs);
  });
}

GPKMD_COMPILED Record read_as_channels(const std::vector<std::string>& paths,
                                       const ReadOptions& options) {
  validate(options);
  detail::check_paths(paths);
  if (paths.size() == 1) return read(paths.front(), options);
  return detail::without_redundancy(
      detail::join_channels(detail::collect_aligned(paths, options), paths, options.limits),
      options.repairs);
}

GPKMD_COMPILED std::vector<Record> read_as_records(const std::vector<std::string>& paths,
                                                   const ReadOptions& options) {
  validate(options);
  detail::check_paths(paths);
  return detail::collect_records(paths, options);
}

GPKMD_COMPILED std::vector<std::string> input_files(const std::string& path) {
  const auto [config, data] = detail::comtrade_pair(path);
  if (config.empty() || data.empty()) return {path};
  return {config, data};
}
}  // namespace gpkmd::io
