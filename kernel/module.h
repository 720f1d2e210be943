/* SPDX-License-Identifier: MIT */
/* Modules, in the style of Linux's built-in ones: tables that linker.ld collects. */
#ifndef KERNEL_MODULE_H
#define KERNEL_MODULE_H

#include "arch/x86/firmware.h"
#include "kernel/cmdline.h"
#include "kernel/kernel.h"

#define IN_TABLE(table) __attribute__((used, section(".table." table), aligned(sizeof(void *))))

/*
 * Init functions run on CPU 0 with interrupts on, in the order of the link, the late ones last.
 * One that does not return 0 ends the boot as a failure. After the last, the exit functions run
 * in reverse, and the kernel exits with success.
 */
#define module_init(function) static int (*const init_##function)(void) IN_TABLE("inits") = function
#define late_initcall(function) \
	static int (*const init_##function)(void) IN_TABLE("late_inits") = function
#define module_exit(function) \
	static void (*const exit_##function)(void) IN_TABLE("exits") = function

/* Lets name=value on the command line set a variable. @type is charp, ulong, uint or bool. */
#define module_param(name, type) DEFINE_PARAM(name, PARAM_##type, PARAM_POINTER_##type, NULL)
#define module_param_choice(name, choices) DEFINE_PARAM(name, PARAM_charp, const char **, choices)

#define DEFINE_PARAM(name, type, pointer, choices)                                                 \
	_Static_assert(__builtin_types_compatible_p(__typeof__(&(name)), pointer),                 \
		       #name " has another type");                                                 \
	static const struct kernel_param param_##name IN_TABLE("params") = { #name, type, &(name), \
									     choices }
#define PARAM_POINTER_charp const char **
#define PARAM_POINTER_ulong unsigned long *
#define PARAM_POINTER_uint unsigned int *
#define PARAM_POINTER_bool bool *

/* Whether the command line says run=@name. A name that no module asks for is an error. */
bool run_is(const char *name);

/* Maps the loader's module number @index. Return: its start, or NULL if there is none. */
const void *boot_module(unsigned int index, size_t *bytes);

/* These say what is wrong, and return false. */
bool modules_configure(struct boot_info *boot);
bool modules_run(void);

#endif
