#pragma once
#include <cstddef>
#include <deque>
#include <optional>
#include <string>
#include <variant>

#include <gpkmd/io/record.hpp>
#include <gpkmd/io/stream.hpp>
#include <gpkmd/modal/track_windows.hpp>

#include "cli/settings.hpp"

namespace gpkmd::cli {
/// The next input begins. The record has no samples, and only its source if it cannot be opened.
struct InputOpened {
  io::Record header;
};

/// The present input cannot be read any further.
struct InputFailed {
  std::string reason;
  bool wrong_call = false;  ///< The flags do not suit it.
};

/// The input's clock was set: its stamps now count from this origin.
struct ClockSet {
  double origin = 0;
};

/// What happens along the inputs. A SampleWindow becomes a WindowFit on its way to the output.
using TrackEvent =
    std::variant<InputOpened, io::Note, ClockSet, SampleWindow, WindowFit, InputFailed>;

/// Turns the files into one sequence of events, reading no further than the next one needs.
class TrackSource {
 public:
  explicit TrackSource(const Settings& settings) : settings_(settings) {}

  /// Nothing after the last input.
  /// @throws OptionError if the flags do not suit the only input.
  std::optional<TrackEvent> next();

  /// Each file is an input, unless they are the channels of one.
  [[nodiscard]] std::size_t input_count() const {
    return settings_.combine == Combine::channels ? 1 : settings_.files.size();
  }

 private:
  void open();
  void read_on();
  void take(io::Block block);
  void fail(const std::string& reason, bool wrong_call);

  const Settings& settings_;
  std::size_t opened_ = 0;
  std::deque<TrackEvent> ready_;

  // The present input. It is open while there is a cutter.
  std::optional<WindowCutter> cutter_;
  std::optional<io::StreamReader> reader_;
  io::Record header_;
  io::Block block_;
  Index column_ = 0;
  bool any_window_ = false;
};
}  // namespace gpkmd::cli
