#pragma once
#include <hdf5.h>
#include <matio.h>

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/core/error.hpp>

#include "cli/text.hpp"

namespace gpkmd::cli {
using MatVariable = std::shared_ptr<matvar_t>;

[[noreturn]] inline void throw_corrupt_mat(const std::string& cause) {
  throw DataError("the MAT file is truncated or corrupt (" + cause + "); copy or save it again");
}

/// The arrays of a MAT file of version 7.3, which is HDF5, each under its full name. matio reads
/// those that MATLAB writes, but takes the arrays of h5py and hdf5storage for empty.
class Hdf5Arrays {
 public:
  explicit Hdf5Arrays(const std::string& path) {
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
    file_ = Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
    list(Handle(H5Oopen(*file_, "/", H5P_DEFAULT)), "", 0);
  }

  /// Their names and shapes, without data.
  std::vector<MatVariable> shapes;

  [[nodiscard]] MatVariable read(const std::string& name) const {
    const Handle& dataset = datasets_.at(name);
    const std::shared_ptr<Array> array = describe(dataset, name);
    const std::size_t count =
        static_cast<std::size_t>(H5Sget_simple_extent_npoints(*Handle(H5Dget_space(*dataset))));
    const auto read_part = [&](const char* field, std::vector<double>& values) {
      const Handle type(field != nullptr ? H5Tcreate(H5T_COMPOUND, sizeof(double))
                                         : H5Tcopy(H5T_NATIVE_DOUBLE));
      if (field != nullptr) H5Tinsert(*type, field, 0, H5T_NATIVE_DOUBLE);
      values.resize(count);
      if (H5Dread(*dataset, *type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) < 0)
        throw_corrupt_mat(name + " cannot be read");
    };
    const bool complex = array->header.isComplex != 0;
    read_part(complex ? "real" : nullptr, array->real);
    if (complex) read_part("imag", array->imaginary);
    array->parts = {array->real.data(), array->imaginary.data()};
    array->header.data = complex ? static_cast<void*>(&array->parts) : array->real.data();
    array->header.nbytes = count * sizeof(double);
    return {array, &array->header};
  }

 private:
  class Handle {
   public:
    Handle() = default;
    explicit Handle(hid_t id) {
      if (id < 0) throw_corrupt_mat("HDF5 cannot open it");
      id_.reset(new hid_t(id), [](const hid_t* held) {
        H5Idec_ref(*held);
        delete held;
      });
    }
    hid_t operator*() const { return *id_; }

   private:
    std::shared_ptr<hid_t> id_;
  };

  /// What a matvar_t points to.
  struct Array {
    matvar_t header{};
    std::string name;
    std::vector<std::size_t> sizes;
    std::vector<double> real, imaginary;
    mat_complex_split_t parts{};
  };

  static constexpr std::size_t most_objects = 20'000;

  /// Empty if the writer left it out.
  static std::string matlab_class(const Handle& object) {
    if (H5Aexists(*object, "MATLAB_class") <= 0) return {};
    const Handle attribute(H5Aopen(*object, "MATLAB_class", H5P_DEFAULT));
    const Handle type(H5Aget_type(*attribute));
    std::array<char, 64> text{};
    const bool plain = H5Tget_class(*type) == H5T_STRING && H5Tis_variable_str(*type) == 0 &&
                       H5Tget_size(*type) < text.size() &&
                       H5Sget_simple_extent_npoints(*Handle(H5Aget_space(*attribute))) == 1;
    return plain && H5Aread(*attribute, *type, text.data()) >= 0 ? text.data() : "";
  }

