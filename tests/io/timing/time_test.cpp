#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
io::Record read_stamped(const std::string& name, int count,
                        const std::function<std::string(int)>& time,
                        const io::ReadOptions& options = {}) {
  return read_text(name + ",x,y\n" + stamped_rows(count, time), options);
}

/// Half-second stamps that start 10 s before the new year; "#" stands for the seconds.
std::string new_year(int k, const std::string& before, const std::string& after) {
  return replaced(k < 20 ? before : after, "#", formatted("%04.1f", std::fmod(50 + k / 2.0, 60)));
}
}  // namespace

TEST_CASE("dates and clock times run across midnight and the new year") {
  const std::vector<std::pair<std::string, std::string>> spellings = {
      {"2023-12-31T23:59:#Z", "2024-01-01T00:00:#Z"},
      {"2023-12-31 23:59:#+01:00", "2024-01-01 01:00:#+02:00"},
      {"20231231T2359#", "20240101T0000#"},
      {"2023/12/31 23:59:#", "2024/01/01 00:00:#"},
      {"31/12/2023 23:59:#", "01/01/2024 00:00:#"},
      {"31.12.23 23:59:#", "01.01.24 00:00:#"},
      {"12/31/2023 11:59:# PM", "1/1/2024 12:00:# AM"},
      {"31-Dec-2023 23:59:#", "01-Jan-2024 00:00:#"},
      {"\"December 31, 2023 23:59:#\"", "\"January 1, 2024 00:00:#\""},
      {"Sun Dec 31 23:59:# 2023", "Mon Jan  1 00:00:# 2024"},
      {"Dec 31 23:59:#", "Jan 1 00:00:#"},
      {"2023-12-31_23:59:# PST", "2024-01-01_01:00:# PDT"},
      {"23:59:#", "00:00:#"},
      {"59:#", "00:#"},
      {"01/02/2024 23:59:#", "02/02/2024 00:00:#"},
      {"01/02/2024 23:59:#", "01/03/2024 00:00:#"},
      {"2024-02-28 23:59:#", "2024-02-29 00:00:#"},
  };
  for (const auto& spelling : spellings) {
    DYNAMIC_SECTION(spelling.first << " to " << spelling.second) {
      const auto time = [&](int k) { return new_year(k, spelling.first, spelling.second); };
      check_samples(read_stamped("when", 100, time), 0.5);
      check_samples(
          read_text("when,x,y\n" +
                    lines_of(100, [&](int k) { return time(99 - k) + ',' + value_cells(99 - k); })),
          0.5);
    }
  }
  const auto apart = [](int k) { return new_year(k, "31.12.2023,23:59:#", "01.01.2024,00:00:#"); };
  CHECK(read_stamped("date,time", 100, apart).origin == 1704067190);
  check_samples(read_text(replaced("date,time,x,y\n" + stamped_rows(100, apart), ",", "  ")), 0.5);
}

TEST_CASE("day or month is asked about only where it matters") {
  const auto daily = [](int k) { return formatted("%02d/01/2024", k + 1); };
  check_samples(read_stamped("day", 20, daily), 86400, 20);
  CHECK_THROWS_WITH(read_stamped("day", 10, daily),
                    GPKMD_CONTAINS("line 3") && GPKMD_CONTAINS("--date-order"));
  io::ReadOptions options;
  options.date_order = io::DateOrder::day_month_year;
  check_samples(read_stamped("day", 10, daily, options), 86400, 10);
  check_samples(read_stamped("at", 50, [](int k) { return formatted("01/02/2024 10:00:%02d", k); }),
                1, 50);
  const auto two_fields = [](int k) { return formatted("10:%02d", k); };
  CHECK_THROWS_WITH(read_stamped("at", 50, two_fields), GPKMD_CONTAINS("--time-unit"));
  options.time_unit = "s";
  check_samples(read_stamped("at", 50, two_fields, options), 1, 50);
}

