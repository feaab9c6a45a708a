#pragma once
#include <algorithm>
#include <array>
#include <cstdint>

#include <gpkmd/core/detail/simd.hpp>

namespace gpkmd::detail {
/// A factor of a product: entry (i, j) is data[i * row_step + j * column_step].
struct Factor {
  const double* data;
  Index row_step;
  Index column_step;

  [[nodiscard]] Factor from(Index row, Index column) const {
    return {data + row * row_step + column * column_step, row_step, column_step};
  }
};

/// result (rows x columns) = keep * result + scale * left (rows x depth) * right (depth x columns).
struct ProductTask {
  double* result;
  Index result_step;
  Factor left;
  Factor right;
  Index rows;
  Index columns;
  Index depth;
  double scale;
  double keep;
};

/// A tile of the result stays in registers: 24 of AVX-512's 32, and 12 of the others' 16.
inline constexpr Index tile_packs = 3;
template <typename P>
inline constexpr Index tile_columns = P::size == 8 ? 8 : 4;

template <typename P>
GPKMD_INLINE void store_sum(const P& sum, double keep, double* target) {
  if (keep == 0) {
    sum.store(target);
  } else {
    multiply_add(P::load(target), keep, sum).store(target);
  }
}

/// One tile, of up to Packs packs of rows. Each column of its left factor is that many whole packs.
template <typename P, Index Packs>
GPKMD_INLINE void multiply_tile(const ProductTask& tile) {
  constexpr Index width = tile_columns<P>;
  constexpr Index height = Packs * P::size;
  P sums[width][Packs];  // NOLINT(*-avoid-c-arrays): std::array costs a call per access at -O0.
  Index offsets[width];  // NOLINT(*-avoid-c-arrays)
  GPKMD_UNROLL
  for (Index j = 0; j < width; ++j) {
    // Past the edge the last column is computed again, and not stored.
    offsets[j] = (j < tile.columns ? j : tile.columns - 1) * tile.right.column_step;
    GPKMD_UNROLL
    for (Index i = 0; i < Packs; ++i) sums[j][i] = P{};
    if (j < tile.columns) {
      // The result is on its way from memory while the sums build up.
      const double* target = tile.result + j * tile.result_step;
      GPKMD_UNROLL
      for (Index i = 0; i < Packs; ++i) prefetch(target + i * P::size);
    }
  }
  for (Index k = 0; k < tile.depth; ++k) {
    const double* left = tile.left.data + k * tile.left.column_step;
    const double* right = tile.right.data + k * tile.right.row_step;
    GPKMD_UNROLL
    for (Index j = 0; j < width; ++j) {
      GPKMD_UNROLL
      for (Index i = 0; i < Packs; ++i)
        sums[j][i] = multiply_add(P::load(left + i * P::size), right[offsets[j]], sums[j][i]);
    }
  }
  const double keep = tile.keep;
  if (tile.rows == height) {
    const double scale = tile.scale;
    double* target = tile.result;
    const Index step = tile.result_step;
    const Index columns = tile.columns;
    GPKMD_UNROLL
    for (Index j = 0; j < width; ++j) {
      if (j >= columns) return;
      GPKMD_UNROLL
      for (Index i = 0; i < Packs; ++i)
        store_sum(sums[j][i] * scale, keep, target + j * step + i * P::size);
    }
    return;
  }
  double scaled[width][height];  // NOLINT(*-avoid-c-arrays)
  GPKMD_UNROLL
  for (Index j = 0; j < width; ++j) {
    GPKMD_UNROLL
    for (Index i = 0; i < Packs; ++i) (sums[j][i] * tile.scale).store(scaled[j] + i * P::size);
  }
  for (Index j = 0; j < tile.columns; ++j) {
    double* target = tile.result + j * tile.result_step;
    const double* source = scaled[j];
    for_each_pack(P{}, tile.rows, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
      store_sum(pack.load(source + i), keep, target + i);
    });
  }
}

template <typename P>
GPKMD_INLINE Index whole_packs(Index rows) {
  return (rows + P::size - 1) / P::size * P::size;
}

/// Copies rows x depth of a factor column after column, each padded with zeros to whole packs.
template <typename P>
GPKMD_INLINE void copy_strip(double* strip, const Factor& left, Index rows, Index depth) {
  const Index height = whole_packs<P>(rows);
  for (Index k = 0; k < depth; ++k, strip += height) {
    const double* source = left.data + k * left.column_step;
    P{}.store(strip + height - P::size);
    Index i = 0;
    if (left.row_step == 1)
      for (; i + P::size <= rows; i += P::size) P::load(source + i).store(strip + i);
    for (; i < rows; ++i) strip[i] = source[i * left.row_step];
  }
}

