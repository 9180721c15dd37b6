/* exp and log without branches or tables, so that loops over them vectorise; libm's do not.
   Both are good to about two units in the last place. */
#ifndef TAILSPEC_ELEMENTARY_H
#define TAILSPEC_ELEMENTARY_H
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#define TS_LN2_HIGH 0.693147180369123816490 /* has few enough bits for exact multiples */
#define TS_LN2_LOW 1.90821492927058770002e-10
#define TS_ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it leaves an integer in the low bits */

TS_INLINE uint64_t ts_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

TS_INLINE double ts_double(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* For |x| <= 700: 2^n times the Taylor series of what is left, at most log(2) / 2. */
TS_INLINE double ts_exp(double x) {
    const double shifted = x * 1.44269504088896340736 + TS_ROUNDER, n = shifted - TS_ROUNDER;
    const double r = x - n * TS_LN2_HIGH - n * TS_LN2_LOW, r2 = r * r, r4 = r2 * r2;
    const double low = 1.0 / 2 + r * (1.0 / 6) + r2 * (1.0 / 24 + r * (1.0 / 120));
    const double middle = 1.0 / 720 + r * (1.0 / 5040) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    const double high = 1.0 / 3628800 + r * (1.0 / 39916800) + r2 * (1.0 / 479001600);
    const double series = 1 + (r + r2 * (low + r4 * (middle + r4 * high)));
    return ts_double(ts_bits(series) + (ts_bits(shifted) << 52));
}

/* For normal x > 0: n log(2) plus the series of 2 atanh((m - 1) / (m + 1)), with m near 1. */
TS_INLINE double ts_log(double x) {
    const uint64_t root_half = ts_bits(0.70710678118654752440), mantissa = (1ULL << 52) - 1;
    const uint64_t moved = ts_bits(x) + (ts_bits(1.0) - root_half);
    const double n = ts_double(ts_bits(TS_ROUNDER) + (moved >> 52)) - (TS_ROUNDER + 1023);
    const double m = ts_double((moved & mantissa) + root_half);
    const double s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    const double low = 2.0 / 3 + z * (2.0 / 5) + z2 * (2.0 / 7 + z * (2.0 / 9));
    const double middle = 2.0 / 11 + z * (2.0 / 13) + z2 * (2.0 / 15 + z * (2.0 / 17));
    const double series = 2 * s + s * z * (low + z4 * (middle + z4 * (2.0 / 19)));
    return n * TS_LN2_HIGH + (series + n * TS_LN2_LOW);
}
#endif
