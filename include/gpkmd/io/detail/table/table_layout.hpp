#pragma once
#include <optional>
#include <set>
#include <string>
#include <vector>

#include <gpkmd/io/detail/table/stated_period.hpp>
#include <gpkmd/io/detail/table/text_rows.hpp>
#include <gpkmd/io/detail/table/time_column.hpp>

namespace gpkmd::io::detail {
/// How to read the rows of a table.
struct TableLayout {
  TableShape shape;
  std::vector<char> marks;
  /// Columns with no number yet. Text in them is a remark, not damage.
  std::vector<char> unproven;
  std::optional<RowClock> clock;
  /// The lines above the data, to know them when joined files repeat them.
  std::set<std::string, std::less<>> header_lines;
  /// For each column of a LabVIEW file.
  std::vector<LabviewAxis> axes;
};

/// Reads the head of a text, works out its layout, and puts the rows of data back.
class TableSurveyor {
 public:
  TableSurveyor(TextRows& rows, RowSource& source, const ReadOptions& options, bool from_sheet)
      : rows_(rows),
        source_(source),
        options_(options),
        delimiter_(options.delimiter),
        from_sheet_(from_sheet) {}

  /// @param wanted  the rows of data to look at, where there are so many.
  TableLayout survey(std::size_t wanted) {
    read_head(wanted);
    take_sample();
    check_comma_delimiter();
    const auto header =
        ends_list_of_settings() ? source_names() : find_header_rows(head_, table_.shape);
    auto& columns = source_.layout.columns;
    columns = name_columns(header, table_.shape);
    // OpenFOAM names the first column on a line of its own.
    if (const std::size_t first = table_.shape.first_row;
        first > 0 && columns.size() > 1 &&
        header_cells(head_[first - 1].text, table_.shape) == HeaderRow{"Time"})
      columns.front().channel.name = "Time";
    take_labview_units();
    const auto surveys = survey_columns(sample_, table_.shape, options_.decimal_mark);
    assign_roles(surveys);
    make_names_unique(columns);
    describe(header.size());
    warn_of_spare_names(header);
    table_.clock = TimeFinder(source_, sample_, surveys, options_).find();
    if (table_.clock) inspect_times(*table_.clock, surveys);
    if (rows_.labview()) {
      find_labview_axes(surveys);
    } else if (source_.layout.clock != ClockKind::seconds) {
      find_stated_period();
    }
    for (; head_.size() > table_.shape.first_row; head_.pop_back())
      rows_.put_back(std::move(head_.back()));
    for (TextLine& line : head_) table_.header_lines.insert(std::move(line.text));
    return std::move(table_);
  }

 private:
  static constexpr std::string_view remark_words = "comment|comments|remark|note|notes|event";

  void read_head(std::size_t wanted) {
    constexpr std::size_t most_lines = 20'000;
    constexpr std::size_t enough_bytes = 1U << 19U;
    constexpr std::size_t most_bytes = 64U << 20U;
    std::string_view line;
    for (std::int64_t skipped = 0; skipped < options_.skip_lines && rows_.next(line); ++skipped) {
    }
    std::size_t bytes = 0;
    std::optional<TableShape> shape;
    for (std::size_t goal = wanted + 8, least = 16;; goal *= 2, least *= 2) {
      bool more = true;
      while (head_.size() < goal && (bytes < enough_bytes || head_.size() < least) &&
             bytes < most_bytes && (more = rows_.next(line))) {
        bytes += line.size();
        head_.push_back({std::string(line), rows_.number()});
      }
      find_declared_delimiter();
      shape = find_table();
      const std::size_t needed = bytes < enough_bytes ? wanted : 8;
      if (shape && head_.size() - shape->first_row >= needed && is_table(*shape)) break;
      if (!more || head_.size() >= most_lines || bytes >= most_bytes) break;
    }
    if (!shape) throw_no_table();
    table_.shape = *shape;
  }

  /// A cell of text such as #3 can open a row. It is a row if the rest of it fits the table.
  std::optional<TableShape> find_table() {
    const auto is_marked = [](const TextLine& line) {
      return comment_mark(trimmed(line.text)) > 0;
    };
    for (TextLine& line : head_) line.is_marked_row = false;
    std::optional<TableShape> shape = TableFinder(head_, options_).find(delimiter_);
    if (shape ? !shape->opens_with_text : head_.size() < 8) return shape;
    // Without a table, every row may open so; but prose has a blank after its mark.
    for (TextLine& line : head_) {
      const std::string_view text = trimmed(line.text);
      line.is_marked_row = !shape && is_marked(line) && text.size() > 1 && !is_blank(text[1]);
    }
    TableFinder finder(head_, options_);
    shape = finder.find(delimiter_);
    if (!shape || !shape->opens_with_text) return std::nullopt;
    for (std::size_t line = 0; line < head_.size(); ++line)
      head_[line].is_marked_row = is_marked(head_[line]) && finder.fits_table(line);
    return TableFinder(head_, options_).find(shape->delimiter);
  }

