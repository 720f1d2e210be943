/* SPDX-License-Identifier: MIT */
/* An arena's lock, its count of bytes in use, and the bounds that its checks rely on. */
#include "internal.h"

/* Secondary arenas add to the heap's count of used bytes in steps, to share no hot word. */
#define USED_REPORT_STEP (64 * KIBIBYTE)

/* @arena is zeroed memory. */
INTERNAL void arena_init(struct ptm_heap *heap, struct arena *arena)
{
	arena->heap = heap;
	arena->range = &heap->first_range;
	for (unsigned int bin = 0; bin < ARENA_BINS; bin++) {
		arena->bins[bin].forward = &arena->bins[bin];
		arena->bins[bin].back = &arena->bins[bin];
	}
}

static void note_peak(struct ptm_heap *heap)
{
	size_t used = shared_load(heap->main.used_bytes) + shared_load(heap->used_elsewhere);

	if (used > shared_load(heap->peak_used))
		shared_store(heap->peak_used, used);
}

/* A wrapped @change subtracts. */
INTERNAL void note_used_elsewhere(struct ptm_heap *heap, size_t change)
{
	shared_add(&heap->used_elsewhere, change);
	note_peak(heap);
}

static HOT_INLINE void count_used_bytes(struct arena *arena)
{
	size_t used = arena->system_bytes - arena->binned_bytes - top_size(arena);
	size_t change = used - arena->reported_bytes;

	if (is_fast(arena->heap))
		retention_note(arena, used);
	shared_store(arena->used_bytes, used);
	if (is_main(arena)) {
		note_peak(arena->heap);
	} else if (lesser(change, -change) >= USED_REPORT_STEP) {
		arena->reported_bytes = used;
		note_used_elsewhere(arena->heap, change);
	}
}

INTERNAL HOT_INLINE void arena_lock(struct call *call, struct arena *arena)
{
	lock_take(call, &arena->lock);
	arena->call = call;
}

INTERNAL void arena_unlock(struct arena *arena)
{
	count_used_bytes(arena);
	lock_drop(&arena->lock);
}

/* Takes locks 2 to 4. Then no chunk changes its size, and no arena loses memory. */
INTERNAL void arenas_lock_all(struct call *call)
{
	lock_take(call, &call->heap->members_lock);
	for_each_arena(arena, call->heap)
		arena_lock(call, arena);
	lock_take(call, &call->heap->depot_lock);
}

INTERNAL void arenas_unlock_all(struct ptm_heap *heap)
{
	lock_drop(&heap->depot_lock);
	for_each_arena(arena, heap)
		lock_drop(&arena->lock);
	lock_drop(&heap->members_lock);
}

static OUT_OF_LINE struct heap_range *older_range_of(struct arena *arena, const struct chunk *chunk)
{
	struct heap_range *range = range_find(arena->call, chunk);

	return range && range_arena(arena->heap, range) == arena ? range : NULL;
}

/* The range of @arena that holds @chunk, or NULL. */
INTERNAL HOT_INLINE struct heap_range *arena_range_of(struct arena *arena,
						      const struct chunk *chunk)
{
	if (usually(arena->top && range_holds(arena->range, chunk)))
		return arena->range;
	return older_range_of(arena, chunk);
}

/* Top runs to the end of its range, so its size can be checked to the byte. */
INTERNAL HOT_INLINE size_t checked_top_size(struct arena *arena)
{
	if (rarely(arena->top && !head_is_last(arena->range, arena->top)))
		fail_check(arena->call, PTM_FAULT_TOP, arena->top);
	return top_size(arena);
}
