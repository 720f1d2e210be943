/* SPDX-License-Identifier: MIT */
/*
 * The tree of ranges, a treap: ordered by address, and balanced by a rank that
 * is a hash of it. Only the holder of the source lock changes it.
 *
 * Readers take no lock. They search, and then see from the version whether the
 * tree changed meanwhile. So a record is never unmapped while the heap lives.
 */
#include "internal.h"

#define HASH_FACTOR 0x2545f491U

/* The range that holds @address, or NULL. Needs no lock. */
INTERNAL OUT_OF_LINE struct heap_range *range_find(const struct call *call, const void *address)
{
	struct ptm_heap *heap = call->heap;
	unsigned int version = acquire_load(heap->ranges_version);
	struct heap_range *range = range_search(heap, address);

	if (usually(version % 2 == 0 && version == shared_load(heap->ranges_version)) || !HAS_SMP)
		return range;

	lock_take(call, &heap->ranges_lock);
	range = range_search(heap, address);
	lock_drop(&heap->ranges_lock);
	return range;
}

INTERNAL bool range_overlaps(const struct ptm_heap *heap, uintptr_t start, size_t size)
{
	const struct heap_range *above = range_above(heap, start);

	return range_search(heap, (void *)start) || (above && above->start - start < size);
}

static void begin_tree_change(const struct call *call)
{
	if (!HAS_SMP)
		return;
	lock_take(call, &call->heap->ranges_lock);
	shared_store(call->heap->ranges_version, call->heap->ranges_version + 1);
}

static void end_tree_change(struct ptm_heap *heap)
{
	if (!HAS_SMP)
		return;
	release_store(heap->ranges_version, heap->ranges_version + 1);
	lock_drop(&heap->ranges_lock);
}

static uint32_t rank_for(uintptr_t start)
{
	uint32_t hash = (uint32_t)(start / CHUNK_ALIGN) * HASH_FACTOR;

	hash = (hash ^ hash >> 16) * HASH_FACTOR;
	return hash ^ hash >> 16;
}

static struct heap_range **branch_towards(struct heap_range *from, const struct heap_range *to)
{
	return to->start < from->start ? &from->lower : &from->higher;
}

/* Shares out the ranges in @tree between the two branches of @root. */
static void split_tree(struct heap_range *tree, struct heap_range *root)
{
	struct heap_range **lower = &root->lower, **higher = &root->higher;

	while (tree) {
		struct heap_range ***side = tree->start < root->start ? &lower : &higher;

		release_store(**side, tree);
		*side = branch_towards(tree, root);
		tree = **side;
	}
	release_store(*lower, NULL);
	release_store(*higher, NULL);
}

/* Makes one tree at *@place of two, of which @lower lies wholly below @higher. */
static void join_trees(struct heap_range **place, struct heap_range *lower,
		       struct heap_range *higher)
{
	while (lower && higher) {
		if (lower->rank > higher->rank) {
			release_store(*place, lower);
			place = &lower->higher;
			lower = *place;
		} else {
			release_store(*place, higher);
			place = &higher->lower;
			higher = *place;
		}
	}
	release_store(*place, lower ? lower : higher);
}

static void count_total(struct ptm_heap *heap, size_t change)
{
	shared_store(heap->total_bytes, heap->total_bytes + change);
	heap->peak_total = greater(heap->peak_total, heap->total_bytes);
}

/* Memory that goes away must leave every quick path's window. */
static void close_windows(struct ptm_heap *heap)
{
	for_each_cache(cache, heap)
		shared_store(cache->window.units, 0);
}

INTERNAL void range_insert(const struct call *call, struct heap_range *range, uintptr_t start,
			   size_t size, enum range_kind kind)
{
	struct ptm_heap *heap = call->heap;
	struct heap_range **place = &heap->ranges;

	if (range_overlaps(heap, start, size))
		fail_check(call, PTM_FAULT_SOURCE, (struct chunk *)start);

	begin_tree_change(call);
	release_store(range->start, start);
	release_store(range->size, size);
	shared_store(range->kind, (uint8_t)kind);
	range->rank = rank_for(start);
	while (*place && (*place)->rank > range->rank)
		place = branch_towards(*place, range);
	split_tree(*place, range);
	release_store(*place, range);
	end_tree_change(heap);
	count_total(heap, size);
}

INTERNAL void range_remove(const struct call *call, struct heap_range *range)
{
	struct ptm_heap *heap = call->heap;
	struct heap_range **place = &heap->ranges;

	begin_tree_change(call);
	while (*place != range)
		place = branch_towards(*place, range);
	join_trees(place, range->lower, range->higher);
	end_tree_change(heap);
	count_total(heap, -range->size);
	if (range_kind(range) < RANGE_MAPPED_CHUNK)
		close_windows(heap);
}

INTERNAL void range_resize(struct ptm_heap *heap, struct heap_range *range, size_t size)
{
	size_t old_size = range->size;

	release_store(range->size, size);
	count_total(heap, size - old_size);
	if (size < old_size)
		close_windows(heap);
}

/*
 * A range that may be unmapped keeps its record elsewhere, and not in a chunk,
 * which would shift the caller's addresses: in the heap, then in mapped pages.
 */
INTERNAL struct heap_range *range_record_get(struct ptm_heap *heap)
{
	struct heap_range *range;

	if (!heap->spare_ranges) {
		struct range_page *page = heap->source.map(heap->source.context, PAGE_BYTES);

		if (!page)
			return NULL;
		page->next = heap->range_pages;
		heap->range_pages = page;
		for (size_t i = 0; i < RANGES_PER_PAGE; i++)
			range_record_put(heap, &page->records[i]);
	}
	range = heap->spare_ranges;
	heap->spare_ranges = range->next;
	return range;
}

INTERNAL OUT_OF_LINE void range_record_put(struct ptm_heap *heap, struct heap_range *range)
{
	/* Given ranges have no pooled records, so this kind tells release_mappings() of a spare. */
	shared_store(range->kind, (uint8_t)RANGE_GIVEN);
	range->header = 0;
	range->slack = 0;
	range->next = heap->spare_ranges;
	heap->spare_ranges = range;
}
