/* SPDX-License-Identifier: MIT */
/* Statistics, and the walk over all blocks. All are counted from the chunks themselves. */
#include "guard.h"

/* Adds @arena to @info. Returns its largest chunk that is ready for use. */
static size_t count_arena(struct arena *arena, struct ptm_mallinfo *info)
{
	size_t free_bytes = checked_top_size(arena);
	size_t largest = greater(free_bytes, CHUNK_MIN) - CHUNK_MIN;
	struct survey fast = { 0 };

	survey_fast_bins(arena->call, arena, &fast);
	if (fast.damaged)
		fail_check(arena->call, PTM_FAULT_CACHED_LINK, fast.damaged);
	for_each_free_chunk(chunk, arena) {
		info->ordblks++;
		free_bytes += chunk_size(chunk);
		largest = greater(largest, chunk_size(chunk));
	}
	info->ordblks++;
	info->arena += arena->system_bytes;
	info->smblks += fast.chunks;
	info->fsmblks += fast.bytes;
	info->fordblks += free_bytes + fast.bytes;
	info->uordblks = info->arena - info->fordblks;
	return largest;
}

/* Returns the largest chunk that is ready for use. */
static size_t count_heap(struct ptm_heap *heap, struct ptm_mallinfo *info)
{
	size_t largest = 0;

	*info = (struct ptm_mallinfo){
		.hblks = heap->mapped_chunks,
		.hblkhd = heap->mapped_bytes,
		.keepcost = top_size(&heap->main),
	};
	for_each_arena(arena, heap)
		largest = greater(largest, count_arena(arena, info));
	return largest;
}

void ptm_mallinfo(struct ptm_heap *heap, struct ptm_mallinfo *info)
{
	struct call call = new_call(heap, "mallinfo", return_address());

	call_begin_still(&call);
	count_heap(call.heap, info);
	call_end_still(&call);
}

int ptm_arena_stats(struct ptm_heap *heap, size_t index, struct ptm_mallinfo *info)
{
	struct call call = new_call(heap, "arena_stats", return_address());
	int result = -1;

	call_begin_still(&call);
	for_each_arena(arena, call.heap) {
		if (arena->number != index)
			continue;
		*info = (struct ptm_mallinfo){ .keepcost = top_size(arena) };
		count_arena(arena, info);
		result = 0;
	}
	call_end_still(&call);
	return result;
}

void ptm_stats(struct ptm_heap *heap, struct ptm_stats *stats)
{
	struct call call = new_call(heap, "stats", return_address());
	struct survey cached = { 0 };
	struct ptm_mallinfo info;
	size_t largest;

	heap = call.heap;
	call_begin_still(&call);
	largest = count_heap(heap, &info);
	for_each_cache(cache, heap)
		survey_cache(&call, cache, &cached);
	survey_depot(&call, &cached);
	cached.bytes = lesser(cached.bytes, info.uordblks);
	*stats = (struct ptm_stats){
		.total = info.arena + info.hblkhd,
		.used = info.uordblks + info.hblkhd - cached.bytes,
		.cached = cached.bytes,
		.free = info.fordblks,
		.largest_free = largest < CHUNK_MIN ? 0 : largest - WORD_BYTES,
		.peak_used = shared_load(heap->peak_used),
		.peak_total = heap->peak_total,
		.arenas = heap->arena_count,
	};
	stats->peak_used = greater(stats->peak_used, stats->used);
	call_end_still(&call);
}

struct block_walk {
	struct call call;
	int (*visit)(void *context, void *block, size_t bytes, enum ptm_block_state state);
	void *context;
};

static int visit_chunk(struct block_walk *walk, const struct chunk *chunk,
		       enum ptm_block_state state)
{
	void *block = chunk_block(chunk);
	size_t bytes = chunk_usable(chunk);

	if (state == PTM_BLOCK_USED && is_cache_record(walk->call.heap, block))
		return 0;
	guarded_describe(&block, &bytes, &state);
	return walk->visit(walk->context, block, bytes, state);
}

static enum ptm_block_state state_of(const struct ptm_heap *heap, const struct chunk *chunk)
{
	uintptr_t mark = mark_for(&heap->keys, peek_word(&chunk->link), chunk_size(chunk));

	if (chunk_is_free(chunk))
		return PTM_BLOCK_FREE;
	return peek_word(&chunk->mark) == mark ? PTM_BLOCK_CACHED : PTM_BLOCK_USED;
}

static int walk_arena_range(struct block_walk *walk, const struct heap_range *range)
{
	const struct chunk *top = range_arena(walk->call.heap, range)->top;
	const struct chunk *chunk = range_first_chunk(range);
	int result = 0;

	for (; !result && !head_is_last(range, chunk); chunk = chunk_next(chunk)) {
		if (!head_is_sane(range, chunk, CHUNK_HEADER))
			fail_check(&walk->call, PTM_FAULT_HEADER, chunk);
		if (!is_first_seal(range, chunk))
			result = visit_chunk(walk, chunk, state_of(walk->call.heap, chunk));
	}
	return !result && chunk == top ? visit_chunk(walk, top, PTM_BLOCK_FREE) : result;
}

int ptm_walk(struct ptm_heap *heap,
	     int (*visit)(void *context, void *block, size_t bytes, enum ptm_block_state state),
	     void *context)
{
	struct block_walk walk = { new_call(heap, "walk", return_address()), visit, context };
	int result = 0;

	call_begin_still(&walk.call);
	for_each_range(range, walk.call.heap) {
		if (range_kind(range) == RANGE_MAPPED_CHUNK)
			result = visit_chunk(&walk, range_first_chunk(range), PTM_BLOCK_USED);
		else if (range_kind(range) != RANGE_FREED_CHUNK)
			result = walk_arena_range(&walk, range);
		if (result)
			break;
	}
	call_end_still(&walk.call);
	return result;
}
