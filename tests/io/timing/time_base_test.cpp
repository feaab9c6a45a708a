#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
using Cells = std::function<std::string(int)>;

std::string timed_table(int count, const Cells& time, const std::string& name = "time") {
  return name + ",x,y\n" + stamped_rows(count, time);
}

/// The same stamps over values that say nothing of their times.
std::string noise_table(int count, const Cells& time) {
  detail::Random random(3);
  return "time,x\n" + lines_of(count, [&](int k) {
           return time(k).empty() ? "" : time(k) + formatted(",%.4f", random.normal());
         });
}

/// Stamps at 10 Hz from 55 s after a minute; `form` takes the minute and the seconds.
Cells across_a_minute(const char* form) {
  return [form](int k) { return formatted(form, (550 + k) / 600, (550 + k) % 600 / 10.0); };
}

double origin_of(const std::string& minute, const std::string& zone) {
  return read_text(timed_table(30, [&](int k) { return minute + formatted(":%02d", k) + zone; }))
      .origin;
}

std::vector<io::Block> blocks_of(const std::string& text) {
  std::istringstream input(text);
  io::StreamReader reader(input);
  std::vector<io::Block> blocks;
  while (auto block = reader.next()) blocks.push_back(std::move(*block));
  return blocks;
}

/// The rows that a stream delivers as their own sample.
int rows_in_place(const std::vector<io::Block>& blocks) {
  int count = 0;
  for (const io::Block& block : blocks)
    for (Index k = 0; k < block.samples(); ++k)
      count += block.values(0, k) == sample_x(static_cast<int>(block.first_sample + k)) ? 1 : 0;
  return count;
}
}  // namespace

TEST_CASE("rows lost at regular intervals are gaps, and rounding is not") {
  const auto lossy = [](const char* form) {
    return [form](int k) { return k % 10 == 4 ? "" : formatted(form, k / 10.0); };
  };
  for (const std::string& text : {timed_table(300, lossy("%.3f")), timed_table(300, lossy("%.1f")),
                                  noise_table(300, lossy("%.3f"))}) {
    const io::Record record = read_text(text);
    CHECK(record.samples() == 300);
    CHECK_THAT(record.sample_period, WithinRel(0.1, 1e-9));
  }
  check_samples(read_text(timed_table(300, [](int k) { return formatted("%.1f", k / 9.0); })),
                1 / 9.0, 300);
  check_samples(read_text(timed_table(
                    600, [](int k) { return formatted("%.6f", std::floor(k * 1.28) / 64); })),
                0.02, 600, 1e-4);
  const std::string open = noise_table(300, lossy("%.1f"));
  CHECK_THROWS_WITH(read_text(open), GPKMD_CONTAINS("--rate 9 or --rate 10"));
  CHECK(read_text(open, with_period(0.1)).samples() == 300);
  CHECK(read_text(open, with_period(1 / 9.0)).samples() == 270);
}

TEST_CASE("rows stamped in packets are even, and true bursts keep their stamps") {
  const Cells arrival = [](int k) { return formatted("%.4f", (k - k % 8) / 200.0 + k % 8 * 4e-4); };
  check_samples(read_text(timed_table(800, arrival)), 0.005, 800);
  CHECK(rows_in_place(blocks_of(timed_table(800, arrival))) == 800);
  const std::string open = noise_table(800, arrival);
  CHECK_THROWS_WITH(read_text(open),
                    GPKMD_CONTAINS("--rate 200") && GPKMD_CONTAINS("--exact-stamps"));
  CHECK(read_text(open, with_period(0.005)).samples() == 800);
  io::ReadOptions exact;
  exact.exact_stamps = true;
  const io::Record bursts = read_text(open, exact);
  CHECK_THAT(bursts.time(bursts.samples() - 1), WithinAbs(3.9628, 1e-9));
  const io::Record sampled =
      read_text(timed_table(4000, [](int k) { return k % 50 < 8 ? seconds_cell(k) : ""; }));
  CHECK_THAT(sampled.sample_period, WithinRel(0.05, 1e-9));
}

