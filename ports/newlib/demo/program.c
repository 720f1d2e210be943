/* SPDX-License-Identifier: MIT */
#include "program.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ptmetal.h"

static int free_twice(void)
{
	void *volatile block = malloc(1);

	free(block);
	free(block); /* NOLINT(clang-analyzer-unix.Malloc) */
	return EXIT_SUCCESS;
}

static int run_task(const struct program_arguments *arguments)
{
	if (!strcmp(arguments->task, "calls"))
		return try_calls();
	if (!strcmp(arguments->task, "double_free"))
		return free_twice();
	return run_script(arguments->script, arguments->script_bytes);
}

void program_start(const struct program_arguments *arguments)
{
	struct ptm_fault fault;
	int status;

	if (ptm_set_profile(arguments->fast ? PTM_FAST : PTM_CLASSIC))
		abort();

	/* newlib allocates stdout's buffer now, so that it does not look like a leak later. */
	setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
	status = run_task(arguments);
	if (ptm_heap_check(NULL, &fault)) {
		fprintf(stderr, "the heap is damaged: %s\n", fault.what);
		exit(EXIT_FAILURE);
	}
	fprintf(stderr, "the heap is sound\n");
	exit(status);
}
