/* SPDX-License-Identifier: MIT */
/*
 * The seam at which the debug build puts its guards around each block. In the
 * ordinary build there is nothing in between.
 */
#ifndef PTM_GUARD_H
#define PTM_GUARD_H

#include "internal.h"

#define guarded_allocate allocate_block
#define guarded_resize resize_block
#define guarded_free free_block
#define guarded_measure measure_block

/* Frees the blocks that the guards hold back. The call has not begun. */
static inline void guarded_flush(struct call *call)
{
	(void)call;
}

/* Checks the guards of every block. The heap is still, and its chunks are sound. */
static inline bool guarded_check(const struct call *call, struct ptm_fault *fault)
{
	return (void)call, (void)fault, true;
}

/* Turns a block as the core sees it into the block that its caller sees. */
static inline void guarded_describe(void **block, size_t *bytes, enum ptm_block_state *state)
{
	(void)block, (void)bytes, (void)state;
}

#endif
