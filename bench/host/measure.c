/* SPDX-License-Identifier: MIT */
/*
 * usage: measure WORKLOAD|TRACE_FILE CALLS
 *
 * Runs one workload, and prints its nanoseconds, the peak resident KiB of the
 * process, and the library that malloc came from.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "files.h"
#include "workloads.h"

#define BATCH_BLOCKS 256
#define RING_BATCHES 16

/* Blocks cross in batches, so that the queue costs little beside the allocator. */
static struct {
	void *batches[RING_BATCHES][BATCH_BLOCKS];
	_Alignas(128) atomic_size_t made;
	_Alignas(128) atomic_size_t freed;
} ring;

static size_t calls;

static void run_workload(const struct workload *workload, size_t count, uint32_t seed)
{
	workload->run(workload, map_zeros(workload->slots * sizeof(void *)), count, seed);
}

static void *churn_thread(void *seed)
{
	run_workload(find_workload("churn-small"), calls / 2, (uint32_t)(uintptr_t)seed);
	return NULL;
}

static void wait_until_above(const atomic_size_t *counter, size_t value)
{
	for (unsigned int looks = 1; *counter <= value; looks++)
		if (looks % 4096 == 0)
			sched_yield();
}

static void *produce(void *unused)
{
	uint32_t seed = 1;

	for (size_t batch = 0; batch < calls / 2 / BATCH_BLOCKS; batch++) {
		if (batch >= RING_BATCHES)
			wait_until_above(&ring.freed, batch - RING_BATCHES);
		for (size_t i = 0; i < BATCH_BLOCKS; i++)
			ring.batches[batch % RING_BATCHES][i] =
				touched(malloc(small_size(next_random(&seed))));
		ring.made++;
	}
	return unused;
}

static void *consume(void *unused)
{
	for (size_t batch = 0; batch < calls / 2 / BATCH_BLOCKS; batch++) {
		wait_until_above(&ring.made, batch);
		for (size_t i = 0; i < BATCH_BLOCKS; i++)
			free(touched(ring.batches[batch % RING_BATCHES][i]));
		ring.freed++;
	}
	return unused;
}

static void run_threads(void *(*first)(void *), void *(*second)(void *))
{
	pthread_t threads[2];

	if (pthread_create(&threads[0], NULL, first, (void *)1) ||
	    pthread_create(&threads[1], NULL, second, (void *)2))
		errx(1, "cannot start a thread");
	pthread_join(threads[0], NULL);
	pthread_join(threads[1], NULL);
}

static long long nanoseconds(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static long long time_of(const char *name)
{
	size_t bytes;
	const struct trace *trace = strchr(name, '/') ? map_file(name, &bytes) : NULL;
	long long start = nanoseconds();

	if (trace)
		replay_trace(trace, map_zeros(trace->slots * sizeof(void *)), calls);
	else if (!strcmp(name, "two-threads"))
		run_threads(churn_thread, churn_thread);
	else if (!strcmp(name, "hand-over"))
		run_threads(produce, consume);
	else if (find_workload(name))
		run_workload(find_workload(name), calls, 1);
	else
		errx(1, "there is no workload '%s'", name);
	return nanoseconds() - start;
}

/* Unlike getrusage(), this forgets the program that started us. */
static long peak_kib(void)
{
	static char status[8192];
	int file = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
	const char *line = NULL;

	if (file >= 0 && read(file, status, sizeof(status) - 1) > 0)
		line = strstr(status, "VmHWM:");
	if (!line)
		errx(1, "/proc/self/status has no VmHWM");
	return strtol(line + strlen("VmHWM:"), NULL, 10);
}

int main(int count, char **arguments)
{
	long long time;
	long peak;
	Dl_info library;

	if (count != 3)
		errx(2, "usage: measure WORKLOAD|TRACE_FILE CALLS");
	calls = strtoul(arguments[2], NULL, 10);
	time = time_of(arguments[1]);
	peak = peak_kib();
	if (!dladdr(dlsym(RTLD_DEFAULT, "malloc"), &library))
		errx(1, "cannot tell where malloc is");
	printf("%lld %ld %s\n", time, peak, library.dli_fname);
	return 0;
}
