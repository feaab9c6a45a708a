#pragma once
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <functional>
#include <random>
#include <sstream>
#include <string>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/io/io.hpp>

#include "support/catch.hpp"

// Writers and checks that the readers' tests share.
namespace gpkmd::testing {
template <typename... Values>
std::string formatted(const char* format, Values... values) {
  std::string text(256, '\0');
  text.resize(static_cast<std::size_t>(std::snprintf(text.data(), text.size(), format, values...)));
  return text;
}

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

/// Two channels whose values have four decimals, so that every spelling of them is exact.
inline double sample_x(int k) { return std::round(1.5e7 * std::cos(0.41 * k + 0.2)) / 1e4; }
inline double sample_y(int k) { return std::round(5e3 * std::sin(0.41 * k + 0.2)) / 1e4; }

/// The lines `row(k)` for k below `count`, except the empty ones.
inline std::string lines_of(int count, const std::function<std::string(int)>& row) {
  std::string text;
  for (int k = 0; k < count; ++k)
    if (const std::string line = row(k); !line.empty()) text += line + '\n';
  return text;
}

inline std::string value_cells(int k) { return formatted("%.4f,%.4f", sample_x(k), sample_y(k)); }

/// Rows of a time cell and the two channels; an empty time leaves its row out.
inline std::string stamped_rows(int count, const std::function<std::string(int)>& time) {
  return lines_of(count,
                  [&](int k) { return time(k).empty() ? "" : time(k) + ',' + value_cells(k); });
}

inline std::string seconds_cell(int k) { return formatted("%.2f", k / 20.0); }
inline std::string plain_rows(int count = 100) { return stamped_rows(count, seconds_cell); }

inline io::Record read_text(const std::string& text, const io::ReadOptions& options = {}) {
  std::istringstream input(text);
  return io::read(input, options);
}

inline io::ReadOptions with_period(double period) {
  io::ReadOptions options;
  options.sample_period = period;
  return options;
}

inline bool has_note(const std::vector<io::Note>& notes, const std::string& part) {
  return std::any_of(notes.begin(), notes.end(), [&](const io::Note& note) {
    return note.text.find(part) != std::string::npos;
  });
}

/// Checks that a record is exactly the two channels, evenly sampled.
inline void check_samples(const io::Record& record, double period = 0.05, int count = 100,
                          double tolerance = 1e-9) {
  REQUIRE(record.values.rows() == 2);
  REQUIRE(record.samples() == count);
  CHECK(record.is_even());
  CHECK_THAT(record.sample_period, WithinRel(period, tolerance));
  int wrong = 0;
  for (int k = 0; k < count; ++k)
    wrong += record.values(0, k) == sample_x(k) && record.values(1, k) == sample_y(k) ? 0 : 1;
  CHECK(wrong == 0);
}

inline std::string integer_bytes(std::int64_t value, std::size_t size) {
  std::string bytes;
  for (std::size_t byte = 0; byte < size; ++byte)
    bytes += static_cast<char>(static_cast<std::uint64_t>(value) >> (8 * byte));
  return bytes;
}

/// Little-endian IEEE bytes, 4 or 8 of them.
inline std::string float_bytes(double value, std::size_t size) {
  const auto single = static_cast<float>(value);
  std::int32_t short_bits = 0;
  std::int64_t long_bits = 0;
  std::memcpy(&short_bits, &single, 4);
  std::memcpy(&long_bits, &value, 8);
  return integer_bytes(size == 4 ? short_bits : long_bits, size);
}

/// Gives its text in pieces, as a pipe does: it cannot seek, and counts what was asked of it.
class Pipe : public std::streambuf {
 public:
  Pipe(std::string text, std::size_t piece) : text_(std::move(text)), piece_(piece) {}
  std::size_t given = 0;

 protected:
  int_type underflow() override {
    if (given == text_.size()) return traits_type::eof();
    char* first = text_.data() + given;
    const std::size_t count = std::min(piece_, text_.size() - given);
    setg(first, first, first + count);
    given += count;
    return traits_type::to_int_type(*first);
  }

 private:
  std::string text_;
  std::size_t piece_;
};

/// A temporary folder that is removed with its files.
class Folder {
 public:
  Folder() { std::filesystem::create_directories(path_); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::string write(const std::string& name, const std::string& bytes) const {
    std::ofstream(path_ / name, std::ios::binary) << bytes;
    return (path_ / name).string();
  }

 private:
  std::filesystem::path path_ = std::filesystem::temp_directory_path() /
                                ("gpkmd-io-" + std::to_string(std::random_device()()));
};
}  // namespace gpkmd::testing
