/* SPDX-License-Identifier: MIT */
/* Runs the self-test on a port that makes the mistake named on the command line. */
#include <stdio.h>
#include <string.h>

#include "ptmetal.h"
#include "wrong_port.h"

/* The build renames the allocator's .bss, so that the linker marks both its ends. */
extern char __start_allocator_bss[], __stop_allocator_bss[];

static const char *chosen = "";

bool mistake(const char *name)
{
	return !strcmp(name, chosen);
}

static void announce(const char *part)
{
	fprintf(stderr, "%s\n", part);
}

static bool heap_works(void)
{
	for (size_t bytes = 1; bytes < 1000000; bytes *= 3) {
		char *block = ptm_malloc(bytes);

		if (!block)
			return false;
		block[0] = block[bytes - 1] = 1;
		if (bytes % 4 == 1)
			ptm_free(block);
	}
	return !ptm_check();
}

/* What the source has lent must be the heap's, and the heap must still be free to set up. */
static const char *aftermath(void)
{
	struct ptm_stats stats;
	size_t region_bytes = mistake("fine-without-a-region") ? 0 : 16 * PTM_PAGE_SIZE;

	ptm_stats(NULL, &stats);
	if (!mistake("fine-grower-skips-bytes") && stats.total != region_bytes + bytes_lent())
		return "memory is lost";
	if (!mistake("fine-grower-allocates") && ptm_set_profile(PTM_FAST))
		return "the heap is in use";
	if (!heap_works() || ptm_selftest(NULL, NULL) || !heap_works())
		return "the heap does not work";
	return "passed";
}

int main(int argc, char **argv)
{
	const char *problem;

	chosen = argv[argc - 1];
	if (mistake("bss-is-dirty"))
		memset(__start_allocator_bss, 0xaa,
		       (size_t)(__stop_allocator_bss - __start_allocator_bss));

	/* To give memory is to use the hooks, so they are tried first. */
	problem = ptm_selftest(NULL, NULL);
	if (problem && !strstr(problem, "has no memory"))
		return puts(problem) < 0;
	give_memory();
	if (mistake("heap-is-damaged")) {
		size_t *block = ptm_malloc(100);

		block[-1] = 0;
	}
	problem = ptm_selftest(NULL, announce);
	return puts(problem ? problem : aftermath()) < 0;
}
