/* SPDX-License-Identifier: MIT */
#include "kernel/symbols.h"

#include <string.h>

#include "arch/x86/entry.h"

/* A name, then its 32-bit address, by rising address; an empty name ends it. See images.mk. */
extern const char symbol_table[];

const char *symbol_lookup(uintptr_t address, size_t *offset)
{
	const char *found = NULL;
	uint32_t start;

	if (address >= (uintptr_t)kernel_text_end)
		return NULL;
	for (const char *name = symbol_table; *name; name += strlen(name) + 1 + sizeof(start)) {
		memcpy(&start, name + strlen(name) + 1, sizeof(start));
		if (start > address)
			break;
		found = name;
		*offset = address - start;
	}
	return found;
}
