/* SPDX-License-Identifier: MIT */
/*
 * run=test: runs the cases and prints KTAP.
 *
 * filter=a,b,-c picks the cases whose names start with a or b, but not with c. A case whose
 * name starts with "manual_" runs only when it is picked: it crashes, or needs a certain machine.
 */
#include <errno.h>
#include <setjmp.h>
#include <string.h>

#include "harness.h"
#include "kernel/module.h"
#include "kernel/timer.h"
#include "ptmetal.h"

#define MANUAL_PREFIX "manual_"

enum outcome {
	PASSED,
	FAILED,
	SKIPPED
};

extern const struct test_case test_cases_start[], test_cases_end[];

#define for_each_case(test) \
	for (const struct test_case *test = test_cases_start; test < test_cases_end; test++)

static jmp_buf case_end;
static const char *skip_reason;

static const char *filter = "";
module_param(filter, charp);

static bool is_picked(const char *name)
{
	bool any_named = false, named = false;

	for (const char *item = filter; *item; item += *item == ',') {
		size_t length = strcspn(item, ",");

		if (*item != '-') {
			any_named = true;
			named |= length && !strncmp(name, item, length);
		} else if (!strncmp(name, item + 1, length - 1)) {
			return false;
		}
		item += length;
	}
	return any_named ? named : strncmp(name, MANUAL_PREFIX, strlen(MANUAL_PREFIX)) != 0;
}

/* A case cannot be unwound from another CPU, or while other CPUs work on its data. */
static _Noreturn void end_case(enum outcome outcome)
{
	for_each_cpu(cpu)
		if (__atomic_load_n(&cpu->busy, __ATOMIC_ACQUIRE))
			panic("a case has ended while CPU %u works for it", cpu->id);
	longjmp(case_end, (int)outcome);
}

void test_skip(const char *reason)
{
	skip_reason = reason;
	end_case(SKIPPED);
}

void test_fail(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	printk("# %s:%d: ", file, line);
	va_start(arguments, format);
	vprintk(format, arguments);
	va_end(arguments);
	printk("\n");
	end_case(FAILED);
}

static enum outcome outcome_of(const struct test_case *test)
{
	switch (setjmp(case_end)) {
	case FAILED:
		return FAILED;
	case SKIPPED:
		return SKIPPED;
	default:
		test->run();
		return PASSED;
	}
}

/* Return: whether the case failed. */
static bool run_case(const struct test_case *test, unsigned int number)
{
	ptm_panic_fn *kernel_panic = ptm_set_panic(NULL);
	enum outcome outcome;

	ptm_set_panic(kernel_panic);
	outcome = outcome_of(test);

	/* A case may have left by a jump, from an interrupt handler or from the panic hook. */
	timer_stop();
	ptm_set_panic(kernel_panic);
	local_irq_enable();

	printk("%s %u %s%s%s\n", outcome == FAILED ? "not ok" : "ok", number, test->name,
	       outcome == SKIPPED ? " # SKIP " : "", outcome == SKIPPED ? skip_reason : "");
	return outcome == FAILED;
}

static int test_init(void)
{
	unsigned int planned = 0, number = 0;
	bool failed = false;

	if (!run_is("test"))
		return 0;
	for_each_case(test) planned += is_picked(test->name);
	if (!planned) {
		pr_err("filter=%s picks no case\n", filter);
		return -ENOENT;
	}
	printk("KTAP version 1\n1..%u\n", planned);
	for_each_case(test) if (is_picked(test->name)) failed |= run_case(test, ++number);
	return failed ? -EINVAL : 0;
}
module_init(test_init);
