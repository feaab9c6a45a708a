#pragma once
#include <deque>
#include <exception>
#include <memory>
#include <optional>
#include <utility>

#include <gpkmd/io/detail/assemble/collect.hpp>
#include <gpkmd/io/detail/timing/stream_clock.hpp>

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
        if (values.empty()) block.clock_shift = row_.clock_shift;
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
      block.clock_shift = shift_;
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

  /// The longest run of good rows in the queue in which the clock neither goes back nor leaps. A
  /// lone wild stamp does not end a run.
  [[nodiscard]] RowStore first_rows() const {
    std::vector<const StreamRow*> good;
    for (const StreamRow& row : queue_)
      if (row.problem.empty()) good.push_back(&row);
    std::vector<double> steps;
    std::vector<const StreamRow*> rising;
    for (std::size_t at = 0; at < good.size(); ++at) {
      const double time = good[at]->time;
      if (!rising.empty() && at + 1 < good.size()) {
        const double before = rising.back()->time, after = good[at + 1]->time;
        if (before <= after && (time < before || time > after)) continue;
        if (time > before) steps.push_back(time - before);
      }
      rising.push_back(good[at]);
    }
    const double leap = 1e4 * median_of(steps);
    std::size_t best = 0, length = 0;
    for (std::size_t first = 0, at = 1; at <= rising.size(); ++at) {
      const double step = at < rising.size() ? rising[at]->time - rising[at - 1]->time : -1;
      if (step >= 0 && (step <= leap || step < 1 || leap == 0)) continue;
      if (at - first > length) std::tie(best, length) = std::pair(first, at - first);
      first = at;
    }
    Limits limits = options_.limits;
    limits.values = std::numeric_limits<std::int64_t>::max();
    RowStore rows(row_width(*source_), true, limits);
    for (std::size_t at = best; at < best + length; ++at) {
      std::copy(rising[at]->values.begin(), rising[at]->values.end(), rows.slot());
      rows.keep(rising[at]->time);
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
    if (balance <= 0 || std::exchange(reversed_, true)) return;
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

  /// Exact stamps settle the period at once; rounded or scattered ones take more rows.
  TimeGrid fit_first_rows() {
    constexpr std::size_t enough_rows = 384, most_rows = 100'000;
    constexpr Index enough_packets = 48;
    for (std::size_t count = 24;; count += std::max<std::size_t>(count / 4, 8)) {
      const bool more = fill_queue(count) && count < most_rows;
      reverse_if_newest_first();
      const RowStore rows = first_rows();
      const Index size = rows.size();
      if (size < 2 || rows.times(0) == rows.times(size - 1)) {
        if (more) continue;
        throw DataError(
            "the time does not advance; check the export, or give --time none and --rate if the "
            "rows are evenly spaced with none missing");
      }
      const double span = rows.times(size - 1) - rows.times(0);
      const Index long_steps = ((rows.times.tail(size - 1) - rows.times.head(size - 1)).array() >
                                0.9 * mean_step(rows.times))
                                   .count();
      const bool coarse = GridFinder(rows.times).ticks_coarsely();
      const bool last_try =
          !more || (count >= enough_rows &&
                    (count >= 16 * enough_rows || long_steps >= (coarse ? 16 : enough_packets)));
      const StampFacts facts = stamp_facts(*source_, options_, header.origin);
      TimeBase base = TimeBaseFinder(rows, facts).find();
      if (base.grid && last_try) return std::move(*base.grid);
      if (const auto& grid = base.grid;
          grid && size >= 16 && grid->shared_stamp == 0 && !grid->by_arrival) {
        const bool sharp = grid->deviation < 1e-3 * grid->period;
        // One long packet looks like an even record, and a stated rate that differs may show it.
        const bool expected = !facts.period || std::abs(grid->period / *facts.period - 1) < 0.02;
        if (expected && grid->samples.back() < 2 * size &&
            (sharp || (count > 24 && grid->deviation < 2e-4 * span)))
          return *grid;
      }
      if (!last_try) continue;
      return fit_disturbed_rows(rows, facts, base);
    }
  }

  /// The first rows fit no one grid. A stream has no other place for them, so it takes one that
  /// they scatter about, or that holds before or after a step of the clock.
  static TimeGrid fit_disturbed_rows(const RowStore& rows, const StampFacts& facts,
                                     const TimeBase& base) {
    const Eigen::VectorXd& times = rows.times;
    const GridFinder steps(times);
    if (base.doubt.empty() && !facts.exact && !steps.spans_decades())
      if (auto grid = from_arrivals(rows, single_cadence(times, steps.mean_usual_step())))
        return std::move(*grid);
    const Index third = rows.size() / 3;
    for (Index first = 0; third >= 32 && first <= 2 * third; first += third) {
      RowStore part = rows;
      part.crop(first, first + third);
      if (part.times(0) == part.times(third - 1)) continue;
      if (auto grid = TimeBaseFinder(part, facts).find().grid;
          grid && (base.steady || grid->by_arrival))
        return std::move(*grid);
    }
    throw DataError(
        base.doubt.empty()
            ? "the sampling is too uneven to stream; resample the file, or read it whole"
            : base.doubt);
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
    grid.cadence.period = grid.period;
    clock_.emplace(grid.cadence, source_->place_name());
  }

  /// The next row with its sample. Nothing at the end, or where that would mean waiting in a hurry.
  std::optional<StreamRow> next_row(bool hurry) {
    for (;;) {
      if (auto row = clock_->pop()) return row;
      if (!queue_.empty()) {
        clock_->push(std::move(queue_.front()));
        queue_.pop_front();
      } else if (!drained_) {
        if (hurry && !source_->ready()) return std::nullopt;
        fetch();
      } else if (std::exchange(flushed_, true)) {
        return std::nullopt;
      } else {
        clock_->finish();
      }
    }
  }

  /// Moves the next row of the window to row_. False at the end, or where that would mean waiting
  /// with rows or notes in hand.
  bool place_next(bool in_hand) {
    while (!ended_ && notes_.size() < 64) {
      std::optional<StreamRow> row = next_row(in_hand || !notes_.empty());
      if (!row) {
        ended_ = flushed_;
        if (ended_) source_->finish();
        if (ended_)
          notes_.insert(notes_.end(), source_->layout.notes.begin(), source_->layout.notes.end());
        break;
      }
      if (row->sample >= 0) reached_ = static_cast<double>(row->sample);
      ended_ = reached_ >= high_;
      if (reached_ < low_ || reached_ > high_) continue;
      notes_.insert(notes_.end(), row->notes.begin(), row->notes.end());
      if (row->sample < 0) continue;
      row_ = std::move(*row);
      shift_ = row_.clock_shift;
      repairer_->repair(row_.values.data());
      repairer_->report(notes_);
      placed_ = row_.sample;
      return true;
    }
    return false;
  }

  std::unique_ptr<RowSource> source_;
  ReadOptions options_;
  std::deque<StreamRow> queue_;
  std::optional<StreamClock> clock_;
  std::optional<ChannelRepairer> repairer_;
  /// The row that is next to be delivered, its sample, and the notes that precede it.
  StreamRow row_;
  std::optional<Index> placed_;
  std::vector<Note> notes_;
  double low_ = 0, high_ = 0, reached_ = 0, shift_ = 0;
  Index next_sample_ = 0;
  bool drained_ = false, reversed_ = false, flushed_ = false, ended_ = false;
  std::exception_ptr failure_;
};
}  // namespace gpkmd::io::detail
