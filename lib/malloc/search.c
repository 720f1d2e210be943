/* SPDX-License-Identifier: MIT */
/*
 * Searching an arena for a chunk, from the cheapest place to the dearest: fast
 * bin, small bin, unsorted bin, best fit, a larger bin, top.
 */
#include "internal.h"

/* The most chunks that one pass over the unsorted bin files. */
#define FILING_LIMIT 10000

/*
 * How many chunks of its own large bin a search tries in the fast profile. Above the
 * classes the bins are wide and a miss wastes much, but a call has only one search.
 */
#define TRIES_FOR_CLASS 6
#define TRIES_ABOVE_CLASSES 64

/*
 * Takes the free @chunk out of its bin, and returns its low @size bytes. The rest
 * becomes a free chunk, unless it is too small to be one.
 */
INTERNAL struct chunk *split_chunk(struct arena *arena, struct chunk *chunk, size_t size)
{
	size_t whole = bin_remove(arena, chunk);
	struct chunk *rest;

	if (rarely(whole < size))
		fail_check(arena->call, PTM_FAULT_RECORDS, chunk);
	if (whole - size < CHUNK_MIN) {
		chunk_mark_in_use(chunk);
		return chunk;
	}
	rest = chunk_cut(chunk, size);
	tell(arena->heap, PTM_EVENT_SPLIT, rest, whole - size, size);
	bin_put_free(arena, rest, whole - size);
	return chunk;
}

/* A search that meets more chunks of its size leaves them in the caller's tcache. */
static bool tcache_wants(const struct arena *arena, size_t size)
{
	const struct cache *cache = arena->call->cache;

	return cache && size <= TCACHE_CHUNK_MAX && cache_has_room(cache, exact_bin(size));
}

static HOT_INLINE void stash(struct arena *arena, struct chunk *chunk, size_t size)
{
	const struct cache *cache = arena->call->cache;

	cache_push(cache, exact_bin(size), chunk, size);
	tell(arena->heap, PTM_EVENT_PUT_CACHE, chunk, size,
	     cache_count(arena->heap, cache, exact_bin(size)));
}

/* NULL if a cross-CPU call has emptied the tcache since the stash. */
static struct chunk *unstash(struct arena *arena, size_t size)
{
	const struct cache *cache = arena->call->cache;
	void *block =
		cache_first(cache, exact_bin(size)) ? cache_pop(cache, exact_bin(size)) : NULL;

	if (!block)
		return NULL;
	tell(arena->heap, PTM_EVENT_TAKE_UNSORTED, chunk_of(block), size, 1);
	return chunk_of(block);
}

static struct chunk *take_from_fast_bin(struct arena *arena, size_t size)
{
	struct chunk *chunk, *spare;

	if (size > shared_load(arena->heap->settings.fast_limit))
		return NULL;
	chunk = fast_bin_pop(arena, exact_bin(size));
	if (!chunk)
		return NULL;
	tell(arena->heap, PTM_EVENT_TAKE_FAST, chunk, size, 0);
	while (tcache_wants(arena, size) && (spare = fast_bin_pop(arena, exact_bin(size))))
		stash(arena, spare, size);
	return chunk;
}

static struct chunk *take_from_small_bin(struct arena *arena, size_t size)
{
	unsigned int bin = arena_bin(size);
	struct chunk *chunk = bin_last(arena, bin), *spare;

	if (!chunk)
		return NULL;
	tell(arena->heap, PTM_EVENT_TAKE_SMALL, chunk, size, bin);
	split_chunk(arena, chunk, size);
	while (tcache_wants(arena, size) && (spare = bin_last(arena, bin)))
		stash(arena, split_chunk(arena, spare, size), size);
	return chunk;
}

static bool remainder_serves(const struct arena *arena, const struct chunk *chunk, size_t size)
{
	return size < CHUNK_LARGE && chunk == arena->last_remainder &&
	       chunk == arena->bins[UNSORTED_BIN].forward && chunk_size(chunk) > size + CHUNK_MIN;
}

/* Each unsorted chunk gets this one chance to be reused as it is, and is then filed. */
static struct chunk *sort_unsorted(struct arena *arena, size_t size)
{
	bool stashed = false;
	struct chunk *chunk;
	int filed = 0;

	while (filed < FILING_LIMIT && (chunk = bin_last(arena, UNSORTED_BIN))) {
		if (remainder_serves(arena, chunk, size)) {
			tell(arena->heap, PTM_EVENT_TAKE_REMAINDER, chunk, chunk_size(chunk), 0);
			arena->last_remainder = bin_cut_only(arena, size);
			return chunk;
		}
		if (chunk_size(chunk) != size) {
			bin_file(arena, chunk, bin_remove(arena, chunk));
			filed++;
		} else if (tcache_wants(arena, size)) {
			stash(arena, split_chunk(arena, chunk, size), size);
			stashed = true;
		} else {
			tell(arena->heap, PTM_EVENT_TAKE_UNSORTED, chunk, size, 0);
			return split_chunk(arena, chunk, size);
		}
	}
	return stashed ? unstash(arena, size) : NULL;
}

