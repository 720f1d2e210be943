/* SPDX-License-Identifier: MIT */
/* The long way through free and usable_size. */
#include "internal.h"

INTERNAL void free_block(struct call *call, void *block)
{
	struct chunk *chunk = chunk_of(block);
	size_t perturb;
	struct heap_range *range;

	call_begin(call);
	range = verify_block(call, block);
	if (chunk_is_mapped(chunk)) {
		unmap_chunk(call, range, chunk);
	} else {
		perturb = shared_load(call->heap->settings.perturb);
		if (rarely(perturb))
			fill_bytes(block, (int)(perturb & UINT8_MAX), chunk_usable(chunk));
		if (rarely(!call->cache))
			cache_join(call, true);
		release_chunk(call, chunk_arena(call->heap, chunk), chunk);
	}
	call_end(call);
}

INTERNAL size_t measure_block(struct call *call, const void *block)
{
	call_begin(call);
	verify_block(call, block);
	call_end(call);
	return chunk_usable(chunk_of(block));
}
