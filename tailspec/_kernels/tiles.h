/* Sums of random subsets of a tile's rows, for many replicates. A row is one cache line: 8 doubles
   or, where less precision will do, 16 floats. Each loop over a row is one or two instructions. */
#ifndef TAILSPEC_TILES_H
#define TAILSPEC_TILES_H
#include <stdint.h>
#include <string.h>

#include "dispatch.h"

#define TS_WIDE 8
#define TS_NARROW 16
#define TS_GROUP 5   /* rows to a table of all their subset sums */
#define TS_TABLES 12 /* together they take 24 kB of the L1 cache */
#define TS_DEPTH (TS_GROUP * TS_TABLES)

typedef union {
    TS_CACHE_LINE double wide[TS_WIDE];
    float narrow[TS_NARROW];
} ts_row;
typedef ts_row ts_table[1 << TS_GROUP];

TS_INLINE uint64_t ts_rotate(uint64_t word, int by) { return word >> by | word << (-by & 63); }

/* totals[b] = the rows whose bit is set in bits[b], plus its old value if `adds`. `n_tables` is a
   constant in the callers, so that the entries' addresses stay in registers. */
#define TS_DEFINE_LOOK_UP(kind, type, lanes)                                                      \
    TS_INLINE void ts_look_up_##kind(const int n_tables, const ts_row *restrict rows,             \
                                     const uint64_t *bits, int64_t n, ts_row *restrict totals,    \
                                     int adds, ts_table *restrict tables) {                       \
        const uint64_t mask = sizeof(ts_table) - sizeof(ts_row);                                  \
        for (int t = 0; t < n_tables; t++) {                                                      \
            TS_ROLLED for (int c = 0; c < lanes; c++) tables[t][0].kind[c] = 0;                   \
            TS_UNROLLED for (int j = 0; j < TS_GROUP; j++)                                        \
                for (int entry = 0; entry < 1 << j; entry++)                                      \
                    TS_ROLLED for (int c = 0; c < lanes; c++)                                     \
                        tables[t][entry + (1 << j)].kind[c] =                                     \
                            tables[t][entry].kind[c] + rows[TS_GROUP * t + j].kind[c];            \
        }                                                                                         \
        for (int64_t b = 0; b < n; b++) {                                                         \
            const type *entries[TS_TABLES];                                                       \
            TS_UNROLLED for (int t = 0; t < n_tables; t++) {                                      \
                /* One rotation picks the group's bits, and multiplies them by 2^6 bytes. */      \
                const uint64_t offset = ts_rotate(bits[b], (TS_GROUP * t - 6) & 63) & mask;       \
                entries[t] = (const type *)((const char *)tables[t] + offset);                    \
            }                                                                                     \
            const type *old = adds ? totals[b].kind : tables[0][0].kind; /* which is zero */      \
            ts_row total; /* apart from `totals`, so that clang need not fear an overlap */       \
            TS_ROLLED for (int c = 0; c < lanes; c++) {                                           \
                type sums[3]; /* three chains of additions, which do not wait for each other */   \
                TS_UNROLLED for (int t = 0; t < 3; t++) sums[t] = entries[t][c];                  \
                TS_UNROLLED for (int t = 3; t < n_tables; t++) sums[t % 3] += entries[t][c];      \
                total.kind[c] = old[c] + (sums[0] + sums[1] + sums[2]);                           \
            }                                                                                     \
            TS_ROLLED for (int c = 0; c < lanes; c++) totals[b].kind[c] = total.kind[c];          \
        }                                                                                         \
    }                                                                                             \
    TS_INLINE void ts_add_subsets_##kind##_body(const ts_row *rows, int64_t depth,                \
                                                const uint64_t *bits, int64_t n, int adds,        \
                                                ts_row *totals) {                                 \
        ts_table tables[TS_TABLES];                                                               \
        switch ((depth - 1) / (3 * TS_GROUP)) {                                                   \
        case 0: ts_look_up_##kind(3, rows, bits, n, totals, adds, tables); break;                 \
        case 1: ts_look_up_##kind(6, rows, bits, n, totals, adds, tables); break;                 \
        case 2: ts_look_up_##kind(9, rows, bits, n, totals, adds, tables); break;                 \
        default: ts_look_up_##kind(TS_TABLES, rows, bits, n, totals, adds, tables);               \
        }                                                                                         \
    }                                                                                             \
    TS_DISPATCH(ts_add_subsets_##kind,                                                            \
                (const ts_row *rows, int64_t depth, const uint64_t *bits, int64_t n, int adds,    \
                 ts_row *totals),                                                                 \
                (rows, depth, bits, n, adds, totals))

TS_DEFINE_LOOK_UP(wide, double, TS_WIDE)
TS_DEFINE_LOOK_UP(narrow, float, TS_NARROW)
#endif
