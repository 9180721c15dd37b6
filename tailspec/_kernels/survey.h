/* The loops of the survey that touch every value, with no branch on the data. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#define TS_ONE_IN_BITS 0x3FF00000 /* the upper half of 1.0 */
#define TS_LANES 4
#define TS_OCTAVE 1048576.0       /* what a doubling adds to it */

typedef struct {
    double low, high;
    double log_sum, n_nonzero; /* of log2 |x|, as the bits of a double give it to within 0.09 */
    int64_t nobs, rises, falls, repeats;
} ts_part;

#ifdef _OPENMP
#define TS_PRAGMA(text) _Pragma(#text)
#else
#define TS_PRAGMA(text)
#endif
#if defined(__GNUC__)
#define TS_SIMD(...) TS_PRAGMA(omp simd __VA_ARGS__)
#else
#define TS_SIMD(...)
#endif
#define TS_AT(i) (single ? ((const float *)data)[i] : ((const double *)data)[i])

TS_INLINE void ts_tally_as(const void *data, const int single, int64_t n, int64_t back,
                           ts_part *out) {
    double low = INFINITY, high = -INFINITY;
    int64_t bits_sum = 0, n_nonzero = 0, nobs = 0, rises = 0, falls = 0, repeats = 0;
    TS_SIMD(reduction(min : low) reduction(max : high)
                reduction(+ : bits_sum, n_nonzero, nobs, rises, falls, repeats))
    for (int64_t i = 0; i < n; i++) {
        const double value = TS_AT(i), before = TS_AT(i - back), size = fabs(value);
        const union { double number; int64_t bits; } cast = {size};
        low = value < low ? value : low;
        high = value > high ? value : high;
        bits_sum += size > 0 ? (cast.bits >> 32) - TS_ONE_IN_BITS : 0;
        n_nonzero += size > 0;
        nobs += value == value;
        rises += value > before;
        falls += value < before;
        repeats += value == before;
    }
    out->low = low < out->low ? low : out->low;
    out->high = high > out->high ? high : out->high;
    out->log_sum += bits_sum / TS_OCTAVE, out->n_nonzero += n_nonzero;
    out->nobs += nobs, out->rises += rises, out->falls += falls, out->repeats += back * repeats;
}

/* Adds n values to a part. Each is compared with the one `back` before it, which is 1 or 0. */
TS_INLINE void ts_tally_body(const void *data, int single, int64_t n, int64_t back, ts_part *out) {
    if (single) ts_tally_as(data, 1, n, back, out);
    else ts_tally_as(data, 0, n, back, out);
}
TS_DISPATCH(ts_tally, (const void *data, int single, int64_t n, int64_t back, ts_part *out),
            (data, single, n, back, out))

TS_INLINE void ts_ranges_as(const void *data, const int single, const int64_t *edges, int64_t count,
                            double *lows, double *highs, int64_t *n_missing) {
    int64_t missing = 0;
    TS_SIMD(reduction(+ : missing))
    for (int64_t i = edges[0]; i < edges[count]; i++) missing += TS_AT(i) != TS_AT(i);
    *n_missing = missing;
    for (int64_t j = 0; j < count; j++) {
        double low[TS_LANES], high[TS_LANES];
        const int64_t size = edges[j + 1] - edges[j], is_short = size < TS_LANES;
        for (int k = 0; k < TS_LANES; k++) low[k] = INFINITY, high[k] = -INFINITY;
        /* The last group overlaps the one before it, which spares a loop over the rest. */
        for (int64_t first = 0; first < size && !is_short; first += TS_LANES) {
            const int64_t i = edges[j] + (first + TS_LANES < size ? first : size - TS_LANES);
            TS_SIMD()
            for (int k = 0; k < TS_LANES; k++) {
                low[k] = TS_AT(i + k) < low[k] ? TS_AT(i + k) : low[k];
                high[k] = TS_AT(i + k) > high[k] ? TS_AT(i + k) : high[k];
            }
        }
        double least = INFINITY, most = -INFINITY;
        for (int k = 0; k < (is_short ? size : TS_LANES); k++) {
            const double one = is_short ? TS_AT(edges[j] + k) : low[k];
            const double other = is_short ? one : high[k];
            least = one < least ? one : least, most = other > most ? other : most;
        }
        lows[j] = least, highs[j] = most;
    }
}

/* The least and the greatest value between each edge and the next, and how many are NaN. */
TS_INLINE void ts_ranges_body(const void *data, int single, const int64_t *edges, int64_t count,
                              double *lows, double *highs, int64_t *n_missing) {
    if (single) ts_ranges_as(data, 1, edges, count, lows, highs, n_missing);
    else ts_ranges_as(data, 0, edges, count, lows, highs, n_missing);
}
TS_DISPATCH(ts_ranges,
            (const void *data, int single, const int64_t *edges, int64_t count, double *lows,
             double *highs, int64_t *n_missing),
            (data, single, edges, count, lows, highs, n_missing))

TS_INLINE void ts_reach_as(const void *data, const int single, int64_t n, double sign, double edge,
                           double wider, double *out) {
    int64_t count = 0, total = 0;
    double below = -INFINITY;
    TS_SIMD(reduction(+ : count, total) reduction(max : below))
    for (int64_t i = 0; i < n; i++) {
        const double score = sign * TS_AT(i), short_of = score < edge ? score : -INFINITY;
        count += score >= edge;
        total += score >= wider;
        below = short_of > below ? short_of : below;
    }
    out[0] = count, out[1] = total, out[2] = below;
}

/* Of sign * X: how many reach each of two edges, and the largest that falls short of the first. */
TS_INLINE void ts_reach_body(const void *data, int single, int64_t n, double sign, double edge,
                             double wider, double *out) {
    if (single) ts_reach_as(data, 1, n, sign, edge, wider, out);
    else ts_reach_as(data, 0, n, sign, edge, wider, out);
}
TS_DISPATCH(ts_reach,
            (const void *data, int single, int64_t n, double sign, double edge, double wider,
             double *out),
            (data, single, n, sign, edge, wider, out))
