/* SPDX-License-Identifier: MIT */
/*
 * The unsorted, small and large bins: rings of free chunks. A chunk enters at
 * the front (bin->forward) and leaves at the back (bin->back).
 *
 * The classic profile sorts each large bin, largest first. A second ring joins
 * the first chunk of each size, so that a search skips equal ones:
 *
 *     bin <-> 0x430 <-> 0x430 <-> 0x430 <-> 0x410 <-> 0x400 <-> 0x400 <-> bin
 *               ^----------------------------^ ^-------^
 *
 * No link is followed until it is known to point into the arena.
 */
#include "internal.h"

static bool is_bin(const struct arena *arena, const struct chunk *chunk)
{
	size_t offset = (uintptr_t)chunk - (uintptr_t)arena->bins;

	return !(offset & ~(sizeof(arena->bins) - sizeof(*chunk)));
}

/* Whether the links of @target can be read. Either place is likely, so it tests both at once. */
static HOT_INLINE bool bin_link_is_safe(struct arena *arena, const struct chunk *target)
{
	bool in_window = window_holds(&arena->window, target);

	return usually(in_window | is_bin(arena, target)) || arena_holds(arena, target);
}

static _Noreturn void fail_link(const struct arena *arena, const struct chunk *chunk)
{
	fail_check(arena->call, PTM_FAULT_BIN_LINK, chunk);
}

static HOT_INLINE struct chunk *step_forward(struct arena *arena, const struct chunk *chunk)
{
	struct chunk *forward = chunk->forward;

	if (rarely(!bin_link_is_safe(arena, forward) || forward->back != chunk))
		fail_link(arena, chunk);
	return forward;
}

static HOT_INLINE struct chunk *step_back(struct arena *arena, const struct chunk *chunk)
{
	struct chunk *back = chunk->back;

	if (rarely(!bin_link_is_safe(arena, back) || back->forward != chunk))
		fail_link(arena, chunk);
	return back;
}

static HOT_INLINE struct chunk *step_smaller(struct arena *arena, const struct chunk *chunk)
{
	struct chunk *smaller = size_links(chunk)->smaller;

	if (!arena_holds(arena, smaller) || size_links(smaller)->larger != chunk)
		fail_link(arena, chunk);
	return smaller;
}

static HOT_INLINE struct chunk *step_larger(struct arena *arena, const struct chunk *chunk)
{
	struct chunk *larger = size_links(chunk)->larger;

	if (!arena_holds(arena, larger) || size_links(larger)->smaller != chunk)
		fail_link(arena, chunk);
	return larger;
}

/* The chunk at the back of @bin, or NULL. */
INTERNAL HOT_INLINE struct chunk *bin_last(struct arena *arena, unsigned int bin)
{
	struct chunk *last = arena->bins[bin].back;

	return last == &arena->bins[bin] ? NULL : last;
}

static void bitmap_mark(struct arena *arena, size_t bin)
{
	arena->bitmap[bin / WORD_BITS] |= (size_t)1 << bin % WORD_BITS;
}

static void bitmap_unmark(struct arena *arena, size_t bin)
{
	arena->bitmap[bin / WORD_BITS] &= ~((size_t)1 << bin % WORD_BITS);
}

/* The first bin from @bin on that holds a chunk, or 0. */
INTERNAL HOT_INLINE unsigned int bin_at_or_above(const struct arena *arena, unsigned int bin)
{
	size_t wanted = SIZE_MAX << bin % WORD_BITS;

	for (unsigned int word = bin / WORD_BITS; word < ARENA_BINS / WORD_BITS; word++) {
		if (arena->bitmap[word] & wanted)
			return word * WORD_BITS + lowest_bit(arena->bitmap[word] & wanted);
		wanted = SIZE_MAX;
	}
	return 0;
}

/* The chunk after @chunk in a walk through all bins, which starts at bin 0; or NULL. */
INTERNAL struct chunk *next_free_chunk(struct arena *arena, const struct chunk *chunk)
{
	struct chunk *next = step_forward(arena, chunk);
	unsigned int bin;

	if (!is_bin(arena, next))
		return next;
	bin = bin_at_or_above(arena, (unsigned int)(next - arena->bins) + 1);
	return bin ? arena->bins[bin].forward : NULL;
}

