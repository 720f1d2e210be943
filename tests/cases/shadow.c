/* SPDX-License-Identifier: MIT */
#include "shadow.h"

#define SLOTS 256

/* Of a longer block only the two ends are written and copied, to keep an emulator quick. */
#define END ((size_t)512)

struct slot {
	char *block;
	size_t bytes;
	char copy[2 * END];
};

static struct slot slots[SLOTS];
static uint32_t state;

size_t shadow_random(size_t limit)
{
	state ^= state << 13;
	state ^= state >> 17;
	state ^= state << 5;
	return state % limit;
}

void shadow_begin(uint32_t seed)
{
	note_step("seed", seed);
	state = seed * 0x9e3779b1U | 1;
	for (size_t i = 0; i < SLOTS; i++)
		slots[i].block = NULL;
}

static size_t least(size_t a, size_t b)
{
	return a < b ? a : b;
}

static size_t random_bytes(void)
{
	static const size_t limits[] = { 32, 32, 128, 128, 128, 600, 1200, 5000, 5000, 70000 };

	if (!shadow_random(40))
		return shadow_random(300 * KIB);
	return shadow_random(limits[shadow_random(COUNT(limits))]);
}

static void write_slot(struct slot *slot, char *block, size_t bytes)
{
	size_t end = least(bytes, END);
	uint32_t word = state;

	ASSERT(ptm_heap_usable_size(heap, block) >= bytes);
	slot->block = block;
	slot->bytes = bytes;
	for (size_t i = 0; i < end; i++, word = word * 1664525 + 1013904223) {
		block[i] = (char)(word >> 24);
		block[bytes - 1 - i] = (char)(word >> 16);
	}
	memcpy(slot->copy, block, end);
	memcpy(slot->copy + END, block + bytes - end, end);
}

/* The first @kept bytes of the slot's data must be at @block. */
static void compare_slot(const struct slot *slot, const char *block, size_t kept)
{
	size_t end = least(slot->bytes, END), tail = slot->bytes - end;

	ASSERT(!memcmp(block, slot->copy, least(kept, end)));
	if (kept > tail)
		ASSERT(!memcmp(block + tail, slot->copy + END, least(kept - tail, end)));
}

static bool allocate_slot(struct slot *slot)
{
	size_t bytes = random_bytes(), alignment = A, way = shadow_random(8);
	char *block;

	if (way == 0)
		alignment <<= shadow_random(10);
	if (way == 0)
		block = ptm_heap_memalign(heap, alignment, bytes);
	else if (way == 1)
		block = ptm_heap_calloc(heap, bytes, 1);
	else if (way == 2)
		block = ptm_alloc_ex(heap, bytes, 0, PTM_ATOMIC, NULL);
	else
		block = ptm_heap_malloc(heap, bytes);
	if (!block)
		return way == 2;
	ASSERT_EQ((uintptr_t)block % alignment, 0);
	if (way == 1)
		ASSERT(is_filled(block, 0, least(bytes, END)) && (!bytes || !block[bytes - 1]));
	write_slot(slot, block, bytes);
	return true;
}

static bool resize_slot(struct slot *slot)
{
	size_t bytes = 1 + (shadow_random(2) ? random_bytes() : slot->bytes + shadow_random(99));
	size_t way = shadow_random(6), alignment = way == 0 ? A << shadow_random(10) : A;
	unsigned int flags = way == 1 ? PTM_IN_PLACE : way == 2 ? PTM_ATOMIC : 0;
	char *block = way < 3 ? ptm_realloc_ex(heap, slot->block, bytes, alignment, flags, NULL) :
				ptm_heap_realloc(heap, slot->block, bytes);

	if (!block) {
		compare_slot(slot, slot->block, slot->bytes);
		return flags;
	}
	ASSERT_EQ((uintptr_t)block % alignment, 0);
	ASSERT(flags != PTM_IN_PLACE || block == slot->block);
	compare_slot(slot, block, bytes);
	write_slot(slot, block, bytes);
	return true;
}

