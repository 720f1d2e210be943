/* SPDX-License-Identifier: MIT */
/*
 * The quick paths: a call that the CPU's cache can serve takes no lock and no
 * atomic instruction. They make the checks of the long way, but never report:
 * at any doubt they decline, and the long way finds out what is wrong.
 *
 * Interrupts are off, and @cache is the calling CPU's.
 */
#ifndef PTM_QUICK_H
#define PTM_QUICK_H

#include "tcache.h"

/* Bits that are clear in any head that the quick paths accept, but for the P flag. */
#define HEAD_UNLIKELY_BITS (~(HEAD_SIZE_LIKELY - CHUNK_ALIGN) & ~CHUNK_SECONDARY)

static HOT_INLINE void *quick_take(const struct cache *cache, struct cache_bin bin)
{
	return usually(*bin.first) ? bin_pop(cache, bin) : NULL;
}

static HOT_INLINE void *quick_malloc(const struct cache *cache, size_t bytes)
{
	size_t size;

	if (usually(bytes < shared_load(cache->quick_requests)))
		return quick_take(cache, tcache_bin(cache->tcache, exact_bin_for_request(bytes)));

	size = size_for_request(bytes);
	if (greater(bytes, size) >= shared_load(cache->wide_limit))
		return NULL;
	return quick_take(cache, cache_bin(cache, class_for_size(size)));
}

/* Whether @address is aligned, and in memory that is known to be the heap's. */
static HOT_INLINE bool in_window(const struct cache *cache, uintptr_t address)
{
	return aligned_units(address - cache->window) < shared_load(cache->window_units);
}

/* The size, but with the M flag left in, so that no bin will match a mapped chunk. */
static HOT_INLINE size_t quick_size(const struct chunk *chunk)
{
	return chunk_head(chunk) & ~(CHUNK_PREV_IN_USE | CHUNK_SECONDARY);
}

/* Whether the next header is plausible and calls @chunk used, and @chunk is in no list. */
static HOT_INLINE bool looks_live(const struct cache *cache, const struct chunk *chunk, size_t size)
{
	return usually((chunk_head(chunk_at(chunk, size)) & HEAD_UNLIKELY_BITS) ==
		       CHUNK_PREV_IN_USE) &&
	       usually(!is_marked(&cache->keys, chunk, size));
}

static HOT_INLINE bool quick_put(const struct cache *cache, struct cache_bin bin,
				 struct chunk *chunk, size_t size)
{
	if (rarely(!bin_has_room(bin)) || !looks_live(cache, chunk, size))
		return false;
	bin_push(cache, bin, chunk, size);
	return true;
}

/* Whether the fast profile has a bin for @size, and the header after @block can be read. */
static HOT_INLINE bool has_class(const struct cache *cache, const void *block, size_t size)
{
	return size < shared_load(cache->wide_limit) && size >= CHUNK_MIN &&
	       in_window(cache, (uintptr_t)block + size);
}

static HOT_INLINE bool quick_free(const struct cache *cache, void *block)
{
	struct chunk *chunk = chunk_of(block);
	size_t size;

	if (rarely(!in_window(cache, (uintptr_t)block)))
		return false;
	size = quick_size(chunk);
	if (usually(exact_bin(size) < shared_load(cache->quick_bins)))
		return quick_put(cache, tcache_bin(cache->tcache, exact_bin(size)), chunk, size);
	return has_class(cache, block, size) &&
	       quick_put(cache, cache_bin(cache, class_of_chunk(size)), chunk, size);
}

/* In the fast profile, the usable size of a live @block that has a class; else 0. */
static HOT_INLINE size_t quick_usable_size(const struct cache *cache, const void *block)
{
	const struct chunk *chunk = chunk_of(block);
	size_t size;

	if (!in_window(cache, (uintptr_t)block))
		return 0;
	size = quick_size(chunk);
	return has_class(cache, block, size) && looks_live(cache, chunk, size) ? size - WORD_BYTES :
										 0;
}

#endif
