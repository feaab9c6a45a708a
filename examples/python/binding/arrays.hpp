#pragma once
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <type_traits>
#include <utility>

#include <gpkmd/core/types.hpp>

// Between NumPy and Eigen. The package has already brought each array to this type and order.
namespace gpkmd::python {
namespace nb = nanobind;

template <typename Scalar>
using MatrixArray = nb::ndarray<const Scalar, nb::ndim<2>, nb::f_contig, nb::device::cpu>;
using VectorArray = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <typename Scalar>
Eigen::Map<const Matrix<Scalar>> view_of(const MatrixArray<Scalar>& array) {
  return {array.data(), static_cast<Index>(array.shape(0)), static_cast<Index>(array.shape(1))};
}

inline Eigen::Map<const Eigen::VectorXd> view_of(const VectorArray& array) {
  return {array.data(), static_cast<Index>(array.shape(0))};
}

/// A NumPy array that owns `values`: of one dimension for a vector, and of two for a matrix.
template <typename Scalar, int Columns>
nb::object to_numpy(Eigen::Matrix<Scalar, Eigen::Dynamic, Columns> values) {
  using Values = decltype(values);
  auto held = std::make_unique<Values>(std::move(values));
  const std::size_t shape[] = {static_cast<std::size_t>(held->rows()),
                               static_cast<std::size_t>(held->cols())};
  const nb::capsule owner(held.get(), [](void* own) noexcept { delete static_cast<Values*>(own); });
  Scalar* const data = held.release()->data();
  return nb::cast(
      nb::ndarray<nb::numpy, Scalar, nb::f_contig>(data, Columns == 1 ? 1 : 2, shape, owner));
}

/// What `work` returns, while other Python threads run. It must not touch a Python object.
template <typename Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}
}  // namespace gpkmd::python
