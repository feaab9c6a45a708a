#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/detail/text/bytes.hpp>
#include <gpkmd/io/detail/text/numbers.hpp>

// The NPY format: a magic string, a version, the header's length, and a Python dictionary with
// the keys descr, fortran_order and shape. The array's bytes follow.
namespace gpkmd::io::detail {
inline constexpr std::string_view npy_magic = "\x93NUMPY";

struct NpyHeader {
  std::string type;
  /// 'f', 'c', 'i', 'u' or 'b', and the bytes in one real number of it.
  char kind = 'f';
  std::size_t part_bytes = 8;
  bool big_endian = false, fortran_order = false;
  std::vector<std::int64_t> shape;

  [[nodiscard]] std::size_t parts() const { return kind == 'c' ? 2 : 1; }

  [[nodiscard]] double decode(const char* bytes) const {
    const std::uint64_t bits = load_unsigned(bytes, part_bytes, big_endian);
    if (kind == 'i') return static_cast<double>(as_signed(bits, part_bytes));
    if (kind == 'u' || kind == 'b') return static_cast<double>(bits);
    if (part_bytes == 8) return as_float<double>(bits);
    if (part_bytes == 4) return as_float<float>(static_cast<std::uint32_t>(bits));
    // IEEE half precision: a sign, 5 bits of exponent and 10 of fraction.
    const int exponent = static_cast<int>((bits >> 10U) & 31U);
    if (exponent == 31) return missing_value;
    const auto fraction = static_cast<double>(bits & 1023U);
    const double size =
        std::ldexp(fraction + (exponent > 0 ? 1024 : 0), std::max(exponent, 1) - 25);
    return bits >> 15U != 0 ? -size : size;
  }
};

[[noreturn]] inline void throw_corrupt_npy(const std::string& cause) {
  throw DataError("the NPY header is corrupt: " + cause + "; save the array again");
}

/// The text after 'key': in the dictionary.
inline std::string_view npy_entry(std::string_view header, const std::string& key) {
  std::size_t at = header.find('\'' + key + '\'');
  if (at == std::string_view::npos) at = header.find('"' + key + '"');
  if (at == std::string_view::npos) throw_corrupt_npy("it has no " + key);
  const std::string_view rest = trimmed(header.substr(at + key.size() + 2));
  if (!begins_with(rest, ":")) throw_corrupt_npy(key + " has no value");
  return trimmed(rest.substr(1));
}

inline void parse_npy_type(std::string_view entry, NpyHeader& header) {
  if (begins_with(entry, "[")) {
    throw DataError(
        "the array has named fields; save a plain array of numbers, for example with "
        "numpy.lib.recfunctions.structured_to_unstructured");
  }
  const std::size_t close = entry.empty() ? std::string_view::npos : entry.find(entry.front(), 1);
  if (close == std::string_view::npos) throw_corrupt_npy("descr is not a string");
  std::string_view type = entry.substr(1, close - 1);
  header.type = printable(type, 20);
  header.big_endian = begins_with(type, ">");
  if (!type.empty() && has_part("<>|=", type.substr(0, 1))) type.remove_prefix(1);
  if (!is_one_of(type, "f2|f4|f8|c8|c16|i1|i2|i4|i8|u1|u2|u4|u8|b1")) {
    throw DataError("the array's type " + in_quotes(header.type) +
                    " is not supported; save it as float64, complex128 or a smaller numeric type");
  }
  header.kind = type.front();
  header.part_bytes = static_cast<std::size_t>(number_or_nan(type.substr(1))) / header.parts();
}

inline std::vector<std::int64_t> parse_npy_shape(std::string_view entry) {
  const std::size_t close = entry.find(')');
  if (!begins_with(entry, "(") || close == std::string_view::npos)
    throw_corrupt_npy("shape is not a tuple");
  std::vector<std::int64_t> shape;
  for (entry = entry.substr(1, close - 1); !trimmed(entry).empty();) {
    std::string_view size = trimmed(entry.substr(0, entry.find(',')));
    entry.remove_prefix(std::min(entry.find(','), entry.size() - 1) + 1);
    if (!size.empty() && size.back() == 'L') size.remove_suffix(1);  // Python 2's long.
    if (!all_digits(size) || size.size() > 15) throw_corrupt_npy("the size " + in_quotes(size));
    shape.push_back(static_cast<std::int64_t>(number_or_nan(size)));
  }
  return shape;
}

inline NpyHeader read_npy_header(ByteInput& input) {
  const auto take = [&](std::size_t count) {
    std::string bytes(input.peek(count));
    if (bytes.size() < count) throw_corrupt_npy("the file ends inside it");
    input.consume(count);
    return bytes;
  };
  const std::string start = take(8);
  if (!begins_with(start, npy_magic)) throw_corrupt_npy("the file does not start as NPY does");
  const int version = static_cast<unsigned char>(start[6]);
  if (version < 1 || version > 3)
    throw_corrupt_npy(message("version ", version, " is not 1, 2 or 3"));
  const std::string size = take(version == 1 ? 2 : 4);
  const std::uint64_t length = load_unsigned(size.data(), size.size());
  if (length > 1U << 20U) throw_corrupt_npy(message("it claims ", length, " bytes"));
  const std::string text = take(length);

  NpyHeader header;
  parse_npy_type(npy_entry(text, "descr"), header);
  const std::string_view order = npy_entry(text, "fortran_order");
  header.fortran_order = begins_with(order, "True");
  if (!header.fortran_order && !begins_with(order, "False"))
    throw_corrupt_npy("fortran_order is neither True nor False");
  header.shape = parse_npy_shape(npy_entry(text, "shape"));
  return header;
}
}  // namespace gpkmd::io::detail
