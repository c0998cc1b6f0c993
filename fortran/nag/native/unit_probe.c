/* The thread that tries a Fortran unit on our behalf. See outlet.f90. */
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <time.h>

void nagreg_wait_for_unit(int unit);

struct probe {
    int unit, is_running;
    bool is_abandoned; /* Then its thread frees it. */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t probe_ended = PTHREAD_COND_INITIALIZER;
static int running_probes, unscheduled_probes;

static void *run_probe(void *argument)
{
    struct probe *probe = argument;

    pthread_mutex_lock(&lock);
    unscheduled_probes--;
    pthread_mutex_unlock(&lock);
    nagreg_wait_for_unit(probe->unit);
    pthread_mutex_lock(&lock);
    running_probes--;
    probe->is_running = 0;
    if (probe->is_abandoned) free(probe);
    pthread_cond_broadcast(&probe_ended);
    pthread_mutex_unlock(&lock);
    return NULL;
}

/* Wait, with the lock, for a tenth of a second at most. Time is counted in short naps, and only
 * once the probes have had a processor, so that a crowded or paused machine does not use it up. */
static void wait_for_zero(const int *count)
{
    const long nap = 1000000, second = 1000 * nap;
    struct timespec end;

    for (int naps = 0; *count > 0 && naps < 100;) {
        clock_gettime(CLOCK_REALTIME, &end);
        end.tv_sec += (end.tv_nsec + nap) / second;
        end.tv_nsec = (end.tv_nsec + nap) % second;
        if (pthread_cond_timedwait(&probe_ended, &lock, &end) != 0 && unscheduled_probes == 0) naps++;
    }
}

/* At exit, Fortran frees its units without locking them, so no probe may still be reading one. */
static void let_probes_end(void)
{
    pthread_mutex_lock(&lock);
    wait_for_zero(&running_probes);
    pthread_mutex_unlock(&lock);
}

static void guard_exit(void) { atexit(let_probes_end); }

/* Without the memory for a thread there is no telling, and "busy" is the safe answer. */
bool nagreg_unit_is_busy(int unit)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    struct probe *probe = malloc(sizeof *probe);
    pthread_t thread;

    if (!probe) return true;
    *probe = (struct probe){.unit = unit, .is_running = 1};
    pthread_once(&once, guard_exit);
    pthread_mutex_lock(&lock);
    if (pthread_create(&thread, NULL, run_probe, probe) == 0) {
        running_probes++;
        unscheduled_probes++;
        wait_for_zero(&probe->is_running);
        probe->is_abandoned = probe->is_running;
        if (probe->is_abandoned) pthread_detach(thread);
        else pthread_join(thread, NULL);
    }
    bool is_busy = probe->is_running;
    if (!probe->is_abandoned) free(probe);
    pthread_mutex_unlock(&lock);
    return is_busy;
}
