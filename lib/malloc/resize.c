/* SPDX-License-Identifier: MIT */
/* The long way through realloc: in place if a neighbour allows it, else by moving. */
#include "internal.h"

static bool grow_into_top(struct arena *arena, struct chunk *chunk, size_t size)
{
	if (chunk_next(chunk) != arena->top ||
	    chunk_size(chunk) + top_size(arena) < size + CHUNK_MIN)
		return false;
	chunk_join(chunk, arena->top);
	arena->top = chunk_cut(chunk, size);
	tell(arena->heap, PTM_EVENT_RESIZE_TOP, chunk, size, 0);
	return true;
}

static bool absorb_free_neighbour(struct arena *arena, struct chunk *chunk, size_t size)
{
	struct chunk *next = chunk_next(chunk);

	if (next == arena->top || !chunk_is_free(next) ||
	    chunk_size(chunk) + chunk_size(next) < size)
		return false;
	bin_remove(arena, next);
	chunk_join(chunk, next);
	chunk_mark_in_use(chunk);
	tell(arena->heap, PTM_EVENT_RESIZE_ABSORB, chunk, size, 0);
	return true;
}

/* Cuts off what @chunk has beyond @size, unlocks @arena, and releases that. */
static void unlock_and_shorten(struct arena *arena, struct chunk *chunk, size_t size)
{
	struct call *call = arena->call;
	struct chunk *tail = chunk_size(chunk) >= size + CHUNK_MIN ? chunk_cut(chunk, size) : NULL;

	arena_unlock(arena);
	if (tail)
		release_tail(call, arena, tail);
}

static bool resize_in_arena(struct call *call, struct chunk *chunk, size_t bytes)
{
	struct arena *arena = chunk_arena(call->heap, chunk);
	size_t size = size_for_call(call, bytes);
	bool done = chunk_usable(chunk) >= bytes;

	if (done)
		tell(call->heap, PTM_EVENT_RESIZE_FITS, chunk, size, 0);
	if (done && chunk_size(chunk) < size + CHUNK_MIN)
		return true;

	arena_lock(call, arena);
	checked_in_use(arena, chunk);
	done = done || grow_into_top(arena, chunk, size) ||
	       absorb_free_neighbour(arena, chunk, size);
	unlock_and_shorten(arena, chunk, size);
	return done;
}

/* A mapping keeps its offset in the page when it moves, but no larger alignment. */
static struct chunk *resize_mapped(struct call *call, struct heap_range *range, size_t bytes,
				   size_t alignment)
{
	struct chunk *chunk = NULL;

	if (!(call->flags & PTM_IN_PLACE) && alignment <= PAGE_BYTES)
		chunk = remap_chunk(call, range, size_for_request(bytes));
	if (chunk)
		return chunk;
	chunk = range_first_chunk(range);
	if (chunk_usable(chunk) < bytes)
		return NULL;
	tell(call->heap, PTM_EVENT_RESIZE_FITS, chunk, chunk_size(chunk), 0);
	return chunk;
}

/* The resized chunk, or NULL if its data has to be copied. */
static struct chunk *resize_without_copy(struct call *call, struct heap_range *range,
					 struct chunk *chunk, size_t bytes, size_t alignment)
{
	if (!is_aligned((uintptr_t)chunk_block(chunk), alignment))
		return NULL;
	if (chunk_is_mapped(chunk))
		return resize_mapped(call, range, bytes, alignment);
	return resize_in_arena(call, chunk, bytes) ? chunk : NULL;
}

/* A search may consolidate or grow, and so come up with the very chunk above. */
static bool absorb_if_adjoining(struct call *call, struct chunk *chunk, struct chunk *found,
				size_t bytes, size_t alignment)
{
	struct arena *arena;

	if (chunk_is_mapped(chunk) || found != chunk_next(chunk) || alignment > CHUNK_ALIGN)
		return false;
	arena = chunk_arena(call->heap, chunk);
	arena_lock(call, arena);
	chunk_join(chunk, found);
	tell(call->heap, PTM_EVENT_RESIZE_ABSORB, chunk, size_for_call(call, bytes), 0);
	unlock_and_shorten(arena, chunk, size_for_call(call, bytes));
	return true;
}

static struct chunk *try_resize(struct call *call, struct chunk *chunk, size_t bytes,
				size_t alignment)
{
	struct heap_range *range;
	struct chunk *resized, *found = NULL;

	call_begin(call);
	range = verify_block(call, chunk_block(chunk));
	resized = resize_without_copy(call, range, chunk, bytes, alignment);
	if (!resized && !(call->flags & PTM_IN_PLACE))
		found = obtain_chunk(call, bytes, alignment);
	if (found && absorb_if_adjoining(call, chunk, found, bytes, alignment))
		resized = chunk;
	call_end(call);
	if (resized || !found)
		return resized;

	tell(call->heap, PTM_EVENT_RESIZE_MOVE, chunk, chunk_size(found), 0);
	copy_bytes(chunk_block(found), chunk_block(chunk),
		   lesser(chunk_usable(chunk), chunk_usable(found)));
	free_block(call, chunk_block(chunk));
	return found;
}

/* Returns the block, or NULL with @block as it was. */
INTERNAL void *resize_block(struct call *call, void *block, size_t bytes, size_t alignment)
{
	size_t old_bytes = measure_block(call, block);
	struct chunk *chunk;

	alignment = usable_alignment(alignment);
	if ((bytes | alignment) > REQUEST_MAX)
		return NULL;
	call->flags |= CALL_SKIPS_TCACHE;
	do
		chunk = try_resize(call, chunk_of(block), bytes, alignment);
	while (!chunk && !(call->flags & PTM_IN_PLACE) && retry_after_reclaim(call, bytes));
	if (!chunk)
		return NULL;
	fill_new_bytes(call, chunk, old_bytes);
	return chunk_block(chunk);
}
