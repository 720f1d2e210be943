/* SPDX-License-Identifier: MIT */
/* A bitmap of the free frames. The lowest goes first, so a host backs little of a large guest. */
#include "kernel/frames.h"

#include <string.h>

#include "arch/x86/paging.h"
#include "kernel/bitmap.h"

static unsigned long *const free_map = (unsigned long *)FRAME_BITMAP_START;
static size_t map_bits, total, available;
static size_t lowest_free; /* no frame below it is free */

/* The frames of the bitmap itself are cut straight from the memory map. */
static struct range_set *early_memory;

_Static_assert(PHYSICAL_LIMIT / PAGE_SIZE / 8 <= VM_BITMAP_START - FRAME_BITMAP_START,
	       "the frame bitmap has room");

static uintptr_t early_frame_alloc(void)
{
	uint64_t frame = early_memory->count ? early_memory->ranges[0].start : 0;

	ranges_remove(early_memory, frame, frame + PAGE_SIZE);
	return (uintptr_t)frame;
}

uintptr_t frame_alloc(void)
{
	if (early_memory)
		return early_frame_alloc();
	if (!available)
		return 0;
	lowest_free = bitmap_run_up(free_map, lowest_free, map_bits, false);
	bitmap_flip(free_map, lowest_free);
	__atomic_store_n(&available, available - 1, __ATOMIC_RELAXED);
	return lowest_free * PAGE_SIZE;
}

void frame_free(uintptr_t frame)
{
	size_t bit = frame / PAGE_SIZE;

	if (bit >= map_bits || bitmap_test(free_map, bit))
		panic("frame %#zx is freed, but is not in use", (size_t)frame);
	bitmap_flip(free_map, bit);
	lowest_free = min_size(lowest_free, bit);
	__atomic_store_n(&available, available + 1, __ATOMIC_RELAXED);
}

static void map_bitmap(struct range_set *memory)
{
	size_t bytes;

	early_memory = memory;
	map_bits = memory->count ? (size_t)(memory->ranges[memory->count - 1].end / PAGE_SIZE) : 0;
	bytes = round_up(bitmap_bytes(map_bits), PAGE_SIZE);
	if (!paging_map(FRAME_BITMAP_START, bytes))
		panic("there is no memory for the frame bitmap");
	memset(free_map, 0, bytes);
	early_memory = NULL;
}

void frames_init(struct range_set *memory)
{
	ranges_remove(memory, PHYSICAL_LIMIT, UINT64_MAX);
	map_bitmap(memory);
	for (unsigned int i = 0; i < memory->count; i++) {
		size_t start = (size_t)(memory->ranges[i].start / PAGE_SIZE);
		size_t end = (size_t)(memory->ranges[i].end / PAGE_SIZE);

		bitmap_fill(free_map, start, end, true);
		total += end - start;
	}
	available = total;
	memory->count = 0;
}

size_t frames_total(void)
{
	return total;
}

size_t frames_available(void)
{
	return __atomic_load_n(&available, __ATOMIC_RELAXED);
}
