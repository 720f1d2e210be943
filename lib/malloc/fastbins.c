/* SPDX-License-Identifier: MIT */
/*
 * Fast bins: stacks of the smallest chunks, kept unmerged for reuse.
 *
 * Any CPU pushes, with no lock. Only the holder of the arena's lock pops, so the
 * chunk that it is looking at cannot leave and come back under it.
 */
#include "internal.h"

/* Needs no lock. */
INTERNAL HOT_INLINE void fast_bin_push(struct arena *arena, struct chunk *chunk)
{
	size_t size = chunk_size(chunk);
	struct chunk **bin = &arena->fast_bins[exact_bin(size)];
	struct chunk *first;

	tell(arena->heap, PTM_EVENT_PUT_FAST, chunk, size, 0);
	do {
		first = shared_load(*bin);
		link_set(&arena->heap->keys, chunk, size, first);
	} while (!swap_if(*bin, first, chunk));
	shared_store(arena->has_fast_chunks, true);
}

/* The chunk after @chunk, which is about to leave fast bin @bin. */
static HOT_INLINE struct chunk *checked_fast_link(struct arena *arena, const struct chunk *chunk,
						  size_t bin)
{
	const struct link_keys *keys = &arena->heap->keys;
	struct chunk *next = link_next(keys, chunk);
	size_t size = exact_bin_size(bin);

	if (rarely(chunk_size(chunk) != size || !is_marked(keys, chunk, size) ||
		   !is_aligned((uintptr_t)next, CHUNK_ALIGN)))
		fail_check(arena->call, PTM_FAULT_CACHED_LINK, chunk);
	return next;
}

/* The newest chunk of fast bin @bin, or NULL. */
INTERNAL HOT_INLINE struct chunk *fast_bin_pop(struct arena *arena, size_t bin)
{
	struct chunk *chunk, *next;

	do {
		chunk = acquire_load(arena->fast_bins[bin]);
		if (!chunk)
			return NULL;
		next = checked_fast_link(arena, chunk, bin);
	} while (!swap_if(arena->fast_bins[bin], chunk, next));
	chunk->mark = 0;
	return chunk;
}

static void consolidate_bin(struct arena *arena, size_t bin)
{
	struct chunk *chunk;

	do
		chunk = shared_load(arena->fast_bins[bin]);
	while (chunk && !swap_if(arena->fast_bins[bin], chunk, NULL));

	while (chunk) {
		struct chunk *next = checked_fast_link(arena, chunk, bin);

		chunk->mark = 0;
		merge_chunk(arena, chunk);
		chunk = next;
	}
}

/* Merges every chunk in the fast bins. */
INTERNAL void consolidate(struct arena *arena)
{
	if (shared_load(arena->has_fast_chunks))
		tell(arena->heap, PTM_EVENT_CONSOLIDATE, NULL, 0, 0);
	shared_store(arena->has_fast_chunks, false);
	for (size_t bin = 0; bin < FAST_BINS; bin++)
		consolidate_bin(arena, bin);
}
