#include <algorithm>
#include <cmath>
#include <gpkmd/core/detail/ordering.hpp>
#include <gpkmd/core/detail/random.hpp>
#include <vector>

#include "support/catch.hpp"

namespace gpkmd::detail::ordering_test {
TEST_CASE("the median is the middle of the sorted values, with ties and in any order") {
  Random random(1);
  for (const int count : {1, 2, 5, 13, 14, 100, 601}) {
    for (const double levels : {0.1, 1.0, 3.0, 1e9}) {
      std::vector<double> values(count);
      for (double& value : values) value = std::round(levels * random.normal());
      std::vector<double> sorted = values;
      std::sort(sorted.begin(), sorted.end());
      for (std::vector<double> given : {values, sorted, {sorted.rbegin(), sorted.rend()}}) {
        CHECK(median(given) == sorted[count / 2]);
        CHECK(std::is_permutation(given.begin(), given.end(), sorted.begin()));
      }
    }
  }
}
}  // namespace gpkmd::detail::ordering_test
