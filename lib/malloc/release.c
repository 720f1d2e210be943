/* SPDX-License-Identifier: MIT */
/* Releasing chunks to their arena, and the arena's memory to the source. */
#include "internal.h"

/* A merge that gives a chunk of this size is taken as a sign that there is memory to spare. */
#define SPARE_MEMORY_SIGN (64 * KIBIBYTE)

/* The fast profile trims in steps of at least this. */
#define TRIM_STEP_MIN MEBIBYTE

static bool trim_locked_source(struct call *call, struct arena *arena, size_t pad)
{
	return is_main(arena) ? main_shrink(call, pad) : secondary_shrink(call, arena, pad);
}

static bool last_heap_is_free(const struct arena *arena)
{
	return !is_main(arena) && secondary_last_heap_is_free(arena);
}

static bool top_can_shrink(struct arena *arena, size_t pad)
{
	return top_excess(arena, pad) && (!is_main(arena) || main_can_shrink(arena));
}

/* Unlocks @arena, and then trims it if that is @worthwhile. */
static void unlock_and_trim(struct arena *arena, bool worthwhile, size_t pad)
{
	struct call *call = arena->call;

	arena_unlock(arena);
	if (rarely(worthwhile) && source_lock(call)) {
		trim_locked_source(call, arena, pad);
		source_unlock(call);
	}
}

static OUT_OF_LINE void unlock_with_memory_to_spare(struct arena *arena)
{
	const struct heap_settings *settings = &arena->heap->settings;
	size_t pad = shared_load(settings->top_pad);
	bool trim;

	if (shared_load(arena->has_fast_chunks))
		consolidate(arena);
	trim = last_heap_is_free(arena) ||
	       (top_size(arena) >= shared_load(settings->trim_threshold) &&
		top_can_shrink(arena, pad));
	unlock_and_trim(arena, trim, pad);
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

static void merge_and_discard(struct arena *arena, struct chunk *chunk)
{
	size_t size = chunk_size(chunk);
	const struct chunk *merged = merge_chunk(arena, chunk);

	if (retention_is_ebbing(arena) && merged != arena->top &&
	    !(arena->call->flags & PTM_ATOMIC))
		retention_discard(arena, merged, chunk, size);
}

/* The fast profile's end of a release. Returns whether the caches should be shed. */
static bool unlock_and_give_back(struct arena *arena)
{
	size_t keep = retention_keep(arena);
	bool shed = retention_wants_caches(arena);
	bool trim = top_size(arena) > keep && top_size(arena) - keep >= TRIM_STEP_MIN &&
		    top_can_shrink(arena, keep);

	if (trim)
		retention_note_trim(arena, top_size(arena) - keep);
	unlock_and_trim(arena, trim || (retention_is_ebbing(arena) && last_heap_is_free(arena)),
			keep);
	return shed;
}

/* Frees @chunk of @arena, past any cache. Returns whether the caches should be shed. */
INTERNAL bool release_fast(struct call *call, struct arena *arena, struct chunk *chunk)
{
	arena_lock(call, arena);
	merge_and_discard(arena, chunk);
	return unlock_and_give_back(arena);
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
 * its chunks. Returns whether the caches should be shed.
 */
INTERNAL bool release_list(struct call *call, void *list)
{
	bool shed = false;

	while (list) {
		struct arena *arena = arena_of_cached(call, chunk_of(list));

		arena_lock(call, arena);
		do
			merge_and_discard(arena, list_pop(call, &list));
		while (list && arena_holds(arena, chunk_of(list)));
		if (is_fast(call->heap))
			shed = unlock_and_give_back(arena);
		else
			arena_unlock(arena);
	}
	return shed;
}

INTERNAL void consolidate_all(struct call *call)
{
	for_each_arena(arena, call->heap) {
		arena_lock(call, arena);
		consolidate(arena);
		arena_unlock(arena);
	}
}

/* Discards the whole pages inside the free chunks, which no trim of top can reach. */
static bool discard_free_pages(struct arena *arena)
{
	const struct ptm_source *source = &arena->heap->source;
	bool discarded = false;

	for_each_free_chunk(chunk, arena) {
		uintptr_t start = align_up((uintptr_t)chunk + LARGE_HEADER, PAGE_BYTES);
		uintptr_t end =
			align_down((uintptr_t)chunk + checked_free_size(arena, chunk), PAGE_BYTES);

		if (chunk_size(chunk) > PAGE_BYTES && start < end) {
			source->discard(source->context, (void *)start, end - start);
			discarded = true;
		}
	}
	return discarded;
}

static bool return_borrowed_ranges(struct call *call)
{
	struct arena *arena = &call->heap->main;
	bool returned = false;

	for_each_range(range, call->heap) {
		bool detached;

		if (range_kind(range) != RANGE_BORROWED)
			continue;
		arena_lock(call, arena);
		detached = range_detach_if_free(arena, range);
		if (!arena->top)
			main_return_to_break(arena);
		arena_unlock(arena);
		if (detached)
			source_unmap(call, range);
		returned |= detached;
	}
	return returned;
}

/* Consolidates, and gives back all that the arenas can spare but @pad bytes of each top. */
INTERNAL bool trim_all(struct call *call, size_t pad)
{
	bool trimmed;

	consolidate_all(call);
	if (!source_lock(call))
		return false;
	trimmed = return_borrowed_ranges(call);
	for_each_arena(arena, call->heap) {
		trimmed |= trim_locked_source(call, arena, pad);
		arena_lock(call, arena);
		arena->retention = (struct retention){ 0 };
		if (call->heap->source.discard)
			trimmed |= discard_free_pages(arena);
		arena_unlock(arena);
	}
	source_unlock(call);
	return trimmed;
}
