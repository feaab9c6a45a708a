#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
std::string npy_file(const std::string& type, const std::string& shape, bool fortran,
                     const std::string& data, int version = 1) {
  const std::string header = "{'descr': '" + type +
                             "', 'fortran_order': " + (fortran ? "True" : "False") +
                             ", 'shape': " + shape + ", }  \n";
  return "\x93NUMPY" + integer_bytes(version, 2) +
         integer_bytes(static_cast<std::int64_t>(header.size()), version == 1 ? 2 : 4) + header +
         data;
}

std::string npy_number(double value, char kind, std::size_t size, bool big_endian) {
  std::string bytes = kind == 'f' || kind == 'c'
                          ? float_bytes(value, size)
                          : integer_bytes(static_cast<std::int64_t>(value), size);
  if (big_endian) std::reverse(bytes.begin(), bytes.end());
  return bytes;
}
}  // namespace

TEST_CASE("NPY arrays survive a round trip in every type, order and version") {
  detail::Random random(3);
  io::ReadOptions options = with_period(0.5);
  options.repairs = io::Repairs::none();
  for (const std::string type :
       {"f4", "f8", "c8", "c16", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"}) {
    for (unsigned form = 0; form < 16; ++form) {
      const bool big_endian = (form & 1U) != 0, fortran = (form & 2U) != 0, wide = (form & 4U) != 0;
      const bool complex = type[0] == 'c';
      const std::size_t size = std::stoul(type.substr(1)) / (complex ? 2 : 1);
      Eigen::MatrixXd truth = (20 * random.normal(3, 17)).array().round().min(100).max(-100);
      if (type[0] == 'u') truth.array() += 128;
      if (type[0] == 'f') truth /= 8;
      const Eigen::MatrixXd stored = wide == fortran ? truth : Eigen::MatrixXd(truth.transpose());
      std::string data;
      for (const double value : stored.reshaped())
        data += npy_number(value, type[0], size, big_endian) +
                (complex ? npy_number(-2 * value, 'c', size, big_endian) : "");
      const std::string file =
          npy_file((big_endian ? ">" : "<") + type, wide ? "(3, 17)" : "(17, 3)", fortran, data,
                   1 + static_cast<int>(form % 3));
      Pipe pipe(file, 7);
      std::istream piped(&pipe);
      const io::Record record = form < 8 ? read_text(file, options) : io::read(piped, options);
      CAPTURE(type, form);
      REQUIRE(record.samples() == 17);
      CHECK((complex ? record.complex_values == truth * Complex(1, -2) : record.values == truth));
      CHECK(record.single_precision == (type == "f4" || type == "c8"));
    }
  }
}

TEST_CASE("a long array of whole channels is read strip by strip") {
  constexpr int samples = 140'000;
  std::string data;
  for (int entry = 0; entry < 2 * samples; ++entry) data += float_bytes(entry % 1009, 8);
  const auto record = read_text(npy_file("<f8", "(2, 140000)", false, data), [] {
    io::ReadOptions options = with_period(1);
    options.repairs = io::Repairs::none();
    return options;
  }());
  std::istringstream input(npy_file("<f8", "(2, 140000)", false, data));
  Index streamed = 0;
  io::StreamReader reader(input, with_period(1));
  while (const auto block = reader.next()) {
    CHECK(block->values == record.values.middleCols(block->first_sample, block->samples()));
    streamed += block->samples();
  }
  CHECK(streamed == samples);
  CHECK(record.values(0, samples - 1) == (samples - 1) % 1009);
  CHECK(record.values(1, 131'072) == (samples + 131'072) % 1009);
}

TEST_CASE("half floats, the time axis and a time column") {
  const auto halves = read_text(
      npy_file("<f2", "(4,)", false, integer_bytes(0x7C000001C1003C00, 8)), with_period(1));
  CHECK(halves.values.leftCols(3) == Eigen::RowVector3d(1, -2.5, 0x1p-24));
  CHECK(std::isnan(halves.values(3)));

  std::string data;
  for (int k = 0; k < 100; ++k)
    data +=
        float_bytes(3 + k / 20.0, 8) + float_bytes(sample_x(k), 8) + float_bytes(sample_y(k), 8);
  const std::string file = npy_file("<f8", "(100, 3)", false, data);
  CHECK_THROWS_WITH(read_text(file), GPKMD_CONTAINS("--dt"));
  check_samples(read_text(file, with_period(0.05)));
  io::ReadOptions options;
  options.time_column = "1";
  check_samples(read_text(file, options));
  options = with_period(1);
  options.time_axis = io::TimeAxis::columns;
  CHECK(read_text(file, options).samples() == 3);
  CHECK_THROWS_WITH(read_text(npy_file("<f8", "(5, 5)", false, data), with_period(1)),
                    GPKMD_CONTAINS("--time-axis"));
}

TEST_CASE("corrupt, truncated and oversize NPY files are refused") {
  const auto read = [](const std::string& type, const std::string& shape) {
    Pipe pipe(npy_file(type, shape, false, std::string(64, '\1')), 100);
    std::istream input(&pipe);
    return io::read(input, with_period(1));
  };
  CHECK_THROWS_WITH(read("<f8", "(999999999999, 3)"), GPKMD_CONTAINS("--max-values"));
  CHECK_THROWS_WITH(read("<f8", "(3, 999999999999)"), GPKMD_CONTAINS("--max-values"));
  CHECK_THROWS_WITH(read("<f8", "(999999999999, 99999999999)"), GPKMD_CONTAINS("--max-columns"));
  CHECK_THROWS_WITH(read("<f8", "(-1,)"), GPKMD_CONTAINS("corrupt"));
  CHECK_THROWS_WITH(read("<f8", "(2, 2, 2)"), GPKMD_CONTAINS("2 x 2 x 2"));
  CHECK_THROWS_WITH(read("|O", "(2,)"), GPKMD_CONTAINS("not supported"));
  const std::string whole = npy_file("<f8", "(8,)", false, std::string(64, '\1'));
  for (std::size_t size = 6; size < whole.size(); ++size)
    CHECK_THROWS_AS(read_text(whole.substr(0, size), with_period(1)), DataError);
}

TEST_CASE("an NPY time column has its unit found, and an appended array is noted") {
  io::ReadOptions options;
  options.time_column = "1";
  for (const bool fortran : {false, true}) {
    std::string data;
    for (int item = 0; item < 300; ++item) {
      const int k = fortran ? item % 100 : item / 3;
      const std::array<double, 3> row = {1.7e12 + 50 * k, sample_x(k), sample_y(k)};
      data += float_bytes(row[fortran ? item / 100 : item % 3], 8);
    }
    const std::string array = npy_file("<f8", "(100, 3)", fortran, data);
    check_samples(read_text(array, options));
    CHECK_FALSE(has_note(read_text(array, options).notes, "appended"));
    CHECK(has_note(read_text(array + array, options).notes, "appended"));
    Pipe pipe(array + array, 100);
    std::istream piped(&pipe);
    CHECK(has_note(io::read(piped, options).notes, "appended"));
  }
}
}  // namespace gpkmd::testing
