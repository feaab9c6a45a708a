#pragma once
#include <memory>
#include <optional>
#include <string>

#include <gpkmd/io/detail/formats/comtrade_config.hpp>
#include <gpkmd/io/detail/table/column_names.hpp>

namespace gpkmd::io::detail {
/// The samples of a COMTRADE record. Each is a number, a stamp, the analog values and the status
/// bits: a line of text, or 4 + 4 + (2 or 4) x analogs + 2 x ceil(statuses / 16) little-endian
/// bytes.
class ComtradeSource : public RowSource {
 public:
  /// @param config  the .cfg, or null if `data` is a .cff.
  ComtradeSource(std::unique_ptr<ByteInput> config, std::unique_ptr<ByteInput> data,
                 const ReadOptions& options)
      : input_(std::move(data)) {
    if (config) {
      LineReader lines(*config, options);
      config_ = read_comtrade_config(lines, options.limits, false);
      ReadOptions plain;
      plain.limits = options.limits;
      if (config_.data_type == "ascii") lines_.emplace(*input_, plain);
    } else {
      config_ = read_comtrade_config(lines_.emplace(*input_, options), options.limits, true);
      if (config_.data_type != "ascii") lines_.reset();
    }
    layout.format = "comtrade";
    layout.single_precision = config_.data_type == "float32";
    old_revision_ = config_.revision == "1991";
    value_bytes_ = config_.data_type == "binary" ? 2 : 4;
    row_bytes_ =
        8 + value_bytes_ * config_.analogs.size() + 2 * ((config_.statuses.size() + 15) / 16);
    describe_rates();
    describe_channels(options.side);
  }

  RowStatus next(double& time, double* values) override {
    time = missing_value;
    if (layout.declared_rows > 0 && position_ >= layout.declared_rows) {
      const std::string_view rest = input_->remaining() > 0 ? input_->peek(row_bytes_ + 2) : "";
      surplus_ =
          lines_ ? std::any_of(rest.begin(), rest.end(), is_digit) : rest.size() >= row_bytes_;
      return RowStatus::end;
    }
    if (ended_) return RowStatus::end;
    const RowStatus status = lines_ ? read_text(values) : read_binary(values);
    if (status == RowStatus::end) {
      ended_ = true;
      if (layout.declared_rows == 0) return status;
      return bad_row(truncation());
    }
    if (status == RowStatus::skipped) return status;
    ++rows_;
    if (!advance_position(status == RowStatus::good) && !lines_ && ++misnumbered_ > 8 &&
        2 * misnumbered_ > rows_) {
      throw DataError(
          "the sample numbers in the data are out of sequence, so the data are corrupt "
          "or belong to another configuration; export the record again");
    }
    if (status == RowStatus::bad) return status;
    time = by_stamps_ ? time_by_stamp() : time_by_rate();
    if (std::isnan(time))
      return bad_row(message("sample ", rows_, " has neither a rate nor a stamp"));
    return status;
  }

  [[nodiscard]] bool ready() const override {
    return lines_ ? lines_->ready() : input_->held().size() >= row_bytes_;
  }
  [[nodiscard]] std::int64_t place() const override { return rows_; }
  [[nodiscard]] double origin() const override { return config_.start; }

  void finish() override {
    if (last_stamped_ > 100 * config_.stamp_unit && std::abs(last_lead_) > 0.02 * last_stamped_ &&
        !by_stamps_) {
      note("time",
           message("the stamps span ", last_stamped_,
                   " s, but the stated rates, which are used, give ", last_stamped_ - last_lead_,
                   " s"),
           true);
    }
    if (surplus_) {
      note("format",
           message("data beyond the ", layout.declared_rows,
                   " samples that the configuration declares are ignored"),
           true);
    }
    if (misnumbered_ > 0) {
      note("format",
           counted(misnumbered_, "sample") +
               " numbered out of sequence are taken in the order stored",
           true);
    }
  }

 private:
  void describe_rates() {
    const auto& rates = config_.rates;
    by_stamps_ = std::any_of(rates.begin(), rates.end(), [](auto rate) { return rate.hertz == 0; });
    layout.clock = ClockKind::seconds;
    layout.declared_rows = rates.back().last;
    std::vector<std::string> stretches;
    for (const ComtradeRate& rate : rates) {
      stretches.push_back(message(rate.hertz, " Hz to sample ", rate.last));
      if (by_stamps_) continue;
      layout.several_rates = layout.several_rates || rate.hertz != rates.front().hertz;
      layout.rising_step = std::max(layout.rising_step, 1 / rate.hertz);
    }
    if (!layout.several_rates) layout.stated_period = layout.rising_step;
    note("format", message("COMTRADE ", config_.revision, ", ", config_.data_type, ", station ",
                           in_quotes(config_.station), ", ", config_.analogs.size(), " analog and ",
                           config_.statuses.size(), " status channels"));
    note("time",
         by_stamps_ ? "no rate is stated, so the samples' stamps give the time"
                    : "the stated rate is " + listed(stretches),
         layout.several_rates);
  }

