/* SPDX-License-Identifier: MIT */
/* A CPU's cache as the long way through a call sees it: take, put, and flush. */
#include "internal.h"

/* Whether this call has a cache with a bin for chunks of @size. */
static bool is_cacheable(const struct call *call, size_t size)
{
	return call->cache && size <= cache_chunk_max(call->heap);
}

/* A cached chunk of at least @size whose block has @alignment, or NULL. */
INTERNAL HOT_INLINE struct chunk *cache_take(struct call *call, size_t size, size_t alignment)
{
	struct ptm_heap *heap = call->heap;
	struct chunk *chunk;
	size_t size_class;

	if (!is_cacheable(call, size) ||
	    (call->flags & (is_fast(heap) ? CALL_EXACT : CALL_SKIPS_TCACHE)))
		return NULL;
	size_class = class_to_take(size - WORD_BYTES);
	if (!cache_first(call->cache, size_class)) {
		tell(heap, PTM_EVENT_CACHE_EMPTY, NULL, size, 0);
		if (is_fast(heap) && alignment == CHUNK_ALIGN)
			cache_refill(call, size_class);
	}
	if (!cache_first(call->cache, size_class) ||
	    !is_aligned((uintptr_t)cache_first(call->cache, size_class), alignment))
		return NULL;
	chunk = checked_cache_pop(call, size_class);
	tell(heap, PTM_EVENT_TAKE_CACHE, chunk, chunk_size(chunk),
	     cache_count(heap, call->cache, size_class));
	return chunk;
}

static HOT_INLINE bool cache_put(struct call *call, struct chunk *chunk)
{
	struct ptm_heap *heap = call->heap;
	size_t size = chunk_size(chunk), size_class;

	if (!is_cacheable(call, size))
		return false;
	size_class = class_to_put(size);
	if (!cache_has_room(call->cache, size_class)) {
		tell(heap, PTM_EVENT_CACHE_FULL, chunk, size,
		     cache_limit(heap, call->cache, size_class));
		if (!is_fast(heap) || !cache_make_room(call, size_class))
			return false;
	}
	cache_push(call->cache, size_class, chunk, size);
	tell(heap, PTM_EVENT_PUT_CACHE, chunk, size, cache_count(heap, call->cache, size_class));
	return true;
}

/* Frees @chunk of @arena: into the cache if that has room. No lock may be held. */
INTERNAL HOT_INLINE void release_chunk(struct call *call, struct arena *arena, struct chunk *chunk)
{
	if (cache_put(call, chunk))
		return;
	if (is_fast(call->heap))
		cache_shed(call, release_fast(call, arena, chunk));
	else
		release_classic(call, arena, chunk);
}

/* Where CPUs put their cached chunks for the one that is flushing. */
struct flush_pile {
	const struct call *call;
	void *list;
};

/* May run as a cross-CPU call, in the middle of that CPU's own call; so it takes no lock. */
static void surrender_cache(void *argument)
{
	struct flush_pile *pile = argument;
	struct call call = *pile->call;

	call.cache = find_cache(call.heap);
	for (size_t size_class = 0; call.cache && size_class < cache_classes(call.heap);
	     size_class++) {
		while (cache_first(call.cache, size_class)) {
			struct chunk *chunk = checked_cache_pop(&call, size_class);
			void *first;

			do {
				first = shared_load(pile->list);
				link_set(&call.cache->keys, chunk, chunk_size(chunk), first);
			} while (!swap_if(pile->list, first, chunk_block(chunk)));
		}
	}
}

/* Empties the caller's cache. Returns its chunks as one list, for release_list(). */
INTERNAL void *cache_take_all(const struct call *call)
{
	struct flush_pile pile = { .call = call };

	surrender_cache(&pile);
	return pile.list;
}

/* Merges the chunks of every cache that this call may reach, and the depot's. */
INTERNAL void cache_flush_all(struct call *call)
{
	struct flush_pile pile = { .call = call };

	if (is_atomic(call))
		surrender_cache(&pile);
	else
		ptm_port_on_each_cpu(surrender_cache, &pile);
	release_list(call, pile.list);
	if (is_fast(call->heap))
		depot_flush(call);
}