  static std::shared_ptr<Array> describe(const Handle& dataset, const std::string& name) {
    auto array = std::make_shared<Array>();
    std::array<hsize_t, H5S_MAX_RANK> sizes{};
    const int rank = std::max(
        H5Sget_simple_extent_dims(*Handle(H5Dget_space(*dataset)), sizes.data(), nullptr), 0);
    // HDF5 lists the axes from the slowest, and MATLAB from the fastest.
    array->sizes.assign(sizes.rend() - rank, sizes.rend());
    array->name = name;
    const Handle type(H5Dget_type(*dataset));
    const H5T_class_t kind = H5Tget_class(*type);
    const std::string of_class = matlab_class(dataset);
    matvar_t& header = array->header;
    header.name = array->name.data();
    header.rank = rank;
    header.dims = array->sizes.data();
    header.data_type = MAT_T_DOUBLE;
    header.isComplex = kind == H5T_COMPOUND && H5Tget_member_index(*type, "imag") >= 0 ? 1 : 0;
    if (kind == H5T_FLOAT || header.isComplex != 0)
      header.class_type = of_class == "single" ? MAT_C_SINGLE : MAT_C_DOUBLE;
    // Text, empty arrays and objects are stored as whole numbers too.
    if (kind == H5T_INTEGER && H5Aexists(*dataset, "MATLAB_empty") <= 0 &&
        (of_class.empty() || of_class == "logical" || of_class.find("int") <= 1))
      header.class_type = MAT_C_INT64;
    if (of_class == "char") header.class_type = MAT_C_CHAR;
    return array;
  }

  void list(const Handle& object, const std::string& name, int depth) {
    constexpr int deepest = 16;
    if (depth > deepest) return;
    if (++objects_ > most_objects)
      throw DataError(message("the MAT file holds more than ", most_objects,
                              " arrays; save only those wanted"));
    if (H5Iget_type(*object) == H5I_GROUP) return list_group(object, name, depth);
    if (H5Iget_type(*object) != H5I_DATASET) return;
    // Data that lie in other files are not this file's.
    const Handle storage(H5Dget_create_plist(*object));
    if (H5Pget_external_count(*storage) != 0 || H5Pget_layout(*storage) == H5D_VIRTUAL) return;
    if (H5Tequal(*Handle(H5Dget_type(*object)), H5T_STD_REF_OBJ) > 0)
      return list_references(object, name, depth);
    const std::shared_ptr<Array> array = describe(object, name);
    if (datasets_.emplace(name, object).second) shapes.emplace_back(array, &array->header);
  }

  void list_group(const Handle& group, const std::string& name, int depth) {
    H5G_info_t info{};
    if (H5Gget_info(*group, &info) < 0) throw_corrupt_mat("a group cannot be listed");
    if (H5Aexists(*group, "MATLAB_sparse") > 0) return;
    for (hsize_t link = 0; link < info.nlinks; ++link) {
      std::array<char, 256> member{};
      H5L_info_t kind{};
      if (H5Lget_name_by_idx(*group, ".", H5_INDEX_NAME, H5_ITER_INC, link, member.data(),
                             member.size(), H5P_DEFAULT) < 0)
        throw_corrupt_mat("a group cannot be listed");
      // #refs# holds the contents of cells, which are reached through them.
      if (member[0] == '#' || H5Lget_info(*group, member.data(), &kind, H5P_DEFAULT) < 0 ||
          kind.type != H5L_TYPE_HARD)
        continue;
      list(Handle(H5Oopen(*group, member.data(), H5P_DEFAULT)),
           (name.empty() ? "" : name + '.') + member.data(), depth + 1);
    }
  }

  /// A cell array, or one field of an array of structs.
  void list_references(const Handle& dataset, const std::string& name, int depth) {
    const hssize_t count = H5Sget_simple_extent_npoints(*Handle(H5Dget_space(*dataset)));
    if (count <= 0 || count > static_cast<hssize_t>(most_objects)) return;
    std::vector<hobj_ref_t> references(static_cast<std::size_t>(count));
    if (H5Dread(*dataset, H5T_STD_REF_OBJ, H5S_ALL, H5S_ALL, H5P_DEFAULT, references.data()) < 0)
      throw_corrupt_mat(name + " cannot be read");
    const std::size_t field = matlab_class(dataset) == "cell" ? std::string::npos : name.rfind('.');
    for (std::size_t at = 0; at < references.size(); ++at) {
      list(Handle(H5Rdereference2(*dataset, H5P_DEFAULT, H5R_OBJECT, &references[at])),
           field == std::string::npos
               ? message(name, '{', at + 1, '}')
               : message(name.substr(0, field), '(', at + 1, ')', name.substr(field)),
           depth + 1);
    }
  }

  Handle file_;
  std::map<std::string, Handle> datasets_;
  std::size_t objects_ = 0;
};
}  // namespace gpkmd::cli
