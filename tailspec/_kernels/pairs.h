/* The forward and backward terms of (exceedance, partner) pairs, added up over runs. */
#include <math.h>

#include "elementary.h"

#define TS_PAIRS 256          /* handled together, in loops that vectorise */
#define TS_MAX_EXPONENT 340.0 /* powers stop here, so that their sums and squares stay finite */

typedef struct {
    const double *values, *partners, *alphas;
    const double *above, *up_to; /* beyond x means > above or <= up_to; the other one is NaN */
    const int64_t *columns, *bounds;
    int64_t n_partners, n_lags, n_x, n_alphas;
    int side, backward;
    double *out; /* (runs, alphas, lags * x) */
} ts_pairs;

/* `n_x` is a constant in the callers, which lets the loop over x become one instruction. */
TS_INLINE void ts_add_weights(const ts_pairs *job, const int64_t n_x, int count,
                              const double *quotients, const double *weights, double *const *cells,
                              int64_t shift) {
    const double *restrict above = job->above, *restrict up_to = job->up_to;
    for (int i = 0; i < count; i++) {
        double *restrict cell = cells[i] + shift;
        const double quotient = quotients[i], weight = weights[i];
        TS_ROLLED for (int64_t c = 0; c < n_x; c++)
            cell[c] += ((quotient > above[c]) | (quotient <= up_to[c])) ? weight : 0.0;
    }
}

TS_INLINE void ts_add_batch(const ts_pairs *job, int count, const double *values,
                            const double *partners, double *const *cells) {
    double quotients[TS_PAIRS], logs[TS_PAIRS], weights[TS_PAIRS];
    const double side = job->side;
    /* A pair that does not count gets NaN, which is beyond no x. */
    if (job->backward) {
        for (int i = 0; i < count; i++) {
            const double quotient = values[i] / fabs(partners[i]);
            quotients[i] = ((side * partners[i] >= 0) & (partners[i] != 0)) ? quotient : NAN;
        }
        for (int i = 0; i < count; i++) logs[i] = -ts_log(fabs(quotients[i]));
    } else {
        for (int i = 0; i < count; i++) {
            const double quotient = partners[i] / fabs(values[i]);
            quotients[i] = side * values[i] >= 0 ? quotient : NAN;
            weights[i] = 1;
        }
    }
    for (int64_t p = 0; p < job->n_alphas; p++) {
        const int64_t shift = p * job->n_lags * job->n_x;
        if (job->backward) {
            const double alpha = job->alphas[p];
            for (int i = 0; i < count; i++) {
                const double exponent = alpha * logs[i] > -700 ? alpha * logs[i] : -700;
                weights[i] = exponent < TS_MAX_EXPONENT ? exponent : TS_MAX_EXPONENT;
            }
            for (int i = 0; i < count; i++) weights[i] = ts_exp(weights[i]);
        }
        if (job->n_x == 4) ts_add_weights(job, 4, count, quotients, weights, cells, shift);
        else if (job->n_x == 2) ts_add_weights(job, 2, count, quotients, weights, cells, shift);
        else ts_add_weights(job, job->n_x, count, quotients, weights, cells, shift);
    }
}

TS_INLINE void ts_sum_pairs_body(const ts_pairs *given, int64_t first_run, int64_t stop_run) {
    const ts_pairs job = *given;
    const int64_t run_size = job.n_alphas * job.n_lags * job.n_x;
    double values[TS_PAIRS], partners[TS_PAIRS], *cells[TS_PAIRS];
    int count = 0;
    for (int64_t j = first_run; j < stop_run; j++) {
        memset(job.out + j * run_size, 0, run_size * sizeof(double));
        for (int64_t i = job.bounds[j]; i < job.bounds[j + 1]; i++)
            for (int64_t t = 0; t < job.n_lags; t++) {
                values[count] = job.values[i];
                partners[count] = job.partners[i * job.n_partners + job.columns[t]];
                cells[count] = job.out + j * run_size + t * job.n_x;
                if (++count == TS_PAIRS) {
                    ts_add_batch(&job, count, values, partners, cells);
                    count = 0;
                }
            }
    }
    ts_add_batch(&job, count, values, partners, cells);
}
TS_DISPATCH(ts_sum_pairs, (const ts_pairs *job, int64_t first_run, int64_t stop_run),
            (job, first_run, stop_run))
