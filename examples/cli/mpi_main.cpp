// gpkmd-mpi. Rank 0 is the gpkmd program: it alone reads, links and prints. The other ranks fit the
// windows that it sends them, so they need neither the files nor the arguments.
#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <climits>
#include <exception>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include <gpkmd/modal/tracker.hpp>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "cli/wire.hpp"
#include "support/parallel.hpp"

namespace gpkmd::cli {
namespace {
/// Messages between ranks, for any thread. A lane joins one thread here with one thread there.
class Post {
 public:
  void send(int rank, int lane, const std::string& bytes) {
    if (bytes.size() > INT_MAX) throw DataError("a window is too large for MPI; shorten --window");
    MPI_Request request = MPI_REQUEST_NULL;
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, rank, lane, MPI_COMM_WORLD,
                &request);
    }
    wait_until([&](int* done) { MPI_Test(&request, done, MPI_STATUS_IGNORE); });
  }

  std::string receive(int rank, int lane) {
    std::string bytes;
    MPI_Request request = MPI_REQUEST_NULL;
    wait_until([&](int* arrived) {
      MPI_Status status;
      MPI_Iprobe(rank, lane, MPI_COMM_WORLD, arrived, &status);
      if (*arrived == 0) return;
      int size = 0;
      MPI_Get_count(&status, MPI_BYTE, &size);
      bytes.resize(size);
      MPI_Irecv(bytes.data(), size, MPI_BYTE, rank, lane, MPI_COMM_WORLD, &request);
    });
    wait_until([&](int* done) { MPI_Test(&request, done, MPI_STATUS_IGNORE); });
    return bytes;
  }

  /// Ends every rank. Other threads may be inside MPI, so this takes its turn like any call.
  void abort(int status) {
    const std::lock_guard<std::mutex> lock(mutex_);
    MPI_Abort(MPI_COMM_WORLD, status);
  }

 private:
  /// MPI's own waits spin, and would take a core from the fits. This sleeps for an eighth of the
  /// time that it has already waited, which bounds both the delay and the cost.
  template <typename Test>
  void wait_until(const Test& test) {
    using std::chrono::microseconds;
    for (microseconds waited(0);;) {
      int done = 0;
      {
        const std::lock_guard<std::mutex> lock(mutex_);
        test(&done);
      }
      if (done != 0) return;
      const microseconds pause = std::clamp(waited / 8, microseconds(20), microseconds(10'000));
      std::this_thread::sleep_for(pause);
      waited += pause;
    }
  }

  std::mutex mutex_;
};

void serve(Post& post) {
  const auto assignment = unpack<Assignment>(post.receive(0, 0));
  keep_freed_memory();
  examples::parallel_for(assignment.threads, assignment.threads, [&](std::size_t thread) {
    const int lane = static_cast<int>(thread) + 1;
    try {
      for (std::string bytes; !(bytes = post.receive(0, lane)).empty();)
        post.send(0, lane, pack(fit_window(unpack<SampleWindow>(bytes), assignment.options)));
    } catch (const std::exception& error) {
      // Rank 0 would wait for ever for this window.
      tell("error", error.what());
      post.abort(bad_data);
    }
  });
}

ExitStatus lead(Post& post, int ranks, int count, char** arguments) {
  Assignment assignment;
  const auto assign = [&] {
    for (int rank = 1; rank < ranks; ++rank) post.send(rank, 0, pack(assignment));
  };
  const auto recruit = [&](const TrackOptions& options, std::optional<unsigned> threads) {
    // Ranks are usually started one to a core.
    assignment = {options, static_cast<int>(threads.value_or(1))};
    assign();
    std::vector<Fitter> fitters = local_fitters(options, assignment.threads);
    for (int rank = 1; rank < ranks; ++rank)
      for (int lane = 1; lane <= assignment.threads; ++lane)
        fitters.emplace_back([&post, rank, lane](const SampleWindow& window) {
          post.send(rank, lane, pack(window));
          return unpack<WindowFit>(post.receive(rank, lane));
        });
    return fitters;
  };
  const ExitStatus status = run(count, arguments, recruit);
  if (assignment.threads == 0) assign();
  for (int rank = 1; rank < ranks; ++rank)
    for (int lane = 1; lane <= assignment.threads; ++lane) post.send(rank, lane, {});
  return status;
}
}  // namespace
}  // namespace gpkmd::cli

int main(int count, char** arguments) {
  using namespace gpkmd::cli;
  int support = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_SERIALIZED, &support);
  if (support < MPI_THREAD_SERIALIZED) {
    tell("error",
         "this MPI library takes no calls from threads; use one with MPI_THREAD_SERIALIZED");
    MPI_Abort(MPI_COMM_WORLD, wrong_call);
  }
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  Post post;
  ExitStatus status = success;
  if (rank == 0) {
    status = lead(post, ranks, count, arguments);
  } else {
    serve(post);
  }
  MPI_Finalize();
  return status;
}
