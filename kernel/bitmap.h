/* SPDX-License-Identifier: MIT */
/* One bit for each page, for the frames and for the address space. Ranges are [start, end). */
#ifndef KERNEL_BITMAP_H
#define KERNEL_BITMAP_H

#include "kernel/kernel.h"

#define BITS_PER_WORD (8 * sizeof(unsigned long))

static inline size_t bitmap_bytes(size_t bits)
{
	return round_up(bits, BITS_PER_WORD) / 8;
}

static inline bool bitmap_test(const unsigned long *map, size_t bit)
{
	return map[bit / BITS_PER_WORD] >> bit % BITS_PER_WORD & 1;
}

static inline void bitmap_flip(unsigned long *map, size_t bit)
{
	map[bit / BITS_PER_WORD] ^= 1UL << bit % BITS_PER_WORD;
}

void bitmap_fill(unsigned long *map, size_t start, size_t end, bool value);

/* Return: the end of the run of bits from @start that are all @value. */
size_t bitmap_run_up(const unsigned long *map, size_t start, size_t end, bool value);

/* Return: the start of the run of bits up to @end that are all @value. */
size_t bitmap_run_down(const unsigned long *map, size_t start, size_t end, bool value);

#endif