  void describe_channels(TransformerSide side) {
    const auto add = [&](const std::string& name) -> SourceColumn& {
      SourceColumn& column = layout.columns.emplace_back();
      column.channel.name = name;
      column.channel.column = static_cast<Index>(layout.columns.size());
      return column;
    };
    std::vector<std::string> skewed;
    std::vector<std::string> unconverted;
    for (ComtradeAnalog& analog : config_.analogs) {
      const char wanted = side == TransformerSide::primary ? 'p' : 's';
      if (side != TransformerSide::stored && analog.side != wanted) {
        const bool known = analog.side != 0 && analog.ratio > 0;
        const double factor = !known ? 1 : (wanted == 'p' ? analog.ratio : 1 / analog.ratio);
        analog.gain *= factor;
        analog.offset *= factor;
        if (!known) unconverted.push_back(analog.name);
      }
      SourceColumn& column = add(analog.name);
      column.channel.unit = analog.unit;
      column.channel.resolution = layout.single_precision ? 0 : std::abs(analog.gain);
      if (analog.skew_microseconds != config_.analogs.front().skew_microseconds)
        skewed.push_back(message(analog.name, ' ', analog.skew_microseconds, " us"));
    }
    for (const std::string& name : config_.statuses) add(name).role = ColumnRole::bookkeeping;
    make_names_unique(layout.columns);
    if (!skewed.empty()) {
      note("time",
           "skew is not corrected, which shifts phases but no frequency or damping: " +
               listed(skewed),
           true);
    }
    if (!unconverted.empty())
      note("format",
           "no transformer ratio is stated, so these stay as stored: " + listed(unconverted), true);
  }

  [[nodiscard]] std::string truncation() const {
    return message("the data are truncated: they end after ", rows_, " of the ",
                   layout.declared_rows, " samples that the configuration declares");
  }

  [[nodiscard]] double scaled(std::size_t column, double stored) const {
    const double value = config_.analogs[column].gain * stored + config_.analogs[column].offset;
    return std::isfinite(value) ? value : missing_value;
  }

  RowStatus read_text(double* values) {
    std::string_view line;
    if (!lines_->next(line)) return RowStatus::end;
    const std::size_t width = 2 + layout.columns.size();
    split_fields(line, ',', cells_, width + 8);
    if (filled_width(cells_) == 0) return RowStatus::skipped;
    const auto fault = [&](const std::string& cause) {
      return bad_row(message("line ", lines_->number(), " of the data: ", cause));
    };
    if (cells_.size() < width || filled_width(cells_) > width)
      return fault(message("there are ", cells_.size(), " fields where ", width, " are declared"));
    number_ = number_or_nan(cells_[0]);
    stamp_ = number_or_nan(cells_[1]);
    for (const std::size_t column : selected) {
      const std::string_view cell = cells_[2 + column];
      double stored = 0;
      if (!parse_number(cell, '.', stored)) {
        if (!is_missing_mark(cell)) return fault(in_quotes(cell) + " is not a number");
        stored = missing_value;
      }
      if (cell == (old_revision_ ? "999999" : "99999")) stored = missing_value;
      *values++ = column < config_.analogs.size() ? scaled(column, stored) : stored;
    }
    return RowStatus::good;
  }

  RowStatus read_binary(double* values) {
    const std::string_view row = input_->peek(row_bytes_);
    if (row.size() < row_bytes_) return RowStatus::end;
    input_->consume(row_bytes_);
    number_ = static_cast<double>(load_unsigned(row.data(), 4));
    const std::uint64_t stamp = load_unsigned(row.data() + 4, 4);
    stamp_ = stamp == 0xFFFFFFFF ? missing_value : static_cast<double>(stamp);
    const std::size_t analogs = config_.analogs.size();
    for (const std::size_t column : selected) {
      if (column < analogs) {
        *values++ = scaled(column, decode(row.data() + 8 + column * value_bytes_));
      } else {
        const std::size_t bit = column - analogs;
        const auto byte = load_unsigned(row.data() + 8 + analogs * value_bytes_ + bit / 8, 1);
        *values++ = static_cast<double>((byte >> (bit % 8)) & 1U);
      }
    }
    return RowStatus::good;
  }

