/* SPDX-License-Identifier: MIT */
/* What nearly every file of the kernel uses: printing, panic, and small helpers. */
#ifndef KERNEL_KERNEL_H
#define KERNEL_KERNEL_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define UNUSED __attribute__((unused))
#define PRINTF_LIKE(format_index, first) __attribute__((format(printf, format_index, first)))

static inline size_t min_size(size_t a, size_t b)
{
	return a < b ? a : b;
}

static inline size_t max_size(size_t a, size_t b)
{
	return a > b ? a : b;
}

static inline size_t round_up(size_t value, size_t power_of_two)
{
	return (value + power_of_two - 1) & -power_of_two;
}

/*
 * These know %d, %u, %x, %c, %s, %p and %%, the sizes l, ll and z, the flags -, 0 and #, a width,
 * and a precision for %s. %pS names the function at an address. Any context may call them, and
 * the text of one call stays together.
 */
void printk(const char *format, ...) PRINTF_LIKE(1, 2);
void vprintk(const char *format, va_list arguments) PRINTF_LIKE(1, 0);
#define pr_info(...) printk(__VA_ARGS__)

/* Goes where printk() goes, or to port 0xe9 with errors=debugcon. */
void pr_err(const char *format, ...) PRINTF_LIKE(1, 2);
void vpr_err(const char *format, va_list arguments) PRINTF_LIKE(1, 0);

/* Stops all CPUs, prints a line, and exits with failure. */
_Noreturn void panic(const char *format, ...) PRINTF_LIKE(1, 2);

/* Stops all other CPUs, for a report of several lines that ends in kernel_exit(false). */
void panic_begin(void);

/* If set, sees each exception before it becomes a panic, and may leave by longjmp(). */
extern void (*exception_catcher)(const char *name, unsigned long ip);

/* Whether another CPU has begun to panic. */
bool panic_is_elsewhere(void);

_Noreturn void kernel_exit(bool success);

#endif
