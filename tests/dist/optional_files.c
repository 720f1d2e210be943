/* SPDX-License-Identifier: MIT */
/* Uses kmalloc, a view and the script runner, from C or from C++. */
#include <stdio.h>
#include <stdlib.h>

#include "ptmetal_kmalloc.h"
#include "ptmetal_script.h"
#include "ptmetal_views.h"

static char region[1 << 16] __attribute__((aligned(PTM_ALIGNMENT)));

static void show(void *context, const char *text, size_t length)
{
	(void)context;
	printf("%.*s", (int)length, text);
}

static void complain(void *context, size_t line, const char *message)
{
	(void)context;
	printf("line %zu: %s\n", line, message);
}

static void *take(void *context, size_t bytes)
{
	(void)context;
	return malloc(bytes);
}

static void give(void *context, void *memory)
{
	(void)context;
	free(memory);
}

static int run_script(void)
{
	static const char text[] = "a = malloc 24\nfree a\nbins\n";
	static char storage[PTM_HEAP_BYTES], memory[1 << 16];
	static struct ptm_script_setup setup;
	struct ptm_script *script;

	setup.heap = ptm_heap_create(storage, sizeof(storage));
	setup.heap_start = memory;
	setup.write = show;
	setup.report = complain;
	setup.alloc = take;
	setup.free = give;
	ptm_heap_add_region(setup.heap, memory, sizeof(memory));
	script = ptm_script_create(&setup);
	return !script || ptm_script_run(script, text, sizeof(text) - 1);
}

int main(void)
{
	static struct ptm_view view;

	view.write = show;
	if (ptm_add_region(region, sizeof(region)) || !kzalloc(300, GFP_KERNEL))
		return 1;
	kfree(kmalloc(200, GFP_ATOMIC));
	return ptm_view_bins(&view) || run_script();
}
