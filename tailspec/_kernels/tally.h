/* The bootstrap's sums for one member: total[c][b] = sum over runs j of weight[j][b] * sum[j][c].

   A column c is a term or, where the terms depend on alpha, one of its Chebyshev coefficients. */
#ifndef TAILSPEC_TALLY_H
#define TAILSPEC_TALLY_H
#include <stdlib.h>

#include "pulse.h"
#include "terms.h"
#include "weights.h"

#define TS_MAX_NODES 40
#define TS_DENSE_STRIP 256 /* replicates whose totals stay in the cache while a tile is added */
#define TS_BLOCK 64        /* replicates that are evaluated together */

/* A thread's scratch space, which grows as needed and is handed out in cache lines. */
typedef struct {
    char *memory, *next;
    size_t size;
} ts_arena;

static int ts_reserve(ts_arena *arena, size_t n_bytes, ts_pulse *pulse) {
    n_bytes += 16 * sizeof(ts_row); /* for aligning each piece */
    if (n_bytes > arena->size) {
        free(arena->memory);
        arena->memory = malloc(n_bytes);
        arena->size = arena->memory ? n_bytes : 0;
        if (!arena->memory) ts_out_of_memory(pulse);
    }
    arena->next = arena->memory;
    return arena->memory != NULL;
}

static void *ts_take(ts_arena *arena, size_t n_bytes) {
    char *piece = arena->next + (-(uintptr_t)arena->next & (sizeof(ts_row) - 1));
    arena->next = piece + n_bytes;
    return piece;
}

/* For weights that take two values, the columns are packed into strips, one row of tiles.h wide. */
typedef struct {
    int64_t columns[TS_NARROW], terms[TS_NARROW], degrees[TS_NARROW], n_columns;
    double plain[TS_NARROW];
    int is_wide, is_used;
    ts_row *totals;
} ts_strip;

typedef struct {
    const ts_terms *terms;
    const ts_weights *weights;
    int64_t first, n;        /* the replicates */
    int64_t n_nodes, n_wide; /* the first n_wide coefficients need double precision */
    const double *nodes;     /* values of alpha */
    const double *transform; /* [node][coefficient]; NULL leaves the sums at the nodes as they are */
    double negligible;       /* what may be left out of a column, over all runs */
    /* The results, in the arena, by [term][coefficient]: */
    double *totals;     /* n for each, unless there are strips; unset where `is_used` is false */
    double *magnitudes; /* the sum over the runs of absolute values */
    char *is_used;
    ts_strip *strips;
    int64_t n_strips;
} ts_tally;

/* Turns a tile's sums at the nodes into coefficients, in place, and sizes up each column. */
TS_INLINE void ts_to_coefficients(const ts_tally *tally, const int64_t n_nodes, int64_t depth,
                                  double *tile, double *restrict magnitudes) {
    const int64_t width = tally->terms->width;
    const double *transform = tally->transform;
    memset(magnitudes, 0, width * n_nodes * sizeof(double));
    for (int64_t j = 0; j < depth; j++) {
        double *row = tile + j * (width + 1) * n_nodes;
        for (int64_t c = 0; transform && c < width; c++) {
            double *cell = row + c * n_nodes, out[TS_MAX_NODES];
            for (int64_t p = 0; p < n_nodes; p += TS_LANES) {
                double lanes[TS_LANES] = {0};
                for (int64_t q = 0; q < n_nodes; q++) {
                    const double value = cell[q];
                    TS_EACH_LANE(l) lanes[l] += value * transform[q * n_nodes + p + l];
                }
                TS_EACH_LANE(l) out[p + l] = lanes[l];
            }
            for (int64_t p = 0; p < n_nodes; p += TS_LANES) TS_EACH_LANE(l) cell[p + l] = out[p + l];
        }
        for (int64_t c = 0; c < width * n_nodes; c++) magnitudes[c] += fabs(row[c]);
    }
}

/* Any weights: a multiplication for each run, column and replicate, unless the sum is 0. */
TS_INLINE void ts_add_dense(ts_tally *tally, int64_t first_run, int64_t depth, const double *tile,
                            const double *magnitudes, double negligible) {
    const int64_t size = tally->terms->width * tally->n_nodes, n = tally->n;
    double weights[TS_DENSE_STRIP];
    for (int64_t c = 0; c < size; c++)
        if (!tally->is_used[c] && !(magnitudes[c] <= negligible)) {
            tally->is_used[c] = 1;
            memset(tally->totals + c * n, 0, n * sizeof(double));
        }
    for (int64_t first = 0; first < n; first += TS_DENSE_STRIP)
        for (int64_t j = 0; j < depth; j++) {
            const int64_t count = TS_MIN(TS_DENSE_STRIP, n - first);
            ts_weights_of(tally->weights, first_run + j, tally->first + first, count, weights);
            for (int64_t c = 0; c < size; c++) {
                const double sum = tile[j * (size + tally->n_nodes) + c];
                if (sum == 0 || !tally->is_used[c]) continue;
                double *restrict total = tally->totals + c * n + first;
                for (int64_t b = 0; b < count; b++) total[b] += sum * weights[b];
            }
        }
}

