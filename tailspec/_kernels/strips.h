/* Series that lie side by side, a row for each time, are read in strips that stay in the cache. */
#ifndef TAILSPEC_STRIPS_H
#define TAILSPEC_STRIPS_H
#include <stdint.h>

#include "dispatch.h"

#define TS_STRIP 16
#define TS_ROWS_AHEAD 16 /* the processor does not foresee steps of a page or more */
#define TS_ROWS_AT_ONCE 8

#define TS_GATHER(type)                                                                      \
    for (int64_t first = 0; first < n; first += TS_ROWS_AT_ONCE) {                           \
        const int64_t stop = first + TS_ROWS_AT_ONCE < n ? first + TS_ROWS_AT_ONCE : n;      \
        for (int64_t i = first + TS_ROWS_AHEAD; i < stop + TS_ROWS_AHEAD && i < n; i++) {    \
            __builtin_prefetch((const type *)values + starts[0] + i * stride);               \
            __builtin_prefetch((const type *)values + starts[count / 2] + i * stride);       \
            __builtin_prefetch((const type *)values + starts[count - 1] + i * stride);       \
        }                                                                                    \
        for (int64_t s = 0; s < count; s++)                                                  \
            for (int64_t i = first; i < stop; i++)                                           \
                ((type *)out)[s * n + i] = ((const type *)values)[starts[s] + i * stride];   \
    }

/* out[s * n + i] = values[starts[s] + i * stride], for floats (single) or doubles. */
static void ts_gather(const void *restrict values, int single, const int64_t *starts,
                      int64_t count, int64_t n, int64_t stride, void *restrict out) {
    if (single) {
        TS_GATHER(float)
    } else {
        TS_GATHER(double)
    }
}
#endif
