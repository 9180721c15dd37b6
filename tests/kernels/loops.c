/* Runs the headers' loops without Python, so that another platform's output can be compared. */
#include <stdio.h>

#include "neighbours.h"
#include "probabilities.h"
#include "scan.h"
#include "vectors.h"

enum { N = 4099, REPLICATES = 70 };

int main(void) {
    static double values[N], logs[N], sums[REPLICATES];
    static uint32_t indices[N];
    static uint64_t moves[N / 64 + 1], bits[REPLICATES];
    static int64_t ticks[N];
    static ts_row rows[TS_DEPTH], totals[REPLICATES];
    uint64_t state = 1, hash = 0;
    for (int i = 0; i < N; i++) {
        state = state * 6364136223846793005ULL + 1442695040888963407ULL;
        logs[i] = values[i] = 1 / (1e-3 + (double)(state >> 11) / (1ULL << 53));
        ticks[i] = ((int64_t)i << 33) + (int64_t)(state >> 40);
        bits[i % REPLICATES] = state >> 4, rows[i % TS_DEPTH].wide[i % 7] = values[i];
    }
    ts_logs(logs, N);
    ts_exps(logs, -0.25, N, logs);
    ts_combine(values, N / REPLICATES, logs, REPLICATES, sums);
    ts_add_subsets_wide(rows, TS_DEPTH, bits, REPLICATES, 0, totals);
    values[77] = NAN;
    ts_large_moves(values, N - 1, 50, moves);
    for (int b = 0; b < REPLICATES; b++)
        hash = 31 * hash + ts_bits(sums[b]) + ts_bits(totals[b].wide[3]) + moves[b % (N / 64 + 1)];
    ts_scan_state scan;
    int64_t steps[3];
    double spread, n_valid;
    ts_scan(values, 0, N, 1, 20, indices, &scan);
    ts_step_range(ticks, N - 1, steps);
    ts_spread(values, N, &spread, &n_valid);
    printf("%llx %lld %u %.15g %lld %.15g\n", (unsigned long long)hash, (long long)scan.found,
           indices[scan.found - 1], scan.high, (long long)steps[1], spread);
    const double start = ts_seconds();
    while (ts_seconds() < start + TS_PULSE_SECONDS) continue;
    return 0;
}
