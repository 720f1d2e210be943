/* SPDX-License-Identifier: MIT */
/*
 * The fast profile's depot. A full bin leaves its whole list here in one step,
 * and an empty bin of any CPU takes one in one step. So a CPU that only frees
 * feeds one that only allocates, and neither meets the arena's lock. With one CPU
 * there is nobody to feed, and the depot stays empty.
 */
#include "internal.h"

/* The depot takes no further list while it holds this much. */
#define DEPOT_BYTES_MAX (16 * MEBIBYTE)

static bool depot_has_room(const struct ptm_heap *heap, size_t size_class)
{
	return HAS_SMP && shared_load(heap->depot[size_class].lists) < DEPOT_LISTS &&
	       shared_load(heap->depot_bytes) < DEPOT_BYTES_MAX;
}

/* Moves the list of @size_class from the caller's cache to the depot. False if that is full. */
INTERNAL bool depot_put(struct call *call, size_t size_class)
{
	struct ptm_heap *heap = call->heap;
	size_t count;
	bool has_room;

	if (!depot_has_room(heap, size_class))
		return false;
	lock_take(call, &heap->depot_lock);
	has_room = depot_has_room(heap, size_class);
	count = cache_count(heap, call->cache, size_class);
	if (has_room && count) {
		struct depot *depot = &heap->depot[size_class];
		void *list = cache_first(call->cache, size_class);
		size_t size = class_size(size_class);

		depot->blocks[depot->lists] = list;
		depot->counts[depot->lists] = (uint16_t)count;
		shared_store(depot->lists, depot->lists + 1);
		shared_store(heap->depot_bytes, heap->depot_bytes + count * size);
		cache_set_list(heap, call->cache, size_class, NULL, 0);
		tell(heap, PTM_EVENT_PUT_DEPOT, chunk_of(list), size, count);
	}
	lock_drop(&heap->depot_lock);
	return has_room;
}

/* The newest list of @size_class and its length, or NULL. */
static void *depot_pop(struct call *call, size_t size_class, size_t *count)
{
	struct depot *depot = &call->heap->depot[size_class];
	void *list = NULL;

	if (!shared_load(depot->lists) || !HAS_SMP)
		return NULL;
	lock_take(call, &call->heap->depot_lock);
	if (depot->lists) {
		shared_store(depot->lists, depot->lists - 1);
		list = depot->blocks[depot->lists];
		*count = depot->counts[depot->lists];
		shared_store(call->heap->depot_bytes,
			     call->heap->depot_bytes - *count * class_size(size_class));
	}
	lock_drop(&call->heap->depot_lock);
	return list;
}

/* Moves a list from the depot to the caller's empty bin of @size_class. False if there is none. */
INTERNAL bool depot_take(struct call *call, size_t size_class)
{
	size_t count;
	void *list = depot_pop(call, size_class, &count);

	if (!list)
		return false;
	cache_set_list(call->heap, call->cache, size_class, list, count);
	tell(call->heap, PTM_EVENT_TAKE_DEPOT, chunk_of(list), class_size(size_class), count);
	return true;
}

/* Merges what the depot holds now; lists that others add meanwhile may stay. */
INTERNAL void depot_flush(struct call *call)
{
	size_t count;

	for (size_t size_class = 0; HAS_SMP && size_class < CLASSES; size_class++)
		for (size_t list = 0; list < DEPOT_LISTS; list++)
			release_list(call, depot_pop(call, size_class, &count));
}
