/* SPDX-License-Identifier: MIT */
/*
 * The allocator's records. A heap has arenas, which own chunks in ranges of
 * memory, and a cache for each CPU that uses it.
 *
 * Locks, in the order that they are taken:
 *
 *  1. heap->source_lock    the source, and so the adding and dropping of ranges
 *  2. heap->members_lock   who owns which cache and arena
 *  3. arena->lock          bins and top; several only under 2, in list order
 *  4. heap->depot_lock     the depot, and the debug build's guards and quarantine
 *  5. heap->ranges_lock    the tree of ranges; its holder never waits
 *
 * Interrupts are off while a call holds any of them or uses its cache, so a handler
 * never meets its own CPU's locks. The source runs under lock 1 alone, so it may
 * call the heap; such a nested call leaves the source alone.
 *
 * A cache has no lock: only its CPU changes it. But whenever that CPU waits, it
 * may serve a cross-CPU call that empties the cache. So its lists are whole at
 * every wait, and the cross-CPU calls take no lock but 5.
 */
#ifndef PTM_HEAP_H
#define PTM_HEAP_H

#include "events.h"
#include "link.h"

struct heap_lock {
	int word;
};

enum range_kind {
	RANGE_GIVEN, /* of the main arena: a region, or memory from the grower */
	RANGE_BORROWED, /* of the main arena: a mapping, made when the grower refused */
	RANGE_ARENA_HEAP, /* the backed part of a secondary arena's heap */
	RANGE_MAPPED_CHUNK,
	RANGE_FREED_CHUNK, /* a mapped chunk that was freed while the source was out of reach */
};

/* A stretch of the heap's memory. An arena's ranges end in top, or else in two seals. */
struct heap_range {
	uintptr_t start;
	size_t size;
	struct heap_range *lower, *higher;
	size_t header; /* bytes before the first chunk */
	uint8_t slack; /* bytes beyond @size that are too few to use */
	uint8_t kind;
	uint32_t rank; /* balances the tree */
	struct heap_range *next; /* among the spare records, or the freed mappings */
};

#define RANGES_PER_PAGE ((PAGE_BYTES - sizeof(void *)) / sizeof(struct heap_range))

struct range_page {
	struct range_page *next;
	struct heap_range records[RANGES_PER_PAGE];
};

/* See window.h. */
struct window {
	uintptr_t limit; /* the highest address that a block can have */
	size_t units; /* how many addresses a block can have; 0 if the window is closed */
	size_t flags; /* of a chunk there whose neighbour below is in use */
	struct arena *arena;
};

/* What the fast profile knows of how an arena's use rises and falls; see retention.c. */
struct retention {
	size_t streak;
	size_t rebound; /* how far the streak has come back from its deepest */
	size_t takings; /* since it was there */
	size_t keep;
	size_t given_back;
};

struct arena {
	struct heap_lock lock;
	struct call *call; /* the lock's holder */
	struct ptm_heap *heap;
	struct chunk *top; /* NULL while there is no memory */
	struct heap_range *range; /* the range of top */
	struct window window;
	struct chunk *last_remainder; /* only ever compared, so it may be stale */
	size_t system_bytes; /* in all its ranges */
	size_t binned_bytes; /* in its unsorted, small and large bins */
	size_t used_bytes; /* in neither those bins nor top, as last reported */
	size_t quiet_from, quiet_span; /* the uses that need no new report */
	size_t reported_bytes; /* its share of heap->used_elsewhere */
	struct retention retention;
	size_t bitmap[ARENA_BINS / WORD_BITS]; /* the bins that hold a chunk */

	bool has_fast_chunks; /* one has come since the last consolidation */
	struct chunk *fast_bins[FAST_BINS];

	struct chunk bins[ARENA_BINS]; /* each is a ring through its own stand-in of size 0 */

	struct arena *next;
	size_t number;
	size_t users; /* caches that allocate here */
};

/* The start of each heap of a secondary arena. The arena itself follows its first one. */
struct arena_heap {
	struct arena *arena;
	struct arena_heap *previous, *next;
	struct heap_range *range; /* its size is the bytes used */
	size_t backed;
};

/* The classic profile's bins, in a chunk of their own. */
struct tcache {
	int16_t counts[TCACHE_BINS];
	void *blocks[TCACHE_BINS];
};

struct cache {
	/* The quick paths read these. Limits of 0 turn them off. */
	size_t quick_requests; /* they serve requests below this */
	size_t quick_sizes; /* and take chunks of this many sizes, from the smallest on */
	int16_t (*counts)[]; /* full at TCACHE_FULL; a bin with a higher limit starts below 0 */
	void *(*blocks)[]; /* the newest of each bin */
	struct link_keys keys;
	struct window window;

	void **owner; /* its CPU's slot; NULL while it is vacant */
	struct arena *arena; /* NULL until a call may use the source to make one */
	struct cache *next;
	int reclaiming;

	/* A cache of the classic profile ends here; see CLASSIC_CACHE_BYTES. */
	bool shedding;
	uint8_t shed_class;
	uint16_t limits[CLASSES];
	int16_t own_counts[CLASSES];
	void *own_blocks[CLASSES];
};

/* Whole lists of cached chunks, on their way from one CPU's cache to another's. */
#define DEPOT_LISTS 4U
struct depot {
	void *blocks[DEPOT_LISTS];
	uint16_t counts[DEPOT_LISTS];
	size_t lists;
};

/* The debug build's freed blocks, from the oldest on; see guard.h. */
struct quarantine {
	struct guard *oldest, *newest;
	struct guard *unseen; /* the oldest that no allocation has looked at */
	size_t blocks;
	size_t bytes; /* in their chunks */
};

