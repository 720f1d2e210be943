/* SPDX-License-Identifier: MIT */
/*
 * The fast profile's policy for a bin that is empty or full. A bin starts with a
 * limit of 0, which grows with its misses, so only the sizes that a CPU keeps
 * asking for get to hold memory. Every step here does a bounded amount of work.
 */
#include "internal.h"

/* So many chunks of a class, or fewer if their blocks would take more than so many bytes. */
struct amount {
	size_t chunks;
	size_t bytes;
};

#define BIN_MOST ((struct amount){ 16384, 512 * KIBIBYTE }) /* the highest limit */
#define RUN_MOST ((struct amount){ 96, 32 * KIBIBYTE }) /* one refill */
#define LIST_LEAST ((struct amount){ 64, 16 * KIBIBYTE }) /* the limit that needs no miss */

/* A refill cuts up at most this many free chunks; a full bin merges at most this many. */
#define REFILL_SOURCES_MAX 4U
#define MERGE_BATCH 4U

/* A miss in a bin that may hold this many shows that a mass free is over. */
#define SHEDDING_LIMIT 8U

/* At least one chunk. Sizes count as powers of two, since a division may need libgcc. */
static size_t amount_of(size_t size_class, struct amount amount)
{
	unsigned int size_bits = highest_bit(class_size(size_class) - CHUNK_HEADER - 1) + 1;

	return greater(1, lesser(amount.chunks, amount.bytes >> size_bits));
}

static void set_limit(struct cache *cache, size_t size_class, size_t limit)
{
	int16_t *fill = &cache_fill(cache, size_class);

	*fill = (int16_t)(*fill + cache->limits[size_class] - (int)limit);
	cache->limits[size_class] = (uint16_t)limit;
}

/* Cuts @run into @count chunks of @size and caches them, so that the lowest leaves first. */
static void cache_run(struct call *call, size_t size_class, struct chunk *run, size_t size,
		      size_t count)
{
	const struct link_keys keys = call->cache->keys;
	size_t head = chunk_head(run), flags = (head & CHUNK_FLAGS) | CHUNK_PREV_IN_USE;
	size_t offset = (count - 1) * size, piece = (head & ~CHUNK_FLAGS) - offset;
	void *next = cache_first(call->cache, size_class);

	for (; offset; offset -= size, piece = size) {
		struct chunk *chunk = chunk_at(run, offset);

		chunk_set_head(chunk, piece | flags);
		link_set(&keys, chunk, piece, next);
		next = chunk_block(chunk);
	}
	chunk_set_size(run, piece);
	link_set(&keys, run, piece, next);
	cache_first(call->cache, size_class) = chunk_block(run);
	cache_fill(call->cache, size_class) =
		(int16_t)(cache_fill(call->cache, size_class) + (int)count);
	tell(call->heap, PTM_EVENT_CUT_RUN, run, size, count);
}

/* How many chunks of @size fit @bytes, up to @most. */
static size_t run_length(size_t bytes, size_t size, size_t most)
{
	size_t count = 0;

	if (most * size <= bytes)
		return most;
	for (size_t step = (size_t)1 << highest_bit(most); step; step /= 2)
		if ((count + step) * size <= bytes)
			count += step;
	return count;
}

/* Caches up to @wanted chunks from the smallest free chunk that has one, else from top. */
static size_t cut_run(struct arena *arena, size_t size_class, size_t size, size_t wanted)
{
	struct chunk *run = find_free_chunk(arena, size);
	size_t bytes = run ? chunk_size(run) : greater(top_size(arena), CHUNK_MIN) - CHUNK_MIN;
	size_t count = run_length(bytes, size, wanted);

	if (!count)
		return 0;
	run = run ? split_chunk(arena, run, count * size) : take_from_top(arena, count * size);
	cache_run(arena->call, size_class, run, size, count);
	return count;
}

/* Fills the empty bin of @size_class from the depot, or else from what the arena has. */
INTERNAL OUT_OF_LINE void cache_refill(struct call *call, size_t size_class)
{
	struct cache *cache = call->cache;
	size_t size = class_size(size_class), limit = cache->limits[size_class];
	size_t wanted = lesser(limit / 4 + 1, amount_of(size_class, RUN_MOST));
	struct arena *arena;

	if (limit >= SHEDDING_LIMIT)
		cache->shedding = false;
	if (depot_take(call, size_class)) {
		limit += cache_count(call->heap, cache, size_class);
		wanted = 0;
	}

	/* The bin is to have room for all that it has handed out, and as much again. */
	set_limit(cache, size_class, lesser(limit + 2 * wanted, amount_of(size_class, BIN_MOST)));
	if (!wanted)
		return;
	arena = home_arena(call);
	arena_lock(call, arena);
	for (size_t source = 0; source < REFILL_SOURCES_MAX && wanted; source++) {
		size_t count = cut_run(arena, size_class, size, wanted);

		wanted = count ? wanted - count : 0;
	}
	arena_unlock(arena);
}

/* Merges a batch of the newest chunks of @size_class. Returns whether this is a mass free. */
static bool merge_batch(struct call *call, size_t size_class)
{
	void *batch = NULL;

	for (size_t count = 0; count < MERGE_BATCH && cache_first(call->cache, size_class);
	     count++) {
		struct chunk *chunk = checked_cache_pop(call, size_class);

		link_set(&call->cache->keys, chunk, chunk_size(chunk), batch);
		batch = chunk_block(chunk);
	}
	return release_list(call, batch);
}

static void begin_shedding(struct cache *cache)
{
	for (size_t size_class = 0; size_class < CLASSES; size_class++)
		set_limit(cache, size_class, 0);
	cache->shedding = true;
	cache->shed_class = 0;
}

/*
 * During a mass free, each cached chunk would pin the pages around it. So the
 * limits go back to 0 and only misses raise them, which is enough for a program's
 * temporaries; and each free merges a batch of what the cache and the depot hold.
 */
INTERNAL void cache_shed(struct call *call, bool mass_free)
{
	struct cache *cache = call->cache;

	if (!cache || !cache->shedding) {
		if (cache && mass_free)
			begin_shedding(cache);
		return;
	}
	for (size_t look = 0; look < MERGE_BATCH && cache->shed_class < CLASSES; look++) {
		size_t size_class = cache->shed_class;
		bool merging = cache_first(cache, size_class);

		if (merging)
			merge_batch(call, size_class);
		if (!cache_first(cache, size_class) && !depot_take(call, size_class))
			cache->shed_class++;
		if (merging)
			return;
	}
	cache->shedding = mass_free || cache->shed_class < CLASSES;
}

/* Tries to make room in the full bin of @size_class. False if the chunk is to be merged instead. */
INTERNAL bool cache_make_room(struct call *call, size_t size_class)
{
	struct cache *cache = call->cache;
	size_t limit = cache->limits[size_class], least = amount_of(size_class, LIST_LEAST);
	bool mass_free = false;

	if (cache->shedding)
		return false;
	if (limit < least)
		set_limit(cache, size_class, lesser(2 * limit + 1, least));
	else if (!depot_put(call, size_class))
		mass_free = merge_batch(call, size_class);

	/* The merge of the caller's chunk will find a mass free too, and begin to shed. */
	return !mass_free && cache_has_room(cache, size_class);
}
