/* SPDX-License-Identifier: MIT */
#include "places.h"

#define ROW 3
#define UNCACHED (72 * KIB) /* in either profile */

enum {
	CLASSIC = 1 << PTM_CLASSIC,
	FAST = 1 << PTM_FAST,
	EITHER = CLASSIC | FAST
};

struct place {
	const char *name;
	char *(*put)(size_t size, size_t index); /* gives that one of a row of freed blocks */
	size_t size;
	enum list_kind list;
	unsigned int profiles;
};

static char *free_row(size_t size, size_t step, size_t index)
{
	char *blocks[ROW];

	for (size_t i = 0; i < ROW; i++)
		blocks[i] = new_fenced(size + i * step);
	for (size_t i = 0; i < ROW; i++)
		give(blocks[i]);
	return blocks[index];
}

static char *put_first_stop(size_t size, size_t index)
{
	return free_row(size, 0, index);
}

static char *put_past_tcache(size_t size, size_t index)
{
	fill_tcache(size);
	return free_row(size, 0, index);
}

static char *filed(char *block)
{
	ptm_flush(heap);
	take(100 * KIB);
	return block;
}

static char *put_in_bin(size_t size, size_t index)
{
	return filed(free_row(size, 0, index));
}

static char *put_among_other_sizes(size_t size, size_t index)
{
	return filed(free_row(size, A, index));
}

/* What stays cached when the only CPU has left is in the depot. */
static char *put_in_depot(size_t size, size_t index)
{
	static char *blocks[600];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = take(size - W);
	for (size_t i = 0; i < COUNT(blocks); i++)
		give(blocks[i]);
	ptm_cpu_leave(heap);
	for (size_t i = 0; i < COUNT(blocks); i++)
		if (state_at(blocks[i]) == PTM_BLOCK_CACHED && !index--)
			return blocks[i];
	TEST_FAIL("nothing went to the depot");
}

static char *free_neighbours(size_t size, size_t index, bool fenced)
{
	char *blocks[ROW];

	for (size_t i = 0; i < ROW; i++) {
		blocks[i] = fenced && i == ROW - 1 ? new_fenced(size) : new_chunk(size);
		ptm_flush(heap);
	}
	give(blocks[0]);
	give(blocks[2]);
	give(blocks[1]);
	ptm_flush(heap);
	return blocks[index];
}

static char *put_merged(size_t size, size_t index)
{
	return free_neighbours(size, index, true);
}

static char *put_in_top(size_t size, size_t index)
{
	return free_neighbours(size, index, false);
}

static char *put_unmapped(size_t size, size_t index)
{
	char *block = take(size - W);

	ptm_free_ex(heap, block, index ? PTM_ATOMIC : 0, NULL);
	return block;
}

static const struct place places[] = {
	{ "cache, smallest", put_first_stop, MIN, SINGLY_LINKED, EITHER },
	{ "cache", put_first_stop, SMALL, SINGLY_LINKED, EITHER },
	{ "cache, wide class", put_first_stop, BIG, SINGLY_LINKED, FAST },
	{ "depot", put_in_depot, 2 * BIG, SINGLY_LINKED, FAST },
	{ "fast bin", put_past_tcache, TINY, SINGLY_LINKED, CLASSIC },
	{ "unsorted bin, small", put_past_tcache, SMALL, DOUBLY_LINKED, CLASSIC },
	{ "unsorted bin, large", put_first_stop, BIG, SORTED, CLASSIC },
	{ "small bin, tiny", put_in_bin, TINY, DOUBLY_LINKED, EITHER },
	{ "small bin", put_in_bin, SMALL, DOUBLY_LINKED, EITHER },
	{ "large bin, one size", put_in_bin, BIG, SORTED, EITHER },
	{ "large bin, three sizes", put_among_other_sizes, BIG, SORTED, CLASSIC },
	{ "large bin, never cached", put_in_bin, UNCACHED, SORTED, EITHER },
	{ "merged, small", put_merged, TINY, NO_LIST, EITHER },
	{ "merged, large", put_merged, BIG, NO_LIST, EITHER },
	{ "top, small", put_in_top, TINY, NO_LIST, EITHER },
	{ "top, large", put_in_top, BIG, NO_LIST, EITHER },
	{ "top, trimmed", put_in_top, 100 * KIB, NO_LIST, EITHER },
	{ "unmapped", put_unmapped, MAPPED, NO_LIST, EITHER },
};

static void try_place(const struct place *place, size_t index,
		      void (*try)(const struct freed *freed))
{
	struct freed freed = { .bytes = place->size - W, .list = place->list };

	fresh_heap();
	note_step(place->name, index);
	mock.stays_clean = true;

	/* Without a secret, a second free has to be confirmed by finding the chunk. */
	if (index == 1)
		ASSERT_EQ(ptm_set_secret(heap, 0), 0);
	else
		ASSERT_EQ(ptm_set_secret(heap, (size_t)0x7a31c95e0b86d4f3), 0);
	freed.block = place->put(place->size, index);
	if (!GUARDED && place->list != NO_LIST)
		freed.above = block_above(freed.block);
	try(&freed);
}

void for_each_place(void (*try)(const struct freed *freed))
{
	for (const struct place *place = places; place < places + COUNT(places); place++) {
		if (!(place->profiles & 1U << case_profile) ||
		    (!HAS_DEPOT && place->put == put_in_depot))
			continue;
		for (size_t index = 0; index < ROW; index++)
			try_place(place, index, try);
	}
}

void do_reuse(void *argument)
{
	const struct freed *freed = argument;

	for (int i = 0; i < 1000; i++)
		if (ptm_heap_malloc(heap, freed->bytes) == freed->block)
			return;
	give(freed->above);
	ptm_flush(heap);
}
