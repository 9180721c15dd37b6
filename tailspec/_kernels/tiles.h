/* Weighted sums of one tile of block sums (up to 64 blocks by 8 columns), for many replicates. */
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#define TS_DEPTH 64
#define TS_WIDTH 8
#define TS_ABREAST 4 /* replicates at once, whose additions do not wait for each other */

#ifdef __GNUC__
typedef double ts_quad __attribute__((vector_size(32)));
#define TS_ADD(total, term) ((total) += (term))
#define TS_ADD_SCALED(total, scale, term) ((total) += (scale) * (term))
/* Hides a value from the optimiser, which would spend an instruction on each address. */
#define TS_OPAQUE(value) __asm__("" : "+r"(value))
#else
#define TS_OPAQUE(value)
typedef struct { double lane[4]; } ts_quad;
#define TS_ADD_SCALED(total, scale, term) \
    for (int lane_ = 0; lane_ < 4; lane_++) (total).lane[lane_] += (scale) * (term).lane[lane_]
#define TS_ADD(total, term) TS_ADD_SCALED(total, 1.0, term)
#endif

typedef struct { ts_quad left, right; } ts_row; /* 64 bytes, as ts_look_up counts on */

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

TS_INLINE void ts_add_to_totals(const ts_tile *tile, int64_t b, const ts_row *sum) {
    const double scale = tile->scales[b];
    TS_ADD_SCALED(tile->totals[b].left, scale, sum->left);
    TS_ADD_SCALED(tile->totals[b].right, scale, sum->right);
}

/* The 16 weighted sums that four blocks can have, if each weight is `low` or `high`. */
TS_INLINE void ts_tabulate(const ts_row *rows, double low, double high, ts_row *table) {
    memset(table, 0, sizeof *table);
    for (int j = 0; j < 4; j++) {
        TS_ADD_SCALED(table->left, low, rows[j].left);
        TS_ADD_SCALED(table->right, low, rows[j].right);
    }
#pragma GCC unroll 4
    for (int j = 0; j < 4; j++)
#pragma GCC unroll 8
        for (int entry = 0; entry < 1 << j; entry++) {
            ts_quad left = table[entry].left, right = table[entry].right;
            TS_ADD_SCALED(left, high - low, rows[j].left);
            TS_ADD_SCALED(right, high - low, rows[j].right);
            table[entry + (1 << j)].left = left;
            table[entry + (1 << j)].right = right;
        }
}

TS_INLINE uint64_t ts_rotate(uint64_t word, int by) { return word >> by | word << (64 - by); }

/* `n` is a constant in the callers, so that the totals live in registers. */
TS_INLINE void ts_look_up(const ts_tile *tile, int64_t first, const int n, const uint64_t *bits,
                          const ts_row *tables, const ts_row *end) {
    const uint64_t mask = 15 * sizeof(ts_row); /* four bits, already scaled to a byte offset */
    uint64_t words[TS_ABREAST];
    ts_row totals[TS_ABREAST];
    for (int b = 0; b < n; b++) {
        const ts_row *entry = tables + (bits[first + b] & 15);
        totals[b].left = entry->left;
        totals[b].right = entry->right;
        words[b] = ts_rotate(bits[first + b], 62);
    }
    for (const ts_row *table = tables + 16; table < end; table += 16) {
        const char *lefts = (const char *)&table->left, *rights = (const char *)&table->right;
        TS_OPAQUE(rights);
        for (int b = 0; b < n; b++) {
            TS_ADD(totals[b].left, *(const ts_quad *)(lefts + (words[b] & mask)));
            TS_ADD(totals[b].right, *(const ts_quad *)(rights + (words[b] & mask)));
            words[b] = ts_rotate(words[b], 4);
        }
    }
    for (int b = 0; b < n; b++) ts_add_to_totals(tile, first + b, totals + b);
}

/* With tables, a replicate costs one addition for four blocks. They fill half an L1 cache. */
TS_INLINE void ts_add_two_point_body(const ts_tile *given, const uint64_t *bits, double low,
                                     double high) {
    const ts_tile tile = *given;
    ts_row rows[TS_DEPTH], tables[4 * TS_DEPTH], *end = tables;
    int64_t b = 0;
    ts_load_rows(&tile, rows);
    for (int j = 0; j < tile.depth; j += 4, end += 16) ts_tabulate(rows + j, low, high, end);
    for (; b + TS_ABREAST <= tile.replicates; b += TS_ABREAST)
        ts_look_up(&tile, b, TS_ABREAST, bits, tables, end);
    for (; b < tile.replicates; b++) ts_look_up(&tile, b, 1, bits, tables, end);
}
TS_DISPATCH(ts_add_two_point, (const ts_tile *tile, const uint64_t *bits, double low, double high),
            (tile, bits, low, high))

TS_INLINE void ts_multiply(const ts_tile *tile, int64_t first, const int n, const double *weights,
                           int64_t stride, const ts_row *rows) {
    static const ts_quad zero;
    ts_row totals[TS_ABREAST];
    for (int b = 0; b < n; b++) totals[b].left = totals[b].right = zero;
    for (int64_t j = 0; j < tile->depth; j++)
        for (int b = 0; b < n; b++) {
            TS_ADD_SCALED(totals[b].left, weights[(first + b) * stride + j], rows[j].left);
            TS_ADD_SCALED(totals[b].right, weights[(first + b) * stride + j], rows[j].right);
        }
    for (int b = 0; b < n; b++) ts_add_to_totals(tile, first + b, totals + b);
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
