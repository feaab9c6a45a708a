#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
/// A record of two analog channels, 0.5 x + 1 and 2 x, and 17 status channels.
struct RelayRecord {
  std::string revision = "1999", type = "ASCII", rates = "1\n1000,40", multiplier = "1";
  Eigen::MatrixXd stored = (300 * detail::Random(5).normal(2, 40)).array().round() * 2;
  std::function<int(int)> number = [](int k) { return k + 1; };
  std::function<int(int)> stamp = [](int k) { return 1000 * k; };

  [[nodiscard]] std::string config() const {
    const bool old = revision == "1991";
    return replaced(
        "Station,Relay" + (old ? "" : ',' + revision) + "\n19,2A,17D\n1,Va,A,,kV,0.5,1,0,-9,9" +
            (old ? "" : ",100,5,S") + "\n2,Ia,A,,A,2,0,,-9,9" + (old ? "" : ",600,1,P") + '\n' +
            lines_of(17,
                     [&](int k) { return formatted(old ? "%d,S%d,0" : "%d,S%d,,,0", k + 1, k); }) +
            "50\n" + rates + "\n01/02/2020,00:00:01.500000\n01/02/2020,00:00:01.600000\n" + type +
            '\n' + (old ? "" : multiplier + '\n'),
        "\n", "\r\n");
  }

  [[nodiscard]] std::string data() const {
    std::string bytes;
    for (int k = 0; k < stored.cols(); ++k) {
      if (type == "ASCII") {
        bytes += formatted("%d,%d,%.0f,%.0f,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,%d\r\n", number(k),
                           stamp(k), stored(0, k), stored(1, k), k % 2);
        continue;
      }
      bytes += integer_bytes(number(k), 4) + integer_bytes(stamp(k), 4);
      for (const double value : stored.col(k))
        bytes += type == "FLOAT32"
                     ? float_bytes(value, 4)
                     : integer_bytes(static_cast<std::int64_t>(value), type == "BINARY" ? 2 : 4);
      bytes += integer_bytes(0, 2) + integer_bytes(k % 2, 2);
    }
    return bytes;
  }

  [[nodiscard]] std::string single_file() const {
    return "--- file type: CFG ---\r\n" + config() +
           "--- file type: HDR ---\r\ntext\r\n--- file type: DAT " + type + " ---\r\n" + data();
  }
};
}  // namespace

TEST_CASE("COMTRADE records survive a round trip in every revision and type") {
  const Folder folder;
  for (const char* revision : {"1991", "1999", "2013"}) {
    for (const char* type : {"ASCII", "BINARY", "BINARY32", "FLOAT32"}) {
      CAPTURE(revision, type);
      const RelayRecord relay{revision, type};
      const auto config = folder.write("r.cfg", relay.config());
      const auto data = folder.write("r.DAT", relay.data() + "\x1a");
      CHECK(io::input_files(config).size() == 2);
      for (const auto& record :
           {io::read(config), io::read(data), read_text(relay.single_file())}) {
        REQUIRE(record.values.size() == 80);
        CHECK((record.values.row(0).array() == 0.5 * relay.stored.row(0).array() + 1).all());
        CHECK(record.values.row(1) == 2 * relay.stored.row(1));
        CHECK(record.sample_period == 0.001);
        CHECK(record.channels[0].unit == "kV");
        // 2 January in the 1991 revision, 1 February since.
        CHECK(record.origin == (relay.revision == "1991" ? 1577923201.5 : 1580515201.5));
      }
      io::ReadOptions options;
      Index streamed = 0;
      io::StreamReader reader(config);
      while (const auto block = reader.next()) {
        CHECK(block->values.row(1) ==
              2 * relay.stored.row(1).segment(block->first_sample, block->samples()));
        streamed += block->samples();
      }
      CHECK(streamed == 40);
      options.channels = {"S16"};
      CHECK(io::read(config, options).values.leftCols(2) == Eigen::RowVector2d(0, 1));
    }
  }
}

TEST_CASE("COMTRADE's marks for a missing value are NaN") {
  const std::vector<std::tuple<const char*, const char*, double>> marks = {
      {"1999", "ASCII", 99999},
      {"1991", "ASCII", 999999},
      {"1999", "BINARY", -32768},
      {"1991", "BINARY", -1},
      {"2013", "BINARY32", -0x1p31}};
  for (const auto& [revision, type, mark] : marks) {
    RelayRecord relay{revision, type};
    relay.stored(1, 7) = mark;
    CHECK(std::isnan(read_text(relay.single_file()).values(1, 7)));
  }
}