TEST_CASE("numeric times take their unit from the header or from being Unix time") {
  const auto counter = [](double first, double step) {
    return [=](int k) {
      return formatted("%.0f", std::fmod(first + step * k, first < 5e9 ? 0x1p32 : 1e30));
    };
  };
  check_samples(read_stamped("Time (ms)", 100, counter(0, 50)));
  check_samples(read_stamped("t_us", 100, counter(7, 5e4)));
  check_samples(read_stamped("SampleTimeFine", 100, counter(0x1p32 - 2e6, 5e4)));
  check_samples(read_stamped("timestamp", 100, counter(1.7e12, 50)));
  check_samples(read_stamped("when", 100, counter(1.7e18, 5e7)));
  check_samples(
      read_stamped("time", 100, [](int k) { return formatted("%.17g", 1.7e9 + k / 20.0); }));
  check_samples(
      read_stamped("Date", 100, [](int k) { return formatted("%.10f", 45000 + k / 86400.0); }), 1);
  CHECK_THROWS_WITH(read_stamped("time", 100, counter(0, 50)), GPKMD_CONTAINS("--time-unit"));
  io::ReadOptions options;
  options.time_unit = "ms";
  check_samples(read_stamped("time", 100, counter(0, 50), options));
}

TEST_CASE("the time is found among columns that resemble it, or that share it") {
  check_samples(read_stamped("Time Step,flow-time", 100,
                             [](int k) { return std::to_string(k) + ',' + seconds_cell(k); }));
  check_samples(read_stamped("Date,Time,ms", 100, [](int k) {
    return formatted("01/02/2024,10:00:%02d,%d", k / 20, k % 20 * 50);
  }));
  check_samples(read_stamped("hour,minute,second", 100,
                             [](int k) { return new_year(k, "23,59,#", "0,0,#"); }),
                0.5);
  check_samples(read_stamped("when", 100,
                             [](int k) { return new_year(k, "0 days 23:59:#", "1 days 00:00:#"); }),
                0.5);
  check_samples(read_text("t,x,y\nMin,1.5,2\nMax,3.5,4\n" + plain_rows()));
  const auto warming = read_stamped(
      "T,time_s", 100, [](int k) { return formatted("%.3f,%.2f", 20 + std::sqrt(k), k / 20.0); });
  CHECK(warming.channels[0].name == "T");
  CHECK(warming.sample_period == 0.05);
  CHECK_THROWS_WITH(read_stamped("Time (cycles)", 100, seconds_cell),
                    GPKMD_CONTAINS("no known unit"));
  const auto scattered = [](int k) {
    return formatted("%.4f", k / 20.0 + 0.008 * std::sin(k * k));
  };
  check_samples(read_stamped("time", 100, scattered, with_period(0.05)));
}

TEST_CASE("the sample period is never assumed") {
  CHECK_THROWS_WITH(read_text("x,y\n" + lines_of(50, value_cells)), GPKMD_CONTAINS("--dt"));
  const auto index = [](int k) { return k == 40 ? "" : std::to_string(k); };
  CHECK_THROWS_WITH(read_stamped("sample", 100, index), GPKMD_CONTAINS("--dt"));
  CHECK_THROWS_WITH(read_stamped("position", 100, seconds_cell), GPKMD_CONTAINS("--time 1"));
  const auto counted = read_stamped("sample", 100, index, with_period(0.05));
  CHECK(counted.samples() == 100);
  CHECK(std::isnan(counted.values(0, 40)));
  const auto overridden = read_stamped("time", 100, seconds_cell, with_period(0.1));
  check_samples(overridden, 0.1);
  CHECK(has_note(overridden.notes, "0.05 s"));
}

TEST_CASE("rounded stamps give the true rate") {
  for (const double rate : {30.0, 60.0, 120.0, 128.0, 240.0, 600.0, 29.97, 1200.0, 4800.0}) {
    CAPTURE(rate);
    check_samples(read_stamped("time", 1200, [&](int k) { return formatted("%.3f", k / rate); }),
                  1 / rate, 1200, 1e-4);
  }
  check_samples(read_stamped("time", 600, [](int k) { return formatted("%.2f", k / 60.0); }),
                1 / 60.0, 600);
  check_samples(read_stamped("time", 600, [](int k) { return formatted("%.2f", k / 30.0); }),
                1 / 30.0, 600);
  const auto whole_seconds = [](int k) { return formatted("10:00:%02d", (k + 7) / 20); };
  check_samples(read_stamped("time", 400, whole_seconds), 0.05, 400);
  CHECK_THROWS_WITH(
      read_stamped("time", 400, [&](int k) { return k == 150 ? "" : whole_seconds(k); }),
      GPKMD_CONTAINS("share a time stamp"));
}

