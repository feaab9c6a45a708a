#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
std::string clean_table() { return "time,x,y\n" + plain_rows(); }

std::string as_utf16(const std::string& ascii, bool big_endian) {
  std::string bytes;
  for (const char c : ascii) bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

std::string with_row(int row, const std::string& line, int count = 100) {
  return "time,x,y\n" + lines_of(count, [&](int k) {
           return k == row ? line : seconds_cell(k) + ',' + value_cells(k);
         });
}
}  // namespace

TEST_CASE("the ways of saving one table give the same record") {
  const std::string clean = clean_table();
  const std::string rows = plain_rows();
  const auto each_row = [&](const char* format) {
    return lines_of(100,
                    [&](int k) { return formatted(format, k / 20.0, sample_x(k), sample_y(k)); });
  };
  const std::string german = replaced(replaced(clean, ",", ";"), ".", ",");
  const std::vector<std::pair<std::string, std::string>> forms = {
      {"semicolons", replaced(clean, ",", ";")},
      {"tabs", replaced(clean, ",", "\t")},
      {"bars", replaced(clean, ",", "|")},
      {"comma and tab", replaced(clean, ",", ",\t")},
      {"aligned", "    time     x   y\n  ---- ---- ----\n" + each_row("%8.2f %12.4f %9.4f")},
      {"decimal commas", german},
      {"decimal commas and tabs", replaced(german, ";", "\t")},
      {"decimal commas and blanks", replaced(german, ";", "  ")},
      {"quoted decimal commas",
       "time,x,y\n" +
           replaced(replaced(each_row("\"%.2f\";\"%.4f\";\"%.4f\""), ".", ","), ";", ",")},
      {"exponents", "time,x,y\n" + each_row("%e,%+.8E,%.4e")},
      {"Fortran exponents", "time x y\n" + replaced(each_row("%E %.8E %.4E"), "E", "D")},
      {"typographic minus", replaced(clean, "-", "\xE2\x88\x92")},
      {"CR LF", replaced(clean, "\n", "\r\n")},
      {"CR", replaced(clean, "\n", "\r")},
      {"CR CR LF", replaced(clean, "\n", "\r\r\n")},
      {"no last line end", clean.substr(0, clean.size() - 1)},
      {"DOS end", clean + "\x1a"},
      {"trailing separators", replaced(clean, "\n", ",,\n") + ",,,,\n\n"},
      {"UTF-8 mark", "\xEF\xBB\xBF" + clean},
      {"UTF-16LE", "\xFF\xFE" + as_utf16(replaced(clean, "\n", "\r\n"), false)},
      {"UTF-16BE", "\xFE\xFF" + as_utf16(clean, true)},
      {"unmarked UTF-16LE", as_utf16(clean, false)},
      {"unmarked UTF-16BE", as_utf16(clean, true)},
      {"title", "Test 7, run 2\n\n" + clean},
      {"padded title", "Test 7,,\n,,\n" + clean},
      {"preamble with numbers", "sep=,\nGain:,2,3\n1,2,3\nSamples,100,100\n\n" + clean},
      {"long preamble",
       lines_of(1500, [](int k) { return formatted("Setting %d,%d", k, k); }) + clean},
      {"comments", "# made by hand\n# time x y\n" + replaced(rows, ",", " ") + "# end\n"},
      {"units", "time,x,y\ns,kV,-\n" + rows},
      {"groups", ",Station,\n" + clean},
      {"totals", clean + "Total,1.5,2.5\nEnd of export\n"},
      {"joined files", "time,x,y\n" + replaced(rows, "\n2.00,", "\ntime,x,y\n2.00,")},
      {"text and status",
       "time,x,y,state,status\n" + replaced(rows, "\n", ",\"a, \"\"b\"\"\nc\",0\n")},
      {"row labels", "\"\",time,x,y\n" + lines_of(100,
                                                  [](int k) {
                                                    return formatted("\"%d\",%s,%s", k + 1,
                                                                     seconds_cell(k).c_str(),
                                                                     value_cells(k).c_str());
                                                  })},
      {"time last",
       "x,y,time\n" + lines_of(100, [](int k) { return value_cells(k) + ',' + seconds_cell(k); })},
      {"newest first",
       "time,x,y\n" +
           lines_of(100, [](int k) { return seconds_cell(99 - k) + ',' + value_cells(99 - k); })},
  };
  for (const auto& [name, text] : forms) {
    DYNAMIC_SECTION(name) {
      const io::Record record = read_text(text);
      check_samples(record);
      CHECK(record.channels[0].name == "x");
      CHECK(record.channels[1].name == "y");
    }
  }
}

