/* SPDX-License-Identifier: MIT */
/*
 * The check of the whole heap. It shares no code that could panic with the
 * calls, trusts nothing that it has not placed, and writes nothing.
 */
#include "internal.h"

struct heap_check {
	struct call call;
	int faults; /* only the first is described */
	struct ptm_fault fault;
};

/* What a walk of an arena's chunks found, and a walk of its bins must find again. */
struct free_count {
	size_t chunks;
	size_t bytes;
};

/* Returns false, for a check to return in turn. */
static bool found_fault(struct heap_check *check, enum ptm_fault_kind kind,
			const struct chunk *chunk)
{
	if (swap_if(check->faults, 0, 1))
		check->fault = describe_fault(&check->call, kind, chunk);
	return false;
}

static bool check_chunks(struct heap_check *check, const struct arena *arena,
			 const struct heap_range *range, struct free_count *count)
{
	const struct chunk *chunk = range_first_chunk(range), *next;
	bool holds_top = arena->top && range == arena->range;

	if (!prev_in_use(chunk) && chunk != arena->top)
		return found_fault(check, PTM_FAULT_HEADER, chunk);
	for (; chunk != arena->top && range_room(range, chunk) > CHUNK_HEADER; chunk = next) {
		next = chunk_next(chunk);
		if (!head_is_sane(range, chunk, CHUNK_HEADER) ||
		    (chunk_size(chunk) < CHUNK_MIN && (holds_top || !is_first_seal(range, chunk))))
			return found_fault(check, PTM_FAULT_HEADER, chunk);
		if (!holds_top && is_first_seal(range, chunk) &&
		    next->prev_size != chunk_size(chunk))
			return found_fault(check, PTM_FAULT_PREV_SIZE, chunk);
		if (prev_in_use(next) || next == arena->top)
			continue;
		if (!head_is_sane(range, next, CHUNK_HEADER))
			return found_fault(check, PTM_FAULT_HEADER, next);
		if (next->prev_size != chunk_size(chunk))
			return found_fault(check, PTM_FAULT_PREV_SIZE, chunk);
		if (!prev_in_use(chunk))
			return found_fault(check, PTM_FAULT_HEADER, chunk);
		count->chunks++;
		count->bytes += chunk_size(chunk);
	}
	if (holds_top && (chunk != arena->top || !head_is_last(range, chunk)))
		return found_fault(check, PTM_FAULT_TOP, arena->top);
	return head_is_last(range, chunk) || found_fault(check, PTM_FAULT_HEADER, chunk);
}

/* Whether @chunk is a free chunk of @arena, as far as its header and the next can tell. */
static bool is_free_chunk(struct arena *arena, const struct chunk *chunk)
{
	const struct heap_range *range = range_find(arena->call, chunk);

	return range && range_arena(arena->heap, range) == arena &&
	       is_aligned((uintptr_t)chunk, CHUNK_ALIGN) && head_is_sane(range, chunk, CHUNK_MIN) &&
	       chunk_is_free(chunk) && chunk_next(chunk)->prev_size == chunk_size(chunk);
}

/* @leader is the first chunk of the size before @chunk's in a sorted bin, or NULL. */
static bool size_links_hold(const struct chunk *chunk, const struct chunk *leader, bool leads)
{
	const struct size_links *links = size_links(chunk);

	if (!leads)
		return chunk_size(chunk) < CHUNK_LARGE || (!links->smaller && !links->larger);
	return !leader || (links->larger == leader && size_links(leader)->smaller == chunk &&
			   chunk_size(chunk) < chunk_size(leader));
}

static bool check_bin(struct heap_check *check, struct arena *arena, unsigned int index,
		      struct free_count *left)
{
	const struct chunk *bin = &arena->bins[index], *back = bin, *leader = NULL;
	bool sorted = index >= FIRST_LARGE_BIN && !is_fast(arena->heap);

