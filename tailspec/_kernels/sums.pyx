"""Sums over the exceedances of each member of a batch, plain and with bootstrap weights.

Member m has the exceedances bounds[m] .. bounds[m + 1] - 1. Threads share out tasks, each some
columns of one member, so the order of additions does not depend on their number.
"""
import numpy as np

from cython.parallel cimport parallel, prange
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from .pulse cimport new_pulse, raise_if_stopped, ts_out_of_memory, ts_pulse, ts_stopped_at
from .weights cimport batch_weights, ts_batch_weights, ts_member_weights, ts_weights


cdef extern from "probabilities.h" nogil:
    enum:
        TS_NUMBERS, TS_FLAGS, TS_FORWARD, TS_BACKWARD, TS_PROJECTION, TS_NARROW
    const double TS_NO_WEIGHT

    ctypedef struct ts_terms:
        int kind, side
        int64_t width, stride
        const void *table
        const double *values
        const double *lagged
        const double *xs
        const int64_t *rows
        int64_t n_rows, n_x, n_negative, lag

    ctypedef struct ts_arena:
        char *memory

    ctypedef struct ts_probabilities:
        ts_terms terms
        ts_weights weights
        int64_t first, stop
        const double *alphas
        const double *total
        double *value
        double *std_error
        double *n_valid
        double *n_used
        double *draws

    void ts_prepare_chebyshev()
    void ts_plain_table(const ts_terms *terms, int64_t c, int64_t first, int64_t stop, double *out)
    void ts_weighted_sums(const ts_terms *terms, const ts_weights *weights, int64_t first,
                          int64_t n, double alpha, double *out, int64_t stride, ts_arena *arena,
                          ts_pulse *pulse)
    void ts_estimate_probabilities(ts_probabilities *job, ts_arena *arenas, ts_pulse *pulse)
    void ts_spread(const double *values, int64_t n, double *spread, double *n_valid)

ts_prepare_chebyshev()
NO_WEIGHT = TS_NO_WEIGHT

cdef enum:
    TABLE_COLUMNS = 32  # of a task
    TABLE_REPLICATES = 512


cdef ts_arena *new_arenas(ts_pulse *pulse) noexcept nogil:
    cdef ts_arena *arenas = <ts_arena *>calloc(2, sizeof(ts_arena))
    if arenas == NULL:
        ts_out_of_memory(pulse)
    return arenas


cdef void free_arenas(ts_arena *arenas) noexcept nogil:
    if arenas != NULL:
        free(arenas[0].memory)
        free(arenas[1].memory)
    free(arenas)


cdef void sum_table(ts_terms terms, const ts_batch_weights *weights, const int64_t *bounds,
                    int64_t member, int64_t column, int64_t first, double *out, ts_arena *arenas,
                    ts_pulse *pulse) noexcept nogil:
    """One task: the columns from `column` on, for the replicates from `first` on."""
    cdef ts_weights own = ts_member_weights(weights, member)
    cdef int64_t c, stride = 1 + own.n_boot, size = 1 if terms.kind == TS_FLAGS else 8
    out += (member * terms.width + column) * stride
    terms.table = <const char *>terms.table + column * terms.stride * size
    terms.width = min(<int64_t>TABLE_COLUMNS, terms.width - column)
    for c in range(terms.width if first == 0 else 0):
        ts_plain_table(&terms, c, bounds[member], bounds[member + 1], out + c * stride)
    if own.n_boot:
        ts_weighted_sums(&terms, &own, first, min(<int64_t>TABLE_REPLICATES, own.n_boot - first), 0,
                         out + 1 + first, stride, arenas, pulse)


def table_sums(table, const int64_t[::1] bounds, weights, int n_threads, report):
    """[member, term, draw] from a table [term, exceedance] of floats or booleans.

    Draw 0 is the plain sum, and the others are the replicates'.
    """
    cdef ts_batch_weights all_weights = batch_weights(weights)
    cdef const double[:, ::1] numbers
    cdef const uint8_t[:, ::1] flags
    cdef ts_terms terms
    terms.width, terms.stride = table.shape
    result = np.empty((bounds.shape[0] - 1, terms.width, 1 + all_weights.all.n_boot))
    if not table.size:
        return np.zeros_like(result)
    if table.itemsize == 1:
        flags = table.view(np.uint8)
        terms.kind, terms.table = TS_FLAGS, &flags[0, 0]
    else:
        numbers = table
        terms.kind, terms.table = TS_NUMBERS, &numbers[0, 0]
    cdef double[:, :, ::1] out = result
    cdef int64_t task, across = (terms.width - 1) // TABLE_COLUMNS + 1
    cdef int64_t down = max(all_weights.all.n_boot - 1, 0) // TABLE_REPLICATES + 1
    cdef int64_t n_tasks = out.shape[0] * across * down
    cdef int64_t _chunk = n_tasks // (64 * n_threads) + 1
    cdef ts_arena *arenas = NULL
    listener = [report]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    with nogil, parallel(num_threads=n_threads):
        arenas = new_arenas(shared)
        for task in prange(n_tasks, schedule="dynamic", chunksize=_chunk):
            if not ts_stopped_at(shared, task, n_tasks):
                sum_table(terms, &all_weights, &bounds[0], task // (across * down),
                          task // down % across * TABLE_COLUMNS, task % down * TABLE_REPLICATES,
                          &out[0, 0, 0], arenas, shared)
        free_arenas(arenas)
    raise_if_stopped(shared)
    return result


