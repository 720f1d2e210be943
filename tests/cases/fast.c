/* SPDX-License-Identifier: MIT */
/* The fast profile's policy. The bounds here are promises, well clear of how it is tuned. */
#include "fixture.h"

#define PEAK (32 * MIB)

TEST_FAST(fast, a_class_wastes_at_most_an_eighth)
{
	for (size_t bytes = 1; bytes < 100 * KIB; bytes += 1 + bytes / 50) {
		char *block = take(bytes);
		size_t usable = ptm_heap_usable_size(heap, block);

		ASSERT(usable >= bytes && usable <= bytes + bytes / 8 + 2 * MIN);
		give(block);
	}
}

TEST_FAST(fast, a_power_of_two_fits_its_class)
{
	for (size_t bytes = MIN; bytes <= 64 * KIB; bytes *= 2)
		ASSERT_EQ(size_of(take(bytes)), bytes + A);
}

TEST_FAST(fast, blocks_up_to_64_kib_are_cached_and_serve_their_whole_class)
{
	for (size_t bytes = 2 * KIB; bytes <= 64 * KIB; bytes *= 2) {
		char *block = take(bytes - bytes / 32);

		give(block);
		ASSERT_EQ(state_at(block), PTM_BLOCK_CACHED);
		ASSERT_EQ(take(bytes), block);
	}
}

TEST_FAST(fast, calloc_and_realloc_use_the_cache)
{
	char *cached = take(500), *small = new_fenced(TINY);

	give(take(1));
	ptm_flush(heap);
	give(cached);
	ASSERT_EQ(ptm_heap_calloc(heap, 5, 100), cached);
	give(cached);
	ASSERT_EQ(ptm_heap_realloc(heap, small, 500), cached);
}

TEST_FAST(fast, a_block_that_shrinks_a_lot_gives_up_its_memory)
{
	char *block = take(32 * KIB);

	give(take(100));
	ASSERT_EQ(ptm_heap_realloc(heap, block, 31 * KIB), block);
	ASSERT(ptm_heap_usable_size(heap, ptm_heap_realloc(heap, block, 100)) < 300);
}

TEST_FAST(fast, a_size_used_once_holds_little_and_a_size_in_demand_comes_in_runs)
{
	size_t neighbours = 0;
	char *last;

	for (size_t bytes = 1; bytes < 64 * KIB; bytes += 1 + bytes / 8)
		take(bytes);
	ASSERT(heap_stats().cached < heap_stats().used);
	last = take(100);
	for (int i = 0; i < 1000; i++) {
		char *block = take(100);

		neighbours += block == block_above(last);
		last = block;
		take(200);
	}
	ASSERT(neighbours > 900);
}

TEST_FAST(fast, caches_are_bounded)
{
	mock.stays_clean = true;
	set_option(PTM_TRIM_THRESHOLD, SIZE_MAX);
	for (size_t bytes = 1000; bytes <= 64 * KIB; bytes *= 8) {
		give_chain(take_chain(bytes, PEAK / 2 / bytes));
		ASSERT(heap_stats().cached && heap_stats().cached < PEAK / 4);
		ptm_flush(heap);
		ASSERT_EQ(heap_stats().cached, 0);
	}
}

TEST_FAST(fast, a_request_that_fits_does_not_fail_for_the_size_of_its_class)
{
	use_region(34 * KIB);
	take(33 * KIB);
}

TEST_FAST(fast, freed_memory_serves_other_sizes)
{
	mock.stays_clean = true;
	for (size_t bytes = 500; bytes < 64 * KIB; bytes *= 2)
		give_chain(take_chain(bytes, PEAK / 2 / bytes));
	ASSERT(heap_stats().peak_total < PEAK);
}

/* Holes in the same bin, more than one search tries, are too small for a queue of buffers. */
TEST_FAST(fast, holes_that_are_too_small_do_not_hide_the_chunks_behind_them)
{
	for (size_t count = 6; count <= 96; count *= 4) {
		char *holes[96], *buffer = NULL;
		size_t before;

		fresh_heap();
		use_source(GROWS);
		mock.stays_clean = true;
		for (size_t i = 0; i < count; i++)
			holes[i] = new_fenced(66 * KIB);
		for (size_t i = 0; i < count; i++)
			give(holes[i]);
		before = heap_stats().total;
		for (size_t turn = 0; turn < 100; turn++) {
			buffer = take(90 * KIB);
			take(100 * KIB);
			give(buffer);
		}
		ASSERT(heap_stats().total - before < 100 * (100 * KIB) + MIB);
	}
}

TEST_FAST(fast, a_search_that_gives_up_leaves_the_next_one_other_chunks)
{
	char *holes[100], *buried = new_fenced(90 * KIB);

	mock.stays_clean = true;
	for (size_t i = 0; i < COUNT(holes); i++)
		holes[i] = new_fenced(66 * KIB);
	give(buried);
	for (size_t i = 0; i < COUNT(holes); i++)
		give(holes[i]);
	ASSERT(take(80 * KIB) == buried || take(80 * KIB) == buried);
}

static size_t calls_for_a_cycle(size_t bytes, size_t total)
{
	size_t calls = mock.calls;
	struct chain chain = take_chain(bytes, total / bytes);

	ASSERT_EQ(chain.count, total / bytes);
	give_chain(chain);
	return mock.calls - calls;
}

