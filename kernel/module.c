/* SPDX-License-Identifier: MIT */
#include "kernel/module.h"

#include <errno.h>
#include <string.h>

#include "kernel/vm.h"

extern int (*const module_inits_start[])(void), (*const module_inits_end[])(void);
extern void (*const module_exits_start[])(void), (*const module_exits_end[])(void);
extern const struct kernel_param module_params_start[], module_params_end[];

static const struct boot_info *loaded;
static bool run_claimed;

static const char *run = "demo";
module_param(run, charp);

bool run_is(const char *name)
{
	bool chosen = !strcmp(run, name);

	run_claimed |= chosen;
	return chosen;
}

const void *boot_module(unsigned int index, size_t *bytes)
{
	const struct range *module = &loaded->modules[index];
	const void *start;

	if (index >= loaded->module_count)
		return NULL;
	*bytes = (size_t)(module->end - module->start);
	start = vm_map_physical((uintptr_t)module->start, *bytes);
	if (!start)
		panic("there is no memory to map module %u", index);
	return start;
}

bool modules_configure(struct boot_info *boot)
{
	size_t count = (size_t)(module_params_end - module_params_start);
	struct cmdline_error error = cmdline_parse(boot->command_line, boot->image_named_first,
						   module_params_start, count);

	loaded = boot;
	if (error.word)
		pr_err("command line: expected %s, found '%s'\n", error.expected, error.word);
	return !error.word;
}

bool modules_run(void)
{
	for (ptrdiff_t i = 0; i < module_inits_end - module_inits_start; i++) {
		int status = module_inits_start[i]();

		/* A module tells of any other failure itself. */
		if (status == -ENOMEM)
			pr_err("%pS: out of memory; MEM= gives more\n",
			       (void *)module_inits_start[i]);
		if (status)
			return false;
	}
	for (ptrdiff_t i = module_exits_end - module_exits_start; i--;)
		module_exits_start[i]();
	if (!run_claimed)
		pr_err("command line: no module of this kernel answers to 'run=%s'\n", run);
	return run_claimed;
}
