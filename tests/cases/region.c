/* SPDX-License-Identifier: MIT */
#include "harness.h"
#include "ptmetal.h"

TEST(region, serves_blocks_from_itself)
{
	static char storage[PTM_HEAP_BYTES], region[64 * 1024];
	struct ptm_heap *heap = ptm_heap_create(storage, sizeof(storage));
	char *block;

	ASSERT(heap);
	ASSERT_EQ(ptm_heap_add_region(heap, region, sizeof(region)), 0);
	block = ptm_heap_malloc(heap, 100);
	ASSERT((uintptr_t)block - (uintptr_t)region <= sizeof(region) - 100);
	ptm_heap_free(heap, block);
	ASSERT_EQ(ptm_heap_check(heap, NULL), 0);
	ptm_heap_destroy(heap);
}
