#pragma once
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/column_names.hpp>

// What the first rows show about each column: its kind, its decimal mark and its rounding.
namespace gpkmd::io::detail {
struct ColumnSurvey {
  std::size_t numbers = 0, stamps = 0, texts = 0;
  /// Cells that can only be read with that decimal mark, and cells with no mark at all.
  std::size_t points = 0, commas = 0, unmarked = 0;
  /// The first cell, such as 1,234, that the two marks read differently.
  std::string_view ambiguous;
  std::int64_t ambiguous_line = 0;
  char mark = '.';

  /// A few words among the numbers are damage; more make it a column of text.
  [[nodiscard]] bool is_numeric() const {
    return numbers > 0 &&
           texts + stamps <= std::max<std::size_t>(numbers / (numbers < 20 ? 4 : 1), 1);
  }
  [[nodiscard]] bool is_stamp() const { return stamps > numbers + texts; }
  [[nodiscard]] bool is_empty() const { return numbers + stamps + texts == 0; }

  void add(std::string_view cell, std::int64_t line) {
    if (parse_digit_stamp(cell)) {
      ++stamps;
      return;
    }
    const double with_point = number_or_nan(cell, '.');
    const double with_comma = number_or_nan(cell, ',');
    if (std::isnan(with_point) && std::isnan(with_comma)) {
      if (!is_missing_mark(cell)) ++(parse_stamp(cell) ? stamps : texts);
      return;
    }
    ++numbers;
    if (std::isnan(with_comma)) {
      ++points;
    } else if (std::isnan(with_point)) {
      ++commas;
    } else if (with_point == with_comma) {
      ++unmarked;
    } else if (ambiguous.empty()) {
      ambiguous = cell;
      ambiguous_line = line;
    }
  }
};

/// A column's own cells settle its mark; failing that, the other columns do.
inline void choose_decimal_marks(std::vector<ColumnSurvey>& surveys, char delimiter,
                                 DecimalMark given) {
  std::size_t points = 0;
  std::size_t commas = 0;
  for (const ColumnSurvey& survey : surveys) {
    points += survey.is_numeric() ? survey.points : 0;
    commas += survey.is_numeric() ? survey.commas : 0;
  }
  for (ColumnSurvey& survey : surveys) {
    if (given != DecimalMark::detect) {
      survey.mark = given == DecimalMark::comma ? ',' : '.';
    } else if (survey.points + survey.commas > 0) {
      survey.mark = survey.commas > survey.points ? ',' : '.';
    } else {
      survey.mark = commas > points ? ',' : '.';
      const bool settled = (points > 0) != (commas > 0);
      // A point is a decimal mark unless semicolons, and whole numbers beside it, cast doubt.
      const bool doubtful = has_part(survey.ambiguous, ",") || commas > 0 ||
                            (delimiter == ';' && survey.unmarked > survey.numbers / 10);
      if (!settled && doubtful && !survey.ambiguous.empty() && survey.is_numeric()) {
        throw DataError(message("line ", survey.ambiguous_line, ": the mark in ",
                                in_quotes(survey.ambiguous),
                                " can be a decimal mark or a thousands mark; say which is the "
                                "decimal mark with --decimal point or --decimal comma"));
      }
    }
  }
}

inline std::vector<ColumnSurvey> survey_columns(const std::vector<SampleRow>& rows,
                                                const TableShape& shape, DecimalMark given) {
  std::vector<ColumnSurvey> surveys(shape.width);
  for (const SampleRow& row : rows)
    for (std::size_t column = 0; column < shape.width; ++column)
      surveys[column].add(row.cells[column], row.line);
  choose_decimal_marks(surveys, shape.delimiter, given);
  return surveys;
}

/// The numbers of a column, without its other cells.
inline std::vector<double> column_numbers(const std::vector<SampleRow>& rows, std::size_t column,
                                          char mark) {
  std::vector<double> numbers;
  for (const SampleRow& row : rows)
    if (double value = 0; parse_number(row.cells[column], mark, value)) numbers.push_back(value);
  return numbers;
}

/// The place of the last digit, if most cells end there; otherwise 0.
inline double column_resolution(const std::vector<SampleRow>& rows, std::size_t column, char mark) {
  std::vector<long> exponents;
  for (std::size_t row = 0; row < rows.size(); row += rows.size() / 64 + 1)
    if (const auto number = parse_decimal(rows[row].cells[column], mark))
      exponents.push_back(number->exponent);
  if (exponents.empty()) return 0;
  const long finest = *std::min_element(exponents.begin(), exponents.end());
  const auto count =
      static_cast<std::size_t>(std::count(exponents.begin(), exponents.end(), finest));
  return 2 * count > exponents.size() && finest <= 0 ? Decimal{"1", finest}.value() : 0;
}

/// How a column of numbers moves from row to row.
struct Progress {
  double first = 0;
  /// The median of the steps that are not zero.
  double step = 0;
  double mean_step = 0;
  bool whole = true;
  /// Nine steps in ten go one way or stand still; nine in ten go one way; most are equal.
  bool monotone = false, strict = false, even = false;
};

inline Progress progress_of(const std::vector<double>& values, double resolution) {
  Progress progress;
  if (values.empty()) return progress;
  progress.first = values.front();
  progress.whole = std::all_of(values.begin(), values.end(), is_whole);
  std::vector<double> steps;
  for (std::size_t row = 1; row < values.size(); ++row)
    if (values[row] != values[row - 1]) steps.push_back(values[row] - values[row - 1]);
  progress.step = median_of(steps);
  const double size = std::abs(progress.step);
  const double slack = std::max(1e-3 * size + 1e-15 * std::abs(progress.first),
                                resolution < 0.4 * size ? 1.01 * resolution : 0);
  std::size_t along = 0;
  std::size_t equal = 0;
  for (const double step : steps) {
    along += (step > 0) == (progress.step > 0) ? 1 : 0;
    equal += std::abs(step - progress.step) <= slack ? 1 : 0;
  }
  const std::size_t count = values.size() - 1;
  if (count > 0) progress.mean_step = (values.back() - values.front()) / static_cast<double>(count);
  progress.monotone = 10 * along >= 9 * steps.size();
  progress.strict = count > 0 && 10 * along >= 9 * count;
  progress.even = progress.strict && count >= 3 && 10 * equal >= 8 * count;
  return progress;
}
}  // namespace gpkmd::io::detail
