/* SPDX-License-Identifier: MIT */
/* The lock around the memory source, and the mappings that come from it. */
#include "internal.h"

/* Whether it is the source that makes this call. Not for a call that holds the source lock. */
INTERNAL bool is_nested(const struct call *call)
{
	void **holder = shared_load(call->heap->source_holder);

	return HAS_SMP ? holder == ptm_port_cpu_slot() : holder != NULL;
}

/* Whether this call must keep from the source, the reclaim callback and other CPUs. Likewise. */
INTERNAL bool is_atomic(const struct call *call)
{
	return (call->flags & PTM_ATOMIC) || is_nested(call);
}

/* False if this call may not use the source. No other lock may be held. */
INTERNAL bool source_lock(struct call *call)
{
	if (is_atomic(call))
		return false;
	lock_take(call, &call->heap->source_lock);
	shared_store(call->heap->source_holder, ptm_port_cpu_slot());
	return true;
}

static struct heap_range *pop_freed_mapping(struct ptm_heap *heap)
{
	struct heap_range *range;

	do
		range = acquire_load(heap->freed_mappings);
	while (range && !swap_if(heap->freed_mappings, range, range->next));
	return range;
}

INTERNAL void source_unlock(struct call *call)
{
	struct ptm_heap *heap = call->heap;
	struct heap_range *range;

	while ((range = pop_freed_mapping(heap))) {
		range_remove(call, range);
		heap->mapped_chunks--;
		heap->mapped_bytes -= range->size;
		note_used_elsewhere(heap, -range->size);
		source_unmap(call, range);
	}
	shared_store(heap->source_holder, NULL);
	lock_drop(&heap->source_lock);
}

/* Maps at least @bytes as a new range. NULL if the source cannot or will not. */
INTERNAL struct heap_range *source_map(struct call *call, size_t bytes, enum range_kind kind)
{
	struct ptm_heap *heap = call->heap;
	struct heap_range *range;
	void *start;

	if (!heap->source.map || bytes > REQUEST_MAX - PAGE_BYTES)
		return NULL;
	range = range_record_get(heap);
	if (!range)
		return NULL;
	bytes = align_up(bytes, PAGE_BYTES);
	start = heap->source.map(heap->source.context, bytes);
	if (!start) {
		range_record_put(heap, range);
		return NULL;
	}
	range_insert(call, range, (uintptr_t)start, bytes, kind);
	return range;
}

/* Gives back the mapping of @range, which is out of the tree. */
INTERNAL void source_unmap(struct call *call, struct heap_range *range)
{
	struct ptm_heap *heap = call->heap;

	heap->source.unmap(heap->source.context, (void *)range->start, range->size);
	range_record_put(heap, range);
}

/*
 * Queues the range of a freed mapped chunk for whoever next unlocks the source:
 * this call if it may, or else a later one. Needs no lock.
 */
INTERNAL void source_unmap_freed(struct call *call, struct heap_range *range)
{
	struct ptm_heap *heap = call->heap;
	struct heap_range *first;

	shared_store(range->kind, (uint8_t)RANGE_FREED_CHUNK);
	do {
		first = shared_load(heap->freed_mappings);
		range->next = first;
	} while (!swap_if(heap->freed_mappings, first, range));
	if (source_lock(call))
		source_unlock(call);
}
