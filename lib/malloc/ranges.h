/* SPDX-License-Identifier: MIT */
/*
 * Which memory is the heap's. All ranges are in one search tree, so that any
 * pointer, a caller's or a link, can be placed before it is followed.
 */
#ifndef PTM_RANGES_H
#define PTM_RANGES_H

#include "heap.h"

/* No real tree is nearly this deep; a search that raced with a change may be. */
#define RANGE_DEPTH_MAX 256

static inline bool range_holds(const struct heap_range *range, const void *address)
{
	return (uintptr_t)address - acquire_load(range->start) < acquire_load(range->size);
}

/* The bytes from @address, which is in @range, to its end. */
static inline size_t range_room(const struct heap_range *range, const void *address)
{
	return range->start + shared_load(range->size) - (uintptr_t)address;
}

static inline struct chunk *range_first_chunk(const struct heap_range *range)
{
	return (struct chunk *)(range->start + range->header);
}

static inline enum range_kind range_kind(const struct heap_range *range)
{
	return (enum range_kind)shared_load(range->kind);
}

static inline bool is_arena_heap(const struct heap_range *range)
{
	return HAS_SMP && range_kind(range) == RANGE_ARENA_HEAP;
}

/* NULL for the range of a mapped chunk. */
static inline struct arena *range_arena(struct ptm_heap *heap, const struct heap_range *range)
{
	if (is_arena_heap(range))
		return arena_heap_of(range->start)->arena;
	return range_kind(range) < RANGE_ARENA_HEAP ? &heap->main : NULL;
}

/* The M and S flags that every chunk in @range has. */
static inline size_t range_flags(const struct heap_range *range)
{
	if (is_arena_heap(range))
		return CHUNK_SECONDARY;
	return range_kind(range) < RANGE_ARENA_HEAP ? 0 : CHUNK_MAPPED;
}

/* The range that holds @address, or NULL. Reliable only while the tree does not change. */
static inline struct heap_range *range_search(const struct ptm_heap *heap, const void *address)
{
	struct heap_range *range = acquire_load(heap->ranges);

	for (int depth = 0; range && depth < RANGE_DEPTH_MAX; depth++) {
		if (range_holds(range, address))
			return range;
		if ((uintptr_t)address < acquire_load(range->start))
			range = acquire_load(range->lower);
		else
			range = acquire_load(range->higher);
	}
	return NULL;
}

/* The first range that starts above @address, or NULL. Likewise. */
static inline struct heap_range *range_above(const struct ptm_heap *heap, uintptr_t address)
{
	struct heap_range *found = NULL;

	for (struct heap_range *range = heap->ranges; range;) {
		if (range->start > address) {
			found = range;
			range = range->lower;
		} else {
			range = range->higher;
		}
	}
	return found;
}

#define for_each_range(range, heap)                                  \
	for (struct heap_range *range = range_above(heap, 0); range; \
	     (range) = range_above(heap, (range)->start))

/* Whether @chunk's head is one that a chunk with a next chunk can have, there in @range. */
static inline bool head_is_sane(const struct heap_range *range, const struct chunk *chunk,
				size_t least)
{
	size_t size = (chunk_head(chunk) & ~CHUNK_PREV_IN_USE) ^ range_flags(range);

	return is_aligned(size, CHUNK_ALIGN) && size >= least && size < range_room(range, chunk);
}

/* Whether @chunk's head is that of the last chunk in @range: top, or the second seal. */
static inline bool head_is_last(const struct heap_range *range, const struct chunk *chunk)
{
	return chunk_head(chunk) ==
	       (range_room(range, chunk) | range_flags(range) | CHUNK_PREV_IN_USE);
}

/* For a chunk with a sane head. Top is never as small as the last seal. */
static inline bool is_first_seal(const struct heap_range *range, const struct chunk *chunk)
{
	return range_room(range, chunk_next(chunk)) == CHUNK_HEADER;
}

/* Whether @chunk's header is that of the mapped chunk in @range. */
static inline bool head_is_mapping(const struct heap_range *range, const struct chunk *chunk)
{
	return chunk_head(chunk) == (range_room(range, chunk) | CHUNK_MAPPED) &&
	       chunk->prev_size == (uintptr_t)chunk - range->start;
}

#endif
