// Reproduces the paper's experiment on the New England grid; see docs/new-england.md.
#include <charconv>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

#include <gpkmd/plot/modes_report.hpp>

#include "figures.hpp"
#include "support/parallel.hpp"
#include "support/progress.hpp"
#include "tables.hpp"

namespace gpkmd::ne39 {
namespace {
constexpr const char* usage =
    "Usage: gpkmd-ne39 FOLDER [--draws N] [--save-draws]\n"
    "Prints the paper's mode table and noise study, and writes its figures, the noisy record and "
    "a\n"
    "report on it to FOLDER.\n"
    "  --draws N     the number of draws of the noise, from 2 to 1000000 (default 1000)\n"
    "  --save-draws  also write draws.csv: each draw's leave-one-out score, then its samples\n";

struct Arguments {
  std::filesystem::path folder;
  std::size_t draws = 1000;
  bool save_draws = false;
  bool help = false;
};

Arguments parse(const std::vector<std::string>& words) {
  Arguments arguments;
  for (auto word = words.begin(); word != words.end(); ++word) {
    if (*word == "--help" || *word == "-h") {
      arguments.help = true;
    } else if (*word == "--save-draws") {
      arguments.save_draws = true;
    } else if (*word == "--draws") {
      const std::string number = ++word == words.end() ? "" : *word;
      const char* end = number.data() + number.size();
      const auto [stop, error] = std::from_chars(number.data(), end, arguments.draws);
      if (error != std::errc() || stop != end || arguments.draws < 2 || arguments.draws > 1000000)
        throw OptionError("--draws needs a whole number from 2 to 1000000");
    } else if (arguments.folder.empty() && word->rfind('-', 0) != 0) {
      arguments.folder = *word;
    } else {
      throw OptionError("unexpected argument '" + *word + "'");
    }
  }
  if (arguments.folder.empty() && !arguments.help)
    throw OptionError("name a folder for the output");
  return arguments;
}

void write_file(const std::filesystem::path& path, const std::string& text) {
  std::ofstream file(path, std::ios::binary);
  file << text;
  file.close();
  if (!file) throw Error("cannot write " + path.string() + "; name a folder that can be written");
}

/// The result of `method` on draws 1 to `count`, computed on every core.
template <typename Method>
auto study(const char* name, const Eigen::MatrixXd& clean, std::size_t count,
           const Method& method) {
  examples::Progress progress(name, count);
  return examples::parallel_map(count, examples::core_count(), [&](std::size_t item) {
    auto result = method(noisy_record(clean, item + 1));
    progress.advance();
    return result;
  });
}

std::string record_csv(const Eigen::MatrixXd& record) {
  std::string text = "Time (s)";
  for (Index row = 0; row < record.rows(); ++row) text += ',' + generator_name(row) + " (rad/s)";
  const Eigen::VectorXd times = sample_times();
  for (Index sample = 0; sample < record.cols(); ++sample) {
    text += '\n' + fixed(times(sample), 10);
    for (const double speed : record.col(sample)) text += ',' + fixed(speed, 10);
  }
  return text + '\n';
}

std::string draws_csv(const Eigen::MatrixXd& clean, const std::vector<Draw>& draws) {
  std::string text;
  for (std::size_t item = 0; item < draws.size(); ++item) {
    const Eigen::MatrixXd record = noisy_record(clean, item + 1);
    text += fixed(draws[item].loo_log_probability, 10);
    for (const double speed : record.reshaped()) text += ',' + fixed(speed, 12);
    text += '\n';
  }
  return text;
}

std::string report(const Eigen::MatrixXd& record) {
  plot::ReportInfo info;
  info.title = "New England grid, generator 8 disturbed";
  info.inputs = {"Rotor speeds simulated by gpkmd-ne39, with noise of 0.1 rad/s"};
  info.window = "The whole record";
  info.options = "The defaults";
  for (Index row = 0; row < record.rows(); ++row) info.channel_names.push_back(generator_name(row));
  info.channel_units.assign(record.rows(), "rad/s");
  return plot::modes_report(estimate_modes(record, sample_period), {record}, {}, info);
}

void run(const Arguments& arguments) {
  const std::filesystem::path& folder = arguments.folder;
  std::filesystem::create_directories(folder);
  const Eigen::MatrixXd clean = clean_record();
  const Eigen::MatrixXd record = noisy_record(clean, 1);
  write_file(folder / "speeds.csv", record_csv(record));
  write_file(folder / "speeds.svg", speeds_figure(record));

  const Decomposition<double> result = decompose(record, paper_options(delay));
  print_mode_table(std::cout, result);
  std::cout.flush();
  write_file(folder / "kernel.svg", kernel_figure(result));
  write_file(folder / "regression.svg", regression_figure(record, result));

  const auto process = study("decompose", clean, arguments.draws, gaussian_process_draw);
  print_noise_study(std::cout, process,
                    study("Plain Arnoldi", clean, arguments.draws, arnoldi_draw));
  print_margin_study(std::cout, process);
  std::cout.flush();
  write_file(folder / "noise.svg", noise_figure(process));
  write_file(folder / "shapes.svg", shapes_figure(process, clean.rows()));
  if (arguments.save_draws) write_file(folder / "draws.csv", draws_csv(clean, process));

  const auto refined = study("estimate_modes", clean, arguments.draws, refined_draw);
  print_refined_modes(std::cout, refined.front());
  print_refined_study(std::cout, refined);
  std::cout.flush();
  write_file(folder / "report.html", report(record));
  std::cerr << "Wrote five SVG figures, the noisy record (speeds.csv) and report.html to "
            << folder.string() << '\n';
}
}  // namespace
}  // namespace gpkmd::ne39

int main(int count, char** words) {
  try {
    const auto arguments = gpkmd::ne39::parse({words + 1, words + count});
    if (arguments.help) {
      std::cout << gpkmd::ne39::usage;
    } else {
      gpkmd::ne39::run(arguments);
    }
    return 0;
  } catch (const gpkmd::OptionError& error) {
    std::cerr << "gpkmd-ne39: " << error.what() << '\n' << gpkmd::ne39::usage;
    return 2;
  } catch (const std::exception& error) {
    std::cerr << "gpkmd-ne39: " << error.what() << '\n';
    return 1;
  }
}
