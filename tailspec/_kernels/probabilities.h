/* Forward, backward or projection estimates of one member at a few lags, from the terms to the
   standard errors, while the replicates are in the cache. */
#include "interpolation.h"

#define TS_NO_WEIGHT 1e-9 /* below this, a sum of weights is zero but for rounding */

/* The standard deviation of the values that are not NaN, and their number. */
TS_INLINE void ts_spread_body(const double *values, int64_t n, double *spread, double *n_valid) {
    double sums[TS_LANES] = {0}, squares[TS_LANES] = {0}, rest[TS_LANES];
    const int64_t whole = n / TS_LANES * TS_LANES;
    int64_t n_present = 0;
    for (int l = 0; l < TS_LANES; l++) rest[l] = whole + l < n ? values[whole + l] : NAN;
    for (int64_t b = 0; b < n; b++) n_present += values[b] == values[b];
    for (int64_t b = 0; b <= whole; b += TS_LANES) {
        const double *lanes = b < whole ? values + b : rest;
        TS_EACH_LANE(l) {
            const double value = lanes[l];
            sums[l] += value == value ? value : 0.0;
        }
    }
    const double count = (double)n_present, mean = ts_lane_sum(sums) / count;
    for (int64_t b = 0; b <= whole; b += TS_LANES) {
        const double *lanes = b < whole ? values + b : rest;
        TS_EACH_LANE(l) {
            const double square = (lanes[l] - mean) * (lanes[l] - mean);
            squares[l] += square == square ? square : 0.0;
        }
    }
    *spread = count > 1 ? sqrt(ts_lane_sum(squares) / (count - 1)) : NAN;
    *n_valid = count;
}
TS_DISPATCH(ts_spread, (const double *values, int64_t n, double *spread, double *n_valid),
            (values, n, spread, n_valid))

typedef struct {
    ts_terms terms;
    ts_weights weights;
    int64_t first, stop;          /* the member's exceedances */
    const double *alphas, *total; /* alpha, and the weight of its own tail: estimate, replicates */
    /* The results, by [lag][x], but `n_used` by lag. `draws` may be NULL. */
    double *value, *std_error, *n_valid, *n_used, *draws;
} ts_probabilities;

/* The weight of the tail's exceedances whose neighbour is observed: all, less the few others. */
TS_INLINE void ts_observed_weight(const ts_probabilities *job, int64_t row, double *restrict bottoms,
                                  double *restrict scratch) {
    const ts_terms *terms = &job->terms;
    const double *lagged = terms->lagged + terms->rows[row] * terms->stride, side = terms->side;
    const int64_t n = job->weights.n_boot;
    int64_t n_unobserved = 0;
    for (int64_t i = job->first; i < job->stop; i++)
        n_unobserved += (lagged[i] != lagged[i]) & (side * terms->values[i] >= 0);
    memcpy(bottoms, job->total, (1 + n) * sizeof *bottoms);
    bottoms[0] -= n_unobserved;
    if (bottoms[0] == 0) memset(bottoms, 0, (1 + n) * sizeof *bottoms);
    if (!n_unobserved || !n || bottoms[0] == 0) return;
    for (int64_t i = job->first, in_run = 0; i < job->stop; i++) {
        in_run += (lagged[i] != lagged[i]) & (side * terms->values[i] >= 0);
        if (in_run && (i + 1 == job->stop || job->weights.run_of[i + 1] != job->weights.run_of[i])) {
            ts_weights_of(&job->weights, job->weights.run_of[i] - job->weights.first_run, 0, n,
                          scratch);
            for (int64_t b = 0; b < n; b++) bottoms[1 + b] -= in_run * scratch[b];
            in_run = 0;
        }
    }
}

