/* SPDX-License-Identifier: MIT */
/* The views as a porter gets them: from `make dist`, on the default heap, with no scratch memory. */
#include <stdio.h>
#include <stdlib.h>

#include "ptmetal_views.h"

#define BLOCKS 201
#define BLOCK_BYTES 1100

static void put(void *context, const char *text, size_t length)
{
	fwrite(text, 1, length, stdout);
	(void)context;
}

static const struct ptm_view view = { .write = put };

static void panic(const struct ptm_fault *fault)
{
	(void)fault;
	ptm_view_heap(&view);
	ptm_view_bins(&view);
	exit(0);
}

int main(void)
{
	static char memory[1 << 20];
	void **blocks[BLOCKS];

	ptm_view_heap(&view);
	ptm_set_panic(panic);
	ptm_add_region(memory, sizeof(memory));
	for (int i = 0; i < BLOCKS; i++)
		blocks[i] = ptm_malloc(BLOCK_BYTES);
	for (int i = BLOCKS - 5; i >= 0; i -= 2)
		ptm_free(blocks[i]);
	ptm_view_check(&view);
	blocks[BLOCKS - 7][1] = NULL;
	ptm_malloc(2 * BLOCK_BYTES);
	return 1;
}
