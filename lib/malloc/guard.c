/* SPDX-License-Identifier: MIT */
/*
 * The debug build's guards: writing them, and checking them. Records change only
 * under the depot's lock, so a walk of the still heap sees each one whole.
 */
#include "internal.h"

#ifdef PTM_DEBUG

static uintptr_t stir(uintptr_t hash, uintptr_t word)
{
	hash = (hash ^ word) * MARK_FACTOR;
	return hash ^ hash >> 15;
}

/* For a block that has left the quarantine, and whose first words the lists may reuse. */
static uintptr_t callers_seal(const struct ptm_heap *heap, const struct guard *guard)
{
	uintptr_t hash = stir(heap->keys.secret ^ MARK_FACTOR, (uintptr_t)guard);

	return stir(stir(hash, (uintptr_t)guard->allocated_by), (uintptr_t)guard->freed_by);
}

static uintptr_t whole_seal(const struct ptm_heap *heap, const struct guard *guard)
{
	uintptr_t hash = stir(callers_seal(heap, guard), (uintptr_t)guard->newer);

	return stir(stir(hash, guard->lead), guard->bytes);
}

INTERNAL void guard_seal(const struct ptm_heap *heap, struct guard *guard)
{
	guard->seal = whole_seal(heap, guard);
}

INTERNAL void guards_lock(struct call *call)
{
	call_begin(call);
	lock_take(call, &call->heap->depot_lock);
}

INTERNAL void guards_unlock(struct call *call)
{
	lock_drop(&call->heap->depot_lock);
	call_end(call);
}

/* Makes @chunk hold a live block of @bytes, and returns that. */
INTERNAL void *guard_write(struct call *call, struct chunk *chunk, size_t lead, size_t bytes)
{
	struct guard_label *label = chunk_block(chunk);
	struct guard *guard = guard_of((char *)label + lead);

	*guard = (struct guard){ .lead = lead, .bytes = bytes, .allocated_by = call->caller };
	guard_seal(call->heap, guard);
	fill_bytes(guard->red_zone, RED_ZONE_FILL, RED_ZONE_BYTES);
	fill_bytes(guard_block(guard) + bytes, RED_ZONE_FILL, RED_ZONE_BYTES);
	*label = (struct guard_label){ lead, label_tag(call->heap, chunk, lead) };
	return guard_block(guard);
}

/* Makes the chunk a plain one again. The callers stay, for the report of a late second free. */
INTERNAL void guard_retire(const struct ptm_heap *heap, struct guard *guard)
{
	struct guard_label *label = chunk_block(guard_chunk(guard));

	label->tag = 0;
	guard->seal = callers_seal(heap, guard);
}

static bool is_filled(const unsigned char *bytes, size_t count, unsigned char fill)
{
	unsigned char changed = 0;

	while (count--)
		changed |= bytes[count] ^ fill;
	return !changed;
}

/* What is wrong with the guards or the poison, or 0. Makes this block the call's subject. */
INTERNAL enum ptm_fault_kind guard_examine(struct call *call, const struct guard *guard)
{
	const unsigned char *block = guard_block(guard);
	bool whole = guard->seal == whole_seal(call->heap, guard);

	call->subject = (struct subject){ .block = block };
	if (!whole && guard->seal != callers_seal(call->heap, guard))
		return PTM_FAULT_HEADER;
	call->subject.allocated_by = guard->allocated_by;
	call->subject.freed_by = guard->freed_by;
	if (!whole)
		return PTM_FAULT_FREED;
	call->subject.chunk = guard_chunk(guard);
	if (!is_filled(guard->red_zone, RED_ZONE_BYTES, RED_ZONE_FILL) ||
	    !is_filled(block + guard->bytes, RED_ZONE_BYTES, RED_ZONE_FILL))
		return PTM_FAULT_RED_ZONE;
	if (guard->freed_by && !is_filled(block, guard->bytes, FREED_FILL))
		return PTM_FAULT_POISON;
	return 0;
}

INTERNAL void guard_verify(struct call *call, const struct guard *guard)
{
	enum ptm_fault_kind kind = guard_examine(call, guard);

	if (kind)
		fail_check(call, kind, call->subject.chunk);
}

/* Returns the record of the live @block, or does not return. */
INTERNAL struct guard *guard_of_live(struct call *call, const void *block)
{
	const struct heap_range *range = range_find(call, block);
	struct guard *guard = guard_of(block);

	call->subject = (struct subject){ .block = block };
	if (!is_aligned((uintptr_t)block, CHUNK_ALIGN))
		fail_check(call, PTM_FAULT_UNALIGNED, NULL);
	if (!range)
		fail_check(call, PTM_FAULT_FOREIGN, NULL);
	if (!range_holds(range, guard))
		fail_check(call, PTM_FAULT_HEADER, NULL);
	guard_verify(call, guard);
	if (guard->freed_by)
		fail_check(call, PTM_FAULT_FREED, guard_chunk(guard));
	return guard;
}

#endif