static void free_slot(struct slot *slot)
{
	compare_slot(slot, slot->block, slot->bytes);
	if (shadow_random(8))
		give(slot->block);
	else
		ptm_free_ex(heap, slot->block, PTM_ATOMIC, NULL);
	slot->block = NULL;
}

static void tidy(void)
{
	switch (shadow_random(5)) {
	case 0:
		ptm_heap_trim(heap, shadow_random(2) * shadow_random(MAPPED));
		break;
	case 1:
		ptm_flush(heap);
		break;
	case 2:
		ptm_cpu_leave(heap);
		break;
	case 3:
		set_option(PTM_MXFAST, shadow_random(20 * W + 1));
		break;
	default:
		for (size_t i = shadow_random(SLOTS); i < SLOTS; i++)
			if (slots[i].block)
				free_slot(&slots[i]);
	}
}

bool shadow_step(void)
{
	struct slot *slot = &slots[shadow_random(SLOTS)];

	if (!shadow_random(200))
		tidy();
	else if (!slot->block)
		return allocate_slot(slot);
	else if (!shadow_random(3))
		return resize_slot(slot);
	else
		free_slot(slot);
	return true;
}

struct walk_totals {
	uintptr_t end;
	size_t blocks[PTM_BLOCK_FREE + 1], bytes[PTM_BLOCK_FREE + 1];
};

static int add_block(void *context, void *block, size_t bytes, enum ptm_block_state kind)
{
	struct walk_totals *totals = context;

	ASSERT((uintptr_t)block > totals->end);
	totals->end = (uintptr_t)block + bytes - W;
	totals->blocks[kind]++;
	totals->bytes[kind] += bytes;
	return 0;
}

static void compare_statistics(const struct walk_totals *totals)
{
	struct ptm_mallinfo info = heap_info();
	struct ptm_stats stats = heap_stats();
	size_t cached = totals->bytes[PTM_BLOCK_CACHED] + totals->blocks[PTM_BLOCK_CACHED] * W;
	size_t unused = totals->bytes[PTM_BLOCK_FREE] + totals->blocks[PTM_BLOCK_FREE] * W;

	ASSERT_EQ(stats.total, stats.used + stats.cached + stats.free);
	ASSERT_EQ(stats.total, info.arena + info.hblkhd);
	ASSERT(stats.used >= totals->bytes[PTM_BLOCK_USED]);
	ASSERT(stats.peak_used >= stats.used && stats.peak_total >= stats.total);
	if (GUARDED)
		return;
	ASSERT_EQ(stats.cached + info.fsmblks, cached);
	ASSERT_EQ(stats.free - info.fsmblks, unused);

	/* The main arena counts one for top even when it has none. */
	ASSERT_EQ(info.ordblks - !info.keepcost, totals->blocks[PTM_BLOCK_FREE]);
}

void shadow_verify(void)
{
	struct walk_totals totals = { 0 };
	size_t blocks = 0, bytes = 0;

	ASSERT_SOUND();
	for (const struct slot *slot = slots; slot < slots + SLOTS; slot++) {
		if (!slot->block)
			continue;
		compare_slot(slot, slot->block, slot->bytes);
		blocks++;
		bytes += ptm_heap_usable_size(heap, slot->block);
	}
	ASSERT_EQ(ptm_walk(heap, add_block, &totals), 0);
	ASSERT_EQ(totals.blocks[PTM_BLOCK_USED], blocks);
	ASSERT_EQ(totals.bytes[PTM_BLOCK_USED], bytes);
	compare_statistics(&totals);
}

void shadow_end(void)
{
	shadow_verify();
	for (struct slot *slot = slots; slot < slots + SLOTS; slot++)
		if (slot->block)
			free_slot(slot);
	ptm_flush(heap);
	ptm_heap_trim(heap, 0);
	shadow_verify();
	ASSERT_EQ(heap_stats().cached, 0);
}
