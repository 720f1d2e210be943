/* SPDX-License-Identifier: MIT */
/* Under QEMU's -icount shift=0 the time stamp counter counts instructions. */
#include <asm/msr.h>
#include <linux/slab.h>

#include "cases.h"
#include "heap.h"

#define PAIRS 1024
#define ROUNDS 16

struct workload {
	size_t bytes;
	unsigned int batch; /* blocks that are allocated before the first is freed */
};

static void *blocks[PAIRS];

/* Inlined, so that neither allocator pays for an indirect call. Return: 0 if memory ran out. */
static __always_inline u64 count_round(struct workload load, bool ours)
{
	u64 start = rdtsc();
	bool served = true;

	for (unsigned int done = 0; done < PAIRS; done += load.batch) {
		for (unsigned int i = 0; i < load.batch; i++) {
			blocks[i] = ours ? ptm_malloc(load.bytes) : kmalloc(load.bytes, GFP_KERNEL);
			served &= !!blocks[i];
		}
		for (unsigned int i = 0; i < load.batch; i++)
			ours ? ptm_free(blocks[i]) : kfree(blocks[i]);
	}
	return served ? rdtsc() - start : 0;
}

/* The cheapest round is a warm one that no interrupt has hit. */
static noinline u64 count_pair(struct workload load, bool ours)
{
	u64 least = U64_MAX;

	for (unsigned int round = 0; round < ROUNDS; round++)
		least = min(least, ours ? count_round(load, true) : count_round(load, false));
	return DIV_ROUND_CLOSEST_ULL(least, PAIRS);
}

const char *count_instructions(void)
{
	static const struct workload loads[] = {
		{ 64, 1 }, { 1000, 1 }, { 4000, 1 }, { 64, PAIRS }, { 1000, PAIRS },
	};

	pr_info("# instructions to allocate and free one block\n");
	pr_info("# %6s %6s %8s %8s\n", "bytes", "batch", "ptmetal", "kmalloc");
	for (const struct workload *load = loads; load < loads + ARRAY_SIZE(loads); load++) {
		u64 ours = count_pair(*load, true), theirs = count_pair(*load, false);

		if (!ours || !theirs)
			return "out of memory";
		pr_info("# %6zu %6u %8llu %8llu\n", load->bytes, load->batch, ours, theirs);
	}
	return NULL;
}
