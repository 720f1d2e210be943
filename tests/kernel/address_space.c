/* SPDX-License-Identifier: MIT */
/*
 * Heaps where signed or wrapping address arithmetic would go wrong. No hosted program
 * can have these addresses. Nothing here may touch lazy memory, as tests/cases does.
 */
#include <string.h>

#include "arch/x86/instructions.h"
#include "arch/x86/paging.h"
#include "harness.h"
#include "kernel/addresses.h"
#include "kernel/vm.h"
#include "ptmetal.h"

#define BYTES (128 * PAGE_SIZE)
#define SLOTS 64
#define TABLE_ENTRIES (1UL << PAGE_TABLE_SHIFT)

struct trial {
	struct ptm_heap *heap;
	uintptr_t start, brk;
	unsigned char *blocks[SLOTS];
	uint32_t random;
};

static void *grow(void *context, ptrdiff_t bytes)
{
	struct trial *trial = context;
	uintptr_t old = trial->brk;

	if (old + (size_t)bytes - trial->start > BYTES)
		return NULL;
	trial->brk += (size_t)bytes;
	return (void *)old;
}

/* Resizes, allocates or frees one block, whose first byte is its slot's number. */
static bool step(struct trial *trial)
{
	uint32_t random = trial->random = trial->random * 1664525 + 1013904223;
	size_t slot = (random >> 8) % SLOTS, bytes = (random >> 16) >> random % 13;
	unsigned char *old = trial->blocks[slot], *block;

	if (old && *old != slot)
		return false;
	block = ptm_realloc_ex(trial->heap, old, bytes, slot % 8 ? 0 : 256, 0, NULL);
	if (block && (uintptr_t)block - trial->start > BYTES - bytes)
		return false;
	if (block)
		*block = (unsigned char)slot;
	if (block || !bytes)
		trial->blocks[slot] = block;
	return !ptm_heap_check(trial->heap, NULL);
}

static bool survives(struct trial *trial)
{
	void *all;

	for (int count = 0; count < 1000; count++)
		if (!step(trial))
			return false;
	for (size_t slot = 0; slot < SLOTS; slot++)
		ptm_heap_free(trial->heap, trial->blocks[slot]);
	all = ptm_heap_malloc(trial->heap, BYTES - 16 * PAGE_SIZE);
	ptm_heap_free(trial->heap, all);
	ptm_heap_trim(trial->heap, 0);
	return all && !ptm_heap_check(trial->heap, NULL);
}

/* In each profile: as one region, as two with the upper one sealed, and from a grower. */
static bool heap_works_at(uintptr_t start)
{
	static char storage[PTM_HEAP_BYTES];
	bool works = true;

	for (unsigned int way = 0; way < 6 && works; way++) {
		struct trial trial = { .start = start, .brk = start };
		size_t low = way / 2 * 8 * PAGE_SIZE;

		trial.heap = ptm_heap_create(storage, sizeof(storage));
		ptm_heap_set_profile(trial.heap, way % 2 ? PTM_FAST : PTM_CLASSIC);
		if (way < 4) {
			ptm_heap_add_region(trial.heap, (void *)(start + low), BYTES - low);
			ptm_heap_add_region(trial.heap, (void *)start, low / 2);
		} else {
			ptm_set_source(trial.heap,
				       &(struct ptm_source){ .context = &trial, .grow = grow });
		}
		works = survives(&trial);
		ptm_heap_destroy(trial.heap);
	}
	return works;
}

TEST(address_space, a_heap_across_2_gib)
{
	uintptr_t start = 0x80000000 - BYTES / 2;
	bool is_ours = start < VM_START || addresses_take_at(start, BYTES);

	if (!is_ours)
		SKIP("the kernel's address space ends lower");
	ASSERT(paging_map(start, BYTES));
	ASSERT(heap_works_at(start));
	paging_unmap(start, BYTES);
	flush_local_tlb();
	if (start >= VM_START)
		addresses_give_back(start, BYTES);
}

TEST(address_space, a_heap_in_the_high_half)
{
	char *memory = vm_map(BYTES);

	ASSERT(memory);
	if ((intptr_t)memory > 0)
		SKIP("the kernel's address space ends lower");
	ASSERT(heap_works_at((uintptr_t)memory));
	vm_unmap(memory, BYTES);
}

static uintptr_t entry_for(const void *page)
{
	size_t pages = 1UL << (PAGING_LEVELS * PAGE_TABLE_SHIFT);

	return ((uintptr_t *)PAGE_TABLES)[((uintptr_t)page >> PAGE_SHIFT) % pages];
}

/* Makes @tables map @memory just below address 0. Returns the entry for the root. */
static uintptr_t map_at_the_end(uintptr_t (*tables)[TABLE_ENTRIES], const char *memory)
{
	memset(tables, 0, (PAGING_LEVELS - 1) * PAGE_SIZE);
	for (size_t page = 1; page <= BYTES / PAGE_SIZE; page++)
		tables[0][TABLE_ENTRIES - page] = entry_for(memory + BYTES - page * PAGE_SIZE);
	for (int level = 1; level < PAGING_LEVELS - 1; level++)
		tables[level][TABLE_ENTRIES - 1] = entry_for(tables[level - 1]);
	return entry_for(tables[PAGING_LEVELS - 2]);
}

/* The page tables appear at those addresses, so they have to make way for a while. */
TEST(address_space, a_heap_that_ends_where_addresses_wrap)
{
	char *memory = vm_map(BYTES + PAGING_LEVELS * PAGE_SIZE);
	uintptr_t *root = vm_map_physical(read_page_table_root(), PAGE_SIZE), old;
	bool works;

	ASSERT(memory && root);
	old = root[TABLE_ENTRIES - 1];
	root[TABLE_ENTRIES - 1] = map_at_the_end((void *)(memory + BYTES), memory);
	flush_local_tlb();
	works = heap_works_at(-BYTES);
	root[TABLE_ENTRIES - 1] = old;
	flush_local_tlb();
	vm_unmap(root, PAGE_SIZE);
	vm_unmap(memory, BYTES + PAGING_LEVELS * PAGE_SIZE);
	ASSERT(works);
}