TEST_CASE("COMTRADE times come from several rates, from stamps and from sample numbers") {
  RelayRecord relay{"1999", "BINARY"};
  for (const char* rates : {"2\n1000,25\n250,40", "2\n1000,25\n250,15"}) {
    relay.rates = rates;
    const auto record = read_text(relay.single_file());
    REQUIRE(record.times.size() == 40);
    CHECK_THAT(record.time(39), WithinAbs(0.024 + 15 * 0.004, 1e-12));
    io::ReadOptions options;
    options.from = 0.024;
    const auto slow = read_text(relay.single_file(), options);
    CHECK(slow.is_even());
    CHECK_THAT(slow.sample_period, WithinRel(0.004, 1e-12));
  }
  relay.multiplier = "2.5";
  for (const char* rates : {"0\n0,40", "1\n0,40"}) {
    relay.rates = rates;
    CHECK_THAT(read_text(relay.single_file()).sample_period, WithinRel(0.0025, 1e-12));
  }
  relay.rates = "1\n1000,43";
  relay.number = [](int k) { return k < 20 ? k + 1 : k + 4; };
  CHECK(read_text(relay.single_file()).values.middleCols(20, 3).array().isNaN().all());
  relay.rates = "1\n1000,40";
  relay.number = [](int k) { return k % 16; };
  CHECK(read_text(relay.single_file()).samples() == 40);
}

TEST_CASE("COMTRADE values can be given for either side of the transformers") {
  const RelayRecord relay;
  const auto stored = read_text(relay.single_file()).values;
  io::ReadOptions options;
  options.side = io::TransformerSide::primary;
  CHECK(read_text(relay.single_file(), options)
            .values.isApprox(Eigen::Vector2d(20, 1).asDiagonal() * stored));
  options.side = io::TransformerSide::secondary;
  CHECK(read_text(relay.single_file(), options)
            .values.isApprox(Eigen::Vector2d(1, 1 / 600.0).asDiagonal() * stored));
}

TEST_CASE("corrupt, truncated and oversize COMTRADE records are refused") {
  const std::string binary = RelayRecord{"1999", "BINARY"}.single_file();
  for (std::size_t size = 30; size < binary.size(); size += 7)
    CHECK_THROWS_AS(read_text(binary.substr(0, size)), DataError);
  io::ReadOptions options;
  options.skip_bad_rows = true;
  CHECK(read_text(binary.substr(0, binary.size() - 20), options).samples() == 38);
  CHECK_THROWS_WITH(read_text(replaced(binary, "1000,40", "1000,4000000000")),
                    GPKMD_CONTAINS("--max-values"));
  CHECK_THROWS_WITH(read_text(replaced(binary, ",2A,", ",2000000A,")),
                    GPKMD_CONTAINS("--max-columns"));
  CHECK_THROWS_WITH(read_text(replaced(binary, "kV,0.5", "kV,half")), GPKMD_CONTAINS("line 4"));
  CHECK_THROWS_AS(read_text(replaced(binary, "\nBINARY", "\nBINARY32")), DataError);
  const Folder folder;
  CHECK_THROWS_WITH(io::read(folder.write("r.cfg", RelayRecord().config())),
                    GPKMD_CONTAINS(".dat"));
}

TEST_CASE("COMTRADE stamps choose the step at a change of rate") {
  for (const char* type : {"ASCII", "BINARY"}) {
    for (const int step : {1000, 4000, 20'000}) {
      RelayRecord relay{"1999", type, "2\n1000,25\n250,40"};
      relay.stamp = [&](int k) { return k < 25 ? 1000 * k : 24'000 + step + 4000 * (k - 25); };
      CHECK_THAT(read_text(relay.single_file()).time(39), WithinAbs(1e-6 * relay.stamp(39), 1e-12));
    }
  }
}

TEST_CASE("COMTRADE's time code moves the origin to UTC") {
  RelayRecord relay{"2013"};
  const double local = read_text(relay.single_file()).origin;
  relay.multiplier = "1\n-5h30,-5h30\nB,3";
  CHECK(read_text(relay.single_file()).origin == local + 5.5 * 3600);
}
}  // namespace gpkmd::testing