static struct chunk *take_best_fit(struct arena *arena, size_t size)
{
	struct chunk *chunk = size >= CHUNK_LARGE ? bin_best_fit(arena, size) : NULL;

	if (!chunk)
		return NULL;
	tell(arena->heap, PTM_EVENT_TAKE_BEST_FIT, chunk, chunk_size(chunk), arena_bin(size));
	return split_chunk(arena, chunk, size);
}

static struct chunk *find_in_larger_bin(struct arena *arena, size_t size)
{
	unsigned int bin = bin_at_or_above(arena, arena_bin(size) + 1);
	struct chunk *chunk = arena->bins[bin].back;

	if (!bin)
		return NULL;
	tell(arena->heap, PTM_EVENT_TAKE_LARGER, chunk, chunk_size(chunk), bin);
	return chunk;
}

static struct chunk *take_from_larger_bin(struct arena *arena, size_t size)
{
	struct chunk *chunk = find_in_larger_bin(arena, size);

	if (!chunk)
		return NULL;

	/* Remember the rest, so that a row of small requests gets neighbours. */
	if (size < CHUNK_LARGE && chunk_size(chunk) >= size + CHUNK_MIN)
		arena->last_remainder = chunk_at(chunk, size);
	return split_chunk(arena, chunk, size);
}

/* Top always keeps enough to be a chunk, or to be sealed. */
INTERNAL struct chunk *take_from_top(struct arena *arena, size_t size)
{
	struct chunk *chunk = arena->top;

	if (checked_top_size(arena) < size + CHUNK_MIN)
		return NULL;
	tell(arena->heap, PTM_EVENT_TAKE_TOP, chunk, chunk_size(chunk), 0);
	arena->top = chunk_cut(chunk, size);
	return chunk;
}

static struct chunk *search_bins(struct arena *arena, size_t size)
{
	struct chunk *chunk = sort_unsorted(arena, size);

	if (!chunk)
		chunk = take_best_fit(arena, size);
	if (!chunk)
		chunk = take_from_larger_bin(arena, size);
	return chunk;
}

static struct chunk *search_classic(struct arena *arena, size_t size)
{
	struct chunk *chunk = take_from_fast_bin(arena, size);

	if (!chunk && size < CHUNK_LARGE)
		chunk = take_from_small_bin(arena, size);
	if (chunk)
		return chunk;

	/* Unmerged scraps must not force a large request into fresh memory. */
	if (size >= CHUNK_LARGE && shared_load(arena->has_fast_chunks))
		consolidate(arena);
	for (;;) {
		chunk = search_bins(arena, size);
		if (!chunk)
			chunk = take_from_top(arena, size);
		if (chunk || !shared_load(arena->has_fast_chunks))
			return chunk;
		consolidate(arena);
	}
}

/* The fast profile's search of the bins, in a bounded number of steps. The chunk stays there. */
INTERNAL struct chunk *find_free_chunk(struct arena *arena, size_t size)
{
	size_t tries = size <= CLASS_CHUNK_MAX ? TRIES_FOR_CLASS : TRIES_ABOVE_CLASSES;
	struct chunk *chunk = bin_good_fit(arena, size, tries);

	if (!chunk)
		return find_in_larger_bin(arena, size);
	tell(arena->heap, size < CHUNK_LARGE ? PTM_EVENT_TAKE_SMALL : PTM_EVENT_TAKE_BEST_FIT,
	     chunk, chunk_size(chunk), arena_bin(size));
	return chunk;
}

/* A chunk of at least @size from the memory that @arena has, or NULL. */
INTERNAL struct chunk *search_arena(struct arena *arena, size_t size)
{
	struct chunk *chunk;

	if (!is_fast(arena->heap))
		return search_classic(arena, size);
	chunk = find_free_chunk(arena, size);
	return chunk ? split_chunk(arena, chunk, size) : take_from_top(arena, size);
}

/* Both profiles cut a search short. This one, for a call about to fail, misses nothing. */
INTERNAL struct chunk *search_exhaustively(struct arena *arena, size_t size)
{
	struct chunk *chunk;

	do
		chunk = search_arena(arena, size);
	while (!chunk && bin_last(arena, UNSORTED_BIN));
	if (chunk)
		return chunk;
	chunk = bin_good_fit(arena, size, SIZE_MAX);
	return chunk ? split_chunk(arena, chunk, size) : NULL;
}