TEST_CASE("rows beyond the head are read like those within it") {
  const std::string clean = "time,x,y\n" + plain_rows(5000);
  for (const std::string& text :
       {clean, replaced(clean, "\n", "\r\n"), replaced(clean, "\n", "\r"),
        replaced(clean, ",", "   "), replaced(replaced(clean, ",", "; "), ".", ","),
        replaced(clean, "\n", ",ok\n"), replaced(clean, "\n100.00,", "\n\n# 1,2,3\n100.00,"),
        clean + "Total,1,2\n"})
    check_samples(read_text(text), 0.05, 5000);
  check_samples(
      read_text(
          "at,x,y\n" +
          stamped_rows(3000, [](int k) { return formatted("10:%02d:%02d", k / 60, k % 60); })),
      1, 3000);
}

TEST_CASE("tables without names, and with numbers for names") {
  check_samples(read_text(plain_rows()));
  check_samples(read_text("0,1,2\n" + plain_rows()));
  check_samples(read_text("time,101,102\n" + plain_rows()));
  check_samples(read_text(lines_of(100, value_cells), with_period(0.05)));
  io::ReadOptions options;
  options.header_rows = 1;
  options.time_column = "1";
  check_samples(read_text("0,0.5,1.5\n" + plain_rows(), options));
  options.header_rows.reset();
  options.skip_lines = 1;
  check_samples(read_text("0,0.5,1.5\n" + plain_rows(), options));
}

TEST_CASE("the layouts of instruments and simulators") {
  const auto rows = [](const char* format) {
    return lines_of(100,
                    [&](int k) { return formatted(format, k / 20.0, sample_x(k), sample_y(k)); });
  };
  check_samples(read_text("# Probe 0 (0 0 1)\n# Probe 0\n# Time\n" + rows("%g   (%.4f %.4f 0)")));
  check_samples(read_text("# Probe 0 1\n# Time\n" + rows("%g   %.4f %.4f")));
  check_samples(read_text(
      "Channels\t2\t\t\nSamples\t100\t100\t\nDelta_X\t0.05\t0.05\t\n***End_of_Header***\t\t\t\n"
      "X_Value\ta\tb\tComment\n" +
      replaced(lines_of(100, [](int k) { return ',' + value_cells(k); }), ",", "\t")));
  check_samples(read_text("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1e-3,5e-2\n" +
                          stamped_rows(100, [](int k) { return std::to_string(k); })));
  check_samples(read_text(lines_of(100, [](int k) {
    const char* setting =
        k == 0 ? "Record Length,100," : (k == 1 ? "Interval,0.05," : (k < 5 ? "Units,V," : ",,"));
    return formatted("%s,%.2f,%s,", setting, k / 20.0 - 1, value_cells(k).c_str());
  })));
  const auto aligned = read_text("Time (s)   Bus 1 [kV]   Bus 2 [kV]\n" + rows("%.2f %.4f %.4f"));
  CHECK(aligned.channels[1].name == "Bus 2 [kV]");
  CHECK(aligned.channels[1].unit == "kV");
}

TEST_CASE("names that may be a column out of place are pointed out") {
  const auto warns = [](const std::string& text) {
    return has_note(read_text(text, with_period(0.05)).notes, "more names than");
  };
  const std::string values = lines_of(100, value_cells);
  CHECK(warns("Channel,north,east\n" + values));
  CHECK_FALSE(warns("north,east,\n" + values));
  CHECK_FALSE(warns("north,east,Comment\n" + values));
  CHECK_FALSE(warns("time,north,east,spare\n" + plain_rows()));
}

