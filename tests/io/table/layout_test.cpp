#include "io/samples.hpp"

namespace gpkmd::testing {
TEST_CASE("a row whose first cell opens as a comment does is data") {
  for (const int every : {1, 7, 1500}) {
    CAPTURE(every);
    const std::string rows = lines_of(2000, [&](int k) {
      return (k % every == 0 ? formatted("#%d,", k) : "ok,") + value_cells(k) +
             (k == 30 ? "\n# a remark" : "");
    });
    check_samples(read_text("# made by hand\ntag,x,y\n" + rows, with_period(0.05)), 0.05, 2000);
  }
  const io::Record record = read_text(
      "x,y\n" + lines_of(100, [](int k) { return (k == 40 ? "#" : "") + value_cells(k); }),
      with_period(0.05));
  REQUIRE(record.samples() == 100);
  CHECK(std::isnan(record.values(0, 40)));
}

TEST_CASE("names in single quotes stay whole") {
  for (const char* delimiter : {" ", ",", "\t"}) {
    const io::Record record =
        read_text(replaced("'Time'|'101 NORTH  HILL, 230'|'O'NEIL BAY'\n", "|", delimiter) +
                  replaced(plain_rows(), ",", delimiter));
    check_samples(record);
    CHECK(record.channels[0].name == "101 NORTH HILL, 230");
    CHECK(record.channels[1].name == "O'NEIL BAY");
  }
}

TEST_CASE("an oscilloscope's settings give the period, and are no header") {
  const std::string settings =
      "Memory Length,100,\nSource,CH2,\nHorizontal Units,s,\nSampling Period,5.000E-02,\nTime, "
      ",\nMode,Fast,\n";
  const std::string rows = lines_of(100, [](int k) { return formatted("%.4f,", sample_x(k)); });
  const io::Record record = read_text(settings + "Waveform Data,\n" + rows);
  REQUIRE(record.values.size() == 100);
  CHECK(record.sample_period == 0.05);
  CHECK(record.channels[0].name == "CH2");
  for (const char* line :
       {"Sample Interval (ms),50", "Sampling period: 50 ms", "# Sampling rate = 0.02 kHz"})
    check_samples(read_text(line + ("\nx,y\n" + lines_of(100, value_cells))));
  CHECK_THROWS_WITH(read_text("Sampling period: 50\nx,y\n" + lines_of(100, value_cells)),
                    GPKMD_CONTAINS("--dt"));
}

TEST_CASE("a quality code is left out, whatever it is called") {
  for (const std::string name : {"Timecode", "q"}) {
    const std::string text =
        "time," + name + ",x,y\n" + stamped_rows(100, [](int k) {
          return seconds_cell(k) + (k % 2 == 0 ? ",11" : (k % 4 == 1 ? ",12" : ",13"));
        });
    check_samples(read_text(text));
    io::ReadOptions options;
    options.channels = {name};
    CHECK(read_text(text, options).values(0, 3) == 13);
  }
}

TEST_CASE("formats that are not read are refused by name") {
  const std::vector<std::pair<std::string, const char*>> files = {
      {"PAR1\x15\x04", "Parquet"},
      {"Title: * rlc\nDate: today\nPlotname: Transient Analysis\n", "SPICE"},
      {"    -1\n    58\nMic 1\n", "UFF"},
      {"MATLAB 5.0 MAT-file", "MAT file"},
      {"RIFF1234WAVEfmt ", "WAV"},
      {std::string("\x04\0\x09\0\x03\0\0\0\x02\x01\x05\x06", 12), "binary"}};
  for (const auto& [start, name] : files)
    CHECK_THROWS_WITH(read_text(start + plain_rows()), GPKMD_CONTAINS(name));
  CHECK(read_text("    -1\n    58\n    12\n     3\n    -7\n", with_period(1)).samples() == 5);
}
}  // namespace gpkmd::testing
