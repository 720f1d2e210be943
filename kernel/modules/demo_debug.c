/* SPDX-License-Identifier: MIT */
/* The end of the demo in the debug build: three mistakes on a private heap, and what it says. */
#include <errno.h>

#include "kernel/heap.h"
#include "kernel/module.h"

#ifdef PTM_DEBUG

#define NAME_BYTES 13
#define PACKET_BYTES 1500
#define PACKETS 3

/* The reports name the caller, so each of these has to stay a function that makes a call. */
#define OWN_FRAME __attribute__((noinline))

static OWN_FRAME void new_name(struct ptm_heap *heap, char **name)
{
	*name = ptm_heap_malloc(heap, NAME_BYTES);
}

static OWN_FRAME void new_packet(struct ptm_heap *heap, char **packet)
{
	*packet = ptm_heap_malloc(heap, PACKET_BYTES);
}

static void show_failure(struct ptm_heap *heap)
{
	pr_info("\ndebug build: with ptm_fail_nth(2), %u allocations give", PACKETS);
	ptm_fail_nth(heap, 2);
	for (int i = 0; i < PACKETS; i++) {
		char *packet;

		new_packet(heap, &packet);
		pr_info("%s %s", i ? "," : "", packet ? "a block" : "NULL");
	}
	pr_info("\n");
}

static void show_leaks(struct ptm_heap *heap)
{
	struct ptm_leak leaks[4];
	int count = ptm_leaks(heap, leaks, ARRAY_SIZE(leaks));

	for (int i = 0; i < count; i++)
		pr_info("  not freed: %4zu bytes in %zu block%s from %pS\n", leaks[i].bytes,
			leaks[i].blocks, leaks[i].blocks == 1 ? "" : "s", leaks[i].caller);
}

static int show_overflow(struct ptm_heap *heap, char *name)
{
	struct ptm_fault fault;

	name[NAME_BYTES] = '\0';
	if (!ptm_heap_check(heap, &fault))
		return -EFAULT;
	pr_info("  one byte too many, on purpose: \"%s\"\n  in a block from %pS\n", fault.what,
		fault.allocated_by);
	return 0;
}

static int debug_demo_init(void)
{
	struct private_heap *private;
	char *name;
	int status;

	if (!run_is("demo"))
		return 0;
	ptm_trim(0); /* the quarantine may hold all of a small machine */
	private = private_heap_create();
	if (!private)
		return -ENOMEM;
	new_name(private->heap, &name);
	show_failure(private->heap);
	show_leaks(private->heap);
	status = name ? show_overflow(private->heap, name) : -ENOMEM;
	private_heap_destroy(private);
	return status;
}
module_init(debug_demo_init);

#endif