TEST_CASE("packets of any size are spread evenly at a stated rate") {
  detail::Random random(5);
  std::vector<double> arrivals;
  while (arrivals.size() < 2000) {
    const auto size = static_cast<std::size_t>(4 + 8 * random.uniform());
    const double time = (static_cast<double>(arrivals.size() + size) + 2 * random.uniform()) / 200;
    for (std::size_t row = 0; row < size; ++row)
      arrivals.push_back(time + 1e-5 * static_cast<double>(row));
  }
  check_samples(read_text(timed_table(2000, [&](int k) { return formatted("%.6f", arrivals[k]); }),
                          with_period(0.005)),
                0.005, 2000);
}

TEST_CASE("a solver's steps are kept, with its repeated stamps and whatever rate is stated") {
  std::vector<double> times{0};
  for (int event = 0; event < 12; ++event) {
    times.insert(times.end(), 3, times.back());
    for (int step = 0; step < 10 + event; ++step)
      times.push_back(times.back() + 1e-9 * std::pow(2, step));
  }
  const std::string text = timed_table(static_cast<int>(times.size()),
                                       [&](int k) { return formatted("%.12g", times[k]); });
  for (const io::ReadOptions& options : {io::ReadOptions(), with_period(1e-3)}) {
    const io::Record record = read_text(text, options);
    REQUIRE(record.times.size() == static_cast<Index>(times.size()));
    CHECK_THAT(record.time(record.samples() - 1), WithinRel(times.back(), 1e-9));
  }
  io::ReadOptions ignoring = with_period(1e-3);
  ignoring.time_column = "none";
  CHECK(has_note(read_text(text, ignoring).notes, "their steps are not even"));
}

TEST_CASE("a clock that sticks is named by its line, and a stream counts on") {
  for (const int lag : {0, 100}) {
    const std::string text = timed_table(
        1500, [&](int k) { return seconds_cell(k < 500 ? k : (k < 600 ? 499 : k - lag)); });
    CHECK_THROWS_WITH(read_text(text), GPKMD_CONTAINS("line 502: the clock sticks"));
    CHECK(rows_in_place(blocks_of(text)) == 1500);
  }
}

TEST_CASE("a stream goes on after its clock is set, and says by how much") {
  for (const int at : {3, 20, 400}) {
    for (const double jump : {-3600.0, -1.7e9, -0.73}) {
      CAPTURE(at, jump);
      const auto blocks = blocks_of(timed_table(
          900, [&](int k) { return formatted("%.2f", 1.7e9 + k / 10.0 + (k >= at ? jump : 0)); }));
      CHECK(rows_in_place(blocks) == 900);
      CHECK_THAT(blocks.back().clock_shift, WithinAbs(jump, 1e-3));
      CHECK(has_note(blocks.back().notes, formatted("line %d: the clock jumps back", at + 2)));
    }
  }
  for (const int wild : {1, 2, 5})
    CHECK(rows_in_place(blocks_of(timed_table(900, [&](int k) {
            return formatted("%.1f", k / 10.0 + (k >= 300 && k < 300 + wild ? 3e7 : 0));
          }))) == 900 - wild);
}

TEST_CASE("the advice on summer time is given only where it holds") {
  const auto autumn = [](int lost) {
    return timed_table(200, [=](int k) {
      return k == lost ? "" : std::to_string(1700000000 + k - (k >= 100 ? 3600 : 0));
    });
  };
  CHECK_THROWS_WITH(read_text(autumn(-1)), GPKMD_CONTAINS("--time none and --dt 1"));
  CHECK_THROWS_WITH(read_text(autumn(50)), !GPKMD_CONTAINS("--time none"));
}

