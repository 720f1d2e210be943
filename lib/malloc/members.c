/* SPDX-License-Identifier: MIT */
/*
 * How a CPU comes by its cache and its arena, and gives them up. Neither is ever
 * freed: they wait, empty, for the next CPU or thread.
 */
#include "internal.h"

#define CLASSIC_CACHE_BYTES offsetof(struct cache, shedding)

/* Makes profile and secret final. Needs the members lock. */
static void put_heap_in_use(struct call *call)
{
	struct ptm_heap *heap = call->heap;
	struct chunk *chunk;

	if (!heap->secret_chosen)
		heap->keys.secret = ptm_port_entropy();
	heap->keys.factor = MARK_FACTOR;

	/* Regions that were added before the profile was known may have left unsorted chunks. */
	arena_lock(call, &heap->main);
	heap->fast = heap->profile == PTM_FAST;
	while (is_fast(heap) && (chunk = bin_last(&heap->main, UNSORTED_BIN)))
		bin_file(&heap->main, chunk, bin_remove(&heap->main, chunk));
	arena_unlock(&heap->main);
	release_store(heap->in_use, true);
}

static bool may_add_arena(const struct ptm_heap *heap)
{
	size_t limit = shared_load(heap->settings.arena_max);

	if (!limit)
		limit = (size_t)ARENAS_PER_CPU * ptm_port_cpu_count();
	return heap->source.reserve && heap->arena_count < limit;
}

/* The arena with the fewest users; of equals, one whose lock is free. */
static struct arena *least_busy_arena(struct ptm_heap *heap)
{
	struct arena *best = &heap->main;

	for_each_arena(arena, heap)
		if (arena->users < best->users ||
		    (arena->users == best->users && shared_load(best->lock.word)))
			best = arena;
	return best;
}

static struct arena *claim_arena(struct call *call, bool may_share)
{
	struct arena *arena;

	lock_take(call, &call->heap->members_lock);
	arena = least_busy_arena(call->heap);
	if (arena->users && !may_share)
		arena = NULL;
	else
		arena->users++;
	lock_drop(&call->heap->members_lock);
	return arena;
}

/* Needs the source lock, which also keeps the number of arenas still. */
static struct arena *add_arena(struct call *call)
{
	struct ptm_heap *heap = call->heap;
	struct arena *arena = may_add_arena(heap) ? secondary_create(call) : NULL;
	struct arena *last = &heap->main;

	if (!arena)
		return NULL;
	lock_take(call, &heap->members_lock);
	while (last->next)
		last = last->next;
	arena->number = heap->arena_count++;
	arena->users = 1;
	release_store(last->next, arena);
	lock_drop(&heap->members_lock);
	tell(heap, PTM_EVENT_NEW_ARENA, NULL, 0, arena->number);
	return arena;
}

/* An arena that nobody uses, else a new one, else a shared one. NULL if that must wait. */
static OUT_OF_LINE struct arena *choose_arena(struct call *call)
{
	struct arena *arena = HAS_SMP ? claim_arena(call, false) : &call->heap->main;

	if (arena || !source_lock(call))
		return arena;
	arena = add_arena(call);
	source_unlock(call);
	return arena ? arena : claim_arena(call, true);
}

/* Needs the members lock. */
static void leave_arena(struct cache *cache)
{
	if (HAS_SMP && cache->arena)
		cache->arena->users--;
	cache->arena = NULL;
}

/* The arena that this call allocates from. */
INTERNAL HOT_INLINE struct arena *home_arena(struct call *call)
{
	struct cache *cache = HAS_SMP ? call->cache : NULL;

	if (rarely(cache && !cache->arena && !is_atomic(call)))
		cache->arena = choose_arena(call);
	return cache && cache->arena ? cache->arena : &call->heap->main;
}

/* Hooks, perturbation, an observer and the debug build need each call to take the long way. */
static void cache_retune(const struct ptm_heap *heap, struct cache *cache)
{
	bool quick = !DEBUG_BUILD && !shared_load(heap->hooks) && !heap->observer &&
		     !shared_load(heap->settings.perturb);

	shared_store(cache->quick_requests, quick ? cache_chunk_max(heap) - WORD_BYTES + 1 : 0);
	shared_store(cache->quick_sizes, quick ? exact_bin(cache_chunk_max(heap)) + 1 : 0);
}

INTERNAL void caches_retune(struct call *call)
{
	lock_take(call, &call->heap->members_lock);
	for_each_cache(cache, call->heap)
		cache_retune(call->heap, cache);
	lock_drop(&call->heap->members_lock);
}

