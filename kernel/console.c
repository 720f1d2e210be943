/* SPDX-License-Identifier: MIT */
#include "kernel/console.h"

#include <string.h>

#include "arch/x86/devices.h"
#include "arch/x86/paging.h"
#include "kernel/format.h"
#include "kernel/module.h"
#include "kernel/timer.h"
#include "kernel/wait.h"

/* Looks for input come fast while text is being pasted, and seldom while nobody types. */
#define FIRST_NAP_MICROSECONDS 50
#define LONGEST_NAP_MICROSECONDS 20000

static struct lock console_lock;
static bool lock_ignored;

static const char *errors = "console";
module_param_choice(errors, "console|debugcon");

/* It has to be asked for: many virtual machines have a virtio console that nobody reads. */
static const char *output = "serial";
module_param_choice(output, "serial|virtio");

void console_choose_output(void)
{
	if (!strcmp(output, "virtio") && !virtio_console_init())
		pr_err("there is no virtio console, so output stays on the serial port\n");
}

static void write_devices(const char *text, size_t length)
{
	if (!virtio_console_write(text, length))
		uart_write(text, length);
	vga_write(text, length);
}

void console_add_screen(void)
{
	paging_set_fixed(FIXED_PAGE_VGA, VGA_TEXT_MEMORY | PTE_DATA | PTE_UNCACHED);
	vga_init();
}

void console_ignore_lock(void)
{
	lock_ignored = true;
}

static void begin_output(void)
{
	if (!lock_ignored)
		lock_acquire(&console_lock);
}

static void end_output(void)
{
	if (!lock_ignored)
		lock_release(&console_lock);
}

void console_write(const char *text, size_t length)
{
	begin_output();
	write_devices(text, length);
	end_output();
}

void vprintk(const char *format, va_list arguments)
{
	begin_output();
	format_text(write_devices, format, arguments);
	end_output();
}

void vpr_err(const char *format, va_list arguments)
{
	begin_output();
	format_text(strcmp(errors, "debugcon") ? write_devices : debug_console_write, format,
		    arguments);
	end_output();
}

void printk(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vprintk(format, arguments);
	va_end(arguments);
}

void pr_err(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vpr_err(format, arguments);
	va_end(arguments);
}

char console_read(void)
{
	unsigned int nap = FIRST_NAP_MICROSECONDS;
	int byte;

	while ((byte = uart_poll()) < 0) {
		sleep_microseconds(nap);
		nap = (unsigned int)min_size(2 * (size_t)nap, LONGEST_NAP_MICROSECONDS);
	}
	return (char)byte;
}