TEST_CASE("missing rows become gaps, wherever they are and however the stamps are rounded") {
  detail::Random random(7);
  for (int draw = 0; draw < 200; ++draw) {
    const double rate = std::vector<double>{10, 20, 30, 50, 60, 100, 120, 240, 1000}[draw % 9];
    const double loss = std::vector<double>{0.004, 0.02, 0.2}[draw / 9 % 3];
    const int hole = draw % 2 == 0 ? 0 : static_cast<int>(150 * random.uniform());
    std::vector<bool> lost(400);
    for (int k = 1; k < 399; ++k) lost[k] = random.uniform() < loss || (k >= 100 && k < 100 + hole);
    const auto record = read_stamped(
        "time", 400, [&](int k) { return lost[k] ? "" : formatted("%.3f", k / rate); });
    CAPTURE(draw, rate, loss, hole);
    REQUIRE(record.samples() == 400);
    CHECK_THAT(record.sample_period, WithinRel(1 / rate, 1e-4));
    int wrong = 0;
    for (int k = 0; k < 400; ++k)
      wrong +=
          (lost[k] ? std::isnan(record.values(0, k)) : record.values(0, k) == sample_x(k)) ? 0 : 1;
    CHECK(wrong == 0);
  }
}

TEST_CASE("repeated, overtaken and doubled rows are put right and reported") {
  const std::string clean = "time,x,y\n" + plain_rows();
  const auto repeated = read_text(replaced(clean, "\n1.00,", "\n1.00,9,9\n1.00,"));
  check_samples(repeated);
  CHECK(has_note(repeated.notes, "repeats"));
  check_samples(read_text(replaced(clean, "\n1.05,", "\n1.02,9,9\n1.05,")));
  const auto in_order = [](int count, const std::function<int(int)>& order) {
    return "time,x,y\n" + lines_of(count, [&](int k) {
             return seconds_cell(order(k)) + ',' + value_cells(order(k));
           });
  };
  check_samples(read_text(in_order(200, [](int k) { return k / 2; })));
  check_samples(read_text(in_order(100, [](int k) { return k == 30 ? 31 : (k == 31 ? 30 : k); })));
  CHECK_THROWS_WITH(read_text(clean + plain_rows()),
                    GPKMD_CONTAINS("line 102: the time goes back"));
  // Four rows are sent again; four overtake three; the clock is set back by four steps.
  check_samples(read_text(in_order(104, [](int k) { return k < 50 ? k : k - 4; })));
  check_samples(read_text(
      in_order(100, [](int k) { return k < 50 || k > 56 ? k : (k < 54 ? k + 3 : k - 4); })));
  const auto set_back = [](int k) {
    return seconds_cell(k < 50 ? k : k - 4) + ',' + value_cells(k);
  };
  CHECK_THROWS_WITH(read_text("time,x,y\n" + lines_of(100, set_back)),
                    GPKMD_CONTAINS("line 52: the time goes back"));
}

TEST_CASE("irregular stamps are kept, and do not spoil an even window") {
  const auto time = [](int k) {
    return k < 50 ? 0.05 * k + 0.02 * std::sin(k * k) : 0.05 * k + 0.013;
  };
  const auto cell = [&](int k) { return formatted("%.9f", time(k)); };
  const auto whole = read_stamped("time", 100, cell);
  REQUIRE(whole.times.size() == 100);
  CHECK_THAT(whole.time(33), WithinAbs(time(33), 1e-9));
  io::ReadOptions options;
  options.from = 3;
  options.to = 4;
  const auto window = read_stamped("time", 100, cell, options);
  CHECK(window.is_even());
  CHECK(window.samples() == 20);
  CHECK_THAT(window.start, WithinAbs(3.013, 1e-9));
  CHECK_THAT(window.sample_period, WithinRel(0.05, 1e-9));
}

TEST_CASE("the window counts from the earliest row and includes both ends") {
  io::ReadOptions options = with_period(0.05);
  options.from = 100;
  options.to = 101;
  const auto time = [](int k) { return formatted("%.2f", 7.3 + k / 20.0); };
  for (const std::string& text :
       {"time,x,y\n" + stamped_rows(3000, time), lines_of(3000, value_cells),
        "time,x,y\n" +
            lines_of(3000, [&](int k) { return time(2999 - k) + ',' + value_cells(2999 - k); })}) {
    const auto record = read_text(text, options);
    REQUIRE(record.samples() == 21);
    CHECK(record.values(0, 0) == sample_x(2000));
    CHECK_THAT(record.start, WithinAbs(100, 1e-9));
  }
  CHECK_THROWS_WITH(read_text(plain_rows(), options), GPKMD_CONTAINS("4.95 s"));
}
}  // namespace gpkmd::testing
