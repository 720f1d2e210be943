/* SPDX-License-Identifier: MIT */
/* With nothing but one region of 4 KiB: fills it, frees it all, and takes it in one piece. */
#include <assert.h>
#include <string.h>

#include "ptmetal.h"

#define REGION_BYTES 4096
#define BLOCK_BYTES 40
#define MARGIN 61

static unsigned char memory[MARGIN + REGION_BYTES + MARGIN];

int main(void)
{
	unsigned char *blocks[REGION_BYTES / BLOCK_BYTES], *block;
	size_t count = 0;

	assert(!ptm_malloc(1));
	assert(!ptm_add_region(memory + MARGIN, REGION_BYTES));
	while ((block = ptm_calloc(1, BLOCK_BYTES))) {
		assert(count < REGION_BYTES / BLOCK_BYTES && !block[0] && !block[BLOCK_BYTES - 1]);
		blocks[count] = memset(block, (int)count + 1, BLOCK_BYTES);
		count++;
	}
	assert(count >= 20 && !ptm_check());
	for (; count; count--) {
		assert(blocks[count - 1][0] == count &&
		       blocks[count - 1][BLOCK_BYTES - 1] == count);
		ptm_free(blocks[count - 1]);
	}

	block = ptm_malloc(3000);
	assert(block);
	memset(block, 0xff, 3000);
	assert(!ptm_realloc(block, REGION_BYTES) && block[2999] == 0xff && !ptm_check());
	for (size_t i = 0; i < MARGIN; i++)
		assert(!memory[i] && !memory[MARGIN + REGION_BYTES + i]);
	return 0;
}
