/* SPDX-License-Identifier: MIT */
/* malloc, calloc, free, trim and mallopt. */
#include "fixture.h"

TEST_ANY(calls, malloc_of_nothing_gives_a_block_of_its_own)
{
	char *first = take(0), *second = take(0);

	ASSERT(first != second);
	give(first);
	give(second);
}

TEST_ANY(calls, free_of_null_does_nothing)
{
	give(NULL);
	ASSERT_EQ(mock.calls, 0);
	give(take(1));
	give(NULL);
	ptm_free_ex(heap, NULL, 0, NULL);
}

TEST_CLASSIC(calls, malloc_looks_in_the_tcache_and_calloc_does_not)
{
	char *cached = take(100);

	give(cached);
	ASSERT(ptm_heap_calloc(heap, 10, 10) > (void *)cached);
	ASSERT_EQ(take(100), cached);
}

TEST_ANY(calls, calloc_zeroes_a_block_that_was_used)
{
	for (size_t bytes = 1; bytes < MAPPED; bytes = 3 * bytes + 1) {
		char *block = take(bytes);

		give(memset(block, 0xff, ptm_heap_usable_size(heap, block)));
		block = ptm_heap_calloc(heap, bytes, 1);
		ASSERT(block && is_filled(block, 0, ptm_heap_usable_size(heap, block)));
	}
}

TEST_ANY(calls, calloc_of_nothing_gives_a_block)
{
	ASSERT(ptm_heap_calloc(heap, 0, SIZE_MAX));
	ASSERT(ptm_heap_calloc(heap, SIZE_MAX, 0));
}

TEST_BOTH(calls, calloc_leaves_a_mapping_alone_if_the_source_says_it_is_zero)
{
	char *block = take(MAPPED);

	/* The source lies, and the dirt shows that the heap took its word. */
	give(memset(block, 1, MAPPED));
	set_option(PTM_MMAP_THRESHOLD, THRESHOLD);
	mock.stays_clean = true;
	use_source(GROWS | MAPS | MAPS_ZEROS);
	mock.break_is_shared = true;
	ASSERT_EQ(ptm_heap_calloc(heap, 1, MAPPED), block);
	ASSERT_EQ((unsigned char)block[PAGE], DIRT);
}

TEST_ANY(calls, zeroed_mappings_say_nothing_of_the_grower)
{
	use_source(GROWS | MAPS | MAPS_ZEROS);
	ASSERT(is_filled(ptm_heap_calloc(heap, 1, 5000), 0, 5000));
	ASSERT(is_filled(ptm_heap_calloc(heap, 1, MAPPED), 0, MAPPED));
}

TEST_BOTH(calls, free_unmaps_a_mapped_chunk)
{
	give(take(MAPPED));
	ASSERT_EQ(mock.mappings, 0);
}

/* Top is too small for any size that these cases ask about. */
static bool is_mapped_now(size_t size)
{
	return flags_of(new_chunk(size)) & IS_MAPPED;
}

TEST_CLASSIC(calls, a_freed_mapping_raises_the_threshold_to_its_size)
{
	give(take(MAPPED - 2 * A));
	ASSERT(is_mapped_now(MAPPED));
	ASSERT(!is_mapped_now(MAPPED - A));
}

TEST_CLASSIC(calls, a_freed_mapping_sets_the_trim_threshold_to_twice_its_size)
{
	char *blocks[3];

	give(take(MAPPED - 2 * A));
	for (size_t i = 0; i < 3; i++)
		blocks[i] = take(190 * KIB);
	give(blocks[2]);
	ASSERT(heap_info().keepcost > MAPPED);
	ASSERT_EQ(mock.lowerings, 0);
	give(blocks[1]);
	ASSERT_EQ(mock.lowerings, 1);
}

TEST_CLASSIC(calls, the_threshold_never_slides_down)
{
	char *smaller = take(MAPPED);

	give(take(2 * MAPPED));
	give(smaller);
	ASSERT(!is_mapped_now(2 * MAPPED));
}

TEST_CLASSIC(calls, the_threshold_stays_below_its_ceiling)
{
	mock.stays_clean = true;
	give(take(THRESHOLD_CEILING - 2 * A));
	ASSERT(is_mapped_now(MAPPED));
	give(take(THRESHOLD_CEILING - PAGE - 2 * A));
	ASSERT(!is_mapped_now(MAPPED));
}

TEST_CLASSIC(calls, the_threshold_goes_by_the_size_without_the_lead)
{
	char *block = ptm_heap_memalign(heap, PAGE, MAPPED);
	size_t size = size_of(block);

	give(block);
	ASSERT(is_mapped_now(size));
	ASSERT(!is_mapped_now(size - A));
}

