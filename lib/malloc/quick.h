/* SPDX-License-Identifier: MIT */
/*
 * The quick paths: a call that the CPU's cache can serve takes no lock and no
 * atomic instruction. They never report: at any doubt they decline, and the long
 * way finds out what is wrong.
 *
 * Interrupts are off, and @cache is the calling CPU's.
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
	struct cache_bin bin;

	if (rarely(bytes >= racy_load(cache->quick_requests)))
		return NULL;
	bin = cache_bin(cache, class_to_take(bytes));
	return usually(*bin.first) ? bin_pop(cache, bin) : NULL;
}

/* The size, but with the M flag left in, so that no bin will match a mapped chunk. */
static HOT_INLINE size_t quick_size(const struct chunk *chunk)
{
	return chunk_head(chunk) & ~(CHUNK_PREV_IN_USE | CHUNK_SECONDARY);
}

/* Whether @chunk is in the heap, and has a size that the cache takes. */
static HOT_INLINE bool has_quick_size(const struct cache *cache, const struct chunk *chunk)
{
	return usually(window_holds(&cache->window, chunk)) &&
	       usually(exact_bin(quick_size(chunk)) < racy_load(cache->quick_sizes)) &&
	       usually(window_fits(&cache->window, chunk, quick_size(chunk)));
}

/* Whether the next header is plausible and calls @chunk used, and @chunk is in no list. */
static HOT_INLINE bool looks_live(const struct cache *cache, const struct chunk *chunk, size_t size)
{
	return usually((chunk_head(chunk_at(chunk, size)) & HEAD_UNLIKELY_BITS) ==
		       CHUNK_PREV_IN_USE) &&
	       usually(!is_marked(&cache->keys, chunk, size));
}

static HOT_INLINE bool quick_free(const struct cache *cache, struct chunk *chunk)
{
	struct cache_bin bin;
	size_t size;

	if (!has_quick_size(cache, chunk))
		return false;
	size = quick_size(chunk);
	bin = cache_bin(cache, class_to_put(size));
	if (rarely(!bin_has_room(bin)) || !looks_live(cache, chunk, size))
		return false;
	bin_push(cache, bin, chunk, size);
	return true;
}

static HOT_INLINE bool quick_verify(const struct cache *cache, const struct chunk *chunk)
{
	return has_quick_size(cache, chunk) && looks_live(cache, chunk, quick_size(chunk));
}

/* quick_free() for a chunk that has passed quick_verify(). */
static HOT_INLINE bool quick_put(const struct cache *cache, struct chunk *chunk, size_t size)
{
	struct cache_bin bin = cache_bin(cache, class_to_put(size));

	if (rarely(!bin_has_room(bin)))
		return false;
	bin_push(cache, bin, chunk, size);
	return true;
}

#endif
