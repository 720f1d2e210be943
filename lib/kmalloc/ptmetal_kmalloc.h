/* SPDX-License-Identifier: MIT */
/*
 * Linux's kmalloc calls on ptmetal's default heap. Optional: it needs only ptmetal.h,
 * which explains the contexts.
 *
 * A size that is a power of two, from a page up, gets a page-aligned block. Unlike in
 * Linux, smaller powers of two keep PTM_ALIGNMENT, so that they stay on the fast path.
 */
#ifndef PTM_KMALLOC_H
#define PTM_KMALLOC_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef unsigned int gfp_t;

#define __GFP_ZERO 1U /* zero the block */
#define GFP_KERNEL 0U /* the heap may grow, and may call the reclaim callback */
#define GFP_ATOMIC 2U /* use only what the heap has: no memory source, reclaim or other CPU */
#define GFP_NOWAIT GFP_ATOMIC

/* What a request for 0 bytes gives. It is not NULL, can be freed, and lies in the null page. */
#define ZERO_SIZE_PTR ((void *)16)
#define ZERO_OR_NULL_PTR(block) ((size_t)(block) <= (size_t)ZERO_SIZE_PTR)

/**
 * kmalloc(), kzalloc() - allocate @bytes; kzalloc() adds __GFP_ZERO to @flags.
 *
 * Return: the block, ZERO_SIZE_PTR for 0 @bytes, or NULL if there is no memory. Context: any.
 */
void *kmalloc(size_t bytes, gfp_t flags);
void *kzalloc(size_t bytes, gfp_t flags);

/**
 * kmalloc_array(), kcalloc() - allocate @count times @bytes; kcalloc() adds __GFP_ZERO.
 *
 * Return: as kmalloc(); NULL too if the product overflows. Context: any.
 */
void *kmalloc_array(size_t count, size_t bytes, gfp_t flags);
void *kcalloc(size_t count, size_t bytes, gfp_t flags);

/**
 * krealloc() - resize @block, which may be NULL or ZERO_SIZE_PTR, to @bytes.
 *
 * 0 @bytes frees it. What it gains is zero if every call for it had __GFP_ZERO.
 * Return: as kmalloc(); after NULL, @block is as it was. Context: any.
 */
void *krealloc(const void *block, size_t bytes, gfp_t flags);

/**
 * ksize() - how many bytes of @block may be used.
 *
 * Return: at least what was asked for; 0 for NULL and ZERO_SIZE_PTR. Context: any.
 */
size_t ksize(const void *block);

/**
 * kfree(), kfree_sensitive() - free @block; NULL and ZERO_SIZE_PTR do nothing.
 *
 * kfree_sensitive() first zeroes all of it. Either may give pages back to the
 * memory source. Context: any.
 */
void kfree(const void *block);
void kfree_sensitive(const void *block);

#ifdef __cplusplus
}
#endif

#endif
