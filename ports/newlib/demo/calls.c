/* SPDX-License-Identifier: MIT */
/* Tries each call of the port, and prints KTAP. */
#define _GNU_SOURCE
#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "program.h"
#include "ptmetal.h"

#define MEGABYTE ((size_t)1 << 20)
#define EXPECT(condition) expect(condition, #condition, __LINE__)

/* Volatile, or the compiler would object to it. */
static volatile size_t too_large = SIZE_MAX - 1;

static bool failed;
static int lock_depth;
static unsigned long locks_taken;

static void expect(bool holds, const char *condition, int line)
{
	if (!holds)
		printf("# line %d: %s is false\n", line, condition);
	failed |= !holds;
}

/* An OS with threads has these two, in place of newlib's empty ones. */
void __malloc_lock(struct _reent *reent)
{
	(void)reent;
	lock_depth++;
	locks_taken++;
}

void __malloc_unlock(struct _reent *reent)
{
	(void)reent;
	lock_depth--;
}

/* ptm_usable_size() panics at a block that is not ptmetal's. */
static void expect_block(void *block, size_t bytes, size_t alignment)
{
	EXPECT(block && (uintptr_t)block % alignment == 0);
	EXPECT(ptm_usable_size(block) >= bytes);
	EXPECT(malloc_usable_size(block) == ptm_usable_size(block));
	free(block);
}

static void try_port(void)
{
	const char *problem = ptm_selftest(NULL, NULL);

	if (problem)
		printf("# %s\n", problem);
	EXPECT(!problem);
}

static void try_allocating(void)
{
	void *block = NULL;

	expect_block(malloc(100), 100, PTM_ALIGNMENT);
	expect_block(_malloc_r(_REENT, 0), 0, PTM_ALIGNMENT);
	expect_block(memalign(256, 100), 100, 256);
	expect_block(_memalign_r(_REENT, 512, 100), 100, 512);
	expect_block(aligned_alloc(128, 256), 256, 128);
	expect_block(valloc(1), 1, PTM_PAGE_SIZE);
	expect_block(_valloc_r(_REENT, 1), 1, PTM_PAGE_SIZE);
	expect_block(pvalloc(PTM_PAGE_SIZE + 1), 2 * PTM_PAGE_SIZE, PTM_PAGE_SIZE);
	expect_block(_pvalloc_r(_REENT, 1), PTM_PAGE_SIZE, PTM_PAGE_SIZE);
	EXPECT(!posix_memalign(&block, 64, 100));
	expect_block(block, 100, 64);
}

static void try_zeroing(void)
{
	static const char zeros[300];

	for (int round = 0; round < 4; round++) {
		char *block = round % 2 ? calloc(3, 100) : _calloc_r(_REENT, 100, 3);

		EXPECT(!memcmp(block, zeros, sizeof(zeros)));
		cfree(memset(block, 0xff, sizeof(zeros)));
	}
}

static void try_resizing(void)
{
	char *text = realloc(strdup("kept"), MEGABYTE);

	EXPECT(!_realloc_r(_REENT, text, too_large));
	EXPECT(!strcmp(text, "kept") && ptm_usable_size(text) >= MEGABYTE);
	/* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI) */
	expect_block(reallocf(text, 0), 0, PTM_ALIGNMENT);
	expect_block(reallocarray(NULL, 10, 10), 100, PTM_ALIGNMENT);
}

static void try_newlibs_own_calls(void)
{
	char *text;

	EXPECT(asprintf(&text, "%2000.3f", 2.0 / 3) == 2000);
	EXPECT(!strcmp(text + 1995, "0.667"));
	expect_block(text, 2001, PTM_ALIGNMENT);
}

static void try_errno(void)
{
	static struct _reent other;
	void *block = &other;

#define EXPECT_NO_MEMORY(call) (other._errno = 0, EXPECT(!(call) && other._errno == ENOMEM))
	errno = 0;
	EXPECT_NO_MEMORY(_malloc_r(&other, too_large));
	EXPECT_NO_MEMORY(_malloc_r(&other, 1024 * MEGABYTE));
	EXPECT_NO_MEMORY(_calloc_r(&other, too_large / 2 + 2, 2));
	EXPECT_NO_MEMORY(_realloc_r(&other, NULL, too_large));
	EXPECT_NO_MEMORY(_memalign_r(&other, too_large, 1));
	EXPECT_NO_MEMORY(_pvalloc_r(&other, too_large));
	EXPECT(errno == 0);
	EXPECT(!pvalloc(too_large) && errno == ENOMEM);
	EXPECT(!aligned_alloc(too_large, 48) && errno == EINVAL);
	EXPECT(posix_memalign(&block, 2, 1) == EINVAL);
	EXPECT(posix_memalign(&block, 64, too_large) == ENOMEM && block == &other);
}

static void try_statistics(void)
{
	struct mallinfo before = mallinfo(), during;
	void *block = malloc(200);

	during = mallinfo();
	EXPECT(during.uordblks == before.uordblks + ptm_usable_size(block) + sizeof(size_t));
	EXPECT(during.arena == during.uordblks + during.fordblks);
	_free_r(_REENT, block);
	EXPECT(mallinfo().uordblks == before.uordblks);
	mstats("title");
}

static void try_settings_and_trimming(void)
{
	char *high;

	EXPECT(mallopt(M_TRIM_THRESHOLD, -1) && mallopt(M_TOP_PAD, (int)MEGABYTE));
	EXPECT(!mallopt(M_MXFAST, (int)MEGABYTE) && !mallopt(M_GRAIN, 1));
	free(malloc(8 * MEGABYTE));
	high = sbrk(0);
	EXPECT(mallinfo().keepcost >= 9 * MEGABYTE);
	EXPECT(malloc_trim(0) && (size_t)(high - (char *)sbrk(0)) > 8 * MEGABYTE);
	EXPECT(!malloc_trim(0));
}

/* The program takes memory from sbrk() itself, between two parts of the heap. */
static void try_sharing_the_break(void)
{
	char *foreign = memset(sbrk(13), 'x', 13);
	char *block = calloc(1, MEGABYTE);

	EXPECT(block >= foreign + 13);
	expect_block(block, MEGABYTE, PTM_ALIGNMENT);
	malloc_trim(0);
	EXPECT((char *)sbrk(0) >= foreign + 13 && !memcmp(foreign, "xxxxxxxxxxxxx", 13));
}

static void try_locking(void)
{
	unsigned long before = locks_taken;

	free(realloc(malloc(1), 2));
	EXPECT(locks_taken == before + 3 && lock_depth == 0);
}

int try_calls(void)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} cases[] = {
		{ "selftest", try_port },
		{ "allocating", try_allocating },
		{ "zeroing", try_zeroing },
		{ "resizing", try_resizing },
		{ "newlibs_own_calls", try_newlibs_own_calls },
		{ "errno", try_errno },
		{ "statistics", try_statistics },
		{ "settings_and_trimming", try_settings_and_trimming },
		{ "sharing_the_break", try_sharing_the_break },
		{ "locking", try_locking },
	};
	unsigned int total = sizeof(cases) / sizeof(cases[0]);
	int status = EXIT_SUCCESS;

	printf("KTAP version 1\n1..%u\n", total);
	for (unsigned int i = 0; i < total; i++) {
		failed = false;
		cases[i].run();
		printf("%s %u %s\n", failed ? "not ok" : "ok", i + 1, cases[i].name);
		if (failed)
			status = EXIT_FAILURE;
	}
	return status;
}
