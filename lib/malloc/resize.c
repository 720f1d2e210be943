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

static bool is_cached_size(const struct cache *cache, size_t bytes)
{
	return cache && bytes <= CLASS_REQUEST_MAX && cache_first(cache, class_to_take(bytes));
}

static bool resize_in_arena(struct call *call, struct arena *arena, struct chunk *chunk,
			    size_t bytes, bool may_move)
{
	size_t size = size_for_call(call, bytes);
	bool done = chunk_usable(chunk) >= bytes, stays = chunk_size(chunk) < size + CHUNK_MIN;

	/* The fast profile would rather copy to a cached chunk than take the arena's lock. */
	if (is_fast(call->heap) && may_move && chunk_size(chunk) <= CLASS_CHUNK_MAX) {
		stays = block_stays(chunk_usable(chunk), bytes);
		if (!stays && is_cached_size(call->cache, bytes))
			return false;
	}
	if (done)
		tell(call->heap, PTM_EVENT_RESIZE_FITS, chunk, size, 0);
	if (done && stays)
		return true;

	arena_lock(call, arena);
	check_in_use(arena, chunk);
	done = done || grow_into_top(arena, chunk, size) ||
	       absorb_free_neighbour(arena, chunk, size);
	unlock_and_shorten(arena, chunk, size);
	return done;
}

/* A mapping keeps its offset in the page when it moves, but no larger alignment. */
static struct chunk *resize_mapped(struct call *call, struct chunk *chunk, size_t bytes,
				   size_t alignment)
{
	struct chunk *remapped = NULL;

	if (!(call->flags & PTM_IN_PLACE) && alignment <= PAGE_BYTES)
		remapped = remap_chunk(call, chunk, size_for_request(bytes));
	if (remapped || chunk_usable(chunk) < bytes)
		return remapped;
	tell(call->heap, PTM_EVENT_RESIZE_FITS, chunk, chunk_size(chunk), 0);
	return chunk;
}

/* The resized chunk, or NULL if its data has to be copied. */
static struct chunk *resize_without_copy(struct call *call, struct arena *arena,
					 struct chunk *chunk, size_t bytes, size_t alignment)
{
	bool may_move = !(call->flags & PTM_IN_PLACE) && alignment == CHUNK_ALIGN;

	if (!is_aligned((uintptr_t)chunk_block(chunk), alignment))
		return NULL;
	if (!arena)
		return resize_mapped(call, chunk, bytes, alignment);
	return resize_in_arena(call, arena, chunk, bytes, may_move) ? chunk : NULL;
}

/* Interrupts are on during the copy, which may be long. */
static void move_data(struct call *call, struct arena *arena, struct chunk *from, struct chunk *to)
{
	tell(call->heap, PTM_EVENT_RESIZE_MOVE, from, chunk_size(to), 0);
	call_end(call);
	copy_bytes(chunk_block(to), chunk_block(from),
		   lesser(chunk_usable(from), chunk_usable(to)));
	call_begin(call);
	free_chunk(call, arena, from);
}

/* @arena is NULL for a mapped chunk. Returns the chunk that has the data now, or NULL. */
static struct chunk *resize_chunk(struct call *call, struct arena *arena, struct chunk *chunk,
				  size_t bytes, size_t alignment)
{
	struct chunk *found = resize_without_copy(call, arena, chunk, bytes, alignment);

	if (found || (call->flags & PTM_IN_PLACE))
		return found;
	found = obtain_chunk(call, bytes, alignment);

	/* Before it failed, that call emptied the caches, which may have freed the chunk above. */
	if (!found)
		return resize_without_copy(call, arena, chunk, bytes, alignment);

	/* A search may consolidate or grow, and so come up with the very chunk above. */
	if (arena && found == chunk_next(chunk) && alignment == CHUNK_ALIGN &&
	    (!is_fast(call->heap) || bytes > CLASS_REQUEST_MAX)) {
		arena_lock(call, arena);
		chunk_join(chunk, found);
		tell(call->heap, PTM_EVENT_RESIZE_ABSORB, chunk, size_for_call(call, bytes), 0);
		unlock_and_shorten(arena, chunk, size_for_call(call, bytes));
		return chunk;
	}
	move_data(call, arena, chunk, found);
	return found;
}

/* Returns the block, or NULL with @block as it was. */
INTERNAL void *resize_block(struct call *call, void *block, size_t bytes, size_t alignment)
{
	struct chunk *chunk = chunk_of(block), *resized;
	size_t old_bytes;
	bool possible;

	alignment = usable_alignment(alignment);
	possible = (bytes | alignment) <= REQUEST_MAX;
	call->flags |= CALL_SKIPS_TCACHE;
	do {
		struct arena *arena;

		call_begin(call);
		arena = verify_chunk(call, chunk);
		old_bytes = chunk_usable(chunk);
		resized = possible ? resize_chunk(call, arena, chunk, bytes, alignment) : NULL;
		call_end(call);
	} while (rarely(!resized) && possible && !(call->flags & PTM_IN_PLACE) &&
		 retry_after_reclaim(call, bytes));
	if (!resized)
		return NULL;
	fill_new_bytes(call, resized, old_bytes);
	return chunk_block(resized);
}
