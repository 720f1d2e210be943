/* SPDX-License-Identifier: MIT */
/* The names of the kernel's functions. */
#ifndef KERNEL_SYMBOLS_H
#define KERNEL_SYMBOLS_H

#include <stddef.h>
#include <stdint.h>

/* Return: the function that holds @address, with *@offset into it; NULL outside the code. */
const char *symbol_lookup(uintptr_t address, size_t *offset);

#endif