static void size_ring_insert(struct chunk *chunk, struct chunk *larger, struct chunk *smaller)
{
	*size_links(chunk) = (struct size_links){ smaller, larger };
	size_links(larger)->smaller = chunk;
	size_links(smaller)->larger = chunk;
}

static OUT_OF_LINE void size_ring_remove(struct arena *arena, struct chunk *chunk)
{
	struct chunk *smaller = step_smaller(arena, chunk);
	struct chunk *larger = step_larger(arena, chunk);
	struct chunk *heir = chunk->forward;

	if (chunk_size(heir) != chunk_size(chunk)) {
		size_links(larger)->smaller = smaller;
		size_links(smaller)->larger = larger;
	} else if (smaller == chunk) {
		size_ring_insert(heir, heir, heir);
	} else {
		size_ring_insert(heir, larger, smaller);
	}
}

INTERNAL HOT_INLINE size_t checked_free_size(struct arena *arena, const struct chunk *chunk)
{
	size_t size = chunk_size(chunk);
	const struct chunk *next = chunk_at(chunk, size);

	if (rarely(!arena_holds(arena, chunk) ||
		   chunk_head(chunk) != (size | arena->window.flags) ||
		   !window_fits(&arena->window, chunk, size)))
		fail_check(arena->call, PTM_FAULT_HEADER, chunk);
	if (rarely(next->prev_size != size || prev_in_use(next)))
		fail_check(arena->call, PTM_FAULT_PREV_SIZE, chunk);
	return size;
}

/* Takes @chunk out of whichever bin holds it. To its neighbours it is still free. */
INTERNAL HOT_INLINE void bin_unlink(struct arena *arena, struct chunk *chunk, size_t size)
{
	struct chunk *forward = step_forward(arena, chunk);
	struct chunk *back = step_back(arena, chunk);

	if (size >= CHUNK_LARGE && (size_links(chunk)->smaller || size_links(chunk)->larger))
		size_ring_remove(arena, chunk);
	forward->back = back;
	back->forward = forward;
	arena->binned_bytes -= size;
	if (forward != back)
		return;
	if (rarely(!is_bin(arena, back)))
		fail_link(arena, chunk);
	bitmap_unmark(arena, (size_t)(back - arena->bins));
}

/* bin_unlink() for a chunk whose size has not been checked. Returns that size. */
INTERNAL HOT_INLINE size_t bin_remove(struct arena *arena, struct chunk *chunk)
{
	size_t size = checked_free_size(arena, chunk);

	bin_unlink(arena, chunk, size);
	return size;
}

static HOT_INLINE void insert_between(struct chunk *chunk, struct chunk *back,
				      struct chunk *forward)
{
	chunk->back = back;
	chunk->forward = forward;
	back->forward = chunk;
	forward->back = chunk;
}

/* A bin's own links are out of any block's reach, so only the far end needs a check. */
static HOT_INLINE void insert_at_front(struct arena *arena, struct chunk *bin, struct chunk *chunk)
{
	if (rarely(bin->forward->back != bin))
		fail_link(arena, bin->forward);
	insert_between(chunk, bin, bin->forward);
}

/* The first chunk of the smallest size that is at least @size. The bin's front is that large. */
static struct chunk *first_at_least(struct arena *arena, const struct chunk *bin, size_t size)
{
	struct chunk *chunk = step_larger(arena, bin->forward);

	while (chunk_size(chunk) < size)
		chunk = step_larger(arena, chunk);
	return chunk;
}

static OUT_OF_LINE void insert_sorted(struct arena *arena, struct chunk *bin, struct chunk *chunk)
{
	size_t size = chunk_size(chunk);
	struct chunk *largest = bin->forward, *larger, *smaller, *forward;

	if (size > chunk_size(largest)) {
		if (largest == bin)
			size_ring_insert(chunk, chunk, chunk);
		else
			size_ring_insert(chunk, step_larger(arena, largest), largest);
		insert_at_front(arena, bin, chunk);
		return;
	}

	larger = first_at_least(arena, bin, size);
	if (chunk_size(larger) == size) {
		/* The second of a size has no size links to repair. */
		insert_between(chunk, larger, step_forward(arena, larger));
		return;
	}

	smaller = step_smaller(arena, larger);
	forward = smaller == largest ? bin : smaller;
	size_ring_insert(chunk, larger, smaller);
	insert_between(chunk, step_back(arena, forward), forward);
}

