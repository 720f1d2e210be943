/* SPDX-License-Identifier: MIT */
/*
 * The sizes and the chunk layout that the design fixes. They are written out here,
 * and not taken from lib/malloc, so that a change there cannot change the tests.
 */
#ifndef TESTS_LAYOUT_H
#define TESTS_LAYOUT_H

#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define PAGE (4 * KIB)
#define BY_WIDTH(wide, narrow) ((size_t)(sizeof(void *) == 8 ? (wide) : (narrow)))

#define W sizeof(size_t)
#define A (2 * W)
#define MIN (4 * W)
#define LARGE (64 * A)
#define FAST_LIMIT (16 * W)
#define TCACHE_DEPTH 7
#define TCACHE_LARGEST (MIN + 63 * A)
#define TCACHE_RECORD BY_WIDTH(0x290, 0x188)
#define TOP_PAD (128 * KIB)
#define THRESHOLD (128 * KIB)
#define THRESHOLD_CEILING BY_WIDTH(32 * MIB, 512 * KIB)
#define SECONDARY_HEAP BY_WIDTH(64 * MIB, MIB)

/* One chunk size of each kind. */
#define TINY (3 * A) /* has a fast bin */
#define SMALL (20 * A) /* has a tcache bin and a small bin */
#define BIG (2 * KIB) /* has only a large bin, shared with the next three sizes at least */
#define MAPPED (200 * KIB)

enum {
	PREV_IN_USE = 1,
	IS_MAPPED = 2,
	IS_SECONDARY = 4
};

/* The words around a block, by their index from its start. */
enum word {
	PREV_SIZE = -2,
	HEAD,
	FORWARD,
	BACK,
	SMALLER,
	LARGER,
	LINK = FORWARD,
	MARK = BACK,
};

typedef uintptr_t __attribute__((may_alias)) heap_word;

#define WORD(block, index) (*(heap_word *)((uintptr_t)(block) + (uintptr_t)(index)*W))
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline size_t round_to(size_t value, size_t unit)
{
	return (value + unit - 1) & ~(unit - 1);
}

static inline uintptr_t header_address(const void *block)
{
	return (uintptr_t)block - A;
}

static inline size_t size_of(const void *block)
{
	return WORD(block, HEAD) & ~(size_t)7;
}

static inline size_t flags_of(const void *block)
{
	return WORD(block, HEAD) & 7;
}

static inline char *block_above(const void *block)
{
	return (char *)((uintptr_t)block + size_of(block));
}

#endif
