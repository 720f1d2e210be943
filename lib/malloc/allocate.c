/* SPDX-License-Identifier: MIT */
/* The long way through malloc, calloc and memalign. */
#include "internal.h"

/* Memory may be stranded in caches, in fast bins, or in another arena's top. */
static COLD struct chunk *obtain_or_rescue(struct call *call, struct arena *home, size_t size)
{
	struct chunk *chunk = obtain_from_any_arena(call, home, size);

	if (chunk)
		return chunk;
	tell(call->heap, PTM_EVENT_RESCUE, NULL, size, 0);
	call->flags |= CALL_WILL_TRIM;
	cache_flush_all(call);
	call->flags &= ~CALL_WILL_TRIM;
	trim_all(call, 0);
	chunk = obtain_from_arena(call, home, size);
	return chunk ? chunk : obtain_from_any_arena(call, home, size);
}

static HOT_INLINE struct chunk *obtain_past_cache(struct call *call, size_t size)
{
	struct arena *home = home_arena(call);
	struct chunk *chunk = obtain_from_arena(call, home, size);

	return chunk ? chunk : obtain_or_rescue(call, home, size);
}

/* Cuts an aligned chunk of @size out of a larger one, and releases what lies around it. */
static OUT_OF_LINE struct chunk *obtain_aligned(struct call *call, size_t size, size_t alignment)
{
	struct chunk *chunk, *front, *tail = NULL;
	struct arena *arena;
	size_t lead;

	if (alignment > REQUEST_MAX || size + CHUNK_MIN > REQUEST_MAX - alignment)
		return NULL;
	chunk = obtain_past_cache(call, size_for_request(size + alignment + CHUNK_MIN));
	if (!chunk)
		return NULL;
	lead = -(uintptr_t)chunk_block(chunk) & (alignment - 1);
	if (lead && lead < CHUNK_MIN)
		lead += alignment;
	if (lead)
		tell(call->heap, PTM_EVENT_CUT_LEAD, chunk, lead, 0);
	if (chunk_is_mapped(chunk))
		return unmarked(mapped_chunk_skip(call, chunk, lead));

	arena = chunk_arena(call->heap, chunk);
	front = chunk;
	arena_lock(call, arena);
	if (lead)
		chunk = chunk_cut(front, lead);
	if (chunk_size(chunk) > size + CHUNK_MIN)
		tail = chunk_cut(chunk, size);
	arena_unlock(arena);

	if (lead)
		release_chunk(call, arena, front);
	if (tail)
		release_tail(call, arena, tail);
	return unmarked(chunk);
}

INTERNAL void release_tail(struct call *call, struct arena *arena, struct chunk *tail)
{
	tell(call->heap, PTM_EVENT_CUT_TAIL, tail, chunk_size(tail), 0);
	release_chunk(call, arena, tail);
}

/* The chunk size for a request. The fast profile rounds it to a class, so that it is reused. */
INTERNAL size_t size_for_call(const struct call *call, size_t bytes)
{
	size_t size = size_for_request(bytes);

	if (size > TCACHE_CHUNK_MAX && size <= CLASS_CHUNK_MAX && is_fast(call->heap) &&
	    !(call->flags & (CALL_EXACT | PTM_IN_PLACE)))
		return class_size(class_to_take(bytes));
	return size;
}

static HOT_INLINE struct chunk *obtain_size(struct call *call, size_t size, size_t alignment)
{
	struct chunk *chunk = cache_take(call, size, alignment);

	if (chunk)
		return chunk;
	if (alignment > CHUNK_ALIGN)
		return obtain_aligned(call, size, alignment);
	return obtain_past_cache(call, size);
}

/* There may be room for a request, though not for its whole class. */
static COLD struct chunk *obtain_unrounded(struct call *call, size_t size, size_t alignment)
{
	call->flags |= CALL_EXACT;
	return obtain_size(call, size, alignment);
}

/* A chunk for @bytes whose block has @alignment, a power of two; or NULL. */
INTERNAL HOT_INLINE struct chunk *obtain_chunk(struct call *call, size_t bytes, size_t alignment)
{
	struct chunk *chunk;
	size_t size;

	if (rarely(!call->cache))
		cache_join(call, false);
	size = size_for_call(call, bytes);
	chunk = obtain_size(call, size, alignment);
	if (rarely(!chunk) && size != size_for_request(bytes))
		chunk = obtain_unrounded(call, size_for_request(bytes), alignment);
	return chunk;
}

/* Zeroes or perturbs a block from byte @from on. It needs no lock, and interrupts may be on. */
INTERNAL HOT_INLINE void fill_new_bytes(const struct call *call, struct chunk *chunk, size_t from)
{
	size_t perturb = shared_load(call->heap->settings.perturb);
	bool zero = call->flags & PTM_ZERO;

	if (usually(!zero && !perturb) || from >= chunk_usable(chunk))
		return;
	if (zero && !from && chunk_is_mapped(chunk) && call->heap->source.maps_are_zero)
		return;
	fill_bytes((char *)chunk_block(chunk) + from, zero ? 0 : (int)(~perturb & UINT8_MAX),
		   chunk_usable(chunk) - from);
}

static bool may_reclaim(struct call *call)
{
	bool may;

	call_begin(call);
	may = !is_atomic(call);
	call_end(call);
	return may;
}

/* After a call has ended in failure: whether something was freed, so that it should try again. */
INTERNAL COLD bool retry_after_reclaim(struct call *call, size_t bytes)
{
	struct ptm_heap *heap = call->heap;
	int *busy = call->cache ? &call->cache->reclaiming : &heap->reclaiming;
	bool retry;

	/* The quarantine gets the first turn, and another after each of the callback's. */
	if (!(call->flags & CALL_DRAINED) && quarantine_drain(call, true)) {
		call->flags |= CALL_DRAINED;
		return true;
	}
	call->flags &= ~CALL_DRAINED;

	/* A callback that started without a cache may have got one since. */
	if (!heap->reclaim || !may_reclaim(call) || shared_load(heap->reclaiming) ||
	    !swap_if(*busy, 0, 1))
		return false;
	retry = heap->reclaim(heap->reclaim_context, bytes);
	release_store(*busy, 0);
	return retry;
}

/* The power of two that serves for @alignment; above REQUEST_MAX if none can. */
INTERNAL size_t usable_alignment(size_t alignment)
{
	if (usually(alignment <= CHUNK_ALIGN))
		return CHUNK_ALIGN;
	return (size_t)2 << highest_bit(lesser(alignment - 1, REQUEST_MAX));
}

INTERNAL HOT_INLINE void *allocate_block(struct call *call, size_t bytes, size_t alignment)
{
	struct chunk *chunk;

	alignment = usable_alignment(alignment);
	if (rarely((bytes | alignment) > REQUEST_MAX))
		return NULL;
	if (alignment > CHUNK_ALIGN)
		call->flags |= CALL_SKIPS_TCACHE;
	do {
		call_begin(call);
		chunk = obtain_chunk(call, bytes, alignment);
		call_end(call);
	} while (rarely(!chunk) && retry_after_reclaim(call, bytes));
	if (!chunk)
		return NULL;
	fill_new_bytes(call, chunk, 0);
	return chunk_block(chunk);
}
