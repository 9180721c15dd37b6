/* What the estimators add up over the exceedances. The formulas are in tailspec/_spectral.

   A quotient is "beyond" x if it is > x for x >= 0, or <= x for x < 0. With the x in ascending
   order these events are nested, so the bootstrap puts each term in one bin, that of the most
   extreme x which it is beyond, and adds the bins up at the end. */
#ifndef TAILSPEC_TERMS_H
#define TAILSPEC_TERMS_H
#include <math.h>

#include "elementary.h"

#define TS_LANES 8            /* sums kept side by side, whatever the processor, for equal bits */
#define TS_PAIRS 256          /* handled together, in loops that vectorise */
#define TS_MAX_EXPONENT 340.0 /* powers stop here, so that their sums and squares stay finite */
#define TS_MIN_EXPONENT -700.0
#define TS_EACH_LANE(l) TS_ROLLED for (int l = 0; l < TS_LANES; l++)
#define TS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define TS_MAX(a, b) ((a) > (b) ? (a) : (b))

enum { TS_NUMBERS, TS_FLAGS, TS_FORWARD, TS_BACKWARD, TS_PROJECTION };

typedef struct {
    int kind, side;
    int64_t width;  /* terms for each exceedance */
    int64_t stride; /* between the rows of `table` or `lagged`: all the batch's exceedances */
    const void *table;
    const double *values, *lagged, *xs;
    const int64_t *rows; /* of `lagged`: one for each lag, or the projection's window */
    int64_t n_rows, n_x, n_negative, lag;
    double *window; /* scratch space for the projection: 2 n_rows */
} ts_terms;

TS_INLINE double ts_lane_sum(const double *lanes) {
    return ((lanes[0] + lanes[1]) + (lanes[2] + lanes[3])) +
           ((lanes[4] + lanes[5]) + (lanes[6] + lanes[7]));
}

TS_INLINE double ts_power(double alpha, double log_base) {
    const double exponent = alpha * log_base > TS_MIN_EXPONENT ? alpha * log_base : TS_MIN_EXPONENT;
    return ts_exp(exponent < TS_MAX_EXPONENT ? exponent : TS_MAX_EXPONENT);
}

/* Forward X[i+t] / |X[i]|, backward X[i] / |X[i-t]|; NaN, which is beyond no x, for a pair that
   does not count. Backward also log |X[i-t] / X[i]|. Both are padded to whole lanes. */
TS_INLINE void ts_quotients(const ts_terms *terms, int64_t row, int64_t first, int count,
                            double *restrict quotients, double *restrict logs) {
    const double *values = terms->values + first, side = terms->side;
    const double *lagged = terms->lagged + terms->rows[row] * terms->stride + first;
    for (int i = count; i % TS_LANES; i++) quotients[i] = NAN, logs[i] = 0;
    if (terms->kind == TS_FORWARD) {
        for (int i = 0; i < count; i++) {
            const double quotient = lagged[i] / fabs(values[i]);
            quotients[i] = side * values[i] >= 0 ? quotient : NAN;
        }
        return;
    }
    for (int i = 0; i < count; i++) {
        const double quotient = values[i] / fabs(lagged[i]);
        quotients[i] = ((side * lagged[i] >= 0) & (lagged[i] != 0)) ? quotient : NAN;
    }
    for (int i = 0; i < count; i++) logs[i] = -ts_log(fabs(quotients[i]));
}

/* The plain forward or backward sum for each x at one lag. It does not depend on the other x. */
TS_INLINE void ts_plain_pairs_body(const ts_terms *terms, int64_t row, int64_t first, int64_t stop,
                                   double alpha, double *out) {
    double quotients[TS_PAIRS], logs[TS_PAIRS], weights[TS_PAIRS];
    memset(out, 0, terms->n_x * sizeof *out);
    for (; first < stop; first += TS_PAIRS) {
        const int count = (int)TS_MIN(TS_PAIRS, stop - first);
        const int padded = (count + TS_LANES - 1) / TS_LANES * TS_LANES;
        ts_quotients(terms, row, first, count, quotients, logs);
        if (terms->kind == TS_FORWARD) for (int i = 0; i < padded; i++) weights[i] = 1;
        else for (int i = 0; i < padded; i++) weights[i] = ts_power(alpha, logs[i]);
        for (int64_t c = 0; c < terms->n_x; c++) {
            const double x = terms->xs[c], above = x >= 0 ? x : NAN, up_to = x >= 0 ? NAN : x;
            double lanes[TS_LANES] = {0};
            for (int i = 0; i < padded; i += TS_LANES)
                TS_EACH_LANE(l) {
                    const double quotient = quotients[i + l], weight = weights[i + l];
                    lanes[l] += ((quotient > above) | (quotient <= up_to)) ? weight : 0.0;
                }
            out[c] += ts_lane_sum(lanes);
        }
    }
}
TS_DISPATCH(ts_plain_pairs,
            (const ts_terms *terms, int64_t row, int64_t first, int64_t stop, double alpha,
             double *out),
            (terms, row, first, stop, alpha, out))

