#pragma once
#include <algorithm>
#include <deque>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/io/decoded.hpp>
#include <gpkmd/io/detail/table/time_column.hpp>

namespace gpkmd::io::detail {
/// The rows of a decoder's columns.
class DecodedSource : public RowSource {
 public:
  DecodedSource(Decoded decoded, const ReadOptions& options) : decoded_(std::move(decoded)) {
    if (decoded_.columns.empty() || decoded_.rows <= 0 || !decoded_.next_row)
      throw DataError("there are no samples; check the export");
    check_column_count(static_cast<std::int64_t>(decoded_.columns.size()), options.limits);
    layout.format = decoded_.format;
    layout.single_precision = decoded_.single_precision;
    layout.declared_rows = decoded_.rows;
    for (const DecodedColumn& each : decoded_.columns) {
      SourceColumn& column = layout.columns.emplace_back();
      column.channel = {printable(each.name), "", static_cast<Index>(layout.columns.size()),
                        each.resolution};
      for (const std::string& alias : each.aliases) column.labels.push_back(printable(alias));
    }
    make_names_unique(layout.columns);
    if (decoded_.sample_period > 0) layout.stated_period = decoded_.sample_period;
    if (layout.stated_period == 0 || !options.time_column.empty()) find_time(options);
    if (clock_ && layout.clock == ClockKind::seconds) layout.stated_period = 0;
    if (options.channels.empty()) leave_out_complex();
    if (!decoded_.period_hint.empty()) layout.period_hint += "; " + printable(decoded_.period_hint);
  }

  void prepare() override {
    layout.complex = std::any_of(selected.begin(), selected.end(), [&](std::size_t column) {
      return decoded_.columns[column].complex;
    });
  }

  RowStatus next(double& time, double* values) override {
    if (row_number_ == decoded_.rows) return RowStatus::end;
    if (ahead_.empty()) {
      decode(row_);
    } else {
      row_ = std::move(ahead_.front());
      ahead_.pop_front();
    }
    const auto finite = [](double value) { return std::isfinite(value) ? value : missing_value; };
    for (const std::size_t column : selected) {
      *values++ = finite(row_[column].real());
      if (layout.complex) *values++ = finite(row_[column].imag());
    }
    time = static_cast<double>(row_number_++);
    if (!clock_) return RowStatus::good;
    double stamp = row_[clock_->column].real();
    for (const auto& [part, seconds] : clock_->parts) stamp += row_[part].real() * seconds;
    time = std::abs(stamp) < 1e90 ? clock_->from_value(stamp, row_number_) : missing_value;
    return std::isnan(time) ? bad_row(message("sample ", row_number_, " has no time"))
                            : RowStatus::good;
  }

  [[nodiscard]] bool ready() const override { return true; }
  [[nodiscard]] std::int64_t place() const override { return row_number_; }
  [[nodiscard]] double origin() const override {
    return clock_ && layout.clock == ClockKind::seconds ? clock_->origin() : 0;
  }

 private:
  void decode(std::vector<Complex>& row) const {
    row.resize(decoded_.columns.size());
    decoded_.next_row(row.data());
  }

  /// Beside real signals, a complex array is most likely a spectrum that was saved with them.
  void leave_out_complex() {
    std::vector<std::string> names;
    bool any_real = false;
    for (std::size_t at = 0; at < layout.columns.size(); ++at)
      any_real = any_real ||
                 (layout.columns[at].role == ColumnRole::measured && !decoded_.columns[at].complex);
    for (std::size_t at = 0; at < layout.columns.size() && any_real; ++at) {
      if (layout.columns[at].role != ColumnRole::measured || !decoded_.columns[at].complex)
        continue;
      layout.columns[at].role = ColumnRole::unused;
      names.push_back(layout.columns[at].channel.name);
    }
    if (!names.empty())
      note("left_out",
           "left out as complex among real ones (--channels takes them): " + listed(names), true);
  }

  /// The first rows are spelt out, so that the time is found as it is in a table.
  void find_time(const ReadOptions& options) {
    const std::size_t width = decoded_.columns.size();
    const auto count = std::min<std::int64_t>(
        decoded_.rows, std::clamp<std::int64_t>(50'000 / static_cast<std::int64_t>(width), 5, 500));
    std::deque<std::string> cells;
    std::vector<SampleRow> sample;
    for (std::int64_t row = 1; row <= count; ++row) {
      decode(ahead_.emplace_back());
      sample.push_back({{}, row});
      for (const Complex& value : ahead_.back())
        sample.back().cells.emplace_back(cells.emplace_back(spelt(value.real())));
    }
    const auto surveys = survey_columns(sample, {'\t', width, width, 0}, DecimalMark::point);
    clock_ = TimeFinder(*this, sample, surveys, options).find();
  }

  Decoded decoded_;
  std::optional<RowClock> clock_;
  std::deque<std::vector<Complex>> ahead_;
  std::vector<Complex> row_;
  std::int64_t row_number_ = 0;
};
}  // namespace gpkmd::io::detail
