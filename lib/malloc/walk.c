/* SPDX-License-Identifier: MIT */
/* The walk over all chunks of a heap that is still, by rising address. */
#include "internal.h"

static enum ptm_block_state state_of(const struct ptm_heap *heap, const struct chunk *chunk)
{
	uintptr_t mark = mark_for(&heap->keys, chunk, peek_word(&chunk->link), chunk_size(chunk));

	if (chunk_is_free(chunk))
		return PTM_BLOCK_FREE;
	return peek_word(&chunk->mark) == mark ? PTM_BLOCK_CACHED : PTM_BLOCK_USED;
}

static int walk_arena_range(struct call *call, const struct heap_range *range, chunk_visitor *visit,
			    void *context)
{
	const struct chunk *top = range_arena(call->heap, range)->top;
	const struct chunk *chunk = range_first_chunk(range);
	int result = 0;

	for (; !result && !head_is_last(range, chunk); chunk = chunk_next(chunk)) {
		if (!head_is_sane(range, chunk, CHUNK_HEADER))
			fail_check(call, PTM_FAULT_HEADER, chunk);
		if (!is_first_seal(range, chunk))
			result = visit(call, context, chunk, state_of(call->heap, chunk));
	}
	return !result && chunk == top ? visit(call, context, top, PTM_BLOCK_FREE) : result;
}

/* Leaves out the seals. Returns 0, or what @visit stopped with. */
INTERNAL int walk_chunks(struct call *call, chunk_visitor *visit, void *context)
{
	for_each_range(range, call->heap) {
		int result = 0;

		if (range_kind(range) == RANGE_MAPPED_CHUNK)
			result = visit(call, context, range_first_chunk(range), PTM_BLOCK_USED);
		else if (range_kind(range) != RANGE_FREED_CHUNK)
			result = walk_arena_range(call, range, visit, context);
		if (result)
			return result;
	}
	return 0;
}
