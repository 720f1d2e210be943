/* SPDX-License-Identifier: MIT */
/*
 * The quick paths: a call that the CPU's cache can serve takes no lock and no
 * atomic instruction. They never report: at any doubt they decline, and the long
 * way finds out what is wrong.
 *
 * Interrupts are off or put off, and @cache is the calling CPU's.
 */
#ifndef PTM_QUICK_H
#define PTM_QUICK_H

#include "classes.h"
#include "tcache.h"
#include "window.h"

/* Bits that are clear in any head that the quick paths accept, but for the P flag. */
#define HEAD_UNLIKELY_BITS (~(HEAD_SIZE_LIKELY - CHUNK_ALIGN) & ~CHUNK_SECONDARY)

static HOT_INLINE void *quick_malloc(const struct cache *cache, size_t bytes)
{
	size_t size_class;

	if (rarely(bytes >= racy_load(cache->quick_requests)))
		return NULL;
	size_class = class_to_take(bytes);
	return usually(cache_first(cache, size_class)) ? cache_pop(cache, size_class) : NULL;
}

static HOT_INLINE size_t quick_size(const void *block)
{
	return strict_size(header_of(block));
}

/* Whether the header after @block is plausible, and calls it used. */
static HOT_INLINE bool next_agrees(const void *block, size_t size)
{
	size_t head = chunk_head(chunk_at(block, size - CHUNK_HEADER));

	return (head & HEAD_UNLIKELY_BITS) == CHUNK_PREV_IN_USE;
}

/* Whether @block passes for a live block of a size that the cache takes. */
static HOT_INLINE bool quick_verify(const struct cache *cache, const void *block)
{
	size_t size;

	if (rarely(!window_holds(&cache->window, chunk_of(block))))
		return false;
	size = quick_size(block);
	return usually(window_fits(&cache->window, chunk_of(block), size)) &&
	       usually(next_agrees(block, size)) &&
	       usually(exact_bin(size) < racy_load(cache->quick_sizes)) &&
	       usually(!may_be_marked(&cache->keys, header_of(block), size));
}

/* For a block that has passed quick_verify(), in a cache whose quick paths are on. */
static HOT_INLINE bool quick_put(const struct cache *cache, void *block, size_t size)
{
	size_t size_class = class_to_put(size);

	if (rarely(!cache_has_room(cache, size_class)))
		return false;
	cache_push(cache, opaque(size_class), header_of(block), size);
	return true;
}

static HOT_INLINE bool quick_free(const struct cache *cache, void *block)
{
	return quick_verify(cache, block) && quick_put(cache, block, quick_size(block));
}

#endif
