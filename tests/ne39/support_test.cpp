#include <atomic>
#include <chrono>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"

namespace gpkmd::examples {
TEST_CASE("A parallel map keeps its order at any thread count") {
  for (const unsigned threads : {0U, 1U, 3U, 16U}) {
    const auto squares = parallel_map(5, threads, [](std::size_t item) { return item * item; });
    CHECK(squares == std::vector<std::size_t>{0, 1, 4, 9, 16});
    CHECK(parallel_map(0, threads, [](std::size_t item) { return item; }).empty());
  }
}

TEST_CASE("A parallel loop rethrows the failure that a plain loop would meet, and stops") {
  for (const unsigned threads : {1U, 4U}) {
    std::atomic<unsigned> started{0};
    const auto work = [&started](std::size_t item) {
      ++started;
      if (item >= 7) throw std::runtime_error(std::to_string(item));
    };
    CHECK_THROWS_WITH(parallel_for(1000, threads, work), "7");
    CHECK(started <= 7 + threads);
  }
}

TEST_CASE("Progress redraws one line and erases it") {
  std::ostringstream terminal;
  {
    Progress progress("Draws", 4, &terminal, std::chrono::milliseconds(0));
    progress.advance();
    progress.advance(2);
  }
  CHECK(terminal.str() ==
        "\rDraws: 1 of 4 (25%)\rDraws: 3 of 4 (75%)\r" + std::string(19, ' ') + "\r");
}

TEST_CASE("A stage's progress is drawn once the work has lasted, and erased") {
  std::ostringstream terminal;
  CHECK(StageProgress(&terminal, std::chrono::hours(1))("tuning", 0.5));
  CHECK(terminal.str().empty());
  StageProgress(&terminal, {})("tuning", 0.5);
  CHECK(terminal.str() == "\r\rtuning: 50%\r" + std::string(11, ' ') + "\r");
}
}  // namespace gpkmd::examples
