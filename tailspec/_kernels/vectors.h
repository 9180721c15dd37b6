/* Loops over a row of states, which vectorise without changing the order of any sum. */
#ifndef TAILSPEC_VECTORS_H
#define TAILSPEC_VECTORS_H
#include "elementary.h"

#define TS_LEAST_LOG -600.0 /* below this, products of an exponential could be subnormal, and slow */

/* out = weights @ matrix, for a matrix of n rows. */
TS_INLINE void ts_combine_body(const double *weights, int64_t n, const double *restrict matrix,
                               int64_t width, double *restrict out) {
    int64_t i = 0;
    memset(out, 0, width * sizeof *out);
    for (; i + 4 <= n; i += 4) {
        const double *row = matrix + i * width, *w = weights + i;
        for (int64_t s = 0; s < width; s++)
            out[s] += (w[0] * row[s] + w[1] * row[width + s]) +
                      (w[2] * row[2 * width + s] + w[3] * row[3 * width + s]);
    }
    for (; i < n; i++)
        TS_ROLLED for (int64_t s = 0; s < width; s++) out[s] += weights[i] * matrix[i * width + s];
}
TS_DISPATCH(ts_combine,
            (const double *weights, int64_t n, const double *matrix, int64_t width, double *out),
            (weights, n, matrix, width, out))

/* out = exp(factor * values) */
TS_INLINE void ts_exps_body(const double *values, double factor, int64_t n, double *out) {
    for (int64_t i = 0; i < n; i++) {
        const double x = factor * values[i];
        out[i] = ts_exp(x < TS_LEAST_LOG ? TS_LEAST_LOG : x > -TS_LEAST_LOG ? -TS_LEAST_LOG : x);
    }
}
TS_DISPATCH(ts_exps, (const double *values, double factor, int64_t n, double *out),
            (values, factor, n, out))

/* In place, for positive values. */
TS_INLINE void ts_logs_body(double *values, int64_t n) {
    for (int64_t i = 0; i < n; i++) values[i] = ts_log(values[i]);
}
TS_DISPATCH(ts_logs, (double *values, int64_t n), (values, n))
#endif
