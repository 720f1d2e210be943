/* SPDX-License-Identifier: MIT */
/* The default heap, over Linux's page allocator. Every call here needs a task that may sleep. */
#ifndef HEAP_H
#define HEAP_H

#include "ptmetal.h"

/* Return: 0, after which any context but an NMI may allocate; or a negative errno. */
int heap_init(enum ptm_profile profile);

/* Gives every page back to Linux, those of live blocks too. */
void heap_exit(void);

/* Empties every CPU's cache, and gives the wholly free mappings back to Linux. */
void heap_shrink(void);

/* ptm_check() with every CPU's cache. Return: 0, or -EUCLEAN after logging the damage. */
int heap_check(void);

/* Return: how many of Linux's pages the heap holds. */
long heap_pages(void);

#endif
