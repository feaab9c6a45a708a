#pragma once
#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include <gpkmd/core/error.hpp>
#include <gpkmd/io/detail/text/text.hpp>
#include <gpkmd/io/options.hpp>
#include <gpkmd/io/record.hpp>

namespace gpkmd::io::detail {
/// What a column of a file holds. `bookkeeping` is a counter, a status word or a second clock.
enum class ColumnRole { measured, bookkeeping, time, text, unused };

struct SourceColumn {
  Channel channel;
  /// Other names that it answers to: each of its header cells, and its name without the unit.
  std::vector<std::string> labels;
  ColumnRole role = ColumnRole::measured;
};

/// What the times that a source gives are counted in. With `rows` they are 0, 1, 2, ...
enum class ClockKind { rows, samples, seconds };

/// What is known of a file once its head has been read.
struct SourceLayout {
  std::string format;
  std::vector<SourceColumn> columns;
  std::vector<Note> notes;
  bool complex = false, single_precision = false;
  ClockKind clock = ClockKind::rows;
  /// The period that the file itself states, or 0.
  double stated_period = 0;
  /// The usual step among the first stamps if they rise, or 0.
  double rising_step = 0;
  /// The place of the stamps' last digit, in seconds; 0 if they are not written in digits.
  double stamp_resolution = 0;
  /// The file states several rates, so that long steps are not gaps.
  bool several_rates = false;
  /// The number of rows that the file declares, or 0.
  std::int64_t declared_rows = 0;
  /// What to add to the message that there is no sample period.
  std::string period_hint;
};

/// `skipped` is a line that holds no sample. After `bad`, problem() says why.
enum class RowStatus { good, skipped, bad, end };

/// One file format, row by row. Whole reading and streaming share everything above this.
class RowSource {
 public:
  RowSource() = default;
  RowSource(const RowSource&) = delete;
  RowSource& operator=(const RowSource&) = delete;
  virtual ~RowSource() = default;

  /// Reads a row's time, counted from about the first row, and the `selected` columns' values (two
  /// numbers each if complex). A bad row's time is NaN where it is not known.
  virtual RowStatus next(double& time, double* values) = 0;
  /// Whether next() can return without waiting for input.
  [[nodiscard]] virtual bool ready() const = 0;
  /// Where the last row stands in the file, counted in place_name()s.
  [[nodiscard]] virtual std::int64_t place() const = 0;
  [[nodiscard]] virtual const char* place_name() const { return "sample"; }
  /// The file's own clock at time 0, in seconds.
  [[nodiscard]] virtual double origin() const { return 0; }
  /// Settles what depends on the columns selected, before the first row is read.
  virtual void prepare() {}
  /// Adds to the layout's notes what only the whole reading shows.
  virtual void finish() {}

  [[nodiscard]] const std::string& problem() const { return problem_; }
  void note(const char* topic, std::string text, bool important = false) {
    layout.notes.push_back({topic, std::move(text), important});
  }

  SourceLayout layout;
  /// Indices into layout.columns; set before the first row is read.
  std::vector<std::size_t> selected;

 protected:
  RowStatus bad_row(std::string problem) {
    problem_ = std::move(problem);
    return RowStatus::bad;
  }

 private:
  std::string problem_;
};

inline void check_column_count(std::int64_t columns, const Limits& limits) {
  if (columns > limits.columns) {
    throw DataError(message("there are more columns than the limit of ", limits.columns,
                            "; samples must run down the rows, or raise --max-columns"));
  }
}

inline void check_value_count(double values, const Limits& limits) {
  if (values > static_cast<double>(limits.values)) {
    throw DataError(message("the selection holds more than the limit of ", limits.values,
                            " values; narrow it with --channels, --from and --to, stream it, or "
                            "raise --max-values"));
  }
}

/// `column 3 ("speed")`.
inline std::string describe_column(const Channel& channel) {
  const std::string number = "column " + std::to_string(channel.column);
  return channel.name.empty() || channel.name == number
             ? number
             : number + " (" + in_quotes(channel.name) + ")";
}

/// Undoes the overflow of a counter or a clock, in either direction.
class Rollover {
 public:
  /// @param period  the range after which the values start again.
  /// @param reach  how near to a whole period a step must be, as a share of it.
  double operator()(double value, double period, double reach) {
    const double step = started_ ? value - last_ : 0;
    if (std::abs(step) > (1 - reach) * period && std::max(value, last_) <= period)
      offset_ += step < 0 ? period : -period;
    started_ = true;
    last_ = value;
    return offset_;
  }

 private:
  double last_ = 0, offset_ = 0;
  bool started_ = false;
};
}  // namespace gpkmd::io::detail
