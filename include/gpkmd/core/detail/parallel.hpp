#pragma once
#include <algorithm>
#include <cstddef>

// MinGW's win32 flavour before GCC 13 has no std::thread. GPKMD_NO_THREADS is for other such
// platforms. Without threads the work is the same, on the caller's.
#if !defined(GPKMD_NO_THREADS) && defined(__GLIBCXX__) && !defined(_GLIBCXX_HAS_GTHREADS)
#define GPKMD_NO_THREADS
#endif
#ifndef GPKMD_NO_THREADS
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>
#endif

namespace gpkmd::detail {
/// Calls work(0) .. work(count - 1) on up to `threads` threads, the caller's among them.
///
/// The result is the same at any thread count if the items are cut without regard to that count
/// and each writes only its own output; sum such outputs afterwards, in order. If work throws, no
/// further item is started, and the exception of the lowest item is rethrown: the one that a plain
/// loop would have met. Starting a thread costs about 50 µs, so pass 1 for small work.
/// @param between  called on the caller's thread after each of its items, with about how many have
///                 been handed out. It may throw, as report_progress does, to stop the work.
template <typename Work, typename Between>
void parallel_for(std::ptrdiff_t count, [[maybe_unused]] int threads, const Work& work,
                  const Between& between) {
#ifndef GPKMD_NO_THREADS
  if (threads > 1 && count > 1) {
    std::atomic<std::ptrdiff_t> next{0};
    std::mutex failure_mutex;
    std::ptrdiff_t failed_item = count;
    std::exception_ptr failure;
    const auto take_items = [&](bool is_caller) {
      for (std::ptrdiff_t item = next++; item < count; item = next++) {
        try {
          work(item);
          if (is_caller) between(item + 1);
        } catch (...) {
          next = count;
          const std::lock_guard<std::mutex> lock(failure_mutex);
          if (item < failed_item) {
            failed_item = item;
            failure = std::current_exception();
          }
        }
      }
    };
    const auto helpers = static_cast<std::size_t>(std::min<std::ptrdiff_t>(threads, count) - 1);
    std::vector<std::thread> others;
    others.reserve(helpers);
    while (others.size() < helpers) {
      try {
        others.emplace_back(take_items, false);
      } catch (const std::exception&) {
        break;  // The system grants no more threads; those that run share the items.
      }
    }
    take_items(true);
    for (std::thread& thread : others) thread.join();
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (std::ptrdiff_t item = 0; item < count; ++item) {
    work(item);
    between(item + 1);
  }
}

template <typename Work>
void parallel_for(std::ptrdiff_t count, int threads, const Work& work) {
  parallel_for(count, threads, work, [](std::ptrdiff_t /*handed_out*/) {});
}
}  // namespace gpkmd::detail
