/* SPDX-License-Identifier: MIT */
/* Merging a chunk with its neighbours, so that no two free chunks ever adjoin. */
#include "internal.h"

/* @chunk, which can be read, has failed check_in_use(). Reports the likeliest reason. */
static COLD _Noreturn void fail_in_use(struct arena *arena, const struct chunk *chunk)
{
	const struct window *window = &arena->window;
	size_t size = (chunk_head(chunk) | CHUNK_PREV_IN_USE) ^ window->flags;
	const struct chunk *next = chunk_at(chunk, size);
	enum ptm_fault_kind kind = PTM_FAULT_NEXT_HEADER;

	if (chunk == arena->top || chunk_head(chunk) == HEAD_MERGED)
		kind = PTM_FAULT_FREED;
	else if (!window_holds(window, chunk) || !window_fits(window, chunk, size))
		kind = PTM_FAULT_HEADER;
	else if (next == arena->top)
		checked_top_size(arena);
	else if (!prev_in_use(next) && next->prev_size == size)
		kind = PTM_FAULT_FREED;
	fail_check(arena->call, kind, chunk);
}

/* Checks that @chunk is in use and the next header sound. Leaves the window on their range. */
INTERNAL HOT_INLINE void check_in_use(struct arena *arena, const struct chunk *chunk)
{
	const struct chunk *next = chunk_next(chunk);

	if (rarely(!arena_holds(arena, chunk) || !window_has_used(&arena->window, chunk)))
		fail_in_use(arena, chunk);

	/* Top, and only top, ends with its range. */
	if (rarely((next == arena->top) != window_ends_at(&arena->window, chunk_next(next))))
		fail_in_use(arena, chunk);
}

static HOT_INLINE struct chunk *merge_below(struct arena *arena, struct chunk *chunk)
{
	size_t size = chunk->prev_size;
	struct chunk *prev = chunk_prev(chunk);

	if (rarely(!window_holds(&arena->window, prev) || size < CHUNK_MIN || prev > chunk ||
		   chunk_head(prev) != (size | arena->window.flags)))
		fail_check(arena->call, PTM_FAULT_PREV_SIZE, chunk);
	tell(arena->heap, PTM_EVENT_MERGE_BELOW, prev, size, 0);
	bin_unlink(arena, prev, size);
	chunk_join(prev, chunk);
	return prev;
}

/* Frees @chunk, which is in use. Returns the free chunk, or the top, that it became part of. */
INTERNAL struct chunk *merge_chunk(struct arena *arena, struct chunk *chunk)
{
	struct chunk *next = chunk_next(chunk);

	check_in_use(arena, chunk);
	if (!prev_in_use(chunk))
		chunk = merge_below(arena, chunk);

	if (next == arena->top) {
		chunk_join(chunk, next);
		arena->top = chunk;
		tell(arena->heap, PTM_EVENT_PUT_TOP, chunk, chunk_size(chunk), 0);
		return chunk;
	}

	if (chunk_is_free(next)) {
		size_t size = chunk_size(next);

		if (rarely(chunk_next(next)->prev_size != size))
			fail_check(arena->call, PTM_FAULT_PREV_SIZE, next);
		tell(arena->heap, PTM_EVENT_MERGE_ABOVE, next, size, 0);
		bin_unlink(arena, next, size);
		chunk_join(chunk, next);
	}
	bin_put_free(arena, chunk, chunk_size(chunk));
	return chunk;
}
