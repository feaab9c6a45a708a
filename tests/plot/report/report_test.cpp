#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include <gpkmd/core/detail/random.hpp>
#include <gpkmd/kmd/decompose.hpp>
#include <gpkmd/modal/estimate_modes.hpp>
#include <gpkmd/plot/modes_report.hpp>
#include <gpkmd/plot/ritz_report.hpp>

#include "modal/driven/ambient.hpp"
#include "plot/markup.hpp"
#include "support/catch.hpp"

namespace gpkmd::plot {
namespace {
using testing::between;
using testing::occurrences;
using testing::report_section;

constexpr double ring_step = 0.05;
constexpr std::size_t two_megabytes = 2000000;

/// 1.3 Hz. Channel i has amplitude 1 / (i + 1), and lags the one before by a quarter turn.
Eigen::MatrixXcd complex_ring(Index channels, const Eigen::VectorXd& times, double decay = 0.2) {
  const Eigen::RowVectorXcd wave = (Complex(-decay, 2.6 * gpkmd::detail::pi) * times.array()).exp();
  Eigen::MatrixXcd y = 0.001 * gpkmd::detail::Random(7).normal(channels, times.size());
  y.imag() = 0.001 * gpkmd::detail::Random(8).normal(channels, times.size());
  for (Index channel = 0; channel < channels; ++channel) {
    const auto place = static_cast<double>(channel);
    y.row(channel) += std::polar(1 / (place + 1), -place * gpkmd::detail::pi / 2) * wave;
  }
  return y;
}

Eigen::VectorXd ring_times(Index samples) {
  return Eigen::VectorXd::LinSpaced(samples, 0, static_cast<double>(samples - 1) * ring_step);
}

Eigen::MatrixXd ring(Index channels, Index samples = 200, double decay = 0.2) {
  return complex_ring(channels, ring_times(samples), decay).real();
}

std::string report_on(const Eigen::MatrixXd& y, const ReportInfo& info = {}) {
  return modes_report(estimate_modes(y, ring_step), {y}, {}, info);
}

std::string summary_of(const std::string& html) {
  return between(html, "id=\"summary\"", "</div>");
}
}  // namespace

TEST_CASE("The modes report gives the mode, its shape and where it came from") {
  ReportInfo info;
  info.inputs = {"events/trip.csv"};
  info.window = "84 to 94 s";
  info.options = "--order 1";
  info.notes = {"unwrapped an angle"};
  info.channel_names = {"North", "South"};
  info.channel_units = {"kV", "kV"};
  const Eigen::MatrixXd y = ring(2);
  const std::string html =
      modes_report(estimate_modes(y, ring_step), {y}, {ring_times(200).array() + 84}, info);
  CHECK(between(html, "<h1>", "</h1>") == "trip.csv");
  CHECK_THAT(std::stod(between(summary_of(html), "at <b>", "&")), WithinAbs(1.3, 1e-3));
  CHECK_THAT(std::stod(between(summary_of(html), "with <b>", "%")), WithinAbs(2.448, 0.01));
  CHECK_THAT(between(report_section(html, "shapes"), "South", "</tr>"),
             (GPKMD_CONTAINS(">0.500") || GPKMD_CONTAINS(">0.499")) && GPKMD_CONTAINS("−90°"));
  for (const char* id : {"damping", "spectrum", "fit", "shapes"})
    CHECK(occurrences(report_section(html, id), "<figure>") == 1);
  CHECK_THAT(report_section(html, "fit"), GPKMD_CONTAINS(">90</text>"));
  for (const char* fact :
       {"events/trip.csv", "84 to 94 s", "--order 1", "unwrapped an angle", version})
    CHECK_THAT(report_section(html, "provenance"), GPKMD_CONTAINS(fact));
  CHECK(occurrences(html, "summary alert") == 0);
}

TEST_CASE("The modes report warns of growth, but not from a damping that cannot be judged") {
  const Eigen::MatrixXd y = ring(2, 200, -0.1);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  REQUIRE(fit.modes.size() == 1);
  CHECK_THAT(summary_of(modes_report(fit, {y})),
             GPKMD_CONTAINS("Growing") && GPKMD_CONTAINS("alert"));
  fit.modes[0].flags.ambient = true;
  CHECK_THAT(summary_of(modes_report(fit, {y})),
             !GPKMD_CONTAINS("Growing") && GPKMD_CONTAINS("cannot be judged"));
}

TEST_CASE("An ambient record's report sets the measured spectrum against the model's") {
  const testing::AmbientCase test{{3, 4000, 1 / ring_step, {{1, 0.03, 1}, {2.6, 0.02, 0.7}}, 0.3}};
  gpkmd::detail::Random random(1);
  Eigen::MatrixXd y = test.draw(random);
  y.row(0).array() += (ring_times(4000).array() * 2 * gpkmd::detail::pi * 4).cos().transpose();
  const std::string html = report_on(y);
  for (const char* label : {">Measured<", ">Model<", ">Modes<", ">Tones<"})
    CHECK_THAT(report_section(html, "spectrum"), GPKMD_CONTAINS(label));
  CHECK_THAT(report_section(html, "provenance"), GPKMD_CONTAINS("random drive"));
  CHECK_FALSE(testing::has_broken_number(report_section(html, "spectrum")));
}

TEST_CASE("A faint growing mode is named, but does not take the headline") {
  const Eigen::MatrixXd y = ring(2);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  fit.modes.push_back(estimate_modes(ring(2, 200, -0.1), ring_step).modes.at(0));
  fit.modes.back().energy_share = 1e-4;
  CHECK_THAT(summary_of(modes_report(fit, {y})),
             GPKMD_CONTAINS("though faint:</b> mode 2") && !GPKMD_CONTAINS("alert"));
}

TEST_CASE("A ramp that would hide the swings is taken off that channel's chart") {
  Eigen::MatrixXd y = ring(2);
  y.row(1) += 30 * ring_times(200).transpose();
  const std::string charts = report_section(report_on(y), "fit");
  CHECK_THAT(charts, GPKMD_CONTAINS("Channel 2, less a ramp of 30.0"));
  CHECK(occurrences(charts, "less a ramp") == 1);
}

TEST_CASE("The modes report says where the modes begin after a quiet lead-in") {
  Eigen::MatrixXd y = 0.001 * gpkmd::detail::Random(6).normal(2, 900);
  y.rightCols(800) = ring(2, 800);
  const std::string html = report_on(y);
  CHECK_THAT(std::stod(between(html, "Modes begin at</dt><dd>", " ")), WithinAbs(5, 0.2));
  CHECK_THAT(between(html, "The first cycles", "</figure>"),
             GPKMD_CONTAINS(">14</text>") && !GPKMD_CONTAINS(">4</text>"));
}

TEST_CASE("The modes report shades the events, and lists them and the clipping") {
  const Eigen::MatrixXd y = ring(1);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  CHECK_THAT(modes_report(fit, {y}), !GPKMD_CONTAINS("Events fitted"));
  fit.events = {{0, 0, 3}, {0, 5, 9}};
  fit.clipped = {{0, 0, 12}};
  const std::string html = modes_report(fit, {y}, {ring_times(200).array() + 80});
  CHECK_THAT(report_section(html, "fit"), GPKMD_CONTAINS("Events fitted"));
  CHECK_THAT(between(html, "Events fitted</dt><dd>", "</dd>"),
             GPKMD_CONTAINS("; 85") && GPKMD_CONTAINS("to 89"));
  CHECK_THAT(between(html, "Clipped, and left out</dt><dd>", "</dd>"),
             GPKMD_CONTAINS("12 samples"));
}

TEST_CASE("The modes report draws a backbone, and warns of the part of it that grows") {
  const Eigen::MatrixXd y = ring(1);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  CHECK(report_section(modes_report(fit, {y}), "backbones").empty());
  fit.modes.at(0).flags.nonlinear = true;
  fit.modes[0].backbone = {{1, 0.3, {1.31, 1.3, 1.32}, {-0.02, -0.025, -0.015}, 0},
                           {4, 1, {1.28, 1.27, 1.29}, {0, -0.005, 0.005}, 0},
                           {8, 0.4, {1.3, 1.29, 1.31}, {0.04, 0.035, 0.045}, 0}};
  const std::string html = modes_report(fit, {y});
  CHECK_THAT(report_section(html, "backbones"), GPKMD_CONTAINS("1.280 to 1.310") &&
                                                    GPKMD_CONTAINS("Growing") &&
                                                    GPKMD_CONTAINS("Dying away"));
  CHECK_THAT(summary_of(html),
             GPKMD_CONTAINS("Growing for a part") && GPKMD_CONTAINS("−2.0 to 4.0% damping"));
  CHECK_FALSE(testing::has_broken_number(html));
}

TEST_CASE("The modes report puts a harmonic under its parent, and gives a tone no damping") {
  const Eigen::MatrixXd y = ring(1);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  fit.modes.resize(3, Mode(fit.modes.at(0)));
  fit.modes[1].excitation = Excitation::forced;
  fit.modes[2].flags.harmonic = true;
  fit.modes[2].made_of = {{1, 3}};
  const std::string html = modes_report(fit, {y});
  const std::string rows = between(html, "<tbody>", "</tbody>");
  CHECK(rows.find("3&nbsp;×&nbsp;mode&nbsp;1") < rows.find(">forced<"));
  CHECK_THAT(rows.substr(rows.rfind("<tr>")),
             GPKMD_CONTAINS("<b>–</b>") && GPKMD_CONTAINS(">forced<"));
  CHECK_THAT(summary_of(html),
             GPKMD_CONTAINS("1 mode, 1 tone and 1 harmonic") && GPKMD_CONTAINS("Forced:"));
}

TEST_CASE("A report does not call a record noise when nothing fits it") {
  const Eigen::MatrixXd y = gpkmd::detail::Random(2).normal(2, 100);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  fit.choices.unexplained = true;
  CHECK_THAT(summary_of(modes_report(fit, {y})), GPKMD_CONTAINS("Nothing fits") &&
                                                     GPKMD_CONTAINS("window") &&
                                                     !GPKMD_CONTAINS("No modes"));
}

TEST_CASE("The shape of a single channel gives its own phase") {
  CHECK_THAT(report_section(report_on(ring(2).bottomRows(1)), "shapes"),
             GPKMD_CONTAINS("<td>−90°</td>"));
}

TEST_CASE("The modes report explains each flag that is set, and no other") {
  const Eigen::MatrixXd y = ring(1);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  fit.modes.at(0).flags = {};
  CHECK(occurrences(report_section(modes_report(fit, {y}), "modes"), "<dd>") == 0);
  fit.modes[0].flags = {true, true, true, true, true, true, true, true};
  CHECK(occurrences(report_section(modes_report(fit, {y}), "modes"), "<dd>") ==
        fit.modes[0].flags.names().size());
}

TEST_CASE("A report without modes says so, and does not call the system safe") {
  for (const double size : {0.0, 1.0}) {
    const std::string html = report_on(size * gpkmd::detail::Random(2).normal(2, 100));
    CHECK_THAT(summary_of(html),
               GPKMD_CONTAINS("No modes found") && GPKMD_CONTAINS("does not show"));
    CHECK(report_section(html, "shapes").empty());
    CHECK_FALSE(report_section(html, "fit").empty());
    CHECK_FALSE(testing::has_broken_number(html));
  }
}

TEST_CASE("The modes report lists spikes and gaps, and survives any scale and dead channels") {
  for (const double scale : {1.0, 1e300, 1e-300}) {
    Eigen::MatrixXd y = ring(4);
    y(0, 40) += 25;
    y.row(1).segment(60, 30).setConstant(std::numeric_limits<double>::quiet_NaN());
    y.row(2).setConstant(7);
    y.row(3).setConstant(std::numeric_limits<double>::quiet_NaN());
    const std::string html = report_on(scale * y);
    CAPTURE(scale);
    CHECK_THAT(
        report_section(html, "provenance"),
        GPKMD_CONTAINS("Channel 1 at 2 s") && GPKMD_CONTAINS("Channel 2 at 3 s, 30 samples"));
    CHECK(occurrences(between(report_section(html, "shapes"), "<tbody>", "</tbody>"), "not seen") ==
          2);
    CHECK_FALSE(testing::has_broken_number(html));
  }
}

TEST_CASE("The modes report takes several complex records with uneven times") {
  std::vector<Eigen::VectorXd> times{ring_times(120), ring_times(90)};
  times[1].array() += 0.02 * (37 * times[1].array()).sin();
  const std::vector<Eigen::MatrixXcd> records{complex_ring(1, times[0]).conjugate(),
                                              3 * complex_ring(1, times[1]).conjugate()};
  ReportInfo info;
  info.record_names = {"first", "second"};
  const std::string html = modes_report(estimate_modes(records, times), records, times, info);
  CHECK_THAT(between(html, "<header>", "</header>"),
             GPKMD_CONTAINS("2 records") && GPKMD_CONTAINS("unevenly"));
  CHECK_THAT(summary_of(html), GPKMD_CONTAINS("−1."));
  CHECK_THAT(report_section(html, "fit"), GPKMD_CONTAINS("Channel 1, second, imaginary part"));
  CHECK_THAT(report_section(html, "shapes"), GPKMD_CONTAINS("From second"));
  CHECK_FALSE(testing::has_broken_number(html));
}

TEST_CASE("The modes report stays under 2 MB with 175 channels, 400 modes and the worst names") {
  Eigen::MatrixXd y = ring(175, 100);
  y.row(50) = gpkmd::detail::Random(4).normal(1, 100);
  ModalFit<double> fit = estimate_modes(y, ring_step);
  fit.modes.resize(400, Mode(fit.modes.at(0)));
  ReportInfo info;
  info.channel_names.assign(175, std::string(600, '"'));
  info.channel_units = info.notes = info.inputs = info.channel_names;
  info.channel_names[50] = "only noise";
  const std::string html = modes_report(fit, {y}, {}, info);
  CHECK(html.size() < two_megabytes);
  CHECK_THAT(report_section(html, "fit"), GPKMD_CONTAINS("only noise"));
  CHECK(occurrences(report_section(html, "channels"), "<li>") == 175);
}

TEST_CASE("The modes report stays small on a long record, and adds a close-up", "[slow]") {
  const std::string html = report_on(ring(9, 30000, 0.001));
  CHECK(html.size() < two_megabytes / 2);
  CHECK_THAT(html, GPKMD_CONTAINS("The first cycles"));
}

TEST_CASE("A report refuses data, times and names that are not the fit's") {
  const Eigen::MatrixXd y = ring(2);
  const ModalFit<double> fit = estimate_modes(y, ring_step);
  CHECK_THROWS_AS(modes_report(fit, {}), DataError);
  CHECK_THROWS_AS(modes_report(fit, {y.transpose()}), DataError);
  CHECK_THROWS_AS(modes_report(fit, {y}, {ring_times(199)}), DataError);
  CHECK_THROWS_AS(modes_report(fit, {y}, {-ring_times(200)}), DataError);
  ReportInfo info;
  info.channel_units = {"V"};
  CHECK_THROWS_WITH(modes_report(fit, {y}, {}, info), GPKMD_CONTAINS("1 channel unit but needs 2"));
  CHECK_THROWS_AS(ritz_report({}, y, ring_step), DataError);
}

TEST_CASE("The Ritz report gives the dominant mode, the unit circle and the regression") {
  for (const Index channels : {2, 40}) {
    const Eigen::MatrixXd y = ring(channels, 80);
    const std::string html = ritz_report(decompose(y), y, ring_step);
    CHECK_THAT(std::stod(between(summary_of(html), "at <b>", "&")), WithinAbs(1.3, 0.01));
    CHECK_THAT(report_section(html, "circle"), GPKMD_CONTAINS("Unit circle"));
    CHECK(occurrences(report_section(html, "fit"), ">Residual<") == (channels == 2 ? 2U : 6U));
    CHECK_FALSE(testing::has_broken_number(html));
  }
  const Eigen::MatrixXd still = Eigen::MatrixXd::Constant(2, 40, 4);
  const std::string html = ritz_report(decompose(still), still, ring_step);
  CHECK_THAT(summary_of(html), !GPKMD_CONTAINS("dominant oscillation"));
  CHECK_FALSE(testing::has_broken_number(html));
}
}  // namespace gpkmd::plot
