/* SPDX-License-Identifier: MIT */
/* How the heap starts in a process, and how it fails. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "host.h"

static void report_and_abort(const struct ptm_fault *fault)
{
	char report[512];

	ptm_format_fault(fault, report, sizeof(report));
	write_all(STDERR_FILENO, report, strlen(report));
	abort();
}

void ptm_port_failed(void)
{
	errno = ENOMEM;
}

size_t ptm_port_entropy(void)
{
	size_t word;

	if (keeping_errno(getrandom(&word, sizeof(word), GRND_NONBLOCK)) == sizeof(word))
		return word;

	/* A sandbox may forbid that call. Address space layout is random too, if less so. */
	return ((size_t)&word ^ (size_t)report_and_abort << 20) * (size_t)0x9e3779b97f4a7c15ULL;
}

void ptm_port_start(void)
{
	int kept_errno = errno;

	ptm_set_panic(report_and_abort);
	ptm_set_source(NULL, &linux_source);
	threads_start();
	options_start();
	errno = kept_errno;
}

/* A program may fork, or ask for a recording, before it has allocated. */
__attribute__((constructor)) static void start_early(void)
{
	ptm_usable_size(NULL);
}
