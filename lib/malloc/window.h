/* SPDX-License-Identifier: MIT */
/*
 * A window is a copy of one range's bounds, in the form that is quickest to test.
 * Each cache and each arena keeps one on the range that it last needed, so most
 * pointers are placed with one comparison and no search of the tree.
 */
#ifndef PTM_WINDOW_H
#define PTM_WINDOW_H

#include "ranges.h"

/* Top or the seals take at least the last CHUNK_MIN bytes, so no block lies in them. */
static inline struct window window_on(struct ptm_heap *heap, const struct heap_range *range)
{
	uintptr_t first = (uintptr_t)chunk_block(range_first_chunk(range));
	uintptr_t limit = range->start + shared_load(range->size) - CHUNK_MIN;

	return (struct window){
		.limit = limit,
		.units = (limit + CHUNK_ALIGN - first) / CHUNK_ALIGN,
		.flags = range_flags(range) | CHUNK_PREV_IN_USE,
		.arena = range_arena(heap, range),
	};
}

/* Another CPU closes a window by clearing its units. */
static inline void window_copy(struct window *to, const struct window *from)
{
	to->limit = from->limit;
	to->flags = from->flags;
	to->arena = from->arena;
	shared_store(to->units, from->units);
}

static inline bool window_ends_at(const struct window *window, const void *address)
{
	return (uintptr_t)address == window->limit + CHUNK_MIN;
}

/* Units of alignment from @chunk's block up to the limit. Huge if that is not a whole number. */
static inline size_t window_room(const struct window *window, const struct chunk *chunk)
{
	return aligned_units(window->limit - (uintptr_t)chunk_block(chunk));
}

/* Whether @chunk is aligned, and its header and all four links can be read. */
static inline bool window_holds(const struct window *window, const struct chunk *chunk)
{
	return window_room(window, chunk) < racy_load(window->units);
}

/* For a chunk in the window: whether it can have @size, and then has a next header. */
static inline bool window_fits(const struct window *window, const struct chunk *chunk, size_t size)
{
	return exact_bin(size) < window_room(window, chunk);
}

/* For a chunk in the window: whether one of @size leaves room for nothing but the seals. */
static inline bool window_is_filled_by(const struct window *window, size_t size)
{
	return size / CHUNK_ALIGN + 1 >= window->units;
}

/*
 * Whether @chunk is in the window, has a sound head, and is in use by the word of
 * a sound next head. That may be top's, which ends with the range.
 */
static HOT_INLINE bool window_has_used(const struct window *window, const struct chunk *chunk)
{
	size_t size, next_size;

	if (rarely(!window_holds(window, chunk)))
		return false;

	/* A wrong flag stays in the size, which is then not aligned. */
	size = (chunk_head(chunk) | CHUNK_PREV_IN_USE) ^ window->flags;
	if (rarely(!window_fits(window, chunk, size)))
		return false;

	/* The next size may be anything from a seal's to all that is left of the range. */
	next_size = chunk_head(chunk_at(chunk, size)) ^ window->flags;
	return aligned_units(next_size - CHUNK_HEADER) <=
	       window_room(window, chunk) - exact_bin(size);
}

#endif