/// A product whose left factor fits the cache and `buffer`.
template <typename P>
GPKMD_INLINE void multiply_block(const ProductTask& block, double* buffer) {
  constexpr Index height = tile_packs * P::size;
  // A copy pays only if many columns use it, or if a strip is not whole packs along memory.
  const bool in_place = block.left.row_step == 1 && block.columns <= 3 * tile_columns<P>;
  const Index first_copied = in_place ? block.rows / height * height : 0;
  for (Index row = first_copied; row < block.rows; row += height) {
    copy_strip<P>(buffer + row * block.depth, block.left.from(row, 0),
                  std::min(height, block.rows - row), block.depth);
  }
  ProductTask tile = block;
  for (Index column = 0; column < block.columns; column += tile_columns<P>) {
    tile.right = block.right.from(0, column);
    tile.columns = std::min(tile_columns<P>, block.columns - column);
    for (Index row = 0; row < block.rows; row += height) {
      tile.result = block.result + row + column * block.result_step;
      tile.rows = std::min(height, block.rows - row);
      tile.left = row < first_copied
                      ? block.left.from(row, 0)
                      : Factor{buffer + row * block.depth, 1, whole_packs<P>(tile.rows)};
      if (tile.rows > 2 * P::size) {
        multiply_tile<P, 3>(tile);
      } else if (tile.rows > P::size) {
        multiply_tile<P, 2>(tile);
      } else {
        multiply_tile<P, 1>(tile);
      }
    }
  }
}

/// Up to 4 x Width inner products of vectors that both lie along memory. With `mirror` they are
/// stored across the diagonal too. A pack must fit in memory before each vector's end.
template <typename P, Index Width>
GPKMD_INLINE void multiply_dot_tile(const ProductTask& task, Index row, Index column, bool mirror) {
  constexpr Index height = 4;
  const Index rows = std::min(height, task.rows - row);
  const Index columns = std::min(Width, task.columns - column);
  const double* left[height];  // NOLINT(*-avoid-c-arrays)
  const double* right[Width];  // NOLINT(*-avoid-c-arrays)
  P sums[Width][height] = {};  // NOLINT(*-avoid-c-arrays)
  for (Index i = 0; i < height; ++i) left[i] = task.left.from(row + std::min(i, rows - 1), 0).data;
  for (Index j = 0; j < Width; ++j)
    right[j] = task.right.from(0, column + std::min(j, columns - 1)).data;
  Index k = 0;
  for (; k + P::size <= task.depth; k += P::size) {
    GPKMD_UNROLL
    for (Index j = 0; j < Width; ++j) {
      GPKMD_UNROLL
      for (Index i = 0; i < height; ++i)
        sums[j][i] = multiply_add(P::load(left[i] + k), P::load(right[j] + k), sums[j][i]);
    }
  }
  if (k < task.depth) {
    // The last pack overlaps the one before it, and a mask keeps a term from counting twice.
    static constexpr std::array<double, 2 * most_lanes> ramp{0, 0, 0, 0, 0, 0, 0, 0,
                                                             1, 1, 1, 1, 1, 1, 1, 1};
    const Index last = task.depth - P::size;
    const P mask = P::load(ramp.data() + most_lanes + last - k);
    GPKMD_UNROLL
    for (Index j = 0; j < Width; ++j) {
      const P fresh = P::load(right[j] + last) * mask;
      GPKMD_UNROLL
      for (Index i = 0; i < height; ++i)
        sums[j][i] = multiply_add(P::load(left[i] + last), fresh, sums[j][i]);
    }
  }
  double totals[Width][height];  // NOLINT(*-avoid-c-arrays)
  GPKMD_UNROLL
  for (Index j = 0; j < Width; ++j) {
    GPKMD_UNROLL
    for (Index i = 0; i < height; ++i) totals[j][i] = task.scale * sums[j][i].sum();
  }
  const double keep = task.keep;
  const Index step = task.result_step;
  for (Index j = 0; j < columns; ++j) {
    for (Index i = 0; i < rows; ++i) {
      store_sum(Pack<1>{totals[j][i]}, keep, task.result + row + i + (column + j) * step);
      if (mirror)
        store_sum(Pack<1>{totals[j][i]}, keep, task.result + column + j + (row + i) * step);
    }
  }
}

/// The part of a product that takes `count` terms of each sum, from term `first` on.
inline ProductTask depth_slice(ProductTask task, Index first, Index count) {
  task.left = task.left.from(0, first);
  task.right = task.right.from(first, 0);
  task.depth = std::min(count, task.depth - first);
  if (first > 0) task.keep = 1;
  return task;
}

/// Whether the product is AᵀA, of which half is enough.
inline bool is_gram(const ProductTask& task) {
  return task.left.data == task.right.data && task.rows == task.columns &&
         task.left.row_step == task.right.column_step &&
         task.left.column_step == task.right.row_step;
}

