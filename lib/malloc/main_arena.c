/* SPDX-License-Identifier: MIT */
/*
 * Where the main arena's memory comes from: regions, the grower, and mappings
 * when the grower refuses. Everything here needs the source lock, and takes the
 * arena's only while the source is not running.
 */
#include "internal.h"

/* Any range but the first starts with its own record. */
#define RANGE_RECORD_BYTES align_up(sizeof(struct heap_range), CHUNK_ALIGN)

/* What memory that adjoins nothing may lose to its record and to alignment at both ends. */
#define RANGE_OVERHEAD (RANGE_RECORD_BYTES + 2 * CHUNK_ALIGN)

/* One smallest chunk, and a top behind it. */
#define RANGE_ROOM_MIN (2 * CHUNK_MIN)

#define BORROW_BYTES MEBIBYTE

/* The most whole pages that fit the grower's signed argument. */
#define BREAK_STEP_MAX align_down(PTRDIFF_MAX, PAGE_BYTES)

static uintptr_t range_true_end(const struct heap_range *range)
{
	return range->start + range->size + range->slack;
}

static struct heap_range *range_ending_at(const struct ptm_heap *heap, uintptr_t end)
{
	struct heap_range *range = range_search(heap, (void *)(end - CHUNK_ALIGN));

	if (range && range_kind(range) == RANGE_GIVEN && range_true_end(range) == end)
		return range;
	return NULL;
}

static void extend_range(struct arena *arena, struct heap_range *range, size_t bytes)
{
	if (range != arena->range || !arena->top)
		top_reopen(arena, range);
	bytes += range->slack;
	range->slack = (uint8_t)(bytes % CHUNK_ALIGN);
	top_resize(arena, align_down(bytes, CHUNK_ALIGN));
}

static bool begin_range(struct arena *arena, uintptr_t start, size_t bytes)
{
	struct heap_range *range = &arena->heap->first_range;
	size_t header = range->size ? RANGE_RECORD_BYTES : 0;
	size_t skipped = -start % CHUNK_ALIGN;

	if (bytes < skipped + header + RANGE_ROOM_MIN)
		return false;
	start += skipped;
	bytes -= skipped;
	if (header)
		range = (struct heap_range *)start;
	range->header = header;
	range->slack = (uint8_t)(bytes % CHUNK_ALIGN);
	range_insert(arena->call, range, start, align_down(bytes, CHUNK_ALIGN), RANGE_GIVEN);
	top_begin(arena, range);
	return true;
}

/* Moves top to the @bytes at @start. False if they overlap the heap or are too few to use. */
INTERNAL bool main_add_memory(struct call *call, uintptr_t start, size_t bytes)
{
	struct arena *arena = &call->heap->main;
	struct heap_range *below = range_ending_at(call->heap, start);
	bool added = true;

	if (range_overlaps(call->heap, start, bytes))
		return false;
	arena_lock(call, arena);
	if (below)
		extend_range(arena, below, bytes);
	else
		added = begin_range(arena, start, bytes);
	arena_unlock(arena);
	return added;
}

/* Returns the old break, or 0 if the grower refuses. */
static uintptr_t move_break(const struct ptm_heap *heap, ptrdiff_t bytes)
{
	uintptr_t old = (uintptr_t)heap->source.grow(heap->source.context, bytes);

	return old == UINTPTR_MAX ? 0 : old;
}

static bool raise_break(struct call *call, size_t needed, size_t pad)
{
	struct ptm_heap *heap = call->heap;
	size_t bytes = align_up(needed + pad, PAGE_BYTES);
	uintptr_t start;

	if (!heap->source.grow || needed > BREAK_STEP_MAX || pad > BREAK_STEP_MAX - needed)
		return false;
	start = move_break(heap, (ptrdiff_t)bytes);
	if (!start)
		return false;
	heap->break_bytes = bytes + (start == heap->break_at ? heap->break_bytes : 0);
	heap->break_at = start + bytes;
	if (!main_add_memory(call, start, bytes))
		fail_check(call, PTM_FAULT_SOURCE, (struct chunk *)start);
	return true;
}