static HOT_INLINE void enter_bin(struct arena *arena, unsigned int bin, struct chunk *chunk,
				 size_t size)
{
	if (size >= CHUNK_LARGE)
		*size_links(chunk) = (struct size_links){ NULL, NULL };
	if (bin >= FIRST_LARGE_BIN && !is_fast(arena->heap))
		insert_sorted(arena, &arena->bins[bin], chunk);
	else
		insert_at_front(arena, &arena->bins[bin], chunk);
	bitmap_mark(arena, bin);
	arena->binned_bytes += size;
}

/* Puts a free chunk, which is in no bin, in its small or large bin. */
INTERNAL HOT_INLINE void bin_file(struct arena *arena, struct chunk *chunk, size_t size)
{
	unsigned int bin = arena_bin(size);

	tell(arena->heap, PTM_EVENT_PUT_BIN, chunk, size, bin);
	enter_bin(arena, bin, chunk, size);
}

/*
 * Makes @chunk free; neither neighbour is. The fast profile files it at once,
 * so that no later call finds a backlog in the unsorted bin. The caller passes the
 * @size, since to read a header that was just cut out of cold memory is to wait for it.
 */
INTERNAL HOT_INLINE void bin_put_free(struct arena *arena, struct chunk *chunk, size_t size)
{
	chunk_mark_free(chunk, size);
	if (is_fast(arena->heap)) {
		bin_file(arena, chunk, size);
		return;
	}
	tell(arena->heap, PTM_EVENT_PUT_UNSORTED, chunk, size, 0);
	enter_bin(arena, UNSORTED_BIN, chunk, size);
}

/* Cuts @size bytes off the unsorted bin's only chunk. The rest takes its place, and is returned. */
INTERNAL HOT_INLINE struct chunk *bin_cut_only(struct arena *arena, size_t size)
{
	struct chunk *bin = &arena->bins[UNSORTED_BIN], *chunk = bin->back, *rest;
	size_t left = checked_free_size(arena, chunk) - size;

	if (rarely(chunk->forward != bin || chunk->back != bin))
		fail_link(arena, chunk);
	rest = chunk_cut(chunk, size);
	chunk_at(rest, left)->prev_size = left;
	if (left >= CHUNK_LARGE)
		*size_links(rest) = (struct size_links){ NULL, NULL };
	insert_between(rest, bin, bin);
	arena->binned_bytes -= size;
	tell(arena->heap, PTM_EVENT_SPLIT, rest, left, size);
	tell(arena->heap, PTM_EVENT_PUT_UNSORTED, rest, left, 0);
	return rest;
}

/* The smallest chunk for @size in its own large bin, which is sorted; or NULL. */
INTERNAL struct chunk *bin_best_fit(struct arena *arena, size_t size)
{
	const struct chunk *bin = &arena->bins[arena_bin(size)];
	struct chunk *first, *second;

	if (chunk_size(bin->forward) < size)
		return NULL;
	first = first_at_least(arena, bin, size);
	second = step_forward(arena, first);
	return chunk_size(second) == chunk_size(first) ? second : first;
}

/* Turns the ring of @bin until @chunk, which is not there yet, is at its front. */
static void turn_ring(struct arena *arena, struct chunk *bin, struct chunk *chunk)
{
	struct chunk *front = step_forward(arena, bin), *back = step_back(arena, bin);

	front->back = back;
	back->forward = front;
	insert_between(bin, chunk->back, chunk);
}

/*
 * The first chunk for @size among the @tries newest of its own bin; or NULL. Then
 * those go to the back, or they would hide the others from every search.
 */
INTERNAL struct chunk *bin_good_fit(struct arena *arena, size_t size, size_t tries)
{
	struct chunk *bin = &arena->bins[arena_bin(size)];

	for (struct chunk *chunk = bin->forward; chunk != bin; chunk = step_forward(arena, chunk)) {
		if (!tries--) {
			turn_ring(arena, bin, chunk);
			break;
		}
		if (chunk_size(chunk) >= size)
			return chunk;
	}
	return NULL;
}
