/* SPDX-License-Identifier: MIT */
/* The serial port, and the text screen if there is one. printk() is in kernel.h. */
#ifndef KERNEL_CONSOLE_H
#define KERNEL_CONSOLE_H

#include "kernel/kernel.h"

void console_write(const char *text, size_t length);

/* Return: the next byte from the serial port. The CPU halts until there is one. */
char console_read(void);

void console_add_screen(void);

/* Follows output= on the command line. */
void console_choose_output(void);

/* For a panic: the CPU that holds the console's lock may never run again. */
void console_ignore_lock(void);

#endif
