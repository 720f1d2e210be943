/* SPDX-License-Identifier: MIT */
#include "kernel.h"

static void report(const struct ptm_fault *fault)
{
	char text[512];

	stop(ptm_format_fault(fault, text, sizeof(text)));
}

void kernel_main(void)
{
	const char *problem;
	char *text;

	ptm_set_panic(report);
	problem = ptm_selftest(NULL, NULL);
	if (problem)
		stop(problem);

	text = ptm_calloc(1000, 1000);
	if (!text)
		stop("out of memory");
	__builtin_memcpy(text, "hello from the heap\n", 20);
	print(text);
	ptm_free(text);
	stop(ptm_check() ? "the heap is damaged" : "the heap is sound");
}
