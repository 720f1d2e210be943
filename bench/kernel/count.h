/* SPDX-License-Identifier: MIT */
/* Counting guest instructions: under QEMU's -icount shift=0, the time stamp is their number. */
#ifndef BENCH_COUNT_H
#define BENCH_COUNT_H

#include "arch/x86/instructions.h"
#include "kernel/kernel.h"

struct allocator {
	void *(*malloc)(size_t bytes);
	void (*free)(void *block);
	void *(*calloc)(size_t count, size_t bytes);
	void *(*realloc)(void *block, size_t bytes);
	void *(*memalign)(size_t alignment, size_t bytes);
};

/* Sends the calls of calls.h to @allocator. Interrupts must stay off. */
void count_start(const struct allocator *allocator);

/* Prints the number of calls, and the sum, 99.9th percentile and worst of their counts. */
void count_print(void);

extern uint32_t uncounted_instructions;

/* For what is not the allocator's own work: the memory source, copying and filling. */
#define UNCOUNTED(statement)                                                          \
	do {                                                                          \
		uint32_t before = uncounted_instructions;                             \
		uint32_t since = (uint32_t)read_timestamp();                          \
                                                                                      \
		statement;                                                            \
		uncounted_instructions = before + (uint32_t)read_timestamp() - since; \
	} while (0)

#endif
