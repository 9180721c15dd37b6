/* The one pass over a series: which values lie above a pivot, or are missing? */
#include <math.h>
#include <stdint.h>

#include "dispatch.h"

typedef struct {
    double low, high; /* the range of the values that are not NaN */
    int64_t ties;     /* scores equal to the pivot */
    int64_t found;    /* indices written */
} ts_scan_state;

static void ts_scan_scalar(const void *data, int single, int64_t from, int64_t n, int side,
                           double pivot, uint32_t *indices, ts_scan_state *state) {
    ts_scan_state s = *state;
    for (int64_t i = from; i < n; i++) {
        double value = single ? ((const float *)data)[i] : ((const double *)data)[i];
        double score = side ? side * value : fabs(value);
        s.low = value < s.low ? value : s.low;
        s.high = value > s.high ? value : s.high;
        s.ties += score == pivot;
        indices[s.found] = (uint32_t)i;
        s.found += !(score <= pivot);
    }
    *state = s;
}

#ifdef TS_AVX2
#include <immintrin.h>

/* Scans whole groups of 64 values, and returns how many values that was. */
TS_AVX2 TS_INLINE int64_t ts_scan_groups(const void *data, const int single, int64_t n, int side,
                                         double pivot, uint32_t *indices, ts_scan_state *state) {
    const __m256d clear = _mm256_set1_pd(side ? 0.0 : -0.0);
    const __m256d flip = _mm256_set1_pd(side < 0 ? -0.0 : 0.0);
    const __m256d bound = _mm256_set1_pd(pivot);
    __m256d low = _mm256_set1_pd(INFINITY), high = _mm256_set1_pd(-INFINITY);
    __m256i ties = _mm256_setzero_si256();
    int64_t found = 0, i = 0;
    for (; i + 64 <= n; i += 64) {
        uint64_t mask = 0;
        /* Each hit is a mispredicted branch, which would otherwise stall the reading ahead. */
        const uintptr_t ahead = (uintptr_t)data + i * (single ? 4 : 8) + 2048;
        for (int line = 0; line < (single ? 4 : 8); line++)
            __builtin_prefetch((const void *)(ahead + 64 * line));
        TS_UNROLLED for (int j = 0; j < 64; j += 4) {
            __m256d value = single ? _mm256_cvtps_pd(_mm_loadu_ps((const float *)data + i + j))
                                   : _mm256_loadu_pd((const double *)data + i + j);
            __m256d score = _mm256_xor_pd(_mm256_andnot_pd(clear, value), flip);
            low = _mm256_min_pd(value, low); /* a NaN gives the second operand */
            high = _mm256_max_pd(value, high);
            ties = _mm256_sub_epi64(ties,
                                    _mm256_castpd_si256(_mm256_cmp_pd(score, bound, _CMP_EQ_OQ)));
            mask |= (uint64_t)_mm256_movemask_pd(_mm256_cmp_pd(score, bound, _CMP_NLE_UQ)) << j;
        }
        for (; mask; mask &= mask - 1) indices[found++] = (uint32_t)(i + __builtin_ctzll(mask));
    }
    for (int lane = 0; lane < 4; lane++) {
        state->low = fmin(state->low, low[lane]);
        state->high = fmax(state->high, high[lane]);
        state->ties += ties[lane];
    }
    state->found = found;
    return i;
}

TS_AVX2 static int64_t ts_scan_avx2(const void *data, int single, int64_t n, int side,
                                    double pivot, uint32_t *indices, ts_scan_state *state) {
    return single ? ts_scan_groups(data, 1, n, side, pivot, indices, state)
                  : ts_scan_groups(data, 0, n, side, pivot, indices, state);
}
#elif defined(__aarch64__)
#define TS_NEON
#include <arm_neon.h>

/* Scans whole groups of 8 values, and returns how many values that was. */
TS_INLINE int64_t ts_scan_groups(const void *data, const int single, int64_t n, int side,
                                 double pivot, uint32_t *indices, ts_scan_state *state) {
    const uint64_t sign = 1ULL << 63;
    const uint64x2_t clear = vdupq_n_u64(side ? 0 : sign), flip = vdupq_n_u64(side < 0 ? sign : 0);
    const float64x2_t bound = vdupq_n_f64(pivot);
    float64x2_t low = vdupq_n_f64(INFINITY), high = vdupq_n_f64(-INFINITY);
    uint64x2_t ties = vdupq_n_u64(0);
    int64_t found = 0, i = 0;
    for (; i + 8 <= n; i += 8) {
        uint64x2_t hits = vdupq_n_u64(0);
        TS_UNROLLED for (int j = 0; j < 8; j += 2) {
            const uint64x2_t places = {1 << j, 2 << j};
            const float64x2_t value = single ? vcvt_f64_f32(vld1_f32((const float *)data + i + j))
                                             : vld1q_f64((const double *)data + i + j);
            const float64x2_t score = vreinterpretq_f64_u64(
                veorq_u64(vbicq_u64(vreinterpretq_u64_f64(value), clear), flip));
            /* Not vminnm, which a signalling NaN would spoil; R's NA is one. */
            low = vbslq_f64(vcltq_f64(value, low), value, low);
            high = vbslq_f64(vcgtq_f64(value, high), value, high);
            ties = vsubq_u64(ties, vceqq_f64(score, bound));
            hits = vorrq_u64(hits, vbicq_u64(places, vcleq_f64(score, bound)));
        }
        for (uint64_t mask = vaddvq_u64(hits); mask; mask &= mask - 1)
            indices[found++] = (uint32_t)(i + __builtin_ctzll(mask));
    }
    state->low = vminvq_f64(low), state->high = vmaxvq_f64(high);
    state->ties = (int64_t)vaddvq_u64(ties), state->found = found;
    return i;
}
#endif

/* `data` holds n floats (single) or doubles; `indices` has room for n. */
static void ts_scan(const void *data, int single, int64_t n, int side, double pivot,
                    uint32_t *indices, ts_scan_state *state) {
    int64_t done = 0;
    state->low = INFINITY;
    state->high = -INFINITY;
    state->ties = state->found = 0;
#ifdef TS_AVX2
    if (ts_vector_bits) done = ts_scan_avx2(data, single, n, side, pivot, indices, state);
#elif defined(TS_NEON)
    done = single ? ts_scan_groups(data, 1, n, side, pivot, indices, state)
                  : ts_scan_groups(data, 0, n, side, pivot, indices, state);
#endif
    ts_scan_scalar(data, single, done, n, side, pivot, indices, state);
}
