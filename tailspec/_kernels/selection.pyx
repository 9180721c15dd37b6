"""Finding each member's threshold, the values above it, and their neighbours.

A score is |x| for side 0, x for side 1 and -x for side -1. Threads share out the short members,
and the pieces of a long one.
"""
import numpy as np

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport (
    INFINITY, NAN, cbrt, ceil, exp, fabs, floor, isfinite, log, nextafter, pow, rint, sqrt
)
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport calloc, free, malloc, qsort, realloc
from libc.string cimport memcpy

from .counter cimport uniform
from .pulse cimport new_pulse, raise_if_stopped, ts_out_of_memory, ts_pulse, ts_stopped
from .ranks cimport largest


cdef extern from "scan.h" nogil:
    ctypedef struct ts_scan_state:
        double low, high
        int64_t ties, found

    void ts_scan(const void *data, int single, int64_t n, int side, double pivot,
                 uint32_t *indices, ts_scan_state *state)

cdef enum:
    CHUNK = 16384  # its values are still in the cache when the hits are copied out
    PIECE = 8 * CHUNK  # a thread's share of a long member at a time
    MAX_SAMPLE = 32768
    GATHER_ROWS = 64  # exceedances whose neighbours stay in the L1 cache
    TOGETHER = 256
    AUTO_LEAST = 30
    AUTO_CANDIDATES = 100

MIN_AUTO_K = AUTO_LEAST

ctypedef struct Hit:
    int64_t position
    double value

ctypedef struct Stretch:
    int64_t start, stop

ctypedef struct Scan:
    Hit *hits  # all values that score above the pivot
    Stretch *missing
    int64_t n_hits, n_stretches, hit_room, stretch_room, n_missing, n_ties, count
    double pivot, low, high

ctypedef struct Rule:
    int64_t k  # 0 if the quantile decides
    double quantile
    bint is_auto, both_signs


cdef inline double score(double value, int side) noexcept nogil:
    return side * value if side else fabs(value)


cdef void reset(Scan *scan, double pivot) noexcept nogil:
    scan.n_hits = scan.n_stretches = scan.n_missing = scan.n_ties = 0
    scan.pivot, scan.low, scan.high = pivot, INFINITY, -INFINITY


