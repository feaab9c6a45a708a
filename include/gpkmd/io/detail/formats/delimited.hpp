#pragma once
#include <memory>
#include <string>

#include <gpkmd/io/detail/table/table_layout.hpp>

namespace gpkmd::io::detail {
/// The rows of delimited text.
class DelimitedSource : public RowSource {
 public:
  /// @param streaming  look at few rows before the first is delivered, since they may arrive live.
  DelimitedSource(std::unique_ptr<ByteInput> input, const ReadOptions& options, bool streaming,
                  bool from_sheet = false)
      : input_(std::move(input)),
        rows_(*input_, options),
        finds_time_(options.time_column.empty()),
        period_given_(options.sample_period.has_value()) {
    layout.format = "delimited";
    table_ = TableSurveyor(rows_, *this, options, from_sheet).survey(streaming ? 24 : 1000);
  }

  /// The channels of a LabVIEW file each have their own times.
  void prepare() override {
    if (table_.axes.empty()) return;
    const LabviewAxis axis = shared_axis(*this, table_.axes, rows_.labview()->period_line());
    if (layout.clock != ClockKind::seconds) {
      if (finds_time_) origin_ = axis.start;
      layout.stated_period = axis.step;
      if (axis.step > 0)
        note("time",
             message("line ", rows_.labview()->period_line(), " states a period of ", axis.step,
                     " s (--dt gives a more exact one)"),
             !period_given_);
    } else if (finds_time_ && axis.column && table_.clock) {
      table_.clock->column = *axis.column;
      layout.rising_step = std::max(axis.step, 0.0);
      note("time", "these channels take their times from " +
                       describe_column(layout.columns[*axis.column].channel));
    } else if (finds_time_ && table_.clock) {
      // The one X column is the first channel's.
      const LabviewAxis& first = table_.axes[std::min<std::size_t>(1, table_.axes.size() - 1)];
      origin_ = axis.start - first.start;
      if (axis.step == first.step) return;
      table_.clock.reset();
      layout.clock = ClockKind::rows;
      layout.stated_period = axis.step;
      note("time", "the X column is another channel's, so these are timed by their own Delta_X",
           true);
    }
  }

  RowStatus next(double& time, double* values) override {
    return read_plain_row(time, values) ? RowStatus::good : read_any_row(time, values);
  }

  [[nodiscard]] bool ready() const override { return rows_.ready(); }
  [[nodiscard]] std::int64_t place() const override { return rows_.number(); }
  [[nodiscard]] const char* place_name() const override { return "line"; }
  [[nodiscard]] double origin() const override {
    return origin_ +
           (table_.clock && layout.clock == ClockKind::seconds ? table_.clock->origin() : 0);
  }

  void finish() override {
    if (table_.clock && table_.clock->is_packed())
      note("time", "the times run from 59 seconds on to 00, so they are read as hhmmss", true);
    if (remarks_ > 0) {
      note("format",
           message("ignored ", counted(remarks_, "line"), " of text below the data, from line ",
                   first_remark_line_),
           true);
    }
    if (untimed_ > 0) {
      note("gap",
           message("left out ", counted(untimed_, "row"), " with no time, first on line ",
                   first_untimed_),
           true);
    }
    if (inner_blank_lines_ > 0) {
      note("gap",
           message("passed over ", counted(inner_blank_lines_, "blank line"),
                   " between the samples; write NaN where a sample is missing"),
           true);
    }
    if (repeated_headers_ > 0)
      note("format", "passed over " + counted(repeated_headers_, "repeated header line"), true);
  }

 private:
  static constexpr std::ptrdiff_t unread = -1, time_number = -2;

  void assign_slots() {
    slots_.assign(table_.shape.width, unread);
    for (std::size_t slot = 0; slot < selected.size(); ++slot)
      slots_[selected[slot]] = static_cast<std::ptrdiff_t>(slot);
    if (table_.clock && table_.clock->is_one_number()) slots_[table_.clock->column] = time_number;
  }