TEST_CLASSIC(calls, four_options_stop_the_threshold_from_sliding)
{
	static const struct {
		enum ptm_option option;
		size_t value;
		bool stops;
	} settings[] = {
		{ PTM_TOP_PAD, TOP_PAD, true },
		{ PTM_TRIM_THRESHOLD, THRESHOLD, true },
		{ PTM_MMAP_THRESHOLD, THRESHOLD, true },
		{ PTM_MMAP_MAX, 10, true },
		{ PTM_MXFAST, 0, false },
		{ PTM_PERTURB, 0, false },
		{ PTM_ARENA_MAX, 1, false },
	};

	for (size_t i = 0; i < COUNT(settings); i++) {
		fresh_heap();
		set_option(settings[i].option, settings[i].value);
		give(take(MAPPED));
		ASSERT_EQ(is_mapped_now(MAPPED), settings[i].stops);
	}
}

TEST_CLASSIC(calls, a_threshold_above_the_ceiling_is_refused_and_changes_nothing)
{
	ASSERT(ptm_mallopt(heap, PTM_MMAP_THRESHOLD, THRESHOLD_CEILING + 1) < 0);
	ASSERT(is_mapped_now(MAPPED));
	give(take(MAPPED));
	ASSERT(!is_mapped_now(MAPPED));
	set_option(PTM_MMAP_THRESHOLD, THRESHOLD_CEILING);
	ASSERT(!is_mapped_now(2 * MAPPED));
}

TEST_ANY(calls, an_unknown_option_is_refused)
{
	ASSERT(ptm_mallopt(heap, (enum ptm_option)99, 0) < 0);
}

TEST_ANY(calls, a_threshold_of_nothing_maps_the_smallest_block)
{
	char *block;

	set_option(PTM_MMAP_THRESHOLD, 0);
	block = take(70 * KIB);
	give(take(1));
	give(block);
	ASSERT_EQ(count_blocks(PTM_BLOCK_USED), 0);
}

TEST_CLASSIC(calls, mallopt_and_trim_consolidate_first)
{
	char *first, *second;

	fill_tcache(TINY);
	first = new_fenced(TINY);
	second = new_fenced(TINY);
	give(first);
	set_option(PTM_ARENA_MAX, 0);
	ASSERT_EQ(state_at(first), PTM_BLOCK_FREE);
	give(second);
	ptm_heap_trim(heap, SIZE_MAX);
	ASSERT_EQ(state_at(second), PTM_BLOCK_FREE);
}

TEST_CLASSIC(calls, trim_leaves_the_tcache_and_flush_empties_it)
{
	char *block = take(100);

	give(block);
	ptm_heap_trim(heap, 0);
	ASSERT_EQ(state_at(block), PTM_BLOCK_CACHED);
	ptm_flush(heap);
	ASSERT_EQ(state_at(block), PTM_BLOCK_FREE);
}

TEST_ANY(calls, trim_says_whether_memory_went_back)
{
	ptm_flush(heap);
	ASSERT_EQ(ptm_heap_trim(heap, 0), 0);
	give(take(1));
	ptm_flush(heap);
	ASSERT_EQ(ptm_heap_trim(heap, SIZE_MAX), 0);
	ASSERT_EQ(ptm_heap_trim(heap, 0), 1);
	ASSERT_EQ(mock.grown, PAGE);
	ASSERT_EQ(ptm_heap_trim(heap, 0), 0);
}

TEST_ANY(calls, trim_discards_the_whole_pages_of_free_chunks)
{
	char *small, *block;

	use_source(GROWS | DISCARDS);
	small = new_fenced(BIG);
	block = new_fenced(100 * KIB);
	give(small);
	give(block);
	ASSERT_EQ(ptm_heap_trim(heap, SIZE_MAX), 1);
	ASSERT(mock.discarded >= 100 * KIB - 2 * PAGE && mock.discarded <= 100 * KIB);
}

TEST_ANY(calls, trim_discards_a_top_that_cannot_shrink_but_for_the_pad)
{
	use_source(GROWS | DISCARDS);
	set_option(PTM_TOP_PAD, MIB);
	take(BIG);
	ptm_flush(heap);
	mock_set_break(mock.brk + PAGE);
	ASSERT_EQ(ptm_heap_trim(heap, SIZE_MAX), 0);
	ASSERT_EQ(ptm_heap_trim(heap, 256 * KIB), 1);
	ASSERT(mock.discarded > 740 * KIB && mock.discarded < 776 * KIB);
}

/* The links lie just below, across and just above a boundary of any unit that may be discarded. */
TEST_BOTH(calls, a_discard_spares_the_links_of_a_free_chunk)
{
	char *blocks[8];

	use_source(GROWS | DISCARDS);
	set_option(PTM_TRIM_THRESHOLD, 0);
	mock.stays_clean = true;
	for (size_t i = 0; i < COUNT(blocks); i++) {
		uintptr_t top = (uintptr_t)block_above(take(70 * KIB));

		new_chunk(MIB + (-top - i % 4 * A) % MIB);
		blocks[i] = take(2 * MIB);
	}
	take(70 * KIB);
	for (size_t i = 0; i < COUNT(blocks); i++)
		give(blocks[i]);
	ASSERT_SOUND();
	ptm_heap_trim(heap, 0);
	ASSERT(mock.discarded > 15 * MIB);
}
