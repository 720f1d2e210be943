/* SPDX-License-Identifier: MIT */
/* The long way through free and usable_size. */
#include "internal.h"

/* For a chunk that verify_chunk() has passed, and the @arena that it returned. */
INTERNAL HOT_INLINE void free_chunk(struct call *call, struct arena *arena, struct chunk *chunk)
{
	size_t perturb = racy_load(call->heap->settings.perturb);

	if (rarely(!arena)) {
		unmap_chunk(call, chunk);
		return;
	}
	if (rarely(perturb))
		fill_bytes(chunk_block(chunk), (int)(perturb & UINT8_MAX), chunk_usable(chunk));
	if (rarely(!call->cache))
		cache_join(call, true);
	release_chunk(call, arena, chunk);
}

INTERNAL HOT_INLINE void free_block(struct call *call, void *block)
{
	call_begin(call);
	free_chunk(call, verify_chunk(call, chunk_of(block)), chunk_of(block));
	call_end(call);
}

INTERNAL size_t measure_block(struct call *call, const void *block)
{
	call_begin(call);
	verify_chunk(call, chunk_of(block));
	call_end(call);
	return chunk_usable(chunk_of(block));
}
