/* SPDX-License-Identifier: MIT */
/* Making heaps, setting them up, and keeping them apart. */
#include "fixture.h"

static char other_storage[PTM_HEAP_BYTES + 64];

static struct ptm_heap *other_heap(char *region, size_t bytes)
{
	struct ptm_heap *other = ptm_heap_create(other_storage, PTM_HEAP_BYTES);

	ASSERT_EQ(ptm_heap_set_profile(other, case_profile), 0);
	ASSERT_EQ(ptm_heap_add_region(other, region, bytes), 0);
	return other;
}

TEST_ANY(heaps, storage_needs_no_alignment_but_must_be_large_enough)
{
	char *region = mock_region(4 * PAGE);

	ASSERT(!ptm_heap_create(NULL, PTM_HEAP_BYTES));
	ASSERT(!ptm_heap_create(other_storage, PTM_HEAP_BYTES - 1));
	for (size_t offset = 1; offset < 64; offset += 7) {
		struct ptm_heap *other;

		memset(other_storage, DIRT, sizeof(other_storage));
		other = ptm_heap_create(other_storage + offset, PTM_HEAP_BYTES);
		ASSERT_EQ(ptm_heap_add_region(other, region, 4 * PAGE), 0);
		ASSERT(ptm_heap_malloc(other, 100));
		ptm_heap_destroy(other);
		ASSERT(is_filled(other_storage, DIRT, offset));
		ASSERT(is_filled(other_storage + offset + PTM_HEAP_BYTES, DIRT, 64 - offset));
	}
}

TEST_ANY(heaps, two_heaps_share_neither_memory_nor_caches_nor_settings)
{
	char *region = mock_region(4 * PAGE), *block;
	struct ptm_heap *other = other_heap(region, 4 * PAGE);

	set_option(PTM_PERTURB, 0xfe);
	give(take(100));
	block = ptm_heap_malloc(other, 100);
	ASSERT(block > region && block < region + 4 * PAGE && block[50] != 1);
	ptm_heap_free(other, block);
	ASSERT(take(100) < region);
	ASSERT(!ptm_heap_malloc(other, 4 * PAGE));
	ASSERT_EQ(ptm_heap_check(other, NULL), 0);
	ptm_heap_destroy(other);
}

TEST_ANY(heaps, a_heap_can_live_in_a_block_of_another)
{
	char *region = take(8 * PAGE);
	struct ptm_heap *inner = other_heap(region, 8 * PAGE);

	ptm_heap_free(inner, ptm_heap_malloc(inner, 5 * PAGE));
	ptm_heap_destroy(inner);
	give(region);
}

TEST_ANY(heaps, a_block_of_another_heap_is_foreign)
{
	struct ptm_heap *other = other_heap(mock_region(4 * PAGE), 4 * PAGE);

	give(take(100));
	ASSERT_EQ(ASSERT_FAULT(PTM_FAULT_FOREIGN, give, ptm_heap_malloc(other, 100))->heap, heap);
	ptm_heap_destroy(other);
}

TEST_ANY(heaps, destroy_gives_everything_back_with_blocks_live)
{
	take(100);
	take(MAPPED);
	ptm_free_ex(heap, take(2 * MAPPED), PTM_ATOMIC, NULL);
	mock.grow_refuses = true;
	take_chain(100 * KIB, 3);
	ASSERT(mock.grown && mock.mappings >= 2);
	ptm_heap_destroy(heap);
	ASSERT_EQ(mock_bytes_out(), 0);
}

TEST_ANY(heaps, destroy_ends_though_the_grower_refuses_to_shrink)
{
	take(100);
	mock.shrink_refuses = mock.break_is_shared = true;
	ptm_heap_destroy(heap);
	ASSERT_EQ(mock.lowerings, 1);
}

TEST_ANY(heaps, the_profile_is_final_once_the_heap_is_in_use)
{
	ASSERT(ptm_heap_set_profile(heap, (enum ptm_profile)7) < 0);
	take(1);
	ASSERT(ptm_heap_set_profile(heap, PTM_CLASSIC) < 0);
	ASSERT(ptm_heap_set_profile(heap, PTM_FAST) < 0);
}

static void *no_reserve(void *context, size_t bytes)
{
	return (void)context, (void)bytes, NULL;
}

static int no_commit(void *context, void *start, size_t bytes)
{
	return (void)context, (void)start, (void)bytes, -1;
}

TEST_ANY(heaps, a_source_must_have_whole_sets_of_functions)
{
	const struct ptm_source all = mock_source(MAPS | REMAPS);

	ASSERT(ptm_set_source(heap, NULL) < 0);
	for (unsigned int has = 0; has < 128; has++) {
		struct ptm_source source = {
			.map = has & 1 ? all.map : NULL,
			.unmap = has & 2 ? all.unmap : NULL,
			.remap = has & 4 ? all.remap : NULL,
			.reserve = has & 8 ? no_reserve : NULL,
			.commit = has & 16 ? no_commit : NULL,
			.decommit = has & 32 ? all.unmap : NULL,
			.unreserve = has & 64 ? all.unmap : NULL,
		};
		bool whole = !has || (has & ~4U) == 3 || (has & ~4U) == 123;

		ASSERT_EQ(ptm_set_source(heap, &source) == 0, whole);
	}
}

TEST_ANY(heaps, the_source_cannot_change_while_the_heap_holds_its_mappings)
{
	struct ptm_source source = mock_source(GROWS);
	char *block = take(MAPPED);

	ASSERT(ptm_set_source(heap, &source) < 0);
	give(block);
	ptm_flush(heap);
	ASSERT_EQ(ptm_set_source(heap, &source), 0);

	/* What the old grower gave is not the new one's to take back. */
	mock_set_break(mock.brk);
	ASSERT_EQ(ptm_heap_trim(heap, 0), 0);
}

TEST_ANY(heaps, blocks_outlive_the_leaving_of_their_cpu)
{
	char *kept = write_pattern(take(100), 100);

	ptm_cpu_leave(heap);
	ptm_cpu_leave(heap);
	ASSERT(has_pattern(kept, 100));
	give(kept);
	take(100);
}
