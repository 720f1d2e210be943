/* SPDX-License-Identifier: MIT */
/* An arena's lock, its count of bytes in use, and the bounds that its checks rely on. */
#include "internal.h"

/* Arenas add to the heap's count of used bytes in steps, to share no hot word. */
#define USED_REPORT_STEP (32 * KIBIBYTE)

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

/* Returns how far the heap's use is below its peak. */
static size_t note_peak(struct ptm_heap *heap)
{
	size_t used = shared_load(heap->main.used_bytes) + shared_load(heap->used_elsewhere);
	size_t peak = shared_load(heap->peak_used);

	if (used <= peak)
		return peak - used;
	shared_store(heap->peak_used, used);
	return 0;
}

/* A wrapped @change subtracts. */
INTERNAL void note_used_elsewhere(struct ptm_heap *heap, size_t change)
{
	shared_add(&heap->used_elsewhere, change);
	note_peak(heap);
}

/* Passes on the arena's use, and chooses how far that may drift before the next time. */
static OUT_OF_LINE void report_use(struct arena *arena, size_t used)
{
	struct ptm_heap *heap = arena->heap;
	size_t change = used - arena->reported_bytes, rise = USED_REPORT_STEP;

	if (is_fast(heap))
		retention_note(arena, used);
	shared_store(arena->used_bytes, used);
	if (is_main(arena)) {
		rise = lesser(rise, note_peak(heap));
	} else if (lesser(change, -change) >= USED_REPORT_STEP) {
		arena->reported_bytes = used;
		note_used_elsewhere(heap, change);
	}
	arena->quiet_from = is_fast(heap) ? used : used - USED_REPORT_STEP;
	arena->quiet_span = is_fast(heap) ? 0 : USED_REPORT_STEP + rise;
}

INTERNAL HOT_INLINE void arena_lock(struct call *call, struct arena *arena)
{
	lock_close(call, &arena->lock);
	arena->call = call;
}

INTERNAL HOT_INLINE void arena_unlock(struct arena *arena)
{
	size_t used = arena->system_bytes - arena->binned_bytes - top_size(arena);

	if (rarely(used - arena->quiet_from > arena->quiet_span))
		report_use(arena, used);
	lock_open(&arena->lock);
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
		lock_open(&arena->lock);
	lock_drop(&heap->members_lock);
}

static OUT_OF_LINE bool move_window_to(struct arena *arena, const struct chunk *chunk)
{
	const struct heap_range *range = range_find(arena->call, chunk);

	if (!range || range_arena(arena->heap, range) != arena)
		return false;
	arena->window = window_on(arena->heap, range);
	return window_holds(&arena->window, chunk);
}

/* Whether @chunk is a place where @arena can have a chunk. If so, the window is on its range. */
INTERNAL HOT_INLINE bool arena_holds(struct arena *arena, const struct chunk *chunk)
{
	return usually(window_holds(&arena->window, chunk)) || move_window_to(arena, chunk);
}

/* Top runs to the end of its range, so its size can be checked to the byte. */
INTERNAL HOT_INLINE size_t checked_top_size(struct arena *arena)
{
	if (rarely(arena->top && !head_is_last(arena->range, arena->top)))
		fail_check(arena->call, PTM_FAULT_TOP, arena->top);
	return top_size(arena);
}
