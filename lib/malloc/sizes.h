/* SPDX-License-Identifier: MIT */
/* Every size and bin number. This is the only file that knows the word size. */
#ifndef PTM_SIZES_H
#define PTM_SIZES_H

#include "compiler.h"
#include "ptmetal.h"

#define KIBIBYTE ((size_t)1024)
#define MEBIBYTE (1024 * KIBIBYTE)

#if __SIZEOF_SIZE_T__ > 4
#define HALF_WORD uint32_t
#define ALIGN_BITS 4U
#define MMAP_CEILING (32 * MEBIBYTE)
#define ARENA_HEAP_BYTES (64 * MEBIBYTE)
#define ARENAS_PER_CPU 8U
#define HEAD_SIZE_LIKELY ((size_t)1 << 30) /* a larger size is looked at twice */
#define NARROW_BINS_BASE 48U /* the 64-byte-wide large bins: bin = base + size / 64 */
#define NARROW_BINS_LAST 48U /* ... while size / 64 is at most this */
#else
#define HALF_WORD uint16_t
#define ALIGN_BITS 3U
#define MMAP_CEILING (512 * KIBIBYTE)
#define ARENA_HEAP_BYTES MEBIBYTE
#define ARENAS_PER_CPU 2U
#define HEAD_SIZE_LIKELY ((size_t)1 << 28)
#define NARROW_BINS_BASE 56U
#define NARROW_BINS_LAST 38U
#endif

#define WORD_BYTES sizeof(size_t)
#define PAGE_BYTES PTM_PAGE_SIZE
#define CHUNK_ALIGN PTM_ALIGNMENT
#define CHUNK_HEADER (2 * WORD_BYTES)
#define CHUNK_MIN (4 * WORD_BYTES)
#define CHUNK_LARGE (64 * CHUNK_ALIGN) /* smaller chunks have a bin for each size */
#define REQUEST_MAX (SIZE_MAX / 2)

#define TCACHE_BINS 64U
#define TCACHE_FULL 7
#define TCACHE_CHUNK_MAX (CHUNK_MIN + (TCACHE_BINS - 1) * CHUNK_ALIGN)
#define TCACHE_REQUEST_MAX (TCACHE_CHUNK_MAX - WORD_BYTES)

#define FAST_BINS 10U
#define FAST_LIMIT_DEFAULT (16 * WORD_BYTES)
#define FAST_REQUEST_MAX (20 * WORD_BYTES)

#define UNSORTED_BIN 1U
#define FIRST_LARGE_BIN 64U
#define LAST_BIN 126U
#define ARENA_BINS 128U

#define TOP_PAD_DEFAULT (128 * KIBIBYTE)
#define TRIM_THRESHOLD_DEFAULT (128 * KIBIBYTE)
#define MMAP_THRESHOLD_DEFAULT (128 * KIBIBYTE)
#define MMAP_MAX_DEFAULT 65536

_Static_assert(CHUNK_ALIGN == 1U << ALIGN_BITS, "the alignment is two words");
_Static_assert(sizeof(size_t) == sizeof(void *) && sizeof(size_t) == sizeof(long),
	       "sizes, pointers and longs are one word each");

/* A block may use the first word of the next chunk, so it needs only one word more. */
static inline size_t size_for_request(size_t bytes)
{
	return greater(CHUNK_MIN, align_up(bytes + WORD_BYTES, CHUNK_ALIGN));
}

/*
 * @bytes in units of the alignment. Rotating sends any odd bits to the top, so
 * one comparison with a limit tests both the range and the alignment.
 */
static inline size_t aligned_units(size_t bytes)
{
	return bytes >> ALIGN_BITS | bytes << (WORD_BITS - ALIGN_BITS);
}

/* Tcache bins and fast bins both count from the smallest chunk. */
static inline size_t exact_bin(size_t size)
{
	return aligned_units(size - CHUNK_MIN);
}

static inline size_t exact_bin_size(size_t bin)
{
	return CHUNK_MIN + bin * CHUNK_ALIGN;
}

/* The small or large bin of a free chunk. Large bins widen as sizes grow. */
static inline unsigned int arena_bin(size_t size)
{
	if (size < CHUNK_LARGE)
		return (unsigned int)(size / CHUNK_ALIGN);
	if (size / 64 <= NARROW_BINS_LAST)
		return NARROW_BINS_BASE + (unsigned int)(size / 64);
	if (size / 512 <= 20)
		return 91 + (unsigned int)(size / 512);
	if (size / 4096 <= 10)
		return 110 + (unsigned int)(size / 4096);
	if (size / 32768 <= 4)
		return 119 + (unsigned int)(size / 32768);
	if (size / 262144 <= 2)
		return 124 + (unsigned int)(size / 262144);
	return LAST_BIN;
}

/*
 * The fast profile caches larger chunks too. Its classes are the tcache's bins,
 * then eight for each doubling. Those are laid out without the header, so that
 * a request of a power of two fits its class with nothing to spare.
 */
#define CLASS_STEP_BITS 3U
#define CLASS_STEPS (1U << CLASS_STEP_BITS)
#define CLASS_FIRST_BIT (ALIGN_BITS + 6)
#define CLASS_LAST_BIT 16U
#define CLASSES (TCACHE_BINS + CLASS_STEPS * (CLASS_LAST_BIT - CLASS_FIRST_BIT))
#define CLASS_CHUNK_MAX (((size_t)1 << CLASS_LAST_BIT) + CHUNK_HEADER)
#define CLASS_REQUEST_MAX (CLASS_CHUNK_MAX - WORD_BYTES)

_Static_assert(TCACHE_CHUNK_MAX == ((size_t)1 << CLASS_FIRST_BIT) + CHUNK_HEADER,
	       "the wide classes go on from the last tcache bin");

/* The last class whose size is at most @size, which is TCACHE_CHUNK_MAX or more. */
static inline size_t wide_class_within(size_t size)
{
	size_t body = size - CHUNK_HEADER;
	unsigned int bit = highest_bit(body);
	size_t step = (body >> (bit - CLASS_STEP_BITS)) - CLASS_STEPS;

	return TCACHE_BINS - 1 + (size_t)(bit - CLASS_FIRST_BIT) * CLASS_STEPS + step;
}

/* The class that a chunk of @size can serve. */
static inline size_t class_of_chunk(size_t size)
{
	return size <= TCACHE_CHUNK_MAX ? exact_bin(size) : wide_class_within(size);
}

/* The class whose chunks can serve a need for @size. */
static inline size_t class_for_size(size_t size)
{
	return size <= TCACHE_CHUNK_MAX ? exact_bin(size) : wide_class_within(size - 1) + 1;
}

static inline size_t class_size(size_t size_class)
{
	size_t step = size_class - (TCACHE_BINS - 1);
	size_t shift = CLASS_FIRST_BIT - CLASS_STEP_BITS + step / CLASS_STEPS;

	if (size_class < TCACHE_BINS)
		return exact_bin_size(size_class);
	return ((CLASS_STEPS + step % CLASS_STEPS) << shift) + CHUNK_HEADER;
}

#endif
