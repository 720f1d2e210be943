/* SPDX-License-Identifier: MIT */
/* The formatting behind printk(), which lists the conversions. */
#ifndef KERNEL_FORMAT_H
#define KERNEL_FORMAT_H

#include <stdarg.h>
#include <stddef.h>

typedef void text_writer(const char *text, size_t length);

void format_text(text_writer *write, const char *format, va_list arguments);

#endif
