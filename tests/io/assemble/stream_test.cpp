#include <map>

#include "io/samples.hpp"

namespace gpkmd::testing {
namespace {
struct Streamed {
  double period = 0;
  /// The first channel by sample, and each note with the sample that it precedes.
  std::map<Index, double> values;
  std::vector<std::string> notes;
  int bad_rows = 0;
};

Streamed stream_text(const std::string& text, std::size_t piece,
                     const io::ReadOptions& options = {}) {
  Pipe pipe(text, piece);
  std::istream input(&pipe);
  io::StreamReader reader(input, options);
  Streamed result;
  result.period = reader.header().sample_period;
  while (const auto block = reader.next()) {
    for (Index k = 0; k < block->samples(); ++k)
      result.values[block->first_sample + k] = block->values(0, k);
    for (const io::Note& note : block->notes) {
      result.notes.push_back(note.text);
      result.bad_rows += note.topic == "bad_row" ? 1 : 0;
    }
  }
  return result;
}

bool all_in_place(const Streamed& streamed) {
  return std::all_of(streamed.values.begin(), streamed.values.end(), [](const auto& entry) {
    return entry.second == sample_x(static_cast<int>(entry.first));
  });
}
}  // namespace

TEST_CASE("a stream keeps its grid through gaps and damage, however it arrives") {
  for (const int offset : {0, 500}) {
    const std::string text = "time,x,y\n" + stamped_rows(1000, [&](int k) -> std::string {
                               if (k >= offset + 10 && k < offset + 17) return "";
                               if (k == offset + 5) return "noise,1";
                               if (k == offset + 20) return "9999.000";
                               if (k == offset + 27) return "0.001";
                               return formatted("%.3f", k / 30.0);
                             });
    const Streamed whole = stream_text(text, text.size());
    CAPTURE(offset, whole.notes);
    CHECK_THAT(whole.period, WithinRel(1 / 30.0, 1e-4));
    CHECK(whole.values.size() == 990);
    CHECK(all_in_place(whole));
    CHECK(whole.bad_rows == 3);
    for (const std::size_t piece : {1, 13, 300}) {
      const Streamed pieces = stream_text(text, piece);
      CHECK(pieces.values == whole.values);
      CHECK(pieces.notes == whole.notes);
    }
  }
}

TEST_CASE("a live stream delivers each row without waiting for the next") {
  for (const char* line_end : {"\n", "\r\n"}) {
    const std::string text = replaced("time,x,y\n" + plain_rows(200), "\n", line_end);
    Pipe pipe(text, 1);
    std::istream input(&pipe);
    io::StreamReader reader(input);
    while (const auto block = reader.next()) {
      const auto lines_begun =
          1 + std::count(text.begin(), text.begin() + static_cast<std::ptrdiff_t>(pipe.given) - 1,
                         '\n');
      CHECK(lines_begun - 1 <= std::max<Index>(block->first_sample + block->samples(), 32));
    }
  }
}

TEST_CASE("streams take a window, a given period, shared stamps and the newest row first") {
  io::ReadOptions options = with_period(0.05);
  options.from = 2;
  options.to = 3;
  const Streamed window = stream_text(lines_of(100, value_cells), 50, options);
  CHECK(window.values.size() == 21);
  CHECK(all_in_place(window));
  const Streamed coarse = stream_text(
      "time,x,y\n" +
          stamped_rows(1100, [](int k) { return formatted("10:00:%02d", (k + 3) / 20); }),
      50);
  CHECK_THAT(coarse.period, WithinRel(0.05, 1e-9));
  CHECK(coarse.values.size() == 1100);
  CHECK(all_in_place(coarse));
  const Streamed reversed = stream_text(
      "time,x,y\n" +
          lines_of(100, [](int k) { return seconds_cell(99 - k) + ',' + value_cells(99 - k); }),
      50);
  CHECK(reversed.values.size() == 100);
  CHECK(all_in_place(reversed));
}

TEST_CASE("a stream holds no more than a block, and refuses a change of rate") {
  io::ReadOptions options;
  options.limits.values = 2000;
  options.limits.file_bytes = 2000;
  CHECK(stream_text("time,x,y\n" + plain_rows(20'000), 4096, options).values.size() == 20'000);
  const auto time = [](int k) {
    return formatted("%.3f", k < 200 ? k * 0.05 : 10 + (k - 200) * 0.06);
  };
  CHECK_THROWS_WITH(stream_text("time,x,y\n" + stamped_rows(1000, time), 50),
                    GPKMD_CONTAINS("period has changed"));
}

TEST_CASE("a stream unwraps angles across its blocks") {
  const auto angle = [](int k) { return 100 + 1.5 * k; };
  const Streamed streamed =
      stream_text("time,angle\n" + lines_of(600,
                                            [&](int k) {
                                              return formatted("%.2f,%.1f", k / 20.0,
                                                               std::remainder(angle(k), 360));
                                            }),
                  40);
  CHECK(streamed.values.at(599) == angle(599));
}
}  // namespace gpkmd::testing
