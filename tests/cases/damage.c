/* SPDX-License-Identifier: MIT */
/* The check of the whole heap can fail: each field is damaged in turn, and then repaired. */
#include "heap.h"
#include "places.h"

static struct ptm_fault found;

static void assert_noticed(void *field, uintptr_t change, const char *name)
{
	*(heap_word *)field ^= change;
	if (ptm_heap_check(heap, &found) >= 0 || ptm_heap_check(heap, NULL) >= 0)
		TEST_FAIL("the check misses a change of %#lx to %s", (unsigned long)change, name);
	*(heap_word *)field ^= change;
	ASSERT_SOUND();
	ASSERT(found.what && found.cause && !strcmp(found.call, "check"));
}

/* Each low bit, where sizes and flags are, and a few that lead far away. */
static void damage_word(void *field, const char *name)
{
	for (uintptr_t bit = 1; bit; bit <<= bit < 256 ? 1 : 5)
		assert_noticed(field, bit, name);
	if (*(heap_word *)field)
		assert_noticed(field, *(heap_word *)field, name);
}

#define DAMAGE(field) damage_word(&(field), #field)

static void damage_freed(const struct freed *freed)
{
	if (freed->list == NO_LIST || freed->bytes == 2 * BIG - W)
		return;
	DAMAGE(WORD(freed->block, HEAD));
	DAMAGE(WORD(freed->block, FORWARD));
	DAMAGE(WORD(freed->block, BACK));
	if (freed->list != SINGLY_LINKED) {
		DAMAGE(WORD(freed->above, PREV_SIZE));
		assert_noticed(&WORD(freed->above, HEAD), PREV_IN_USE, "the flag above");
	}
	if (freed->list == SORTED) {
		DAMAGE(WORD(freed->block, SMALLER));
		DAMAGE(WORD(freed->block, LARGER));
	}
}

TEST_BOTH(damage, to_each_word_of_a_freed_chunk)
{
	for_each_place(damage_freed);
}

TEST_BOTH(damage, to_the_header_of_a_live_chunk_of_top_and_of_the_first_chunk)
{
	char *block = new_fenced(32 * A), *last = take(70 * KIB);

	assert_noticed(&WORD(block, HEAD), A, "a live size");
	assert_noticed(&WORD(block, HEAD), 32 * A + A, "a live size");
	DAMAGE(WORD(last, HEAD));
	DAMAGE(WORD(block_above(last), HEAD));
	ASSERT_EQ(found.kind, PTM_FAULT_TOP);
	assert_noticed(&WORD(mock.start + A, HEAD), PREV_IN_USE, "the first flag");
}

TEST_BOTH(damage, that_leaves_two_free_chunks_side_by_side)
{
	char *low = new_chunk(70 * KIB), *high = new_fenced(70 * KIB);

	give(low);
	WORD(block_above(high), PREV_SIZE) = size_of(high);
	assert_noticed(&WORD(block_above(high), HEAD), PREV_IN_USE, "the flag above");
}

TEST_BOTH(damage, that_makes_a_free_chunk_which_no_bin_holds)
{
	char *block = new_fenced(70 * KIB);

	WORD(block_above(block), PREV_SIZE) = size_of(block);
	assert_noticed(&WORD(block_above(block), HEAD), PREV_IN_USE, "the flag above");
	ASSERT_EQ(found.kind, PTM_FAULT_RECORDS);
}

TEST_BOTH(damage, to_a_mapped_header)
{
	char *block = ptm_heap_memalign(heap, PAGE, MAPPED);

	DAMAGE(WORD(block, HEAD));
	DAMAGE(WORD(block, PREV_SIZE));
	ASSERT_EQ(found.kind, PTM_FAULT_HEADER);
	ASSERT_EQ(found.block, block);
}

TEST_BOTH(damage, to_a_seal)
{
	char *memory = mock_region(4 * PAGE), *last = memory + PAGE;

	ASSERT_EQ(ptm_heap_add_region(heap, memory, PAGE), 0);
	ASSERT_EQ(ptm_heap_add_region(heap, memory + 2 * PAGE, PAGE), 0);
	DAMAGE(WORD(last, HEAD));
	DAMAGE(WORD(last, PREV_SIZE));
	DAMAGE(WORD(last - A, HEAD));
	DAMAGE(WORD(last - A, PREV_SIZE));
}

TEST_CLASSIC(damage, to_the_tcache_record)
{
	char *block = new_fenced(MIN), *other = new_fenced(TINY), *record = mock.start + A;

	give(block);
	give(other);
	assert_noticed(record, 1, "a count");
	DAMAGE(WORD(record + 2 * 64, 0));
	assert_noticed(&WORD(record + 2 * 64, 0), (uintptr_t)block ^ (uintptr_t)other, "a bin");
	assert_noticed(&WORD(record + 2 * 64, 0), (uintptr_t)block ^ (uintptr_t)take(MAPPED),
		       "a bin");
	assert_noticed(&WORD(record + 2 * 64, 0), (uintptr_t)block ^ (uintptr_t)mock.brk, "a bin");
}

