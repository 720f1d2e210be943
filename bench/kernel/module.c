/* SPDX-License-Identifier: MIT */
/*
 * run=bench calls=N [workload=NAME] [newlib=1]: counts the instructions of one
 * workload, or of the trace in module 0, on the default heap or on newlib's malloc.
 */
#include <string.h>

#include "arch/x86/irq.h"
#include "count.h"
#include "kernel/heap.h"
#include "kernel/module.h"
#include "workloads.h"

static const char *workload;
static unsigned long calls = 1000000;
static bool newlib;
module_param(workload, charp);
module_param(calls, ulong);
module_param(newlib, bool);

static struct vm_break brk;

void *uncounted_memcpy(void *to, const void *from, size_t bytes)
{
	UNCOUNTED(memcpy(to, from, bytes));
	return to;
}

void *uncounted_memmove(void *to, const void *from, size_t bytes)
{
	UNCOUNTED(memmove(to, from, bytes));
	return to;
}

void *uncounted_memset(void *start, int byte, size_t bytes)
{
	UNCOUNTED(memset(start, byte, bytes));
	return start;
}

static void *uncounted_grow(void *context UNUSED, ptrdiff_t bytes)
{
	void *old;

	UNCOUNTED(old = vm_break_move(&brk, bytes));
	return old;
}

static void *uncounted_map(void *context UNUSED, size_t bytes)
{
	void *mapping;

	UNCOUNTED(mapping = vm_map(bytes));
	return mapping;
}

static void uncounted_unmap(void *context UNUSED, void *mapping, size_t bytes)
{
	UNCOUNTED(vm_unmap(mapping, bytes));
}

static void *uncounted_remap(void *context UNUSED, void *mapping, size_t old_bytes, size_t bytes)
{
	UNCOUNTED(mapping = vm_remap(mapping, old_bytes, bytes));
	return mapping;
}

void *newlib_sbrk(ptrdiff_t bytes)
{
	void *old = uncounted_grow(NULL, bytes);

	return old ? old : (void *)-1;
}

/* Weak, so that the tests' image can do without newlib's source. */
__attribute__((weak)) void *newlib_malloc(size_t bytes);
__attribute__((weak)) void newlib_free(void *block);
__attribute__((weak)) void *newlib_calloc(size_t count, size_t bytes);
__attribute__((weak)) void *newlib_realloc(void *block, size_t bytes);
__attribute__((weak)) void *newlib_memalign(size_t alignment, size_t bytes);

static const struct allocator newlibs = { newlib_malloc, newlib_free, newlib_calloc, newlib_realloc,
					  newlib_memalign };
static const struct allocator ours = { ptm_malloc, ptm_free, ptm_calloc, ptm_realloc,
				       ptm_memalign };

static const struct ptm_source uncounted_source = {
	.grow = uncounted_grow,
	.map = uncounted_map,
	.unmap = uncounted_unmap,
	.remap = uncounted_remap,
};

static void **new_slots(size_t count)
{
	size_t bytes = round_up(count * sizeof(void *), PTM_PAGE_SIZE);
	void **slots = vm_map(bytes);

	if (!slots)
		panic("there is no memory for %zu slots", count);
	return memset(slots, 0, bytes);
}

static int bench_init(void)
{
	const struct workload *chosen = workload ? find_workload(workload) : NULL;
	const struct trace *trace;
	size_t bytes;
	void **slots;

	if (!run_is("bench"))
		return 0;
	trace = boot_module(0, &bytes);
	if (!chosen && (workload || !trace))
		panic("run=bench needs a trace as its module, or a workload= that it has");
	if (newlib && !newlibs.malloc)
		panic("this image has no newlib");
	if (!vm_break_create(&brk) || ptm_set_source(NULL, &uncounted_source))
		panic("cannot give the heap its source");
	slots = new_slots(chosen ? chosen->slots : trace->slots);

	local_irq_disable();
	count_start(newlib ? &newlibs : &ours);
	if (chosen)
		chosen->run(chosen, slots, calls, 1);
	else
		replay_trace(trace, slots, calls);
	local_irq_enable();
	count_print();
	return ptm_check();
}
module_init(bench_init);
