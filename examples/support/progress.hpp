#pragma once
#include <chrono>
#include <cstddef>
#include <iostream>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>

#ifdef _WIN32
#include <io.h>
#else
#include <unistd.h>
#endif

namespace gpkmd::examples {
/// Whether a person is watching standard error.
inline bool standard_error_is_terminal() {
#ifdef _WIN32
  return _isatty(2) != 0;
#else
  return isatty(STDERR_FILENO) != 0;
#endif
}

/// One line that counts finished work, redrawn in place and erased at the end. Logs and pipes get
/// nothing. Any thread may call any member.
class Progress {
 public:
  /// @param total  the number of items; 0 if it is unknown.
  Progress(std::string label, std::size_t total)
      : Progress(std::move(label), total, standard_error_is_terminal() ? &std::cerr : nullptr) {}

  /// Draws on `terminal` (nowhere if it is null), at most once in `pause`.
  Progress(std::string label, std::size_t total, std::ostream* terminal,
           std::chrono::milliseconds pause = std::chrono::milliseconds(100))
      : label_(std::move(label)), total_(total), terminal_(terminal), pause_(pause) {}

  Progress(const Progress&) = delete;
  Progress(Progress&&) = delete;
  Progress& operator=(const Progress&) = delete;
  Progress& operator=(Progress&&) = delete;
  ~Progress() { clear(); }

  /// Counts `items` more as finished.
  void advance(std::size_t items = 1) {
    if (terminal_ == nullptr) return;
    const std::lock_guard<std::mutex> lock(mutex_);
    done_ += items;
    const auto now = std::chrono::steady_clock::now();
    if (now - drawn_at_ < pause_) return;
    drawn_at_ = now;
    std::string line = label_ + ": " + std::to_string(done_);
    if (total_ > 0)
      line += " of " + std::to_string(total_) + " (" + std::to_string(100 * done_ / total_) + "%)";
    width_ = line.size();
    *terminal_ << '\r' + line << std::flush;
  }

  /// Erases the line, so that other text can be printed. A later advance draws it again.
  void clear() {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (width_ == 0) return;
    *terminal_ << '\r';
    for (; width_ > 0; --width_) terminal_->put(' ');
    *terminal_ << '\r' << std::flush;
  }

 private:
  std::string label_;
  std::size_t total_;
  std::ostream* terminal_;
  std::chrono::milliseconds pause_;
  std::mutex mutex_;
  std::size_t done_ = 0;
  std::size_t width_ = 0;
  std::chrono::steady_clock::time_point drawn_at_ = std::chrono::steady_clock::now();
};

/// The same line for the library's progress callback: a stage and its percentage. Work that ends
/// within `quiet` shows nothing.
class StageProgress {
 public:
  explicit StageProgress(std::ostream* terminal = standard_error_is_terminal() ? &std::cerr
                                                                               : nullptr,
                         std::chrono::milliseconds quiet = std::chrono::milliseconds(500))
      : terminal_(terminal), next_draw_(std::chrono::steady_clock::now() + quiet) {}

  StageProgress(const StageProgress&) = delete;
  StageProgress(StageProgress&&) = delete;
  StageProgress& operator=(const StageProgress&) = delete;
  StageProgress& operator=(StageProgress&&) = delete;
  ~StageProgress() { draw(""); }

  /// Always true: it never cancels.
  bool operator()(std::string_view stage, double fraction) {
    const auto now = std::chrono::steady_clock::now();
    if (now < next_draw_) return true;
    next_draw_ = now + std::chrono::milliseconds(100);
    draw(std::string(stage) + ": " + std::to_string(static_cast<int>(100 * fraction)) + '%');
    return true;
  }

 private:
  void draw(const std::string& line) {
    if (terminal_ == nullptr || width_ + line.size() == 0) return;
    *terminal_ << '\r' + std::string(width_, ' ') + '\r' + line << std::flush;
    width_ = line.size();
  }

  std::ostream* terminal_;
  std::chrono::steady_clock::time_point next_draw_;
  std::size_t width_ = 0;
};
}  // namespace gpkmd::examples
