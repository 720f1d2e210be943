/* SPDX-License-Identifier: MIT */
/*
 * Pages for everyone else. Sizes are whole pages, new pages are not zeroed, and what is unmapped
 * is gone from every TLB, its frames free, when the call returns. Any context may call.
 */
#ifndef KERNEL_VM_H
#define KERNEL_VM_H

#include "arch.h"
#include "kernel/kernel.h"

/* A mapping has an unmapped guard page below it. Failure gives NULL and changes nothing. */
void *vm_map(size_t bytes);
void *vm_remap(void *start, size_t old_bytes, size_t new_bytes);
void vm_unmap(void *start, size_t bytes);

/* Maps frames that are not the frame allocator's. @physical and @bytes may be odd. */
void *vm_map_physical(uintptr_t physical, size_t bytes);

/* Address space, aligned to its size, that is backed in parts. */
void *vm_reserve(size_t bytes);
bool vm_commit(void *start, size_t bytes);
void vm_decommit(void *start, size_t bytes);
void vm_unreserve(void *start, size_t bytes);

/* The page grower. It has @reserved bytes of address space, and takes more if they are free. */
struct vm_break {
	char *start;
	size_t bytes;
	size_t reserved;
};

bool vm_break_create(struct vm_break *brk);
void *vm_break_move(struct vm_break *brk, ptrdiff_t bytes); /* as sbrk, but failure is NULL */
void vm_break_destroy(struct vm_break *brk);

bool vm_is_mapped(const void *address);

/* Puts a large zeroed array in the lazy section, where it costs only the pages that it touches. */
#define LAZY __attribute__((section(".lazy")))

/* For the page fault handler. Return: whether @address is lazy, and now has a frame. */
bool vm_fill_lazy_page(uintptr_t address);

#endif
