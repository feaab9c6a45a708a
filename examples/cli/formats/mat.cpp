// MATLAB's files, of versions 4 and 5 through matio, and of 7.3 through HDF5.
#include <matio.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/core/error.hpp>
#include <gpkmd/io/decoded.hpp>

#include "cli/formats/decode.hpp"
#include "cli/formats/mat_hdf5.hpp"
#include "cli/text.hpp"

namespace gpkmd::cli {
namespace {

/// matio reports a fault only to its log, and goes on with what it has.
std::string& matio_fault() {
  static thread_local std::string fault;
  return fault;
}

/// In version 5, each variable is a tag of type and size and then its bytes. matio takes a file
/// that is cut short for one with fewer variables, or with zeros.
void check_variable_sizes(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  const auto size = static_cast<std::int64_t>(std::filesystem::file_size(path));
  const bool big_endian = file.seekg(126).get() == 'M';
  for (std::int64_t at = 128; at + 8 <= size;) {
    std::int64_t bytes = 0;
    file.seekg(at + 4);
    for (int place = 0; place < 4; ++place)
      bytes += static_cast<std::int64_t>(file.get() & 0xFF)
               << (8 * (big_endian ? 3 - place : place));
    at += 8 + bytes;
    if (at > size) throw_corrupt_mat(message("its last variable lacks ", at - size, " bytes"));
    if (bytes == 0) return;
  }
}

bool is_numeric(const matvar_t& array) {
  return array.class_type >= MAT_C_DOUBLE && array.class_type <= MAT_C_UINT64;
}

double element_count(const matvar_t& array) {
  double count = array.dims != nullptr ? 1 : 0;
  for (int axis = 0; axis < array.rank && count > 0; ++axis)
    count *= static_cast<double>(array.dims[axis]);
  return count;
}

/// Calls visit(name, array) for a variable, or for all that it holds: s.x, s(2).x, c{3}.
void each_array(matvar_t* array, const std::string& name,
                const std::function<void(const std::string&, const matvar_t&)>& visit,
                int depth = 0) {
  constexpr int deepest = 16;
  if (array == nullptr || depth > deepest) return;
  if (array->class_type != MAT_C_STRUCT && array->class_type != MAT_C_CELL)
    return visit(name, *array);
  if (array->data == nullptr) return;
  const std::size_t held = array->nbytes / sizeof(matvar_t*);
  auto* const* members = static_cast<matvar_t* const*>(array->data);
  const std::size_t fields =
      array->class_type == MAT_C_STRUCT ? Mat_VarGetNumberOfFields(array) : 0;
  char* const* names = fields > 0 ? Mat_VarGetStructFieldnames(array) : nullptr;
  for (std::size_t member = 0; member < held; ++member) {
    if (members[member] == nullptr) continue;
    const std::string part =
        names == nullptr ? message('{', member + 1, '}')
                         : (held > fields ? message('(', member / fields + 1, ')') : "") + '.' +
                               (names[member % fields] != nullptr ? names[member % fields] : "");
    each_array(members[member], name + part, visit, depth + 1);
  }
}

/// How the samples lie in a vector or a matrix, which is stored column by column.
struct Extent {
  std::size_t samples = 0, channels = 0;
  bool down_rows = true;
};

Extent extent_of(const matvar_t& array, io::TimeAxis axis) {
  if (!is_numeric(array) || element_count(array) < 2) return {};
  std::vector<std::size_t> sizes(array.dims, array.dims + array.rank);
  sizes.erase(std::remove(sizes.begin(), sizes.end(), 1), sizes.end());
  if (sizes.size() == 1) return {sizes[0], 1, true};
  if (sizes.size() > 2) return {};
  const bool down_rows =
      axis == io::TimeAxis::longer ? sizes[0] >= sizes[1] : axis == io::TimeAxis::rows;
  return {sizes[down_rows ? 0 : 1], sizes[down_rows ? 1 : 0], down_rows};
}

template <typename Stored>
double stored_value(const void* data, std::size_t index) {
  return static_cast<double>(static_cast<const Stored*>(data)[index]);
}

using ValueReader = double (*)(const void*, std::size_t);

ValueReader reader_for(const matvar_t& array) {
  constexpr std::array<std::pair<matio_types, ValueReader>, 10> readers = {{
      {MAT_T_DOUBLE, stored_value<double>},
      {MAT_T_SINGLE, stored_value<float>},
      {MAT_T_INT8, stored_value<std::int8_t>},
      {MAT_T_UINT8, stored_value<std::uint8_t>},
      {MAT_T_INT16, stored_value<std::int16_t>},
      {MAT_T_UINT16, stored_value<std::uint16_t>},
      {MAT_T_INT32, stored_value<std::int32_t>},
      {MAT_T_UINT32, stored_value<std::uint32_t>},
      {MAT_T_INT64, stored_value<std::int64_t>},
      {MAT_T_UINT64, stored_value<std::uint64_t>},
  }};
  const double bytes = element_count(array) * static_cast<double>(Mat_SizeOf(array.data_type));
  for (const auto& [type, reader] : readers)
    if (type == array.data_type && array.data != nullptr &&
        static_cast<double>(array.nbytes) >= bytes)
      return reader;
  throw_corrupt_mat("an array has no data");
}

/// One channel of an array: sample k is at first + k x stride.
struct MatColumn {
  MatVariable owner;
  ValueReader read;
  const void* real;
  const void* imaginary;
  std::size_t first, stride;
};

class MatFile {
 public:
  MatFile(const std::string& path, const io::ReadOptions& options) : options_(options) {
    matio_fault().clear();
    std::string start(10, ' ');
    std::ifstream(path, std::ios::binary).read(start.data(), 10);
    if (start == "MATLAB 7.3") {
      hdf5_.emplace(path);
      return;
    }
    Mat_LogInitFunc("gpkmd", [](int level, char* text) {
      if ((level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL) &&
          matio_fault().empty())
        matio_fault() = text;
    });
    file_.reset(Mat_Open(path.c_str(), MAT_ACC_RDONLY));
    if (!file_) throw_corrupt_mat("it cannot be opened");
    if (Mat_GetVersion(file_.get()) == MAT_FT_MAT5) check_variable_sizes(path);
  }