struct heap_settings {
	size_t fast_limit;
	size_t trim_threshold;
	size_t top_pad;
	size_t mmap_threshold;
	size_t mmap_max;
	size_t perturb;
	size_t arena_max;
	size_t keep_min; /* the fast profile's reading of trim_threshold */
	bool fixed; /* the thresholds no longer slide */
};

#define INLINE_RANGES 24

struct ptm_heap {
	bool ready; /* set up */
	bool in_use; /* has allocated, so profile and secret are final */
	bool fast;
	bool is_default;
	bool secret_chosen;
	enum ptm_profile profile;
	struct link_keys keys;
	struct heap_settings settings;
	const struct ptm_hooks *hooks;
	void (*observer)(void *context, const struct ptm_event *event);
	void *observer_context;
	int (*reclaim)(void *context, size_t bytes);
	void *reclaim_context;
	int reclaiming; /* for calls that have no cache */

	struct heap_lock members_lock;
	struct cache *caches; /* this list and the arenas' only grow, so reading needs no lock */
	size_t arena_count;
	int first_cache_taken;

	struct heap_lock source_lock;
	void **source_holder;
	struct ptm_source source;
	void *(*grower)(ptrdiff_t bytes);
	uintptr_t break_at; /* where we left the break */
	size_t break_bytes; /* how much directly below it is ours to give back */
	size_t mapped_chunks;
	size_t mapped_bytes;
	struct heap_range *freed_mappings;
	size_t total_bytes;
	size_t peak_total;

	struct heap_lock ranges_lock;
	unsigned int ranges_version; /* odd while the tree changes */
	struct heap_range *ranges;
	struct heap_range *spare_ranges;
	struct range_page *range_pages;
	struct heap_range first_range;
	struct heap_range inline_ranges[INLINE_RANGES];

	size_t used_elsewhere OWN_CACHE_LINE; /* outside the main arena */
	size_t peak_used;

	struct heap_lock depot_lock OWN_CACHE_LINE;
	size_t depot_bytes;
	struct depot depot[CLASSES];
	struct quarantine quarantine;
	size_t calls_to_failure; /* see ptm_fail_nth() */

	struct arena main OWN_CACHE_LINE;
	struct cache first_cache OWN_CACHE_LINE; /* here, so that it shifts no address */
};

_Static_assert(sizeof(struct ptm_heap) + _Alignof(struct ptm_heap) <= PTM_HEAP_BYTES,
	       "a heap fits the storage that callers give");

/* Flags of a call, beyond the public ones. */
#define CALL_SKIPS_TCACHE 0x200U /* the classic profile goes straight to the arena */
#define CALL_EXACT 0x400U /* so does the fast profile, and it does not round to a class */
#define CALL_DRAINED 0x800U /* it has failed, and has emptied the quarantine */
#define CALL_WILL_TRIM 0x1000U /* a full trim follows, so its releases only merge */

/* What the debug build knows of the block that a call has last looked at. */
struct subject {
	const struct chunk *chunk; /* NULL if the block's record is damaged */
	const void *block;
	const void *allocated_by;
	const void *freed_by;
};

/* One public call in progress. */
struct call {
	struct ptm_heap *heap;
	struct cache *cache; /* NULL if this CPU has none */
	const char *name;
	const void *caller;
	unsigned int flags;
	unsigned long irq_flags;
#ifdef PTM_DEBUG
	struct subject subject;
#endif
};

/* For lib/inspect, which must not make a call to find it. */
struct ptm_heap *ptm_default_heap(void);

#define for_each_arena(arena, heap)                      \
	for (struct arena *arena = &(heap)->main; arena; \
	     (arena) = HAS_SMP ? acquire_load((arena)->next) : NULL)

#define for_each_cache(cache, heap)                                     \
	for (struct cache *cache = acquire_load((heap)->caches); cache; \
	     (cache) = HAS_SMP ? (cache)->next : NULL)

/* In a build with one profile this is a constant, and the other's code goes. */
static inline bool is_fast(const struct ptm_heap *heap)
{
	return HAS_FAST && (!HAS_CLASSIC || heap->fast);
}

static inline bool is_main(const struct arena *arena)
{
	return !HAS_SMP || arena == &arena->heap->main;
}

static inline size_t top_size(const struct arena *arena)
{
	return arena->top ? chunk_size(arena->top) : 0;
}

/* Heaps of secondary arenas are aligned to their size, so any address in one finds its header. */
static inline struct arena_heap *arena_heap_of(uintptr_t address)
{
	return (struct arena_heap *)align_down(address, ARENA_HEAP_BYTES);
}

/* For a chunk that the heap has just handed out, and has not mapped. */
static inline struct arena *chunk_arena(struct ptm_heap *heap, const struct chunk *chunk)
{
	if (HAS_SMP && (chunk_head(chunk) & CHUNK_SECONDARY))
		return arena_heap_of((uintptr_t)chunk)->arena;
	return &heap->main;
}

/* Tells the observer of a step. Without PTM_EVENTS it is no code at all. */
static HOT_INLINE void tell(const struct ptm_heap *heap, enum ptm_event_kind kind,
			    const struct chunk *chunk, size_t size, size_t detail)
{
#ifdef PTM_EVENTS
	if (rarely(heap->observer))
		heap->observer(heap->observer_context,
			       &(struct ptm_event){ kind, chunk, size, detail });
#else
	(void)heap, (void)kind, (void)chunk, (void)size, (void)detail;
#endif
}

#endif