/* Orders the columns by coefficient, so that the small ones share strips. */
static int64_t ts_lay_out_strips(const ts_tally *tally, ts_strip *strips) {
    const int64_t width = tally->terms->width, size = width * tally->n_nodes;
    int64_t n_strips = 0;
    for (int64_t at = 0; at < size; n_strips++) {
        const int is_wide = at < tally->n_wide * width;
        const int64_t n_columns = TS_MIN(is_wide ? TS_WIDE : TS_NARROW, size - at);
        if (strips) {
            strips[n_strips] = (ts_strip){.n_columns = n_columns, .is_wide = is_wide};
            for (int64_t l = 0; l < TS_NARROW; l++) {
                const int64_t place = at + TS_MIN(l, n_columns - 1);
                strips[n_strips].terms[l] = place % width, strips[n_strips].degrees[l] = place / width;
                strips[n_strips].columns[l] = place % width * tally->n_nodes + place / width;
            }
        }
        at += n_columns;
    }
    return n_strips;
}

TS_INLINE void ts_add_strip(const ts_tally *tally, ts_strip *strip, int64_t first_run,
                            int64_t depth, const double *tile, const double *magnitudes,
                            double negligible) {
    const ts_weights *weights = tally->weights;
    const int64_t stride = (tally->terms->width + 1) * tally->n_nodes;
    const uint64_t *bits = weights->bits + first_run / TS_DEPTH * weights->n_boot + tally->first;
    ts_row rows[TS_DEPTH];
    int matters = 0;
    for (int l = 0; l < strip->n_columns; l++)
        matters |= !(magnitudes[strip->columns[l]] <= negligible);
    if (!matters) return;
    const int adds = strip->is_used;
    strip->is_used = 1;
    memset(rows + depth, 0, (TS_DEPTH - depth) * sizeof *rows);
    for (int l = 0; l < (strip->is_wide ? TS_WIDE : TS_NARROW); l++) {
        const double *column = tile + strip->columns[l];
        if (strip->is_wide) for (int64_t j = 0; j < depth; j++) rows[j].wide[l] = column[j * stride];
        else for (int64_t j = 0; j < depth; j++) rows[j].narrow[l] = (float)column[j * stride];
        for (int64_t j = 0; weights->low && j < depth; j++) strip->plain[l] += column[j * stride];
    }
    if (strip->is_wide) ts_add_subsets_wide(rows, depth, bits, tally->n, adds, strip->totals);
    else ts_add_subsets_narrow(rows, depth, bits, tally->n, adds, strip->totals);
}

TS_INLINE void ts_run_tally_body(ts_tally *tally, ts_arena *arena, ts_pulse *pulse) {
    const ts_weights *weights = tally->weights;
    const int64_t n_nodes = tally->n_nodes, size = tally->terms->width * n_nodes, n = tally->n;
    const int64_t n_strips = weights->bits ? ts_lay_out_strips(tally, NULL) : 0;
    const size_t tile_bytes = TS_DEPTH * (size + n_nodes) * sizeof(double);
    if (!ts_reserve(arena, tile_bytes + size * ((n * !n_strips + 2) * sizeof(double) + 1) +
                               n_strips * (sizeof(ts_strip) + n * sizeof(ts_row)), pulse))
        return;
    double *tile = ts_take(arena, tile_bytes), *magnitudes = ts_take(arena, size * sizeof(double));
    ts_strip *strips = ts_take(arena, n_strips * sizeof *strips);
    tally->totals = ts_take(arena, size * n * !n_strips * sizeof(double));
    tally->strips = strips, tally->n_strips = n_strips;
    tally->magnitudes = memset(ts_take(arena, size * sizeof(double)), 0, size * sizeof(double));
    tally->is_used = memset(ts_take(arena, size), 0, size);
    if (n_strips) ts_lay_out_strips(tally, strips);
    for (int64_t s = 0; s < n_strips; s++) strips[s].totals = ts_take(arena, n * sizeof(ts_row));

    for (int64_t run = 0; run < weights->n_runs && !ts_stopped(pulse); run += TS_DEPTH) {
        const int64_t depth = TS_MIN(TS_DEPTH, weights->n_runs - run);
        const ts_runs runs = {weights->runs[run], weights->runs[run + depth],
                              weights->first_run + run, n_nodes, weights->run_of, tally->nodes, tile};
        const double negligible = tally->negligible * depth / weights->n_runs;
        memset(tile, 0, depth * (size + n_nodes) * sizeof(double));
        ts_add_runs(tally->terms, &runs);
        /* The usual number of nodes gets loops of its own. */
        if (n_nodes == TS_LANES) ts_to_coefficients(tally, TS_LANES, depth, tile, magnitudes);
        else ts_to_coefficients(tally, n_nodes, depth, tile, magnitudes);
        for (int64_t c = 0; c < size; c++) tally->magnitudes[c] += magnitudes[c];
        if (!n_strips) ts_add_dense(tally, run, depth, tile, magnitudes, negligible);
        for (int64_t s = 0; s < n_strips; s++)
            ts_add_strip(tally, strips + s, run, depth, tile, magnitudes, negligible);
    }
}
TS_DISPATCH(ts_run_tally, (ts_tally *tally, ts_arena *arena, ts_pulse *pulse), (tally, arena, pulse))