TEST_CASE("stamps are read as programs print them, and as digits alone") {
  for (const char* form : {"2024011512%02d%09.6f", "24011512%02d%04.1f", "12%02d%04.1f",
                           "2024-06-20T09:%02d:%04.1f+02:00[Europe/Oslo]",
                           "2024-06-20 09:%02d:%04.1f +0200 CEST m=+0.000123",
                           "6/20/2024 9:%02d:%04.1f\u202fAM", "[20/Jun/2024:09:%02d:%04.1f +0200]",
                           "Thu Jun 20 2024 09:%02d:%04.1f GMT+0200 (Central European Summer Time)",
                           "Thu Jun 20 09:%02d:%04.1f CEST 2024", "June 20th 2024 at 9:%02d:%04.1f",
                           "2024-06-20 09:%02d:%04.1f Europe/Oslo", "2024-172T09:%02d:%04.1f",
                           "172:09:%02d:%04.1f", "2024年6月20日 下午3:%02d:%04.1f"}) {
    CAPTURE(form);
    check_samples(read_text(timed_table(100, across_a_minute(form))), 0.1);
  }
  check_samples(
      read_text(timed_table(
          100,
          [](int k) { return replaced(across_a_minute("2024011512%02d%06.3f")(k), ".", ""); })),
      0.1);
  check_samples(
      read_text(timed_table(
          50, [](int k) { return formatted("2024%02d%02d", 1 + k / 31, 1 + k % 31); }, "date")),
      86400, 50);
  const io::Record gap = read_text(timed_table(
      2000, [](int k) { return k >= 650 && k < 1000 ? "" : formatted("%.1f", k / 10.0); }));
  CHECK(gap.samples() == 2000);
}

TEST_CASE("leap seconds and leap days count, and a 60 that is only rounded does not") {
  check_samples(
      read_text(timed_table(100,
                            [](int k) {
                              return k < 60 ? formatted("2016-12-31T23:59:%04.1fZ", 55 + k / 10.0)
                                            : formatted("2017-01-01T00:00:%04.1fZ", k / 10.0 - 6);
                            })),
      0.1);
  check_samples(
      read_text(timed_table(
          100,
          [](int k) { return k == 50 ? "10:00:60.0" : across_a_minute("10:%02d:%04.1f")(k); })),
      0.1);
  for (const char* next : {"Feb 29", "Mar 1"})
    check_samples(read_text(timed_table(60,
                                        [&](int k) {
                                          return k < 30 ? formatted("Feb 28 23:59:%d", 30 + k)
                                                        : formatted("%s 00:00:%02d", next, k - 30);
                                        })),
                  1, 60);
}

TEST_CASE("zones give one instant one origin") {
  const double noon = 1718884800;
  CHECK(origin_of("2024-06-20 07:00", " EST") == noon);
  CHECK(origin_of("2024-06-20 06:00", " CST") == noon);
  CHECK(origin_of("2024-06-20 17:30", " IST") == noon);
  for (const char* zone : {" CEST", " CEST+0200", " +0200 CEST", " GMT+2", "+02:00"})
    CHECK(origin_of("2024-06-20 14:00", zone) == noon);
}

TEST_CASE("stamps of a few significant digits give the true rate") {
  const Cells four = [](int k) { return formatted("%.3e", k / 29.97); };
  check_samples(read_text(timed_table(5400, four)), 1 / 29.97, 5400, 1e-5);
  CHECK(rows_in_place(blocks_of(timed_table(5400, four))) == 5400);
  check_samples(
      read_text(timed_table(3000, [](int k) { return formatted("%.3g", (k - 1000) / 7.0); })),
      1 / 7.0, 3000, 1e-4);
  const io::Record lossy =
      read_text(timed_table(5400, [&](int k) { return k == 1000 ? "" : four(k); }));
  REQUIRE(lossy.samples() == 5400);
  CHECK(lossy.values(0, 5399) == sample_x(5399));
}
}  // namespace gpkmd::testing
