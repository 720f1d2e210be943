/* SPDX-License-Identifier: MIT */
/* The calls that make a heap, give it memory, choose its settings, and dispose of it. */
#include "internal.h"

struct ptm_heap *ptm_heap_create(void *storage, size_t bytes)
{
	void *heap = (void *)align_up((uintptr_t)storage, _Alignof(struct ptm_heap));

	if (!storage || bytes < PTM_HEAP_BYTES)
		return NULL;
	return fill_bytes(heap, 0, sizeof(struct ptm_heap));
}

/* Goes by the pooled records alone, since damage to a chunk cannot have reached them. */
static void release_mappings(struct call *call, struct heap_range *records, size_t count)
{
	for (struct heap_range *range = records; range < records + count; range++) {
		if (is_arena_heap(range))
			arena_heap_release(call, range);
		else if (range_kind(range) != RANGE_GIVEN)
			source_unmap(call, range);
	}
}

void ptm_heap_destroy(struct ptm_heap *heap)
{
	struct call call = new_call(heap, "heap_destroy", return_address());
	unsigned long irq_flags = ptm_port_irq_save();

	heap = call.heap;
	if (heap->is_default)
		for_each_cache(cache, heap)
			if (cache->owner)
				*cache->owner = empty_slot();
	release_mappings(&call, heap->inline_ranges, INLINE_RANGES);
	while (heap->range_pages) {
		struct range_page *page = heap->range_pages;

		heap->range_pages = page->next;
		release_mappings(&call, page->records, RANGES_PER_PAGE);
		heap->source.unmap(heap->source.context, page, PAGE_BYTES);
	}
	main_destroy(heap);
	fill_bytes(heap, 0, sizeof(*heap));
	ptm_port_irq_restore(irq_flags);
}

int ptm_heap_add_region(struct ptm_heap *heap, void *start, size_t bytes)
{
	struct call call = new_call(heap, "add_region", return_address());
	bool locked, added;

	if (!start || !bytes || bytes - 1 > UINTPTR_MAX - (uintptr_t)start)
		return -1;
	call_begin(&call);
	locked = source_lock(&call); /* if not, it is the source that calls, and holds the lock */
	added = main_add_memory(&call, (uintptr_t)start, bytes);
	if (locked)
		source_unlock(&call);
	call_end(&call);
	return added ? 0 : -1;
}

int ptm_add_region(void *start, size_t bytes)
{
	return ptm_heap_add_region(NULL, start, bytes);
}

static bool source_is_whole(const struct ptm_source *source)
{
	int missing = !source->reserve + !source->commit + !source->decommit + !source->unreserve;

	if (!source->map)
		return missing == 4 && !source->unmap && !source->remap;
	return source->unmap && (missing == 0 || missing == 4);
}

static bool holds_mappings(const struct ptm_heap *heap)
{
	for_each_range(range, heap)
		if (range_kind(range) != RANGE_GIVEN)
			return true;
	return heap->range_pages;
}

int ptm_set_source(struct ptm_heap *heap, const struct ptm_source *source)
{
	heap = heap_or_default(heap);
	if (!source || !source_is_whole(source) || holds_mappings(heap))
		return -1;
	heap->source = *source;
	heap->break_bytes = 0;
	return 0;
}

static void *call_plain_grower(void *context, ptrdiff_t bytes)
{
	(void)context;
	return heap_or_default(NULL)->grower(bytes);
}

void ptm_set_grower(void *(*grow)(ptrdiff_t bytes))
{
	struct ptm_heap *heap = heap_or_default(NULL);

	if (grow != heap->grower || heap->source.grow != call_plain_grower)
		heap->break_bytes = 0;
	heap->grower = grow;
	heap->source.grow = grow ? call_plain_grower : NULL;
}

void ptm_set_reclaim(struct ptm_heap *heap, int (*reclaim)(void *context, size_t bytes),
		     void *context)
{
	heap = heap_or_default(heap);
	heap->reclaim = reclaim;
	heap->reclaim_context = context;
}

int ptm_heap_set_profile(struct ptm_heap *heap, enum ptm_profile profile)
{
	bool built = (profile == PTM_CLASSIC && HAS_CLASSIC) || (profile == PTM_FAST && HAS_FAST);

	/* Setting the heap up here keeps that work out of the first allocation. */
	heap = new_call(heap, "set_profile", NULL).heap;
	if (heap->in_use || !built)
		return -1;
	heap->profile = profile;
	return 0;
}

int ptm_set_profile(enum ptm_profile profile)
{
	return ptm_heap_set_profile(NULL, profile);
}

int ptm_set_secret(struct ptm_heap *heap, size_t secret)
{
	heap = heap_or_default(heap);
	if (heap->in_use)
		return -1;
	heap->keys.secret = secret;
	heap->secret_chosen = true;
	return 0;
}

void ptm_set_hooks(struct ptm_heap *heap, const struct ptm_hooks *hooks)
{
	struct call call = new_call(heap, "set_hooks", return_address());

	call_begin(&call);
	release_store(call.heap->hooks, hooks);
	caches_retune(&call);
	call_end(&call);
}

#ifdef PTM_EVENTS
void ptm_observe(struct ptm_heap *heap,
		 void (*observer)(void *context, const struct ptm_event *event), void *context)
{
	struct call call = new_call(heap, "observe", return_address());

	call_begin(&call);
	call.heap->observer = observer;
	call.heap->observer_context = context;
	caches_retune(&call);
	call_end(&call);
}
#endif

static bool set_option(struct heap_settings *settings, enum ptm_option option, size_t value)
{
	switch (option) {
	case PTM_MXFAST:
		if (value > FAST_REQUEST_MAX)
			return false;
		shared_store(settings->fast_limit, align_down(value + WORD_BYTES, CHUNK_ALIGN));
		return true;
	case PTM_PERTURB:
		shared_store(settings->perturb, value);
		return true;
	case PTM_ARENA_MAX:
		shared_store(settings->arena_max, value);
		return true;
	case PTM_TRIM_THRESHOLD:
		shared_store(settings->trim_threshold, value);
		shared_store(settings->keep_min, lesser(value, REQUEST_MAX));
		break;
	case PTM_TOP_PAD:
		shared_store(settings->top_pad, value);
		break;
	case PTM_MMAP_THRESHOLD:
		if (value > MMAP_CEILING)
			return false;
		shared_store(settings->mmap_threshold, value);
		break;
	case PTM_MMAP_MAX:
		shared_store(settings->mmap_max, value);
		break;
	default:
		return false;
	}

	/* Whoever has tuned one of those four does not want the thresholds to move. */
	shared_store(settings->fixed, true);
	return true;
}

int ptm_mallopt(struct ptm_heap *heap, enum ptm_option option, size_t value)
{
	struct call call = new_call(heap, "mallopt", return_address());
	bool accepted;

	call_begin(&call);
	consolidate_all(&call);
	accepted = set_option(&call.heap->settings, option, value);
	caches_retune(&call);
	call_end(&call);
	return accepted ? 0 : -1;
}