  io::Decoded decode() {
    survey();
    decoded_.format = "mat";
    decoded_.rows = static_cast<std::int64_t>(samples_);
    for (const Listing& listing : listings_)
      if (listing.longest == samples_ || listing.is_rate) load(listing.name);
    if (columns_.empty()) throw_corrupt_mat("its arrays cannot be read");
    decoded_.notes.push_back(
        {"format", message("MAT file, whose arrays of ", samples_, " samples are the columns"),
         false});
    if (!left_out_.empty())
      decoded_.notes.push_back(
          {"left_out",
           "left out as shorter, or as no vector or matrix of numbers: " + joined(left_out_, ", "),
           true});
    decoded_.next_row = [columns = std::move(columns_),
                         sample = std::size_t{0}](Complex* row) mutable {
      for (const MatColumn& column : columns) {
        const std::size_t at = column.first + sample * column.stride;
        *row++ = {column.read(column.real, at),
                  column.imaginary != nullptr ? column.read(column.imaginary, at) : 0};
      }
      ++sample;
    };
    return std::move(decoded_);
  }

 private:
  struct Listing {
    std::string name;
    std::size_t longest = 0;
    double values = 0;
    bool is_rate = false;
  };

  static bool names_rate(std::string name) {
    name.erase(0, name.rfind('.') + 1);
    for (char& letter : name)
      letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    return name == "fs" || name == "dt" || name == "ts" || name == "sr" ||
           name.find("rate") != std::string::npos || name.find("sampl") != std::string::npos ||
           name.find("interval") != std::string::npos;
  }

  MatVariable next_shape(std::size_t count) {
    if (hdf5_) return count < hdf5_->shapes.size() ? hdf5_->shapes[count] : nullptr;
    return {Mat_VarReadNextInfo(file_.get()), Mat_VarFree};
  }

