/* SPDX-License-Identifier: MIT */
/* Which bin a chunk enters, and the order within it. */
#include "fixture.h"

TEST_CLASSIC(bins, a_tcache_bin_holds_seven_last_in_first_out)
{
	char *blocks[TCACHE_DEPTH + 1];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = new_fenced(SMALL);
	for (size_t i = 0; i < COUNT(blocks); i++)
		give(blocks[i]);
	ASSERT_EQ(state_at(blocks[TCACHE_DEPTH]), PTM_BLOCK_FREE);
	for (size_t i = TCACHE_DEPTH; i--;)
		ASSERT_EQ(take(SMALL - W), blocks[i]);
}

TEST_CLASSIC(bins, each_size_has_a_tcache_bin_of_its_own)
{
	char *blocks[64];

	for (size_t bin = 0; bin < 64; bin++)
		blocks[bin] = new_chunk(MIN + bin * A);
	for (size_t bin = 0; bin < 64; bin++)
		give(blocks[bin]);
	for (size_t bin = 0; bin < 64; bin++)
		ASSERT_EQ(take(MIN + bin * A - W), blocks[bin]);
}

TEST_CLASSIC(bins, a_fast_bin_is_last_in_first_out)
{
	char *blocks[3];

	fill_tcache(TINY);
	for (size_t i = 0; i < 3; i++)
		blocks[i] = new_chunk(TINY);
	for (size_t i = 0; i < 3; i++)
		give(blocks[i]);
	for (size_t i = 3; i--;)
		ASSERT_EQ(new_chunk(TINY), blocks[i]);
}

TEST_CLASSIC(bins, the_unsorted_and_small_bins_are_first_in_first_out)
{
	for (int filed = 0; filed < 2; filed++) {
		char *blocks[3];

		fresh_heap();
		fill_tcache(SMALL);
		for (size_t i = 0; i < 3; i++)
			blocks[i] = new_fenced(SMALL);
		for (size_t i = 3; i--;)
			give(blocks[i]);
		if (filed)
			file_unsorted();
		for (size_t i = 3; i--;)
			ASSERT_EQ(new_chunk(SMALL), blocks[i]);
	}
}

static size_t expected_bin(size_t size)
{
	if (size < LARGE)
		return size / A;
	if (size / 64 <= BY_WIDTH(48, 38))
		return BY_WIDTH(48, 56) + size / 64;
	if (size / 512 <= 20)
		return 91 + size / 512;
	if (size / 4096 <= 10)
		return 110 + size / 4096;
	if (size / 32768 <= 4)
		return 119 + size / 32768;
	return size / 262144 <= 2 ? 124 + size / 262144 : 126;
}

/* A bin's only chunk links to the bin. The heap is left as it was. */
static uintptr_t address_of_bin(size_t size)
{
	char *block = new_fenced(size), *fence = block_above(block), *larger;
	uintptr_t bin;

	give(block);
	ptm_flush(heap);
	larger = new_chunk(size + LARGE + 2 * A);
	bin = WORD(block, FORWARD);
	give(larger);
	give(fence);
	ptm_flush(heap);
	return bin;
}

TEST_CLASSIC(bins, sizes_have_the_bins_of_the_table)
{
	uintptr_t second, stride;

	mock.stays_clean = true;
	set_option(PTM_MMAP_MAX, 0);
	second = address_of_bin(2 * A);
	stride = address_of_bin(3 * A) - second;
	ASSERT(stride);

	/* Both sides of every boundary, and of each that a run of narrower bins would add. */
	for (size_t size = MIN; size <= MIB;) {
		size_t width = size < 64 * KIB ? 512 : 4 * KIB;

		ASSERT_EQ(address_of_bin(size), second + (expected_bin(size) - 2) * stride);
		size += size < 8 * KIB || size % width ? A : width - A;
	}
}

/* Files chunks of BIG plus @steps units each, in that order. */
static void file_large(char **blocks, const size_t *steps, size_t count)
{
	for (size_t i = 0; i < count; i++)
		blocks[i] = new_fenced(BIG + steps[i] * A);
	for (size_t i = 0; i < count; i++)
		give(blocks[i]);
	file_unsorted();
}

static void assert_follows(const char *block, const char *next)
{
	ASSERT_EQ(WORD(block, FORWARD), header_address(next));
	ASSERT_EQ(WORD(next, BACK), header_address(block));
}

TEST_CLASSIC(bins, a_large_bin_has_the_largest_in_front)
{
	char *blocks[4];

	file_large(blocks, (size_t[]){ 1, 3, 0, 2 }, 4);
	assert_follows(blocks[1], blocks[3]);
	assert_follows(blocks[3], blocks[0]);
	assert_follows(blocks[0], blocks[2]);
}

TEST_CLASSIC(bins, an_equal_size_goes_directly_behind_the_first)
{
	char *blocks[4];

	file_large(blocks, (size_t[]){ 1, 1, 0, 1 }, 4);
	assert_follows(blocks[0], blocks[3]);
	assert_follows(blocks[3], blocks[1]);
	assert_follows(blocks[1], blocks[2]);
}

TEST_CLASSIC(bins, size_links_join_the_first_of_each_size)
{
	char *blocks[4];

	file_large(blocks, (size_t[]){ 2, 1, 1, 0 }, 4);
	ASSERT_EQ(WORD(blocks[0], SMALLER), header_address(blocks[1]));
	ASSERT_EQ(WORD(blocks[1], SMALLER), header_address(blocks[3]));
	ASSERT_EQ(WORD(blocks[3], SMALLER), header_address(blocks[0]));
	ASSERT_EQ(WORD(blocks[1], LARGER), header_address(blocks[0]));
	ASSERT_EQ(WORD(blocks[2], SMALLER) | WORD(blocks[2], LARGER), 0);
}

TEST_CLASSIC(bins, the_second_of_a_size_inherits_the_size_links)
{
	for (size_t count = 2; count <= 3; count++) {
		char *blocks[3], *below;

		fresh_heap();
		below = new_chunk(BIG);
		file_large(blocks, (size_t[]){ 1, 1, 0 }, count);
		give(below);
		ASSERT_EQ(WORD(blocks[1], SMALLER), header_address(blocks[count - 1]));
		ASSERT_EQ(WORD(blocks[1], LARGER), header_address(blocks[count - 1]));
		ASSERT_SOUND();
	}
}

TEST_CLASSIC(bins, the_next_bin_that_holds_anything_is_found_across_the_bitmap)
{
	static const size_t sizes[] = { 31 * A, 32 * A, 63 * A, LARGE, 3 * KIB, 30 * KIB };
	char *blocks[COUNT(sizes)];

	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = new_fenced(sizes[i]);
	for (size_t i = 0; i < COUNT(sizes); i++)
		give(blocks[i]);
	ptm_flush(heap);
	for (size_t i = 0; i < COUNT(sizes); i++) {
		ASSERT_EQ(new_chunk(SMALL), blocks[i]);
		ASSERT_EQ(new_chunk(sizes[i] - SMALL), blocks[i] + SMALL);
	}
}
