#include "cli/track_source.hpp"

#include <algorithm>
#include <utility>

#include <gpkmd/io/read.hpp>

#include "cli/text.hpp"

namespace gpkmd::cli {
std::optional<TrackEvent> TrackSource::next() {
  while (ready_.empty()) {
    if (!cutter_ && opened_ == input_count()) return std::nullopt;
    try {
      if (cutter_) {
        read_on();
      } else {
        open();
      }
    } catch (const OptionError& error) {
      if (input_count() == 1) throw;
      fail(error.what(), true);
    } catch (const Error& error) {
      fail(error.what(), false);
    }
  }
  std::optional<TrackEvent> event = std::move(ready_.front());
  ready_.pop_front();
  return event;
}

void TrackSource::open() {
  const std::string& path = settings_.files[opened_++];
  io::Record& announced = std::get<InputOpened>(ready_.emplace_back(InputOpened{})).header;
  announced.source = path;
  reader_.reset();
  block_ = {};
  column_ = 0;
  any_window_ = false;

  if (input_count() < settings_.files.size()) {
    // Aligning files needs all their stamps, so these are held whole, as one block.
    header_ = io::read_as_channels(settings_.files, settings_.read);
    block_.values = std::exchange(header_.values, {});
  } else {
    header_ = reader_.emplace(path, settings_.read).header();
    header_.source = path;
    header_.start = 0;
  }
  announced = header_;
  if (header_.is_complex() || (reader_ && reader_->is_complex()))
    throw DataError("track needs real samples; 'gpkmd modes' takes complex ones");
  const double values =
      settings_.track.window / header_.sample_period * static_cast<double>(header_.channels.size());
  if (values > static_cast<double>(settings_.read.limits.values)) {
    throw DataError(message("a window of ", settings_.track.window, " s holds ", values,
                            " values, more than the limit of ", settings_.read.limits.values,
                            "; shorten --window, choose fewer --channels, or raise --max-values"));
  }
  cutter_.emplace(header_.sample_period, settings_.track,
                  std::max(header_.start, settings_.read.from.value_or(0)));
  for (const io::Note& note : header_.notes) ready_.emplace_back(note);
}

void TrackSource::read_on() {
  if (column_ < block_.values.cols()) {
    cutter_->push(header_.time(block_.first_sample + column_), block_.values.col(column_),
                  [this](SampleWindow window) {
                    any_window_ = true;
                    ready_.emplace_back(std::move(window));
                  });
    ++column_;
  } else if (std::optional<io::Block> block = reader_ ? reader_->next() : std::nullopt) {
    take(std::move(*block));
  } else if (any_window_) {
    cutter_.reset();
  } else {
    throw DataError(message("the samples end before the first window of ", settings_.track.window,
                            " s does; shorten --window"));
  }
}

void TrackSource::take(io::Block block) {
  for (io::Note& note : block.notes) ready_.emplace_back(std::move(note));
  if (block.samples() == 0) return;
  if (block.clock_shift != block_.clock_shift)
    ready_.emplace_back(ClockSet{header_.origin + block.clock_shift});
  const double end = header_.time(block_.first_sample + block_.samples());
  if (const double pause = header_.time(block.first_sample) - end;
      block_.samples() > 0 && pause >= settings_.track.window) {
    ready_.emplace_back(io::Note{
        "clock",
        message("the time jumps ahead by ", pause, " s at ", end, " s, which is taken as a gap"),
        true});
  }
  block_ = std::move(block);
  column_ = 0;
}

void TrackSource::fail(const std::string& reason, bool wrong_call) {
  ready_.emplace_back(InputFailed{reason, wrong_call});
  cutter_.reset();
}
}  // namespace gpkmd::cli
