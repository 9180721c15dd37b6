"""Fits the scaled paths of a batch; the formulas are in tailspec/_paths/parameters.py.

Side s has the exceedances bounds[s] .. bounds[s + 1] - 1, and `after` is [lag, exceedance].
"""
import numpy as np

from cython.parallel cimport prange, threadid
from libc.math cimport NAN, fabs, log, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from .pulse cimport new_pulse, raise_if_stopped, ts_pulse, ts_stopped_at
from .ranks cimport largest, weighted_median


cdef extern from "vectors.h" nogil:
    void ts_combine(const double *weights, int64_t n, const double *matrix, int64_t width,
                    double *out)
    void ts_exps(const double *values, double factor, int64_t n, double *out)
    void ts_logs(double *values, int64_t n)

cdef enum:
    TILE = 64  # exceedances whose scales stay in the cache for all the lags

POWER = 0.5  # of the quasi-likelihood, which the square roots below fix
cdef double FLOOR = 1e-200  # keeps a lag that contradicts all the others from ending the chain

ctypedef struct Side:
    const double *after
    const double *shocks
    const double *variances
    int64_t n, n_lags, stride


cdef Side whole(const double[:, ::1] after, const double[::1] shocks,
                const double[::1] variances) noexcept:
    return Side(&after[0, 0], &shocks[0], &variances[0], 0, after.shape[0], after.shape[1])


cdef inline Side part(Side side, int64_t first, int64_t stop) noexcept nogil:
    return Side(side.after + first, side.shocks + first, side.variances + first, stop - first,
                side.n_lags, side.stride)


cdef inline double variance(const Side *side, int64_t i, const double *weights) noexcept nogil:
    return (weights[0] * side.shocks[i] * side.shocks[i] + weights[1] * side.variances[i]
            + max(1 - weights[0] - weights[1], 0.0))


cdef void slope_at(Side side, int64_t lag, const double *weights, double central, double *room,
                   double *out) noexcept nogil:
    cdef const double *after = side.after + lag * side.stride
    cdef double *values = room
    cdef double *sizes = room + side.n
    cdef double *inverse = room + 2 * side.n
    cdef double *noise = room + 3 * side.n
    cdef double slope, information = 0, total = 0
    cdef int64_t i, n = 0
    for i in range(side.n):
        inverse[i] = 1 / sqrt(variance(&side, i, weights))
        if after[i] == after[i]:
            values[n], sizes[n] = after[i] / side.shocks[i], fabs(side.shocks[i]) * inverse[i]
            information += sizes[n] * sizes[n]
            n += 1
    out[0], out[1], out[2], out[3], out[4] = 0, n, information, NAN, 0
    if not n:
        return
    slope, n = weighted_median(values, sizes, n), 0
    for i in range(side.n):
        noise[n] = (after[i] - slope * side.shocks[i]) * inverse[i]
        if noise[n] == noise[n]:
            total += fabs(noise[n])
            n += 1
    out[0], out[4] = slope, total / max(n, 1)
    if central and n:
        memcpy(values, noise, n * sizeof(double))
        out[3] = largest(values, n, n - 1 - <int64_t>(n * (0.5 + central)))
        memcpy(values, noise, n * sizeof(double))
        out[3] -= largest(values, n, n - 1 - <int64_t>(n * (0.5 - central)))


def slopes(after, shocks, variances, const int64_t[::1] bounds, const double[:, :, ::1] weights,
           double central, int n_threads):
    """By [side, lag], for that one's (c, d): the weighted median of Y / X; the number of observed
    Y; the sum of (X / s)^2; the range of Z within `central` of its median; and the mean |Z|."""
    cdef Side batch = whole(after, shocks, variances)
    result = np.empty((weights.shape[0], batch.n_lags, 5))
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] room = np.empty((n_threads, 4 * np.diff(bounds).max() + 1))
    cdef int64_t task, s, t
    for task in prange(out.shape[0] * batch.n_lags, nogil=True, num_threads=n_threads,
                       schedule="guided"):
        s, t = task // batch.n_lags, task % batch.n_lags
        slope_at(part(batch, bounds[s], bounds[s + 1]), t, &weights[s, t, 0], central,
                 &room[threadid(), 0], &out[s, t, 0])
    return np.moveaxis(result, 2, 0)


