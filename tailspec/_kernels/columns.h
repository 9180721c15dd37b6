/* Column by column arithmetic on tables of sums and replicates. */
#include <math.h>
#include <stdint.h>

#include "dispatch.h"

/* Adds the absolute value of a combination of the rows; `combined` is scratch space. */
TS_INLINE void ts_add_magnitude_body(const double *rows, const double *factors, int64_t n_rows,
                                     int64_t width, double *restrict combined,
                                     double *restrict out) {
    for (int64_t c = 0; c < width; c++) combined[c] = factors[0] * rows[c];
    for (int64_t p = 1; p < n_rows; p++)
        for (int64_t c = 0; c < width; c++) combined[c] += factors[p] * rows[p * width + c];
    for (int64_t c = 0; c < width; c++) out[c] += fabs(combined[c]);
}
TS_DISPATCH(ts_add_magnitude,
            (const double *rows, const double *factors, int64_t n_rows, int64_t width,
             double *combined, double *out),
            (rows, factors, n_rows, width, combined, out))

TS_INLINE void ts_divide_runs(const double *restrict tops, const double *bottoms, int64_t n_bottoms,
                              const int64_t run, double least, double *restrict out) {
    for (int64_t t = 0; t < n_bottoms; t++) {
        const double bottom = bottoms[t] > least ? bottoms[t] : NAN;
        for (int64_t c = 0; c < run; c++) out[t * run + c] = tops[t * run + c] / bottom;
    }
}

/* Each bottom divides a run of tops; the usual run of 4 gets a loop of its own. */
TS_INLINE void ts_divide_body(const double *tops, const double *bottoms, int64_t n_bottoms,
                              int64_t run, double least, double *out) {
    if (run == 4) ts_divide_runs(tops, bottoms, n_bottoms, 4, least, out);
    else ts_divide_runs(tops, bottoms, n_bottoms, run, least, out);
}
TS_DISPATCH(ts_divide,
            (const double *tops, const double *bottoms, int64_t n_bottoms, int64_t run,
             double least, double *out),
            (tops, bottoms, n_bottoms, run, least, out))

/* NaNs are left out. The three outputs start as zeros. */
TS_INLINE void ts_column_spread_body(const double *table, int64_t n_rows, int64_t width,
                                     double *restrict count, double *restrict mean,
                                     double *restrict spread) {
    for (const double *row = table; row < table + n_rows * width; row += width)
        for (int64_t c = 0; c < width; c++) {
            count[c] += row[c] == row[c] ? 1.0 : 0.0;
            mean[c] += row[c] == row[c] ? row[c] : 0.0;
        }
    for (int64_t c = 0; c < width; c++) mean[c] /= count[c];
    for (const double *row = table; row < table + n_rows * width; row += width)
        for (int64_t c = 0; c < width; c++) {
            const double square = (row[c] - mean[c]) * (row[c] - mean[c]);
            spread[c] += square == square ? square : 0.0;
        }
    for (int64_t c = 0; c < width; c++)
        spread[c] = count[c] > 1 ? sqrt(spread[c] / (count[c] - 1)) : NAN;
}
TS_DISPATCH(ts_column_spread,
            (const double *table, int64_t n_rows, int64_t width, double *count, double *mean,
             double *spread),
            (table, n_rows, width, count, mean, spread))