TEST_CASE("a recorder's settings above the channels are not samples") {
  const std::string rows = lines_of(100, [](int k) { return ',' + value_cells(k); });
  const std::string settings = "Model,R1\nTraceName,x,y\nBlockSize,100,100\nVUnit,V,V\n";
  const std::string gains = lines_of(12, [](int k) { return formatted("Gain%d,1,1", k); });
  for (const std::string& header : {settings + "HUnit,s,s\nPointNo,1,1\nPhaseShift,0,0\n",
                                    settings + gains + "HUnit,s,s\n\n"}) {
    const io::Record record = read_text(header + rows, with_period(0.05));
    check_samples(record);
    CHECK(record.channels[0].name == "x");
    CHECK(record.channels[0].unit == "V");
  }
  const std::string shared = lines_of(20, [](int) { return "Sensor:,Sensor:,Sensor:"; });
  CHECK(read_text("time,x,y\ns,V,V\n" + shared + plain_rows()).channels[1].name == "y");
  check_samples(read_text("event,x,y\n-,V,V\nstart" + rows, with_period(0.05)));
}

TEST_CASE("the names of flow solvers, and signs that stand apart") {
  const std::string rows = replaced(plain_rows(), ",", " ");
  for (const std::string& text :
       {"\"report\"\n(\"flow-time\" \"x\" \"y 1\")\n" + rows,
        "TITLE = \"probe\"\nVARIABLES = \"t\", \"x\", \"y 1\"\nZONE I=100, F=POINT\n" + rows,
        "variables=\"t\" \"x\" \"y 1\"\n" + rows,
        "time,x,y 1\n" + replaced(plain_rows(), ",-", ",- ")}) {
    const io::Record record = read_text(text);
    check_samples(record);
    CHECK(record.channels[1].name == "y 1");
  }
}

TEST_CASE("several header rows make names, labels and units") {
  const std::string text =
      "Time,Line 1,Line 1\nT,VM,IM\nsec,KV,AMP\n12/31/1899,a,a\n" + plain_rows();
  io::ReadOptions options;
  options.channels = {"IM", "v?"};
  const io::Record record = read_text(text, options);
  CHECK(record.channels[0].name == "IM");
  const auto joined = read_text("Time,A1,,A2\nT,VM,IM,VM\n0.0,1.5,2,3\n0.1,2.5,7,1\n");
  CHECK(joined.channels[1].name == "A1 IM");
  CHECK(record.channels[0].unit == "AMP");
  CHECK(record.channels[0].column == 3);
  CHECK_THAT(record.channels[0].resolution, WithinRel(1e-4));
  CHECK(record.values(1, 3) == sample_x(3));
  CHECK(read_text("t,a,a\n" + plain_rows()).channels[1].name == "a #3");
}

TEST_CASE("names are clean UTF-8 whatever the encoding") {
  const auto name = [](const std::string& cell) {
    return read_text("t," + cell + ",y\n" + plain_rows()).channels[0].name;
  };
  CHECK(name("\xE9\x80") == "\xC3\xA9\xE2\x82\xAC");
  CHECK(name("\xC3\xA9") == "\xC3\xA9");
  CHECK(name("a\x1b[2J\xE2\x80\xAEz") == "a [2J z");
  const std::string astral = "\xFF\xFE" + as_utf16("t,", false) +
                             std::string("\x3D\xD8\x00\xDE", 4) +
                             as_utf16(",y\n" + plain_rows(), false);
  CHECK(read_text(astral).channels[0].name == "\xF0\x9F\x98\x80");
}

