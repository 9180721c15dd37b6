/* Standard deviations of the columns of a table, without its NaNs. */
#include <math.h>
#include <stdint.h>

#include "dispatch.h"

/* The three outputs start as zeros. */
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
