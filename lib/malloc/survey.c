/* SPDX-License-Identifier: MIT */
/*
 * Read-only walks of the singly linked lists, for the checks and the statistics.
 *
 * They trust no link, so they are safe on a damaged list, and even on the cache
 * of a CPU that is running, as long as arenas_lock_all() keeps its memory in
 * place. Such a walk may stop early.
 */
#include "internal.h"

/* The size of @chunk if it is a chunk of an arena and has its mark, else 0. */
static size_t cached_size(const struct call *call, const struct chunk *chunk, uintptr_t *link)
{
	const struct heap_range *range = range_find(call, chunk);
	size_t size;

	if (!range || range_flags(range) == CHUNK_MAPPED ||
	    !is_aligned((uintptr_t)chunk, CHUNK_ALIGN) || range_room(range, chunk) <= CHUNK_MIN)
		return 0;
	size = peek_word(&chunk->head) & ~CHUNK_FLAGS;
	*link = peek_word(&chunk->link);
	return peek_word(&chunk->mark) == mark_for(&call->heap->keys, chunk, *link, size) ? size :
											    0;
}

/* Walks a list of @size_class whose links point @offset bytes into a chunk. Returns its length. */
static size_t survey_list(const struct call *call, uintptr_t at, size_t offset, size_t size_class,
			  struct survey *survey)
{
	size_t most = shared_load(call->heap->total_bytes) / CHUNK_MIN, count = 0;

	for (; at; count++) {
		const struct chunk *chunk = (struct chunk *)(at - offset);
		uintptr_t link;
		size_t size = cached_size(call, chunk, &link);

		if (!size || !belongs_in(call->heap, size_class, size) || count > most) {
			survey->damaged = survey->damaged ? survey->damaged : chunk;
			break;
		}
		survey->found |= chunk == survey->wanted;
		survey->chunks++;
		survey->bytes += size;
		at = link_mask(&call->heap->keys, chunk, link);
	}
	return count;
}

/* Only the owner can compare the lists with their counts. */
INTERNAL void survey_cache(const struct call *call, const struct cache *cache,
			   struct survey *survey)
{
	for (size_t size_class = 0; size_class < cache_classes(call->heap); size_class++) {
		uintptr_t first = peek_word(&cache_first(cache, size_class));
		const struct chunk *damaged = survey->damaged;
		size_t count = survey_list(call, first, CHUNK_HEADER, size_class, survey);

		/* A wait in the walk may have served a cross-CPU call that took the list away. */
		bool taken_away = HAS_SMP && first != peek_word(&cache_first(cache, size_class));

		if (taken_away)
			survey->damaged = damaged;
		else if (cache == call->cache &&
			 count != cache_count(call->heap, cache, size_class))
			survey->miscounted = true;
	}
}

/* Needs the depot's lock. */
INTERNAL void survey_depot(const struct call *call, struct survey *survey)
{
	if (!HAS_SMP || !is_fast(call->heap))
		return;
	for (size_t size_class = 0; size_class < CLASSES; size_class++) {
		const struct depot *depot = &call->heap->depot[size_class];

		for (size_t list = 0; list < depot->lists; list++)
			if (survey_list(call, (uintptr_t)depot->blocks[list], CHUNK_HEADER,
					size_class, survey) != depot->counts[list])
				survey->miscounted = true;
	}
}

/* Every CPU's cache, and the depot. */
INTERNAL void survey_caches(const struct call *call, struct survey *survey)
{
	for_each_cache(cache, call->heap)
		survey_cache(call, cache, survey);
	survey_depot(call, survey);
}

/* Needs the arena's lock. */
INTERNAL void survey_fast_bins(const struct call *call, struct arena *arena, struct survey *survey)
{
	for (size_t bin = 0; bin < FAST_BINS; bin++)
		survey_list(call, (uintptr_t)acquire_load(arena->fast_bins[bin]), 0, bin, survey);
}
