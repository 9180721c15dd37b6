/* Lets a long loop notice Ctrl-C, and say how far it has come. */
#ifndef TAILSPEC_PULSE_H
#define TAILSPEC_PULSE_H
#include <stdint.h>
#include <time.h>

/* C11's timespec_get is missing from older macOS and from MinGW. */
static inline double ts_seconds(void) {
#ifdef _WIN32
    return (double)clock() / CLOCKS_PER_SEC; /* which is the wall's time there */
#else
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
#endif
}

#ifdef _OPENMP
#include <omp.h>
#define ts_thread() omp_get_thread_num()
#else
#define ts_thread() 0
#endif

#define TS_PULSE_SECONDS 0.05

typedef struct {
    volatile int stop, out_of_memory;
    double due, progress;
    int (*ask)(void *listener, double progress); /* takes the GIL; true means stop */
    void *listener;
} ts_pulse;

/* Any thread may call this; only the first, which is Python's own, asks the listener. */
static inline int ts_stopped(ts_pulse *pulse) {
    if (!pulse->stop && ts_thread() == 0) {
        const double now = ts_seconds();
        if (now >= pulse->due) {
            if (pulse->due && pulse->ask(pulse->listener, pulse->progress)) pulse->stop = 1;
            pulse->due = now + TS_PULSE_SECONDS;
        }
    }
    return pulse->stop;
}

static inline int ts_stopped_at(ts_pulse *pulse, int64_t task, int64_t n_tasks) {
    if (ts_thread() == 0) pulse->progress = (double)task / n_tasks;
    return ts_stopped(pulse);
}

static inline void ts_out_of_memory(ts_pulse *pulse) { pulse->stop = pulse->out_of_memory = 1; }
#endif
