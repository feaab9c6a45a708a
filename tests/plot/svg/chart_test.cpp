#include <algorithm>
#include <cmath>
#include <limits>
#include <locale>
#include <string>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/plot/detail/svg/scale.hpp>
#include <gpkmd/plot/svg.hpp>

#include "plot/markup.hpp"
#include "support/catch.hpp"

namespace gpkmd::plot {
namespace {
constexpr const char* blue_stroke = R"(stroke="#0072b2")";
constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

struct DecimalComma : std::numpunct<char> {
  char do_decimal_point() const override { return ','; }
  std::string do_grouping() const override { return "\3"; }
};

Chart chart_of_every_mark(const Eigen::VectorXd& x, const Eigen::VectorXd& y) {
  Chart chart;
  chart.line(x, y, Style("line"))
      .points(x, y, Style::nth(1, "points"))
      .band(x, y, x, Style("band"));
  chart.x_error_bars(x, y, y).y_error_bars(x, x, y).bars(x, y).arrows(x, y).spans(x, y);
  chart.labels(x, y, std::vector<std::string>(x.size(), "label"));
  return chart;
}
}  // namespace

TEST_CASE("Points land in proportion to their values, with y upward") {
  Chart chart;
  chart.line(Eigen::Vector3d(10, 11, 14), Eigen::Vector3d(0, 3, 1));
  const auto points = testing::path_points(to_svg(chart), blue_stroke);
  REQUIRE(points.size() == 4);  // The first is both moved to and drawn.
  const Complex second = points[2] - points[0];
  const Complex third = points[3] - points[0];
  CHECK_THAT(third.real() / second.real(), WithinRel(4.0, 0.01));
  CHECK_THAT(second.imag() / third.imag(), WithinRel(3.0, 0.01));
  CHECK(second.imag() < 0);
}

TEST_CASE("A square frame keeps a square square") {
  Chart chart;
  chart.frame = Frame::square;
  chart.line(Eigen::Vector3d(0, 1, 3), Eigen::Vector3d(0, 1, 0));
  const auto points = testing::path_points(to_svg(chart), blue_stroke);
  const Complex diagonal = points.at(2) - points.at(0);
  CHECK_THAT(diagonal.real(), WithinAbs(-diagonal.imag(), 0.3));
}

TEST_CASE("A gap breaks a line") {
  Chart chart;
  chart.line(Eigen::Vector4d(0, 1, 2, 3), Eigen::Vector4d(0, 1, no_value, 2));
  CHECK(testing::occurrences(testing::between(to_svg(chart), blue_stroke, "/>"), "M") == 2);
}

TEST_CASE("A million samples full of gaps stay small, and a one-sample peak survives") {
  constexpr Index count = 1000000;
  Eigen::VectorXd y = Eigen::VectorXd::Zero(count);
  for (Index sample = 0; sample < count; sample += 2) y(sample) = no_value;
  y(count / 4 + 1) = 1;
  Chart chart;
  chart.y_axis.max = 1;
  const std::string svg = to_svg(chart.line(Eigen::VectorXd::LinSpaced(count, 0, 1), y));
  CHECK(svg.size() < 20000);
  const auto points = testing::path_points(svg, blue_stroke);
  const auto peak =
      std::find_if(points.begin(), points.end(), [](Complex point) { return point.imag() == 0; });
  REQUIRE(peak != points.end());
  CHECK_THAT(peak->real() / points.back().real(), WithinAbs(0.25, 0.005));
}

TEST_CASE("Ticks are round, distinct and inside their limits, at any scale and offset") {
  gpkmd::detail::Random random(11);
  for (int trial = 0; trial < 400; ++trial) {
    const double size = std::pow(10.0, 600 * random.uniform() - 300);
    const double low = size * random.normal();
    const detail::Extent limits =
        detail::axis_limits({}, {low, low + size * std::pow(10.0, -16 * random.uniform())}, 0.05);
    const std::vector<Tick> ticks = detail::round_ticks(limits, 6);
    CAPTURE(limits.low, limits.high);
    REQUIRE(ticks.size() >= 2);
    REQUIRE(ticks.size() <= 7);
    const detail::Scale scale{limits, 100};
    REQUIRE(scale(ticks.front().value) > -0.5);
    REQUIRE(scale(ticks.back().value) < 100.5);
    for (std::size_t tick = 1; tick < ticks.size(); ++tick)
      REQUIRE(ticks[tick].text != ticks[tick - 1].text);
  }
  const std::vector<Tick> mains = detail::round_ticks({59.985, 60.025}, 4);
  CHECK(mains.front().text == "59.99");
  CHECK(mains.back().text == "60.02");
}

TEST_CASE("Empty, constant, huge and non-finite series give finite markup") {
  const double most = std::numeric_limits<double>::max();
  const double infinite = std::numeric_limits<double>::infinity();
  const std::vector<Eigen::VectorXd> cases{Eigen::VectorXd(),
                                           Eigen::Vector2d(0, 0),
                                           Eigen::Vector2d(most, most),
                                           Eigen::Vector2d(-most, most),
                                           Eigen::Vector2d(0, 5e-324),
                                           Eigen::Vector2d(no_value, no_value),
                                           Eigen::Vector3d(1, infinite, -infinite)};
  for (const Eigen::VectorXd& values : cases) {
    for (const Frame frame : {Frame::box, Frame::square, Frame::compass}) {
      Chart chart = chart_of_every_mark(values, values);
      chart.frame = frame;
      CAPTURE(values);
      CHECK_FALSE(testing::has_broken_number(to_svg(chart)));
      CHECK_FALSE(testing::has_broken_number(to_svg(chart.heat_map(values))));
    }
  }
}

TEST_CASE("A large heat map is averaged down") {
  Chart chart;
  CHECK(to_svg(chart.heat_map(gpkmd::detail::Random(1).normal(700, 700))).size() < 1000000);
}

TEST_CASE("Every text of a chart is escaped") {
  const std::string name = "<x>\"&";
  Chart chart;
  chart.title = chart.y_axis.label = name;
  chart.x_axis = {name, -1, 1, {{0, name}}};
  chart.points(Eigen::VectorXd::Zero(1), Eigen::VectorXd::Zero(1), Style(name));
  chart.labels(Eigen::VectorXd::Zero(1), Eigen::VectorXd::Zero(1), {name});
  const std::string svg = to_svg(chart);
  CHECK(testing::occurrences(svg, "<x>") == 0);
  CHECK(testing::occurrences(svg, "&lt;x&gt;&#34;&amp;") ==
        7);  // The title is also the aria-label.
}

TEST_CASE("A chart is the same in a locale with decimal commas") {
  Chart chart = chart_of_every_mark(Eigen::Vector2d(0.5, 1.25), Eigen::Vector2d(1e4, 3e4));
  chart.width = 1500.5;
  const std::string expected = to_svg(chart);
  const std::locale before =
      std::locale::global(std::locale(std::locale::classic(), new DecimalComma));
  const std::string svg = to_svg(chart);
  std::locale::global(before);
  CHECK(svg == expected);
}

TEST_CASE("A chart refuses series of unequal length, and impossible sizes and limits") {
  Chart chart;
  CHECK_THROWS_AS(chart.line(Eigen::Vector2d(0, 1), Eigen::Vector3d(0, 1, 2)), DataError);
  CHECK_THROWS_AS(chart.band(Eigen::Vector2d(0, 1), Eigen::Vector2d(0, 1), {}), DataError);
  CHECK_THROWS_AS(chart.labels(Eigen::Vector2d(0, 1), Eigen::Vector2d(0, 1), {"one"}), DataError);
  CHECK_THROWS_AS(to_svg({chart}, 0), OptionError);
  chart.x_axis = {"", 2, 1, {}};
  CHECK_THROWS_AS(to_svg(chart), OptionError);
  chart.x_axis = {};
  chart.width = no_value;
  CHECK_THROWS_AS(to_svg(chart), OptionError);
}
}  // namespace gpkmd::plot
