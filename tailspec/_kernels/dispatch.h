/* Lets one portable binary use the widest vectors that the processor has. */
#ifndef TAILSPEC_DISPATCH_H
#define TAILSPEC_DISPATCH_H

#if defined(__GNUC__) && defined(__x86_64__) && !defined(TAILSPEC_NO_DISPATCH)
#include <stdlib.h>

#define TS_AVX2 __attribute__((target("avx2,bmi2")))
#define TS_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,bmi2")))

static int ts_vector_bits;

/* The environment can lower the width, which lets one machine test them all. */
__attribute__((constructor)) static void ts_choose_vectors(void) {
    const char *setting = getenv("TAILSPEC_VECTOR_BITS");
    const int most = setting ? atoi(setting) : 512;
    __builtin_cpu_init();
    const int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    const int avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    ts_vector_bits = !avx2 || most < 256 ? 0 : !avx512 || most < 512 ? 256 : 512;
}
#else
#define ts_vector_bits 0
#endif

#ifdef __GNUC__
#define TS_INLINE static inline __attribute__((always_inline))
#define TS_APART static __attribute__((noinline)) void
#define TS_CACHE_LINE __attribute__((aligned(64)))
#else
#define TS_INLINE static __forceinline
#define TS_APART static __declspec(noinline) void
#define TS_CACHE_LINE __declspec(align(64))
#define restrict __restrict
#define __builtin_prefetch(address)
#endif

/* GCC vectorises a short loop only if it stays rolled; clang only without such hints. */
#if defined(__GNUC__) && !defined(__clang__)
#define TS_ROLLED _Pragma("GCC unroll 1")
#define TS_UNROLLED _Pragma("GCC unroll 16")
#else
#define TS_ROLLED
#define TS_UNROLLED
#endif

/* Defines `name` from the inline `name##_body`, compiled once for each instruction set. The copies
   stay out of line: inlined into each other's copies, they would multiply the time to build. */
#ifdef TS_AVX2
#define TS_DISPATCH(name, parameters, arguments)                              \
    TS_AVX512 TS_APART name##_avx512 parameters { name##_body arguments; }    \
    TS_AVX2 TS_APART name##_avx2 parameters { name##_body arguments; }        \
    TS_APART name##_plain parameters { name##_body arguments; }               \
    TS_INLINE void name parameters {                                          \
        if (ts_vector_bits == 512) name##_avx512 arguments;                   \
        else if (ts_vector_bits == 256) name##_avx2 arguments;                \
        else name##_plain arguments;                                          \
    }
#else
#define TS_DISPATCH(name, parameters, arguments) \
    TS_APART name parameters { name##_body arguments; }
#endif

#ifdef _OPENMP
#define TS_OPENMP 1
#else
#define TS_OPENMP 0
#endif

#endif
