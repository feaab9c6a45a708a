#include <gpkmd/core/detail/distributions.hpp>

#include "support/catch.hpp"

TEST_CASE("normal quantiles match the tables, and chi-square ones do to 0.3%") {
  using namespace gpkmd::detail;
  CHECK_THAT(normal_margin(0.95), WithinAbs(1.959964, 1e-6));
  CHECK_THAT(normal_margin(0.99), WithinAbs(2.575829, 1e-6));
  CHECK_THAT(chi_square_level(10, 2.326348), WithinRel(23.209, 0.003));
  CHECK_THAT(chi_square_level(100, 1.644854), WithinRel(124.342, 0.001));
}

TEST_CASE("log_gamma gives factorials and half-integer values") {
  using namespace gpkmd::detail;
  CHECK_THAT(log_gamma(0.5), WithinAbs(std::log(pi) / 2, 1e-11));
  CHECK_THAT(log_gamma(6), WithinAbs(std::log(120.0), 1e-11));
  CHECK_THAT(log_gamma(21), WithinAbs(std::log(2432902008176640000.0), 1e-11));
}

TEST_CASE("Student's quantile has its closed forms at one and two degrees of freedom") {
  using namespace gpkmd::detail;
  for (const double confidence : {1e-4, 0.2, 0.5, 0.68, 0.95, 0.99, 0.999999}) {
    const double z = normal_margin(confidence);
    CHECK_THAT(student_margin(z, 1), WithinRel(std::tan(pi * confidence / 2), 1e-8));
    CHECK_THAT(student_margin(z, 2),
               WithinRel(confidence * std::sqrt(2 / (1 - confidence * confidence)), 1e-8));
    CHECK(student_margin(z, 0.3) == student_margin(z, 1));
    CHECK(student_margin(z, HUGE_VAL) == z);
  }
  CHECK_THAT(student_margin(normal_margin(0.95), 2), WithinAbs(4.30, 0.005));
}

TEST_CASE("Student's quantile matches SciPy's to 8 digits, also at fractional freedom") {
  using namespace gpkmd::detail;
  struct Case {
    double confidence, freedom, quantile;
  };
  const Case cases[] = {
      {0.95, 1.5, 6.01666310443},     {0.95, 4, 2.7764451052},   {0.5, 2.7, 0.775986283745},
      {0.999, 3.3, 11.1066951899},    {0.95, 10, 2.22813885199}, {0.01, 30, 0.0126383487858},
      {0.95, 82, 1.98931855714},      {0.95, 83, 1.98895978018}, {0.999999, 200, 5.04828565985},
      {0.99, 10000.0, 2.57632104667},
  };
  for (const auto& [confidence, freedom, quantile] : cases)
    CHECK_THAT(student_margin(normal_margin(confidence), freedom), WithinRel(quantile, 1e-8));
}
