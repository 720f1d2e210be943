/* SPDX-License-Identifier: MIT */
/*
 * The class of each size, as a table. The arithmetic in sizes.h has a branch
 * between small and wide sizes, which a program that mixes them cannot predict.
 */
#ifndef PTM_CLASSES_H
#define PTM_CLASSES_H

#include "sizes.h"

#define CLASS_TABLE_LENGTH ((HAS_FAST ? CLASS_CHUNK_MAX : TCACHE_CHUNK_MAX) / CHUNK_ALIGN + 2)

/* class_for_size() by units of alignment. The first heap that is set up fills it. */
INTERNAL uint8_t class_table[CLASS_TABLE_LENGTH];

static inline size_t class_to_take(size_t bytes)
{
	return racy_load(class_table[(bytes + WORD_BYTES + CHUNK_ALIGN - 1) / CHUNK_ALIGN]);
}

/* A chunk can serve the class below the one that the next larger size needs. */
static inline size_t class_to_put(size_t size)
{
	return (size_t)racy_load(class_table[exact_bin(size) + CHUNK_MIN / CHUNK_ALIGN + 1]) - 1;
}

#endif