/* The bin of a quotient that is above so many of the x; `none` if it is beyond no x. */
TS_INLINE int64_t ts_bin(int64_t n_below, int64_t n_negative, int64_t none) {
    return n_below == n_negative ? none : n_below - (n_below > n_negative);
}

/* The functions below add to out[run][term][alpha], where the run of exceedance i is
   run_of[i] - first_run. Each run has one term to spare, for what falls in no bin. */
typedef struct {
    int64_t first, stop, first_run, n_alphas;
    const int64_t *run_of;
    const double *alphas;
    double *out;
} ts_runs;

TS_INLINE void ts_add_pairs(const ts_terms *terms, const ts_runs *runs) {
    double quotients[TS_PAIRS], logs[TS_PAIRS];
    int64_t cells[TS_PAIRS];
    const int64_t n_alphas = runs->n_alphas, width = terms->width, n_negative = terms->n_negative;
    for (int64_t first = runs->first; first < runs->stop; first += TS_PAIRS)
        for (int64_t row = 0; row < terms->n_rows; row++) {
            const int count = (int)TS_MIN(TS_PAIRS, runs->stop - first);
            const int64_t shift = row * terms->n_x, *run_of = runs->run_of + first;
            ts_quotients(terms, row, first, count, quotients, logs);
            for (int i = 0; i < count; i++) cells[i] = quotients[i] == quotients[i] ? 0 : n_negative;
            for (int64_t c = 0; c < terms->n_x; c++)
                for (int i = 0; i < count; i++) cells[i] += quotients[i] > terms->xs[c];
            for (int i = 0; i < count; i++)
                cells[i] = (run_of[i] - runs->first_run) * (width + 1) + shift +
                           ts_bin(cells[i], n_negative, width - shift);
            if (terms->kind == TS_FORWARD) {
                for (int i = 0; i < count; i++) runs->out[cells[i]] += 1;
                continue;
            }
            for (int64_t p = 0; p < n_alphas; p += TS_LANES) {
                double alphas[TS_LANES];
                TS_EACH_LANE(l) alphas[l] = runs->alphas[p + l];
                for (int i = 0; i < count; i++) {
                    double *cell = runs->out + cells[i] * n_alphas + p;
                    const double log_base = logs[i];
                    TS_EACH_LANE(l) cell[l] += ts_power(alphas[l], log_base);
                }
            }
        }
}

/* The projection's window of exceedance i: its values, then the logs of their sizes relative to
   the largest. False if one is unobserved. */
TS_INLINE int ts_window(const ts_terms *terms, int64_t i) {
    double *values = terms->window, *logs = values + terms->n_rows, largest = 0;
    for (int64_t h = 0; h < terms->n_rows; h++) {
        values[h] = terms->lagged[terms->rows[h] * terms->stride + i];
        if (values[h] != values[h]) return 0;
        largest = TS_MAX(largest, fabs(values[h]));
    }
    for (int64_t h = 0; h < terms->n_rows; h++) logs[h] = log(fabs(values[h]) / largest);
    return 1;
}

TS_INLINE int ts_is_anchor(const ts_terms *terms, double value) {
    return (terms->side ? terms->side * value : fabs(value)) > 0;
}

/* NaN where the neighbour lies outside the window. */
TS_INLINE double ts_window_quotient(const ts_terms *terms, int64_t h) {
    const int64_t neighbour = h + terms->lag;
    if (neighbour < 0 || neighbour >= terms->n_rows) return NAN;
    return terms->window[neighbour] / fabs(terms->window[h]);
}

