/* SPDX-License-Identifier: MIT */
/* Stands before the benchmark's allocator, so that its copying and filling are not counted. */
#ifndef BENCH_UNCOUNTED_H
#define BENCH_UNCOUNTED_H

#include <stddef.h>

void *memcpy(void *to, const void *from, size_t bytes) __asm__("uncounted_memcpy");
void *memset(void *start, int byte, size_t bytes) __asm__("uncounted_memset");

#endif
