/* SPDX-License-Identifier: MIT */
/*
 * A seeded random workload that keeps a copy of all live data outside the heap,
 * and compares the two whenever a block is resized or freed.
 */
#ifndef TESTS_SHADOW_H
#define TESTS_SHADOW_H

#include "fixture.h"

/* The slow tests build with more. */
#ifndef RANDOM_SEEDS
#define RANDOM_SEEDS 1
#endif

void shadow_begin(uint32_t seed);

/* A number below @limit, from the workload's generator. */
size_t shadow_random(size_t limit);

/* Makes one call on @heap. Returns false if that was an allocation, and it failed. */
bool shadow_step(void);

/* Checks the heap and all live data, and holds the statistics against a walk. */
void shadow_verify(void);

/* Verifies, frees every block, and shows that nothing is left in use. */
void shadow_end(void);

#endif
