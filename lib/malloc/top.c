/* SPDX-License-Identifier: MIT */
/*
 * Top: the chunk at the end of an arena's newest range, which grows and shrinks
 * with that range. When top moves to another range, two header-only chunks seal
 * the old one, so that nothing merges past its end:
 *
 *     | ... | the rest of the old top, free | seal | seal |
 *
 * Everything here needs the source lock as well as the arena's.
 */
#include "internal.h"

#define SEAL_BYTES CHUNK_HEADER

static void seal_top(struct arena *arena)
{
	size_t size = checked_top_size(arena);
	struct chunk *rest = arena->top, *seal = rest, *last;

	if (!rest)
		return;
	arena->top = NULL;
	if (size - 2 * SEAL_BYTES >= CHUNK_MIN)
		seal = chunk_cut(rest, size - 2 * SEAL_BYTES);

	/* A rest too small to be a chunk joins the first seal, so the last one notes its size. */
	last = chunk_cut(seal, chunk_size(seal) - SEAL_BYTES);
	last->prev_size = chunk_size(seal);
	if (seal != rest)
		bin_put_free(arena, rest, chunk_size(rest));
}

/* Makes all of the new @range top. */
INTERNAL void top_begin(struct arena *arena, struct heap_range *range)
{
	struct chunk *top = range_first_chunk(range);

	seal_top(arena);
	chunk_set_head(top, range_room(range, top) | range_flags(range) | CHUNK_PREV_IN_USE);
	arena->top = top;
	arena->range = range;
	arena->system_bytes += range->size;
	tell(arena->heap, PTM_EVENT_GROW, NULL, range->size, 0);
}

static struct chunk *first_seal(struct arena *arena, const struct heap_range *range)
{
	struct chunk *last = (struct chunk *)(range->start + range->size - SEAL_BYTES);

	if (!head_is_last(range, last) ||
	    (last->prev_size != SEAL_BYTES && last->prev_size != SEAL_BYTES + CHUNK_ALIGN))
		fail_check(arena->call, PTM_FAULT_HEADER, last);
	return chunk_prev(last);
}

/* The size of the free chunk before the seals of @range, or 0. */
INTERNAL size_t sealed_room(struct arena *arena, const struct heap_range *range)
{
	const struct chunk *seal = first_seal(arena, range);

	return prev_in_use(seal) ? 0 : seal->prev_size;
}

/* Moves top back to the end of the sealed @range. */
INTERNAL void top_reopen(struct arena *arena, struct heap_range *range)
{
	struct chunk *top = first_seal(arena, range);

	seal_top(arena);
	if (!prev_in_use(top)) {
		struct chunk *prev = chunk_prev(top);

		if (!arena_holds(arena, prev) || chunk_next(prev) != top)
			fail_check(arena->call, PTM_FAULT_PREV_SIZE, top);
		bin_remove(arena, prev);
		top = prev;
	}
	chunk_set_size(top, range_room(range, top));
	arena->top = top;
	arena->range = range;
}

/* Moves the end of top and of its range. A wrapped @change lowers it. */
INTERNAL void top_resize(struct arena *arena, size_t change)
{
	bool shrinks = change > REQUEST_MAX;

	chunk_set_size(arena->top, checked_top_size(arena) + change);
	range_resize(arena->heap, arena->range, arena->range->size + change);
	arena->window.units = 0;
	arena->system_bytes += change;
	tell(arena->heap, shrinks ? PTM_EVENT_TRIM : PTM_EVENT_GROW, NULL,
	     shrinks ? -change : change, 0);
}

/* The whole pages that top can lose and still keep @pad. Needs only the arena's lock. */
INTERNAL size_t top_excess(struct arena *arena, size_t pad)
{
	size_t size = checked_top_size(arena);

	if (size <= CHUNK_MIN || size - CHUNK_MIN - 1 <= pad)
		return 0;
	return align_down(size - CHUNK_MIN - 1 - pad, PAGE_BYTES);
}

/* If nothing in @range is in use, takes it from the arena and out of the tree. */
INTERNAL OUT_OF_LINE bool range_detach_if_free(struct arena *arena, struct heap_range *range)
{
	struct chunk *first = range_first_chunk(range);

	if (first == arena->top) {
		arena->top = NULL;
	} else if (arena->top && range == arena->range) {
		return false;
	} else if (chunk_next(first) == first_seal(arena, range) && chunk_is_free(first)) {
		bin_remove(arena, first);
	} else {
		return false;
	}
	arena->window.units = 0;
	arena->system_bytes -= range->size;
	tell(arena->heap, PTM_EVENT_TRIM, NULL, range->size, 0);
	range_remove(arena->call, range);
	return true;
}
