#pragma once
#include <algorithm>
#include <numeric>
#include <vector>

#include <gpkmd/io/detail/table/source.hpp>
#include <gpkmd/io/detail/text/numbers.hpp>

namespace gpkmd::io::detail {
/// Rows as they are read: one column of `values` each. The matrix grows by realloc and is
/// rearranged in place, so that a large file is never held twice.
class RowStore {
 public:
  /// @param width  numbers in a row.
  RowStore(std::size_t width, bool timed, const Limits& limits)
      : values(static_cast<Index>(width), 0), timed_(timed), limits_(limits) {}

  Eigen::MatrixXd values;
  /// Empty unless the rows are timed.
  Eigen::VectorXd times;

  [[nodiscard]] Index size() const { return size_; }

  /// Where the next row is to be written.
  double* slot() {
    if (size_ == values.cols()) {
      const Index most = limits_.values / (values.rows() + (timed_ ? 1 : 0));
      set_capacity(std::min<Index>(size_ + std::max<Index>(size_ / 4, 16), most) + 1);
    }
    return values.col(size_).data();
  }

  /// Keeps the row that was written to the slot.
  void keep(double time) {
    if (const Index held = (size_ + 1) * (values.rows() + (timed_ ? 1 : 0)); held > limits_.values)
      check_value_count(static_cast<double>(held), limits_);
    if (timed_) times(size_) = time;
    ++size_;
  }

  /// Keeps rows first, ..., last - 1, and gives back the spare memory.
  void crop(Index first, Index last) {
    size_ = last - first;
    if (first > 0 && size_ > 0) {
      std::copy_n(values.col(first).data(), size_ * values.rows(), values.data());
      if (timed_) std::copy_n(&times(first), size_, times.data());
    }
    set_capacity(size_);
  }

  void reverse() {
    for (Index row = 0; row < size_ / 2; ++row) swap_rows(row, size_ - 1 - row);
  }

  /// An insertion sort: stable, and linear where each row is only a few places out.
  void sort_by_time() {
    for (Index row = 1; row < size_; ++row)
      for (Index at = row; at > 0 && times(at) < times(at - 1); --at) swap_rows(at, at - 1);
  }

  [[nodiscard]] bool same_values(Index row, Index other) const {
    const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
    const double* first = values.col(row).data();
    return std::equal(first, first + values.rows(), values.col(other).data(), same);
  }

  /// Whether all rows that share a stamp are copies of each other.
  [[nodiscard]] bool repeats_are_copies() const {
    for (Index row = 1; row < size_; ++row)
      if (times(row) == times(row - 1) && !same_values(row, row - 1)) return false;
    return true;
  }

  /// Moves each row to its column, with NaN between. Rows whose column is negative are dropped;
  /// the others must rise.
  void spread(std::vector<Index> columns) {
    timed_ = false;
    times.resize(0);
    Index kept = 0;
    for (Index row = 0; row < size_; ++row) {
      if (columns[row] < 0) continue;
      if (kept != row) values.col(kept) = values.col(row);
      columns[kept++] = columns[row];
    }
    size_ = columns[kept - 1] + 1;
    set_capacity(size_);
    for (Index row = kept - 1, end = size_; row >= 0 && end > row + 1; end = columns[row--]) {
      if (columns[row] != row) values.col(columns[row]) = values.col(row);
      values.middleCols(columns[row] + 1, end - columns[row] - 1).setConstant(missing_value);
    }
  }

 private:
  void set_capacity(Index rows) {
    if (rows == 0) {  // realloc to no bytes is not portable.
      values.resize(values.rows(), 0);
      times.resize(0);
      return;
    }
    values.conservativeResize(Eigen::NoChange, rows);
    if (timed_) times.conservativeResize(rows);
  }

  void swap_rows(Index a, Index b) {
    std::swap_ranges(values.col(a).data(), values.col(a).data() + values.rows(),
                     values.col(b).data());
    if (timed_) std::swap(times(a), times(b));
  }

  Index size_ = 0;
  bool timed_;
  Limits limits_;
};
}  // namespace gpkmd::io::detail