  /// Nearly every row is plain numbers between single delimiters, and is read here in one pass
  /// over the input's own bytes. False leaves the row to the general code.
  bool read_plain_row(double& time, double* values) {
    const std::string_view bytes = rows_.unread();
    if (bytes.empty() || remarks_ + empty_rows_ > 0) return false;
    if (slots_.empty()) assign_slots();
    const char delimiter = table_.shape.delimiter;
    const char* at = bytes.data();
    const char* const end = at + bytes.size();
    const auto at_line_end = [&] { return *at == '\n' || *at == '\r'; };
    for (std::size_t column = 0, width = slots_.size(); column < width; ++column) {
      if (column > 0 && *at++ != delimiter) return false;
      while (at != end && *at == ' ') ++at;
      if (const std::ptrdiff_t slot = slots_[column]; slot != unread) {
        const char mark = table_.marks[column];
        at = scan_plain_number(at, end, mark, slot == time_number ? time : values[slot]);
        if (at == nullptr || mark == delimiter) return false;
        if (table_.unproven[column] != 0) table_.unproven[column] = 0;
      } else {
        const char* const first = at;
        for (; at != end && *at != delimiter && !at_line_end(); ++at)
          if (*at == '"') return false;
        cells_.resize(width);
        cells_[column] = trimmed({first, static_cast<std::size_t>(at - first)});
        if (delimiter == ' ' || (column == 0 && comment_mark(cells_[0]) > 0)) return false;
      }
      if (at == end) return false;
    }
    if (!at_line_end()) return false;
    if (table_.clock) {
      RowClock& clock = *table_.clock;
      time =
          clock.is_one_number() ? clock.from_number(time) : clock.read(cells_, rows_.number() + 1);
      if (!(std::abs(time) < 1e100)) return false;
    } else {
      time = static_cast<double>(count_++);
      inner_blank_lines_ = blank_lines_;
    }
    rows_.skip_line(static_cast<std::size_t>(at - bytes.data()), *at);
    return true;
  }

  RowStatus read_any_row(double& time, double* values) {
    time = missing_value;
    std::string_view line;
    if (!rows_.next(line)) return RowStatus::end;
    const TableShape& shape = table_.shape;
    split_fields(line, shape.delimiter, cells_, 2 * shape.width + 8);
    const std::size_t filled = filled_width(cells_);
    if (filled == 0) {
      // Without stamps, a row of empty cells can be a sample that is missing.
      if (!table_.clock && (cells_.size() > 1 || has_part(line, "\""))) ++empty_rows_;
      if (!table_.clock && shape.width == 1 && !has_part(line, "\"")) ++blank_lines_;
      return RowStatus::skipped;
    }
    if (comment_mark(trimmed(line)) > 0) {
      if (!has_numbers_in_place()) return RowStatus::skipped;
      if (!shape.opens_with_text) {
        // A row that was commented out still had its place among the samples.
        if (!table_.clock && shape.width > 1) ++empty_rows_;
        return RowStatus::skipped;
      }
    }

    std::string fault;
    if (cells_.size() < shape.least_width || filled > widest()) {
      fault = message("there are ", counted(static_cast<std::int64_t>(cells_.size()), "cell"),
                      " where the table has ", shape.width);
    } else {
      cells_.resize(shape.width);
      fault = read_cells(time, values);
    }
    if (!fault.empty() && is_remark(line, fault)) return RowStatus::skipped;
    if (remarks_ > 0 || empty_rows_ > 0) return deliver_held_back(line, time, values);
    inner_blank_lines_ = blank_lines_;
    if (!table_.clock) time = static_cast<double>(count_++);
    if (!fault.empty()) return bad_row(message("line ", rows_.number(), ": ", fault));
    if (!std::isnan(time)) return RowStatus::good;
    if (untimed_++ == 0) first_untimed_ = rows_.number();
    return RowStatus::skipped;
  }

