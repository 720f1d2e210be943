/* SPDX-License-Identifier: MIT */
/* On the host, LD_PRELOAD chooses the allocator. */
#ifndef BENCH_CALLS_H
#define BENCH_CALLS_H

#include <malloc.h>

#define bench_malloc malloc
#define bench_free free
#define bench_calloc calloc
#define bench_realloc realloc
#define bench_memalign memalign

#endif