TEST_CASE("thousands marks are read where the file settles them, and asked about where not") {
  const auto first = [](const std::string& text, io::DecimalMark mark = io::DecimalMark::detect) {
    io::ReadOptions options = with_period(1);
    options.decimal_mark = mark;
    return read_text(text, options).values(0, 0);
  };
  CHECK(first("a;b\n1.234,5;1\n2;7\n") == 1234.5);
  CHECK(first("a,b\n\"1,234.5\",1\n2,7\n") == 1234.5);
  CHECK(first("a;b\n1 234,500;1\n2;7\n") == 1234.5);
  CHECK(first("a;b\n1,234;0,5\n2,345;7\n") == 1.234);
  CHECK(first("a;b\n1.234;0,5\n345;7\n") == 1234);
  CHECK(first("a;b\n(1,5);1\n2,5-;7\n") == -1.5);
  CHECK(first("a\n1,5\n2,05\n") == 1.5);
  const std::string doubtful = "a;b\n1,234;1\n2,345;7\n";
  CHECK_THROWS_WITH(first(doubtful), GPKMD_CONTAINS("line 2") && GPKMD_CONTAINS("--decimal"));
  CHECK_THROWS_WITH(first("a;b\n1.234;1\n345;7\n"), GPKMD_CONTAINS("--decimal"));
  CHECK(first(doubtful, io::DecimalMark::comma) == 1.234);
  CHECK(first(doubtful, io::DecimalMark::point) == 1234);
  CHECK_THROWS_WITH(read_text(replaced(clean_table(), ".", ",")), GPKMD_CONTAINS("decimal"));
}

TEST_CASE("missing values are NaN, never zero") {
  for (const char* mark :
       {"", "NaN", "-nan", "n/a", "#N/A", "#DIV/0!", "null", "inf", "-1.#IND", "Bad"}) {
    for (const int row : {0, 50, 99}) {
      const auto record = read_text(with_row(row, seconds_cell(row) + ',' + mark + ",1"));
      REQUIRE(record.samples() == 100);
      CHECK(std::isnan(record.values(0, row)));
      CHECK(record.values.array().isNaN().count() == 1);
    }
  }
  const auto unstamped = read_text("x,y\n1.5,2\n,\nNaN,NaN\n3,4.5\n,\n", with_period(1));
  REQUIRE(unstamped.samples() == 4);
  CHECK(unstamped.values.array().isNaN().count() == 4);
  CHECK(unstamped.values(1, 3) == 4.5);
}

TEST_CASE("a corrupt row is refused with its line, or becomes a gap on request") {
  for (const int row : {0, 1, 2, 50, 1400}) {
    for (const char* rest : {",about 3,1", ",1", ",1,2,3", ",1.2.3,1", ",\"1,2"}) {
      CAPTURE(row, rest);
      const std::string text = with_row(row, seconds_cell(row) + rest, 1500);
      CHECK_THROWS_WITH(read_text(text), GPKMD_CONTAINS(formatted("line %d:", row + 2)));
      io::ReadOptions options;
      options.skip_bad_rows = true;
      const auto record = read_text(text, options);
      CHECK(record.values.row(0).array().isFinite().count() == 1499);
      CHECK(record.samples() == (row == 0 ? 1499 : 1500));
    }
  }
  CHECK_THROWS_WITH(read_text("about " + plain_rows()), GPKMD_CONTAINS("line 1:"));
  CHECK_THROWS_WITH(read_text("x\nabout 1.5\n2.5\n3.1\n", with_period(1)),
                    GPKMD_CONTAINS("line 2:"));
  CHECK_THROWS_WITH(read_text(with_row(1, "restarted")), GPKMD_CONTAINS("line 3:"));
  CHECK_THROWS_WITH(read_text(with_row(50, "a,b,c")), GPKMD_CONTAINS("line 52:"));
  CHECK_THROWS_WITH(read_text(with_row(99, "4.95,12")), GPKMD_CONTAINS("line 101:"));
}

TEST_CASE("damage outside the selection does not matter") {
  const std::string text = with_row(80, "4.00,oops,1");
  io::ReadOptions options;
  options.to = 2;
  check_samples(read_text(text, options), 0.05, 41);
  options = {};
  options.channels = {"y"};
  CHECK(read_text(text, options).values.allFinite());
}

TEST_CASE("input that is no table says what it is") {
  CHECK_THROWS_WITH(read_text(""), GPKMD_CONTAINS("empty"));
  CHECK_THROWS_WITH(read_text("time,x,y\n"), GPKMD_CONTAINS("no rows of numbers"));
  CHECK_THROWS_WITH(read_text("PK\x03\x04..."), GPKMD_CONTAINS("ZIP"));
  CHECK_THROWS_WITH(io::read("no/such/file.csv"), GPKMD_CONTAINS("no such file"));
  CHECK_THROWS_WITH(read_text("time,tag,value\n" + lines_of(60,
                                                            [](int k) {
                                                              return formatted("%d.5,%c,%.3f",
                                                                               k / 3, 'a' + k % 3,
                                                                               sample_y(k));
                                                            })),
                    GPKMD_CONTAINS("pivot"));
}

