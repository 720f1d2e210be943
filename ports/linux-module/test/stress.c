/* SPDX-License-Identifier: MIT */
/*
 * Threads and their timers trade blocks through one table, so a block is mostly freed by another
 * CPU or context than the one that allocated it. The timers run as hard interrupts.
 */
#include <linux/completion.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/prandom.h>
#include <linux/sizes.h>
#include <linux/string.h>

#include "cases.h"
#include "heap.h"

#define THREADS 8
#define SLOTS 2048
#define STEPS_PER_THREAD 20000
#define TICKS_PER_THREAD 250
#define TICK_NS (500 * NSEC_PER_USEC)

struct block {
	size_t bytes; /* of data */
	u8 data[];
};

struct actor {
	struct rnd_state random;
	unsigned long steps;
};

struct worker {
	struct actor thread, interrupt;
	struct hrtimer timer;
	struct completion done;
};

static struct worker workers[THREADS];
static struct block *slots[SLOTS];
static const char *problem;

static void fail(const char *what)
{
	WRITE_ONCE(problem, what);
}

static u32 below(struct actor *actor, u32 limit)
{
	return prandom_u32_state(&actor->random) % limit;
}

/* Mostly small, but now and then large enough for a mapping of its own. */
static size_t choose_bytes(struct actor *actor)
{
	if (below(actor, 8))
		return below(actor, 256);
	return below(actor, below(actor, 128) ? SZ_8K : SZ_256K);
}

static u8 stamp_of(const struct block *block)
{
	return block->bytes % U8_MAX + 1;
}

static void check_stamp(const struct block *block, size_t bytes)
{
	if (memchr_inv(block->data, stamp_of(block), min(block->bytes, bytes)))
		fail("a block's data changed");
}

static void check_and_free(struct block *block)
{
	if (block)
		check_stamp(block, SIZE_MAX);
	ptm_free(block);
}

static struct block *allocate(struct actor *actor, size_t bytes)
{
	size_t alignment = 32 << below(actor, 6);
	struct block *block;

	switch (below(actor, 8)) {
	case 0:
		block = ptm_calloc(1, bytes);
		if (block && memchr_inv(block, 0, bytes))
			fail("calloc left a byte set");
		return block;
	case 1:
		block = ptm_memalign(alignment, bytes);
		if (!IS_ALIGNED((uintptr_t)block, alignment))
			fail("memalign missed its alignment");
		return block;
	default:
		return ptm_malloc(bytes);
	}
}

static void step(struct actor *actor)
{
	struct block *block = xchg(&slots[below(actor, SLOTS)], NULL);
	size_t bytes = choose_bytes(actor);

	if (block && !below(actor, 4)) {
		block = ptm_realloc(block, sizeof(*block) + bytes);
		if (block)
			check_stamp(block, bytes);
	} else {
		check_and_free(block);
		block = allocate(actor, sizeof(*block) + bytes);
	}
	if (!block) {
		fail("out of memory");
		return;
	}
	block->bytes = bytes;
	memset(block->data, stamp_of(block), bytes);
	check_and_free(xchg(&slots[below(actor, SLOTS)], block));
	WRITE_ONCE(actor->steps, actor->steps + 1);
}

static enum hrtimer_restart tick(struct hrtimer *timer)
{
	if (!in_hardirq())
		fail("the timer is no interrupt");
	step(&container_of(timer, struct worker, timer)->interrupt);
	hrtimer_forward_now(timer, TICK_NS);
	return HRTIMER_RESTART;
}

static bool has_work(const struct worker *worker)
{
	return !READ_ONCE(problem) && (worker->thread.steps < STEPS_PER_THREAD ||
				       READ_ONCE(worker->interrupt.steps) < TICKS_PER_THREAD);
}

static int work(void *argument)
{
	struct worker *worker = argument;

	hrtimer_init(&worker->timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_PINNED_HARD);
	worker->timer.function = tick;
	hrtimer_start(&worker->timer, TICK_NS, HRTIMER_MODE_REL_PINNED_HARD);
	while (has_work(worker)) {
		step(&worker->thread);
		cond_resched();
	}
	hrtimer_cancel(&worker->timer);

	/* This returns to none of the module's code, which may be gone by then. */
	kthread_complete_and_exit(&worker->done, 0);
}

static void start_worker(struct worker *worker, unsigned int number)
{
	prandom_seed_state(&worker->thread.random, 2 * number);
	prandom_seed_state(&worker->interrupt.random, 2 * number + 1);
	init_completion(&worker->done);
	if (IS_ERR(kthread_run(work, worker, "ptmetal/%u", number))) {
		fail("a thread did not start");
		complete(&worker->done);
	}
}

const char *try_stress(void)
{
	unsigned long steps = 0, ticks = 0;

	for (unsigned int i = 0; i < THREADS; i++)
		start_worker(&workers[i], i);
	for (unsigned int i = 0; i < THREADS; i++) {
		wait_for_completion(&workers[i].done);
		steps += workers[i].thread.steps;
		ticks += workers[i].interrupt.steps;
	}
	if (heap_check())
		return "the heap is damaged";
	for (unsigned int i = 0; i < SLOTS; i++)
		check_and_free(xchg(&slots[i], NULL));
	pr_info("# %lu steps in %u threads and %lu in interrupts, on %u CPUs\n", steps, THREADS,
		ticks, num_online_cpus());
	return problem;
}
