/* The weighted cross products of least squares. */
#include <stdint.h>

#include "dispatch.h"

#define TS_PARTIAL_SUMS 16 /* which let a sum be vectorised, in the same order at every width */
#define TS_CASES 256       /* that are worked on at a time, and stay in the cache */

TS_INLINE double ts_dot(const double *x, const double *y, int64_t n) {
    double sums[TS_PARTIAL_SUMS] = {0}, total = 0;
    int64_t i = 0;
    for (; i + TS_PARTIAL_SUMS <= n; i += TS_PARTIAL_SUMS)
        for (int k = 0; k < TS_PARTIAL_SUMS; k++) sums[k] += x[i + k] * y[i + k];
    for (; i < n; i++) total += x[i] * y[i];
    for (int k = 0; k < TS_PARTIAL_SUMS / 2; k++) sums[k] += sums[k + TS_PARTIAL_SUMS / 2];
    for (int k = 0; k < TS_PARTIAL_SUMS / 2; k++) total += sums[k];
    return total;
}

/* Adds to out[j, k] the sum over n cases of weight * column j * column k. Columns lie `stride` apart. */
TS_INLINE void ts_cross_products_body(const double *columns, int64_t stride, int64_t width,
                                      const double *weights, int64_t n, double *out) {
    double weighted[TS_CASES];
    for (int64_t first = 0; first < n; first += TS_CASES) {
        const int64_t count = n - first < TS_CASES ? n - first : TS_CASES;
        for (int64_t j = 0; j < width; j++) {
            for (int64_t i = 0; i < count; i++)
                weighted[i] = weights[first + i] * columns[j * stride + first + i];
            for (int64_t k = 0; k <= j; k++) {
                out[j * width + k] += ts_dot(weighted, columns + k * stride + first, count);
                out[k * width + j] = out[j * width + k];
            }
        }
    }
}
TS_DISPATCH(ts_cross_products,
            (const double *columns, int64_t stride, int64_t width, const double *weights, int64_t n,
             double *out),
            (columns, stride, width, weights, n, out))
