/* SPDX-License-Identifier: MIT */
/* Releasing chunks to their arena, which may then have memory to give back. */
#include "internal.h"

/* A merge that gives a chunk of this size is taken as a sign that there is memory to spare. */
#define SPARE_MEMORY_SIGN (64 * KIBIBYTE)

/* The fast profile trims in steps of at least this. */
#define TRIM_STEP_MIN MEBIBYTE

/* An arena notices a fall in its use when it is unlocked, so a long list is merged in rows. */
#define ROW_BYTES (256 * KIBIBYTE)

static OUT_OF_LINE void unlock_with_memory_to_spare(struct arena *arena)
{
	const struct heap_settings *settings = &arena->heap->settings;
	size_t pad = shared_load(settings->top_pad);
	struct call *call = arena->call;
	bool trim;

	if (shared_load(arena->has_fast_chunks))
		consolidate(arena);
	trim = (!is_main(arena) && top_can_drop(arena)) ||
	       (top_size(arena) >= shared_load(settings->trim_threshold) &&
		top_can_shrink(arena, pad));
	arena_unlock(arena);
	if (rarely(trim) && source_lock(call)) {
		trim_arena(call, arena, pad);
		source_unlock(call);
	}
}

INTERNAL HOT_INLINE void release_by_merge(struct call *call, struct arena *arena,
					  struct chunk *chunk)
{
	arena_lock(call, arena);
	if (chunk_size(merge_chunk(arena, chunk)) >= SPARE_MEMORY_SIGN)
		unlock_with_memory_to_spare(arena);
	else
		arena_unlock(arena);
}

/* Frees @chunk of @arena, past any cache. */
INTERNAL HOT_INLINE void release_classic(struct call *call, struct arena *arena,
					 struct chunk *chunk)
{
	if (chunk_size(chunk) <= racy_load(call->heap->settings.fast_limit))
		fast_bin_push(arena, chunk);
	else
		release_by_merge(call, arena, chunk);
}

static bool gives_back(const struct call *call)
{
	return is_fast(call->heap) && !(call->flags & CALL_WILL_TRIM);
}

/* Frees @chunk. Returns the merged chunk if that is a whole range which should go back. */
static const struct chunk *merge_and_discard(struct arena *arena, struct chunk *chunk)
{
	size_t size = chunk_size(chunk);
	const struct chunk *merged = merge_chunk(arena, chunk);

	if (usually(!retention_is_ebbing(arena)) || merged == arena->top ||
	    !gives_back(arena->call) || is_atomic(arena->call))
		return NULL;
	retention_discard(arena, merged, chunk, size);
	if (arena_holds(arena, merged) && window_is_filled_by(&arena->window, chunk_size(merged)))
		return merged;
	return NULL;
}

/*
 * The fast profile's end of a release. It drops at most one range: that of @emptied,
 * or else top's. Returns whether this is a mass free.
 */
static bool unlock_and_give_back(struct arena *arena, const struct chunk *emptied)
{
	struct call *call = arena->call;
	size_t keep = retention_keep(arena);
	bool mass_free = retention_wants_caches(arena);
	bool trim = top_size(arena) > keep && top_size(arena) - keep >= TRIM_STEP_MIN &&
		    top_can_shrink(arena, keep);

	if (trim)
		retention_note_trim(arena, top_size(arena) - keep);
	if (!emptied && retention_is_ebbing(arena) && top_can_drop(arena))
		emptied = arena->top;
	arena_unlock(arena);
	if (rarely(trim || emptied) && source_lock(call)) {
		if (emptied)
			drop_range_at(call, arena, emptied);
		if (trim)
			shrink_top(call, arena, keep);
		source_unlock(call);
	}
	return mass_free;
}

/* Frees @chunk of @arena, past any cache. Returns whether this is a mass free. */
INTERNAL bool release_fast(struct call *call, struct arena *arena, struct chunk *chunk)
{
	arena_lock(call, arena);
	return unlock_and_give_back(arena, merge_and_discard(arena, chunk));
}

/* Takes the first chunk off a list of cached blocks that no cache holds any more. */
static struct chunk *list_pop(const struct call *call, void **list)
{
	struct chunk *chunk = chunk_of(*list);

	if (!is_marked(&call->heap->keys, chunk, chunk_size(chunk)))
		fail_check(call, PTM_FAULT_CACHED_LINK, chunk);
	*list = link_next(&call->heap->keys, chunk);
	chunk->mark = 0;
	return chunk;
}

static struct arena *arena_of_cached(const struct call *call, const struct chunk *chunk)
{
	const struct heap_range *range = range_find(call, chunk);
	struct arena *arena = range ? range_arena(call->heap, range) : NULL;

	if (!arena)
		fail_check(call, PTM_FAULT_CACHED_LINK, chunk);
	return arena;
}

/*
 * Merges every chunk of such a list, taking an arena's lock once for each row of
 * its chunks. Returns whether this is a mass free.
 */
INTERNAL bool release_list(struct call *call, void *list)
{
	bool mass_free = false;

	while (list) {
		struct arena *arena = arena_of_cached(call, chunk_of(list));
		const struct chunk *emptied;
		size_t row_bytes = 0;

		arena_lock(call, arena);
		do {
			row_bytes += chunk_size(chunk_of(list));
			emptied = merge_and_discard(arena, list_pop(call, &list));
		} while (list && !emptied && row_bytes < ROW_BYTES &&
			 arena_holds(arena, chunk_of(list)));
		if (gives_back(call))
			mass_free = unlock_and_give_back(arena, emptied);
		else
			arena_unlock(arena);
	}
	return mass_free;
}
