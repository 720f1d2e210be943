/* SPDX-License-Identifier: MIT */
/* Which addresses from VM_START on are taken. Whole pages, under vm.c's lock; 0 is failure. */
#ifndef KERNEL_ADDRESSES_H
#define KERNEL_ADDRESSES_H

#include "kernel/kernel.h"

/* How many times larger than the memory the address space is, if the CPU allows. */
#define ADDRESSES_PER_BYTE 16

void addresses_init(size_t frames);
size_t addresses_total(void);

/* Mappings come from the top and breaks from the bottom, so a break can grow far. */
uintptr_t addresses_take_highest(size_t bytes, size_t alignment);
uintptr_t addresses_take_lowest(size_t bytes);
bool addresses_take_at(uintptr_t start, size_t bytes);

void addresses_give_back(uintptr_t start, size_t bytes);

#endif
