/* SPDX-License-Identifier: MIT */
/*
 * Where a secondary arena's memory comes from: a chain of heaps, each a
 * reservation aligned to its size and backed only as far as it is used.
 *
 *     | arena_heap | arena | chunks ... seals |        the first heap
 *     | arena_heap | chunks ...           top | ...... unbacked ...... |
 *
 * Everything here needs the source lock, as in main_arena.c.
 */
#include "internal.h"

#define HEAP_HEADER_BYTES align_up(sizeof(struct arena_heap), CHUNK_ALIGN)
#define FIRST_HEADER_BYTES (HEAP_HEADER_BYTES + align_up(sizeof(struct arena), CHUNK_ALIGN))

/* So much room in a heap makes the next one needless, however large the pad. */
#define ROOM_ENOUGH (ARENA_HEAP_BYTES / 8)

/* Backs @needed more bytes after the first @backed, and the pad if it can. Returns how many. */
static size_t back_more(const struct ptm_heap *heap, void *start, size_t backed, size_t needed)
{
	const struct ptm_source *source = &heap->source;
	size_t room = ARENA_HEAP_BYTES - backed, bytes;
	size_t pad = lesser(shared_load(heap->settings.top_pad), room);

	if (needed > room)
		return 0;
	bytes = lesser(align_up(needed + pad, PAGE_BYTES), room);
	if (!source->commit(source->context, (char *)start + backed, bytes))
		return bytes;
	bytes = align_up(needed, PAGE_BYTES);
	return pad && !source->commit(source->context, (char *)start + backed, bytes) ? bytes : 0;
}

/* A heap with room for @bytes after its @header. It belongs to no arena yet. */
static struct arena_heap *arena_heap_create(struct call *call, size_t header, size_t bytes)
{
	struct ptm_heap *heap = call->heap;
	const struct ptm_source *source = &heap->source;
	struct heap_range *range;
	struct arena_heap *made;
	size_t backed;

	if (bytes > ARENA_HEAP_BYTES - header)
		return NULL;
	range = range_record_get(heap);
	if (!range)
		return NULL;
	made = source->reserve(source->context, ARENA_HEAP_BYTES);
	backed = made ? back_more(heap, made, 0, header + bytes) : 0;
	if (!backed) {
		if (made)
			source->unreserve(source->context, made, ARENA_HEAP_BYTES);
		range_record_put(heap, range);
		return NULL;
	}
	range->header = header;
	*made = (struct arena_heap){ .range = range, .backed = backed };
	return made;
}

static void arena_heap_attach(struct call *call, struct arena *arena, struct arena_heap *last)
{
	last->arena = arena;
	arena_lock(call, arena);
	range_insert(call, last->range, (uintptr_t)last, last->backed, RANGE_ARENA_HEAP);
	top_begin(arena, last->range);
	arena_unlock(arena);
}

/* A new arena, which is not in the heap's list yet; or NULL. */
INTERNAL struct arena *secondary_create(struct call *call)
{
	struct arena_heap *first = arena_heap_create(call, FIRST_HEADER_BYTES, CHUNK_MIN);
	struct arena *arena;

	if (!first)
		return NULL;
	arena = (struct arena *)((char *)first + HEAP_HEADER_BYTES);
	fill_bytes(arena, 0, sizeof(*arena));
	arena_init(call->heap, arena);
	arena_heap_attach(call, arena, first);
	return arena;
}

static struct arena_heap *last_heap(const struct arena *arena)
{
	return arena_heap_of(arena->range->start);
}

/* Gets memory for a chunk of @size, of which top holds @held. */
INTERNAL bool secondary_grow(struct call *call, struct arena *arena, size_t size, size_t held)
{
	struct arena_heap *last = last_heap(arena), *next;
	size_t bytes = back_more(call->heap, last, last->backed, size + CHUNK_MIN - held);

	if (bytes) {
		last->backed += bytes;
		arena_lock(call, arena);
		top_resize(arena, bytes);
		arena_unlock(arena);
		return true;
	}

	next = arena_heap_create(call, HEAP_HEADER_BYTES, size + CHUNK_MIN);
	if (!next)
		return false;
	next->previous = last;
	last->next = next;
	arena_heap_attach(call, arena, next);
	return true;
}

/* Gives back the heap of @range, which is out of the tree and of its chain. */
INTERNAL void arena_heap_release(struct call *call, struct heap_range *range)
{
	const struct ptm_source *source = &call->heap->source;

	source->decommit(source->context, (void *)range->start, range->size);
	source->unreserve(source->context, (void *)range->start, ARENA_HEAP_BYTES);
	range_record_put(call->heap, range);
}

/* Releases the heap of @range, which is not the first, if nothing in it is used. */
INTERNAL bool secondary_drop_if_free(struct call *call, struct arena *arena,
				     struct heap_range *range)
{
	struct arena_heap *victim = arena_heap_of(range->start);
	bool detached;

	arena_lock(call, arena);
	detached = range_detach_if_free(arena, range);
	if (!arena->top)
		top_reopen(arena, victim->previous->range);
	arena_unlock(arena);
	if (!detached)
		return false;
	victim->previous->next = victim->next;
	if (victim->next)
		victim->next->previous = victim->previous;
	arena_heap_release(call, range);
	return true;
}

/* How far top could reach in the heap before the last one. */
static size_t room_before_last(struct call *call, struct arena *arena)
{
	const struct arena_heap *previous = last_heap(arena)->previous;
	size_t room = ARENA_HEAP_BYTES - previous->backed;

	arena_lock(call, arena);
	room += sealed_room(arena, previous->range);
	arena_unlock(arena);
	return room;
}

/*
 * Likewise for every heap but the first, which holds the arena. The last one stays
 * while top would have less than @pad without it, or the next request would bring it back.
 */
INTERNAL bool secondary_drop_all_free(struct call *call, struct arena *arena, size_t pad)
{
	bool dropped = false;

	for (struct arena_heap *at = last_heap(arena), *previous; at->previous; at = previous) {
		previous = at->previous;
		if (at->next || room_before_last(call, arena) >= lesser(pad, ROOM_ENOUGH))
			dropped |= secondary_drop_if_free(call, arena, at->range);
	}
	return dropped;
}

/* Shrinks the last heap as far as leaves top @pad bytes. */
INTERNAL bool secondary_shrink(struct call *call, struct arena *arena, size_t pad)
{
	const struct ptm_source *source = &call->heap->source;
	struct arena_heap *last = last_heap(arena);
	size_t excess;

	arena_lock(call, arena);
	excess = top_excess(arena, pad);
	if (excess)
		top_resize(arena, -excess);
	arena_unlock(arena);
	if (excess) {
		last->backed -= excess;
		source->decommit(source->context, (char *)last + last->backed, excess);
	}
	return excess;
}
