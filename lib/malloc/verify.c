/* SPDX-License-Identifier: MIT */
/* The one place that decides whether a caller's pointer is a live block of the heap. */
#include "internal.h"

static bool is_in_some_list(struct call *call, const struct chunk *chunk)
{
	struct survey survey = { .wanted = chunk };

	arenas_lock_all(call);
	survey_caches(call, &survey);
	for_each_arena(arena, call->heap)
		survey_fast_bins(call, arena, &survey);
	arenas_unlock_all(call->heap);
	return survey.found;
}

/* A live block's data may equal a mark by chance, unless that holds a 64-bit secret. */
static COLD void settle_mark(struct call *call, const struct chunk *chunk)
{
	if ((uint64_t)call->heap->keys.secret >> 32 || is_in_some_list(call, chunk))
		fail_check(call, PTM_FAULT_FREED, chunk);
}

/* Top may change under a look without the lock, so a doubt is settled with it. */
static COLD void settle_doubt(struct call *call, struct arena *arena, const struct chunk *chunk)
{
	arena_lock(call, arena);
	check_in_use(arena, chunk);
	arena_unlock(arena);
}

/* For a chunk that the cache's window cannot vouch for. Moves that window to its range. */
static OUT_OF_LINE struct arena *verify_by_range(struct call *call, const struct chunk *chunk)
{
	const struct heap_range *range = range_find(call, chunk);
	struct window window;

	if (!is_aligned((uintptr_t)chunk, CHUNK_ALIGN))
		fail_check(call, PTM_FAULT_UNALIGNED, chunk);
	if (!range)
		fail_check(call, PTM_FAULT_FOREIGN, chunk);
	if (range_kind(range) == RANGE_FREED_CHUNK)
		fail_check(call, PTM_FAULT_FREED, chunk);

	/* A kind that is none at all comes from an underflow into the range's record. */
	if (range_kind(range) >= RANGE_MAPPED_CHUNK) {
		if (chunk != range_first_chunk(range) || !head_is_mapping(range, chunk))
			fail_check(call, PTM_FAULT_HEADER, chunk);
		return NULL;
	}

	window = window_on(call->heap, range);
	if (!window_has_used(&window, chunk))
		settle_doubt(call, window.arena, chunk);
	if (call->cache)
		window_copy(&call->cache->window, &window);
	return window.arena;
}

/* Returns the arena of @chunk, or NULL if it is mapped; or does not return. No lock is held. */
INTERNAL HOT_INLINE struct arena *verify_chunk(struct call *call, const struct chunk *chunk)
{
	const struct cache *cache = call->cache;
	struct arena *arena;

	if (usually(cache && window_has_used(&cache->window, chunk)))
		arena = cache->window.arena;
	else
		arena = verify_by_range(call, chunk);
	if (arena && rarely(is_marked(&call->heap->keys, chunk, chunk_size(chunk))))
		settle_mark(call, chunk);
	return arena;
}
