#pragma once
#include <memory>
#include <string>

#include <gpkmd/io/detail/formats/npy_header.hpp>
#include <gpkmd/io/detail/table/column_choice.hpp>
#include <gpkmd/io/detail/table/time_unit.hpp>

namespace gpkmd::io::detail {
/// The samples of an NPY array. Where each channel is stored whole, one after another, a file is
/// read in strips, so that memory stays bounded in either order.
class NpySource : public RowSource {
 public:
  NpySource(std::unique_ptr<ByteInput> input, const ReadOptions& options)
      : input_(std::move(input)),
        header_(read_npy_header(*input_)),
        data_start_(input_->position()) {
    layout.format = "npy";
    layout.complex = header_.kind == 'c';
    layout.single_precision = has_part("fc", {&header_.kind, 1}) && header_.part_bytes < 8;
    item_bytes_ = static_cast<std::int64_t>(header_.part_bytes * header_.parts());
    choose_axes(options.time_axis);
    check_size(options.limits);
    layout.declared_rows = samples_;
    layout.columns.resize(static_cast<std::size_t>(channels_));
    for (std::size_t column = 0; column < layout.columns.size(); ++column) {
      layout.columns[column].channel.column = static_cast<Index>(column) + 1;
      layout.columns[column].channel.resolution = has_part("iub", {&header_.kind, 1}) ? 1 : 0;
    }
    make_names_unique(layout.columns);
    if (!options.time_column.empty() && options.time_column != "none") {
      time_column_ = match_time_column(layout.columns, options.time_column);
      layout.columns[*time_column_].role = ColumnRole::time;
      layout.clock = ClockKind::seconds;
      const Progress progress = progress_of(first_times(), 0);
      unit_ = choose_time_unit(*this, *time_column_, progress, spelt(progress.first), options);
      if (progress.whole) layout.stamp_resolution = unit_;
    } else if (channels_ > 1) {
      layout.period_hint = "; if a column holds the time, give its number with --time";
    }
  }

  RowStatus next(double& time, double* values) override {
    if (sample_ == samples_) return RowStatus::end;
    // Channel c of this sample starts at row[c * stride].
    std::int64_t stride = item_bytes_;
    const char* row = interleaved_ ? next_row() : next_in_strip(stride);
    const auto value = [&](std::size_t column, std::size_t part) {
      const double number = header_.decode(row + column * static_cast<std::size_t>(stride) +
                                           part * header_.part_bytes);
      return std::isfinite(number) ? number : missing_value;
    };
    for (const std::size_t column : selected)
      for (std::size_t part = 0; part < header_.parts(); ++part) *values++ = value(column, part);
    time = static_cast<double>(sample_++);
    if (!time_column_) return RowStatus::good;
    time = value(*time_column_, 0);
    if (!(std::abs(time) < 1e90)) {
      time = missing_value;
      return bad_row(message("sample ", sample_, " has no time"));
    }
    if (!origin_) origin_ = time;
    time = (time - *origin_) * unit_;
    return RowStatus::good;
  }

  [[nodiscard]] bool ready() const override {
    return !interleaved_ ||
           static_cast<std::int64_t>(input_->held().size()) >= channels_ * item_bytes_;
  }
  [[nodiscard]] std::int64_t place() const override { return sample_; }
  [[nodiscard]] double origin() const override { return origin_.value_or(0) * unit_; }

  /// Each call of numpy.save on an open file appends a whole array.
  void finish() override {
    const bool piped = input_->remaining() < 0;
    const auto bytes =
        static_cast<std::size_t>(interleaved_ ? 0 : samples_ * channels_ * item_bytes_);
    if (piped ? sample_ == samples_ && input_->peek(bytes + 1).size() > bytes : has_surplus_) {
      note("format",
           "more data follow the first array, as where arrays were appended; only the first is "
           "read, so join them with numpy.concatenate",
           true);
    }
  }

 private:
  void choose_axes(TimeAxis axis) {
    std::vector<std::int64_t> shape = header_.shape;
    std::string sizes;
    for (const std::int64_t size : shape) sizes += message(sizes.empty() ? "" : " x ", size);
    if (shape.size() > 2) shape.erase(std::remove(shape.begin(), shape.end(), 1), shape.end());
    if (shape.empty() || shape.size() > 2 || std::count(shape.begin(), shape.end(), 0) > 0) {
      throw DataError("the array's shape is (" + printable(sizes, 60) +
                      "); save one with samples in it and one or two axes, time and channels");
    }
    if (shape.size() == 1) {
      shape.push_back(1);
      axis = TimeAxis::rows;
    }
    if (axis == TimeAxis::longer && shape[0] == shape[1] && shape[0] > 1) {
      throw DataError("the array is square (" + sizes +
                      "), so either axis can be time; give --time-axis rows or columns");
    }
    const bool down_rows = axis == TimeAxis::longer ? shape[0] >= shape[1] : axis == TimeAxis::rows;
    samples_ = shape[down_rows ? 0 : 1];
    channels_ = shape[down_rows ? 1 : 0];
    interleaved_ = down_rows != header_.fortran_order || channels_ == 1;
    const bool guessed = axis == TimeAxis::longer && channels_ > 1;
    note("format",
         message("NPY array of ", header_.type, ", ", sizes, ", read as ",
                 counted(samples_, "sample"), " of ", counted(channels_, "channel"),
                 guessed ? " (the longer axis is time; --time-axis says otherwise)" : ""),
         guessed);
  }