def weighted_medians(const double[::1] values, const double[::1] weights,
                     const int64_t[::1] bounds):
    """Of each side's values that are not NaN; 0 if there is none."""
    result = np.zeros(bounds.shape[0] - 1)
    cdef double[::1] out = result
    cdef double[:, ::1] room = np.empty((2, np.diff(bounds).max() + 1))
    cdef int64_t s, i, n
    with nogil:
        for s in range(out.shape[0]):
            n = 0
            for i in range(bounds[s], bounds[s + 1]):
                room[0, n], room[1, n] = values[i], weights[i]
                n += values[i] == values[i]
            if n:
                out[s] = weighted_median(&room[0, 0], &room[1, 0], n)
    return result


cdef void scale_sums_of(Side side, const double *slopes, const double *states, int64_t width,
                        double *room, double *roots, double *logs) noexcept nogil:
    cdef double *log_variances = room
    cdef double *inverse = room + TILE * width
    cdef double *added = inverse + TILE * width
    cdef double *seen = added + width
    cdef double sizes[TILE]
    cdef double ones[TILE]
    cdef int64_t first = 0, i, j, t, n, n_seen
    cdef double size
    memset(roots, 0, side.n_lags * width * sizeof(double))
    memset(logs, 0, side.n_lags * width * sizeof(double))
    while first < side.n:
        n = min(<int64_t>TILE, side.n - first)
        for i in range(n):
            ones[i] = 1
            for j in range(width):
                log_variances[i * width + j] = variance(&side, first + i, states + 2 * j)
        ts_logs(log_variances, n * width)
        ts_exps(log_variances, -0.25, n * width, inverse)
        ts_combine(ones, n, log_variances, width, seen)
        for t in range(side.n_lags):
            n_seen = 0
            for i in range(n):
                size = side.after[t * side.stride + first + i] - slopes[t] * side.shocks[first + i]
                sizes[i], ones[i] = sqrt(fabs(size)) if size == size else 0, size == size
                n_seen += size == size
            ts_combine(sizes, n, inverse, width, added)
            for j in range(width):
                roots[t * width + j] += added[j]
            if n_seen < n:
                ts_combine(ones, n, log_variances, width, added)
            for j in range(width):
                logs[t * width + j] += (added[j] if n_seen < n else seen[j]) / 2
        first += TILE


def scale_sums(after, shocks, variances, const int64_t[::1] bounds, const double[:, ::1] slopes,
               const double[:, ::1] states, int n_threads):
    """By [side, lag, state]: the sums of sqrt(|Z|), and of log s, where Y is observed."""
    cdef Side batch = whole(after, shocks, variances)
    cdef int64_t s, width = states.shape[0], n_sides = slopes.shape[0]
    result = np.empty((2, n_sides, batch.n_lags, width))
    cdef double[:, :, :, ::1] out = result
    cdef double[:, ::1] room = np.empty((n_threads, 2 * (TILE + 1) * width))
    listener = [None]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    for s in prange(n_sides, nogil=True, num_threads=n_threads, schedule="dynamic"):
        if not ts_stopped_at(shared, s, n_sides):
            scale_sums_of(part(batch, bounds[s], bounds[s + 1]), &slopes[s, 0], &states[0, 0],
                          width, &room[threadid(), 0], &out[0, s, 0, 0], &out[1, s, 0, 0])
    raise_if_stopped(shared)
    return result


ctypedef struct Chain:
    const double *start
    const double *moves  # [block, from, to]
    const double *uniforms  # [lag, draw], and then one for each draw's choice to share
    int64_t n_blocks, width, n_lags, n_draws


cdef double filtered(const Chain *chain, const double *first, const double *second, double *laws,
                     double *room) noexcept nogil:
    """Each lag's law given the lags so far, for the sum of one or two log likelihoods. Returns the
    log of the evidence."""
    cdef int64_t t, b, j, width = chain.width, size = chain.n_blocks * width
    cdef double peak, total, evidence = 0
    cdef double *law
    for t in range(chain.n_lags):
        law, total = laws + t * size, 0
        for j in range(width):
            room[j] = first[t * width + j] + (second[t * width + j] if second else 0)
        peak = room[0]
        for j in range(width):
            peak = max(peak, room[j])
        for j in range(width):
            room[j] -= peak
        ts_exps(room, 1, width, room)
        for b in range(chain.n_blocks):
            if t:
                ts_combine(law - size + b * width, width, chain.moves + b * width * width, width,
                           law + b * width)
            else:
                memcpy(law + b * width, chain.start, width * sizeof(double))
            for j in range(width):
                law[b * width + j] *= room[j] + FLOOR
                total += law[b * width + j]
        evidence += peak + log(total)
        for j in range(size):
            law[j] *= 1 / total
    return evidence


