/* SPDX-License-Identifier: MIT */
/* Each call passes on its own caller, so that a report names that and not this layer. */
#include "ptmetal_kmalloc.h"

#include "ptmetal.h"

#define CALLER __builtin_return_address(0)

_Static_assert(__GFP_ZERO == PTM_ZERO && GFP_ATOMIC == PTM_ATOMIC,
	       "flags pass through as they are");
#define HEAP_FLAGS (PTM_ZERO | PTM_ATOMIC)

static inline size_t alignment_for(size_t bytes)
{
	return bytes >= PTM_PAGE_SIZE && !(bytes & (bytes - 1)) ? PTM_PAGE_SIZE : 0;
}

static inline void *allocate(size_t bytes, gfp_t flags, const void *caller)
{
	if (!bytes)
		return ZERO_SIZE_PTR;
	return ptm_alloc_ex(NULL, bytes, alignment_for(bytes), flags & HEAP_FLAGS, caller);
}

static inline void *allocate_array(size_t count, size_t bytes, gfp_t flags, const void *caller)
{
	size_t total;

	return __builtin_mul_overflow(count, bytes, &total) ? NULL : allocate(total, flags, caller);
}

void *kmalloc(size_t bytes, gfp_t flags)
{
	return allocate(bytes, flags, CALLER);
}

void *kzalloc(size_t bytes, gfp_t flags)
{
	return allocate(bytes, flags | __GFP_ZERO, CALLER);
}

void *kmalloc_array(size_t count, size_t bytes, gfp_t flags)
{
	return allocate_array(count, bytes, flags, CALLER);
}

void *kcalloc(size_t count, size_t bytes, gfp_t flags)
{
	return allocate_array(count, bytes, flags | __GFP_ZERO, CALLER);
}

void *krealloc(const void *block, size_t bytes, gfp_t flags)
{
	char *resized;

	if (ZERO_OR_NULL_PTR(block))
		return allocate(bytes, flags, CALLER);
	if (!bytes) {
		ptm_free_ex(NULL, (void *)block, flags & PTM_ATOMIC, CALLER);
		return ZERO_SIZE_PTR;
	}
	resized = ptm_realloc_ex(NULL, (void *)block, bytes, alignment_for(bytes),
				 flags & HEAP_FLAGS, CALLER);

	/* A block that has shrunk may grow back over its old data without moving. */
	if (resized && (flags & __GFP_ZERO))
		__builtin_memset(resized + bytes, 0, ptm_usable_size(resized) - bytes);
	return resized;
}

size_t ksize(const void *block)
{
	return ZERO_OR_NULL_PTR(block) ? 0 : ptm_usable_size_ex(NULL, block, CALLER);
}

void kfree(const void *block)
{
	if (!ZERO_OR_NULL_PTR(block))
		ptm_free_ex(NULL, (void *)block, 0, CALLER);
}

void kfree_sensitive(const void *block)
{
	if (ZERO_OR_NULL_PTR(block))
		return;
	__builtin_memset((void *)block, 0, ptm_usable_size_ex(NULL, block, CALLER));
	/* Even an optimiser that sees through the free must keep the zeros. */
	__asm__ volatile("" : : "r"(block) : "memory");
	ptm_free_ex(NULL, (void *)block, 0, CALLER);
}
