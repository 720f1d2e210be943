/* SPDX-License-Identifier: MIT */
/*
 * The debug build hands out a part of each chunk, with guards around it:
 *
 *     | header | label | (room to align) | record | red zone | block | red zone |
 *                ^--------------------- lead -----------------^
 *
 * The label leads from the chunk to the block, and the record back again.
 */
#ifndef PTM_GUARD_H
#define PTM_GUARD_H

#include "heap.h"

#define RED_ZONE_BYTES 16U
#define RED_ZONE_FILL 0xbb
#define NEW_FILL 0xa5
#define FREED_FILL 0x6b

/* The tag lies where a cached chunk has its mark, which is 0 in a chunk that is handed out. */
struct guard_label {
	size_t lead;
	uintptr_t tag;
} __attribute__((__may_alias__));

struct guard {
	struct guard *newer; /* in the quarantine */
	size_t lead;
	size_t bytes;
	const void *allocated_by;
	const void *freed_by; /* NULL while the block is live */
	uintptr_t seal;
	unsigned char red_zone[RED_ZONE_BYTES];
} __attribute__((__may_alias__));

#define GUARD_LEAD_MIN (sizeof(struct guard_label) + sizeof(struct guard))

_Static_assert(GUARD_LEAD_MIN % CHUNK_ALIGN == 0, "the guards keep a block aligned");

static inline struct guard *guard_of(const void *block)
{
	return (struct guard *)((uintptr_t)block - sizeof(struct guard));
}

static inline unsigned char *guard_block(const struct guard *guard)
{
	return (unsigned char *)((uintptr_t)guard + sizeof(*guard));
}

static inline struct chunk *guard_chunk(const struct guard *guard)
{
	return chunk_of(guard_block(guard) - guard->lead);
}

static inline uintptr_t label_tag(const struct ptm_heap *heap, const struct chunk *chunk,
				  size_t lead)
{
	return ~mark_for(&heap->keys, chunk, (uintptr_t)chunk, lead);
}

/* The record in @chunk, which is in use; NULL if it has none, or none yet. */
static inline struct guard *chunk_guard(const struct ptm_heap *heap, const struct chunk *chunk)
{
	const struct guard_label *label;
	size_t lead;

	if (!DEBUG_BUILD)
		return NULL;
	label = chunk_block(chunk);
	lead = peek_word(&label->lead);
	if (peek_word(&label->tag) != label_tag(heap, chunk, lead) || lead < GUARD_LEAD_MIN ||
	    lead >= chunk_usable(chunk))
		return NULL;
	return guard_of((const char *)label + lead);
}

#endif
