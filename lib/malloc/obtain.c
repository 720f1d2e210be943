/* SPDX-License-Identifier: MIT */
/* Obtaining a chunk from an arena: from what it has, or else with new memory. */
#include "internal.h"

static bool grow_arena(struct call *call, struct arena *arena, size_t size, size_t held, bool again)
{
	if (is_main(arena))
		return main_grow(call, size, held, again);
	return secondary_grow(call, arena, size, held);
}

/*
 * The arena is unlocked while the source runs, and new memory may not adjoin
 * top. So top is looked at afresh each time, until it is large enough.
 */
static struct chunk *grow_and_take(struct call *call, struct arena *arena, size_t size)
{
	for (bool again = false;; again = true) {
		struct chunk *chunk;
		size_t held;

		arena_lock(call, arena);
		chunk = take_from_top(arena, size);
		held = top_size(arena);
		arena_unlock(arena);
		if (chunk || !grow_arena(call, arena, size, held, again))
			return chunk;
	}
}

static OUT_OF_LINE struct chunk *obtain_from_source(struct call *call, struct arena *arena,
						    size_t size)
{
	struct chunk *chunk;

	if (!source_lock(call))
		return NULL;
	chunk = map_chunk(call, size);
	if (!chunk)
		chunk = grow_and_take(call, arena, size);
	source_unlock(call);
	return chunk;
}

/* A chunk of at least @size, or NULL. No lock may be held. */
INTERNAL HOT_INLINE struct chunk *obtain_from_arena(struct call *call, struct arena *arena,
						    size_t size)
{
	struct chunk *chunk;

	arena_lock(call, arena);
	chunk = search_arena(arena, size);
	arena_unlock(arena);
	return unmarked(chunk ? chunk : obtain_from_source(call, arena, size));
}

/* For when the home arena has failed: any free chunk, else growth of the main arena. */
INTERNAL struct chunk *obtain_from_any_arena(struct call *call, struct arena *home, size_t size)
{
	for_each_arena(arena, call->heap) {
		struct chunk *chunk;

		arena_lock(call, arena);
		chunk = search_exhaustively(arena, size);
		arena_unlock(arena);
		if (chunk)
			return unmarked(chunk);
	}
	return is_main(home) ? NULL : unmarked(obtain_from_source(call, &call->heap->main, size));
}