/* Adds up one lag's bins from the outside in, divides, and measures the spread. */
TS_INLINE void ts_finish_lag(const ts_probabilities *job, int64_t lag, const double *plain,
                             double *tops, double *restrict bottoms) {
    const int64_t n = job->weights.n_boot, n_x = job->terms.n_x, n_negative = job->terms.n_negative;
    /* Only counts need the division itself, so that equal shares come out exactly equal. */
    const int is_count = job->terms.kind == TS_FORWARD;
    for (int64_t b = 0; b <= n; b++) bottoms[b] += bottoms[b] > TS_NO_WEIGHT ? 0.0 : NAN;
    for (int64_t b = 1; !is_count && b <= n; b++) bottoms[b] = 1 / bottoms[b];
    for (int64_t c = 1; c < n_negative; c++)
        for (int64_t b = 0; b < n; b++) tops[c * n + b] += tops[(c - 1) * n + b];
    for (int64_t c = n_x - 2; c >= n_negative; c--)
        for (int64_t b = 0; b < n; b++) tops[c * n + b] += tops[(c + 1) * n + b];
    for (int64_t c = 0; c < n_x; c++) {
        const int64_t place = lag * n_x + c;
        double *restrict replicates = tops + c * n;
        if (is_count) for (int64_t b = 0; b < n; b++) replicates[b] /= bottoms[1 + b];
        else for (int64_t b = 0; b < n; b++) replicates[b] *= bottoms[1 + b];
        job->value[place] = plain[c] / bottoms[0];
        ts_spread_body(replicates, n, job->std_error + place, job->n_valid + place);
        if (job->draws) {
            job->draws[place * (1 + n)] = job->value[place];
            memcpy(job->draws + place * (1 + n) + 1, replicates, n * sizeof *replicates);
        }
    }
}

/* `arenas` has two: one for this function, and one for the tallies that it runs. */
TS_INLINE void ts_estimate_probabilities_body(ts_probabilities *job, ts_arena *arenas,
                                              ts_pulse *pulse) {
    ts_terms *terms = &job->terms;
    const int64_t n = job->weights.n_boot, width = terms->width, n_x = terms->n_x;
    const int is_projection = terms->kind == TS_PROJECTION;
    if (!ts_reserve(arenas, ((width + 3) * (n + 1) + 2 * terms->n_rows) * sizeof(double), pulse)) return;
    double *plain = ts_take(arenas, width * sizeof(double));
    double *tops = ts_take(arenas, width * n * sizeof(double));
    double *bottoms = ts_take(arenas, (1 + n) * sizeof(double));
    double *scratch = ts_take(arenas, 2 * n * sizeof(double));
    terms->window = ts_take(arenas, 2 * terms->n_rows * sizeof(double));

    /* The projection's denominators at the estimate's alpha tell what can be interpolated. */
    if (n && terms->kind != TS_BACKWARD)
        ts_weighted_sums(terms, &job->weights, 0, n, job->alphas[0], tops, n, arenas + 1, pulse);
    for (int64_t lag = 0; lag < (is_projection ? 1 : terms->n_rows) && !pulse->stop; lag++) {
        if (is_projection) {
            job->n_used[0] = ts_plain_projection(terms, job->first, job->stop, job->alphas[0], plain);
            bottoms[0] = plain[n_x];
            memcpy(bottoms + 1, tops + n_x * n, n * sizeof(double));
        } else {
            ts_plain_pairs(terms, lag, job->first, job->stop, job->alphas[0], plain);
            ts_observed_weight(job, lag, bottoms, scratch);
            job->n_used[lag] = bottoms[0];
        }
        if (n && terms->kind != TS_FORWARD) {
            ts_smooth smooth = {terms, &job->weights, job->alphas, bottoms, 0, tops, scratch, scratch + n};
            for (int64_t c = 0; c < width; c++) smooth.largest_top = fmax(smooth.largest_top, plain[c]);
            if (bottoms[0] > 0) ts_smooth_sums(&smooth, arenas + 1, pulse);
            else memset(tops, 0, width * n * sizeof(double));
            if (is_projection) memcpy(bottoms + 1, tops + n_x * n, n * sizeof(double));
        }
        ts_finish_lag(job, lag, plain, tops + lag * n_x * n, bottoms);
    }
}
TS_DISPATCH(ts_estimate_probabilities, (ts_probabilities *job, ts_arena *arenas, ts_pulse *pulse),
            (job, arenas, pulse))
