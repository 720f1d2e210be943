/* SPDX-License-Identifier: MIT */
/* In a kernel, each call of a workload has its instructions counted. */
#ifndef BENCH_CALLS_H
#define BENCH_CALLS_H

#include <stddef.h>

void *bench_malloc(size_t bytes);
void bench_free(void *block);
void *bench_calloc(size_t count, size_t bytes);
void *bench_realloc(void *block, size_t bytes);
void *bench_memalign(size_t alignment, size_t bytes);

#endif
