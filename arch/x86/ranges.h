/* SPDX-License-Identifier: MIT */
/* A sorted set of physical pages. Pure: it builds on a host too. */
#ifndef ARCH_X86_RANGES_H
#define ARCH_X86_RANGES_H

#include <stdbool.h>
#include <stdint.h>

#define MAX_RANGES 128

struct range {
	uint64_t start;
	uint64_t end;
};

/* No range is empty, and no two touch. A set that is full loses pages; it never gains any. */
struct range_set {
	unsigned int count;
	struct range ranges[MAX_RANGES];
};

/* Adds the pages that lie wholly in [@start, @end). */
void ranges_add(struct range_set *set, uint64_t start, uint64_t end);

/* Removes every page that [@start, @end) touches. */
void ranges_remove(struct range_set *set, uint64_t start, uint64_t end);

bool ranges_contain(const struct range_set *set, uint64_t start, uint64_t end);

#endif
