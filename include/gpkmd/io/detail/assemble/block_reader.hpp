#pragma once
#include <deque>
#include <exception>
#include <memory>
#include <optional>
#include <utility>

#include <gpkmd/io/detail/assemble/collect.hpp>
#include <gpkmd/io/detail/timing/stream_grid.hpp>

namespace gpkmd::io::detail {
/// The work behind StreamReader.
class BlockReader {
 public:
  BlockReader(std::unique_ptr<RowSource> source, ReadOptions options, const std::string& name)
      : source_(std::move(source)), options_(std::move(options)) {
    select_channels(*source_, options_);
    header = describe_source(*source_, name);
    header.origin = 0;
    settle_period();
    header.origin += source_->origin();
    std::tie(low_, high_) = window_samples(options_, 0, header.sample_period);
    repairer_.emplace(*source_, options_.repairs, first_rows().values);
    header.notes = std::exchange(source_->layout.notes, {});
  }

  Record header;
  [[nodiscard]] bool is_complex() const { return source_->layout.complex; }

  std::optional<Block> next() {
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
    Block block;
    std::vector<double> values;
    const std::size_t width = row_width(*source_);
    try {
      while (values.size() < block_values) {
        // Rows in hand are delivered before waiting for more.
        const bool in_hand = !values.empty() || !block.notes.empty();
        if (!placed_ && !place_next(in_hand)) break;
        const Index expected = block.first_sample + static_cast<Index>(values.size() / width);
        if (!values.empty() && (!notes_.empty() || *placed_ != expected)) break;
        if (values.empty()) block.first_sample = *placed_;
        if (values.empty()) block.notes = std::exchange(notes_, {});
        values.insert(values.end(), row_.values.begin(), row_.values.end());
        next_sample_ = *placed_ + 1;
        placed_.reset();
      }
    } catch (const DataError&) {
      // What was read before the failure is still good.
      ended_ = true;
      if (values.empty()) throw;
      failure_ = std::current_exception();
    }
    if (values.empty()) {
      if (notes_.empty()) return std::nullopt;
      block.first_sample = next_sample_;
      block.notes = std::exchange(notes_, {});
      return block;
    }
    block.values = Eigen::Map<const Eigen::MatrixXd>(values.data(), static_cast<Index>(width),
                                                     static_cast<Index>(values.size() / width));
    if (is_complex()) block.complex_values = as_complex(std::exchange(block.values, {}));
    return block;
  }

 private:
  static constexpr std::size_t block_values = 1U << 15U;

  /// Adds a row to the queue, unless the line holds none. False at the end.
  bool fetch() {
    if (drained_) return false;
    StreamRow row;
    row.values.resize(row_width(*source_));
    const RowStatus status = source_->next(row.time, row.values.data());
    drained_ = status == RowStatus::end;
    row.place = source_->place();
    if (status == RowStatus::bad) row.problem = source_->problem();
    if (status == RowStatus::good || status == RowStatus::bad) queue_.push_back(std::move(row));
    return !drained_;
  }

  /// The good rows in the queue whose times do not go back, and that are no wild jump ahead.
  [[nodiscard]] RowStore first_rows() const {
    Limits limits = options_.limits;
    limits.values = std::numeric_limits<std::int64_t>::max();
    RowStore rows(row_width(*source_), true, limits);
    for (const StreamRow& row : queue_) {
      if (!row.problem.empty()) continue;
      const Index size = rows.size();
      if (size > 0 && row.time < rows.times(size - 1)) {
        if (size < 2 || row.time < rows.times(size - 2)) continue;
        rows.crop(0, size - 1);
      }
      std::copy(row.values.begin(), row.values.end(), rows.slot());
      rows.keep(row.time);
    }
    rows.crop(0, rows.size());
    return rows;
  }

  bool fill_queue(std::size_t count) {
    while (queue_.size() < count) {
      check_value_count(static_cast<double>(queue_.size() * (row_width(*source_) + 16)),
                        options_.limits);
      if (!fetch()) return false;
    }
    return true;
  }

  /// A file with its newest row first can only be turned round whole.
  void reverse_if_newest_first() {
    int balance = 0;
    for (std::size_t row = 1; row < queue_.size(); ++row) {
      balance += queue_[row].time < queue_[row - 1].time ? 1 : 0;
      balance -= queue_[row].time > queue_[row - 1].time ? 1 : 0;
    }
    if (balance <= 0) return;
    fill_queue(std::numeric_limits<std::size_t>::max());
    std::reverse(queue_.begin(), queue_.end());
    const auto first = std::find_if(queue_.begin(), queue_.end(),
                                    [](const StreamRow& row) { return !std::isnan(row.time); });
    const double zero = first->time;
    for (StreamRow& row : queue_) row.time -= zero;
    if (source_->layout.clock == ClockKind::seconds) header.origin = zero;
    source_->note("time", "the newest row comes first, so the whole input is held and reversed",
                  true);
  }

