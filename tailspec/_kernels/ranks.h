/* The step of a quickselect, with no branch on the data. */
#ifndef TAILSPEC_RANKS_H
#define TAILSPEC_RANKS_H
#include <stdint.h>

#include "dispatch.h"

#define TS_TOGETHER 8

#ifdef TS_AVX2
#include <immintrin.h>

TS_AVX512 static void ts_split_avx512(double *above, double *below, int64_t n, double pivot,
                                      int64_t *counts) {
    const __m512d bound = _mm512_set1_pd(pivot);
    int64_t n_above = 0, n_below = 0;
    for (int64_t i = 0; i < n; i += 8) {
        const __mmask8 used = (__mmask8)_bzhi_u32(0xFF, n - i < 8 ? (unsigned)(n - i) : 8);
        const __m512d values = _mm512_maskz_loadu_pd(used, above + i);
        const __mmask8 over = _mm512_mask_cmp_pd_mask(used, values, bound, _CMP_GT_OQ);
        const __mmask8 under = _mm512_mask_cmp_pd_mask(used, values, bound, _CMP_LT_OQ);
        _mm512_mask_storeu_pd(above + n_above, used, _mm512_maskz_compress_pd(over, values));
        _mm512_mask_storeu_pd(below + n_below, used, _mm512_maskz_compress_pd(under, values));
        n_above += __builtin_popcount(over), n_below += __builtin_popcount(under);
    }
    counts[0] = n_above, counts[1] = n_below;
}
#endif

/* Of the n values in `above`, keeps those over the pivot, moves those under it, and counts both. */
static void ts_split(double *above, double *below, int64_t n, double pivot, int64_t *counts) {
#ifdef TS_AVX2
    if (ts_vector_bits == 512) {
        ts_split_avx512(above, below, n, pivot, counts);
        return;
    }
#endif
    int64_t i = 0, n_above = 0, n_below = 0;
    /* Several are read before any is written, or each read would wait for the last write. */
    for (; i + TS_TOGETHER <= n; i += TS_TOGETHER) {
        double values[TS_TOGETHER];
        TS_UNROLLED for (int j = 0; j < TS_TOGETHER; j++) values[j] = above[i + j];
        TS_UNROLLED for (int j = 0; j < TS_TOGETHER; j++) {
            above[n_above] = below[n_below] = values[j];
            n_above += values[j] > pivot, n_below += values[j] < pivot;
        }
    }
    for (; i < n; i++) {
        const double value = above[n_above] = below[n_below] = above[i];
        n_above += value > pivot, n_below += value < pivot;
    }
    counts[0] = n_above, counts[1] = n_below;
}
#endif
