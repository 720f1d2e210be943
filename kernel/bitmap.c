/* SPDX-License-Identifier: MIT */
#include "kernel/bitmap.h"

static unsigned long word_of(bool value)
{
	return value ? ~0UL : 0;
}

void bitmap_fill(unsigned long *map, size_t start, size_t end, bool value)
{
	while (start < end) {
		size_t shift = start % BITS_PER_WORD;
		size_t bits = min_size(end - start, BITS_PER_WORD - shift);
		unsigned long mask = ~0UL >> (BITS_PER_WORD - bits) << shift;
		unsigned long *word = &map[start / BITS_PER_WORD];

		*word = (*word & ~mask) | (word_of(value) & mask);
		start += bits;
	}
}

size_t bitmap_run_up(const unsigned long *map, size_t start, size_t end, bool value)
{
	while (start < end) {
		size_t shift = start % BITS_PER_WORD;
		unsigned long others = (map[start / BITS_PER_WORD] ^ word_of(value)) >> shift;

		if (others)
			return min_size(start + (size_t)__builtin_ctzl(others), end);
		start += BITS_PER_WORD - shift;
	}
	return end;
}

size_t bitmap_run_down(const unsigned long *map, size_t start, size_t end, bool value)
{
	while (end > start) {
		size_t shift = -end % BITS_PER_WORD;
		unsigned long others = (map[(end - 1) / BITS_PER_WORD] ^ word_of(value)) << shift;

		if (others)
			return max_size(end - (size_t)__builtin_clzl(others), start);
		end -= BITS_PER_WORD - shift;
	}
	return start;
}