  /// A long list of settings, such as "Gain,2", can pass for a table until more has been read.
  [[nodiscard]] bool is_table(const TableShape& shape) const {
    const std::string_view last = trimmed(head_.back().text);
    if (last.empty() || !is_letter(last.front()) || shape.least_width > 2) return true;
    return parse_stamp(last.substr(0, last.find(shape.delimiter))).has_value() ||
           is_missing_mark(last.substr(0, last.find(shape.delimiter)));
  }

  void find_declared_delimiter() {
    if (delimiter_ || head_.empty()) return;
    if (const auto& labview = rows_.labview()) delimiter_ = labview->delimiter();
    std::string_view first = head_.front().text;
    if (begins_with(first, "\"")) first.remove_prefix(1);
    if (first.size() > 4 && lowered(first.substr(0, 4)) == "sep=") delimiter_ = first[4];
  }

  [[noreturn]] void throw_no_table() const {
    const auto filled = std::find_if(head_.rbegin(), head_.rend(),
                                     [](const TextLine& line) { return holds_cells(line); });
    if (filled == head_.rend()) throw DataError("the input is empty; check the export");
    const bool binary = std::any_of(head_.begin(), head_.end(), [](const TextLine& line) {
      return line.text.find_first_of("\x01\x02\x03\x04\x05\x06") != std::string::npos;
    });
    if (binary) {
      throw DataError("this is binary data of an unknown kind; export it as CSV, NPY or COMTRADE");
    }
    throw DataError(message("no rows of numbers were found; line ", filled->number, " reads ",
                            in_quotes(filled->text),
                            "; check the export, or give --delimiter or --skip-lines"));
  }

  void take_sample() {
    const TableShape& shape = table_.shape;
    sample_.clear();
    Fields cells;
    for (std::size_t line = shape.first_row; line < head_.size(); ++line) {
      if (!holds_cells(head_[line])) continue;
      split_fields(head_[line].text, shape.delimiter, cells, 2 * shape.width + 8);
      if (cells.size() < shape.least_width || filled_width(cells) > shape.width) continue;
      cells.resize(shape.width);
      sample_.push_back({cells, head_[line].number});
      if (sample_.size() * shape.width > 2'000'000) break;
    }
    if (sample_.empty()) throw_no_table();
  }

  /// Unquoted decimal commas split each number into two whole ones.
  void check_comma_delimiter() {
    TableShape& shape = table_.shape;
    if (shape.delimiter != ',' || delimiter_) return;
    const auto header = find_header_rows(head_, shape);
    if (!header.empty() || options_.decimal_mark == DecimalMark::point) return;
    bool padded = false;
    for (const SampleRow& row : sample_) {
      for (const std::string_view cell : row.cells) {
        if (has_part(cell, ".") || has_part(cell, ",")) return;
        padded = padded || (all_digits(cell) && cell.size() > 1 && cell.front() == '0');
      }
      if (!all_digits(row.cells.back()) && !row.cells.back().empty()) return;
    }
    const bool one_number =
        shape.width == 2 && kind_of_cell(sample_[0].cells[0]) == CellKind::number;
    if (one_number && (padded || options_.decimal_mark == DecimalMark::comma)) {
      shape = TableFinder(head_, options_).find(';').value_or(shape);
      return take_sample();
    }
    if (padded || (one_number && !progress_of(column_numbers(sample_, 0, '.'), 0).even)) {
      throw DataError(message("line ", sample_.front().line, ": the commas in ",
                              in_quotes(head_[shape.first_row].text),
                              " can part columns or be decimal marks; give --delimiter comma for "
                              "columns, --decimal comma for one column, or save with semicolons"));
    }
  }

  /// An oscilloscope lists its settings, and ends them with a line that only announces the data.
  [[nodiscard]] bool ends_list_of_settings() const {
    const std::size_t first = table_.shape.first_row;
    if (first < 4 || options_.header_rows) return false;
    const HeaderRow last = header_cells(head_[first - 1].text, table_.shape);
    const auto announces = [](const std::string& cell) {
      return cell.empty() ||
             is_one_of(lowered(cell), "waveform data|waveform|data|[data]|data:|data start");
    };
    if (!last.empty() && !last.front().empty() && std::all_of(last.begin(), last.end(), announces))
      return true;
    // Without that line, the settings show by their values, which stand where the data have none.
    const std::size_t width = table_.shape.least_width;
    const auto is_setting = [&](const TextLine& line) {
      const HeaderRow cells = header_cells(line.text, table_.shape);
      return width == 1 && cells.size() > 1 && !cells[1].empty();
    };
    return std::all_of(head_.begin() + static_cast<std::ptrdiff_t>(first) - 3,
                       head_.begin() + static_cast<std::ptrdiff_t>(first), is_setting) &&
           std::none_of(head_.begin() + static_cast<std::ptrdiff_t>(first), head_.end(),
                        is_setting);
  }

