/* SPDX-License-Identifier: MIT */
/* Copying and filling, a word at a time, with the CPU's string instructions. */
#include <stdint.h>
#include <string.h>

#include "arch.h"

void *memcpy(void *restrict to, const void *restrict from, size_t bytes)
{
	size_t words = bytes / WORD_BYTES, rest = bytes % WORD_BYTES;
	void *next = to;

	__asm__ volatile("rep movs" WORD_SUFFIX : "+D"(next), "+S"(from), "+c"(words) : : "memory");
	__asm__ volatile("rep movsb" : "+D"(next), "+S"(from), "+c"(rest) : : "memory");
	return to;
}

void *memset(void *to, int value, size_t bytes)
{
	size_t words = bytes / WORD_BYTES, rest = bytes % WORD_BYTES;
	size_t pattern = SIZE_MAX / UINT8_MAX * (uint8_t)value;
	void *next = to;

	__asm__ volatile("rep stos" WORD_SUFFIX
			 : "+D"(next), "+c"(words)
			 : "a"(pattern)
			 : "memory");
	__asm__ volatile("rep stosb" : "+D"(next), "+c"(rest) : "a"(pattern) : "memory");
	return to;
}
