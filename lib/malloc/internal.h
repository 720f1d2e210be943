/* SPDX-License-Identifier: MIT */
/*
 * What the allocator's files offer each other, from the bottom up. A file calls
 * only those above it in this list. Each contract stands at the definition.
 *
 * A function that takes an arena and no call needs that arena locked.
 */
#ifndef PTM_INTERNAL_H
#define PTM_INTERNAL_H

#include "classes.h"
#include "guard.h"
#include "tcache.h"
#include "window.h"

/* fault.c */
INTERNAL struct ptm_fault describe_fault(const struct call *call, enum ptm_fault_kind kind,
					 const struct chunk *chunk);
INTERNAL _Noreturn void raise_fault(const struct ptm_fault *fault);
INTERNAL _Noreturn void fail_check(const struct call *call, enum ptm_fault_kind kind,
				   const struct chunk *chunk);

static inline struct chunk *checked_cache_pop(const struct call *call, size_t size_class)
{
	struct chunk *chunk = chunk_of(cache_first(call->cache, size_class));

	if (rarely(!cache_pop(call->cache, size_class)))
		fail_check(call, PTM_FAULT_CACHED_LINK, chunk);
	return chunk;
}

/* lock.c */
INTERNAL void lock_close(const struct call *call, struct heap_lock *lock);
INTERNAL void lock_open(struct heap_lock *lock);
INTERNAL void lock_take(const struct call *call, struct heap_lock *lock);
INTERNAL void lock_drop(struct heap_lock *lock);

/* ranges.c */
INTERNAL struct heap_range *range_find(const struct call *call, const void *address);
INTERNAL bool range_overlaps(const struct ptm_heap *heap, uintptr_t start, size_t size);
INTERNAL void range_insert(const struct call *call, struct heap_range *range, uintptr_t start,
			   size_t size, enum range_kind kind);
INTERNAL void range_remove(const struct call *call, struct heap_range *range);
INTERNAL void range_resize(struct ptm_heap *heap, struct heap_range *range, size_t size);
INTERNAL struct heap_range *range_record_get(struct ptm_heap *heap);
INTERNAL void range_record_put(struct ptm_heap *heap, struct heap_range *range);

/* retention.c */
INTERNAL void retention_note(struct arena *arena, size_t used);
INTERNAL void retention_note_trim(struct arena *arena, size_t bytes);
INTERNAL size_t retention_keep(const struct arena *arena);
INTERNAL bool retention_is_ebbing(const struct arena *arena);
INTERNAL bool retention_wants_caches(const struct arena *arena);
INTERNAL bool retention_idle_keep_too_much(const struct call *call);
INTERNAL void retention_discard(struct arena *arena, const struct chunk *merged,
				const struct chunk *freed, size_t size);

/* arena.c */
INTERNAL void arena_init(struct ptm_heap *heap, struct arena *arena);
INTERNAL void arena_lock(struct call *call, struct arena *arena);
INTERNAL void arena_unlock(struct arena *arena);
INTERNAL void arenas_lock_all(struct call *call);
INTERNAL void arenas_unlock_all(struct ptm_heap *heap);
INTERNAL void note_used_elsewhere(struct ptm_heap *heap, size_t change);
INTERNAL bool arena_holds(struct arena *arena, const struct chunk *chunk);
INTERNAL size_t checked_top_size(struct arena *arena);

/* source.c */
INTERNAL bool is_nested(const struct call *call);
INTERNAL bool is_atomic(const struct call *call);
INTERNAL bool source_lock(struct call *call);
INTERNAL void source_unlock(struct call *call);
INTERNAL struct heap_range *source_map(struct call *call, size_t bytes, enum range_kind kind);
INTERNAL void source_unmap(struct call *call, struct heap_range *range);
INTERNAL void source_unmap_freed(struct call *call, struct heap_range *range);

/* call.c */
INTERNAL struct ptm_heap *heap_or_default(struct ptm_heap *heap);
INTERNAL void *empty_slot(void);
INTERNAL struct cache *find_cache(struct ptm_heap *heap);
INTERNAL struct cache *quick_cache(struct ptm_heap *heap);
INTERNAL struct call new_call(struct ptm_heap *heap, const char *name, const void *caller);
INTERNAL void call_begin(struct call *call);
INTERNAL void call_end(struct call *call);
INTERNAL void call_begin_still(struct call *call);
INTERNAL void call_end_still(struct call *call);