TEST_BOTH(damage, that_closes_a_cached_list_into_a_ring)
{
	char *older = new_fenced(TINY), *newer = new_fenced(TINY);
	uintptr_t words[2];

	give(newer);
	give(older);
	memcpy(words, older, sizeof(words));
	ASSERT_EQ(take(TINY - W), older);
	ASSERT_EQ(take(TINY - W), newer);
	give(older);
	give(newer);
	memcpy(older, words, sizeof(words));
	expect_damage();
	ASSERT(ptm_heap_check(heap, NULL) < 0);
}

TEST_BOTH(damage, to_the_heaps_counts)
{
	char *block = new_fenced(70 * KIB);

	take(MAPPED);
	give(block);
	DAMAGE(heap->main.system_bytes);
	DAMAGE(heap->main.binned_bytes);
	DAMAGE(heap->mapped_chunks);
	DAMAGE(heap->mapped_bytes);
	DAMAGE(heap->total_bytes);
	ASSERT_EQ(found.kind, PTM_FAULT_RECORDS);
}

TEST_BOTH(damage, to_the_bins_and_their_bitmap)
{
	char *block = new_fenced(BIG);
	struct chunk *bin = &heap->main.bins[arena_bin(size_of(block))];

	give(block);
	ptm_flush(heap);
	file_unsorted();
	for (size_t word = 0; word < COUNT(heap->main.bitmap); word++)
		for (size_t bit = 1; bit; bit <<= 1)
			assert_noticed(&heap->main.bitmap[word], bit, "the bitmap");
	DAMAGE(bin->forward);
	DAMAGE(bin->back);
	DAMAGE(bin[1].back);
	assert_noticed(&bin[-1].forward, (uintptr_t)&bin[-1] ^ header_address(block),
		       "another bin");
	ASSERT_EQ(found.kind, PTM_FAULT_RECORDS);
}

TEST_BOTH(damage, that_takes_a_chunk_out_of_its_bin)
{
	char *kept = new_fenced(70 * KIB), *lost = new_fenced(70 * KIB);
	uintptr_t bin;

	give(lost);
	give(kept);
	bin = WORD(kept, BACK);
	WORD(kept, FORWARD) = bin;
	WORD(bin + A, BACK) = header_address(kept);
	expect_damage();
	ASSERT(ptm_heap_check(heap, NULL) < 0);
}

TEST_CLASSIC(damage, that_turns_a_large_bin_around)
{
	char *blocks[2];

	blocks[0] = new_fenced(BIG);
	blocks[1] = new_fenced(BIG + A);
	give(blocks[0]);
	give(blocks[1]);
	file_unsorted();
	for (char *chunk = blocks[0], *next = NULL; next != blocks[0]; chunk = next) {
		uintptr_t forward = WORD(chunk, FORWARD);

		WORD(chunk, FORWARD) = WORD(chunk, BACK);
		WORD(chunk, BACK) = forward;
		next = (char *)forward + A;
	}
	expect_damage();
	ASSERT(ptm_heap_check(heap, NULL) < 0);
}

TEST_CLASSIC(damage, to_the_head_of_a_fast_bin)
{
	fill_tcache(MIN);
	give(new_chunk(MIN));
	for (uintptr_t bit = 1; bit <= A; bit <<= 1)
		assert_noticed(&heap->main.fast_bins[0], bit, "a fast bin");
}

#if HAS_DEPOT
static void damage_depot(const struct freed *freed)
{
	struct depot *depot;

	if (freed->bytes != 2 * BIG - W)
		return;
	depot = &heap->depot[class_of_chunk(size_of(freed->block))];
	ASSERT(depot->lists);
	DAMAGE(WORD(freed->block, LINK));
	DAMAGE(WORD(freed->block, MARK));
	assert_noticed(depot->blocks, A, "a list of the depot");
	assert_noticed(depot->counts, 1, "its count");
}

TEST_FAST(damage, to_the_depot)
{
	for_each_place(damage_depot);
}
#endif

TEST_ANY(damage, a_check_changes_nothing)
{
	static char records[sizeof(*heap)], chunks[4 * PAGE];
	char *region = use_region(sizeof(chunks));

	give(new_fenced(BIG));
	give(take(TINY));
	ASSERT_SOUND();
	heap->main.call = NULL; /* the last holder of its lock, which means nothing */
	memcpy(chunks, region, sizeof(chunks));
	memcpy(records, heap, sizeof(records));
	ASSERT_SOUND();
	heap->main.call = NULL;
	ASSERT(!memcmp(chunks, region, sizeof(chunks)));
	ASSERT(!memcmp(records, (void *)heap, sizeof(records)));
}
