/* Replicates of terms that depend on alpha, without a power for every replicate and term.

   The terms are smooth in alpha. So each run is summed at a few Chebyshev nodes that span the
   replicates, the coefficients are tallied, and each replicate evaluates its own series. The
   variable is the root of alpha, which needs fewer nodes than alpha or its log. The size of the
   last coefficients checks the error; whatever fails that check, or lies outside the span, is
   computed directly. */
#ifndef TAILSPEC_INTERPOLATION_H
#define TAILSPEC_INTERPOLATION_H
#include <float.h>

#include "tally.h"

#define TS_TOLERANCE 1e-10   /* on the scale of the estimate */
#define TS_MAX_FACTOR 2.0    /* the span ends this far either side of the estimate of alpha */
#define TS_MIN_WEIGHT 0.2    /* a denominator under this share of the estimate's magnifies errors */
#define TS_FEW_TERMS 30.0    /* the errors of fewer do not average out */
#define TS_FEW_REPLICATES 16 /* are computed directly as fast */
#define TS_SKIPPED_SHARE 0.2 /* of the tolerance, for leaving out a tile's smallest coefficients */
#define TS_MIN_RADIUS 1e-9   /* keeps the nodes apart when all alphas are equal */
#define TS_PI 3.14159265358979323846

/* For 8, 16, ... nodes: where they lie in [-1, 1], and the map from values to coefficients. */
static struct {
    TS_CACHE_LINE double transform[TS_MAX_NODES * TS_MAX_NODES];
    double nodes[TS_MAX_NODES];
} ts_chebyshev[TS_MAX_NODES / TS_LANES];

static void ts_prepare_chebyshev(void) {
    for (int n = TS_LANES; n <= TS_MAX_NODES; n += TS_LANES)
        for (int q = 0; q < n; q++) {
            const double angle = TS_PI * (q + 0.5) / n;
            ts_chebyshev[n / TS_LANES - 1].nodes[q] = cos(angle);
            for (int p = 0; p < n; p++)
                ts_chebyshev[n / TS_LANES - 1].transform[q * n + p] = (p ? 2 : 1) * cos(p * angle) / n;
        }
}

typedef struct {
    const ts_terms *terms;
    const ts_weights *weights;
    const double *alphas, *bottoms; /* the estimate's, then each replicate's */
    double largest_top;             /* of the plain sums */
    double *tops;                   /* the result: [term][replicate] */
    double *roots, *points;         /* scratch space, a number for each replicate */
} ts_smooth;

/* Interpolates the replicates whose root is not NaN. False if the error stays too large. */
TS_INLINE int ts_interpolate(const ts_smooth *job, double low, double high, ts_arena *arena,
                             ts_pulse *pulse) {
    const double middle = (high + low) / 2, radius = TS_MAX((high - low) / 2, TS_MIN_RADIUS * high);
    /* Powers of numbers below 1 stay bounded while the root is within 45 degrees of the real line.
       The largest ellipse in there gives the ratio of one coefficient to the one before. */
    const double decay = radius / (sqrt((middle * middle + radius * radius) / 2) +
                                   sqrt((middle * middle - radius * radius) / 2));
    const double count = job->bottoms[0];
    const double allowed = TS_TOLERANCE * count * TS_MIN(1, count / TS_FEW_TERMS);
    /* The rounding errors of floats add up like a random walk over the tiles. */
    const double rounding = FLT_EPSILON / 4 * sqrt(1.0 + job->weights->n_runs / TS_DEPTH);
    double nodes[TS_MAX_NODES];
    ts_tally tally = {job->terms, job->weights, 0, job->weights->n_boot, 0, 0, nodes};
    tally.negligible = TS_SKIPPED_SHARE * allowed;
    for (double size = 2 * job->largest_top; size > allowed; size *= decay) {
        if (++tally.n_nodes > TS_MAX_NODES) return 0;
        tally.n_wide += size * rounding > allowed;
    }
    tally.n_nodes = (TS_MAX(tally.n_nodes, 1) + TS_LANES - 1) / TS_LANES * TS_LANES;
    tally.n_wide = TS_MAX(tally.n_wide, 1);
    while (tally.n_nodes <= TS_MAX_NODES) {
        const int64_t n_nodes = tally.n_nodes;
        tally.transform = ts_chebyshev[n_nodes / TS_LANES - 1].transform;
        for (int64_t q = 0; q < n_nodes; q++) {
            const double root = middle + radius * ts_chebyshev[n_nodes / TS_LANES - 1].nodes[q];
            nodes[q] = root * root;
        }
        ts_run_tally(&tally, arena, pulse);
        if (pulse->stop) return 0;
        int needs_nodes = 0, needs_precision = 0;
        for (int64_t c = 0; c < job->terms->width; c++) {
            /* The first coefficient left out, extrapolated from the last but one. Those of the
               projection, a quotient of powers, can fall more slowly: then the last stands for it. */
            const double *sizes = tally.magnitudes + c * n_nodes, last = sizes[n_nodes - 1];
            const double expected = decay * sizes[n_nodes - 2];
            needs_nodes |= !((last > expected ? last : decay * expected) <= allowed);
            for (int64_t p = tally.n_wide; job->weights->bits && p < n_nodes; p++)
                needs_precision |= sizes[p] * rounding > allowed;
        }
        if (!needs_nodes && !needs_precision) {
            for (int64_t b = 0; b < tally.n; b++)
                job->points[b] = (job->roots[b] - middle) * (1 / radius);
            ts_evaluate(&tally, job->points, job->tops, tally.n);
            return 1;
        }
        tally.n_nodes += needs_nodes * TS_LANES;
        tally.n_wide += needs_precision * TS_MAX(1, tally.n_wide / 2);
    }
    return 0;
}

