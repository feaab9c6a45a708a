#include <gpkmd/plot/detail/svg/text.hpp>
#include <limits>
#include <string>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/plot/detail/report/mode_text.hpp>

#include "support/catch.hpp"

namespace gpkmd::plot::detail {
TEST_CASE("Markup in a name is escaped, and other scripts are kept") {
  CHECK(escaped(R"(<b a="1">&'x')") == "&lt;b a=&#34;1&#34;&gt;&amp;&#39;x&#39;");
  CHECK(escaped("Δω 電圧 😀") == "Δω 電圧 😀");
}

TEST_CASE("Bytes that cannot be shown become replacement characters") {
  const std::string mark = "\xEF\xBF\xBD";
  CHECK(printable(std::string("a\0b\x1B", 4)) == "a" + mark + "b" + mark);
  CHECK(printable("a\tb\r\n") == "a b  ");
  CHECK(printable("\xB5s") == mark + "s");                 // Latin-1.
  CHECK(printable("\xC0\xBC") == mark + mark);             // An overlong '<'.
  CHECK(printable("\xE0\x80\xBC") == mark + mark + mark);  // Another.
  CHECK(printable("\xED\xA0\x80") == mark + mark + mark);  // A surrogate.
  CHECK(printable("\xE2\x82<") == mark + mark + "<");      // Cut short.
  CHECK(printable(std::string("\xE2\x80") + "\xAE" + "1") ==
        mark + "1");  // Right-to-left override.
  CHECK(printable("\xEF\xBF\xBF") == mark);
}

TEST_CASE("Any bytes give printable text within the limit") {
  gpkmd::detail::Random random(3);
  for (int trial = 0; trial < 500; ++trial) {
    std::string bytes;
    for (int byte = 0; byte < trial % 40; ++byte)
      bytes += static_cast<char>(static_cast<int>(256 * random.uniform()));
    const std::string shown = shortened(bytes, 12);
    REQUIRE(printable(shown) == shown);
    REQUIRE(character_count(shown) <= 12);
    REQUIRE(escaped(bytes).find_first_of("<>\"'") == std::string::npos);
  }
  CHECK(shortened("αβγδεζηθ", 6) == "αβγ…ηθ");
}

TEST_CASE("Numbers are rounded for reading, at any scale") {
  CHECK(rounded(-1.256, -2) == "−1.26");
  CHECK(rounded(-0.001, -2) == "0.00");
  CHECK(significant(1234.5) == "1234");
  CHECK(significant(0.0012345) == "0.00123");
  CHECK(significant(5e-10) == "5.00e−10");
  CHECK(significant(-1.5e300, 2) == "−1.5e300");
  CHECK(plain(2.5) == "2.5");
  CHECK(plain(100) == "100");
  CHECK(plain(100 * 0.95) == "95");
  CHECK(instant(59.99976, 1.0 / 30) == "60");
  CHECK(instant(1.7e9 + 0.25, 0.05) == "1700000000.25");
  CHECK(instant(2.4e-7, 0.05) == "0");
  CHECK(plain(2e-9) == "2e−9");
  CHECK(significant(std::numeric_limits<double>::infinity()) == "∞");
}

TEST_CASE("An estimate is quoted with the digits that its interval justifies") {
  CHECK(quote_frequency({1.131234, 1.1294, 1.1331}).value == "1.1312");
  CHECK(quote_frequency({1.131234, 1.07, 1.19}).range == "1.07 to 1.19");
  CHECK(quote_frequency({1.3, 1.3, 1.3}).value == "1.30000");
  CHECK(quote_damping({-0.01734, -0.0234, -0.0112}).range == "−2.3 to −1.1");
  CHECK(quote_damping({0.000123, 0.000121, 0.000125}).value == "0.01230");
}
}  // namespace gpkmd::plot::detail