	for (const struct chunk *chunk = bin->forward; chunk != bin; chunk = chunk->forward) {
		bool leads;

		if (!is_free_chunk(arena, chunk))
			return found_fault(check, PTM_FAULT_BIN_LINK, back == bin ? NULL : back);
		leads = sorted && chunk_size(chunk) != chunk_size(back);
		if (index != UNSORTED_BIN && arena_bin(chunk_size(chunk)) != index)
			return found_fault(check, PTM_FAULT_RECORDS, chunk);
		if (chunk->back != back || !size_links_hold(chunk, leader, leads))
			return found_fault(check, PTM_FAULT_BIN_LINK, chunk);
		left->chunks--;
		left->bytes -= chunk_size(chunk);
		leader = leads ? chunk : leader;
		back = chunk;
	}
	if (bin->back != back || (leader && (size_links(leader)->smaller != bin->forward ||
					     size_links(bin->forward)->larger != leader)))
		return found_fault(check, PTM_FAULT_BIN_LINK, back == bin ? NULL : back);
	if ((arena->bitmap[index / WORD_BITS] >> index % WORD_BITS & 1) != (back != bin))
		return found_fault(check, PTM_FAULT_RECORDS, NULL);
	return true;
}

static bool check_survey(struct heap_check *check, const struct survey *survey)
{
	if (survey->damaged)
		return found_fault(check, PTM_FAULT_CACHED_LINK, survey->damaged);
	return !survey->miscounted || found_fault(check, PTM_FAULT_RECORDS, NULL);
}

static OUT_OF_LINE bool check_arena(struct heap_check *check, struct arena *arena)
{
	struct free_count count = { 0 };
	struct survey fast = { 0 };
	size_t system_bytes = 0;

	for_each_range(range, arena->heap) {
		if (range_arena(arena->heap, range) != arena)
			continue;
		if (!check_chunks(check, arena, range, &count))
			return false;
		system_bytes += range->size;
	}
	if (system_bytes != arena->system_bytes || count.bytes != arena->binned_bytes)
		return found_fault(check, PTM_FAULT_RECORDS, NULL);
	for (unsigned int bin = 0; bin < ARENA_BINS; bin++)
		if (!check_bin(check, arena, bin, &count))
			return false;
	if (count.chunks || count.bytes)
		return found_fault(check, PTM_FAULT_RECORDS, NULL);
	survey_fast_bins(&check->call, arena, &fast);
	return check_survey(check, &fast);
}

static bool check_mappings(struct heap_check *check)
{
	const struct ptm_heap *heap = check->call.heap;
	size_t chunks = 0, bytes = 0, total = 0;

	for_each_range(range, heap) {
		total += range->size;
		if (range_flags(range) != CHUNK_MAPPED)
			continue;
		if (!head_is_mapping(range, range_first_chunk(range)))
			return found_fault(check, PTM_FAULT_HEADER, range_first_chunk(range));
		chunks++;
		bytes += range->size;
	}
	if (chunks != heap->mapped_chunks || bytes != heap->mapped_bytes ||
	    total != heap->total_bytes)
		return found_fault(check, PTM_FAULT_RECORDS, NULL);
	return true;
}

static bool check_shared_parts(struct heap_check *check)
{
	struct survey depot = { 0 };

	for_each_arena(arena, check->call.heap)
		if (!check_arena(check, arena))
			return false;
	survey_depot(&check->call, &depot);
	return check_survey(check, &depot) && check_mappings(check);
}

static void check_guards(struct heap_check *check)
{
#ifdef PTM_DEBUG
	struct call call = check->call;
	enum ptm_fault_kind kind = guarded_check(&call);

	if (kind) {
		check->faults = 1;
		check->fault = describe_fault(&call, kind, call.subject.chunk);
	}
#else
	(void)check;
#endif
}

/* Each CPU checks its own cache, since no other can see it at rest. */
static void check_own_cache(void *argument)
{
	struct heap_check *check = argument;
	struct call call = check->call;
	struct survey survey = { 0 };

	call.cache = find_cache(call.heap);
	if (!call.cache)
		return;
	survey_cache(&call, call.cache, &survey);
	check_survey(check, &survey);
}

static int check_for(struct ptm_heap *heap, struct ptm_fault *fault, const void *caller)
{
	struct heap_check check = { .call = new_call(heap, "check", caller) };

	call_begin_still(&check.call);
	if (check_shared_parts(&check))
		check_guards(&check);
	call_end_still(&check.call);

	call_begin(&check.call);
	if (!check.faults)
		ptm_port_on_each_cpu(check_own_cache, &check);
	call_end(&check.call);

	if (check.faults && fault)
		*fault = check.fault;
	return check.faults ? -1 : 0;
}

int ptm_heap_check(struct ptm_heap *heap, struct ptm_fault *fault)
{
	return check_for(heap, fault, return_address());
}

int ptm_check(void)
{
	return check_for(NULL, NULL, return_address());
}
