/* SPDX-License-Identifier: MIT */
/* A bitmap needs no memory to give a range back, so unmapping cannot fail. */
#include "kernel/addresses.h"

#include <string.h>

#include "arch/x86/paging.h"
#include "kernel/bitmap.h"

#define MOST_PAGES ((VM_END - VM_START) / PAGE_SIZE)
#define FEWEST_PAGES (4 * MIB) /* 16 GiB, for the arenas of several heaps */

static unsigned long *const taken = (unsigned long *)VM_BITMAP_START;
static size_t page_count;
static size_t free_end; /* no page from it on is free */

void addresses_init(size_t frames)
{
	size_t bytes;

	page_count = min_size(max_size(frames * ADDRESSES_PER_BYTE, FEWEST_PAGES), MOST_PAGES);
	free_end = page_count;
	bytes = round_up(bitmap_bytes(page_count), PAGE_SIZE);
	if (!paging_map(VM_BITMAP_START, bytes))
		panic("there is no memory for the address bitmap");
	memset(taken, 0, bytes);
}

size_t addresses_total(void)
{
	return page_count * PAGE_SIZE;
}

static uintptr_t take(size_t first, size_t pages)
{
	bitmap_fill(taken, first, first + pages, true);
	return VM_START + first * PAGE_SIZE;
}

uintptr_t addresses_take_highest(size_t bytes, size_t alignment)
{
	size_t pages = bytes / PAGE_SIZE;
	size_t end = free_end = bitmap_run_down(taken, 0, free_end, true);

	while (end >= pages) {
		size_t excess = (VM_START + (end - pages) * PAGE_SIZE) % alignment / PAGE_SIZE;
		size_t first = end - pages - excess, obstacle;

		if (excess > end - pages)
			break;
		obstacle = bitmap_run_down(taken, first, first + pages, false);
		if (obstacle == first)
			return take(first, pages);
		end = bitmap_run_down(taken, 0, obstacle, true);
	}
	return 0;
}

uintptr_t addresses_take_lowest(size_t bytes)
{
	size_t pages = bytes / PAGE_SIZE;

	for (size_t first = 0, end; pages <= page_count - first;) {
		end = bitmap_run_up(taken, first, first + pages, false);
		if (end == first + pages)
			return take(first, pages);
		first = bitmap_run_up(taken, end, page_count, true);
	}
	return 0;
}

bool addresses_take_at(uintptr_t start, size_t bytes)
{
	size_t first = (start - VM_START) / PAGE_SIZE, end = first + bytes / PAGE_SIZE;

	return end <= page_count && bitmap_run_up(taken, first, end, false) == end &&
	       take(first, end - first);
}

void addresses_give_back(uintptr_t start, size_t bytes)
{
	size_t first = (start - VM_START) / PAGE_SIZE, end = first + bytes / PAGE_SIZE;

	bitmap_fill(taken, first, end, false);
	free_end = max_size(free_end, end);
}
