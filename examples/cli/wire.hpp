#pragma once
#include <cstddef>
#include <cstring>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include <gpkmd/modal/track_types.hpp>

// Windows and their fits as bytes, exactly, for processes of one build on one kind of machine.
namespace gpkmd::cli {
/// The first message to each rank, on lane 0. Lanes 1 to `threads` then carry windows, each until
/// an empty message.
struct Assignment {
  TrackOptions options;
  int threads = 0;
};

/// Calls copy(address, size) for each run of bytes in a value, and sizes its containers on the way,
/// so that one walk serves for packing and unpacking. The structured bindings stop the build when a
/// member is added to a type and not here.
template <typename Copy>
class ByteWalk {
 public:
  explicit ByteWalk(Copy copy) : copy_(copy) {}

  template <typename... Parts>
  void operator()(Parts&... parts) {
    (walk(parts), ...);
  }

 private:
  template <typename Plain>
  void walk(Plain& value) {
    static_assert(std::is_trivially_copyable_v<Plain>);
    copy_(&value, sizeof value);
  }
  template <typename Scalar, int Columns>
  void walk(Eigen::Matrix<Scalar, Eigen::Dynamic, Columns>& matrix) {
    Index rows = matrix.rows();
    Index columns = matrix.cols();
    (*this)(rows, columns);
    matrix.resize(rows, columns);
    copy_(matrix.data(), sizeof(Scalar) * matrix.size());
  }
  template <typename List>
  void walk_list(List& list) {
    std::size_t size = list.size();
    walk(size);
    list.resize(size);
    for (auto& item : list) walk(item);
  }
  void walk(std::string& text) { walk_list(text); }
  template <typename Item>
  void walk(std::vector<Item>& items) {
    walk_list(items);
  }
  void walk(TrackedMode& tracked) {
    auto& [id, alarm, mode] = tracked;
    auto& [frequency, damping, decay, continuous, discrete, shape, magnitudes, angles, share, flags,
           excitation, backbone, made_of] = mode;
    (*this)(id, alarm, frequency, damping, decay, continuous, discrete, shape, magnitudes, angles,
            share, flags, excitation, backbone, made_of);
  }
  void walk(WindowFit& fit) {
    auto& [window, scales] = fit;
    auto& [from, to, modes, alarm, error] = window;
    (*this)(from, to, modes, alarm, error, scales);
  }
  /// A function cannot travel, so `progress` stays behind.
  void walk(Assignment& assignment) {
    auto& [window, step, threshold, modal] = assignment.options;
    [[maybe_unused]] auto& [order, delay, lowest, highest, trend, confidence, false_alarms, spikes,
                            lead_in, proposals, excitation, progress, threads] = modal;
    (*this)(assignment.threads, window, step, threshold, order, delay, lowest, highest, trend,
            confidence, false_alarms, spikes, lead_in, proposals, excitation, threads);
  }
  void walk(SampleWindow& window) {
    auto& [from, to, period, times, samples] = window;
    (*this)(from, to, period, times, samples);
  }

  Copy copy_;
};

template <typename Value>
std::string pack(Value value) {
  std::string bytes;
  ByteWalk([&](const void* data, std::size_t size) {
    if (size > 0) bytes.append(static_cast<const char*>(data), size);
  })(value);
  return bytes;
}

template <typename Value>
Value unpack(const std::string& bytes) {
  Value value;
  std::size_t used = 0;
  ByteWalk([&](void* data, std::size_t size) {
    if (size > bytes.size() - used)
      throw std::runtime_error("the ranks run different builds of gpkmd-mpi");
    if (size > 0) std::memcpy(data, bytes.data() + used, size);
    used += size;
  })(value);
  return value;
}
}  // namespace gpkmd::cli