static bool borrow_mapping(struct call *call, size_t bytes)
{
	struct arena *arena = &call->heap->main;
	struct heap_range *range = source_map(call, bytes, RANGE_BORROWED);

	if (!range)
		return false;
	arena_lock(call, arena);
	top_begin(arena, range);
	arena_unlock(arena);
	return true;
}

static bool top_ends_at(const struct arena *arena, uintptr_t address)
{
	return arena->top && range_true_end(arena->range) == address;
}

/*
 * Gets memory for a chunk of @size, of which top holds @held. That is counted on only
 * if the new memory should adjoin top, and not @again after such a hope has failed.
 */
INTERNAL bool main_grow(struct call *call, size_t size, size_t held, bool again)
{
	struct ptm_heap *heap = call->heap;
	size_t pad = shared_load(heap->settings.top_pad), whole = size + CHUNK_MIN;
	size_t needed = whole + RANGE_OVERHEAD;

	if (!again && (!held || range_true_end(heap->main.range) == heap->break_at))
		needed = whole - held;
	return raise_break(call, needed, pad) || (pad && raise_break(call, needed, 0)) ||
	       (whole < BORROW_BYTES && borrow_mapping(call, BORROW_BYTES)) ||
	       borrow_mapping(call, whole);
}

/* After top's range has gone: moves top to the break, if the arena has memory there. */
static void return_to_break(struct arena *arena)
{
	struct heap_range *range = range_ending_at(arena->heap, arena->heap->break_at);

	arena->range = &arena->heap->first_range;
	if (range)
		top_reopen(arena, range);
}

/* Unmaps the borrowed @range if nothing in it is used. */
INTERNAL bool main_drop_if_free(struct call *call, struct heap_range *range)
{
	struct arena *arena = &call->heap->main;
	bool detached;

	arena_lock(call, arena);
	detached = range_detach_if_free(arena, range);
	if (!arena->top)
		return_to_break(arena);
	arena_unlock(arena);
	if (detached)
		source_unmap(call, range);
	return detached;
}

/* Whether top could have come from the grower. Needs only the arena's lock. */
INTERNAL bool main_can_shrink(const struct arena *arena)
{
	return arena->heap->source.grow && range_kind(arena->range) == RANGE_GIVEN;
}

/* Not if another has moved it; nor once it has wrapped to 0, where a yes would read as a no. */
static bool break_can_fall(const struct ptm_heap *heap)
{
	return heap->break_bytes && heap->break_at && move_break(heap, 0) == heap->break_at;
}

/* Lowers the break as far as leaves top @pad bytes, if nobody else has moved it. */
INTERNAL bool main_shrink(struct call *call, size_t pad)
{
	struct ptm_heap *heap = call->heap;
	struct arena *arena = &heap->main;
	size_t excess = 0;

	if (!break_can_fall(heap))
		return false;

	/* The pages leave top first, so that a nested call cannot be given them. */
	arena_lock(call, arena);
	if (top_ends_at(arena, heap->break_at))
		excess = lesser(top_excess(arena, pad), lesser(heap->break_bytes, BREAK_STEP_MAX));
	if (excess)
		top_resize(arena, -excess);
	arena_unlock(arena);
	if (!excess)
		return false;

	if (!move_break(heap, -(ptrdiff_t)excess)) {
		main_add_memory(call, heap->break_at - excess, excess);
		return false;
	}
	heap->break_at -= excess;
	heap->break_bytes -= excess;
	return true;
}

/* Gives back all that lies directly below the break. Takes no lock. */
INTERNAL void main_destroy(struct ptm_heap *heap)
{
	while (break_can_fall(heap)) {
		size_t bytes = lesser(heap->break_bytes, BREAK_STEP_MAX);

		if (!move_break(heap, -(ptrdiff_t)bytes))
			return;
		heap->break_at -= bytes;
		heap->break_bytes -= bytes;
	}
}
