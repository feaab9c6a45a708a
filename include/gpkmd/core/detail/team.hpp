#pragma once
#include <algorithm>
#include <cstdint>
#include <memory>

#include <gpkmd/core/detail/algebra/products.hpp>
#include <gpkmd/core/detail/parallel.hpp>

#ifndef GPKMD_NO_THREADS
#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>
#endif

namespace gpkmd::detail {
#ifndef GPKMD_NO_THREADS
/// Threads that poll for the items of one job at a time. The caller takes items from the front and
/// the others from the back, so that repeated jobs find their data in the same core's cache. A
/// thread that the system holds up claims nothing, and its share goes to the rest.
class Helpers {
 public:
  using Call = void (*)(const void* work, Index item);

  explicit Helpers(int count) {
    threads_.reserve(static_cast<std::size_t>(count));
    try {
      for (int thread = 0; thread < count; ++thread) threads_.emplace_back([this] { serve(); });
    } catch (const std::exception&) {
      // The system grants no more threads; those that run share the items.
    }
  }
  Helpers(const Helpers&) = delete;
  Helpers& operator=(const Helpers&) = delete;
  ~Helpers() {
    dismissed_ = true;
    for (std::thread& thread : threads_) thread.join();
  }

  void run(Index count, Call call, const void* work) {
    call_ = call;
    work_ = work;
    failed_item_ = count;
    unfinished_ = count;
    unclaimed_ = static_cast<std::uint64_t>(count);
    while (take_item(true)) {
    }
    while (unfinished_ > 0) std::this_thread::yield();
    if (failed_item_ < count) std::rethrow_exception(failure_);
  }

 private:
  bool take_item(bool from_front) {
    constexpr std::uint64_t one_first = std::uint64_t{1} << 32U;
    std::uint64_t range = unclaimed_;
    do {
      if (range / one_first == range % one_first) return false;
    } while (!unclaimed_.compare_exchange_weak(range, from_front ? range + one_first : range - 1));
    const auto item = static_cast<Index>(from_front ? range / one_first : range % one_first - 1);
    try {
      call_(work_, item);
    } catch (...) {
      const std::lock_guard<std::mutex> lock(failure_mutex_);
      if (item < failed_item_) failure_ = std::current_exception();
      failed_item_ = std::min(failed_item_, item);
    }
    --unfinished_;
    return true;
  }

  void serve() {
    // Jobs mostly follow within microseconds, far sooner than a sleeping thread wakes.
    constexpr int patience = 5000;
    for (int idle = 0; !dismissed_; idle = take_item(false) ? 0 : std::min(idle + 1, patience)) {
      if (idle == patience) {
        std::this_thread::sleep_for(std::chrono::microseconds(100));
      } else if (idle > 0) {
        std::this_thread::yield();
      }
    }
  }

  std::atomic<std::uint64_t> unclaimed_{0};  ///< The first item times 2³², plus the end.
  std::atomic<Index> unfinished_{0};
  std::atomic<bool> dismissed_{false};
  Call call_ = nullptr;
  const void* work_ = nullptr;
  std::mutex failure_mutex_;
  Index failed_item_ = 0;
  std::exception_ptr failure_;
  std::vector<std::thread> threads_;
};
#endif

/// parallel_for for a computation that has thousands of loops, each too short to start threads for.
/// The same rule gives the same bytes at any size of team. Work must not call its own team.
class Team {
 public:
  /// The caller alone.
  Team() = default;
  explicit Team([[maybe_unused]] int threads) {
#ifndef GPKMD_NO_THREADS
    if (threads > 1) helpers_ = std::make_unique<Helpers>(threads - 1);
#endif
  }

  [[nodiscard]] bool alone() const { return !helpers_; }

  /// Calls work(0) .. work(count - 1), and rethrows the exception of the lowest item.
  template <typename Work>
  void run(Index count, const Work& work) const {
#ifndef GPKMD_NO_THREADS
    if (helpers_ && count > 1) {
      return helpers_->run(
          count, [](const void* erased, Index item) { (*static_cast<const Work*>(erased))(item); },
          &work);
    }
#endif
    for (Index item = 0; item < count; ++item) work(item);
  }

  /// Cuts 0..count - 1 into one or an even number of runs, of about `longest` at most, and calls
  /// work(first, length) on each.
  template <typename Work>
  void split(Index count, Index longest, const Work& work) const {
    constexpr Index tile = 24;  // Whole tiles of a product, by rows or by columns.
    const Index parts = count <= longest ? 1 : (count + 2 * longest - 1) / (2 * longest) * 2;
    const auto edge = [=](Index part) {
      return part == parts ? count
                           : std::min(count, (part * count / parts + tile / 2) / tile * tile);
    };
    run(parts, [&](Index part) { work(edge(part), edge(part + 1) - edge(part)); });
  }

  /// form(left) * right, shared out by rows.
  [[nodiscard]] Eigen::MatrixXd product(const ConstMatrixView& left, const ConstMatrixView& right,
                                        Form form = Form::plain) const {
    const bool plain = form == Form::plain;
    Eigen::MatrixXd result(plain ? left.rows() : left.cols(), right.cols());
    split(result.rows(), 192, [&](Index first, Index rows) {
      multiply(
          result.block(first, 0, rows, right.cols()),
          plain ? left.block(first, 0, rows, left.cols()) : left.block(0, first, left.rows(), rows),
          form, right, Form::plain);
    });
    return result;
  }

 private:
#ifdef GPKMD_NO_THREADS
  struct Helpers {};
#endif
  std::unique_ptr<Helpers> helpers_;
};
}  // namespace gpkmd::detail
