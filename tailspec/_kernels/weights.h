/* The bootstrap weights of one member of a batch. A run is the exceedances that share a weight. */
#ifndef TAILSPEC_WEIGHTS_H
#define TAILSPEC_WEIGHTS_H
#include "tiles.h"

typedef struct {
    int64_t n_boot, n_runs, first_run;
    const int64_t *runs;   /* where each run starts among the batch's exceedances, and the last ends */
    const int64_t *run_of; /* for each of the batch's exceedances; the member's start at first_run */
    /* One of the next three is set. Run TS_DEPTH w + j weighs `high` in replicate b if bit j of
       bits[w][b] is set, and else `low`. */
    const uint64_t *bits;
    const uint8_t *counts; /* [run][replicate], as is `dense` */
    const double *dense;
    double low, high;
} ts_weights;

/* The weights of a run in the n replicates from `first` on. */
TS_INLINE void ts_weights_of(const ts_weights *weights, int64_t run, int64_t first, int64_t n,
                             double *restrict out) {
    if (weights->bits) {
        const uint64_t *bits = weights->bits + run / TS_DEPTH * weights->n_boot + first;
        const uint64_t bit = (uint64_t)1 << run % TS_DEPTH;
        const double low = weights->low, high = weights->high;
        for (int64_t b = 0; b < n; b++) out[b] = bits[b] & bit ? high : low;
    } else if (weights->counts) {
        const uint8_t *counts = weights->counts + run * weights->n_boot + first;
        for (int64_t b = 0; b < n; b++) out[b] = counts[b];
    } else {
        memcpy(out, weights->dense + run * weights->n_boot + first, n * sizeof *out);
    }
}

/* The batch's weights, as they are laid out by tailspec/_engine/bootstrap/weights.py. */
typedef struct {
    ts_weights all;
    const int64_t *member_runs, *member_words;
} ts_batch_weights;

static inline ts_weights ts_member_weights(const ts_batch_weights *batch, int64_t member) {
    ts_weights own = batch->all;
    if (!own.n_boot) return own;
    own.first_run = batch->member_runs[member];
    own.n_runs = batch->member_runs[member + 1] - own.first_run;
    own.runs += own.first_run;
    if (own.bits) own.bits += batch->member_words[member] * own.n_boot;
    if (own.counts) own.counts += own.first_run * own.n_boot;
    if (own.dense) own.dense += own.first_run * own.n_boot;
    return own;
}
#endif
