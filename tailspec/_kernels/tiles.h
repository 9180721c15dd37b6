/* Weighted sums of one tile of block sums (up to 64 blocks by 8 columns), for many replicates. */
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#define TS_DEPTH 64
#define TS_WIDTH 8

#ifdef __GNUC__
typedef double ts_quad __attribute__((vector_size(32)));
#define TS_ADD(total, term) ((total) += (term))
#define TS_ADD_SCALED(total, scale, term) ((total) += (scale) * (term))
#else
typedef struct { double lane[4]; } ts_quad;
#define TS_ADD_SCALED(total, scale, term) \
    for (int lane_ = 0; lane_ < 4; lane_++) (total).lane[lane_] += (scale) * (term).lane[lane_]
#define TS_ADD(total, term) TS_ADD_SCALED(total, 1.0, term)
#endif

typedef struct { ts_quad left, right; } ts_row;

typedef struct {
    const double *sums; /* the tile's first cell */
    int64_t sums_stride, depth, width;
    const double *scales; /* one for each replicate */
    double *out;          /* TS_WIDTH cells for each replicate */
    int64_t out_stride, replicates;
} ts_tile;

TS_INLINE void ts_load_rows(const ts_tile *tile, ts_row *rows) {
    if (tile->depth < TS_DEPTH || tile->width < TS_WIDTH) memset(rows, 0, TS_DEPTH * sizeof *rows);
    for (int64_t j = 0; j < tile->depth; j++) {
        const double *row = tile->sums + j * tile->sums_stride;
        if (tile->width == TS_WIDTH) memcpy(rows + j, row, sizeof *rows);
        else memcpy(rows + j, row, tile->width * sizeof *row);
    }
}

TS_INLINE void ts_add_to_output(double *out, double scale, const ts_row *even, const ts_row *odd) {
    ts_quad left = even->left, right = even->right, cells;
    TS_ADD(left, odd->left);
    TS_ADD(right, odd->right);
    memcpy(&cells, out, sizeof cells);
    TS_ADD_SCALED(cells, scale, left);
    memcpy(out, &cells, sizeof cells);
    memcpy(&cells, out + 4, sizeof cells);
    TS_ADD_SCALED(cells, scale, right);
    memcpy(out + 4, &cells, sizeof cells);
}

/* Weights with two values: four blocks have only 16 weighted sums, so we tabulate those, and a
   replicate costs one addition for every four blocks. The tables fill half an L1 cache. */
TS_INLINE void ts_add_two_point_body(const ts_tile *given, const uint64_t *bits, double low,
                                     double high) {
    const ts_tile tile = *given;
    ts_row rows[TS_DEPTH], tables[TS_DEPTH / 4][16];
    ts_load_rows(&tile, rows);
    for (int t = 0; t < TS_DEPTH / 4; t++) {
        ts_row *table = tables[t];
        memset(table, 0, sizeof *table);
        for (int j = 0; j < 4; j++) {
            TS_ADD_SCALED(table->left, low, rows[4 * t + j].left);
            TS_ADD_SCALED(table->right, low, rows[4 * t + j].right);
        }
        for (int j = 0; j < 4; j++)
            for (int entry = 0; entry < 1 << j; entry++) {
                ts_quad left = table[entry].left, right = table[entry].right;
                TS_ADD_SCALED(left, high - low, rows[4 * t + j].left);
                TS_ADD_SCALED(right, high - low, rows[4 * t + j].right);
                table[entry + (1 << j)].left = left;
                table[entry + (1 << j)].right = right;
            }
    }
    for (int64_t b = 0; b < tile.replicates; b++) {
        const uint64_t word = bits[b];
        ts_row even = tables[0][word & 15], odd = tables[1][word >> 4 & 15];
#pragma GCC unroll 8
        for (int t = 2; t < TS_DEPTH / 4; t += 2) {
            const ts_row *first = &tables[t][word >> 4 * t & 15];
            const ts_row *second = &tables[t + 1][word >> (4 * t + 4) & 15];
            TS_ADD(even.left, first->left);
            TS_ADD(even.right, first->right);
            TS_ADD(odd.left, second->left);
            TS_ADD(odd.right, second->right);
        }
        ts_add_to_output(tile.out + b * tile.out_stride, tile.scales[b], &even, &odd);
    }
}
TS_DISPATCH(ts_add_two_point, (const ts_tile *tile, const uint64_t *bits, double low, double high),
            (tile, bits, low, high))

TS_INLINE void ts_add_dense_body(const ts_tile *given, const double *weights, int64_t stride) {
    const ts_tile tile = *given;
    static const ts_row zero;
    ts_row rows[TS_DEPTH];
    ts_load_rows(&tile, rows);
    for (int64_t b = 0; b < tile.replicates; b++) {
        const double *weight = weights + b * stride;
        ts_row even = zero, odd = zero;
        for (int64_t j = 0; j < tile.depth; j += 2) {
            const double next = j + 1 < tile.depth ? weight[j + 1] : 0.0;
            TS_ADD_SCALED(even.left, weight[j], rows[j].left);
            TS_ADD_SCALED(even.right, weight[j], rows[j].right);
            TS_ADD_SCALED(odd.left, next, rows[j + 1].left);
            TS_ADD_SCALED(odd.right, next, rows[j + 1].right);
        }
        ts_add_to_output(tile.out + b * tile.out_stride, tile.scales[b], &even, &odd);
    }
}
TS_DISPATCH(ts_add_dense, (const ts_tile *tile, const double *weights, int64_t stride),
            (tile, weights, stride))
