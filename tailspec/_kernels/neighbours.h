/* Passes over the pairs of neighbours in a long series, in groups that vectorise. */
#include <stdint.h>

#include "dispatch.h"

#define TS_MOVES 64
#define TS_READ_AHEAD 256 /* values */

TS_INLINE int ts_is_large(const double *prices, double factor) {
    return !((prices[1] < factor * prices[0]) & (prices[0] < factor * prices[1]));
}

/* A bit for each of the n steps: whether the price moves by at least this factor, or is missing. */
TS_INLINE void ts_large_moves_body(const double *prices, int64_t n, double factor, uint64_t *out) {
    for (; n > 0; n -= TS_MOVES, prices += TS_MOVES) {
        uint64_t bits = 0, any = n < TS_MOVES;
        if (!any) {
            for (int i = 0; i < TS_MOVES; i += 8)
                __builtin_prefetch((const void *)((uintptr_t)prices + 8 * (TS_READ_AHEAD + i)));
            TS_ROLLED for (int i = 0; i < TS_MOVES; i++) any += ts_is_large(prices + i, factor) ? 1 : 0;
        }
        for (int i = 0; any && i < TS_MOVES && i < n; i++)
            bits |= (uint64_t)ts_is_large(prices + i, factor) << i;
        *out++ = bits;
    }
}
TS_DISPATCH(ts_large_moves, (const double *prices, int64_t n, double factor, uint64_t *out),
            (prices, n, factor, out))

/* out: the least and greatest of the n steps, and a negative number if the ticks change sign. */
TS_INLINE void ts_step_range_body(const int64_t *ticks, int64_t n, int64_t *out) {
    int64_t low = INT64_MAX, high = INT64_MIN, signs = 0, i = 0;
#define TS_STEP(at)                                                                \
    {                                                                              \
        const int64_t step = (int64_t)((uint64_t)ticks[at + 1] - (uint64_t)ticks[at]); \
        low = step < low ? step : low, high = step > high ? step : high;           \
        signs |= ticks[at + 1] ^ ticks[0];                                         \
    }
    for (; i + TS_MOVES <= n; i += TS_MOVES) {
        for (int j = 0; j < TS_MOVES; j += 8)
            __builtin_prefetch((const void *)((uintptr_t)ticks + 8 * (TS_READ_AHEAD + i + j)));
        TS_ROLLED for (int64_t j = 0; j < TS_MOVES; j++) TS_STEP(i + j)
    }
    for (; i < n; i++) TS_STEP(i)
    out[0] = low, out[1] = high, out[2] = signs;
}
TS_DISPATCH(ts_step_range, (const int64_t *ticks, int64_t n, int64_t *out), (ticks, n, out))