ctypedef struct TaskBatch:
    ts_probabilities first  # the task of the first member and lag
    ts_batch_weights weights
    const int64_t *bounds
    const int64_t *sides
    const int64_t *lags
    const int64_t *half_windows
    int64_t n_lags, lags_per_task


cdef void estimate_task(const TaskBatch *batch, int64_t member, int64_t lag, ts_arena *arenas,
                        ts_pulse *pulse) noexcept nogil:
    cdef ts_probabilities job = batch.first
    job.weights = ts_member_weights(&batch.weights, member)
    cdef int64_t n_draws = 1 + job.weights.n_boot, place = member * batch.n_lags + lag
    job.first, job.stop = batch.bounds[member], batch.bounds[member + 1]
    job.terms.side = batch.sides[member]
    if job.terms.kind == TS_PROJECTION:
        job.terms.rows += job.terms.n_rows // 2 - batch.half_windows[lag]
        job.terms.n_rows, job.terms.lag = 2 * batch.half_windows[lag] + 1, batch.lags[lag]
        job.terms.width = job.terms.n_x + 1
    else:
        job.terms.rows += lag
        job.terms.n_rows = min(batch.lags_per_task, batch.n_lags - lag)
        job.terms.width = job.terms.n_rows * job.terms.n_x
    job.alphas += member * n_draws
    job.total += member * n_draws
    job.n_used += place
    place *= job.terms.n_x
    job.value += place
    job.std_error += place
    job.n_valid += place
    if job.draws != NULL:
        job.draws += place * n_draws
    ts_estimate_probabilities(&job, arenas, pulse)


def probabilities(str method, const double[::1] values, const double[:, ::1] lagged,
                  const int64_t[::1] bounds, const int64_t[::1] sides, const int64_t[::1] rows,
                  const int64_t[::1] lags, const int64_t[::1] half_windows, const double[::1] xs,
                  const double[:, ::1] alphas, const double[:, ::1] total, weights,
                  bint keep_draws, int n_threads, report):
    """Spectral tail estimates at ascending xs.

    `rows` picks from `lagged`: one for each lag or, for the projection, the widest window, of
    which each lag uses its half window to either side. `alphas` and `total`, the weight of the
    tail's own exceedances, are [member, draw].

    Returns the estimates, standard errors and valid replicates as [3, member, lag, x], the
    exceedances used as [member, lag], and the draws [member, lag, x, draw] or None.
    """
    cdef TaskBatch batch
    cdef int64_t task, c, n_members = sides.shape[0], n_lags = lags.shape[0], n_x = xs.shape[0]
    shape = (n_members, n_lags, n_x)
    found, n_used = np.empty((3, *shape)), np.empty(shape[:2])
    draws = np.empty((*shape, alphas.shape[1])) if keep_draws else None
    cdef double[:, :, :, ::1] found_view = found, draws_view = draws
    cdef double[:, ::1] used_view = n_used
    cdef ts_terms *terms = &batch.first.terms
    terms.kind = {"forward": TS_FORWARD, "backward": TS_BACKWARD}.get(method, TS_PROJECTION)
    terms.values, terms.lagged, terms.stride = &values[0], &lagged[0, 0], lagged.shape[1]
    terms.rows, terms.n_rows = &rows[0], rows.shape[0]
    terms.xs, terms.n_x, terms.n_negative = &xs[0], n_x, 0
    for c in range(n_x):
        terms.n_negative += xs[c] < 0
    batch.first.alphas, batch.first.total = &alphas[0, 0], &total[0, 0]
    batch.first.value, batch.first.n_used = &found_view[0, 0, 0, 0], &used_view[0, 0]
    batch.first.std_error, batch.first.n_valid = &found_view[1, 0, 0, 0], &found_view[2, 0, 0, 0]
    batch.first.draws = &draws_view[0, 0, 0, 0] if keep_draws else NULL
    batch.weights = batch_weights(weights)
    batch.bounds, batch.sides, batch.n_lags = &bounds[0], &sides[0], n_lags
    batch.lags, batch.half_windows = &lags[0], &half_windows[0]
    # Counts fill a narrow row best several lags at a time.
    batch.lags_per_task = max(1, TS_NARROW // n_x) if terms.kind == TS_FORWARD else 1

    cdef int64_t across = (n_lags - 1) // batch.lags_per_task + 1, n_tasks = n_members * across
    cdef int64_t _chunk = n_tasks // (256 * n_threads) + 1
    cdef ts_arena *arenas = NULL
    listener = [report]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    with nogil, parallel(num_threads=n_threads):
        arenas = new_arenas(shared)
        for task in prange(n_tasks, schedule="dynamic", chunksize=_chunk):
            if not ts_stopped_at(shared, task, n_tasks):
                estimate_task(&batch, task // across, task % across * batch.lags_per_task, arenas,
                              shared)
        free_arenas(arenas)
    raise_if_stopped(shared)
    return found, n_used, draws


def spread(const double[:, ::1] rows, int64_t skip, int n_threads):
    """Each row's standard deviation and number of values, without NaN and its first `skip`."""
    result = np.empty((2, rows.shape[0]))
    cdef double[:, ::1] out = result
    cdef int64_t i
    for i in prange(rows.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        ts_spread(&rows[i, 0] + skip, rows.shape[1] - skip, &out[0, i], &out[1, i])
    return result
