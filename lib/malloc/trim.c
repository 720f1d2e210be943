/* SPDX-License-Identifier: MIT */
/* Giving an arena's memory back to the source: the end of top, whole ranges, and free pages. */
#include "internal.h"

/* Needs only the arena's lock. */
INTERNAL bool top_can_shrink(struct arena *arena, size_t pad)
{
	return top_excess(arena, pad) && (!is_main(arena) || main_can_shrink(arena));
}

/* Leaves top @pad bytes. Needs the source lock. */
INTERNAL bool shrink_top(struct call *call, struct arena *arena, size_t pad)
{
	return is_main(arena) ? main_shrink(call, pad) : secondary_shrink(call, arena, pad);
}

/* Likewise, once a secondary arena's free heaps have gone. */
INTERNAL bool trim_arena(struct call *call, struct arena *arena, size_t pad)
{
	bool dropped = !is_main(arena) && secondary_drop_all_free(call, arena, pad);

	return shrink_top(call, arena, pad) || dropped;
}

/* Whether @range of @arena is one that goes back whole: not given memory, nor the arena's home. */
static bool can_drop(const struct arena *arena, const struct heap_range *range)
{
	if (is_arena_heap(range))
		return !range_holds(range, arena);
	return range_kind(range) == RANGE_BORROWED;
}

/* Whether top is all of a range that could be dropped. Needs only the arena's lock. */
INTERNAL bool top_can_drop(const struct arena *arena)
{
	return arena->top == range_first_chunk(arena->range) && can_drop(arena, arena->range);
}

/* Drops the range at @address, if that is still one of @arena and free. Needs the source lock. */
INTERNAL void drop_range_at(struct call *call, struct arena *arena, const void *address)
{
	struct heap_range *range = range_find(call, address);

	if (!range || range_arena(call->heap, range) != arena || !can_drop(arena, range))
		return;
	if (is_main(arena))
		main_drop_if_free(call, range);
	else
		secondary_drop_if_free(call, arena, range);
}

INTERNAL void consolidate_all(struct call *call)
{
	for_each_arena(arena, call->heap) {
		arena_lock(call, arena);
		consolidate(arena);
		arena_unlock(arena);
	}
}

/* Discards the whole pages in a free chunk of @size, but for its links and first @pad bytes. */
static bool discard_pages(const struct ptm_source *source, const struct chunk *chunk, size_t size,
			  size_t pad)
{
	uintptr_t start = align_up((uintptr_t)chunk + LARGE_HEADER + pad, PAGE_BYTES);
	size_t skipped = start - (uintptr_t)chunk;

	if (pad >= size || skipped + PAGE_BYTES > size)
		return false;
	source->discard(source->context, (void *)start, align_down(size - skipped, PAGE_BYTES));
	return true;
}

/*
 * Gives back all that @arena can spare but @pad bytes of top, and forgets what it has
 * learnt. Pages that cannot leave, even top's, are discarded. Needs the source lock.
 */
INTERNAL bool trim_fully(struct call *call, struct arena *arena, size_t pad)
{
	const struct ptm_source *source = &call->heap->source;
	bool trimmed = trim_arena(call, arena, pad);

	arena_lock(call, arena);
	arena->retention = (struct retention){ 0 };
	if (source->discard) {
		trimmed |= discard_pages(source, arena->top, checked_top_size(arena), pad);
		for_each_free_chunk(chunk, arena)
			trimmed |= discard_pages(source, chunk, checked_free_size(arena, chunk), 0);
	}
	arena_unlock(arena);
	return trimmed;
}

/* Consolidates, and gives back all that the arenas can spare but @pad bytes of each top. */
INTERNAL bool trim_all(struct call *call, size_t pad)
{
	bool trimmed = false;

	consolidate_all(call);
	if (!source_lock(call))
		return false;
	for_each_range(range, call->heap)
		if (range_kind(range) == RANGE_BORROWED)
			trimmed |= main_drop_if_free(call, range);
	for_each_arena(arena, call->heap)
		trimmed |= trim_fully(call, arena, pad);
	source_unlock(call);
	return trimmed;
}
