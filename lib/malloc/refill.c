/* SPDX-License-Identifier: MIT */
/*
 * The fast profile's policy for a bin that is empty or full. A bin starts with a
 * limit of 0 and doubles it each time, so only the sizes that a program keeps
 * using get to hold memory. Every step here does a bounded amount of work.
 */
#include "internal.h"

/* A bin holds at most this many chunks, and this many bytes. */
#define BIN_CHUNKS_MAX 2048U
#define BIN_BYTES_MAX (512 * KIBIBYTE)

/* A refill brings at most this many chunks, this many bytes, and this share of the limit. */
#define RUN_CHUNKS_MAX 96U
#define RUN_BYTES_MAX (32 * KIBIBYTE)
#define RUNS_PER_LIMIT 4U

/* A refill cuts up at most this many free chunks; a full bin merges at most this many. */
#define REFILL_SOURCES_MAX 4U
#define MERGE_BATCH 8U

/* How many chunks of @size fit @bytes, to the next power of two below: division may be libgcc. */
static size_t chunks_within(size_t bytes, size_t size)
{
	return bytes >> (highest_bit(size - CHUNK_HEADER - 1) + 1);
}

static void set_limit(struct cache *cache, size_t size_class, size_t limit)
{
	int16_t *count = cache_bin(cache, size_class).count;

	*count = (int16_t)(*count + cache->limits[size_class] - (int)limit);
	cache->limits[size_class] = (uint16_t)limit;
}

/* False if the limit is as high as it goes. */
static bool raise_limit(struct cache *cache, size_t size_class)
{
	size_t limit = cache->limits[size_class];
	size_t most = lesser(BIN_CHUNKS_MAX, chunks_within(BIN_BYTES_MAX, class_size(size_class)));

	if (limit >= most)
		return false;
	set_limit(cache, size_class, limit ? 2 * limit : 1);
	return true;
}

/* Cuts @run into @count chunks of @size and caches them, so that the lowest leaves first. */
static void cache_run(struct call *call, size_t size_class, struct chunk *run, size_t size,
		      size_t count)
{
	const struct link_keys keys = call->cache->keys;
	struct cache_bin bin = cache_bin(call->cache, size_class);
	size_t head = chunk_head(run), flags = (head & CHUNK_FLAGS) | CHUNK_PREV_IN_USE;
	size_t offset = (count - 1) * size, piece = (head & ~CHUNK_FLAGS) - offset;
	void *next = *bin.first;

	for (; offset; offset -= size, piece = size) {
		struct chunk *chunk = chunk_at(run, offset);

		chunk_set_head(chunk, piece | flags);
		link_set(&keys, chunk, piece, next);
		next = chunk_block(chunk);
	}
	chunk_set_size(run, piece);
	link_set(&keys, run, piece, next);
	*bin.first = chunk_block(run);
	*bin.count = (int16_t)(*bin.count + (int)count);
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
INTERNAL void cache_refill(struct call *call, size_t size_class)
{
	struct cache *cache = call->cache;
	size_t size = class_size(size_class), wanted, count;
	struct arena *arena;

	cache->shedding = false;
	raise_limit(cache, size_class);
	if (depot_take(call, size_class))
		return;

	wanted = lesser(RUN_CHUNKS_MAX, chunks_within(RUN_BYTES_MAX, size));
	wanted = greater(1, lesser(wanted, cache->limits[size_class] / RUNS_PER_LIMIT));
	arena = home_arena(call);
	arena_lock(call, arena);
	for (size_t source = 0; source < REFILL_SOURCES_MAX && wanted; source++) {
		count = cut_run(arena, size_class, size, wanted);
		wanted = count ? wanted - count : 0;
	}
	arena_unlock(arena);
}

/* Merges a batch of the newest chunks of @size_class. Returns whether the caches should be shed. */
static bool merge_batch(struct call *call, size_t size_class)
{
	struct cache_bin bin = cache_bin(call->cache, size_class);
	void *batch = NULL;

	for (size_t count = 0; count < MERGE_BATCH && *bin.first; count++) {
		struct chunk *chunk = checked_bin_pop(call, bin);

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
 * cache stops taking chunks until its next miss, and each free merges a batch of
 * what it and the depot still hold.
 */
INTERNAL void cache_shed(struct call *call, bool begin)
{
	struct cache *cache = call->cache;

	if (!cache)
		return;
	if (!cache->shedding) {
		if (begin)
			begin_shedding(cache);
		return;
	}
	for (size_t look = 0; look < MERGE_BATCH && cache->shed_class < CLASSES; look++) {
		size_t size_class = cache->shed_class;

		if (*cache_bin(cache, size_class).first || depot_take(call, size_class)) {
			merge_batch(call, size_class);
			return;
		}
		cache->shed_class++;
	}
}

/* Tries to make room in the full bin of @size_class. False if the chunk is to be merged instead. */
INTERNAL bool cache_make_room(struct call *call, size_t size_class)
{
	struct cache *cache = call->cache;

	if (cache->shedding)
		return false;
	if (!raise_limit(cache, size_class) && !depot_put(call, size_class))
		cache_shed(call, merge_batch(call, size_class));
	return bin_has_room(cache_bin(cache, size_class));
}
