/* SPDX-License-Identifier: MIT */
#ifndef KERNEL_H
#define KERNEL_H

#include <stdint.h>

#include "ptmetal.h"

extern char kernel_end[];

void print(const char *text);
_Noreturn void stop(const char *last_words);
void heap_init(char *start, char *end);
void kernel_main(void);

#endif