  /// The names in the setting "Source,CH1,Source,CH2", each over the last column of its pair that
  /// holds numbers.
  [[nodiscard]] std::vector<HeaderRow> source_names() const {
    for (std::size_t line = 0; line < table_.shape.first_row; ++line) {
      const HeaderRow cells = header_cells(head_[line].text, table_.shape);
      HeaderRow names(table_.shape.width);
      for (std::size_t key = 0; key + 1 < cells.size() && key < names.size(); ++key) {
        if (lowered(cells[key]) != "source") continue;
        const bool timed = key + 1 < names.size() && !sample_.front().cells[key + 1].empty();
        names[key + (timed ? 1 : 0)] = cells[key + 1];
        if (timed) names[key] = "Time";
      }
      if (!names.front().empty()) return {names};
    }
    return {};
  }

  void take_labview_units() {
    const auto& labview = rows_.labview();
    if (!labview) return;
    auto& columns = source_.layout.columns;
    for (std::size_t column = 0; column < std::min(columns.size(), labview->units().size());
         ++column) {
      // Its names may end in brackets that hold no unit.
      columns[column].channel.unit = labview->units()[column];
    }
  }

  void assign_roles(const std::vector<ColumnSurvey>& surveys) {
    for (std::size_t index = 0; index < surveys.size(); ++index) {
      SourceColumn& column = source_.layout.columns[index];
      const ColumnSurvey& survey = surveys[index];
      table_.marks.push_back(survey.mark);
      table_.unproven.push_back(survey.is_empty() ? 1 : 0);
      if (survey.is_numeric()) {
        column.channel.resolution = column_resolution(sample_, index, survey.mark);
      } else if (!survey.is_empty()) {
        column.role = ColumnRole::text;
      } else if ((column.channel.name.empty() &&
                  (index + 1 == surveys.size() || (from_sheet_ && sample_.size() < 1000))) ||
                 begins_with(column.channel.name, "X_Value") ||
                 has_word(column.channel.name, remark_words)) {
        column.role = ColumnRole::unused;
      }
    }
  }

  void describe(std::size_t header_rows) {
    const TableShape& shape = table_.shape;
    const std::string delimiter = shape.delimiter == ' '    ? "blanks"
                                  : shape.delimiter == '\t' ? "tabs"
                                                            : in_quotes({&shape.delimiter, 1});
    const bool commas = std::count(table_.marks.begin(), table_.marks.end(), ',') > 0;
    if (from_sheet_) {
      return source_.note("format",
                          message(counted(static_cast<std::int64_t>(header_rows), "header row"),
                                  "; the data start in row ", head_[shape.first_row].number));
    }
    source_.note("format", message(rows_.is_utf16() ? "UTF-16 " : "", "text with ",
                                   counted(static_cast<std::int64_t>(shape.width), "column"),
                                   shape.width > 1 ? " parted by " + delimiter : "",
                                   commas ? ", decimal commas" : "", " and ",
                                   counted(static_cast<std::int64_t>(header_rows), "header row"),
                                   "; the data start on line ", head_[shape.first_row].number));
  }

  /// A label in front of the names would move each one a column on. A first name that is the time
  /// (X on an oscilloscope), or a last one that is mostly left empty, shows that they are in place.
  void warn_of_spare_names(const std::vector<HeaderRow>& header) {
    const auto is_doubtful = [&](const HeaderRow& row) {
      if (row.size() <= table_.shape.width) return false;
      const std::string& spare = row[table_.shape.width];
      return !spare.empty() && !has_word(row.front(), time_words) && lowered(row.front()) != "x" &&
             !has_word(spare, remark_words);
    };
    if (header.empty() || !std::all_of(header.begin(), header.end(), is_doubtful)) return;
    source_.note("format",
                 "the header has more names than the rows have cells; they were matched from the "
                 "left, so check that " +
                     in_quotes(source_.layout.columns.front().channel.name) + " names column 1",
                 true);
  }