/* Chebyshev's polynomials, by T[p+1](s) = 2 s T[p](s) - T[p-1](s). */
TS_INLINE void ts_basis(const double *points, int64_t count, int64_t n_degrees,
                        double (*restrict basis)[TS_BLOCK]) {
    for (int64_t b = 0; b < count; b++) basis[0][b] = 1;
    for (int64_t b = 0; n_degrees > 1 && b < count; b++) basis[1][b] = points[b];
    for (int64_t p = 2; p < n_degrees; p++)
        for (int64_t b = 0; b < count; b++)
            basis[p][b] = 2 * points[b] * basis[p - 1][b] - basis[p - 2][b];
}

TS_INLINE void ts_evaluate_block(const ts_tally *tally, const double *points, int64_t n_degrees,
                                 int64_t first, const int64_t count, double *out, int64_t stride) {
    const double low = tally->weights->low, rise = tally->weights->high - low;
    TS_CACHE_LINE double basis[TS_MAX_NODES][TS_BLOCK], wide[TS_WIDE][TS_BLOCK];
    TS_CACHE_LINE float narrow[TS_NARROW][TS_BLOCK];
    ts_basis(points ? points + first : NULL, count, n_degrees, basis);
    for (int64_t c = 0; c < tally->terms->width; c++) {
        double *restrict sum = out + c * stride + first;
        for (int64_t b = 0; b < count; b++) sum[b] = 0;
        for (int64_t p = 0; !tally->n_strips && p < n_degrees; p++) {
            const double *restrict total = tally->totals + (c * tally->n_nodes + p) * tally->n + first;
            if (tally->is_used[c * tally->n_nodes + p])
                for (int64_t b = 0; b < count; b++) sum[b] += basis[p][b] * total[b];
        }
    }
    for (const ts_strip *strip = tally->strips; strip < tally->strips + tally->n_strips; strip++) {
        if (!strip->is_used || strip->degrees[0] >= n_degrees) continue;
        const double *doubles = strip->totals[first].wide;
        const float *floats = strip->totals[first].narrow;
        if (strip->is_wide)
            for (int64_t b = 0; b < count; b++)
                TS_UNROLLED for (int l = 0; l < TS_WIDE; l++) wide[l][b] = doubles[TS_WIDE * b + l];
        else
            for (int64_t b = 0; b < count; b++)
                TS_UNROLLED for (int l = 0; l < TS_NARROW; l++) narrow[l][b] = floats[TS_NARROW * b + l];
        /* total = low * (the sum of all runs) + (high - low) * (the sum of those that weigh high) */
        for (int l = 0; l < strip->n_columns && strip->degrees[l] < n_degrees; l++) {
            double *restrict sum = out + strip->terms[l] * stride + first;
            const double base = low * strip->plain[l], *factor = basis[strip->degrees[l]];
            if (strip->is_wide)
                for (int64_t b = 0; b < count; b++) sum[b] += factor[b] * (base + rise * wide[l][b]);
            else
                for (int64_t b = 0; b < count; b++) sum[b] += factor[b] * (base + rise * narrow[l][b]);
        }
    }
}

/* out[term][replicate]: each replicate's series at its point; without points, the first column. */
TS_INLINE void ts_evaluate_body(const ts_tally *tally, const double *points, double *out,
                                int64_t stride) {
    const int64_t n_degrees = points ? tally->n_nodes : 1;
    int64_t first = 0;
    for (; first + TS_BLOCK <= tally->n; first += TS_BLOCK)
        ts_evaluate_block(tally, points, n_degrees, first, TS_BLOCK, out, stride);
    if (first < tally->n)
        ts_evaluate_block(tally, points, n_degrees, first, tally->n - first, out, stride);
}
TS_DISPATCH(ts_evaluate, (const ts_tally *tally, const double *points, double *out, int64_t stride),
            (tally, points, out, stride))

/* The replicates' sums of terms that need no interpolation, as rows `stride` apart in `out`.
   Terms that depend on alpha take it as `alpha`. */
static void ts_weighted_sums(const ts_terms *terms, const ts_weights *weights, int64_t first,
                             int64_t n, double alpha, double *out, int64_t stride, ts_arena *arena,
                             ts_pulse *pulse) {
    const double nodes[TS_LANES] = {alpha, alpha, alpha, alpha, alpha, alpha, alpha, alpha};
    const int64_t n_nodes = terms->kind == TS_BACKWARD || terms->kind == TS_PROJECTION ? TS_LANES : 1;
    const int64_t exact_in_float = 1 << 24, k = weights->runs[weights->n_runs] - weights->runs[0];
    const int counts = (terms->kind == TS_FLAGS || terms->kind == TS_FORWARD) && k < exact_in_float;
    ts_tally tally = {terms, weights, first, n, n_nodes, counts ? 0 : 1, nodes};
    ts_run_tally(&tally, arena, pulse);
    if (!pulse->stop) ts_evaluate(&tally, NULL, out, stride);
}
#endif