/* The plain numerator for each x, then the denominator. Returns the exceedances used. */
static int64_t ts_plain_projection(const ts_terms *terms, int64_t first, int64_t stop, double alpha,
                                   double *out) {
    double *powers = terms->window + terms->n_rows;
    int64_t used = 0;
    memset(out, 0, terms->width * sizeof *out);
    for (int64_t i = first; i < stop; i++) {
        if (!ts_window(terms, i)) continue;
        double total = 0;
        used += terms->side * terms->values[i] >= 0;
        for (int64_t h = 0; h < terms->n_rows; h++) total += powers[h] = exp(alpha * powers[h]);
        for (int64_t h = 0; h < terms->n_rows; h++) {
            if (!ts_is_anchor(terms, terms->window[h])) continue;
            const double quotient = ts_window_quotient(terms, h), share = powers[h] / total;
            out[terms->n_x] += share;
            for (int64_t c = 0; c < terms->n_x; c++)
                if (terms->xs[c] >= 0 ? quotient > terms->xs[c] : quotient <= terms->xs[c])
                    out[c] += share;
        }
    }
    return used;
}

TS_INLINE void ts_add_windows(const ts_terms *terms, const ts_runs *runs) {
    const double *logs = terms->window + terms->n_rows;
    const int64_t n_alphas = runs->n_alphas, n_x = terms->n_x;
    for (int64_t i = runs->first; i < runs->stop; i++) {
        if (!ts_window(terms, i)) continue;
        double *out = runs->out + (runs->run_of[i] - runs->first_run) * (terms->width + 1) * n_alphas;
        for (int64_t p = 0; p < n_alphas; p += TS_LANES) {
            double totals[TS_LANES] = {0}, alphas[TS_LANES], shares[TS_LANES];
            TS_EACH_LANE(l) alphas[l] = runs->alphas[p + l];
            for (int64_t h = 0; h < terms->n_rows; h++) {
                const double log_base = logs[h];
                if (terms->window[h] != 0) TS_EACH_LANE(l) totals[l] += ts_power(alphas[l], log_base);
            }
            for (int64_t h = 0; h < terms->n_rows; h++) {
                if (!ts_is_anchor(terms, terms->window[h])) continue;
                const double quotient = ts_window_quotient(terms, h), log_base = logs[h];
                int64_t n_below = quotient == quotient ? 0 : terms->n_negative;
                for (int64_t c = 0; c < n_x; c++) n_below += quotient > terms->xs[c];
                const int64_t bin = ts_bin(n_below, terms->n_negative, terms->width);
                TS_EACH_LANE(l) shares[l] = ts_power(alphas[l], log_base) / totals[l];
                TS_EACH_LANE(l) out[bin * n_alphas + p + l] += shares[l];
                TS_EACH_LANE(l) out[n_x * n_alphas + p + l] += shares[l];
            }
        }
    }
}

TS_INLINE void ts_add_table(const ts_terms *terms, const ts_runs *runs) {
    for (int64_t c = 0; c < terms->width; c++) {
        const int64_t row = c * terms->stride;
        for (int64_t i = runs->first; i < runs->stop; i++)
            runs->out[(runs->run_of[i] - runs->first_run) * (terms->width + 1) + c] +=
                terms->kind == TS_FLAGS ? ((const uint8_t *)terms->table)[row + i]
                                        : ((const double *)terms->table)[row + i];
    }
}

/* Terms that depend on alpha take whole lanes of alphas; the others take one, and ignore it. */
TS_INLINE void ts_add_runs_body(const ts_terms *given_terms, const ts_runs *given_runs) {
    const ts_terms terms = *given_terms;
    const ts_runs runs = *given_runs;
    if (terms.kind == TS_PROJECTION) ts_add_windows(&terms, &runs);
    else if (terms.kind == TS_FORWARD || terms.kind == TS_BACKWARD) ts_add_pairs(&terms, &runs);
    else ts_add_table(&terms, &runs);
}
TS_DISPATCH(ts_add_runs, (const ts_terms *terms, const ts_runs *runs), (terms, runs))

/* The plain sum of one row of a table. */
TS_INLINE void ts_plain_table_body(const ts_terms *terms, int64_t c, int64_t first, int64_t stop,
                                   double *out) {
    if (terms->kind == TS_FLAGS) {
        const uint8_t *flags = (const uint8_t *)terms->table + c * terms->stride;
        int64_t count = 0;
        for (int64_t i = first; i < stop; i++) count += flags[i];
        *out = (double)count;
        return;
    }
    const double *numbers = (const double *)terms->table + c * terms->stride;
    double lanes[TS_LANES] = {0};
    for (; first + TS_LANES <= stop; first += TS_LANES) TS_EACH_LANE(l) lanes[l] += numbers[first + l];
    for (int l = 0; first + l < stop; l++) lanes[l] += numbers[first + l];
    *out = ts_lane_sum(lanes);
}
TS_DISPATCH(ts_plain_table,
            (const ts_terms *terms, int64_t c, int64_t first, int64_t stop, double *out),
            (terms, c, first, stop, out))
#endif
