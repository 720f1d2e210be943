/* SPDX-License-Identifier: MIT */
/*
 * The debug build's quarantine. A freed block is filled with poison and waits
 * here, oldest first, before its chunk is freed. The next allocation looks at the
 * poison, and so does every check, and the free that ends its wait.
 */
#include "internal.h"

#ifdef PTM_DEBUG

#define QUARANTINE_BLOCKS 16384U
#define QUARANTINE_BYTES (16 * MEBIBYTE)

/* Needs the guards locked. */
INTERNAL void quarantine_add(struct call *call, struct guard *guard)
{
	struct quarantine *quarantine = &call->heap->quarantine;

	guard->freed_by = call->caller;
	guard_seal(call->heap, guard);
	fill_bytes(guard_block(guard), FREED_FILL, guard->bytes);
	if (quarantine->oldest) {
		/* A new seal must not cover up old damage. */
		guard_verify(call, quarantine->newest);
		quarantine->newest->newer = guard;
		guard_seal(call->heap, quarantine->newest);
	} else {
		quarantine->oldest = guard;
	}
	quarantine->newest = guard;
	quarantine->unseen = quarantine->unseen ? quarantine->unseen : guard;
	quarantine->blocks++;
	quarantine->bytes += chunk_size(guard_chunk(guard));
}

/* Looks at the blocks that were freed since the last time. Needs the guards locked. */
INTERNAL void quarantine_patrol(struct call *call)
{
	struct quarantine *quarantine = &call->heap->quarantine;

	for (; quarantine->unseen; quarantine->unseen = quarantine->unseen->newer)
		guard_verify(call, quarantine->unseen);
}

/* The newest block stays, however large it is. */
static bool is_crowded(const struct quarantine *quarantine)
{
	return quarantine->blocks > QUARANTINE_BLOCKS ||
	       (quarantine->blocks > 1 && quarantine->bytes > QUARANTINE_BYTES);
}

static struct chunk *take_oldest(struct call *call)
{
	struct quarantine *quarantine = &call->heap->quarantine;
	struct guard *guard = quarantine->oldest;

	guard_verify(call, guard);
	quarantine->oldest = guard->newer;
	if (quarantine->unseen == guard)
		quarantine->unseen = guard->newer;
	quarantine->blocks--;
	quarantine->bytes -= chunk_size(guard_chunk(guard));
	guard_retire(call->heap, guard);
	return guard_chunk(guard);
}

/*
 * Frees what the quarantine holds beyond its limits, or @all of it. Returns whether
 * it freed any. The call has not begun, or has ended.
 */
INTERNAL bool quarantine_drain(struct call *call, bool all)
{
	const struct quarantine *quarantine = &call->heap->quarantine;
	size_t freed = 0;

	/* Other CPUs may add as fast as this one takes. */
	for (; freed <= QUARANTINE_BLOCKS; freed++) {
		struct chunk *chunk = NULL;

		guards_lock(call);
		if (all ? quarantine->blocks : is_crowded(quarantine))
			chunk = take_oldest(call);
		guards_unlock(call);
		if (!chunk)
			break;
		free_block(call, chunk_block(chunk));
	}
	return freed;
}

#endif
