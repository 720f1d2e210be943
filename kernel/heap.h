/* SPDX-License-Identifier: MIT */
/* The allocator's heaps in this kernel: the default one, and private ones. */
#ifndef KERNEL_HEAP_H
#define KERNEL_HEAP_H

#include "kernel/vm.h"
#include "ptmetal.h"

/* A heap with a break, mappings and arenas of its own, in the profile of the command line. */
struct private_heap {
	struct ptm_heap *heap;
	struct vm_break brk; /* its start is where a script's offsets count from */
	char storage[PTM_HEAP_BYTES];
};

/* Return: a heap that has had no call yet, or NULL if there is no memory. */
struct private_heap *private_heap_create(void);

/* Gives back every page of @private, also after a failed check. */
void private_heap_destroy(struct private_heap *private);

/* The source of every heap here, for whoever wants to wrap it. */
struct ptm_source heap_source(struct vm_break *brk);

enum ptm_profile heap_profile(void);
const char *heap_profile_name(void);
size_t heap_secret(void);

/* Writes the allocator's report with pr_err(), and names the functions in it. */
void heap_print_fault(const struct ptm_fault *fault);

/* The first comes before the command line is read, which may set another secret. */
void heap_choose_secret(void);
void heap_init(void);

#endif
