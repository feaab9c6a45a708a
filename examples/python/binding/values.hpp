#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/record.hpp>
#include <gpkmd/kmd/decomposition.hpp>
#include <gpkmd/modal/summary.hpp>
#include <gpkmd/modal/track_types.hpp>

#include "python/binding/arrays.hpp"

// The library's plain results as the dataclasses of gpkmd/_values.py, and records back again.
namespace gpkmd::python {
/// Bytes that are not UTF-8, as a path may hold, become U+FFFD.
nb::str to_text(const std::string& text);

/// All but the modes.
nb::dict fields_of(const ModalSummary& value);
nb::dict fields_of(const Decomposition<double>& value);

nb::object to_python(const std::vector<Mode>& value);
nb::object to_python(const Hyperparameters& value);
nb::object to_python(const SearchReport& value);
nb::object to_python(const RitzMode& value);
nb::object to_python(const TrackedWindow& value, const std::string& heading,
                     const std::string& row);
nb::object to_python(io::Record value);

/// @throws DataError unless it has a channel for each row, and a time for each column.
io::Record record_of(nb::handle record);
}  // namespace gpkmd::python