  [[nodiscard]] std::vector<double> first_times() {
    const std::int64_t count =
        std::min(samples_, std::clamp<std::int64_t>((1 << 20) / channels_, 2, 24));
    const auto column = static_cast<std::int64_t>(*time_column_);
    std::vector<double> times;
    for (std::int64_t sample = 0; sample < count; ++sample) {
      const std::int64_t at =
          (interleaved_ ? sample * channels_ + column : column * samples_ + sample) * item_bytes_;
      std::string bytes(static_cast<std::size_t>(item_bytes_), '\0');
      if (interleaved_ || input_->remaining() < 0) {
        const std::string_view held = input_->peek(static_cast<std::size_t>(at + item_bytes_));
        if (static_cast<std::int64_t>(held.size()) < at + item_bytes_) break;
        bytes = held.substr(static_cast<std::size_t>(at));
      } else if (!input_->read_at(data_start_ + at, bytes.data(), item_bytes_)) {
        break;
      }
      if (const double time = header_.decode(bytes.data()); std::abs(time) < 1e90)
        times.push_back(time);
    }
    return times;
  }

  void check_size(const Limits& limits) {
    check_column_count(channels_, limits);
    const double items = static_cast<double>(samples_) * static_cast<double>(channels_);
    const double bytes = items * static_cast<double>(item_bytes_);
    const std::int64_t remaining = input_->remaining();
    if (remaining >= 0 && bytes > static_cast<double>(remaining)) {
      throw DataError(message("the file is truncated: its header declares ", bytes,
                              " bytes of data, but ", remaining, " follow; copy or save it again"));
    }
    has_surplus_ = static_cast<double>(remaining) >= bytes + static_cast<double>(npy_magic.size());
    if (remaining < 0 && !interleaved_)
      check_value_count(items * static_cast<double>(header_.parts()), limits);
  }

  [[noreturn]] void throw_truncated() const {
    throw DataError(message("the data are truncated after ", sample_, " of ", samples_,
                            " samples; copy or save the array again"));
  }

  const char* next_row() {
    const auto size = static_cast<std::size_t>(channels_ * item_bytes_);
    const std::string_view row = input_->peek(size);
    if (row.size() < size) throw_truncated();
    input_->consume(size);
    return row.data();
  }

  const char* next_in_strip(std::int64_t& stride) {
    if (input_->remaining() < 0) {  // A pipe cannot go back, so it is held whole.
      const auto size = static_cast<std::size_t>(samples_ * channels_ * item_bytes_);
      if (input_->peek(size).size() < size) throw_truncated();
      stride = samples_ * item_bytes_;
      return input_->held().data() + sample_ * item_bytes_;
    }
    const std::int64_t length =
        std::min(samples_, std::max<std::int64_t>((1 << 21) / (channels_ * item_bytes_), 8));
    stride = length * item_bytes_;
    if (sample_ % length == 0) {
      strip_.resize(static_cast<std::size_t>(channels_ * stride));
      const auto load = [&](std::size_t index) {
        const auto column = static_cast<std::int64_t>(index);
        if (!input_->read_at(data_start_ + (column * samples_ + sample_) * item_bytes_,
                             strip_.data() + column * stride,
                             std::min(length, samples_ - sample_) * item_bytes_))
          throw_truncated();
      };
      std::for_each(selected.begin(), selected.end(), load);
      if (time_column_) load(*time_column_);
    }
    return strip_.data() + sample_ % length * item_bytes_;
  }

  std::unique_ptr<ByteInput> input_;
  NpyHeader header_;
  std::int64_t data_start_, item_bytes_ = 0, samples_ = 0, channels_ = 0, sample_ = 0;
  bool interleaved_ = true, has_surplus_ = false;
  std::string strip_;
  std::optional<std::size_t> time_column_;
  std::optional<double> origin_;
  double unit_ = 1;
};
}  // namespace gpkmd::io::detail
