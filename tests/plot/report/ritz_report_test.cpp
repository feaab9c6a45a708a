#include <functional>
#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/plot/ritz_report.hpp>
#include <gpkmd/plot/svg.hpp>

#include "kmd/records.hpp"
#include "plot/markup.hpp"
#include "support/catch.hpp"

namespace gpkmd::testing::ritz_report_test {
using Result = Decomposition<double>;

TEST_CASE("the Ritz report refuses a result whose members are at odds") {
  const Eigen::MatrixXd y = ringdown({pole_at_20_hz(1.3, 0.2)}, 12, 30, 0.01);
  const Result result = decompose(y);
  const std::vector<std::function<void(Result&)>> spoilers{
      [](Result& r) { r = {}; },
      [](Result& r) { r.latent_deviations.resize(12, 0); },
      [](Result& r) { r.noise_deviations.resize(0); },
      [](Result& r) { r.scales.resize(0); },
      [](Result& r) { r.ritz_values.resize(0); },
      [](Result& r) {
        r.delay = -5;
        r.latent_means = r.latent_deviations = Eigen::MatrixXd::Zero(12, 35);
      }};
  for (const auto& spoil : spoilers) {
    Result spoilt = result;
    spoil(spoilt);
    CHECK_THROWS_AS(plot::ritz_report(spoilt, y, 0.05), DataError);
  }
}

TEST_CASE("the Ritz report shows margins, and says what they leave out") {
  const Eigen::MatrixXd y = ringdown({pole_at_20_hz(1.3, 0.2)}, 3, 90, 0.05);
  plot::ReportInfo info;
  info.channel_names = {"<a>", "b", "c"};
  const std::string html = plot::ritz_report(decompose(y), y, 0.05, 0, info);
  CHECK_THAT(report_section(html, "modes"), GPKMD_CONTAINS("±&nbsp;0.00"));
  CHECK_THAT(report_section(html, "vectors"), GPKMD_CONTAINS("±") && GPKMD_CONTAINS("&lt;a&gt;"));
  CHECK_THAT(html, GPKMD_CONTAINS("bias"));
}

TEST_CASE("a heat map with no place is refused") {
  plot::Chart chart;
  chart.heat_map(Eigen::MatrixXd::Identity(2, 2), std::nan(""));
  CHECK_THROWS_AS(plot::to_svg(chart), OptionError);
}
}  // namespace gpkmd::testing::ritz_report_test