  /// Exact stamps settle the period at once; rounded ones take more rows.
  TimeGrid fit_first_rows() {
    for (std::size_t count = 24;; count += std::max<std::size_t>(count / 4, 8)) {
      const bool more = fill_queue(count);
      reverse_if_newest_first();
      const RowStore rows = first_rows();
      const bool moves = rows.size() > 1 && rows.times(0) < rows.times(rows.size() - 1);
      if (!moves && more && count < 100'000) continue;
      if (!moves)
        throw DataError(
            "the time does not advance; check the export, or give --time none and --rate");
      const GridFinder finder(rows.times);
      const bool shared = finder.shares_stamps() && !rows.repeats_are_copies();
      const auto grid = finder.find(!shared);
      const double span = rows.times(rows.size() - 1) - rows.times(0);
      const bool last_try =
          !more || (count >= 384 && (!shared || span >= 16 * finder.usual_step()));
      if (grid && (last_try || (!shared && grid->deviation < 2e-4 * span &&
                                (count > 24 || grid->deviation < 1e-3 * grid->period))))
        return *grid;
      if (!last_try) continue;
      if (shared) throw_shared_stamps();
      return jittery_grid(rows.times, finder.usual_step());
    }
  }

  /// Stamps that scatter about an even rate, as a busy computer's do.
  TimeGrid jittery_grid(const Eigen::VectorXd& times, double usual) {
    TimeGrid grid;
    grid.period = usual;
    grid.samples = {0};
    Index wild = 0;
    for (Index row = 1; row < times.size(); ++row) {
      const double steps = std::min((times(row) - times(row - 1)) / usual, 1e9);
      wild += std::abs(steps - std::round(steps)) > 0.35 ? 1 : 0;
      grid.samples.push_back(grid.samples.back() + static_cast<Index>(std::round(steps)));
    }
    fit_grid_line(times, grid);
    if (20 * wild > times.size() || !(grid.deviation < grid.period))
      throw DataError("the sampling is too uneven to stream; resample the file, or read it whole");
    return grid;
  }

  void settle_period() {
    const SourceLayout& layout = source_->layout;
    if (layout.several_rates)
      throw DataError(
          "the record has several sample rates, so it cannot be streamed; read it whole");
    TimeGrid grid;
    grid.period = layout.clock == ClockKind::seconds ? layout.stated_period : 1;
    if (layout.clock != ClockKind::seconds) header.sample_period = given_period(layout, options_);
    if (grid.period > 0) {
      fill_queue(24);
      reverse_if_newest_first();
    } else {
      grid = fit_first_rows();
    }
    if (queue_.empty()) throw DataError("there are no samples; check the export");
    if (layout.clock == ClockKind::seconds) {
      header.sample_period = options_.sample_period.value_or(grid.period);
      note_overridden_period(*source_, grid.period, header.sample_period);
      describe_grid(*source_, grid, header.sample_period);
    }
    grid_.emplace(grid.period, grid.shared_stamp, source_->place_name());
  }

  /// Makes sure that the queue holds `count` rows. False if they are not there, or not yet.
  bool have_rows(std::size_t count, bool hurry) {
    while (queue_.size() < count)
      if ((hurry && !source_->ready()) || !fetch()) return false;
    return true;
  }

  /// Moves the next row of the window to row_. False at the end, or where that would mean waiting
  /// with rows or notes in hand.
  bool place_next(bool in_hand) {
    while (!ended_ && notes_.size() < 64) {
      const bool hurry = in_hand || !notes_.empty();
      if (!have_rows(1, hurry)) break;
      const bool jumps = queue_.front().problem.empty() && grid_->jumps(queue_.front());
      if (jumps && !have_rows(2, hurry) && !drained_) return false;
      row_ = std::move(queue_.front());
      queue_.pop_front();
      const std::size_t earlier_notes = notes_.size();
      std::optional<Index> sample;
      if (!row_.problem.empty()) {
        notes_.push_back({"bad_row", row_.problem, true});
        grid_->skip_row();
      } else if (jumps && !queue_.empty() && grid_->returns(row_, queue_.front())) {
        notes_.push_back(grid_->lost(row_, "the time jumps ahead of the rows around it"));
      } else {
        sample = grid_->place(row_, notes_);
      }
      if (sample) reached_ = static_cast<double>(*sample);
      if (reached_ < low_ || reached_ > high_) notes_.resize(earlier_notes);
      ended_ = reached_ >= high_;
      if (!sample || reached_ < low_ || reached_ > high_) continue;
      repairer_->repair(row_.values.data());
      repairer_->report(notes_);
      placed_ = sample;
      return true;
    }
    if (drained_ && queue_.empty() && !ended_) {
      ended_ = true;
      source_->finish();
      notes_.insert(notes_.end(), source_->layout.notes.begin(), source_->layout.notes.end());
    }
    return false;
  }

  std::unique_ptr<RowSource> source_;
  ReadOptions options_;
  std::deque<StreamRow> queue_;
  std::optional<StreamGrid> grid_;
  std::optional<ChannelRepairer> repairer_;
  /// The row that is next to be delivered, its sample, and the notes that precede it.
  StreamRow row_;
  std::optional<Index> placed_;
  std::vector<Note> notes_;
  double low_ = 0, high_ = 0, reached_ = 0;
  Index next_sample_ = 0;
  bool drained_ = false, ended_ = false;
  std::exception_ptr failure_;
};
}  // namespace gpkmd::io::detail
