#pragma once
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/source.hpp>
#include <gpkmd/io/detail/text/fields.hpp>

// Finds the table in the first lines of a text: its delimiter, its width and its first row.
namespace gpkmd::io::detail {
struct TextLine {
  std::string text;
  std::int64_t number = 0;
  /// It opens as a comment does, but is a row of the table.
  bool is_marked_row = false;
};
using TextLines = std::deque<TextLine>;

struct TableShape {
  char delimiter = ',';
  /// The fields in a usual row, with any empty ones at its end, and the fewest in a whole row.
  std::size_t width = 0, least_width = 0;
  /// The index of the first line of data.
  std::size_t first_row = 0;
  /// The first column holds text, which may start with the mark of a comment.
  bool opens_with_text = false;
};

/// The cells of a line of data.
struct SampleRow {
  Fields cells;
  std::int64_t line = 0;
};

inline bool holds_cells(std::string_view line) {
  line = trimmed(line);
  return line.find_first_not_of(",; \t") != std::string_view::npos && comment_mark(line) == 0 &&
         !is_ruler(line);
}

inline bool holds_cells(const TextLine& line) {
  return line.is_marked_row || holds_cells(line.text);
}

class TableFinder {
 public:
  TableFinder(const TextLines& lines, const ReadOptions& options)
      : lines_(lines),
        options_(options),
        most_(static_cast<std::size_t>(options.limits.columns) + 1) {
    // The last lines are the likeliest to be data.
    for (std::size_t line = lines.size(), bytes = 0; line-- > 0 && probes_.size() < 200;) {
      const std::string& text = lines[line].text;
      if (!holds_cells(lines[line]) || std::none_of(text.begin(), text.end(), is_digit)) continue;
      probes_.push_back(text);
      bytes += text.size();
      if (bytes > 100'000 && probes_.size() >= 5) break;
    }
    // A short file can be half preamble.
    if (probes_.size() < 200) probes_.resize(std::min(probes_.size(), probes_.size() / 2 + 2));
  }

  /// Nothing if no line holds data.
  std::optional<TableShape> find(std::optional<char> delimiter) {
    shape_.delimiter = delimiter ? *delimiter : best_delimiter();
    shape_.width = usual_width(shape_.delimiter);
    check_column_count(static_cast<std::int64_t>(shape_.width), options_.limits);
    profile_columns();
    if (shape_.least_width == 0) return std::nullopt;
    shape_.opens_with_text = kinds_.front() == CellKind::missing;
    shape_.first_row = options_.header_rows ? after_given_header() : first_data_line();
    if (shape_.first_row >= lines_.size()) return std::nullopt;
    return shape_;
  }

  /// After find(): whether a line has the table's cells.
  bool fits_table(std::size_t line) {
    return compare(line).is_data() && fields_.size() == shape_.width;
  }

 private:
  const Fields& split(std::string_view line, char delimiter) {
    split_fields(line, delimiter, fields_, most_);
    return fields_;
  }

  std::size_t usual_width(char delimiter) {
    std::map<std::size_t, int> counts;
    std::size_t usual = 0;
    for (const std::string_view line : probes_) {
      const std::size_t width = split(line, delimiter).size();
      if (++counts[width] > counts[usual]) usual = width;
    }
    return usual;
  }

  /// The characters that a delimiter leaves outside numbers and stamps. A ragged row counts for a
  /// quarter, since the right delimiter on ragged rows still beats a wrong one.
  std::size_t unexplained(char delimiter, std::size_t width) {
    std::size_t count = 0;
    for (const std::string_view line : probes_) {
      if (split(line, delimiter).size() != width) count += line.size() / 4;
      for (const std::string_view cell : fields_)
        if (kind_of_cell(cell) == CellKind::text) count += cell.size() + 1;
    }
    return count;
  }

  char best_delimiter() {
    char best = '\t';
    std::size_t least = unexplained(best, usual_width(best));
    bool splits = usual_width(best) > 1;
    for (const char delimiter : {';', '|', ',', ' '}) {
      const std::size_t width = usual_width(delimiter);
      if (width < 2) continue;
      // Blanks also split the words of a text column, so they must do far better.
      const std::size_t count = unexplained(delimiter, width);
      if (splits ? (delimiter == ' ' ? 3 : 1) * count < least : count <= least) {
        best = delimiter;
        least = count;
        splits = true;
      }
    }
    return best;
  }

  void profile_columns() {
    std::vector<std::array<int, 4>> counts(shape_.width, {0, 0, 0, 0});
    for (const std::string_view line : probes_) {
      if (split(line, shape_.delimiter).size() != shape_.width) continue;
      for (std::size_t column = 0; column < shape_.width; ++column)
        ++counts[column][static_cast<std::size_t>(kind_of_cell(fields_[column]))];
    }
    kinds_.assign(shape_.width, CellKind::missing);
    for (std::size_t column = 0; column < shape_.width; ++column) {
      const auto [missing, numbers, stamps, texts] = counts[column];
      if (numbers + stamps == 0 || texts > numbers + stamps) continue;
      kinds_[column] = stamps > numbers ? CellKind::stamp : CellKind::number;
      shape_.least_width = column + 1;
    }
  }

  /// Of a line's cells in the columns of numbers and stamps, how many fit and how many do not.
  struct Agreement {
    std::size_t fitting = 0, unfit = 0;
    /// The line reaches the last column of numbers; it also ends with the table's last column.
    bool reaches = false, whole = false;
    [[nodiscard]] bool is_header() const { return reaches && fitting == 0 && unfit > 0; }
    [[nodiscard]] bool is_data() const { return whole && unfit == 0 && fitting > 0; }
  };

  Agreement compare(std::size_t line) {
    Agreement result;
    split(lines_[line].text, shape_.delimiter);
    result.reaches = fields_.size() >= shape_.least_width;
    result.whole = result.reaches && filled_width(fields_) <= shape_.width;
    for (std::size_t column = 0; column < std::min(shape_.width, fields_.size()); ++column) {
      if (kinds_[column] == CellKind::missing || fields_[column].empty()) continue;
      const CellKind kind = kind_of_cell(fields_[column]);
      // "-" is also how a row of units says that there is none.
      if (kind == CellKind::missing && fields_[column] == "-") continue;
      ++(kind == kinds_[column] || kind == CellKind::missing ? result.fitting : result.unfit);
    }
    return result;
  }

  [[nodiscard]] std::size_t next_filled(std::size_t line) const {
    while (line < lines_.size() && !holds_cells(lines_[line])) ++line;
    return line;
  }

  std::size_t after_given_header() {
    std::size_t line = 0;
    for (auto left = options_.header_rows.value_or(0); left > 0 && line < lines_.size(); ++line)
      if (!trimmed(lines_[line].text).empty()) --left;
    return next_filled(line);
  }

  /// A few rows of numbers before a header belong to a preamble. Fewer do so if there is a header
  /// above them too, since joined files repeat theirs.
  bool starts_table(std::size_t line, bool below_header) {
    if (!compare(line).is_data()) return false;
    if (below_header && shape_.width == 1) return true;
    const int reach = below_header || shape_.width == 1 ? 2 : 8;
    for (int row = 1; row <= reach; ++row) {
      line = next_filled(line + 1);
      if (line >= lines_.size() || next_filled(line + 1) >= lines_.size()) break;
      if (compare(line).is_header()) return false;
    }
    return true;
  }

  /// Whether a line just above the data is a damaged row of it, and so must not pass for a header.
  bool is_damaged_row(std::size_t line, bool below_header) {
    const Agreement agreement = compare(line);
    if (fields_.empty()) return false;
    const std::string_view first = fields_.front();
    const bool has_digit = std::any_of(first.begin(), first.end(), is_digit);
    if (shape_.width == 1) return below_header && has_digit && has_part(first, ".");
    if (agreement.fitting == 0 || agreement.fitting < agreement.unfit) return false;
    if (kind_of_cell(first) == kinds_.front() && !first.empty())
      return agreement.whole || below_header;
    return agreement.whole && has_digit && (below_header || has_part(first, "."));
  }

  /// pandas heads unnamed columns with 0, 1, 2, ...
  bool is_numbered_header(std::size_t line) {
    const Fields cells = split(lines_[line].text, shape_.delimiter);
    const std::size_t skip = cells.front().empty() ? 1 : 0;
    if (cells.size() < 3 - skip) return false;
    for (std::size_t column = skip; column < cells.size(); ++column)
      if (cells[column] != std::to_string(column - skip)) return false;
    if (skip == 1) return true;
    std::array<double, 2> below = {0, 0};
    for (double& value : below) {
      line = next_filled(line + 1);
      if (line >= lines_.size() || !compare(line).is_data()) return false;
      value = number_or_nan(fields_.front());
    }
    const bool continues = below[0] > 0 && std::abs(below[1] - 2 * below[0]) < 0.1 * below[0];
    return !continues && has_part(lines_[line].text, ".");
  }

  /// Whether a line has a label where the data leave the first column empty.
  bool is_labelled(std::size_t line) {
    if (shape_.width < 2 || kinds_[0] != CellKind::missing || kinds_[1] == CellKind::missing)
      return false;
    const auto has_label = [&](std::string_view text) {
      return !split(text, shape_.delimiter).empty() && !fields_.front().empty();
    };
    return has_label(lines_[line].text) && std::none_of(probes_.begin(), probes_.end(), has_label);
  }

  std::size_t first_data_line() {
    bool below_header = false;
    std::size_t first_damaged = lines_.size();
    std::size_t line = next_filled(0);
    for (int labelled = 0; line < lines_.size(); line = next_filled(line + 1)) {
      // Recorders list each channel's settings in its column, so that "Offset,0,0" looks like data.
      // One label under a header may mark an event, but a run of them is such a list.
      labelled = is_labelled(line) ? labelled + 1 : 0;
      const bool setting = labelled > 3;
      if (!setting && starts_table(line, below_header)) break;
      if (!setting && is_damaged_row(line, below_header)) {
        first_damaged = std::min(first_damaged, line);
      } else {
        first_damaged = lines_.size();
        below_header = compare(line).is_header();
      }
    }
    if (line >= lines_.size()) return line;
    if (!below_header && is_numbered_header(line)) return next_filled(line + 1);
    return std::min(first_damaged, line);
  }

  const TextLines& lines_;
  const ReadOptions& options_;
  std::size_t most_;
  std::vector<std::string_view> probes_;
  std::vector<CellKind> kinds_;
  Fields fields_;
  TableShape shape_;
};
}  // namespace gpkmd::io::detail
