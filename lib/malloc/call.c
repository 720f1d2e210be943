/* SPDX-License-Identifier: MIT */
/* What every call does first and last: find its heap and its cache, with interrupts off. */
#include "internal.h"

#define KEEP_MIN_DEFAULT (4 * MEBIBYTE)

static struct ptm_heap default_heap;

struct ptm_heap *ptm_default_heap(void)
{
	return &default_heap;
}

INTERNAL HOT_INLINE struct ptm_heap *heap_or_default(struct ptm_heap *heap)
{
	return heap ? heap : &default_heap;
}

/* A cache whose quick paths are off. */
struct ptm_no_cache {
	struct cache cache;
} ptm_no_cache;

/* What the slot of a CPU holds that has no cache of the default heap. */
INTERNAL void *empty_slot(void)
{
	return SLOT_IS_PRESET ? &ptm_no_cache : NULL;
}

/* The calling CPU's cache, or NULL. Interrupts must be off. */
INTERNAL HOT_INLINE struct cache *find_cache(struct ptm_heap *heap)
{
	void **slot;

	if (!HAS_SMP)
		return heap->first_cache.owner ? &heap->first_cache : NULL;
	slot = ptm_port_cpu_slot();
	if (heap == &default_heap)
		return *slot == empty_slot() ? NULL : *slot;
	for_each_cache(cache, heap)
		if (shared_load(cache->owner) == slot)
			return cache;
	return NULL;
}

/* For the quick paths: never NULL. A NULL @heap is the default one. */
INTERNAL HOT_INLINE struct cache *quick_cache(struct ptm_heap *heap)
{
	struct cache *cache = heap ? find_cache(heap) : ptm_port_quick_slot();

	return (SLOT_IS_PRESET && !heap) || usually(cache) ? cache : &ptm_no_cache.cache;
}

/* Two heaps may get here at once; they write the same. */
static void fill_class_table(void)
{
	static bool filled;

	if (!HAS_SHORTCUTS || acquire_load(filled))
		return;
	for (size_t units = CHUNK_MIN / CHUNK_ALIGN; units < CLASS_TABLE_LENGTH; units++) {
		size_t size = units * CHUNK_ALIGN;

		shared_store(class_table[units].to_take, (uint8_t)class_for_size(size));
		shared_store(class_table[units].to_put, (uint8_t)class_of_chunk(size));
	}
	release_store(filled, true);
}

/* @heap is zeroed memory, but for what the setup calls have stored. */
static void init_heap(struct ptm_heap *heap)
{
	fill_class_table();
	heap->is_default = heap == &default_heap;
	heap->settings = (struct heap_settings){
		.fast_limit = FAST_LIMIT_DEFAULT,
		.trim_threshold = TRIM_THRESHOLD_DEFAULT,
		.top_pad = TOP_PAD_DEFAULT,
		.mmap_threshold = MMAP_THRESHOLD_DEFAULT,
		.mmap_max = MMAP_MAX_DEFAULT,
		.keep_min = KEEP_MIN_DEFAULT,
	};
	for (size_t i = 0; i < INLINE_RANGES; i++)
		range_record_put(heap, &heap->inline_ranges[i]);
	arena_init(heap, &heap->main);
	heap->arena_count = 1;
	release_store(heap->ready, true);
}

static COLD void set_up_heap(struct ptm_heap *heap)
{
	const struct call call = { .heap = heap, .name = "first use" };
	unsigned long irq_flags = ptm_port_irq_save();
	bool first;

	lock_take(&call, &heap->members_lock);
	first = !heap->ready;
	if (first)
		init_heap(heap);
	lock_drop(&heap->members_lock);
	ptm_port_irq_restore(irq_flags);
	if (first && heap->is_default)
		ptm_port_start();
}

/* A heap sets itself up here, on its first call. */
INTERNAL HOT_INLINE struct call new_call(struct ptm_heap *heap, const char *name,
					 const void *caller)
{
	heap = heap_or_default(heap);
	if (rarely(!acquire_load(heap->ready)))
		set_up_heap(heap);
	return (struct call){ .heap = heap, .name = name, .caller = caller };
}

/* A call may end and begin again, to copy or to reclaim with interrupts on. */
INTERNAL HOT_INLINE void call_begin(struct call *call)
{
	call->irq_flags = ptm_port_irq_save();
	call->cache = find_cache(call->heap);
}

INTERNAL HOT_INLINE void call_end(struct call *call)
{
	ptm_port_irq_restore(call->irq_flags);
}

/* Begins a call that looks at the whole heap: only caches and fast bins can change under it. */
INTERNAL void call_begin_still(struct call *call)
{
	call_begin(call);
	if (!source_lock(call))
		call->flags |= PTM_ATOMIC;
	arenas_lock_all(call);
}

INTERNAL void call_end_still(struct call *call)
{
	arenas_unlock_all(call->heap);
	if (!(call->flags & PTM_ATOMIC))
		source_unlock(call);
	call_end(call);
}
