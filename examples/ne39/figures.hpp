#pragma once
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include <gpkmd/plot/svg.hpp>

#include "study.hpp"

// The paper's five data figures, as SVG documents.
namespace gpkmd::ne39 {
using plot::Chart;
using plot::Color;
using plot::Style;

inline std::string generator_name(Index row) {
  return "Generator " + std::to_string(row + first_generator);
}

/// One of nine small charts, three to a row, with the axes named on the outer ones only.
inline Chart generator_chart(Index row) {
  Chart chart;
  chart.title = generator_name(row);
  chart.width = 293;
  chart.height = row >= 6 ? 188 : 170;
  if (row >= 6) chart.x_axis.label = "Time (s)";
  if (row % 3 == 0) chart.y_axis.label = "Speed (rad/s)";
  chart.x_axis.min = 0;
  chart.x_axis.max = sample_times().maxCoeff();
  return chart;
}

inline std::string speeds_figure(const Eigen::MatrixXd& record) {
  const Eigen::VectorXd fine = Eigen::VectorXd::LinSpaced(241, 0, sample_times().maxCoeff());
  const Eigen::MatrixXd exact = SwingModel(new_england_grid(loading)).speeds({}, fine);
  std::vector<Chart> charts;
  for (Index row = 0; row < record.rows(); ++row) {
    Chart chart = generator_chart(row);
    chart.line(fine, exact.row(row), Style(row == 0 ? "Exact" : ""));
    chart.points(sample_times(), record.row(row),
                 Style(row == 0 ? "Noisy" : "").in(Color::black).sized(0.5));
    charts.push_back(chart);
  }
  return plot::to_svg(charts, 3, "Rotor speed deviations of generators 2 to 10");
}

inline std::string kernel_figure(const Decomposition<double>& result) {
  Chart chart;
  chart.title = "Gaussian kernel between the inputs";
  chart.frame = plot::Frame::square;
  chart.width = 520;
  chart.height = 450;
  chart.x_axis.label = "Sample that input q predicts";
  chart.y_axis.label = "Sample that input p predicts";
  return plot::to_svg(chart.heat_map(result.kernel_matrix, static_cast<double>(result.delay)));
}

inline std::string regression_figure(const Eigen::MatrixXd& record,
                                     const Decomposition<double>& result) {
  const Eigen::VectorXd times = sample_times().tail(result.latent_means.cols());
  std::vector<Chart> charts;
  for (Index row = 0; row < record.rows(); ++row) {
    const Eigen::VectorXd mean = result.latent_means.row(row);
    const Eigen::VectorXd margin = 1.96 * (result.latent_deviations.row(row).array().square() +
                                           std::pow(result.noise_deviations(row), 2))
                                              .sqrt();
    Chart chart = generator_chart(row);
    chart.x_axis.min = times(0);
    chart.band(times, mean - margin, mean + margin, Style(row == 2 ? "95% of measurements" : ""));
    chart.line(times, mean, Style(row == 1 ? "Predictive mean" : ""));
    chart.points(times, record.row(row).tail(times.size()),
                 Style(row == 0 ? "Data" : "").in(Color::black).sized(0.5));
    charts.push_back(chart);
  }
  return plot::to_svg(charts, 3, "Gaussian process predictive means with 95% bands");
}

inline Chart draws_chart(const std::vector<Draw>& draws, std::size_t mode,
                         double RitzMode::*quantity, const Spread& paper, bool with_legend) {
  const auto count = static_cast<Index>(draws.size());
  Eigen::VectorXd values =
      Eigen::VectorXd::Constant(count, std::numeric_limits<double>::quiet_NaN());
  for (Index draw = 0; draw < count; ++draw)
    if (const auto& found = draws[draw].modes.at(mode)) values(draw) = (*found).*quantity;
  const Spread ours = spread(collect(draws, mode, quantity));
  const Eigen::Vector2d ends(0, static_cast<double>(count));
  const Style limit = Style().in(Color::black).with(plot::Dash::dashed);
  Chart chart;
  chart.title = "Mode " + std::to_string(mode + 1);
  chart.width = 440;
  chart.height = 240;
  chart.x_axis = {"Draw", ends(0), ends(1), {}};
  chart.band(ends, Eigen::Vector2d::Constant(paper.mean - paper.margin),
             Eigen::Vector2d::Constant(paper.mean + paper.margin),
             Style(with_legend ? "The paper's 95%" : "").in(Color::orange));
  chart.points(Eigen::VectorXd::LinSpaced(count, 1, ends(1)), values, Style().sized(0.36));
  chart.horizontal_rule(ours.mean - ours.margin, limit);
  chart.horizontal_rule(
      ours.mean + ours.margin,
      Style(with_legend ? "These draws' 95%" : "").in(limit.color).with(limit.dash));
  return chart;
}

inline std::string noise_figure(const std::vector<Draw>& draws) {
  std::vector<Chart> charts;
  for (std::size_t mode = 0; mode < paper_periods.size(); ++mode) {
    charts.push_back(
        draws_chart(draws, mode, &RitzMode::magnitude, paper_magnitudes.at(mode), mode == 0));
    charts.back().y_axis.label = "Growth rate |λ|";
    charts.push_back(draws_chart(draws, mode, &RitzMode::period, paper_periods.at(mode), false));
    charts.back().y_axis.label = "Period (s)";
  }
  return plot::to_svg(charts, 2,
                      "Growth rate and period of modes 1 and 2 in each draw of the noise");
}

inline std::string shapes_figure(const std::vector<Draw>& draws, Index generators) {
  constexpr double degree = pi / 180;
  const Eigen::VectorXd numbers =
      Eigen::VectorXd::LinSpaced(generators, 0, static_cast<double>(generators - 1)).array() +
      first_generator;
  Chart amplitudes;
  amplitudes.width = 440;
  amplitudes.x_axis.label = "Generator";
  for (const double number : numbers)
    amplitudes.x_axis.ticks.push_back({number, std::to_string(std::lround(number))});
  Chart phases = amplitudes;
  amplitudes.title = "Amplitude";
  amplitudes.y_axis = {"rad/s", 0, {}, {}};
  phases.title = "Phase from generator 10";
  phases.y_axis = {"Degrees", -200, 380, {}};
  for (int tick = -180; tick <= 360; tick += 90)
    phases.y_axis.ticks.push_back(
        {static_cast<double>(tick), (tick < 0 ? "−" : "") + std::to_string(std::abs(tick))});

  for (std::size_t mode = 0; mode < 2; ++mode) {
    Eigen::MatrixX2d size(generators, 2);  // The mean and the margin.
    Eigen::MatrixX2d angle(generators, 2);
    for (Index row = 0; row < generators; ++row) {
      const Spread sizes = spread(collect(
          draws, mode, [row](const FoundMode& found) { return std::abs(found.vector(row)); }));
      const Spread angles = angle_spread(collect(draws, mode, [&](const FoundMode& found) {
        return std::arg(found.vector(row) / found.vector(generators - 1));
      }));
      size.row(row) << sizes.mean, sizes.margin;
      // Cut the circle at -90°, so that the two groups, near 0° and 180°, each stay together.
      angle.row(row) << 90 + std::remainder(angles.mean / degree - 90, 360.0),
          angles.margin / degree;
    }
    const Eigen::VectorXd x = numbers.array() + (mode == 0 ? -0.19 : 0.19);
    const Style style = Style::nth(mode, "Mode " + std::to_string(mode + 1))
                            .in(mode == 0 ? Color::blue : Color::orange);
    const Style bars = Style().in(Color::black);
    amplitudes.bars(x, size.col(0), style.sized(0.45))
        .y_error_bars(x, size.col(0) - size.col(1), size.col(0) + size.col(1), bars);
    phases.y_error_bars(x, angle.col(0) - angle.col(1), angle.col(0) + angle.col(1), bars)
        .points(x, angle.col(0), style.sized(1.1));
  }
  return plot::to_svg({amplitudes, phases}, 2,
                      "Shapes of modes 1 and 2, with bars that hold 95% of the draws");
}
}  // namespace gpkmd::ne39
