#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
double true_angle(int k) { return 170 + 7.0 * k + 3 * sample_y(k); }

std::string phasor_table() {
  return "time,x,V angle,turn (rad),Freq,df (Hz),n,fixed,copy,PhaseVoltage\n" +
         lines_of(100, [](int k) {
           const double angle = std::remainder(true_angle(k), 360);
           return formatted("%.2f,%.4f,%.6f,%.9f,%.4f,%.4f,%d,7,%.4f,%.1f", k / 20.0, sample_x(k),
                            angle, angle * detail::pi / 180, k == 30 ? 0 : 50 + sample_y(k) / 10,
                            k == 30 ? 0 : sample_y(k), (3 * k) % 256, sample_x(k),
                            k % 2 == 0 ? 170.0 : -170.0 + k);
         });
}

std::vector<std::string> names_in(const io::Record& record) {
  std::vector<std::string> names;
  names.reserve(record.channels.size());
  for (const io::Channel& channel : record.channels) names.push_back(channel.name);
  return names;
}
using Names = std::vector<std::string>;
}  // namespace

TEST_CASE("measurement habits are repaired and reported") {
  const io::Record record = read_text(phasor_table());
  REQUIRE(names_in(record) ==
          Names{"x", "V angle", "turn (rad)", "Freq", "df (Hz)", "PhaseVoltage"});
  CHECK_THAT(record.values(1, 99), WithinAbs(true_angle(99), 1e-6));
  CHECK_THAT(record.values(2, 99), WithinAbs(true_angle(99) * detail::pi / 180, 1e-6));
  CHECK(std::isnan(record.values(3, 30)));
  CHECK(record.values(4, 30) == 0);
  CHECK(record.values(5, 1) == -169);
  for (const char* flag :
       {"--no-unwrap", "--keep-zeros", "--keep-counters", "--keep-constant", "--keep-duplicates"})
    CHECK(has_note(record.notes, flag));
}

TEST_CASE("every repair can be switched off") {
  io::ReadOptions options;
  options.repairs = io::Repairs::none();
  const io::Record record = read_text(phasor_table(), options);
  REQUIRE(record.channels.size() == 9);
  CHECK(record.values.row(1).maxCoeff() <= 180);
  CHECK(record.values(3, 30) == 0);
}

TEST_CASE("a channel that is asked for by name stays") {
  io::ReadOptions options;
  options.channels = {"fixed", "2", "copy", "7", "x"};
  CHECK(names_in(read_text(phasor_table(), options)) == Names{"fixed", "x", "copy", "n"});
  options.channels = {"*x*"};
  CHECK(names_in(read_text(phasor_table(), options)) == Names{"x"});
  options.channels = {"7-9"};
  CHECK(read_text(phasor_table(), options).channels.size() == 3);
  for (const char* wrong : {"speed", "11", "0", "1"}) {
    options.channels = {wrong};
    CHECK_THROWS_AS(read_text(phasor_table(), options), OptionError);
  }
}

TEST_CASE("a record in which nothing moves is read whole") {
  const auto record =
      read_text("t,a,b\n" + lines_of(50, [](int k) { return seconds_cell(k) + ",4,4"; }));
  CHECK(record.values == Eigen::MatrixXd::Constant(2, 50, 4));
}

TEST_CASE("files join as channels, aligned by their stamps") {
  const Folder folder;
  const auto early = folder.write("a.csv", "time,x,y\n" + plain_rows());
  const auto late = folder.write(
      "b.csv", "time,x,z\n" + stamped_rows(100, [](int k) { return seconds_cell(k + 10); }));
  const auto joined = io::read_as_channels({late, early});
  REQUIRE(names_in(joined) == Names{"b:x", "z", "a:x", "y"});
  REQUIRE(joined.samples() == 110);
  CHECK(std::isnan(joined.values(0, 9)));
  CHECK(joined.values(0, 10) == sample_x(0));
  CHECK(joined.values(2, 10) == sample_x(10));

  io::ReadOptions options;
  options.from = 1;
  options.to = 2;
  options.channels = {"z", "a:x"};
  const auto window = io::read_as_channels({late, early}, options);
  REQUIRE(window.samples() == 21);
  CHECK(window.values(0, 0) == sample_y(10));
  CHECK(window.values(1, 0) == sample_x(20));

  const auto slow = folder.write(
      "c.csv", "time,x,y\n" + stamped_rows(100, [](int k) { return seconds_cell(2 * k); }));
  const auto apart = folder.write(
      "d.csv", "time,x,y\n" + stamped_rows(100, [](int k) { return seconds_cell(k + 500); }));
  CHECK_THROWS_WITH(io::read_as_channels({early, slow}), GPKMD_CONTAINS("sample periods"));
  CHECK_THROWS_WITH(io::read_as_channels({early, apart}), GPKMD_CONTAINS("--as records"));
}

TEST_CASE("files join as records with the same channels in the same order") {
  const Folder folder;
  const auto first = folder.write("a.csv", "time,x,y\n" + plain_rows());
  const auto second =
      folder.write("b.csv", "time,y,x\n" + lines_of(60, [](int k) {
                              return formatted("%.2f,1,%.4f", k / 20.0, sample_x(k));
                            }));
  const auto records = io::read_as_records({first, second});
  REQUIRE(names_in(records[1]) == Names{"x", "y"});
  CHECK(records[1].values(0, 5) == sample_x(5));
  const auto narrow = folder.write("c.csv", "time,x\n0.0,1\n0.1,2\n0.2,0\n");
  CHECK_THROWS_WITH(io::read_as_records({first, narrow}), GPKMD_CONTAINS("--channels"));
}
}  // namespace gpkmd::testing
