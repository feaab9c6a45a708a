#pragma once
#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>

#include <gpkmd/io/detail/text/text.hpp>
#include <gpkmd/io/options.hpp>

// Knows formats by their first bytes, so that none of them is read as text.
namespace gpkmd::io::detail {
/// The format, if it is one for a decoder.
inline std::optional<PackedFormat> packed_format(std::string_view start,
                                                 const std::string& extension) {
  // Other archives are told from a workbook by their first entry, or else by the decoder.
  if (begins_with(start, "PK\x03\x04") && !has_part(start, ".npy") &&
      !has_part(start, "opendocument") &&
      (has_part(start, ".xml") || has_part(start, ".rels") || has_part(start, "xl/") ||
       begins_with(extension, ".xls")))
    return PackedFormat::xlsx;
  if (begins_with(start, "\xD0\xCF\x11\xE0")) return PackedFormat::xls;
  // Version 4 has no signature, but opens with a small integer.
  if (begins_with(start, "MATLAB 5.0") || begins_with(start, "MATLAB 7.3") ||
      (extension == ".mat" && start.substr(0, 4).find('\0') != std::string_view::npos))
    return PackedFormat::mat;
  const std::string_view chunk = start.substr(0, 4);
  const std::string_view kind = start.substr(std::min<std::size_t>(8, start.size()), 4);
  if ((is_one_of(chunk, "RIFF|RIFX|RF64") && kind == "WAVE") || chunk == "fLaC" ||
      (chunk == "FORM" && is_one_of(kind, "AIFF|AIFC")) || begins_with(start, "riff.\x91"))
    return PackedFormat::audio;
  return std::nullopt;
}

inline const char* name_of(PackedFormat format) {
  if (format == PackedFormat::mat) return "a MAT file";
  return format == PackedFormat::audio ? "a WAV or other sound file" : "an Excel workbook";
}

/// A line with -1, then one with the number of a data set, and then more than single numbers.
inline bool is_universal_file(std::string_view start) {
  const auto take_line = [&] {
    const std::string_view line = start.substr(0, start.find_first_of("\r\n"));
    start.remove_prefix(std::min(start.find_first_not_of("\r\n", line.size()), start.size()));
    return trimmed(line);
  };
  if (take_line() != "-1") return false;
  const std::string_view second = take_line();
  const std::string_view third = take_line();
  return begins_with(second, "58b") ||
         (all_digits(second) && second.size() <= 4 &&
          (third.find_first_not_of("0123456789+-.,eE") != std::string_view::npos) &&
          lowered(third) != "nan");
}

/// Bytes that no text holds, in any encoding that is read.
inline bool is_binary(std::string_view start) {
  const auto zeros = std::count(start.begin(), start.end(), '\0');
  const auto controls = std::count_if(start.begin(), start.end(), [](char c) {
    return (c > 0 && c < '\t') || (c > '\r' && c < '\x1A');
  });
  const bool marked = begins_with(start, "\xFF\xFE") || begins_with(start, "\xFE\xFF");
  std::array<std::ptrdiff_t, 2> sides = {0, 0};
  for (std::size_t at = 0; at < start.size(); ++at) sides[at % 2] += start[at] == '\0' ? 1 : 0;
  const bool wide = marked || (zeros > 8 && 8 * std::min(sides[0], sides[1]) < zeros);
  return !wide && controls >= (zeros > 0 ? 3 : 8);
}

/// "a Parquet file; convert it with ...", or nothing if this may be a table.
inline std::string foreign_format(std::string_view start, const std::string& extension) {
  using namespace std::string_view_literals;
  constexpr std::array<std::pair<std::string_view, const char*>, 21> known = {{
      {"PAR1", "a Parquet file; convert it with pandas.read_parquet(...).to_csv(...)"},
      {"ARROW1", "an Arrow (Feather) file; convert it with pandas.read_feather(...).to_csv(...)"},
      {"PK\x03\x04", "a ZIP archive (.npz, .ods or .zip); unpack it, or save it as CSV or .xlsx"},
      {"\x1F\x8B", "compressed with gzip; unpack it, or pipe it in with zcat"},
      {"BZh9", "compressed with bzip2; unpack it, or pipe it in with bzcat"},
      {"\xFD\x37zXZ", "compressed with xz; unpack it, or pipe it in with xzcat"},
      {"\x28\xB5\x2F\xFD", "compressed with Zstandard; unpack it, or pipe it in with zstdcat"},
      {"7z\xBC\xAF", "a 7-Zip archive; unpack it"},
      {"\x89HDF", "an HDF5 or netCDF-4 file; read it with h5py, and save the array as NPY"},
      {"CDF\x01", "a netCDF file; read it with xarray, and save it as CSV or NPY"},
      {"CDF\x02", "a netCDF file; read it with xarray, and save it as CSV or NPY"},
      {"TDSm", "a TDMS file; convert it with npTDMS, or export it as CSV"},
      {"MDF     ", "an ASAM MDF file; convert it to CSV with asammdf"},
      {"SQLite format 3", "an SQLite database; export the table with sqlite3 -csv -header"},
      {"FuP_pHyS", "a PSS/E channel output file; export it as CSV with dyntools"},
      {"SIMPLE  =", "a FITS file; read it with astropy, and save the array as NPY"},
      {"%PDF-", "a PDF document; give the data behind it as CSV"},
      {"OggS\0"sv, "Ogg audio, whose lossy coding changes decays; give the recording as WAV"},
      {"ID3\x03", "MP3 audio, whose lossy coding changes decays; give the recording as WAV"},
      {"ID3\x04", "MP3 audio, whose lossy coding changes decays; give the recording as WAV"},
      {"# Created by Octave", "in Octave's text format; save it with save -v7"},
  }};
  for (const auto& [magic, what] : known)
    if (begins_with(start, magic)) return what;
  std::string narrow(start);  // LTspice writes UTF-16.
  narrow.erase(std::remove(narrow.begin(), narrow.end(), '\0'), narrow.end());
  if (has_part(narrow.substr(0, 9), "Title:") &&
      (has_part(narrow, "\nPlotname:") || is_one_of(extension, ".raw|.qraw")))
    return "a SPICE raw file; export the traces as text (in ngspice, with wrdata)";
  if (is_universal_file(start) || is_one_of(extension, ".uff|.unv|.uff58"))
    return "a Universal File (UFF); read it with pyuff, and save the time data as CSV or NPY";
  if (extension == ".outb")
    return "OpenFAST's binary output; set OutFileFmt to 1 for text, or convert it with openfast_io";
  if (start.size() > 2 && start[0] == '\x80' && start[1] >= 2 && start[1] <= 5)
    return "a Python pickle; save the array as NPY or CSV";
  if (is_one_of(extension, ".edf|.bdf") &&
      (begins_with(start, "0       ") || has_part(start, "BIOSEMI")))
    return "an EDF recording; read it with pyedflib, and save it as CSV or NPY";
  if (is_binary(start)) return "binary data of an unknown kind; export it as CSV, NPY or COMTRADE";
  return {};
}
}  // namespace gpkmd::io::detail
