/* SPDX-License-Identifier: MIT */
/* Statistics, and the walk over all blocks. All are counted from the chunks themselves. */
#include "internal.h"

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
	size_t largest, overhead = DEBUG_BUILD ? GUARD_LEAD_MIN + RED_ZONE_BYTES : 0;

	heap = call.heap;
	call_begin_still(&call);
	largest = count_heap(heap, &info);
	survey_caches(&call, &cached);
	cached.bytes = lesser(cached.bytes + heap->quarantine.bytes, info.uordblks + info.hblkhd);
	*stats = (struct ptm_stats){
		.total = info.arena + info.hblkhd,
		.used = info.uordblks + info.hblkhd - cached.bytes,
		.cached = cached.bytes,
		.free = info.fordblks,
		.largest_free =
			largest < overhead + CHUNK_MIN ? 0 : largest - WORD_BYTES - overhead,
		.peak_used = shared_load(heap->peak_used),
		.peak_total = heap->peak_total,
		.arenas = heap->arena_count,
	};
	stats->peak_used = greater(stats->peak_used, stats->used);
	call_end_still(&call);
}

struct block_walk {
	int (*visit)(void *context, void *block, size_t bytes, enum ptm_block_state state);
	void *context;
};

static int visit_block(struct call *call, void *context, const struct chunk *chunk,
		       enum ptm_block_state state)
{
	const struct block_walk *walk = context;
	const struct guard *guard = state == PTM_BLOCK_USED ? chunk_guard(call->heap, chunk) : NULL;

	if (guard)
		return walk->visit(walk->context, guard_block(guard), guard->bytes,
				   guard->freed_by ? PTM_BLOCK_CACHED : PTM_BLOCK_USED);
	if (state == PTM_BLOCK_USED && is_cache_record(call->heap, chunk_block(chunk)))
		return 0;
	return walk->visit(walk->context, chunk_block(chunk), chunk_usable(chunk), state);
}

int ptm_walk(struct ptm_heap *heap,
	     int (*visit)(void *context, void *block, size_t bytes, enum ptm_block_state state),
	     void *context)
{
	struct call call = new_call(heap, "walk", return_address());
	int result;

	call_begin_still(&call);
	result = walk_chunks(&call, visit_block, &(struct block_walk){ visit, context });
	call_end_still(&call);
	return result;
}