  void inspect_times(RowClock clock, const std::vector<ColumnSurvey>& surveys) {
    std::vector<double> times;
    for (const SampleRow& row : sample_) times.push_back(clock.read(row.cells, row.line));
    // A "long" table lists one channel after another under each stamp, and names it in a column.
    for (std::size_t column = 0; column < surveys.size() && times.size() >= 6; ++column) {
      const SourceColumn& label = source_.layout.columns[column];
      if (label.role != ColumnRole::text &&
          (label.role == ColumnRole::time ||
           !has_word(label.channel.name, "id|tag|channel|sensor") ||
           label.channel.resolution != 1 || label.channel.name.size() < 2 ||
           is_digit(label.channel.name.back())))
        continue;
      std::size_t switches = 0;
      for (std::size_t row = 1; row < times.size(); ++row)
        if (times[row] == times[row - 1] &&
            sample_[row].cells[column] != sample_[row - 1].cells[column])
          ++switches;
      if (5 * switches >= 2 * times.size() && !surveys[column].is_stamp()) {
        throw DataError(
            message("line ", sample_[1].line, ": rows share their stamps and differ in ",
                    describe_column(label.channel),
                    ", so each holds one channel; pivot the table to a column for each"));
      }
    }
    times.erase(
        std::remove_if(times.begin(), times.end(), [](double t) { return !std::isfinite(t); }),
        times.end());
    const Progress progress = progress_of(times, 0);
    if (progress.monotone && progress.step > 0) source_.layout.rising_step = progress.step;
  }

  /// Where each channel has an X column, that says more than the header.
  void find_labview_axes(const std::vector<ColumnSurvey>& surveys) {
    const auto& columns = source_.layout.columns;
    const auto is_x = [](const SourceColumn& column) {
      return begins_with(column.channel.name, "X_Value");
    };
    table_.axes = rows_.labview()->axes();
    table_.axes.resize(columns.size());
    if (std::count_if(columns.begin(), columns.end(), is_x) < 2) return;
    for (std::size_t column = 0, x = 0; column < columns.size(); ++column) {
      if (is_x(columns[column])) x = column;
      if (x == column || !surveys[x].is_numeric()) continue;
      const auto times = column_numbers(sample_, x, surveys[x].mark);
      // The header's cells stand over either column of a pair.
      LabviewAxis& axis = table_.axes[column];
      if (axis.dimension == "Time") axis.dimension = table_.axes[x].dimension;
      if (const auto& units = rows_.labview()->units(); x < units.size() && !units[x].empty())
        source_.layout.columns[column].channel.unit = units[x];
      const std::size_t last = std::min<std::size_t>(times.size() - 1, 16);
      axis.start = times.front();
      axis.step = last > 0 ? (times[last] - times.front()) / static_cast<double>(last) : 0;
      axis.column = x;
    }
  }

  /// LabVIEW's Delta_X and the Increment of Rigol's oscilloscopes are known to be seconds.
  void find_stated_period() {
    HeaderRow above;
    double time_unit = 0;
    for (std::size_t line = 0; line < table_.shape.first_row && time_unit == 0; ++line)
      time_unit = time_axis_unit(header_cells(head_[line].text, table_.shape));
    for (std::size_t line = 0; line < table_.shape.first_row; ++line) {
      HeaderRow cells = header_cells(head_[line].text, table_.shape);
      std::size_t place = std::find(above.begin(), above.end(), "Increment") - above.begin();
      if (place == above.size() || place == 0 || above[place - 1] != "Start") place = cells.size();
      if (!cells.empty() && cells.front() == "Delta_X") place = 1;
      if (place < cells.size()) {
        double period = number_or_nan(cells[place]);
        if (std::isnan(period)) period = number_or_nan(cells[place], ',');
        // LabVIEW writes 1 where it does not know, and can round a period to a digit or two.
        if (period > 0 && period != 1) return take_stated_period(period, head_[line].number);
      }
      const double period = period_in_setting(head_[line].text, table_.shape.delimiter, time_unit);
      if (std::isnormal(period)) return take_stated_period(period, head_[line].number);
      above = std::move(cells);
    }
    hint_at_stated_rate();
  }

  void take_stated_period(double period, std::int64_t line) {
    source_.layout.stated_period = period;
    source_.note(
        "time",
        message("line ", line, " states a period of ", period, " s (--dt gives a more exact one)"),
        !options_.sample_period);
  }

  /// Any other rate in a preamble is in units that only its reader can be sure of.
  void hint_at_stated_rate() {
    for (std::size_t line = 0; line < table_.shape.first_row; ++line) {
      const std::string_view text = std::string_view(head_[line].text).substr(0, 200);
      if (!has_word(text, "rate|interval|increment|delta|dt|fs|samplerate|sampling")) continue;
      source_.layout.period_hint +=
          message("; line ", head_[line].number, " reads ", in_quotes(text));
      return;
    }
  }

  TextRows& rows_;
  RowSource& source_;
  const ReadOptions& options_;
  std::optional<char> delimiter_;
  bool from_sheet_;
  TextLines head_;
  std::vector<SampleRow> sample_;
  TableLayout table_;
};
}  // namespace gpkmd::io::detail