TEST_CASE("input past a limit is refused with the flag that raises it") {
  const auto refusal = [](std::int64_t io::Limits::*limit, std::int64_t value) {
    io::ReadOptions options;
    options.limits.*limit = value;
    return read_text(clean_table(), options);
  };
  CHECK_THROWS_WITH(refusal(&io::Limits::file_bytes, 1000), GPKMD_CONTAINS("--max-file-bytes"));
  CHECK_THROWS_WITH(refusal(&io::Limits::line_bytes, 12), GPKMD_CONTAINS("--max-line-bytes"));
  CHECK_THROWS_WITH(refusal(&io::Limits::columns, 2), GPKMD_CONTAINS("--max-columns"));
  CHECK_THROWS_WITH(refusal(&io::Limits::values, 299), GPKMD_CONTAINS("--max-values"));
  check_samples(refusal(&io::Limits::values, 300));
  CHECK_THROWS_AS(refusal(&io::Limits::values, 0), OptionError);
  CHECK_THROWS_AS(read_text(clean_table(), with_period(-1)), OptionError);
}

TEST_CASE("numbers of any length are rounded as strtod rounds them") {
  detail::Random random(9);
  // The first two lie midway between two doubles, and just beyond.
  std::vector<std::string> cells = {"9007199254740993", "9007199254740993.001",
                                    "0.0000000000000000001234", "99999999999999999999.5"};
  for (int draw = 0; draw < 30'000; ++draw) {
    std::string digits;
    for (int digit = 0; digit < 1 + draw % 22; ++digit)
      digits += static_cast<char>('0' + static_cast<int>(10 * random.uniform()));
    cells.push_back(digits.insert(static_cast<std::size_t>(draw) % digits.size(), ".") +
                    formatted("e%d", draw % 53 - 26));
  }
  const auto record =
      read_text("x\n" + lines_of(static_cast<int>(cells.size()), [&](int k) { return cells[k]; }),
                with_period(1));
  REQUIRE(record.samples() == static_cast<Index>(cells.size()));
  int wrong = 0;
  for (Index k = 0; k < record.samples(); ++k)
    wrong += record.values(k) == std::strtod(cells[k].c_str(), nullptr) ? 0 : 1;
  CHECK(wrong == 0);
}

TEST_CASE("random tables survive a round trip bit for bit") {
  detail::Random random(41);
  const auto pick = [&](int count) { return static_cast<int>(random.uniform() * count); };
  for (int draw = 0; draw < 150; ++draw) {
    const Eigen::MatrixXd values =
        random.normal(1 + pick(6), 5 + pick(80)) * std::pow(10.0, pick(41) - 20);
    const char delimiter = ",;\t "[pick(4)];
    const bool comma = delimiter != ',' && pick(2) == 0;
    const char* format = pick(3) == 0 ? "%c\"%.17g\"" : "%c%.17g";
    const double period = 1.0 / (3 + pick(500));
    std::string text = "t";
    for (Index channel = 0; channel < values.rows(); ++channel)
      text += formatted("%cc%d", delimiter, static_cast<int>(channel));
    for (Index sample = 0; sample < values.cols(); ++sample) {
      text += formatted("\n%.12f", period * static_cast<double>(sample));
      for (const double value : values.col(sample)) text += formatted(format, delimiter, value);
    }
    if (comma) text = replaced(text, ".", ",");
    Pipe pipe(replaced(text, "\n", pick(2) == 0 ? "\r\n" : "\n"),
              1 + static_cast<std::size_t>(pick(200)));
    std::istream input(&pipe);
    CAPTURE(draw);
    const io::Record record = io::read(input);
    REQUIRE(record.values.size() == values.size());
    CHECK(record.values == values);
    CHECK_THAT(record.sample_period, WithinRel(period, 1e-9));
  }
}
}  // namespace gpkmd::testing
