#include "ne39/study.hpp"

#include <vector>

#include "support/catch.hpp"
#include "support/parallel.hpp"

namespace gpkmd::ne39 {
namespace {
template <typename Method>
auto seeded_draws(std::size_t count, unsigned threads, const Method& method) {
  const Eigen::MatrixXd clean = clean_record();
  return examples::parallel_map(
      count, threads, [&](std::size_t item) { return method(noisy_record(clean, item + 1)); });
}
}  // namespace

TEST_CASE("The paper's four modes lead, with its periods, norms and growth rates", "[slow]") {
  const std::vector<Draw> draws = seeded_draws(300, examples::core_count(), gaussian_process_draw);
  CHECK(share_that_lead(draws) >= 0.98);
  for (std::size_t mode = 0; mode < followed_modes; ++mode) {
    CAPTURE(mode);
    const PaperMode& paper = paper_modes.at(mode);
    CHECK_THAT(spread(collect(draws, mode, &FoundMode::period)).mean,
               WithinAbs(paper.period, 0.012 * paper.period));
    CHECK_THAT(spread(collect(draws, mode, &FoundMode::norm)).mean,
               WithinAbs(paper.norm, 0.12 * paper.norm));
    if (mode < 2)
      CHECK_THAT(spread(collect(draws, mode, &FoundMode::magnitude)).mean,
                 WithinAbs(paper.magnitude, 0.003));
  }
}

TEST_CASE("The noise study is the same on one thread and on three") {
  const std::vector<Draw> alone = seeded_draws(4, 1, gaussian_process_draw);
  const std::vector<Draw> shared = seeded_draws(4, 3, gaussian_process_draw);
  REQUIRE(collect(alone, 0, &FoundMode::norm).size() == 4);
  CHECK(collect(alone, 0, &FoundMode::norm) == collect(shared, 0, &FoundMode::norm));
}

TEST_CASE("estimate_modes finds the paper's four modes in the grid's noisy records", "[slow]") {
  const auto draws = seeded_draws(20, examples::core_count(), refined_draw);
  for (std::size_t mode = 0; mode < followed_modes; ++mode) {
    CAPTURE(mode);
    CHECK(matches(draws, paper_modes.at(mode)).size() >= 19);
  }
}

TEST_CASE("A spread is the mean and 1.96 deviations, also for angles about a half turn") {
  CHECK_THAT(spread({1, 2, 3}).mean, WithinAbs(2, 1e-15));
  CHECK_THAT(spread({1, 2, 3}).margin, WithinAbs(1.96, 1e-15));
  CHECK(std::isnan(spread({}).mean));
  const double half_turn = gpkmd::ne39::pi;
  const Spread angles = angle_spread({half_turn - 0.1, half_turn, 0.1 - half_turn});
  CHECK_THAT(std::abs(angles.mean), WithinAbs(half_turn, 1e-12));
  CHECK_THAT(angles.margin, WithinAbs(0.196, 1e-12));
}
}  // namespace gpkmd::ne39
