#include "cli/formats/decode.hpp"

#include <gpkmd/core/error.hpp>
#include <gpkmd/io/decoded.hpp>

#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {
[[maybe_unused, noreturn]] void throw_not_built(const char* what, const char* libraries) {
  throw DataError(message("this is ", what, ", but gpkmd was built without ", libraries,
                          "; run examples/run to install that and build again, or save it as CSV"));
}

io::Decoded decode([[maybe_unused]] const std::string& path, io::PackedFormat format,
                   [[maybe_unused]] const io::ReadOptions& options) {
  switch (format) {
    case io::PackedFormat::xlsx:
#ifdef GPKMD_WITH_XLSX
      return decode_xlsx(path, options);
#else
      throw_not_built("an Excel workbook (.xlsx)", "libzip and Expat");
#endif
    case io::PackedFormat::xls:
#ifdef GPKMD_WITH_XLS
      return decode_xls(path, options);
#else
      throw_not_built("an Excel workbook (.xls)", "FreeXL");
#endif
    case io::PackedFormat::mat:
#ifdef GPKMD_WITH_MAT
      return decode_mat(path, options);
#else
      throw_not_built("a MAT file", "matio and HDF5");
#endif
    case io::PackedFormat::audio:
      break;
  }
#ifdef GPKMD_WITH_SOUND
  return decode_sound(path, options);
#else
  throw_not_built("a WAV or other sound file", "libsndfile");
#endif
}
}  // namespace

void add_decoders(io::ReadOptions& options) { options.decoder = decode; }
}  // namespace gpkmd::cli