static void cache_clear(const struct ptm_heap *heap, struct cache *cache)
{
	if (is_fast(heap)) {
		cache->shedding = false;
		fill_bytes(cache->limits, 0, sizeof(cache->limits));
	}
	for (size_t size_class = 0; size_class < cache_classes(heap); size_class++)
		cache_set_list(heap, cache, size_class, NULL, 0);
}

/* Needs the members lock. @record is NULL in the fast profile, whose bins are in the cache. */
static OUT_OF_LINE void cache_publish(struct ptm_heap *heap, struct cache *cache,
				      struct tcache *record)
{
	fill_bytes(cache, 0, record ? CLASSIC_CACHE_BYTES : sizeof(*cache));
	cache->counts = record ? &record->counts : (void *)cache->own_counts;
	cache->blocks = record ? &record->blocks : (void *)cache->own_blocks;
	cache->keys = heap->keys;
	cache->next = heap->caches;
	cache_clear(heap, cache);
	cache_retune(heap, cache);
	release_store(heap->caches, cache);
}

/* Memory for the heap's own use, or NULL. */
static void *obtain_record(struct call *call, struct arena *arena, size_t bytes)
{
	struct chunk *chunk = obtain_from_arena(call, arena, size_for_request(bytes));

	if (!chunk)
		return NULL;
	tell(call->heap, PTM_EVENT_CACHE_RECORD, chunk, chunk_size(chunk), 0);
	return chunk_block(chunk);
}

static void release_record(struct call *call, struct arena *arena, struct tcache *record)
{
	struct chunk *chunk = chunk_of(record);

	if (chunk_is_mapped(chunk))
		unmap_chunk(call, chunk);
	else
		release_classic(call, arena, chunk);
}

static struct cache *cache_create(struct call *call, struct arena *arena)
{
	struct ptm_heap *heap = call->heap;
	struct cache *cache = &heap->first_cache;
	struct tcache *record = NULL;

	if (!is_fast(heap)) {
		record = obtain_record(call, arena, sizeof(*record));
		if (!record)
			return NULL;
	}
	if (HAS_SMP && !swap_if(heap->first_cache_taken, 0, 1))
		cache = obtain_record(call, arena, record ? CLASSIC_CACHE_BYTES : sizeof(*cache));
	if (!cache) {
		if (record)
			release_record(call, arena, record);
		return NULL;
	}
	lock_take(call, &heap->members_lock);
	cache_publish(heap, cache, record);
	shared_store(cache->owner, ptm_port_cpu_slot());
	lock_drop(&heap->members_lock);
	return cache;
}

/* A thread that ended without leaving has left its cache to the next that gets its slot. */
static struct cache *claim_vacant_cache(struct call *call)
{
	struct ptm_heap *heap = call->heap;
	void **slot = ptm_port_cpu_slot();
	struct cache *found = NULL;

	lock_take(call, &heap->members_lock);
	for_each_cache(cache, heap)
		if (cache->owner == slot || (!cache->owner && !found))
			found = cache;
	if (found) {
		leave_arena(found);
		shared_store(found->owner, slot);
	}
	lock_drop(&heap->members_lock);
	return found;
}

/* Gives the calling CPU a cache. If there is no memory for one, the call does without. */
INTERNAL COLD void cache_join(struct call *call, bool freeing)
{
	struct ptm_heap *heap = call->heap;
	struct arena *arena;
	struct cache *cache;

	lock_take(call, &heap->members_lock);
	if (!heap->in_use)
		put_heap_in_use(call);
	lock_drop(&heap->members_lock);

	/* The call that is running the source may be on its way to a cache already. */
	if (is_nested(call) || !ptm_port_may_join(freeing))
		return;
	cache = claim_vacant_cache(call);
	arena = choose_arena(call);
	if (!cache)
		cache = cache_create(call, arena ? arena : &heap->main);
	if (cache) {
		cache->arena = arena;
		call->cache = cache;
		if (heap->is_default)
			*ptm_port_cpu_slot() = cache;
	} else if (HAS_SMP && arena) {
		lock_take(call, &heap->members_lock);
		arena->users--;
		lock_drop(&heap->members_lock);
	}
}

/* Parts @cache from its CPU and its arena, and forgets its chunks. Needs the members lock. */
INTERNAL void cache_vacate(struct ptm_heap *heap, struct cache *cache)
{
	leave_arena(cache);
	cache_clear(heap, cache);
	shared_store(cache->owner, NULL);
}

/* Whether @block is one that the heap has allocated for itself. */
INTERNAL bool is_cache_record(const struct ptm_heap *heap, const void *block)
{
	for_each_cache(cache, heap)
		if (block == cache || block == cache->counts)
			return true;
	return false;
}