cdef bint make_room(void **items, int64_t *room, int64_t needed, ts_pulse *pulse) noexcept nogil:
    """For hits or stretches, which are equally large."""
    cdef void *moved
    if needed > room[0]:
        needed = max(needed, room[0] + room[0] // 2)
        moved = realloc(items[0], needed * sizeof(Hit))
        if moved == NULL:
            ts_out_of_memory(pulse)
            return False
        items[0], room[0] = moved, needed
    return True


cdef inline void add_missing(Scan *scan, int64_t start, int64_t stop,
                             ts_pulse *pulse) noexcept nogil:
    scan.n_missing += stop - start
    if scan.n_stretches and scan.missing[scan.n_stretches - 1].stop == start:
        scan.missing[scan.n_stretches - 1].stop = stop
    elif make_room(<void **>&scan.missing, &scan.stretch_room, scan.n_stretches + 1, pulse):
        scan.missing[scan.n_stretches] = Stretch(start, stop)
        scan.n_stretches += 1


cdef void scan_range(const floating *values, int64_t first, int64_t stop, int side, Scan *scan,
                     ts_pulse *pulse) noexcept nogil:
    cdef uint32_t indices[CHUNK]
    cdef ts_scan_state state
    cdef int64_t i, at, n_hits = scan.n_hits
    while first < stop:
        ts_scan(values + first, floating is float, min(<int64_t>CHUNK, stop - first), side,
                scan.pivot, indices, &state)
        if not make_room(<void **>&scan.hits, &scan.hit_room, n_hits + state.found, pulse):
            break
        for i in range(state.found):
            at = first + indices[i]
            if values[at] == values[at]:
                scan.hits[n_hits] = Hit(at, values[at])
                n_hits += 1
            else:
                add_missing(scan, at, at + 1, pulse)
        scan.n_ties += state.ties
        scan.low, scan.high = min(scan.low, state.low), max(scan.high, state.high)
        first += CHUNK
    scan.n_hits = n_hits


cdef void join(Scan *scan, const Scan *piece, ts_pulse *pulse) noexcept nogil:
    cdef int64_t i
    if piece.n_hits and make_room(<void **>&scan.hits, &scan.hit_room,
                                  scan.n_hits + piece.n_hits, pulse):
        memcpy(scan.hits + scan.n_hits, piece.hits, piece.n_hits * sizeof(Hit))
        scan.n_hits += piece.n_hits
    for i in range(piece.n_stretches):
        add_missing(scan, piece.missing[i].start, piece.missing[i].stop, pulse)
    scan.n_ties += piece.n_ties
    scan.low, scan.high = min(scan.low, piece.low), max(scan.high, piece.high)


cdef void free_scans(Scan *scans, int64_t n) noexcept nogil:
    cdef int64_t i
    for i in range(n):
        free(scans[i].hits)
        free(scans[i].missing)
    free(scans)


cdef void scan_all(const floating *values, int64_t n, int side, double pivot, Scan *scan,
                   int n_threads, ts_pulse *pulse) noexcept nogil:
    cdef int64_t p, n_pieces = (n + PIECE - 1) // PIECE
    reset(scan, pivot)
    if n_pieces <= 2:
        scan_range(values, 0, n, side, scan, pulse)
        return
    cdef Scan *pieces = <Scan *>calloc(n_pieces, sizeof(Scan))
    if pieces == NULL:
        ts_out_of_memory(pulse)
        return
    for p in prange(n_pieces, num_threads=n_threads, schedule="dynamic"):
        reset(&pieces[p], pivot)
        if not ts_stopped(pulse):
            scan_range(values, p * PIECE, min(n, (p + 1) * PIECE), side, &pieces[p], pulse)
    for p in range(n_pieces):
        join(scan, &pieces[p], pulse)
    free_scans(pieces, n_pieces)


cdef void raise_pivot(Scan *scan, double pivot, int side) noexcept nogil:
    """Several hits are judged before any is moved, or each read would wait for the last write."""
    cdef int64_t i, size, first = 0, n_hits = 0, n_ties = 0, n_kept
    cdef Hit *hits = scan.hits
    cdef int64_t kept[TOGETHER]
    if pivot == scan.pivot:
        return
    while first < scan.n_hits:
        size, n_kept = min(<int64_t>TOGETHER, scan.n_hits - first), 0
        for i in range(size):
            n_ties += score(hits[first + i].value, side) == pivot
            kept[i] = n_kept
            n_kept += score(hits[first + i].value, side) > pivot
        for i in range(size):
            hits[n_hits + kept[i]] = hits[first + i]
        first, n_hits = first + size, n_hits + n_kept
    scan.pivot, scan.n_hits, scan.n_ties = pivot, n_hits, n_ties


cdef int64_t rank_of(const Rule *rule, int64_t nobs) noexcept nogil:
    """As ThresholdRule.count."""
    cdef double product = nobs * rule.quantile
    if rule.is_auto:
        return max(1, <int64_t>product)
    if rule.k:
        return rule.k
    return max(1, nobs - <int64_t>floor(product + 4 * (nextafter(product, INFINITY) - product)))


cdef double *hit_scores(const Scan *scan, int side, ts_pulse *pulse) noexcept nogil:
    """With as much room again, and two more."""
    cdef double *scores = <double *>malloc(2 * (scan.n_hits + 1) * sizeof(double))
    cdef int64_t i
    if scores == NULL:
        ts_out_of_memory(pulse)
        return NULL
    for i in range(scan.n_hits):
        scores[i] = score(scan.hits[i].value, side)
    return scores


cdef double guess_pivot(const floating *values, int64_t n, int side, const Rule *rule,
                        int64_t caution, ts_pulse *pulse) noexcept nogil:
    """A score a little below the threshold, from one value in each of some equal stretches."""
    cdef int64_t i, rank, observed = 0, size = min(<int64_t>(cbrt(n) ** 2) + 1, <int64_t>MAX_SAMPLE)
    cdef double *sample = <double *>malloc(2 * size * sizeof(double))
    cdef double stretch = <double>n / size, expected, pivot = -INFINITY
    if sample == NULL:
        ts_out_of_memory(pulse)
        return pivot
    for i in range(size):
        sample[i] = values[min(<int64_t>((i + uniform(0, i)) * stretch), n - 1)]
    for i in range(size):
        observed += sample[i] == sample[i]
        sample[i] = score(sample[i], side) if sample[i] == sample[i] else -INFINITY
    expected = rank_of(rule, <int64_t>ceil(observed * stretch)) / stretch
    if caution * (expected + 3 * sqrt(expected) + 2) < observed - 1:
        rank = caution * <int64_t>ceil(expected + 3 * sqrt(expected) + 2)
        pivot = largest(sample, size, min(rank, observed - 1))
    free(sample)
    return pivot


cdef void scan_to_rank(const floating *values, int64_t n, int side, const Rule *rule, Scan *scan,
                       int n_threads, ts_pulse *pulse) noexcept nogil:
    """Leaves the (k+1)-th largest score as the pivot; -inf if there are too few."""
    cdef int64_t k, caution = 1
    cdef double *scores
    while not pulse.stop:
        # The guess only decides the speed: a pivot that proves too high is lowered.
        scan_all(values, n, side, guess_pivot(values, n, side, rule, caution, pulse), scan,
                 n_threads, pulse)
        k = rank_of(rule, n - scan.n_missing)
        if scan.n_hits > k:
            scores = hit_scores(scan, side, pulse)
            if scores != NULL:
                raise_pivot(scan, largest(scores, scan.n_hits, k), side)
            free(scores)
            return
        if scan.n_hits + scan.n_ties > k or scan.pivot == -INFINITY:
            return
        caution *= 4


cdef int falling(const void *a, const void *b) noexcept nogil:
    return ((<double *>a)[0] < (<double *>b)[0]) - ((<double *>a)[0] > (<double *>b)[0])


cdef double minimum_distance(double *scores, int64_t n) noexcept nogil:
    """The threshold above which the scores are nearest to their fitted Pareto law, by
    Kolmogorov and Smirnov's distance; NaN if too few are positive. Needs room for 2 n."""
    cdef double *logs = scores + n
    cdef double surplus, total, distance, least = INFINITY, best = NAN
    cdef int64_t i, k, step, tried = 0
    qsort(scores, n, sizeof(double), falling)
    while n and scores[n - 1] <= 0:
        n -= 1
    for i in range(n):
        logs[i] = log(scores[i])
    for step in range(AUTO_CANDIDATES if n > AUTO_LEAST else 0):
        k = <int64_t>rint(AUTO_LEAST * pow((n - 1.0) / AUTO_LEAST, step / (AUTO_CANDIDATES - 1.0)))
        while k and scores[k - 1] == scores[k]:  # ties leave fewer exceedances than the rank
            k -= 1
        if k < AUTO_LEAST or k == tried:
            continue
        tried, total, distance = k, 0, 0
        for i in range(k):
            total += logs[i] - logs[k]
        for i in range(k):
            surplus = exp((logs[k] - logs[i]) * k / total) - <double>i / k
            distance = max(distance, surplus, 1.0 / k - surplus)
        if distance < least:
            least, best = distance, scores[k]
    return best


cdef void trim(Scan *scan) noexcept nogil:
    """Hands the spare room on to the next member: fresh memory costs more than the scan."""
    cdef void *moved = realloc(scan.hits, (scan.n_hits + 1) * sizeof(Hit))
    if moved != NULL:
        scan.hits, scan.hit_room = <Hit *>moved, scan.n_hits + 1


cdef void select_member(const floating *values, int64_t n, int side, double threshold, Rule rule,
                        int64_t k, Scan *scan, int n_threads, ts_pulse *pulse) noexcept nogil:
    cdef double *scores
    cdef int64_t n_ties
    reset(scan, -INFINITY)
    if n <= 0 or ts_stopped(pulse):
        return
    rule.k = k
    if threshold == threshold:
        scan_all(values, n, side, threshold, scan, n_threads, pulse)
    else:
        scan_to_rank(values, n, side, &rule, scan, n_threads, pulse)
    if rule.is_auto and isfinite(scan.low) and isfinite(scan.high):
        scores = hit_scores(scan, side, pulse)
        if scores != NULL:
            scores[scan.n_hits] = scan.pivot
            raise_pivot(scan, minimum_distance(scores, scan.n_hits + 1), side)
        free(scores)
    scan.count, n_ties = scan.n_hits, scan.n_ties
    if rule.both_signs and side and 0 < scan.pivot < max(-side * scan.low, -side * scan.high):
        scan_all(values, n, 0, scan.pivot, scan, n_threads, pulse)
        scan.n_ties = n_ties
    trim(scan)


def select(const floating[::1] values, const int64_t[::1] starts, const int64_t[::1] lengths,
           const int64_t[::1] sides, const double[::1] thresholds, const int64_t[::1] ks,
           double quantile, bint is_auto, bint both_signs, int n_threads):
    """The values above each member's threshold: a given score or, where that is NaN, the
    (k+1)-th largest, with k from the quantile where it is 0. With `is_auto`, the quantile is the
    share of scores among which the minimum distance rule chooses.

    Returns [threshold, least, greatest] and [count, ties, missing] by member; the bounds,
    positions and values of the exceedances; the bounds and [start, stop] of missing stretches.
    """
    cdef int64_t m, i, n_members = starts.shape[0]
    cdef int64_t _chunk = n_members // (64 * n_threads) + 1
    cdef Rule rule = Rule(0, quantile, is_auto, both_signs)
    cdef const floating *first = &values[0] if values.shape[0] else NULL
    sizes, counts = np.empty((3, n_members)), np.empty((3, n_members), np.int64)
    both_bounds = np.zeros((2, n_members + 1), np.int64)
    cdef double[:, ::1] size_view = sizes
    cdef int64_t[:, ::1] count_view = counts, bounds = both_bounds, stretch_view
    cdef int64_t[::1] position_view
    cdef double[::1] value_view
    listener = [None]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    cdef Scan *scans = <Scan *>calloc(n_members + 1, sizeof(Scan))
    if scans == NULL:
        raise MemoryError()
    try:
        with nogil:
            for m in prange(n_members, num_threads=n_threads, schedule="dynamic",
                            chunksize=_chunk):
                if lengths[m] <= 2 * PIECE:
                    select_member(first + starts[m], lengths[m], sides[m], thresholds[m], rule,
                                  ks[m], &scans[m], 1, shared)
            for m in range(n_members):
                if lengths[m] > 2 * PIECE:
                    select_member(first + starts[m], lengths[m], sides[m], thresholds[m], rule,
                                  ks[m], &scans[m], n_threads, shared)
        raise_if_stopped(shared)
        for m in range(n_members):
            size_view[0, m], count_view[0, m] = scans[m].pivot, scans[m].count
            size_view[1, m], count_view[1, m] = scans[m].low, scans[m].n_ties
            size_view[2, m], count_view[2, m] = scans[m].high, scans[m].n_missing
            bounds[0, m + 1] = bounds[0, m] + scans[m].n_hits
            bounds[1, m + 1] = bounds[1, m] + scans[m].n_stretches
        positions, found = np.empty(bounds[0, n_members], np.int64), np.empty(bounds[0, n_members])
        stretches = np.empty((bounds[1, n_members], 2), np.int64)
        position_view, value_view, stretch_view = positions, found, stretches
        for m in prange(n_members, nogil=True, num_threads=n_threads, schedule="static"):
            for i in range(scans[m].n_hits):
                position_view[bounds[0, m] + i] = scans[m].hits[i].position
                value_view[bounds[0, m] + i] = scans[m].hits[i].value
            for i in range(scans[m].n_stretches):
                stretch_view[bounds[1, m] + i, 0] = scans[m].missing[i].start
                stretch_view[bounds[1, m] + i, 1] = scans[m].missing[i].stop
        return sizes, counts, both_bounds[0], positions, found, both_bounds[1], stretches
    finally:
        free_scans(scans, n_members)


cdef void range_of(const floating *values, int64_t n, double *low, double *high) noexcept nogil:
    cdef uint32_t indices[CHUNK]
    cdef ts_scan_state state
    low[0], high[0] = INFINITY, -INFINITY
    while n > 0:
        ts_scan(values, floating is float, min(<int64_t>CHUNK, n), 0, INFINITY, indices, &state)
        low[0], high[0] = min(low[0], state.low), max(high[0], state.high)
        values, n = values + min(<int64_t>CHUNK, n), n - CHUNK


def value_ranges(const floating[:, :] rows, const int64_t[::1] cuts, int n_threads=1):
    """[least or greatest, row, part], for contiguous rows cut at `cuts`; NaN is passed over."""
    result = np.empty((2, rows.shape[0], cuts.shape[0] - 1))
    cdef double[:, :, ::1] out = result
    cdef int64_t row, part
    for part in prange(out.shape[2], nogil=True, num_threads=n_threads, schedule="static"):
        for row in range(rows.shape[0]):
            range_of(&rows[row, cuts[part]] if cuts[part] < cuts[part + 1] else NULL,
                     cuts[part + 1] - cuts[part], &out[0, row, part], &out[1, row, part])
    return result


def minimum_distance_thresholds(const double[::1] scores, const int64_t[::1] bounds):
    """The rule's choice among each member's scores; NaN where too few are positive."""
    result = np.full(bounds.shape[0] - 1, NAN)
    cdef double[::1] out = result, room = np.empty(2 * np.diff(bounds).max(initial=1) + 1)
    cdef int64_t m, i
    with nogil:
        for m in range(out.shape[0]):
            for i in range(bounds[m], bounds[m + 1]):
                room[i - bounds[m]] = scores[i]
            out[m] = minimum_distance(&room[0], bounds[m + 1] - bounds[m])
    return result


def gather(const floating[::1] values, const int64_t[::1] places, const int64_t[::1] firsts,
           const int64_t[::1] stops, const int64_t[::1] offsets, int n_threads):
    """[j, i] is values[places[i] + offsets[j]], or NaN outside firsts[i] .. stops[i] - 1."""
    cdef int64_t strip, first, stop, i, j, at, k = places.shape[0], width = offsets.shape[0]
    result = np.empty((width, k))
    cdef double[:, ::1] out = result
    listener = [None]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    for strip in prange((k + GATHER_ROWS - 1) // GATHER_ROWS, nogil=True, num_threads=n_threads,
                        schedule="static"):
        first = strip * GATHER_ROWS
        stop = min(k, first + <int64_t>GATHER_ROWS)
        for j in range(0 if ts_stopped(shared) else width):
            for i in range(first, stop):
                at = places[i] + offsets[j]
                out[j, i] = values[at] if firsts[i] <= at < stops[i] else NAN
    raise_if_stopped(shared)
    return result