/* bins.c */
INTERNAL struct chunk *bin_last(struct arena *arena, unsigned int bin);
INTERNAL struct chunk *next_free_chunk(struct arena *arena, const struct chunk *chunk);
INTERNAL size_t checked_free_size(struct arena *arena, const struct chunk *chunk);
INTERNAL unsigned int bin_at_or_above(const struct arena *arena, unsigned int bin);
INTERNAL void bin_unlink(struct arena *arena, struct chunk *chunk, size_t size);
INTERNAL size_t bin_remove(struct arena *arena, struct chunk *chunk);
INTERNAL struct chunk *bin_cut_only(struct arena *arena, size_t size);
INTERNAL void bin_file(struct arena *arena, struct chunk *chunk, size_t size);
INTERNAL void bin_put_free(struct arena *arena, struct chunk *chunk, size_t size);
INTERNAL struct chunk *bin_best_fit(struct arena *arena, size_t size);
INTERNAL struct chunk *bin_good_fit(struct arena *arena, size_t size, size_t tries);

#define for_each_free_chunk(chunk, arena)                                        \
	for (struct chunk *chunk = next_free_chunk(arena, (arena)->bins); chunk; \
	     (chunk) = next_free_chunk(arena, chunk))

/* merge.c */
INTERNAL void check_in_use(struct arena *arena, const struct chunk *chunk);
INTERNAL struct chunk *merge_chunk(struct arena *arena, struct chunk *chunk);

/* fastbins.c */
INTERNAL void fast_bin_push(struct arena *arena, struct chunk *chunk);
INTERNAL struct chunk *fast_bin_pop(struct arena *arena, size_t bin);
INTERNAL void consolidate(struct arena *arena);

/* search.c */
INTERNAL struct chunk *split_chunk(struct arena *arena, struct chunk *chunk, size_t size);
INTERNAL struct chunk *take_from_top(struct arena *arena, size_t size);
INTERNAL struct chunk *find_free_chunk(struct arena *arena, size_t size);
INTERNAL struct chunk *search_arena(struct arena *arena, size_t size);
INTERNAL struct chunk *search_exhaustively(struct arena *arena, size_t size);

/* top.c */
INTERNAL void top_begin(struct arena *arena, struct heap_range *range);
INTERNAL size_t sealed_room(struct arena *arena, const struct heap_range *range);
INTERNAL void top_reopen(struct arena *arena, struct heap_range *range);
INTERNAL void top_resize(struct arena *arena, size_t change);
INTERNAL size_t top_excess(struct arena *arena, size_t pad);
INTERNAL bool range_detach_if_free(struct arena *arena, struct heap_range *range);

/* mapped.c */
INTERNAL struct chunk *map_chunk(struct call *call, size_t size);
INTERNAL void unmap_chunk(struct call *call, struct chunk *chunk);
INTERNAL struct chunk *remap_chunk(struct call *call, struct chunk *chunk, size_t size);
INTERNAL struct chunk *mapped_chunk_skip(struct call *call, struct chunk *chunk, size_t lead);

/* main_arena.c */
INTERNAL bool main_add_memory(struct call *call, uintptr_t start, size_t bytes);
INTERNAL bool main_grow(struct call *call, size_t size, size_t held, bool again);
INTERNAL bool main_drop_if_free(struct call *call, struct heap_range *range);
INTERNAL bool main_can_shrink(const struct arena *arena);
INTERNAL bool main_shrink(struct call *call, size_t pad);
INTERNAL void main_destroy(struct ptm_heap *heap);

/* arena_heaps.c */
INTERNAL struct arena *secondary_create(struct call *call);
INTERNAL bool secondary_grow(struct call *call, struct arena *arena, size_t size, size_t held);
INTERNAL bool secondary_drop_if_free(struct call *call, struct arena *arena,
				     struct heap_range *range);
INTERNAL bool secondary_drop_all_free(struct call *call, struct arena *arena, size_t pad);
INTERNAL bool secondary_shrink(struct call *call, struct arena *arena, size_t pad);
INTERNAL void arena_heap_release(struct call *call, struct heap_range *range);

/* trim.c */
INTERNAL bool top_can_shrink(struct arena *arena, size_t pad);
INTERNAL bool shrink_top(struct call *call, struct arena *arena, size_t pad);
INTERNAL bool trim_arena(struct call *call, struct arena *arena, size_t pad);
INTERNAL bool top_can_drop(const struct arena *arena);
INTERNAL void drop_range_at(struct call *call, struct arena *arena, const void *address);
INTERNAL void consolidate_all(struct call *call);
INTERNAL bool trim_fully(struct call *call, struct arena *arena, size_t pad);
INTERNAL bool trim_all(struct call *call, size_t pad);

/* release.c */
INTERNAL void release_by_merge(struct call *call, struct arena *arena, struct chunk *chunk);
INTERNAL void release_classic(struct call *call, struct arena *arena, struct chunk *chunk);
INTERNAL bool release_fast(struct call *call, struct arena *arena, struct chunk *chunk);
INTERNAL bool release_list(struct call *call, void *list);

/* obtain.c */
INTERNAL struct chunk *obtain_from_arena(struct call *call, struct arena *arena, size_t size);
INTERNAL struct chunk *obtain_from_any_arena(struct call *call, struct arena *home, size_t size);

