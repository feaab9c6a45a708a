#pragma once

#define GPKMD_VERSION_MAJOR 0
#define GPKMD_VERSION_MINOR 1
#define GPKMD_VERSION_PATCH 0

// NaN marks a missing sample, and these options let the compiler drop every test for it.
#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || \
    (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "gpkmd needs NaN: compile it without -ffast-math, -Ofast, -ffinite-math-only or /fp:fast"
#endif

// The heavy work sits behind ordinary functions marked GPKMD_COMPILED: declared in NAME.hpp and
// defined in NAME_impl.hpp. By default they are inline and NAME.hpp includes its definitions.
// A program that defines GPKMD_SEPARATE_COMPILATION everywhere sees only the declarations, and
// compiles the definitions once, in a source file that includes <gpkmd/MODULE/compiled.hpp>.
#ifdef GPKMD_SEPARATE_COMPILATION
#define GPKMD_COMPILED
#else
#define GPKMD_COMPILED inline
#endif

#define GPKMD_DETAIL_QUOTE(text) #text
#define GPKMD_DETAIL_DOTTED(major, minor, patch) \
  GPKMD_DETAIL_QUOTE(major) "." GPKMD_DETAIL_QUOTE(minor) "." GPKMD_DETAIL_QUOTE(patch)

namespace gpkmd {
/// The release, as "major.minor.patch".
inline constexpr const char* version =
    GPKMD_DETAIL_DOTTED(GPKMD_VERSION_MAJOR, GPKMD_VERSION_MINOR, GPKMD_VERSION_PATCH);
}  // namespace gpkmd