  /// The most negative value marks a missing one; the 1991 revision used 0xFFFF.
  [[nodiscard]] double decode(const char* bytes) const {
    const std::uint64_t bits = load_unsigned(bytes, value_bytes_);
    if (layout.single_precision) {
      const auto value = as_float<float>(static_cast<std::uint32_t>(bits));
      return value == std::numeric_limits<float>::lowest() ? missing_value : value;
    }
    const std::uint64_t mark = value_bytes_ == 4 ? 0x80000000 : (old_revision_ ? 0xFFFF : 0x8000);
    return bits == mark ? missing_value : static_cast<double>(as_signed(bits, value_bytes_));
  }

  /// Sample numbers that skip ahead mean missing samples. Recorders also start at 0, start again
  /// or leave the number constant, and then the order of the rows counts. False for nonsense.
  bool advance_position(bool numbered) {
    const double step = numbered ? number_ - last_number_ : missing_value;
    const bool gap = step > 1 && step <= static_cast<double>(layout.declared_rows - position_);
    const std::int64_t advance = gap ? static_cast<std::int64_t>(step) : 1;
    position_ += advance;
    last_number_ = numbered ? number_ : last_number_ + 1;
    return gap || step == 0 || step == 1 || std::isnan(step);
  }

  /// A sample follows the one before it by the period of its own stretch. Recorders differ on the
  /// step at a change of rate, so there the stamps decide, if they keep to the rates on both sides.
  double time_by_rate() {
    const auto& rates = config_.rates;
    const std::size_t stretch = stretch_;
    for (; stretch_ + 1 < rates.size() && position_ > rates[stretch_].last; ++stretch_) {
      const std::int64_t last = std::max(rates[stretch_].last, stretch_first_);
      stretch_time_ += static_cast<double>(last - stretch_first_) / rates[stretch_].hertz;
      stretch_first_ = last;
    }
    double time =
        stretch_time_ + static_cast<double>(position_ - stretch_first_) / rates[stretch_].hertz;
    const double stamped = time_by_stamp();
    const double lead = stamped - time;
    const double rounding = 1.5 * config_.stamp_unit;
    const double step = stamped - last_stamped_;
    if (stretch_ != stretch && step > 0 && std::abs(last_lead_) <= 0.01 * time + rounding &&
        std::abs(lead - last_lead_) > rounding &&
        std::abs((next_stamp() - stamp_) * config_.stamp_unit - 1 / rates[stretch_].hertz) <=
            rounding) {
      const double other = 1 / rates[stretch].hertz - 1 / rates[stretch_].hertz;
      const double shift =
          std::abs(lead - last_lead_ - other) <= rounding ? other : lead - last_lead_;
      stretch_time_ += shift;
      time += shift;
    }
    last_lead_ = stamped - time;
    last_stamped_ = stamped;
    return time;
  }

  /// The stamp of the sample that is still to be read, or NaN.
  double next_stamp() {
    const std::string_view ahead = input_->peek(lines_ ? 64 : 8);
    if (!lines_)
      return ahead.size() < 8 ? missing_value
                              : static_cast<double>(load_unsigned(ahead.data() + 4, 4));
    split_fields(ahead, ',', cells_, 2);
    return cells_.size() < 2 ? missing_value : number_or_nan(cells_[1]);
  }

  double time_by_stamp() {
    if (!(std::abs(stamp_) < 1e30)) return missing_value;
    const double stamp = stamp_ + rollover_(stamp_, 0x1p32, 0.1);
    if (!first_stamp_) first_stamp_ = stamp;
    return (stamp - *first_stamp_) * config_.stamp_unit;
  }

  std::unique_ptr<ByteInput> input_;
  std::optional<LineReader> lines_;
  ComtradeConfig config_;
  Fields cells_;
  bool old_revision_ = false, by_stamps_ = false, ended_ = false, surplus_ = false;
  std::size_t value_bytes_ = 2, row_bytes_ = 0, stretch_ = 0;
  /// Rows read, and the 1-based place of the last among the samples, missing ones included.
  std::int64_t rows_ = 0, position_ = 0, misnumbered_ = 0, stretch_first_ = 1;
  double number_ = 0, last_number_ = missing_value, stamp_ = 0, stretch_time_ = 0;
  /// The last sample's time by its stamp, and by how much that is ahead of its time by the rates.
  double last_stamped_ = 0, last_lead_ = 0;
  std::optional<double> first_stamp_;
  Rollover rollover_;
};
}  // namespace gpkmd::io::detail
