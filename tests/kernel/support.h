/* SPDX-License-Identifier: MIT */
/* What the kernel's own cases share. */
#ifndef TESTS_KERNEL_SUPPORT_H
#define TESTS_KERNEL_SUPPORT_H

#include "harness.h"
#include "kernel/frames.h"
#include "kernel/heap.h"
#include "kernel/smp.h"

static inline void need_cpus(unsigned int count)
{
	if (cpu_count < count)
		SKIP("too few CPUs");
}

static inline bool all_bytes_are(const void *memory, int value, size_t bytes)
{
	for (size_t i = 0; i < bytes; i++)
		if (((const unsigned char *)memory)[i] != value)
			return false;
	return true;
}

/* Allocates until @heap fails. Return: the blocks, linked through their first words. */
static inline void **fill_heap(struct ptm_heap *heap, size_t bytes, size_t *count)
{
	void **list = NULL, **block;

	for (*count = 0; (block = ptm_heap_malloc(heap, bytes)); ++*count) {
		*block = list;
		list = block;
	}
	return list;
}

static inline void free_list(struct ptm_heap *heap, void **list)
{
	while (list) {
		void **next = *list;

		ptm_heap_free(heap, list);
		list = next;
	}
}

/* Holds frames back, so that a machine of any size runs out soon. */
struct hog {
	void *start;
	size_t bytes;
};

static inline struct hog hog_all_but(size_t bytes_left)
{
	size_t available = frames_available() * PAGE_SIZE;
	size_t page_tables = available / PAGE_SIZE * sizeof(void *);
	struct hog hog = { .bytes = (available - page_tables - bytes_left) & -PAGE_SIZE };

	hog.start = vm_map(hog.bytes);
	ASSERT(hog.start);
	return hog;
}

static inline void hog_release(struct hog hog)
{
	vm_unmap(hog.start, hog.bytes);
}

#endif
