/* SPDX-License-Identifier: MIT */
/*
 * The class of each size, as a table. The arithmetic in sizes.h has a branch
 * between small and wide sizes, which a program that mixes them cannot predict.
 */
#ifndef PTM_CLASSES_H
#define PTM_CLASSES_H

#include "sizes.h"

#define CLASS_TABLE_LENGTH ((HAS_FAST ? CLASS_CHUNK_MAX : TCACHE_CHUNK_MAX) / CHUNK_ALIGN + 1)

/* By size, in units of alignment. The first heap that is set up fills it. */
INTERNAL struct {
	uint8_t to_take; /* class_for_size() */
	uint8_t to_put; /* class_of_chunk() */
} class_table[CLASS_TABLE_LENGTH];

/* The smallest requests land below CHUNK_MIN, where the table has class 0 too. */
static inline size_t class_to_take(size_t bytes)
{
	if (!HAS_SHORTCUTS)
		return class_for_size(size_for_request(bytes));
	return racy_load(class_table[(bytes + WORD_BYTES + CHUNK_ALIGN - 1) / CHUNK_ALIGN].to_take);
}

static inline size_t class_to_put(size_t size)
{
	if (!HAS_SHORTCUTS)
		return class_of_chunk(size);
	return racy_load(class_table[exact_bin(size) + CHUNK_MIN / CHUNK_ALIGN].to_put);
}

/* In the fast profile a realloc leaves a block where it is while it is at least half used. */
static inline bool block_stays(size_t usable, size_t bytes)
{
	return bytes <= usable && usable <= 2 * bytes + CHUNK_MIN;
}

#endif
