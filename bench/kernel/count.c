/* SPDX-License-Identifier: MIT */
/* A call counts from its call instruction to its return, both included. */
#include "count.h"

#include "calls.h"

#define CALL_AND_RETURN 2
#define HISTOGRAM_LENGTH 65536

uint32_t uncounted_instructions;

static const struct allocator *allocator;
static uint32_t histogram[HISTOGRAM_LENGTH]; /* the last entry has all that are longer too */
static uint32_t calls, worst, latest;
static uint64_t sum;

/* What the counting itself adds to each kind of call. */
static struct {
	uint32_t malloc, free, calloc, realloc, memalign;
} overhead;

static __attribute__((noinline)) void note_call(uint32_t instructions)
{
	latest = instructions - uncounted_instructions;
	uncounted_instructions = 0;
	histogram[min_size(latest, HISTOGRAM_LENGTH - 1)]++;
	worst = latest > worst ? latest : worst;
	sum += latest;
	calls++;
}

#define COUNTED(name, statement)                                               \
	do {                                                                   \
		uint32_t start = (uint32_t)read_timestamp();                   \
                                                                               \
		statement;                                                     \
		note_call((uint32_t)read_timestamp() - start - overhead.name); \
	} while (0)

/* The calibration must run the very same instructions as the workloads. */
#define ONE_COPY __attribute__((noinline, weak))

ONE_COPY void *bench_malloc(size_t bytes)
{
	void *block;

	COUNTED(malloc, block = allocator->malloc(bytes));
	return block;
}

ONE_COPY void bench_free(void *block)
{
	COUNTED(free, allocator->free(block));
}

ONE_COPY void *bench_calloc(size_t count, size_t bytes)
{
	void *block;

	COUNTED(calloc, block = allocator->calloc(count, bytes));
	return block;
}

ONE_COPY void *bench_realloc(void *block, size_t bytes)
{
	COUNTED(realloc, block = allocator->realloc(block, bytes));
	return block;
}

ONE_COPY void *bench_memalign(size_t alignment, size_t bytes)
{
	void *block;

	COUNTED(memalign, block = allocator->memalign(alignment, bytes));
	return block;
}

__asm__(".pushsection .text; only_return: ret; .popsection");
void *empty_malloc(size_t bytes) __asm__("only_return");
void empty_free(void *block) __asm__("only_return");
void *empty_pair(size_t first, size_t second) __asm__("only_return");
void *empty_realloc(void *block, size_t bytes) __asm__("only_return");

static void calibrate(void)
{
	static const struct allocator empty = { empty_malloc, empty_free, empty_pair, empty_realloc,
						empty_pair };

	allocator = &empty;
	bench_malloc(0);
	overhead.malloc = latest - CALL_AND_RETURN;
	bench_free(NULL);
	overhead.free = latest - CALL_AND_RETURN;
	bench_calloc(0, 0);
	overhead.calloc = latest - CALL_AND_RETURN;
	bench_realloc(NULL, 0);
	overhead.realloc = latest - CALL_AND_RETURN;
	bench_memalign(0, 0);
	overhead.memalign = latest - CALL_AND_RETURN;
}

void count_start(const struct allocator *counted)
{
	uncounted_instructions = 0;
	calibrate();
	if (overhead.malloc > 100)
		panic("the time stamp counts no instructions; start QEMU with -icount shift=0");
	for (size_t length = 0; length < HISTOGRAM_LENGTH; length++)
		histogram[length] = 0;
	allocator = counted;
	calls = worst = 0;
	sum = 0;
}

/* The least length that at most @longer calls exceed. */
static unsigned int length_with_above(uint32_t longer)
{
	unsigned int length = HISTOGRAM_LENGTH - 1;

	for (uint32_t seen = histogram[length]; length && seen <= longer; seen += histogram[length])
		length--;
	return length == HISTOGRAM_LENGTH - 1 ? worst : length;
}

void count_print(void)
{
	printk("calls=%u sum=%llu tail=%u worst=%u\n", (unsigned int)calls, (unsigned long long)sum,
	       length_with_above(calls / 1000), (unsigned int)worst);
}
