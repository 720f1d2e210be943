/* SPDX-License-Identifier: MIT */
/* The bins of a CPU's cache: singly linked lists, last in, first out, with no lock. */
#ifndef PTM_TCACHE_H
#define PTM_TCACHE_H

#include "heap.h"

struct cache_bin {
	void **first;
	int16_t *count;
};

static inline struct cache_bin tcache_bin(struct tcache *tcache, size_t bin)
{
	return (struct cache_bin){ &tcache->blocks[bin], &tcache->counts[bin] };
}

/* The fast profile has more classes than one tcache has bins, so it has a second. */
static inline struct cache_bin cache_bin(const struct cache *cache, size_t class)
{
	return tcache_bin(&cache->tcache[class / TCACHE_BINS], class % TCACHE_BINS);
}

static inline size_t cache_classes(const struct ptm_heap *heap)
{
	return is_fast(heap) ? CLASSES : TCACHE_BINS;
}

static inline size_t cache_limit(const struct ptm_heap *heap, const struct cache *cache,
				 size_t class)
{
	return is_fast(heap) ? cache->limits[class] : TCACHE_FULL;
}

/* The last chunk of a run keeps a rest that is too small to split off. */
static inline bool belongs_in(const struct ptm_heap *heap, size_t class, size_t size)
{
	return class_of_chunk(size) == class ||
	       (is_fast(heap) && size - class_size(class) < CHUNK_MIN);
}

/* How many chunks the bin of @class holds. */
static inline size_t cache_count(const struct ptm_heap *heap, const struct cache *cache,
				 size_t class)
{
	return cache_limit(heap, cache, class) +
	       (size_t)(*cache_bin(cache, class).count - TCACHE_FULL);
}

/* Makes the bin of @class hold the list of @count chunks at @first, and nothing else. */
static inline void cache_set_list(const struct ptm_heap *heap, struct cache *cache, size_t class,
				  void *first, size_t count)
{
	struct cache_bin bin = cache_bin(cache, class);

	*bin.first = first;
	*bin.count = (int16_t)(count + TCACHE_FULL - cache_limit(heap, cache, class));
}

static inline bool bin_has_room(struct cache_bin bin)
{
	return *bin.count < TCACHE_FULL;
}

static HOT_INLINE void bin_push(const struct cache *cache, struct cache_bin bin,
				struct chunk *chunk, size_t size)
{
	++*bin.count;
	link_set(&cache->keys, chunk, size, *bin.first);
	*bin.first = chunk_block(chunk);
}

/* Takes the newest block of a bin that has one. NULL if it was written to while it lay there. */
static HOT_INLINE void *bin_pop(const struct cache *cache, struct cache_bin bin)
{
	void *block = *bin.first;
	struct chunk *chunk = chunk_of(block);

	if (rarely(!is_marked(&cache->keys, chunk, chunk_size(chunk))))
		return NULL;
	*bin.first = link_next(&cache->keys, chunk);
	--*bin.count;
	chunk->mark = 0;
	return block;
}

#endif
