/* SPDX-License-Identifier: MIT */
/* The one place that decides whether a caller's pointer is a live block of the heap. */
#include "internal.h"

static COLD bool is_in_some_list(struct call *call, const struct chunk *chunk)
{
	struct survey survey = { .wanted = chunk };

	arenas_lock_all(call);
	for_each_cache(cache, call->heap)
		survey_cache(call, cache, &survey);
	for_each_arena(arena, call->heap)
		survey_fast_bins(call, arena, &survey);
	survey_depot(call, &survey);
	arenas_unlock_all(call->heap);
	return survey.found;
}

/* A live block's data may equal a mark by chance, unless that holds a 64-bit secret. */
static bool is_cached(struct call *call, const struct chunk *chunk)
{
	const struct link_keys *keys = &call->heap->keys;

	if (usually(!is_marked(keys, chunk, chunk_size(chunk))))
		return false;
	return (uint64_t)keys->secret >> 32 || is_in_some_list(call, chunk);
}

/* Top may change under a look without the lock, so a doubt is settled with it. */
static COLD void settle_doubt(struct call *call, struct arena *arena, const struct chunk *chunk)
{
	if (chunk_head(chunk) == HEAD_MERGED)
		fail_check(call, PTM_FAULT_FREED, chunk);
	arena_lock(call, arena);
	checked_in_use(arena, chunk);
	arena_unlock(arena);
}

static bool looks_in_use(const struct heap_range *range, const struct chunk *chunk)
{
	const struct chunk *next = chunk_next(chunk);

	return head_is_sane(range, chunk, CHUNK_MIN) && prev_in_use(next) &&
	       (head_is_sane(range, next, CHUNK_HEADER) || head_is_last(range, next));
}

/*
 * Lets the quick paths take blocks of @range. The window stops short of the end,
 * so that the header after any tcache-sized chunk in it can be read.
 */
static void open_window(struct cache *cache, const struct heap_range *range)
{
	const struct chunk *first = range_first_chunk(range);
	size_t room = range_room(range, first);

	cache->window = (uintptr_t)chunk_block(first);
	shared_store(cache->window_units, (room - lesser(room, TCACHE_CHUNK_MAX)) / CHUNK_ALIGN);
}

/* Returns the range of @block, or does not return. No lock may be held. */
INTERNAL HOT_INLINE struct heap_range *verify_block(struct call *call, const void *block)
{
	const struct chunk *chunk = chunk_of(block);
	struct heap_range *range = range_find(call, chunk);

	if (rarely(!is_aligned((uintptr_t)block, CHUNK_ALIGN)))
		fail_check(call, PTM_FAULT_UNALIGNED, chunk);
	if (rarely(!range))
		fail_check(call, PTM_FAULT_FOREIGN, chunk);
	if (rarely(range_kind(range) == RANGE_FREED_CHUNK))
		fail_check(call, PTM_FAULT_FREED, chunk);
	if (range_kind(range) == RANGE_MAPPED_CHUNK) {
		if (chunk != range_first_chunk(range) || !head_is_mapping(range, chunk))
			fail_check(call, PTM_FAULT_HEADER, chunk);
		return range;
	}

	if (rarely(!looks_in_use(range, chunk)))
		settle_doubt(call, range_arena(call->heap, range), chunk);
	if (is_cached(call, chunk))
		fail_check(call, PTM_FAULT_FREED, chunk);
	if (call->cache)
		open_window(call->cache, range);
	return range;
}
