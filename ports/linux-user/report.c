/* SPDX-License-Identifier: MIT */
/* The report of a mistake, with its callers' names. */
#include <dlfcn.h>
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "host.h"

#define NAMING_SECONDS 2

/* Writes " function (file+0xoffset)", as far as is known. The offset is for addr2line. */
void describe_caller(const void *caller, char *text, size_t size)
{
	const char *call = (const char *)caller - 1; /* a return address is past its call */
	struct link_map *object;
	Dl_info found;

	text[0] = '\0';
	if (dladdr1(call, &found, (void **)&object, RTLD_DL_LINKMAP))
		snprintf(text, size, "%s%s (%s+%#zx)", found.dli_sname ? " " : "",
			 found.dli_sname ?: "", found.dli_fname, (size_t)call - object->l_addr);
}

static bool ends_with_address(const char *line, size_t length, const void *address)
{
	char digits[24];
	size_t count = (size_t)snprintf(digits, sizeof(digits), " %p", address);

	return address && length >= count && !memcmp(line + length - count, digits, count);
}

static void write_line(const struct ptm_fault *fault, const char *line, size_t length)
{
	const void *callers[] = { fault->caller, fault->allocated_by, fault->freed_by };
	char name[CALLER_TEXT_BYTES] = "";

	write_all(message_file, line, length);
	for (size_t i = 0; i < sizeof(callers) / sizeof(callers[0]); i++)
		if (ends_with_address(line, length, callers[i]))
			describe_caller(callers[i], name, sizeof(name));
	write_all(message_file, name, strlen(name));
	write_all(message_file, "\n", 1);
}

/* Names need the dynamic linker's lock, whose holder may be waiting for one of ours. */
static bool abort_if_stuck(timer_t *timer)
{
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGABRT };
	const struct itimerspec once = { .it_value.tv_sec = NAMING_SECONDS };

	return !timer_create(CLOCK_MONOTONIC, &event, timer) &&
	       !timer_settime(*timer, 0, &once, NULL);
}

_Noreturn void report_and_abort(const struct ptm_fault *fault)
{
	char report[512];
	const char *line = ptm_format_fault(fault, report, sizeof(report));
	timer_t timer;
	bool timed = !ptm_port_alone() && abort_if_stuck(&timer);

	for (const char *end; (end = strchr(line, '\n')); line = end + 1)
		write_line(fault, line, (size_t)(end - line));
	if (timed)
		timer_delete(timer);
	abort();
}
