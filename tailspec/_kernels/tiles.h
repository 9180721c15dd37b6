/* Weighted sums of one tile of block sums (up to 60 blocks by 8 columns), for many replicates.
   Each loop over the columns compiles to one or two vector instructions. */
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#define TS_WIDTH 8
#define TS_GROUP 5   /* blocks to a table */
#define TS_TABLES 12 /* together they take 24 kB of the L1 cache */
#define TS_DEPTH (TS_GROUP * TS_TABLES)
#define TS_ABREAST 4 /* replicates at once, whose additions do not wait for each other */
#define TS_EACH_COLUMN(c) TS_ROLLED for (int c = 0; c < TS_WIDTH; c++)

typedef struct { TS_CACHE_LINE double cell[TS_WIDTH]; } ts_row;
typedef ts_row ts_table[1 << TS_GROUP];

typedef struct {
    const double *sums; /* the tile's first cell */
    int64_t sums_stride, depth, width;
    const double *scales; /* one for each replicate, as are the totals */
    ts_row *totals;
    int64_t replicates;
} ts_tile;

TS_INLINE void ts_load_rows(const ts_tile *tile, ts_row *rows) {
    if (tile->depth < TS_DEPTH || tile->width < TS_WIDTH) memset(rows, 0, TS_DEPTH * sizeof *rows);
    for (int64_t j = 0; j < tile->depth; j++) {
        const double *row = tile->sums + j * tile->sums_stride;
        if (tile->width == TS_WIDTH) memcpy(rows + j, row, sizeof *rows);
        else memcpy(rows + j, row, tile->width * sizeof *row);
    }
}

/* All the weighted sums that a group of blocks can have, if each weight is `low` or `high`. */
TS_INLINE void ts_tabulate(const ts_row *restrict rows, double low, double high,
                           ts_row *restrict table) {
    TS_EACH_COLUMN(c) {
        double sum = 0;
        TS_UNROLLED for (int j = 0; j < TS_GROUP; j++) sum += rows[j].cell[c];
        table[0].cell[c] = low * sum;
    }
    TS_UNROLLED for (int j = 0; j < TS_GROUP; j++)
        for (int entry = 0; entry < 1 << j; entry++)
            TS_EACH_COLUMN(c) table[entry + (1 << j)].cell[c] =
                table[entry].cell[c] + (high - low) * rows[j].cell[c];
}

TS_INLINE uint64_t ts_rotate(uint64_t word, int by) { return word >> by | word << (-by & 63); }

/* `n_tables` is a constant in the callers, so that the entries' addresses stay in registers. */
TS_INLINE void ts_look_up(const ts_tile *tile, const int n_tables, const ts_row *rows,
                          const uint64_t *bits, double low, double high, ts_table *tables) {
    const uint64_t mask = sizeof(ts_table) - sizeof(ts_row);
    ts_row *restrict totals = tile->totals;
    for (int t = 0; t < n_tables; t++) ts_tabulate(rows + TS_GROUP * t, low, high, tables[t]);
    for (int64_t b = 0; b < tile->replicates; b++) {
        const double *entries[TS_TABLES], scale = tile->scales[b];
        TS_UNROLLED for (int t = 0; t < n_tables; t++) {
            /* One rotation picks the group's bits, and multiplies them by a row's 2^6 bytes. */
            const uint64_t offset = ts_rotate(bits[b], (TS_GROUP * t - 6) & 63) & mask;
            entries[t] = (const double *)((const char *)tables[t] + offset);
        }
        ts_row total; /* apart from `totals`, so that clang need not fear an overlap */
        TS_EACH_COLUMN(c) {
            double sum = entries[0][c];
            TS_UNROLLED for (int t = 1; t < n_tables; t++) sum += entries[t][c];
            total.cell[c] = totals[b].cell[c] + scale * sum;
        }
        TS_EACH_COLUMN(c) totals[b].cell[c] = total.cell[c];
    }
}

/* With tables, a replicate costs one addition for a whole group of blocks. */
TS_INLINE void ts_add_two_point_body(const ts_tile *given, const uint64_t *bits, double low,
                                     double high) {
    const ts_tile tile = *given;
    ts_row rows[TS_DEPTH];
    ts_table tables[TS_TABLES];
    ts_load_rows(&tile, rows);
    switch ((tile.depth - 1) / (3 * TS_GROUP)) {
    case 0: ts_look_up(&tile, 3, rows, bits, low, high, tables); break;
    case 1: ts_look_up(&tile, 6, rows, bits, low, high, tables); break;
    case 2: ts_look_up(&tile, 9, rows, bits, low, high, tables); break;
    default: ts_look_up(&tile, TS_TABLES, rows, bits, low, high, tables);
    }
}
TS_DISPATCH(ts_add_two_point, (const ts_tile *tile, const uint64_t *bits, double low, double high),
            (tile, bits, low, high))

TS_INLINE void ts_multiply(const ts_tile *tile, int64_t first, const int n, const double *weights,
                           int64_t stride, const ts_row *rows) {
    ts_row sums[TS_ABREAST] = {0};
    for (int64_t j = 0; j < tile->depth; j++)
        TS_UNROLLED for (int b = 0; b < n; b++) {
            const double weight = weights[(first + b) * stride + j];
            TS_EACH_COLUMN(c) sums[b].cell[c] += weight * rows[j].cell[c];
        }
    for (int b = 0; b < n; b++) {
        const double scale = tile->scales[first + b];
        TS_EACH_COLUMN(c) tile->totals[first + b].cell[c] += scale * sums[b].cell[c];
    }
}

TS_INLINE void ts_add_dense_body(const ts_tile *given, const double *weights, int64_t stride) {
    const ts_tile tile = *given;
    ts_row rows[TS_DEPTH];
    int64_t b = 0;
    ts_load_rows(&tile, rows);
    for (; b + TS_ABREAST <= tile.replicates; b += TS_ABREAST)
        ts_multiply(&tile, b, TS_ABREAST, weights, stride, rows);
    for (; b < tile.replicates; b++) ts_multiply(&tile, b, 1, weights, stride, rows);
}
TS_DISPATCH(ts_add_dense, (const ts_tile *tile, const double *weights, int64_t stride),
            (tile, weights, stride))
