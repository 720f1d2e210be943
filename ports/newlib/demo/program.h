/* SPDX-License-Identifier: MIT */
/*
 * All that the kernel and the newlib program know of each other, but for the system calls. The
 * program is linked on its own and its other symbols are made local, so it shares neither the
 * kernel's allocator nor its string functions.
 */
#ifndef NEWLIB_DEMO_PROGRAM_H
#define NEWLIB_DEMO_PROGRAM_H

#include <stdbool.h>
#include <stddef.h>

struct program_arguments {
	const char *task; /* "script", "calls" or "double_free" */
	bool fast;
	const char *script;
	size_t script_bytes;
};

_Noreturn void program_start(const struct program_arguments *arguments);

/* Within the program. These return its exit status. */
int run_script(const char *script, size_t bytes);
int try_calls(void);

#endif
