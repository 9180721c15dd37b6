# Python's end of pulse.h. A listener is a list: the progress callback or None, then any exception.
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t


cdef extern from "pulse.h" nogil:
    ctypedef struct ts_pulse:
        int stop, out_of_memory
        double due, progress
        int (*ask)(void *listener, double progress) noexcept nogil
        void *listener

    bint ts_stopped(ts_pulse *pulse)
    bint ts_stopped_at(ts_pulse *pulse, int64_t task, int64_t n_tasks)
    void ts_out_of_memory(ts_pulse *pulse)


cdef inline int ask_python(void *listener, double progress) noexcept nogil:
    with gil:
        try:
            PyErr_CheckSignals()
            if (<list>listener)[0] is not None:
                (<list>listener)[0](progress)
        except BaseException as error:
            (<list>listener).append(error)
            return 1
    return 0


cdef inline ts_pulse new_pulse(list listener) noexcept:
    return ts_pulse(0, 0, 0, 0, ask_python, <void *>listener)


cdef inline void raise_if_stopped(const ts_pulse *pulse) except *:
    if len(<list>pulse.listener) > 1:
        raise (<list>pulse.listener).pop()
    if pulse.out_of_memory:
        raise MemoryError()
