/* SPDX-License-Identifier: MIT */
/* Merging a chunk with its neighbours, so that no two free chunks ever adjoin. */
#include "internal.h"

/* Checks that @chunk is in use and that the next header is sound. Returns their range. */
INTERNAL HOT_INLINE struct heap_range *checked_in_use(struct arena *arena,
						      const struct chunk *chunk)
{
	struct heap_range *range = arena_range_of(arena, chunk);
	const struct chunk *next = chunk_next(chunk);

	if (rarely(chunk == arena->top))
		fail_check(arena->call, PTM_FAULT_FREED, chunk);
	if (rarely(!range || !head_is_sane(range, chunk, CHUNK_MIN)))
		fail_check(arena->call, PTM_FAULT_HEADER, chunk);
	if (rarely(!prev_in_use(next))) {
		bool freed = next->prev_size == chunk_size(chunk);

		fail_check(arena->call, freed ? PTM_FAULT_FREED : PTM_FAULT_NEXT_HEADER, chunk);
	}
	if (next == arena->top)
		checked_top_size(arena);
	else if (rarely(!head_is_sane(range, next, CHUNK_HEADER)))
		fail_check(arena->call, PTM_FAULT_NEXT_HEADER, chunk);
	return range;
}

static struct chunk *merge_below(struct arena *arena, const struct heap_range *range,
				 struct chunk *chunk)
{
	size_t below = (uintptr_t)chunk - (uintptr_t)range_first_chunk(range);
	size_t size = chunk->prev_size;
	struct chunk *prev = chunk_prev(chunk);

	if (rarely(aligned_units(size) > below / CHUNK_ALIGN || chunk_size(prev) != size))
		fail_check(arena->call, PTM_FAULT_PREV_SIZE, chunk);
	tell(arena->heap, PTM_EVENT_MERGE_BELOW, prev, size, 0);
	bin_remove(arena, prev);
	chunk_join(prev, chunk);
	return prev;
}

/* Frees @chunk, which is in use. Returns the free chunk, or the top, that it became part of. */
INTERNAL struct chunk *merge_chunk(struct arena *arena, struct chunk *chunk)
{
	const struct heap_range *range = checked_in_use(arena, chunk);
	struct chunk *next = chunk_next(chunk);

	if (!prev_in_use(chunk))
		chunk = merge_below(arena, range, chunk);

	if (next == arena->top) {
		chunk_join(chunk, next);
		arena->top = chunk;
		tell(arena->heap, PTM_EVENT_PUT_TOP, chunk, chunk_size(chunk), 0);
		return chunk;
	}

	if (chunk_is_free(next)) {
		tell(arena->heap, PTM_EVENT_MERGE_ABOVE, next, chunk_size(next), 0);
		bin_remove(arena, next);
		chunk_join(chunk, next);
	}
	bin_put_free(arena, chunk);
	return chunk;
}