  /// Reads the variables' shapes, so that nothing is unpacked before its size is known.
  void survey() {
    std::vector<std::pair<std::string, std::size_t>> arrays;
    for (std::size_t count = 0; const MatVariable variable = next_shape(count); ++count) {
      matvar_t* const next = variable.get();
      // MATLAB keeps the contents of its objects in a nameless array of bytes.
      if (next->name == nullptr || *next->name == '\0') continue;
      Listing& listing = listings_.emplace_back(Listing{next->name});
      each_array(next, listing.name, [&](const std::string& name, const matvar_t& array) {
        const std::size_t samples = extent_of(array, options_.time_axis).samples;
        listing.longest = std::max(listing.longest, samples);
        listing.values += element_count(array) * (array.isComplex != 0 ? 2 : 1);
        const bool scalar = is_numeric(array) && element_count(array) == 1;
        listing.is_rate = listing.is_rate || (scalar && names_rate(name));
        if (!scalar && array.class_type != MAT_C_CHAR && arrays.size() < 1000)
          arrays.emplace_back(name, samples);
      });
      samples_ = std::max(samples_, listing.longest);
    }
    if (samples_ == 0) {
      if (listings_.empty() && !matio_fault().empty()) throw_corrupt_mat(matio_fault());
      throw DataError(
          "the MAT file holds no vector or matrix of numbers; if it holds a table or a timeseries, "
          "save its columns as plain arrays, or use writetable");
    }
    // matio also complains of the objects that it does not know, and passes over them.
    if (!matio_fault().empty())
      decoded_.notes.push_back(
          {"format", "not all of the file could be listed: " + std::exchange(matio_fault(), {}),
           true});
    for (const auto& [name, samples] : arrays)
      if (samples != samples_ && left_out_.size() <= 8)
        left_out_.push_back(left_out_.size() < 8 ? name : "and more");
    double values = 0;
    for (const Listing& listing : listings_)
      values += listing.longest == samples_ || listing.is_rate ? listing.values : 0;
    if (values > static_cast<double>(options_.limits.values)) {
      throw DataError(message("the MAT file's longest arrays unpack to more than the limit of ",
                              options_.limits.values,
                              " values; save less of them, or raise --max-values"));
    }
  }

  void load(const std::string& name) {
    if (!loaded_.insert(name).second) throw_corrupt_mat("two variables are called " + name);
    const MatVariable variable =
        hdf5_ ? hdf5_->read(name)
              : MatVariable(Mat_VarRead(file_.get(), name.c_str()), Mat_VarFree);
    if (!variable || !matio_fault().empty())
      throw_corrupt_mat(matio_fault().empty() ? name + " cannot be read" : matio_fault());
    each_array(variable.get(), name, [&](const std::string& part, const matvar_t& array) {
      if (is_numeric(array) && element_count(array) == 1 && array.isComplex == 0 &&
          names_rate(part) && decoded_.period_hint.empty())
        decoded_.period_hint = message("the file has ", part, " = ",
                                       with_digits(reader_for(array)(array.data, 0), 10));
      const Extent extent = extent_of(array, options_.time_axis);
      if (extent.samples == samples_) add_columns(variable, part, array, extent);
    });
  }

  void add_columns(const MatVariable& owner, const std::string& name, const matvar_t& array,
                   const Extent& extent) {
    if (extent.channels == extent.samples && options_.time_axis == io::TimeAxis::longer)
      throw DataError(name +
                      " is square, so either axis can be time; give --time-axis rows or columns");
    if (static_cast<std::int64_t>(columns_.size() + extent.channels) > options_.limits.columns)
      throw DataError(message("there are more columns than the limit of ", options_.limits.columns,
                              "; raise --max-columns"));
    const ValueReader read = reader_for(array);
    const auto* parts =
        array.isComplex != 0 ? static_cast<const mat_complex_split_t*>(array.data) : nullptr;
    const bool whole = array.class_type != MAT_C_DOUBLE && array.class_type != MAT_C_SINGLE;
    decoded_.single_precision = decoded_.single_precision || array.class_type == MAT_C_SINGLE;
    for (std::size_t channel = 0; channel < extent.channels; ++channel) {
      columns_.push_back({owner, read, parts != nullptr ? parts->Re : array.data,
                          parts != nullptr ? parts->Im : nullptr,
                          extent.down_rows ? channel * extent.samples : channel,
                          extent.down_rows ? 1 : extent.channels});
      const std::string index = extent.channels == 1 ? "" : message('(', channel + 1, ')');
      const std::string field = name.substr(name.rfind('.') + 1);
      decoded_.columns.push_back(
          {name + index, {field + index, name, field}, parts != nullptr, whole ? 1.0 : 0.0});
    }
  }

  const io::ReadOptions& options_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_{nullptr, Mat_Close};
  std::optional<Hdf5Arrays> hdf5_;
  std::vector<Listing> listings_;
  std::set<std::string> loaded_;
  std::vector<std::string> left_out_;
  std::size_t samples_ = 0;
  std::vector<MatColumn> columns_;
  io::Decoded decoded_;
};
}  // namespace

io::Decoded decode_mat(const std::string& path, const io::ReadOptions& options) {
  return MatFile(path, options).decode();
}
}  // namespace gpkmd::cli