cdef void sample(const Chain *chain, const double *laws, int64_t draw, int64_t *states,
                 double *totals) noexcept nogil:
    """Backwards from the last lag, within the block that this one picks."""
    cdef int64_t t, j, first = 0, state = -1, width = chain.width, size = chain.n_blocks * width
    cdef double total
    for t in range(chain.n_lags - 1, -1, -1):
        total = 0
        for j in range(size if state < 0 else width):
            total += laws[t * size + first + j] * (
                1 if state < 0 else chain.moves[(first + j) * width + state])
            totals[j] = total
        total, j = total * chain.uniforms[t * chain.n_draws + draw], 0
        while totals[j] < total:
            j += 1
        first, state = (first + j) // width * width, j % width
        states[t] = state


cdef void draw_member(Chain chain, const double *likelihoods, int64_t n_sides, int64_t *states,
                      double *room) noexcept nogil:
    cdef int64_t s, d, size = chain.n_lags * chain.n_blocks * chain.width
    cdef int64_t step = chain.n_lags * chain.width, rest = chain.n_draws * chain.n_lags
    cdef double *spare = room + 3 * size
    cdef double u, log_odds = 0
    for s in range(n_sides):
        log_odds -= filtered(&chain, likelihoods + s * step, NULL, room + s * size, spare)
    if n_sides == 2:
        log_odds += filtered(&chain, likelihoods, likelihoods + step, room + 2 * size, spare)
    for d in range(chain.n_draws):
        u = chain.uniforms[rest + d]
        if n_sides == 2 and log(u / (1 - u)) < log_odds:
            sample(&chain, room + 2 * size, d, states + d * chain.n_lags, spare)
            memcpy(states + rest + d * chain.n_lags, states + d * chain.n_lags,
                   chain.n_lags * sizeof(int64_t))
        else:
            for s in range(n_sides):
                sample(&chain, room + s * size, d, states + s * rest + d * chain.n_lags, spare)


cdef Chain drifting(Chain chain, const double *drift, double ratio, double *moves) noexcept nogil:
    """Adds a normal step around `ratio` times the state, on a grid from -1 to 1. `drift` is
    [state, (its probability, the least spread, the spread for each unit)]."""
    cdef int64_t i, j, width = chain.width
    cdef double centre, scale, total, step = 2.0 / (width - 1)
    cdef double *row
    for i in range(width):
        row, centre, total = moves + i * width, ratio * (i * step - 1), 0
        scale = 1 / (drift[3 * i + 1] + drift[3 * i + 2] * fabs(centre))
        for j in range(width):
            row[j] = ((j * step - 1 - centre) * scale) * ((j * step - 1 - centre) * scale)
        ts_exps(row, -0.5, width, row)
        for j in range(width):
            total += row[j]
        total = drift[3 * i] / total
        for j in range(width):
            row[j] = total * row[j] + chain.moves[i * width + j]
    chain.moves = moves
    return chain


def chain_draws(const double[:, :, ::1] likelihoods, const int64_t[::1] member_sides,
                const double[::1] start, const double[:, :, ::1] moves, const double[:, ::1] drift,
                const double[::1] ratios, const double[:, ::1] uniforms, int n_threads):
    """[side, draw, lag]: states from the posterior, for log likelihoods by [side, lag, state]."""
    cdef Chain chain = Chain(&start[0], &moves[0, 0, 0], &uniforms[0, 0], moves.shape[0],
                             moves.shape[1], likelihoods.shape[1], uniforms.shape[1])
    cdef int64_t m, s, n_members = member_sides.shape[0] - 1, own = chain.width * chain.width
    result = np.empty((likelihoods.shape[0], chain.n_draws, chain.n_lags), np.int64)
    cdef int64_t[:, :, ::1] out = result
    cdef double[:, ::1] room = np.empty(
        (n_threads, own + (3 * chain.n_lags + 1) * chain.n_blocks * chain.width))
    cdef bint drifts = drift is not None
    listener = [None]
    cdef ts_pulse pulse = new_pulse(listener)
    cdef ts_pulse *shared = &pulse
    for m in prange(n_members, nogil=True, num_threads=n_threads, schedule="dynamic"):
        s = member_sides[m]
        if s < member_sides[m + 1] and not ts_stopped_at(shared, m, n_members):
            draw_member(
                drifting(chain, &drift[0, 0], ratios[m], &room[threadid(), 0]) if drifts else chain,
                &likelihoods[s, 0, 0], member_sides[m + 1] - s, &out[s, 0, 0],
                &room[threadid(), own])
    raise_if_stopped(shared)
    return result
