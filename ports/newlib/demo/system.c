/* SPDX-License-Identifier: MIT */
/* The kernel's side: it starts the program, and has the system calls that newlib needs. */
#include <sys/stat.h>
#include <sys/time.h>
#include <unistd.h>

#include "kernel/console.h"
#include "kernel/heap.h"
#include "kernel/module.h"
#include "program.h"

static struct vm_break program_break;

static const char *task = "script";
module_param_choice(task, "script|calls|double_free");

void *_sbrk(ptrdiff_t bytes)
{
	void *old_break = vm_break_move(&program_break, bytes);

	return old_break ? old_break : (void *)-1;
}

int _write(int file, const void *text, size_t bytes)
{
	if (file == STDERR_FILENO)
		pr_err("%.*s", (int)bytes, (const char *)text);
	else
		console_write(text, bytes);
	return (int)bytes;
}

int _read(int file UNUSED, void *text UNUSED, size_t bytes UNUSED)
{
	return 0;
}

int _close(int file UNUSED)
{
	return 0;
}

off_t _lseek(int file UNUSED, off_t offset UNUSED, int whence UNUSED)
{
	return -1;
}

int _fstat(int file UNUSED, struct stat *status)
{
	*status = (struct stat){ .st_mode = S_IFCHR };
	return 0;
}

int _isatty(int file UNUSED)
{
	return 1;
}

/* The kernel has no calendar. */
int _gettimeofday(struct timeval *now, void *zone UNUSED)
{
	*now = (struct timeval){ 0 };
	return 0;
}

int _getpid(void)
{
	return 1;
}

int _kill(int process UNUSED, int signal)
{
	pr_err("the program ended with signal %d\n", signal);
	kernel_exit(false);
}

void _exit(int status)
{
	kernel_exit(!status);
}

static int program_init(void)
{
	struct program_arguments arguments = { .task = task, .fast = heap_profile() == PTM_FAST };

	if (!vm_break_create(&program_break))
		panic("there is no address space for the program's heap");
	arguments.script = boot_module(0, &arguments.script_bytes);
	program_start(&arguments);
}
module_init(program_init);
