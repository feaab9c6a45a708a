#pragma once
#include <cmath>
#include <string>
#include <vector>

#include <gpkmd/core/error.hpp>
#include <gpkmd/io/detail/table/labview_axes.hpp>
#include <gpkmd/io/detail/text/fields.hpp>

namespace gpkmd::io::detail {
/// Takes the headers out of a LabVIEW measurement file (.lvm), which leaves a plain table under
/// one row of names. Their rows hold numbers in the channels' columns, and would pass for samples.
///
/// Each row of a header opens with a tag. The samples come in segments, and each segment may have
/// a header of its own, which ends with the names: "X_Value", the channels, "Comment".
class LabviewHeaders {
 public:
  static bool opens_file(std::string_view line) { return begins_with(line, "LabVIEW Measurement"); }
  static bool may_open_tag(char c) { return is_letter(c) || c == '*'; }

  /// Whether a line is to be left out. Throws if the segments are not one record.
  bool hides(std::string_view line, std::int64_t number) {
    if (begins_with(line, "***Start_Special***")) in_special_ = true;
    if (in_special_) {
      in_special_ = !begins_with(line, "***End_Special***");
      return true;
    }
    if (line.find_first_not_of(",\t ") == std::string_view::npos) return true;
    const std::string_view tag = line.substr(0, line.find_first_of(",\t"));
    if (!may_open_tag(line.front()) || is_missing_mark(tag)) {
      if (header_line_ == 0) return false;
      throw DataError(message("line ", header_line_, " opens a LabVIEW header, but no row of names",
                              " comes before the samples on line ", number, "; check the file"));
    }
    if (header_line_ == 0) header_line_ = number;
    if (tag.size() < line.size()) delimiter_ = line[tag.size()];
    if (tag == "X_Value") return close_header(line);
    split_fields(line, delimiter_, cells_, line.size() + 1);
    if (cells_.size() > 1) read_tag(tag, number);
    return true;
  }

  [[nodiscard]] char delimiter() const { return delimiter_; }
  /// Of each column, or fewer.
  [[nodiscard]] const std::vector<std::string>& units() const { return units_; }
  /// Of each column, or fewer, as the first header gives them.
  [[nodiscard]] const std::vector<LabviewAxis>& axes() const { return axes_; }
  [[nodiscard]] std::int64_t period_line() const { return period_line_; }

 private:
  struct Segment {
    double samples = 0, period = 0;
    double start = 0;  ///< X0.
    double clock = 0;  ///< Seconds since midnight.
  };

  static double number_in(std::string_view cell) {
    return number_or_nan(cell, has_part(cell, ",") ? ',' : '.');
  }

  void read_tag(std::string_view tag, std::int64_t number) {
    if (tag == "X_Columns") has_times_ = cells_[1] != "No";
    if (tag == "Samples") next_.samples = number_in(cells_[1]);
    if (tag == "X0") next_.start = number_in(cells_[1]);
    if (tag == "Delta_X") next_.period = number_in(cells_[1]);
    if (names_.empty() && is_one_of(tag, "X_Dimension|X0|Delta_X")) read_axes(tag, number);
    if (tag == "Time") {
      const Stamp stamp = parse_stamp(cells_[1]).value_or(Stamp());
      next_.clock = static_cast<double>(stamp.seconds) + stamp.fraction;
    }
    if (tag == "Y_Unit_Label" && names_.empty()) {
      units_.assign(1, "");
      for (std::size_t column = 1; column < cells_.size(); ++column)
        units_.push_back(printable(cells_[column]));
    }
  }

  void read_axes(std::string_view tag, std::int64_t number) {
    if (tag == "Delta_X") period_line_ = number;
    axes_.resize(std::max(axes_.size(), cells_.size()));
    for (std::size_t column = 1; column < cells_.size(); ++column) {
      const double value = number_in(cells_[column]);
      LabviewAxis& axis = axes_[column];
      if (tag == "X_Dimension" && !cells_[column].empty())
        axis.dimension = printable(cells_[column]);
      if (tag == "X0" && !std::isnan(value)) axis.start = value;
      // LabVIEW writes 1 where it does not know.
      if (tag == "Delta_X" && value > 0 && value != 1) axis.step = value;
    }
  }

  /// Returns whether the names are a repeat.
  bool close_header(std::string_view names) {
    const bool repeat = !names_.empty();
    if (repeat && (names != names_ || !(has_times_ || follows_on()))) {
      throw DataError(
          message("line ", header_line_, " opens a LabVIEW segment that ",
                  names != names_ ? "has other channels than" : "does not follow on from",
                  " the one before; save each in a file of its own"));
    }
    names_ = names;
    last_ = next_;
    header_line_ = 0;
    return repeat;
  }

  /// Whether a segment starts where the last ended, by its X0 or by its clock time.
  [[nodiscard]] bool follows_on() const {
    constexpr double period_rounding = 5e-7;  // Delta_X may have only six decimals.
    const auto is_length = [&](double seconds) {
      return std::abs(seconds - last_.samples * last_.period) <
             last_.period / 2 + last_.samples * period_rounding;
    };
    return next_.period == last_.period &&
           (is_length(next_.start - last_.start) ||
            is_length(std::fmod(next_.clock - last_.clock + 86400, 86400)));
  }

  Fields cells_;
  char delimiter_ = '\t';
  bool has_times_ = true, in_special_ = false;
  std::int64_t header_line_ = 0;  // Where the open header began; 0 among the samples.
  std::int64_t period_line_ = 0;
  std::string names_;
  std::vector<std::string> units_;
  std::vector<LabviewAxis> axes_;
  Segment last_, next_;
};
}  // namespace gpkmd::io::detail