/* Sums the terms at the own alphas of up to TS_LANES replicates. */
TS_INLINE void ts_sum_directly(const ts_smooth *job, const int64_t *chosen, int count,
                               ts_arena *arena, ts_pulse *pulse) {
    const ts_weights *weights = job->weights;
    const int64_t width = job->terms->width, stride = (width + 1) * TS_LANES, n = weights->n_boot;
    double alphas[TS_LANES], weight;
    if (!ts_reserve(arena, TS_DEPTH * stride * sizeof(double), pulse)) return;
    double *tile = ts_take(arena, TS_DEPTH * stride * sizeof(double));
    for (int l = 0; l < TS_LANES; l++) alphas[l] = job->alphas[1 + chosen[TS_MIN(l, count - 1)]];
    for (int l = 0; l < count; l++)
        for (int64_t c = 0; c < width; c++) job->tops[c * n + chosen[l]] = 0;
    for (int64_t run = 0; run < weights->n_runs && !ts_stopped(pulse); run += TS_DEPTH) {
        const int64_t depth = TS_MIN(TS_DEPTH, weights->n_runs - run);
        const ts_runs runs = {weights->runs[run], weights->runs[run + depth],
                              weights->first_run + run, TS_LANES, weights->run_of, alphas, tile};
        memset(tile, 0, depth * stride * sizeof(double));
        ts_add_runs(job->terms, &runs);
        for (int64_t j = 0; j < depth; j++)
            for (int l = 0; l < count; l++) {
                ts_weights_of(weights, run + j, chosen[l], 1, &weight);
                for (int64_t c = 0; c < width; c++)
                    job->tops[c * n + chosen[l]] += weight * tile[j * stride + c * TS_LANES + l];
            }
    }
}

/* Each replicate's sums at its own alpha; NaN where that is NaN. */
TS_INLINE void ts_smooth_sums_body(const ts_smooth *job, ts_arena *arena, ts_pulse *pulse) {
    const int64_t n = job->weights->n_boot;
    const double *alphas = job->alphas + 1, *bottoms = job->bottoms + 1;
    const double least = job->alphas[0] / TS_MAX_FACTOR, most = job->alphas[0] * TS_MAX_FACTOR;
    const double least_weight = TS_MIN_WEIGHT * job->bottoms[0];
    double *restrict roots = job->roots;
    int64_t n_near = 0, chosen[TS_LANES];
    for (int64_t b = 0; b < n; b++) {
        const int is_near = (alphas[b] >= least) & (alphas[b] <= most) & (bottoms[b] >= least_weight);
        const double root = sqrt(alphas[b]);
        roots[b] = is_near ? root : NAN;
    }
    for (int64_t b = 0; b < n; b++) n_near += roots[b] == roots[b];
    /* Positive doubles order as their bits do, with NaN last; loops over integers vectorise. */
    uint64_t low = UINT64_MAX, high = 0;
    for (int64_t b = 0; b < n; b++) low = TS_MIN(low, ts_bits(roots[b]));
    for (int64_t b = 0; b < n; b++) {
        const uint64_t bits = ts_bits(roots[b]) & -(uint64_t)(ts_bits(roots[b]) < ts_bits(INFINITY));
        high = TS_MAX(high, bits);
    }
    const int interpolated = n_near > TS_FEW_REPLICATES &&
                             ts_interpolate(job, ts_double(low), ts_double(high), arena, pulse);
    int count = 0;
    for (int64_t b = 0; b < n && !(interpolated && n_near == n); b++) {
        if (interpolated && roots[b] == roots[b] && b < n - 1) continue;
        if (pulse->stop) break;
        if (alphas[b] != alphas[b])
            for (int64_t c = 0; c < job->terms->width; c++) job->tops[c * n + b] = NAN;
        else if (!interpolated || roots[b] != roots[b]) chosen[count++] = b;
        if (count == TS_LANES || (count && b == n - 1)) {
            ts_sum_directly(job, chosen, count, arena, pulse);
            count = 0;
        }
    }
}
TS_DISPATCH(ts_smooth_sums, (const ts_smooth *job, ts_arena *arena, ts_pulse *pulse),
            (job, arena, pulse))
#endif
