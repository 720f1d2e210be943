/* SPDX-License-Identifier: MIT */
/* Frames, mappings, reservations and the page grower. */
#include <string.h>

#include "kernel/bitmap.h"
#include "kernel/random.h"
#include "tests/kernel/support.h"

static void stamp_pages(char *start, size_t bytes, size_t stamp)
{
	for (size_t offset = 0; offset < bytes; offset += PAGE_SIZE)
		*(size_t *)(start + offset) = stamp + offset;
}

static void expect_stamps(const char *start, size_t bytes, size_t stamp)
{
	for (size_t offset = 0; offset < bytes; offset += PAGE_SIZE)
		ASSERT_EQ(*(const size_t *)(start + offset), stamp + offset);
}

TEST(vm, unmapping_returns_the_frames_and_the_page_tables)
{
	const size_t bytes = 9 * MIB;
	size_t before = frames_available();
	char *start = vm_map(bytes);

	ASSERT(start);
	ASSERT(before - frames_available() > bytes / PAGE_SIZE);
	ASSERT(vm_is_mapped(start) && vm_is_mapped(start + bytes - 1));
	ASSERT(!vm_is_mapped(start - 1));
	stamp_pages(start, bytes, 1);
	expect_stamps(start, bytes, 1);
	vm_unmap(start, bytes);
	ASSERT(!vm_is_mapped(start) && !vm_is_mapped(start + bytes - 1));
	ASSERT_EQ(frames_available(), before);
}

TEST(vm, a_mapping_that_fails_changes_nothing)
{
	size_t before = frames_available();

	/* The first has its frames, and finds out only on the way that the tables need some. */
	ASSERT(!vm_map(before * PAGE_SIZE));
	ASSERT(!vm_map((before + 1) * PAGE_SIZE));
	ASSERT(!vm_map(-PAGE_SIZE));
	ASSERT(!vm_map(0));
	ASSERT_EQ(frames_available(), before);
}

TEST(vm, remapping_moves_or_extends_and_keeps_the_data)
{
	size_t before = frames_available();
	char *neighbour = vm_map(MIB), *old = vm_map(MIB), *moved;

	ASSERT(neighbour && old);
	stamp_pages(old, MIB, 2);
	ASSERT(!vm_remap(old, MIB, -PAGE_SIZE));
	moved = vm_remap(old, MIB, 6 * MIB);
	ASSERT(moved && moved != old && !vm_is_mapped(old));
	expect_stamps(moved, MIB, 2);
	ASSERT_EQ(vm_remap(moved, 6 * MIB, PAGE_SIZE), moved);
	ASSERT(!vm_is_mapped(moved + PAGE_SIZE));
	ASSERT_EQ(vm_remap(moved, PAGE_SIZE, 2 * MIB), moved);
	expect_stamps(moved, PAGE_SIZE, 2);
	stamp_pages(moved, 2 * MIB, 3);
	vm_unmap(moved, 2 * MIB);
	vm_unmap(neighbour, MIB);
	ASSERT_EQ(frames_available(), before);
}

TEST(vm, a_reservation_is_aligned_and_costs_only_what_is_committed)
{
	const size_t bytes = 64 * MIB;
	size_t before = frames_available();
	char *start = vm_reserve(bytes);

	ASSERT(start);
	ASSERT_EQ((uintptr_t)start % bytes, 0);
	ASSERT_EQ(frames_available(), before);
	ASSERT(vm_commit(start + MIB, MIB));
	ASSERT(!vm_is_mapped(start + MIB - 1) && !vm_is_mapped(start + 2 * MIB));
	stamp_pages(start + MIB, MIB, 4);
	vm_decommit(start + MIB, MIB);
	vm_unreserve(start, bytes);
	ASSERT_EQ(frames_available(), before);
	ASSERT_EQ(vm_reserve(bytes), start);
	vm_unreserve(start, bytes);
}

TEST(vm, the_break_moves_as_sbrk_does)
{
	size_t before = frames_available();
	struct vm_break brk;

	ASSERT(vm_break_create(&brk));
	ASSERT_EQ(vm_break_move(&brk, 0), brk.start);
	ASSERT_EQ(vm_break_move(&brk, 13), brk.start);
	ASSERT_EQ(vm_break_move(&brk, MIB), brk.start + 13);
	ASSERT(vm_is_mapped(brk.start + MIB) && !vm_is_mapped(brk.start + MIB + PAGE_SIZE));
	ASSERT(!vm_break_move(&brk, PTRDIFF_MAX) && !vm_break_move(&brk, PTRDIFF_MIN));
	ASSERT(!vm_break_move(&brk, -(ptrdiff_t)(MIB + 14)));
	ASSERT_EQ(vm_break_move(&brk, -(ptrdiff_t)MIB), brk.start + MIB + 13);
	ASSERT(vm_is_mapped(brk.start) && !vm_is_mapped(brk.start + PAGE_SIZE));
	ASSERT_EQ(vm_break_move(&brk, -13), brk.start + 13);
	ASSERT_EQ(frames_available(), before);
	vm_break_destroy(&brk);
}

TEST(vm, random_mappings_never_overlap)
{
	struct hog mappings[32] = { 0 };
	size_t before = frames_available();
	uint64_t random = 1;

	for (int step = 0; step < 400; step++) {
		size_t index = random_below(&random, ARRAY_SIZE(mappings));
		size_t bytes = (1 + random_below(&random, 100)) * PAGE_SIZE;
		struct hog *mapping = &mappings[index];

		expect_stamps(mapping->start, mapping->bytes, index);
		mapping->start = mapping->start ? vm_remap(mapping->start, mapping->bytes, bytes) :
						  vm_map(bytes);
		ASSERT(mapping->start && !vm_is_mapped((char *)mapping->start - 1));
		expect_stamps(mapping->start, min_size(mapping->bytes, bytes), index);
		mapping->bytes = bytes;
		stamp_pages(mapping->start, bytes, index);
	}
	for (size_t index = 0; index < ARRAY_SIZE(mappings); index++)
		hog_release(mappings[index]);
	ASSERT_EQ(frames_available(), before);
}

TEST(vm, a_lazy_page_is_zero_and_gets_its_frame_when_touched)
{
	static LAZY char lazy[3 * PAGE_SIZE];
	char *dirty = vm_map(4 * PAGE_SIZE);

	memset(dirty, 0xaa, 4 * PAGE_SIZE);
	vm_unmap(dirty, 4 * PAGE_SIZE);
	ASSERT(!vm_is_mapped(&lazy[PAGE_SIZE]));
	ASSERT(all_bytes_are(lazy, 0, sizeof(lazy)));
	ASSERT(vm_is_mapped(&lazy[PAGE_SIZE]));
}

TEST(bitmap, runs_agree_with_a_scan_bit_by_bit)
{
	enum {
		BITS = 256
	};
	unsigned long map[BITS / BITS_PER_WORD] = { 0 };
	bool plain[BITS] = { false };
	uint64_t random = 1;

	for (int step = 0; step < 2000; step++) {
		size_t start = random_below(&random, BITS + 1);
		size_t end = start + random_below(&random, BITS + 1 - start);
		bool value = random_below(&random, 2);
		size_t up = start, down = end;

		while (up < end && plain[up] == value)
			up++;
		while (down > start && plain[down - 1] == value)
			down--;
		ASSERT_EQ(bitmap_run_up(map, start, end, value), up);
		ASSERT_EQ(bitmap_run_down(map, start, end, value), down);
		bitmap_fill(map, start, end, value);
		memset(&plain[start], value, end - start);
	}
}
