#pragma once
#include <filesystem>
#include <istream>
#include <memory>
#include <new>
#include <string>
#include <utility>

#include <gpkmd/io/detail/formats/comtrade.hpp>
#include <gpkmd/io/detail/formats/decoded_source.hpp>
#include <gpkmd/io/detail/formats/delimited.hpp>
#include <gpkmd/io/detail/formats/npy.hpp>
#include <gpkmd/io/detail/formats/signatures.hpp>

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

inline void refuse_foreign_formats(std::string_view start, const std::string& extension) {
  if (const std::string what = foreign_format(start, extension); !what.empty())
    throw DataError("this is " + what);
  if (is_comtrade_config(start)) {
    throw DataError(
        "this is a COMTRADE configuration without its data; name the .cfg file, with "
        "its .dat beside it");
  }
}

inline std::unique_ptr<RowSource> open_packed(const std::string& path, PackedFormat format,
                                              const ReadOptions& options) {
  if (!options.decoder) {
    throw DataError(message("this is ", name_of(format),
                            ", which the gpkmd program opens but these readers do not; save it as "
                            "CSV or NPY, or set ReadOptions::decoder"));
  }
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored))
    throw DataError(message("this is ", name_of(format),
                            ", which cannot be read from a stream; name the file"));
  Decoded decoded = options.decoder(path, format, options);
  std::vector<Note> notes = std::move(decoded.notes);
  for (Note& note : notes) note.text = printable(note.text, 1000);
  std::unique_ptr<RowSource> source;
  if (decoded.table.empty()) {
    source = std::make_unique<DecodedSource>(std::move(decoded), options);
  } else {
    ReadOptions as_text = options;
    as_text.encoding = Encoding::utf8;
    as_text.delimiter = '\t';
    source = std::make_unique<DelimitedSource>(
        std::make_unique<ByteInput>(std::make_unique<HeldText>(std::move(decoded.table))), as_text,
        false, true);
    source->layout.format = decoded.format;
  }
  source->layout.notes.insert(source->layout.notes.begin(), notes.begin(), notes.end());
  return source;
}

/// @param path  empty for a stream.
inline std::unique_ptr<RowSource> open_source(std::unique_ptr<ByteInput> input,
                                              const ReadOptions& options, bool streaming,
                                              const std::string& path = {}) {
  const std::string extension = extension_of(path);
  // Live input may be slow to come.
  const std::string_view start = input->peek(streaming && input->remaining() < 0 ? 64 : 1024);
  const auto packed = packed_format(start, extension);
  if (!options.sheet.empty() && packed != PackedFormat::xlsx && packed != PackedFormat::xls)
    throw OptionError("--sheet chooses within a workbook, and this is not one");
  if (packed) return open_packed(path, *packed, options);
  if (begins_with(start, npy_magic) || extension == ".npy")
    return std::make_unique<NpySource>(std::move(input), options);
  const std::string_view text = start.substr(begins_with(start, "\xEF\xBB\xBF") ? 3 : 0);
  if (!cff_section(text).empty() || extension == ".cff")
    return std::make_unique<ComtradeSource>(nullptr, std::move(input), options);
  refuse_foreign_formats(start, extension);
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
  if (config.empty()) return open_source(open(path), options, streaming, path);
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
