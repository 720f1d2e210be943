/* SPDX-License-Identifier: MIT */
/* The calls that tidy a heap: trim, flush, a CPU's leaving, and fork. */
#include "internal.h"

int ptm_heap_trim(struct ptm_heap *heap, size_t pad)
{
	struct call call = new_call(heap, "trim", return_address());
	bool trimmed;

	quarantine_drain(&call, true);
	call.flags |= CALL_WILL_TRIM;
	call_begin(&call);
	if (acquire_load(call.heap->in_use) && is_fast(call.heap))
		cache_flush_all(&call);
	trimmed = trim_all(&call, pad);
	call_end(&call);
	return trimmed;
}

int ptm_trim(size_t pad)
{
	return ptm_heap_trim(NULL, pad);
}

void ptm_flush(struct ptm_heap *heap)
{
	struct call call = new_call(heap, "flush", return_address());

	quarantine_drain(&call, true);
	call_begin(&call);
	if (acquire_load(call.heap->in_use))
		cache_flush_all(&call);
	consolidate_all(&call);
	call_end(&call);
}

/* An idle arena keeps memory for the next thread, but all of them together only as much as one. */
static void trim_if_idle(struct call *call, struct arena *arena)
{
	bool surplus;

	lock_take(call, &call->heap->members_lock);
	surplus = !arena->users && retention_idle_keep_too_much(call);
	lock_drop(&call->heap->members_lock);
	if (surplus && source_lock(call)) {
		trim_fully(call, arena, 0);
		source_unlock(call);
	}
}

/* The cache goes before its chunks: releasing them may run the source, which may free into it. */
static void leave_heap(struct call *call)
{
	struct ptm_heap *heap = call->heap;
	struct arena *arena = call->cache->arena;
	void *list = cache_take_all(call);

	lock_take(call, &heap->members_lock);
	cache_vacate(heap, call->cache);
	call->cache = NULL;
	if (heap->is_default)
		*ptm_port_cpu_slot() = empty_slot();
	lock_drop(&heap->members_lock);
	release_list(call, list);
	if (arena && HAS_SMP && is_fast(heap))
		trim_if_idle(call, arena);
}

void ptm_cpu_leave(struct ptm_heap *heap)
{
	struct call call = new_call(heap, "cpu_leave", return_address());

	call_begin(&call);
	if (call.cache)
		leave_heap(&call);
	call_end(&call);
}

/* With one CPU, no lock is held between calls, and no other thread can vanish. */
void ptm_fork_prepare(struct ptm_heap *heap)
{
	struct call call;

	if (!HAS_SMP)
		return;
	call = new_call(heap, "fork", return_address());
	call_begin(&call);
	lock_take(&call, &call.heap->source_lock);
	arenas_lock_all(&call);
	lock_take(&call, &call.heap->ranges_lock);
	call_end(&call);
}

void ptm_fork_parent(struct ptm_heap *heap)
{
	if (!HAS_SMP)
		return;
	heap = heap_or_default(heap);
	lock_drop(&heap->ranges_lock);
	arenas_unlock_all(heap);
	lock_drop(&heap->source_lock);
}

/* The other threads' lists may be half changed, so their chunks are left where they lie. */
void ptm_fork_child(struct ptm_heap *heap)
{
	heap = heap_or_default(heap);
	for_each_cache(cache, heap)
		if (HAS_SMP && cache->owner != ptm_port_cpu_slot())
			cache_vacate(heap, cache);
	ptm_fork_parent(heap);
}
