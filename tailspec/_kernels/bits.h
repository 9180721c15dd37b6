/* Transposes several squares of 64 by 64 bits side by side, by swapping ever smaller corners. */
#include <stdint.h>

#include "dispatch.h"

#define TS_SQUARES 8

TS_INLINE void ts_transpose_squares_body(uint64_t *squares) {
    uint64_t mask = 0xFFFFFFFFULL;
    for (int size = 32; size; size >>= 1, mask ^= mask << size)
        for (int row = 0; row < 64; row = (row + size + 1) & ~size) {
            uint64_t *restrict upper = squares + row * TS_SQUARES;
            uint64_t *restrict lower = upper + size * TS_SQUARES;
            TS_ROLLED for (int s = 0; s < TS_SQUARES; s++) {
                const uint64_t swapped = (upper[s] >> size ^ lower[s]) & mask;
                upper[s] ^= swapped << size;
                lower[s] ^= swapped;
            }
        }
}
TS_DISPATCH(ts_transpose_squares, (uint64_t *squares), (squares))
