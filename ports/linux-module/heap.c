/* SPDX-License-Identifier: MIT */
#include "heap.h"

#include <linux/cpu.h>
#include <linux/cpuhotplug.h>
#include <linux/gfp.h>
#include <linux/percpu.h>
#include <linux/random.h>
#include <linux/smp.h>

#include "module_port.h"

#define REPORT_BYTES 512

DEFINE_PER_CPU(void *, ptm_cpu_slot);

static atomic_long_t pages_held;
static enum cpuhp_state hotplug_state;

unsigned int ptm_port_cpu_count(void)
{
	return num_online_cpus();
}

void ptm_port_wait(const int *word, int value)
{
	cpu_relax();
}

size_t ptm_port_entropy(void)
{
	return get_random_long();
}

/* A source runs with interrupts off, so it cannot sleep, and so it cannot use vmalloc(). */
static void *map_pages(void *context, size_t bytes)
{
	void *start = alloc_pages_exact(bytes, GFP_NOWAIT | __GFP_NOWARN);

	if (start)
		atomic_long_add(bytes / PAGE_SIZE, &pages_held);
	return start;
}

static void unmap_pages(void *context, void *start, size_t bytes)
{
	free_pages_exact(start, bytes);
	atomic_long_sub(bytes / PAGE_SIZE, &pages_held);
}

long heap_pages(void)
{
	return atomic_long_read(&pages_held);
}

/* The heap's locks may be held, so killing only this task would hang the next caller. */
static void report_and_panic(const struct ptm_fault *fault)
{
	char report[REPORT_BYTES];

	panic("%s", ptm_format_fault(fault, report, sizeof(report)));
}

/* Linux calls this on the CPU that is going offline. */
static int leave_heap(unsigned int cpu)
{
	ptm_cpu_leave(NULL);
	return 0;
}

int heap_init(enum ptm_profile profile)
{
	static const struct ptm_source pages = { .map = map_pages, .unmap = unmap_pages };
	int state;

	ptm_set_panic(report_and_panic);
	if (ptm_set_source(NULL, &pages) || ptm_set_profile(profile))
		return -EINVAL;
	state = cpuhp_setup_state_nocalls(CPUHP_AP_ONLINE_DYN, "ptmetal:online", NULL, leave_heap);
	if (state < 0)
		return state;
	hotplug_state = state;
	return 0;
}

void heap_exit(void)
{
	cpuhp_remove_state_nocalls(hotplug_state);
	ptm_heap_destroy(NULL);
}

static void flush_this_cpu(void *unused)
{
	ptm_flush(NULL);
}

void heap_shrink(void)
{
	on_each_cpu(flush_this_cpu, NULL, true);
	ptm_trim(0);
}

static void check_on_this_cpu(void *result)
{
	char report[REPORT_BYTES];
	struct ptm_fault fault;

	if (!ptm_heap_check(NULL, &fault))
		return;
	pr_err("%s", ptm_format_fault(&fault, report, sizeof(report)));
	WRITE_ONCE(*(int *)result, -EUCLEAN);
}

int heap_check(void)
{
	int result = 0;

	on_each_cpu(check_on_this_cpu, &result, true);
	return result;
}
