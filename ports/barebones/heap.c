/* SPDX-License-Identifier: MIT */
#include "kernel.h"

void heap_init(char *start, char *end)
{
	if (ptm_add_region(start, (size_t)(end - start)))
		stop("no memory for the heap");
}
