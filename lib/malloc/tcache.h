/* SPDX-License-Identifier: MIT */
/* The bins of a CPU's cache: singly linked lists, last in, first out, with no lock. */
#ifndef PTM_TCACHE_H
#define PTM_TCACHE_H

#include "heap.h"

/*
 * The newest block of a bin, and its fill. Both can be assigned to. So that every bin
 * is full at the same value, fill = count - limit + TCACHE_FULL.
 */
#define cache_first(cache, size_class) ((*(cache)->blocks)[size_class])
#define cache_fill(cache, size_class) ((*(cache)->counts)[size_class])

static inline size_t cache_classes(const struct ptm_heap *heap)
{
	return is_fast(heap) ? CLASSES : TCACHE_BINS;
}

static inline size_t cache_chunk_max(const struct ptm_heap *heap)
{
	return is_fast(heap) ? CLASS_CHUNK_MAX : TCACHE_CHUNK_MAX;
}

static inline size_t cache_limit(const struct ptm_heap *heap, const struct cache *cache,
				 size_t size_class)
{
	return is_fast(heap) ? cache->limits[size_class] : TCACHE_FULL;
}

/* The last chunk of a run keeps a rest that is too small to split off. */
static inline bool belongs_in(const struct ptm_heap *heap, size_t size_class, size_t size)
{
	return class_of_chunk(size) == size_class ||
	       (is_fast(heap) && size - class_size(size_class) < CHUNK_MIN);
}

/* How many chunks the bin of @size_class holds. */
static inline size_t cache_count(const struct ptm_heap *heap, const struct cache *cache,
				 size_t size_class)
{
	return cache_limit(heap, cache, size_class) +
	       (size_t)(cache_fill(cache, size_class) - TCACHE_FULL);
}

/* Makes the bin of @size_class hold the list of @count chunks at @first, and nothing else. */
static inline void cache_set_list(const struct ptm_heap *heap, struct cache *cache,
				  size_t size_class, void *first, size_t count)
{
	cache_first(cache, size_class) = first;
	cache_fill(cache, size_class) =
		(int16_t)(count + TCACHE_FULL - cache_limit(heap, cache, size_class));
}

static inline bool cache_has_room(const struct cache *cache, size_t size_class)
{
	return cache_fill(cache, size_class) < TCACHE_FULL;
}

static HOT_INLINE void cache_push(const struct cache *cache, size_t size_class, struct chunk *chunk,
				  size_t size)
{
	void **first = &cache_first(cache, size_class);
	int16_t *fill = &cache_fill(cache, size_class);

	link_set(&cache->keys, chunk, size, *first);
	*first = chunk_block(chunk);
	++*fill;
}

/* Takes the newest block of a bin that has one. NULL if it was written to while it lay there. */
static HOT_INLINE void *cache_pop(const struct cache *cache, size_t size_class)
{
	void *block = (void *)opaque((uintptr_t)cache_first(cache, size_class));
	struct chunk *chunk = header_of(block);

	if (rarely(!is_marked(&cache->keys, chunk, strict_size(chunk))))
		return NULL;
	cache_fill(cache, size_class)--;
	cache_first(cache, size_class) = link_next(&cache->keys, chunk);
	chunk->mark = 0;
	return block;
}

#endif
