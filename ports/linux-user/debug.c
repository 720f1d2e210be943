/* SPDX-License-Identifier: MIT */
/* The debug build in a process: a last check, the list of leaks, and a call that fails. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "host.h"

#define LEAK_CALLERS 1024

/* These free what the C and C++ libraries keep for good. They exist for tools like this. */
void __libc_freeres(void);
void free_cxx_reserve(void) __asm__("_ZN9__gnu_cxx9__freeresEv") __attribute__((weak));

static bool leaks_wanted;
static _Atomic size_t failure_awaited;

void debug_note_failure(void)
{
	failure_awaited = 0;
}

static void list_leak(const struct ptm_leak *leak)
{
	char name[CALLER_TEXT_BYTES];

	if (!leak->caller) {
		complain("  %zu bytes in %zu blocks from other callers", leak->bytes, leak->blocks);
		return;
	}
	describe_caller(leak->caller, name, sizeof(name));
	complain("  %zu bytes in %zu block%s from %p%s", leak->bytes, leak->blocks,
		 leak->blocks == 1 ? "" : "s", leak->caller, name);
}

static void list_leaks(void)
{
	static struct ptm_leak leaks[LEAK_CALLERS];
	size_t bytes = 0;
	int count;

	/* Another thread may still be using those. */
	if (ptm_port_alone()) {
		if (free_cxx_reserve)
			free_cxx_reserve();
		__libc_freeres();
	}
	count = ptm_leaks(NULL, leaks, LEAK_CALLERS);
	for (int i = 0; i < count; i++)
		bytes += leaks[i].bytes;
	complain("%s left %zu bytes allocated", basename(program_invocation_name), bytes);
	for (int i = 0; i < count; i++)
		list_leak(&leaks[i]);
}

/* The check finds damage to blocks that were never freed, or are still in quarantine. */
static void at_exit(int status, void *unused)
{
	struct ptm_fault fault;

	(void)status, (void)unused;
	if (ptm_heap_check(NULL, &fault)) {
		fault.call = "exit";
		fault.caller = NULL;
		report_and_abort(&fault);
	}
	if (failure_awaited)
		complain("no call failed: there were fewer than %zu", failure_awaited);
	if (leaks_wanted)
		list_leaks();
}

/* Does nothing in the ordinary build. */
void debug_start(bool leaks, size_t fail_nth)
{
	int copy;

	if (ptm_fail_nth(NULL, fail_nth))
		return;
	failure_awaited = fail_nth;
	leaks_wanted = leaks;

	/* Many programs close standard error as they exit. */
	copy = leaks || fail_nth ? high_copy(message_file) : -1;
	if (copy >= 0)
		message_file = copy;

	/* Unlike atexit(), this runs after every library's destructors. */
	on_exit(at_exit, NULL);
}