TEST_FAST(fast, memory_goes_back_after_a_peak)
{
	for (size_t bytes = 1000; bytes < 200 * KIB; bytes *= 10) {
		fresh_heap();
		use_source(GROWS | MAPS | DISCARDS);
		mock.stays_clean = true;
		calls_for_a_cycle(bytes, PEAK - 2 * MIB);
		ASSERT(mock_bytes_out() < PEAK / 2);
	}
}

TEST_FAST(fast, mappings_in_place_of_a_grower_go_back_after_a_peak)
{
	use_source(MAPS);
	mock.stays_clean = true;
	calls_for_a_cycle(100 * KIB, PEAK - 4 * MIB);
	ASSERT(mock_bytes_out() < PEAK / 4);
}

/* A top too small for a chunk beside the two seals becomes part of the first. */
TEST_FAST(fast, a_mapping_goes_back_whatever_its_seals_take)
{
	for (size_t left = MIN; left <= MIN + A; left += A) {
		fresh_heap();
		use_source(MAPS);
		set_option(PTM_MMAP_MAX, 0);
		mock.stays_clean = true;
		calls_for_a_cycle(MIB - left - W, PEAK - 4 * MIB);
		ASSERT(mock_bytes_out() < PEAK / 4);
	}
}

TEST_FAST(fast, pages_below_a_live_block_are_discarded_after_a_peak)
{
	struct chain chain;

	use_source(GROWS | DISCARDS);
	mock.stays_clean = true;
	chain = take_chain(4000, PEAK / 4000);
	take(100 * KIB);
	give_chain(chain);
	ASSERT(mock.discarded > PEAK / 2 && mock.discarded < PEAK + MIB);
}

TEST_FAST(fast, temporaries_do_not_stop_a_mass_free_but_steady_use_does)
{
	struct chain chain;
	size_t discarded;

	use_source(GROWS | DISCARDS);
	mock.stays_clean = true;
	chain = take_chain(4000, PEAK / 4000);
	take(100 * KIB);
	for (void *block = chain.first, *next; block; block = next) {
		next = *(void **)block;
		give(block);
		give(take(66 * KIB));
	}
	ASSERT(mock.discarded > PEAK / 2);

	for (int turn = 0; turn < 200; turn++)
		give(take(66 * KIB));
	discarded = mock.discarded;
	give(take(66 * KIB));
	ASSERT_EQ(mock.discarded, discarded);
}

TEST_FAST(fast, trim_empties_the_caches_and_gives_everything_back)
{
	mock.stays_clean = true;
	for (size_t bytes = 100; bytes < 100 * KIB; bytes *= 4)
		calls_for_a_cycle(bytes, MIB);
	ASSERT_EQ(ptm_heap_trim(heap, 0), 1);
	ASSERT_EQ(mock_bytes_out(), PAGE);
}

TEST_FAST(fast, trim_leaves_its_pad_though_the_caches_held_it)
{
	struct chain chains[12];

	use_source(GROWS | DISCARDS);
	mock.stays_clean = true;
	for (size_t i = 0; i < COUNT(chains); i++)
		chains[i] = take_chain(500 + 2 * A * i, 400);
	for (size_t i = 0; i < COUNT(chains); i++)
		give_chain(chains[i]);
	set_option(PTM_TRIM_THRESHOLD, PAGE);
	ASSERT_EQ(ptm_heap_trim(heap, PEAK), 0);
	ASSERT_EQ(mock.lowerings + mock.discarded, 0);
	ASSERT_EQ(ptm_heap_trim(heap, MIB), 1);
	ASSERT_EQ(mock.lowerings, 1);
	ASSERT(mock_bytes_out() >= MIB);
}

TEST_FAST(fast, a_small_cycle_of_freeing_and_regrowing_never_reaches_the_source)
{
	for (size_t bytes = 100; bytes < 200 * KIB; bytes *= 10) {
		fresh_heap();
		use_source(GROWS | MAPS | DISCARDS);
		mock.stays_clean = true;
		calls_for_a_cycle(bytes, MIB);
		for (int cycle = 0; cycle < 3; cycle++)
			ASSERT(calls_for_a_cycle(bytes, MIB) <= 1);
		ASSERT_EQ(mock.lowerings + mock.discarded, 0);
	}
}

TEST_FAST(fast, a_large_cycle_stops_reaching_the_source)
{
	for (size_t bytes = 4000; bytes < 3 * MIB; bytes *= 25) {
		fresh_heap();
		use_source(GROWS | DISCARDS);
		mock.stays_clean = true;
		for (int cycle = 0; cycle < 3; cycle++)
			calls_for_a_cycle(bytes, PEAK * 3 / 4);
		ASSERT_EQ(calls_for_a_cycle(bytes, PEAK * 3 / 4), 0);
	}
}

TEST_FAST(fast, the_trim_threshold_says_how_much_to_keep)
{
	mock.stays_clean = true;
	set_option(PTM_TRIM_THRESHOLD, 2 * PEAK);
	calls_for_a_cycle(100 * KIB, PEAK);
	ASSERT_EQ(mock.lowerings, 0);
}

TEST_FAST(fast, no_free_merges_more_than_a_few_chunks_even_in_a_mass_free)
{
	struct chain chain;
	size_t used;

	mock.stays_clean = true;
	chain = take_chain(8000, PEAK / 8000);
	used = heap_info().uordblks;
	for (void *block = chain.first, *next; block; block = next) {
		size_t before = used;

		next = *(void **)block;
		give(block);
		used = heap_info().uordblks;
		ASSERT(before - used <= 128 * 8 * KIB);
	}
	ASSERT(used < PEAK / 4);
}
