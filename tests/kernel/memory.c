/* SPDX-License-Identifier: MIT */
/* Cases that take all of the machine's memory. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/module.h"
#include "tests/kernel/support.h"

/* Each page that is touched costs the host memory, so a large machine is only sampled. */
#define SMALL_MACHINE (64 * MIB)
#define SAMPLES 256

/* The test gives a module that is all this letter. */
#define MODULE_LETTER 'm'

TEST(manual_frames, all_are_memory_and_none_is_the_kernels_or_a_modules)
{
	size_t module_bytes = 0, before;
	const char *module = boot_module(0, &module_bytes);
	struct hog hog;
	size_t step;

	before = frames_available();
	hog = hog_all_but(8 * PAGE_SIZE);
	step = hog.bytes < SMALL_MACHINE ? PAGE_SIZE : hog.bytes / SAMPLES & -PAGE_SIZE;
	printk("# %zu MiB mapped\n", hog.bytes / MIB);
	for (size_t offset = 0; offset < hog.bytes; offset += step) {
		memset((char *)hog.start + offset, 0xcc, PAGE_SIZE);
		*(size_t *)((char *)hog.start + offset) = offset;
	}
	for (size_t offset = 0; offset < hog.bytes; offset += step)
		ASSERT_EQ(*(volatile size_t *)((char *)hog.start + offset), offset);
	ASSERT(module_bytes && all_bytes_are(module, MODULE_LETTER, module_bytes));
	hog_release(hog);
	ASSERT_EQ(frames_available(), before);
}

/* Only on i386 can the memory be larger than a reservation. */
TEST(manual_break, outgrows_its_reservation_if_nothing_is_in_the_way)
{
	struct vm_break lower, upper;
	size_t first_size;

	ASSERT(vm_break_create(&lower) && vm_break_create(&upper));
	first_size = lower.reserved;
	ASSERT(!vm_break_move(&lower, (ptrdiff_t)first_size + 1));
	ASSERT(vm_break_move(&upper, (ptrdiff_t)first_size + 1));
	ASSERT(vm_break_move(&upper, -(ptrdiff_t)MIB));
	ASSERT_EQ(upper.reserved, first_size);
	vm_break_destroy(&lower);
	vm_break_destroy(&upper);
}

static void exhaust_with(void *argument)
{
	size_t bytes = *(size_t *)argument, count;
	size_t available = frames_available() * PAGE_SIZE;
	void **list;

	errno = 0;
	list = fill_heap(NULL, bytes, &count);
	ASSERT_EQ(errno, ENOMEM);
	ASSERT(count * bytes > available / 10 * 8);
	ASSERT(frames_available() * PAGE_SIZE < bytes + 64 * KIB);
	ASSERT_EQ(ptm_check(), 0);
	free_list(NULL, list);
}

TEST(manual_exhaust, gives_null_and_works_again_after_freeing)
{
	size_t sizes[] = { 1000, 20 * KIB, MIB };
	size_t large = frames_available() * PAGE_SIZE / 10 * 9;

	for (size_t i = 0; i < 2 * ARRAY_SIZE(sizes); i++) {
		void *block;

		/* The first CPU has the main arena, and the last one has another. */
		run_on_cpu(i % 2 ? cpu_count - 1 : 0, exhaust_with, &sizes[i / 2]);
		block = malloc(large);
		ASSERT(block);
		free(block);
	}
	ASSERT_EQ(ptm_check(), 0);
}