  /// Whether the cells after the first are those of a row of data.
  [[nodiscard]] bool has_numbers_in_place() const {
    if (cells_.size() != table_.shape.width) return false;
    bool any = false;
    for (std::size_t column = 1; column < cells_.size(); ++column) {
      if (layout.columns[column].role == ColumnRole::text ||
          layout.columns[column].role == ColumnRole::unused)
        continue;
      const CellKind kind = kind_of_cell(cells_[column]);
      if (kind == CellKind::text) return false;
      any = any || kind != CellKind::missing;
    }
    return any;
  }

  /// LabVIEW heads a last column "Comment", and gives it a cell only where there is one.
  [[nodiscard]] std::size_t widest() const {
    const std::size_t width = table_.shape.width;
    const bool remark = cells_.size() == width + 1 && table_.shape.delimiter == '\t' &&
                        !cells_.back().empty() && is_letter(cells_.back().front());
    return width + (remark ? 1 : 0);
  }

  /// Returns what is wrong with the row, or nothing.
  std::string read_cells(double& time, double* values) {
    if (table_.clock) {
      time = table_.clock->read(cells_, rows_.number());
      const std::string_view cell = cells_[table_.clock->column];
      if (!(std::abs(time) < 1e100)) {
        time = missing_value;
        if (!is_missing_mark(cell)) return in_quotes(cell) + " is not a time like those before it";
      }
    }
    for (const std::size_t column : selected) {
      const std::string_view cell = cells_[column];
      if (parse_number(cell, table_.marks[column], *values)) {
        table_.unproven[column] = 0;
      } else if (is_missing_mark(cell) ||
                 (table_.unproven[column] != 0 && kind_of_cell(cell) != CellKind::number)) {
        *values = missing_value;
      } else {
        return message(in_quotes(cell), " in ", describe_column(layout.columns[column].channel),
                       kind_of_cell(cell) == CellKind::number
                           ? " has another decimal mark than expected (see --decimal)"
                           : " is not a number");
      }
      ++values;
    }
    return {};
  }

  /// A line that opens with a word is a footer, such as a row of totals, if no data follow it.
  bool is_remark(std::string_view line, const std::string& fault) {
    if (is_ruler(trimmed(line))) return true;
    if (table_.header_lines.count(line) > 0) {
      ++repeated_headers_;
      return true;
    }
    constexpr std::int64_t longest_footer = 100;
    const auto first = *std::find_if(cells_.begin(), cells_.end(),
                                     [](std::string_view cell) { return !cell.empty(); });
    const bool wordy = kind_of_cell(first) == CellKind::text && !is_digit(first.front()) &&
                       !has_part("+-.", first.substr(0, 1)) &&
                       (cells_.front().empty() || layout.columns.front().role != ColumnRole::text ||
                        cells_.size() < table_.shape.least_width || lowered(first) == "total");
    if (!wordy || remarks_ >= longest_footer) return false;
    if (remarks_++ == 0) {
      first_remark_line_ = rows_.number();
      first_remark_ = message("line ", rows_.number(), ": ", fault);
    }
    return true;
  }

  /// Data follow what might have been the end of the table, so that has to be delivered first.
  RowStatus deliver_held_back(std::string_view line, double& time, double* values) {
    rows_.put_back({std::string(line), rows_.number()});
    time = table_.clock ? missing_value : static_cast<double>(count_++);
    if (empty_rows_ > 0) {
      --empty_rows_;
      std::fill_n(values, selected.size(), missing_value);
      return RowStatus::good;
    }
    remarks_ = table_.clock ? 0 : remarks_ - 1;
    return bad_row(first_remark_);
  }

  std::unique_ptr<ByteInput> input_;
  TextRows rows_;
  bool finds_time_, period_given_;
  double origin_ = 0;
  TableLayout table_;
  Fields cells_;
  /// Where each column's value goes among those selected.
  std::vector<std::ptrdiff_t> slots_;
  std::int64_t count_ = 0, empty_rows_ = 0, blank_lines_ = 0, inner_blank_lines_ = 0;
  std::int64_t untimed_ = 0, first_untimed_ = 0, repeated_headers_ = 0;
  std::int64_t remarks_ = 0, first_remark_line_ = 0;
  std::string first_remark_;
};
}  // namespace gpkmd::io::detail
