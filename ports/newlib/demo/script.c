/* SPDX-License-Identifier: MIT */
/* Runs JavaScript in Duktape, which calls malloc(), realloc() and free() as in any program. */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#include "duktape.h"
#include "program.h"
#include "ptmetal.h"

static duk_ret_t print(duk_context *context)
{
	duk_push_string(context, " ");
	duk_insert(context, 0);
	duk_join(context, duk_get_top(context) - 1);
	puts(duk_safe_to_string(context, -1));
	return 0;
}

/* Asks ptmetal, not newlib, so the figures show who has served the program. */
static void print_heap(const char *moment)
{
	struct ptm_stats stats;

	ptm_stats(NULL, &stats);
	fprintf(stderr, "%s: %lu KiB used, %lu KiB from sbrk, %lu KiB at most\n", moment,
		(unsigned long)stats.used / 1024, (unsigned long)stats.total / 1024,
		(unsigned long)stats.peak_total / 1024);
}

int run_script(const char *script, size_t bytes)
{
	duk_context *context = duk_create_heap_default();
	duk_int_t failed;

	if (!context || !script) {
		fputs(context ? "there is no script; give it as a boot module\n" :
				"there is no memory for Duktape\n",
		      stderr);
		return EXIT_FAILURE;
	}
	duk_push_c_function(context, print, DUK_VARARGS);
	duk_put_global_string(context, "print");
	failed = duk_peval_lstring(context, script, bytes);
	if (failed)
		fprintf(stderr, "%s\n", duk_safe_to_string(context, -1));
	print_heap("after the script");
	duk_destroy_heap(context);
	malloc_trim(0);
	print_heap("after Duktape");
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
