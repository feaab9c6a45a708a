#pragma once
#include <string>
#include <vector>

#include <gpkmd/modal/mode.hpp>

// How a mode is spelt in tables and in CSV, by `modes` and `track` alike.
namespace gpkmd::cli {
inline double degrees(double radians) { return radians * 180 / static_cast<double>(EIGEN_PI); }

/// An estimate and its interval as text, with the decimals that the interval's width deserves.
struct IntervalText {
  std::string value;
  std::string range;  ///< "1.28 to 1.32"
};
IntervalText frequency_text(const Mode& mode);
IntervalText damping_percent_text(const Mode& mode);
IntervalText decay_text(const Mode& mode);

/// The lowest and the highest value along a nonlinear mode's backbone: "0.31 to 0.95".
std::string frequency_range_text(const Mode& mode);
std::string damping_percent_range_text(const Mode& mode);

/// A harmonic's parents, by their numbers: "2 x #1 - #3".
std::string made_of_text(const Mode& mode);

/// What a flag means to the reader of a table.
std::string explain_flag(const std::string& name);

std::vector<std::string> mode_csv_header();
std::vector<std::string> mode_csv_cells(const Mode& mode);

/// The columns that end a row: the excitation, the parents, and the backbone's ranges.
std::vector<std::string> kind_csv_header();
std::vector<std::string> kind_csv_cells(const Mode& mode);
}  // namespace gpkmd::cli
