#pragma once
#include <cstdint>
#include <cstring>

#include <gpkmd/core/types.hpp>

// Loops that use the processor's widest vectors whatever the program was compiled for:
//
//   run_vectorised([&](auto lanes) GPKMD_INLINE_LAMBDA {
//     for_each_pack(lanes, count, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
//       multiply_add(pack.load(x + i), pack.all(factor), pack.load(y + i)).store(y + i);
//     });
//   });
//
// The body is compiled once for each instruction set. Whatever it calls with a Pack must be inlined
// into it, so mark such functions GPKMD_INLINE and such lambdas GPKMD_INLINE_LAMBDA.
#ifdef __GNUC__
#define GPKMD_INLINE_LAMBDA __attribute__((always_inline))
#define GPKMD_UNROLL _Pragma("GCC unroll 16")
#define GPKMD_DETAIL_ANY_ADDRESS __attribute__((packed, may_alias))
#else
#define GPKMD_DETAIL_ANY_ADDRESS
#define GPKMD_INLINE_LAMBDA
#define GPKMD_UNROLL
#endif
#define GPKMD_INLINE GPKMD_INLINE_LAMBDA inline

// GCC does not align the stack for wide vectors on Windows.
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32) && !defined(GPKMD_NO_DISPATCH)
#define GPKMD_DETAIL_DISPATCH
#endif

namespace gpkmd::detail {
template <int Lanes>
struct PackStorage {
#ifdef __GNUC__
  // GCC ignores the attribute on an alias of a dependent size.
  // NOLINTNEXTLINE(modernize-use-using)
  typedef double Type __attribute__((vector_size(8 * Lanes), aligned(8)));
  // NOLINTNEXTLINE(modernize-use-using)
  typedef std::uint64_t Bits __attribute__((vector_size(8 * Lanes), aligned(8)));
#endif
};
template <>
struct PackStorage<1> {
  using Type = double;
  using Bits = std::uint64_t;
};

/// `Lanes` doubles that are computed on together. Loads and stores need no alignment.
template <int Lanes>
struct Pack {
  static constexpr Index size = Lanes;
  using Storage = typename PackStorage<Lanes>::Type;
  struct GPKMD_DETAIL_ANY_ADDRESS Memory {
    Storage lanes;
  };
  Storage lanes;

  // GCC takes a memcpy of 32 bytes through the stack, and builds the other spellings of a broadcast
  // lane by lane.
  GPKMD_INLINE static Pack load(const double* source) {
    return {static_cast<const Memory*>(static_cast<const void*>(source))->lanes};
  }
  GPKMD_INLINE static Pack all(double value) {
    double entries[Lanes];  // NOLINT(*-avoid-c-arrays)
    GPKMD_UNROLL
    for (int lane = 0; lane < Lanes; ++lane) entries[lane] = value;
    return load(entries);
  }
  GPKMD_INLINE void store(double* target) const {
    static_cast<Memory*>(static_cast<void*>(target))->lanes = lanes;
  }
  /// The bits of each lane, moved up by `places`.
  [[nodiscard]] GPKMD_INLINE Pack shifted(unsigned places) const {
    using Bits = typename PackStorage<Lanes>::Bits;
    if constexpr (Lanes == 1) {
      Bits bits = 0;
      std::memcpy(&bits, &lanes, sizeof(bits));
      bits <<= places;
      double result = 0;
      std::memcpy(&result, &bits, sizeof(bits));
      return {result};
    } else {
      // NOLINTNEXTLINE(*-reinterpret-cast)
      return {reinterpret_cast<Storage>(reinterpret_cast<Bits>(lanes) << places)};
    }
  }
  /// Each lane, or `limit` where that is less or the lane is NaN.
  [[nodiscard]] GPKMD_INLINE Pack at_most(double limit) const {
    const Storage limits = all(limit).lanes;
    return {lanes < limits ? lanes : limits};
  }
  [[nodiscard]] GPKMD_INLINE double sum() const {
    if constexpr (Lanes == 1) {
      return lanes;
    } else if constexpr (Lanes == 2) {
      return lanes[0] + lanes[1];
    } else {
      double entries[Lanes];  // NOLINT(*-avoid-c-arrays)
      store(entries);
      return (Pack<Lanes / 2>::load(entries) + Pack<Lanes / 2>::load(entries + Lanes / 2)).sum();
    }
  }