/// leftᵀ right for few, long columns, which are read in place.
inline void multiply_by_dots(const ProductTask& task, int lanes) {
  constexpr Index slice_depth = 1024;
  const bool half = is_gram(task);
  for (Index first = 0; first < task.depth; first += slice_depth) {
    const ProductTask slice = depth_slice(task, first, slice_depth);
    run_vectorised(
        [&slice, half](auto pack) GPKMD_INLINE_LAMBDA {
          constexpr Index width = tile_columns<decltype(pack)> / 2;
          for (Index row = 0; row < slice.rows; row += 4) {
            if (slice.columns == 1) {
              multiply_dot_tile<decltype(pack), 1>(slice, row, 0, false);
              continue;
            }
            const Index end = half ? std::min(row + 4, slice.columns) : slice.columns;
            for (Index column = 0; column < end; column += width)
              multiply_dot_tile<decltype(pack), width>(slice, row, column, half && column < row);
          }
        },
        lanes);
  }
}

/// A matrix times one column, as a sum of the matrix's columns.
inline void multiply_by_columns(const ProductTask& task, int lanes) {
  for (Index i = 0; i < task.rows; ++i)
    task.result[i] = task.keep == 0 ? 0 : task.keep * task.result[i];
  run_vectorised(
      [&task](auto pack) GPKMD_INLINE_LAMBDA {
        Index k = 0;
        // Four columns at a time save three of four passes over the result.
        for (; k + 4 <= task.depth; k += 4) {
          double factors[4];  // NOLINT(*-avoid-c-arrays)
          for (Index j = 0; j < 4; ++j) factors[j] = task.scale * *task.right.from(k + j, 0).data;
          const double* left = task.left.from(0, k).data;
          const Index step = task.left.column_step;
          double* result = task.result;
          for_each_pack(pack, task.rows, [&](auto part, Index i) GPKMD_INLINE_LAMBDA {
            auto sum = part.load(result + i);
            GPKMD_UNROLL
            for (Index j = 0; j < 4; ++j)
              sum = multiply_add(part.load(left + j * step + i), factors[j], sum);
            sum.store(result + i);
          });
        }
        for (; k < task.depth; ++k) {
          add_multiple(pack, task.result, task.scale * *task.right.from(k, 0).data,
                       task.left.from(0, k).data, task.rows);
        }
      },
      lanes);
}

/// For products so small that setting up a tile would cost more than they do.
inline void multiply_by_entries(const ProductTask& task) {
  for (Index j = 0; j < task.columns; ++j) {
    for (Index i = 0; i < task.rows; ++i) {
      double sum = 0;
      for (Index k = 0; k < task.depth; ++k)
        sum += *task.left.from(i, k).data * *task.right.from(k, j).data;
      store_sum(Pack<1>{task.scale * sum}, task.keep, task.result + i + j * task.result_step);
    }
  }
}

/// The first address from `data` on that starts a cache line; at most 7 entries on.
inline double* cache_aligned(double* data) {
  // NOLINTNEXTLINE(*-reinterpret-cast)
  return data + (64 - reinterpret_cast<std::uintptr_t>(data) % 64) % 64 / sizeof(double);
}

inline void multiply_by_tiles(const ProductTask& task, int lanes) {
  constexpr Index strip_rows = tile_packs * most_lanes;
  constexpr Index stack_entries = 6144;
  const Index block_depth = std::min<Index>(task.depth, 256);
  // With many columns a copied block is reused often, and one that fills the second-level cache
  // saves passes over the right factor.
  const bool large = task.columns > 64 && task.rows * block_depth > 2 * stack_entries;
  const Index block_rows =
      large ? 8 * strip_rows : stack_entries / block_depth / strip_rows * strip_rows;
  std::array<double, stack_entries + most_lanes> stack;  // NOLINT(*-member-init): written first.
  Eigen::VectorXd heap(large ? block_rows * block_depth + most_lanes : 0);
  double* buffer = cache_aligned(large ? heap.data() : stack.data());
  for (Index first = 0; first < task.depth; first += block_depth) {
    for (Index row = 0; row < task.rows; row += block_rows) {
      ProductTask block = depth_slice(task, first, block_depth);
      block.result += row;
      block.left = block.left.from(row, 0);
      block.rows = std::min(block_rows, task.rows - row);
      run_vectorised([&](auto pack)
                         GPKMD_INLINE_LAMBDA { multiply_block<decltype(pack)>(block, buffer); },
                     lanes);
    }
  }
}

inline void run_product(const ProductTask& task, int lanes = widest_lanes()) {
  const bool along_memory = task.left.column_step == 1 && task.right.row_step == 1;
  if (task.rows * task.columns * task.depth <= 128) {
    multiply_by_entries(task);
  } else if (along_memory && task.depth >= 32 &&
             (task.columns <= (is_gram(task) ? 96 : 24) || task.rows <= 4)) {
    multiply_by_dots(task, lanes);
  } else if (task.columns == 1 && task.left.row_step == 1) {
    multiply_by_columns(task, lanes);
  } else {
    multiply_by_tiles(task, lanes);
  }
}
}  // namespace gpkmd::detail
