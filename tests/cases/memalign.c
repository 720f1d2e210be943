/* SPDX-License-Identifier: MIT */
/* memalign: the search for more than is needed, and the cuts around the aligned part. */
#include "fixture.h"

#define ALIGNMENT ((size_t)256)

TEST_ANY(memalign, gives_every_power_of_two)
{
	for (size_t alignment = 1; alignment <= MIB; alignment *= 2) {
		for (size_t bytes = 0; bytes < 5000; bytes = 9 * bytes + 7) {
			char *block = ptm_heap_memalign(heap, alignment, bytes);

			ASSERT(block && ptm_heap_usable_size(heap, block) >= bytes);
			ASSERT_EQ((uintptr_t)block % alignment, 0);
			ASSERT_EQ((uintptr_t)block % A, 0);
			give(block);
		}
	}
}

TEST_ANY(memalign, raises_any_other_alignment_to_the_next_power)
{
	for (size_t power = 2 * A; power <= PAGE; power *= 2) {
		for (int i = 0; i < 4; i++) {
			ASSERT_EQ((uintptr_t)ptm_heap_memalign(heap, power / 2 + 1, 1) % power, 0);
			ASSERT_EQ((uintptr_t)ptm_heap_memalign(heap, power - 1, 1) % power, 0);
		}
	}
}

TEST_BOTH(memalign, up_to_the_ordinary_alignment_is_malloc)
{
	char *cached = take(100);

	give(cached);
	ASSERT_EQ(ptm_heap_memalign(heap, A, 100), cached);
	give(cached);
	ASSERT_EQ(ptm_heap_memalign(heap, 0, 100), cached);
}

TEST_CLASSIC(memalign, does_not_look_in_the_tcache)
{
	char *cached = ptm_heap_memalign(heap, ALIGNMENT, SMALL - W);

	ASSERT_EQ(size_of(cached), SMALL);
	give(cached);
	ASSERT(ptm_heap_memalign(heap, ALIGNMENT, SMALL - W) != cached);
}

/* Returns the block that top would give next, which is @lead bytes short of ALIGNMENT. */
static char *top_with_lead(size_t lead)
{
	char *top = block_above(new_chunk(MIN));

	return block_above(new_chunk(ALIGNMENT + (-(uintptr_t)top - lead) % ALIGNMENT));
}

TEST_CLASSIC(memalign, cuts_off_the_lead_and_the_tail_and_releases_them)
{
	char *top = top_with_lead(TINY), *block = ptm_heap_memalign(heap, ALIGNMENT, SMALL - W);

	ASSERT_EQ(block, top + TINY);
	ASSERT_EQ(size_of(block), SMALL);
	ASSERT_EQ(take(TINY - W), top);
	ASSERT_EQ(take(ALIGNMENT + MIN + A - TINY - W), block + SMALL);
}

TEST_CLASSIC(memalign, a_lead_below_min_gains_one_alignment)
{
	char *top = top_with_lead(A), *block = ptm_heap_memalign(heap, ALIGNMENT, SMALL - W);

	ASSERT_EQ(block, top + A + ALIGNMENT);
	ASSERT_EQ(size_of(block), SMALL + MIN); /* a tail of exactly MIN is not cut */
}

TEST_CLASSIC(memalign, a_lead_of_min_or_of_nothing_stays)
{
	for (size_t lead = 0; lead <= MIN; lead += MIN) {
		char *top;

		fresh_heap();
		top = top_with_lead(lead);
		ASSERT_EQ(ptm_heap_memalign(heap, ALIGNMENT, SMALL - W), top + lead);
	}
}

TEST_BOTH(memalign, a_mapped_chunk_moves_its_header_and_remembers_the_lead)
{
	char *block = ptm_heap_memalign(heap, ALIGNMENT, MAPPED);

	ASSERT_EQ(WORD(block, PREV_SIZE), ALIGNMENT - A);
	ASSERT_EQ(WORD(block, HEAD), (MAPPED + PAGE - (ALIGNMENT - A)) | IS_MAPPED);
	ASSERT_EQ(heap_info().hblkhd, MAPPED + PAGE);
	give(block);
	ASSERT_EQ(mock.mapped, 0);
}

TEST_ANY(memalign, the_general_call_aligns_and_zeroes)
{
	for (size_t alignment = 0; alignment <= PAGE; alignment = alignment ? 4 * alignment : 4) {
		for (int round = 0; round < 2; round++) {
			char *block = ptm_alloc_ex(heap, 300, alignment, PTM_ZERO, NULL);

			ASSERT(block && is_filled(block, 0, 300));
			ASSERT(!alignment || (uintptr_t)block % alignment == 0);
			ptm_free_ex(heap, memset(block, 0xff, 300), 0, NULL);
		}
	}
}