  GPKMD_INLINE Pack operator+(const Pack& other) const { return {lanes + other.lanes}; }
  GPKMD_INLINE Pack operator-(const Pack& other) const { return {lanes - other.lanes}; }
  GPKMD_INLINE Pack operator*(const Pack& other) const { return {lanes * other.lanes}; }
  GPKMD_INLINE Pack operator/(const Pack& other) const { return {lanes / other.lanes}; }
  GPKMD_INLINE Pack operator*(double factor) const { return {lanes * factor}; }
};

/// a * b + c, fused where the processor can. `b` is a pack or a number.
template <int Lanes>
GPKMD_INLINE Pack<Lanes> multiply_add(const Pack<Lanes>& a, const Pack<Lanes>& b,
                                      const Pack<Lanes>& c) {
  return {a.lanes * b.lanes + c.lanes};
}
template <int Lanes>
GPKMD_INLINE Pack<Lanes> multiply_add(const Pack<Lanes>& a, double b, const Pack<Lanes>& c) {
  return {a.lanes * b + c.lanes};
}

GPKMD_INLINE void prefetch([[maybe_unused]] const double* address) {
#ifdef __GNUC__
  __builtin_prefetch(address);
#endif
}

/// Calls body(pack, first) over 0..count - 1: whole packs, and then the rest one at a time.
template <int Lanes, typename Body>
GPKMD_INLINE void for_each_pack(const Pack<Lanes>& /*lanes*/, Index count, const Body& body) {
  Index first = 0;
  for (; first + Lanes <= count; first += Lanes) body(Pack<Lanes>{}, first);
  for (; first < count; ++first) body(Pack<1>{}, first);
}

#ifdef __GNUC__
inline constexpr int portable_lanes = 2;
#else
inline constexpr int portable_lanes = 1;
#endif
/// No pack is wider: arrays padded to a multiple of this need no remainder loop.
inline constexpr Index most_lanes = 8;

inline Index padded_size(Index count) { return (count + most_lanes - 1) / most_lanes * most_lanes; }

/// The width of the widest pack that this processor has.
inline int widest_lanes() {
#ifdef GPKMD_DETAIL_DISPATCH
  if (__builtin_cpu_supports("avx512f")) return 8;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 4;
#endif
  return portable_lanes;
}

#ifdef GPKMD_DETAIL_DISPATCH
template <typename Body>
__attribute__((target("avx512f,avx2,fma"))) void run_with_avx512(const Body& body) {
  body(Pack<8>{});
}
template <typename Body>
__attribute__((target("avx2,fma"))) void run_with_avx2(const Body& body) {
  body(Pack<4>{});
}
#endif

/// Calls body(pack) with a zero pack of width `lanes`, compiled for the matching instruction set.
template <typename Body>
void run_vectorised(const Body& body, [[maybe_unused]] int lanes = widest_lanes()) {
#ifdef GPKMD_DETAIL_DISPATCH
  if (lanes == 8) return run_with_avx512(body);
  if (lanes == 4) return run_with_avx2(body);
#endif
  body(Pack<portable_lanes>{});
}

/// Σ a[i] b[i], inside a vectorised body.
template <int Lanes>
GPKMD_INLINE double dot(const Pack<Lanes>& zero, const double* a, const double* b, Index count) {
  Pack<Lanes> sum = zero;
  Index i = 0;
  for (; i + Lanes <= count; i += Lanes)
    sum = multiply_add(zero.load(a + i), zero.load(b + i), sum);
  double total = sum.sum();
  for (; i < count; ++i) total += a[i] * b[i];
  return total;
}

/// target += factor * source, inside a vectorised body.
template <int Lanes>
GPKMD_INLINE void add_multiple(const Pack<Lanes>& lanes, double* target, double factor,
                               const double* source, Index count) {
  for_each_pack(lanes, count, [&](auto pack, Index i) GPKMD_INLINE_LAMBDA {
    multiply_add(pack.load(source + i), factor, pack.load(target + i)).store(target + i);
  });
}
}  // namespace gpkmd::detail
