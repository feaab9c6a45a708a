#include <unistd.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <algorithm>
#include <cmath>
#include <optional>
#include <ostream>
#include <set>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/modal/tracker.hpp>
#include <gpkmd/plot/track_report.hpp>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/input.hpp"
#include "cli/mode_columns.hpp"
#include "cli/ordered_work.hpp"
#include "cli/text.hpp"
#include "cli/track_lines.hpp"
#include "cli/track_source.hpp"
#include "support/progress.hpp"

namespace gpkmd::cli {
namespace {
bool same_channels(const std::vector<io::Channel>& first, const std::vector<io::Channel>& second) {
  return std::equal(first.begin(), first.end(), second.begin(), second.end(),
                    [](const auto& one, const auto& other) { return one.name == other.name; });
}

/// Takes the events in their order: links the modes, prints the lines and keeps the tally.
class TrackLog {
 public:
  TrackLog(const Settings& settings, std::size_t input_count)
      : settings_(settings),
        input_count_(input_count),
        heading_(track_heading(settings)),
        report_(settings.track),
        about_(report_info(settings, {})) {}

  void operator()(InputOpened opened) {
    input_ = std::move(opened.header);
    warnings_.clear();
    // Identities carry on through an archive's files, also past one that cannot be opened.
    if (!input_.channels.empty() && !same_channels(input_.channels, linked_channels_)) {
      linker_ = {};
      linked_channels_ = input_.channels;
    }
    progress_.emplace(message("file ", ++inputs_, " of ", input_count_, ", windows"), 0);
    if (about_.channel_names.empty())
      for (const io::Channel& channel : input_.channels)
        about_.channel_names.push_back(channel.name);
  }

  void operator()(const io::Note& note) {
    constexpr std::size_t most_warnings = 10;
    constexpr std::size_t most_report_notes = 50;
    const bool clock = note.topic == "clock";
    const bool lost = clock || note.topic == "bad_row";
    // Corrupt rows must not crowd out a jump of the clock.
    if (lost && warnings_.size() < most_warnings) {
      warnings_.push_back(note.text);
    } else if (clock) {
      warnings_.back() = note.text;
    }
    lost_rows_ = lost_rows_ || lost;
    if (!lost && !note.important) return;
    say(lost ? "warning" : "note", note.text);
    if (about_.notes.size() < most_report_notes) about_.notes.push_back(placed(note.text));
  }

  void operator()(ClockSet set) { input_.origin = set.origin; }

  void operator()(WindowFit fit) {
    const TrackedWindow window = linker_.link(std::move(fit));
    ++(window.error.empty() ? good_windows_ : bad_windows_);
    if (settings_.format == Format::table)
      for (const TrackedMode& each : window.modes)
        for (const std::string& flag : each.mode.flags.names()) flags_.insert(flag);
    show(window);
    if (reporting()) report_.add(window, input_.source);
    progress_->advance();
  }

  void operator()(const InputFailed& failure) {
    ++bad_inputs_;
    wrong_calls_ += failure.wrong_call ? 1 : 0;
    say("error", failure.reason);
    show({NAN, NAN, {}, false, failure.reason});
    if (reporting()) report_.add_failure(input_.source, failure.reason);
  }

  void operator()(const SampleWindow& /*unfitted*/) {
    throw std::logic_error("a window reached the output without its fit");
  }

  /// Whether anyone still wants the windows that are to come.
  [[nodiscard]] bool wanted() const { return reader_present_ || reporting(); }

  ExitStatus finish(Outputs& outputs) {
    progress_.reset();
    for (const std::string& flag : flags_) tell("note", flag + ": " + explain_flag(flag));
    if (good_windows_ > 0)
      outputs.stage(settings_.report_path,
                    [&](std::ostream& file) { file << report_.html(about_); });
    if (bad_windows_ > 0)
      tell("error", message(bad_windows_, " of ", counted(good_windows_ + bad_windows_, "window"),
                            " could not be fitted; their lines say why"));
    if (wrong_calls_ == input_count_) return wrong_call;
    return bad_windows_ > 0 || bad_inputs_ > 0 || lost_rows_ ? bad_data : success;
  }

 private:
  [[nodiscard]] bool reporting() const { return !settings_.report_path.empty(); }

  /// `text` with the name of its file, where there are several.
  [[nodiscard]] std::string placed(const std::string& text) const {
    const bool clear = input_count_ == 1 || text.rfind(input_.source + ':', 0) == 0;
    return clear ? text : input_.source + ": " + text;
  }

  void say(const char* kind, const std::string& text) {
    progress_->clear();
    tell(kind, placed(text));
  }

  void show(const TrackedWindow& window) {
    if (shares_terminal_) progress_->clear();
    reader_present_ = print(std::exchange(heading_, {}) +
                            track_lines(settings_, input_, window, std::exchange(warnings_, {})));
  }

  const Settings& settings_;
  std::size_t input_count_;
  std::string heading_;
  plot::TrackReport report_;
  plot::ReportInfo about_;
  bool shares_terminal_ = isatty(STDOUT_FILENO) != 0;
  bool reader_present_ = true;
  std::optional<examples::Progress> progress_;

  io::Record input_;
  std::vector<std::string> warnings_;
  ModeLinker linker_;
  std::vector<io::Channel> linked_channels_;
  std::set<std::string> flags_;

  std::size_t inputs_ = 0;
  std::size_t bad_inputs_ = 0;
  std::size_t wrong_calls_ = 0;
  Index good_windows_ = 0;
  Index bad_windows_ = 0;
  bool lost_rows_ = false;
};
}  // namespace

void keep_freed_memory() {
#ifdef __GLIBC__
  // glibc would hand each window's work space back to the kernel, and fault it in for the next.
  constexpr int kept_bytes = 16 << 20;
  mallopt(M_MMAP_THRESHOLD, kept_bytes);
  mallopt(M_TRIM_THRESHOLD, 2 * kept_bytes);
#endif
}

std::vector<Fitter> local_fitters(const TrackOptions& options, std::optional<unsigned> threads) {
  std::vector<Fitter> fitters(
      threads.value_or(examples::core_count()),
      [options](const SampleWindow& window) { return fit_window(window, options); });
  return fitters;
}

ExitStatus run_track(const Settings& settings, Outputs& outputs, const Recruiter& recruit) {
  validate(settings.track);
  keep_freed_memory();
  const std::vector<Fitter> fitters = recruit(settings.track, settings.threads);
  TrackSource source(settings);
  TrackLog log(settings, source.input_count());
  work_in_order(
      static_cast<unsigned>(fitters.size()), [&] { return source.next(); },
      [&](std::size_t worker, TrackEvent event) {
        if (const auto* window = std::get_if<SampleWindow>(&event))
          event = fitters[worker](*window);
        return event;
      },
      [&](TrackEvent event) {
        std::visit(log, std::move(event));
        return log.wanted();
      });
  return log.finish(outputs);
}
}  // namespace gpkmd::cli
