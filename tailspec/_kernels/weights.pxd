from libc.stdint cimport int64_t, uint8_t, uint64_t


cdef extern from "weights.h" nogil:
    const int64_t TS_DEPTH

    ctypedef struct ts_weights:
        int64_t n_boot, n_runs, first_run
        const int64_t *runs
        const int64_t *run_of
        const uint64_t *bits
        const uint8_t *counts
        const double *dense
        double low, high

    ctypedef struct ts_batch_weights:
        ts_weights all
        const int64_t *member_runs
        const int64_t *member_words

    ts_weights ts_member_weights(const ts_batch_weights *batch, int64_t member)
    void ts_weights_of(const ts_weights *weights, int64_t run, int64_t first, int64_t n,
                       double *out)


cdef inline const int64_t *first_int(const int64_t[::1] array) noexcept:
    return &array[0]


cdef inline ts_batch_weights batch_weights(weights) except *:
    """Points into a Weights object, which must outlive it. None means no bootstrap."""
    cdef ts_batch_weights batch = ts_batch_weights(
        ts_weights(0, 0, 0, NULL, NULL, NULL, NULL, NULL, 0, 0), NULL, NULL
    )
    cdef const uint64_t[:, ::1] bits
    cdef const uint8_t[:, ::1] counts
    cdef const double[:, ::1] dense
    if weights is None:
        return batch
    table = weights.table
    batch.all.n_boot = table.shape[1]
    batch.all.runs, batch.all.run_of = first_int(weights.runs), first_int(weights.run_of)
    batch.member_runs = first_int(weights.member_runs)
    if weights.two_points is not None:
        bits = table
        batch.all.bits, batch.member_words = &bits[0, 0], first_int(weights.member_words)
        batch.all.low, batch.all.high = weights.two_points
    elif table.itemsize == 1:
        counts = table
        batch.all.counts = &counts[0, 0]
    else:
        dense = table
        batch.all.dense = &dense[0, 0]
    return batch
