/* SPDX-License-Identifier: MIT */
/*
 * The classic profile's tcache is small, so many ordinary calls miss it. These go
 * directly to the arena, by the long way's own steps but without its questions:
 * while the quick paths are on, there is no hook, observer or perturbation.
 * Like those paths, they decline at any doubt.
 */
#include "internal.h"

/* The calling CPU's cache, if its quick paths are on and take just the classic profile's sizes. */
static HOT_INLINE struct cache *direct_cache(struct ptm_heap *heap)
{
	struct cache *cache = find_cache(heap);

	return cache && racy_load(cache->quick_sizes) == TCACHE_BINS ? cache : NULL;
}

static HOT_INLINE bool misses_tcache(const struct cache *cache, size_t bytes)
{
	if (bytes > TCACHE_REQUEST_MAX)
		return bytes <= REQUEST_MAX;
	return !cache_first(cache, class_to_take(bytes));
}

/* Interrupts are off. NULL if the long way is needed. */
INTERNAL HOT_INLINE void *direct_malloc(struct ptm_heap *heap, size_t bytes, const void *caller)
{
	struct cache *cache = direct_cache(heap);
	struct call call = { .heap = heap, .cache = cache, .name = "malloc", .caller = caller };
	struct chunk *chunk;

	if (rarely(!cache || !cache->arena || !misses_tcache(cache, bytes)))
		return NULL;
	chunk = obtain_from_arena(&call, cache->arena, size_for_request(bytes));
	return chunk ? chunk_block(chunk) : NULL;
}

static OUT_OF_LINE void direct_merge(struct ptm_heap *heap, struct cache *cache,
				     struct chunk *chunk, const void *caller)
{
	struct call call = { .heap = heap, .cache = cache, .name = "free", .caller = caller };

	release_by_merge(&call, cache->window.arena, chunk);
}

/* Interrupts are off. False if the long way is needed. */
INTERNAL HOT_INLINE bool direct_free(struct ptm_heap *heap, struct chunk *chunk, const void *caller)
{
	struct cache *cache = direct_cache(heap);
	size_t size;

	if (rarely(!cache || !window_has_used(&cache->window, chunk)))
		return false;
	size = chunk_size(chunk);
	if (rarely(is_marked(&cache->keys, chunk, size)) ||
	    rarely(size <= TCACHE_CHUNK_MAX && cache_has_room(cache, exact_bin(size))))
		return false;
	if (size <= racy_load(heap->settings.fast_limit))
		fast_bin_push(cache->window.arena, chunk);
	else
		direct_merge(heap, cache, chunk, caller);
	return true;
}
