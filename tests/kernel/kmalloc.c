/* SPDX-License-Identifier: MIT */
#include <string.h>

#include "ptmetal_kmalloc.h"
#include "tests/kernel/support.h"

/* Leaves a used block of @bytes where the next one is likely to be. */
static void soil(size_t bytes)
{
	void *block = kmalloc(bytes, GFP_KERNEL);

	memset(block, 0xaa, ksize(block));
	kfree(block);
}

static void expect_zeros(void *block, size_t bytes)
{
	ASSERT(block && ksize(block) >= bytes);
	ASSERT(all_bytes_are(block, 0, ksize(block)));
	memset(block, 0xaa, ksize(block));
	kfree(block);
}

TEST(kmalloc, zero_bytes_give_a_pointer_that_is_not_null_and_not_mapped)
{
	ASSERT_EQ(kmalloc(0, GFP_KERNEL), ZERO_SIZE_PTR);
	ASSERT_EQ(kzalloc(0, GFP_ATOMIC), ZERO_SIZE_PTR);
	ASSERT_EQ(kcalloc(0, 8, GFP_KERNEL), ZERO_SIZE_PTR);
	ASSERT_EQ(kmalloc_array(SIZE_MAX, 0, GFP_KERNEL), ZERO_SIZE_PTR);
	ASSERT_EQ(krealloc(NULL, 0, GFP_KERNEL), ZERO_SIZE_PTR);
	ASSERT_EQ(krealloc(krealloc(ZERO_SIZE_PTR, 8, GFP_KERNEL), 0, GFP_KERNEL), ZERO_SIZE_PTR);
	ASSERT_EQ(ksize(ZERO_SIZE_PTR) + ksize(NULL), 0);
	ASSERT(!vm_is_mapped(ZERO_SIZE_PTR));
	kfree(ZERO_SIZE_PTR);
	kfree(NULL);
	kfree_sensitive(ZERO_SIZE_PTR);
	kfree_sensitive(NULL);
}

TEST(kmalloc, powers_of_two_from_a_page_up_are_page_aligned)
{
	void *grown = kmalloc(100, GFP_KERNEL);

	for (size_t bytes = PAGE_SIZE; bytes <= 2 * MIB; bytes *= 2) {
		void *blocks[] = { kmalloc(bytes, GFP_KERNEL), kcalloc(bytes / 8, 8, GFP_KERNEL) };

		grown = krealloc(grown, bytes, GFP_KERNEL);
		ASSERT(grown && blocks[0] && blocks[1]);
		ASSERT_EQ(((uintptr_t)grown | (uintptr_t)blocks[0] | (uintptr_t)blocks[1]) %
				  PAGE_SIZE,
			  0);
		kfree(blocks[0]);
		kfree(blocks[1]);
	}
	kfree(grown);
}

TEST(kmalloc, every_way_to_ask_for_zeros_gives_them)
{
	static const size_t sizes[] = { 1, 30, 1000, 4096, 70000, 300000 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		soil(sizes[i]);
		expect_zeros(kzalloc(sizes[i], GFP_KERNEL), sizes[i]);
		expect_zeros(kmalloc(sizes[i], GFP_KERNEL | __GFP_ZERO), sizes[i]);
		expect_zeros(kcalloc(sizes[i], 1, GFP_KERNEL), sizes[i]);
		expect_zeros(kmalloc_array(1, sizes[i], __GFP_ZERO), sizes[i]);
		expect_zeros(krealloc(NULL, sizes[i], __GFP_ZERO), sizes[i]);
	}
}

TEST(kmalloc, krealloc_keeps_data_and_zeroes_what_is_gained)
{
	static const size_t sizes[] = { 100, 97, 100, 3000, 8192, 20, 300000, 299000, 600000 };
	char *block = NULL;
	size_t old = 0;

	for (size_t i = 0; i < ARRAY_SIZE(sizes); old = sizes[i++]) {
		size_t kept = min_size(old, sizes[i]);

		soil(sizes[i]);
		block = krealloc(block, sizes[i], GFP_KERNEL | __GFP_ZERO);
		ASSERT(block && all_bytes_are(block, 'k', kept));
		ASSERT(all_bytes_are(block + kept, 0, sizes[i] - kept));
		memset(block, 'k', sizes[i]);
	}
	ASSERT(!krealloc(block, SIZE_MAX - 100, GFP_KERNEL | __GFP_ZERO));
	ASSERT(all_bytes_are(block, 'k', old));
	kfree(block);
}

TEST(kmalloc, a_product_that_overflows_fails)
{
	ASSERT(!kmalloc_array(SIZE_MAX / 2 + 2, 2, GFP_KERNEL));
	ASSERT(!kcalloc(2, SIZE_MAX / 2 + 1, GFP_KERNEL));
	ASSERT(!kmalloc(SIZE_MAX / 2 + 1, GFP_KERNEL));
}

TEST(kmalloc, kfree_sensitive_leaves_nothing_of_the_data)
{
	char *block = kmalloc(200, GFP_KERNEL);
	size_t bytes = ksize(block), longest = 0;

	memset(block, 's', bytes);
	kfree_sensitive(block);
	/* The links that the heap has written since may hold that byte by chance. */
	for (size_t i = 0, run = 0; i < bytes; i++) {
		run = block[i] == 's' ? run + 1 : 0;
		longest = max_size(longest, run);
	}
	ASSERT(longest < 4);
}

static int count_reclaim(void *calls, size_t bytes UNUSED)
{
	++*(int *)calls;
	return 0;
}

TEST(kmalloc, gfp_atomic_calls_neither_the_source_nor_the_reclaim_callback)
{
	static int reclaims;
	void *mapped = kmalloc(40 * MIB, GFP_KERNEL), *small = kmalloc(100, GFP_KERNEL);
	size_t before = frames_available();
	void **list = NULL, **block;

	ptm_set_reclaim(NULL, count_reclaim, &reclaims);
	while ((block = kmalloc(2000, GFP_ATOMIC))) {
		*block = list;
		list = block;
	}
	ASSERT(!kmalloc(MIB, GFP_ATOMIC) && !krealloc(small, MIB, GFP_ATOMIC));
	ASSERT(!krealloc(mapped, 41 * MIB, GFP_NOWAIT));
	ASSERT_EQ(krealloc(mapped, 0, GFP_ATOMIC), ZERO_SIZE_PTR);
	ASSERT_EQ(frames_available(), before);
	ASSERT_EQ(reclaims, 0);

	ASSERT(!kmalloc(frames_total() * PAGE_SIZE, GFP_KERNEL));
	ASSERT_EQ(reclaims, 1);
	ASSERT(frames_available() > before + 39 * MIB / PAGE_SIZE);
	ptm_set_reclaim(NULL, NULL, NULL);
	free_list(NULL, list);
	kfree(small);
}
