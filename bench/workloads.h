/* SPDX-License-Identifier: MIT */
/*
 * The workloads of one CPU, for the host and the kernels alike. They allocate
 * through the "calls.h" that their build finds, write to each block that they
 * get, and leave nothing allocated.
 */
#ifndef BENCH_WORKLOADS_H
#define BENCH_WORKLOADS_H

#include <stddef.h>
#include <stdint.h>

struct workload {
	const char *name;
	/* Makes about @calls calls. */
	void (*run)(const struct workload *workload, void **slots, size_t calls, uint32_t seed);
	size_t slots; /* how many it needs, all NULL */
	size_t (*size)(uint32_t random);
};

/* NULL if there is none of that name. */
const struct workload *find_workload(const char *name);

/* One call of a heap script that has been parsed beforehand. */
struct trace_call {
	uint32_t kind;
	uint32_t slot; /* of the result, or of the block to free */
	uint32_t first; /* calloc's count, memalign's alignment, or realloc's old slot */
	uint32_t bytes;
};

enum trace_kind {
	TRACE_MALLOC,
	TRACE_FREE,
	TRACE_CALLOC,
	TRACE_REALLOC,
	TRACE_MEMALIGN,
};

/* A trace file. Its last calls free what the script left. */
struct trace {
	uint32_t slots;
	uint32_t length;
	struct trace_call calls[];
};

/* Replays @trace whole, until it has made at least @calls calls. */
void replay_trace(const struct trace *trace, void **slots, size_t calls);

static inline uint32_t next_random(uint32_t *state)
{
	*state = *state * 1664525 + 1013904223;
	return *state ^ *state >> 16;
}

static inline size_t small_size(uint32_t random)
{
	return 8 + (((random & 0xffff) * 505) >> 16);
}

static inline void *touched(void *block)
{
	*(volatile char *)block = 1;
	return block;
}

#endif
