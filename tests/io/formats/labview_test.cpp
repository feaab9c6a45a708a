#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
std::string lvm_file_header(const char* x_columns) {
  return formatted(
      "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nMulti_Headings\tYes\n"
      "X_Columns\t%s\nDate\t2024/01/31\nTime\t23:59:50.1\n***End_of_Header***\t\n",
      x_columns);
}

/// The samples from `first` on. The header gives the start as `x0`, and at `second` by the clock.
std::string lvm_segment(int first, int count, bool timed, double x0 = 0, double second = 0) {
  const std::string clock = formatted("23:59:%06.3f", second);
  return formatted("\t\nChannels\t2\t\t\nSamples\t%d\t%d\t\n", count, count) +
         "Date\t2024/01/31\t2024/01/31\t\nTime\t" + clock + '\t' + clock +
         "\t\nY_Unit_Label\tN\tm/s^2\t\nX_Dimension\tTime\tTime\t\n" +
         formatted("X0\t%.4E\t%.4E\t\n", x0, x0) +
         "Delta_X\t0.050000\t0.050000\t\n***End_of_Header***\t\t\t\n"
         "X_Value\tforce (hammer)\ty\tComment\n" +
         lines_of(count, [&](int k) {
           return replaced((timed ? seconds_cell(first + k) : "") + ',' + value_cells(first + k),
                           ",", "\t");
         });
}
}  // namespace

TEST_CASE("a LabVIEW file gives its samples, names, units and period") {
  const std::string plain = lvm_file_header("No") + lvm_segment(0, 100, false);
  const std::string special = "***Start_Special***\nScope\t1\n\t2\t3\n***End_Special***\n";
  for (const std::string& text :
       {plain, replaced(plain, ".", ","), replaced(plain, "\t", ","), replaced(plain, "\n", "\r\n"),
        replaced(plain, "Channels", special + "Channels"),
        lvm_file_header("One") + lvm_segment(0, 100, true)}) {
    const io::Record record = read_text(text);
    check_samples(record);
    CHECK(record.channels[0].name == "force (hammer)");
    CHECK(record.channels[0].unit == "N");
    CHECK(record.channels[1].unit == "m/s^2");
  }
  check_samples(read_text(lvm_file_header("No") + lvm_segment(0, 4, false)), 0.05, 4);
}

TEST_CASE("LabVIEW segments that follow on are one record") {
  // Short segments lie within the rows that settle the layout, and long ones beyond them.
  for (const int count : {5, 1100}) {
    std::string by_x0 = lvm_file_header("No");
    std::string by_stamps = lvm_file_header("One");
    for (int first = 0; first < 3 * count; first += count) {
      by_x0 += lvm_segment(first, count, false, 0.05 * first);
      by_stamps += lvm_segment(first, count, true);
    }
    check_samples(read_text(by_x0), 0.05, 3 * count);
    check_samples(read_text(by_stamps), 0.05, 3 * count);
  }
  const std::string over_midnight =
      replaced(lvm_segment(50, 50, false, 0, 1), "23:59:01", "00:00:01");
  check_samples(
      read_text(lvm_file_header("No") + lvm_segment(0, 50, false, 0, 58.5) + over_midnight));
}

TEST_CASE("a LabVIEW file that is not one record is refused") {
  const std::string first = lvm_file_header("No") + lvm_segment(0, 50, false);
  const std::string second = lvm_segment(50, 50, false, 2.5);
  CHECK_THROWS_WITH(read_text(first + lvm_segment(50, 50, false, 0, 30)),
                    GPKMD_CONTAINS("line 71 opens a LabVIEW segment that does not follow on"));
  CHECK_THROWS_WITH(read_text(first + replaced(second, "hammer", "shaker")),
                    GPKMD_CONTAINS("other channels"));
  CHECK_THROWS_WITH(read_text(replaced(first, "0.050000\t\n", "0.025000\t\n")),
                    GPKMD_CONTAINS("line 17: the channels have different sample periods"));
  CHECK_THROWS_WITH(read_text(first + "error\t1\t2\n\t3\t4\n"), GPKMD_CONTAINS("line 70"));
}

TEST_CASE("each LabVIEW channel has its own times") {
  io::ReadOptions second;
  second.channels = {"y"};
  const std::string paired =
      lvm_file_header("Multi") +
      "Channels\t2\t\t\t\nX0\t0\t\t0\t\nDelta_X\t0.05\t\t1\t\n***End_of_Header***\t\nX_Value\tx\tX_"
      "Value\ty\n" +
      lines_of(100, [](int k) {
        return formatted("%.2f\t%.4f\t%d.0\t%.4f", k / 20.0, sample_x(k), k + 7, sample_y(k));
      });
  CHECK(read_text(paired, second).sample_period == 1);
  CHECK(read_text(paired, second).origin == 7);
  CHECK_THROWS_WITH(read_text(paired), GPKMD_CONTAINS("--channels"));
  for (const bool timed : {false, true}) {
    const std::string plain = lvm_file_header(timed ? "One" : "No") + lvm_segment(0, 100, timed);
    CHECK(read_text(replaced(plain, "0.050000\t\n", "0.025000\t\n"), second).sample_period ==
          0.025);
    CHECK(has_note(read_text(replaced(plain, "0.050000\t\n", "1.000000\t\n")).notes,
                   "state no period"));
    const std::string later = replaced(plain, "0.0000E+00\t\n", "2.0000E+00\t\n");
    CHECK(read_text(later, second).origin == 2);
    CHECK_THROWS_WITH(read_text(later), GPKMD_CONTAINS("different starts"));
    CHECK_THROWS_WITH(read_text(replaced(plain, "Time\tTime", "Frequency\tFrequency")),
                      GPKMD_CONTAINS("spectrum"));
  }
}
}  // namespace gpkmd::testing
