/* SPDX-License-Identifier: MIT */
/* The standard names. */
#define _GNU_SOURCE
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "tests/kernel/support.h"

#define EXPECT_FAILURE(call, error)      \
	do {                             \
		errno = 0;               \
		ASSERT(!(call));         \
		ASSERT_EQ(errno, error); \
	} while (0)

/* The compiler objects to a constant. */
static volatile size_t too_much = SIZE_MAX - 100, odd_alignment = 24;

TEST(stdlib, a_failure_sets_errno_and_a_success_leaves_it)
{
	char *block;

	errno = EDOM;
	block = calloc(10, 10);
	free(malloc(MIB));
	ASSERT_EQ(errno, EDOM);
	EXPECT_FAILURE(malloc(too_much), ENOMEM);
	EXPECT_FAILURE(malloc((frames_total() + 1) * PAGE_SIZE), ENOMEM);
	EXPECT_FAILURE(calloc(too_much, 2), ENOMEM);
	EXPECT_FAILURE(realloc(NULL, too_much), ENOMEM);
	EXPECT_FAILURE(reallocarray(NULL, too_much / 2 + 100, 2), ENOMEM);
	EXPECT_FAILURE(memalign(64, too_much), ENOMEM);
	EXPECT_FAILURE(valloc(too_much), ENOMEM);
	EXPECT_FAILURE(pvalloc(too_much), ENOMEM);
	EXPECT_FAILURE(aligned_alloc(64, too_much), ENOMEM);
	EXPECT_FAILURE(aligned_alloc(odd_alignment, 48), EINVAL);
	ASSERT(all_bytes_are(block, 0, 100));
	free(block);
}

static void fail_once(void *argument UNUSED)
{
	EXPECT_FAILURE(malloc(too_much), ENOMEM);
}

TEST(stdlib, each_cpu_has_its_own_errno)
{
	need_cpus(2);
	errno = EDOM;
	run_on_cpu(1, fail_once, NULL);
	ASSERT_EQ(errno, EDOM);
}

static void expect_block(void *block, size_t alignment, size_t bytes)
{
	ASSERT(block);
	ASSERT_EQ((uintptr_t)block % alignment, 0);
	ASSERT(malloc_usable_size(block) >= bytes);
	free(block);
}

TEST(stdlib, every_name_allocates)
{
	void *block = NULL;

	expect_block(malloc(1), 2 * sizeof(void *), 1);
	expect_block(reallocarray(realloc(NULL, 5), 30, 7), 2 * sizeof(void *), 210);
	expect_block(memalign(128, 50), 128, 50);
	expect_block(aligned_alloc(256, 512), 256, 512);
	expect_block(valloc(1), PAGE_SIZE, 1);
	expect_block(pvalloc(1), PAGE_SIZE, PAGE_SIZE);
	ASSERT_EQ(posix_memalign(&block, odd_alignment, 1), EINVAL);
	ASSERT_EQ(posix_memalign(&block, 64, too_much), ENOMEM);
	ASSERT_EQ(posix_memalign(&block, 64, 10), 0);
	expect_block(block, 64, 10);
}

/* Manual, since a setting switches the default heap's sliding threshold off for good. */
TEST(manual_stdlib, mallopt_mallinfo_and_malloc_trim_reach_the_heap)
{
	void *block;

	ASSERT(!mallopt(12345, 1) && !mallopt(M_MXFAST, 10000) && !mallopt(M_MXFAST, -1));
	ASSERT(mallopt(M_MMAP_MAX, 0) && mallopt(M_TRIM_THRESHOLD, -1));
	block = malloc(4 * MIB);
	ASSERT(mallinfo().uordblks >= 4 * MIB);
	ASSERT_EQ(mallinfo().hblks, 0);
	free(block);
	ASSERT_EQ(malloc_trim(0), 1);
	ASSERT(mallinfo().arena < 4 * MIB);
}
