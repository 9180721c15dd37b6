"""The models' recursions. Each turns innovations into a series in place, and returns its state."""
from libc.math cimport exp, expm1, fabs, log, sqrt
from libc.stdint cimport int64_t


def garch(double[::1] noise, double variance, double omega, double a, double b):
    cdef int64_t i
    cdef double square
    with nogil:
        for i in range(noise.shape[0]):
            square = noise[i] * noise[i]
            noise[i] *= sqrt(variance)
            variance = omega + (a * square + b) * variance
    return variance


def t_copula(double[::1] noise, double last, double rho, double df):
    """The noise is Student's t with df + 1 degrees of freedom."""
    cdef int64_t i
    cdef double spread = (1 - rho * rho) / (df + 1)
    with nogil:
        for i in range(noise.shape[0]):
            last = rho * last + sqrt((df + last * last) * spread) * noise[i]
            noise[i] = last
    return last


def gumbel_copula(double[::1] noise, double last, double theta):
    """The noise is standard exponential, and the chain is -log U for uniform margins U.

    Inverting the conditional law means solving last * expm1(d) + (theta - 1) * d = noise for d;
    the next value is then last * expm1(theta * d) ** (1 / theta).
    """
    cdef int64_t i
    cdef double d, grown, step
    with nogil:
        for i in range(noise.shape[0]):
            # Both bounds lie above the root of a convex function, so Newton's steps descend.
            d = min(log(1 + noise[i] / last), noise[i] / (last + theta - 1))
            for _ in range(60):
                grown = expm1(d)
                step = last * grown + (theta - 1) * d - noise[i]
                step /= last * (grown + 1) + theta - 1
                d -= step
                if fabs(step) <= 1e-8 * d:  # the error left is about its square
                    break
            last *= exp(d + log(-expm1(-theta * d)) / theta)
            last = max(last, 1e-300)
            noise[i] = last
    return last


def affine(double[::1] shifts, const double[::1] factors, double last):
    cdef int64_t i
    with nogil:
        for i in range(shifts.shape[0]):
            last = factors[i] * last + shifts[i]
            shifts[i] = last
    return last
