#include <gpkmd/core/detail/distributions.hpp>

#include "support/catch.hpp"

TEST_CASE("quantiles match the statistical tables") {
  using namespace gpkmd::detail;
  CHECK_THAT(normal_margin(0.95), WithinAbs(1.959964, 1e-6));
  CHECK_THAT(normal_margin(0.99), WithinAbs(2.575829, 1e-6));
  CHECK_THAT(student_margin(1.959964, 4), WithinRel(2.776, 0.01));
  CHECK_THAT(student_margin(1.959964, 10), WithinRel(2.228, 0.002));
  CHECK_THAT(student_margin(1.959964, 1e9), WithinRel(1.959964, 1e-6));
  CHECK_THAT(chi_square_level(10, 2.326348), WithinRel(23.209, 0.003));
  CHECK_THAT(chi_square_level(100, 1.644854), WithinRel(124.342, 0.001));
}

TEST_CASE("log_gamma gives factorials and half-integer values") {
  using namespace gpkmd::detail;
  CHECK_THAT(log_gamma(0.5), WithinAbs(std::log(pi) / 2, 1e-11));
  CHECK_THAT(log_gamma(6), WithinAbs(std::log(120.0), 1e-11));
  CHECK_THAT(log_gamma(21), WithinAbs(std::log(2432902008176640000.0), 1e-11));
}
