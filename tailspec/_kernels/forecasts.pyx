"""The loops of the forecasts' models; their formulas are in tailspec/_core/forecasts/."""
import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

cdef extern from "products.h" nogil:
    void ts_cross_products(const double *columns, int64_t stride, int64_t width,
                           const double *weights, int64_t n, double *out)

cdef enum:
    STRIP = 256  # cases that are worked on at a time, and stay in the cache

cdef double NEGLIGIBLE = 1e-30


cdef inline double updated(double mean, double value, double decay) noexcept nogil:
    mean = decay * mean + (1 - decay) * value
    return mean if fabs(mean) > NEGLIGIBLE else 0  # subnormal numbers are slow


def weighted_mean(const double[::1] values, double decay, double mean):
    """The exponentially weighted mean before each value and after the last. NaNs are skipped."""
    result = np.empty(values.shape[0] + 1)
    cdef double[::1] out = result
    cdef int64_t i
    with nogil:
        out[0] = mean
        for i in range(values.shape[0]):
            if values[i] == values[i]:
                mean = updated(mean, values[i], decay)
            out[i + 1] = mean
    return result


def cross_products(const double[:, ::1] columns, const double[::1] weights,
                   const int64_t[::1] bounds):
    """[stretch, j, k]: the sum of weight * columns[j] * columns[k] between each pair of bounds."""
    cdef int64_t s, width = columns.shape[0]
    result = np.zeros((bounds.shape[0] - 1, width, width))
    cdef double[:, :, ::1] out = result
    with nogil:
        for s in range(bounds.shape[0] - 1):
            if bounds[s] < bounds[s + 1]:
                ts_cross_products(&columns[0, bounds[s]], columns.shape[1], width,
                                  &weights[bounds[s]], bounds[s + 1] - bounds[s], &out[s, 0, 0])
    return result


def before(const double[::1] x, const int64_t[::1] positions, const double[::1] decays,
           const double[::1] starts, double[:, ::1] means, double[:, ::1] lagged):
    """Fills in what is known before each of the ascending positions.

    The rows of `means` are the weighted means of the squared rises and falls in turn, and `lagged`
    has the last value first. A missing value is skipped in the means, and otherwise counts as 0.
    """
    cdef double[::1] state = np.array(starts)
    cdef int64_t i = 0, j, k, at
    cdef double rise, fall
    with nogil:
        for j in range(positions.shape[0]):
            while i < positions[j]:
                if x[i] == x[i]:
                    rise, fall = max(x[i], 0.0), min(x[i], 0.0)
                    for k in range(0, state.shape[0], 2):
                        state[k] = updated(state[k], rise * rise, decays[k])
                        state[k + 1] = updated(state[k + 1], fall * fall, decays[k + 1])
                i += 1
            for k in range(state.shape[0]):
                means[k, j] = state[k]
        for k in range(lagged.shape[0]):
            for j in range(positions.shape[0]):
                at = positions[j] - 1 - k
                lagged[k, j] = x[at] if at >= 0 and x[at] == x[at] else 0


def returns(const double[:, ::1] runs, const double[:, ::1] means, const double[:, ::1] lagged,
            const double[::1] a, const double[::1] c, const double[::1] decays, double least):
    """[step, run]: the returns that the runs of Z give. No variance is under `least`.

    The states are as `before` gives them: one for each run, or one for all.
    """
    cdef int64_t n_runs = runs.shape[1], n_lags = lagged.shape[0], n_means = means.shape[0]
    cdef int64_t strip, first, n, t, i, k
    result = np.empty((n_lags + runs.shape[0], n_runs))
    cdef double[:, ::1] x = result, state = np.empty((n_means, STRIP))
    cdef double[STRIP] variance
    cdef double *new
    cdef double *old
    cdef double weight, decay, sign, part
    with nogil:
        for strip in range((n_runs + STRIP - 1) // STRIP):
            first = strip * STRIP
            n = min(<int64_t>STRIP, n_runs - first)
            for i in range(n):
                t = first + i if means.shape[1] > 1 else 0
                for k in range(n_means):
                    state[k, i] = means[k, t]
                for k in range(n_lags):
                    x[n_lags - 1 - k, first + i] = lagged[k, t]
            for t in range(runs.shape[0]):
                for i in range(n):
                    variance[i] = c[0]
                for k in range(n_means):
                    old, weight = &state[k, 0], c[1 + k]
                    for i in range(n):
                        variance[i] += weight * old[i]
                new, old, weight = &x[n_lags + t, first], &x[n_lags + t - 1, first], a[1]
                part = a[0]
                for i in range(n):
                    new[i] = (part + weight * fabs(old[i])
                              + sqrt(max(variance[i], least)) * runs[t, first + i])
                for k in range(n_lags):
                    old, weight = &x[n_lags + t - 1 - k, first], a[2 + k]
                    for i in range(n):
                        new[i] += weight * old[i]
                for k in range(n_means):
                    old, decay, sign = &state[k, 0], decays[k], 1 - 2 * (k % 2)
                    for i in range(n):
                        part = max(sign * new[i], 0.0)
                        old[i] = decay * old[i] + (1 - decay) * part * part
    return result[n_lags:]


def iterated(const double[::1] values, const int64_t[::1] positions, const int64_t[::1] lags,
             const double[::1] coefficients, int64_t horizon):
    """[step, position]: an autoregression's forecasts from the values up to each position.

    The lags ascend. Values before the first count as 0.
    """
    cdef int64_t strip, first, n, t, i, k, at
    result = np.zeros((horizon, positions.shape[0]))
    cdef double[:, ::1] out = result
    cdef double *new
    cdef double *old
    cdef double weight
    with nogil:
        for strip in range((positions.shape[0] + STRIP - 1) // STRIP):
            first = strip * STRIP
            n = min(<int64_t>STRIP, positions.shape[0] - first)
            for t in range(horizon):
                for k in range(lags.shape[0]):
                    new, weight = &out[t, first], coefficients[k]
                    if lags[k] <= t:
                        old = &out[t - lags[k], first]
                        for i in range(n):
                            new[i] += weight * old[i]
                    else:
                        for i in range(n):
                            at = positions[first + i] + t + 1 - lags[k]
                            new[i] += weight * values[at] if at >= 0 else 0
    return result
