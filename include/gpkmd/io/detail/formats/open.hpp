#pragma once
#include <filesystem>
#include <istream>
#include <memory>
#include <new>
#include <string>
#include <utility>

#include <gpkmd/io/detail/formats/comtrade.hpp>
#include <gpkmd/io/detail/formats/delimited.hpp>
#include <gpkmd/io/detail/formats/npy.hpp>

// Tells the formats apart and opens the right source.
namespace gpkmd::io::detail {
inline void check_read_options(const ReadOptions& options) {
  const auto require = [](bool holds, const char* rule) {
    if (!holds) throw OptionError(rule);
  };
  const double period = options.sample_period.value_or(1);
  require(std::isfinite(period) && period > 0, "--dt and --rate must be finite and positive");
  require(std::isfinite(options.from.value_or(0)) && std::isfinite(options.to.value_or(0)),
          "--from and --to must be finite");
  require(options.to.value_or(1) > 0,
          "--to must be positive: it counts seconds after the first row");
  require(!options.from || !options.to || *options.from < *options.to,
          "--from must be less than --to");
  require(options.time_unit.empty() || seconds_in(options.time_unit) > 0,
          "--time-unit must be s, ms, us, ns, min, h or d");
  require(options.skip_lines >= 0 && options.header_rows.value_or(0) >= 0,
          "--skip-lines and --header-rows must not be negative");
  const char delimiter = options.delimiter.value_or(',');
  require(!is_digit(delimiter) && !has_part("\"\r\n.+-", {&delimiter, 1}),
          "--delimiter must not be a quote, a line end or part of a number");
  for (const std::string& item : options.channels)
    require(!trimmed(item).empty(), "--channels has an empty item");
  const Limits& limits = options.limits;
  require(std::min({limits.file_bytes, limits.line_bytes, limits.columns, limits.values}) > 0,
          "--max-file-bytes, --max-line-bytes, --max-columns and --max-values must be positive");
}

inline std::string extension_of(const std::string& path) {
  return lowered(std::filesystem::path(path).extension().string());
}

/// The file beside `path` with its stem and that extension, in any case; empty if there is none.
inline std::string sibling_file(const std::string& path, const std::string& extension) {
  namespace fs = std::filesystem;
  const fs::path wanted = fs::path(path).replace_extension(extension);
  std::error_code error;
  if (fs::exists(wanted, error)) return wanted.string();
  std::string found;
  for (fs::directory_iterator entry(wanted.has_parent_path() ? wanted.parent_path() : ".", error);
       !error && entry != fs::directory_iterator(); entry.increment(error)) {
    const fs::path name = entry->path().filename();
    if (lowered(name.string()) == lowered(wanted.filename().string()) &&
        (found.empty() || name.stem() == wanted.stem()))
      found = (wanted.parent_path() / name).string();
  }
  return found;
}

/// Whether the second line counts channels as COMTRADE does: "8,4A,4D".
inline bool is_comtrade_config(std::string_view start) {
  const std::size_t second = start.find_first_not_of("\r\n", start.find_first_of("\r\n"));
  if (second == std::string_view::npos) return false;
  std::string line = lowered(start.substr(second, start.find_first_of("\r\n", second) - second));
  line.erase(
      std::remove_if(line.begin(), line.end(), [](char c) { return is_digit(c) || is_blank(c); }),
      line.end());
  return line == ",a,d";
}

/// The .cfg and the .dat if `path` is one of a COMTRADE pair; otherwise two empty paths.
inline std::pair<std::string, std::string> comtrade_pair(const std::string& path) {
  const std::string extension = extension_of(path);
  if (extension == ".cfg") return {path, sibling_file(path, ".dat")};
  if (extension != ".dat") return {};
  const std::string config = sibling_file(path, ".cfg");
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(config, ignored)) return {};
  // Many programs write a .dat of plain text beside a .cfg of their own.
  ByteInput input(config, std::numeric_limits<std::int64_t>::max());
  if (!is_comtrade_config(input.peek(1024))) return {};
  return {config, path};
}

inline void refuse_foreign_formats(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, const char*>, 7> known = {{
      {"PK\x03\x04", "a ZIP archive (.xlsx, .npz or .zip); unpack it or save it as CSV"},
      {"\x1F\x8B", "compressed with gzip; unpack it, or pipe it in with zcat"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook; save it as CSV"},
      {"\x89HDF", "an HDF5 file; save the array as NPY or CSV"},
      {"MATLAB 5", "a MAT file; save the array as CSV or NPY"},
      {"MATLAB 7", "a MAT file; save the array as CSV or NPY"},
      {"TDSm", "a TDMS file; export it as CSV"},
  }};
  for (const auto& [magic, what] : known)
    if (begins_with(start, magic)) throw DataError(message("this is ", what));
  if (is_comtrade_config(start)) {
    throw DataError(
        "this is a COMTRADE configuration without its data; name the .cfg file, with "
        "its .dat beside it");
  }
}

inline std::unique_ptr<RowSource> open_source(std::unique_ptr<ByteInput> input,
                                              const ReadOptions& options, bool streaming,
                                              const std::string& extension = {}) {
  const std::string_view start = input->peek(streaming ? 64 : 256);
  if (begins_with(start, npy_magic) || extension == ".npy")
    return std::make_unique<NpySource>(std::move(input), options);
  const std::string_view text = start.substr(begins_with(start, "\xEF\xBB\xBF") ? 3 : 0);
  if (!cff_section(text).empty() || extension == ".cff")
    return std::make_unique<ComtradeSource>(nullptr, std::move(input), options);
  refuse_foreign_formats(start);
  return std::make_unique<DelimitedSource>(std::move(input), options, streaming);
}

inline std::int64_t byte_limit(const ReadOptions& options, bool streaming) {
  return streaming ? std::numeric_limits<std::int64_t>::max() : options.limits.file_bytes;
}

inline std::unique_ptr<RowSource> open_source(std::istream& stream, const ReadOptions& options,
                                              bool streaming) {
  if (!stream) throw DataError("the stream is not open for reading; check how it was opened");
  return open_source(std::make_unique<ByteInput>(*stream.rdbuf(), byte_limit(options, streaming)),
                     options, streaming);
}

inline std::unique_ptr<RowSource> open_source(const std::string& path, const ReadOptions& options,
                                              bool streaming) {
  const auto open = [&](const std::string& file) {
    return std::make_unique<ByteInput>(file, byte_limit(options, streaming));
  };
  const auto [config, data] = comtrade_pair(path);
  if (config.empty()) return open_source(open(path), options, streaming, extension_of(path));
  auto config_input = open(config);
  if (data.empty())
    throw DataError("the COMTRADE data are missing; put the .dat file of the same name beside it");
  return std::make_unique<ComtradeSource>(std::move(config_input), open(data), options);
}

inline std::string input_name(const std::string& path) {
  return path == "-" ? "standard input" : printable(path, 4096);
}

/// Runs a step of reading, and puts the input's name in front of any error.
template <typename Step>
auto naming_errors(const std::string& name, const Step& step) {
  try {
    return step();
  } catch (const DataError& error) {
    throw DataError(name + ": " + error.what());
  } catch (const OptionError& error) {
    throw OptionError(name + ": " + error.what());
  } catch (const std::ios_base::failure&) {
    throw DataError(name + ": reading failed; check the file and its disk");
  } catch (const std::bad_alloc&) {
    throw DataError(name +
                    ": there is not enough memory; narrow the selection with --channels, "
                    "--from and --to");
  }
}
}  // namespace gpkmd::io::detail
