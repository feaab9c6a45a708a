#include <gpkmd/core/detail/parallel.hpp>

#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <gpkmd/core/detail/team.hpp>
#include <gpkmd/core/progress.hpp>

#include "support/catch.hpp"

TEST_CASE("parallel_for does each item once, and reports on the caller's thread") {
  for (const int threads : {1, 3, 200}) {
    std::vector<int> visits(50);
    const std::thread::id caller = std::this_thread::get_id();
    bool elsewhere = false;
    gpkmd::detail::parallel_for(
        50, threads, [&](std::ptrdiff_t item) { ++visits[item]; },
        [&](std::ptrdiff_t) { elsewhere |= std::this_thread::get_id() != caller; });
    CHECK(visits == std::vector<int>(50, 1));
    CHECK_FALSE(elsewhere);
  }
}

TEST_CASE("parallel_for rethrows the exception of the lowest item") {
  const auto work = [](std::ptrdiff_t item) {
    if (item >= 7) throw std::runtime_error(std::to_string(item));
  };
  for (const int threads : {1, 4})
    CHECK_THROWS_WITH(gpkmd::detail::parallel_for(100, threads, work), "7");
}

TEST_CASE("a team does each item of job after job once, and survives an exception") {
  const gpkmd::detail::Team team(3);
  std::vector<int> visits(1000);
  for (std::ptrdiff_t count = 0; count < 1000; ++count) {
    team.split(count, 30, [&](std::ptrdiff_t first, std::ptrdiff_t length) {
      for (std::ptrdiff_t item = first; item < first + length; ++item) ++visits[item];
    });
    if (count != 500) continue;
    const auto fail = [](std::ptrdiff_t item) {
      if (item >= 7) throw std::runtime_error(std::to_string(item));
    };
    CHECK_THROWS_WITH(team.run(20, fail), "7");
  }
  for (int item = 0; item < 1000; ++item) REQUIRE(visits[item] == 999 - item);
}

TEST_CASE("a progress callback cancels by returning false") {
  using gpkmd::detail::report_progress;
  const auto until_half = [](std::string_view, double fraction) { return fraction < 0.5; };
  CHECK_NOTHROW(report_progress({}, "tuning", 0.7));
  CHECK_NOTHROW(report_progress(until_half, "tuning", 0.2));
  CHECK_THROWS_AS(report_progress(until_half, "tuning", 0.7), gpkmd::Cancelled);
}
