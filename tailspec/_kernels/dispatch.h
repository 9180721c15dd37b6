/* Lets one portable binary use AVX2 on the processors that have it. */
#ifndef TAILSPEC_DISPATCH_H
#define TAILSPEC_DISPATCH_H

#if defined(__GNUC__) && defined(__x86_64__) && !defined(TAILSPEC_NO_AVX2)
#define TS_AVX2 __attribute__((target("avx2,bmi2")))
#define ts_has_avx2() (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
#else
#define ts_has_avx2() 0
#endif

#ifdef __GNUC__
#define TS_INLINE static inline __attribute__((always_inline))
#else
#define TS_INLINE static __forceinline
#define restrict __restrict
#define __builtin_prefetch(address)
#endif

/* Defines `name` from the inline `name##_body`, compiled once for each instruction set. */
#ifdef TS_AVX2
#define TS_DISPATCH(name, parameters, arguments)                          \
    TS_AVX2 static void name##_avx2 parameters { name##_body arguments; } \
    static void name parameters {                                         \
        if (ts_has_avx2()) name##_avx2 arguments;                         \
        else name##_body arguments;                                       \
    }
#else
#define TS_DISPATCH(name, parameters, arguments) \
    static void name parameters { name##_body arguments; }
#endif

#ifdef _OPENMP
#define TS_OPENMP 1
#else
#define TS_OPENMP 0
#endif

#endif