/* members.c */
INTERNAL struct arena *home_arena(struct call *call);
INTERNAL void cache_join(struct call *call, bool freeing);
INTERNAL void cache_vacate(struct ptm_heap *heap, struct cache *cache);
INTERNAL void caches_retune(struct call *call);
INTERNAL bool is_cache_record(const struct ptm_heap *heap, const void *block);

/* depot.c */
INTERNAL bool depot_put(struct call *call, size_t size_class);
INTERNAL bool depot_take(struct call *call, size_t size_class);
INTERNAL void depot_flush(struct call *call);

/* refill.c */
INTERNAL void cache_refill(struct call *call, size_t size_class);
INTERNAL bool cache_make_room(struct call *call, size_t size_class);
INTERNAL void cache_shed(struct call *call, bool mass_free);

/* cache.c */
INTERNAL struct chunk *cache_take(struct call *call, size_t size, size_t alignment);
INTERNAL void release_chunk(struct call *call, struct arena *arena, struct chunk *chunk);
INTERNAL void *cache_take_all(const struct call *call);
INTERNAL void cache_flush_all(struct call *call);

/* survey.c */
struct survey {
	const struct chunk *wanted;
	bool found;
	size_t chunks;
	size_t bytes;
	const struct chunk *damaged; /* the first that is out of place or has lost its mark */
	bool miscounted;
};

INTERNAL void survey_cache(const struct call *call, const struct cache *cache,
			   struct survey *survey);
INTERNAL void survey_depot(const struct call *call, struct survey *survey);
INTERNAL void survey_caches(const struct call *call, struct survey *survey);
INTERNAL void survey_fast_bins(const struct call *call, struct arena *arena, struct survey *survey);

/* walk.c */
typedef int chunk_visitor(struct call *call, void *context, const struct chunk *chunk,
			  enum ptm_block_state state);

INTERNAL int walk_chunks(struct call *call, chunk_visitor *visit, void *context);

/* verify.c */
INTERNAL struct arena *verify_chunk(struct call *call, const struct chunk *chunk);

/* free.c */
INTERNAL void free_chunk(struct call *call, struct arena *arena, struct chunk *chunk);
INTERNAL void free_block(struct call *call, void *block);
INTERNAL size_t measure_block(struct call *call, const void *block);

#ifdef PTM_DEBUG
/* guard.c; all but the first two need the guards locked */
INTERNAL void guards_lock(struct call *call);
INTERNAL void guards_unlock(struct call *call);
INTERNAL void guard_seal(const struct ptm_heap *heap, struct guard *guard);
INTERNAL void *guard_write(struct call *call, struct chunk *chunk, size_t lead, size_t bytes);
INTERNAL void guard_retire(const struct ptm_heap *heap, struct guard *guard);
INTERNAL enum ptm_fault_kind guard_examine(struct call *call, const struct guard *guard);
INTERNAL void guard_verify(struct call *call, const struct guard *guard);
INTERNAL struct guard *guard_of_live(struct call *call, const void *block);

/* quarantine.c */
INTERNAL void quarantine_add(struct call *call, struct guard *guard);
INTERNAL void quarantine_patrol(struct call *call);
INTERNAL bool quarantine_drain(struct call *call, bool all);
#else
static inline bool quarantine_drain(struct call *call, bool all)
{
	return (void)call, (void)all, false;
}
#endif

/* allocate.c */
INTERNAL void release_tail(struct call *call, struct arena *arena, struct chunk *tail);
INTERNAL size_t usable_alignment(size_t alignment);
INTERNAL size_t size_for_call(const struct call *call, size_t bytes);
INTERNAL struct chunk *obtain_chunk(struct call *call, size_t bytes, size_t alignment);
INTERNAL void fill_new_bytes(const struct call *call, struct chunk *chunk, size_t from);
INTERNAL bool retry_after_reclaim(struct call *call, size_t bytes);
INTERNAL void *allocate_block(struct call *call, size_t bytes, size_t alignment);

/* resize.c */
INTERNAL void *resize_block(struct call *call, void *block, size_t bytes, size_t alignment);

#ifdef PTM_DEBUG
/* guarded.c */
INTERNAL void *guarded_allocate(struct call *call, size_t bytes, size_t alignment);
INTERNAL size_t guarded_measure(struct call *call, const void *block);
INTERNAL void guarded_free(struct call *call, void *block);
INTERNAL void *guarded_resize(struct call *call, void *block, size_t bytes, size_t alignment);
INTERNAL enum ptm_fault_kind guarded_check(struct call *call);
#else
/* The ordinary build has nothing between a public call and the long way. */
#define guarded_allocate allocate_block
#define guarded_measure measure_block
#define guarded_free free_block
#define guarded_resize resize_block
#endif

/* direct.c */
INTERNAL void *direct_malloc(struct ptm_heap *heap, size_t bytes, const void *caller);
INTERNAL bool direct_free(struct ptm_heap *heap, struct chunk *chunk, const void *caller);

#endif
